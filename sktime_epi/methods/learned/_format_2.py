"""How Auto allowed for unfinished rows in format 2. Only those saved then forecast this way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Bools, Floats, Ints
from ...engine._bounded import SpanForecast
from ...engine.intervals._blend import combine
from ...engine.intervals._copula import PathRequest, even_levels, joined_paths

_ATOMS = 400
_CHANCE_OF_REAL_DROP = 0.25
# A real drop may deepen or ease: from the lowest level to the highest, it is taken to these powers.
_DEPTHS = (1.25, 0.8)


@dataclass(frozen=True)
class TwoReadings:
    """A ``SpanForecast`` that mixes a forecast with the same times each task's factor in ``drops``.

    The first takes low last rows as unfinished, and the second as a real drop that lasts.
    """

    likelier: SpanForecast
    drops: Floats

    @property
    def doubtful(self) -> Bools:
        """The tasks that have two readings."""
        return self.drops < 1

    def point(self, after: Ints, through: Ints) -> Floats:
        return self.quantiles(after, through, np.array([0.5]))[..., 0]

    def cut(self, through: Ints) -> Bools:
        return self.likelier.cut(through)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        quantiles = self.likelier.quantiles(after, through, levels)
        usual = self.likelier.quantiles(after, through, even_levels(_ATOMS))[self.doubtful]
        depth = np.interp(even_levels(_ATOMS), [0, 1], _DEPTHS)
        atoms = np.array([usual, usual * self.drops[self.doubtful, None, None] ** depth])
        weights = np.array([1 - _CHANCE_OF_REAL_DROP, _CHANCE_OF_REAL_DROP])[:, None, None, None]
        quantiles[self.doubtful] = combine(atoms, weights, "linear_pool", levels)
        return quantiles

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        scores = self.likelier.paths(after, through, request.for_scores())
        # A path keeps to one reading, and the other is the lower.
        size = scores.shape[-1]
        keeps_low = np.diff(np.floor(np.arange(size + 1) * _CHANCE_OF_REAL_DROP)) > 0
        scores[self.doubtful] -= keeps_low * (scores[self.doubtful].max(axis=-1, keepdims=True) + 1)
        return joined_paths(self.quantiles, after, through, scores, request)

    def take(self, tasks: slice) -> TwoReadings:
        return TwoReadings(self.likelier.take(tasks), self.drops[tasks])
