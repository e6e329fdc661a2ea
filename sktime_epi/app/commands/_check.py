"""The check command."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import numpy as np
import pandas as pd

from ...diagnosis._findings import Findings
from ...diagnosis._wording import Wording
from ...engine.panel._calendar import describe
from ...nowcasting._findings import FeedFindings
from .._dataset import Dataset
from .._messages import printable
from .._options import Reading
from .._output import check_target, console, say, write_table
from .._text_tables import amount, number, terminal_table

_MOST_SHOWN = 50
_KINDS = {None: "new counts", "count": "new counts", "percent": "percentages"}


def run_check(file: Path, reading: Reading, out: Path | None) -> None:
    """Print what was read and the findings, or write those as a table."""
    check_target(out, file)
    data = Dataset.read(file, reading)
    diagnosis = data.diagnosis()
    found, matched = diagnosis.all_findings(), data.feed()
    if matched:
        found = matched.unexplained(found, ("unfinished", "missed_report", "gap"))
    wording = Wording(data.panel, diagnosis.counts, found)
    if out:
        say(_what_was_read(data))
        table = wording.table()
        write_table(matched.with_findings(table, data.panel) if matched else table, out)
        return
    screen = console()
    if not screen.is_terminal:
        screen.width = 200  # a file or a pipe has no edge to fold dates at
    screen.print(printable(_what_was_read(data)))
    n_found = len(wording.findings)
    wording = replace(wording, findings=_most_urgent(wording.findings))
    tables = [_as_text(wording.table(), map(data.label, wording.findings.series))]
    remedies = wording.remedies()
    if matched:
        of_feed = FeedFindings.of(matched.feed)
        n_found += len(of_feed.findings)
        of_feed = replace(of_feed, findings=_most_urgent(of_feed.findings))
        table = of_feed.table()
        names = map(data.name, table["location"]) if "location" in table else repeat(data.label(0))
        tables.append(_as_text(table, names))
        remedies += of_feed.remedies()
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
    return found.take(np.sort(np.lexsort((-found.end, found.chance == 1))[:_MOST_SHOWN]))


def _what_was_read(data: Dataset) -> str:
    panel, kind = data.panel, data.kind
    what = "running totals" if data.facts.get("cumulative") else _KINDS.get(kind, f"{kind}s")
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
