"""The numbers of the pages' charts: each series by week, and its latest rows and forecast."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine._arrays import Floats, Ints
from ...engine._counts import Counts
from ...engine.panel._calendar import describe
from ...evaluation._backtest import location_labels
from ...nowcasting._completed import PanelVintages
from ...nowcasting._nowcast import Nowcast
from ...plotting._traces import (
    BLUE,
    GREY,
    INK,
    Trace,
    bars,
    blank_figure,
    fan_chart,
    line,
    nowcast_chart,
)
from ...summaries._ahead import known_horizon
from ...summaries._present import weeks_in_year
from .._messages import catching
from .._output import date_cells, forecast_cells, new_count_forecast
from ._overview import Overview

FIGURE_CONFIG = {"displayModeBar": False, "responsive": True}

_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_UPPER_QUARTILE = 3
_LEAST_AHEAD, _LEAST_SEEN, _USUALLY_SEEN = 4, 13, 52
# An outbreak is drawn until three paths in four are under one case, or this share of its peak.
_AS_GOOD_AS_OVER = 0.02

# The report's fan chart shows so many of the last days, or of longer rows.
_DAYS, _ROWS = 84, 52
_FAN_LEVELS = [0.025, 0.25, 0.75, 0.975]
_PALE_GREY = "#b8c2cc"
# Past forecasts would make a larger panel's page too heavy.
_MOST_WITH_PAST = 300


def weekly_sums(counts: Counts) -> Floats:
    """Of the week up to each row of each series; NaN unless all of it is there."""
    series, positions = np.arange(len(counts.new))[:, None], np.arange(counts.new.shape[1])[None]
    sums, whole = counts.week_sums(series, positions, 1)
    return np.where(whole[..., 0] & ~np.isnan(counts.new), sums[..., 0], np.nan)


def weekly_means(counts: Counts) -> Floats:
    """Of the week up to each row, as forecasters read it: without backlogs and corrections."""
    return weekly_sums(counts) / counts.step.rows(7)


def plain(value: float, digits: int = 6) -> float | None:
    """For JSON: so many digits, and None for what is not finite."""
    return float(f"{value:.{digits}g}") if np.isfinite(value) else None


def as_list(values: Floats, digits: int = 6) -> list[Any]:
    """The same for an array. Whole numbers lose their decimal point, to keep the page small."""
    if values.ndim > 1:
        return [as_list(row, digits) for row in values]
    numbers = (v if v.is_integer() else plain(v, digits) for v in values.astype(float).tolist())
    return [int(n) if n is not None and n.is_integer() else n for n in numbers]


def course_charts(overview: Overview) -> dict[str, Any]:
    """Each row by week, as ``course.js`` draws it.

    Weeks go by their last positions, and ``days`` dates each position from ``first`` on.
    """
    panel, found, terms = overview.data.panel, overview.situation, overview.terms()
    week, cutoff = terms.week, panel.length - 1
    n_ahead = _LEAST_AHEAD
    if found.course is not None:
        span_end = panel.calendar.positions(pd.Index([found.course["end"].max()]))[0]
        n_ahead = max((span_end - cutoff) // week, n_ahead)
    with catching():
        n_ahead = known_horizon(overview.model, week * n_ahead, "The chart") // week
        ahead = found.ahead.weeks(np.arange(1, n_ahead + 1), _LEVELS)
    charts = [_CourseChart(overview, row, ahead[row]).numbers() for row in range(len(ahead))]
    first = min(chart["start"] for chart in charts)
    last = cutoff + week * max(n_ahead, found.present.seasons.earlier.shape[2])
    return {
        "week": week,
        "cutoff": cutoff,
        "first": first,
        "days": as_list(_days(overview, np.arange(first, last + 1)), digits=12),
        "dated": terms.step.days is not None,
        "sign": terms.sign,
        "top": 100 if terms.is_share else None,
        "rows": charts,
    }


def _days(overview: Overview, positions: Ints) -> Floats:
    """From 1970; or the rows' own numbers, where they have no dates."""
    calendar = overview.data.panel.calendar
    if calendar.freq is None:
        return np.asarray(calendar.labels(positions), float)
    return np.asarray(calendar.wall(positions).to_numpy("datetime64[s]").astype(float) / 86_400)


@dataclass(frozen=True)
class _CourseChart:
    """A season over the earlier ones, a whole wave, or a year. ``ahead`` is (weeks, levels)."""

    overview: Overview
    row: int
    ahead: Floats

    def numbers(self) -> dict[str, Any]:
        found, terms, row = self.overview.situation, self.overview.terms(self.row), self.row
        seen, week = found.weeks.known[row, -self._n_seen() :], terms.week
        seen = seen[np.isfinite(seen).argmax() :]
        end = int(found.weeks.ends[row])
        chart: dict[str, Any] = {
            "caption": self._caption(),
            "start": end - week * (len(seen) - 1),
            "seen": as_list(terms.scale * seen),
            "ahead": as_list(terms.scale * self.ahead[: self._n_ahead()].T, digits=4),
        }
        if np.isfinite(reported := self.overview.as_reported[row]):
            chart["reported"] = terms.scale * reported
        if self._has_seasons:
            chart |= self._seasons(end - week * int(found.present.seasons.age[row]))
            self._reach_back(chart, chart["season"])
        if (course := self._course) is not None:
            endings = ("", "_lower", "_upper")
            dates = pd.Index([course[f"peak_date{ending}"] for ending in endings])
            heights = np.array([course[f"peak{ending}"] for ending in endings])
            positions = self.overview.data.panel.calendar.positions(dates)
            chart["peak"] = [positions.tolist(), as_list(terms.scale * heights, digits=4)]
            self._reach_back(chart, positions.min())
        return chart

    def _reach_back(self, chart: dict[str, Any], position: int) -> None:
        """Put blanks before the weeks seen, so that the chart holds a position."""
        week = self.overview.terms().week
        n_blank = max(math.ceil((chart["start"] - position) / week), 0)
        chart["start"] -= week * n_blank
        chart["seen"] = [None] * n_blank + chart["seen"]

    @property
    def _has_seasons(self) -> bool:
        return bool(np.isfinite(self.overview.situation.present.thresholds[self.row, 0]))

    @property
    def _course(self) -> dict[str, Any] | None:
        return self.overview.course(self.row)

    def _n_seen(self) -> int:
        in_wave = 0 if self._course is None else self._course["n_weeks"]
        if self._has_seasons:
            in_season = self.overview.situation.present.seasons.age[self.row] + 1
            return int(max(in_season, in_wave, _LEAST_SEEN))
        return _USUALLY_SEEN if self._course is None else int(max(in_wave, _LEAST_SEEN))

    def _n_ahead(self) -> int:
        overview, course = self.overview, self._course
        if overview.situation.silent[self.row]:
            return 0
        if course is None:
            return _LEAST_AHEAD
        if overview.is_outbreak:
            few = max(
                _AS_GOOD_AS_OVER * course["peak"], overview.situation.weeks.case_sizes[self.row]
            )
            goes_on = np.flatnonzero(self.ahead[:, _UPPER_QUARTILE] >= few)
            return int(max(goes_on.max(initial=0) + 2, _LEAST_AHEAD))
        panel = overview.data.panel
        n_rows = panel.calendar.positions(pd.Index([course["end"]]))[0] - (panel.length - 1)
        return int(max(n_rows // overview.terms().week, _LEAST_AHEAD))

    def _seasons(self, start: int) -> dict[str, Any]:
        """The earlier ones, laid on the dates of the present one."""
        present, terms = self.overview.situation.present, self.overview.terms(self.row)
        earlier = present.seasons.earlier[self.row]
        counted = np.flatnonzero(np.isfinite(earlier).any(axis=1))
        return {
            "season": start,
            "earlier": [
                [self._season_name(start, ago + 1), as_list(terms.scale * earlier[ago], digits=4)]
                for ago in counted.tolist()
            ],
            "thresholds": as_list(terms.scale * present.thresholds[self.row], digits=4),
            "epidemic": plain(terms.scale * present.epidemic_threshold[self.row]),
        }

    def _season_name(self, start: int, years_ago: int) -> str:
        """Such as "2023-24"."""
        calendar, terms = self.overview.data.panel.calendar, self.overview.terms()
        if calendar.freq is None:
            return f"{years_ago} before"
        length = terms.week * weeks_in_year(terms.step)
        inner = start + (length * np.array([0.1, 0.9])).astype(int)
        first, last = calendar.wall(inner).year - years_ago
        return str(first) if first == last else f"{first}-{last % 100:02}"

    def _caption(self) -> str:
        overview, terms = self.overview, self.overview.terms(self.row)
        unit = terms.unit if terms.unit != "%" else ""
        if overview.data.measured:
            mean = f"each {terms.period}'s mean" if terms.week > 1 else f"by {terms.period}"
            what = f"{unit or ('Share' if terms.is_share else 'Level')}, {mean}"
        else:
            what = f"{unit or 'Count'} per {terms.period}"
        if self._has_seasons:
            what += ": this season over the earlier ones"
        elif self._course is not None and overview.is_outbreak:
            is_over = self._n_ahead() <= len(self.ahead)
            what += ": the outbreak to its likely end" if is_over else ": the outbreak's course"
        return what[0].upper() + what[1:] if unit.isalpha() else what


def fan_charts(overview: Overview, horizon: int, past: pd.DataFrame | None) -> dict[str, Any]:
    """Every series' latest rows and forecast, and its table, from which ``report.js`` picks.

    ``past`` is a backtest of the overview's model.
    """
    panel, terms = overview.data.panel, overview.terms()
    n_shown = _DAYS if terms.week > 1 else _ROWS
    shown = np.arange(panel.length)[-n_shown:]
    traces = _reported(overview, shown)
    if past is not None and len(panel.values) <= _MOST_WITH_PAST:
        traces += _past_forecasts(overview, past[past["origin"] >= panel.calendar.label(shown[0])])
    if overview.vintages:
        traces += _nowcasts(overview, overview.vintages, shown[0])

    forecast, steps = new_count_forecast(overview.model, horizon), np.arange(1, horizon + 1)
    ahead, points = panel.length - 1 + steps, forecast.points_at(steps)
    quantiles = forecast.quantiles_at(steps, np.array(_FAN_LEVELS))
    by_level = {level: quantiles[..., i] for i, level in enumerate(_FAN_LEVELS)}
    drawn = {level: _by_date(overview, ahead, values) for level, values in by_level.items()}
    traces += fan_chart(drawn, _by_date(overview, ahead, points), mode="lines")

    tables = []
    for series, predicted in enumerate(points):
        rows: dict[Any, Floats] = {level: values[series] for level, values in by_level.items()}
        rows["predicted"] = predicted
        tables.append(forecast_cells(rows, terms.scale, terms.sign))
    dates = pd.DataFrame({"date": panel.calendar.labels(ahead)})
    figure = blank_figure(None, 380, bargap=0.15)
    figure.update_yaxes(hoverformat=",.4~r", ticksuffix=terms.sign)
    return {
        "traces": [_compact(trace) for trace in traces],
        "layout": figure.layout.to_plotly_json(),
        "config": FIGURE_CONFIG,
        "headings": ["Date", *tables[0]],
        "dates": date_cells(panel.calendar.with_period_names(dates)["date"]),
        "tables": [list(table.values()) for table in tables],
    }


def _by_date(overview: Overview, positions: Ints, values: Floats) -> pd.DataFrame:
    """(series, positions) as it is drawn: a column for each series, and shares in percent."""
    dates = overview.data.panel.calendar.labels(positions)
    return pd.DataFrame(overview.terms().scale * values.T, dates)


def _reported(overview: Overview, shown: Ints) -> list[Trace]:
    data = overview.data
    name = "Reported so far" if data.late else "Reported"
    counts = _by_date(overview, shown, data.new_counts.values[:, shown])
    if data.measured:  # bars stand for amounts that add up
        traces = [line(counts, name, GREY, mode="markers", marker={"color": GREY, "size": 5})]
    else:
        traces = [bars(counts, name, _PALE_GREY)]
    if overview.terms().week > 1:
        means = _by_date(overview, shown, weekly_means(overview.model._counts)[:, shown])
        traces.append(line(means, "Weekly mean", INK, mode="lines"))
    return traces


def _past_forecasts(overview: Overview, past: pd.DataFrame) -> list[Trace]:
    """One for each origin, which is blank for the series that were not backtested."""
    panel = overview.data.panel
    place = pd.Index(location_labels(panel)).get_indexer(past["location"]).clip(0)
    series = place * len(panel.columns) + panel.columns.get_indexer(past["variable"])
    dotted = {"color": BLUE, "width": 1.5, "dash": "dot"}
    traces = []
    for origin, rows in past.assign(series=series).groupby("origin"):
        table = rows.pivot(index="series", columns="date", values="predicted")
        values = table.reindex(range(len(panel.values))).to_numpy()
        if overview.data.cumulative:
            totals = panel.values[:, panel.calendar.positions(pd.Index([origin]))]
            values = np.diff(values, prepend=totals)
        drawn = _by_date(overview, panel.calendar.positions(table.columns), values)
        trace = line(drawn, "Past forecasts", BLUE, mode="lines", line=dotted, legendgroup="past")
        traces.append(trace)
    return traces


def _nowcasts(overview: Overview, matched: PanelVintages, first_row: int) -> list[Trace]:
    """Their dates may pass the last count's."""
    levels = [0.5, 0.05, 0.95]
    nowcast = Nowcast.of(matched.vintages, np.array(levels))
    is_shown = nowcast.rows >= first_row
    rows = nowcast.rows[is_shown]
    values = np.full((len(overview.data.panel.values), len(rows), len(levels)), np.nan)
    values[matched.series] = nowcast.quantiles[:, is_shown]
    drawn = {level: _by_date(overview, rows, values[..., i]) for i, level in enumerate(levels)}
    return nowcast_chart(drawn, drawn[0.5], mode="lines")


def _compact(trace: Trace) -> Trace:
    """As JSON that stays small for thousands of series. So the intervals have no hover text."""
    trace["x"] = [describe(date) for date in trace["x"]]
    if "customdata" in trace:
        del trace["customdata"], trace["hovertemplate"]
        trace["hoverinfo"] = "skip"
    is_only_drawn = trace.get("hoverinfo") == "skip"
    trace["y"] = as_list(np.array(trace["y"]), digits=4 if is_only_drawn else 6)
    if "error_y" in trace:
        trace["error_y"]["array"] = as_list(np.array(trace["error_y"]["array"]))
    return trace
