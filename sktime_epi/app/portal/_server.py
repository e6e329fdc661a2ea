"""The portal's callbacks: from the controls, or a dropped file, to the parts of the page."""

from __future__ import annotations

import shlex
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any

import typer
from dash import ClientsideFunction, Dash, Input, Output, State, ctx, no_update
from dash.exceptions import PreventUpdate

from ..._advice import option, worded_for
from ...io._file_formats import MAX_BYTES
from ...io._request import listed
from .._dataset import Dataset
from .._messages import USER_ERRORS, catching, texts_of
from .._options import PageOptions, Questions, with_options
from .._output import as_csv, as_written, for_file
from .._population import with_people
from ..pages._render import table_file
from ._layout import (
    FIGURES,
    TABLE_FILES,
    comparison_view,
    content,
    empty_figure,
    forecast_view,
    indicator_view,
    no_overview,
    overview_view,
    page,
    problem,
)
from ._numbers import Choice, Numbers

_SERIES = {
    "dataset": "data",
    "place": "value",
    "variable": "value",
    "origin": "date",
    "horizon": "value",
}
_CONTROLS = {**_SERIES, "model": "value", "window": "value", "tuned": "value", "totals": "value"}
_POLICY = "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'none'"

# Warnings are gathered through state that all threads share.
_ONE_AT_A_TIME = Lock()
_MOST_DROPPED = 3


class Datasets:
    """The one that the portal started with, and the last few that were dropped on it."""

    def __init__(self, first: Numbers) -> None:
        self.first = first
        self._dropped: dict[str, Numbers] = {}

    def add(self, numbers: Numbers) -> str:
        """Returns its key. The first one's is empty."""
        key = token_hex()
        self._dropped = dict([*self._dropped.items(), (key, numbers)][-_MOST_DROPPED:])
        return key

    def __getitem__(self, key: str) -> Numbers:
        if key and key not in self._dropped:
            raise ValueError("The portal no longer holds this file. Drop it on the page again.")
        return self._dropped.get(key, self.first)


@contextmanager
def _working() -> Iterator[None]:
    """For any work on a data set: one piece at a time, with its messages worded for the page."""
    with _ONE_AT_A_TIME, worded_for("page"):
        yield


def make_app(data: Dataset, notes: list[str], questions: Questions, options: PageOptions) -> Dash:
    """The app, which serves its scripts and styles itself."""
    first, assets = Numbers(data, questions, notes), str(files("sktime_epi.app") / "assets")
    app = Dash(__name__, title="sktime_epi", update_title="Working...", assets_folder=assets)
    app.index_string = app.index_string.replace("<html>", '<html lang="en">')
    # Another file may be laid out alike, but is not called the same.
    app.layout = page(content(first, ""), as_options(replace(options, title=None)))
    app.server.after_request(_local_only)
    app.server.config["MAX_CONTENT_LENGTH"] = 2 * MAX_BYTES
    datasets = Datasets(first)
    forecast = ["notes", "heading", "fan", "nrmse", "forecast", "tuning"]
    _section(app, datasets, forecast_view, _CONTROLS, forecast)
    _section(app, datasets, indicator_view, _SERIES, ["alarms", "rt-now", "rt"])
    _overview(app, datasets)
    _dropped_files(app, datasets, questions)
    _buttons(app, datasets)
    _downloads(app, datasets)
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
            with _working():
                view = overview_view(datasets[dataset], datasets[dataset].position(origin))
            first = divmod(view["numbers"]["first"], view["variables"])
        except ValueError as error:
            view, first = no_overview(error), (0, 0)
        if place is not None:
            return view, no_update, no_update
        return view, *first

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
        fixed = not datasets.first.takes_window(model)
        label = "Tunes itself" if fixed else "Tune automatically"
        return fixed or bool(tuned), [{"label": label, "value": "on", "disabled": fixed}]

    @app.callback(
        Output("origin", "date"),
        inputs={
            "clicks": [Input(name, "n_clicks") for name in ("earlier", "later", "latest")],
            "dataset": State("dataset", "data"),
            "date": State("origin", "date"),
        },
        prevent_initial_call=True,
    )
    def move(clicks: list[int], dataset: str, date: str) -> str:
        if not any(clicks):
            raise PreventUpdate  # the buttons came with a new file
        numbers = datasets[dataset]
        week, last = numbers.step.rows(7), len(numbers.dates) - 1
        now = numbers.position(date)
        moves = {"earlier": max(now - week, 0), "later": min(now + week, last), "latest": last}
        return str(numbers.dates[moves[str(ctx.triggered_id)]].date())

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
            with _working():
                numbers = datasets[controls["dataset"]]
                return comparison_view(numbers.comparison(_choice(numbers, controls), models or []))
        except ValueError as error:
            return problem(error)


def _downloads(app: Dash, datasets: Datasets) -> None:
    """Where there is nothing to download, the page already shows why."""

    @app.callback(
        Output("table-file", "data"),
        inputs={
            "clicks": [Input(ending, "n_clicks") for ending in TABLE_FILES],
            "dataset": State("dataset", "data"),
            "date": State("origin", "date"),
        },
        prevent_initial_call=True,
    )
    def table(clicks: list[int], dataset: str, date: str) -> Any:
        if any(clicks):
            with suppress(ValueError), _working():
                numbers, ending = datasets[dataset], f".{ctx.triggered_id}"
                origin = numbers.position(date)
                file = table_file(numbers.overview(origin), ending)
                name = f"situation-{numbers.dates[origin].date()}{ending}"
                return {"content": b64encode(file).decode(), "filename": name, "base64": True}
        return no_update

    @app.callback(
        Output("download", "data"),
        inputs={
            "clicks": Input("save", "n_clicks"),
            **{name: State(name, part) for name, part in _CONTROLS.items()},
        },
        prevent_initial_call=True,
    )
    def forecast(clicks: int, **controls: Any) -> Any:
        if clicks:
            with suppress(ValueError), _working():
                numbers = datasets[controls["dataset"]]
                choice = _choice(numbers, controls)
                rows = numbers.forecast(choice).rows.drop(columns=["observed", "error"])
                name = f"forecast-{choice.model}-{numbers.dates[choice.origin].date()}.csv"
                text = as_csv(as_written(for_file(rows), numbers.data.panel))
                return {"content": text, "filename": name, "type": "text/csv"}
        return no_update


def _section(
    app: Dash,
    datasets: Datasets,
    view: Callable[[Numbers, Choice], dict[str, Any]],
    controls: dict[str, str],
    parts: list[str],
) -> None:
    """Keep some parts up to date. An error goes in the first, and empties the others."""

    @app.callback(
        output={name: Output(name, "figure" if name in FIGURES else "children") for name in parts},
        inputs={name: Input(name, part) for name, part in controls.items()},
    )
    def show(**given: Any) -> dict[str, Any]:
        try:
            with _working():
                numbers = datasets[given["dataset"]]
                return view(numbers, _choice(numbers, given))
        except ValueError as error:
            empty = {name: empty_figure(name) if name in FIGURES else "" for name in parts}
            return empty | {parts[0]: problem(error)}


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


def _dropped_files(app: Dash, datasets: Datasets, questions: Questions) -> None:
    """A file that cannot be read leaves the page as it was, under the reader's error."""

    @app.callback(
        Output("content", "children"),
        Output("refusal", "children"),
        Input("upload", "contents"),
        Input("options", "value"),
        State("upload", "filename"),
        prevent_initial_call=True,
    )
    def open_file(contents: str | None, options: str | None, name: str) -> tuple[Any, Any]:
        if not contents:
            return no_update, no_update
        try:
            with _working(), catching() as warned:
                data = _with_any_people(read_dropped(name, contents, options or ""), questions)
            numbers = Numbers(data, questions, texts_of(warned))
        except USER_ERRORS as error:
            return no_update, problem(f"{error} Options go in the box at the foot of the page.")
        return content(numbers, datasets.add(numbers)), ""


def _with_any_people(data: Dataset, questions: Questions) -> Dataset:
    """Those of --population, if it names a file that has these places."""
    file = questions.population_file
    try:
        return with_people(data, questions.population) if file and file.is_file() else data
    except ValueError:
        return data


def read_dropped(name: str, contents: str, typed: str) -> Dataset:
    """``contents`` is a data URL, or a bare comma for a file that was too large to send."""
    name = Path(name.replace("\\", "/")).name.strip(".") or "file"
    if contents == ",":
        raise ValueError(f"{name} is over {MAX_BYTES / 1e6:.0f} MB. Keep fewer places or dates.")
    options = parse_options(typed)
    with TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(b64decode(contents.partition(",")[2]))
        return Dataset.for_page(path, options)


def parse_options(text: str) -> PageOptions:
    """The options for reading, as on the command line."""
    found, parser = list[PageOptions](), typer.Typer(add_completion=False)

    @parser.command(add_help_option=False)
    @with_options
    def keep(options: PageOptions) -> None:
        found.append(options)

    try:
        typer.main.get_command(parser).main(shlex.split(text), standalone_mode=False)
    except Exception as error:
        # Typer's usage errors have no public base class across its releases.
        reason = error.format_message() if hasattr(error, "format_message") else error
        raise ValueError(f"The options cannot be read. {reason}") from error
    return found[0]


def as_options(options: PageOptions) -> str:
    """What ``parse_options`` reads back."""
    with worded_for("commands"):
        given = vars(options).items()
        return " ".join(option(name, one) for name, values in given for one in listed(values))
