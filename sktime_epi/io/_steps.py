"""A row for every step, and what the dates without one mean."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, warn
from ..engine.panel._calendar import step_name
from ..engine.panel._panel import BYTES_TO_READ, Panel, on_their_weekday
from ._blanks import Blanks
from ._step_changes import are_totals, of_the_last_step

# A file that lacks this share of its rows, has no zero, and has counts this small may list only
# the dates with cases.
_MANY_ABSENT, _SMALL_COUNT = 0.25, 3
# So many counts, most of them small, would have had a zero among them.
_LEAST_COUNTS = 10


def on_every_step(counts: pd.DataFrame, absent: str | None, blanks: Blanks | None) -> pd.DataFrame:
    """Each place from its first date, or from the file's where absent rows are zero.

    ``blanks`` are those of the first column, if they are still missing.
    """
    for name in counts.columns[counts.isna().all()]:
        raise ValueError(f"{name!r} has no number in the rows read. Choose another value.")
    counts = on_their_weekday(counts if absent == "zero" else of_the_last_step(counts))
    panel = Panel.from_pandas(counts, bytes_per_value=BYTES_TO_READ)
    if len(counts) == len(panel.places) * panel.length:
        if absent is None:
            _check_zeros(panel, counts.iloc[:, 0], len(counts), blanks)
        return panel.to_pandas()
    ones = Panel.from_pandas(pd.Series(1.0, counts.index), bytes_per_value=BYTES_TO_READ)
    listed = np.isfinite(ones.values)
    if absent == "zero":
        values = np.where(listed.repeat(len(panel.columns), axis=0), panel.values, 0.0)
        return replace(panel, values=values).to_pandas()
    begun = np.logical_or.accumulate(listed, axis=1)
    if absent is None:
        _check_zeros(panel, counts.iloc[:, 0], int(begun.sum()), blanks)
    return panel.to_pandas() if begun.all() else panel.to_pandas()[begun.ravel()]


def _check_zeros(panel: Panel, counts: pd.Series, n_rows: int, blanks: Blanks | None) -> None:
    """Ask where absent rows and blank cells look like those with no case; warn if they may be."""
    n_absent = n_rows - len(counts)
    n_blank = min(int(blanks.rows.sum()), int(counts.isna().sum())) if blanks else 0
    dashed = blanks is not None and n_blank > 0 and blanks.dashed.any()
    many_absent = n_absent + n_blank > _MANY_ABSENT * n_rows and counts.min() >= 1
    if not (dashed or many_absent):
        return
    if counts.min() > _SMALL_COUNT or are_totals(panel.values[0]):
        return
    unit = f"{step_name(panel.calendar.step_days, 'row')}s"
    how = " or ".join(["absent"] * (n_absent > 0) + ["blank"] * (n_blank > 0))
    why = "some with a dash" if dashed else "and no count is 0"
    doubt = f"{n_absent + n_blank:,} of {n_rows:,} {unit} are {how}, {why}."
    remedy = (
        f"If they had no cases, pass {option('absent', 'zero')}; if they are unknown, "
        f"{option('absent', 'missing')}."
    )
    known = counts.dropna()
    are_small = len(known) >= _LEAST_COUNTS and known.median() <= _SMALL_COUNT
    if many_absent and are_small and (known % 1 == 0).all():
        raise ValueError(f"{doubt} {remedy}")
    warn(f"{doubt} They are read as missing. {remedy}", DataWarning)
