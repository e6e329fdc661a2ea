"""A row for every step, and what the dates without one mean."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._advice import option
from ..._warnings import DataWarning, warn
from .._calendar import step_name
from .._panel import Panel, on_their_weekday
from ._blanks import Blanks
from ._step_changes import are_totals, of_the_last_step

# A file that lacks this share of its rows, has no zero, and has counts this small may list only
# the dates with cases.
_MANY_ABSENT, _SMALL_COUNT = 0.25, 3


def on_every_step(counts: pd.DataFrame, absent: str | None, blanks: Blanks | None) -> pd.DataFrame:
    """Each place from its first date, or from the file's where absent rows are zero.

    ``blanks`` are those of the first column, if they are still missing.
    """
    for name in counts.columns[counts.isna().all()]:
        raise ValueError(f"{name!r} has no number in the rows read. Choose another value.")
    counts = on_their_weekday(counts if absent == "zero" else of_the_last_step(counts))
    panel = Panel.from_pandas(counts)
    if len(counts) == len(panel.places) * panel.length:
        if absent is None:
            _warn_of_zeros(panel, counts.iloc[:, 0], len(counts), blanks)
        return panel.to_pandas()
    listed = np.isfinite(Panel.from_pandas(pd.Series(1.0, counts.index)).values)
    if absent == "zero":
        values = np.where(listed.repeat(len(panel.columns), axis=0), panel.values, 0.0)
        return replace(panel, values=values).to_pandas()
    begun = np.logical_or.accumulate(listed, axis=1)
    if absent is None:
        _warn_of_zeros(panel, counts.iloc[:, 0], int(begun.sum()), blanks)
    return panel.to_pandas() if begun.all() else panel.to_pandas()[begun.ravel()]


def _warn_of_zeros(panel: Panel, counts: pd.Series, n_rows: int, blanks: Blanks | None) -> None:
    """Where the absent rows and the blank cells may well be those with no case."""
    n_absent = n_rows - len(counts)
    n_blank = min(int(blanks.rows.sum()), int(counts.isna().sum())) if blanks else 0
    dashed = blanks is not None and n_blank > 0 and blanks.dashed.any()
    if not dashed and (n_absent + n_blank <= _MANY_ABSENT * n_rows or counts.min() < 1):
        return
    if counts.min() > _SMALL_COUNT or are_totals(panel.values[0]):
        return
    unit = f"{step_name(panel.calendar.step_days, 'row')}s"
    how = " or ".join(["absent"] * (n_absent > 0) + ["blank"] * (n_blank > 0))
    why = "some with a dash" if dashed else "and no count is 0"
    warn(
        f"{n_absent + n_blank:,} of {n_rows:,} {unit} are {how}, {why}. They are read as missing. "
        f"If they had no cases, pass {option('absent', 'zero')}; to confirm that they are "
        f"unknown, {option('absent', 'missing')}.",
        DataWarning,
    )
