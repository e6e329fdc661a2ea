"""Tell new counts that keep growing from a running total."""

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, windows
from ..engine._counts import Counts

_LEAST_RISES, _RISES_PER_FALL = 9, 50
_RECENT_ROWS = 6
# Growth per row. Above the first, a total would be as young as an outbreak, and grow as its counts
# do. Below the second, counts would fall now and then, unless they are as smooth as a model's.
_FAST, _SLOW = 0.1, 0.04
# What rounding, and a model's own curvature, may make of a rise: in cases, and as a share of it.
_ROUNDING, _SMOOTH = 1.5, 0.06


def look_like_totals(counts: Counts, origins: Ints) -> Bools:
    """Whether counts as reported hardly ever fall, and not for growing: (series, origins)."""
    change: Floats = np.diff(counts.new, axis=1, prepend=np.nan)
    rises, falls = (
        np.cumsum(rows & counts.observed, axis=1, dtype=np.int32)[:, origins]
        for rows in (change > 0, (change < 0) | counts.corrections)
    )
    rising = (rises >= _LEAST_RISES) & (_RISES_PER_FALL * falls <= rises)
    if (series := np.flatnonzero(rising.any(axis=1))).size:
        rising[series] &= ~_merely_growing(counts, series, origins)
    return np.asarray(rising)


def _merely_growing(counts: Counts, series: Ints, origins: Ints) -> Bools:
    """Of series that never fall, whether each is better explained as growth: (series, origins).

    A total grows ever more slowly, or slowly by uneven amounts. Growing counts keep their pace.
    """
    rows = series[:, None]
    anchors = counts.anchors[rows, origins]
    unit = counts.unit(rows, anchors)
    recent = windows(counts.new, rows, anchors, _RECENT_ROWS + 1) / unit[..., None]
    growth = (np.log1p(recent[..., -1]) - np.log1p(recent[..., 0])) / _RECENT_ROWS
    start = (counts.new[series] > 0).argmax(axis=1)[:, None]
    since_start = np.log1p(recent[..., -1]) - np.log1p(counts.new[rows, start] / unit)
    keeps_pace = 2 * growth * (anchors - start) >= since_start
    rises = np.diff(recent, axis=-1)
    smooth = np.abs(np.diff(rises, axis=-1)).mean(axis=-1) <= _ROUNDING + _SMOOTH * rises.mean(
        axis=-1
    )
    return np.asarray((growth >= _FAST) | (keeps_pace & ((growth >= _SLOW) | smooth)))
