"""One forecaster at one origin, scored on calendar periods."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine._arrays import Floats, Ints
from ...engine.panel._panel import Panel
from ...forecasting._base.forecaster import BaseEpiForecaster
from ._job import Job, fallbacks


@dataclass(frozen=True)
class PeriodJob(Job):
    """``known`` holds the sums of ``fine``, which goes to the forecasters that can sum."""

    fine: Panel
    period: str

    def _forecast(self, places: Ints, fill: bool, lag: int) -> tuple[Floats, Any]:
        if not isinstance(self.forecaster, BaseEpiForecaster):
            summed = self.signals and self.signals.summed(self.period)
            return Job._forecast(replace(self, signals=summed), places, fill, lag)
        if self.forecaster._totals:
            raise ValueError("period sums new counts. Difference y, and pass cumulative=False.")
        part = self.fine.take(places)
        y = part.to_pandas()
        model = self.forecaster.clone().fit(y, self._X(places, y))
        levels, which = np.unique([0.5, *self.levels], return_inverse=True)
        sums = model.predict_period_sums(self.period, int(self.steps[-1]), levels).to_numpy()
        sums = sums.reshape(len(places), -1, len(part.columns), len(levels))
        return sums[:, self.steps - 1][..., which], fallbacks(model, part)
