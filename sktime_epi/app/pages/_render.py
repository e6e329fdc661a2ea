"""An overview as the pages' shared sections, as the offline report, and as a spreadsheet."""

from __future__ import annotations

import io
import re
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from ...engine.panel._calendar import describe
from ...io._files import whole_file
from ...plotting import plot_leaderboard
from .._output import LEGEND, as_csv, as_written, leaderboard_text, say
from .._ranking import Comparison
from ._charts import FIGURE_CONFIG, course_charts, fan_charts
from ._outlook import forecast_cautions, what_next
from ._overview import Overview
from ._present import data_cautions, headline, how_bad, now
from ._table import legend, table_rows, titles

_DATE = re.compile(r"\b\d{4}-\d\d-\d\d\b")

#: By column, how a workbook shows its numbers. Their values stay whole.
_FORMATS = {
    **dict.fromkeys(["change", "p_rise", "p_above", "p_peaked"], "0%"),
    **dict.fromkeys(["r", "r_lower", "r_upper"], "0.00"),
    **dict.fromkeys(["per_100k", "doubling_days"], "#,##0.0"),
}
_LEAST_WIDTH, _MOST_WIDTH, _TEXT_WIDTH = 11, 60, 110


def _asset(name: str) -> Markup:
    """A script or a style sheet of ours, to put inside a page."""
    return Markup(files("sktime_epi.app").joinpath(name).read_text(encoding="utf-8"))


def _with_dates_marked(text: str) -> Markup:
    """So that a date stays on one line. The text is escaped first."""
    return Markup(_DATE.sub(r"<time>\g<0></time>", str(escape(text))))


_TEMPLATES = Environment(
    loader=PackageLoader("sktime_epi.app"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals["asset"] = _asset
_TEMPLATES.filters["dates"] = _with_dates_marked
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


def render(template: str, **values: Any) -> Markup:
    """A file of ``app/templates``. Every value in it is escaped, unless it is ``Markup``."""
    return Markup(_TEMPLATES.get_template(template).render(values))


class Link(NamedTuple):
    """To another page in the same folder."""

    text: str
    file: str


class Statement(NamedTuple):
    """One of the three that the page opens with."""

    title: str
    sentences: list[str]
    cautions: list[str]


def statements(overview: Overview) -> list[Statement]:
    """Now, how bad, and next."""
    return [
        Statement("Now", now(overview), data_cautions(overview)),
        Statement("How bad", how_bad(overview), []),
        Statement("Next", what_next(overview), forecast_cautions(overview)),
    ]


def overview_html(overview: Overview, notes: list[str]) -> Markup:
    """The sections that the report and the portal share. ``notes`` are those of reading."""
    return render(
        "overview.html",
        overview=overview,
        headline=headline(overview),
        statements=statements(overview),
        notes=notes,
        legend=legend(overview),
    )


def overview_numbers(overview: Overview) -> dict[str, Any]:
    """What ``overview.js`` draws."""
    rows, n_totals = table_rows(overview), len(overview.situation.totals.of_all)
    first = min(rows[n_totals:], key=lambda row: row.get("subtotal", False))
    return {
        "titles": list(titles(overview).values()),
        "totals": rows[:n_totals],
        "rows": rows[n_totals:],
        "first": first["series"],
        "lead": overview.lead,
        "charts": course_charts(overview),
    }


def write_report(
    path: Path,
    overview: Overview,
    name: str,
    horizon: int,
    comparison: Comparison | None,
    notes: list[str],
    link: Link | None = None,
) -> None:
    """One file that loads nothing. ``name`` is that of the overview's model."""
    past = comparison.results[comparison.results["model"] == name] if comparison else None
    page = render(
        "offline_report.html",
        data=overview.data,
        sections=overview_html(overview, notes),
        model=name,
        horizon=horizon,
        record=_track_record(comparison, name) if comparison else None,
        link=link,
        numbers={
            "overview": overview_numbers(overview),
            "fans": fan_charts(overview, horizon, past),
        },
        plotly=Markup(get_plotlyjs()),
    )
    with whole_file(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    say(f"Wrote the report to {path}.")


def _track_record(comparison: Comparison, name: str) -> Markup:
    board, figure = comparison.board, None
    if len(board) > 2:
        settings = {"full_html": False, "include_plotlyjs": False, "config": FIGURE_CONFIG}
        figure = Markup(plot_leaderboard(board).to_html(div_id="skill", **settings))
    return render(
        "record.html",
        comparison=comparison,
        model=name,
        figure=figure,
        scores=leaderboard_text(board),
        legend=LEGEND,
    )


def table_file(overview: Overview, ending: str) -> bytes:
    """A workbook for ".xlsx", and else CSV."""
    table = _labelled(overview)
    return _workbook(overview, table) if ending == ".xlsx" else as_csv(table).encode()


def _labelled(overview: Overview) -> pd.DataFrame:
    data, table = overview.data, overview.table
    place, column = np.divmod(table.index.to_numpy(), len(data.panel.columns))
    places = [overview.locations[number] for number in place]
    labels = {
        "location": places,
        "name": [data.name(place) for place in places],
        "variable": data.panel.columns[column],
    }
    if not data.names:
        del labels["name"]
    table = pd.DataFrame(labels).join(table.reset_index(drop=True))
    return as_written(table.replace([np.inf, -np.inf], np.nan), data.panel)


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
    if name in _FORMATS:
        return _FORMATS[name]
    size = column.abs().max() if column.dtype.kind == "f" else 0
    if size > 100:
        return "#,##0"
    return "0.0" if size > 1 else "General"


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
