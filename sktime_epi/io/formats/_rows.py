"""Rows of cells from delimited text, a workbook or Parquet."""

from __future__ import annotations

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pandas as pd

from ..._advice import option
from ..._warnings import name_some
from .._cells import check_cells, clean, is_figure
from ..times._days import is_date
from ._encodings import decode
from ._json import json_table
from ._source import check_size

_BLOCK = 200_000
_SEPARATORS = "\t;|,"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Rows:
    """Raw cells with their line numbers. For delimited text, also the text and its separator."""

    numbered: Iterator[tuple[int, Sequence[Any]]]
    separator: str | None = None
    text: str = ""


def read_rows(raw: bytes, encoding: str | None, sheet: str | None) -> Rows | pd.DataFrame:
    """Tell the format by the content, since endings mislead."""
    if raw.startswith(_WORKBOOKS):
        return Rows(enumerate(_workbook(raw, sheet), 1))
    if sheet is not None:
        raise ValueError("It is not a workbook, so it has no sheet to choose. Leave that out.")
    if raw.startswith(b"PAR1"):
        return _parquet(raw)
    text = decode(raw, encoding)
    if re.match(r'\s*(\[\s*[\[{]|\{\s*")', text):
        return json_table(text)
    if re.match(r"\s*(<!doctype|<html|<\?xml|%PDF)", text, re.IGNORECASE):
        raise ValueError("It holds a web page, XML or PDF. Download the table as CSV.")
    separator = _separator(text)
    return Rows(_split(text, separator, strict=True), separator, text)


def read_every_table(raw: bytes) -> dict[str, Rows | pd.DataFrame]:
    """Each sheet of a workbook, by its name; or what ``read_rows`` gives for another file."""
    if not raw.startswith(_WORKBOOKS):
        return {"": read_rows(raw, None, None)}
    return {name: Rows(enumerate(rows, 1)) for name, rows in _sheets(raw, None).items()}


def _split(text: str, separator: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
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


def _lines(text: str) -> Iterator[str]:
    """A block at a time, since a long file's first lines may be all that is read here."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="")
        start = end


def _separator(text: str) -> str:
    """The one that sets the most dates and numbers free."""
    head = text[:_BLOCK]
    if declared := re.match(r'"?sep=(.)"?\s', head):
        return declared[1]

    def figures(separator: str) -> int:
        rows = islice((row for _, row in _split(head, separator) if len(row) > 1), 100)
        return sum(is_figure(clean(cell)) for row in rows for cell in row[:30])

    best = max(_SEPARATORS, key=figures)
    return best if figures(best) or not figures(" ") else " "


def _sheets(raw: bytes, sheet: str | None) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            _check_extent(zipfile.ZipFile(io.BytesIO(raw)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [n for n in book.sheet_names if sheet is None or clean(n) == clean(str(sheet))]
        sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"The workbook cannot be opened ({error}). Save it again.") from error
    if not sheets:
        raise ValueError(f"It has no sheet {sheet!r}, only {name_some(book.sheet_names, 20)}.")
    return sheets


def _workbook(raw: bytes, sheet: str | None) -> list[list[Any]]:
    sheets = _sheets(raw, sheet)
    tables = [
        name
        for name, rows in sheets.items()
        if sum(sum(is_figure(clean(cell)) for cell in row) > 1 for row in rows[:200]) > 1
    ]
    if len(tables) > 1:
        raise ValueError(
            f"Several sheets hold tables: {name_some(tables, 20)}. Choose one, as in "
            f"{option('sheet', tables[0])}."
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


def _parquet(raw: bytes) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        check_cells(file.metadata.num_rows * file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups))
        return file.read().to_pandas()
    except (pa.ArrowException, OSError, KeyError, TypeError) as error:
        raise ValueError(f"The Parquet file is damaged ({error}). Save it again.") from error
