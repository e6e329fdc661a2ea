import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_epi import AgeOfInfectionForecaster, FallbackWarning
from tests.series import dated, fitted

KYIV = 2_967_360
pytestmark = pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")


def estimate(y, **settings):
    return fitted(AgeOfInfectionForecaster(intervals="model", **settings), y).estimates_.iloc[0]


@pytest.fixture
def kyiv(ukraine):
    totals = ukraine.loc["Kyiv", "confirmed"]
    return totals.diff().fillna(totals.iloc[0])


def simulated(r0, rate, population=2_000_000, seed=0):
    rng, infections = np.random.default_rng(seed), [400] * 10
    for beta in r0[10:]:
        chance = 1 - np.exp(-beta * np.mean(infections[-10:]) / (population - 1))
        infections.append(rng.binomial(population - sum(infections), chance))
    return dated(rng.binomial(infections, rate))


@pytest.mark.parametrize(("days", "r0"), [(30, 1.703), (40, 1.403)])
def test_r0_in_kyiv(kyiv, days, r0):
    settings = {"population": KYIV, "window_length": "all"}
    assert estimate(kyiv.iloc[:days], **settings)["r0"] == pytest.approx(r0, abs=0.002)
    totals = kyiv.iloc[:days].cumsum()
    assert estimate(totals, cumulative=True, **settings)["r0"] == pytest.approx(r0, abs=0.002)


def test_kyivs_detection_rate_comes_from_the_seed(kyiv):
    settings = {"population": KYIV, "window_length": "all", "detection_rate": "auto"}
    assert not estimate(kyiv.iloc[:30], **settings)["detection_rate_identified"]
    seeded = estimate(kyiv.iloc[:30], initial_infected=KYIV / 1e4, **settings)
    assert 0.16 <= seeded["detection_rate"] <= 0.17
    halved = estimate(kyiv.iloc[:30], initial_infected=KYIV / 2e4, **settings)
    assert halved["detection_rate"] == pytest.approx(2 * seeded["detection_rate"], abs=0.015)


def test_a_break_helps_in_czechia_and_not_in_kyiv(jhu, kyiv):
    def gain(y, population, breakpoints):
        settings = {"population": population, "initial_infected": population / 1e4}
        one, two = (
            estimate(y, breakpoints=b, detection_rate="auto", **settings)
            for b in (None, breakpoints)
        )
        return one["sse"] / two["sse"], (two["breakpoint_1"] - y.index[0]).days + 1

    czechia = jhu.loc["Czechia", "confirmed"].diff()["2020-03-01":].iloc[:256]
    assert gain(czechia, 10_708_982, [czechia.index[180]])[0] >= 8
    assert 175 <= gain(czechia, 10_708_982, 2)[1] <= 195
    assert gain(kyiv.iloc[:231], KYIV, [kyiv.index[180]])[0] < 1.05


def test_r0_and_the_detection_rate_are_recovered_under_depletion():
    y = simulated([2.0] * 75, 0.3)
    found = estimate(y, population=2e6, detection_rate="auto", window_length="all")
    assert found["detection_rate_identified"]
    assert found[["r0", "detection_rate"]].tolist() == pytest.approx([2.0, 0.3], rel=0.04)
    susceptible = 1 - y.sum() / found["detection_rate"] / 2e6
    assert found["r_effective"] == pytest.approx(found["r0"] * susceptible)


def test_a_break_is_recovered():
    y = simulated([1.3] * 70 + [2.4] * 50, 0.25)
    found = estimate(y, population=2e6, detection_rate="auto", breakpoints=2)
    assert abs((found["breakpoint_1"] - y.index[70]).days) <= 2
    assert found[["r0_1", "r0_2", "r0"]].tolist() == pytest.approx([1.3, 2.4, 2.4], rel=0.06)
    assert found["detection_rate"] == pytest.approx(0.25, abs=0.03)


def test_a_future_break_changes_nothing():
    y = simulated([1.5] * 50, 1.0)
    later = fitted(AgeOfInfectionForecaster(breakpoints=["2022-01-01"]), y)
    assert_allclose(
        later.predict(7), AgeOfInfectionForecaster(window_length="all").fit(y).predict(7)
    )


def test_weights_and_the_mean_recursion_by_hand():
    model = AgeOfInfectionForecaster(infectivity=[3, 1], window_length=2)
    r0 = (60 + 50) / (0.75 * 40 + 0.25 * 20 + 0.75 * 60 + 0.25 * 40)
    first = r0 * (0.75 * 50 + 0.25 * 60)
    assert_allclose(
        fitted(model, dated([9, 20, 40, 60, 50])).predict(2), [first, r0 * (0.75 * first + 12.5)]
    )


def test_the_rate_cancels_without_a_population_or_a_seed():
    y = simulated([1.5] * 50, 0.5)
    found = estimate(y, detection_rate="auto")
    assert (found["detection_rate"], found["detection_rate_identified"]) == (1.0, False)
    assert "detection_rate" not in AgeOfInfectionForecaster().search_space()
    assert "detection_rate" in AgeOfInfectionForecaster(population=1e6).search_space()


def test_thinned_paths_have_poisson_variance():
    model = AgeOfInfectionForecaster(detection_rate=0.2, intervals="model").fit(dated([50] * 30))
    paths = model.predict_paths(1, 20_000).iloc[0]
    assert (paths.mean(), paths.var()) == pytest.approx((50, 50), rel=0.03)


def test_too_low_a_rate_is_named():
    with pytest.warns(FallbackWarning, match="more infections than the population"):
        AgeOfInfectionForecaster(population=5000, detection_rate=0.1).fit(dated([50] * 30))
