"""Months ahead, the network ends outbreaks, brings seasons back, and draws plausible curves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_epi import (
    AutoEpiForecaster,
    PooledQuantileForecaster,
    SimulationTrainedForecaster,
    situation,
)
from tests.series import dated, each, fitted, panel_of

KNOWING = [AutoEpiForecaster, SimulationTrainedForecaster]
FADING = dated([2, 5, 11, 26, 48, 71, 80, 66, 45, 27, 15], "2024-03-02", "W-SAT")


def yearly(peak, length, start="2018-01-06"):
    weeks = pd.date_range(start, periods=length, freq="W-SAT")
    angle = 2 * np.pi * (weeks - pd.Timestamp(peak)).days.to_numpy() / 365.25
    return pd.Series(30 + 1000 * np.exp(4 * (np.cos(angle) - 1)), weeks, name="cases")


@each(KNOWING)
def test_an_outbreak_ends(cls):
    model = fitted(cls(course="outbreak"), FADING)
    assert model.predict([26]).item() < 1
    assert model.predict_quantiles([52], alpha=0.9).iloc[0, 0] < 3
    half_year, year = (model.predict_remaining(end=end, alpha=0.5) for end in (None, "2025-05-10"))
    assert 12 < half_year.iloc[0, 0] <= year.iloc[0, 0] < 80
    unsaid = fitted(cls(), FADING).predict_remaining(alpha=0.9)
    assert unsaid.iloc[0, 0] > 1.5 * model.predict_remaining(alpha=0.9).iloc[0, 0]


@each(KNOWING)
def test_a_growing_outbreak_has_its_peak_ahead_and_its_paths_come_down(cls):
    model = fitted(cls(course="outbreak"), FADING.iloc[:4])
    assert model.predict_peak_week().iloc[0, 4:].sum() > 0.8
    paths = model.predict_paths(40, 200).to_numpy()
    assert np.mean(paths[-4:].mean(axis=0) < 0.1 * paths.max(axis=0)) > 0.9


@each(KNOWING)
@pytest.mark.parametrize("course", [None, "seasonal"])
@pytest.mark.parametrize(
    ("peak", "noisy"), [("2018-07-15", False), ("2018-07-15", True), ("2018-01-15", False)]
)
@pytest.mark.parametrize("weeks_before", [14, 10, 6])
def test_six_years_of_one_clean_wave_give_its_next_rise(cls, course, peak, noisy, weeks_before):
    means = yearly(peak, 400)
    cutoff = means.index.get_loc(means.loc["2024-01-01":"2024-12-01"].idxmax()) - weeks_before
    y = 0 * means + np.random.default_rng(0).poisson(means) if noisy else means.round()
    forecast = fitted(cls(course=course), y.iloc[: cutoff + 1]).predict(weeks_before)
    assert_allclose(forecast, means[forecast.index], rtol=0.15)


@each(KNOWING)
@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
def test_doubt_about_the_last_rows_does_not_outlast_the_season(cls):
    y = yearly("2018-01-15", 304).round()
    y.iloc[-3:] = [60, 130, 280]
    model = fitted(cls(course="seasonal"), y)
    assert model.predict_quantiles([1], alpha=0.975).iloc[0, 0] > 280
    # Late April, when about 40 cases a week are usual.
    assert model.predict_quantiles([26], alpha=0.975).iloc[0, 0] < 1000
    assert model.predict_peak_week().iloc[0, -4:].sum() < 0.02


@each(KNOWING)
def test_a_young_place_borrows_its_panels_seasons(cls):
    means, rng = yearly("2018-07-15", 360), np.random.default_rng(1)
    places = {name: 0 * means + rng.poisson(means) for name in "abcdef"}
    y = panel_of(
        **{k: v.iloc[:325] for k, v in places.items()} | {"new": places["a"].iloc[315:325]}
    )
    model = fitted(cls(course="seasonal"), y)
    likeliest = model.predict_peak_week().loc["new"].idxmax()
    assert abs(likeliest - pd.Timestamp("2024-07-15")) < pd.Timedelta(weeks=4)
    assert model.predict_peak(alpha=0.5).loc["new", 0.5] == pytest.approx(1030, rel=0.4)


@each(KNOWING)
def test_twelve_months_follow_the_year_and_so_do_the_next_twelve(cls):
    means = np.resize([43, 33, 43, 72, 152, 314, 544, 665, 544, 314, 152, 72], 96)
    y = dated(np.random.default_rng(0).poisson(means[:72]), "2015-01-01", "MS")
    assert_allclose(fitted(cls(), y).predict(24), means[72:], rtol=0.3)


@each(KNOWING)
@pytest.mark.parametrize("freq", ["W-SAT", "D"])
def test_the_paths_of_a_smooth_series_are_smooth(cls, freq):
    rows = 7 if freq == "D" else 1
    means = 2000 * np.exp(0.15 * np.arange(16 * rows) / rows)
    y = dated(np.random.default_rng(0).poisson(means), freq=freq)
    paths = fitted(cls(), y).predict_paths(26 * rows, 200).to_numpy()
    logs = np.log1p(paths.reshape(26, rows, -1).sum(axis=1))
    assert np.median(np.abs(np.diff(logs, n=2, axis=0))) < 0.15
    assert logs[-1].std() > 1


@each(KNOWING)
@pytest.mark.parametrize("course", [None, "outbreak"])
def test_summed_paths_follow_the_quantiles_of_sums(cls, course):
    means = 40 * np.exp(-0.5 * ((np.arange(56) - 50) / 18) ** 2)
    model = fitted(cls(course=course), dated(np.random.default_rng(0).poisson(means), "2024-01-07"))
    weeks = model.predict_paths(84, 1000).to_numpy().reshape(12, 7, -1).sum(axis=1)
    direct = model.predict_period_sums("W-SAT", 12, alpha=[0.1, 0.5, 0.9])
    assert_allclose(np.quantile(weeks, [0.1, 0.5, 0.9], axis=1).T, direct, rtol=0.25, atol=3)


def test_a_flat_total_goes_on_rising_evenly_past_the_networks_year():
    totals = dated(np.random.default_rng(0).poisson(500, 156).cumsum(), freq="W-SAT")
    model = fitted(SimulationTrainedForecaster(cumulative=True, revision=0), totals)
    ahead = np.array([40, 52, 65, 78])
    assert_allclose(model.predict(ahead) - totals.iloc[-1], 500 * ahead, rtol=0.2)


def test_tomorrows_beds_go_on_from_todays():
    beds = dated([420] * 30 + [421, 419, 422, 420, 423, 421, 431, 440, 452])
    tomorrow = fitted(AutoEpiForecaster(kind="level"), beds).predict(1).item()
    assert 450 <= tomorrow <= 470


@each([*KNOWING, PooledQuantileForecaster])
@pytest.mark.parametrize(("kind", "unit"), [("level", 1), ("share", 1e-5)])
def test_a_measurement_is_final_unless_the_user_says_otherwise(cls, kind, unit):
    values = dated(unit * np.random.default_rng(0).poisson(5000, 80), freq="W-SAT")
    values.iloc[-1] *= 0.9
    default, final, late = (
        fitted(cls(kind=kind, **stated), values).predict(1).item()
        for stated in ({}, {"revision": 0}, {"revision": 0.3})
    )
    assert default == final
    assert late > 1.04 * final


def test_the_course_is_checked_and_the_situation_passes_it_on():
    with pytest.raises(ValueError, match=r"course.*'outbreak'"):
        AutoEpiForecaster(course="wave")
    told = AutoEpiForecaster(course="outbreak").fit(FADING).predict([2]).item()
    assert situation(FADING, course="outbreak")["predicted"].item() == pytest.approx(told)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("silence", [0, np.nan])
@pytest.mark.parametrize(("top", "n_weeks"), [(1000, 11), (1000, 14), (70, 21)])
def test_a_silent_series_does_not_run_away(silence, top, n_weeks):
    wave = np.round(top * np.exp(-(((np.arange(n_weeks) - 10) / 4) ** 2)))
    model = AutoEpiForecaster().fit(dated([*wave, *[silence] * 52], freq="W-SAT"))
    assert model.predict_quantiles([1, 4, 26], alpha=0.99).max().item() <= 10 * top
    assert model.predict_peak(alpha=0.99).max().item() <= 10 * top
