"""Tell new counts that keep growing from a running total."""

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, known_mean, windows
from ..engine._counts import Counts
from ._names import Names

#: The rises that it takes to tell, and the same where the name is that of a total.
LEAST_RISES, _LEAST_RISES_IF_NAMED = 9, 3
_RISES_PER_FALL = 50
_RECENT_ROWS, _NOISE_ROWS = 6, 16
# Growth per row. Above the first, a total would be as young as an outbreak, and grow as its counts
# do. Below the second, counts would fall now and then, unless they are as smooth as a model's.
_FAST, _SLOW = 0.1, 0.04
# What rounding, and a model's own curvature, may make of a rise: in cases, and as a share of it.
_ROUNDING, _CURVATURE = 0.5, 0.001
# Counts have at least this share of Poisson's variance about their curve.
_LEAST_NOISE = 0.1
# The correlation of one rise with the next is -0.5 in counts and 0 in totals.
_BOUNCE = -0.2
# Noisy counts may climb for so many rows without a fall.
_LONGEST_CLIMB = 24


def look_like_totals(counts: Counts, origins: Ints, names: Names) -> Bools:
    """Whether counts as reported hardly ever fall, and not for growing: (series, origins)."""
    change: Floats = np.diff(counts.new, axis=1, prepend=np.nan)
    rises, falls = (
        np.cumsum(rows & counts.observed, axis=1, dtype=np.int32)[:, origins]
        for rows in (change > 0, (change < 0) | counts.corrections)
    )
    least = np.where(names.totals, _LEAST_RISES_IF_NAMED, LEAST_RISES)
    rising = (rises >= least) & (_RISES_PER_FALL * falls <= rises)
    if (series := np.flatnonzero((rising & ~names.totals).any(axis=1))).size:
        rising[series] &= ~_merely_growing(counts, series, origins)
    return np.asarray(rising)


def _merely_growing(counts: Counts, series: Ints, origins: Ints) -> Bools:
    """Of series that never fall, whether each is better explained as growth: (series, origins).

    A total grows ever more slowly, or slowly by uneven amounts, and has only the noise of what it
    adds. Growing counts keep their pace, or else have the noise of their own size.
    """
    rows = series[:, None]
    anchors = counts.anchors[rows, origins]
    unit = counts.unit(rows, anchors)
    recent = windows(counts.new, rows, anchors, _NOISE_ROWS) / unit[..., None]
    first, last = recent[..., -1 - _RECENT_ROWS], recent[..., -1]
    growth = (np.log1p(last) - np.log1p(first)) / _RECENT_ROWS
    start = (counts.new[series] > 0).argmax(axis=1)[:, None]
    since_start = np.log1p(last) - np.log1p(counts.new[rows, start] / unit)
    keeps_pace = 2 * growth * (anchors - start) >= since_start

    # A third difference leaves out a curve's bend, and has 20 times the variance of a row's noise.
    variance = np.diff(recent, 3, axis=-1) ** 2 / 20
    rise = (last - first) / _RECENT_ROWS
    smooth = np.sqrt(known_mean(variance)) <= _ROUNDING + _CURVATURE * rise
    noisy_as_counts = known_mean(variance / np.fmax(recent[..., 3:], 1)) >= _LEAST_NOISE
    is_one_climb = noisy_as_counts & (anchors - start < _LONGEST_CLIMB) & (growth >= _SLOW)
    is_steady = (growth >= _SLOW) | smooth | (noisy_as_counts & _bounces(recent))
    return np.asarray((growth >= _FAST) | is_one_climb | (keeps_pace & is_steady))


def _bounces(recent: Floats) -> Bools:
    """Whether a large rise tends to precede a small one. A total keeps what chance has added."""
    rises = np.diff(np.log1p(recent), axis=-1)
    rises -= known_mean(rises)[..., None]
    return np.asarray(known_mean(rises[..., 1:] * rises[..., :-1]) < _BOUNCE * known_mean(rises**2))
