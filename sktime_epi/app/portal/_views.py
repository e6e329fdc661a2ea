"""The portal's numbers as parts of its page."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from dash import html

from ...data._calendar import describe
from ...plotting import plot_leaderboard
from ...plotting._traces import COLOURS, GREY, band, blank_figure, line
from .._ranking import Comparison
from .._text_tables import LEGEND, forecast_text, leaderboard_text
from ..report._page import forecast_figure
from ._layout import graph
from ._numbers import Choice, Numbers

_RECENT_ALARMS = 6
_MARKS = {"growth": ("triangle-up", COLOURS[1]), "decline": ("triangle-down", COLOURS[2])}


def problem(error: Exception) -> Any:
    """An error in the terms of the page's controls."""
    text = str(error).replace("window_length", "the window").replace("fh", "the horizon")
    text = text.replace(", give more data or origins, or set holdout=0", ", or choose a later date")
    return html.P(text.replace("cumulative=True", "--cumulative"), className="error")


def forecast_view(numbers: Numbers, choice: Choice) -> dict[str, Any]:
    """The outputs of the forecast's section, by the id of the part that shows each."""
    forecast, counts = numbers.forecast(choice), numbers.counts(choice)
    rows, known = forecast.rows, forecast.rows["observed"].count()
    name = ": ".join(filter(None, (numbers.data.places[choice.place], str(counts.name))))
    reach, origin = numbers.data.steps(choice.horizon), describe(numbers.dates[choice.origin])
    score = "Choose an earlier date to see how the forecast would have done."
    if known:
        inside = rows["observed"].between(rows[0.025], rows[0.975]).sum()
        score = f"{inside} of {known} actual counts fell in the 95% interval."
    if np.isfinite(forecast.nrmse):
        score = f"NRMSE {forecast.nrmse:.3f}. {score}"
    return {
        "heading": f"{name}, {reach} from {origin} by {choice.model}",
        # What follows the first sentence of these is advice on arguments that the page lacks.
        "notes": [html.P(n.partition(" Pass --set")[0], className="note") for n in forecast.notes],
        "fan": forecast_figure(rows, counts, history=_history(choice)),
        "nrmse": score,
        "forecast": table(forecast_text(rows if known else rows.drop(columns="observed"))),
        "tuning": forecast.tuning,
    }


def indicator_view(numbers: Numbers, choice: Choice) -> dict[str, Any]:
    """The reproduction number with the alarms marked on it, and the latest alarms."""
    rt, alarms = numbers.reproduction(choice).tail(_history(choice)), numbers.alarms(choice)
    figure, known = blank_figure(None, 300), rt.dropna()
    figure.update_yaxes(hoverformat=".2f", rangemode="normal")
    if known["q0.975"].max() > 4:
        figure.update_yaxes(range=[0, max(4, known["mean"].iloc[-1] * 1.1)])
    figure.add_shape(type="line", x0=0, x1=1, xref="paper", y0=1, y1=1, line_color=GREY)
    figure.add_traces(band(known["q0.025"], known["q0.975"], "95% interval", COLOURS[0], 0.2))
    figure.add_trace(line(rt["mean"], "Reproduction number", COLOURS[0], mode="lines"))
    for kind, dates in alarms[alarms["date"] >= rt.index[0]].groupby("kind")["date"]:
        marker = {"symbol": _MARKS[kind][0], "color": _MARKS[kind][1], "size": 12}
        at = rt["mean"].reindex(dates.unique()).fillna(1.0)
        figure.add_trace(line(at, f"{kind.title()} alarm", GREY, mode="markers", marker=marker))
    now = "There are too few counts for a reproduction number."
    if len(known):
        mean, low, high = known.iloc[-1][["mean", "q0.025", "q0.975"]]
        now = f"R = {mean:.2f} ({low:.2f} to {high:.2f}) on {describe(known.index[-1])}."
    latest = alarms.tail(_RECENT_ALARMS)[::-1]
    text = latest.assign(date=latest["date"].map(describe)).set_axis(
        ["Latest alarms", "Detector", "Signal"], axis=1
    )
    basis = (
        "R assumes that a case infects evenly over 10 days, and that reporting is steady. "
        "The sequential test compares the latest weeks with the level of the weeks before, so its "
        "alarms go on while counts stay above that level, even after a peak."
    )
    listed = table(text) if len(text) else html.P("Neither detector has raised an alarm.")
    return {"rt-now": now, "rt": figure, "alarms": [listed, html.P(basis, className="muted small")]}


def comparison_view(comparison: Comparison) -> list[Any]:
    """The verdict, the figure and the table."""
    return [
        html.P(comparison.verdict, className="lead"),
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
