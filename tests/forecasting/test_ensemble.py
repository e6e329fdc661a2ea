import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.optimize import brentq
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import TrendForecaster

from sktime_epi import (
    BaselineForecaster,
    DataWarning,
    FallbackWarning,
    HoltWintersForecaster,
    MovingTrendForecaster,
    QuantileEnsembleForecaster,
)
from tests.series import LEVELS, assert_possible, dated, fitted, panel, panel_of, wave


class Normal(BaseForecaster):
    """A fixed normal forecast, which can be told to fail."""

    _tags = {"capability:pred_int": True, "requires-fh-in-fit": False}

    def __init__(self, mean=300, fails_in=None):
        self.mean, self.fails_in = mean, fails_in
        super().__init__()

    def _fit(self, y, X, fh):
        if self.fails_in == "fit":
            raise RuntimeError("no luck")
        return self

    def _predict_quantiles(self, fh, X, alpha):
        if self.fails_in == "predict":
            raise RuntimeError("no luck")
        dates = fh.to_absolute_index(self.cutoff)
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame([stats.norm.ppf(alpha, self.mean, 20)] * len(dates), dates, columns)


def members():
    return [
        ("hw", HoltWintersForecaster()),
        ("line", MovingTrendForecaster()),
        ("naive", NaiveForecaster()),
    ]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, lambda q: np.median(q, axis=0)),
        ({"aggregate": "mean"}, lambda q: np.mean(q, axis=0)),
        ({"aggregate": "mean", "weights": [3, 1, 0]}, lambda q: 0.75 * q[0] + 0.25 * q[1]),
        ({"weights": [1, 1, 5]}, lambda q: q[2]),
        ({"weights": [1, 1, 0]}, lambda q: (q[0] + q[1]) / 2),
    ],
)
@pytest.mark.parametrize("cumulative", [False, True])
def test_quantiles_are_combined(settings, expected, cumulative):
    y, parts = panel().loc[["a", "c"]], members()
    if cumulative:
        y = y.groupby("location").cumsum()
        parts = [(name, m.set_params(cumulative=True)) for name, m in parts[:2]]
        parts.append(("base", BaselineForecaster(cumulative=True)))
    each = [
        member.clone().fit(y).predict_quantiles(3, alpha=LEVELS).to_numpy() for _, member in parts
    ]
    model = fitted(QuantileEnsembleForecaster(parts, **settings), y)
    assert_allclose(model.predict_quantiles(3, alpha=LEVELS), expected(each))


def test_the_linear_pool_is_the_mixture():
    model = QuantileEnsembleForecaster(
        [Normal(300), Normal(350)], aggregate="linear_pool", weights=[1, 3]
    )

    def cdf(x, level):
        return stats.norm.cdf(x, [300, 350], 20) @ [0.25, 0.75] - level

    expected = [brentq(cdf, 0, 999, args=(level,)) for level in LEVELS]
    assert_allclose(model.fit(wave()).predict_quantiles(1, alpha=LEVELS), [expected], atol=0.5)


def test_scores_favour_the_better_member():
    y = dated(np.random.default_rng(0).normal(300, 20, 70))
    model = QuantileEnsembleForecaster(
        {"right": Normal(300), "wrong": Normal(400)}, weights="wis"
    ).fit(y)
    assert model.weights_.sum() == pytest.approx(1)
    assert model.weights_["right"] > 0.95


@pytest.mark.parametrize("stage", ["fit", "predict"])
def test_a_failing_member_is_left_out(stage):
    parts = [("line", MovingTrendForecaster()), ("broken", Normal(fails_in=stage))]
    with pytest.warns(FallbackWarning, match="'broken'.*no luck"):
        got = QuantileEnsembleForecaster(parts).fit(wave()).predict_interval(3)
    assert_frame_equal(got, MovingTrendForecaster().fit(wave()).predict_interval(3))
    with pytest.warns(FallbackWarning):
        alone = QuantileEnsembleForecaster(parts[1:]).fit(wave()).predict(3)
    assert_allclose(alone, wave().iloc[-7:-4])
    with pytest.raises(ValueError, match="no luck"):
        QuantileEnsembleForecaster(parts, on_failure="raise").fit(wave()).predict(3)


@pytest.mark.parametrize("cumulative", [False, True])
def test_other_forecasters_on_a_ragged_panel(cumulative):
    y = panel_of(early=dated(100 + 2 * np.arange(40)), late=dated(100 + 2 * np.arange(45)))
    model = QuantileEnsembleForecaster([NaiveForecaster(strategy="drift")], cumulative=cumulative)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        fitted(model, y)
    assert_allclose(model.predict(2)["cases"], [190, 192, 190, 192])
    week = model.predict_period_sums(periods=2, alpha=0.5).loc["late"].iloc[1, 0]
    assert week == pytest.approx(14 if cumulative else sum(100 + 2 * np.arange(48, 55)))
    assert_possible(model)


def test_members_parameters_are_reachable():
    model = QuantileEnsembleForecaster(members()).set_params(
        line__window_length=20, hw=BaselineForecaster()
    )
    assert model.get_params()["line__window_length"] == 20
    assert isinstance(model.clone().get_params()["hw"], BaselineForecaster)
    default = QuantileEnsembleForecaster().set_params(holt_winters__damping=0.5)
    assert default.clone().get_params()["holt_winters__damping"] == 0.5
    with pytest.raises(TypeError, match="must be an sktime forecaster"):
        QuantileEnsembleForecaster(["holt-winters"])


def test_a_member_without_quantiles_gets_them_from_its_past_errors():
    """About a known line, errors of log counts are normal with a deviation of 0.1."""
    rng = np.random.default_rng(0)
    line = 5000 + 20 * np.arange(104)
    series = {f"p{i}": dated(line * rng.lognormal(0, 0.1, 104), freq="W-SAT") for i in range(8)}
    y = panel_of(**series).round()
    model = fitted(QuantileEnsembleForecaster([TrendForecaster()], clean=False), y)
    low, median, high = model.predict_quantiles(6, alpha=[0.1, 0.5, 0.9]).to_numpy().T
    assert_allclose(median, TrendForecaster().fit(y).predict([1, 2, 3, 4, 5, 6])["cases"])
    assert np.log(high / low).mean() == pytest.approx(2 * 1.28 * 0.1, rel=0.2)
    assert_possible(model)


def test_a_subclass_with_its_own_fit_is_fitted_by_it():
    class Doubling(MovingTrendForecaster):
        def _fit(self, y, X=None, fh=None):
            return super()._fit(2 * y, X, fh)

    y = dated([50] * 40)
    assert_allclose(QuantileEnsembleForecaster([Doubling()]).fit(y).predict(3), 100)
