"""A hub's tables: their columns, dates and codes, and their types in a file."""

from __future__ import annotations

import io
import re
import unicodedata
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..io._file_formats import decode
from ._tasks import Hub

Names = str | Mapping[Any, str]
COLUMNS = [
    *("reference_date", "target", "horizon", "target_end_date"),
    *("location", "output_type", "output_type_id", "value"),
]
SOURCES = "the output of predict_quantiles, predict_period_sums or predict_paths"
#: The pattern of a date as text, with the year first.
DAY = r"\d{4}[-/]\d\d?[-/]\d\d?"
# Arrow's name for each of a hub's types. Any other is text.
_ARROW_TYPES = {"double": "float64", "integer": "int32", "logical": "bool", "Date": "date32"}
_FLUSIGHT_TYPES = {
    "reference_date": "Date",
    "target_end_date": "Date",
    "horizon": "integer",
    "value": "double",
}


def as_days(times: Any, what: str) -> pd.DatetimeIndex:
    """Calendar days, from dates or ISO text. A period stands for its last day."""
    times = pd.Index(times)
    if isinstance(times, pd.PeriodIndex):
        times = times.end_time
    if not isinstance(times, pd.DatetimeIndex):
        codes, labels = pd.factorize(times, use_na_sentinel=False)
        text = [str(label).strip() for label in labels]
        dates = [re.match(rf"({DAY})(?:$|[ T])", label) for label in text]
        known = [found[1].replace("/", "-") if found else None for found in dates]
        parsed = pd.to_datetime(known, format="%Y-%m-%d", errors="coerce")
        if parsed.hasnans:
            wrong = text[parsed.isna().argmax()]
            raise ValueError(f"{what} has {wrong!r} for a date. Give dates such as 2025-01-11.")
        times = parsed[codes]
    if times.hasnans:
        raise ValueError(f"{what} has a missing date. Fill it in, or drop the row.")
    return times.tz_localize(None).normalize().as_unit("ns")


def as_code(label: Hashable) -> str:
    """A location as text, with the leading zero that a FIPS code loses as a number."""
    text = re.sub(r"^(\d+)\.0$", r"\1", str(label).strip())
    return text.zfill(2) if text.isdigit() else text


def map_cells(column: pd.Series, convert: Callable[[Any], Any]) -> Any:
    """An array of the converted cells. Each distinct one is converted once, blanks too."""
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    return np.array([convert(cell) for cell in cells], object)[codes]


def load_table(file: Path) -> pd.DataFrame:
    """A hub's CSV, as text, or its Parquet."""
    raw = file.read_bytes()
    try:
        if raw.startswith(b"PAR1"):
            table = pd.read_parquet(file)
        else:
            text = decode(raw).lstrip()
            sep = max(",;\t|", key=text[:200].count)
            table = pd.read_csv(io.StringIO(text), sep=sep, dtype=str, na_filter=False)
    except (ValueError, OSError) as error:
        reason = one_line(error)
        raise ValueError(
            f"{file} is not Parquet or UTF-8 CSV ({reason}). Save it again."
        ) from error
    return table.rename(columns=lambda name: str(name).strip().lower())


def one_line(cell: object) -> str:
    """As trimmed text, with plain single spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(cell)).split())


def as_hub_parquet(table: pd.DataFrame, hub: Hub | None) -> pd.DataFrame:
    """With the types that the hub, or else FluSight, reads from Parquet."""
    import pyarrow as pa

    types = hub.types if hub else _FLUSIGHT_TYPES
    columns = {}
    for name, column in table.items():
        texts = pa.array([None if pd.isna(cell) else str(cell) for cell in column], pa.string())
        typed = texts.cast(_ARROW_TYPES.get(types.get(name) or "", "string"))
        # With blanks, pandas' own types would lose the column's.
        columns[name] = (
            pd.arrays.ArrowExtensionArray(typed) if typed.null_count else typed.to_pandas()
        )
    return pd.DataFrame(columns)
