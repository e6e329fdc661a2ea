import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from sktime_epi import StochasticSIRForecaster, backtest
from sktime_epi.methods.transmission._infections import binomial, poisson
from tests.series import dated, fitted

TOTALS = {"removed": "recovered", "cumulative": True}
BELARUS = {"population": 9_449_321, **TOTALS}
CONSTANT = {"beta_basis": "constant", "gamma_basis": "constant"}
N = 500_000


@pytest.fixture
def belarus(jhu):
    return jhu.loc["Belarus", ["confirmed", "recovered"]]


def simulated(beta, gamma=0.1, seed=0):
    rng, totals = np.random.default_rng(seed), [(4000, 1000)]
    for b, g in np.broadcast(beta, gamma):
        x, y = totals[-1]
        totals.append((x + rng.binomial(N - x, b * (x - y) / N), y + rng.binomial(x - y, g)))
    return pd.DataFrame(totals, dated(range(len(totals))).index, ["confirmed", "recovered"])


def test_constant_rates_in_belarus(belarus):
    model = StochasticSIRForecaster(window_length=94, weekdays=False, **CONSTANT, **BELARUS)
    estimates = fitted(model, belarus["2020-05-18":"2020-08-20"]).estimates_
    assert_allclose(estimates[["beta", "gamma"]], [[0.02949681, 0.04305287]], atol=5e-9)


def test_a_week_ahead_in_belarus(belarus):
    model = StochasticSIRForecaster(damping=1, population=9_449_321, removed="recovered")
    origins = pd.date_range("2020-04-15", "2020-09-23")
    rows = backtest(
        {"m": model}, belarus.diff().dropna()[:"2020-10"], fh=7, origins=origins, alpha=[0.5]
    )
    rows = rows[rows["variable"] == "confirmed"]
    assert not rows["fallback"].any()
    rmse = ((rows["predicted"] - rows["observed"]) ** 2).groupby(rows["origin"]).mean() ** 0.5
    assert rmse.median() == pytest.approx(49, abs=1)


def test_damping_keeps_the_autumn_forecast_in_bounds(belarus):
    def total(**settings):
        model = fitted(StochasticSIRForecaster(**settings, **BELARUS), belarus[:"2020-08-29"])
        return model.predict([32])["confirmed"].item()

    assert total(damping=1, max_growth=None) > 1e6
    assert total(max_growth=None) < 200_000
    assert total() < 200_000


@pytest.mark.parametrize("infection", ["poisson", "binomial"])
@pytest.mark.parametrize("removal", ["poisson", "binomial"])
def test_each_variant_recovers_rates_and_has_its_variances(infection, removal):
    y = simulated([0.5] * 30, 0.3)
    model = StochasticSIRForecaster(
        population=N, infection=infection, removal=removal, intervals="model", **CONSTANT, **TOTALS
    )
    beta, gamma, likelihood = fitted(model, y).estimates_.iloc[0, :3]
    assert (beta, gamma) == pytest.approx((0.5, 0.3), rel=0.01)

    def laws(x, closed):
        left, active = N - x, x - closed
        pairs = (infection, left, beta * active / N), (removal, active, gamma)
        return [
            stats.binom(n, p) if kind == "binomial" else stats.poisson(n * p)
            for kind, n, p in pairs
        ]

    past = zip(laws(*y.to_numpy()[-15:-1].T), y.diff().to_numpy()[-14:].T, strict=True)
    assert likelihood == pytest.approx(sum(law.logpmf(k).sum() for law, k in past))
    variances = model.predict_paths(1, 40_000).iloc[0].groupby(level=0).var()
    assert_allclose(variances, [law.var() for law in laws(*y.iloc[-1])], rtol=0.025)


def test_time_varying_rates_equal_statsmodels():
    t = np.arange(1, 22)
    y = simulated(0.3 * np.exp(-0.03 * t), expit(-2 + 0.5 * np.sin(2 * np.pi * t / 7)))
    x, closed = y.to_numpy()[:-1].T
    new, closing = y.diff().to_numpy()[1:].T

    def weekly(t, trend):
        return np.column_stack(
            [1 + 0 * t, trend, np.sin(2 * np.pi * t / 7), np.cos(2 * np.pi * t / 7)]
        )

    exposure = (N - x) * (x - closed) / N
    beta = sm.GLM(new, sm.add_constant(t), sm.families.Poisson(), exposure=exposure).fit()
    outcomes = np.column_stack([closing, x - closed - closing])
    gamma = sm.GLM(outcomes, weekly(t, t), sm.families.Binomial()).fit()
    model = StochasticSIRForecaster(population=N, window_length=21, weekdays=False, **TOTALS)
    fitted(model, y)
    assert model.estimates_["log_likelihood"].item() == pytest.approx(beta.llf + gamma.llf)
    x, closed = y.iloc[-1]
    expected = [
        x + np.exp(beta.params @ [1, 21.8]) * (N - x) * (x - closed) / N,
        closed + gamma.predict(weekly(np.array([22]), [21.8]))[0] * (x - closed),
    ]
    assert_allclose(model.predict(1), [expected])


@pytest.mark.parametrize("basis", [lambda t: [1, t], lambda t: np.column_stack([t, t + 3])])
def test_a_callable_basis(basis):
    y = simulated(np.linspace(0.3, 0.1, 30))
    named, own = (StochasticSIRForecaster(beta_basis=b, **TOTALS).fit(y) for b in ("linear", basis))
    assert_allclose(own.predict(10), named.predict(10))
    with pytest.raises(ValueError, match="a row per time"):
        StochasticSIRForecaster(beta_basis=lambda t: t[:2], **TOTALS).fit(y)


def test_phases_are_found_and_labelled():
    y = simulated([0.16] * 15 + [0.105] * 12 + [0.05] * 18)
    model = StochasticSIRForecaster(
        n_phases=3, window_length=60, intervals="model", **CONSTANT, **TOTALS
    )
    estimates = fitted(model.set_params(population=N), y).estimates_.iloc[0]
    assert estimates[["boundary_1", "boundary_2"]].tolist() == list(y.index[[16, 28]])
    assert estimates[["phase_1", "phase_2", "phase_3"]].tolist() == ["growth", "plateau", "decline"]
    assert estimates["beta"] == pytest.approx(0.05, rel=0.05)


def test_the_median_point_is_that_of_the_simulated_totals():
    y = simulated([0.2] * 30)
    model = StochasticSIRForecaster(point="median", n_paths=201, intervals="model", **TOTALS).fit(y)
    assert_allclose(
        model.predict(7)["confirmed"], model.predict_paths(7, 201)["confirmed"].median(axis=1)
    )
    calibrated = model.clone().set_params(intervals="calibrated").fit(y)
    assert_allclose(calibrated.predict_quantiles(7, alpha=0.5), model.predict(7))


@pytest.mark.parametrize("mean", [0, 0.3, 9, 24, 26, 4000])
def test_variates_invert_scipys_distributions(mean):
    u = np.random.default_rng(0).uniform(size=2000)
    n = np.array(np.ceil(1.6 * mean) + 1)
    pairs = [(poisson(u, np.array(mean)), stats.poisson.ppf(u, mean))]
    pairs += [
        (binomial(u, k * n, mean / (k * n)), stats.binom.ppf(u, k * n, mean / (k * n)))
        for k in (1, 9)
    ]
    for ours, exact in pairs:
        assert np.abs(ours - exact).max() <= (mean > 25)
        assert (ours == exact).mean() > 0.97
