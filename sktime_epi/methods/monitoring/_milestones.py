"""When curves peak or cross a level, for arrays of paths by time.

A position is -inf for an event that has passed, inf for one not reached, and NaN if unknown.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...engine._arrays import Floats, last_true


def peak(values: Floats, start: int, width: int) -> Floats:
    """The position and height of the highest value in the highest run of ``width`` rows.

    The forecast begins at ``start``. Comparing whole runs keeps a weekday's bump from passing for
    a peak: if the last run is as high as any, the peak is not reached.
    """
    skipped = max(start - width, 0)
    values = values[:, skipped:]
    width = width if values.shape[1] >= width + 2 else 1
    runs, rows = sliding_window_view(values, width, axis=1), np.arange(len(values))
    sums = runs.sum(axis=-1)
    known = ~np.isnan(sums)
    sums = np.where(known, sums, -np.inf)
    top = sums.max(axis=1, keepdims=True)
    highest = sums >= top - 1e-9 * np.abs(top)
    best = highest.argmax(axis=1)
    at = best + runs[rows, best].argmax(axis=1)
    passed = (best == known.argmax(axis=1)) | (at + skipped < start)
    rising = highest[rows, last_true(known)[:, -1]]
    before = _passed_or_unknown(known.argmax(axis=1) + skipped, start)
    position = np.select(
        [known.sum(axis=1) < 2, rising, passed], [np.nan, np.inf, before], at + skipped
    )
    return np.stack([position, np.where(np.isfinite(position), values[rows, at], np.nan)])


def crossing(share: Floats, level: float, heights: Floats, start: int) -> Floats:
    """The position at which ``share`` first rises to ``level`` in the forecast, and the height."""
    skipped = max(start - 1, 0)
    share, rows = share[:, skipped:], np.arange(len(share))
    above = share >= level
    rises = above & (np.cumsum(share < level, axis=1) > 0)
    at = rises.argmax(axis=1) + skipped
    position = np.select(
        [rises.any(axis=1), (share < level).any(axis=1), above.any(axis=1)],
        [at, np.inf, _passed_or_unknown(above.argmax(axis=1) + skipped, start)],
        np.nan,
    )
    return np.stack([position, np.where(np.isfinite(position), heights[rows, at], np.nan)])


def order_statistics(values: Floats, levels: Floats) -> Floats:
    """Quantiles of each row that are values of it, infinite ones included; NaN is left out."""
    count = (~np.isnan(values)).sum(axis=1, keepdims=True)
    ranks = np.maximum(np.ceil(count * levels - 1e-9).astype(int) - 1, 0)
    return np.take_along_axis(np.sort(values, axis=1), ranks, axis=1)


def _passed_or_unknown(first_known: Floats, start: int) -> Floats:
    """A curve that begins well into the forecast may hide an event in the rows before it."""
    return np.where(first_known <= start + 1, -np.inf, np.nan)
