"""Runs of rises and falls in percent growth (Zakharov and Balykina 2024)."""

from __future__ import annotations

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, lagged, last_true

# Exact exponential growth has a constant rate, which rounding must not turn into a run.
_TIE = 1e-9


def signed_runs(rates: Floats) -> Floats:
    """How many times running each rate has risen (positive) or fallen (negative).

    A missing rate is NaN in the result, and neither lengthens a run nor ends it.
    """
    known = ~np.isnan(rates)
    latest = np.take_along_axis(rates, np.maximum(last_true(known), 0), axis=1)
    before = lagged(latest, 1, np.nan)
    change, tie = rates - before, _TIE * np.abs(before)
    return np.where(known, _run(change > tie, known) - _run(change < -tie, known), np.nan)


def _run(moved: Bools, known: Bools) -> Ints:
    count = np.cumsum(moved, axis=1)
    run: Ints = count - np.maximum.accumulate(np.where(known & ~moved, count, 0), axis=1)
    return run
