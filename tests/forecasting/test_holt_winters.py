import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from sktime_epi import HoltWintersForecaster
from tests.series import dated, fitted, wave

PAPER = {"smoothing_level": 0.66, "smoothing_trend": 0.3, "smoothing_seasonal": 1.0, "damping": 1}


def weekly_pattern(seed=0):
    return (wave(91, seed) * np.tile([1.2, 1.1, 1.1, 1, 1, 0.7, 0.5], 13)).round()


def textbook(y, alpha, beta, gamma, phi=0.9):
    """The squared one-step errors and the next 14 days, a day at a time."""
    weeks = y.reshape(-1, 7)
    level, slope = weeks[0].mean(), (weeks[1].mean() - weeks[0].mean()) / 7
    index, error = list((weeks / weeks.mean(axis=1, keepdims=True)).mean(axis=0)), 0
    for x in y[7:]:
        error += (x - (level + phi * slope) * index[-7]) ** 2
        level, before = alpha * x / index[-7] + (1 - alpha) * (level + phi * slope), level
        slope = beta * (level - before) + (1 - beta) * phi * slope
        index.append(gamma * x / level + (1 - gamma) * index[-7])
    return error, (level + np.cumsum(phi ** np.arange(1, 15)) * slope) * (2 * index[-7:])


def test_all_76_forecasts_of_the_papers_figures(ukraine, data_dir):
    y = ukraine["confirmed"].groupby("date").sum().diff()
    figures = pd.read_csv(data_dir / "reference/holt_winters_figures.csv")
    assert len(figures) == 76
    for (first, figure), window in zip(
        figures.groupby("first_forecast_day"), [42, 41, 40, 41], strict=True
    ):
        model = fitted(HoltWintersForecaster(window_length=window, **PAPER), y[:first].iloc[:-1])
        assert model.predict(len(figure)).round().tolist() == figure["forecast"].tolist()


@pytest.mark.parametrize("seed", range(4))
def test_fitted_coefficients_come_close_to_scipys_minimum(seed):
    y = weekly_pattern(seed)
    window = y.to_numpy()[-42:]
    model = fitted(HoltWintersForecaster(), y)
    error, forecast = textbook(window, *model.estimates_.iloc[0, :3])
    assert_allclose(model.predict(14), forecast)
    starts = ([0.2, 0.2, 0.1], [0.7, 0.1, 0.5])
    least = min(
        minimize(lambda c: textbook(window, *c)[0], s, bounds=[(0, 1)] * 3).fun for s in starts
    )
    assert error < 1.02 * least


def test_a_given_coefficient_is_kept():
    estimates = HoltWintersForecaster(smoothing_trend=0.123).fit(weekly_pattern()).estimates_
    assert estimates["smoothing_trend"].item() == 0.123


@pytest.mark.parametrize("trend", ["add", None])
def test_holt_and_brown_equal_statsmodels(trend):
    y = wave()
    window = y.to_numpy()[-42:]
    start = {"initial_level": window[0], "initialization_method": "known"}
    given = {"smoothing_level": 0.4}
    if trend:
        start |= {"initial_trend": window[1] - window[0], "damped_trend": True}
        given |= {"smoothing_trend": 0.2}
    oracle = ExponentialSmoothing(window[1:], trend=trend, **start)
    expected = oracle.fit(**given, damping_trend=0.9 if trend else None, optimized=False).forecast(
        7
    )
    assert_allclose(
        HoltWintersForecaster(seasonal=None, trend=trend, **given).fit(y).predict(7), expected
    )


def test_a_series_full_of_zeros_gets_an_additive_season():
    week = [30, 0, 20, 0, 25, 0, 0]
    model = fitted(HoltWintersForecaster(), dated(week * 6))
    assert model.estimates_["seasonal"].item() == "add"
    assert_allclose(model.predict(7), week, atol=1e-9)


def test_automatic_window_has_the_least_nrmse_at_earlier_origins():
    y = weekly_pattern()

    def nrmse(window, end):
        model = HoltWintersForecaster(window_length=window, **PAPER).fit(y.iloc[:end])
        actual = y.iloc[end : end + 7]
        return np.sqrt(((model.predict(7) - actual) ** 2).mean()) / np.ptp(actual)

    best = min(range(18, 43), key=lambda window: nrmse(window, 84) + nrmse(window, 77))
    auto = fitted(HoltWintersForecaster(window_length="auto", **PAPER), y)
    assert auto.estimates_["window_length"].item() == best
    assert_allclose(
        auto.predict(7), HoltWintersForecaster(window_length=best, **PAPER).fit(y).predict(7)
    )
