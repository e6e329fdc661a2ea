"""A hub's ``tasks.json``."""

from __future__ import annotations

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

Tasks = Mapping[str, Any] | str | PathLike[str]


def model_tasks(tasks: Tasks) -> list[Mapping[str, Any]]:
    """Those of every round, from the file, its content, or the hub's folder."""
    try:
        content = tasks if isinstance(tasks, Mapping) else json.loads(_file(tasks).read_bytes())
        found = [task for round_ in content["rounds"] for task in round_["model_tasks"]]
        if not all(
            isinstance(task[part], Mapping)
            for task in found
            for part in ("task_ids", "output_type")
        ):
            raise TypeError("a task is malformed")
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(
            f"That is no hub's tasks.json ({error!r}). Give the file hub-config/tasks.json, or the "
            "hub's folder."
        ) from error
    return found


def _file(path: str | PathLike[str]) -> Path:
    path = Path(path).expanduser()
    for file in (path, path / "hub-config" / "tasks.json", path / "tasks.json"):
        if file.is_file():
            return file
    raise FileNotFoundError(f"{path} is no tasks.json and has none. Give the hub's folder.")


def allowed(spec: Mapping[str, Any]) -> list[Any]:
    """The required and the optional values of a task id or an output type's id."""
    return [*(spec.get("required") or []), *(spec.get("optional") or [])]


def targets_of(task: Mapping[str, Any]) -> list[str]:
    """The targets that a model task is for."""
    named = [entry.get("target_id") for entry in task.get("target_metadata", [])]
    return allowed(task["task_ids"].get("target", {})) or named
