"""From forecasts of new counts to what users ask for: counts, totals and period sums."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ._arrays import LARGEST, Bools, Floats, Ints, limit_sum
from ._counts import STALE_DAYS, Counts
from ._last_rows import DueReports, Interpretation, LastRows, with_tails
from ._limits import MaxGrowth, below_top, ceiling, growth_allowed, room
from ._span_forecast import LEAST_PATHS, MEDIAN, PathRequest, SpanForecast, even_levels

_PATH_CELLS = 6_000_000


@dataclass(frozen=True)
class BoundedForecast(SpanForecast):
    """Every series at every origin, in the user's form, holding possible numbers only.

    Results have a first axis of forecast units: ``o * n_series + s`` is series s at origin o. Steps
    count from the origin, start at 1 and rise. It is a ``SpanForecast`` too, and so can be a member
    of an ensemble.

    Attributes
    ----------
    on_schedule : whether cases go to the rows that will report them.
    final : whether the intervals cover the other interpretations of the last rows, and measurements
        stay below their top. A member leaves both to its ensemble.
    loadings : how far each forecast unit's paths move with the others'; None if they are
        independent.
    drawn : paths that stand in for those of ``draw``. Only what they were drawn for can be read.
    """

    counts: Counts
    origins: Ints
    unbounded: SpanForecast
    cumulative: bool
    max_growth: MaxGrowth
    on_schedule: bool = True
    final: bool = True
    loadings: Floats | None = None
    drawn: Floats | None = None

    def as_they_occur(self) -> BoundedForecast:
        """The same with every row reporting its own cases."""
        return replace(self, on_schedule=False)

    def as_member(self) -> BoundedForecast:
        """The same for another bounded forecast to finish."""
        return replace(self, on_schedule=False, final=False)

    def in_parts(
        self, n_columns: int, horizon: int, n_paths: int
    ) -> Iterator[tuple[slice, BoundedForecast]]:
        """Runs of whole places whose paths are of bounded size. There must be one origin."""
        n_steps = horizon + int(self._lag.max())
        n_places = _PATH_CELLS // (n_columns * n_steps * max(n_paths, LEAST_PATHS))
        size, n_series = n_columns * max(n_places, 1), len(self.counts.new)
        for start in range(0, n_series, size):
            series = slice(start, min(start + size, n_series))
            yield series, self if size >= n_series else self.take(series)

    def points_at(self, steps: Ints) -> Floats:
        """(units, steps)."""
        return self._in_form(lambda *span: self.point(*span)[..., None], steps)[..., 0]

    def cut_within(self, horizon: int) -> Bools:
        """Per forecast unit, whether ``max_growth`` cut the point forecast within the horizon."""
        return self.unbounded.cut(self._origins[:, 0] + horizon)

    def quantiles_at(self, steps: Ints, levels: Floats) -> Floats:
        """(units, steps, levels)."""
        return self._in_form(lambda after, through: self.quantiles(after, through, levels), steps)

    def draw(self, horizon: int, n_paths: int, totals: bool) -> Floats:
        """The model's paths of new counts, from each last observation on: (units, rows, paths)."""
        through = self._positions(horizon)
        new = self.unbounded.paths(
            through - 1, through, PathRequest(n_paths, totals, self.loadings)
        )
        return self._bound(new, through - 1, through)

    def rows_ahead(self, horizon: int) -> tuple[Ints, Ints]:
        """The index of those rows that lie after the origin."""
        return np.arange(len(self._lag))[:, None], self._lag + np.arange(horizon)

    def paths_at(self, steps: Ints, n_paths: int) -> Floats:
        """(units, steps, paths)."""
        new, lag = self._new_paths(int(steps.max()), n_paths, self.cumulative)
        values = self._level()[..., None] + new.cumsum(axis=1) if self.cumulative else new
        return np.take_along_axis(values, (lag + steps - 1)[..., None], axis=1)

    def total_paths(self, steps: Ints, n_paths: int) -> Floats:
        """Running totals along paths of new counts, (units, steps, paths); steps may be past."""
        new, lag = self._new_paths(int(steps.max()), n_paths, False)
        ahead = new.cumsum(axis=1)[np.arange(len(new))[:, None], (lag + steps - 1).clip(0)]
        known = self.counts.total_at(
            self._series, np.minimum(self._origins + steps, self._last_obs)
        )
        return np.asarray(known[..., None] + np.where((lag + steps > 0)[..., None], ahead, 0.0))

    def period_paths(self, after: Ints, through: Ints, n_paths: int) -> Floats:
        """What ``period_sums`` describes, along paths: (units, periods, paths)."""
        steps, which = np.unique(np.r_[after, through], return_inverse=True)
        totals = self.total_paths(steps, n_paths)
        sums = totals[:, which[len(after) :]] - totals[:, which[: len(after)]]
        return self._as_periods(sums, self._origins + after, self._origins + through)

    def period_sums(self, ends: Ints, levels: Floats) -> Floats:
        """Quantiles of the sums between consecutive ``ends``: (units, periods, levels).

        The ends count from the origin. Observed counts enter as they are. Measurements give their
        means.
        """
        start, through = self._origins + ends[:-1], self._origins + ends[1:]
        series, last_obs = self._series, self._last_obs
        before, known = (
            self.counts.total_at(series, np.minimum(v, last_obs)) for v in (start, through)
        )
        ahead = self.quantiles(
            np.maximum(start, last_obs), np.maximum(through, last_obs + 1), levels
        )
        sums = (known - before)[..., None] + ahead * (through > last_obs)[..., None]
        return self._as_periods(sums, start, through)

    def point(self, after: Ints, through: Ints) -> Floats:
        def points(start: Ints, end: Ints, _: Floats) -> Floats:
            return self.unbounded.point(start, end)[..., None]

        sums = self._reported(partial(self._within_room, points, MEDIAN), after, through)
        if any(interpretation.stated for interpretation in self._interpretations):
            sums = self._widened(sums, after, through, MEDIAN)
        return self._below_top(sums, through - after)[..., 0]

    def cut(self, through: Ints) -> Bools:
        return self.unbounded.cut(through)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        rising, which = np.unique(np.round(levels, 12), return_inverse=True)
        sums_over = partial(self._within_room, self.unbounded.quantiles, rising)
        sums = self._reported(sums_over, after, through)
        sums = self._widened(np.maximum.accumulate(sums, axis=-1), after, through, rising)
        return self._below_top(sums, through - after)[..., which]

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        return self.unbounded.paths(after, through, request)

    def take(self, units: slice) -> BoundedForecast:
        counts, unbounded = self.counts.take(units), self.unbounded.take(units)
        loadings = None if self.loadings is None else self.loadings[units]
        return replace(self, counts=counts, unbounded=unbounded, loadings=loadings)

    def _as_periods(self, sums: Floats, after: Ints, through: Ints) -> Floats:
        if self.counts.measured:
            before_first = np.minimum(self.counts.first_count[self._series] - 1, self._last_obs)
            sums /= np.maximum(through - np.maximum(after, before_first), 1)[..., None]
        return np.asarray(np.maximum(sums, 0.0) if self.counts.nonnegative else sums)

    def _in_form(self, sums_over: Callable[[Ints, Ints], Floats], steps: Ints) -> Floats:
        """New counts or totals at these steps, from a function that gives sums over spans."""
        if not (self.cumulative and self.counts.nonnegative):
            return np.asarray(self._level()[..., None] + sums_over(*self._spans(steps)))
        sums = np.maximum.accumulate(sums_over(*self._spans(np.arange(1, steps.max() + 1))), axis=1)
        # A quantile of the total rises by no more in a step than any path can.
        ends = self._origins + np.arange(1, steps.max() + 1)
        n_rows = np.diff(self._due.last_report(ends) if self._due else ends)
        rises = self._ceiling(ends[:, 1:]) * n_rows
        for interpretation in self._interpretations:
            if interpretation.side > 0:
                level = (interpretation.level * (interpretation.probability > 0)).T.reshape(-1, 1)
                rises = np.maximum(rises, level * self._growth(ends[:, 1:]))
        for step in range(1, sums.shape[1]):
            np.minimum(
                sums[:, step], sums[:, step - 1] + rises[:, step - 1, None], out=sums[:, step]
            )
        return np.asarray(self._level()[..., None] + sums[:, steps - 1])

    def _reported(
        self, sums_over: Callable[[Ints, Ints], Floats], after: Ints, through: Ints
    ) -> Floats:
        """Bounded sums of the cases that these spans will report."""
        if self._due is None:
            return self._bound(sums_over(after, through), after, through)
        after, through = self._due.last_report(after), self._due.last_report(through)
        sums = self._bound(sums_over(after, np.maximum(through, after + 1)), after, through)
        return np.where((through > after)[..., None], sums, 0.0)

    def _within_room(
        self,
        quantiles: Callable[[Ints, Ints, Floats], Floats],
        levels: Floats,
        after: Ints,
        through: Ints,
    ) -> Floats:
        """A span holds no more people than the steps before it leave.

        So its quantile at p is at most the room less that of those steps at 1 - p.
        """
        sums, n_before = quantiles(after, through, levels), after - self._last_obs
        if not self.counts.nonnegative or np.isinf(self._room).all() or not (n_before > 0).any():
            return sums
        if (self._ceiling(through) * (through - self._last_obs) <= self._room).all():
            return sums
        span = np.broadcast_to(self._last_obs, after.shape), np.maximum(after, self._last_obs + 1)
        before = self._bound(quantiles(*span, (1 - levels[::-1]).round(12))[..., ::-1], *span)
        left = self._room[..., None] - before * (n_before > 0)[..., None]
        return np.asarray(np.minimum(sums, left))

    def _widened(self, sums: Floats, after: Ints, through: Ints, levels: Floats) -> Floats:
        """Change ordered quantiles in place, so that their tails hold the other interpretations."""
        if not self._interpretations:
            return sums
        spans, most = (after - self._origins, through - self._origins), self._growth(through)
        for interpretation in self._interpretations:
            interpretation.cover(sums, *spans, levels, self.counts.step.rows(7), most)
        return np.minimum(sums, self._room[..., None], out=sums)

    def _below_top(self, sums: Floats, n_rows: Ints) -> Floats:
        if not (self.final and self.counts.measured):
            return sums
        means = below_top(self.counts, self._series, self._last_obs, sums / n_rows[..., None])
        return np.asarray(means * n_rows[..., None])

    def _new_paths(self, horizon: int, n_paths: int, totals: bool) -> tuple[Floats, Ints]:
        """New counts from each last observation on, and the steps from there to the origin."""
        through = self._positions(horizon)
        if self.drawn is None:
            new = self.draw(horizon, n_paths, totals)
        else:
            new = self._bound(self.drawn, through - 1, through)
        if self.counts.nonnegative:
            new = self._due.gather(new) if self._due else new
            new = limit_sum(self._widened_paths(new, through, totals), self._room[..., None], 1)
        return self._below_top(new, np.ones_like(through)), self._lag

    def _positions(self, horizon: int) -> Ints:
        """From each last observation to the horizon, which repeats until all are as many."""
        steps = np.arange(1, self._lag.max() + horizon + 1)
        return np.asarray(self._last_obs + np.minimum(steps, self._lag + horizon))

    def _widened_paths(self, new: Floats, through: Ints, totals: bool) -> Floats:
        """Paths of consecutive steps whose values, or running totals, follow ``quantiles``."""
        values = new.cumsum(axis=1) if totals else new
        after = np.broadcast_to(self._last_obs, through.shape) if totals else through - 1
        ordered = np.sort(values, axis=-1)
        widened = self._widened(ordered.copy(), after, through, even_levels(new.shape[-1]))
        units = np.flatnonzero((widened != ordered).any(axis=(1, 2)))
        values = with_tails(values[units], ordered[units], widened[units])
        if totals:
            values = np.diff(np.maximum.accumulate(values, axis=1), axis=1, prepend=0.0)
        new[units] = values
        return new

    @cached_property
    def _last_rows(self) -> LastRows | None:
        return self.counts.last_rows and self.counts.last_rows.take(slice(None), self.origins)

    @cached_property
    def _interpretations(self) -> list[Interpretation]:
        interpretations = self._last_rows.interpretations if self._last_rows else ()
        return [
            interpretation
            for interpretation in interpretations
            if self.final or interpretation.stated
        ]

    @cached_property
    def _due(self) -> DueReports | None:
        if not (self.on_schedule and self._last_rows):
            return None
        return self._last_rows.due(self._last_obs, self._origins)

    @cached_property
    def _series(self) -> Ints:
        return np.tile(np.arange(len(self.counts.new))[:, None], (len(self.origins), 1))

    @cached_property
    def _origins(self) -> Ints:
        return np.repeat(self.origins, len(self.counts.new))[:, None]

    @cached_property
    def _last_obs(self) -> Ints:
        return np.asarray(self.counts.last_obs[self._series, self._origins])

    @cached_property
    def _lag(self) -> Ints:
        """The steps from each last observation to the origin."""
        return np.asarray(self._origins - self._last_obs)

    @cached_property
    def _room(self) -> Floats:
        return room(self.counts, self._series, self._last_obs)

    def _ceiling(self, through: Ints) -> Floats:
        ahead = self._rows_of_growth(through)
        return ceiling(self.counts, self._series, self._last_obs, self.max_growth, ahead)

    def _growth(self, through: Ints) -> Floats:
        ahead = self._rows_of_growth(through)
        return growth_allowed(self.counts, self._series, self._last_obs, self.max_growth, ahead)

    def _rows_of_growth(self, through: Ints) -> Ints:
        """A series that has long stopped reporting is not taken to have grown ever since."""
        is_stale = self._lag > self.counts.step.rows(STALE_DAYS)
        return np.where(is_stale, 0, through - self._last_obs)

    def _level(self) -> Floats:
        """What the forecast sums are added to: the last total, or nothing. (units, 1)."""
        if not self.cumulative:
            return np.zeros(self._series.shape)
        total = self.counts.total_at(self._series, self._last_obs)
        return np.maximum(total, 0.0) if self.counts.nonnegative else total

    def _spans(self, steps: Ints) -> tuple[Ints, Ints]:
        through = self._origins + steps
        after = np.broadcast_to(self._last_obs, through.shape) if self.cumulative else through - 1
        return after, through

    def _bound(self, sums: Floats, after: Ints, through: Ints) -> Floats:
        if not self.counts.nonnegative:
            return np.clip(sums, -LARGEST, LARGEST)
        most = np.minimum(self._ceiling(through) * (through - after), self._room)
        return np.clip(sums, 0.0, most[..., None])
