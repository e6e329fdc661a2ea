"""The weeks of a span, some seen and the rest along paths, and what they say of its peak."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...data._panel import Panel
from ...data._spans import Span, week_ends
from ...engine._arrays import DAYS_IN_YEAR, Floats, Ints
from ...engine._bounded import BoundedForecast
from ...engine._streams import RandomStreams
from ...engine.intervals._copula import even_levels
from ...methods.monitoring._peaks import peaks, revision_factors
from ...methods.wave._start import wave_starts
from .checks import warn_of_late_peaks, warn_of_total_rows

#: The paths behind an answer about the whole course.
N_PATHS = 400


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

    def of_each(self) -> Course:
        """Of every series."""
        parts = self.forecast.in_parts(len(self.panel.columns), self._horizon, N_PATHS)
        firsts = self._first_weeks(self._seen, self._units)
        found = [
            self._read(self._seen[series], firsts[series], self._paths(part), series)
            for series, part in parts
        ]
        course = self._course(firsts, *map(np.concatenate, zip(*found, strict=True)))
        if self.course:
            warn_of_late_peaks(self.panel, course.chances)
        return course

    def of_total(self) -> Course:
        """Of each variable's sum over the places."""
        n_columns, everywhere = len(self.panel.columns), np.zeros(len(self.panel.places), int)
        warn_of_total_rows(self.panel, everywhere)
        paths = sum_places(self.forecast, everywhere, self._horizon, N_PATHS, self._paths)[0]
        by_place = self._seen.reshape(len(everywhere), n_columns, -1)
        seen = np.where(np.isnan(by_place).all(axis=0), np.nan, np.nansum(by_place, axis=0))
        firsts = self._first_weeks(seen, self._units.reshape(-1, n_columns).max(axis=0))
        return self._course(firsts, *self._read(seen, firsts, paths, slice(n_columns)))

    def of_place(self, place: int) -> tuple[Course, BoundedForecast]:
        """Of one place's variables, and their forecast."""
        n_columns = len(self.panel.columns)
        series = slice(place * n_columns, (place + 1) * n_columns)
        seen, part = self._seen[series], self.forecast.take(series)
        firsts = self._first_weeks(seen, self._units[series])
        return self._course(firsts, *self._read(seen, firsts, self._paths(part), series)), part

    @cached_property
    def ends(self) -> Ints:
        """The last position of each week, from the panel's first."""
        return week_ends(self.panel, self.span, self.freq)

    @cached_property
    def open_edges(self) -> Ints:
        """The steps from the cutoff that bound the weeks which need paths.

        These include past weeks whose last rows are missing or unfinished in some series.
        """
        series = np.arange(len(self.panel.values))
        earliest = self.forecast.counts.fit_anchors(series, self._cutoff).min()
        n_closed = (self.ends <= earliest).sum()
        return np.asarray(np.r_[-1, self.ends][n_closed:] - self._cutoff)

    def _paths(self, part: BoundedForecast) -> Floats:
        """Those of the open weeks, and last those of all that is to come."""
        after, through = np.r_[self.open_edges[:-1], 0], np.r_[self.open_edges[1:], self._horizon]
        return part.period_paths(after, through, N_PATHS)

    def _read(self, seen: Floats, firsts: Ints, paths: Floats, series: slice) -> tuple[Floats, ...]:
        outside = np.arange(len(self.ends)) < firsts[:, None]
        seen = np.where(outside[:, : seen.shape[1]], np.nan, seen)
        n_closed = len(self.ends) - (len(self.open_edges) - 1)
        ahead = np.where(outside[:, n_closed:, None], np.nan, paths[:, :-1])
        # Which paths are revised has nothing to do with their futures.
        streams = RandomStreams.keyed(0, self.forecast.counts.keys[series], np.zeros(1, int))
        levels = even_levels(N_PATHS)[streams.uniform(1, N_PATHS)[:, 0].argsort()]
        revised = revision_factors(self.revision, levels)
        is_seen = self.ends[n_closed:] <= self._cutoff
        closed, remaining = seen[:, :n_closed], paths[:, -1].copy()
        so_far = np.nansum(closed, axis=1, keepdims=True) + np.nansum(ahead[:, is_seen], axis=1)
        too_early = (paths[:, :-1] * (outside[:, n_closed:] & ~is_seen)[..., None]).sum(axis=1)
        ahead[:, is_seen] *= revised[:, None]
        return seen, *peaks(closed, ahead, revised), remaining, so_far + remaining - too_early

    def _course(self, firsts: Ints, seen: Floats, *arrays: Floats) -> Course:
        heights, chances, remaining, in_all = arrays
        shown = int(firsts.min())
        weeks = self.panel.calendar.labels(self.ends[shown:], self.panel.time_name)
        return Course(weeks, seen[:, shown:], heights, chances[:, shown:], remaining, in_all)

    def _first_weeks(self, seen: Floats, units: Floats) -> Ints:
        """Which of the weeks each series' span begins with."""
        if self.span.first is not None or not seen.size:
            return np.full(len(seen), self.ends.searchsorted(self.span.first or 0))
        week_days = np.diff(np.r_[-1, self.ends])[-1] * (self.forecast.counts.step.days or 1)
        year = max(round(DAYS_IN_YEAR / week_days), 1)
        return wave_starts(seen / units[:, None], year, self.course)

    @cached_property
    def _seen(self) -> Floats:
        return self.forecast.counts.period_values(self.ends[self.ends <= self._cutoff])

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
) -> Floats:
    """The paths that ``read`` gives, as (regions, variables, steps, paths).

    ``regions`` has a number for each place, which is -1 to leave it out.
    """
    n_columns, sums = len(forecast.counts.new) // len(regions), np.zeros(())
    for series, part in forecast.in_parts(n_columns, horizon, n_paths):
        paths = read(part)
        by_place = paths.reshape(-1, n_columns, *paths.shape[1:])
        if not sums.ndim:
            sums = np.zeros((regions.max() + 1, *by_place.shape[1:]))
        of_part = regions[series.start // n_columns : series.stop // n_columns]
        np.add.at(sums, of_part[of_part >= 0], by_place[of_part >= 0])
    return sums


def path_quantiles(paths: Floats, levels: list[float]) -> Floats:
    """Over the last axis, whose values stand for equal slices of probability."""
    return np.moveaxis(np.quantile(paths, levels, axis=-1, method="hazen"), 0, -1)
