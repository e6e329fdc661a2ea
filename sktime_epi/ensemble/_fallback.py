"""The baseline forecasts wherever a model cannot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..engine._arrays import Bools, Floats, Ints
from ..engine._counts import Counts
from ..engine._limits import MaxGrowth
from ..engine._span_forecast import PathRequest, SpanForecast
from ..engine.per_series._batch import Batch, baseline_on_panel


@dataclass(frozen=True)
class WithFallback(SpanForecast):
    """A model's forecast, with the baseline's for the ``failed`` units and in place of any NaN.

    The model may be None if all have failed.
    """

    model: SpanForecast | None
    failed: Bools
    counts: Counts
    origins: Ints
    max_growth: MaxGrowth
    seed: int
    calibrate: bool

    def point(self, after: Ints, through: Ints) -> Floats:
        return self._filled(lambda forecast: forecast.point(after, through))

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        return self._filled(lambda forecast: forecast.quantiles(after, through, levels))

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        return self._filled(lambda forecast: forecast.paths(after, through, request))

    def cut(self, through: Ints) -> Bools:
        if self.model is None or self.failed.all():
            return super().cut(through)
        return np.asarray(self.model.cut(through) & ~self.failed)

    def take(self, units: slice) -> WithFallback:
        model, counts = self.model and self.model.take(units), self.counts.take(units)
        return replace(self, model=model, failed=self.failed[units], counts=counts)

    def _filled(self, read: Callable[[SpanForecast], Floats]) -> Floats:
        if self.model is None or self.failed.all():
            return read(self._baseline)
        values = read(self.model)
        if self.failed.any():
            values[self.failed] = read(self._baseline)[self.failed]
        # Another package's forecaster may fail only when it is asked.
        if (lacking := np.isnan(values)).any():
            values[lacking] = read(replace(self, failed=np.ones_like(self.failed)))[lacking]
        return values

    @cached_property
    def _baseline(self) -> Batch:
        panel_method = baseline_on_panel(self.counts, self.max_growth, self.seed)
        return Batch.fit(panel_method, self.origins, self.failed, calibrate=self.calibrate)
