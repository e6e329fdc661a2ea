"""Read a hub's ``tasks.json`` and ``admin.json``, and say where they are malformed."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from .._paths import user_path

Tasks = Mapping[str, Any] | str | PathLike[str]

# Hubs' own tools allow comments. Text is matched too, so that the // of an address stays.
_TEXT_OR_COMMENT = re.compile(r'("(?:[^"\\]|\\.)*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_OBJECT, _LIST, _TEXT, _NUMBER = "an object", "a list", "text", "a number"
_TYPES: dict[str, Any] = {_OBJECT: Mapping, _LIST: list | tuple, _TEXT: str, _NUMBER: Real}
_LIMITS = ("max_length", "min_samples_per_task", "max_samples_per_task")


class _Malformed(ValueError):
    """What is wrong, and where."""


def read_tasks(tasks: Tasks) -> Mapping[str, Any]:
    """The content, from the file, the hub's folder or itself; every part that is read is sound."""
    if not isinstance(tasks, Mapping | str | PathLike):
        raise TypeError(f"tasks must be a path or a mapping; got {type(tasks).__name__}.")
    source = "That" if isinstance(tasks, Mapping) else _file(tasks)
    with _reading(source, "tasks.json"):
        content = _parsed(source) if isinstance(source, Path) else tasks
        _check(content)
    return content  # type: ignore[return-value]


def read_file_formats(tasks: Tasks) -> list[str]:
    """Those that the ``admin.json`` beside ``tasks.json`` allows; none if there is no such file."""
    if isinstance(tasks, Mapping) or not (file := _file(tasks).with_name("admin.json")).is_file():
        return []
    with _reading(file, "admin.json"):
        return file_formats(_expect(_parsed(file), "the whole", _OBJECT))


def file_formats(entry: Mapping[str, Any], where: str = "") -> list[str]:
    """Those that a hub or a round lists."""
    listed = entry.get("file_format") or []
    listed = [listed] if isinstance(listed, str) else _expect(listed, f"{where}file_format", _LIST)
    return [_expect(name, f"{where}file_format", _TEXT) for name in listed]


@contextmanager
def _reading(source: object, name: str) -> Iterator[None]:
    try:
        yield
    except _Malformed as error:
        raise ValueError(
            f"{source} is no hub's {name}: {error}. Give the hub's folder, or a fresh copy of "
            f"its hub-config/{name}."
        ) from error


def _file(path: str | PathLike[str]) -> Path:
    path = user_path(path)
    for file in (path, path / "hub-config" / "tasks.json", path / "tasks.json"):
        if file.is_file():
            return file
    raise FileNotFoundError(f"{path} is no tasks.json and has none. Give the hub's folder.")


def _parsed(file: Path) -> Any:
    raw = file.read_bytes()
    try:
        text = raw.decode(json.detect_encoding(raw))
        return json.loads(_TEXT_OR_COMMENT.sub(lambda m: m[1] or "\n" * m[0].count("\n"), text))
    except UnicodeDecodeError as error:
        raise _Malformed("it is not UTF-8 text") from error
    except json.JSONDecodeError as error:
        raise _Malformed(f"line {error.lineno} is no JSON ({error.msg})") from error
    except RecursionError as error:
        raise _Malformed("it is nested too deeply") from error


def _check(content: Any) -> None:
    _expect(content, "the whole", _OBJECT)
    _part(content, "", "output_type_id_datatype", _TEXT)
    for where, round_ in _entries(content, "", "rounds", _LIST):
        _part(round_, where, "round_id", _TEXT)
        file_formats(round_, where)
        for at, task in _entries(round_, where, "model_tasks", _LIST):
            for place, spec in _entries(task, at, "task_ids", _OBJECT):
                _check_labels(spec, place)
            for place, rules in _entries(task, at, "output_type", _OBJECT):
                _check_output(rules, place)
            if task.get("target_metadata"):
                for place, target in _entries(task, at, "target_metadata", _LIST):
                    _check_target(target, place)


def _check_labels(spec: Mapping[str, Any], where: str) -> None:
    for key in ("required", "optional"):
        for label in _part(spec, where, key, _LIST) or []:
            if not isinstance(label, str | Real):
                raise _Malformed(f"{where}{key} must hold text or numbers, and has {label!r}")


def _check_output(rules: Mapping[str, Any], where: str) -> None:
    ids = _part(rules, where, "output_type_id", _OBJECT) or {}
    _check_labels(ids, f"{where}output_type_id.")
    if where.endswith(".quantile."):
        levels = [*(ids.get("required") or []), *(ids.get("optional") or [])]
        if not levels or not all(isinstance(x, Real) and 0 <= float(x) <= 1 for x in levels):
            raise _Malformed(f"{where}output_type_id must list levels from 0 to 1")
    value = _part(rules, where, "value", _OBJECT) or {}
    for key, what in (("type", _TEXT), ("minimum", _NUMBER), ("maximum", _NUMBER)):
        _part(value, f"{where}value.", key, what)
    samples = _part(rules, where, "output_type_id_params", _OBJECT) or {}
    parts = {**dict.fromkeys(_LIMITS, _NUMBER), "type": _TEXT, "compound_taskid_set": _LIST}
    for key, what in parts.items():
        _part(samples, f"{where}output_type_id_params.", key, what)


def _check_target(target: Mapping[str, Any], where: str) -> None:
    for key in ("target_id", "target_name", "target_units", "description", "time_unit"):
        _part(target, where, key, _TEXT)
    _part(target, where, "target_keys", _OBJECT)


def _entries(parent: Mapping[str, Any], where: str, key: str, what: str) -> list[tuple[str, Any]]:
    """The objects in a list or object that must have some, each with its path."""
    if not (found := _part(parent, where, key, what)):
        raise _Malformed(f"{where}{key} is missing or empty")
    pairs = found.items() if what == _OBJECT else enumerate(found)
    paths = {f"{where}{key}{f'.{k}' if what == _OBJECT else [k]}": entry for k, entry in pairs}
    return [(f"{path}.", _expect(entry, path, _OBJECT)) for path, entry in paths.items()]


def _part(parent: Mapping[str, Any], where: str, key: str, what: str) -> Any:
    """One that may be absent or null."""
    value = parent.get(key)
    return None if value is None else _expect(value, f"{where}{key}", what)


def _expect(value: Any, path: str, what: str) -> Any:
    if not isinstance(value, _TYPES[what]):
        raise _Malformed(f"{path} must be {what}, and is {str(value)[:40]!r}")
    return value
