"""What-if forecasts for the models that have a transmission rate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import FallbackWarning, name_some, warn
from .method_forecaster import MethodForecaster
from .reading import Levels


class TransmissionForecaster(MethodForecaster):
    """A forecaster whose method reads ``History.transmission_factors``."""

    def predict_scenario(
        self,
        fh: Any = None,
        transmission_change: float | Sequence[float] = 1.0,
        alpha: Levels = None,
    ) -> pd.DataFrame:
        """Quantiles of the forecast if the transmission rate changes after the cutoff.

        The fit and the calibration stay as they are.

        Parameters
        ----------
        fh : int, list or ForecastingHorizon, after the cutoff
        transmission_change : float or sequence of float, default=1
            The factor on beta: 0.7 if contacts fall by 30%. A sequence gives steps 1, 2, ... after
            the cutoff, and its last factor lasts.
        alpha : float or list of float, default=[0.05, 0.95]

        Returns
        -------
        pd.DataFrame
            Laid out as ``predict_quantiles`` is.
        """
        steps, levels = self._future_steps(fh, "predict_scenario"), self._levels(alpha)
        factors = np.atleast_1d(np.asarray(transmission_change))
        numeric = factors.ndim == 1 and factors.size and factors.dtype.kind in "iuf"
        if not numeric or not (np.isfinite(factors) & (factors >= 0)).all():
            raise ValueError(
                "transmission_change must be a factor of 0 or more, or a sequence of them, such as "
                f"0.7 for a fall of 30%; got {transmission_change!r}."
            )
        batch = self._batch
        if (unmoved := batch.runner.groups[batch.codes[0] != 0, 0]).size:
            warn(
                f"Series {name_some(map(self._panel.name, unmoved))} has the baseline's forecast, "
                "which has no transmission rate, so the scenario leaves it unchanged.",
                FallbackWarning,
            )
        forecast = self._bounded(batch.under(factors.astype(float)))
        return self._table(self._read(forecast, steps, np.array(levels)), steps, levels)
