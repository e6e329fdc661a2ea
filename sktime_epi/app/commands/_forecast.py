"""The forecast command."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..._levels import HUB_QUANTILES
from ...data.hubs._writer import as_days, to_hubverse
from .._dataset import Dataset
from .._messages import printable
from .._options import Reading
from .._output import check_target, console, for_file, forecast_rows, say, write_table
from .._registry import known_name
from .._text_tables import forecast_text, terminal_table

_MOST_SHOWN = 5


@dataclass(frozen=True)
class Submission:
    """What a hub's table needs besides the forecast."""

    targets: list[str]
    reference_date: pd.Timestamp | None
    location: str | None

    @classmethod
    def asked(
        cls, targets: list[str] | None, reference_date: str | None, location: str | None
    ) -> Submission | None:
        """None unless the options ask for one."""
        if not targets:
            if reference_date or location:
                raise ValueError("A hub submission needs its target, as in --target 'wk inc case'.")
            return None
        day = as_days([reference_date], "--reference-date")[0] if reference_date else None
        return cls(targets, day, location)

    def check(self, data: Dataset) -> None:
        """Refuse, before the fit, data that the options do not suit."""
        if len(self.targets) != len(data.panel.columns):
            raise ValueError("Give one --target for each --value, in the same order.")
        if data.panel.locations is None and not (self.location or data.place):
            raise ValueError("Give the hub's code for this series, as in --hub-location 06.")
        if data.panel.locations is not None and self.location:
            raise ValueError("--hub-location is for one series. Take the codes from --location.")
        if data.panel.calendar.step_days not in (1, 7):
            raise ValueError("A hub submission needs daily or weekly rows. Leave out --target.")

    def table(self, model: Any, data: Dataset, weeks: int) -> pd.DataFrame:
        """Weekly new counts, in weeks that end as the data's do, or as the round's for days."""
        calendar, day = data.panel.calendar, self.reference_date
        last = calendar.start if calendar.step_days == 7 else day
        freq = "W-SAT" if last is None else f"W-{last.day_name()[:3].upper()}"
        sums = model.predict_period_sums(freq, weeks, alpha=HUB_QUANTILES)
        return to_hubverse(
            sums,
            target=dict(zip(data.panel.columns, self.targets, strict=True)),
            reference_date=day or sums.index.get_level_values(-1)[0],
            location=self.location or (data.place if data.panel.locations is None else None),
        )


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
        else:
            rows = forecast_rows(model, steps, data.place)
    variables = ", ".join(data.panel.columns)
    say(f"Fitted {name} to {len(data.panel.values):,} series of {variables}, {data.span}.")
    if submission or out or not sys.stdout.isatty():
        write_table(rows if submission else for_file(rows), out)
        return
    series, screen = rows.groupby(["location", "variable"], sort=False), console()
    for labels, part in list(series)[:_MOST_SHOWN]:
        screen.print(f"\n{printable(': '.join(filter(None, labels)))}", style="bold")
        screen.print(terminal_table(forecast_text(part)))
    hidden = f" and the other {len(series) - _MOST_SHOWN:,} series" * (len(series) > _MOST_SHOWN)
    say(f"For all 23 quantiles{hidden}, add -o forecast.csv.")
