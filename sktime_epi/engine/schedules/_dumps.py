"""Backlog dumps: old cases, all reported in one row."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._arrays import Bools, Floats, lagged, trailing_sum

#: A dump is so many times the mean of so many days before it.
DUMP_RATIO, DUMP_DAYS = 5.0, 14
#: For methods that compound, the rows searched for a smaller dump, which is so many times larger
#: than any other of them.
DUMP_ROWS = 28
_RATIO = 3
# Beside counts below this, a large one may well be the start of an outbreak.
_LEAST_ORDINARY = 10
_NEIGHBOURS = 7


def find_dumps(new: Floats, units: Floats, window: int, ratio: float) -> Bools:
    """Counts of ``ratio`` times the mean of the rows before, and half that times their largest.

    An earlier dump is left out of that comparison, unless it is the very last row: large counts
    that keep coming are an outbreak.
    """
    dumps = _outsized(new, new >= 0, units, window, ratio)
    rows = np.flatnonzero(dumps.any(axis=1))
    first = dumps[rows]
    others = _outsized(new[rows], (new[rows] >= 0) & ~first, units[rows], window, ratio)
    dumps[rows] |= others & ~lagged(others | first, 1)
    return dumps


def _outsized(new: Floats, sound: Bools, units: Floats, window: int, ratio: float) -> Bools:
    counts = np.where(sound, new, 0.0)
    usual = trailing_sum(counts, window) / np.maximum(trailing_sum(sound, window), 1)
    largest = maximum_filter1d(counts, window, mode="constant", origin=(window - 1) // 2)
    outsized = (new > ratio * usual) & (
        new > ratio / 2 * lagged(largest, 1) + _LEAST_ORDINARY * units
    )
    # After a silence there is nothing to compare with, and a large count may be the start.
    return np.asarray(outsized & (trailing_sum(counts > 0, window) >= window / 2))


def without_dump(new: Floats, units: Floats) -> Floats:
    """Replace each window's dump, if it has one, by the mean of the rows around it."""
    recent = np.nan_to_num(new[..., -DUMP_ROWS:])
    highest = recent.max(axis=-1, keepdims=True)
    rows = (_RATIO * recent >= highest).sum(axis=-1) == 1
    if not rows.any():
        return new
    rows[rows] = np.sort(recent[rows], axis=-1)[:, -2] >= _LEAST_ORDINARY * units[rows]
    counts = new[rows]
    width = counts.shape[-1]
    at = width - recent.shape[-1] + recent[rows].argmax(axis=-1)
    distance = np.abs(np.arange(width) - at[:, None])
    near = (distance > 0) & (distance <= _NEIGHBOURS) & ~np.isnan(counts)
    counts[np.arange(len(at)), at] = np.where(near, counts, 0.0).sum(axis=-1) / near.sum(axis=-1)
    cleaned = new.copy()
    cleaned[rows] = counts
    return cleaned
