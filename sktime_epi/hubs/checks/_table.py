"""A submission's cells as a hub's checker reads them."""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .._reader import load_table
from .._tasks import as_text

_NUMBER = {
    "integer": re.compile(r"-?\d+"),
    "double": re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"),
}
_ARROW_TESTS = {
    "character": lambda type_: pa.types.is_string(type_) or pa.types.is_large_string(type_),
    "double": pa.types.is_floating,
    "integer": pa.types.is_integer,
    "logical": pa.types.is_boolean,
    "Date": pa.types.is_date,
}
_IN_WORDS = {"character": "text", "double": "a double", "integer": "an integer", "Date": "a date"}


def read_file(path: Path, types: Mapping[str, str | None]) -> tuple[pd.DataFrame, str, list[str]]:
    """The table, its format, and what is wrong with the way that it is stored."""
    table, raw = load_table(path), path.read_bytes()
    if raw.startswith(b"PAR1"):
        schema = pq.read_schema(path)
        return table, "parquet", [*_of_header(schema.names, types), *_of_types(schema, types)]
    try:
        header = pd.read_csv(io.StringIO(raw.decode("utf-8-sig")), nrows=0).columns.tolist()
    except ValueError:
        header = []
    if len(header) != len(table.columns):
        return table, "csv", ["A hub reads CSV as UTF-8 with commas. Save it so."]
    return table, "csv", list(_of_header(header, types))


def as_rows(table: pd.DataFrame, types: Mapping[str, str | None]) -> pd.DataFrame:
    """These columns as text, but ``value`` as numbers."""
    rows = {name: _texts(table[name], type_) for name, type_ in types.items() if name != "value"}
    values = pd.to_numeric(table["value"], errors="coerce").to_numpy(float, na_value=np.nan)
    return pd.DataFrame({**rows, "value": values})


def first_task(rows: pd.DataFrame, ids: list[str]) -> str:
    """The first row, for a message."""
    row = rows.iloc[0]
    return "for " + ", ".join(f"{name} {row[name]}" for name in ids if row[name])


def _of_header(names: list[str], known: Collection[str]) -> Iterator[str]:
    for name in names:
        if name not in known and name.strip().lower() in known:
            yield f"The column {name!r} must be spelled {name.strip().lower()!r}."


def _of_types(schema: pa.Schema, types: Mapping[str, str | None]) -> Iterator[str]:
    for field in schema:
        wanted = types.get(field.name) or ""
        if wanted in _ARROW_TESTS and not _ARROW_TESTS[wanted](field.type):
            words = _IN_WORDS.get(wanted, wanted)
            yield f"In Parquet, {field.name} must be {words}; it is {field.type}."


def _texts(column: pd.Series, type_: str | None) -> Any:
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    return np.array([_text(cell, type_) for cell in cells], object)[codes]


def _text(cell: Any, type_: str | None) -> str:
    """Text stays as it is spelled, unless the column holds numbers and it is one of them."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, date):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, str) and type_ in _NUMBER and _NUMBER[type_].fullmatch(cell):
        cell = float(cell)
    return as_text(cell.item() if isinstance(cell, np.generic) else cell)
