import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from statsmodels.regression.linear_model import yule_walker
from statsmodels.tsa.arima_process import arma_acovf

from sktime_epi import DataWarning, SequentialTrendDetector

T = np.arange(1, 61)


def noise(shape, ar=(), seed=0):
    white = np.random.default_rng(seed).normal(0, 10, shape)
    return signal.lfilter([1], [1, *(-np.array(ar))], white)


def first_decisions(theta, ar=(), **arguments):
    values = 200 + noise((2000, 260), ar)
    values[:, 200:] += theta * T
    y = pd.DataFrame(values.T)
    detector = SequentialTrendDetector(1, level=200, **arguments).fit(y[:200])
    first = detector.predict_decisions(y[200:]).groupby("variable").first()
    assert len(first) == 2000
    return (first["kind"] == "growth").mean(), first["ilocs"].mean() + 1


@pytest.mark.parametrize(("alpha", "beta", "null"), [(0.05, 0.05, 0), (0.02, 0.2, 0.3)])
def test_errors_are_within_walds_bounds_in_fewer_rows_than_a_fixed_test(alpha, beta, null):
    arguments = {"alpha": alpha, "beta": beta, "null_slope": null, "sigma": 10}
    false, rows_0 = first_decisions(null, **arguments)
    found, rows_1 = first_decisions(1, **arguments)
    assert 0 < false <= alpha / (1 - beta)
    assert 0 < 1 - found <= beta / (1 - alpha)
    needed = (10 * (stats.norm.isf(alpha) + stats.norm.isf(beta)) / (1 - null)) ** 2
    fixed = T[np.cumsum(T**2) >= needed][0]
    assert max(rows_0, rows_1) < fixed


def test_unequal_errors_give_walds_unequal_bounds():
    detector = SequentialTrendDetector(1, alpha=0.02, beta=0.2).fit(pd.Series(100 + noise(30)))
    assert np.exp(detector.bounds_) == pytest.approx([10 / 49, 40])


def test_whitening_restores_the_false_alarm_rate():
    plain, white = (first_decisions(0, [0.7], ar_order=order)[0] for order in (0, 1))
    assert white <= 0.05 / 0.95 < plain


@pytest.mark.filterwarnings("ignore:yule_walker:FutureWarning")
@pytest.mark.parametrize("ar", [[], [0.5, -0.3]])
@pytest.mark.parametrize("trend", [None, np.sqrt])
def test_the_path_is_the_gaussian_log_ratio_even_with_gaps(ar, trend):
    y = pd.Series(100 + noise(312, ar))
    y[[302, 306, 307]] = np.nan
    detector = SequentialTrendDetector(
        0.3, 0.1, 1e-9, 1e-9, ar_order=len(ar), trend=trend, training_length=300
    ).fit(y)
    level, sigma, _, _, *phi = detector.estimates_.iloc[0]
    assert level == pytest.approx(y[:300].mean())
    if ar:
        expected = yule_walker(y[:300].to_numpy(), 2, method="mle")
        assert phi == pytest.approx(expected[0])
    assert sigma == pytest.approx(expected[1] * (300 / 299) ** 0.5 if ar else y[:300].std())
    r = y[290:].dropna() - level
    t = np.maximum(r.index.to_numpy() - 299, 0)
    g = trend(t) if trend else t
    lags = arma_acovf(np.r_[1, -np.array(phi)], [1], 22, sigma**2)
    covariance = lags[abs(np.subtract.outer(r.index.to_numpy(), r.index.to_numpy()))]
    high, low = (stats.multivariate_normal(s * g, covariance).logpdf(r) for s in (0.3, 0.1))
    assert detector.transform_scores(y)["scores"].iloc[-1] == pytest.approx(high - low)


def test_each_decision_restarts_the_test():
    y = pd.Series([100] * 4 + [105, 110, 115, 120] + [100])
    detector = SequentialTrendDetector(5, level=100, sigma=10).fit(y)
    ramp = np.cumsum(T[:4] ** 2) / 8
    assert detector.transform_scores(y)["scores"].tolist() == [*-ramp, *ramp, -1 / 8]
    assert detector.predict_decisions(y)["kind"].tolist() == ["plateau", "growth"]
    assert detector.predict(y)["ilocs"].tolist() == [7]
    assert detector.bounds_ == pytest.approx((-np.log(19), np.log(19)))


@pytest.mark.parametrize(("trend", "slope"), [(None, 10), (lambda t: t**2, 2)])
def test_slope_from_a_critical_level(trend, slope):
    detector = SequentialTrendDetector(critical_level=150, critical_day=5, trend=trend)
    assert detector.fit(pd.Series([90, 110])).estimates_["slope"].item() == slope


def test_negative_values_can_be_data():
    y = pd.Series([-1.0, -3.0])
    detector = SequentialTrendDetector(1, nonnegative=False).fit(y)
    assert detector.estimates_["level"].item() == -2


def test_constant_training_gets_poisson_noise():
    with pytest.warns(DataWarning, match="constant"):
        assert SequentialTrendDetector(1).fit(pd.Series([9] * 5)).estimates_["sigma"].item() == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either slope"),
        ({"slope": 1, "critical_level": 9, "critical_day": 2}, "either slope"),
        ({"slope": 1, "null_slope": 1}, "not above null_slope"),
        ({"critical_level": 1, "critical_day": 2}, "not above null_slope"),
        ({"slope": 1, "alpha": 0.5, "beta": 0.5}, "below 1"),
        ({"slope": 1, "sigma": 0}, "sigma must be"),
        ({"slope": 1, "ar_order": 2}, "fewer than 6"),
        ({"slope": 1, "trend": lambda t: np.nan}, "is NaN"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        SequentialTrendDetector(**arguments).fit_predict(pd.Series([1, 2, 4]))


def test_a_series_unseen_in_fit_is_named():
    y = pd.concat({"a": pd.Series([1, 2]), "b": pd.Series([3, 5])})
    with pytest.raises(ValueError, match="'b' was not seen"):
        SequentialTrendDetector(1).fit(y.loc[["a"]]).predict(y)
