"""What a hub asks for: its columns, rounds and model tasks."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

from ._tasks_file import Tasks, file_formats, read_file_formats, read_tasks

OUTPUT_COLUMNS = ["output_type", "output_type_id", "value"]
_ORIGIN_IDS = ("reference_date", "origin_date", "forecast_date")
_END_IDS = ("target_end_date", "target_date")
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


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
