"""What the network's forecasts share, whichever release's weights made them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...engine._arrays import LARGEST_LOG, Bools, Floats, Ints, chunks
from ...engine._counts import Counts
from ...engine._limits import ceiling
from ...engine._streams import RandomStreams
from ...engine.intervals._copula import PathRequest, joined_paths
from ._reading import NetworkSettings
from ._table import LEVELS, MEDIAN, N_TERMS, to_levels

# Between the errors of the trained blocks and of those after them.
_CORRELATION = 0.7


@dataclass(frozen=True)
class TableForecast(ABC):
    """A ``SpanForecast`` whose point is its median, with a row of each array per task.

    It holds the network's output, so a saved one does not depend on a later release's weights.
    """

    counts: Counts
    settings: NetworkSettings
    anchors: Ints
    #: The series of the first task, which is not 0 in a part of a forecast.
    first_series: int = field(default=0, kw_only=True)

    def point(self, after: Ints, through: Ints) -> Floats:
        return self.quantiles(after, through, np.array([0.5]))[..., 0]

    def cut(self, through: Ints) -> Bools:
        last = self.point(through[:, None] - 1, through[:, None])[:, 0]
        bound, ahead = self.settings.max_growth, through - self.anchors
        return last > ceiling(self.counts, self._series, self.anchors, bound, ahead)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        sums, interpolation = np.empty((*after.shape, len(levels))), to_levels(levels)
        unit = self.counts.unit(self._series, self.anchors)[:, None, None]
        start, end = after - self.anchors[:, None], through - self.anchors[:, None]
        for rows in chunks(len(sums), after.shape[1] * max(N_TERMS, len(levels))):
            logs = self._logs(rows, start[rows], end[rows]) @ interpolation
            sums[rows] = unit[rows] * np.expm1(np.clip(logs, 0.0, LARGEST_LOG))
        return sums

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        steps, keys = through - self.anchors[:, None], self.counts.keys[self._series]
        dates = self.anchors + np.int64(self.counts.first_key)
        streams = RandomStreams.keyed(self.settings.seed, keys, dates, request.loadings)
        scores = self._scores(streams, int(steps.max()), request.for_scores().n_paths)
        scores = scores[np.arange(len(steps))[:, None], steps - 1]
        return joined_paths(self.quantiles, after, through, scores, request)

    @abstractmethod
    def take(self, tasks: slice) -> Self:
        """That of some whole places. There must be one origin."""

    @abstractmethod
    def _logs(self, rows: slice, after: Ints, through: Ints) -> Floats:
        """log(1 + cases) at the network's levels, for spans of rows counted from the anchor."""

    @abstractmethod
    def _scores(self, streams: RandomStreams, n_steps: int, n_paths: int) -> Floats:
        """Normal scores that hang together as a path's steps do: (tasks, steps, paths)."""

    def _with_rows(self, tasks: slice, arrays: Iterable[str]) -> Self:
        rows = {name: getattr(self, name)[tasks] for name in ("anchors", *arrays)}
        return replace(self, first_series=tasks.start, **rows)

    @property
    def _series(self) -> Ints:
        return (self.first_series + np.arange(len(self.anchors))) % len(self.counts.new)

    @property
    def _row_days(self) -> float:
        """A row's length in the network's time, in which a block is a week."""
        return 7 / self.counts.step.rows(7)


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
