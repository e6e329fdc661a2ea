"""What the latest counts will come to once late reports are in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._levels import HUB_QUANTILES, check_levels
from .._params import NONE, SEED, integer
from ..data._nowcasts import Nowcast
from ..data._panel import Panel
from ..data._reports import Reports, as_days


def nowcast(
    reports: pd.DataFrame,
    *,
    now: Any = None,
    max_delay: int | None = None,
    window: int = 1,
    alpha: float | Sequence[float] = HUB_QUANTILES,
    holidays: Any = None,
    random_state: Any = None,
) -> pd.DataFrame:
    """Estimate the recent counts as they will stand once late reports are in.

    It learns each delay's share from recent reports, by weekday and leaning on the panel. Its own
    errors at past dates tell it how far to correct and how wide to be.

    Parameters
    ----------
    reports : pd.DataFrame
        A reports table, as ``read_reports`` returns it.
    now : date, default=None
        No later report is read. By default the last report's date.
    max_delay : int, default=None
        The rows after a date at which its count is taken as final. By default, the delay within
        which 99% of the updates came, up to 60 days or 15 longer rows.
    window : int, default=1
        Give the sum over so many rows that end on each date: 7 for weekly sums of days.
    alpha : float or sequence of float, default=HUB_QUANTILES
    holidays : list of dates, or a mapping of such lists by location, default=None
        Days on which daily reports come as they do on a Sunday. Include the coming ones.
    random_state : int or None, default=None
        The method draws nothing, so every seed gives the same result.

    Returns
    -------
    pd.DataFrame
        The dates from ``max_delay`` rows before ``now`` up to it, indexed by date or by (location,
        date): ``reported`` so far, ``predicted`` (the median), and a column for each level.

    Examples
    --------
    >>> from sktime_epi import make_reports, nowcast
    >>> latest = nowcast(make_reports(), window=7).iloc[-1]
    >>> bool(latest["reported"] < latest[0.05] < latest["predicted"])
    True
    """
    (NONE | integer(0)).check("max_delay", max_delay)
    integer(1).check("window", window)
    SEED.check("random_state", random_state)
    levels, known = check_levels(alpha), Reports.of(reports)
    today = known.published.max() if now is None else as_days([now], "now")[0]
    known = known.until(today)
    calendar = known.calendar()
    options = {"max_delay": max_delay, "holidays": holidays, "window": window}
    found = Nowcast.of(known, calendar, today, np.array([0.5, *levels]), **options)
    if not found.rows.size:
        raise ValueError(
            f"No recent date has {window} rows up to it. Shorten window, or raise max_delay."
        )
    values = np.concatenate([found.reported[..., None], found.quantiles], axis=-1)
    layout = Panel(found.reported, calendar, known.locations, pd.Index(["value"]), "date")
    columns = pd.Index(["reported", "predicted", *levels])
    return layout.table(values, calendar.labels(found.rows), columns)
