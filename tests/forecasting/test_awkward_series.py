"""Awkward series, each with its right result, for every forecaster."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.base import ForecastingHorizon

from sktime_epi import BaselineForecaster, DataWarning, FallbackWarning, LogisticWaveForecaster
from tests.series import (
    BASES,
    FORECASTERS,
    LEVELS,
    METHODS,
    assert_possible,
    dated,
    each,
    fitted,
    panel,
    panel_of,
    wave,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@each(BASES)
@pytest.mark.parametrize(
    ("start", "freq", "tz"),
    [
        ("2021-01-01", "D", None),
        ("2021-01-05", "W-TUE", None),
        ("2021-01-01 12:00", "D", None),
        ("2021-02-03", "D", "Europe/Kyiv"),
        ("2021-02-10 12:00", "D", "Europe/Kyiv"),
        ("2021-01-01", "MS", None),
    ],
)
def test_forecast_dates_continue_the_calendar(cls, start, freq, tz):
    dates = pd.date_range(start, periods=57, freq=freq, tz=tz)
    y = pd.Series(wave(50).to_numpy(), pd.DatetimeIndex(list(dates[:50])))
    assert y.index.freq is None
    assert list(cls().fit(y).predict_interval(7).index) == list(dates[50:])


@each(BASES)
def test_a_shuffled_panel_read_from_csv(cls, tmp_path):
    y = panel()
    y.sample(frac=1, random_state=0).to_csv(tmp_path / "y.csv")
    read = pd.read_csv(tmp_path / "y.csv", parse_dates=["date"]).set_index(["location", "date"])
    got, expected = cls().fit(read).predict(3), cls().fit(y).predict(3)
    assert list(got.index) == list(expected.index)
    assert_allclose(got, expected)


@each(FORECASTERS)
def test_absent_dates_and_nan_are_missing_not_zero(cls):
    y = dated(np.random.default_rng(0).poisson(1000, 90))
    gaps = y.index[[40, 80, 84, 85]]
    absent = fitted(cls(), y.drop(gaps)).predict(7)
    assert_allclose(absent, cls().fit(y.mask(y.index.isin(gaps))).predict(7))
    assert absent.mean() == pytest.approx(cls().fit(y).predict(7).mean(), rel=0.06)


@each(METHODS)
@pytest.mark.parametrize("cumulative", [False, True])
def test_trailing_nan_lengthens_the_horizon(cls, cumulative):
    y = wave().cumsum() if cumulative else wave()
    gap = cls(cumulative=cumulative).fit(y.mask(y.index > y.index[-4]))
    short = cls(cumulative=cumulative).fit(y.iloc[:-3])
    assert gap.cutoff[0] == y.index[-1]
    assert_frame_equal(gap.predict_interval(4), short.predict_interval([4, 5, 6, 7]), rtol=1e-5)


@each(BASES)
def test_repeated_dates_and_infinities_are_named(cls):
    y = panel()
    with pytest.raises(ValueError, match="'b' has 2021-03-11 more than once"):
        cls().fit(pd.concat([y, y.iloc[[100, 105]]]).sort_index())
    y.iloc[[185, 190]] = np.inf
    with pytest.raises(ValueError, match="'c' is infinite on 2021-03-06"):
        cls().fit(y)


@each(FORECASTERS)
@pytest.mark.parametrize("where", [-1, -3])
@pytest.mark.parametrize("cumulative", [False, True])
def test_a_correction_warns_once_and_is_not_extrapolated(cls, cumulative, where):
    y = dated(np.random.default_rng(0).poisson(1000, 90))
    y.iloc[where] = -4000
    total = y.sum() if cumulative else None
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = fitted(cls(cumulative=cumulative), y.cumsum() if cumulative else y)
        point, _ = assert_possible(model, 7, floor=total)
    assert [warning.category for warning in caught] == [DataWarning]
    assert (point[-1] - total if cumulative else point.sum()) == pytest.approx(7000, rel=0.25)


@each(BASES)
@pytest.mark.filterwarnings("ignore::sktime_epi.FallbackWarning")
def test_a_short_total_that_falls(cls):
    with pytest.warns(DataWarning, match="correction"):
        model = cls(cumulative=True).fit(dated([100, 110, 106]))
    assert_possible(model, floor=106)


@each(FORECASTERS)
@pytest.mark.parametrize("reporting_days", [(0, 1, 2, 3, 4), (2,)])
@pytest.mark.parametrize("length", [91, 94, 96])
def test_weekly_totals_survive_days_without_reports(cls, reporting_days, length):
    totals = dated([1000] * length).cumsum()
    y = totals.where(totals.index.dayofweek.isin(reporting_days)).ffill().diff().iloc[7:]
    sums = fitted(cls(), y).predict_period_sums(periods=2, alpha=0.5)
    # A wave has no plateau, and forecasts a decline from steady counts however they are reported.
    assert_allclose(sums, 7000, rtol=0.25 if cls is LogisticWaveForecaster else 0.1)


@each(FORECASTERS)
@pytest.mark.parametrize("week", [[14, 14, 14, 14, 14, 0, 0], [8, 18, 13, 12, 11, 8, 0]])
@pytest.mark.parametrize("length", [91, 92, 94, 96])
def test_a_report_need_not_hold_the_silent_days_before_it(cls, week, length):
    y = dated(100 * np.resize(week, length))
    expected = 100 * np.roll(week, -length)
    rtol = 0.25 if cls is LogisticWaveForecaster else 0.1
    assert_allclose(fitted(cls(), y).predict(7), expected, rtol=rtol, atol=20)


@each(FORECASTERS)
@pytest.mark.parametrize(
    "values",
    [
        [0] * 60,
        [7] * 60,
        [0, 0, 5, 0],
        [0, 0, 5, 0] * 15,
        [0] * 59 + [5],
        [3] * 40 + [0] * 10 + [4, 6],
    ],
    ids=["zeros", "constant", "blip", "blips", "first", "restart"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_sparse_series_give_modest_forecasts(cls, values):
    model = cls().fit(dated(values))
    point, quantiles = assert_possible(model)
    assert quantiles.max() <= 10 * max(values) + 1
    # A wave has no plateau: it takes steady counts for a peak.
    if len(set(values)) == 1 and (cls is not LogisticWaveForecaster or values[0] == 0):
        assert_allclose(point[:7], values[0], rtol=0.15, atol=0.1)
    assert not (model.estimates_.filter(["r0", "r_effective"]) > 12).any(axis=None)


@each(FORECASTERS)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_doubling_stays_finite_and_within_bounds(cls):
    y = dated(np.round(2 ** (np.arange(45) / 3)))
    model = cls(max_growth=10).fit(y)
    highest = np.max(model.estimates_.get("last_row", y))  # as a nowcast has completed it
    assert assert_possible(model, 60)[1].max() <= 10 * highest + 1
    by_default = assert_possible(cls().fit(y), 60)[1].max(axis=1)
    assert (by_default <= 10 * np.maximum(np.arange(1, 61) / 7, 1) ** 2 * (highest + 1)).all()
    assert_possible(cls(max_growth=None).fit(y), 60)
    bounded = cls(cumulative=True, population=5e6, max_growth=None).fit(y.cumsum())
    assert assert_possible(bounded, 60, floor=y.sum())[1].max() <= 5e6


@each([cls for cls in FORECASTERS if cls is not BaselineForecaster])
@pytest.mark.parametrize("values", [[4, 9, 6], [6]])
def test_a_few_points_get_the_baseline(cls, values):
    with pytest.warns(FallbackWarning, match=r"needs \d+ counts"):
        model = cls().fit(dated(values))
    point, quantiles = assert_possible(model, 3)
    assert point.tolist() == [6, 6, 6]
    assert (quantiles[:, 0] < 5).all()
    assert (quantiles[:, -1] > 8).all()


@each(BASES)
def test_totals_passed_as_new_counts(cls):
    with pytest.warns(DataWarning, match="cumulative=True"):
        cls().fit(wave().cumsum())


@each(BASES)
def test_number_types(cls):
    y = wave()
    expected = cls().fit(y).predict_interval(3)
    for dtype in ("int64", "uint16", "Int64", "Float64", "float32"):
        assert_frame_equal(cls().fit(y.astype(dtype)).predict_interval(3), expected)
    y.iloc[-5] = np.nan
    assert_allclose(cls().fit(y.astype("Int64")).predict(3), cls().fit(y).predict(3))
    rates = fitted(cls(), wave() / 1000).predict(1)
    assert rates.iloc[0] == pytest.approx(expected.iloc[0].mean() / 1000, rel=0.3)


@each(FORECASTERS)
def test_a_ragged_panel_counts_from_its_last_date(cls):
    y = panel_of(early=wave().iloc[:-4], late=wave(seed=1).iloc[10:])
    forecast = fitted(cls(), y).predict(2)
    dates = list(pd.to_datetime(["2021-05-30", "2021-05-31"]))
    assert list(forecast.index) == [(name, date) for name in ("early", "late") for date in dates]
    assert_allclose(forecast, 300, rtol=0.35)


@each(BASES)
def test_just_the_rows_and_levels_asked_for(cls):
    model = cls().fit(wave())
    full = model.predict_quantiles(14, alpha=[0.35, *LEVELS]).iloc[[0, 2, 4], [5, 0]]
    odd = [0.975, 0.35000000000000003]
    for fh in ([1, 3, 5], full.index, ForecastingHorizon(full.index, is_relative=False)):
        got = model.predict_quantiles(fh, alpha=odd)
        assert list(got.index) == list(full.index)
        assert list(got["cases"].columns) == odd
        assert_allclose(got, full)


@each(FORECASTERS)
def test_update_equals_a_fresh_fit(cls):
    y = wave()
    revised = y.copy()
    revised.iloc[-6:] += 40
    for new, merged in ((y.iloc[-1:], y), (y.iloc[-9:], y), (revised.iloc[-9:], revised)):
        updated = cls().fit(y.iloc[:-1]).update(new)
        assert_frame_equal(updated.predict_interval(5), cls().fit(merged).predict_interval(5))
