"""Nowcasts of reports that come on some days only, fail, come in batches, or revise downwards."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sktime_epi import (
    BaselineForecaster,
    DataWarning,
    NowcastForecaster,
    SimulationTrainedForecaster,
    backtest,
    diagnose,
    nowcast,
    read_reports,
)
from sktime_epi.nowcasting._vintages import TooFewReports
from tests.nowcasting.simulated import KINDS, SCHEDULES, draw_reports
from tests.series import dated

strictly = pytest.mark.filterwarnings("error::sktime_epi.DataWarning")
quietly = pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
DAYS = pd.date_range("2023-01-02", periods=200)
SHARES = [0.2, 0.3, 0.25, 0.15, 0.1]


def reported(counts, shares=SHARES, now=None, dates=DAYS):
    """With chance in the delays, up to the last count's date or ``now``."""
    new = np.random.default_rng(0).multinomial(np.asarray(counts, int), shares)
    row, delay = np.nonzero(new)
    table = pd.DataFrame(
        {"date": dates[row], "report_date": dates[row + delay], "value": new[row, delay] * 1.0}
    )
    return table[row + delay <= (len(counts) - 1 if now is None else now)]


def as_they_stand(reports):
    return reports.groupby([name for name in ("location", "date") if name in reports])[
        "value"
    ].sum()


@quietly
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_source_is_covered_and_close(kind):
    rows = []
    for seed in range(25):
        drawn = draw_reports(kind, seed)
        reports = drawn.reports
        if kind == "no onset":
            reports = read_reports(reports, date="date", report_date="report_date", value="value")
        found = nowcast(reports, alpha=[0.025, 0.975], **drawn.options)
        rows.append(found.tail(3 if "rows" in kind else 7).assign(truth=drawn.truth))
    rows = pd.concat(rows)
    assert rows["truth"].between(rows[0.025], rows[0.975]).mean() >= 0.88
    assert (rows["predicted"] / rows["truth"] - 1).abs().mean() <= 0.15
    assert (rows[0.975] / rows["truth"]).median() <= 1.6


@pytest.mark.parametrize(
    "kind", [*SCHEDULES, "long delays", "revised down", "weekly rows", "holiday"]
)
def test_a_sources_habits_are_no_finding(kind):
    for seed in range(5):
        drawn = draw_reports(kind, seed)
        assert diagnose(drawn.reports, **drawn.options).empty


@quietly
@pytest.mark.parametrize("kind", ["weekly", "outage", "batch", "no onset"])
def test_no_later_report_changes_a_nowcast_or_a_guessed_date(kind):
    drawn, names = draw_reports(kind, 0), {"date": "date", "report_date": "report_date"}
    now = drawn.options["now"] - pd.Timedelta(days=9)
    tables = drawn.reports, drawn.reports[drawn.reports["report_date"] <= now]
    found = (nowcast(read_reports(t, **names, value="value", form="new"), now=now) for t in tables)
    assert_frame_equal(*found)


@strictly
def test_an_epidemic_that_stops_is_no_outage():
    reports = reported([1000] * 80, now=90)
    for days in (2, 5, 20):
        after = nowcast(reports, now=DAYS[79 + days]).loc[DAYS[80] :]
        assert after["predicted"].max() < 30


@strictly
def test_a_surge_is_no_batch_and_is_followed():
    last = nowcast(reported([30] * 70 + [60, 150, 400, 900])).iloc[-1]
    assert last["predicted"] > 700
    assert last[0.025] < 900 < last[0.975]


@quietly
def test_growth_goes_on_through_an_outage():
    counts = 20 * 1.1 ** np.arange(65)
    last = nowcast(reported(counts, now=59), now=DAYS[64]).iloc[-1]
    assert last["predicted"] == pytest.approx(counts[-1], rel=0.15)


@strictly
def test_a_long_silence_without_delays_may_be_the_end_and_a_longer_one_is_stale():
    reports = reported([100] * 80, [1.0])
    with pytest.warns(DataWarning, match=r"outage \(18% likely\)"):
        last = nowcast(reports, now=DAYS[104]).iloc[-1]
    assert last["predicted"] == 0 < 100 < last[0.975]
    with pytest.warns(DataWarning, match="stopped for too long.*now='2023-03-22'"):
        nowcast(reports, now=DAYS[150])
    assert nowcast(reports, now="2023-03-22")["predicted"].iloc[-1] == 100


def test_one_place_of_a_panel_is_out_for_longer_than_its_delays():
    parts = {"a": reported([100] * 90), "b": reported([300] * 90, now=80)}
    reports = pd.concat(parts, names=["location", None]).reset_index("location")
    y = as_they_stand(reports).unstack(fill_value=0).stack().to_frame("cases")
    with pytest.warns(DataWarning, match="2023-03-24 to 2023-04-01 at 'b'"):
        model = NowcastForecaster(BaselineForecaster(), reports=reports, max_delay=4).fit(y)
    assert_allclose(model.predict([1])["cases"], [100, 300], rtol=0.15)
    found = model.findings_.query("finding == 'outage'")
    assert found[["location", "start", "end"]].to_numpy().tolist() == [["b", DAYS[81], DAYS[89]]]
    assert found["expected"].item() == pytest.approx(9 * 300, rel=0.1)
    assert list(diagnose(reports)) == list(diagnose(y))


@strictly
def test_a_skipped_week_can_be_a_holiday():
    weeks = pd.date_range("2023-01-07", periods=50, freq="W-SAT")
    reports, now = reported([500] * 40, [0.6, 0.4], dates=weeks), weeks[41]
    with pytest.warns(DataWarning, match=r"holidays=\['2023-10-14', '2023-10-21'\]"):
        expected = nowcast(reports, now=now)["predicted"]
    assert nowcast(reports, now=now, holidays=weeks[40:42])["predicted"].equals(expected)


@strictly
def test_a_weekly_source_of_few_cases_is_known_by_its_weekday():
    reports = reported(np.random.default_rng(1).poisson(1.5, 120), [0.6, 0.4], now=125)
    reports["report_date"] += pd.to_timedelta((2 - reports["report_date"].dt.weekday) % 7, "D")
    assert DAYS[119].day_name() == "Monday"
    assert nowcast(reports, now=DAYS[119])["predicted"].tail(5).min() > 0.5


@pytest.mark.parametrize("freq", ["2W-FRI", "MS"])
def test_a_long_source_that_publishes_seldom(freq):
    days = pd.date_range("2023-01-02", periods=460)
    reports, published = reported([100] * 400, dates=days), pd.date_range(*days[[0, -1]], freq=freq)
    reports["report_date"] = published[published.searchsorted(reports["report_date"])]
    now = published[published <= days[399]][-1]
    assert diagnose(reports, now=now).empty
    last = nowcast(reports, now=now).iloc[-1]
    assert 30 < last[0.025] < 100 < last[0.975] < 250


def test_a_whole_vintage_with_a_mistyped_year():
    reports = reported([100] * 60)
    reports["report_date"] = reports["report_date"].replace(
        DAYS[30], DAYS[30] + pd.Timedelta("365D")
    )
    assert diagnose(reports).query("finding == 'stray_report'")["reported"].item() > 70
    with pytest.warns(DataWarning, match="mistyped: 2024-02-01"):
        assert nowcast(reports)["predicted"].iloc[-1] == pytest.approx(100, rel=0.3)


def test_a_slow_source_that_is_back_after_a_gap_is_no_stray():
    weeks = pd.date_range("2023-01-07", periods=60, freq="W-SAT")
    published = weeks[[*range(10, 30), *[35] * 6]]
    reports = pd.DataFrame({"date": weeks[:26], "report_date": published, "value": 50})
    assert diagnose(reports)["finding"].tolist() == ["outage"]


def test_a_new_seasons_first_week_is_no_stray_but_a_mistyped_date_is():
    weeks = pd.date_range("2023-01-07", periods=60, freq="W-SAT")[[*range(20), 45]]
    reports = pd.DataFrame({"date": weeks, "report_date": weeks + pd.Timedelta("4D"), "value": 50})
    assert "stray_report" not in diagnose(reports)["finding"].tolist()
    reports.loc[20, "report_date"] = weeks[5]
    assert diagnose(reports)["finding"].tolist() == ["stray_report"]


@pytest.mark.parametrize(("freq", "wait"), [("MS", 9), ("YS", 90)])
@pytest.mark.parametrize("n_rows", [20, 21])
def test_vintages_of_months_and_years_are_each_a_row_apart(freq, wait, n_rows):
    dates = pd.date_range("2000-01-01", periods=30, freq=freq)
    reports = reported([30_000] * n_rows, [0, 0.6, 0.3, 0.1], now=n_rows, dates=dates)
    reports["report_date"] += pd.Timedelta(days=wait)
    assert diagnose(reports).empty
    assert_allclose(nowcast(reports)["predicted"], 30_000, rtol=0.02)


@pytest.fixture
def beds():
    """First reports come after 0 to 2 days, and are corrected either way two days later."""
    rng, row = np.random.default_rng(0), np.arange(100)
    truth, first = np.rint(400 + 30 * np.sin(row / 9)), row + rng.integers(0, 3, 100)
    errors = np.rint(rng.normal(0, 10, 100))
    table = pd.concat(
        pd.DataFrame({"date": DAYS[row], "report_date": DAYS[days], "value": values})
        for days, values in ((first, truth + errors), (first + 2, -errors))
    )
    return dated(truth, DAYS[0]), table


@quietly
@pytest.mark.parametrize("weekdays", [range(7), (0, 3)])
def test_a_level_comes_whole_and_a_date_without_one_is_left_out(beds, weekdays):
    truth, reports = beds
    reports = reports[reports["date"].dt.weekday.isin(weekdays)]
    rows = pd.concat(nowcast(reports, now=now, kind="level").tail(2) for now in DAYS[70:99:2])
    assert rows.index.weekday.isin(weekdays).all()
    assert_allclose(rows["predicted"], truth[rows.index], rtol=0.1)
    assert (rows[0.025] < rows["reported"]).mean() > 0.5
    assert (rows[0.975] < 1.2 * rows["reported"]).all()
    week = nowcast(reports, now=DAYS[98], kind="level", window=7)["predicted"].iloc[-1]
    assert week == pytest.approx(truth.iloc[92:99].mean(), rel=0.03)


@quietly
def test_a_backtest_takes_no_level_for_zero_until_it_is_reported(beds):
    truth, reports = beds
    model = BaselineForecaster(kind="level", clean=False)
    rows = backtest({"m": model}, truth, fh=7, vintages=reports, origins=DAYS[60:90:3])
    assert rows["predicted"].min() > 300


@quietly
def test_counts_that_come_whole_on_uneven_days_are_not_multiplied(beds):
    truth, reports = beds
    first = reports.iloc[:100]
    rows = pd.concat(nowcast(first, now=now).tail(3) for now in DAYS[70:99:2])
    assert_allclose(rows["predicted"], truth[rows.index], rtol=0.15)
    rows = rows[rows["reported"] > 0]
    assert_allclose(rows[0.975], rows["reported"])


def test_a_share_stays_one():
    weeks = pd.date_range("2023-01-07", periods=50, freq="W-SAT")
    reports = reported([8000] * 40, [0.9, 0.1], dates=weeks).eval("value = value / 1e4")
    reports.iloc[-1, -1] = 0.99
    assert nowcast(reports).iloc[-1, -1] > 1
    assert nowcast(reports, kind="share").iloc[-1, -1] == 1
    with pytest.raises(ValueError, match="kind='percent'"):
        nowcast(reports.eval("value = value * 100"), kind="share")


@strictly
def test_one_revision_of_every_date_is_no_sign_of_long_delays():
    weeks = pd.date_range("2023-01-07", periods=20, freq="W-SAT")
    reports = reported([1000] * 14, [0.9, 0.1], dates=weeks)
    backfill = pd.DataFrame({"date": weeks[:12], "report_date": weeks[12], "value": 300.0})
    oldest = nowcast(pd.concat([reports, backfill]), clean=False).iloc[0]
    assert oldest["predicted"] == oldest["reported"]


@strictly
def test_a_nowcast_that_has_not_helped_leaves_the_forecast_as_it_is():
    rng, weeks = np.random.default_rng(0), pd.date_range("2023-01-07", periods=61, freq="W-SAT")
    first = pd.DataFrame({"date": weeks[:60], "report_date": weeks[:60]})
    later = first.iloc[:-1].assign(report_date=weeks[1:60], value=rng.integers(-60, 70, 59))
    reports = pd.concat([first.assign(value=rng.poisson(1000, 60)), later])
    y, inner = as_they_stand(reports), SimulationTrainedForecaster()
    model = NowcastForecaster(inner, reports=reports).fit(y)
    assert model.estimates_["skill"].item() < 0.1
    assert_frame_equal(model.predict_interval(4), inner.fit(y).predict_interval(4))


def test_small_counts_are_completed_too():
    rng, shares, to_come = np.random.default_rng(0), [0.1, 0.15, 0.25, 0.2, 0.15, 0.15], []
    for _ in range(10):
        reports = reported(rng.poisson(1.5, 150), shares)
        y = as_they_stand(reports).reindex(DAYS[:150], fill_value=0)
        model = NowcastForecaster(BaselineForecaster(), reports=reports).fit(y)
        to_come.append(model.estimates_["still_to_come"].item())
    assert np.mean(to_come) == pytest.approx(1.5 * np.dot(shares, range(6)), rel=0.35)


def test_zeros_that_fill_y_up_to_today_are_an_outage_too():
    reports = reported([100] * 60)
    y = as_they_stand(reports).reindex(DAYS[:64], fill_value=0)
    with pytest.warns(DataWarning, match="did not come: 2023-03-03 to 2023-03-06"):
        model = NowcastForecaster(BaselineForecaster(), reports=reports).fit(y)
    assert model.predict([1]).item() == pytest.approx(100, rel=0.2)


def test_a_report_date_years_off_does_not_move_a_forecast():
    reports = reported([100] * 60)
    slip = pd.DataFrame({"date": DAYS[[50]], "report_date": pd.Timestamp("2032-02-22"), "value": 9})
    model, y = NowcastForecaster(BaselineForecaster(), reports=reports), as_they_stand(reports)
    expected = model.fit(y).predict_interval(3)
    with pytest.warns(DataWarning, match="mistyped: 2032-02-22"):
        model.set_params(reports=pd.concat([reports, slip])).fit(y)
    assert_frame_equal(model.predict_interval(3), expected)


@quietly
def test_any_table_gives_possible_numbers_or_too_few_reports():
    n_nowcast = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        size, step = rng.choice([5, 12, 60, 400]), pd.Timedelta(days=int(rng.choice([1, 7])))
        dates = DAYS[0] + step * rng.integers(0, rng.choice([8, 30, 300]), size)
        reports = pd.DataFrame(
            {
                "location": rng.choice([*"abc"], size),
                "date": dates,
                "report_date": dates + step * (rng.geometric(rng.choice([0.9, 0.3]), size) - 1),
                "value": rng.choice([0.01, 1, 30, 1e5]) * rng.choice([0, 1, 1, 2, 5, -1], size),
            }
        )
        now = reports["report_date"].max() + step * int(rng.choice([0, 1, 9, 30]))
        with contextlib.suppress(TooFewReports):
            levels = nowcast(reports, now=now).iloc[:, 2:].to_numpy()
            assert (np.diff(levels, prepend=0) >= -1e-9 * levels.max()).all()
            n_nowcast += 1
    assert n_nowcast > 100


def test_a_small_place_is_out_with_the_rest_of_its_source():
    """At its two cases a day, a silence of its own would be chance."""
    parts = {"large": reported([500] * 60), "small": reported([2] * 60, [0.5, 0.5])}
    stray = pd.DataFrame({"date": DAYS[[60]], "report_date": DAYS[[60]], "value": 1.0})
    parts["small"] = pd.concat([parts["small"], stray])
    reports = pd.concat(parts, names=["location"]).reset_index(level=0)
    found = diagnose(reports).query("finding == 'outage'")
    assert found[["location", "start"]].to_numpy().tolist() == [[p, DAYS[60]] for p in parts]
