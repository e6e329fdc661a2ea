import optuna
import pandas as pd
import pytest
from optuna.distributions import IntDistribution

from sktime_epi import DataWarning, MovingTrendForecaster, PooledQuantileForecaster, tune
from tests.series import panel, wave

WINDOWS = {"window_length": IntDistribution(3, 42)}


@pytest.fixture
def storage(tmp_path):
    return f"sqlite:///{tmp_path / 'studies.db'}"


def study_of(model, storage, space=WINDOWS, **options):
    return tune(model, panel(), fh=3, n_trials=1, space=space, storage=storage, **options).study_


def with_people(middle):
    places = [*(f"x{i}" for i in range(300)), "a", "b", "c", *(f"y{i}" for i in range(300))]
    people = pd.Series(1e7, places)
    people["b"] = middle
    return MovingTrendForecaster(population=people)


def test_long_populations_that_differ_in_the_middle_do_not_share_a_study(storage):
    first, other, again = (study_of(with_people(n), storage) for n in (1e6, 2e6, 1e6))
    assert first.study_name == again.study_name != other.study_name
    assert (len(again.trials), len(other.trials)) == (2, 1)


def test_a_pretrained_model_has_its_own_study(storage):
    plain, space = PooledQuantileForecaster(), {"random_state": IntDistribution(0, 3)}
    pretrained = plain.clone().pretrain(panel(150))
    options = {"origins": wave().index[[70]], "holdout": 0}
    names = {study_of(model, storage, space, **options).study_name for model in (plain, pretrained)}
    assert len(names) == 2


def test_a_study_of_the_first_release_is_found(storage):
    """This is the name that c8e1c83 gave it."""
    stored = optuna.create_study(storage=storage, study_name="MovingTrendForecaster-816c1a768cc4")
    stored.add_trial(optuna.create_trial(value=1e9))
    with pytest.warns(DataWarning, match="resumed"):
        assert study_of(with_people(1e6), storage).trials[0].value == 1e9
    assert len(study_of(with_people(2e6), storage).trials) == 1


def test_the_defaults_are_scored_after_a_kill_in_the_first_trial(storage):
    killed = optuna.create_study(storage=storage, study_name="s").ask()
    killed.set_user_attr("defaults", True)
    model = MovingTrendForecaster(window_length=9)
    options = {"fh": 3, "n_trials": 1, "space": WINDOWS}
    resumed = tune(model, wave(), storage=storage, study_name="s", **options).study_
    assert resumed.best_value == tune(model, wave(), **options).study_.best_value
    assert resumed.best_params == {"window_length": 9}
