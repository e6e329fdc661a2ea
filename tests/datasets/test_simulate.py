import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sktime_epi import PercentGrowthForecaster, make_outbreaks

EXACT = {"weekday_effect": 0, "overdispersion": 0}


def test_the_seed_decides_the_panel():
    y = make_outbreaks(12, 30, random_state=1)
    assert (y.shape, y.index.names) == ((360, 1), ["location", "date"])
    assert y.index.is_monotonic_increasing
    assert y.equals(make_outbreaks(12, 30, random_state=1))
    assert not y.equals(make_outbreaks(12, 30, random_state=2))
    totals = make_outbreaks(12, 30, random_state=1, closed=True, cumulative=True)
    pd.testing.assert_frame_equal(totals[["cases"]], y.groupby("location").cumsum())


def test_maximum_likelihood_recovers_the_rates():
    y, params = make_outbreaks(
        infectious_period=(5, 12), closed=True, cumulative=True, return_params=True, **EXACT
    )
    assert params["r0"].nunique() == 5
    for location, truth in params.iterrows():
        cases, recovered, deaths = y.loc[location].to_numpy().T
        closed, size = recovered + deaths, truth["population"]
        active = (cases - closed)[:-1]
        beta = size * (cases[-1] - cases[0]) / ((size - cases[:-1]) * active).sum()
        assert beta == pytest.approx(truth["beta"], rel=0.02)
        assert closed[-1] / active.sum() == pytest.approx(truth["gamma"], rel=0.02)
        assert deaths[-1] / closed[-1] == pytest.approx(0.02, rel=0.2)


@pytest.mark.parametrize("rate", [1, 0.25])
def test_the_detected_share_of_the_final_size_is_reported(rate):
    y = make_outbreaks(3, 400, r0=2, population=10**6, detection_rate=rate, **EXACT)
    # 0.7968 solves z = 1 - exp(-2 z); daily steps add under 0.01.
    assert y["cases"].sum() / 3e6 / rate == pytest.approx(0.7968, abs=0.012)


def test_weekday_effects_and_overdispersion_have_the_stated_size():
    steady = {"r0": 1, "population": 10**12, "initial_infected": 10**6}
    y = make_outbreaks(200, 29, weekday_effect=0.3, overdispersion=0.04, **steady)
    relative = y["cases"].unstack("location").iloc[1:] / 10**5
    cycle = 1 + 0.3 * np.cos(2 * np.pi * (relative.index.dayofweek.to_numpy() - 2) / 7)
    assert relative.mean(axis=1).to_numpy() == pytest.approx(cycle, rel=0.05)
    assert (relative.to_numpy() / cycle[:, None]).var() == pytest.approx(0.04, rel=0.1)


@given(st.integers(0, 999), st.floats(0, 50), st.integers(5, 10**6), st.floats(0, 5))
def test_counts_are_possible(seed, r0, size, overdispersion):
    y = make_outbreaks(
        2,
        40,
        r0=r0,
        population=size,
        initial_infected=5,
        overdispersion=overdispersion,
        closed=True,
        random_state=seed,
    )
    totals = y.groupby("location").cumsum()
    assert (y >= 0).all(axis=None)
    assert totals["cases"].between(totals["recovered"] + totals["deaths"], size).all()


def test_a_forecaster_takes_the_panel_as_it_is():
    model = PercentGrowthForecaster(removed=["recovered", "deaths"])
    assert not model.fit(make_outbreaks(closed=True)).estimates_["fallback"].any()


@pytest.mark.parametrize(
    "bad",
    [
        {"n_locations": 0},
        {"n_days": 10**7},
        {"r0": (3, 2)},
        {"r0": [1, 2, 3]},
        {"detection_rate": 0},
        {"initial_infected": 10**7},
        {"start": "soon"},
        {"random_state": -1},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_outbreaks(**bad)
