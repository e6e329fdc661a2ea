"""Reports dated long after all others, which would move the present."""

from __future__ import annotations

import numpy as np

from ...engine._arrays import Bools, Ints
from ...engine._batch import STALE_DAYS

_MOST_STRAYS, _FAR_GAPS = 3, 4
# Their gap is so many times the longest of so many before it, and at the pace of the last few
# report dates it would have held so many times as many reports.
_TIMES_LONGEST, _GAPS_COMPARED, _PACE_DATES, _TIMES_AS_MANY = 2, 20, 5, 4


def strays(dates: Ints, published: Ints) -> Bools:
    """Which reports are, by their days.

    They lie on the last few report dates, after an unusual gap. They bring no new date, and are few
    or very late; or they are both, and on the day of their own date, as a mistyped date makes them.
    """
    first = published.min()
    counts = np.bincount(published - first)
    days = np.flatnonzero(counts)
    counts, gaps = counts[days], np.diff(days)
    for n_days in range(min(_MOST_STRAYS, len(days) - _PACE_DATES - 1), 0, -1):
        n_later, gap, earlier_gaps = counts[-n_days:].sum(), gaps[-n_days], gaps[:-n_days]
        pace = counts[:-n_days][-_PACE_DATES:].sum() / earlier_gaps[-_PACE_DATES:].sum()
        if gap <= _TIMES_LONGEST * earlier_gaps[-_GAPS_COMPARED:].max():
            continue
        later = published >= first + days[-n_days]
        are_few = n_later <= min(_MOST_STRAYS, pace * gap / _TIMES_AS_MANY)
        usual_gap = np.median(earlier_gaps)
        are_far = gap > max(STALE_DAYS, _FAR_GAPS * usual_gap)
        if dates[later].max() <= dates[~later].max() + usual_gap:
            are_strays = are_few or are_far
        else:
            are_strays = are_few and are_far and (dates == published)[later].all()
        if are_strays:
            return np.asarray(later)
    return np.zeros(len(published), bool)
