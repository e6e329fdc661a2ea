"""Task ids that a hub does not take, and combinations of them that it requires."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from ..._warnings import name_some
from .._horizons import DAYS_IN
from .._tasks import Labels, ModelTask
from ._table import first_task


def of_labels(column: pd.Series, labels: Labels) -> Iterator[str]:
    """The values that are not listed."""
    if wrong := [repr(label) for label in column.unique() if label not in (labels.texts or [""])]:
        takes = f"only {name_some(labels.texts, 6)}" if labels.texts else "so leave it empty"
        yield f"it takes no {column.name} {name_some(wrong)}, {takes}."


def of_end_dates(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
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
        first = first_task(rows[off], list(task.ids))
        yield f"{task.end_id} is not {start} plus horizon {task.time_unit}s, first {first}."


def of_required(rows: pd.DataFrame, task: ModelTask) -> Iterator[str]:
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
            yield f"it needs the {name} {values}, first {first_task(absent, others)}."
    for kind in (kind for kind, output in task.outputs.items() if output.is_required):
        has_it = (rows["output_type"] == kind).groupby([rows[name] for name in task.ids]).any()
        if not has_it.all():
            yield f"every task needs the output type {kind}."


def is_compulsory(task: ModelTask) -> bool:
    """Whether no file may leave it out: an output type is required, and a value of every id."""
    ids = (task.ids[name] for name in task.free_ids if name != task.origin_id)
    has_rows = all(labels.required for labels in ids if labels.all)
    return has_rows and any(output.is_required for output in task.outputs.values())
