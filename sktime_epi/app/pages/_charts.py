"""The numbers of the pages' charts: each series by week, and its latest rows and forecast."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine._arrays import Floats, Ints
from ...engine._counts import Counts
from ...engine.panel._calendar import describe
from ...nowcasting._completed import PanelVintages
from ...nowcasting._nowcast import Nowcast
from ...plotting._traces import axis_values, blank_figure
from ...summaries._weeks import weeks_in_year
from .._dataset import Dataset
from .._messages import noting
from .._output import new_count_forecast
from ._overview import Overview

FIGURE_CONFIG = {"displayModeBar": False, "responsive": True}

_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_UPPER_QUARTILE = 3
_LEAST_AHEAD, _LEAST_SEEN, _USUALLY_SEEN = 4, 13, 52
# An outbreak is drawn until three paths in four are under one case, or this share of its peak.
_AS_GOOD_AS_OVER = 0.02

_DAYS, _ROWS = 84, 52
_FAN_LEVELS = np.array([0.025, 0.25, 0.75, 0.975])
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
    """Weeks go by their last positions, and ``days`` dates each position from ``first`` on."""
    panel, found, terms = overview.data.panel, overview.situation, overview.terms()
    week, cutoff, n_ahead = terms.step.rows(7), panel.length - 1, _LEAST_AHEAD
    if found.course is not None:
        span_end = panel.calendar.positions(pd.Index([found.course["end"].max()]))[0]
        n_ahead = max((span_end - cutoff) // week, n_ahead)
    with noting([]):
        ahead = found.ahead.weeks(np.arange(1, n_ahead + 1), _LEVELS)
    charts = [_Chart(overview, row, ahead[row]).numbers() for row in range(len(ahead))]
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
class _Chart:
    """``ahead`` is (weeks, levels)."""

    overview: Overview
    row: int
    ahead: Floats

    def numbers(self) -> dict[str, Any]:
        found, terms, row = self.overview.situation, self.overview.terms(self.row), self.row
        seen, week = found.weeks.known[row, -self._n_seen() :], terms.step.rows(7)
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
            chart["start"], chart["seen"] = self._reaching(chart["season"], chart)
        if (course := self._course) is not None:
            endings = ("", "_lower", "_upper")
            dates = pd.Index([course[f"peak_date{ending}"] for ending in endings])
            heights = np.array([course[f"peak{ending}"] for ending in endings])
            positions = self.overview.data.panel.calendar.positions(dates)
            chart["peak"] = [positions.tolist(), as_list(terms.scale * heights, digits=4)]
            chart["start"], chart["seen"] = self._reaching(positions.min(), chart)
        return chart

    def _reaching(self, position: int, chart: dict[str, Any]) -> tuple[int, list[Any]]:
        """The start and the seen weeks, with blanks before them so as to hold a position."""
        week = self.overview.terms().step.rows(7)
        n_blank = max(-((int(position) - chart["start"]) // week), 0)
        return chart["start"] - week * n_blank, [None] * n_blank + chart["seen"]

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
            few = max(_AS_GOOD_AS_OVER * course["peak"], overview.situation.weeks.units[self.row])
            goes_on = np.flatnonzero(self.ahead[:, _UPPER_QUARTILE] >= few)
            return int(max(goes_on.max(initial=0) + 2, _LEAST_AHEAD))
        panel = overview.data.panel
        n_rows = panel.calendar.positions(pd.Index([course["end"]]))[0] - (panel.length - 1)
        return int(max(n_rows // overview.terms().step.rows(7), _LEAST_AHEAD))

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
        calendar, step = self.overview.data.panel.calendar, self.overview.terms().step
        if calendar.freq is None:
            return f"{years_ago} before"
        length = step.rows(7) * weeks_in_year(step)
        inner = start + (length * np.array([0.1, 0.9])).astype(int)
        first, last = calendar.wall(inner).year - years_ago
        return str(first) if first == last else f"{first}-{last % 100:02}"

    def _caption(self) -> str:
        overview, terms = self.overview, self.overview.terms(self.row)
        unit = terms.unit if terms.unit != "%" else ""
        if overview.data.measured:
            mean = f"each {terms.period}'s mean" if terms.step.rows(7) > 1 else f"by {terms.period}"
            what = f"{unit or ('Share' if terms.is_share else 'Level')}, {mean}"
        else:
            what = f"{unit or 'Count'} per {terms.period}"
        if self._has_seasons:
            what += ": this season over the earlier ones"
        elif self._course is not None and overview.is_outbreak:
            is_over = self._n_ahead() <= len(self.ahead)
            what += ": the outbreak to its likely end" if is_over else ": the outbreak's course"
        return what[0].upper() + what[1:] if unit.isalpha() else what


def charts(overview: Overview, horizon: int, past: pd.DataFrame | None) -> dict[str, Any]:
    """``past`` is a backtest of the overview's model."""
    data, counts = overview.data, overview.model._counts
    panel, week, terms = data.panel, counts.step.rows(7), overview.terms()
    scale = terms.scale
    shown = np.arange(panel.length)[-(_DAYS if week > 1 else _ROWS) :]
    forecast, steps = new_count_forecast(overview.model), np.arange(1, horizon + 1)
    forecasts = np.dstack([forecast.points_at(steps), forecast.quantiles_at(steps, _FAN_LEVELS)])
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


def _nowcasts(matched: PanelVintages, n_series: int, first_row: int) -> tuple[Ints, Floats]:
    """The rows, which may pass the last count's, and (series, the 5%, 50% and 95% level, rows)."""
    nowcast = Nowcast.of(matched.vintages, np.array([0.5, 0.05, 0.95]))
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
