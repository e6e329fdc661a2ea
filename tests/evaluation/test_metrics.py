import json

import numpy as np
import pandas as pd
import pytest
from optuna.distributions import CategoricalDistribution
from optuna.samplers import RandomSampler
from sklearn.base import clone
from sklearn.metrics import mean_pinball_loss
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV, ForecastingOptunaSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter
from sktime.utils import check_estimator

from sktime_epi import HUB_QUANTILES, BaselineForecaster, NormalizedRMSE, WeightedIntervalScore

DATES = pd.date_range("2024-01-01", periods=40)


@pytest.fixture
def forecast():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([["b", "a"], DATES[:5]])
    y = pd.DataFrame(rng.uniform(1, 2, (10, 2)) * [100, 1], index, ["z", "d"])
    values = np.sort(rng.uniform(1, 2, (10, 2, 23))) * [[100], [1]]
    columns = pd.MultiIndex.from_product([y.columns, HUB_QUANTILES])
    return y, pd.DataFrame(values.reshape(10, -1), index, columns)


def pinball(y, quantiles):
    return 2 * np.mean([mean_pinball_loss(y, quantiles[a], alpha=a) for a in HUB_QUANTILES])


@pytest.mark.parametrize("metric", [WeightedIntervalScore, NormalizedRMSE])
def test_sktime_checks(metric):
    assert set(check_estimator(metric, raise_exceptions=True, verbose=False).values()) == {"PASSED"}
    assert clone(metric()) == metric()


def test_hub_quantiles_are_exact():
    assert [0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99] == HUB_QUANTILES


def test_wis_matches_scoringutils(data_dir):
    for case in json.loads((data_dir / "reference/scoringutils_wis.json").read_text())["wis"]:
        levels = case["quantile_levels"]
        metric = WeightedIntervalScore(alpha=levels, count_median_twice=case["count_median_twice"])
        q = pd.DataFrame(case["predicted"], columns=pd.MultiIndex.from_product([[0], levels]))
        scores = metric.evaluate_by_index(pd.Series(case["observed"]), q)
        np.testing.assert_allclose(scores, case["expected"])


def test_wis_matches_rows_and_columns_by_label(forecast):
    y, q = forecast
    shuffled = q.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=0)
    z, d = (pinball(y[name], q[name]) for name in y)
    raw = WeightedIntervalScore(multioutput="raw_values")(y, shuffled)
    assert raw.to_dict() == pytest.approx({"z": z, "d": d})
    assert WeightedIntervalScore()(y, shuffled) == pytest.approx((z + d) / 2)
    assert WeightedIntervalScore(multioutput=[3, 1])(y, shuffled) == pytest.approx((3 * z + d) / 4)
    logged = pinball(np.log1p(y["d"]), np.log1p(q["d"]))
    assert WeightedIntervalScore(log=True)(y["d"], shuffled) == pytest.approx(logged)


def test_wis_skips_missing_observations_but_not_missing_forecasts(forecast):
    y, q = forecast[0][["z"]].copy(), forecast[1]
    with pytest.raises(ValueError, match="no forecast for"):
        WeightedIntervalScore()(y, q.iloc[1:])
    with pytest.raises(ValueError, match=r"lacks the levels 0\.33"):
        WeightedIntervalScore(alpha=0.33)(y, q)
    y.iloc[0] = np.nan
    assert WeightedIntervalScore()(y, q) == pytest.approx(pinball(y.iloc[1:], q["z"].iloc[1:]))


def test_wis_in_evaluate_on_a_panel():
    y = pd.Series(np.random.default_rng(0).poisson(50, 40), DATES, dtype=float)
    y = pd.concat({"a": y, "b": 3 * y}).to_frame("cases")
    cv = ExpandingWindowSplitter(fh=[1, 2], initial_window=38)
    folds = evaluate(
        BaselineForecaster(), cv, y, scoring=WeightedIntervalScore(), error_score="raise"
    )
    model = BaselineForecaster().fit(y.groupby(level=0).head(38))
    q = model.predict_quantiles([1, 2], alpha=HUB_QUANTILES)["cases"]
    assert folds["test_WeightedIntervalScore"].item() == pytest.approx(pinball(y.loc[q.index], q))


@pytest.mark.parametrize("search", [ForecastingGridSearchCV, ForecastingOptunaSearchCV])
def test_wis_in_searches(search):
    y = pd.Series(10 * np.arange(40) + np.random.default_rng(0).normal(size=40), DATES)
    options = {"param_grid": {"strategy": ["mean", "drift"]}}
    if search is ForecastingOptunaSearchCV:
        options = {
            "param_grid": {"strategy": CategoricalDistribution(["mean", "drift"])},
            "sampler": RandomSampler(seed=0),
            "n_evals": 4,
        }
    cv = ExpandingWindowSplitter(fh=[1, 2], initial_window=37)
    fitted = search(
        NaiveForecaster(), cv, scoring=WeightedIntervalScore(), error_score="raise", **options
    ).fit(y)
    assert fitted.cv_results_["mean_test_WeightedIntervalScore"].nunique() == 2
    assert fitted.best_params_ == {"strategy": "drift"}


def test_nrmse(forecast):
    y = forecast[0]
    expected = (1 / (y.groupby(level=0).max() - y.groupby(level=0).min())).to_numpy().mean()
    assert NormalizedRMSE()(y, (y + 1).iloc[::-1, ::-1]) == pytest.approx(expected)
    gap = NormalizedRMSE()(pd.Series([0, np.nan, 10]), pd.Series([3.0, 99, 14]))
    assert gap == pytest.approx(12.5**0.5 / 10)
    assert np.isnan(NormalizedRMSE()(pd.Series([2.0, 2.0]), pd.Series([1.0, 2.0])))
