"""The portal's callbacks: from the controls to the parts of the page."""

from __future__ import annotations

from collections.abc import Callable
from importlib.resources import files
from threading import Lock
from typing import Any

from dash import Dash, Input, Output, State, ctx, no_update

from ...plotting._traces import blank_figure
from .._dataset import Dataset
from .._output import as_csv, for_file
from ._layout import page
from ._numbers import Choice, Numbers
from ._views import comparison_view, forecast_view, indicator_view, problem

_SERIES = {"place": "value", "variable": "value", "origin": "date", "horizon": "value"}
_CONTROLS = {**_SERIES, "model": "value", "window": "value", "tuned": "value"}
_FIGURES = {"fan": 420, "rt": 300}
_POLICY = "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'none'"
# Warnings are gathered through state that all threads share.
_ONE_AT_A_TIME = Lock()


def make_app(data: Dataset, notes: list[str]) -> Dash:
    """The app, which serves its scripts and styles itself."""
    numbers, assets = Numbers(data), str(files("sktime_epi.app") / "assets")
    app = Dash(__name__, title="sktime_epi", update_title="Working...", assets_folder=assets)
    app.layout = page(numbers, notes)
    app.server.after_request(_local_only)
    forecast = ["notes", "heading", "fan", "nrmse", "forecast", "tuning"]
    _section(app, numbers, forecast_view, _CONTROLS, forecast)
    _section(app, numbers, indicator_view, _SERIES, ["alarms", "rt-now", "rt"])

    @app.callback(
        Output("window", "disabled"),
        Output("tuned", "options"),
        Input("model", "value"),
        Input("tuned", "value"),
    )
    def enable(model: str, tuned: list[str]) -> tuple[bool, Any]:
        fixed = not numbers.takes_window(model)
        label = "Tunes itself" if fixed else "Tune automatically"
        return fixed or bool(tuned), [{"label": label, "value": "on", "disabled": fixed}]

    @app.callback(
        Output("origin", "date"),
        *(Input(name, "n_clicks") for name in ("earlier", "later", "latest")),
        State("origin", "date"),
        prevent_initial_call=True,
    )
    def move(*given: Any) -> str:
        week, last = numbers.step.rows(7), len(numbers.dates) - 1
        by = {"earlier": -week, "later": week, "latest": last}[str(ctx.triggered_id)]
        return str(numbers.dates[min(max(numbers.position(given[-1]) + by, 0), last)].date())

    @app.callback(
        Output("comparison", "children"),
        inputs={
            "clicks": Input("compare", "n_clicks"),
            "models": State("models", "value"),
            **{name: Input(name, part) for name, part in _SERIES.items()},
        },
        running=[(Output("compare", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def compare(clicks: int, models: list[str] | None, **controls: Any) -> Any:
        if ctx.triggered_id != "compare":
            return []  # it was of another series, date or horizon
        try:
            with _ONE_AT_A_TIME:
                return comparison_view(numbers.comparison(_choice(numbers, controls), models or []))
        except ValueError as error:
            return problem(error)

    @app.callback(
        Output("download", "data"),
        inputs={
            "clicks": Input("save", "n_clicks"),
            **{name: State(name, part) for name, part in _CONTROLS.items()},
        },
        prevent_initial_call=True,
    )
    def download(clicks: int, **controls: Any) -> Any:
        try:
            with _ONE_AT_A_TIME:
                choice = _choice(numbers, controls)
                rows = numbers.forecast(choice).rows.drop(columns=["observed", "error"])
        except ValueError:
            return no_update  # the page already shows why
        name = f"forecast-{choice.model}-{numbers.dates[choice.origin].date()}.csv"
        return {"content": as_csv(for_file(rows)), "filename": name, "type": "text/csv"}

    return app


def _section(
    app: Dash,
    numbers: Numbers,
    view: Callable[[Numbers, Choice], dict[str, Any]],
    controls: dict[str, str],
    parts: list[str],
) -> None:
    """Keep some parts up to date. An error goes in the first, and empties the others."""

    @app.callback(
        output={name: Output(name, "figure" if name in _FIGURES else "children") for name in parts},
        inputs={name: Input(name, part) for name, part in controls.items()},
    )
    def show(**given: Any) -> dict[str, Any]:
        try:
            with _ONE_AT_A_TIME:
                return view(numbers, _choice(numbers, given))
        except ValueError as error:
            hidden = {"xaxis_visible": False, "yaxis_visible": False}
            empty = {n: blank_figure(None, _FIGURES[n], **hidden) for n in parts if n in _FIGURES}
            return dict.fromkeys(parts, "") | empty | {parts[0]: problem(error)}


def _choice(numbers: Numbers, given: dict[str, Any]) -> Choice:
    tuned = bool(given.get("tuned"))
    for name in ("horizon", "window"):
        if given.get(name) not in (None, "") and (given[name] < 1 or given[name] % 1):
            raise ValueError(f"Set the {name} to a whole number of at least 1.")
    return Choice(
        place=given["place"],
        variable=given["variable"],
        origin=numbers.position(given["origin"]),
        horizon=int(given["horizon"] or numbers.data.horizon(None)),
        model=given.get("model", "baseline"),
        window=int(given["window"]) if given.get("window") and not tuned else None,
        tuned=tuned,
    )


def _local_only(response: Any) -> Any:
    response.headers["Content-Security-Policy"] = _POLICY
    return response
