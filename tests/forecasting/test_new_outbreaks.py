"""Young and short series get forecasts that an epidemiologist would not laugh at."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_epi import AutoEpiForecaster, DataWarning, SimulationTrainedForecaster
from tests.series import BASES, FORECASTERS, dated, each, fitted, wave

KNOWING = [AutoEpiForecaster, SimulationTrainedForecaster]
STEADY_GROWTH = dated(np.round(5 * 1.15 ** np.arange(28)), "2023-01-02")
ONSET = dated([0] * 60 + [1, 2, 2, 4, 6, 9, 14, 20, 31, 45], "2023-01-02")
# fmt: off
GROWTH_THEN_PLATEAU = dated(
    [0] * 10
    + [1, 1, 2, 2, 2, 3, 4, 5, 6, 8, 9, 12, 15, 18, 24, 27, 36, 42, 58, 69, 89, 104, 136, 176, 205,
       283, 314, 422, 486, 679, 800, 1040, 1212, 1578, 2051]
    + [*np.resize([2391, 2638, 2342, 2514, 2317, 2588, 2441, 2539, 2367, 2465, 2564], 35)],
    "2023-01-02",
)
# fmt: on
YEARLY_WAVE = np.array([43, 33, 43, 72, 152, 314, 544, 665, 544, 314, 152, 72])


def quietly(model, y):
    with warnings.catch_warnings(action="error", category=DataWarning):
        return fitted(model, y)


@each(KNOWING)
def test_steady_growth_goes_on(cls):
    forecast = quietly(cls(), STEADY_GROWTH).predict(14).to_numpy()
    assert 218 <= forecast[0] <= 290
    assert (np.diff(forecast) >= 0).all()
    assert forecast[6] >= 380


@each(KNOWING)
@pytest.mark.filterwarnings("ignore:.*outgrew")
def test_an_onset_goes_on_without_a_saw_tooth(cls):
    forecast = quietly(cls(), ONSET).predict(14).to_numpy()
    assert forecast[0] >= 45
    assert (np.diff(forecast) >= 0).all()


@each(FORECASTERS)
@pytest.mark.filterwarnings("ignore:.*outgrew")
def test_intervals_narrow_once_early_growth_has_passed(cls):
    low, high = fitted(cls(), GROWTH_THEN_PLATEAU).predict_interval([1], coverage=0.9).iloc[0]
    least, most = (1900, 3300) if cls in KNOWING else (2470 / 2, 2470 * 2)
    assert least <= low < high <= most


@each(KNOWING)
@pytest.mark.parametrize("last_month", [5, 8, 11])
@pytest.mark.parametrize("freq", ["ME", "MS"])
def test_months_follow_their_yearly_cycle(cls, last_month, freq):
    means = np.resize(YEARLY_WAVE, 96 + last_month + 4)
    y = dated(np.random.default_rng(0).poisson(means[:-4]), "2015-01-01", freq)
    assert_allclose(quietly(cls(), y).predict(4), means[-4:], rtol=0.25)


@each(KNOWING)
@pytest.mark.filterwarnings("ignore:.*outgrew")
@pytest.mark.parametrize("seed", range(20))
def test_any_steady_rate_goes_on_from_the_last_value(cls, seed):
    rng = np.random.default_rng(seed)
    rate = rng.uniform(0.02, 0.25) if seed % 2 else rng.uniform(-0.12, -0.02)
    length, last, month = rng.integers(14, 46), rng.choice([300, 5000]), rng.integers(1, 13)
    values = np.round(last * np.exp(rate * np.arange(1 - length, 1)))
    model = quietly(cls(), dated(values, f"2023-{month:02}-01"))
    changes = np.log(model.predict(7).to_numpy() / last)
    assert changes[0] == pytest.approx(rate, abs=0.03 + 0.35 * abs(rate))
    assert 0.55 <= changes[6] / (7 * rate) <= 1.25
    assert (np.sign(rate) * np.diff(changes) > 0).all()


@each(KNOWING)
@given(rate=st.floats(0.1, 0.6) | st.floats(-0.4, -0.1), length=st.integers(6, 12))
def test_weekly_growth_and_decay_go_on(cls, rate, length):
    y = dated(np.round(2000 * np.exp(rate * np.arange(1 - length, 1))), "2023-04-01", "W-SAT")
    change = np.log(quietly(cls(revision=0), y).predict(1).iloc[0] / 2000)
    assert 0.6 <= change / rate <= 1.25


@each(KNOWING)
@given(rate=st.floats(-0.08, 0.15), seed=st.integers(0, 999))
def test_chance_is_not_taken_for_a_weekday_pattern(cls, rate, seed):
    means = 2000 * np.exp(rate * np.arange(-34, 1))
    forecast = cls().fit(dated(np.random.default_rng(seed).poisson(means))).predict(7)
    assert np.abs(np.diff(np.log(forecast), n=2)).max() < 0.1


@each(KNOWING)
def test_a_weekday_pattern_rides_on_growth(cls):
    days = np.arange(42)
    means = 100 * np.exp(0.06 * days) * np.array([1.4, 1.2, 1.1, 1, 1, 0.8, 0.5])[days % 7]
    y = dated(np.random.default_rng(0).poisson(means[:35]))
    assert_allclose(fitted(cls(), y).predict(7), means[35:], rtol=0.2)


@each(BASES)
@pytest.mark.filterwarnings("ignore:.*outgrew")
@pytest.mark.parametrize("y", [STEADY_GROWTH, ONSET], ids=["steady", "onset"])
def test_growing_counts_are_not_called_totals(cls, y):
    with warnings.catch_warnings(record=True, action="always") as caught:
        cls().fit(y)
    assert not [warning for warning in caught if "cumulative" in str(warning.message)]


@pytest.mark.parametrize(
    "totals",
    [
        dated(np.full(30, 100)).cumsum(),
        wave(40).cumsum(),
        wave(30, freq="W-SAT").cumsum(),
        100_000 + wave(30).cumsum(),
        pd.concat(
            [ONSET.iloc[:60], wave(40).set_axis(pd.date_range("2023-03-03", periods=40))]
        ).cumsum(),
    ],
    ids=["even", "a wave", "weekly", "from a large start", "after zeros"],
)
def test_totals_still_are(totals):
    with pytest.warns(DataWarning, match="cumulative=True"):
        SimulationTrainedForecaster().fit(totals)
