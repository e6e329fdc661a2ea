"""Array types and small operations used throughout."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Left open in their element type, which numpy's stubs lose at almost every operation.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Params = dict[str, NDArray[Any]]

#: Stands in for infinity in a forecast whose other bounds are lifted.
LARGEST = 1e100
#: Logs are cut here before they become counts, which keeps those finite.
LARGEST_LOG = 200.0
DAYS_IN_YEAR = 365.25
_CHUNK_CELLS = 2_000_000
_NEAR_WEEKS, _FAR_WEEKS = 4, 10


def chunks(n_rows: int, cells_per_row: int) -> Iterator[slice]:
    """Slices of rows whose working arrays stay within a fixed size."""
    size = max(1, _CHUNK_CELLS // max(1, cells_per_row))
    return (slice(start, start + size) for start in range(0, n_rows, size))


def lagged(values: Floats, rows: int, fill: float = 0) -> Floats:
    """Each value of (series, time) from so many rows earlier, and ``fill`` before the first."""
    earlier = np.empty(values.shape, values.dtype)
    earlier[:, :rows] = fill
    earlier[:, rows:] = values[:, : max(values.shape[1] - rows, 0)]
    return earlier


def values_at(values: NDArray[Any], positions: Ints) -> NDArray[Any]:
    """Each series' values at its own positions; its first where a position is -1."""
    starts = np.arange(len(values))[:, None] * values.shape[1]
    return np.asarray(values.take(starts + np.maximum(positions, 0)))


def trailing_sum(values: Floats, window: int) -> Floats:
    """For each position of (series, time), the sum of so many rows before it."""
    return lagged(window_sum(values, window), 1)


def window_sum(values: Floats, window: int) -> Floats:
    """For each position of (series, time), the sum of so many rows that end on it."""
    running = np.cumsum(values, axis=1, dtype=np.int32 if values.dtype == bool else None)
    return np.asarray(running - lagged(running, window))


def row_sums(values: NDArray[Any]) -> Floats:
    """Over the last axis. Where that is short, this is several times faster than ``sum``."""
    return np.asarray(np.einsum("...i->...", values.astype(float, copy=False)))


def known_mean(values: Floats, axis: int = -1) -> Floats:
    """The mean of what is known; NaN, with no warning, where nothing is."""
    known = values == values
    n = known.sum(axis=axis, dtype=values.dtype)
    return np.asarray(np.where(known, values, 0).sum(axis=axis) / np.where(n > 0, n, np.nan))


def known_median(values: Floats) -> Floats:
    """The same for the median, over the last axis. It is far faster than ``nanmedian``."""
    n_known = (values == values).sum(axis=-1, keepdims=True)
    middle = np.concatenate([(n_known - 1) // 2, n_known // 2], axis=-1)
    return np.asarray(np.take_along_axis(np.sort(values), middle, axis=-1).mean(axis=-1))


def last_true(mask: Bools) -> Ints:
    """For each position on the last axis, the latest True at or before it, or -1."""
    numbers = mask * np.arange(1, mask.shape[-1] + 1, dtype=np.int32)
    return np.asarray(np.maximum.accumulate(numbers, axis=-1, out=numbers) - 1)


def next_true(mask: Bools) -> Ints:
    """For each position on the last axis, the earliest True at or after it, or the length."""
    from_end: Ints = mask.shape[-1] - 1 - last_true(mask[..., ::-1])
    return from_end[..., ::-1]


def interpolate(values: Floats) -> Floats:
    """Bridge the gaps inside each row with straight lines. Its ends stay missing."""
    known = ~np.isnan(values)
    if known.all():
        return values
    before, after = last_true(known), next_true(known)
    rows, at = np.nonzero(~known & (before >= 0) & (after < values.shape[1]))
    left, right = before[rows, at], after[rows, at]
    slope = (values[rows, right] - values[rows, left]) / (right - left)
    bridged = values.copy()
    bridged[rows, at] = values[rows, left] + slope * (at - left)
    return bridged


def interpolate_to_ends(values: Floats) -> Floats:
    """The same, with each row's ends filled with its nearest value."""
    bridged = interpolate(values)
    known = ~np.isnan(bridged)
    first = known.argmax(axis=1)[:, None]
    return values_at(bridged, np.maximum(last_true(known), first))


def windows(values: NDArray[Any], rows: Ints, ends: Ints, width: int, fill: Any = np.nan) -> Floats:
    """The ``width`` values of each row that end at ``ends``, padded on the left with ``fill``."""
    flat, starts = values.ravel(), rows * values.shape[1] + ends + 1 - width
    if starts.min(initial=0) < 0 or len(flat) < width:
        flat, starts = np.concatenate([np.zeros(width, flat.dtype), flat]), starts + width
    # Whole windows are copied several times faster than their cells one by one.
    all_windows = np.ndarray((len(flat) + 1 - width, width), flat.dtype, flat, 0, flat.strides * 2)
    cut: Floats = all_windows[starts]
    if ends.min(initial=width) < width - 1:
        n_before = width - 1 - ends + np.zeros_like(starts)
        early = n_before > 0
        cut[early] = np.where(np.arange(width) < n_before[early, None], fill, cut[early])
    return cut


def span_sums(values: Floats, after: Ints, through: Ints) -> Floats:
    """Sum the last axis over steps ``after + 1`` to ``through``, counting from 1.

    The bounds have as many axes as ``values`` and broadcast against it.
    """
    if (through - after == 1).all():
        return _take_steps(values, after)
    running = np.cumsum(values, axis=-1)
    running = np.concatenate([np.zeros_like(running[..., :1]), running], axis=-1)
    sums: Floats = _take_steps(running, through) - _take_steps(running, after)
    return np.where(through - after == 1, _take_steps(values, after), sums)


def _take_steps(values: Floats, steps: Ints) -> Floats:
    first = steps.reshape(-1, steps.shape[-1])[0]
    if (steps == first).all():
        return np.asarray(values.take(first, axis=-1))
    starts = np.arange(0, values.size, values.shape[-1]).reshape(*values.shape[:-1], 1)
    return np.asarray(values.take(starts + steps))


def limit_sum(new: Floats, room: Floats, axis: int = -1) -> Floats:
    """Cut non-negative counts so that their running sum never passes ``room``."""
    if np.isinf(room).all():
        return new
    running = np.cumsum(new, axis=axis)
    within = np.diff(np.minimum(running, room), axis=axis, prepend=0.0)
    return np.where(running <= room, new, np.maximum(within, 0.0))


def damped_steps(damping: float, horizon: int) -> Floats:
    """phi + ... + phi^h for h = 1 to ``horizon``: how far a damped trend has gone at each step."""
    return np.cumsum(float(damping) ** np.arange(1, horizon + 1))


def near_share(weeks_ahead: Floats) -> Floats:
    """The weight of what knows the next weeks only: 1 up to the fourth, and 0 from the tenth."""
    return np.asarray(np.interp(weeks_ahead, [_NEAR_WEEKS, _FAR_WEEKS], [1.0, 0.0]))


def rows_within(numbers: Ints, run: slice) -> Ints:
    """Which of the numbers lie in the run."""
    return np.flatnonzero((numbers >= run.start) & (numbers < run.stop))


def take_params(params: Params, rows: Ints | Bools | slice) -> Params:
    """The parameters of some rows."""
    return {name: values[rows] for name, values in params.items()}
