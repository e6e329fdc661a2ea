"""The silences of a feed that are not its habit."""

from __future__ import annotations

import numpy as np

from ...diagnosis._missed_reports import LONGEST_SILENCE
from ...engine._arrays import Bools, Ints, lagged, last_true, next_true, values_at
from ._volumes import HABIT_WEEKS

# A publication is due where this share of the last weeks, or of as many longer rows, had one.
_MOSTLY = 0.75
# A series that has missed over this share of those, and so many, is erratic. Only its longest
# silence yet is an outage.
_ERRATIC, _FEW_MISSED = 0.1, 4


def outages(published: Bools, begun: Bools, holidays: Bools, season: int) -> Bools:
    """Silences on a day that usually has a publication, or far longer than any before."""
    n_published, n_seen = (
        sum(lagged(marked.astype(int), cycle * season) for cycle in range(1, HABIT_WEEKS + 1))
        for marked in (published & begun & ~holidays, begun & ~holidays)
    )
    due = ~holidays & (n_published >= _MOSTLY * np.maximum(n_seen, 1))
    last = last_true(published)
    waited = np.arange(published.shape[1]) - last
    longest_before = values_at(np.maximum.accumulate(waited, axis=1), last)
    n_due, n_missed = (values_at(np.cumsum(rows, axis=1), last) for rows in (due, due & ~published))
    is_erratic = n_missed > np.maximum(_ERRATIC * n_due, _FEW_MISSED)
    missed = due & ~published & (~is_erratic | (run_lengths(~published) > longest_before))
    has_habits = np.cumsum(published & begun, axis=1) > 0
    missed |= ~holidays & has_habits & (waited > np.maximum(LONGEST_SILENCE, 2 * longest_before))
    return np.asarray(last_true(missed) > last)


def run_lengths(marked: Bools) -> Ints:
    """At each marked row, the length of its run."""
    return np.asarray(np.where(marked, next_true(~marked) - last_true(~marked) - 1, 0))
