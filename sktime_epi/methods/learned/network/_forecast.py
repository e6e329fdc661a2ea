"""The network's forecasts, in the form that a ``BoundedForecast`` reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ....engine._arrays import Bools, Floats, Ints, chunks
from ....engine._counts import Counts
from ....engine._limits import MaxGrowth, ceiling
from ....engine._streams import RandomStreams
from ....engine.intervals._copula import LEAST_PATHS, joined_paths
from .._signals import Signals
from ._layers import HORIZON_DAYS, LEVELS, MEDIAN, N_TERMS, log_changes, span_terms
from ._reading import read_panel

#: The rows that a series needs.
LEAST_ROWS = 4
_LARGEST_LOG = 200.0
# Past the trained weeks, the last week's growth shrinks by this factor each week.
_DAMPING = 0.75
# And a seasonal series returns to its usual course, most of the way in so many days.
_RETURN_DAYS = 35
# Between the errors of the trained weeks and of those after them.
_CORRELATION = 0.7
# Of the first step's variance, this share is the noise of a report, which does not last.
_PASSING_SHARE = 0.6


@dataclass(frozen=True)
class NetworkSettings:
    """The panel's number of variables, and the forecaster's parameters."""

    n_columns: int
    revision: float
    max_growth: MaxGrowth
    seed: int


@dataclass(frozen=True)
class NetworkForecast:
    """A ``SpanForecast`` whose point is its median, with a row of each array per task.

    It holds the network's output, so a saved one does not depend on a later release's weights.

    Attributes
    ----------
    level : the cases of the last block, net of any yearly cycle.
    factors : the weekday's or month's factor on each of the next rows, which then repeat.
    course, seasonality : from ``yearly_course``.
    """

    counts: Counts
    settings: NetworkSettings
    anchors: Ints
    tables: Floats
    level: Floats
    factors: Floats
    course: Floats
    seasonality: Floats

    @classmethod
    def of(
        cls, counts: Counts, signals: Signals | None, origins: Ints, settings: NetworkSettings
    ) -> NetworkForecast:
        """Forecast every series from each of these positions."""
        anchors = counts.fit_anchors(np.arange(len(counts.new)), origins[:, None])
        read = read_panel(counts, signals, anchors, settings.n_columns, settings.revision)
        return cls(counts, settings, anchors.ravel(), **read)

    def point(self, after: Ints, through: Ints) -> Floats:
        return self.quantiles(after, through, np.array([0.5]))[..., 0]

    def cut(self, through: Ints) -> Bools:
        last = self.point(through[:, None] - 1, through[:, None])[:, 0]
        bound, ahead = self.settings.max_growth, through - self.anchors
        return last > ceiling(self.counts, self._series, self.anchors, bound, ahead)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        sums, to_levels = np.empty((*after.shape, len(levels))), _interpolation(levels)
        unit = self.counts.unit(self._series, self.anchors)[:, None, None]
        start, end = after - self.anchors[:, None], through - self.anchors[:, None]
        for rows in chunks(len(sums), after.shape[1] * max(N_TERMS, len(levels))):
            logs = self._logs(rows, start[rows], end[rows]) @ to_levels
            sums[rows] = unit[rows] * np.expm1(np.clip(logs, 0.0, _LARGEST_LOG))
        return sums

    def paths(self, after: Ints, through: Ints, n_paths: int, totals: bool) -> Floats:
        """Steps hang together as a random walk in growth does, under the noise of each report."""
        steps, size = through - self.anchors[:, None], max(n_paths, LEAST_PATHS)
        dates = self.anchors + np.int64(self.counts.first_key)
        streams = RandomStreams.keyed(self.settings.seed, self.counts.keys[self._series], dates)
        ahead = np.arange(1, steps.max() + 1)
        shocks = streams.normal(len(ahead), size) / np.sqrt(ahead)[:, None]
        walk = shocks.cumsum(axis=1) / np.sqrt(np.cumsum(1 / ahead))[:, None]
        each_step = np.broadcast_to(ahead, (len(steps), len(ahead)))
        logs = self._logs(slice(None), each_step - 1, each_step)
        width = np.maximum(logs[..., MEDIAN + 2] - logs[..., MEDIAN - 2], 1e-9)
        narrowest = width[:, :7].min(axis=1, keepdims=True)
        passing = _PASSING_SHARE * np.minimum(narrowest / width, 1)[..., None] ** 2
        noise = streams.fork(0).normal(len(ahead), size)
        scores = np.sqrt(1 - passing) * walk + np.sqrt(passing) * noise
        scores = np.take_along_axis(scores, steps[..., None] - 1, axis=1)
        return joined_paths(self.quantiles, after, through, scores, totals)[..., :n_paths]

    @property
    def growth(self) -> Floats:
        """The median change of 1 + cases from the last block to the next, as a fraction."""
        changes = log_changes(self.tables, span_terms(np.zeros(1), np.full(1, 7)))
        return np.asarray(np.expm1(changes[:, 0, MEDIAN]))

    @property
    def _series(self) -> Ints:
        return np.arange(len(self.anchors)) % len(self.counts.new)

    @property
    def _row_days(self) -> float:
        """A row's length in the network's time, in which a block is a week."""
        return 7 / self.counts.step.rows(7)

    def _logs(self, rows: slice, after: Ints, through: Ints) -> Floats:
        """log(1 + cases) at the network's levels, for spans counted from the anchor."""
        trained = round(HORIZON_DAYS / self._row_days)
        if through.max() <= trained:
            return self._within(rows, after, through)
        near = self._within(rows, np.minimum(after, trained), np.minimum(through, trained))
        far = self._beyond(rows, np.maximum(after, trained), np.maximum(through, trained))
        both = _log_of_sum(np.clip(near, 0.0, _LARGEST_LOG), np.clip(far, 0.0, _LARGEST_LOG))
        return np.select(
            [through[..., None] <= trained, after[..., None] >= trained], [near, far], both
        )

    def _within(self, rows: slice, after: Ints, through: Ints) -> Floats:
        alike = (after == after[0]).all() and (through == through[0]).all()
        spans = (after[0], through[0]) if alike else (after, through)
        changes = log_changes(self.tables[rows], span_terms(*(s * self._row_days for s in spans)))
        return self._from_changes(rows, after, through, changes)

    def _beyond(self, rows: slice, after: Ints, through: Ints) -> Floats:
        """The last trained week fades into any yearly course, and spreads as a random walk."""
        ends = np.array([HORIZON_DAYS - 7, HORIZON_DAYS])
        before, last = np.moveaxis(log_changes(self.tables[rows], span_terms(ends - 7, ends)), 1, 0)
        growth, median = (last - before)[:, None, MEDIAN, None], last[:, None, MEDIAN, None]
        last_centre = HORIZON_DAYS - 3.5
        centre = ((after + through) / 2 * self._row_days)[..., None]
        carried = _DAMPING * (1 - _DAMPING ** ((centre - last_centre) / 7)) / (1 - _DAMPING)
        spread = (last[:, None] - median) * np.sqrt(centre / last_centre)
        fading = median + growth * carried
        returned = (
            -np.expm1((last_centre - centre) / _RETURN_DAYS) * self.seasonality[rows, None, None]
        )
        usual = self._usual(rows, after, through)[..., None]
        return self._from_changes(
            rows, after, through, fading + returned * (usual - fading) + spread
        )

    def _usual(self, rows: slice, after: Ints, through: Ints) -> Floats:
        """The log of the yearly course's mean over each span."""
        start, end = after * self._row_days / 7, np.maximum(through, after + 1) * self._row_days / 7
        weeks = np.exp(self.course[rows])
        return np.asarray(
            np.log((_sum_until(weeks, end) - _sum_until(weeks, start)) / (end - start))
        )

    def _from_changes(self, rows: slice, after: Ints, through: Ints, changes: Floats) -> Floats:
        start, end = (_sum_until(self.factors[rows], steps) for steps in (after, through))
        share = (end - start)[..., None] / self.counts.step.rows(7)
        reports = share > 1e-9
        return np.where(reports, np.log1p(self.level[rows, None, None] * share) + changes, 0.0)


def _sum_until(cycle: Floats, steps: Floats) -> Floats:
    """The sum of each row's repeating values over so many steps, which may end within one."""
    running = np.pad(cycle.cumsum(axis=1), ((0, 0), (1, 0)))
    turns, rest = np.divmod(steps, cycle.shape[1])
    whole = rest.astype(int)
    within = np.take_along_axis(running, whole, 1) + (rest - whole) * np.take_along_axis(
        cycle, whole, 1
    )
    return np.asarray(turns * running[:, -1:] + within)


def _log_of_sum(first: Floats, second: Floats) -> Floats:
    """Two parts of a span as one: their medians add up, and their errors partly cancel."""
    medians = [np.expm1(part[..., MEDIAN, None]) for part in (first, second)]
    total = medians[0] + medians[1]
    one, other = (
        (median + 0.5) / (total + 1) * (part - part[..., MEDIAN, None])
        for median, part in zip(medians, (first, second), strict=True)
    )
    error = np.sqrt(one**2 + other**2 + 2 * _CORRELATION * one * other)
    return np.asarray(np.log1p(total) + np.sign(LEVELS - 0.5) * error)


def _interpolation(levels: Floats) -> Floats:
    """(the network's levels, these): straight lines in normal scores, carried on into the tails."""
    known, wanted = ndtri(LEVELS), ndtri(np.clip(levels, 1e-9, 1 - 1e-9))
    below = np.clip(known.searchsorted(wanted) - 1, 0, len(known) - 2)
    part = (wanted - known[below]) / (known[below + 1] - known[below])
    matrix, columns = np.zeros((len(known), len(wanted))), np.arange(len(wanted))
    matrix[below, columns], matrix[below + 1, columns] = 1 - part, part
    return matrix
