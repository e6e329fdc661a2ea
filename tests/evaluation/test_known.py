"""A holiday halves a weekly count of 1,000, and X says which weeks have one."""

import numpy as np
import optuna
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.exceptions import FitFailedWarning
from sktime.forecasting.compose import EnsembleForecaster, ForecastingPipeline
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.sarimax import SARIMAX
from sktime.transformations.series.boxcox import LogTransformer
from sktime.transformations.series.exponent import ExponentTransformer

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    DataWarning,
    DateSplitter,
    EndemicForecaster,
    ForecastRegressor,
    NowcastForecaster,
    QuantileEnsembleForecaster,
    SimulationTrainedForecaster,
    backtest,
    situation,
    tune,
)

QUIET = pytest.mark.filterwarnings("error::sktime_epi.DataWarning")
WEEKS = pd.date_range("2021-01-02", periods=110, freq="W-SAT", name="date")
RNG = np.random.default_rng(0)
HOLIDAY = (RNG.random(len(WEEKS)) < 0.15).astype(float)
HOLIDAY[96:] = [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0]
TRUTH = pd.Series(1000 - 500 * HOLIDAY, WEEKS)
X = pd.DataFrame({"holiday": HOLIDAY, "searches": RNG.poisson(50, len(WEEKS))}, WEEKS)
Y = pd.Series(RNG.poisson(TRUTH), WEEKS, float, "cases")[:106]
ORIGIN = WEEKS[[99]]


def sarimax():
    return SARIMAX(order=(0, 0, 0), trend="c")


def run(model, y=Y, X=X, **options):
    options = {"fh": 3, "origins": ORIGIN, "known": ["holiday"], "alpha": [0.5]} | options
    return backtest({"m": model}, y, X=X, **options)


def assert_true(rows, truth=TRUTH):
    assert rows["failure"].dropna().tolist() == []
    for column in ("predicted", 0.5):
        assert_allclose(rows[column], truth[rows["date"]], rtol=0.08)


def search(model):
    return ForecastingGridSearchCV(model, DateSplitter(2, initial_window=97), {"waves": [False]})


MODELS = {
    "auto": AutoEpiForecaster,
    "sarimax": sarimax,
    "ensemble": lambda: QuantileEnsembleForecaster([AutoEpiForecaster(), sarimax()]),
    "pipeline": lambda: LogTransformer() * sarimax(),
    "our pipeline": lambda: ExponentTransformer(power=1.1) * EndemicForecaster(),
    "pipeline of X": lambda: ForecastingPipeline([ExponentTransformer(2), AutoEpiForecaster()]),
    "search": lambda: search(EndemicForecaster()),
    "nowcast": NowcastForecaster,
    "nowcast of another": lambda: NowcastForecaster(sarimax()),
}


@QUIET
@pytest.mark.parametrize("name", MODELS)
def test_every_forecaster_sees_the_holiday_coming(name):
    assert_true(run(MODELS[name]()))


@QUIET
def test_sktimes_ensemble_sees_it_too():
    rows = run(EnsembleForecaster([("a", EndemicForecaster()), ("b", sarimax())]))
    assert_allclose(rows["predicted"], [1000, 500, 1000], rtol=0.08)


@QUIET
def test_one_that_names_its_own_needs_no_argument_and_others_do_not_share_it():
    models = {"with": AutoEpiForecaster(known="holiday"), "without": AutoEpiForecaster()}
    rows = backtest(models, Y, fh=[2], origins=ORIGIN, X=X)
    assert_allclose(rows["predicted"], [500, 950], rtol=0.12)


@pytest.mark.parametrize("name", ["auto", "sarimax", "pipeline of X"])
def test_nothing_else_is_seen_past_the_origin(name):
    later = ORIGIN[0] < WEEKS
    changed = X.assign(searches=X["searches"].mask(later, 9999))
    after = run(MODELS[name](), Y.mask(later[:106], 1), changed)
    assert_allclose(after["predicted"], run(MODELS[name]())["predicted"])


@QUIET
def test_those_that_read_no_known_covariates_are_left_as_they_are():
    models = [BaselineForecaster(), QuantileEnsembleForecaster(), SimulationTrainedForecaster()]
    models = dict(zip("abcd", [*models, NaiveForecaster()], strict=True))
    options = {"fh": 2, "origins": ORIGIN}
    given = {"X": X[["holiday"]], "known": "holiday"}
    rows = backtest(models | {"e": sarimax()}, Y, **options, **given)
    assert_allclose(rows["predicted"][:8], backtest(models, Y, **options)["predicted"])
    with pytest.warns(DataWarning, match="known has no effect") as caught:
        backtest(models, Y, **options, **given)
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore:.*series 'closed'")
@pytest.mark.parametrize("model", [EndemicForecaster(), sarimax()])
def test_ragged_panels(model):
    """One place starts late, one lags, and one has closed and has no more rows of X."""
    y = pd.concat({"a": Y, "late": Y[40:], "lags": Y.drop(WEEKS[98:100]), "closed": Y[:90]})
    rows = run(model, y, pd.concat(dict.fromkeys(y.index.unique(0), X)).reindex(y.index), fh=[2, 4])
    assert rows["failure"].isna().all()
    assert_true(rows[rows["location"] != "closed"])


@pytest.mark.parametrize("model", [EndemicForecaster(), sarimax()])
def test_vintages_give_the_future_as_it_was_expected(model):
    assert_true(run(model, vintages={WEEKS[100]: Y[5:100]}, origins=None))
    expected = X[["holiday"]].assign(cases=Y[:100])
    expected.iloc[100:103, 0] = [1, 0, 0]
    rows = run(model, vintages={WEEKS[100]: expected}, origins=None)
    assert_true(rows, 1000 - 500 * expected["holiday"])


@pytest.mark.parametrize("model", [EndemicForecaster(), sarimax()])
def test_weekly_sums_of_days(model):
    days = pd.date_range(end=WEEKS[105], periods=7 * 40)
    holiday = X["holiday"].reindex(days, method="bfill")
    y = pd.Series(np.random.default_rng(1).poisson((1000 - 500 * holiday) / 7), days)
    assert_true(run(model, y, holiday, period="W-SAT", origins=ORIGIN + pd.Timedelta(days=2)))


def test_processes_give_the_same():
    assert_true(run(sarimax(), origins=WEEKS[[98, 99]], backend="loky"))


def test_mistakes_are_named():
    with pytest.raises(ValueError, match=r"origin 2022-11-26 is too late.*'holiday'.*2022-12-17"):
        run(sarimax(), X=X[:102])
    with pytest.raises(ValueError, match="known names 'school'"):
        run(EndemicForecaster(), known=["school"])
    with pytest.raises(ValueError, match="known names 'holiday'"):
        run(sarimax(), X=None)
    with pytest.warns(FitFailedWarning, match="name those columns in known"):
        run(sarimax(), known=None)
    with pytest.warns(DataWarning, match="'holiday' has no value for 2022-12-03"):
        assert_true(run(sarimax(), X=X.drop(WEEKS[100])))


def tuned(model, space, **options):
    options = {"known": ["holiday"], "X": X, "origins": WEEKS[[98, 99]], "holdout": 0.5} | options
    return tune(model, Y, fh=3, n_trials=1, space=space, metric="mae", **options)


def test_tune_scores_with_the_holidays_and_its_winner_has_them():
    result = tuned(EndemicForecaster(), {"waves": [False]})
    assert max(result.best_score_, result.holdout_score_) < 80
    assert_allclose(result.best_forecaster_.predict([1, 2]), [1000, 500], rtol=0.08)
    result = tuned(sarimax(), {"trend": ["c"]})
    assert result.holdout_score_ < 60
    predicted = result.best_forecaster_.predict([1, 2], X[["holiday"]][106:108])
    assert_allclose(predicted, [1000, 500], rtol=0.08)


def test_a_study_is_resumed_only_with_the_same_known(tmp_path):
    def study(known, **options):
        space, storage = {"waves": [False]}, tmp_path / "s.db"
        return tuned(EndemicForecaster(), space, known=known, storage=storage, **options).study_

    sizes = [len(study(known).trials) for known in (["holiday"], ["searches"], "holiday")]
    assert sizes == [1, 1, 2]
    earlier = optuna.create_study(storage=f"sqlite:///{tmp_path / 's.db'}", study_name="old")
    earlier.add_trial(optuna.create_trial(value=1e9))
    with pytest.raises(ValueError, match="has trials with known=None"):
        study("holiday", study_name="old")
    assert len(study(None, study_name="old", X=None).trials) == 2


@pytest.mark.parametrize("name", ["auto", "sarimax", "search", "our pipeline"])
def test_situation(name):
    table = situation(Y, forecaster=MODELS[name](), X=X, known="holiday")
    assert_allclose(table["predicted"], 500, rtol=0.08)


def test_situation_does_not_run_past_the_known_rows():
    model = AutoEpiForecaster(known="holiday")
    with pytest.raises(ValueError, match="'holiday' has no value for 2023-01-21"):
        situation(Y, forecaster=model, X=X[:107])
    with pytest.warns(DataWarning, match="peak stops at 2023-02-04"):
        table = situation(Y, forecaster=model, X=X, course="seasonal")
    assert table["peak_date"].iloc[0] <= WEEKS[-1]


def test_a_total_weighs_its_places_holidays():
    other = X.assign(holiday=HOLIDAY * (Y.index[-1] >= WEEKS))
    y = pd.concat({"a": 3 * Y, "b": 3 * Y + 1, "c": 3 * Y - 1, "small": Y})
    by_place = pd.concat({"a": X, "b": X, "c": X, "small": other})
    table = situation(y, forecaster=EndemicForecaster(), X=by_place, known="holiday", total=True)
    assert_allclose(table.loc["Total", "predicted"], 4500 + 1000, rtol=0.08)


def test_the_regressor_hands_on_the_known_columns():
    table = X[["holiday"]].reset_index()
    model = ForecastRegressor(EndemicForecaster(known="holiday")).fit(table[:100], Y[:100])
    assert_allclose(model.predict(table[100:103]), [1000, 500, 1000], rtol=0.08)
