"""The commands that make pages: ``report``, ``serve`` and ``demo``."""

from __future__ import annotations

import logging
import socket
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from ...datasets._simulated import REGIONS, simulated_seasons
from ...engine.panel._panel import Panel
from ...io._files import whole_file
from ...summaries._ahead import known_horizon
from .._dataset import Dataset
from .._messages import catching, complain, no_effect, printable, show_warnings, texts_of
from .._options import FORECASTERS, PageOptions, Questions, known_name
from .._output import check_target, console, forecast_rows, forecast_text, say, terminal_table
from .._population import with_people
from .._ranking import Comparison
from ..pages._overview import Overview
from ..pages._present import headline
from ..pages._render import Link, statements, table_file, write_report
from ._evaluate import print_leaderboard

# The track record refits at each origin, so a large panel gives a sample of its places.
_MOST_PLACES, _ORIGINS = 100, 8
_PAGES, _TABLES = (".html", ".htm", ""), (".xlsx", ".csv")
_LOCAL = ("127.0.0.1", "localhost")

# The demo's.
_HORIZON = 14
_FIRST_FIT_DAYS = 28
# Five days apart, the origins fall on different weekdays.
_ORIGIN_SPACING = 5
# The city's population in 2020, rounded, and COVID-19's serial interval.
_PEOPLE, _QUESTIONS = 5_400_000, Questions(serial_interval="4.7,2.9")
_SEASON_MODELS, _SEASON_HORIZON = ["auto-epi", "holt-winters", "moving-trend"], 4


def run_report(
    file: Path,
    options: PageOptions,
    questions: Questions,
    name: str,
    settings: list[str] | None,
    horizon: int | None,
    out: Path,
) -> None:
    """Print the answer, and write the page or its table."""
    name, ending = known_name(name), out.suffix.lower()
    check_target(out, file, questions.population_file, table=False)
    if ending not in (*_PAGES, *_TABLES):
        raise ValueError(
            f"The report is not written as {out.suffix}. End the name in .html for the page, which "
            "a browser prints as PDF, or in .xlsx or .csv for its table."
        )
    if horizon and ending in _TABLES:
        no_effect("--horizon", "the table, which looks two weeks ahead")
    data, notes = _read(file, options, questions)
    steps = data.horizon(horizon)
    # The page says what is doubtful in its own words, so these warnings stay off it.
    with console(stderr=True).status(f"Fitting {name}"):
        model = data.fitted(data.bounded(data.forecaster(name, settings)), steps)
        overview = Overview.of(data, model, questions)
    if ending in _PAGES:
        steps = horizon or known_horizon(model, steps, "The chart")
    screen = console()
    screen.soft_wrap = not screen.is_terminal  # a file or a pipe has no edge to fold lines at
    _print_answer(overview, screen)
    if ending in _PAGES:
        write_report(out, overview, name, steps, _track_record(data, name, settings, steps), notes)
        return
    with whole_file(out) as draft:
        draft.write_bytes(table_file(overview, ending))
    say(f"Wrote {len(overview.table):,} rows to {out}.")


def _read(
    file: Path | None, options: PageOptions, questions: Questions
) -> tuple[Dataset, list[str]]:
    """A page's data, and the warnings of reading them, which are also shown."""
    questions.interval()  # a mistake in it is told before any work is done
    with catching() as warned:
        data = Dataset.for_page(file, options) if file else Dataset.bundled()
        data = with_people(data, questions.population)
    questions.check_threshold(data.kind)
    show_warnings(warned)
    return data, texts_of(warned)


def _print_answer(overview: Overview, screen: Console) -> None:
    """The headline and the three statements."""
    screen.print(printable(headline(overview)), style="bold")
    for title, sentences, cautions in statements(overview):
        screen.print(printable(f"{title}: {' '.join(sentences)}"))
        for caution in cautions:
            screen.print(f"  Caution: {printable(caution)}")


def _track_record(
    data: Dataset, name: str, settings: list[str] | None, horizon: int
) -> Comparison | None:
    """None where the data are too short."""
    sample = np.unique(np.linspace(0, len(data.places) - 1, _MOST_PLACES).round().astype(int))
    some = replace(data, panel=data.panel.take(sample))
    try:
        with catching():
            return Comparison.run(some, [name], horizon, _ORIGINS, settings={name: settings})
    except ValueError:
        return None


def run_serve(
    file: Path | None, options: PageOptions, questions: Questions, host: str, port: int
) -> None:
    """Serve the portal until interrupted."""
    if find_spec("dash") is None:
        raise ImportError("The portal needs Dash. In the project's folder: pip install '.[portal]'")
    if file is None and options != PageOptions():
        raise ValueError("Options for reading need a FILE. Give one, or leave them out.")
    from ..portal._server import make_app

    data, notes = _read(file, options, questions)
    server = make_app(data, notes, questions, options).server
    if host in _LOCAL:
        # Or a web page could point its own name at this machine, and read the data.
        server.config["TRUSTED_HOSTS"] = list(_LOCAL)
    else:
        complain("Warning", f"The portal has no login: whoever reaches {host} sees the data.")
    _listen(server, host, port)


def _listen(server: Any, host: str, port: int) -> None:
    from werkzeug.serving import make_server

    is_ipv6 = ":" in host
    try:
        family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise OSError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another --port or "
            "--host."
        ) from error
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with listener:
        port = listener.getsockname()[1]
        name = f"[{host}]" if is_ipv6 else host
        say(f"The portal is at http://{name}:{port}/ (Ctrl+C stops it).")
        make_server(host, port, server, threaded=True, fd=listener.fileno()).serve_forever()


def run_demo(html: Path) -> None:
    """Print both parts, and write their pages, which link to each other."""
    real = html.with_name(f"{html.stem}-saint-petersburg{html.suffix}")
    for page in (html, real):
        check_target(page, table=False)
    _real_series(real, Link("See the demo's simulated flu season", html.name))
    _simulated_season(
        html, Link("See the demo's real data: COVID-19 in Saint Petersburg", real.name)
    )


def _real_series(html: Path, link: Link) -> None:
    data, screen = Dataset.bundled(), console()
    y = data.panel.to_pandas()
    screen.print(f"{data.title}, {data.span}", style="bold")
    screen.print(f"{data.source}\n")
    with catching() as warned:
        origins = y.index[_FIRST_FIT_DAYS - 1 : -_HORIZON : _ORIGIN_SPACING]
        comparison = Comparison.run(data, FORECASTERS, _HORIZON, origins)
        model = data.forecaster(comparison.chosen).fit(y)
        rows = forecast_rows(model, _HORIZON, data.place)
        overview = Overview.of(replace(data, people=_PEOPLE), model, _QUESTIONS)
    print_leaderboard(comparison)
    chosen = f"{comparison.chosen} ({type(model).__name__})"
    screen.print(f"\nThe next {_HORIZON} days by {chosen}", style="bold")
    screen.print(terminal_table(forecast_text(rows)), "")
    _print_answer(overview, screen)
    show_warnings(warned)
    write_report(html, overview, comparison.chosen, _HORIZON, comparison, [], link)


def _simulated_season(html: Path, link: Link) -> None:
    data = Dataset(
        Panel.from_pandas(simulated_seasons()),
        f"Simulated data: flu admissions in {len(REGIONS)} regions",
        source="The regions and their counts are made up.",
        facts={"course": "seasonal", "population": REGIONS},
    )
    screen, name = console(), _SEASON_MODELS[0]
    screen.print(f"\n{data.title}, {data.span}", style="bold")
    screen.print(f"{data.source}\n")
    with catching():
        model = data.fitted(data.forecaster(name))
        comparison = Comparison.run(data, _SEASON_MODELS, _SEASON_HORIZON)
    overview = Overview.of(data, model, Questions())
    _print_answer(overview, screen)
    screen.print(f"\n{comparison.track_record(name)}")
    write_report(html, overview, name, _SEASON_HORIZON, comparison, [], link)
