"""Running totals that start again each year, as those of many weekly bulletins do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..engine._arrays import DAYS_IN_YEAR, Bools, Floats, lagged, last_true, values_at, window_sum
from ..engine._counts import new_counts
from ..engine.panel._panel import Panel
from ._missed_reports import BUSY_DAY

# The same time of year, give or take so many days.
_LEEWAY_DAYS = 14


def restarts(panel: Panel) -> Bools:
    """(variables, time): where most places' totals halve, in January or as they did a year ago."""
    values, before = panel.values, _before(panel.values)
    could_show = (before >= BUSY_DAY) & ~np.isnan(values)
    n_falls, n_places = (
        marked.reshape(len(panel.places), len(panel.columns), -1).sum(axis=0)
        for marked in (could_show & (values < before / 2), could_show)
    )
    falls = 2 * n_falls > n_places
    if not falls.any() or panel.calendar.freq is None:
        return np.zeros(falls.shape, bool)
    in_january = panel.calendar.wall(np.arange(panel.length)).month == 1
    soonest, span = (panel.step.rows(n) for n in (DAYS_IN_YEAR - _LEEWAY_DAYS, 2 * _LEEWAY_DAYS))
    recurs = window_sum(lagged(falls, soonest), span + 1) > 0
    return np.asarray(falls & (in_january | recurs))


def without_restarts(panel: Panel) -> Panel:
    """The new counts behind totals that have ``restarts``. Each starts again wherever it halves."""
    values, before = panel.values, _before(panel.values)
    earlier_years = np.where(values < before / 2, before, 0.0).cumsum(axis=1)
    return replace(panel, values=new_counts(values + earlier_years, cumulative=True))


def _before(values: Floats) -> Floats:
    """At each row, the last value before it."""
    return lagged(values_at(values, last_true(~np.isnan(values))), 1, np.nan)
