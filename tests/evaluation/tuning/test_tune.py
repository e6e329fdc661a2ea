import subprocess
import sys

import numpy as np
import pytest
from optuna.distributions import IntDistribution
from optuna.trial import TrialState
from sktime.forecasting.compose import (
    ForecastingPipeline,
    MultiplexForecaster,
    TransformedTargetForecaster,
)
from sktime.forecasting.model_selection import ForecastingOptunaSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError, MeanAbsoluteScaledError
from sktime.performance_metrics.forecasting.probabilistic import EmpiricalCoverage, PinballLoss
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.impute import Imputer

from sktime_epi import (
    HUB_QUANTILES,
    AutoEpiForecaster,
    CountCleaner,
    MovingTrendForecaster,
    PooledQuantileForecaster,
    QuantileEnsembleForecaster,
    WeightedIntervalScore,
    backtest,
    leaderboard,
    tune,
)
from tests.series import METHODS, dated, each, panel, wave

WINDOWS = {"window_length": IntDistribution(3, 42)}


def board(model, y, origins):
    return leaderboard(backtest({"m": model}, y, fh=3, origins=origins)).iloc[0]


def test_it_finds_what_the_data_need_and_checks_it_on_later_origins():
    y = dated(np.random.default_rng(0).normal(900 - 2 * np.arange(240), 40))
    jumpy = MovingTrendForecaster(window_length=3)
    result = tune(jumpy, y, fh=3, n_trials=20, space=WINDOWS)
    assert result.best_params_["window_length"] > 20
    assert result.best_forecaster_.cutoff[0] == y.index[-1]
    assert result.search_origins_.max() < result.holdout_origins_.min()
    assert result.holdout_score_ == pytest.approx(
        board(result.best_forecaster_, y, result.holdout_origins_)["wis"]
    )
    assert result.holdout_score_ < result.default_holdout_score_
    first = result.study_.trials[0]
    assert first.value == pytest.approx(board(jumpy, y, result.search_origins_)["wis"])
    assert TrialState.PRUNED in {trial.state for trial in result.study_.trials}


def test_the_search_sees_nothing_after_the_first_held_out_origin():
    y = wave()
    one = tune(MovingTrendForecaster(), y, fh=7, n_trials=5)
    other = tune(
        MovingTrendForecaster(), y.mask(y.index > one.holdout_origins_[0], 9 * y), fh=7, n_trials=5
    )
    assert [t.value for t in one.study_.trials] == [t.value for t in other.study_.trials]
    assert one.holdout_score_ != other.holdout_score_


@pytest.mark.parametrize("on_failure", ["raise", "fallback"])
def test_a_trial_that_fails_at_some_origins_cannot_win(on_failure):
    model = MovingTrendForecaster(window_length=3, on_failure=on_failure)
    result = tune(model, wave(), fh=3, n_trials=3, space={"window_length": [45, 2]})
    assert result.best_forecaster_.window_length == 3
    assert all(
        t.state == TrialState.FAIL and t.user_attrs["failure"] for t in result.study_.trials[1:]
    )


def test_when_every_trial_fails_the_cause_is_named():
    with pytest.raises(ValueError, match=r"Every trial failed.*above its population"):
        tune(MovingTrendForecaster(population=10), wave(), fh=3, n_trials=2)


@pytest.mark.parametrize(
    ("metric", "column", "factor"),
    [
        ("log_wis", "log_wis", 1),
        ("mae", "mae", 1),
        (MeanAbsoluteError(), "mae", 1),
        (WeightedIntervalScore(), "wis", 1),
        (PinballLoss(alpha=list(HUB_QUANTILES)), "wis", 0.5),
        (EmpiricalCoverage(coverage=0.5), "coverage_50", 1),
    ],
)
def test_any_metric(metric, column, factor):
    y, origins = panel(), wave().index[[60, 70]]
    result = tune(
        MovingTrendForecaster(), y, fh=3, n_trials=1, metric=metric, origins=origins, holdout=0
    )
    assert result.best_score_ == pytest.approx(
        factor * board(MovingTrendForecaster(), y, origins)[column]
    )


def test_another_packages_forecaster_and_a_scaled_metric():
    y, space = dated(np.tile([90, 120, 110, 100, 100, 60, 40], 9)), {"sp": np.array([1, 7])}
    result = tune(
        NaiveForecaster(),
        y,
        fh=2,
        n_trials=5,
        space=space,
        metric=MeanAbsoluteScaledError(),
        origins=y.index[[40, 50]],
    )
    assert (result.best_params_, result.holdout_score_) == ({"sp": 7}, 0)
    with pytest.raises(ValueError, match="Pass space"):
        tune(NaiveForecaster(), y, fh=2)


def test_pretraining_survives():
    model = PooledQuantileForecaster(n_estimators=2).pretrain(panel())
    result = tune(model, wave(), fh=2, n_trials=2, origins=wave().index[[60]], holdout=0)
    assert len(result.best_forecaster_.pretrained_panels_) == 1


def test_a_stored_study_resumes_and_other_data_get_their_own(tmp_path):
    def run(y, n_trials):
        return tune(
            MovingTrendForecaster(), y, fh=3, n_trials=n_trials, storage=tmp_path / "s.db"
        ).study_

    run(wave(), 3)
    trials = run(wave(), 2).trials
    assert len({str(trial.params) for trial in trials}) == 5
    assert len(run(wave(seed=1), 1).trials) == 1


def test_processes_share_a_study(tmp_path):
    code = """import sys
from sktime_epi import MovingTrendForecaster, load_saint_petersburg, tune
y = load_saint_petersburg()
print(len(tune(MovingTrendForecaster(), y, fh=3, n_trials=4, storage=sys.argv[1]).study_.trials))
"""
    command = [sys.executable, "-c", code, f"sqlite:///{tmp_path}/s.db"]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    assert max(int(process.communicate(timeout=200)[0]) for process in processes) == 8


@each(METHODS)
def test_spaces_work_in_sktimes_optuna_search(cls):
    folds = ExpandingWindowSplitter(fh=[1, 2], initial_window=80, step_length=20)
    space = cls().search_space()
    search = ForecastingOptunaSearchCV(
        cls(), folds, space, scoring=WeightedIntervalScore(), n_evals=2, error_score="raise"
    )
    assert set(search.fit(wave()).best_params_) == set(space)
    assert np.isfinite(search.best_score_)


@pytest.mark.dask
def test_dask_without_a_client_says_so():
    pytest.importorskip("distributed")
    with pytest.raises(ValueError, match=r"distributed\.Client"):
        tune(MovingTrendForecaster(), wave(), fh=3, backend="dask")


@pytest.mark.parametrize("options", [{}, {"max_growth": 10}])
def test_a_stored_study_keeps_the_name_that_it_is_found_by(options):
    y, space = dated(np.arange(40) % 9 + 20), {"window_length": [7, 14]}
    result = tune(MovingTrendForecaster(log=True, **options), y, fh=3, n_trials=1, space=space)
    assert result.study_.study_name == "MovingTrendForecaster-6dc35ddb85f5"


@pytest.mark.parametrize("options", [{}, {"max_growth": 10}])
def test_so_does_that_of_an_ensemble(options):
    model = QuantileEnsembleForecaster([("a", MovingTrendForecaster(**options))], max_growth=4)
    result = tune(model, wave(60), fh=3, n_trials=1)
    assert result.study_.study_name == "QuantileEnsembleForecaster-e9070b1d97b4"


TREND = MovingTrendForecaster()
NAMED = [("clean", CountCleaner()), ("trend", TREND)]


@pytest.mark.parametrize(
    ("composite", "prefix", "inner"),
    [
        (CountCleaner() * TREND, "MovingTrendForecaster__", TREND),
        (Imputer() ** AutoEpiForecaster(), "AutoEpiForecaster__", AutoEpiForecaster()),
        (TransformedTargetForecaster(NAMED), "trend__", TREND),
        (
            ForecastingPipeline(
                [("fill", Imputer()), ("inner", TransformedTargetForecaster(NAMED))]
            ),
            "inner__trend__",
            TREND,
        ),
        (MultiplexForecaster([("ours", TREND), ("naive", NaiveForecaster())]), "ours__", TREND),
    ],
    ids=["*", "**", "built directly", "nested", "multiplexer"],
)
def test_our_forecaster_is_searched_inside_a_composite(composite, prefix, inner):
    y = wave()
    X = y.to_frame("signal") if isinstance(composite, ForecastingPipeline) else None
    result = tune(composite, y, fh=3, n_trials=2, origins=y.index[[70]], holdout=0, X=X)
    drawn = result.study_.trials[1]
    assert drawn.state == TrialState.COMPLETE
    assert drawn.distributions == {prefix + k: v for k, v in inner.search_space().items()}
    params = result.best_forecaster_.get_params()
    assert {name: params[name] for name in result.best_params_} == result.best_params_


def test_a_pipeline_keeps_what_its_forecaster_was_pretrained_on():
    pretrained, y = PooledQuantileForecaster(random_state=0).pretrain(panel(150)), wave()
    pipeline = TransformedTargetForecaster([("fill", Imputer()), ("pooled", pretrained)])
    options = {"fh": 3, "n_trials": 1, "origins": y.index[[70]], "holdout": 0}
    result = tune(pipeline, y, space={"pooled__random_state": [0]}, **options)
    assert result.best_params_ == {"pooled__random_state": 0}
    expected = pretrained.clone().fit(y).predict([1, 2, 3])
    np.testing.assert_allclose(result.best_forecaster_.predict(), expected)


def test_an_offset_without_logs_says_that_it_has_no_effect():
    with pytest.warns(UserWarning, match="offset has no effect"):
        tune(TREND, wave(), fh=3, n_trials=1, offset=0.1)
    quantiles = TREND.clone().fit(wave()[:-1]).predict_quantiles(1, alpha=HUB_QUANTILES)
    with pytest.warns(UserWarning, match="offset has no effect"):
        WeightedIntervalScore(offset=0.1)(wave()[-1:], quantiles)
