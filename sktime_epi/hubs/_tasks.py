"""What a hub asks for, from its ``tasks.json`` and ``admin.json``."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from .._paths import user_path

OUTPUT_COLUMNS = ["output_type", "output_type_id", "value"]
_ORIGIN_IDS = ("reference_date", "origin_date", "forecast_date")
_END_IDS = ("target_end_date", "target_date")
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
Tasks = Mapping[str, Any] | str | PathLike[str]
# Hubs' own tools allow comments. Text is matched too, so that the // of an address stays.
_TEXT_OR_COMMENT = re.compile(r'("(?:[^"\\]|\\.)*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_OBJECT, _LIST, _TEXT, _NUMBER = "an object", "a list", "text", "a number"
_TYPES: dict[str, Any] = {_OBJECT: Mapping, _LIST: list | tuple, _TEXT: str, _NUMBER: Real}
_LIMITS = ("max_length", "min_samples_per_task", "max_samples_per_task")


def as_text(label: Any) -> str:
    """A label of the hub's lists as its checker spells it. "NA" is a blank."""
    if isinstance(label, bool):
        return str(label).upper()
    return f"{label:.15g}" if isinstance(label, float) else "" if label == "NA" else str(label)


@dataclass(frozen=True)
class Labels:
    """The values that a task id, or an output type's id, must and may have."""

    required: tuple[Any, ...] = ()
    optional: tuple[Any, ...] = ()

    @classmethod
    def of(cls, spec: Mapping[str, Any] | None) -> Labels:
        """From their entry in ``tasks.json``."""
        return cls(*(tuple((spec or {}).get(key) or ()) for key in ("required", "optional")))

    @property
    def all(self) -> list[Any]:
        """Without the "NA" that stands for none."""
        return [label for label in (*self.required, *self.optional) if label != "NA"]

    @cached_property
    def texts(self) -> list[str]:
        """All of them as text."""
        return [as_text(label) for label in self.all]

    @property
    def required_texts(self) -> list[str]:
        """The required ones as text, where "NA" is a blank."""
        return [as_text(label) for label in self.required]

    @property
    def type(self) -> str | None:
        """As the hub's checker names it; None if there are none."""
        return _widest(_type_of(label) for label in self.all)


@dataclass(frozen=True)
class Output:
    """The rules of one output type. ``samples`` has those that only samples have."""

    ids: Labels
    is_required: bool
    value_type: str
    minimum: float
    maximum: float
    samples: Mapping[str, Any]

    @classmethod
    def of(cls, rules: Mapping[str, Any]) -> Output:
        """Early schemas say that it is required by requiring its ids."""
        ids = Labels.of(rules.get("output_type_id"))
        value, samples = (_given(rules.get(key)) for key in ("value", "output_type_id_params"))
        required = rules.get("is_required", samples.get("is_required", bool(ids.required)))
        bounds = value.get("minimum", -float("inf")), value.get("maximum", float("inf"))
        return cls(ids, bool(required), value.get("type", "double"), *bounds, samples)


@dataclass(frozen=True, eq=False)
class ModelTask:
    """Targets that share their task ids and output types.

    Attributes
    ----------
    targets : each one's metadata by its name, whose ``target_keys`` are the cells that name it.
    origin_id : the task id that holds the round's date, if any does.
    round_name : the round's id, where that is not the value of a task id.
    file_formats : those that its round allows; none if the hub's files do not say.
    """

    ids: Mapping[str, Labels]
    outputs: Mapping[str, Output]
    targets: Mapping[str, Mapping[str, Any]]
    origin_id: str | None
    round_name: str | None
    file_formats: list[str]

    @classmethod
    def of(cls, task: Mapping[str, Any], round_id: str | None, formats: list[str]) -> ModelTask:
        """From its entry in a round."""
        ids = {name: Labels.of(spec) for name, spec in task["task_ids"].items()}
        outputs = {kind: Output.of(rules) for kind, rules in task["output_type"].items()}
        described = [_given(entry) for entry in task.get("target_metadata") or []]
        targets = {
            str(entry.get("target_keys", {}).get("target", entry.get("target_id", ""))): entry
            for entry in described
        }
        if names := ids.get("target", Labels()).texts:
            targets = {n: {**targets.get(n, {}), "target_keys": {"target": n}} for n in names}
        origin_id = next((name for name in (round_id, *_ORIGIN_IDS) if name in ids), None)
        round_name = None if round_id in ids else round_id
        return cls(ids, outputs, targets or {"": {}}, origin_id, round_name, formats)

    def labels(self, name: str | None) -> Labels:
        """Those of a task id; none if it has no such id."""
        return self.ids.get(name or "", Labels())

    def is_in_round(self, origin: str) -> bool:
        """Whether it takes forecasts from this ISO day."""
        rounds = self.labels(self.origin_id).texts
        return not rounds or origin in rounds

    @property
    def end_id(self) -> str | None:
        """The task id that holds the date forecast, if any does."""
        return next((name for name in _END_IDS if name in self.ids), None)

    @property
    def is_step_ahead(self) -> bool:
        """Whether its forecasts have a horizon or a date, as a season's peak has not."""
        return bool(self.labels("horizon").all or self.labels(self.end_id).all)

    @property
    def time_unit(self) -> str:
        """What its horizons count."""
        return str(next(iter(self.targets.values())).get("time_unit", "week"))

    @property
    def free_ids(self) -> list[str]:
        """The task ids but an end date that follows from the horizon."""
        derived = self.end_id if self.labels("horizon").all else None
        return [name for name in self.ids if name != derived]


@dataclass(frozen=True)
class Hub:
    """The model tasks of all rounds. ``id_type`` is that of ``output_type_id``, if it is stated."""

    tasks: tuple[ModelTask, ...]
    id_type: str | None

    @classmethod
    def read(cls, tasks: Tasks) -> Hub:
        """From ``tasks.json``, its content or the hub's folder."""
        content, formats = read_tasks(tasks), read_file_formats(tasks)
        found = tuple(
            ModelTask.of(task, round_.get("round_id"), file_formats(round_) or formats)
            for round_ in content["rounds"]
            for task in round_["model_tasks"]
        )
        stated = content.get("output_type_id_datatype")
        return cls(found, None if stated == "auto" else stated)

    @property
    def targets(self) -> list[str]:
        """Their names."""
        return list(dict.fromkeys(name for task in self.tasks for name in task.targets))

    def in_round(self, origin: str) -> list[ModelTask]:
        """The model tasks that take forecasts from this ISO day."""
        return [task for task in self.tasks if task.is_in_round(origin)]

    def tasks_for(self, origin: str) -> list[ModelTask]:
        """Those of this round; of all rounds, if it is none."""
        return self.in_round(origin) or list(self.tasks)

    def ids(self, origin: str) -> list[str]:
        """The task ids that a file of this round has as columns."""
        return list(dict.fromkeys(name for task in self.tasks_for(origin) for name in task.ids))

    @cached_property
    def types(self) -> dict[str, str | None]:
        """Each column's, which is the widest that any round needs; None if it is always blank."""
        names = dict.fromkeys(name for task in self.tasks for name in task.ids)
        outputs = [output for task in self.tasks for output in task.outputs.values()]
        id_types = (output.samples.get("type", output.ids.type) for output in outputs)
        return {
            **{name: _widest(task.labels(name).type for task in self.tasks) for name in names},
            "output_type": "character",
            "output_type_id": self.id_type or _widest(id_types),
            "value": _widest(output.value_type for output in outputs),
        }


def _widest(types: Iterable[str | None]) -> str | None:
    """The type that holds values of all these."""
    found = set(types) - {None}
    if len(found) <= 1:
        return next(iter(found), None)
    return "double" if found == {"integer", "double"} else "character"


def _type_of(label: Any) -> str:
    if isinstance(label, bool):
        return "logical"
    if isinstance(label, Real):
        return "integer" if isinstance(label, int) else "double"
    return "Date" if _DAY.fullmatch(label) else "character"


def _given(entry: Mapping[str, Any] | None) -> dict[str, Any]:
    """Without its nulls."""
    return {key: value for key, value in (entry or {}).items() if value is not None}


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
