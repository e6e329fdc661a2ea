"""The papers' methods on counts without their weekday factors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sktime_epi as epi
from tests.series import LEVELS, assert_possible, dated, each, fitted, panel_of, taking, wave

WEEK = np.array([1.4, 1.2, 1.1, 1.0, 1.0, 0.7, 0.6])
CLASSES = taking("weekdays")


def patterned(means, week=WEEK):
    return dated(means * np.resize(week, len(means)))


def test_each_papers_method_without_a_pattern_takes_it():
    names = {cls.__name__.removesuffix("Forecaster") for cls in CLASSES}
    assert names == {
        *("MovingTrend", "LocalMedian", "PercentGrowth", "SIR", "StochasticSIR"),
        *("AgeOfInfection", "LogisticWave", "ErrorCorrection", "Function"),
    }
    for cls in CLASSES:
        assert cls().weekdays == "auto"
        assert cls().search_space()["weekdays"].choices == (False, True)
    with pytest.raises(ValueError, match="weekdays must be 'auto', or True or False"):
        epi.SIRForecaster(weekdays="yes")


@each(CLASSES)
@pytest.mark.parametrize("n_days", [91, 94])
def test_the_forecast_is_that_of_the_even_counts_times_the_factors(cls, n_days):
    means = 2000 * np.exp(-(((np.arange(n_days) - 70) / 60) ** 2))
    even = fitted(cls(), dated(means)).predict(7)
    found = fitted(cls(weekdays=True), patterned(means)).predict(7)
    assert_allclose(found, even * np.roll(WEEK, -n_days), rtol=0.06)


@each(CLASSES)
def test_it_does_nothing_on_weeks(cls):
    y = wave(40, freq="W-SAT")
    forecasts = [fitted(cls(weekdays=on), y).predict_interval(4) for on in (False, True)]
    assert_frame_equal(*forecasts)


@pytest.mark.parametrize("growth", [-0.08, 0.0, 0.15])
def test_steady_growth_is_not_taken_for_a_pattern(growth):
    y = dated(5000 * np.exp(growth * np.arange(40)))
    forecast = fitted(epi.MovingTrendForecaster(log=True, weekdays=True), y).predict(7)
    assert_allclose(forecast, 5000 * np.exp(growth * np.arange(40, 47)), rtol=0.01)


def test_noise_gets_next_to_no_pattern():
    rng = np.random.default_rng(0)
    y = panel_of(**{str(i): dated(rng.poisson(200, 70)) for i in range(50)})
    plain, weekly = (fitted(epi.SIRForecaster(weekdays=on), y).predict(7) for on in (False, True))
    assert (weekly / plain - 1).abs().mean().item() < 0.01


@pytest.mark.parametrize("week", [[2, 1, 1, 1, 1, 0.95, 0.05], [3, 1, 1, 1, 1, 0, 0]])
@pytest.mark.parametrize("level", [3, 300])
def test_a_weekday_with_next_to_nothing_keeps_the_weeks_sum(week, level):
    y = patterned(np.full(70, level), np.array(week))
    forecast = fitted(epi.MovingTrendForecaster(weekdays=True), y).predict(7)
    assert_allclose(forecast, level * np.array(week), rtol=0.03, atol=0.01 * level)


@each(CLASSES)
@pytest.mark.parametrize("intervals", ["calibrated", "model"])
def test_quantiles_and_paths_have_the_pattern(cls, intervals):
    y = (wave(91, height=3000) * np.resize(WEEK, 91)).round()
    model = fitted(cls(weekdays=True, intervals=intervals), y)
    point, quantiles = assert_possible(model, 7)
    assert point[0] / point[6] > 1.8
    assert_allclose(quantiles[:, 2], point, rtol=0.03)
    assert_allclose(model.predict_paths(7, 400).median(axis=1), point, rtol=0.05)
    assert_frame_equal(pickle.loads(pickle.dumps(model)).predict_paths(7), model.predict_paths(7))


def test_the_model_interval_of_a_total_follows_the_days_in_it():
    y = (wave(89, height=3000) * np.resize(WEEK, 89)).round().cumsum()
    options = {"fit_on": "total", "intervals": "model", "cumulative": True, "weekdays": True}
    model = fitted(epi.MovingTrendForecaster(**options), y)
    medians = model.predict_quantiles(4, alpha=0.5).iloc[:, 0]
    assert_allclose(medians - y.iloc[-1], model.predict(4) - y.iloc[-1], rtol=0.05)


def test_days_that_share_a_late_report_are_not_divided_again():
    y = patterned(np.full(70, 1000))
    y.iloc[-3:] = [0, 0, y.iloc[-3:].sum()]
    model = epi.FunctionForecaster(window_length=3, weekdays=True).fit(y)
    assert model.estimates_["last_value"].item() == pytest.approx(y.iloc[-1] / 3)


def test_closed_cases_have_their_own_pattern():
    cases = patterned(np.full(70, 1000))
    y = pd.DataFrame({"cases": cases, "closed": patterned(np.full(70, 1000), WEEK[::-1])})
    model = epi.SIRForecaster(removed="closed", initial_total=10_000, weekdays=True)
    assert_allclose(fitted(model, y).predict(7), 1000 * np.c_[WEEK, WEEK[::-1]], rtol=0.04)


def test_advancing_keeps_each_factor_on_its_weekday():
    y = patterned(np.full(73, 500))
    model = fitted(epi.MovingTrendForecaster(weekdays=True), y[:70])
    model.update(y[70:], update_params=False)
    assert_allclose(model.predict(7), 500 * np.roll(WEEK, -3), rtol=0.01)


@each(CLASSES)
def test_a_backtest_is_a_fresh_fit_at_each_origin(cls):
    y = (wave(110) * np.resize(WEEK, 110)).round()
    rows = epi.backtest({"": cls(weekdays=True)}, y, fh=5, origins=y.index[[75, 100]], alpha=LEVELS)
    fresh = fitted(cls(weekdays=True), y[:76]).predict_quantiles(5, alpha=LEVELS)
    assert_allclose(rows[LEVELS][:5], fresh, rtol=1e-5)


def test_negative_values_have_no_factors():
    y = patterned(np.full(70, 100)) - 90
    models = (epi.MovingTrendForecaster(nonnegative=False, weekdays=on) for on in (False, True))
    assert_allclose(*(fitted(model, y).predict(7) for model in models))


@pytest.mark.filterwarnings("ignore")
def test_the_gain_on_forty_countries(jhu):
    confirmed = jhu[["confirmed"]]
    largest = confirmed["confirmed"].groupby("location").last().nlargest(40).index
    y = confirmed.loc[largest].groupby("location").diff().dropna().sort_index()
    origins = pd.date_range("2020-04-25", "2021-12-15", freq="40D")
    most = {"MovingTrend": 0.94, "LocalMedian": 0.76, "PercentGrowth": 0.96}
    most |= dict.fromkeys(["SIR", "AgeOfInfection", "StochasticSIR"], 0.95)
    for name, target in most.items():
        models = {
            on: getattr(epi, f"{name}Forecaster")(weekdays=on == "on") for on in ("off", "on")
        }
        scores = epi.leaderboard(epi.backtest(models, y, fh=14, origins=origins))["log_wis"]
        assert scores["on"] / scores["off"] <= target, name
