"""numpy's arrays and scalars as records."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._record import Record

_QUICKEST = 1


def record_of(value: Any) -> Record | None:
    """None for anything else."""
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


BUILDERS: dict[str, Callable[..., Any]] = {
    "scalar": lambda array: array[()],
    "array": _array,
    "objects": _objects,
}
