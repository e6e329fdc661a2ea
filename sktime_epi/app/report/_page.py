"""The situation, each place's forecast and the track record, as one file that loads nothing."""

from __future__ import annotations

import json
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from plotly.offline import get_plotlyjs

from ...io._whole_file import whole_file
from ...plotting import plot_leaderboard
from .._figures import FIGURE_CONFIG
from .._output import say
from .._ranking import Comparison
from .._text_tables import LEGEND, leaderboard_text
from ..overview._overview import Overview
from ..overview._page import overview_html, overview_numbers, paragraphs
from ._charts import charts

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
_STYLES = ["assets/base.css", "assets/overview.css", "assets/print.css"]
_SCRIPTS = ["assets/course.js", "assets/table.js", "assets/overview.js", "report/report.js"]
_LIMITS = (
    "Made with sktime_epi. The forecasts extend reported counts: they cannot foresee a new wave or "
    "a change of policy, and at such turns their intervals are too narrow."
)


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
