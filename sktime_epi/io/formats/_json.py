"""The table inside a JSON document, as agencies' services give it."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..._warnings import name_some
from .._cells import check_cells
from ..times._days import is_date

_DEEPEST = 6


def json_table(text: str) -> pd.DataFrame:
    """Records, a line for each, columns of equal length, or values by date; wrapped or not."""
    tables = {path: table for path, table in _tables(_parsed(text), "", 0) if not table.empty}
    if not tables:
        raise ValueError(
            'Its JSON holds no table. Give a list of records, as in [{"date": ..., "cases": ...}].'
        )
    dated = {
        path: t for path, t in tables.items() if t.head(20).map(is_date).any(axis=None)
    } or tables
    longest = max(map(len, dated.values()))
    rivals = [path for path, table in dated.items() if 2 * len(table) > longest]
    if len(rivals) == 1:
        return dated[rivals[0]]
    if len({tuple(dated[path].columns) for path in dated}) > 1 or "location" in dated[rivals[0]]:
        raise ValueError(
            f"Its JSON holds several tables: {name_some(rivals)}. Save the one you need."
        )
    # Tables of one shape under different keys are those of different places.
    return pd.concat([t.assign(location=path) for path, t in dated.items()], ignore_index=True)


def _parsed(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise ValueError(f"Its JSON is damaged ({error}). Download it again.") from error


def _tables(node: Any, path: str, depth: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table at or below a node, by the key that it stands under."""
    if depth > _DEEPEST or not node or not isinstance(node, list | dict):
        return
    if isinstance(node, list):
        if all(isinstance(item, dict) for item in node):
            yield path, _from_records(node)
        elif all(isinstance(item, list) and len(item) == len(node[0]) for item in node):
            named = all(isinstance(cell, str) and not is_date(cell) for cell in node[0])
            names = node[0] if named else [f"column {n + 1}" for n in range(len(node[0]))]
            yield path, pd.DataFrame(node[named:], columns=names, dtype=object)
    elif all(map(is_date, node)):
        records = (v if isinstance(v, dict) else {"value": v} for v in node.values())
        yield (
            path,
            _from_records([{"date": day, **row} for day, row in zip(node, records, strict=True)]),
        )
    elif len(columns := _columns(node)) > 1:
        yield path, pd.DataFrame(columns, dtype=object)
    else:
        for key, inner in node.items():
            yield from _tables(inner, key, depth + 1)


def _columns(node: dict[str, Any]) -> dict[str, list[Any]]:
    lists = {
        key: values
        for key, values in node.items()
        if isinstance(values, list) and not any(isinstance(v, list | dict) for v in values)
    }
    longest = max(map(len, lists.values()), default=0)
    return {key: values for key, values in lists.items() if len(values) == longest > 1}


def _from_records(records: list[dict[str, Any]]) -> pd.DataFrame:
    rows = [dict(_flattened(record, "", 0)) for record in records]
    names = list(dict.fromkeys(name for row in rows for name in row))
    check_cells(len(rows) * len(names))
    # What every name begins with, such as "attributes.", tells nothing apart.
    stems = {name.partition(".")[0] for name in names}
    shared = f"{stems.pop()}." if len(stems) == 1 else ""
    table = pd.DataFrame(rows, columns=names, dtype=object)
    return table.rename(columns=lambda name: name.removeprefix(shared))


def _flattened(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _flattened(value, f"{prefix}{key}.", depth + 1)
        else:
            yield f"{prefix}{key}", value
