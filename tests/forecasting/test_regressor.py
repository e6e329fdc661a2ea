import pickle

import numpy as np
import pandas as pd
import pytest
from optuna.distributions import CategoricalDistribution
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted
from sktime.forecasting.sarimax import SARIMAX

import sktime_epi as epi
from sktime_epi import BaselineForecaster, ForecastRegressor, MovingTrendForecaster
from tests.series import PLAIN, dated, each, panel_of, wave

# Lines that rise by 2 and by 10 a day. Repeating last week is off by 14 and by 70.
LINES = panel_of(a=dated(500 + 2 * np.arange(60)), b=dated(900 + 10 * np.arange(60)))
TABLE = LINES.reset_index().sort_values("date")
X, Y = TABLE[["location", "date"]], TABLE["cases"]
OPTIONS = {"cv": TimeSeriesSplit(3, test_size=8), "scoring": "neg_mean_absolute_error"}


def test_cross_validation_scores_each_row_against_its_own_date():
    scores = cross_val_score(ForecastRegressor(BaselineForecaster()), X, Y, **OPTIONS)
    assert scores == pytest.approx([-42] * 3)


def test_a_grid_search_finds_the_line():
    model = ForecastRegressor(MovingTrendForecaster())
    search = GridSearchCV(model, {"forecaster__log": [True, False]}, **OPTIONS).fit(X, Y)
    assert search.best_params_ == {"forecaster__log": False}
    assert search.best_score_ == pytest.approx(0, abs=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_optunas_search_finds_the_line():
    integration = pytest.importorskip("optuna_integration")
    space = {"forecaster__log": CategoricalDistribution([True, False])}
    search = integration.OptunaSearchCV(
        ForecastRegressor(MovingTrendForecaster()), space, n_trials=6, random_state=0, **OPTIONS
    )
    assert search.fit(X, Y).best_params_ == {"forecaster__log": False}


def test_in_a_pipeline_it_gives_the_forecasters_numbers_in_the_rows_order():
    signals = X.assign(calls=Y * 3)
    scale = ColumnTransformer([("scale", MinMaxScaler(), ["calls"])], remainder="passthrough")
    model = make_pipeline(scale, ForecastRegressor(MovingTrendForecaster()))
    model.set_output(transform="pandas").fit(signals[:100], Y[:100])
    assert model.predict(signals[:99:-1]) == pytest.approx(Y[:99:-1].to_numpy())


def test_intervals_are_the_forecasters_and_survive_saving():
    y = wave()
    table = y.reset_index()
    model = ForecastRegressor(BaselineForecaster()).fit(table[["date"]][:80], y[:80])
    expected = BaselineForecaster().fit(y[:80]).predict_interval(10, coverage=0.8)
    found = pickle.loads(pickle.dumps(model)).predict_interval(table[["date"]][80:], 0.8)
    np.testing.assert_allclose(found, expected)
    with pytest.raises(TypeError, match="set_output"):
        model.predict(np.zeros((3, 1)))


@each([*PLAIN, epi.CountCleaner, epi.ReproductionNumber, epi.GrowthAlarmDetector])
@pytest.mark.filterwarnings("ignore")
def test_check_is_fitted(cls):
    with pytest.raises(NotFittedError):
        check_is_fitted(cls())
    assert check_is_fitted(cls().fit(wave())) is None


def driven(places):
    """Counts that are five times a signal, as X and y sorted by date."""
    rng, days = np.random.default_rng(0), wave(60).index
    table = pd.DataFrame([(place, day) for day in days for place in places], columns=X.columns)
    table["calls"] = rng.uniform(50, 150, len(table))
    y = 5 * table["calls"] + rng.normal(0, 1, len(table))
    return table if len(places) > 1 else table.drop(columns="location"), y


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("places", ["a", "ab"])
def test_a_forecaster_that_needs_later_signals_gets_them(places):
    table, y = driven(places)
    model = ForecastRegressor(SARIMAX(order=(0, 0, 0))).fit(table[:40], y[:40])
    # In any order, with a gap before them, and for some of the places only.
    for rows in (slice(40, None), slice(None, 44, -1), slice(44, None, 2)):
        assert model.predict(table[rows]) == pytest.approx(y[rows].to_numpy(), abs=5)
    low, high = model.predict_interval(table[40:], 0.9).T
    assert 0.7 < ((low < y[40:]) & (y[40:] < high)).mean() <= 1
    with pytest.raises(ValueError, match="fitted with the signals 'calls'"):
        model.predict(table[40:].drop(columns="calls"))
    assert cross_val_score(model, table, y, **OPTIONS).min() > -3


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("n_late", [1, 3])
def test_a_place_that_ends_early_is_forecast_from_its_own_end(n_late):
    table, y = driven("ab")
    known = table[:100].drop(range(99, 99 - 2 * n_late, -2))
    model = ForecastRegressor(SARIMAX(order=(0, 0, 0))).fit(known, y[known.index])
    assert model.predict(table[99:]) == pytest.approx(y[99:].to_numpy(), abs=5)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("dates", ["weeks", "periods", "integers"])
def test_a_pipeline_with_signals_gives_its_forecasters_numbers(dates):
    table, y = driven("ab")
    weeks = pd.date_range("2024-01-06", periods=60, freq="W-SAT").repeat(2)
    table["date"] = {"weeks": weeks, "periods": weeks.to_period("W-SAT")}.get(
        dates, np.arange(120) // 2
    )
    plain, piped = (
        ForecastRegressor(model).fit(table[:99], y[:99]).predict(table[100:])
        for model in (epi.AutoEpiForecaster(), epi.CountCleaner() * epi.AutoEpiForecaster())
    )
    assert piped == pytest.approx(plain)


def test_our_forecasters_read_no_later_signal():
    table, y = driven("ab")
    model = ForecastRegressor().fit(table[:100], y[:100])
    assert (model.predict(table[100:]) == model.predict(table[100:].drop(columns="calls"))).all()


def test_its_tags_are_true():
    tags, (table, y) = get_tags(ForecastRegressor()), driven("ab")
    assert (tags.estimator_type, tags.target_tags.required) == ("regressor", True)
    assert (tags.input_tags.allow_nan, tags.input_tags.string) == (True, True)
    table.loc[5, "calls"] = np.nan
    model = ForecastRegressor().fit(table[:100].astype({"date": str}), y[:100])
    assert np.isfinite(model.predict(table[100:])).all()
    assert not tags.input_tags.two_d_array
    with pytest.raises(TypeError, match="DataFrame"):
        ForecastRegressor().fit(np.ones((9, 2)), np.ones(9))
