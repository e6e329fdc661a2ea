"""A pool's forecasts, in the form that a ``BoundedForecast`` reads."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...engine._arrays import LARGEST_LOG, Bools, Floats, Ints, chunks, rows_within
from ...engine._counts import Counts
from ...engine._limits import MaxGrowth, ceiling
from ...engine._streams import RandomStreams
from ...engine.intervals._copula import PathRequest, joined_paths
from ..learned._signals import Signals
from ._model import Model
from ._pool import Pool, signals_for
from ._situations import Situations, describe

_MEDIAN = np.array([0.5])
_CELLS_PER_TASK = 2000
# A little of a random walk parts the paths that follow the same analogue. The squares sum to 1.
_ANALOGUE_PART, _WALK_PART = 0.95, 0.31
_BLOCKS_COMPARED = 3


@dataclass(frozen=True)
class _Variable:
    """One variable's model, its series' situations, their analogues, and their tasks."""

    model: Model
    now: Situations
    analogues: Ints
    tasks: Ints

    def take(self, tasks: slice) -> _Variable:
        rows = rows_within(self.tasks, tasks)
        some = self.now.take(rows), self.analogues[rows], self.tasks[rows] - tasks.start
        return _Variable(self.model, *some)

    def by_outcome(self) -> Ints:
        """The analogues from the lowest future to the highest, so like draws pick like ones."""
        analogues, block = self.analogues[:, 0], self.now.profile.shape[1]
        outcomes = np.nan_to_num(self.model.outcomes(0, _BLOCKS_COMPARED * block))[analogues]
        return np.take_along_axis(analogues, np.argsort(outcomes, axis=1, kind="stable"), axis=1)


@dataclass(frozen=True)
class PooledForecast:
    """A ``SpanForecast``. Its point is its median."""

    counts: Counts
    parts: tuple[_Variable, ...]
    max_growth: MaxGrowth
    seed: int

    @classmethod
    def of(
        cls,
        pool: Pool,
        counts: Counts,
        signals: Signals | None,
        origins: Ints,
        max_growth: MaxGrowth,
    ) -> PooledForecast:
        """Forecast every series from these positions of the fitted counts, or of newer ones."""
        parts = []
        read = pool.signal_columns or [()] * len(pool.models)
        for model, layout, columns in zip(pool.models, pool.layouts, read, strict=True):
            now = describe(
                counts, layout, origins, pool.features, signals_for(counts, signals, columns)
            )
            tasks = np.tile(np.arange(len(origins)), len(layout)) * len(counts.new) + now.series
            batches = chunks(len(tasks), _CELLS_PER_TASK)
            found = np.concatenate(
                [model.analogues(now.take(np.arange(len(tasks))[rows])) for rows in batches]
            )
            parts.append(_Variable(model, now, found.astype(np.int32), tasks))
        return cls(counts, tuple(parts), max_growth, pool.seed)

    def point(self, after: Ints, through: Ints) -> Floats:
        return self.quantiles(after, through, _MEDIAN)[..., 0]

    def cut(self, through: Ints) -> Bools:
        cut = np.zeros(len(through), bool)
        last = self.point(through[:, None] - 1, through[:, None])[:, 0]
        for part in self.parts:
            now, ahead = part.now, through[part.tasks] - part.now.anchors
            most = ceiling(self.counts, now.series, now.anchors, self.max_growth, ahead)
            cut[part.tasks] = last[part.tasks] > most
        return cut

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        sums = np.empty((*after.shape, len(levels)))
        for part in self.parts:
            anchors = part.now.anchors[:, None]
            start, end = after[part.tasks] - anchors, through[part.tasks] - anchors
            base = int(end.max()) + 1
            keys = start * base + end
            for key in np.unique(keys):
                rows, at = np.nonzero(keys == key)
                now, span = part.now.take(rows), divmod(int(key), base)
                change = part.model.changes(now, part.analogues[rows], *span, levels)
                unchanged = np.log1p(now.unchanged(*span))[:, None]
                cases = np.expm1(np.clip(unchanged + change, 0.0, LARGEST_LOG))
                sums[part.tasks[rows], at] = now.unit[:, None] * cases
        return sums

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        for_scores = request.for_scores()
        scores = np.empty((*after.shape, for_scores.n_paths))
        for part in self.parts:
            steps = through[part.tasks] - part.now.anchors[:, None]
            scores[part.tasks] = self._scores(part, steps, for_scores.take(part.tasks))
        return joined_paths(self.quantiles, after, through, scores, request)

    def take(self, tasks: slice) -> PooledForecast:
        return replace(self, parts=tuple(part.take(tasks) for part in self.parts))

    def _scores(self, part: _Variable, steps: Ints, request: PathRequest) -> Floats:
        """Each path follows an analogue's future, and a random walk where that is not known."""
        labels, dates = (
            self.counts.keys[part.now.series],
            part.now.anchors + np.int64(self.counts.first_key),
        )
        streams = RandomStreams.keyed(self.seed, labels, dates, request.loadings)
        horizon, n_paths = int(steps.max()), request.n_paths
        walk = (
            streams.normal(horizon, n_paths).cumsum(axis=1)
            / np.sqrt(np.arange(1, horizon + 1))[:, None]
        )
        if part.analogues.size:
            pick = (streams.fork(0).uniform(1, n_paths)[:, 0] * part.analogues.shape[-1]).astype(
                int
            )
            analogues = part.analogues[:, 0] if request.loadings is None else part.by_outcome()
            followed = np.take_along_axis(analogues, pick, axis=1)
            for step in range(horizon):
                future = np.ma.masked_invalid(part.model.outcomes(step, step + 1)[followed])
                centred = future - future.mean(axis=1, keepdims=True)
                standard = (centred / (centred.std(axis=1, keepdims=True) + 1e-12)).filled(np.nan)
                mixed = _ANALOGUE_PART * standard + _WALK_PART * walk[:, step]
                walk[:, step] = np.where(np.isnan(mixed), walk[:, step], mixed)
        return np.take_along_axis(walk, steps[..., None] - 1, axis=1)
