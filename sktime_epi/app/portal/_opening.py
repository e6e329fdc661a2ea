"""A file dropped on the page, and the options typed beside it."""

from __future__ import annotations

import shlex
from base64 import b64decode
from dataclasses import fields
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import typer
from dash import Dash, Input, Output, State, html, no_update

from ...io._file_formats import MAX_BYTES
from .._dataset import Dataset
from .._messages import noting
from .._options import Questions, Reporting, reads_file
from .._population import with_people
from ._datasets import Datasets, working
from ._layout import content
from ._numbers import Numbers

_OPPOSITES = {"dayfirst": "--monthfirst", "cumulative": "--no-cumulative"}


def open_dropped_files(app: Dash, datasets: Datasets, questions: Questions) -> None:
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
        notes = list[str]()
        try:
            with working(), noting(notes):
                data = read_dropped(name, contents, options or "")
                numbers = Numbers(_with_any_people(data, questions), questions, notes)
        except (ValueError, TypeError, OSError, MemoryError) as error:
            said = f"{error} Options go in the box at the foot of the page."
            return no_update, html.P(said, className="error")
        return content(numbers, datasets.add(numbers)), ""


def _with_any_people(data: Dataset, questions: Questions) -> Dataset:
    """Those of --population, if it names a file that has these places."""
    file = questions.population_file
    try:
        return with_people(data, questions.population) if file and file.is_file() else data
    except ValueError:
        return data


def read_dropped(name: str, contents: str, options: str) -> Dataset:
    """``contents`` is a data URL, or a bare comma for a file that was too large to send."""
    name = Path(name.replace("\\", "/")).name.strip(".") or "file"
    if contents == ",":
        raise ValueError(f"{name} is over {MAX_BYTES / 1e6:.0f} MB. Keep fewer places or dates.")
    reading = parse_options(options)
    with TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(b64decode(contents.partition(",")[2]))
        return Dataset.to_forecast(path, reading, adds_rows=True)


def parse_options(text: str) -> Reporting:
    """The options for reading, as on the command line."""
    found, parser = list[Reporting](), typer.Typer(add_completion=False)

    @parser.command(add_help_option=False)
    @reads_file
    def keep(reading: Reporting) -> None:
        found.append(reading)

    try:
        typer.main.get_command(parser).main(shlex.split(text), standalone_mode=False)
    except Exception as error:
        # Typer's usage errors have no public base class across its releases.
        said = error.format_message() if hasattr(error, "format_message") else error
        raise ValueError(f"The options cannot be read. {said}") from error
    return found[0]


def as_options(reading: Reporting) -> str:
    """What ``parse_options`` reads back."""
    words = []
    for field in fields(reading):
        value, flag = getattr(reading, field.name), f"--{field.name.replace('_', '-')}"
        if value is field.default:
            continue
        if isinstance(value, bool):
            words.append(flag if value else _OPPOSITES[field.name])
        else:
            for one in value if isinstance(value, list) else [value]:
                words += [flag, str(one)]
    return shlex.join(words)
