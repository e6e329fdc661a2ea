"""The check command."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...data._calendar import describe
from ...data._findings import Wording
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
    wording = Wording(data.panel, diagnosis.counts, diagnosis.all_findings())
    if out:
        say(_what_was_read(data))
        write_table(wording.table(), out)
        return
    screen, found = console(), wording.findings
    if not screen.is_terminal:
        screen.width = 200  # a file or a pipe has no edge to fold dates at
    screen.print(printable(_what_was_read(data)))
    if not len(found):
        screen.print("No findings: every row is read as it stands.")
        return
    # Where there are too many, the open questions and the latest rows matter most.
    shown = np.sort(np.lexsort((-found.end, found.chance == 1))[:_MOST_SHOWN])
    wording = replace(wording, findings=found.take(shown))
    names = [data.label(series) for series in found.series[shown]]
    screen.print(terminal_table(_as_text(wording.table(), names)), "")
    for name, advice in wording.remedies():
        screen.print(f"{name}: {advice}")
    if len(found) > len(shown):
        screen.print(f"These are {len(shown)} of {len(found):,} findings. For all, add -o FILE.")


def _what_was_read(data: Dataset) -> str:
    panel, kind = data.panel, data.facts.get("kind")
    what = "running totals" if data.facts.get("cumulative") else _KINDS.get(kind, f"{kind}s")
    return (
        f"Read {len(panel.values):,} series of {', '.join(map(str, panel.columns))} as {what}: "
        f"{data.steps(panel.length)}, {data.span}, with {np.isnan(panel.values).sum():,} of "
        f"{panel.values.size:,} values missing."
    )


def _as_text(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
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
        for name, row in zip(names, table.itertuples(), strict=True)
    )
