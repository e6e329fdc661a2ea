"""Counts that were saved in format 1 or 2, as today's counts that forecast as they did.

Those formats judged rows each time that they forecast. Format 3 stores the judgement, so their
rules are applied here once more, to work it out.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..diagnosis._schedules import regular
from ..diagnosis._weekdays import silent_weekdays
from ..engine._arrays import Bools, Ints, values_at
from ..engine._counts import Counts
from ..engine.reports._interpretations import LastRows

# One report that covered so many rows was taken as the start of a schedule.
_LONG_GAP = 6


def stored_counts(
    unreported: Any = None, gaps: Any = None, owed: Any = None, **fields: Any
) -> Counts:
    """From the fields of the kind "counts"."""
    counts = Counts(**fields)
    n_series, length = counts.new.shape
    if gaps is not None:
        counts = replace(counts, last_rows=_last_rows(counts.anchors, unreported, gaps, owed))
    if counts.step.season != 7:
        return counts
    seen = counts.latest_as_in_papers(np.arange(n_series), np.full(n_series, length - 1), length)
    silent = silent_weekdays(seen / counts.units) if counts.nonnegative else None
    return replace(counts, silent_weekdays=silent, hides_lone_spikes=True)


def _last_rows(anchors: Ints, unreported: Bools, gaps: Ints, owed: Bools) -> LastRows:
    origin, anchors, owed = gaps.shape[1] - 1, anchors[:, -1:], owed[:, -1:]
    last = values_at(gaps, anchors)
    before = values_at(gaps, anchors - last)
    third = values_at(gaps, anchors - last - before)
    holds = owed | (anchors == origin)
    steady = holds & regular(last, before) & ((last + before >= 7) | (third > 0))
    begun = holds & (last >= _LONG_GAP)
    next_gap = np.select([steady, begun], [before, last], 1)
    gap_after, lost = np.where(steady | begun, last, 1), unreported[:, -1:] & ~owed
    return LastRows(np.array([origin]), 0 * last, next_gap, gap_after, owed, lost)
