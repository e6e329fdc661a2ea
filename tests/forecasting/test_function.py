"""A user's own function as a forecaster. The shared tests hold it to the rules as well."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator
from sktime.base import load

import sktime_epi as epi
from sktime_epi import FunctionForecaster
from tests.series import LEVELS, dated, fitted, panel, panel_of, wave


def last_week(history, horizon):
    return history[:, np.arange(horizon) % 7 - 7]


def scaled(history, horizon, factor=1.0):
    return history[:, -1:] * factor ** np.arange(1, horizon + 1)


class Scaled(BaseEstimator):
    def __init__(self, factor=1.0):
        self.factor = factor

    def __call__(self, history, horizon):
        return scaled(history, horizon, self.factor)


def test_the_baselines_formula_gets_the_baselines_intervals():
    y = panel(150)
    ours, baseline = fitted(FunctionForecaster(last_week), y), epi.BaselineForecaster().fit(y)
    assert_frame_equal(
        ours.predict_quantiles(14, alpha=LEVELS), baseline.predict_quantiles(14, alpha=LEVELS)
    )


@pytest.mark.parametrize("intervals", ["calibrated", "model"])
def test_intervals_cover_simulated_truth(intervals):
    counts = np.random.default_rng(0).negative_binomial(20, 0.1, (300, 121))
    y = panel_of(**{f"{i:03}": dated(row[:-1]) for i, row in enumerate(counts)})
    mean = FunctionForecaster(
        lambda past, steps: past.mean(axis=1, keepdims=True).repeat(steps, 1), intervals=intervals
    )
    low, high = fitted(mean, y).predict_interval(1, coverage=0.8).to_numpy().T
    assert ((low <= counts[:, -1]) & (counts[:, -1] <= high)).mean() == pytest.approx(0.8, abs=0.07)


def test_it_sees_whole_windows_of_new_counts_and_may_change_them():
    seen, new = [], panel()

    def spy(history, horizon):
        seen.append(history.copy())
        forecast, history[:] = last_week(history, horizon), -1
        return forecast

    totals = new.groupby("location").cumsum()
    model = FunctionForecaster(spy, window_length=10, weekdays=False, cumulative=True).fit(totals)
    first = model.predict(1)
    assert_array_equal(seen[-1], new.to_numpy().reshape(3, -1)[:, -10:])
    assert {history.shape for history in seen} == {(3, 10)}
    assert_frame_equal(model.predict(2).iloc[::2], first)


def test_a_function_that_mixes_its_rows_sees_no_later_origin():
    def panel_mean(history, horizon):
        return np.full((len(history), horizon), history[:, -1].mean())

    y, dates = panel(), wave().index
    rows = epi.backtest({"": FunctionForecaster(panel_mean)}, y, fh=1, origins=dates[[50, 80]])
    known = y.loc[(slice(None), slice(None, dates[50])), :]
    fresh = fitted(FunctionForecaster(panel_mean), known).predict_quantiles(1, alpha=LEVELS)
    assert_allclose(rows[LEVELS][:3], fresh)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda history, horizon: history[:, -1], r"the shape \(3,\).*here \(3, 1\)"),
        (lambda history, horizon: history[:, -14:], r"horizon=1, returned the shape \(3, 14\)"),
        (lambda history, horizon: None, "returned NoneType"),
        (lambda history, horizon: [["a"]] * 3, "returned list"),
        (lambda history, horizon: history[:, 40], r"shape \(3, 28\).*raised IndexError"),
        (lambda history: history, "raised TypeError.*a number of steps"),
    ],
)
def test_a_faulty_function_is_an_error_and_no_fallback(function, words):
    with pytest.raises(ValueError, match=words):
        FunctionForecaster(function).fit(panel())
    with pytest.warns(Warning, match="failed at 10 of 10 origins"):
        rows = epi.backtest({"": FunctionForecaster(function)}, panel(), fh=1)
    assert rows["failure"].str.contains(words).all()


def test_what_is_no_function_is_refused():
    with pytest.raises(ValueError, match="function must be a function"):
        FunctionForecaster("mean")


def test_a_series_that_gets_no_number_falls_back_and_others_are_bounded():
    def wild(history, horizon):
        last = history[:, -1:].repeat(horizon, axis=1)
        return np.select([last < 100, last > 1000], [-5, np.inf], np.nan)

    with pytest.warns(epi.FallbackWarning, match="'a': the fit gave no finite forecast"):
        model = FunctionForecaster(wild, max_growth=2).fit(panel())
    with pytest.warns(epi.DataWarning, match="'c' outgrew"):
        forecast = model.predict(1)["cases"].to_numpy()
    assert_allclose(forecast, [panel().iloc[83, 0], 0, 2 * panel().iloc[-28:, 0].max() + 1])


def test_a_young_series_has_a_model_interval():
    model = fitted(FunctionForecaster(last_week, intervals="model"), wave(28))
    assert (np.diff(model.predict_interval(3)) > 0).all()


def test_tuning_finds_its_own_parameter():
    y, space = dated(9000 * 0.95 ** np.arange(70)), {"function__factor": [0.9, 0.95, 1.0]}
    result = epi.tune(FunctionForecaster(Scaled()), y, fh=5, n_trials=10, space=space)
    assert result.best_params_ == {"function__factor": 0.95}
    assert_allclose(result.best_forecaster_.predict(1), 9000 * 0.95**70)


def test_different_functions_share_no_study(tmp_path):
    def closure(factor):
        return lambda history, horizon: scaled(history, horizon, factor)

    functions = [
        lambda history, horizon: scaled(history, horizon, 0.9),
        lambda history, horizon: scaled(history, horizon, 0.8),
        *(
            make(f)
            for make in (closure, Scaled, lambda f: partial(scaled, factor=f))
            for f in (1, 2)
        ),
    ]
    options = {
        "fh": 1,
        "n_trials": 1,
        "origins": wave().index[[60, 70]],
        "storage": tmp_path / "db",
    }
    names = [
        epi.tune(FunctionForecaster(function), wave(), **options).study_.study_name
        for function in (*functions, closure(1))
    ]
    assert len(set(names)) == len(functions)
    assert names[-1] == names[2]


def test_in_an_ensemble():
    members = [FunctionForecaster(last_week), FunctionForecaster(scaled)]
    ensemble = epi.QuantileEnsembleForecaster(members, aggregate="mean").fit(wave())
    assert_allclose(ensemble.predict(7), (wave().iloc[-7:].to_numpy() + wave().iloc[-1]) / 2)


def test_a_named_function_is_saved_by_name_and_a_lambda_by_cloudpickle(tmp_path):
    named = fitted(FunctionForecaster(partial(scaled, factor=0.9)), wave())
    assert_frame_equal(pickle.loads(pickle.dumps(named)).predict_paths(3), named.predict_paths(3))
    pytest.importorskip("cloudpickle")
    model = FunctionForecaster(lambda history, horizon: scaled(history, horizon, 0.9)).fit(wave())
    model.save(tmp_path / "model", serialization_format="cloudpickle")
    assert_frame_equal(load(tmp_path / "model.zip").predict_paths(3), named.predict_paths(3))
