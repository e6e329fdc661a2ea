"""What a hub would reject in a submission."""

from __future__ import annotations

from collections.abc import Iterator
from os import PathLike

import numpy as np
import pandas as pd

from ..._paths import user_path
from ..._warnings import name_some
from .._tasks import OUTPUT_COLUMNS, Hub, ModelTask, as_text
from .._tasks_file import Tasks
from ._file import of_file
from ._outputs import of_all_samples, of_outputs
from ._table import as_rows, first_task, read_file
from ._task_ids import is_compulsory, of_end_dates, of_labels, of_required


def check_submission(table: pd.DataFrame | str | PathLike[str], tasks: Tasks) -> list[str]:
    """List what a hub would reject in a submission; nothing if it would accept it.

    It checks the columns, each target's task ids, output types and their ids, the values' type and
    bounds, end dates, repeated and required rows, rising quantiles and cdfs, sums of
    probabilities, and the number and ids of samples. It does not check the deadline.

    Parameters
    ----------
    table : pd.DataFrame or path
        The submission. Of a file it also checks the format, the round in its name, its spelling of
        numbers and Parquet's types.
    tasks : path or mapping
        The hub's folder, its ``tasks.json`` or that file's content. The formats allowed are in the
        ``admin.json`` beside that file.

    Examples
    --------
    >>> from sktime_epi import check_submission
    >>> check_submission("2025-01-11-team-model.csv", "FluSight-forecast-hub")  # doctest: +SKIP
    []
    """
    hub = Hub.read(tasks)
    if isinstance(table, pd.DataFrame):
        return list(faults_of(table, hub))
    path = user_path(table)
    table, file_format, of_storage = read_file(path, hub.types)
    origin = _round_of(table, hub)[1]
    return [*of_file(path.name, file_format, origin, hub), *of_storage, *faults_of(table, hub)]


def _round_of(table: pd.DataFrame, hub: Hub) -> tuple[str | None, str]:
    """The column that holds the round, if any does, and the day in its first row."""
    origin_id = next((task.origin_id for task in hub.tasks if task.origin_id in table), None)
    return origin_id, str(table[[origin_id]].iloc[0, 0])[:10] if origin_id and len(table) else ""


def faults_of(table: pd.DataFrame, hub: Hub) -> Iterator[str]:
    """Those of the table's content."""
    if not table.columns.is_unique:
        yield f"The column {table.columns[table.columns.duplicated()][0]} is there twice."
        return
    origin_id, origin = _round_of(table, hub)
    ids = hub.ids(origin)
    columns = [*ids, *OUTPUT_COLUMNS]
    if absent := [name for name in columns if name not in table]:
        yield f"The columns {name_some(absent, 10)} are missing."
        return
    if extra := [name for name in table if name not in columns]:
        yield f"The columns {name_some(extra, 10)} are not the hub's."
    if table.empty:
        yield "The table has no rows."
        return
    rows = as_rows(table, {name: hub.types[name] for name in columns})
    if (twice := rows.duplicated(columns[:-1])).any():
        yield f"{twice.sum():,} rows repeat an earlier one, first {first_task(rows[twice], ids)}."
    if origin_id and rows[origin_id].nunique() > 1:
        yield f"A file holds one {origin_id}; this has {name_some(rows[origin_id].unique())}."
    yield from _of_model_tasks(rows, hub, origin)


def _of_model_tasks(rows: pd.DataFrame, hub: Hub, origin: str) -> Iterator[str]:
    """Each row is held to the model task of its target that it suits best."""
    tasks = hub.tasks_for(origin)
    suits = np.array([_suitability(rows, task) for task in tasks])
    owners = np.where(suits.max(axis=0) > 0, suits.argmax(axis=0), -1)
    if (strays := rows[owners < 0]).size:
        keys = list(dict.fromkeys(k for t in tasks for keys in _target_keys(t) for k in keys))
        given = strays[keys].drop_duplicates().agg(" ".join, axis=1)
        known = name_some(dict.fromkeys(repr(name) for task in tasks for name in task.targets), 10)
        yield f"This round has no target {name_some(map(repr, given))}, only {known}."
    for number, task in enumerate(tasks):
        own = rows[owners == number]
        if own.size:
            names = own["target"].unique() if "target" in own else task.targets
            yield from (f"{name_some(map(repr, names))}: {fault}" for fault in _of_task(own, task))
        elif hub.in_round(origin) and is_compulsory(task):
            yield f"The hub requires {name_some(map(repr, task.targets))}, which has no rows."
    yield from of_all_samples(rows.assign(model_task=owners)[owners >= 0], hub.ids(origin))


def _of_task(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
    for name in rows.columns.drop(OUTPUT_COLUMNS):
        yield from of_labels(rows[name], task.labels(name))
    yield from of_end_dates(rows, task)
    yield from of_outputs(rows, task)
    yield from of_required(rows, task)


def _suitability(rows: pd.DataFrame, task: ModelTask) -> pd.Series:
    """0 where a row is of another target, and else the more, the more of its cells are listed."""
    is_its_target = pd.Series(False, rows.index)
    for keys in _target_keys(task):
        is_its_target |= (rows[list(keys)] == pd.Series(keys, dtype=object)).all(axis=1)
    listed = [rows[name].isin(task.labels(name).texts or [""]) for name in task.ids]
    return is_its_target * (1 + rows["output_type"].isin(list(task.outputs)) + sum(listed))


def _target_keys(task: ModelTask) -> list[dict[str, str]]:
    """For each of its targets, the cells that name it."""
    keys = (metadata.get("target_keys", {}) for metadata in task.targets.values())
    return [{k: as_text(v) for k, v in cells.items() if k in task.ids} for cells in keys]
