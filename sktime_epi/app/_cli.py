"""The ``sktime-epi`` command. Each subcommand imports what it needs, so that help is quick."""

from typing import Annotated

import typer

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import PackageNotFoundError, version

        try:
            number = version("sktime_epi")
        except PackageNotFoundError:
            number = "(run from source, not installed)"
        typer.echo(f"sktime-epi {number}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Forecast epidemics, with honest intervals."""


@app.command()
def demo() -> None:
    """Rank every forecaster on a real epidemic, then forecast 14 days with the best."""
    from ._demo import run_demo

    run_demo()


def main() -> None:
    """Run the command line."""
    app(prog_name="sktime-epi")
