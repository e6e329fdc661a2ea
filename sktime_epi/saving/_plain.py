"""Objects as plain data, and back.

Plain data are None, booleans, numbers, text, bytes, and lists, tuples and dicts of those. Anything
else that we know becomes a *record*: a dict whose key ``"@"`` names its kind. What we do not know,
such as a user's function or another package's estimator, is left for pickle.
"""

from __future__ import annotations

from typing import Any

from . import _numpy_values, _pandas_values, _pieces
from ._record import Record

_KIND = "@"
_FAMILIES = (_pieces, _numpy_values, _pandas_values)
_BUILDERS = {"dict": lambda items: dict(items)} | {
    kind: build for family in _FAMILIES for kind, build in family.BUILDERS.items()
}


def to_plain(value: Any, done: dict[int, Any] | None = None) -> Any:
    """An object that is reached twice is stored once."""
    done = {} if done is None else done
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if id(value) not in done:
        # Holding on to the value keeps its id from being used again.
        done[id(value)] = value, _flattened(value, done)
    return done[id(value)][1]


def _flattened(value: Any, done: dict[int, Any]) -> Any:
    if type(value) in (list, tuple):
        return type(value)(to_plain(item, done) for item in value)
    if type(value) is dict:
        if all(type(key) is str and key != _KIND for key in value):
            return {key: to_plain(item, done) for key, item in value.items()}
        value = Record("dict", items=list(value.items()))
    for family in _FAMILIES:
        if record := value if isinstance(value, Record) else family.record_of(value):
            return {_KIND: record.kind, **to_plain(record.fields, done)}
    return value


def from_plain(data: Any, done: dict[int, Any] | None = None) -> Any:
    """The inverse of ``to_plain``."""
    done = {} if done is None else done
    if type(data) not in (list, tuple, dict):
        return data
    if id(data) not in done:
        done[id(data)] = _built(data, done)
    return done[id(data)]


def _built(data: Any, done: dict[int, Any]) -> Any:
    if type(data) is not dict:
        return type(data)(from_plain(item, done) for item in data)
    fields = {key: from_plain(item, done) for key, item in data.items() if key != _KIND}
    return _BUILDERS[data[_KIND]](**fields) if _KIND in data else fields
