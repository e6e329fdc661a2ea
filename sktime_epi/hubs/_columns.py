"""From FluSight's eight columns to any hub's, and their types in Parquet."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from .._advice import phrase
from .._warnings import name_some
from ._cells import COLUMNS
from ._targets import Target
from ._tasks import OUTPUT_COLUMNS, Hub, Labels, as_text

# By a hub's name for a type.
_ARROW_TYPES = {
    "character": pa.string(),
    "double": pa.float64(),
    "integer": pa.int32(),
    "logical": pa.bool_(),
    "Date": pa.date32(),
}
_USUAL_TYPES = {
    **dict.fromkeys(["reference_date", "target_end_date"], "Date"),
    **{"horizon": "integer", "value": "double"},
}


def in_hubs_columns(
    rows: pd.DataFrame, target: Target, origin: pd.Timestamp, given: Mapping[str, Any]
) -> pd.DataFrame:
    """``given`` has the values of further task ids. One with a single value needs none."""
    if target.task is None or target.hub is None:
        ids, cells = [*COLUMNS[: -len(OUTPUT_COLUMNS)], *given], dict(rows.items())
    else:
        task, ids = target.task, target.hub.ids(str(origin.date()))
        cells = {
            **{name: rows[name] for name in ("horizon", "location", *OUTPUT_COLUMNS)},
            **target.metadata.get("target_keys", {}),
            task.origin_id: rows["reference_date"],
            task.end_id: rows["target_end_date"],
        }
    further = [name for name in ids if name not in cells]
    if unknown := [repr(name) for name in given if name not in further]:
        known = name_some(further) or "none"
        raise ValueError(f"{name_some(unknown)} is no further task id; there is {known}. Drop it.")
    for name in further:
        labels = target.task.labels(name) if target.task else Labels(optional=(given[name],))
        cells[name] = _chosen(name, labels, given.get(name))
    columns = [*ids, *OUTPUT_COLUMNS]
    order = COLUMNS if set(columns) == set(COLUMNS) else columns
    return pd.DataFrame({name: cells[name] for name in order})


def as_hub_parquet(table: pd.DataFrame, hub: Hub | None) -> pd.DataFrame:
    """With the types that the hub, or else FluSight, reads from Parquet."""
    types, columns = hub.types if hub else _USUAL_TYPES, {}
    for name, column in table.items():
        texts = pa.array([None if pd.isna(cell) else str(cell) for cell in column], pa.string())
        typed = texts.cast(_ARROW_TYPES.get(types.get(name) or "", pa.string()))
        # With blanks, pandas' own types would lose the column's.
        columns[name] = (
            pd.arrays.ArrowExtensionArray(typed) if typed.null_count else typed.to_pandas()
        )
    return pd.DataFrame(columns)


def _chosen(name: str, labels: Labels, given: Any) -> Any:
    """The hub's own value for a task id; None if this target has none."""
    if given is None and len(labels.all) <= 1:
        return next(iter(labels.all), None)
    if given is None or as_text(given) not in labels.texts:
        first = next(iter(labels.all), "")
        example = phrase(f"task_ids={ {name: first} }", f"--task-id '{name}={first}'")
        raise ValueError(
            f"The hub's {name} is one of {name_some(labels.texts, 10) or 'nothing'} for this "
            f"target. Say which, as in {example}."
        )
    return labels.all[labels.texts.index(as_text(given))]
