"""numpy's and pandas' values go to plain data and back unchanged."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis.extra import numpy as arrays
from pandas.testing import assert_frame_equal, assert_index_equal
from sktime.forecasting.base import ForecastingHorizon

from sktime_epi.saving._format import from_plain, to_plain
from tests.saving.test_saved import modules_named

INDEXES = [
    pd.RangeIndex(3, 9, 2, name="day"),
    pd.Index(["06", "NA", "Київ"], name=("a", 1)),
    pd.Index(["a", None, 3]),
    pd.Index([("a", 1), ("b", 2), ("c", 3)], tupleize_cols=False),
    pd.Index([1, None, 3], dtype="Int32"),
    pd.Index(["a", None, "c"], dtype="string"),
    pd.Index([0.5, None, 2], dtype="float64[pyarrow]"),
    pd.CategoricalIndex(["b", "a", "b"], ["b", "c", "a"], ordered=True),
    pd.interval_range(0, 3),
    pd.MultiIndex.from_product([["a"], pd.date_range("2024-01-06", periods=3, freq="W-SAT")]),
    pd.period_range("2024-01", periods=3, freq="2M"),
    pd.timedelta_range("1D", periods=3),
    pd.date_range("2024-03-30 12:00", periods=3, tz="Europe/Kyiv", unit="s"),
    pd.date_range("2024-01-01", periods=3, freq="6h", tz=dt.timezone(dt.timedelta(hours=5.5))),
    pd.date_range("2024-01-15", periods=3, freq=pd.DateOffset(months=1), tz="UTC"),
    pd.date_range("2024-01-01", periods=3, freq="QS-FEB"),
]


def round_trip(value):
    data = pickle.dumps(to_plain(value), protocol=3)
    assert modules_named(data) == set()
    return from_plain(pickle.loads(data))


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_labels_as_an_index_a_column_and_a_key(index):
    assert_index_equal(round_trip(index), index, exact=True)
    assert getattr(round_trip(index), "freq", None) == getattr(index, "freq", None)
    table = pd.DataFrame({"labels": index.to_flat_index(), 2: [True, False, True]}).set_axis(index)
    assert_frame_equal(round_trip(table), table)
    assert round_trip({index[0]: 1, "@": 2}) == {index[0]: 1, "@": 2}


@given(arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)))
def test_arrays_come_back_bit_for_bit(array):
    back = round_trip(array.T)
    assert (back.dtype, back.shape, back.tobytes()) == (
        array.dtype,
        array.T.shape,
        array.T.tobytes(),
    )
    assert back.flags.writeable


@pytest.mark.parametrize(
    "horizon",
    [
        ForecastingHorizon([1, 3], freq="W-SAT"),
        ForecastingHorizon([1, 3], freq=pd.period_range("2024-01", periods=1, freq="M")),
        ForecastingHorizon(pd.date_range("2024-01-31", periods=2, freq="ME"), is_relative=False),
    ],
)
def test_horizons(horizon):
    back = round_trip(horizon)
    assert (list(back), back.freq) == (list(horizon), horizon.freq)
    assert back.is_relative == horizon.is_relative


def test_a_business_calendar_keeps_its_holidays():
    step = pd.offsets.CustomBusinessDay(holidays=["2024-01-02"])
    assert pd.Timestamp("2024-01-01") + from_plain(to_plain(step)) == pd.Timestamp("2024-01-03")


def test_what_is_shared_is_stored_once():
    array = np.arange(3)
    first, second = round_trip([array, array])
    assert first is second
