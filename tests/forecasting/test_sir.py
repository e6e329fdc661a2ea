"""The deterministic SIR model, and the scenarios of all three transmission models."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.integrate import solve_ivp

from sktime_epi import FallbackWarning, SIRForecaster
from tests.series import FORECASTERS, dated, each, fitted, wave

TRANSMISSION = [cls for cls in FORECASTERS if hasattr(cls, "predict_scenario")]
TOTALS = {"removed": "closed", "cumulative": True}
UKRAINE = pd.DataFrame({"cases": dated([238_393 + 204_229]), "closed": dated([204_229])})


def solved(days, beta=0.25, gamma=0.1, population=1e6):
    def rates(_, z):
        return [beta * (1 - z[0] / population) * (z[0] - z[1]), gamma * (z[0] - z[1])]

    z = solve_ivp(rates, (0, days), [600, 100], t_eval=np.arange(days), rtol=1e-11, atol=1e-9).y
    return pd.DataFrame({"cases": dated(z[0]), "closed": dated(z[1])})


@pytest.mark.parametrize(
    ("beta", "gamma", "expected"),
    [
        (2 / 15, 1 / 15, [15558, 16548, 17597, 18709, 19887]),
        (2 / 5, 1 / 5, [46673, 55555, 66016, 78291, 92628]),
        (1 / 10, 1 / 15, [7695, 7930, 8170, 8418, 8671]),
        (3 / 10, 1 / 5, [23085, 25189, 27456, 29896, 32513]),
    ],
)
def test_the_papers_table(beta, gamma, expected):
    model = SIRForecaster(population=41_983_564, beta=beta, gamma=gamma, solver="euler", **TOTALS)
    totals = pd.concat([UKRAINE, fitted(model, UKRAINE).predict(5)])
    assert_allclose((totals["cases"] - totals["closed"]).diff().iloc[1:], expected, atol=1)


def test_rk4_agrees_with_scipy_and_given_rates_lift_the_ceiling():
    y = solved(80)
    model = SIRForecaster(population=1e6, beta=0.25, gamma=0.1, **TOTALS)
    assert_allclose(fitted(model, y.iloc[:10]).predict(70), y.iloc[10:], rtol=1e-4)


@pytest.mark.parametrize(("every", "tolerance"), [(1, 1e-3), (7, 2e-2)])
@pytest.mark.parametrize("given", [{}, {"gamma": 0.1}, {"beta": 0.25}])
def test_rates_are_recovered(every, tolerance, given):
    model = fitted(SIRForecaster(population=1e6, **given, **TOTALS), solved(43).iloc[::every])
    assert_allclose(model.estimates_[["beta", "gamma", "r0"]], [[0.25, 0.1, 2.5]], rtol=tolerance)


def test_euler_recovers_its_own_rates_exactly():
    settings = {"population": 41_983_564, "solver": "euler", **TOTALS}
    y = SIRForecaster(beta=0.3, gamma=0.07, **settings).fit(UKRAINE).predict(30)
    assert_allclose(fitted(SIRForecaster(**settings), y).estimates_.iloc[:, :2], [[0.3, 0.07]])


def test_a_scenario_is_the_model_with_that_rate():
    y, settings = solved(30), {"population": 1e6, "gamma": 0.1, **TOTALS}
    scenario = SIRForecaster(beta=0.25, **settings).fit(y).predict_scenario(20, 0.6, alpha=0.5)
    assert_allclose(scenario, SIRForecaster(beta=0.15, **settings).fit(y).predict(20))


@each(TRANSMISSION)
@pytest.mark.parametrize("intervals", ["calibrated", "model"])
def test_scenarios(cls, intervals):
    y = wave()
    y.iloc[-2:] = np.nan
    model = fitted(cls(population=1e6, intervals=intervals), y)
    usual = model.predict_quantiles(10, alpha=[0.1, 0.5, 0.9])
    assert_frame_equal(model.predict_scenario(10, 1, alpha=[0.1, 0.5, 0.9]), usual)
    later = model.predict_scenario(10, [1, 1, 1, 0.7], alpha=[0.1, 0.5, 0.9])
    assert_allclose(later.iloc[:3], usual.iloc[:3])
    assert later.iloc[3, 1] == pytest.approx(0.7 * usual.iloc[3, 1], rel=0.03)
    assert (later.iloc[4:, 1] < 0.7 * usual.iloc[4:, 1]).all()
    assert_frame_equal(model.predict_quantiles(10, alpha=[0.1, 0.5, 0.9]), usual)
    with pytest.raises(ValueError, match=r"0\.7 for a fall of 30%"):
        model.predict_scenario(10, -0.3)


@each(TRANSMISSION)
def test_a_scenario_says_when_it_cannot_apply(cls):
    with pytest.warns(FallbackWarning, match="too suddenly"):
        model = cls().fit(dated([0] * 40 + [4, 6]))
    with pytest.warns(FallbackWarning, match="unchanged"):
        model.predict_scenario(3, 0.5)
