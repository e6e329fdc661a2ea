import numpy as np
import pandas as pd
import pytest

from sktime_epi import PercentGrowthForecaster, make_outbreaks, milestones

DAYS = pd.date_range("2020-03-01", periods=120)


def bell(centre):
    return pd.Series(1000 * np.exp(-(((np.arange(120) - centre) / 12) ** 2)), DAYS)


@pytest.mark.parametrize("cumulative", [False, True])
def test_against_pandas(cumulative):
    new = pd.DataFrame({"cases": bell(50), "recovered": 0.9 * bell(62), "deaths": 0.1 * bell(62)})
    y, total = new.cumsum() if cumulative else new, new["cases"].cumsum()
    closed = bell(62).cumsum()
    active = total - closed
    found = milestones(y[30:], history=y[:30], cumulative=cumulative)
    turn, end = (closed >= active).idxmax(), (closed >= 0.95 * total).idxmax()
    assert found["date"].tolist() == [DAYS[50], active.idxmax(), turn, end]
    np.testing.assert_allclose(found["value"], [1000, active.max(), active[turn], total[end]])


def test_a_weekday_bump_is_no_peak():
    y = bell(70)[:60] * np.resize([1, 1.6, 1, 0.3, 1, 1, 1], 60)
    found = milestones(y[40:], history=y[:40])
    assert (found["status"] == "not reached").all()
    assert found[["date", "value"]].isna().all(axis=None)
    assert milestones(y[40:], smoothing=1).loc["peak_new", "status"] == "reached"


def test_passed_flat_and_unknown():
    y = bell(30)
    assert (milestones(y[70:], history=y[:70])["status"] == "passed").all()
    assert milestones(y[70:])["status"].tolist() == ["passed", *["unknown"] * 3]
    assert milestones(pd.Series(5.0, DAYS)).loc["peak_new", "status"] == "not reached"


def test_paths_that_peak_too_late_leave_the_interval_open():
    paths = pd.concat({("cases", k): bell(c) for k, c in enumerate([40, 50, 60, 70, 130])}, axis=1)
    row = milestones(paths).loc["peak_new"]
    assert (row["date_lower"], row["date"], row["probability"]) == (DAYS[40], DAYS[60], 0.8)
    assert pd.isna(row["date_upper"])
    assert milestones(paths, coverage=0.5).loc["peak_new", "date_upper"] == DAYS[70]


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
@pytest.mark.parametrize("removed", [None, ["recovered", "deaths"]])
def test_a_panel_of_forecasts_equals_its_series(removed):
    y = make_outbreaks(2, 70, closed=True, random_state=0)
    model = PercentGrowthForecaster(removed=removed).fit(y)
    for forecast in (model.predict(range(1, 41)), model.predict_paths(range(1, 41), 10)):
        found = milestones(forecast, history=y, removed=removed)
        for place in y.index.unique(0):
            alone = milestones(forecast.loc[place], history=y.loc[place], removed=removed)
            pd.testing.assert_frame_equal(found.loc[place], alone)


@pytest.mark.parametrize(
    ("forecast", "arguments", "message"),
    [
        (pd.concat({("y", 0.5): bell(9)}, axis=1), {}, "predict_paths"),
        (bell(9).iloc[[0, 1, 5]], {}, "consecutive"),
        (bell(9)[50:], {"history": bell(9)[:20]}, "history runs"),
        (bell(9), {"removed": "gone"}, "removed"),
        (bell(9), {"coverage": 90}, "coverage"),
    ],
)
def test_bad_input(forecast, arguments, message):
    with pytest.raises(ValueError, match=message):
        milestones(forecast, **arguments)


def test_a_history_that_lacks_one_variable_is_refused():
    both = pd.DataFrame({"cases": bell(40), "deaths": bell(50)})
    with pytest.raises(ValueError, match="lacks some columns"):
        milestones(both[30:], history=both[["cases"]][:30])


def test_cases_that_close_after_one_row_peak_with_the_new_ones():
    dates = milestones(bell(40), infectious_period=1)["date"]
    assert dates["peak_active"] == dates["peak_new"] == DAYS[40]
