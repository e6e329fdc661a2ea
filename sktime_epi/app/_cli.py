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
    HubOptions,
    Model,
    PageOptions,
    Parallel,
    Questions,
    Settings,
    output,
    with_options,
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
@with_options
def check(
    *,
    file: File,
    out: Annotated[Path | None, output("Write the findings as CSV or Parquet.")] = None,
    options: FileOptions,
) -> None:
    """Say what was read, and list the rows that may not be what they seem."""
    from .commands._evaluate import run_check

    run_check(file, options, out)


@app.command()
@with_options
def report(
    *,
    file: File,
    out: Annotated[
        Path, output("The page, by default report.html; or its table, as .xlsx or .csv.")
    ] = Path("report.html"),
    questions: Questions,
    model: Model = "auto-epi",
    horizon: Horizon = None,
    settings: Settings = None,
    options: PageOptions,
) -> None:
    """What is happening now, how bad is it, and what comes next? Write one offline page."""
    from .commands._report import run_report

    run_report(file, options, questions, model, settings, horizon, out)


@app.command()
@with_options
def forecast(
    *,
    file: File,
    model: Model = "auto-epi",
    horizon: Horizon = None,
    settings: Settings = None,
    out: Annotated[Path | None, output("CSV or Parquet; by default standard output.")] = None,
    answers: Answers,
    request: HubOptions,
    options: FileOptions,
) -> None:
    """Forecast every series in a file, with 23 quantiles."""
    from .commands._forecast import run_forecast

    run_forecast(file, options, model, settings, horizon, out, answers, request)


@app.command()
@with_options
def nowcast(
    *,
    file: File,
    now: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Read no later report.", show_default="the last"),
    ] = None,
    window: Annotated[int, typer.Option(min=1, help="Sum so many rows up to each date.")] = 1,
    clean: Annotated[bool, typer.Option(help="Look for outages, batches and stray dates.")] = True,
    out: Annotated[Path | None, output("CSV or Parquet; by default standard output.")] = None,
    options: FileOptions,
) -> None:
    """Estimate the latest counts as they will stand once late reports are in."""
    from .commands._forecast import run_nowcast

    run_nowcast(file, options, now, window, clean, out)


@app.command()
@with_options
def compare(
    *,
    file: File,
    models: Annotated[
        list[str] | None,
        typer.Option("--model", "-m", metavar="NAME", help=f"Repeat it; by default all. {MODELS}"),
    ] = None,
    horizon: Horizon = None,
    origins: Annotated[int, typer.Option(min=1, help="Past dates to forecast from.")] = 10,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report.")] = None,
    out: Annotated[Path | None, output("Write the leaderboard as CSV or Parquet.")] = None,
    parallel: Parallel = False,
    options: FileOptions,
) -> None:
    """Rank the forecasters by how they would have done on a file."""
    from .commands._evaluate import run_compare

    run_compare(file, options, models, horizon, origins, html, out, parallel)


@app.command()
@with_options
def tune(
    *,
    file: File,
    model: Model = "holt-winters",
    horizon: Horizon = None,
    settings: Settings = None,
    trials: Annotated[int, typer.Option(min=1, help="Settings to try.")] = 50,
    storage: Annotated[
        str | None, typer.Option(metavar="FILE", help="Keep the study, to resume or share it.")
    ] = None,
    out: Annotated[Path | None, output("Write the tuned model's forecast.")] = None,
    parallel: Parallel = False,
    options: FileOptions,
) -> None:
    """Search a model's parameters, and check the winner on later dates."""
    from .commands._evaluate import run_tune

    run_tune(file, options, model, settings, horizon, trials, storage, out, parallel)


@app.command()
@with_options
def serve(
    *,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default the bundled epidemic.")
    ] = None,
    host: Annotated[str, typer.Option(help="The portal has no login.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8050,
    questions: Questions,
    options: PageOptions,
) -> None:
    """Explore forecasts in a browser. Needs the extra 'portal'."""
    from .commands._report import run_serve

    run_serve(file, options, questions, host, port)


chap = typer.Typer(help="Act as a model of CHAP, the forecasting platform of DHIS2.")
app.add_typer(chap, name="chap")


@chap.command("train")
def chap_train(train_data: Path, model: Path, settings: Settings = None) -> None:
    """Fit auto-epi to a table of CHAP's, and save it as MODEL."""
    from .commands._chap import run_train

    run_train(train_data, model, settings)


@chap.command("predict")
def chap_predict(
    model: Path,
    historic_data: Path,
    future_data: Path,
    out_file: Path,
    samples: Annotated[int, typer.Option(min=1, help="Samples for each row.")] = 1000,
) -> None:
    """Bring MODEL up to date with the history, and write samples for each future row."""
    from .commands._chap import run_predict

    run_predict(model, historic_data, future_data, out_file, samples)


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
