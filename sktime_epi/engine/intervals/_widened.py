"""A forecast whose data are themselves uncertain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .._arrays import LARGEST_LOG, Bools, Floats, Ints
from .._bounded import SpanForecast
from ._copula import PathRequest, joined_paths

#: The levels of the data's own distribution at which the low and the high forecast are made.
SCENARIO_LEVELS = np.array([0.1, 0.9])
# A forecaster's own interval already allows for noise in the last rows, so only part of this is
# new.
_NEW_SHARE = 0.7
_MEDIAN = np.array([0.5])


@dataclass(frozen=True)
class WidenedForecast:
    """A ``SpanForecast``: the central forecast's error, and the independent one that its data add.

    The second is read from how far the ``scenarios``, on low and on high data, move the median.
    ``spread`` lends its relative spread to a central forecast that has none. Errors are those of
    log(``offsets`` + count), with an offset per task; with None they are plain differences.
    """

    central: SpanForecast
    scenarios: tuple[SpanForecast, ...]
    spread: SpanForecast | None
    offsets: Floats | None

    def point(self, after: Ints, through: Ints) -> Floats:
        return self.central.point(after, through)

    def cut(self, through: Ints) -> Bools:
        return self.central.cut(through)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        if not self.scenarios and self.spread is None:
            return self.central.quantiles(after, through, levels)
        median = self._scaled(self.central.quantiles(after, through, _MEDIAN))
        source = self.spread or self.central
        errors = self._scaled(source.quantiles(after, through, levels))
        errors -= self._scaled(source.quantiles(after, through, _MEDIAN))
        moves = [
            self._scaled(s.quantiles(after, through, _MEDIAN)) - median for s in self.scenarios
        ]
        down, up = (pick.reduce([0 * median, *moves]) for pick in (np.fmin, np.fmax))
        scores = ndtri(np.clip(levels, 1e-9, 1 - 1e-9)) / ndtri(SCENARIO_LEVELS[1])
        from_data = _NEW_SHARE * np.where(scores < 0, down, up) * scores
        values = median + np.sign(scores) * np.hypot(errors, from_data)
        if self.offsets is None:
            return np.asarray(values)
        return np.asarray(
            np.maximum(np.exp(np.minimum(values, LARGEST_LOG)) - self.offsets[:, None, None], 0.0)
        )

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        scores = (self.spread or self.central).paths(after, through, request.for_scores())
        nonnegative = self.offsets is not None
        return joined_paths(self.quantiles, after, through, scores, request, nonnegative)

    def take(self, tasks: slice) -> WidenedForecast:
        return WidenedForecast(
            self.central.take(tasks),
            tuple(scenario.take(tasks) for scenario in self.scenarios),
            self.spread and self.spread.take(tasks),
            None if self.offsets is None else self.offsets[tasks],
        )

    def _scaled(self, values: Floats) -> Floats:
        return values if self.offsets is None else np.log(values + self.offsets[:, None, None])
