"""What a hub would reject in a submission. Each ``_of_...`` yields the faults of one part."""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._warnings import name_some
from ..io._files import user_path
from ._tables import load_table, map_cells
from ._targets import DAYS_IN
from ._tasks import OUTPUT_COLUMNS, Hub, Labels, ModelTask, Output, Tasks, as_text

# The round, the team and the model. Any other name is a working copy's, and says nothing.
_HUB_NAME = re.compile(r"(?P<round>\d{4}-\d\d-\d\d)-.+-.+\.(?P<ending>\w+)")
# The formats that a hub can choose from.
_FORMATS = ["csv", "parquet", "arrow"]
_NUMBER = {
    "integer": re.compile(r"-?\d+"),
    "double": re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"),
}
# The hubs' checker compares a sum with 1 at R's default tolerance.
_SUM_TOLERANCE = 1.5e-8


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
    table, file_format, of_storage = _read_file(path, hub.types)
    origin = _round_of(table, hub)[1]
    of_file = faults_of_file(path.name, file_format, origin, hub)
    return [*of_file, *of_storage, *faults_of(table, hub)]


def _round_of(table: pd.DataFrame, hub: Hub) -> tuple[str | None, str]:
    """The column that holds the round, if any does, and the day in its first row."""
    origin_id = next((task.origin_id for task in hub.tasks if task.origin_id in table), None)
    if origin_id is None or not len(table):
        return origin_id, ""
    return origin_id, str(table[[origin_id]].iloc[0, 0])[:10]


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
    rows = _as_checked(table, {name: hub.types[name] for name in columns})
    if (twice := rows.duplicated(columns[:-1])).any():
        yield f"{twice.sum():,} rows repeat an earlier one, first {_first_unit(rows[twice], ids)}."
    if origin_id and rows[origin_id].nunique() > 1:
        yield f"A file holds one {origin_id}; this has {name_some(rows[origin_id].unique())}."
    yield from _of_model_tasks(rows, hub, origin)


def _of_model_tasks(rows: pd.DataFrame, hub: Hub, origin: str) -> Iterator[str]:
    """Each row is held to the model task of its target that it suits best."""
    tasks = hub.tasks_for(origin)
    suits = np.array([_suitability(rows, task) for task in tasks])
    owners, has_owner = suits.argmax(axis=0), suits.max(axis=0) > 0
    if (strays := rows[~has_owner]).size:
        keys = list(dict.fromkeys(k for t in tasks for keys in _target_keys(t) for k in keys))
        given = strays[keys].drop_duplicates().agg(" ".join, axis=1)
        known = name_some(dict.fromkeys(repr(name) for task in tasks for name in task.targets), 10)
        yield f"This round has no target {name_some(map(repr, given))}, only {known}."
    for number, task in enumerate(tasks):
        own = rows[has_owner & (owners == number)]
        if own.size:
            names = own["target"].unique() if "target" in own else task.targets
            yield from (f"{name_some(map(repr, names))}: {fault}" for fault in _of_task(own, task))
        elif hub.in_round(origin) and _is_compulsory(task):
            yield f"The hub requires {name_some(map(repr, task.targets))}, which has no rows."
    yield from _of_all_samples(rows.assign(model_task=owners)[has_owner], hub.ids(origin))


def _of_task(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
    for name in rows.columns.drop(OUTPUT_COLUMNS):
        yield from _of_labels(rows[name], task.labels(name))
    yield from _of_end_dates(rows, task)
    yield from _of_outputs(rows, task)
    yield from _of_required(rows, task)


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


def faults_of_file(name: str, file_format: str, origin: str, hub: Hub | None) -> Iterator[str]:
    """For a file that holds the round of ``origin``, an ISO day; or of none, if that is empty."""
    tasks = hub.tasks_for(origin) if hub else []
    allowed = dict.fromkeys(each for task in tasks for each in task.file_formats or _FORMATS)
    if allowed and file_format not in allowed:
        yield f"The hub takes {' or '.join(allowed)} files, and this is {file_format}."
    if not (named := _HUB_NAME.fullmatch(name)):
        return
    if hub and named["ending"] != file_format:
        yield f"The name of a {file_format} file must end in .{file_format}."
    rounds = [task.round_name or origin for task in tasks] or [origin]
    if all(rounds) and named["round"] not in rounds:
        yield f"The file is named for {named['round']}, and its round is {rounds[0]}."


def _read_file(path: Path, types: Mapping[str, str | None]) -> tuple[pd.DataFrame, str, list[str]]:
    """The table, its format, and what is wrong with the way that it is stored."""
    table, raw = load_table(path), path.read_bytes()
    if raw.startswith(b"PAR1"):
        return table, "parquet", list(_of_parquet(path, types))
    try:
        header = pd.read_csv(io.StringIO(raw.decode("utf-8-sig")), nrows=0).columns.tolist()
    except ValueError:
        header = []
    if len(header) != len(table.columns):
        return table, "csv", ["A hub reads CSV as UTF-8 with commas. Save it so."]
    return table, "csv", list(_of_header(header, types))


def _as_checked(table: pd.DataFrame, types: Mapping[str, str | None]) -> pd.DataFrame:
    """These columns as a hub's checker reads them: as text, but ``value`` as numbers."""
    ids = [name for name in types if name != "value"]
    rows = {name: map_cells(table[name], partial(_text, type_=types[name])) for name in ids}
    values = pd.to_numeric(table["value"], errors="coerce").to_numpy(float, na_value=np.nan)
    return pd.DataFrame({**rows, "value": values})


def _first_unit(rows: pd.DataFrame, ids: list[str]) -> str:
    """The first row, for a message."""
    row = rows.iloc[0]
    return "for " + ", ".join(f"{name} {row[name]}" for name in ids if row[name])


def _of_header(names: list[str], known: Collection[str]) -> Iterator[str]:
    for name in names:
        if name not in known and name.strip().lower() in known:
            yield f"The column {name!r} must be spelled {name.strip().lower()!r}."


def _of_parquet(path: Path, types: Mapping[str, str | None]) -> Iterator[str]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    tests = {
        "character": ("text", lambda type_: type_ in (pa.string(), pa.large_string())),
        "double": ("a double", pa.types.is_floating),
        "integer": ("an integer", pa.types.is_integer),
        "logical": ("logical", pa.types.is_boolean),
        "Date": ("a date", pa.types.is_date),
    }
    schema = pq.read_schema(path)
    yield from _of_header(schema.names, types)
    for field in schema:
        if (wanted := types.get(field.name)) in tests:
            words, holds = tests[wanted]
            if not holds(field.type):
                yield f"In Parquet, {field.name} must be {words}; it is {field.type}."


def _text(cell: Any, type_: str | None) -> str:
    """Text stays as it is spelled, unless the column holds numbers and it is one of them."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, date):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, str) and type_ in _NUMBER and _NUMBER[type_].fullmatch(cell):
        cell = float(cell)
    return as_text(cell.item() if isinstance(cell, np.generic) else cell)


def _of_labels(column: pd.Series, labels: Labels) -> Iterator[str]:
    """The values that are not listed."""
    if wrong := [repr(label) for label in column.unique() if label not in (labels.texts or [""])]:
        takes = f"only {name_some(labels.texts, 6)}" if labels.texts else "so leave it empty"
        yield f"it takes no {column.name} {name_some(wrong)}, {takes}."


def _of_end_dates(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
    """Horizons and dates must move together, from the reference date if it ends a step."""
    if not (task.origin_id and task.end_id and "horizon" in rows and task.time_unit in DAYS_IN):
        return
    origin, end = (
        pd.to_datetime(rows[name], format="%Y-%m-%d", errors="coerce")
        for name in (task.origin_id, task.end_id)
    )
    step = pd.Timedelta(days=DAYS_IN[task.time_unit])
    shift = ((end - origin) / step - pd.to_numeric(rows["horizon"], errors="coerce")).round(6)
    if shift.isna().all():
        return
    usual = shift.mode()[0]
    from_origin = task.origin_id == "reference_date" and usual % 1 == 0
    if (off := shift.notna() & (shift != (0 if from_origin else usual))).any():
        start = task.origin_id if from_origin else "one date"
        first = _first_unit(rows[off], list(task.ids))
        yield f"{task.end_id} is not {start} plus horizon {task.time_unit}s, first {first}."


def _of_required(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
    """Each required value must come with every combination of the other ids that is there."""
    for name in task.free_ids:
        required = task.ids[name].required_texts
        if not required or name == task.origin_id:
            continue
        others = [other for other in (*task.free_ids, "output_type") if other != name]
        wanted = rows[others].drop_duplicates().merge(pd.Series(required, name=name), how="cross")
        given = rows[[*others, name]].drop_duplicates()
        found = wanted.merge(given, how="left", indicator=True)["_merge"] == "both"
        if not (absent := wanted[~found]).empty:
            values = name_some(absent[name].unique())
            yield f"it needs the {name} {values}, first {_first_unit(absent, others)}."
    for kind in (kind for kind, output in task.outputs.items() if output.is_required):
        has_it = (rows["output_type"] == kind).groupby([rows[name] for name in task.ids]).any()
        if not has_it.all():
            yield f"every task needs the output type {kind}."


def _is_compulsory(task: ModelTask) -> bool:
    """Whether no file may leave it out: an output type is required, and a value of every id."""
    ids = (task.ids[name] for name in task.free_ids if name != task.origin_id)
    has_rows = all(labels.required for labels in ids if labels.all)
    return has_rows and any(output.is_required for output in task.outputs.values())


def _of_outputs(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
    """For the rows of one model task."""
    for kind, part in rows.groupby("output_type", sort=False):
        if kind not in task.outputs:
            yield f"it takes the output types {name_some(task.outputs)}, not {kind}."
            continue
        yield from _of_values(part["value"], task.outputs[kind], kind)
        if kind == "sample":
            yield from _of_samples(part, task)
        else:
            yield from _of_distribution(part, task.outputs[kind], list(task.ids), kind)


def _of_all_samples(rows: pd.DataFrame, ids: list[str]) -> Iterator[str]:
    """For the rows of a whole file, each with the number of its ``model_task``."""
    samples = rows[rows["output_type"] == "sample"]
    n_model_tasks = samples.groupby("output_type_id")["model_task"].nunique()
    if len(shared := n_model_tasks.index[n_model_tasks > 1]):
        yield f"The sample ids {name_some(shared)} are in several model tasks. Give each its own."
    if len(sizes := np.unique(samples.groupby(ids).size())) > 1:
        yield f"Every task must have the same number of samples; they have {name_some(sizes)}."


def _of_values(values: pd.Series, rules: Output, kind: str) -> Iterator[str]:
    if not np.isfinite(values).all():
        yield f"a {kind} value is missing or no number."
    if rules.value_type == "integer" and (values % 1 > 0).any():
        yield f"{kind} values must be whole numbers."
    if values.min() < rules.minimum:
        yield f"{kind} values must be at least {rules.minimum}; one is {values.min():.6g}."
    if values.max() > rules.maximum:
        yield f"{kind} values must be at most {rules.maximum}; one is {values.max():.6g}."


def _of_distribution(rows: pd.DataFrame, rules: Output, ids: list[str], kind: str) -> Iterator[str]:
    labels = rows["output_type_id"]
    yield from _of_labels(labels, rules.ids)
    required = rules.ids.required_texts
    units = rows.groupby(ids, sort=False).ngroup()
    n_present = labels.where(labels.isin(required)).groupby(units).transform("nunique")
    if (short := n_present < len(required)).any():
        given = set(labels[units == units[short].iloc[0]])
        absent = name_some(label for label in required if label not in given)
        yield f"it needs the output_type_id {absent}, first {_first_unit(rows[short], ids)}."
    if kind == "pmf":
        sums = rows["value"].groupby(units).transform("sum")
        if (off := (sums - 1).abs() > _SUM_TOLERANCE).any():
            yield f"probabilities do not sum to 1, first {_first_unit(rows[off], ids)}."
    if kind in ("quantile", "cdf"):
        # Numbers and dates have their own order, and other ids that of the hub's list.
        listed = rules.ids.all if rules.ids.type == "character" else sorted(rules.ids.all)
        rank = labels.map({as_text(label): at for at, label in enumerate(listed)})
        ordered = rows.loc[rank.dropna().sort_values(kind="stable").index]
        if (falls := ordered.groupby(ids)["value"].diff() < 0).any():
            what = "quantiles fall as the level rises" if kind == "quantile" else "the cdf falls"
            yield f"{what}, first {_first_unit(ordered[falls], ids)}."


def _of_samples(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
    rules, labels = task.outputs["sample"].samples, rows["output_type_id"]
    least, most = rules.get("min_samples_per_task", 1), rules.get("max_samples_per_task", np.inf)
    sizes = rows.groupby(list(task.ids)).size()
    if (off := ~sizes.between(least, most)).any():
        wanted = least if least == most else f"{least} to {most}"
        yield f"each task needs {wanted} samples; some have {sizes[off].iloc[0]}."
    if labels.str.len().max() > rules.get("max_length", np.inf):
        yield f"a sample's id may have at most {rules['max_length']} characters."
    if rules.get("type") == "integer" and not labels.str.fullmatch(r"\d+").all():
        yield "a sample's id must be a whole number."
    if (labels == "").any():
        yield "a sample has no id."
    # A draw may span more task ids than the hub asks, but must span all that it does, and whole.
    apart = rules.get("compound_taskid_set", task.free_ids)
    varies = rows[task.free_ids].groupby(labels).nunique().max() > 1
    spanned = [name for name in task.free_ids if name not in apart or varies[name]]
    if spanned:
        cells = rows.groupby(spanned).ngroup()
        if (cells.groupby(labels).nunique() < cells.nunique()).any():
            several = [name for name in spanned if rows[name].nunique() > 1]
            yield f"each sample's id must span every {' and '.join(several)} in the file."
