"""A comparison and the winner's forecast, as one HTML file that loads nothing."""

from __future__ import annotations

from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
from plotly.offline import get_plotlyjs

from ...data.files._whole_file import whole_file
from ...plotting import plot_backtest, plot_forecast, plot_leaderboard
from .._output import say
from .._ranking import Comparison
from .._text_tables import LEGEND, forecast_text, leaderboard_text

#: The series that get figures; the leaderboard covers all.
MOST_SERIES = 12
#: For every figure on a page.
FIGURE_CONFIG = {"displayModeBar": False, "responsive": True}
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"


def forecast_figure(rows: pd.DataFrame, y: Any, **options: Any) -> Any:
    """The fan chart of one series' rows from ``forecast_rows``."""
    levels = [label for label in rows if isinstance(label, float)]
    quantiles = rows.set_index("date")[levels].copy()
    quantiles[0.5] = rows["predicted"].to_numpy()
    return plot_forecast(pd.concat({"": quantiles}, axis=1), y, title="", **options)


def write_report(path: Path, comparison: Comparison, rows: pd.DataFrame, notes: list[str]) -> None:
    """``rows`` is the winner's forecast."""
    data, board = comparison.data, comparison.board
    parts = [
        f"<header><h1>{escape(data.title)}</h1>",
        _text(f"{len(data.panel.values):,} series, {data.span}. {data.source}", "muted"),
        "</header><main>",
        *(_text(note, "note") for note in notes),
        "<section><h2>Which model to trust</h2>",
        _text(comparison.verdict, "lead"),
        _text(f"Each model forecast {comparison.heading}.", "muted"),
        _figure(plot_leaderboard(board), "skill"),
        _table(leaderboard_text(board), "leaderboard"),
        _text(LEGEND, "muted small"),
        "</section>",
        *_series_sections(comparison, rows),
        "</main><footer>",
        _text(
            "Made with sktime_epi. The forecasts extend reported counts: they cannot foresee a new "
            "wave or a change of policy, and their intervals cover less than they claim there.",
            "muted small",
        ),
        "</footer>",
    ]
    style = files("sktime_epi.app").joinpath("assets/style.css").read_text(encoding="utf-8")
    page = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f'<title>{escape(data.title)}</title><link rel="icon" href="data:,"><style>{style}</style>'
        f'<script>{get_plotlyjs()}</script></head><body><div class="page">'
        + "\n".join(parts)
        + "</div></body></html>\n"
    )
    with whole_file(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    say(f"Wrote the report to {path}.")


def _series_sections(comparison: Comparison, rows: pd.DataFrame) -> list[str]:
    data, best, parts = comparison.data, comparison.best, []
    y, single = data.panel.to_pandas(), data.panel.locations is None
    series = rows.groupby(["location", "variable"], sort=False)
    largest = series["predicted"].sum().nlargest(MOST_SERIES).index
    if len(series) > len(largest):
        shown = f"The {len(largest)} largest of {len(series):,} series follow."
        parts.append(_text(f"{shown} The command 'sktime-epi forecast' gives them all.", "muted"))
    for i, (place, variable) in enumerate(largest):
        own, counts = series.get_group((place, variable)), (y if single else y.loc[place])[variable]
        past = comparison.results
        past = past[(past["variable"] == variable) & (single | (past["location"] == place))]
        parts += [
            f"<section><h2>{escape(': '.join(filter(None, (place, variable))))}</h2>",
            f"<h3>The next {data.steps(comparison.horizon)}, by {escape(best)}</h3>",
            _figure(forecast_figure(own, counts), f"fan-{i}"),
            f"<details{' open' * (i == 0)}><summary>The numbers</summary>",
            _table(forecast_text(own), f"forecast-{i}"),
            "</details>",
        ]
        if len(past):
            parts += [
                "<h3>Its past forecasts, over what happened</h3>",
                _figure(plot_backtest(past, counts, model=best, title=""), f"past-{i}"),
            ]
        parts.append("</section>")
    return parts


def _text(text: str, style: str) -> str:
    return f'<p class="{style}">{escape(text)}</p>'


def _table(text: pd.DataFrame, name: str) -> str:
    table = text.to_html(index=False, escape=True, border=0, table_id=name, justify="unset")
    return f'<div class="scroll">{table}</div>'


def _figure(figure: Any, name: str) -> str:
    settings = {"full_html": False, "include_plotlyjs": False, "config": FIGURE_CONFIG}
    return str(figure.to_html(div_id=name, **settings))
