"""A rule that only forecasters saved in format 1 or 2 follow, so that they forecast as they did.

Methods that compound did not see a day that was three times any other of the last four weeks.
"""

import numpy as np

from .._arrays import Floats

#: The rows searched.
DUMP_ROWS = 28
_RATIO, _LEAST_ORDINARY, _NEIGHBOURS = 3, 10, 7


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
