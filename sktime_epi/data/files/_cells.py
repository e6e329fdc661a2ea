"""Rows of cells from delimited text, a workbook or Parquet."""

from __future__ import annotations

import csv
import datetime as dt
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice
from numbers import Real
from typing import Any

import pandas as pd

from ..._warnings import name_some
from ._dates import is_date
from ._numbers import is_number
from ._source import check_size, decode

#: Text, or a number that the file stores as one.
Cell = str | float
MAX_CELLS = 40_000_000
_SEPARATORS = "\t;|,"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\xad"))


@dataclass(frozen=True)
class Rows:
    """Raw cells with their line numbers. ``separator`` is None unless the file is text."""

    numbered: Iterator[tuple[int, Sequence[Any]]]
    separator: str | None = None


def read_rows(raw: bytes, encoding: str | None, sheet: str | None) -> Rows:
    """Tell the format by the content, since names mislead."""
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Rows(enumerate(_workbook(raw, sheet), 1))
    if sheet is not None:
        raise ValueError("It is not a workbook, so it has no sheet to choose. Leave that out.")
    if raw.startswith(b"PAR1"):
        return Rows(enumerate(_parquet(raw)))
    text = decode(raw, encoding)
    if re.match(r"\s*(<!doctype|<html|<\?xml|\[?\s*\{\s*\"|%PDF)", text, re.IGNORECASE):
        raise ValueError("It holds a web page, XML, JSON or PDF. Download the table as CSV.")
    separator = _separator(text)
    return Rows(_split(text, separator, strict=True), separator)


def clean(cell: Any) -> Cell:
    """Trimmed text, with dates as ISO text and nothing as ""; numbers stay numbers."""
    if isinstance(cell, str):
        text = " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
        # A spreadsheet's way to keep leading zeros.
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if cell is None or cell is pd.NA or (isinstance(cell, Real | dt.date) and cell != cell):
        return ""
    if isinstance(cell, dt.date):
        return f"{cell.year:04}-{cell.month:02}-{cell.day:02}"
    return float(cell) if isinstance(cell, Real | Decimal) else str(cell)


def as_text(cell: Cell) -> str:
    """A cell as a label: the number 6.0 is "6"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_figure(cell: Cell) -> bool:
    """Whether it could be data rather than a heading."""
    return is_number(cell) or is_date(cell)


def check_cells(count: int) -> None:
    """Refuse so many cells before they are read."""
    if count > MAX_CELLS:
        raise ValueError(
            f"It spans over {MAX_CELLS:,} cells, which is past the size limit. Delete the rows and "
            "columns that you do not need."
        )


def _split(text: str, separator: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if strict and reader.line_num > line + 1:
                # An unclosed quote would swallow the rows after it without a word.
                inside = [part.split(separator) for cell in row for part in cell.splitlines()[1:]]
                if any(len(p) > 1 and any(is_date(clean(c)) for c in p) for p in inside):
                    raise csv.Error("it runs on into other rows")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise ValueError(f"Line {line} has an unclosed quote ({error}). Close it.") from error


def _separator(text: str) -> str:
    """The one that sets the most dates and numbers free."""
    head = text[:200_000]
    if declared := re.match(r'"?sep=(.)"?\s', head):
        return declared[1]

    def figures(separator: str) -> int:
        rows = islice((row for _, row in _split(head, separator) if len(row) > 1), 100)
        return sum(is_figure(clean(cell)) for row in rows for cell in row[:30])

    best = max(_SEPARATORS, key=figures)
    return best if figures(best) or not figures(" ") else " "


def _workbook(raw: bytes, sheet: str | None) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook

    if raw.startswith(b"PK"):
        _check_extent(zipfile.ZipFile(io.BytesIO(raw)))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [n for n in book.sheet_names if sheet is None or clean(n) == clean(str(sheet))]
        sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except CalamineError as error:
        raise ValueError(f"The workbook cannot be opened ({error}). Save it again.") from error
    if not sheets:
        raise ValueError(f"It has no sheet {sheet!r}, only {name_some(book.sheet_names, 20)}.")
    tables = [
        name
        for name, rows in sheets.items()
        if sum(sum(is_figure(clean(cell)) for cell in row) > 1 for row in rows[:200]) > 1
    ]
    if len(tables) > 1:
        raise ValueError(
            f"Several sheets hold tables: {name_some(tables, 20)}. Choose one, as in "
            f"sheet={tables[0]!r}."
        )
    return sheets[tables[0]] if tables else max(sheets.values(), key=len)


def _check_extent(archive: zipfile.ZipFile) -> None:
    """One stray cell in a far corner makes a sheet of billions."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            filled, width, height = rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', 0, 0
            for cell in re.finditer(filled, archive.read(name)):
                column = sum(26**i * (letter - 64) for i, letter in enumerate(cell[1][::-1]))
                width, height = max(width, column), max(height, int(cell[2]))
            check_cells(width * height)


def _parquet(raw: bytes) -> Iterable[Sequence[Any]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        check_cells(file.metadata.num_rows * file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups))
        table = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"The Parquet file is damaged ({error}). Save it again.") from error
    if any(table.index.names) or table.index.dtype.kind != "i":
        table = table.reset_index(allow_duplicates=True)
    columns = []
    for _, column in table.items():
        if hasattr(column.dtype, "freq"):
            column = column.dt.end_time
        if column.dtype == object:
            column = column.map(clean)  # lists cannot be told apart otherwise
        columns.append(column.astype(object).where(column.notna(), None))
    return chain([list(table.columns)], zip(*columns, strict=True))
