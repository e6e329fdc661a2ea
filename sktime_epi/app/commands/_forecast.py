"""The commands ``forecast`` and ``nowcast``."""

from __future__ import annotations

import sys
from dataclasses import astuple
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._params import HUB_QUANTILES
from ...diagnosis._sums import Sums
from ...forecasting._base.joint_paths import JointPaths
from ...hubs._tables import as_hub_parquet
from ...io._files import user_path
from ...nowcasting._nowcast import nowcast
from ...summaries._ahead import Ahead, whole_course
from ...summaries._total import TotalRows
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
        else:
            rows = _answer_rows(model, data, answers, steps)
    variables = ", ".join(data.panel.columns)
    say(f"Fitted {name} to {len(data.panel.values):,} series of {variables}, {data.span}.")
    if submission or out or not sys.stdout.isatty():
        write_table(rows if submission else for_file(rows), out, data.panel)
    else:
        _show(data.panel.calendar.with_period_names(rows), data, answers.peak)


def _check(answers: Answers, data: Dataset, horizon: int | None) -> None:
    if answers.total and data.panel.locations is None:
        raise ValueError("--total sums places, and there is one series. Name them with --location.")
    if answers.peak and horizon:
        raise ValueError("--peak looks 26 weeks ahead, or up to --end. Leave out --horizon.")
    if not answers.peak and (answers.start or answers.end):
        raise ValueError("--start and --end bound the span of --peak. Add that, or use --horizon.")


def _answer_rows(model: Any, data: Dataset, answers: Answers, horizon: int) -> pd.DataFrame:
    """Each series' forecast or peak, after those of any total and subtotals."""
    joint = JointPaths(model)
    adds = data.adds_up or data.kind is not None
    totals = TotalRows.of(joint, adds=adds) if answers.total else TotalRows.none(model._panel)
    if answers.total and not totals.of_all.size:
        raise ValueError(
            "The values have fractions, as rates do, and those do not add up over places. Leave "
            "out --total; or if they do add up, pass --kind count."
        )
    places = data.places if totals.locations is None else totals.locations.tolist()
    labels = pd.DataFrame(product(places, data.panel.columns), columns=["location", "variable"])
    if answers.peak:
        span = data.read_date("--start", answers.start), data.read_date("--end", answers.end)
        courses = Ahead(joint, totals.added).courses(whole_course(model, *span), can_extend=True)
        rows = labels.join(courses.drop(columns="n_weeks"))
        numbers = np.arange(len(rows))
    else:
        rows = forecast_rows(model, horizon, data.place)
        n_series = len(data.panel.values)
        numbers = np.arange(n_series).reshape(len(data.places), -1).T.ravel()
        if totals.added:
            rows = pd.concat([rows, _sum_rows(joint, totals.added, labels[n_series:], horizon)])
        numbers = np.r_[numbers, n_series : len(labels)].repeat(horizon)

    firsts = np.concatenate([totals.of_all, *totals.of_subtotals])
    rank = np.full(len(labels), len(firsts))
    rank[firsts] = np.arange(len(firsts))
    order = np.argsort(rank[numbers], kind="stable")
    rows = rows.iloc[order[~np.isin(numbers[order], totals.superseded)]]
    # The sum has one name, even where the file has it under that of its country.
    whole = rows["location"].iloc[0]
    if answers.total and not isinstance(whole, tuple) and "Total" not in places:
        rows = pd.concat([rows[rows["location"] == whole].assign(location="Total"), rows])
    return rows.reset_index(drop=True)


def _sum_rows(
    joint: JointPaths, sums: list[Sums], labels: pd.DataFrame, horizon: int
) -> pd.DataFrame:
    """As ``forecast_rows`` has them. ``labels`` has a row for each sum."""
    model, steps = joint.model, np.arange(1, horizon + 1)
    found = model._sum_quantiles(joint, sums, steps, list(HUB_QUANTILES))
    quantiles = pd.DataFrame(found.reshape(-1, len(HUB_QUANTILES)), columns=HUB_QUANTILES)
    rows = labels.merge(pd.DataFrame({"date": model._dates(steps)}), how="cross")
    return rows.assign(predicted=quantiles[0.5]).join(quantiles)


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
    rows = nowcast(**data.late, now=now, window=window, clean=clean)
    places = data.place if rows.index.nlevels == 1 else rows.index.droplevel(-1).to_flat_index()
    rows = rows.set_axis(rows.index.get_level_values(-1)).reset_index()
    rows.insert(0, "location", places)
    calendar = data.panel.calendar
    series = calendar.with_period_names(rows).groupby("location", sort=False)
    first, last = calendar.describe(rows["date"].min()), calendar.describe(rows["date"].max())
    say(f"Nowcast {len(series):,} series from {first} to {last}.")
    if out or not sys.stdout.isatty():
        write_table(rows, out, data.panel)
        return
    for place, part in list(series)[:_MOST_SHOWN]:
        text = forecast_text(part.tail(_ROWS_SHOWN))
        text.insert(1, "Reported", [number(v, ",.10g") for v in part["reported"].tail(_ROWS_SHOWN)])
        console().print(f"\n{printable(data.name(place))}", style="bold")
        console().print(terminal_table(text.rename(columns={"Forecast": "Nowcast"})))
    say("For every date, series and quantile, add -o nowcast.csv.")
