import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sktime_epi import MovingTrendForecaster
from sktime_epi.diagnosis._diagnosis import Diagnosis
from sktime_epi.diagnosis._kinds import Names
from sktime_epi.engine import _arrays as arrays
from sktime_epi.engine import _quantile_table as quantile_table
from sktime_epi.engine._counts import Counts, Step
from sktime_epi.engine._last_rows import Interpretation
from sktime_epi.engine._streams import RandomStreams
from sktime_epi.engine.per_series._calibration import error_quantiles
from sktime_epi.engine.per_series._history import History
from tests.series import panel

NAN = np.nan


def history(values, width, cumulative=False, **options):
    values = np.array([values], float)
    plain = Counts.prepare(values, step=Step(1), cumulative=cumulative)
    counts = Diagnosis.of(
        values, plain, Names.of([0], len(values)), cumulative=cumulative, clean=False
    ).counts
    return History(counts, np.array([[0]]), np.array([values.size - 1]), width, **options)


def test_a_gap_in_totals_is_shared_among_its_days():
    seen = history([10, NAN, NAN, 40, 45], 5, cumulative=True)
    assert_array_equal(seen.new, [[NAN, 10, 10, 10, 5]])
    assert_array_equal(seen.total, [[10, 20, 30, 40, 45]])


def test_a_correction_stays_in_the_total_only():
    seen = history([10, 20, -6, 12], 4)
    assert_array_equal(seen.new, [[10, 20, 15, 12]])
    assert_array_equal(seen.observed, [[True, True, False, True]])
    assert seen.total[0, -1] == 36


def test_cases_close_after_the_infectious_period():
    seen = history([1, 2, 3, 4, 5, 6], 3, still_active=np.ones(2))
    assert_array_equal(seen.closed_new, [[2, 3, 4]])
    assert_array_equal(seen.active, [[7, 9, 11]])


def test_weekend_reports_are_spread_back_and_gathered_again():
    seen = history([30, 10, 10, 10, 10, 0, 0] * 4, 7, even_out=True)
    assert_array_equal(seen.new, np.full((1, 7), 10))
    gathered = seen.schedule.gather(np.full((1, 1, 8, 1), 10.0))
    assert gathered.ravel().tolist() == [30, 10, 10, 10, 10, 0, 0, 30]


def test_reports_are_weighted_by_their_weekday_net_of_the_trend():
    seen = history([14, 14, 14, 14, 14, 0, 0] * 4, 7, even_out=True)
    assert_allclose(seen.new, np.full((1, 7), 10))
    gathered = seen.schedule.gather(np.full((1, 1, 8, 1), 10.0))
    assert_allclose(gathered.ravel(), [14, 14, 14, 14, 14, 0, 0, 14])

    totals = np.cumsum(100 * 1.05 ** np.arange(35))
    reported = np.maximum.accumulate(np.where(np.arange(35) % 7 < 5, totals, 0))
    seen = history(np.diff(reported), 7, even_out=True)
    assert_allclose(seen.schedule.weights, 1, atol=0.001)


@pytest.mark.parametrize("width", [1, 3, 5, 20])
def test_windows_are_slices_padded_on_the_left(width):
    values, ends = np.arange(15.0).reshape(3, 5), np.arange(-1, 5)
    padded = np.pad(values, ((0, 0), (width, 0)), constant_values=NAN)
    expected = [[row[end + 1 : end + 1 + width] for end in ends] for row in padded]
    assert_array_equal(arrays.windows(values, np.arange(3)[:, None], ends, width), expected)


def test_conformal_ranks():
    errors = np.array([[4.0, NAN, 1, 3, 2]])
    width, n = error_quantiles(errors, np.array([0, 0.5, 0.8, 0.9]))
    assert n.item() == 4
    assert_allclose(width, [[0, 2.5, 4, 4 + 2.5 * np.log(2)]])


def test_streams_are_uniform_independent_and_stable():
    streams = RandomStreams.keyed(0, np.array([1, 2, 1]), np.array([5, 5, 6]))
    draws = streams.uniform(4, 2000)
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    rows = np.vstack([draws.reshape(12, -1), streams.fork(0).uniform(4, 2000).reshape(12, -1)])
    assert np.abs(np.corrcoef(rows) - np.eye(24)).max() < 0.09
    assert_array_equal(streams.uniform(2, 10), draws[:, :2, :10])


def test_a_quantile_table_agrees_with_scipy():
    normal = stats.norm(10, 2)
    table = normal.ppf(quantile_table.LEVELS)
    assert quantile_table.mean(table) == pytest.approx(10)
    assert quantile_table.variance(table) == pytest.approx(4, rel=0.005)
    assert quantile_table.ppf(table, 0.123) == pytest.approx(normal.ppf(0.123), rel=1e-4)
    assert quantile_table.cdf(table, 11) == pytest.approx(normal.cdf(11), rel=1e-4)
    assert quantile_table.pdf(table, 11) == pytest.approx(normal.pdf(11), rel=0.01)
    assert quantile_table.energy(table) == pytest.approx(4 / np.sqrt(np.pi), rel=0.005)
    expected = normal.expect(lambda x: abs(x - 11))
    assert quantile_table.mean_distance(table, 11) == pytest.approx(expected, rel=0.005)


def test_chunking_changes_nothing(monkeypatch):
    def forecast():
        model = MovingTrendForecaster().fit(panel(40))
        return np.hstack([model.predict_interval(9), model.predict_paths(9, 5)])

    whole = forecast()
    monkeypatch.setattr(arrays, "_CHUNK_CELLS", 1)
    assert_allclose(forecast(), whole)


def test_a_readings_spread_grows_as_a_random_walks():
    reading = Interpretation(1, *np.array([0.2, 100, 0.5]).reshape(3, 1, 1))
    days, sums = np.array([[3, 7, 28]]), np.zeros((1, 3, 2))
    reading.cover(sums, days - 1, days, np.array([0.5, 0.98]), 7, np.full((1, 3), np.inf))
    # The top 2% are the top tenth of a reading with a chance of 0.2.
    assert_allclose(sums[0, :, 1], stats.lognorm.ppf(0.9, [0.5, 0.5, 1.0], scale=100))
    assert not sums[..., 0].any()
