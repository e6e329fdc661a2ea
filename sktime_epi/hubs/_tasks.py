"""What a hub asks for, from its ``tasks.json`` and ``admin.json``."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from .._params import Allowed
from ..io._files import user_path

OUTPUT_COLUMNS = ["output_type", "output_type_id", "value"]
_ORIGIN_IDS = ("reference_date", "origin_date", "forecast_date")
_END_IDS = ("target_end_date", "target_date")
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
Tasks = Mapping[str, Any] | str | PathLike[str]

_OBJECT = Allowed(lambda value: isinstance(value, Mapping), "an object")
_LIST = Allowed(lambda value: isinstance(value, list | tuple), "a list")
_TEXT = Allowed(lambda value: isinstance(value, str), "text")
_NUMBER = Allowed(lambda value: isinstance(value, Real), "a number")
# The parts of tasks.json that are read, with their types. "*" stands for every key of an object.
_LABELS = {"required": [_TEXT | _NUMBER], "optional": [_TEXT | _NUMBER]}
_OUTPUT = {
    "output_type_id": _LABELS,
    "value": {"type": _TEXT, "minimum": _NUMBER, "maximum": _NUMBER},
    "output_type_id_params": {
        "type": _TEXT,
        "max_length": _NUMBER,
        "min_samples_per_task": _NUMBER,
        "max_samples_per_task": _NUMBER,
        "compound_taskid_set": [_TEXT],
    },
}
_TARGET = {
    "target_id": _TEXT,
    "target_name": _TEXT,
    "target_units": _TEXT,
    "target_keys": _OBJECT,
    "description": _TEXT,
    "time_unit": _TEXT,
}
_TASK = {"task_ids": {"*": _LABELS}, "output_type": {"*": _OUTPUT}, "target_metadata": [_TARGET]}
_SHAPE = {"output_type_id_datatype": _TEXT, "rounds": [{"round_id": _TEXT, "model_tasks": [_TASK]}]}
# Any other part may be absent or null.
_REQUIRED = ("rounds", "model_tasks", "task_ids", "output_type")


def as_text(label: Any) -> str:
    """A label of the hub's lists as its checker spells it. "NA" is a blank."""
    if isinstance(label, bool):
        return str(label).upper()
    if isinstance(label, float):
        return f"{label:.15g}"
    return "" if label == "NA" else str(label)


@dataclass(frozen=True)
class Labels:
    """The values that a task id, or an output type's id, must and may have."""

    required: tuple[Any, ...] = ()
    optional: tuple[Any, ...] = ()

    @classmethod
    def of(cls, spec: Mapping[str, Any] | None) -> Labels:
        """From their entry in ``tasks.json``."""
        given = _given(spec)
        return cls(tuple(given.get("required", ())), tuple(given.get("optional", ())))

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
        value = _given(rules.get("value"))
        samples = _given(rules.get("output_type_id_params"))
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


#: Stands in where there is no hub. It lists nothing, and counts by the week.
NO_RULES = ModelTask({}, {}, {"": {}}, None, None, [])


@dataclass(frozen=True)
class Hub:
    """The model tasks of all rounds. ``id_type`` is that of ``output_type_id``, if it is stated."""

    tasks: tuple[ModelTask, ...]
    id_type: str | None

    @classmethod
    def read(cls, tasks: Tasks) -> Hub:
        """From ``tasks.json``, its content or the hub's folder."""
        if not isinstance(tasks, Mapping | str | PathLike):
            raise TypeError(f"tasks must be a path or a mapping; got {type(tasks).__name__}.")
        file = None if isinstance(tasks, Mapping) else _tasks_file(tasks)
        hubs_formats = []
        if file and (admin := file.with_name("admin.json")).is_file():
            with _reading(admin, "admin.json"):
                hubs_formats = _file_formats(_load(admin), "")
        with _reading(file or "That", "tasks.json"):
            content: Any = _load(file) if file else tasks
            _check_shape(content, _SHAPE, "")
            found = []
            for number, round_ in enumerate(content["rounds"]):
                formats = _file_formats(round_, f"rounds[{number}]") or hubs_formats
                for task in round_["model_tasks"]:
                    found.append(ModelTask.of(task, round_.get("round_id"), formats))
        stated = content.get("output_type_id_datatype")
        return cls(tuple(found), None if stated == "auto" else stated)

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


def _tasks_file(path: str | PathLike[str]) -> Path:
    path = user_path(path)
    for file in (path, path / "hub-config" / "tasks.json", path / "tasks.json"):
        if file.is_file():
            return file
    raise FileNotFoundError(f"{path} is no tasks.json and has none. Give the hub's folder.")


@contextmanager
def _reading(source: object, name: str) -> Iterator[None]:
    """An error in the block gets the file's name, and the remedy."""
    try:
        yield
    except ValueError as error:
        raise ValueError(
            f"{source} is no hub's {name}: {error}. Give the hub's folder, or a fresh copy of "
            f"its hub-config/{name}."
        ) from error


def _load(file: Path) -> Any:
    raw = file.read_bytes()
    try:
        return _parsed(raw.decode(json.detect_encoding(raw)))
    except UnicodeDecodeError as error:
        raise ValueError("it is not UTF-8 text") from error
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error
    except ValueError as error:
        raise ValueError(f"it is no JSON ({str(error).replace('<string>:', 'line ')})") from error


@lru_cache(maxsize=8)
def _parsed(text: str) -> Any:
    """Hubs' own tools allow comments. json5 is slow, and a script reads one hub for each target."""
    import json5

    return json5.loads(text)


def _file_formats(entry: Any, path: str) -> list[str]:
    """Those that a hub or a round lists."""
    _check_shape(entry, _OBJECT, path)
    listed = entry.get("file_format") or []
    listed = [listed] if isinstance(listed, str) else listed
    _check_shape(listed, [_TEXT], f"{path}.file_format".lstrip("."))
    return list(listed)


def _check_shape(value: Any, shape: Any, path: str) -> None:
    """Name the first part that is not as the shape says, by a path such as rounds[0].round_id."""
    if isinstance(shape, Allowed):
        if not shape.holds(value):
            part = path or "the whole"
            raise ValueError(f"{part} must be {shape.description}, and is {str(value)[:40]!r}")
    elif isinstance(shape, list):
        _check_shape(value, _LIST, path)
        for number, entry in enumerate(value):
            _check_shape(entry, shape[0], f"{path}[{number}]")
    elif "*" in shape:
        _check_shape(value, _OBJECT, path)
        for key, entry in value.items():
            _check_shape(entry, shape["*"], f"{path}.{key}")
    else:
        _check_shape(value, _OBJECT, path)
        for key, inner in shape.items():
            part = f"{path}.{key}".lstrip(".")
            if value.get(key) is not None:
                _check_shape(value[key], inner, part)
            if key in _REQUIRED and not value.get(key):
                raise ValueError(f"{part} is missing or empty")
        if path.endswith(".output_type.quantile"):
            _check_levels(Labels.of(value.get("output_type_id")), path)


def _check_levels(ids: Labels, path: str) -> None:
    levels = [*ids.required, *ids.optional]
    if not levels or not all(isinstance(x, Real) and 0 <= float(x) <= 1 for x in levels):
        raise ValueError(f"{path}.output_type_id must list levels from 0 to 1")
