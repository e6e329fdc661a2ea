import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_epi import BaselineForecaster, MovingTrendForecaster
from tests.series import dated, panel, panel_of, wave


@pytest.mark.parametrize("freq", ["D", "2D", "W-SUN", "2W-WED", "ME", "QS", "B", "h"])
@pytest.mark.parametrize("gaps", [[], [5, 6]])
def test_calendars_continue(freq, gaps):
    y = wave(33, freq=freq)
    train = y.iloc[:30].drop(y.index[gaps]) if gaps and freq != "B" else y.iloc[:30]
    model = BaselineForecaster().fit(train)
    assert list(model.predict(3).index) == list(y.index[30:])
    assert list(model.predict(y.index[31:]).index) == list(y.index[31:])


def test_periods_integers_and_hierarchies():
    y = wave()
    expected = MovingTrendForecaster().fit(y).predict(2)
    for index, following in ((y.index.to_period(), pd.Period("2021-05-30")), (range(5, 95), 95)):
        forecast = MovingTrendForecaster().fit(y.set_axis(index)).predict(2)
        assert forecast.index[0] == following
        assert_allclose(forecast, expected)
    nested = pd.concat({"north": panel_of(a=y), "south": panel()}, names=["region"])
    forecast = (
        MovingTrendForecaster(population={"a": 1e6, "b": 1e6, "c": 1e7}).fit(nested).predict(2)
    )
    assert forecast.index.names == ["region", "location", "date"]
    assert_allclose(forecast.loc["north", "a"]["cases"], expected)


def test_date_objects_are_dates():
    y = wave()
    for given in (y.set_axis(y.index.date), panel_of(a=y.set_axis(y.index.date))):
        assert BaselineForecaster().fit(given).predict(1).index.get_level_values(-1)[0].day == 30


def test_monthly_sums():
    y = dated([10] * 45)
    sums = BaselineForecaster().fit(y).predict_period_sums("M", periods=2, alpha=0.5)
    assert sums.iloc[:, 0].to_dict() == {
        pd.Timestamp("2021-04-30"): 300,
        pd.Timestamp("2021-05-31"): 310,
    }


def test_update_adds_a_place_and_nan_erases_nothing():
    y = panel()
    model = MovingTrendForecaster().fit(y.loc[["a", "c"]])
    model.update(pd.concat([y.loc[["b"]], y.loc[["a"]] * np.nan]), update_params=False)
    assert_allclose(model.predict(3), MovingTrendForecaster().fit(y).predict(3))


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (pd.Series([1, 2], ["2021-01-01", "2021-01-02"]), "to_datetime"),
        (pd.Series([1, 2], pd.to_datetime(["2021-01-01", None])), "no date"),
        (
            pd.Series([1, 2, 3], pd.to_datetime(["1721-01-01", "2021-01-01", "2021-01-02"])),
            "mistyped",
        ),
        (dated([1, 2]).astype(str), "to_numeric"),
        (dated([np.nan, np.nan]), "missing"),
        (dated([]), "empty"),
        (panel_of(a=wave(9, freq="W-SAT"), b=wave(9, freq="W-SUN")), "different weekdays"),
    ],
)
def test_bad_tables_name_the_cause(y, message):
    with pytest.raises((TypeError, ValueError), match=message):
        BaselineForecaster().fit(y)


@pytest.mark.parametrize("freq", ["h", "D", "W-FRI", "MS"])
def test_nanosecond_dates_centuries_apart_name_the_cause(freq):
    dates = pd.date_range("2021-01-01", periods=4, freq=freq).insert(0, pd.Timestamp("1721-01-01"))
    with pytest.raises(ValueError, match=r"1721-01-01.*mistyped"):
        BaselineForecaster().fit(pd.Series(1, dates.as_unit("ns")))


def test_bad_requests_name_the_cause():
    model = BaselineForecaster().fit(wave(20, freq="W-SAT"))
    with pytest.raises(ValueError, match="2021-07-19 is not on the data's calendar"):
        model.update(dated([5], start="2021-07-19"))
    with pytest.raises(ValueError, match="limit is 3,660"):
        model.predict([10**7])
    with pytest.raises(ValueError, match="shorter than the data's step"):
        model.predict_period_sums("D")
    with pytest.raises(ValueError, match="ahead only"):
        model.predict_paths([0])
