"""The forecaster that was trained on simulated epidemics."""

from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution

from .._params import number
from ..engine._arrays import Floats
from ..engine._counts import Counts
from ..engine.panel._panel import Panel
from ..methods.learned._mixture import Mixture
from ..methods.network._forecast import NetworkForecast
from ._base.learning import COURSE, USUAL_REVISION, Borrowed, LearningForecaster


class SimulationTrainedForecaster(LearningForecaster):
    """A small network that knows epidemics beforehand, from simulations alone.

    It needs four rows of history, and ``fit`` trains nothing. It reads the last year, up to ten
    earlier seasons, the last three weeks of days, the rest of the panel, the time of year, and
    leading signals: other columns of ``y``, or ``fit(y, X=X)``. It was trained for a year ahead.
    Its quantiles are its own under either setting of ``intervals``, which governs only a
    fallback's.

    Parameters
    ----------
    revision : float, default=0.06
        The share of its final value that the latest row typically still lacks. Use 0 for final
        data. For a ``kind`` other than counts, the default stands for 0.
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

    _ranges = {"revision": number(0, 0.9), "course": COURSE}
    _sweeps = True

    def __init__(
        self,
        *,
        revision: float = USUAL_REVISION,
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

    def _pool_shares(self, counts: Counts, n_columns: int, end: int, borrowed: Borrowed) -> Floats:
        return np.zeros(len(counts.new))

    def _estimates(self, mixture: Mixture, panel: Panel, counts: Counts) -> dict[str, Any]:
        network = mixture.network
        growth = network.growth if isinstance(network, NetworkForecast) else np.nan
        return {"growth": np.where(mixture.codes[0] == 0, growth, np.nan)}

    def search_space(self) -> dict[str, BaseDistribution]:
        return {"revision": FloatDistribution(0.0, 0.3)}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"revision": 0, "intervals": "model"}]
