import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import adfuller
from statsmodels.tsa.vector_ar.vecm import VECM

from sktime_epi import ErrorCorrectionForecaster
from tests.series import dated, fitted, with_closed

TOTALS = {"removed": ["recovered", "deaths"], "cumulative": True}


def oracle(totals, rows):
    closed = totals["recovered"] + totals["deaths"]
    z = pd.concat([closed, totals.drop(columns=TOTALS["removed"]).iloc[:, 0] - closed], axis=1)
    week_ago = z.diff().shift(7).to_numpy()[-rows - 3 :]
    fit = VECM(z.to_numpy()[-rows - 3 :], week_ago, k_ar_diff=2, deterministic="colo").fit()
    return fit, z


def test_belarus(jhu):
    totals = jhu.loc["Belarus"]
    model = ErrorCorrectionForecaster(window_length=95, weekdays=False, **TOTALS)
    fitted(model, totals[:"2020-08-20"])
    assert_allclose(
        model.estimates_.iloc[:, :5], [[-0.3948, -0.0680, 0.0429, 0.7949, 0.7995]], atol=5e-5
    )
    errors = model.predict(11)["confirmed"] / totals["confirmed"] - 1
    assert 100 * errors.abs().mean() == pytest.approx(0.51, abs=0.005)


def test_fit_forecast_and_diagnostics_equal_statsmodels():
    totals = with_closed().cumsum()
    expected, z = oracle(totals, 60)
    model = fitted(ErrorCorrectionForecaster(**TOTALS), totals)
    assert_allclose(
        model.estimates_.iloc[0, :3].astype(float),
        [expected.beta[1, 0], *expected.alpha[:, 0]],
        rtol=1e-5,
    )
    ahead = expected.predict(7, exog_fc=z.diff().to_numpy()[-7:])
    assert_allclose(model.predict(7)["cases"], ahead.sum(axis=1), rtol=1e-7)
    table = model.diagnostics().loc["cases"]
    assert table.loc["adf_active", "p_value"] == pytest.approx(
        adfuller(z.iloc[-60:, 1], regression="ct")[1]
    )
    assert table.loc["portmanteau", "p_value"] == pytest.approx(
        expected.test_whiteness(10, adjusted=True).pvalue
    )


def test_a_known_relation_is_recovered_and_its_rank_found():
    rng, z = np.random.default_rng(0), [np.array([50_000.0, 100_000.0])]
    for _ in range(600):
        gap = z[-1] @ [1, -0.5]
        z.append(z[-1] + np.array([-0.2, 0.1]) * gap + [200, 400] + rng.normal(0, 10, 2))
    closed, active = np.array(z).T
    y = pd.DataFrame({"cases": dated(closed + active), "closed": dated(closed)})
    model = ErrorCorrectionForecaster(
        lags=[1], window_length=590, removed="closed", cumulative=True
    )
    assert_allclose(fitted(model, y).estimates_.iloc[:, :3], [[-0.5, -0.2, 0.1]], atol=0.06)
    trace = model.diagnostics().loc["cases"].loc["trace_rank_0"]
    assert trace["critical_5"] == pytest.approx(18.4, abs=0.01)
    assert trace["statistic"] > 3 * trace["critical_5"]
