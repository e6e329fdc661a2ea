"""The portal's numbers as parts of its page."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from dash import html

from ...engine._kinds import TOPS
from ...engine.panel._calendar import describe
from ...plotting import plot_forecast, plot_leaderboard
from ...plotting._traces import COLOURS, GREY, INK, band, blank_figure, line
from .._figures import weekly_means
from .._ranking import Comparison
from .._text_tables import LEGEND, forecast_text, leaderboard_text
from ..overview._page import overview_html, overview_numbers, paragraphs
from ._layout import graph
from ._numbers import Choice, Numbers

_RECENT_ALARMS = 6
_NO_AXES = {"xaxis_visible": False, "yaxis_visible": False}
_SHARE_AXES: dict[Any, Any] = {"share": {"tickformat": "~%"}, "percent": {"ticksuffix": "%"}}
_MARKS = {"growth": ("triangle-up", COLOURS[1]), "decline": ("triangle-down", COLOURS[2])}


def problem(error: Exception) -> Any:
    """An error as the page shows it."""
    return html.P(str(error), className="error")


def overview_view(numbers: Numbers, origin: int) -> dict[str, Any]:
    """The report's own overview, for ``portal.js``."""
    overview = numbers.overview(origin)
    return {
        "html": overview_html(overview, numbers.notes),
        "numbers": overview_numbers(overview),
        "variables": len(numbers.data.panel.columns),
    }


def no_overview(error: Exception) -> dict[str, Any]:
    """The same where there is none."""
    return {"html": f"<h1>No overview</h1>{paragraphs([str(error)], 'error')}", "numbers": None}


def forecast_view(numbers: Numbers, choice: Choice) -> dict[str, Any]:
    """The outputs of the forecast's section, by the id of the part that shows each."""
    forecast, counts = numbers.forecast(choice), numbers.counts(choice)
    rows, known = forecast.rows, forecast.rows["observed"].count()
    place = numbers.data.name(numbers.data.places[choice.place])
    name = ": ".join(filter(None, (place, str(counts.name))))
    reach, origin = numbers.data.steps(choice.horizon), describe(numbers.dates[choice.origin])
    score = "Choose an earlier date to see how the forecast would have done."
    if known:
        inside = rows["observed"].between(rows[0.025], rows[0.975]).sum()
        score = f"{inside} of {known} actual values fell in the 95% interval."
    if np.isfinite(forecast.nrmse):
        score = f"NRMSE {forecast.nrmse:.3f}. {score}"
    shown, whole = rows if known else rows.drop(columns="observed"), TOPS.get(numbers.data.kind)
    return {
        "heading": f"{name}, {reach} from {origin} by {choice.model}",
        "notes": [html.P(note, className="note") for note in forecast.notes],
        "fan": _forecast_figure(numbers, choice, rows, counts),
        "nrmse": score,
        "forecast": table(forecast_text(shown, whole)),
        "tuning": forecast.tuning,
    }


def _forecast_figure(numbers: Numbers, choice: Choice, rows: pd.DataFrame, y: pd.Series) -> Any:
    quantiles = rows.set_index("date")[[label for label in rows if isinstance(label, float)]].copy()
    quantiles[0.5] = rows["predicted"].to_numpy()
    history = _history(choice)
    figure = plot_forecast(pd.concat({"": quantiles}, axis=1), y, title="", history=history)
    figure.update_yaxes(_SHARE_AXES.get(numbers.data.kind, {}))
    if choice.totals:
        return figure
    if (latest := numbers.nowcast(choice)) is not None:
        latest = latest.tail(history)
        figure.add_traces(band(latest[0.05], latest[0.95], "", COLOURS[1], 0.2, showlegend=False))
        figure.add_trace(line(latest["predicted"], "Nowcast", COLOURS[1], mode="lines"))
    elif numbers.step.rows(7) > 1:
        means = pd.Series(weekly_means(numbers.prepared(choice))[0], y.index[: choice.origin + 1])
        figure.update_traces({"line_color": GREY, "marker_color": GREY}, {"name": "Observed"})
        figure.add_trace(line(means.tail(history), "Weekly mean", INK, mode="lines"))
    return figure


def indicator_view(numbers: Numbers, choice: Choice) -> dict[str, Any]:
    """The reproduction number where there is one, and the latest alarms."""
    data = numbers.data
    why_no_r = numbers.questions.why_no_r(data.measured, numbers.step.days)
    parts = {"rt-now": why_no_r, "rt": blank_figure(None, 10).update_layout(_NO_AXES), "alarms": []}
    if data.measured:
        return parts
    alarms = numbers.alarms(choice)
    alarms = alarms[alarms["date"] >= numbers.dates[max(choice.origin + 1 - _history(choice), 0)]]
    if why_no_r is None:
        rt = numbers.reproduction(choice).tail(_history(choice))
        parts |= {"rt-now": _latest_r(rt.dropna()), "rt": _r_figure(rt, alarms)}
    return parts | {"alarms": _alarm_list(alarms)}


def _latest_r(known: pd.DataFrame) -> str:
    if known.empty:
        return "There are too few counts for a reproduction number."
    mean, low, high = known.iloc[-1]
    return f"R = {mean:.2f} ({low:.2f} to {high:.2f}) on {describe(known.index[-1])}."


def _r_figure(rt: pd.DataFrame, alarms: pd.DataFrame) -> Any:
    figure, known = blank_figure(None, 300), rt.dropna()
    figure.update_yaxes(hoverformat=".2f", rangemode="normal")
    if known["r_upper"].max() > 4:
        figure.update_yaxes(range=[0, max(4, known["r"].iloc[-1] * 1.1)])
    figure.add_shape(type="line", x0=0, x1=1, xref="paper", y0=1, y1=1, line_color=GREY)
    figure.add_traces(band(known["r_lower"], known["r_upper"], "95% interval", COLOURS[0], 0.2))
    figure.add_trace(line(rt["r"], "Reproduction number", COLOURS[0], mode="lines"))
    for kind, dates in alarms.groupby("kind")["date"]:
        marker = {"symbol": _MARKS[kind][0], "color": _MARKS[kind][1], "size": 12}
        at = rt["r"].reindex(dates.unique()).fillna(1.0)
        figure.add_trace(line(at, f"{kind.title()} alarm", GREY, mode="markers", marker=marker))
    return figure


def _alarm_list(alarms: pd.DataFrame) -> list[Any]:
    latest = alarms.tail(_RECENT_ALARMS)[::-1]
    text = latest.assign(date=latest["date"].map(describe)).set_axis(
        ["Latest alarms", "Detector", "Signal"], axis=1
    )
    basis = (
        "Weekly growth raises an alarm when a week's sum has come to differ from the last by a "
        "quarter, and again only after a turn. The sequential test compares the latest weeks with "
        "the level of those before, while weekly sums rise."
    )
    listed = table(text) if len(text) else html.P("There is no alarm on these dates.")
    return [listed, html.P(basis, className="muted small")]


def comparison_view(comparison: Comparison) -> list[Any]:
    """The verdict, the figure and the table."""
    return [
        html.P(f"{comparison.verdict} {comparison.choice}", className="lead"),
        html.P(f"{comparison.data.span}: {comparison.heading}.", className="muted"),
        graph("skill", plot_leaderboard(comparison.board)),
        html.Div(table(leaderboard_text(comparison.board)), id="leaderboard", className="scroll"),
        html.P(LEGEND, className="muted small"),
    ]


def table(text: pd.DataFrame) -> Any:
    """A table of text."""
    rows = [html.Tr([html.Td(cell) for cell in row]) for row in text.itertuples(index=False)]
    return html.Table([html.Thead(html.Tr([html.Th(name) for name in text])), html.Tbody(rows)])


def _history(choice: Choice) -> int:
    return max(52, 4 * choice.horizon)
