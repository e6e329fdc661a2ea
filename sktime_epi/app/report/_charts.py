"""Each place's latest rows and their forecast, which ``report.js`` draws when it is chosen."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...engine._arrays import Floats, Ints
from ...engine.panel._calendar import describe
from ...nowcasting._completed import FeedOfPanel
from ...nowcasting._nowcasts import Nowcast
from ...plotting._traces import axis_values, blank_figure
from .._dataset import Dataset
from .._figures import FIGURE_CONFIG, as_list, weekly_means
from .._output import new_count_forecast
from ..overview._overview import Overview

_DAYS, _ROWS = 84, 52
_LEVELS = np.array([0.025, 0.25, 0.75, 0.975])
# Past forecasts would make a larger panel's page too heavy.
_MOST_WITH_PAST = 300


def charts(overview: Overview, horizon: int, past: pd.DataFrame | None) -> dict[str, Any]:
    """``past`` is a backtest of the overview's model."""
    data, counts = overview.data, overview.model._counts
    panel, week, terms = data.panel, counts.step.rows(7), overview.terms()
    scale = terms.scale
    shown = np.arange(panel.length)[-(_DAYS if week > 1 else _ROWS) :]
    forecast, steps = new_count_forecast(overview.model), np.arange(1, horizon + 1)
    forecasts = np.dstack([forecast.points_at(steps), forecast.quantiles_at(steps, _LEVELS)])
    parts = {"counts": data.new_counts.values[:, shown], "forecast": forecasts.swapaxes(1, 2)}
    if week > 1:
        parts["mean"] = weekly_means(counts)[:, shown]
    nowcast_dates = []
    if overview.feed:
        rows, parts["nowcast"] = _nowcasts(overview.feed, len(panel.values), shown[0])
        nowcast_dates = _dates(panel.calendar.labels(rows))
    series = [
        {name: as_list(scale * values[row]) for name, values in parts.items()}
        for row in range(len(panel.values))
    ]
    if past is not None and len(series) <= _MOST_WITH_PAST:
        _add_past(series, data, past[past["origin"] >= panel.calendar.labels(shown[:1])[0]], scale)
    figure = blank_figure(None, 380, bargap=0.15)
    layout = figure.update_yaxes(hoverformat=",.4~r", ticksuffix=terms.sign).layout
    return {
        "dates": _dates(panel.calendar.labels(shown)),
        "nowcast_dates": nowcast_dates,
        "ahead": _dates(panel.calendar.labels(panel.length - 1 + steps)),
        "counted": "Reported so far" if data.late else "Reported",
        "measured": data.measured,
        "layout": layout.to_plotly_json(),
        "config": FIGURE_CONFIG,
        "series": series,
    }


def _nowcasts(matched: FeedOfPanel, n_series: int, first_row: int) -> tuple[Ints, Floats]:
    """The rows, which may pass the last count's, and (series, the 5%, 50% and 95% level, rows)."""
    nowcast = Nowcast.of(matched.feed, np.array([0.5, 0.05, 0.95]))
    shown = nowcast.rows >= first_row
    values = np.full((n_series, 3, shown.sum()), np.nan)
    values[matched.series] = nowcast.quantiles[:, shown][..., [1, 0, 2]].swapaxes(1, 2)
    return nowcast.rows[shown], values


def _add_past(
    series: list[dict[str, Any]], data: Dataset, past: pd.DataFrame, scale: float
) -> None:
    panel = data.panel
    for (place, variable, origin), rows in past.groupby(
        ["location", "variable", "origin"], dropna=False
    ):
        number = 0 if panel.locations is None else panel.locations.get_loc(place)
        row = number * len(panel.columns) + panel.columns.get_loc(variable)
        values = rows["predicted"].to_numpy()
        if data.facts.get("cumulative"):
            total = panel.values[row, panel.calendar.positions(pd.Index([origin]))[0]]
            values = np.diff(values, prepend=total)
        series[row].setdefault("past", []).append([_dates(rows["date"]), as_list(scale * values)])


def _dates(labels: Any) -> list[str]:
    return [describe(label) for label in axis_values(labels)]
