"""The commands that judge a file's rows or the models: ``check``, ``compare`` and ``tune``."""

from __future__ import annotations

import shlex
from collections.abc import Iterable
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import numpy as np
import pandas as pd

from ...diagnosis._findings import Findings, Wording
from ...engine.panel._calendar import describe
from ...evaluation.tuning._tune import TuneResult, tune
from ...nowcasting._findings import ReportFindings
from ...summaries._ahead import known_horizon
from .._dataset import Dataset
from .._messages import catching, no_effect, printable, show_warnings, texts_of
from .._options import FORECASTERS, WITH_WEEKDAYS, FileOptions, Questions, known_name
from .._output import (
    LEGEND,
    amount,
    check_target,
    console,
    for_file,
    forecast_rows,
    leaderboard_text,
    number,
    say,
    terminal_table,
    wide_console,
    write_table,
)
from .._ranking import Comparison, tuning_verdict
from ..pages._overview import Overview
from ..pages._render import write_report

_MOST_SHOWN = 50
_KINDS = {None: "new counts", "count": "new counts", "percent": "percentages"}

_INNER = "forecaster__"


def run_check(file: Path, options: FileOptions, out: Path | None) -> None:
    """Print what was read and the findings, or write those as a table."""
    check_target(out, file)
    if options.course:
        no_effect("--course", "the findings")
    if options.holidays and not options.has_reports:
        no_effect("--holidays", "the findings")
    data = Dataset.read(file, options)
    diagnosis = data.diagnosis()
    found, matched = diagnosis.all_findings(), data.vintages()
    if matched:
        found = matched.unexplained(found, ("unfinished", "missed_report", "gap"))
    wording = Wording(data.panel, diagnosis.counts, found)
    if out:
        say(_what_was_read(data))
        table = wording.table()
        table = matched.with_findings(table, data.panel) if matched else table
        write_table(table, out, data.panel)
        return
    screen = wide_console()
    screen.print(printable(_what_was_read(data)))
    n_found = len(wording.findings)
    wording = replace(wording, findings=_most_urgent(wording.findings))
    table = data.panel.calendar.with_period_names(wording.table())
    tables = [_as_text(table, map(data.label, wording.findings.series))]
    remedies = wording.remedies()
    if matched:
        of_reports = ReportFindings.of(matched.vintages)
        n_found += len(of_reports.findings)
        of_reports = replace(of_reports, findings=_most_urgent(of_reports.findings))
        table = of_reports.table()
        names = map(data.name, table["location"]) if "location" in table else repeat(data.label(0))
        tables.append(_as_text(table, names))
        remedies += of_reports.remedies()
    if not n_found:
        screen.print("No findings: every row is read as it stands.")
        return
    text = pd.concat(tables)
    screen.print(terminal_table(text), "")
    for name, advice in remedies:
        screen.print(f"{name}: {advice}")
    if n_found > len(text):
        screen.print(f"These are {len(text)} of {n_found:,} findings. For all, add -o FILE.")


def _most_urgent(found: Findings) -> Findings:
    """Where there are too many, the open questions and the latest rows matter most."""
    is_settled = found.probability == 1
    by_urgency = np.lexsort((-found.end, is_settled))
    return found.take(np.sort(by_urgency[:_MOST_SHOWN]))


def _what_was_read(data: Dataset) -> str:
    panel, kind = data.panel, data.kind
    what = "running totals" if data.cumulative else _KINDS.get(kind, f"{kind}s")
    return (
        f"Read {len(panel.values):,} series of {', '.join(map(str, panel.columns))} as {what}: "
        f"{data.steps(panel.length)}, {data.span}, with {np.isnan(panel.values).sum():,} of "
        f"{panel.values.size:,} values missing."
    )


def _as_text(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Series": name,
            "Start": describe(row.start),
            "End": describe(row.end),
            "Finding": row.finding,
            "Chance": number(row.chance, ".0%"),
            "Reported": "-" if pd.isna(row.reported) else amount(row.reported),
            "Expected": "-" if pd.isna(row.expected) else amount(row.expected),
        }
        for name, row in zip(names, table.itertuples(), strict=False)
    )


def run_compare(
    file: Path,
    options: FileOptions,
    names: list[str] | None,
    horizon: int | None,
    origins: int,
    html: Path | None,
    out: Path | None,
    parallel: bool,
) -> None:
    """Print the leaderboard, and write it and the report where asked."""
    names = [known_name(name) for given in names or [] for name in given.split(",")]
    check_target(out, file, html)
    check_target(html, file, table=False)
    with catching() as of_file:
        data = Dataset.to_forecast(file, options, adds_rows=bool(html))
    with catching() as of_models:
        comparison = Comparison.run(data, names or FORECASTERS, horizon, origins, parallel=parallel)
        if html:
            model = data.fitted(data.forecaster(comparison.chosen), comparison.horizon)
            overview = Overview.of(data, model, Questions())
            charted = horizon or known_horizon(model, comparison.horizon, "The chart")
    show_warnings(of_file + of_models)
    if str(out) != "-":
        print_leaderboard(comparison)
    if out:
        write_table(comparison.board.reset_index(), out)
    if html:
        notes = texts_of(of_file)
        write_report(html, overview, comparison.chosen, charted, comparison, notes)


def print_leaderboard(comparison: Comparison) -> None:
    """The ranking, and how to read it."""
    screen = wide_console()
    screen.print(f"Leaderboard: {comparison.scope}, best first", style="bold")
    screen.print(terminal_table(leaderboard_text(comparison.board)))
    screen.print(f"\n{LEGEND}\n", style="dim")
    console().print(comparison.verdict)
    console().print(comparison.choice)
    if comparison.caveat:
        console().print(comparison.caveat)


def run_tune(
    file: Path,
    options: FileOptions,
    name: str,
    settings: list[str] | None,
    horizon: int | None,
    trials: int,
    storage: str | None,
    out: Path | None,
    parallel: bool,
) -> None:
    """Print the best parameters and their worth. Those given with --set stay as they are."""
    name = known_name(name)
    study = Path(storage) if storage and "://" not in storage else None
    check_target(out, file, study)
    check_target(study, file, table=False)
    data = Dataset.to_forecast(file, options)
    model, steps = data.forecaster(name, settings), data.horizon(horizon, 24)
    fixed = {setting.partition("=")[0].strip() for setting in settings or []}
    if name.endswith(WITH_WEEKDAYS):
        fixed.add("weekdays")
    space = {key: values for key, values in model.search_space().items() if key not in fixed}
    if not space:
        raise ValueError(f"--set fixes every parameter that {name} would tune. Leave one free.")
    data.check_unread(model)
    X = data.X(model, steps)
    result = tune(
        data.nowcasting(model),
        data.settled().panel.to_pandas(),
        fh=steps,
        n_trials=trials,
        space={f"{_INNER}{key}": values for key, values in space.items()} if data.late else space,
        storage=storage,
        X=X,
        backend="loky" if parallel else None,
    )
    show = say if str(out) == "-" else print
    for text in _tuning_lines(result, name, settings or []):
        show(text)
    if out:
        best = result.best_forecaster_
        best = best.fit(data.panel.to_pandas(), X) if data.late else best
        write_table(for_file(forecast_rows(best, steps, data.place)), out, data.panel)


def _tuning_lines(result: TuneResult, name: str, settings: list[str]) -> list[str]:
    found = [f"{key.removeprefix(_INNER)}={value}" for key, value in result.best_params_.items()]
    flags = "".join(f" --set {shlex.quote(pair)}" for pair in [*settings, *found])
    trials = result.study_.trials
    untuned = (t.value for t in trials if "defaults" in t.user_attrs and t.value is not None)
    searched = _tuned_and_not(result.best_score_, next(untuned, None))
    later = _tuned_and_not(result.holdout_score_, result.default_holdout_score_)
    return [
        f"Best of {len(trials)} trials: --model {name}{flags}",
        f"WIS at the {len(result.search_origins_)} dates searched: {searched}",
        f"WIS at {len(result.holdout_origins_)} later dates: {later}",
        tuning_verdict(result),
    ]


def _tuned_and_not(tuned: float, untuned: float | None) -> str:
    return f"{number(tuned, ',.2f')} tuned, {number(untuned, ',.2f')} untuned"
