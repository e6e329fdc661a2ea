import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sktime.utils.estimator_checks import check_estimator

from sktime_epi import CountCleaner, MovingTrendForecaster
from tests.series import dated, panel_of, wave


def test_a_dump_is_spread_back_and_listed():
    y = dated([60] * 30 + [720] + [60] * 5)
    cleaner = CountCleaner()
    assert_allclose(cleaner.fit_transform(y), [82] * 30 + [60] * 6)
    dump = cleaner.changes_.query("kind == 'dump'").iloc[0]
    assert dump[["date", "reported", "cleaned"]].tolist() == [y.index[30], 720, 60]
    assert_allclose(CountCleaner(max_spread=10).fit_transform(y), [60] * 20 + [126] * 10 + [60] * 6)


def test_a_correction_comes_off_earlier_days():
    assert_allclose(
        CountCleaner().fit_transform(dated([20] * 10 + [-30, 20])), [15] * 10 + [20, 20]
    )
    totals = CountCleaner(cumulative=True).fit_transform(dated([100, 110, 106]))
    assert totals.is_monotonic_increasing
    assert totals.iloc[[0, -1]].tolist() == [100, 106]


def test_reports_are_shared_among_unreported_days():
    y = dated([50] * 7 + [0, 0, 150, 50, 0])
    assert_allclose(CountCleaner().fit_transform(y), [50] * 11 + [np.nan])
    assert_allclose(
        CountCleaner().fit_transform(dated([700, 0, 0, 0, 0, 0, 0] * 3 + [700]))[1:], 100
    )


def test_sound_series_are_left_alone():
    y = panel_of(wave=wave(), sparse=dated([0, 0, 5, 0] * 9), doubling=dated(2.0 ** np.arange(20)))
    cleaner = CountCleaner()
    pd.testing.assert_frame_equal(cleaner.fit_transform(y), y)
    assert cleaner.changes_.empty


@given(st.lists(st.sampled_from([0, 0, 30, 40, 55, 900, -25, np.nan]), min_size=1, max_size=50))
def test_the_total_is_kept_in_either_form(values):
    y = dated([1500, 1500, *values, 40])
    clean = CountCleaner().fit_transform(y)
    assert clean.sum() == pytest.approx(y.sum())
    assert not (clean < -1e-9).any()
    totals = CountCleaner(cumulative=True).fit_transform(y.cumsum())
    assert totals.iloc[-1] == y.sum()
    assert (totals.dropna().diff().dropna() >= 0).all()


def test_before_a_forecaster():
    pipeline = CountCleaner() * MovingTrendForecaster()
    assert pipeline.fit(dated([60] * 60 + [720])).predict(3).between(55, 72).all()


@pytest.mark.parametrize("y", [wave(), panel_of(a=wave(), b=wave(seed=1))], ids=["series", "panel"])
@pytest.mark.parametrize("cumulative", [False, True])
def test_daily_updates_of_a_pipeline_end_where_a_new_fit_does(y, cumulative):
    if cumulative:
        y = y.groupby("location").cumsum() if y.index.nlevels > 1 else y.cumsum()
    cleaner = CountCleaner(incomplete=2, cumulative=cumulative)
    pipeline, dates = cleaner * MovingTrendForecaster(cumulative=cumulative), wave().index
    day = y.index.get_level_values(-1)
    updated = pipeline.clone().fit(y[day < dates[-10]])
    for date in dates[-10:]:
        updated.update(y[day == date])
    fresh = pipeline.fit(y).predict_interval([1, 2, 3])
    pd.testing.assert_frame_equal(updated.predict_interval([1, 2, 3]), fresh)


def test_check_estimator():
    assert set(check_estimator(CountCleaner, verbose=False).values()) == {"PASSED"}
