"""What is each row?"""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._params import BOOLEAN
from ..diagnosis._findings import Wording
from ..engine.panel._kinds import kind_read
from ..engine.panel._panel import Panel, on_their_weekday
from ..forecasting._base.inputs import diagnosed
from ..nowcasting._findings import ReportFindings
from ..nowcasting._reports import is_reports
from ..nowcasting._vintages import NowcastOptions, Vintages


def diagnose(
    y: pd.Series | pd.DataFrame,
    *,
    kind: str | None = None,
    cumulative: bool = False,
    now: Any = None,
    max_delay: int | None = None,
    holidays: Any = None,
) -> pd.DataFrame:
    """List the rows that may not be what they seem, as every forecaster reads them.

    Parameters
    ----------
    y : pd.Series or pd.DataFrame
        As for ``fit``. Or a reports table, for the findings of its feed: outages, batches, stray
        report dates and delays that outlast the data.
    kind : {"count", "level", "share", "percent"} or None, default=None
        What the values are. None reads counts or rates, and says if they look like measurements.
    cumulative : bool, default=False
        Whether ``y`` holds running totals. The findings are of new counts either way.
    now, max_delay, holidays
        For a reports table, as for ``nowcast``.

    Returns
    -------
    pd.DataFrame
        A row per finding, by series and date: ``location`` for a panel and ``variable`` for several
        columns; the ``start`` and ``end`` of the rows; the ``finding``; its ``chance``, which is 1
        where it is certain or settled; the rows' sum, or their mean for measurements, as
        ``reported`` and as ``expected``; and ``advice``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import diagnose
    >>> y = pd.Series([60] * 20 + [720, 60], pd.date_range("2024-01-01", periods=22))
    >>> diagnose(y)[["finding", "chance", "reported", "expected"]]
       finding  chance  reported  expected
    0  backlog     1.0     720.0      60.0
    """
    BOOLEAN.check("cumulative", cumulative)
    if not isinstance(y, pd.Series | pd.DataFrame):
        raise TypeError(f"y must be a pandas Series or DataFrame; got {type(y).__name__}.")
    if is_reports(y):
        if cumulative:
            raise ValueError("A reports table holds newly reported counts. Leave out cumulative.")
        return ReportFindings.of(
            Vintages.as_of(y, now, NowcastOptions(max_delay, holidays, kind))
        ).table()
    if any(option is not None for option in (now, max_delay, holidays)):
        raise ValueError(
            "now, max_delay and holidays are for a reports table, which read_reports makes. Give "
            "one, or leave them out."
        )
    panel = Panel.from_pandas(on_their_weekday(y))
    kind = kind if kind or cumulative else kind_read(y)
    diagnosis = diagnosed(panel, kind=kind, cumulative=cumulative)
    return Wording(panel, diagnosis.counts, diagnosis.all_findings()).table()
