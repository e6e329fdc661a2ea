import pickle

import numpy as np
import pytest
from optuna.distributions import CategoricalDistribution
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.utils.validation import check_is_fitted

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
