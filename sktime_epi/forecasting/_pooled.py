"""The pooled quantile forecaster."""

from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from .._params import BOOLEAN, NONE, integer, number
from ..engine._arrays import Floats
from ..engine._counts import Counts
from ..engine.panel._panel import Panel
from ..methods.learned._mixture import Mixture
from ..methods.pooled._pool import Settings, least_length
from ._base.inputs import seed_from
from ._base.learning import USUAL_REVISION, Borrowed, PretrainableForecaster


class PooledQuantileForecaster(PretrainableForecaster):
    """One model of growth, learned from all series and all past weeks of a panel.

    The target is the change in log(1 + count). Its quantiles average a quantile regression forest
    and a robust ridge regression with forest quantiles of its errors. With few examples they lean
    on damped growth with a wide spread. ``pretrain(panel)`` adds the history of another signal, up
    to the cutoff. ``intervals="calibrated"`` widens the spread by the errors of a second fit that
    did not see the last eight weeks. ``fit(y, X=X)`` takes leading signals in any unit, indexed as
    ``y`` is or by date alone.

    Parameters
    ----------
    n_estimators : int or None, default=None
        The trees of each forest: by default one for every 20 examples, from 30 to 120.
    min_samples_leaf : int, default=25
    linear_weight : float, default=0.7
        The ridge regression's share.
    half_life : float, default=104
        The age, in weeks, at which an example's weight has halved.
    revision : float, default=0.06
        The share of its final value that the latest row typically still lacks. Use 0 for final
        data. For a ``kind`` other than counts, the default stands for 0.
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

    _ranges = {
        "n_estimators": NONE | integer(1),
        "min_samples_leaf": integer(1),
        "linear_weight": number(0, 1),
        "half_life": number(0, above=True),
        "revision": number(0, 0.9),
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
        revision: float = USUAL_REVISION,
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

    def _settings(self, counts: Counts) -> Settings:
        return Settings(
            n_trees=self.n_estimators,
            leaf=self.min_samples_leaf,
            half_life=self.half_life,
            linear_weight=self.linear_weight,
            revision=self._revision,
            revision_is_guess=self._revision == USUAL_REVISION,
            leading=self.leading,
            seasonal=self.seasonal,
            seed=seed_from(self.random_state),
            recalibrate=self.intervals == "calibrated",
        )

    def _pool_shares(self, counts: Counts, n_columns: int, end: int, borrowed: Borrowed) -> Floats:
        return np.ones(len(counts.new))

    def _least_length(self, counts: Counts) -> int:
        return least_length(counts)

    def _estimates(self, mixture: Mixture, panel: Panel, counts: Counts) -> dict[str, Any]:
        assert mixture.pool is not None
        return mixture.pool.estimates()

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
