"""The fitted members of a forecaster that learns, and their weights."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...engine._arrays import Floats, Ints
from ...engine._batch import Batch
from ...engine._bounded import SpanForecast
from ...engine._counts import Counts
from ...engine.intervals._blend import BlendedForecast
from ..network._forecast import NetworkForecast
from ..network._format_2 import EightWeekForecast
from ..pooled._forecast import PooledForecast
from ..pooled._pool import Pool
from ._format_2 import TwoReadings
from ._handover import HandedOver
from ._signals import Signals


@dataclass(frozen=True)
class Mixture:
    """A pool, the network and per-series methods, all at the same origins of the same counts.

    Attributes
    ----------
    batches : by name, with the baseline last. Only models saved in format 1 have others.
    weights : (members, tasks), for any pool, any network, and then each batch.
    codes : (origins, series); why only the baseline could forecast, else 0.
    drops : only in format 2, whose counts left out unfinished rows: per task, the last of those
        over what was to be expected, else 1.
    """

    pool: Pool | None
    batches: dict[str, Batch]
    weights: Floats
    codes: Ints
    network: NetworkForecast | EightWeekForecast | None = None
    signals: Signals | None = None
    drops: Floats | None = None

    @cached_property
    def forecast(self) -> SpanForecast:
        """The weighted mean of the members' quantiles, on the log scale.

        The network takes over the pool's weight as the horizon grows.
        """
        runner = self.batches["baseline"].runner
        members: list[SpanForecast] = []
        if self.pool is not None:
            members.append(
                PooledForecast.of(
                    self.pool, runner.counts, self.signals, self.origins, runner.max_growth
                )
            )
        if self.network is not None:
            members.append(self.network)
        blend = BlendedForecast((*members, *self.batches.values()), self.weights, "log_mean")
        if self.pool is None or not isinstance(self.network, NetworkForecast):
            return blend if self.drops is None else TwoReadings(blend, self.drops)
        without_pool = np.vstack([self.weights[0] + self.weights[1], self.weights[2:]])
        far = BlendedForecast(blend.members[1:], without_pool, "log_mean")
        return HandedOver(blend, far, self.network.anchors, runner.counts.step.rows(7))

    @property
    def origins(self) -> Ints:
        """The positions that the members forecast from."""
        return self.batches["baseline"].origins

    def advance(self, counts: Counts, signals: Signals | None, shift: int) -> Mixture:
        """Forecast from the end of newer counts, which begin ``shift`` rows earlier."""
        batches = {
            name: batch.advance(replace(batch.runner, counts=counts), shift)
            for name, batch in self.batches.items()
        }
        end = np.array([counts.new.shape[1] - 1])
        network = self.network and NetworkForecast.of(counts, signals, end, self.network.settings)
        return replace(self, batches=batches, network=network, signals=signals, drops=None)
