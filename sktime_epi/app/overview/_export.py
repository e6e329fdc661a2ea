"""The table of places for a spreadsheet."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
import pandas as pd

from ...engine.panel._calendar import describe
from ...summaries._total import total_name
from .._output import as_csv
from ._now import headline
from ._overview import Overview
from ._page import statements
from ._table import legend

#: By column, how a workbook shows its numbers. Their values stay whole.
_FORMATS = {
    **dict.fromkeys(["change", "p_rise", "p_above", "p_peaked"], "0%"),
    **dict.fromkeys(["r", "r_lower", "r_upper"], "0.00"),
    **dict.fromkeys(["per_100k", "doubling_days"], "#,##0.0"),
}
_LEAST_WIDTH, _MOST_WIDTH, _TEXT_WIDTH = 11, 60, 110


def table_file(overview: Overview, ending: str) -> bytes:
    """A workbook for ".xlsx", and else CSV."""
    table = _labelled(overview)
    return _workbook(overview, table) if ending == ".xlsx" else as_csv(table).encode()


def _labelled(overview: Overview) -> pd.DataFrame:
    data, table = overview.data, overview.table
    place, column = np.divmod(table.index.to_numpy(), len(data.panel.columns))
    places = np.array([*data.places, total_name(data.places)], object)[place]
    labels = {
        "location": places,
        "name": [data.name(place) for place in places],
        "variable": data.panel.columns[column],
    }
    if not data.names:
        del labels["name"]
    table = pd.DataFrame(labels).join(table.reset_index(drop=True))
    return table.replace([np.inf, -np.inf], np.nan)


def _workbook(overview: Overview, table: pd.DataFrame) -> bytes:
    from xlsxwriter import Workbook

    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        _add_table(book, table)
        _add_summary(book, overview)
    return file.getvalue()


def _add_table(book: Any, table: pd.DataFrame) -> None:
    """Each cell is written by its type, so no text becomes a formula, a link or a number."""
    sheet, bold = book.add_worksheet("Situation"), book.add_format({"bold": True})
    as_date = book.add_format({"num_format": "yyyy-mm-dd"})
    for x, (name, column) in enumerate(table.items()):
        sheet.write_string(0, x, name, bold)
        style = book.add_format({"num_format": _number_format(name, column)})
        for y, value in enumerate(column.tolist(), 1):
            if pd.isna(value) or value == "":
                continue
            if isinstance(value, bool):
                sheet.write_boolean(y, x, value)
            elif isinstance(value, int | float):
                sheet.write_number(y, x, value, style)
            elif isinstance(value, pd.Timestamp) and value.year >= 1900:  # none are earlier there
                sheet.write_datetime(y, x, value.tz_localize(None), as_date)
            else:
                sheet.write_string(y, x, describe(value))
        longest = max(len(text) for text in [name, *column] if isinstance(text, str))
        sheet.set_column(x, x, min(max(longest + 3, _LEAST_WIDTH), _MOST_WIDTH))
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)


def _number_format(name: str, column: pd.Series) -> str:
    size = column.abs().max() if column.dtype.kind == "f" else 0
    return _FORMATS.get(name, "#,##0" if size > 100 else "0.0" if size > 1 else "General")


def _add_summary(book: Any, overview: Overview) -> None:
    lines = [("Title", overview.data.title), ("Dates", overview.data.span)]
    lines.append(("Headline", headline(overview)))
    for title, sentences, cautions in statements(overview):
        lines += [(title, " ".join(sentences)), *(("Caution", text) for text in cautions)]
    lines.append(("The table", legend(overview)))
    sheet = book.add_worksheet("Summary")
    sheet.set_column(0, 0, _LEAST_WIDTH, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, _TEXT_WIDTH, book.add_format({"text_wrap": True}))
    for y, line in enumerate(lines):
        for x, text in enumerate(line):
            sheet.write_string(y, x, text)
