"""numpy's and pandas' values as records that every supported version of them reads alike."""

from __future__ import annotations

import datetime as dt
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sktime.datatypes._dtypekind import DtypeKind
from sktime.forecasting.base import ForecastingHorizon

_QUICKEST = 1


class Record:
    """A stable name for a kind of object, and the fields that it is built from."""

    def __init__(self, kind: str, /, **fields: Any) -> None:
        self.kind, self.fields = kind, fields


def record_of(value: Any) -> Record | None:
    """None for anything else."""
    if type(value) is dict:
        return Record("dict", items=list(value.items()))
    if isinstance(value, np.generic | np.ndarray):
        return _of_numpy(value)
    if isinstance(value, pd.DataFrame):
        data = [_column(column) for _, column in value.items()]
        return Record("table", data=data, index=value.index, columns=value.columns)
    if isinstance(value, pd.Series):
        return Record("series", data=_column(value), index=value.index, name=value.name)
    if isinstance(value, pd.Index):
        return _index(value)
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return Record("values", data=_column(pd.Series(value)))
    if isinstance(value, ForecastingHorizon):
        freq = getattr(value, "_freq", None)
        return Record("horizon", values=value.to_pandas(), is_relative=value.is_relative, freq=freq)
    if isinstance(value, DtypeKind):
        return Record("dtype kind", name=value.name)
    return _scalar(value)


def _of_numpy(value: Any) -> Record | None:
    if isinstance(value, np.generic):
        return Record("scalar", array=np.asarray(value))
    if type(value) is not np.ndarray or value.dtype.kind in "VT":
        return None
    if value.dtype.kind == "O":
        return Record("objects", shape=value.shape, items=list(value.ravel()))
    # With the first bytes of all values together, then the second, they compress far better.
    planes = np.ascontiguousarray(value).reshape(-1).view(np.uint8).reshape(-1, value.itemsize).T
    data = zlib.compress(planes.tobytes(), _QUICKEST)
    return Record("array", dtype=value.dtype.str, shape=value.shape, planes=data)


def _array(dtype: str, shape: tuple[int, ...], planes: bytes) -> NDArray[Any]:
    by_byte = np.frombuffer(zlib.decompress(planes), np.uint8).reshape(np.dtype(dtype).itemsize, -1)
    return by_byte.T.copy().reshape(-1).view(dtype).reshape(shape)


def _objects(shape: tuple[int, ...], items: list[Any]) -> NDArray[Any]:
    return np.fromiter(items, object, len(items)).reshape(shape)


def _index(index: pd.Index) -> Record:
    if isinstance(index, pd.MultiIndex):
        levels, codes = list(index.levels), [np.asarray(codes) for codes in index.codes]
        return Record("multi-index", levels=levels, codes=codes, names=list(index.names))
    if isinstance(index, pd.RangeIndex):
        return Record("range", bounds=(index.start, index.stop, index.step), name=index.name)
    freq = index.freq if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) else None
    return Record("index", data=_column(index), name=index.name, freq=freq)


def _column(values: pd.Series | pd.Index) -> Any:
    """An array, or a record that builds one."""
    dtype = values.dtype
    if isinstance(dtype, pd.DatetimeTZDtype):
        return Record("zoned", utc=values.array.tz_convert(None).to_numpy(), zone=dtype.tz)
    if isinstance(dtype, pd.PeriodDtype):
        return Record("periods", ordinals=values.array.asi8, freq=dtype.freq)
    if isinstance(dtype, pd.CategoricalDtype):
        codes, categories = values.array.codes, dtype.categories
        return Record("categorical", codes=codes, categories=categories, ordered=dtype.ordered)
    # Text is of type object in pandas 2 and str in pandas 3. It takes the reader's.
    if dtype == pd.Index([""]).dtype and pd.api.types.infer_dtype(values) == "string":
        return Record("text", items=values.tolist())
    if isinstance(dtype, np.dtype):
        return values.to_numpy()
    return Record("extension", items=values.tolist(), dtype=str(dtype))


def _scalar(value: Any) -> Record | None:
    if value is pd.NA or value is pd.NaT:
        return Record("missing", name="NA" if value is pd.NA else "NaT")
    if isinstance(value, pd.Timestamp | pd.Timedelta | pd.Period):
        return Record("label", data=_column(pd.Index([value])))
    if isinstance(value, pd.Interval):
        return Record("interval", left=value.left, right=value.right, closed=value.closed)
    if isinstance(value, pd.offsets.BaseOffset) and hasattr(pd.offsets, type(value).__name__):
        # A business calendar is built again from the holidays and the working weekdays.
        options = {name: option for name, option in value.kwds.items() if name != "calendar"}
        name = type(value).__name__
        return Record("offset", name=name, n=value.n, normalize=value.normalize, options=options)
    if isinstance(value, dt.tzinfo):
        if zone := getattr(value, "key", None) or getattr(value, "zone", None):
            return Record("time zone", name=zone)
        if (offset := value.utcoffset(None)) is not None:
            return Record("utc offset", seconds=offset.total_seconds())
    return None


def _series(data: Any, index: pd.Index | None = None, name: Any = None) -> pd.Series:
    return pd.Series(data, index, data.dtype, name)


def _table(data: list[Any], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    table = pd.DataFrame(dict(enumerate(map(_series, data))), pd.RangeIndex(len(index)))
    return table.set_axis(index).set_axis(columns, axis=1)


def _build_index(data: Any, name: Any, freq: Any) -> pd.Index:
    index = pd.Index(data, data.dtype, name=name, tupleize_cols=False)
    try:
        return index if freq is None else type(index)(index, freq=freq)
    except ValueError:
        # Across a change of the clocks, the two versions of pandas disagree on what a day is.
        return index


def _horizon(values: pd.Index, is_relative: bool, freq: Any) -> ForecastingHorizon:
    horizon = ForecastingHorizon(values, is_relative=is_relative)
    horizon._freq = freq
    return horizon


BUILDERS: dict[str, Callable[..., Any]] = {
    "dict": lambda items: dict(items),
    "scalar": lambda array: array[()],
    "array": _array,
    "objects": _objects,
    "table": _table,
    "series": _series,
    "index": _build_index,
    "multi-index": lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    "range": lambda bounds, name: pd.RangeIndex(*bounds, name=name),
    "values": lambda data: _series(data).array,
    "zoned": lambda utc, zone: pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).array,
    "periods": lambda ordinals, freq: pd.PeriodIndex.from_ordinals(ordinals, freq=freq).array,
    "categorical": pd.Categorical.from_codes,
    "text": lambda items: pd.Series(items).values,
    "extension": lambda items, dtype: pd.array(items, dtype),
    "missing": lambda name: getattr(pd, name),
    "label": lambda data: pd.Index(data)[0],
    "interval": pd.Interval,
    "offset": lambda name, options, **step: getattr(pd.offsets, name)(**step, **options),
    "time zone": lambda name: pd.Timestamp(0, tz=name).tz,
    "utc offset": lambda seconds: dt.timezone(dt.timedelta(seconds=seconds)),
    "horizon": _horizon,
    "dtype kind": lambda name: DtypeKind[name],
}
