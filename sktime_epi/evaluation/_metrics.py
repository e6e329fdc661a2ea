"""The weighted interval score and the normalised RMSE: as sktime metrics, and as formulas.

Forecasts are matched to observations by label, where sktime's own metrics go by position. In
arrays of quantiles, the levels lie along the last axis.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from sktime.performance_metrics.forecasting._base import BaseForecastingErrorMetric
from sktime.performance_metrics.forecasting.probabilistic._classes import (
    _BaseProbaForecastingErrorMetric,
)

from .._params import BOOLEAN, HUB_QUANTILES, as_level, check_levels, check_params, number
from .._warnings import name_some, warn
from ..engine._arrays import Floats
from ..engine._stored import Saved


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
        means = _weighted_means(self._scores(y_true, y_pred), kwargs.get("sample_weight"))
        return self._combine(means.to_frame().T, multioutput).iloc[0]

    def evaluate_by_index(
        self, y_true: Any, y_pred: Any, multioutput: Any = None, **kwargs: Any
    ) -> Any:
        """The score of each row of ``y_true``; NaN where nothing was observed."""
        return self._combine(self._scores(y_true, y_pred), multioutput)

    def _scores(self, y_true: Any, y_pred: Any) -> pd.DataFrame:
        if self.offset != 1 and not self.log:
            warn("offset has no effect without logs. Pass log=True, or leave it out.", UserWarning)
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
        means = _weighted_means(_scaled_errors(y_true, y_pred) ** 2, kwargs.get("sample_weight"))
        return self._handle_multioutput(np.sqrt(means), self.multioutput)

    def _evaluate_by_index(self, y_true: pd.DataFrame, y_pred: pd.DataFrame, **kwargs: Any) -> Any:
        errors = self._get_weighted_df(_scaled_errors(y_true, y_pred).abs(), **kwargs)
        return self._handle_multioutput(errors, self.multioutput)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [{}, {"multilevel": "uniform_average_time"}]


def _weighted_means(table: pd.DataFrame, sample_weight: Any) -> pd.Series:
    """Of each column's known values."""
    weights = np.ones(len(table)) if sample_weight is None else np.asarray(sample_weight, float)
    return table.mul(weights, axis=0).sum() / table.notna().mul(weights, axis=0).sum()


def _scaled_errors(y_true: pd.DataFrame, y_pred: pd.DataFrame) -> pd.DataFrame:
    spread = y_true.max() - y_true.min()
    return (y_true - y_pred.to_numpy()) / spread.where(spread > 0)


def quantile_scores(observed: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """Twice the pinball loss at each level. Their mean is the weighted interval score."""
    error = quantiles - observed[..., None]
    scores: Floats = 2 * error * ((error > 0) - levels)
    return scores


def penalties(observed: Floats, quantiles: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The parts of each quantile score due to overprediction and to underprediction.

    A lower bound above the observation overpredicts, an upper bound below it underpredicts, and
    the median is half of each. What remains of the score is dispersion.
    """
    error, side = quantiles - observed[..., None], np.sign(levels - 0.5)
    return np.maximum(error, 0) * (1 - side), np.maximum(-error, 0) * (1 + side)


def log_counts(values: Floats, offset: float) -> Floats:
    """log(offset + x) less a constant, with negative values taken as zero."""
    logs: Floats = np.log1p(np.maximum(values, 0) / offset)
    return logs


def align_points(y_true: Any, y_pred: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both as tables with the rows and columns of ``y_true``."""
    truth, forecast = pd.DataFrame(y_true).astype(float), pd.DataFrame(y_pred)
    values = _rows(truth, forecast)[:, _variables(truth.columns, forecast.columns)]
    _check_complete(truth, values[..., None])
    return truth, pd.DataFrame(values, truth.index, truth.columns)


def align_quantiles(y_true: Any, y_pred: Any, levels: list[float]) -> tuple[pd.DataFrame, Floats]:
    """The observations as a table, and their quantiles as (rows, variables, levels)."""
    if not isinstance(y_pred, pd.DataFrame) or y_pred.columns.nlevels != 2:
        raise TypeError(
            "y_pred must be a DataFrame with a column for each (variable, level). "
            "Pass the output of predict_quantiles."
        )
    truth, variables = pd.DataFrame(y_true).astype(float), y_pred.columns.unique(0)
    if not isinstance(y_true, pd.Series | pd.DataFrame):
        if truth.shape != (len(y_pred), len(variables)):
            raise ValueError(
                f"y_true has no labels, so it must have the forecast's {len(y_pred)} rows and "
                f"{len(variables)} variables; its shape is {truth.shape}."
            )
        truth = pd.DataFrame(truth.to_numpy(), y_pred.index, variables)
    variables = variables[_variables(truth.columns, variables)]
    found = {(name, as_level(level)): i for i, (name, level) in enumerate(y_pred.columns)}
    if absent := [a for a in levels if any((name, a) not in found for name in variables)]:
        raise ValueError(
            f"y_pred lacks the levels {name_some(absent)}. Predict with alpha=metric.alpha, or "
            "give the metric the forecast's levels as its alpha."
        )
    quantiles = _rows(truth, y_pred)[:, [[found[name, a] for a in levels] for name in variables]]
    _check_complete(truth, quantiles)
    return truth, quantiles


def _variables(observed: pd.Index, predicted: pd.Index) -> list[int]:
    """Where each observed variable is among the predicted. Lone ones match whatever their names."""
    if len(observed) == len(predicted) == 1:
        return [0]
    places = predicted.get_indexer(observed)
    if (places < 0).any():
        raise ValueError(
            f"y_pred has no variable {name_some(map(repr, observed[places < 0]))}; it has "
            f"{name_some(map(repr, predicted))}. Give both the same column names."
        )
    return list(places)


def _rows(truth: pd.DataFrame, forecast: pd.DataFrame) -> Floats:
    if not forecast.index.equals(truth.index):
        if not forecast.index.is_unique:
            repeated = forecast.index[forecast.index.duplicated()][0]
            raise ValueError(f"y_pred has the row {repeated} twice. Keep one forecast per row.")
        forecast = forecast.reindex(truth.index)
    values: Floats = forecast.to_numpy(dtype=float, na_value=np.nan)
    return values


def _check_complete(truth: pd.DataFrame, forecast: Floats) -> None:
    absent = (np.isnan(forecast).any(axis=2) & truth.notna().to_numpy()).any(axis=1)
    if absent.any():
        raise ValueError(
            f"y_pred has no forecast for {name_some(truth.index[absent], 3)}. Rows are matched by "
            "label: forecast every observed row, or leave these out of y_true."
        )
