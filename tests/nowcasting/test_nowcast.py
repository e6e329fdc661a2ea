"""Nowcasts of simulated delays, whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sktime_epi import HUB_QUANTILES, make_reports, nowcast, plot_nowcast
from sktime_epi.nowcasting._chain_ladder import growth_rates, reported_shares
from tests.series import dated, panel_of, wave

Y = panel_of(**{f"p{i}": wave(200, i, 40 * 2**i) for i in range(6)})
REPORTS = make_reports(Y, complete=True)
DATES = Y.index.levels[-1]


def exact(totals, shares, freq="D"):
    """Reports with no chance in them."""
    dates = pd.date_range("2024-01-01", periods=len(totals) + len(shares), freq=freq)
    rows = [
        (dates[t], dates[t + delay], total * share)
        for t, total in enumerate(totals)
        for delay, share in enumerate(shares)
        if t + delay < len(totals)
    ]
    return pd.DataFrame(rows, columns=["date", "report_date", "value"])


def test_the_plain_chain_ladder_matches_baselinenowcast(data_dir):
    cases = json.loads((data_dir / "reference/baselinenowcast.json").read_text())
    for case in cases["delay_pmf"]:
        new = np.array(case["triangle"], float)
        before = np.where(np.isnan(new[:, 1:]), 0.0, new.cumsum(axis=1)[:, :-1])
        rates = growth_rates(before.sum(axis=0), np.nansum(new[:, 1:], axis=0))
        assert_allclose(np.diff(reported_shares(rates), prepend=0), case["pmf"], atol=case["tol"])


@pytest.mark.parametrize("freq", ["D", "W-SAT", "MS"])
@pytest.mark.parametrize(
    "shares", [[0.4, 0.3, 0.2, 0.1], [0, 0.5, 0.25, 0.25], [1.2, -0.1, -0.1, 0]]
)
def test_steady_delays_are_undone(freq, shares):
    result = nowcast(exact([10_000] * 60, shares, freq), max_delay=3)
    assert list(result) == ["reported", "predicted", *HUB_QUANTILES]
    assert_allclose(result["reported"], 10_000 * np.cumsum(shares)[::-1])
    assert_allclose(result["predicted"], 10_000, rtol=0.01)


def test_a_window_is_the_sum_as_it_stands_max_delay_after_its_last_day():
    result = nowcast(exact([1000] * 80, [0.4, 0.3, 0.2, 0.1]), max_delay=1, window=3)
    assert_allclose(result["reported"], [2600, 2000])
    assert_allclose(result["predicted"], 700 + 900 + 1000, rtol=0.01)


def test_it_is_calibrated_and_far_better_than_the_report():
    rows = pd.concat(nowcast(REPORTS, now=now).groupby("location").tail(5) for now in DATES[100::5])
    truth = Y["cases"].reindex(rows.index)
    assert 0.9 <= truth.between(rows[0.025], rows[0.975]).mean() <= 0.99
    assert 0.42 <= truth.between(rows[0.25], rows[0.75]).mean() <= 0.62
    assert (truth - rows["predicted"]).abs().mean() < 0.15 * (truth - rows["reported"]).mean()
    assert (rows[0.01] >= rows["reported"]).all()


@given(origin=st.integers(30, 190), factor=st.sampled_from([0, -3, 50]))
def test_no_report_after_now_changes_it(origin, factor):
    now, later = DATES[origin], REPORTS["report_date"] > DATES[origin]
    changed = REPORTS.assign(value=REPORTS["value"].mask(later, factor * REPORTS["value"] + 0.5))
    newcomer = REPORTS[later].head(3).assign(location="new")
    assert_frame_equal(
        nowcast(pd.concat([changed, newcomer]), now=now), nowcast(REPORTS[~later], now=now)
    )


def test_days_with_no_case_yet_exist_if_now_says_so():
    reports = exact([1000] * 60, [0, 0, 0.5, 0.5]).query("value > 0")
    result = nowcast(reports, now=reports["report_date"].max())
    assert result.index[-1] == reports["date"].max() + pd.Timedelta(days=2)
    assert_allclose(result["predicted"], 1000, rtol=0.02)


def test_a_holiday_is_expected_to_be_slow():
    reports = make_reports(dated([5000] * 151), weekend_effect=0.9, delay_noise=0)
    holiday = reports["report_date"].max()
    assert holiday.day_name() == "Thursday"
    reports.loc[reports["report_date"] == holiday, "value"] //= 10
    plain, told = (
        nowcast(reports, window=7, holidays=h, clean=False)["predicted"].iloc[-1]
        for h in (None, [holiday])
    )
    assert abs(told - 35_000) < 0.3 * abs(plain - 35_000)


def test_erratic_revisions_and_a_backfill_do_no_harm():
    rng, weeks = np.random.default_rng(0), pd.date_range("2023-01-07", periods=61, freq="W-SAT")
    first = pd.DataFrame({"date": weeks[:-1], "report_date": weeks[1:], "value": 1000.0})
    odd = first.iloc[:-1].assign(report_date=weeks[2:], value=600.0 * (rng.random(59) < 0.12))
    backfill = first.iloc[:55].assign(report_date=weeks[57], value=3000.0)
    result = nowcast(pd.concat([first, odd, backfill]), max_delay=10).iloc[-2]
    assert result["reported"] == 1000
    assert result["predicted"] < 1050


@pytest.mark.parametrize(
    ("n_zeros", "published", "expected"), [(1, True, 40), (2, True, 0), (2, False, 40)]
)
def test_a_zero_is_awaited_until_a_second_vintage_confirms_it(n_zeros, published, expected):
    weeks = pd.date_range("2023-01-07", periods=61, freq="W-SAT")
    values = [40.0] * (60 - n_zeros) + [0.0] * n_zeros
    reports = pd.DataFrame({"date": weeks[:-1], "report_date": weeks[1:], "value": values})
    reports = reports if published else reports[reports["value"] > 0]
    predicted = nowcast(reports, max_delay=5, now=weeks[-1])["predicted"]
    assert predicted[weeks[60 - n_zeros]] == pytest.approx(expected, abs=4)


def test_little_history_gives_a_wide_answer_or_an_error():
    reports = make_reports(dated([500] * 100), mean_delay=1, max_delay=3)
    young, old = (nowcast(reports, now=DATES[n], max_delay=3).iloc[-1] for n in (7, 98))
    assert young[0.025] < 500 < young[0.975]
    assert young[0.975] - young[0.025] > 2 * (old[0.975] - old[0.025])
    with pytest.raises(ValueError, match="too few recent report dates"):
        nowcast(reports, now=DATES[1])
    with pytest.raises(ValueError, match="Set max_delay to 5 or less"):
        nowcast(reports, now=DATES[5], max_delay=40)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (REPORTS.drop(columns="value"), {}, "lacks the columns 'value'"),
        (REPORTS.assign(date=7), {}, "must be dates"),
        (REPORTS, {"now": "2001-01-01"}, "Nothing had been reported"),
        (REPORTS, {"holidays": {"x": ["2021-04-02"]}}, "Spell the places alike"),
        (REPORTS, {"window": 0}, "window must be"),
    ],
)
def test_mistakes_are_named(table, options, message):
    with pytest.raises(ValueError, match=message):
        nowcast(table, **options)


def test_simulated_delays_have_the_mean_asked_for():
    reports = make_reports(dated([2000] * 50), mean_delay=6, weekend_effect=0, complete=True)
    delays = (reports["report_date"] - reports["date"]).dt.days
    assert np.average(delays, weights=reports["value"]) == pytest.approx(6, rel=0.03)
    assert_allclose(REPORTS.groupby(["location", "date"])["value"].sum(), Y["cases"])


def test_the_plot_stacks_what_is_to_come_on_what_is_reported():
    result = nowcast(REPORTS, now=DATES[150])
    traces = {trace.name: trace for trace in plot_nowcast(result, location="p2").data}
    stacked = np.add(traces["Reported so far"].y, traces["Still to come"].y)
    assert_allclose(stacked, result.loc["p2", "predicted"])
