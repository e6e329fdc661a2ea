"""The forecasters inside sktime's own tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.base import load
from sktime.benchmarking.forecasting import ForecastingBenchmark
from sktime.forecasting.compose import EnsembleForecaster, TransformedTargetForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.reconcile import ReconcilerForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.boxcox import LogTransformer
from sktime.transformations.detrend import Detrender
from sktime.transformations.difference import Differencer
from sktime.utils.estimator_checks import check_estimator

from sktime_epi import (
    BaselineForecaster,
    HoltWintersForecaster,
    LocalMedianForecaster,
    MovingTrendForecaster,
    NowcastForecaster,
    QuantileEnsembleForecaster,
    SimulationTrainedForecaster,
    WeightedIntervalScore,
)
from tests.series import BASES, FORECASTERS, PLAIN, dated, each, panel, wave

LINES = [MovingTrendForecaster, LocalMedianForecaster]
FOLDS = ExpandingWindowSplitter(fh=[1, 2, 3], initial_window=70, step_length=8)
#: These take most of ``check_estimator``'s time, and test only what the base classes do.
INDEX_CHECKS = [
    "test_predict_time_index",
    "test_predict_time_index_in_sample_full",
    "test_predict_time_index_with_X",
    "test_update_predict_predicted_index",
]


def assert_passed(results, *, more_than):
    assert len(results) > more_than
    assert {name: result for name, result in results.items() if result != "PASSED"} == {}


def least_usual(cls):
    """The last of sktime's test instances, since our own tests mostly use the defaults."""
    instances, _ = cls.create_test_instances_and_names()
    return instances[-1]


@pytest.mark.filterwarnings("ignore")
@each([MovingTrendForecaster, SimulationTrainedForecaster, QuantileEnsembleForecaster])
def test_sktimes_checks_of_the_index_pass_on_each_base(cls):
    results = check_estimator(least_usual(cls), tests_to_run=INDEX_CHECKS, verbose=False)
    assert_passed(results, more_than=150)


@pytest.mark.filterwarnings("ignore")
@each([*PLAIN, NowcastForecaster])
def test_sktimes_other_checks_pass(cls):
    results = check_estimator(least_usual(cls), tests_to_exclude=INDEX_CHECKS, verbose=False)
    assert_passed(results, more_than=150)


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore")
@each(PLAIN)
def test_check_estimator(cls):
    assert_passed(check_estimator(cls, verbose=False), more_than=500)


@each(BASES)
@pytest.mark.parametrize("strategy", ["refit", "update"])
def test_evaluate(cls, strategy):
    y, scoring = wave(), [MeanAbsoluteError(), WeightedIntervalScore()]
    scores = evaluate(cls(), FOLDS, y, strategy=strategy, scoring=scoring, error_score="raise")
    by_hand = (cls().fit(y.iloc[:78]).predict(3) - y.iloc[78:81]).abs().mean()
    assert scores["test_MeanAbsoluteError"][1] == pytest.approx(by_hand)
    assert (scores.filter(like="WeightedIntervalScore") > 0).all(axis=None)


@each(BASES)
def test_ensemble(cls):
    y = wave()
    members = [("one", cls()), ("other", BaselineForecaster())]
    expected = sum(member.clone().fit(y).predict(5) for _, member in members) / 2
    assert_allclose(EnsembleForecaster(members).fit(y).predict(5), expected)


@each(FORECASTERS)
def test_clone_pickle_and_save(cls, tmp_path):
    y = panel()
    model = cls(random_state=1).fit(y)
    model.save(tmp_path / "model")
    copies = (
        pickle.loads(pickle.dumps(model)),
        load(tmp_path / "model.zip"),
        sklearn.clone(model).fit(y),
    )
    for copy in copies:
        assert_frame_equal(copy.predict_interval(5), model.predict_interval(5))


def test_a_newer_format_is_refused():
    state = {**BaselineForecaster().__getstate__(), "_format_version": 10**6}
    with pytest.raises(ValueError, match="Upgrade sktime_epi"):
        BaselineForecaster().__setstate__(state)


def test_grid_search_finds_exponential_decay():
    y = dated(5000 * 0.96 ** np.arange(90))
    search = ForecastingGridSearchCV(
        MovingTrendForecaster(), FOLDS, {"log": [False, True]}, scoring=WeightedIntervalScore()
    ).fit(y)
    assert search.best_params_ == {"log": True}
    assert_allclose(search.predict(2), 5000 * 0.96 ** np.array([90, 91]))


@each([*LINES, HoltWintersForecaster])
@pytest.mark.parametrize(
    ("transformer", "curve"),
    [
        (Differencer(na_handling="drop_na"), lambda t: 9000 - 2 * t - 0.5 * t**2),
        (Detrender(), lambda t: 900 - 7.0 * t),
        (LogTransformer(), lambda t: 3 * 0.9**t),
    ],
    ids=["Differencer", "Detrender", "LogTransformer"],
)
def test_values_in_a_pipeline(cls, transformer, curve):
    exact = {"damping": 1, "seasonal": None} if cls is HoltWintersForecaster else {}
    pipeline = TransformedTargetForecaster([transformer, cls(nonnegative=False, **exact)])
    forecast = pipeline.fit(dated(curve(np.arange(60)))).predict(5)
    assert_allclose(forecast, curve(np.arange(60, 65)), rtol=1e-6)


def test_the_baseline_repeats_last_weeks_differences():
    y = wave()
    pipeline = Differencer() * BaselineForecaster(nonnegative=False)
    assert_allclose(pipeline.fit(y).predict(7), y.iloc[-1] + y.iloc[-7:] - y.iloc[-8])


def test_benchmark():
    benchmark = ForecastingBenchmark()
    for cls in BASES:
        benchmark.add_estimator(cls())
    benchmark.add_task(wave, FOLDS, [MeanAbsoluteError(), WeightedIntervalScore()])
    results = benchmark.run()
    assert len(results) == len(BASES)
    assert (results["MeanAbsoluteError_mean"] < 100).all()


def test_reconciler_adds_up():
    y = panel()
    forecast = ReconcilerForecaster(MovingTrendForecaster(), method="mint_shrink").fit(y).predict(3)
    assert_allclose(forecast.loc["__total"], forecast.drop("__total").groupby("date").sum())


def test_update_predict_does_not_see_the_data_that_it_replays():
    y = wave()
    folds = ExpandingWindowSplitter(fh=[1], initial_window=5, step_length=5)
    replayed = MovingTrendForecaster().fit(y).update_predict(y.iloc[60:], folds)
    fresh = pd.concat(MovingTrendForecaster().fit(y.iloc[:n]).predict(1) for n in range(65, 90, 5))
    assert_allclose(replayed, fresh)
