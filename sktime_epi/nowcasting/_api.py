"""What the latest counts will come to once late reports are in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._levels import HUB_QUANTILES, check_levels
from .._params import SEED, integer
from ..engine._kinds import TOPS
from ..engine.panel._kinds import check_kind
from ..engine.panel._panel import Panel
from ._feed import Feed, FeedOptions
from ._findings import FeedFindings
from ._nowcasts import Nowcast


def nowcast(
    reports: pd.DataFrame,
    *,
    now: Any = None,
    max_delay: int | None = None,
    window: int = 1,
    alpha: float | Sequence[float] = HUB_QUANTILES,
    holidays: Any = None,
    kind: str | None = None,
    clean: bool = True,
    random_state: Any = None,
) -> pd.DataFrame:
    """Estimate the recent counts as they will stand once late reports are in.

    It learns on which days the feed publishes, and each delay's share from the reports of those
    days. Its own errors at past dates tell it how far to correct and how wide to be. It warns of an
    outage, a batch, a stray report date, and delays that outlast the data: see ``diagnose``.

    Parameters
    ----------
    reports : pd.DataFrame
        A reports table, as ``read_reports`` returns it.
    now : date, default=None
        No later report is read. By default the last report's date, unless that is a stray.
    max_delay : int, default=None
        The rows after a date at which its count is taken as final. By default, the delay within
        which 99.9% of the updates came, up to 60 days or 15 longer rows.
    window : int, default=1
        Give the sum over so many rows that end on each date: 7 for weekly sums of days.
        Measurements give their mean.
    alpha : float or sequence of float, default=HUB_QUANTILES
    holidays : list of dates, or a mapping of such lists by location, default=None
        Days on which daily reports come as they do on a Sunday, or not at all. Include the coming
        ones. For longer rows, days on which a publication was due and there was none.
    kind : {"count", "level", "share", "percent"} or None, default=None
        What the values are. The last three are measurements: each comes whole and is revised either
        way, and a date with no report is left out.
    clean : bool, default=True
        Whether to look for outages, batches and stray report dates. False believes every report,
        and every silence but those of holidays and of the feed's days of rest.
    random_state : int or None, default=None
        The method draws nothing, so every seed gives the same result.

    Returns
    -------
    pd.DataFrame
        The dates from ``max_delay`` rows before ``now`` up to it, indexed by date or by (location,
        date): ``reported`` so far, ``predicted`` (the median), and a column for each level. With
        the default ``max_delay``, they count back from the feed's last publication.

    Examples
    --------
    >>> from sktime_epi import make_reports, nowcast
    >>> latest = nowcast(make_reports(), window=7).iloc[-1]
    >>> bool(latest["reported"] < latest[0.05] < latest["predicted"])
    True
    """
    options = FeedOptions(max_delay, holidays, kind, clean)
    integer(1).check("window", window)
    SEED.check("random_state", random_state)
    levels, feed = check_levels(alpha), Feed.as_of(reports, now, options)
    if kind in TOPS:
        check_kind(feed.reports.panel(feed.calendar, options.measured), kind, cumulative=False)
    found = Nowcast.of(feed, np.array([0.5, *levels]), window)
    waited = min(feed.publications.lags.min(), feed.longest_silence) if max_delay is None else 0
    shown = found.rows >= feed.today - feed.span.last - waited
    if not shown.any():
        raise ValueError(
            f"No recent date has {window} rows up to it. Shorten window, or raise max_delay."
        )
    if np.isnan(found.reported[:, shown]).all():
        raise ValueError("No recent date has a value. Give an earlier now, or raise max_delay.")
    FeedFindings.of(feed).warn()
    values = np.concatenate([found.reported[..., None], found.quantiles], axis=-1)[:, shown]
    layout = Panel(
        found.reported, feed.calendar, feed.reports.locations, pd.Index(["value"]), "date"
    )
    columns = pd.Index(["reported", "predicted", *levels])
    table = layout.table(values, feed.calendar.labels(found.rows[shown]), columns)
    return table.dropna() if options.measured else table
