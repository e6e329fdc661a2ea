import numpy as np
from numpy.testing import assert_allclose

from sktime_epi import BaselineForecaster
from tests.series import dated, wave


def test_daily_data_repeat_last_week():
    y = wave()
    assert BaselineForecaster().fit(y).predict(14).tolist() == 2 * y.iloc[-7:].tolist()


def test_the_hubs_paths_add_past_changes_of_either_sign():
    model = BaselineForecaster(intervals="model").fit(dated([15, 25, 15, 25, 15], freq="W-SAT"))
    paths = model.predict_paths(2, 400).to_numpy()
    assert set(paths[0]) == {5, 25}
    assert set(paths[1]) == {0, 15, 35}
    assert_allclose(model.predict_quantiles(4, alpha=0.5).iloc[[0, 1, 3]], 15)


def test_daily_paths_step_a_week_at_a_time():
    y = dated(np.repeat([100, 110, 100, 110], 7) + np.tile([0, 1, 2, 3, 4, 5, 6], 4))
    paths = BaselineForecaster(intervals="model").fit(y).predict_paths([7, 8], 100).to_numpy()
    assert set(paths[0]) == {106, 126}
    assert set(paths[1]) == {90, 110, 130}
