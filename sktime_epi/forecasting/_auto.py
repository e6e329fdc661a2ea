"""The forecaster that needs no settings."""

from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution

from .._params import BOOLEAN, NONE, integer, number
from ..data._calendar import Calendar
from ..engine._arrays import Bools, Floats
from ..engine._counts import Counts
from ..engine._method import Method
from ..methods.learned.pooled._pool import Settings
from ..methods.reporting._cleaning import DUMP_RATIO, Artefacts, missed_reports
from ._age_of_infection import AgeOfInfectionForecaster
from ._base.learning import LearningForecaster
from ._baseline import BaselineForecaster
from ._holt_winters import HoltWintersForecaster
from ._pooled import PooledQuantileForecaster

# Weights beside the pooled model's 1. With little to learn from, Holt-Winters and the baseline
# hedge it; on daily data, Holt-Winters and the age of infection add their view of the last days.
_SCARCE_WEIGHT, _FEW_EXAMPLES = 20.0, 10.0
_DAILY_WEIGHT = 0.08


class AutoEpiForecaster(LearningForecaster):
    """Cleaning, the pooled model and the per-series methods that help it, combined.

    Corrections, backlog dumps and missed reports are kept out of the fits. The members' calibrated
    quantiles are averaged on the log scale, and the pooled model counts for more the more it has to
    learn from, so give it every place you have, and any leading signal as another column.

    Parameters
    ----------
    method_weight : float or None, default=None
        The share of the per-series methods. By default it falls as the panel grows.
    clean : bool, default=True
        Whether to keep backlog dumps and missed reports out of the fits.
    revision : float, default=0.06
        The share of its final value that the latest row typically still lacks. Use 0 for final
        data.
    n_estimators : int or None, default=None
        The trees of each of the pooled model's forests: by default 30 to 120, by the panel's size.
    cumulative, initial_total, population, intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        Each member's weight, the pooled model's estimates, ``n_cleaned`` and ``fallback``.

    Examples
    --------
    >>> from sktime_epi import AutoEpiForecaster, load_saint_petersburg
    >>> model = AutoEpiForecaster(random_state=0).fit(load_saint_petersburg())
    >>> bool(180 < model.predict(fh=7).mean() < 260)
    True
    """

    _ranges = {
        "method_weight": NONE | number(0, 0.99),
        "clean": BOOLEAN,
        "revision": number(0, 0.9),
        "n_estimators": NONE | integer(1),
    }

    def __init__(
        self,
        *,
        method_weight: float | None = None,
        clean: bool = True,
        revision: float = 0.06,
        n_estimators: int | None = None,
        cumulative: bool = False,
        initial_total: Any = 0,
        population: Any = None,
        intervals: str = "calibrated",
        max_growth: float | None = 10,
        on_failure: str = "fallback",
        random_state: Any = None,
    ) -> None:
        self.method_weight = method_weight
        self.clean = clean
        self.revision = revision
        self.n_estimators = n_estimators
        super().__init__(
            cumulative=cumulative,
            initial_total=initial_total,
            population=population,
            intervals=intervals,
            max_growth=max_growth,
            on_failure=on_failure,
            random_state=random_state,
        )

    def _settings(self, counts: Counts) -> Settings:
        shared = {k: getattr(self, k) for k in ("n_estimators", "revision", "random_state")}
        return PooledQuantileForecaster(**shared)._settings(counts)

    def _cleaned(self, counts: Counts) -> Counts:
        return counts.without(self._doubtful(counts))

    def _doubtful(self, counts: Counts) -> Bools:
        if not self.clean:
            return np.zeros(counts.new.shape, bool)
        window = counts.step.pick(None, 14, 8)
        dumps = Artefacts.find(counts.new, counts.units, window, DUMP_RATIO, 0).dump
        return dumps | missed_reports(counts.new, counts.units, counts.step.season)

    def _methods(self, counts: Counts, evidence: Floats) -> dict[str, tuple[Method, Floats]]:
        scarce = _SCARCE_WEIGHT / (evidence + _FEW_EXAMPLES)
        daily = np.full(len(evidence), _DAILY_WEIGHT if counts.step.rows(7) > 1 else 0.0)
        members: dict[str, tuple[Any, Floats]] = {
            "holt_winters": (HoltWintersForecaster(), scarce + daily),
            "age_of_infection": (AgeOfInfectionForecaster(), daily),
            "baseline": (BaselineForecaster(), scarce),
        }
        scale: Floats | float = 1.0
        if self.method_weight is not None:
            scale = self.method_weight / (1 - self.method_weight) / (2 * (scarce + daily))
        return {
            name: (member._method(counts.step, Calendar(0)), scale * weight)
            for name, (member, weight) in members.items()
            if weight.any()
        }

    def _more_estimates(self, counts: Counts) -> dict[str, Any]:
        return {"n_cleaned": (self._doubtful(counts) | counts.corrections).sum(axis=1)}

    def search_space(self) -> dict[str, BaseDistribution]:
        return {
            "method_weight": FloatDistribution(0.0, 0.9),
            "revision": FloatDistribution(0.0, 0.2),
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"n_estimators": 1, "method_weight": 0}, {"n_estimators": 1, "intervals": "model"}]
