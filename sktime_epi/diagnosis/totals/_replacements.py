"""Places that take over from others: a district's halves, a merger, or a new name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...engine._arrays import Floats, Ints, last_true, next_true
from .._missed_reports import BUSY_DAY
from ._sums import Overlap

# The new places go on from the old if the step between them is within so many standard deviations
# of the steps of so many weeks before, or within this factor.
_MOST_DEVIATIONS, _WEEKS_BEFORE, _ORDINARY_STEP = 3.0, 12, 1.25
_WEEKS_LATE = 2


def lifetimes(values: Floats) -> tuple[Ints, Ints]:
    """The first and the last position with a report, on the last axis.

    Zeros that run from a busy count to either end are a table's filling, and no reports.
    """
    padded = np.concatenate([values, np.zeros_like(values[..., :1])], axis=-1)

    def end(find: Any, side: int) -> Ints:
        known, nonzero = (find(mask)[..., side] for mask in (~np.isnan(values), np.abs(values) > 0))
        is_busy = np.take_along_axis(padded, nonzero[..., None], axis=-1)[..., 0] >= BUSY_DAY
        return np.asarray(np.where(is_busy, nonzero, known))

    return end(next_true, 0), end(last_true, -1)


def replacements(
    values: Floats, first: Ints, last: Ints, labels: Sequence[Any], week: int
) -> list[Overlap]:
    """Rows of (rows, time) that end, each set with those that begin next and go on at its level.

    ``week`` is in positions. A row that ends with no such successor is merely late, or closed.
    """
    found = []
    for handover in np.intersect1d(last[last >= 0] + 1, first[first < values.shape[1]]).tolist():
        ended, begun = np.flatnonzero(last + 1 == handover), np.flatnonzero(first == handover)
        while ended.size and begun.size:
            if (match := _best_match(values, ended, begun, labels, handover, week)) is None:
                break
            found.append(match)
            ended, begun = np.setdiff1d(ended, match.whole), np.setdiff1d(begun, match.parts)
    return found


def _best_match(
    values: Floats, ended: Ints, begun: Ints, labels: Sequence[Any], handover: int, week: int
) -> Overlap | None:
    """Those whose names share a word; or else all of them, or one with all of the other side."""

    def misfit(pair: Overlap) -> float:
        old = values[pair.whole, :handover].sum(axis=0)
        return _misfit(old, values[pair.parts, handover : handover + week].sum(axis=0), week)

    words = {row: set(re.findall(r"\w+", str(labels[row]).casefold())) for row in (*ended, *begun)}
    of_old, of_new = (set[str]().union(*(words[row] for row in side)) for side in (ended, begun))
    shared = of_old & of_new
    named = Overlap(*(side[[bool(words[row] & shared) for row in side]] for side in (ended, begun)))
    if shared and misfit(named) <= 1:
        return named
    splits = [Overlap(ended[[i]], begun) for i in range(len(ended)) if len(ended) > 1]
    mergers = [Overlap(ended, begun[[i]]) for i in range(len(begun)) if len(begun) > 1]
    fitting = [pair for pair in splits + mergers if misfit(pair) <= 1]
    # Of many late places, some are bound to be the size of a new one.
    candidates = [Overlap(ended, begun), *(fitting if len(fitting) == 1 else [])]
    best = min(candidates, key=misfit)
    # One place may be late just as another begins. Only time tells that from a new name.
    may_be_late = len(best.whole) == len(best.parts) == 1
    may_be_late &= values.shape[1] - handover <= _WEEKS_LATE * week
    return best if misfit(best) <= 1 and not may_be_late else None


def _misfit(old: Floats, new: Floats, week: int) -> float:
    """The step from ``old`` to ``new``, which is a week at most, over the largest likely one."""
    n_weeks = min(len(old) // week, _WEEKS_BEFORE)
    # Each week on the weekdays that the new places have.
    weeks = old[len(old) - n_weeks * week :].reshape(-1, week)[:, : len(new)]
    levels = np.vstack([weeks, new])[:, np.isfinite(new)].sum(axis=1)
    if n_weeks < 2 or not levels[-2:].min() > 0:
        return np.inf
    steps = np.diff(np.log(np.where(levels > 0, levels, np.nan)))
    earlier = steps[:-1][np.isfinite(steps[:-1])]
    if 2 * len(earlier) < n_weeks:
        return np.inf
    likely = max(_MOST_DEVIATIONS * earlier.std(), np.log(_ORDINARY_STEP))
    return float(abs(steps[-1] - np.median(earlier)) / likely)
