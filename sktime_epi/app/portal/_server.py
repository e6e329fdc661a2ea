"""The portal's callbacks: from the controls to the parts of the page."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Callable
from dataclasses import replace
from importlib.resources import files
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, no_update
from dash.exceptions import PreventUpdate

from ...io._file_formats import MAX_BYTES
from ...plotting._traces import blank_figure
from .._dataset import Dataset
from .._options import Questions, Reporting
from .._output import as_csv, for_file
from ..overview._export import table_file
from ._datasets import Datasets, working
from ._layout import TABLE_FILES, content, page
from ._numbers import Choice, Numbers
from ._opening import as_options, open_dropped_files
from ._views import (
    comparison_view,
    forecast_view,
    indicator_view,
    no_overview,
    overview_view,
    problem,
)

_SERIES = {
    "dataset": "data",
    "place": "value",
    "variable": "value",
    "origin": "date",
    "horizon": "value",
}
_CONTROLS = {**_SERIES, "model": "value", "window": "value", "tuned": "value", "totals": "value"}
_FIGURES = {"fan": 420, "rt": 300}
_POLICY = "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'none'"


def make_app(data: Dataset, notes: list[str], questions: Questions, reading: Reporting) -> Dash:
    """The app, which serves its scripts and styles itself."""
    first, assets = Numbers(data, questions, notes), str(files("sktime_epi.app") / "assets")
    app = Dash(__name__, title="sktime_epi", update_title="Working...", assets_folder=assets)
    app.index_string = app.index_string.replace("<html>", '<html lang="en">')
    # Another file may be laid out alike, but is not called the same.
    app.layout = page(content(first, ""), as_options(replace(reading, title=None)))
    app.server.after_request(_local_only)
    app.server.config["MAX_CONTENT_LENGTH"] = 2 * MAX_BYTES
    datasets = Datasets(first)
    forecast = ["notes", "heading", "fan", "nrmse", "forecast", "tuning"]
    _section(app, datasets, forecast_view, _CONTROLS, forecast)
    _section(app, datasets, indicator_view, _SERIES, ["alarms", "rt-now", "rt"])
    _overview(app, datasets)
    open_dropped_files(app, datasets, questions)
    _buttons(app, datasets)
    return app


def _overview(app: Dash, datasets: Datasets) -> None:
    @app.callback(
        Output("situation", "data"),
        Output("place", "value"),
        Output("variable", "value"),
        Input("dataset", "data"),
        Input("origin", "date"),
        State("place", "value"),
    )
    def show(dataset: str, origin: str, place: int | None) -> tuple[Any, ...]:
        """Until a place is chosen, it is the table's first."""
        try:
            with working():
                view = overview_view(datasets[dataset], datasets[dataset].position(origin))
            first = divmod(view["numbers"]["rows"][0]["series"], view["variables"])
        except ValueError as error:
            view, first = no_overview(error), (0, 0)
        return view, *(first if place is None else (no_update, no_update))

    @app.callback(
        Output("table-file", "data"),
        *(Input(ending, "n_clicks") for ending in TABLE_FILES),
        State("dataset", "data"),
        State("origin", "date"),
        prevent_initial_call=True,
    )
    def download(*given: Any) -> Any:
        *clicks, dataset, date = given
        if not any(clicks):
            return no_update
        try:
            with working():
                numbers, ending = datasets[dataset], f".{ctx.triggered_id}"
                origin = numbers.position(date)
                file = table_file(numbers.overview(origin), ending)
        except ValueError:
            return no_update  # the page already shows why
        name = f"situation-{numbers.dates[origin].date()}{ending}"
        return {"content": b64encode(file).decode(), "filename": name, "base64": True}

    app.clientside_callback(  # type: ignore[no-untyped-call]
        ClientsideFunction("epi", "overview"),
        Input("situation", "data"),
        Input("place", "value"),
        Input("variable", "value"),
    )


def _buttons(app: Dash, datasets: Datasets) -> None:
    @app.callback(
        Output("window", "disabled"),
        Output("tuned", "options"),
        Input("model", "value"),
        Input("tuned", "value"),
    )
    def enable(model: str, tuned: list[str]) -> tuple[bool, Any]:
        fixed = not datasets[""].takes_window(model)
        label = "Tunes itself" if fixed else "Tune automatically"
        return fixed or bool(tuned), [{"label": label, "value": "on", "disabled": fixed}]

    @app.callback(
        Output("origin", "date"),
        *(Input(name, "n_clicks") for name in ("earlier", "later", "latest")),
        State("dataset", "data"),
        State("origin", "date"),
        prevent_initial_call=True,
    )
    def move(*given: Any) -> str:
        numbers = datasets[given[-2]]
        week, last = numbers.step.rows(7), len(numbers.dates) - 1
        if not any(given[:3]):
            raise PreventUpdate  # the buttons came with a new file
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
        if ctx.triggered_id != "compare" or not clicks:
            return []  # it was of another series, date or horizon
        try:
            with working():
                numbers = datasets[controls["dataset"]]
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
        if not clicks:
            return no_update
        try:
            with working():
                numbers = datasets[controls["dataset"]]
                choice = _choice(numbers, controls)
                rows = numbers.forecast(choice).rows.drop(columns=["observed", "error"])
        except ValueError:
            return no_update  # the page already shows why
        name = f"forecast-{choice.model}-{numbers.dates[choice.origin].date()}.csv"
        return {"content": as_csv(for_file(rows)), "filename": name, "type": "text/csv"}


def _section(
    app: Dash,
    datasets: Datasets,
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
            with working():
                numbers = datasets[given["dataset"]]
                return view(numbers, _choice(numbers, given))
        except ValueError as error:
            hidden = {"xaxis_visible": False, "yaxis_visible": False}
            empty = {n: blank_figure(None, _FIGURES[n], **hidden) for n in parts if n in _FIGURES}
            return dict.fromkeys(parts, "") | empty | {parts[0]: problem(error)}


def _choice(numbers: Numbers, given: dict[str, Any]) -> Choice:
    if given["place"] is None:
        raise PreventUpdate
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
        totals=bool(given.get("totals")),
    )


def _local_only(response: Any) -> Any:
    response.headers["Content-Security-Policy"] = _POLICY
    return response
