"""The portal's page: its controls, and the parts that show its numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from dash import dcc, html

from ..._params import HUB_QUANTILES
from ...engine.panel._calendar import describe
from ...io._file_formats import MAX_BYTES
from ...plotting import plot_forecast, plot_leaderboard
from ...plotting._traces import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    band,
    blank_figure,
    line,
    nowcast_chart,
)
from .._options import FORECASTERS
from .._output import LEGEND, forecast_text, leaderboard_text
from .._ranking import Comparison
from ..pages._charts import FIGURE_CONFIG, weekly_means
from ..pages._overview import Terms
from ..pages._render import overview_html, overview_numbers, render
from ._numbers import Choice, Numbers

#: The heights of those that callbacks fill, by id.
FIGURES = {"fan": 420, "rt": 300}
TABLE_FILES = {"xlsx": "a workbook", "csv": "CSV"}
_COMPARED = ["auto-epi", "moving-trend", "local-median", "holt-winters", "age-of-infection"]

_RECENT_ALARMS = 6
_SHARE_AXES: dict[Any, Any] = {"share": {"tickformat": "~%"}, "percent": {"ticksuffix": "%"}}
_MARKS = {"growth": ("triangle-up", ORANGE), "decline": ("triangle-down", GREEN)}


def page(content: Any, options: str) -> Any:
    """One data set's content, and the means to open another."""
    limit: Any = {"data-limit": MAX_BYTES}
    hint = "Such as --location region --cumulative"
    opening = [
        html.H2("Open another file"),
        dcc.Upload(
            html.Button("Drop a file on the page, or choose one", className="action"), id="upload"
        ),
        _field(
            "Options for reading it",
            dcc.Input(options, id="options", placeholder=hint, debounce=True),
        ),
    ]
    parts = [
        html.Div(id="refusal", role="alert"),
        html.Div(content, id="content"),
        html.Section(opening, id="opening", **limit),
    ]
    return html.Main(parts, className="page wide")


def content(numbers: Numbers, key: str) -> list[Any]:
    """The overview; then the forecast, the indicators and the comparison, beside the controls."""
    forecast = [
        html.H2("Forecast", id="heading"),
        html.Div(id="notes", role="status"),
        _graph("fan", empty_figure("fan")),
        html.P(id="nrmse", className="lead"),
        html.Div(id="forecast", className="scroll"),
        html.Button(
            "Download the forecast", id="save", className="action", style={"marginTop": 12}
        ),
        dcc.Download(id="download"),
    ]
    indicators = [
        html.H2("Reproduction number and alarms"),
        html.P(id="rt-now", className="lead"),
        html.Div(_graph("rt", empty_figure("rt")), hidden=numbers.why_no_r is not None),
        html.Div(id="alarms", className="scroll"),
    ]
    comparison = [
        html.H2("Compare models"),
        html.P("On this series alone, with default settings, up to the date.", className="muted"),
        _field("Models", dcc.Dropdown(list(FORECASTERS), _COMPARED, id="models", multi=True)),
        html.Button("Compare", id="compare", className="action", style={"margin": "10px 0"}),
        html.Div(id="comparison"),
    ]
    first, *rest = (html.Section(part) for part in (forecast, indicators, comparison))
    tables = [
        html.Button(f"Download the table as {name}", id=ending, className="action")
        for ending, name in TABLE_FILES.items()
    ]
    return [
        dcc.Store(id="dataset", data=key),
        dcc.Store(id="situation"),
        html.Div(id="overview"),
        html.Div([*tables, dcc.Download(id="table-file")], className="downloads"),
        html.Div([first, _controls(numbers), *rest], className="portal"),
    ]


def empty_figure(name: str) -> Any:
    """What stands in a figure's place until, or unless, it has numbers."""
    return blank_figure(None, FIGURES[name], xaxis_visible=False, yaxis_visible=False)


def _graph(name: str, figure: Any) -> Any:
    """A figure that keeps its height at any width."""
    config: Any = FIGURE_CONFIG
    return dcc.Graph(id=name, figure=figure, config=config, style={"height": figure.layout.height})


def _controls(numbers: Numbers) -> Any:
    data, first, last = numbers.data, numbers.dates[0].date(), numbers.dates[-1].date()
    unit, columns = data.steps(2).removeprefix("2 "), list(data.panel.columns)
    date = dcc.DatePickerSingle(
        id="origin",
        date=last.isoformat(),
        min_date_allowed=first.isoformat(),
        max_date_allowed=last.isoformat(),
        display_format="YYYY-MM-DD",
        first_day_of_week=1,
    )
    moves = {"earlier": "Earlier", "later": "Later", "latest": "Latest"}
    buttons = [html.Button(text, id=name, className="action") for name, text in moves.items()]
    totals = dcc.Checklist(["Show running totals"], [], id="totals")
    return html.Section(
        [
            # The overview chooses the first.
            _choice("Place", "place", [data.name(place) for place in data.places], None),
            _choice("Counts", "variable", columns, 0),
            _field(
                "Model", dcc.Dropdown(list(FORECASTERS), "auto-epi", id="model", clearable=False)
            ),
            _field("Forecast from", date, html.Div(buttons, className="row")),
            _count(f"Window, {unit}", "window", None),
            _count(f"Horizon, {unit}", "horizon", data.horizon(None)),
            html.Div(totals, hidden=not data.cumulative),
            html.Div(
                [
                    dcc.Checklist(["Tune automatically"], [], id="tuned"),
                    html.P(id="tuning", className="muted small"),
                ]
            ),
        ],
        className="controls",
    )


def _field(label: str, control: Any, *more: Any, style: str = "", hidden: bool = False) -> Any:
    parts = [html.Label(label, htmlFor=control.id), control, *more]
    return html.Div(parts, className=f"field {style}", hidden=hidden)


def _choice(label: str, name: str, options: list[str], chosen: int | None) -> Any:
    listed: Any = [{"label": text, "value": i} for i, text in enumerate(options)]
    control = dcc.Dropdown(listed, chosen, id=name, clearable=False)
    return _field(label, control, hidden=len(options) == 1)


def _count(label: str, name: str, value: int | None) -> Any:
    hint = "auto" if value is None else None
    control = dcc.Input(value, id=name, type="number", placeholder=hint, debounce=0.3)
    return _field(label, control, style="half")


def problem(error: Exception | str) -> Any:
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
    return {"html": render("no_overview.html", reason=str(error)), "numbers": None}


def forecast_view(numbers: Numbers, choice: Choice) -> dict[str, Any]:
    """The outputs of the forecast's section, by the id of the part that shows each."""
    forecast, counts = numbers.forecast(choice), numbers.counts(choice)
    rows, known = forecast.rows, forecast.rows["observed"].count()
    place = numbers.data.name(numbers.data.places[choice.place])
    name = ": ".join(filter(None, (place, str(counts.name))))
    calendar = numbers.data.panel.calendar
    reach, origin = (
        numbers.data.steps(choice.horizon),
        calendar.describe(numbers.dates[choice.origin]),
    )
    score = "Choose an earlier date to see how the forecast would have done."
    if known:
        inside = rows["observed"].between(rows[0.025], rows[0.975]).sum()
        score = f"{inside} of {known} actual values fell in the 95% interval."
    if np.isfinite(forecast.nrmse):
        score = f"NRMSE {forecast.nrmse:.3f}. {score}"
    shown = calendar.with_period_names(rows if known else rows.drop(columns="observed"))
    terms = Terms.of(numbers.data, counts.name)
    return {
        "heading": f"{name}, {reach} from {origin} by {choice.model}",
        "notes": [html.P(note, className="note") for note in forecast.notes],
        "fan": _forecast_figure(numbers, choice, rows, counts),
        "nrmse": score,
        "forecast": _table(forecast_text(shown, terms.scale, terms.sign)),
        "tuning": forecast.tuning,
    }


def _forecast_figure(numbers: Numbers, choice: Choice, rows: pd.DataFrame, y: pd.Series) -> Any:
    quantiles = rows.set_index("date")[HUB_QUANTILES].copy()
    quantiles[0.5] = rows["predicted"].to_numpy()
    history = _history(choice)
    figure = plot_forecast(pd.concat({"": quantiles}, axis=1), y, title="", history=history)
    figure.update_yaxes(_SHARE_AXES.get(numbers.data.kind, {}))
    if choice.totals:
        return figure
    if (latest := numbers.nowcast(choice)) is not None:
        latest = latest.tail(history)
        figure.add_traces(nowcast_chart(latest, latest["predicted"], mode="lines"))
    elif numbers.step.rows(7) > 1:
        means = pd.Series(weekly_means(numbers.prepared(choice))[0], y.index[: choice.origin + 1])
        figure.update_traces({"line_color": GREY, "marker_color": GREY}, {"name": "Observed"})
        figure.add_trace(line(means.tail(history), "Weekly mean", INK, mode="lines"))
    return figure


def indicator_view(numbers: Numbers, choice: Choice) -> dict[str, Any]:
    """The reproduction number where there is one, and the latest alarms."""
    parts = {"rt-now": numbers.why_no_r, "rt": empty_figure("rt"), "alarms": []}
    if numbers.data.measured:
        return parts
    alarms = numbers.alarms(choice)
    alarms = alarms[alarms["date"] >= numbers.dates[max(choice.origin + 1 - _history(choice), 0)]]
    if numbers.why_no_r is None:
        rt = numbers.reproduction(choice).tail(_history(choice))
        parts |= {"rt-now": _latest_r(rt.dropna()), "rt": _r_figure(rt, alarms)}
    return parts | {"alarms": _alarm_list(alarms)}


def _latest_r(known: pd.DataFrame) -> str:
    if known.empty:
        return "There are too few counts for a reproduction number."
    mean, low, high = known.iloc[-1]
    return f"R = {mean:.2f} ({low:.2f} to {high:.2f}) on {describe(known.index[-1])}."


def _r_figure(rt: pd.DataFrame, alarms: pd.DataFrame) -> Any:
    figure, known = blank_figure(None, FIGURES["rt"]), rt.dropna()
    figure.update_yaxes(hoverformat=".2f", rangemode="normal")
    if known["r_upper"].max() > 4:
        figure.update_yaxes(range=[0, max(4, known["r"].iloc[-1] * 1.1)])
    figure.add_shape(type="line", x0=0, x1=1, xref="paper", y0=1, y1=1, line_color=GREY)
    figure.add_traces(band(known["r_lower"], known["r_upper"], "95% interval", BLUE, 0.2))
    figure.add_trace(line(rt["r"], "Reproduction number", BLUE, mode="lines"))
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
    listed = _table(text) if len(text) else html.P("There is no alarm on these dates.")
    return [listed, html.P(basis, className="muted small")]


def comparison_view(comparison: Comparison) -> list[Any]:
    """The verdict, the figure and the table."""
    return [
        html.P(
            f"{comparison.verdict} {comparison.choice} {comparison.caveat}".strip(),
            className="lead",
        ),
        html.P(f"{comparison.data.span}: {comparison.scope}, best first.", className="muted"),
        _graph("skill", plot_leaderboard(comparison.board)),
        html.Div(_table(leaderboard_text(comparison.board)), id="leaderboard", className="scroll"),
        html.P(LEGEND, className="muted small"),
    ]


def _table(text: pd.DataFrame) -> Any:
    """A table of text."""
    rows = [html.Tr([html.Td(cell) for cell in row]) for row in text.itertuples(index=False)]
    return html.Table([html.Thead(html.Tr([html.Th(name) for name in text])), html.Tbody(rows)])


def _history(choice: Choice) -> int:
    return max(52, 4 * choice.horizon)
