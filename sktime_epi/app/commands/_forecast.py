"""The forecast command."""

from __future__ import annotations

import sys
from pathlib import Path

from .._dataset import Dataset
from .._messages import printable
from .._options import Reading
from .._output import check_target, console, for_file, forecast_rows, say, write_table
from .._registry import known_name
from .._text_tables import forecast_text, terminal_table
from ._submission import Submission, as_hub_parquet

_MOST_SHOWN = 5


def run_forecast(
    file: Path,
    reading: Reading,
    name: str,
    settings: list[str] | None,
    horizon: int | None,
    out: Path | None,
    submission: Submission | None,
) -> None:
    """Write the forecast, or show it where standard output is a terminal."""
    name = known_name(name)
    check_target(out, file)
    data = Dataset.read(file, reading)
    model, steps = data.forecaster(name, settings), data.horizon(horizon)
    if submission:
        submission.check(data)
    with console(stderr=True).status(f"Fitting {name}"):
        model = data.fitted(model)
        if submission:
            rows = submission.table(model, data, horizon or 4)
            rows = as_hub_parquet(rows) if out and out.suffix.lower() == ".parquet" else rows
        else:
            rows = forecast_rows(model, steps, data.place)
    variables = ", ".join(data.panel.columns)
    say(f"Fitted {name} to {len(data.panel.values):,} series of {variables}, {data.span}.")
    if submission or out or not sys.stdout.isatty():
        write_table(rows if submission else for_file(rows), out)
        return
    series, screen = rows.groupby(["location", "variable"], sort=False), console()
    for (place, variable), part in list(series)[:_MOST_SHOWN]:
        labels = data.name(place), variable
        screen.print(f"\n{printable(': '.join(filter(None, labels)))}", style="bold")
        screen.print(terminal_table(forecast_text(part)))
    hidden = f" and the other {len(series) - _MOST_SHOWN:,} series" * (len(series) > _MOST_SHOWN)
    say(f"For all 23 quantiles{hidden}, add -o forecast.csv.")
