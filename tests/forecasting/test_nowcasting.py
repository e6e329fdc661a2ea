"""The forecaster that nowcasts first, and backtests that replay reports."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import TrendForecaster
from sktime.utils.estimator_checks import check_estimator

from sktime_epi import (
    BaselineForecaster,
    DataWarning,
    HoltWintersForecaster,
    NowcastForecaster,
    SimulationTrainedForecaster,
    backtest,
    leaderboard,
    make_reports,
    nowcast,
    plot_nowcast,
    tune,
)
from tests.series import assert_possible, panel_of, wave

Y = panel_of(a=wave(130, 1), b=wave(130, 2, 2000))
REPORTS = make_reports(Y, complete=True)
DATES = Y.index.levels[-1]
QUICK = SimulationTrainedForecaster()


def until(position):
    return Y[Y.index.get_level_values(-1) <= DATES[position]]


def as_of(position):
    known = REPORTS[REPORTS["report_date"] <= DATES[position]]
    return known.groupby(["location", "date"])["value"].sum().to_frame("cases")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.exhaustive
def test_check_estimator():
    results = check_estimator(NowcastForecaster, verbose=False)
    assert len(results) > 300
    assert {name: result for name, result in results.items() if result != "PASSED"} == {}


@pytest.mark.filterwarnings("error::sktime_epi.DataWarning")
def test_it_forecasts_from_the_nowcast_and_more_widely():
    model = NowcastForecaster(BaselineForecaster(), reports=REPORTS).fit(as_of(100))
    completed = nowcast(REPORTS, now=DATES[100])
    assert_allclose(model.predict(7)["cases"], completed["predicted"].groupby("location").tail(7))
    to_come = (completed["predicted"] - completed["reported"]).groupby("location").sum()
    assert_allclose(model.estimates_["still_to_come"], to_come)
    y = as_of(100)
    y.update(completed["predicted"].rename("cases"))
    widths = [
        np.ptp(m.predict_interval([7]).to_numpy(), axis=1)
        for m in (model, BaselineForecaster().fit(y))
    ]
    assert (widths[0] > 1.02 * widths[1]).all()
    assert plot_nowcast(completed, y, forecast=model, location="a").data[-1].name == "Forecast"


def test_final_counts_and_later_reports_change_nothing():
    of_the_day = REPORTS[REPORTS["report_date"] <= DATES[100]]
    expected = NowcastForecaster(QUICK, reports=of_the_day).fit(as_of(100)).predict_interval(5)
    assert_frame_equal(
        NowcastForecaster(QUICK, reports=REPORTS).fit(until(100)).predict_interval(5), expected
    )


def test_totals_give_the_same_forecast():
    new = NowcastForecaster(BaselineForecaster(), reports=REPORTS).fit(as_of(100))
    totals = new.clone().set_params(cumulative=True).fit(until(100).groupby("location").cumsum())
    assert_allclose(totals.predict(3).groupby("location").diff().dropna(), new.predict([2, 3]))


@pytest.mark.parametrize(
    "inner", [None, NaiveForecaster(sp=7), TrendForecaster()], ids=["auto", "naive", "no intervals"]
)
def test_any_forecaster_gives_intervals_can_be_saved_and_goes_on(inner):
    y, reports = as_of(100).loc["b"], REPORTS.query("location == 'b'")
    model = NowcastForecaster(inner, reports=reports).fit(y)
    _, quantiles = assert_possible(model, 5)
    assert (quantiles[:, 0] > 5 * y["cases"].iloc[-1]).all()
    assert (quantiles[:, -1] > 1.05 * quantiles[:, 0]).all()
    saved = pickle.loads(pickle.dumps(model))
    assert_frame_equal(saved.predict_interval(5), model.predict_interval(5))
    fresh = model.clone().fit(as_of(103).loc["b"]).predict_interval(5)
    assert_frame_equal(saved.update(as_of(103).loc["b"].tail(3)).predict_interval(5), fresh)


def test_weekly_sums_take_daily_reports():
    weeks = Y.loc["b"].iloc[:126].resample("W-SUN").sum()
    model = NowcastForecaster(BaselineForecaster(), reports=REPORTS.query("location == 'b'"))
    assert model.fit(weeks).predict(1).iloc[0, 0] == pytest.approx(weeks.iloc[-1, 0], rel=0.08)


def test_a_backtest_replays_the_reports_and_ranks_the_nowcast_first():
    models = {"plain": QUICK, "nowcast": NowcastForecaster(QUICK, reports=REPORTS)}
    with pytest.warns(DataWarning, match="--incomplete"):
        rows = backtest(models, Y, fh=7, vintages=REPORTS)
    assert rows["origin"].nunique() == 10
    board = leaderboard(rows, baseline="plain")
    assert board.loc["nowcast", "relative_skill"] < 0.3
    assert board.loc["nowcast", "coverage_95"] > 0.9
    origin = rows["origin"].iloc[0]
    by_hand = models["nowcast"].fit(as_of(DATES.get_loc(origin))).predict(7)["cases"]
    assert_allclose(rows.query("model == 'nowcast' and origin == @origin")["predicted"], by_hand)


def test_a_backtest_hides_reports_after_the_origin_that_bring_no_new_date():
    weekly = wave(60, freq="W-SAT")
    reports = make_reports(weekly, mean_delay=1, complete=True)
    origin = weekly.index[50]
    midweek = pd.DataFrame(
        {"date": [origin], "report_date": origin + pd.Timedelta(days=3), "value": 900.0}
    )
    found = [
        backtest(
            {"m": NowcastForecaster(QUICK, reports=r)}, weekly, fh=1, origins=[origin], vintages=r
        )
        for r in (reports, pd.concat([reports, midweek]))
    ]
    assert found[0]["predicted"].item() == found[1]["predicted"].item()


def test_it_is_tuned_through_its_forecaster():
    model = NowcastForecaster(HoltWintersForecaster(), reports=REPORTS)
    result = tune(model, Y, fh=3, n_trials=2, origins=DATES[[90, 100, 110]])
    assert result.best_score_ < 150
    assert set(result.study_.trials[1].params) == set(model.search_space())
    auto = NowcastForecaster(reports=REPORTS).set_params(forecaster__method_weight=0.5)
    assert auto.forecaster.method_weight == 0.5


def test_reports_that_do_not_suit_y():
    def fit(reports, y):
        return NowcastForecaster(BaselineForecaster(), reports=reports).fit(y)

    with pytest.warns(DataWarning, match="no nowcast.*reports end on"):
        model = fit(REPORTS[REPORTS["report_date"] <= DATES[50]], Y)
    assert_frame_equal(model.predict(3), BaselineForecaster().fit(Y).predict(3))
    with pytest.warns(DataWarning, match="none of 'b'"):
        fit(REPORTS.query("location == 'a'"), until(100))
    with pytest.raises(ValueError, match="Spell them alike"):
        fit(REPORTS.assign(location=REPORTS["location"].str.upper()), Y)
    with pytest.raises(ValueError, match="in its unit"):
        fit(REPORTS, 7 * Y)
