"""Leading signals through X."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.compose import ForecastingPipeline, TransformedTargetForecaster
from sktime.transformations.exponent import ExponentTransformer

from sktime_epi import (
    AutoEpiForecaster,
    CountCleaner,
    DataWarning,
    PooledQuantileForecaster,
    QuantileEnsembleForecaster,
    SimulationTrainedForecaster,
    backtest,
    leaderboard,
    tune,
)
from tests.series import dated, each, panel_of

READERS = [AutoEpiForecaster, PooledQuantileForecaster, SimulationTrainedForecaster]


def quick(cls):
    return (
        cls(revision=0) if cls is SimulationTrainedForecaster else cls(n_estimators=8, revision=0)
    )


def levels(seed, n_places=8, weeks=72):
    growth = np.random.default_rng(seed).normal(0, 0.15, (n_places, weeks + 1))
    return np.exp(7 + (0.6 * growth[:, 1:] + 0.6 * growth[:, :-1]).cumsum(axis=1))


def as_panel(values, name):
    series = {f"p{i}": dated(row, freq="W-SAT").rename(name) for i, row in enumerate(values)}
    return panel_of(**series)


#: The signal is two weeks ahead of the counts.
Y = as_panel(np.random.default_rng(1).poisson(levels(0)[:, :-2]), "cases")
X = as_panel(levels(0)[:, 2:] / 5000, "wastewater")
DATES = Y.index.levels[-1]


def until(table, position):
    return table[table.index.get_level_values(-1) <= DATES[position]]


def score(model, signals):
    rows = backtest({"m": model}, Y, fh=2, origins=DATES[[-21, -15, -9, -3]], X=signals)
    assert rows["failure"].isna().all()
    return leaderboard(rows)["log_wis"].item()


def forecast(model, signals, y=Y):
    with warnings.catch_warnings(action="error", category=DataWarning):
        return model.clone().fit(y, X=signals).predict_interval(3)


@each(READERS)
def test_a_leading_signal_helps_and_useless_ones_cost_next_to_nothing(cls):
    model, alone = quick(cls), score(quick(cls), None)
    noise = pd.concat([as_panel(levels(seed)[:, 2:], f"noise {seed}") for seed in (5, 6)], axis=1)
    assert score(model, X) < 0.7 * alone
    assert score(model, noise.join(X)) < 0.7 * alone
    assert score(model, noise) < 1.02 * alone
    assert score(model, noise.loc["p0"]) < 1.02 * alone


@each(READERS)
def test_an_unrelated_signal_is_seldom_read_at_all(cls):
    alone = forecast(quick(cls), None)
    noises = (as_panel(levels(seed)[:, 2:], "noise") for seed in range(10, 22))
    changes = [np.abs(forecast(quick(cls), noise) / alone - 1).max(axis=None) for noise in noises]
    assert np.median(changes) < 1e-4


@each(READERS)
def test_a_signal_that_stops_early_has_gaps_or_lacks_places_still_helps(cls):
    late = X.groupby("location").shift(1).drop(["p3"]).iloc[10:].sample(frac=0.93, random_state=0)
    assert score(quick(cls), late) < 0.93 * score(quick(cls), None)
    stopped, shifted = until(X, -2), X.groupby("location").shift(1)
    assert_frame_equal(forecast(quick(cls), stopped), forecast(quick(cls), shifted))


@each(READERS)
def test_units_order_and_later_rows_do_not_matter(cls):
    y, model = until(Y, -6), quick(cls)
    expected = forecast(model, until(X, -6), y)
    assert not expected.equals(forecast(model, None, y))
    later = X.mask(pd.Series(X.index.get_level_values(-1) > DATES[-6], X.index), -9.0, axis=0)
    for signals in (later, 1e6 * X, X.iloc[::-1], X["wastewater"]):
        assert_frame_equal(forecast(model, signals, y), expected, rtol=1e-4)


def test_a_signal_by_date_alone_by_day_or_as_totals():
    y, signal, model = Y.loc[["p0"]], X.loc["p0"], quick(SimulationTrainedForecaster)
    expected = forecast(model, X, y)
    assert_frame_equal(forecast(model, signal, y), expected)
    assert_frame_equal(forecast(model, signal.resample("D").bfill(), y), expected)
    model.set_params(cumulative=True)
    from_totals = forecast(model, signal.cumsum(), y.cumsum())
    assert_frame_equal(from_totals, forecast(model, signal.iloc[1:], y.cumsum()))


def test_a_signal_of_either_sign():
    model = quick(PooledQuantileForecaster)
    assert score(model, 1 - np.log(5 * X)) < 0.8 * score(model, None)


@each(READERS)
def test_update_merges_signals_and_a_saved_model_keeps_them(cls):
    model = quick(cls).fit(until(Y, -4), X=until(X, -4))
    model = pickle.loads(pickle.dumps(model))
    assert_frame_equal(model.predict_interval(3), forecast(quick(cls), X, until(Y, -4)))
    new = [table.groupby("location").tail(3) for table in (Y, X)]
    fresh = forecast(quick(cls), X)
    assert_allclose(model.update(*new, update_params=False).predict_interval(3), fresh, rtol=0.2)
    assert_frame_equal(model.update(*new).predict_interval(3), fresh)


@each(READERS)
@pytest.mark.parametrize(
    ("signals", "reason"),
    [
        (X.astype(str), "no column of numbers"),
        (X.rename(index=str.upper, level=0), "spell places alike"),
        (X.reset_index(drop=True), "by dates"),
        (pd.concat([X, X]), "more than once"),
        (X * np.nan, "no value"),
        (X.to_numpy(), "no dates"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_signal_is_a_warning(cls, signals, reason):
    with pytest.warns(DataWarning, match=f"X is not used.*{reason}"):
        model = quick(cls).fit(Y, X=signals)
    assert_frame_equal(model.predict_interval(3), forecast(quick(cls), None))


def test_pipelines_and_ensembles_hand_signals_on():
    model = quick(AutoEpiForecaster)
    expected = forecast(model, X)
    wrapped = [
        TransformedTargetForecaster([CountCleaner(), model]),
        QuantileEnsembleForecaster([model]),
    ]
    for outer in wrapped:
        assert_allclose(forecast(outer, X), expected)
    # This pipeline runs its transformers on X at every call, so it must be given one.
    pipeline = ForecastingPipeline([ExponentTransformer(power=2), model]).fit(Y, X=X**0.5)
    assert_allclose(pipeline.predict_interval(3, X=X), expected)


def test_a_backtest_reads_signals_as_they_were_published():
    model, origin = quick(SimulationTrainedForecaster), DATES[-5]
    first_published = until(X, -6)
    vintages = {origin: until(Y, -5).join(first_published)}
    rows = backtest({"m": model}, Y, fh=1, vintages=vintages, X=X, alpha=[0.05, 0.95])
    expected = forecast(model, first_published, until(Y, -5)).groupby("location").head(1)
    assert_allclose(rows[[0.05, 0.95]], expected)


def test_tune_uses_signals_and_keeps_their_study_apart():
    model = quick(SimulationTrainedForecaster)
    options = {"fh": 2, "n_trials": 1, "origins": DATES[[-21, -15, -9, -3]]}
    led, alone = tune(model, Y, X=X, **options), tune(model, Y, **options)
    assert led.best_score_ < 0.8 * alone.best_score_
    assert led.study_.study_name != alone.study_.study_name
    assert_frame_equal(led.best_forecaster_.predict_interval(3), forecast(model, X))


@each(READERS)
@pytest.mark.parametrize("factor", [np.nan, -50], ids=["ends early", "turns negative"])
def test_an_in_sample_forecast_reads_no_signal_from_after_its_origin(cls, factor):
    changed, steps = X.copy(), [-6, -5, -4]
    changed[X.index.get_level_values(-1) > DATES[-5]] *= factor
    before, after = (quick(cls).fit(Y, X=signals).predict(steps) for signals in (X, changed))
    assert_frame_equal(before, after)
    assert not np.allclose(before, quick(cls).fit(Y).predict(steps))
