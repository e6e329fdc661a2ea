"""The portal's page before any number is on it."""

from __future__ import annotations

from typing import Any

from dash import dcc, html

from ...io._file_formats import MAX_BYTES
from ...plotting._traces import blank_figure
from .._figures import FIGURE_CONFIG
from .._registry import FORECASTERS
from ._numbers import Numbers

TABLE_FILES = {"xlsx": "a workbook", "csv": "CSV"}
_COMPARED = ["auto-epi", "moving-trend", "local-median", "holt-winters", "age-of-infection"]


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
    data = numbers.data
    why_no_r = numbers.questions.why_no_r(data.measured, numbers.step.days)
    forecast = [
        html.H2("Forecast", id="heading"),
        html.Div(id="notes", role="status"),
        graph("fan", blank_figure(None)),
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
        html.Div(graph("rt", blank_figure(None, 300)), hidden=why_no_r is not None),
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


def graph(name: str, figure: Any) -> Any:
    """A figure that keeps its height at any width."""
    config: Any = FIGURE_CONFIG
    return dcc.Graph(id=name, figure=figure, config=config, style={"height": figure.layout.height})


def _controls(numbers: Numbers) -> Any:
    data, first, last = numbers.data, numbers.dates[0].date(), numbers.dates[-1].date()
    unit, columns = data.steps(2)[2:], list(data.panel.columns)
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
            html.Div(totals, hidden=not data.facts.get("cumulative")),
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
