import numpy as np
import pandas as pd
import pytest

from sktime_epi import GrowthAlarmDetector


def alarms(rates, **arguments):
    totals = pd.Series(1000 * np.cumprod([1, *(1 + np.array(rates) / 100)]))
    found = GrowthAlarmDetector(cumulative=True, **arguments).fit(totals).predict_alarms(totals)
    return list(zip(found["date"], found["kind"], strict=True))


def test_moscow_alarm_of_8_june_2021_and_seven_others(russia):
    totals = russia.loc["Moscow", "confirmed"]
    found = GrowthAlarmDetector(cumulative=True).fit(totals).predict_alarms(totals)
    growth = found[found["kind"] == "growth"].set_index("date")["score"]
    assert len(growth) == 8
    assert round(growth["2021-06-08"], 2) == 0.32
    assert (found["kind"] == "decline").sum() == 11


def test_each_run_signals_once():
    rates = [1, 2, 3, 4, 5, 6, 7, 6, 5, 4, 3, 2, 1]
    assert alarms(rates) == [(5, "growth"), (11, "decline")]
    assert alarms(rates, days=2, fall_days=6) == [(3, "growth"), (13, "decline")]
    assert alarms(rates, kind="growth") == [(5, "growth")]
    assert alarms(rates, kind="decline") == [(11, "decline")]


def test_a_steady_rate_ends_a_run_and_starts_none():
    assert alarms([1, 2, 3, 3, 4, 5, 6]) == []
    assert alarms([7] * 200, days=1) == []


def test_a_gap_neither_lengthens_a_run_nor_ends_it():
    new = pd.Series([10, 20, np.nan, 40, 50, 60, np.nan, 80])
    assert GrowthAlarmDetector(initial_total=1e5).fit_predict(new)["ilocs"].tolist() == [5]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("new", [[0] * 9, [5], [np.nan] * 3, [0, 0, 5, 0]])
def test_empty_series_are_quiet(new):
    assert GrowthAlarmDetector().fit_predict(pd.Series(new)).empty


def test_initial_total_by_location():
    new = pd.concat({"a": pd.Series([10, 11]), "b": pd.Series([10, 21])})
    detector = GrowthAlarmDetector(initial_total={"b": 200, "a": 100}).fit(new)
    assert detector.transform_scores(new)["scores"].tolist() == [10, 10, 5, 10]
    with pytest.raises(ValueError, match="no value for 'b'"):
        GrowthAlarmDetector(initial_total={"a": 1}).fit_predict(new)
    with pytest.raises(ValueError, match="days must be"):
        GrowthAlarmDetector(0)
