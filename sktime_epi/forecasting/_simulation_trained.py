"""The forecaster that was trained on simulated epidemics."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution

from ..engine._arrays import Ints
from ..methods.network._forecast import LEAST_ROWS, NetworkForecast
from ..methods.network._run import NetworkSettings
from ._base.forecaster import BaseEpiForecaster
from ._base.inputs import COURSE, REVISION, FitData, seed_from


class SimulationTrainedForecaster(BaseEpiForecaster):
    """A small network that knows epidemics beforehand, from simulations alone.

    It needs four rows of history, and ``fit`` trains nothing. It reads the last year, up to ten
    earlier seasons, the last three weeks of days, the rest of the panel, the time of year, and
    leading signals: other columns of ``y``, or ``fit(y, X=X)``. It was trained for a year ahead.
    Its quantiles are its own, so ``intervals`` governs only a fallback's.

    Parameters
    ----------
    revision : float or None, default=None
        The share of its final value that the latest row typically still lacks: by default 0.06 of
        a count, and nothing of a measurement. Use 0 for final data.
    course : {"outbreak", "seasonal"} or None, default=None
        What a short series cannot say: that this is one introduction, which will end, or that the
        disease returns every year.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        ``growth``, the median forecast of the next week (or longer row) over the last, as a
        fraction; and ``fallback``.

    References
    ----------
    The idea is that of Mantis: Dudley et al. (2025), arXiv:2508.12260.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import SimulationTrainedForecaster
    >>> y = pd.Series([1, 2, 2, 4, 6, 9, 14, 20, 31, 45], pd.date_range("2024-03-01", periods=10))
    >>> bool(SimulationTrainedForecaster().fit(y).predict(fh=3).min() > 45)
    True
    """

    _ranges = {"revision": REVISION, "course": COURSE}
    _tags = {"capability:exogenous": True}
    _learns = _sweeps = True
    _model: NetworkForecast | None

    def __init__(
        self,
        *,
        revision: float | None = None,
        course: str | None = None,
        kind: str | None = None,
        clean: bool = True,
        cumulative: bool = False,
        initial_total: Any = 0,
        population: Any = None,
        intervals: str = "calibrated",
        max_growth: float | str | None = "auto",
        on_failure: str = "fallback",
        random_state: Any = None,
    ) -> None:
        self.revision = revision
        self.course = course
        super().__init__(
            kind=kind,
            clean=clean,
            cumulative=cumulative,
            initial_total=initial_total,
            population=population,
            intervals=intervals,
            max_growth=max_growth,
            on_failure=on_failure,
            random_state=random_state,
        )

    def _least_rows(self, data: FitData) -> int:
        return LEAST_ROWS

    def _fit_model(self, data: FitData, origins: Ints) -> tuple[NetworkForecast | None, Ints]:
        codes = self._obstacles(data, origins)
        return None if codes.all() else self._network_at(data, origins), codes

    def _moved_model(self, data: FitData, shift: int) -> NetworkForecast:
        return self._network_at(data, np.array([data.last]))

    def _network_at(self, data: FitData, origins: Ints) -> NetworkForecast:
        n_columns, seed = len(data.panel.columns), seed_from(self.random_state)
        settings = NetworkSettings(n_columns, self._revision, self.max_growth, seed, self.course)
        signals = data.leading_signals(self.cumulative)
        return NetworkForecast.of(data.counts, signals, origins, settings)

    def _estimates(self, data: FitData) -> dict[str, Any]:
        growth = np.nan if self._model is None else self._model.growth
        return {"growth": np.where(self._codes == 0, growth, np.nan)}

    def _without_effect(self, data: FitData, codes: Ints) -> Iterator[str]:
        yield from super()._without_effect(data, codes)
        if self.intervals == "model" and not codes.any():
            yield "intervals='model' has no effect, since the network gives its own quantiles."

    def search_space(self) -> dict[str, BaseDistribution]:
        return {"revision": FloatDistribution(0.0, 0.3)}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"revision": 0, "max_growth": 5}]
