"""The network's forecasts, in the form that a ``BoundedForecast`` reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import LARGEST_LOG, Bools, Floats, Ints, chunks
from ...engine._counts import Counts
from ...engine._kinds import TOPS
from ...engine._limits import before_top, ceiling
from ...engine._span_forecast import PathRequest, SpanForecast, joined_paths
from ...engine._stored import stored_as
from ...engine._streams import RandomStreams
from .._signals import Signals
from ._guides import COURSES, Guides
from ._layers import HORIZONS, expert_for
from ._odds import from_odds
from ._reading import NetworkSettings, read_panel
from ._recent import block_days
from ._scores import PER_BLOCK, PER_PATH, block_scores, day_noise
from ._table import LEVELS, MEDIAN, N_TERMS, Table, span_terms, to_levels

#: The rows that a series needs.
LEAST_ROWS = 4
# Between the errors of the trained blocks and of those after them.
_CORRELATION = 0.7
#: The days after which spans begin, and those on which they end.
Spans = tuple[Floats, Floats]


@stored_as("network output")
@dataclass(frozen=True)
class NetworkForecast(SpanForecast):
    """The network's output, with a row of each array per forecast unit.

    So a saved one does not depend on a later release's weights. Past the trained blocks, the last
    one's quantiles hold, and move with the usual seasons.
    """

    counts: Counts
    settings: NetworkSettings
    anchors: Ints
    outputs: Floats
    guides: Guides
    #: The series of the first unit, which is not 0 in a part of a forecast.
    first_series: int = 0

    @classmethod
    def of(
        cls, counts: Counts, signals: Signals | None, origins: Ints, settings: NetworkSettings
    ) -> NetworkForecast:
        """Forecast every series from each of these positions."""
        anchors = counts.fit_anchors(np.arange(len(counts.new)), origins[:, None])
        return cls(
            counts, settings, anchors.ravel(), *read_panel(counts, signals, anchors, settings)
        )

    def take(self, tasks: slice) -> NetworkForecast:
        rows = self.anchors[tasks], self.outputs[tasks], self.guides.take(tasks)
        return NetworkForecast(self.counts, self.settings, *rows, first_series=tasks.start)

    def cut(self, through: Ints) -> Bools:
        last = self.point(through[:, None] - 1, through[:, None])[:, 0]
        bound, ahead = self.settings.max_growth, through - self.anchors
        return last > ceiling(self.counts, self._series, self.anchors, bound, ahead)

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        steps, keys = through - self.anchors[:, None], self.counts.keys[self._series]
        dates = self.anchors + np.int64(self.counts.first_key)
        streams = RandomStreams.keyed(self.settings.seed, keys, dates, request.loadings)
        scores = self._scores(streams, int(steps.max()), request.for_scores().n_paths)
        scores = scores[np.arange(len(steps))[:, None], steps - 1]
        return joined_paths(self.quantiles, after, through, scores, request)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        sums, interpolation = np.empty((*after.shape, len(levels))), to_levels(levels)
        unit = self.counts.unit(self._series, self.anchors)[:, None, None]
        start, end = after - self.anchors[:, None], through - self.anchors[:, None]
        for rows in chunks(len(sums), after.shape[1] * max(N_TERMS, len(levels))):
            logs = self._logs(rows, start[rows], end[rows]) @ interpolation
            sums[rows] = unit[rows] * np.expm1(np.clip(logs, 0.0, LARGEST_LOG))
        counts = self.counts
        if counts.kind not in TOPS:
            return sums
        n_rows = np.maximum(through - after, 1)[..., None]
        shares = from_odds(sums / n_rows, counts.kind)
        series, anchors = self._series[:, None], self.anchors[:, None]
        return np.asarray(n_rows * before_top(counts, series, anchors, shares))

    @property
    def growth(self) -> Floats:
        """The median change of 1 + cases from the last block to the next, as a fraction."""
        start, block = np.zeros((len(self.anchors), 1)), self.counts.step.rows(7)
        ahead = np.expm1(np.maximum(self._read(slice(None), start, start + 7)[:, 0, MEDIAN], 0.0))
        per_row = self.counts.unit(self._series, self.anchors) / block
        last, ahead = (from_odds(per_row * v, self.counts.kind) for v in (self.guides.level, ahead))
        return np.asarray((per_row + ahead) / (per_row + last) - 1)

    def _logs(self, rows: slice, after: Ints, through: Ints) -> Floats:
        """log(1 + cases) at the network's levels, for spans of rows from the last observation."""
        start, end = after * self._row_days, through * self._row_days
        trained = 7 * self._trained_blocks
        # The table knows no span longer than a block that reaches past the trained ones.
        crosses = (end > trained) & (end - start > 7)
        if not crosses.any():
            return self._read(rows, start, end, trained)
        near = self._read(rows, np.minimum(start, trained), np.minimum(end, trained))
        far = self._at_last_rate(
            rows, np.maximum(start, trained), np.maximum(end, trained), trained
        )
        both = np.where(start[..., None] < trained, log_of_sum(near, far), far)
        return np.where(crosses[..., None], both, self._read(rows, start, end, trained))

    def _read(self, rows: slice, start: Floats, end: Floats, trained: float = np.inf) -> Floats:
        guides, excess = self.guides.take(rows), np.maximum(end - trained, 0)
        changes = self._log_changes(rows, (start, end), (start - excess, end - excess))
        reported = guides.reported_blocks(start, end)[..., None]
        unchanged = np.log1p(guides.level[:, None, None] * np.maximum(reported, 0.0))
        return np.where(reported > 1e-9, unchanged + changes, 0.0)

    def _at_last_rate(self, rows: slice, start: Floats, end: Floats, trained: float) -> Floats:
        """For spans after the trained blocks: so many blocks like the last of those."""
        guides, last = self.guides.take(rows), np.full(end.shape, float(trained))
        changes = self._log_changes(rows, (start, end), (last - 7, last))
        block = np.expm1(np.clip(np.log1p(guides.level[:, None, None]) + changes, 0, LARGEST_LOG))
        return np.asarray(np.log1p(block * guides.reported_blocks(start, end)[..., None].clip(0)))

    def _log_changes(self, rows: slice, spans: Spans, read_at: Spans) -> Floats:
        """Those of the table at ``read_at``, carried by the seasons to any spans that lie later."""
        table, guides = Table.of(self.outputs[rows]), self.guides.take(rows)
        terms = _terms_of_few(*read_at)
        expected, is_later = guides.log_changes(*spans), spans[1] > read_at[1]
        if not is_later.any():
            return np.asarray(table.log_changes(terms, expected))
        usual = guides.usual_change(expected)
        expected[..., COURSES] = guides.log_changes(*read_at)[..., COURSES]
        onward = self._seasonality(rows)[:, None] * (usual - guides.usual_change(expected))
        return np.asarray(table.log_changes(terms, expected) + onward[..., None])

    def _seasonality(self, rows: slice) -> Floats:
        """How far the trained blocks' medians follow the usual course: their slope on it."""
        guides = self.guides.take(rows)
        # The first blocks follow the present more than the season.
        ends = 7.0 * np.arange(self._trained_blocks // 4, self._trained_blocks + 1)
        each_block = np.broadcast_to(ends, (len(guides.level), len(ends)))
        expected = guides.log_changes(each_block - 7, each_block)
        changes = Table.of(self.outputs[rows]).log_changes(span_terms(ends - 7, ends), expected)
        usual = guides.usual_change(expected)
        usual -= usual.mean(axis=1, keepdims=True)
        slope = (changes[..., MEDIAN] * usual).sum(axis=1) / ((usual**2).sum(axis=1) + 1e-9)
        return np.asarray(np.clip(slope, 0.0, 1.0))

    @property
    def _series(self) -> Ints:
        return (self.first_series + np.arange(len(self.anchors))) % len(self.counts.new)

    @property
    def _row_days(self) -> float:
        """A row's length in the network's time, in which a block is a week."""
        return 7 / self.counts.step.rows(7)

    @property
    def _trained_blocks(self) -> int:
        days = block_days(self.counts.step)
        return HORIZONS[expert_for(days, self.settings.course, self.counts.measured)]

    def _scores(self, streams: RandomStreams, n_steps: int, n_paths: int) -> Floats:
        rows_per_block = self.counts.step.rows(7)
        n_blocks = -(-n_steps // rows_per_block) + 1
        dependence = Table.of(self.outputs).dependence_by_block(n_blocks)
        by_block = [streams.fork(i).normal(n_blocks, n_paths) for i in range(PER_BLOCK)]
        by_path = streams.fork(PER_BLOCK).normal(PER_PATH, n_paths).swapaxes(0, 1)[:, :, None]
        lasting, passing = block_scores(dependence, by_block, by_path)
        if rows_per_block == 1:
            return np.asarray(lasting + passing)[:, :n_steps]

        # What lasts runs in straight lines between the blocks' centres.
        own, kept = day_noise(dependence)
        scores, noise = streams.normal(n_steps, n_paths), np.zeros(())
        for step in range(n_steps):
            block, place = step // rows_per_block, max((step + 0.5) / rows_per_block - 0.5, 0)
            before, part = int(place), place % 1
            shared = (1 - part) * lasting[:, before] + part * lasting[:, before + 1]
            memory = kept[:, block] ** self._row_days * (step > 0)
            noise = memory * noise + np.sqrt(1 - memory**2) * scores[:, step]
            scores[:, step] = np.sqrt(1 - own[:, block]) * (shared + passing[:, block])
            scores[:, step] += np.sqrt(own[:, block]) * noise
        return scores


def _terms_of_few(after: Floats, through: Floats) -> Floats:
    """``span_terms``, worked out once for all the rows that have the first one's spans."""
    terms = span_terms(after[0], through[0])
    differs = ((after != after[0]) | (through != through[0])).any(axis=1)
    if differs.any():
        terms = np.tile(terms, (len(after), 1, 1))
        terms[differs] = span_terms(after[differs], through[differs])
    return terms


def log_of_sum(first: Floats, second: Floats) -> Floats:
    """Two parts of a span as one: their medians add up, and their errors partly cancel."""
    first, second = (np.clip(part, 0.0, LARGEST_LOG) for part in (first, second))
    medians = [np.expm1(part[..., MEDIAN, None]) for part in (first, second)]
    total = medians[0] + medians[1]
    one, other = (
        (median + 0.5) / (total + 1) * (part - part[..., MEDIAN, None])
        for median, part in zip(medians, (first, second), strict=True)
    )
    error = np.sqrt(one**2 + other**2 + 2 * _CORRELATION * one * other)
    return np.asarray(np.log1p(total) + np.sign(LEVELS - 0.5) * error)
