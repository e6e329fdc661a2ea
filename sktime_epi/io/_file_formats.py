"""From a file to rows of cells: archives, encodings, text, workbooks, Parquet and JSON."""

from __future__ import annotations

import bz2
import csv
import gzip
import io
import json
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import filterfalse, islice
from pathlib import Path
from typing import Any

import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn
from ._cells import as_column, check_cells, clean, count_figures, warn_unused
from ._date_formats import is_date

# The separator is told from so many first characters.
_HEAD = 200_000
_LINE = re.compile(r"(?!\Z)[^\r\n]*\r?\n?")
_SEPARATORS = "\t;|,"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')

MAX_BYTES = 200_000_000
_UNPACKING_ERRORS = OSError, EOFError, RuntimeError, struct.error, lzma.LZMAError, zlib.error
_PACKED: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}

# The encodings of tables. On a few words, each rarer one would only add mistakes.
# fmt: off
_ENCODINGS = (
    "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be",
    "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "cp932", "cp949", "gb18030", "big5hkscs", "euc_jis_2004",
    "iso8859-2", "koi8-r", "cp850", "cp866", "mac-roman",
)
# fmt: on
_SAMPLE_LINES = 10_000
_CELL_ENDS = bytes.maketrans(b',;\t\r"', b"\n" * 5)
_BINARY = "It is not a table of text, a workbook or Parquet. Save it as CSV."

# Shorter texts are split row by row, which gives the better messages.
_LONG_TEXT = 200_000
# Cells that cleaning would leave as they are.
_CLEAN = r"^[0-9A-Za-z_.:/-]*$"

# A table is looked for so many levels down in a JSON document.
_DEEPEST = 6
_RECORDS_AT_ONCE = 1000


@dataclass(frozen=True)
class Rows:
    """Raw cells with their line numbers. For delimited text, also the text and its separator."""

    numbered: Iterator[tuple[int, Sequence[Any]]]
    separator: str | None = None
    text: str = ""


def read_bytes(path: Path) -> bytes:
    """The content of a file, or of the one file in an archive."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give a file in it.")
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check its name and folder.")
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    try:
        for mark, unpack in _PACKED.items():
            if raw.startswith(mark):
                raw = unpack(io.BytesIO(raw)).read(MAX_BYTES + 1)
        if raw.startswith(b"PK\x03\x04"):
            raw = _unzip(raw)
    except (*_UNPACKING_ERRORS, zipfile.BadZipFile) as error:
        raise ValueError(f"It cannot be unpacked ({error}). Download or save it again.") from error
    _check_size(len(raw))
    return raw


def _check_size(size: int) -> None:
    """Refuse so many bytes before they are read."""
    if size > MAX_BYTES:
        raise ValueError(
            f"Its size, unpacked, is past the limit of {MAX_BYTES // 10**6} MB. Save the places "
            "and columns that you need in a smaller file."
        )


def _unzip(raw: bytes) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    _check_size(sum(member.file_size for member in archive.infolist()))
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return raw  # a workbook
    if len(names) != 1:
        raise ValueError(f"It holds {len(names)} files ({name_some(names)}). Unpack one of them.")
    return archive.read(names[0])


def read_rows(raw: bytes, encoding: str | None, sheet: str | None) -> Rows | pd.DataFrame:
    """Tell the format by the content, since endings mislead."""
    if raw.startswith((*_WORKBOOKS, b"PAR1")):
        warn_unused("The file is not text", encoding=encoding)
    if raw.startswith(_WORKBOOKS):
        return Rows(enumerate(_workbook(raw, sheet), 1))
    if sheet is not None:
        raise ValueError("It is not a workbook, so it has no sheet to choose. Leave that out.")
    if raw.startswith(b"PAR1"):
        return _parquet(raw)
    text = decode(raw, encoding)
    if re.match(r'\s*(\[\s*[\[{]|\{\s*")', text):
        return _json_table(text)
    if re.match(r"\s*(<!doctype|<html|<\?xml|%PDF)", text, re.IGNORECASE):
        raise ValueError("It holds a web page, XML or PDF. Download the table as CSV.")
    separator = _separator(text)
    return Rows(_split(text, separator, strict=True), separator, text)


def read_every_table(raw: bytes) -> dict[str, Rows | pd.DataFrame]:
    """Each sheet of a workbook, by its name; or what ``read_rows`` gives for another file."""
    if not raw.startswith(_WORKBOOKS):
        return {"": read_rows(raw, None, None)}
    return {name: Rows(enumerate(rows, 1)) for name, rows in _sheets(raw, None).items()}


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Text in the given encoding, or else in chardet's, with a warning if that is a code page."""
    import chardet

    sample = b"" if encoding else _sample(raw)
    if not encoding:
        detected = chardet.detect(sample, include_encodings=_ENCODINGS, compat_names=False)
        encoding = detected["encoding"]
    if encoding is None:
        raise ValueError(_BINARY)
    try:
        text = raw.decode(encoding).rstrip("\x1a")
    except LookupError as error:
        raise ValueError(
            f"{encoding!r} is no encoding. Try {option('encoding', 'cp1251')}."
        ) from error
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ValueError(
            f"Line {line} is not {encoding} text. Mend that line, save the file as UTF-8, or name "
            f"another encoding, as in {option('encoding', 'cp1252')}."
        ) from error
    if 0 < text.count("\0") < 3:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"Line {line} has a NUL character, a sign of damage. Remove it.")
    if "\0" in text:
        raise ValueError(_BINARY)
    if sample and not encoding.startswith("utf"):
        warn(
            f"The file is not UTF-8, and is read as {encoding}. If "
            f"{name_some(sample.decode(encoding, 'replace').splitlines(), 3, repr)} look wrong, "
            f"name the right one, as in {option('encoding', 'cp1250')}.",
            DataWarning,
        )
    return text.replace("\ufeff", "")


def _sample(raw: bytes) -> bytes:
    """The distinct cells that are not ASCII, which a table's dates and numbers would drown.

    Text with zero bytes, such as UTF-16, cannot be cut into cells before it is decoded.
    """
    if b"\0" in raw:
        return raw
    if raw.isascii():
        return b""
    lines = islice(filterfalse(bytes.isascii, io.BytesIO(raw)), _SAMPLE_LINES)
    cells = dict.fromkeys(b"".join(lines).translate(_CELL_ENDS).split(b"\n"))
    return b"".join(cell + b"\n" for cell in cells if not cell.isascii())


def _separator(text: str) -> str:
    """The one that sets the most dates and numbers free.

    ``csv.Sniffer`` gives up at titles above the header, a short last line, or JHU's wide rows.
    """
    head = text[:_HEAD]
    if declared := re.match(r'"?sep=(.)"?\s', head):
        return declared[1]

    def figures(separator: str) -> int:
        rows = islice((row for _, row in _split(head, separator) if len(row) > 1), 100)
        return sum(count_figures(row[:30]) for row in rows)

    best = max(_SEPARATORS, key=figures)
    return best if figures(best) or not figures(" ") else " "


def _split(text: str, separator: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    # One at a time, since a long file's first lines may be all that is read here.
    lines = (match[0] for match in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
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


def read_long_text(
    rows: Rows, first_rows: list[tuple[int, Any]], width: int
) -> pd.DataFrame | None:
    """The clean cells from ``first_rows`` on, split quickly by Arrow.

    None unless the text is long, and each line is one whole row.
    """
    separator = rows.separator or ","
    if len(rows.text) < _LONG_TEXT or not first_rows or separator == " " or not separator.isascii():
        return None
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import csv

    raw = rows.text.encode().rstrip(b"\r\n")
    skipped = first_rows[0][0] - 1
    n_rows = raw.count(b"\n") + 1 - skipped
    check_cells(n_rows * width)
    names = [str(number) for number in range(width)]
    try:
        table = csv.read_csv(
            io.BytesIO(raw),
            csv.ReadOptions(
                skip_rows=skipped, column_names=names, block_size=len(raw) + 1, use_threads=False
            ),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except (pa.ArrowException, ValueError):
        return None
    if table.num_rows != n_rows:
        return None
    columns = []
    for column in table.unify_dictionaries().combine_chunks().columns:
        codes, distinct = column.chunk(0).indices.to_numpy(), column.chunk(0).dictionary
        if pc.any(pc.match_substring(distinct, '"')).as_py():
            return None
        cells = distinct.to_numpy(zero_copy_only=False)
        untidy = ~pc.match_substring_regex(distinct, _CLEAN).to_numpy(zero_copy_only=False)
        cells[untidy] = [clean(cell) for cell in cells[untidy]]
        columns.append(as_column(codes, cells))
    return pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(n_rows) + skipped + 1)


def _workbook(raw: bytes, sheet: str | None) -> list[list[Any]]:
    sheets = _sheets(raw, sheet)
    tables = []
    for name, rows in sheets.items():
        rows_of_data = [row for row in rows[:200] if count_figures(row) > 1]
        if len(rows_of_data) > 1:
            tables.append(name)
    if len(tables) > 1:
        raise ValueError(
            f"Several sheets hold tables: {name_some(tables, 20)}. Choose one, as in "
            f"{option('sheet', tables[0])}."
        )
    return sheets[tables[0]] if tables else max(sheets.values(), key=len)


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


def _check_extent(archive: zipfile.ZipFile) -> None:
    """One stray cell in a far corner makes a sheet of billions."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            width = height = 0
            for cell in _FILLED_CELL.finditer(archive.read(name)):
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
        _check_size(sum(group.total_byte_size for group in groups))
        return file.read().to_pandas()
    except (pa.ArrowException, OSError, KeyError, TypeError) as error:
        raise ValueError(f"The Parquet file is damaged ({error}). Save it again.") from error


def _json_table(text: str) -> pd.DataFrame:
    """Records, a line for each, columns of equal length, or values by date; wrapped or not."""
    try:
        tables = {path: table for path, table in _tables(_parsed(text), "", 0) if not table.empty}
    except (json.JSONDecodeError, RecursionError, OverflowError) as error:
        raise ValueError(f"Its JSON is damaged ({error}). Download it again.") from error
    if not tables:
        raise ValueError(
            'Its JSON holds no table. Give a list of records, as in [{"date": ..., "cases": ...}].'
        )
    dated = {path: t for path, t in tables.items() if t.head(20).map(is_date).any(axis=None)}
    dated = dated or tables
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
    """One document, or a list of those on each line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]


def _tables(node: Any, path: str, depth: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table at or below a node, by the key that it stands under."""
    if depth > _DEEPEST or not node or not isinstance(node, list | dict):
        return
    if isinstance(node, list):
        if all(isinstance(item, dict) for item in node):
            yield path, _from_records(node)
        elif all(isinstance(item, list) and len(item) == len(node[0]) for item in node):
            if all(isinstance(cell, str) and not is_date(cell) for cell in node[0]):
                yield path, pd.DataFrame(node[1:], columns=node[0], dtype=object)
            else:
                names = [f"column {n + 1}" for n in range(len(node[0]))]
                yield path, pd.DataFrame(node, columns=names, dtype=object)
    elif all(map(is_date, node)):
        rows = {day: v if isinstance(v, dict) else {"value": v} for day, v in node.items()}
        yield path, _from_records([{"date": day, **row} for day, row in rows.items()])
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
    """A part at a time, so that records which each bring new columns meet the size limit early."""
    parts, names = [], set[str]()
    for start in range(0, len(records), _RECORDS_AT_ONCE):
        parts.append(pd.json_normalize(records[start : start + _RECORDS_AT_ONCE]).astype(object))
        names.update(parts[-1].columns)
        check_cells(len(records) * len(names))
    # What every name begins with, such as "attributes.", tells nothing apart.
    stems = {name.partition(".")[0] for name in names}
    shared = f"{stems.pop()}." if len(stems) == 1 else ""
    return pd.concat(parts, ignore_index=True).rename(columns=lambda n: n.removeprefix(shared))
