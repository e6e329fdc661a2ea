"""A reports table as the vintages of a backtest."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._advice import shorten_horizon
from ...engine.panel._panel import Panel
from ...nowcasting._reports import Reports, as_days, is_reports

_MOST_ORIGINS = 10


def replayed(
    table: pd.DataFrame, panel: Panel, origins: Any, reach: int, measured: bool
) -> dict[Any, pd.DataFrame]:
    """The counts as they stood at each origin. By default, ten of the later report dates."""
    if len(panel.columns) > 1 or (panel.calendar.step_days or 0) < 1:
        raise ValueError(
            "Reports are of one variable by date. Give a y of one column, indexed by dates."
        )
    reports = Reports.of(table)
    if origins is None:
        origins = _spaced(reports, panel, reach)
    vintages, origins = {}, list(origins) if pd.api.types.is_list_like(origins) else [origins]
    for origin in np.unique(
        as_days([str(o) if isinstance(o, pd.Period) else o for o in origins], "origins")
    ):
        known = reports.until(origin)
        stood = replace(known.panel(panel.calendar, measured), columns=panel.columns)
        if known.n_places == len(panel.places) == 1:
            stood = replace(stood, locations=panel.locations)
        vintages[pd.Timestamp(origin)] = stood.to_pandas()
    return vintages


def _spaced(reports: Reports, panel: Panel, reach: int) -> Any:
    published = np.unique(reports.report_dates)
    checkable = published[reports.rows(panel.calendar, published) + reach < panel.length]
    if not checkable.size:
        raise ValueError(
            f"No report is early enough to check a forecast {reach} ahead against y. "
            f"{shorten_horizon('or give origins')}."
        )
    later = checkable[len(checkable) // 2 :]
    stride = max(1, (len(later) - 1) // (_MOST_ORIGINS - 1))
    stride -= stride % 7 == 0  # or every origin would fall on one weekday
    return pd.DatetimeIndex(later[::-stride][:_MOST_ORIGINS][::-1])


def without_later_reports(forecaster: Any, origin: Any) -> Any:
    """A forecaster in which every reports table ends at the origin."""
    day = as_days([origin], "origins")[0] if isinstance(origin, pd.Timestamp) else None
    cut = {
        name: table[as_days(table["report_date"], "report_date") <= day]
        for name, table in forecaster.get_params().items()
        if name.rpartition("__")[2] == "reports" and is_reports(table) and day is not None
    }
    if not cut or any(table.empty for table in cut.values()):
        return forecaster
    limited = forecaster.clone()
    for name, table in cut.items():
        # set_params would forget what pretrain has learned.
        owner = name.rpartition("__")[0]
        (limited.get_params()[owner] if owner else limited).reports = table
    return limited
