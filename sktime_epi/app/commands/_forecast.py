"""The commands ``forecast`` and ``nowcast``."""

from __future__ import annotations

import sys
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._params import HUB_QUANTILES
from ...diagnosis._totals import Totals
from ...hubs._tables import as_hub_parquet
from ...io._files import user_path
from ...nowcasting._nowcast import nowcast
from ...summaries._ahead import Ahead, course_summary, whole_course
from ...summaries._total import Total, total_name
from .._dataset import NO_REPORTS, Dataset
from .._messages import no_effect, printable
from .._options import Answers, FileOptions, HubOptions, known_name
from .._output import (
    check_target,
    console,
    course_text,
    for_file,
    forecast_rows,
    forecast_text,
    number,
    say,
    table_format,
    terminal_table,
    write_table,
)
from ..submission._plan import Plan, check_request
from ..submission._table import submission_table

_MOST_SHOWN = 5

_ROWS_SHOWN = 14


def run_forecast(
    file: Path,
    options: FileOptions,
    name: str,
    settings: list[str] | None,
    horizon: int | None,
    out: Path | None,
    answers: Answers,
    request: HubOptions,
) -> None:
    """Write the forecast, or show it where standard output is a terminal."""
    name = known_name(name)
    check_target(out, file, user_path(request.population) if request.population else None)
    is_for_hub = any(astuple(request))
    if is_for_hub:
        check_request(request, answers)
    data = Dataset.to_forecast(file, options, adds_rows=answers.peak)
    submission = Plan.of(request, answers, data, horizon, out) if is_for_hub else None
    if submission:
        data = submission.data
    else:
        _check(answers, data, horizon)
    model, steps = data.forecaster(name, settings), data.horizon(horizon)
    with console(stderr=True).status(f"Fitting {name}"):
        model = data.fitted(model, steps)
        if submission:
            rows = submission_table(submission, model)
            if table_format(out) == "parquet":
                rows = as_hub_parquet(rows, request.hub)
        elif answers.peak:
            rows = _course_rows(model, data, answers)
        else:
            total = [_total_rows(model, data, steps)] if answers.total else []
            rows = pd.concat([*total, forecast_rows(model, steps, data.place)], ignore_index=True)
    variables = ", ".join(data.panel.columns)
    say(f"Fitted {name} to {len(data.panel.values):,} series of {variables}, {data.span}.")
    if submission or out or not sys.stdout.isatty():
        write_table(rows if submission else for_file(rows), out, data.panel.calendar)
    else:
        _show(data.panel.calendar.with_period_names(rows), data, answers.peak)


def _check(answers: Answers, data: Dataset, horizon: int | None) -> None:
    if answers.total and data.panel.locations is None:
        raise ValueError("--total sums places, and there is one series. Name them with --location.")
    if answers.peak and horizon:
        raise ValueError("--peak looks 26 weeks ahead, or up to --end. Leave out --horizon.")
    if not answers.peak and (answers.start or answers.end):
        raise ValueError("--start and --end bound the span of --peak. Add that, or use --horizon.")


def _total_rows(model: Any, data: Dataset, horizon: int) -> pd.DataFrame:
    quantiles = model.predict_aggregate(horizon, alpha=HUB_QUANTILES)
    labels = {
        "location": total_name(data.places),
        "variable": data.panel.columns.repeat(horizon),
        "date": quantiles.index.get_level_values(-1),
        "predicted": quantiles[0.5].to_numpy(),
    }
    return pd.DataFrame(labels).join(quantiles.reset_index(drop=True))


def _course_rows(model: Any, data: Dataset, answers: Answers) -> pd.DataFrame:
    span = data.read_date("--start", answers.start), data.read_date("--end", answers.end)
    whole, parts = whole_course(model, *span), []
    courses = [(data.places, whole.of_each())]
    if answers.total:
        model._check_adds_up(len(data.places))
        counted = Totals.of(model._panel, model._totals).counted()
        total = Total(len(data.panel.columns), counted, np.zeros(len(counted), bool))
        own = Ahead.of(model, total).of_total
        if own is None:
            course = whole.of_total(counted, total.left_out)
        else:
            course = whole_course(own, *span).of_each()
        courses.insert(0, ([total_name(data.places)], course))
    for places, course in courses:
        labels = pd.MultiIndex.from_product(
            [places, data.panel.columns], names=["location", "variable"]
        )
        parts.append(course_summary(course, data.measured).set_axis(labels).reset_index())
    return pd.concat(parts, ignore_index=True)


def _show(rows: pd.DataFrame, data: Dataset, of_course: bool) -> None:
    series, screen = rows.groupby(["location", "variable"], sort=False), console()
    for (place, variable), part in list(series)[:_MOST_SHOWN]:
        labels = data.name(place), variable
        screen.print(f"\n{printable(': '.join(filter(None, labels)))}", style="bold")
        screen.print(
            terminal_table(course_text(part.iloc[0]) if of_course else forecast_text(part))
        )
    more = [] if of_course else ["all 23 quantiles"]
    if len(series) > _MOST_SHOWN:
        more.append(f"the other {len(series) - _MOST_SHOWN:,} series")
    if more:
        say(f"For {' and '.join(more)}, add -o forecast.csv.")


def run_nowcast(
    file: Path, options: FileOptions, now: str | None, window: int, clean: bool, out: Path | None
) -> None:
    """Write the nowcast, or show it where standard output is a terminal."""
    check_target(out, file)
    if options.incomplete:
        raise ValueError("A nowcast completes the last rows. Leave out --incomplete.")
    if not options.has_reports:
        raise ValueError(NO_REPORTS)
    if options.course:
        no_effect("--course", "a nowcast")
    data = Dataset.read(file, options)
    rows = nowcast(**data.late, now=now, window=window, clean=clean).reset_index()
    if "location" not in rows:
        rows.insert(0, "location", data.place)
    calendar = data.panel.calendar
    series = calendar.with_period_names(rows).groupby("location", sort=False)
    first, last = calendar.describe(rows["date"].min()), calendar.describe(rows["date"].max())
    say(f"Nowcast {len(series):,} series from {first} to {last}.")
    if out or not sys.stdout.isatty():
        write_table(rows, out, calendar)
        return
    for place, part in list(series)[:_MOST_SHOWN]:
        text = forecast_text(part.tail(_ROWS_SHOWN))
        text.insert(1, "Reported", [number(v, ",.10g") for v in part["reported"].tail(_ROWS_SHOWN)])
        console().print(f"\n{printable(place)}", style="bold")
        console().print(terminal_table(text.rename(columns={"Forecast": "Nowcast"})))
    say("For every date, series and quantile, add -o nowcast.csv.")
