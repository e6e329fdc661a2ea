"""An overview as the pages' shared sections, as the offline report, and as a spreadsheet."""

from __future__ import annotations

import io
import json
import re
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
import pandas as pd
from plotly.offline import get_plotlyjs

from ...engine.panel._calendar import describe
from ...io._whole_file import whole_file
from ...plotting import plot_leaderboard
from ...summaries._total import total_name
from .._output import LEGEND, as_csv, leaderboard_text, say
from .._ranking import Comparison
from ._charts import FIGURE_CONFIG, charts, course_charts
from ._outlook import of_the_forecast, of_the_present, what_next
from ._overview import Overview
from ._present import headline, how_bad, now
from ._table import legend, table_rows, titles

_DATE = re.compile(r"\b\d{4}-\d\d-\d\d\b")

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
_STYLES = ["assets/base.css", "assets/overview.css", "assets/print.css"]
_SCRIPTS = ["assets/course.js", "assets/table.js", "assets/overview.js", "templates/report.js"]
_LIMITS = (
    "Made with sktime_epi. The forecasts extend reported counts: they cannot foresee a new wave or "
    "a change of policy, and at such turns their intervals are too narrow."
)

#: By column, how a workbook shows its numbers. Their values stay whole.
_FORMATS = {
    **dict.fromkeys(["change", "p_rise", "p_above", "p_peaked"], "0%"),
    **dict.fromkeys(["r", "r_lower", "r_upper"], "0.00"),
    **dict.fromkeys(["per_100k", "doubling_days"], "#,##0.0"),
}
_LEAST_WIDTH, _MOST_WIDTH, _TEXT_WIDTH = 11, 60, 110


class Statement(NamedTuple):
    """One of the three that the page opens with."""

    title: str
    sentences: list[str]
    cautions: list[str]


def statements(overview: Overview) -> list[Statement]:
    """Now, how bad, and next."""
    return [
        Statement("Now", now(overview), of_the_present(overview)),
        Statement("How bad", how_bad(overview), []),
        Statement("Next", what_next(overview), of_the_forecast(overview)),
    ]


def overview_html(overview: Overview, notes: list[str]) -> str:
    """The words, and the frames that ``overview.js`` fills. ``notes`` are those of reading."""
    data = overview.data
    variables = ", ".join(map(str, data.panel.columns))
    about = f"Data: {variables}, {data.span}. {data.source}".strip()
    cards = "".join(
        f"<section><h2>{title}</h2>{paragraphs(sentences)}{paragraphs(cautions, 'note')}</section>"
        for title, sentences, cautions in statements(overview)
    )
    whole = '<section id="whole" class="course"></section>' if overview.lead is not None else ""
    chosen = '<section id="chosen" class="course"></section>' if len(overview.table) > 1 else ""
    return f"""<div id="summary"><header>
<h1><span class="title">{escape(data.title)}</span>
<span id="answer">{escape(headline(overview))}</span></h1>
<p id="about" class="muted">{escape(about)}</p></header>
<div class="statements">{cards}</div>{paragraphs(notes, "note")}{whole}</div>
<section><h2>{"Place by place" if len(data.places) > 1 else "In figures"}</h2>
<div id="places"></div>
{paragraphs([legend(overview)], "muted small")}</section>
{chosen}<div id="gallery"></div>"""


def overview_numbers(overview: Overview) -> dict[str, Any]:
    """What ``overview.js`` draws."""
    rows, n_totals = table_rows(overview), overview.situation.n_totals
    return {
        "titles": list(titles(overview).values()),
        "totals": rows[:n_totals],
        "rows": rows[n_totals:],
        "lead": overview.lead,
        "charts": course_charts(overview),
    }


def paragraphs(texts: list[str], style: str = "") -> str:
    """Users' text stays text, and a date stays on one line."""
    opening = f'<p class="{style}">' if style else "<p>"
    marked = (_DATE.sub(r"<time>\g<0></time>", escape(text)) for text in texts)
    return "".join(f"{opening}{text}</p>" for text in marked)


class Link(NamedTuple):
    """To another page in the same folder."""

    text: str
    file: str


def write_report(
    path: Path,
    overview: Overview,
    name: str,
    horizon: int,
    comparison: Comparison | None,
    notes: list[str],
    link: Link | None = None,
) -> None:
    """``name`` is that of the overview's model."""
    data = overview.data
    past = comparison.results[comparison.results["model"] == name] if comparison else None
    numbers = {"overview": overview_numbers(overview), "charts": charts(overview, horizon, past)}
    values = "The latest values" if data.measured else "The latest new counts"
    anchor = f'<p><a href="{escape(quote(link.file))}">{escape(link.text)}</a></p>' if link else ""
    body = f"""<main>{anchor}{overview_html(overview, notes)}
<noscript>The table and the charts need JavaScript.</noscript>
<section id="place"><h2 id="heading"></h2><p id="notes" class="note" hidden></p>
{_text(f"{values}, and the next {data.steps(horizon)} by {name}.", "muted")}
<div id="fan"></div>
<label class="small"><input type="checkbox" id="past"> Show past forecasts</label>
<details><summary>The numbers</summary><table id="forecast"><thead><tr><th>Date</th>
<th>Forecast</th><th>50% interval</th><th>95% interval</th></tr></thead><tbody></tbody></table>
</details></section>
<section id="record"><h2>How far to trust it</h2>{_track_record(comparison, name)}</section>
</main>
<footer>{_text(_LIMITS, "muted small")}</footer>"""
    page = f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(data.title)}</title><link rel="icon" href="data:,">
<style>{"".join(map(_asset, _STYLES))}</style><script>{get_plotlyjs()}</script></head>
<body><div class="page">{body}</div>
<script id="data" type="application/json">{_as_json(numbers)}</script>
{"".join(f"<script>{_asset(script)}</script>" for script in _SCRIPTS)}
</body></html>
"""
    with whole_file(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    say(f"Wrote the report to {path}.")


def _track_record(comparison: Comparison | None, name: str) -> str:
    if comparison is None:
        return _text("The data are too short to try the forecast on their past.", "lead")
    board = comparison.board
    table = leaderboard_text(board).to_html(
        index=False, escape=True, border=0, table_id="leaderboard", justify="unset"
    )
    parts = [_text(comparison.track_record(name), "")]
    if len(board) > 2:
        settings = {"full_html": False, "include_plotlyjs": False, "config": FIGURE_CONFIG}
        parts += [
            _text(comparison.choice, ""),
            plot_leaderboard(board).to_html(div_id="skill", **settings),
        ]
    scores = f'<div class="scroll">{table}</div>{_text(LEGEND, "muted small")}'
    return "".join([*parts, f"<details><summary>The scores</summary>{scores}</details>"])


def _asset(name: str) -> str:
    return files("sktime_epi.app").joinpath(name).read_text(encoding="utf-8")


def _as_json(value: Any) -> str:
    """With no character that could end its script element."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _text(text: str, style: str) -> str:
    return paragraphs([text], style)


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
