"""Each row by week, as ``course.js`` draws it: a season over the earlier ones, or a whole wave."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine._arrays import Floats, Ints
from ...summaries._weeks import weeks_in_year
from .._figures import as_list, plain
from .._messages import noting
from ._overview import Overview

_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_UPPER_QUARTILE = 3
_LEAST_AHEAD, _LEAST_SEEN, _USUALLY_SEEN = 4, 13, 52
# An outbreak is drawn until three paths in four are under one case, or this share of its peak.
_AS_GOOD_AS_OVER = 0.02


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
