"""The part of the page that the report and the portal share."""

from __future__ import annotations

import re
from html import escape
from typing import Any, NamedTuple

from ._cautions import of_the_forecast, of_the_present
from ._charts import course_charts
from ._next import what_next
from ._now import headline, now
from ._overview import Overview
from ._severity import how_bad
from ._table import legend, table_rows, titles

_DATE = re.compile(r"\b\d{4}-\d\d-\d\d\b")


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
