"""Flat stays flat and growth goes on, wherever a file begins and whatever came before."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sktime_epi as epi
from tests.series import METHODS, dated, each, fitted, panel_of, taking, wave

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
COMPOUNDING = [
    epi.SIRForecaster,
    epi.StochasticSIRForecaster,
    epi.AgeOfInfectionForecaster,
    epi.PercentGrowthForecaster,
]


def ending_together(series, freq="D"):
    dates = pd.date_range(end="2024-03-02", periods=max(map(len, series.values())), freq=freq)
    return panel_of(
        **{name: pd.Series(v, dates[-len(v) :], float, "cases") for name, v in series.items()}
    )


@each(METHODS)
@pytest.mark.parametrize(("level", "freq", "horizon"), [(100, "D", 14), (2345, "7D", 4)])
def test_flat_counts_stay_flat_at_any_length(cls, level, freq, horizon):
    y = ending_together({str(n): [level] * n for n in (8, 14, 15, 21, 28, 35, 60, 300)}, freq)
    model = cls().fit(y)
    assert_allclose(model.predict(horizon), level, rtol=0.02)
    assert not model.estimates_.loc[["35", "60", "300"], "fallback"].any()


@pytest.mark.parametrize(("gamma", "freq"), [(1 / 3, "D"), (1 / 20, "D"), (1 / 3, "7D")])
def test_flat_counts_stay_flat_under_a_given_gamma(gamma, freq):
    model = fitted(epi.SIRForecaster(gamma=gamma), dated([1000] * 300, freq=freq))
    assert_allclose(model.predict(14), 1000, rtol=0.02)
    assert model.estimates_["r0"].item() == pytest.approx(1, abs=0.01)


@each([cls for cls in METHODS if cls is not epi.BaselineForecaster])
@pytest.mark.parametrize(("freq", "lengths"), [("D", (3, 7, 14, 21)), ("7D", (1, 2, 4))])
def test_a_new_level_is_carried_on_and_not_the_step_to_it(cls, freq, lengths):
    rng, series = np.random.default_rng(0), {}
    for n in lengths:
        series[f"exact {n}"] = [100] * 60 + [1500] * n
        series[f"noisy {n}"] = rng.poisson([220] * 45 + [1500] * n)
    model = fitted(cls(), ending_together(series, freq))
    ratios = model.predict(28 if freq == "D" else 4) / 1500
    assert 0.5 < ratios.min().item() <= ratios.max().item() < 2


@each([*COMPOUNDING, epi.LogisticWaveForecaster])
@pytest.mark.parametrize("growth", [0.07, -0.04])
def test_steady_growth_or_decline_goes_on_from_a_file_that_begins_within_it(cls, growth):
    curve = 2000 * np.exp(growth * np.arange(74))
    y = ending_together({"long": curve[:60], "short": curve[39:60]})
    assert_allclose(fitted(cls(), y).predict(14)["cases"], np.tile(curve[60:], 2), rtol=0.03)


def test_holt_winters_goes_on_from_the_last_of_three_weeks_of_growth():
    curve = 200 * np.exp(0.07 * np.arange(22))
    tomorrow = fitted(epi.HoltWintersForecaster(), dated(curve[:21])).predict(1).item()
    assert tomorrow == pytest.approx(curve[21], rel=0.1)


@each(COMPOUNDING)
@pytest.mark.parametrize(("freq", "rate", "n_rising"), [("D", 0.1, 14), ("7D", 0.7, 3)])
def test_a_real_rise_after_flat_counts_is_followed(cls, freq, rate, n_rising):
    y = dated(np.r_[[100] * 60, 100 * np.exp(rate * np.arange(1, n_rising + 1))].round(), freq=freq)
    week_ahead = fitted(cls(), y).predict([7 if freq == "D" else 1]).item()
    assert 1.5 < week_ahead / y.iloc[-1] < 3.2


@each([*COMPOUNDING, epi.LogisticWaveForecaster])
def test_a_steep_rise_is_neither_dropped_nor_outdone(cls):
    curve = np.r_[[100] * 60, 100 * np.exp(0.2 * np.arange(1, 22))]
    counts = np.random.default_rng(0).poisson(curve[:74], (5, 74))
    model = fitted(cls(), ending_together(dict(zip("abcde", counts, strict=True))))
    assert_allclose(np.log(model.predict([7]) / curve[-1]), 0, atol=np.log(1.7))


@each(COMPOUNDING)
def test_a_first_wave_starts_from_nothing(cls):
    curve = np.exp(0.2 * np.arange(32)).round()
    plain, after_zeros = (dated(np.r_[[0] * n, curve[:25]]) for n in (0, 20))
    for y in (plain, after_zeros):
        assert_allclose(fitted(cls(), y).predict(7), curve[25:], rtol=0.1)


def test_a_known_total_says_what_came_before_the_first_row():
    """Percent growth divides 100 cases by the total before them."""
    y = dated([100] * 14)
    for known in (200, 50_000):
        model = fitted(epi.PercentGrowthForecaster(initial_total=known, trend="linear"), y)
        rates = 100 * 100 / (known + 100 * np.arange(14))
        slope, _ = np.polyfit(np.arange(14), rates, 1)
        assert model.estimates_["b"].item() == pytest.approx(slope)


@each(taking("weekdays"))
@pytest.mark.parametrize("week", [[100] * 5 + [30] * 2, [900, 400, 380, 350, 300, 150, 20]])
def test_weekday_factors_apply_by_default(cls, week):
    y = ending_together({str(n): np.tile(week, n) for n in (3, 6, 10)})
    model = cls().fit(y)
    assert_allclose(model.predict(7)["cases"], np.tile(week, 3), rtol=0.03, atol=1)
    needs_more_weeks = cls in (epi.ErrorCorrectionForecaster, epi.FunctionForecaster)
    fell_back = model.estimates_["fallback"].to_dict()
    assert fell_back == {"3": needs_more_weeks, "6": False, "10": False}


def test_chance_alone_seldom_makes_a_weekday_pattern():
    counts = np.random.default_rng(0).poisson(50, (200, 60))
    y = panel_of(**{f"{n:03}": dated(row) for n, row in enumerate(counts)})
    default, as_printed = (
        epi.MovingTrendForecaster(weekdays=weekdays).fit(y).predict([3])
        for weekdays in ("auto", False)
    )
    assert np.isclose(default, as_printed).mean() > 0.95


@pytest.mark.parametrize("three_days", ["3D", "72h", timedelta(days=3), pd.Timedelta("3D")])
def test_a_duration_is_the_same_time_on_any_step(three_days):
    """On flat counts, cases close at one over the period."""
    for freq in ("D", "7D"):
        y = dated([700] * 40, freq=freq)
        model = fitted(epi.SIRForecaster(infectious_period=three_days), y)
        assert model.estimates_["gamma"].item() == pytest.approx(1 / 3)


@each(taking("window_length"))
@pytest.mark.parametrize(("freq", "n_rows"), [("D", 84), ("7D", 12)])
def test_a_window_may_be_a_duration(cls, freq, n_rows):
    y = wave(100, freq=freq)
    by_time, by_rows = (fitted(cls(window_length=given), y).predict(3) for given in ("12W", n_rows))
    assert by_time.equals(by_rows)


def test_the_transformers_take_durations():
    y = wave(40, freq="7D")
    for cls, name in (
        (epi.ReproductionNumber, "window_length"),
        (epi.EpiIndicators, "infectious_period"),
    ):
        by_time, by_rows = (cls(**{name: given}).fit_transform(y.cumsum()) for given in ("21D", 3))
        assert by_time.equals(by_rows)


def test_a_duration_needs_a_unit_and_enough_rows():
    for wrong in ("3", "3m", "soon", "-3D"):
        with pytest.raises(ValueError, match="a duration such as '3D'"):
            epi.SIRForecaster(infectious_period=wrong)
    with pytest.raises(ValueError, match="'7D' spans 1 of these rows"):
        epi.MovingTrendForecaster(window_length="7D").fit(wave(40, freq="7D"))
