"""The nowcast command."""

from __future__ import annotations

import sys
from pathlib import Path

from ...engine.panel._calendar import describe
from ...nowcasting._api import nowcast
from .._dataset import Dataset
from .._messages import printable
from .._options import Reading
from .._output import check_target, console, say, write_table
from .._reading import NO_REPORTS
from .._text_tables import forecast_text, number, terminal_table

_MOST_SHOWN, _ROWS_SHOWN = 5, 14


def run_nowcast(
    file: Path, reading: Reading, now: str | None, window: int, clean: bool, out: Path | None
) -> None:
    """Write the nowcast, or show it where standard output is a terminal."""
    check_target(out, file)
    if reading.incomplete:
        raise ValueError("A nowcast completes the last rows. Leave out --incomplete.")
    if not reading.has_reports:
        raise ValueError(NO_REPORTS)
    late = Dataset.read(file, reading).late
    rows = nowcast(**late, now=now, window=window, clean=clean).reset_index()
    if "location" not in rows:
        rows.insert(
            0, "location", ", ".join(w.partition("=")[2].strip() for w in reading.where or [])
        )
    series = rows.groupby("location", sort=False)
    first, last = describe(rows["date"].min()), describe(rows["date"].max())
    say(f"Nowcast {len(series):,} series from {first} to {last}.")
    if out or not sys.stdout.isatty():
        write_table(rows, out)
        return
    for place, part in list(series)[:_MOST_SHOWN]:
        text = forecast_text(part.tail(_ROWS_SHOWN))
        text.insert(1, "Reported", [number(v, ",.10g") for v in part["reported"].tail(_ROWS_SHOWN)])
        console().print(f"\n{printable(place)}", style="bold")
        console().print(terminal_table(text.rename(columns={"Forecast": "Nowcast"})))
    say("For every date, series and quantile, add -o nowcast.csv.")
