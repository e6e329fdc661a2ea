"""A row for every step, and what the dates without one mean."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._advice import option
from ..._warnings import DataWarning, warn
from .._panel import Panel, on_their_weekday

# A file that lacks this share of its rows, has no zero, and has counts this small may list only
# the dates with cases.
_MANY_ABSENT, _SMALL_COUNT = 0.25, 3


def on_every_step(counts: pd.DataFrame, absent: str | None) -> pd.DataFrame:
    """Each place from its first date, or from the file's where absent rows are zero."""
    for name in counts.columns[counts.isna().all()]:
        raise ValueError(f"{name!r} has no number in the rows read. Choose another value.")
    counts = on_their_weekday(counts)
    panel = Panel.from_pandas(counts)
    n_places = len(panel.places)
    if len(counts) == n_places * panel.length:
        return panel.to_pandas()
    listed = np.isfinite(Panel.from_pandas(pd.Series(1.0, counts.index)).values)
    if absent == "zero":
        values = np.where(listed.repeat(len(panel.columns), axis=0), panel.values, 0.0)
        return replace(panel, values=values).to_pandas()
    begun = np.logical_or.accumulate(listed, axis=1)
    if absent is None:
        _warn_of_absent(panel, counts.iloc[:, 0], int(begun.sum()))
    return panel.to_pandas() if begun.all() else panel.to_pandas()[begun.ravel()]


def _warn_of_absent(panel: Panel, counts: pd.Series, n_rows: int) -> None:
    n_absent = n_rows - len(counts)
    rises = np.diff(panel.values[0][np.isfinite(panel.values[0])])
    are_totals = (rises >= 0).all() and (rises > 0).any()
    if n_absent > _MANY_ABSENT * n_rows and 1 <= counts.min() <= _SMALL_COUNT and not are_totals:
        unit = {1: "days", 7: "weeks"}.get(round(panel.calendar.step_days or 0), "rows")
        warn(
            f"{n_absent:,} of {n_rows:,} {unit} are absent, and no count is 0. They are read as "
            f"missing. If the file lists only dates with cases, pass {option('absent', 'zero')}; "
            f"to confirm that they are unknown, {option('absent', 'missing')}.",
            DataWarning,
        )
