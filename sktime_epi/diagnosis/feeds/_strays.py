"""A few reports dated long after all others, which would move the present."""

from __future__ import annotations

import numpy as np

from ...engine._arrays import Bools, Ints
from ...engine._batch import STALE_DAYS

_MOST_STRAYS = 3
# Their gap is so many times the longest of so many before it, and at the pace of the last few
# report dates it would have held so many times as many reports.
_TIMES_LONGEST, _GAPS_COMPARED, _PACE_DATES, _TIMES_AS_MANY = 2, 20, 5, 4


def strays(dates: Ints, published: Ints) -> Bools:
    """Which reports are, by their days. One of a new date, within weeks, rather ends an outage."""
    first = published.min()
    counts = np.bincount(published - first)
    days = np.flatnonzero(counts)
    counts, gaps = counts[days], np.diff(days)
    for n_days in range(min(_MOST_STRAYS, len(days) - _PACE_DATES - 1), 0, -1):
        n_strays, gap, earlier_gaps = counts[-n_days:].sum(), gaps[-n_days], gaps[:-n_days]
        pace = counts[:-n_days][-_PACE_DATES:].sum() / earlier_gaps[-_PACE_DATES:].sum()
        if (
            n_strays <= _MOST_STRAYS
            and gap > _TIMES_LONGEST * earlier_gaps[-_GAPS_COMPARED:].max()
            and pace * gap >= _TIMES_AS_MANY * n_strays
        ):
            last = first + days[-n_days - 1]
            later = published > last
            if gap > max(STALE_DAYS, 4 * np.median(earlier_gaps)) or dates[later].max() <= last:
                return np.asarray(later)
    return np.zeros(len(published), bool)
