"""The fitted members of a forecaster that learns, and their weights."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ...engine._arrays import Floats, Ints
from ...engine._batch import Batch
from ...engine._counts import Counts
from ...engine.intervals._blend import Blend
from .pooled._forecast import PooledForecast
from .pooled._pool import Pool


@dataclass(frozen=True)
class Mixture:
    """A pool and per-series methods, all at the same origins of the same counts.

    Attributes
    ----------
    batches : by name; the baseline is last.
    weights : (members, tasks), for the pool and then each batch.
    codes : (origins, series); why only the baseline could forecast, else 0.
    """

    pool: Pool
    batches: dict[str, Batch]
    weights: Floats
    codes: Ints

    @cached_property
    def forecast(self) -> Blend:
        """The weighted mean of the members' quantiles, on the log scale."""
        baseline = self.batches["baseline"]
        counts, max_growth = baseline.runner.counts, baseline.runner.max_growth
        pooled = PooledForecast.of(self.pool, counts, baseline.origins, max_growth)
        return Blend((pooled, *self.batches.values()), self.weights, "log_mean")

    @property
    def origins(self) -> Ints:
        """The positions that the members forecast from."""
        return self.batches["baseline"].origins

    def advance(self, counts: Counts, shift: int) -> Mixture:
        """Forecast from the end of newer counts, which begin ``shift`` rows earlier."""
        batches = {
            name: batch.advance(replace(batch.runner, counts=counts), shift)
            for name, batch in self.batches.items()
        }
        return replace(self, batches=batches)
