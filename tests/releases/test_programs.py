"""Programs that ran on a release, or that its README promised."""

import pickle
import re
import tomllib

import optuna
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from sklearn.preprocessing import MinMaxScaler
from sktime.transformations.impute import Imputer

import sktime_epi as epi
from tests.series import dated, panel, wave
from tests.test_docs import ROOT, read

Y = wave()
SIGNAL = (3 * Y.shift(-4)).rename("calls").to_frame()


@pytest.mark.parametrize(
    "piped",
    [
        lambda model: Imputer() ** model,
        lambda model: Imputer() ** (Imputer(method="ffill") ** model),
        lambda model: (Imputer() * Imputer()) ** model,
        lambda model: MinMaxScaler() ** model,
    ],
)
def test_a_pipeline_of_signals_needs_none_to_predict(piped):
    pipeline = piped(epi.AutoEpiForecaster()).fit(Y, X=SIGNAL)
    alone = epi.AutoEpiForecaster().fit(Y, X=pipeline._transform(SIGNAL))
    assert_series_equal(pipeline.predict([1, 2]), alone.predict([1, 2]))
    assert_frame_equal(pipeline.predict_interval([1, 2]), alone.predict_interval([1, 2]))
    assert_allclose(pipeline.forecaster_._signals.values, alone._signals.values)


def test_such_a_pipeline_reads_no_signal_after_the_cutoff():
    signal = SIGNAL.mask(SIGNAL.index.to_series() == Y.index[69], axis=0)
    pipeline = (Imputer(method="linear") ** epi.AutoEpiForecaster()).fit(Y[:70], X=signal)
    assert pipeline.forecaster_._signals.values[0, -1] == SIGNAL.iloc[68, 0] != SIGNAL.iloc[70, 0]


def test_such_a_pipeline_is_updated_saved_and_backtested():
    pipeline = (Imputer() ** epi.AutoEpiForecaster()).fit(Y[:80], X=SIGNAL[:80]).update(Y[80:])
    saved = pickle.dumps(pipeline)
    assert b"sktime_epi.forecasting.pipeline" in saved
    assert pickle.loads(saved).predict(1).index[0] == Y.index[-1] + pd.Timedelta(days=1)
    rows = epi.backtest({"piped": pipeline}, Y, fh=2, origins=Y.index[[70]], X=SIGNAL)
    assert rows["failure"].isna().all()


@pytest.mark.parametrize(
    "name",
    ["seasonal flu hosp", "peak care beds", "trend level class", "onset", "wk hosp rate change"],
)
def test_a_target_may_have_any_name(name):
    forecast = pd.DataFrame({("y", 0.25): 80.0, ("y", 0.75): 120.0}, pd.to_datetime(["2025-01-18"]))
    table = epi.to_hubverse(forecast, target=name, reference_date="2025-01-11", location="06")
    assert table[["target", "output_type", "value"]].to_numpy().tolist() == [
        [name, "quantile", 80],
        [name, "quantile", 120],
    ]


@pytest.mark.parametrize("name", ["wk inc hosp rate", "daily cum peak rate change", "admissions"])
def test_daily_rates_are_summed_and_not_rounded_whatever_the_targets_name(run, name):
    dated([1.25] * 62).to_csv("rates.csv")
    options = ["-m", "baseline", "--target", name, "--hub-location", "06", "-o", "out.csv"]
    done = run("forecast", "rates.csv", *options)
    assert done.code == 0, done.err
    assert_allclose(pd.read_csv("out.csv").query("output_type_id == 0.5")["value"], [8.75] * 4)


def test_the_nowcasting_forecaster_needs_no_reports():
    model = epi.NowcastForecaster().fit(panel())
    assert_frame_equal(
        model.predict_interval(7), epi.AutoEpiForecaster().fit(panel()).predict_interval(7)
    )
    assert (model.estimates_["still_to_come"] == 0).all()


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (epi.MovingTrendForecaster(), "MovingTrendForecaster-3c62561364fb"),
        (epi.QuantileEnsembleForecaster(), "QuantileEnsembleForecaster-4762f6f1bcd0"),
    ],
)
def test_a_study_from_before_weekdays_is_resumed(model, name, tmp_path):
    """These are the names that 1841e82 gave them."""
    storage = f"sqlite:///{tmp_path / 'studies.db'}"
    optuna.create_study(storage=storage, study_name=name).add_trial(optuna.create_trial(value=1e9))
    for n_trials in (2, 3):
        study = epi.tune(
            model, Y, fh=3, n_trials=1, origins=Y.index[[60, 70]], storage=storage
        ).study_
        assert (study.study_name, len(study.trials)) == (name, n_trials)


def test_a_search_without_weekdays_keeps_its_own_study(tmp_path):
    spaces = {"log": [False, True]}, {"log": [False, True], "weekdays": [False, True]}
    options = {"fh": 3, "n_trials": 1, "storage": tmp_path / "studies.db"}
    results = [epi.tune(epi.MovingTrendForecaster(), Y, space=s, **options) for s in spaces * 2]
    names = [result.study_.study_name for result in results]
    assert names[0] == names[2] != names[1] == names[3]


def test_the_papers_form_and_the_default_share_no_study(tmp_path):
    options = {"fh": 3, "n_trials": 1, "storage": tmp_path / "studies.db", "space": {"log": [True]}}
    models = [epi.MovingTrendForecaster(weekdays=form) for form in ("auto", False, True)]
    names = [epi.tune(model, Y, **options).study_.study_name for model in models * 2]
    assert names[:3] == names[3:]
    assert len(set(names)) == 3


def test_the_version_is_the_same_everywhere(run):
    assert epi.__version__ == "0.3.0"
    assert run("--version").out.split() == ["sktime-epi", epi.__version__]
    assert re.search(r"^version: (.*)$", read(ROOT / "CITATION.cff"), re.M)[1] == epi.__version__


def test_the_page_on_installing_has_every_extra():
    extras = tomllib.loads(read(ROOT / "pyproject.toml"))["project"]["optional-dependencies"]
    listed = re.findall(r"^\| `(\w+)` \|", read(ROOT / "docs/install.md"), re.M)
    assert sorted(listed) == sorted(extras)
