"""The weeks of a span, some seen and the rest along paths, and what they say of its peak."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ....data._panel import Panel
from ....data._spans import Span, week_ends
from ....engine._arrays import DAYS_IN_YEAR, Bools, Floats, Ints
from ....engine._bounded import BoundedForecast
from ....engine._streams import RandomStreams
from ....engine.intervals._copula import even_levels
from ....methods.monitoring._peaks import peaks, revision_factors
from ....methods.wave._start import wave_starts
from .cautions import (
    warn_of_false_peaks,
    warn_of_hidden_peaks,
    warn_of_late_peaks,
    warn_of_late_places,
    warn_of_total_rows,
    warn_of_unlike_places,
)

#: The paths behind an answer about the whole course, and behind a sum over places.
N_PATHS, SUMMED_PATHS = 400, 1000


@dataclass(frozen=True)
class Course:
    """A row of each array per series.

    Attributes
    ----------
    weeks : the last date of each week of the span.
    seen : (series, weeks up to the cutoff); NaN before a series' own start.
    heights, remaining : (series, paths); the highest week, and the cases up to the span's end.
    chances : (series, weeks); each week's chance to be the highest.
    in_all : (series, paths); the cases of the whole span.
    """

    weeks: pd.Index
    seen: Floats
    heights: Floats
    chances: Floats
    remaining: Floats
    in_all: Floats


@dataclass(frozen=True)
class WholeCourse:
    """Reads a ``Course`` from a forecast at the panel's last date.

    ``course`` and ``revision`` are the forecaster's, and ``freq`` is as for ``week_ends``.
    """

    panel: Panel
    forecast: BoundedForecast
    span: Span
    freq: str | None
    course: str | None
    revision: float

    def of_each(self, *, can_extend: bool = True) -> Course:
        """Of every series. If the user ``can_extend`` the span, a peak at its end is warned of."""
        parts = self.forecast.in_parts(len(self.panel.columns), self._horizon, N_PATHS)
        firsts = self._first_weeks(self._seen, self._units)
        found = [
            self._read(self._seen[series], firsts[series], self._paths(part), series)
            for series, part in parts
        ]
        course = self._course(firsts, *map(np.concatenate, zip(*found, strict=True)))
        self._warn(course.chances, slice(firsts.min(), None))
        if self.course and can_extend:
            warn_of_late_peaks(self.panel, course.chances)
        return course

    def of_total(self, left_out: Bools | None = None) -> Course:
        """Of each variable's sum over the places. Series that are ``left_out`` add no forecast."""
        n_columns, everywhere = len(self.panel.columns), np.zeros(len(self.panel.places), int)
        warn_of_total_rows(self.panel, everywhere)
        warn_of_unlike_places(self.forecast, everywhere, left_out)
        (paths,) = sum_places(
            self.forecast, everywhere, self._horizon, N_PATHS, self._paths, left_out
        )
        by_place = self._seen.reshape(len(everywhere), n_columns, -1)
        seen = np.where(np.isnan(by_place).all(axis=0), np.nan, np.nansum(by_place, axis=0))
        firsts = self._first_weeks(seen, self._units.reshape(-1, n_columns).max(axis=0))
        course = self._course(firsts, *self._read(seen, firsts, paths, slice(n_columns)))
        warn_of_late_places(self.panel, by_place[..., firsts.min() :], course.seen)
        return course

    def of_place(self, place: int, levels: Floats) -> tuple[Course, Floats, Floats]:
        """Of one place's variables; with the quantiles and the paths of its weeks to come."""
        n_columns = len(self.panel.columns)
        series = slice(place * n_columns, (place + 1) * n_columns)
        seen, part = self._seen[series], self.forecast.take(series)
        firsts, paths = self._first_weeks(seen, self._units[series]), self._paths(part)
        course = self._course(firsts, *self._read(seen, firsts, paths, series))
        n_ahead = len(course.weeks) - course.seen.shape[1]
        quantiles = part.period_sums(self._open_edges[-n_ahead - 1 :], levels)
        return course, quantiles, paths[:, -n_ahead - 1 : -1]

    @cached_property
    def _ends(self) -> Ints:
        """The last position of each week, from the panel's first."""
        return week_ends(self.panel, self.span, self.freq)

    @cached_property
    def _open_edges(self) -> Ints:
        """The steps from the cutoff that bound the weeks which need paths.

        These include past weeks whose last rows are missing or unfinished in some series.
        """
        series = np.arange(len(self.panel.values))
        earliest = self.forecast.counts.fit_anchors(series, self._cutoff).min()
        n_closed = (self._ends <= earliest).sum()
        return np.asarray(np.r_[-1, self._ends][n_closed:] - self._cutoff)

    def _warn(self, chances: Floats, span: slice) -> None:
        panel, counts, seen = self.panel, self.forecast.counts, self._seen
        in_gap = (self._seen_sums(~np.isnan(panel.values)) == 0) & ~np.isnan(seen)
        warn_of_hidden_peaks(panel, chances, in_gap[:, span])
        if counts.nonnegative and not counts.measured:
            warn_of_false_peaks(panel, chances, seen[:, span], self._seen_sums(counts.new)[:, span])

    def _paths(self, part: BoundedForecast) -> Floats:
        """Those of the open weeks, and last those of all that is to come."""
        edges = self._open_edges
        return part.period_paths(np.r_[edges[:-1], 0], np.r_[edges[1:], self._horizon], N_PATHS)

    def _read(self, seen: Floats, firsts: Ints, paths: Floats, series: slice) -> tuple[Floats, ...]:
        """A ``Course``'s arrays, from the week that each series' span begins with."""
        open_weeks, remaining = paths[:, :-1], paths[:, -1].copy()
        n_closed = len(self._ends) - open_weeks.shape[1]
        is_past = self._ends[n_closed:] <= self._cutoff
        before_span = np.arange(len(self._ends)) < firsts[:, None]
        seen = np.where(before_span[:, : seen.shape[1]], np.nan, seen)
        closed, skipped = seen[:, :n_closed], before_span[:, n_closed:, None]
        in_span = np.where(skipped, np.nan, open_weeks)

        so_far = np.nansum(closed, axis=1, keepdims=True) + np.nansum(in_span[:, is_past], axis=1)
        too_early = (open_weeks * skipped)[:, ~is_past].sum(axis=1)
        revised = self._revision_factors(series)
        in_span[:, is_past] *= revised[:, None]
        return seen, *peaks(closed, in_span, revised), remaining, so_far + remaining - too_early

    def _revision_factors(self, series: slice) -> Floats:
        """(series, paths). Which paths are revised has nothing to do with their futures."""
        streams = RandomStreams.keyed(0, self.forecast.counts.keys[series], np.zeros(1, int))
        shuffled = even_levels(N_PATHS)[streams.uniform(1, N_PATHS)[:, 0].argsort()]
        return revision_factors(self.revision, shuffled)

    def _course(self, firsts: Ints, seen: Floats, *arrays: Floats) -> Course:
        heights, chances, remaining, in_all = arrays
        shown = int(firsts.min())
        weeks = self.panel.calendar.labels(self._ends[shown:], self.panel.time_name)
        return Course(weeks, seen[:, shown:], heights, chances[:, shown:], remaining, in_all)

    def _first_weeks(self, seen: Floats, units: Floats) -> Ints:
        """Which of the weeks each series' span begins with."""
        if self.span.first is not None or not seen.size:
            return np.full(len(seen), self._ends.searchsorted(self.span.first or 0))
        week_days = np.diff(np.r_[-1, self._ends])[-1] * (self.forecast.counts.step.days or 1)
        year = max(round(DAYS_IN_YEAR / week_days), 1)
        return wave_starts(seen / units[:, None], year, self.course)

    @cached_property
    def _seen(self) -> Floats:
        return self.forecast.counts.period_values(self._ends[self._ends <= self._cutoff])

    def _seen_sums(self, rows: Floats) -> Floats:
        """Of (series, rows), in each week up to the cutoff."""
        so_far = np.pad(np.nancumsum(rows, axis=1), ((0, 0), (1, 0)))
        return np.diff(so_far[:, np.r_[-1, self._ends[: self._seen.shape[1]]] + 1])

    @property
    def _units(self) -> Floats:
        return self.forecast.counts.unit(np.arange(len(self.panel.values)), self._cutoff)

    @property
    def _cutoff(self) -> int:
        return self.panel.length - 1

    @property
    def _horizon(self) -> int:
        return self.span.last - self._cutoff


def sum_places(
    forecast: BoundedForecast,
    regions: Ints,
    horizon: int,
    n_paths: int,
    read: Callable[[BoundedForecast], Floats],
    left_out: Bools | None = None,
) -> Floats:
    """The paths that ``read`` gives, as (regions, variables, steps, paths).

    ``regions`` has a number for each place, which is -1 to leave it out. ``left_out`` does that
    for single series.
    """
    n_columns, sums = len(forecast.counts.new) // len(regions), np.zeros(())
    for series, part in forecast.in_parts(n_columns, horizon, n_paths):
        paths = read(part) if left_out is None else read(part) * ~left_out[series, None, None]
        by_place = paths.reshape(-1, n_columns, *paths.shape[1:])
        if not sums.ndim:
            sums = np.zeros((regions.max() + 1, *by_place.shape[1:]))
        of_part = regions[series.start // n_columns : series.stop // n_columns]
        np.add.at(sums, of_part[of_part >= 0], by_place[of_part >= 0])
    return sums


def path_quantiles(paths: Floats, levels: list[float]) -> Floats:
    """Over the last axis, whose values stand for equal slices of probability."""
    return np.moveaxis(np.quantile(paths, levels, axis=-1, method="hazen"), 0, -1)
