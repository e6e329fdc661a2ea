"""The pooled quantile forecaster."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from .._params import BOOLEAN, NONE, integer, number
from ..diagnosis._diagnosis import Diagnosis
from ..engine._arrays import Floats, Ints
from ..engine.panel._panel import Panel
from ..methods.pooled._forecast import PooledForecast, calibrated
from ..methods.pooled._global_model import Borrowed, GlobalModel, Settings, least_length
from ._base.checks import Checks
from ._base.estimator import next_row
from ._base.forecaster import BaseEpiForecaster
from ._base.inputs import REVISION, FitData, diagnosed, seed_from

# In-sample forecasts come from a model that is fitted again whenever the data have grown so much.
_REFIT_GROWTH = 1.5


class PretrainingMixin(BaseEpiForecaster):
    """For a forecaster with a pooled model, which can learn from other panels too."""

    _tags = {"capability:pretrain": True, "capability:exogenous": True}
    _learns = True

    def _pretrain(self, y: pd.DataFrame, X: Any = None, fh: Any = None) -> Self:
        panel = Panel.from_pandas(y)
        Checks(panel, self._diagnose_other(panel), self._totals).report()
        self.pretrained_panels_ = (*getattr(self, "pretrained_panels_", ()), panel)
        return self

    def _diagnose_other(self, panel: Panel, origins: Ints | None = None) -> Diagnosis:
        return diagnosed(panel, origins, kind=self._kind, cumulative=self._totals)

    def _borrowed(self, data: FitData) -> Borrowed:
        """The pretraining panels, each with its number of columns."""
        borrowed = []
        for other in getattr(self, "pretrained_panels_", ()):
            its_step, own_step = (panel.step.days or 1 for panel in (other, data.panel))
            if round(its_step) != round(own_step):
                raise ValueError(
                    f"The pretraining panel has a step of {its_step:g} days, and y one of "
                    f"{own_step:g}. Sum the finer one to the other's step."
                )
            # Only its rows up to the cutoff are read, so none may be judged by later ones.
            counts = self._diagnose_other(other, np.zeros(1, int)).counts
            counts = replace(counts, last_rows=None, step=data.counts.step)
            borrowed.append((counts, len(other.columns)))
        return tuple(borrowed)


class PooledQuantileForecaster(PretrainingMixin):
    """One model of growth, learned from all series and all past weeks of a panel.

    The target is the change in log(1 + count). Its quantiles average a quantile regression forest
    and a robust ridge regression with forest quantiles of its errors. With few samples they lean
    on damped growth with a wide spread. ``pretrain(panel)`` adds the history of another signal, up
    to the cutoff. ``intervals="calibrated"`` widens the spread by the errors of a second fit that
    did not see the last eight weeks. ``fit(y, X=X)`` takes leading signals in any unit, indexed as
    ``y`` is or by date alone.

    Parameters
    ----------
    n_estimators : int or None, default=None
        The trees of each forest: by default one for every 20 samples, from 30 to 120.
    min_samples_leaf : int, default=25
    linear_weight : float, default=0.7
        The ridge regression's share.
    half_life : float, default=104
        The age, in weeks, at which a training sample's weight has halved.
    revision : float or None, default=None
        The share of its final value that the latest row typically still lacks: by default 0.06 of
        a count, and nothing of a measurement. Use 0 for final data.
    leading : bool, default=True
        Whether up to three other columns of ``y`` act as leading signals, as cases do for deaths.
    seasonal : bool or None, default=None
        Whether the time of year is a feature: by default, given 380 days of dates.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        ``n_examples`` (independent ones), the factor on the ``spread``, ``seasonal`` and
        ``fallback``.

    References
    ----------
    Meinshausen, N. (2006). Quantile regression forests. Journal of Machine Learning Research, 7.

    Examples
    --------
    >>> from sktime_epi import PooledQuantileForecaster, make_outbreaks
    >>> model = PooledQuantileForecaster(n_estimators=10).fit(make_outbreaks(n_locations=3))
    >>> model.predict_interval(fh=7).shape
    (21, 2)
    """

    _model: PooledForecast
    #: The share of its default trees that it grows, which is less as a member of Auto.
    _share_of_trees = 1.0
    _ranges = {
        "n_estimators": NONE | integer(1),
        "min_samples_leaf": integer(1),
        "linear_weight": number(0, 1),
        "half_life": number(0, above=True),
        "revision": REVISION,
        "leading": BOOLEAN,
        "seasonal": NONE | BOOLEAN,
    }

    def __init__(
        self,
        *,
        n_estimators: int | None = None,
        min_samples_leaf: int = 25,
        linear_weight: float = 0.7,
        half_life: float = 104,
        revision: float | None = None,
        leading: bool = True,
        seasonal: bool | None = None,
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
        self.n_estimators = n_estimators
        self.min_samples_leaf = min_samples_leaf
        self.linear_weight = linear_weight
        self.half_life = half_life
        self.revision = revision
        self.leading = leading
        self.seasonal = seasonal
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
        return least_length(data.counts)

    def _fit_model(self, data: FitData, origins: Ints) -> tuple[PooledForecast, Ints]:
        """The model learns from the rows up to the first origin."""
        global_model = self._global_model(data, int(origins[0]))
        return self._forecast_at(global_model, data, origins), self._obstacles(data, origins)

    def _moved_model(self, data: FitData, shift: int) -> PooledForecast:
        return self._forecast_at(self._model.global_model, data, np.array([data.last]))

    def _global_model(self, data: FitData, end: int) -> GlobalModel:
        settings = Settings(
            n_trees=self.n_estimators,
            leaf=self.min_samples_leaf,
            half_life=self.half_life,
            linear_weight=self.linear_weight,
            revision=self._revision,
            leading=self.leading,
            seasonal=self.seasonal,
            seed=seed_from(self.random_state),
            effort=self._share_of_trees,
        )
        signals, borrowed = data.leading_signals(self.cumulative), self._borrowed(data)
        fit = calibrated if self.intervals == "calibrated" else GlobalModel.fit
        return fit(data.counts, len(data.panel.columns), end, settings, borrowed, signals)

    def _forecast_at(
        self, global_model: GlobalModel, data: FitData, origins: Ints
    ) -> PooledForecast:
        signals = data.leading_signals(self.cumulative)
        return PooledForecast.of(global_model, data.counts, signals, origins, self.max_growth)

    def _one_step(self, data: FitData, origins: Ints, levels: Floats | None) -> Floats:
        least, parts = self._least_rows(data), []
        stages = np.floor(np.log(np.maximum(origins + 1, least) / least) / np.log(_REFIT_GROWTH))
        for stage in np.unique(stages):
            of_stage = origins[stages == stage]
            start = min(int(least * _REFIT_GROWTH**stage) - 1, of_stage[0])
            global_model = self._global_model(data.with_signals_until(start), start)
            for run in data.runs_of_like_signals(of_stage, self.cumulative):
                model = self._forecast_at(global_model, data.with_signals_until(run[-1]), run)
                codes = self._obstacles(data, run)
                parts.append(
                    next_row(self._finished(model, codes, data.counts, run), codes, levels)
                )
        return np.concatenate(parts)

    def _estimates(self, data: FitData) -> dict[str, Any]:
        return self._model.global_model.estimates()

    def search_space(self) -> dict[str, BaseDistribution]:
        return {
            "min_samples_leaf": IntDistribution(5, 80, log=True),
            "linear_weight": FloatDistribution(0.0, 1.0),
            "half_life": FloatDistribution(8.0, 260.0, log=True),
            "revision": FloatDistribution(0.0, 0.2),
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"n_estimators": 1}, {"n_estimators": 1, "leading": False, "intervals": "model"}]
