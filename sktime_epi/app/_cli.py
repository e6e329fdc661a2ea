"""The ``sktime-epi`` command. Each subcommand imports what it needs, so that help is quick."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

import sktime_epi

from .._advice import worded_for
from ._messages import USER_ERRORS, complain, in_words, showing_warnings
from ._options import (
    MODELS,
    Answers,
    File,
    FileOptions,
    Horizon,
    Model,
    PageOptions,
    Parallel,
    Population,
    Questions,
    SerialInterval,
    Settings,
    Threshold,
    hub,
    output,
    reads_file,
    whole_course,
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"sktime-epi {sktime_epi.__version__}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _overall(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Forecast epidemics, with honest intervals."""
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


@app.command()
def demo(
    html: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the report.")] = Path(
        "sktime-epi-demo.html"
    ),
) -> None:
    """Rank every forecaster on a real epidemic, and report on it and on a simulated season."""
    from .commands._report import run_demo

    run_demo(html)


@app.command()
@reads_file
def check(
    file: File,
    options: FileOptions,
    out: Annotated[Path | None, output("Write the findings as CSV or Parquet.")] = None,
) -> None:
    """Say what was read, and list the rows that may not be what they seem."""
    from .commands._evaluate import run_check

    run_check(file, options, out)


@app.command()
@reads_file
def report(
    file: File,
    options: PageOptions,
    out: Annotated[
        Path, output("The page, by default report.html; or its table, as .xlsx or .csv.")
    ] = Path("report.html"),
    population: Population = None,
    threshold: Threshold = None,
    serial_interval: SerialInterval = None,
    model: Model = "auto-epi",
    horizon: Horizon = None,
    settings: Settings = None,
) -> None:
    """What is happening now, how bad is it, and what comes next? Write one offline page."""
    from .commands._report import run_report

    questions = Questions(population, threshold, serial_interval)
    run_report(file, options, questions, model, settings, horizon, out)


@app.command()
@reads_file
def forecast(
    file: File,
    options: FileOptions,
    model: Model = "auto-epi",
    horizon: Horizon = None,
    settings: Settings = None,
    out: Annotated[Path | None, output("CSV or Parquet; by default standard output.")] = None,
    peak: Annotated[
        bool, whole_course("Give the peak's week and height, and the cases to come.", flag="--peak")
    ] = False,
    total: Annotated[bool, whole_course("Add the sum over all places.", flag="--total")] = False,
    start: Annotated[
        str | None, whole_course("Of the peak's span; by default the wave's.", "DATE")
    ] = None,
    end: Annotated[
        str | None, whole_course("Of the peak's span; by default in 26 weeks.", "DATE")
    ] = None,
    target: Annotated[
        list[str] | None,
        hub("The hub's target; one for each --value, any rate change and any peak.", "NAME"),
    ] = None,
    reference_date: Annotated[
        str | None, hub("The round; by default the one that follows the data.", "DATE")
    ] = None,
    hub_location: Annotated[str | None, hub("The hub's code of a single series.", "CODE")] = None,
    samples: Annotated[int | None, hub("Add so many sample paths.", "N", min=1)] = None,
    sample_target: Annotated[
        list[str] | None,
        hub("A target that gets --samples; by default those of counts. May be repeated.", "NAME"),
    ] = None,
    population: Annotated[
        str | None, hub("For a rate change: a file by place, or a number.", "FILE")
    ] = None,
    hub_folder: Annotated[
        Path | None, hub("Follow this hub's folder or tasks.json.", "PATH", flag="--hub")
    ] = None,
    task_id: Annotated[
        list[str] | None, hub("The value of a further column. May be repeated.", "NAME=VALUE")
    ] = None,
    horizon_zero: Annotated[
        str | None, hub("The last day of horizon 0; by default as the hub implies.", "DATE")
    ] = None,
) -> None:
    """Forecast every series in a file, with 23 quantiles."""
    from .commands._forecast import run_forecast
    from .submission._plan import Request

    answers = Answers(peak, total, start, end, options.dayfirst)
    submission = Request(
        targets=target or [],
        reference_date=reference_date,
        location=hub_location,
        samples=samples,
        sample_targets=sample_target or [],
        population=population,
        folder=hub_folder,
        task_ids=task_id or [],
        horizon_zero=horizon_zero,
        out=out,
    )
    run_forecast(file, options, model, settings, horizon, out, answers, submission)


@app.command()
@reads_file
def nowcast(
    file: File,
    options: FileOptions,
    now: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Read no later report.", show_default="the last"),
    ] = None,
    window: Annotated[int, typer.Option(min=1, help="Sum so many rows up to each date.")] = 1,
    clean: Annotated[bool, typer.Option(help="Look for outages, batches and stray dates.")] = True,
    out: Annotated[Path | None, output("CSV or Parquet; by default standard output.")] = None,
) -> None:
    """Estimate the latest counts as they will stand once late reports are in."""
    from .commands._forecast import run_nowcast

    run_nowcast(file, options, now, window, clean, out)


@app.command()
@reads_file
def compare(
    file: File,
    options: FileOptions,
    models: Annotated[
        list[str] | None,
        typer.Option("--model", "-m", metavar="NAME", help=f"Repeat it; by default all. {MODELS}"),
    ] = None,
    horizon: Horizon = None,
    origins: Annotated[int, typer.Option(min=1, help="Past dates to forecast from.")] = 10,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report.")] = None,
    out: Annotated[Path | None, output("Write the leaderboard as CSV or Parquet.")] = None,
    parallel: Parallel = False,
) -> None:
    """Rank the forecasters by how they would have done on a file."""
    from .commands._evaluate import run_compare

    run_compare(file, options, models, horizon, origins, html, out, parallel)


@app.command()
@reads_file
def tune(
    file: File,
    options: FileOptions,
    model: Model = "holt-winters",
    horizon: Horizon = None,
    settings: Settings = None,
    trials: Annotated[int, typer.Option(min=1, help="Settings to try.")] = 50,
    storage: Annotated[
        str | None, typer.Option(metavar="FILE", help="Keep the study, to resume or share it.")
    ] = None,
    out: Annotated[Path | None, output("Write the tuned model's forecast.")] = None,
    parallel: Parallel = False,
) -> None:
    """Search a model's parameters, and check the winner on later dates."""
    from .commands._evaluate import run_tune

    run_tune(file, options, model, settings, horizon, trials, storage, out, parallel)


@app.command()
@reads_file
def serve(
    options: PageOptions,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default the bundled epidemic.")
    ] = None,
    host: Annotated[str, typer.Option(help="The portal has no login.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8050,
    population: Population = None,
    threshold: Threshold = None,
    serial_interval: SerialInterval = None,
) -> None:
    """Explore forecasts in a browser. Needs the extra 'portal'."""
    from .commands._report import run_serve

    run_serve(file, options, Questions(population, threshold, serial_interval), host, port)


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy terminal lacks most alphabets
    if isinstance(raw := getattr(sys.stdout, "buffer", None), io.RawIOBase):
        # Under PYTHONUNBUFFERED, whatever a filling disk does not take is dropped with no error.
        sys.stdout = io.TextIOWrapper(
            io.BufferedWriter(raw), sys.stdout.encoding, "replace", line_buffering=True
        )
    status = 0
    try:
        status = _run()
        print(end="", flush=True)
    except OSError as error:
        if not (status or isinstance(error, BrokenPipeError)):
            complain("Error", in_words(error))
        # Or Python would try the same write as it exits, and print that error too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    sys.exit(status)


def _run() -> int:
    """The exit status. A user's mistake gets one line."""
    try:
        with showing_warnings(), worded_for("commands"):
            return app(prog_name="sktime-epi", standalone_mode=False) or 0
    except BrokenPipeError:
        raise
    except USER_ERRORS as error:
        complain("Error", in_words(error))
        return 1
    except Exception as error:
        # Typer's usage errors have no public base class across its releases.
        if not hasattr(error, "format_message"):
            raise
        complain("Error", f"{error.format_message()} See --help.")
        return 2
