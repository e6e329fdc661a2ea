"""Today's format: an estimator's attributes as plain data, and back.

Plain data are None, booleans, numbers, text, bytes, and lists, tuples and dicts of those. Anything
else that we know becomes a *record*: a dict whose key ``"@"`` names its kind. What we do not know,
such as a user's function or another package's estimator, is left for pickle.
"""

from __future__ import annotations

from collections.abc import Callable
from inspect import signature
from typing import Any

import sktime_epi

from ..engine._stored import PIECES, Saved
from ._values import BUILDERS, Record, record_of

FORMAT_VERSION = 4
_VERSION_KEY, _KIND = "_format_version", "@"

#: Makes an object from its kind and its fields.
Build = Callable[[str, dict[str, Any]], Any]


def state_of(estimator: Saved) -> dict[str, Any]:
    """What pickle stores of it."""
    return {_VERSION_KEY: FORMAT_VERSION, **to_plain(vars(estimator))}


def restore(estimator: Saved, state: dict[str, Any]) -> None:
    """Give a blank estimator the attributes that any release saved."""
    state = dict(state)
    # In format 1, only forecasters said which format they had.
    version = state.pop(_VERSION_KEY, 1)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This was saved in format {version}, and this sktime_epi reads up to format "
            f"{FORMAT_VERSION}. Upgrade sktime_epi."
        )
    if version == FORMAT_VERSION:
        vars(estimator).update(from_plain(state))
    elif state:
        from . import _format_1, _format_3  # each of which builds on today's

        read = _format_1.attributes if version == 1 else _format_3.attributes
        vars(estimator).update(read(state))
        _format_3.upgrade(estimator)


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
    if type(value) is dict and all(type(key) is str and key != _KIND for key in value):
        return {key: to_plain(item, done) for key, item in value.items()}
    record = value if isinstance(value, Record) else _own_record(value) or record_of(value)
    return {_KIND: record.kind, **to_plain(record.fields, done)} if record else value


def _own_record(value: Any) -> Record | None:
    cls: Any = type(value)
    if cls.__module__ == "sktime_epi" and cls.__getstate__ is Saved.__getstate__:
        # As a record, an ensemble's member shares the ensemble's data.
        return Record("estimator", name=cls.__name__, attributes=vars(value))
    for kind in (kind for kind, piece in PIECES.items() if piece is cls):
        return Record(kind, **{name: getattr(value, name) for name in fields_of(kind)})
    return None


def fields_of(kind: str) -> list[str]:
    """The names of what is kept of a piece."""
    return list(signature(_builder(kind)).parameters)


def build(kind: str, fields: dict[str, Any]) -> Any:
    """The object of a record."""
    return _builder(kind)(**fields)


def _builder(kind: str) -> Callable[..., Any]:
    if kind in PIECES:
        return getattr(PIECES[kind], "restore", PIECES[kind])
    return _estimator if kind == "estimator" else BUILDERS[kind]


def _estimator(name: str, attributes: dict[str, Any]) -> Saved:
    estimator: Saved = object.__new__(getattr(sktime_epi, name))
    vars(estimator).update(attributes)
    return estimator


def from_plain(data: Any, build: Build = build, done: dict[int, Any] | None = None) -> Any:
    """The inverse of ``to_plain``."""
    done = {} if done is None else done
    if type(data) not in (list, tuple, dict):
        return data
    if id(data) in done:
        return done[id(data)]
    if type(data) is not dict:
        built = type(data)(from_plain(item, build, done) for item in data)
    else:
        if data.get(_KIND) == "estimator":
            getattr(sktime_epi, data["name"])  # importing it makes its pieces known
        fields = {key: from_plain(item, build, done) for key, item in data.items() if key != _KIND}
        built = build(data[_KIND], fields) if _KIND in data else fields
    done[id(data)] = built
    return built


class CheckedNew:
    """Unpickles as ``__new__``, once the format has been checked.

    The check is the first thing in a pickle, ahead of any class that an older release may lack. It
    hands the version alone to a ``BaselineForecaster``, because every release has that class, and
    in every release it refuses a newer format with the advice to upgrade.
    """

    def __call__(self, cls: type) -> Any:
        return object.__new__(cls)

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (_FormatCheck(), "__new__")


class _FormatCheck:
    def __reduce__(self) -> tuple[Any, ...]:
        return sktime_epi.BaselineForecaster, (), {_VERSION_KEY: FORMAT_VERSION}
