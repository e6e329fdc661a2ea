"""The weighted interval score and the normalised RMSE, as sktime metrics."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from sktime.performance_metrics.forecasting._base import BaseForecastingErrorMetric
from sktime.performance_metrics.forecasting.probabilistic._classes import (
    _BaseProbaForecastingErrorMetric,
)

from ..._levels import HUB_QUANTILES, check_levels
from ..._params import BOOLEAN, check_params, number
from ...saving._saved import Saved
from ._alignment import align_points, align_quantiles
from ._formulas import log_counts, quantile_scores


class WeightedIntervalScore(Saved, _BaseProbaForecastingErrorMetric):  # type: ignore[misc]
    """The weighted interval score (WIS) of quantile forecasts; lower is better.

    WIS is the mean over levels a of ``2 (1[y < q_a] - a) (q_a - y)``, twice the pinball loss.
    Rows, variables and levels are matched by label. Missing observations are left out, and a
    missing forecast of an observed value is an error.

    Parameters
    ----------
    alpha : float or sequence of float, default=HUB_QUANTILES
        The levels to score, which sktime's ``evaluate`` and searches ask the forecaster for.
    log : bool, default=False
        Score log(offset + x), so that small and large places count alike. Negative values count as
        0.
    offset : float, default=1
        About one case: for a rate or a share, its smallest meaningful value.
    count_median_twice : bool, default=False
        Weigh the median as an interval's two bounds, as the option in scoringutils does.
    multioutput : "uniform_average", "raw_values" or a weight per column of ``y_true``
    score_average : bool, default=True
        False gives a score for each level.

    References
    ----------
    Bracher, Ray, Gneiting and Reich (2021). Evaluating epidemic forecasts in an interval format.
    PLOS Computational Biology 17(2), e1008618.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import WeightedIntervalScore
    >>> quantiles = pd.DataFrame({("cases", 0.25): [8.0], ("cases", 0.75): [12.0]})
    >>> float(WeightedIntervalScore(alpha=[0.25, 0.75])(pd.Series([15.0]), quantiles))
    4.0
    """

    offset: float = 1  # for those saved without it
    _tags = {
        "authors": "sktime_epi developers",
        "maintainers": "sktime_epi developers",
        "reserved_params": ["alpha", "multioutput", "score_average"],
    }

    def __init__(
        self,
        *,
        alpha: Any = None,
        log: bool = False,
        offset: float = 1,
        count_median_twice: bool = False,
        multioutput: Any = "uniform_average",
        score_average: bool = True,
    ) -> None:
        levels = check_levels(HUB_QUANTILES if alpha is None else alpha)
        # sktime hands this attribute to predict_quantiles, which needs a list.
        self.alpha = alpha if isinstance(alpha, list) else levels
        self.log = log
        self.offset = offset
        self.count_median_twice = count_median_twice
        super().__init__(multioutput=multioutput, score_average=score_average)
        check_params(self, dict.fromkeys(["log", "count_median_twice", "score_average"], BOOLEAN))
        number(0, above=True).check("offset", offset)

    def evaluate(self, y_true: Any, y_pred: Any, multioutput: Any = None, **kwargs: Any) -> Any:
        """The mean score: a float, or a Series by variable, level or both.

        ``y_pred`` is the output of ``predict_quantiles``; ``sample_weight`` weighs the rows of
        ``y_true``.
        """
        scores = self._scores(y_true, y_pred)
        weights = kwargs.get("sample_weight")
        weights = np.ones(len(scores)) if weights is None else np.asarray(weights, dtype=float)
        means = scores.mul(weights, axis=0).sum() / scores.notna().mul(weights, axis=0).sum()
        return self._combine(means.to_frame().T, multioutput).iloc[0]

    def evaluate_by_index(
        self, y_true: Any, y_pred: Any, multioutput: Any = None, **kwargs: Any
    ) -> Any:
        """The score of each row of ``y_true``; NaN where nothing was observed."""
        return self._combine(self._scores(y_true, y_pred), multioutput)

    def _scores(self, y_true: Any, y_pred: Any) -> pd.DataFrame:
        levels = np.array(check_levels(self.alpha))
        truth, quantiles = align_quantiles(y_true, y_pred, levels.tolist())
        observed = truth.to_numpy()
        if self.log:
            observed, quantiles = (log_counts(v, self.offset) for v in (observed, quantiles))
        scores = quantile_scores(observed, quantiles, levels)
        if self.count_median_twice and self.score_average:
            weights = 1.0 + (levels == 0.5)
            scores *= weights / weights.mean()
        columns = pd.MultiIndex.from_product([truth.columns, levels])
        return pd.DataFrame(scores.reshape(len(truth), -1), truth.index, columns)

    def _combine(self, scores: pd.DataFrame, multioutput: Any) -> Any:
        """Average columns of (variable, level) as the parameters ask."""
        multioutput = self.multioutput if multioutput is None else multioutput
        variables, levels = scores.columns.unique(0), scores.columns.unique(1)
        cube = scores.to_numpy().reshape(len(scores), len(variables), len(levels))
        named = multioutput if isinstance(multioutput, str) else None
        if named == "raw_values":
            if not self.score_average:
                return scores
            return pd.DataFrame(cube.mean(axis=2), scores.index, variables)
        if named != "uniform_average" and np.shape(multioutput) != (len(variables),):
            raise ValueError(
                "multioutput must be 'uniform_average', 'raw_values' or a weight for each of the "
                f"{len(variables)} variables; got {multioutput!r}."
            )
        weights = None if named else np.asarray(multioutput, dtype=float)
        means = np.ma.average(np.ma.masked_array(cube, np.isnan(cube)), axis=1, weights=weights)
        by_level = pd.DataFrame(np.ma.filled(means, np.nan), scores.index, levels)
        return by_level.mean(axis=1) if self.score_average else by_level

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [{}, {"alpha": [0.1, 0.5, 0.9], "log": True}]


class NormalizedRMSE(Saved, BaseForecastingErrorMetric):  # type: ignore[misc]
    """The root mean squared error over the range of the observed values; lower is better.

    ``NRMSE = sqrt(mean((y - forecast)^2)) / (max(y) - min(y))``, the measure by which
    ``HoltWintersForecaster`` picks its window. It is NaN where the observed values are all equal.
    Rows and columns are matched by label, and missing observations are left out.
    ``evaluate_by_index`` gives each row's absolute error over the range.

    Parameters
    ----------
    multioutput, multilevel, by_index
        As in sktime's point metrics.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import NormalizedRMSE
    >>> float(NormalizedRMSE()(pd.Series([10.0, 30.0]), pd.Series([15.0, 25.0])))
    0.25
    """

    _tags = {"authors": "sktime_epi developers", "maintainers": "sktime_epi developers"}

    def __init__(
        self,
        *,
        multioutput: Any = "uniform_average",
        multilevel: str = "uniform_average",
        by_index: bool = False,
    ) -> None:
        super().__init__(multioutput=multioutput, multilevel=multilevel, by_index=by_index)

    def _check_ys(self, y_true: Any, y_pred: Any, *args: Any, **kwargs: Any) -> Any:
        if all(isinstance(y, pd.Series | pd.DataFrame) for y in (y_true, y_pred)):
            y_true, y_pred = align_points(y_true, y_pred)
        kwargs.pop("y_train", None)
        return super()._check_ys(y_true, y_pred, *args, **kwargs)

    def _evaluate(self, y_true: pd.DataFrame, y_pred: pd.DataFrame, **kwargs: Any) -> Any:
        squares, weights = _scaled_errors(y_true, y_pred) ** 2, kwargs.get("sample_weight")
        weights = np.ones(len(squares)) if weights is None else np.asarray(weights, dtype=float)
        means = squares.mul(weights, axis=0).sum() / squares.notna().mul(weights, axis=0).sum()
        return self._handle_multioutput(np.sqrt(means), self.multioutput)

    def _evaluate_by_index(self, y_true: pd.DataFrame, y_pred: pd.DataFrame, **kwargs: Any) -> Any:
        errors = self._get_weighted_df(_scaled_errors(y_true, y_pred).abs(), **kwargs)
        return self._handle_multioutput(errors, self.multioutput)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [{}, {"multilevel": "uniform_average_time"}]


def _scaled_errors(y_true: pd.DataFrame, y_pred: pd.DataFrame) -> pd.DataFrame:
    spread = y_true.max() - y_true.min()
    return (y_true - y_pred.to_numpy()) / spread.where(spread > 0)
