"""Unfinished last rows and changing schedules, for every forecaster."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    CountCleaner,
    DataWarning,
    LogisticWaveForecaster,
)
from tests.series import BASES, FORECASTERS, dated, each, fitted, near, panel_of

PARTIAL_WEEK = dated([*near(1000, 20), 280], "2023-01-07", "W-SAT")
LATE_DAYS = dated([*near(1000, 70), 600, 250, 30], "2023-01-02")


def said(model, y):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(y)
    return [str(warning.message) for warning in caught if warning.category is DataWarning]


def tolerance(cls):
    """A wave has no plateau, and forecasts a decline from steady counts."""
    return 0.25 if cls is LogisticWaveForecaster else 0.14


@each(FORECASTERS)
@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize(
    ("y", "dates", "n"),
    [(PARTIAL_WEEK, "2023-05-27", 1), (LATE_DAYS, "2023-03-13 to 2023-03-15", 3)],
    ids=["week", "days"],
)
def test_unfinished_rows_get_one_warning_whose_advice_works(cls, cumulative, y, dates, n):
    y, model = y.cumsum() if cumulative else y, cls(cumulative=cumulative)
    (message,) = said(model, y)
    assert f"on {dates} are" in message
    assert f"--incomplete {n} " in message
    assert not said(model, CountCleaner(incomplete=n, cumulative=cumulative).fit_transform(y))
    forecast = model.predict(2)
    new = forecast.diff().iloc[1] if cumulative else forecast.iloc[0]
    assert new == pytest.approx(1000, rel=0.4 if cls is LogisticWaveForecaster else 0.1)


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
@pytest.mark.parametrize("y", [PARTIAL_WEEK, LATE_DAYS], ids=["week", "days"])
def test_auto_allows_for_both_readings(y):
    model = AutoEpiForecaster().fit(y)
    low, high = model.predict_interval([1], coverage=0.9).iloc[0]
    assert low < y.iloc[-1] < 900 < high
    assert model.predict(1).iloc[0] == pytest.approx(1000, rel=0.15)
    is_low = model.predict_paths(2, 400).to_numpy() < 500
    assert (is_low[0] == is_low[1]).mean() > 0.95


@given(rate=st.floats(0.02, 0.7), freq=st.sampled_from(["D", "W-SAT"]), seed=st.integers(0, 999))
def test_a_steady_fall_gets_no_warning(rate, freq, seed):
    means = 100 * np.exp(min(rate, 0.3 if freq == "D" else 1) * np.arange(21, -1, -1))
    assert not said(
        BaselineForecaster(), dated(np.random.default_rng(seed).poisson(means), freq=freq)
    )


def test_the_usual_end_of_a_season_gets_no_warning():
    months = np.tile([900, 950, 1000, 980, 990, 1000, 970, 960, 990, 1000, 990, 200], 4)
    assert not said(BaselineForecaster(), dated(months, "2019-01-01", "MS"))


def every(rows, value, n_reports):
    return ([0] * (rows - 1) + [value]) * n_reports


@each(FORECASTERS)
@pytest.mark.parametrize(
    ("values", "freq", "period", "total"),
    [
        ([*near(100, 84), *every(7, 700, 2)], "D", 7, 700),
        ([*near(100, 84), *every(7, 700, 6)], "D", 7, 700),
        (every(14, 1400, 10), "D", 14, 1400),
        (every(14, 1400, 3), "D", 14, 1400),
        (every(14, 70, 10), "D", 14, 70),
        ([*near(100, 60), *every(2, 200, 10)], "D", 2, 200),
        (every(2, 200, 40), "D", 2, 200),
        ([*near(70, 30), *every(4, 280, 4)], "W-SAT", 4, 280),
    ],
    ids=[
        "two weeks",
        "six weeks",
        "fortnights",
        "three fortnights",
        "small fortnights",
        "to alternate days",
        "alternate days",
        "weeks to months",
    ],
)
@pytest.mark.filterwarnings("ignore::sktime_epi.FallbackWarning")
def test_reports_between_zeros_keep_their_total_and_their_day(cls, values, freq, period, total):
    forecast = cls().fit(dated(values, freq=freq)).predict(period).to_numpy()
    assert (forecast[:-1] == 0).all()
    assert forecast[-1] == pytest.approx(
        total, rel=tolerance(cls) + 0.15 * (period > 7) * (cls is LogisticWaveForecaster)
    )


@each(FORECASTERS)
def test_one_report_for_a_week_is_no_schedule_yet(cls):
    forecast = cls().fit(dated([*near(100, 84), *every(7, 700, 1)])).predict(7)
    assert_allclose(forecast, 100, rtol=0.2 + tolerance(cls))
    assert forecast.sum() == pytest.approx(700, rel=tolerance(cls))


@each([AutoEpiForecaster, BaselineForecaster])
def test_in_mid_period_every_form_agrees_on_the_next_report(cls):
    y = dated([*every(14, 1400, 10), 0, 0, 0, 0])
    model = cls().fit(y)
    assert model.predict(24).round(-2).tolist() == [0] * 9 + [1400] + [0] * 13 + [
        pytest.approx(1400, abs=100)
    ]
    paths = model.predict_paths(10, 200)
    assert 0.9 < (paths.iloc[:9] == 0).all().mean() < 1  # a schedule may break
    assert paths.iloc[9].median() == pytest.approx(1400, rel=0.05)
    totals = cls(cumulative=True).fit(y.cumsum()).predict(10) - y.sum()
    assert_allclose(totals, [0] * 9 + [1400], rtol=0.05)


@each(FORECASTERS)
def test_weekly_rows_after_daily_ones_are_not_repeated_on_every_day(cls):
    y = pd.concat([dated(near(100, 63), "2023-01-02"), dated([700] * 5, "2023-03-12", "7D")])
    model = cls()
    (message,) = said(model, y)
    assert "after 2023-03-05: its counts were 1 and are now 7 days apart" in message
    assert model.predict(7).sum() == pytest.approx(700, rel=tolerance(cls))


@each(FORECASTERS)
def test_months_after_weeks(cls):
    y = pd.concat([dated(near(70, 27), "2023-01-01", "7D"), dated([300] * 5, "2023-08-01", "MS")])
    model = cls()
    (message,) = said(model, y)
    assert "its counts were 7 and are now 30 days apart" in message
    assert model.predict(30).sum() == pytest.approx(
        300, rel=0.5 if cls is LogisticWaveForecaster else 0.15
    )


def test_a_weekly_place_in_a_daily_panel():
    y = panel_of(daily=dated(near(100, 70)), weekly=dated(near(700, 10), "2021-03-07", "7D"))
    model = BaselineForecaster()
    assert "'weekly' has a count only every 7 days" in said(model, y)[0]
    assert_allclose(model.predict(7).groupby("location").sum(), 700, rtol=0.05)


def test_days_that_are_merely_missing_stay_so():
    y = dated(near(100, 90))
    model = BaselineForecaster()
    assert not said(model, pd.concat([y.iloc[:60], y.iloc[61::7]]))
    assert_allclose(model.predict(7), 100, rtol=0.1)


@each(FORECASTERS)
def test_a_missed_report_is_still_owed_until_it_comes(cls):
    model = cls()
    (message,) = said(model, dated([*near(100, 80), 0, 0]))
    assert "2021-05-20 to 2021-05-21" in message
    assert_allclose(model.predict(4), [300, 100, 100, 100], rtol=tolerance(cls))
    assert not said(model, dated([*near(100, 80), 0, 0, 300]))
    assert_allclose(model.predict(4), 100, rtol=tolerance(cls))


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
@pytest.mark.parametrize(("n_missed", "next_row"), [(7, 800), (8, 100), (12, 100)])
def test_nothing_is_owed_once_it_is_a_week_late(n_missed, next_row):
    model = BaselineForecaster().fit(dated([*near(100, 80), *[0] * n_missed]))
    assert_allclose(model.predict(2), [next_row, 100], rtol=0.1)


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
def test_a_series_that_never_makes_up_for_one_owes_nothing():
    y = dated([*near(100, 40), 0, 0, *near(100, 40), 0])
    assert_allclose(BaselineForecaster().fit(y).predict(3), 100, rtol=0.1)


@each(FORECASTERS)
def test_two_dumps_within_a_fortnight(cls):
    y = dated(near(100, 80))
    y.iloc[[-10, -2]] = [1500, 1200]
    assert fitted(cls(), y).predict(7).sum() == pytest.approx(700, rel=tolerance(cls))
    assert CountCleaner().fit(y).changes_["kind"].eq("dump").sum() == 2


@each(BASES)
def test_a_weekly_date_that_is_a_day_off(cls):
    y = dated(near(700, 30), "2023-01-07", "W-SAT")
    model = cls()
    (message,) = said(model, y.rename({pd.Timestamp("2023-04-01"): pd.Timestamp("2023-03-31")}))
    assert "2023-03-31" in message
    pd.testing.assert_series_equal(model.predict(3), cls().fit(y).predict(3))


@each(BASES)
def test_a_place_that_stopped_long_ago_is_named_with_its_last_date(cls):
    y = panel_of(
        on=dated(near(100, 170), "2023-01-07", "7D"), off=dated(near(900, 10), "2023-01-07", "7D")
    )
    (message,) = said(cls(), y)
    assert "'off' on 2023-03-11" in message
