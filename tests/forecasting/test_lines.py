"""The moving trend and the local median."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from sktime_epi import DataWarning, LocalMedianForecaster, MovingTrendForecaster
from tests.series import dated, fitted, panel_of, wave


@pytest.mark.parametrize("fit_on", ["new", "total"])
@pytest.mark.parametrize("log", [False, True])
def test_moving_trend_equals_statsmodels(fit_on, log):
    y = wave().cumsum() if fit_on == "total" else wave()
    to, back = (np.log, np.exp) if log else (np.asarray, np.asarray)
    ols = sm.OLS(to(y.to_numpy()[-12:]), sm.add_constant(np.arange(1, 13))).fit()
    expected = ols.get_prediction(sm.add_constant(np.arange(13, 20))).summary_frame(alpha=0.07)
    model = MovingTrendForecaster(
        log=log, fit_on=fit_on, cumulative=fit_on == "total", intervals="model"
    )
    assert_allclose(fitted(model, y).predict(7), back(expected["mean"]))
    interval = model.predict_interval(7, coverage=0.93)
    assert_allclose(interval, back(expected[["obs_ci_lower", "obs_ci_upper"]]))
    assert_allclose(model.estimates_[["intercept", "slope", "r2"]], [[*ols.params, ols.rsquared]])


def test_moving_trend_leaves_gaps_out_of_the_fit():
    y = wave()
    y.iloc[[-3, -8]] = np.nan
    ols = sm.OLS(y.to_numpy()[-12:], sm.add_constant(np.arange(1, 13)), missing="drop").fit()
    expected = ols.get_prediction([[1, 13]]).conf_int(obs=True, alpha=0.1)
    assert_allclose(MovingTrendForecaster(intervals="model").fit(y).predict_interval(1), expected)


@pytest.mark.parametrize("intervals", ["model", "calibrated"])
def test_moving_trend_covers_95_percent_on_a_noisy_line(intervals):
    rng = np.random.default_rng(0)
    y = panel_of(**{f"s{i}": dated(rng.normal(900 + np.arange(117), 20)) for i in range(1000)})
    future = y.groupby("location").tail(7)
    model = MovingTrendForecaster(intervals=intervals).fit(y.drop(future.index))
    lower, upper = model.predict_interval(7, coverage=0.95).to_numpy().T
    assert future["cases"].between(lower, upper).mean() == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("min_r2", [0.5, 0.9, 1.0])
def test_automatic_window_is_the_longest_adequate_else_the_best(min_r2):
    y = wave(60).iloc[:45]
    r2 = pd.Series({n: np.corrcoef(range(n), y.iloc[-n:])[0, 1] ** 2 for n in range(7, 43)})
    expected = r2.index[r2 >= min_r2].max() if r2.max() >= min_r2 else r2.idxmax()
    estimates = MovingTrendForecaster(window_length="auto", min_r2=min_r2).fit(y).estimates_
    assert estimates["window_length"].item() == expected


def test_few_of_belarus_windows_are_adequate(jhu):
    y = jhu.loc["Belarus", "confirmed"].diff()["2020-03-01":"2020-09-30"]
    windows = {f"w{i}": dated(y.iloc[i : i + 12]) for i in range(len(y) - 11)}
    r2 = MovingTrendForecaster().fit(panel_of(**windows)).estimates_["r2"]
    assert (r2 >= 0.9).mean() == pytest.approx(0.08, abs=0.03)


@pytest.mark.parametrize("cls", [MovingTrendForecaster, LocalMedianForecaster])
def test_advancing_keeps_the_slope_and_moves_the_level(cls):
    model = cls().fit(dated(500 - 2 * np.arange(20)))
    model.update(dated(900 - 2 * np.arange(20, 40), start="2021-03-21"), update_params=False)
    assert_allclose(model.predict(2), [820, 818])


def test_max_growth_cuts_and_warns():
    y = dated(2.0 ** np.arange(-6, 6) * 64)
    model = MovingTrendForecaster(log=True)
    model.fit(y)
    with pytest.warns(DataWarning, match="max_growth"):
        assert_allclose(model.predict(5), [4096, 8192, 16384, 20481, 20481])
    model.set_params(max_growth=None).fit(y)
    assert_allclose(model.predict([5]), 65536)


@pytest.mark.parametrize(("window", "size", "log"), [(7, 5, False), (9, 4, True), (4, 2, False)])
def test_local_median_equals_a_loop_of_polyfit(window, size, log):
    y = wave()
    values = np.log(y.to_numpy()[-window:]) if log else y.to_numpy()[-window:]
    ahead = np.arange(window, window + 5)
    subsets = map(list, combinations(range(window), size))
    lines = np.sort([np.polyval(np.polyfit(s, values[s], 1), ahead) for s in subsets], axis=0)
    median, dropped = np.median(lines, axis=0), int(0.2 * len(lines) / 2 + 1)
    expected = np.array([median, lines[dropped], lines[-1 - dropped]])
    model = LocalMedianForecaster(
        window_length=window, subset_size=size, log=log, intervals="model"
    )
    got = [fitted(model, y).predict(5), *model.predict_interval(5, coverage=0.8).to_numpy().T]
    assert_allclose(got, np.exp(expected) if log else expected)


def test_subsets_are_drawn_past_the_limit():
    y, wide = wave(), {"window_length": 14, "subset_size": 7}
    drawn = LocalMedianForecaster(**wide, max_subsets=800).fit(y)
    every = LocalMedianForecaster(**wide, max_subsets=4000).fit(y)
    assert [model.estimates_["n_subsets"].item() for model in (drawn, every)] == [800, 3432]
    assert_allclose(drawn.predict(3), every.predict(3), rtol=0.01)


def test_the_papers_band_undercovers_on_belarus(jhu):
    y = jhu.loc["Belarus", "confirmed"].diff()["2020-04-01":"2020-09-30"]
    band = (
        LocalMedianForecaster(intervals="model")
        .fit(y)
        .predict_interval(y.index[14:], coverage=0.95)
    )
    assert 0.25 < y.iloc[14:].between(*band.to_numpy().T).mean() < 0.44
