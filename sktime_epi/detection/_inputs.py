"""Counts and per-location arguments, as the detectors need them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._advice import as_new_counts
from .._params import Allowed
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Floats
from ..engine._counts import Counts, Step
from ..engine.panel._by_series import labels_of
from ..engine.panel._panel import Panel


def per_series(panel: Panel, name: str, given: Any, allowed: Allowed) -> Floats:
    """A number, or a mapping by location (by column without locations), for each series."""
    if not hasattr(given, "items"):
        return np.full(len(panel.values), float(given))
    labels, table = labels_of(panel), dict(given.items())
    if absent := [label for label in labels if label not in table]:
        raise ValueError(f"{name} has no value for {name_some(map(repr, absent))}. Add one.")
    for label in labels:
        allowed.check(f"{name}[{label!r}]", table[label])
    values = np.array([table[label] for label in labels], float)
    return values if panel.locations is None else np.repeat(values, len(panel.columns))


def reported_counts(
    panel: Panel, cumulative: bool, *, initial_total: Floats | float = 0.0, nonnegative: bool = True
) -> tuple[Floats, Floats]:
    """New counts, NaN wherever one step's count is unknown, and the running totals."""
    counts = Counts.prepare(
        panel.values,
        step=Step(panel.calendar.step_days),
        cumulative=cumulative,
        nonnegative=nonnegative,
        initial_total=initial_total,
    )
    known = counts.observed & ~counts.filled
    if cumulative:
        known[:, 1:] &= counts.observed[:, :-1]
    negative = counts.corrections & counts.observed
    if (series := np.flatnonzero(negative.any(axis=1))).size:
        remedy = f" If the data are new counts, {as_new_counts()}." if cumulative else ""
        warn(
            f"Series {name_some(map(panel.name, series))} has a negative count, first on "
            f"{panel.date(int(negative[series[0]].argmax()))}. It is taken as a correction and "
            f"treated as missing.{remedy}",
            DataWarning,
        )
    return np.where(known, counts.new, np.nan), counts.total
