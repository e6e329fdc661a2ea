"""The last year of a series, and of the rest of its panel."""

import numpy as np

from ....engine._arrays import Floats, known_mean
from .._recent import LEAST_BLOCKS, N_DAYS, RecentPast
from ._summaries import mean_of_others, mean_size, squeezed

# The last blocks are read one by one, and earlier ones in ever longer windows.
_WINDOW_STARTS = np.r_[1:14, 15, 17, 20, 24, 29, 35, 42, 49]
_GROWTH_BLOCKS, _DAYS_COMPARED = 8, 10
_FIRST_DAY = _GROWTH_BLOCKS + len(_WINDOW_STARTS)
# These parts of a curve show how much of it is known, since NaN will become 0.
_MARKS = np.r_[
    0:_GROWTH_BLOCKS, _GROWTH_BLOCKS + 10 : _FIRST_DAY : 3, _FIRST_DAY : _FIRST_DAY + N_DAYS : 4
]
_SHARES_OF_CASES = (0.5, 0.9, 0.99)


def curve_inputs(own: RecentPast) -> list[Floats]:
    """A place's curve and summaries of it; the other places' curve, and how the two compare."""
    curve = _curve(own)
    others = mean_of_others(curve, own.weights)
    return [
        _size(own),
        *_with_marks(curve),
        _shapes(curve, own.logs),
        _wave_so_far(own),
        *_with_marks(others),
        _beside_others(curve, others, own.weights),
    ]


def _curve(own: RecentPast) -> Floats:
    """Growth by block, earlier blocks and days against the last block, and the days' growth."""
    logs, days, year = own.logs, np.log1p(7 * own.days), own.blocks[..., :LEAST_BLOCKS]
    known = year == year
    sums, n = (
        np.add.reduceat(values, _WINDOW_STARTS, axis=-1, dtype=year.dtype)
        for values in (np.where(known, year, 0), known)
    )
    parts = [
        logs[..., :_GROWTH_BLOCKS] - logs[..., 1 : _GROWTH_BLOCKS + 1],
        np.log1p(sums / np.where(n > 0, n, np.nan)) - logs[..., :1],
        days - logs[..., :1],
        days[..., :_DAYS_COMPARED] - days[..., 7 : 7 + _DAYS_COMPARED],
    ]
    return np.concatenate(parts, axis=-1)


def _with_marks(curve: Floats) -> list[Floats]:
    return [squeezed(curve), np.clip(curve[..., :3], -3, 3), np.isfinite(curve[..., _MARKS])]


def _size(own: RecentPast) -> Floats:
    level = own.logs[..., :1]
    total = np.log1p(np.nansum(own.blocks[..., :LEAST_BLOCKS], axis=-1, keepdims=True))
    chance = np.exp(-level / 2)
    return np.concatenate([level / 4 - 1, total / 4 - 1, (total - level) / 2, 3 * chance], axis=-1)


def _shapes(curve: Floats, logs: Floats) -> Floats:
    """Summaries that a small network would be slow to work out for itself."""
    growth = logs[..., :27] - logs[..., 1:28]
    bend = growth[..., :-1] - growth[..., 1:]
    days = curve[..., _FIRST_DAY : _FIRST_DAY + N_DAYS]
    day_bend = np.diff(days, n=2, axis=-1)
    parts = [
        *(mean_size(bend[..., :blocks]) for blocks in (3, 8, 26)),
        mean_size(growth),
        *(mean_size(day_bend[..., :n]) for n in (6, N_DAYS)),
        squeezed(bend[..., 0]),
        # Not squeezed, since what comes next follows from these by a plain sum.
        *(np.clip(days[..., :n].mean(axis=-1), -2, 2) for n in (1, 2, 3, 5)),
        np.clip(days[..., :3].mean(axis=-1) - days[..., 4:7].mean(axis=-1), -2, 2),
        *(np.clip(logs[..., :n].mean(axis=-1) - logs[..., 0], -3, 3) for n in (3, 6)),
        squeezed(np.sort(curve[..., -_DAYS_COMPARED:][..., :7], axis=-1)[..., 3]),
    ]
    return np.stack(parts, axis=-1)


def _wave_so_far(own: RecentPast) -> Floats:
    """The last year's highest and lowest levels, and how long ago its cases came."""
    year, latest = own.blocks[..., :LEAST_BLOCKS], own.logs[..., 0]
    cases = np.where(year == year, year, 0)
    smooth = (year[..., :-2] + year[..., 1:-1] + year[..., 2:]) / 3
    from_latest = cases.cumsum(axis=-1)
    heights = [
        cases.max(axis=-1),
        np.fmax.reduce(smooth, axis=-1),
        np.fmin.reduce(smooth, axis=-1),
    ]
    blocks_ago = [
        (year == year).sum(axis=-1),
        cases.argmax(axis=-1),
        np.where(smooth == smooth, smooth, 0).argmax(axis=-1),
        (from_latest == 0).sum(axis=-1),
        *((from_latest < share * from_latest[..., -1:]).sum(-1) for share in _SHARES_OF_CASES),
    ]
    parts = [
        *((np.log1p(height) - latest) / 2 for height in heights),
        squeezed(np.log1p(heights[0]) - latest),
        *(np.sqrt(n) / 2 - 1 for n in blocks_ago),
        2 * known_mean(np.sign(year[..., :10])) - 2,
    ]
    return np.stack(parts, axis=-1)


def _beside_others(curve: Floats, others: Floats, weights: Floats) -> Floats:
    """How many the others are, how much they differ, and how closely this place follows them."""
    apart = curve[..., :_GROWTH_BLOCKS] - others[..., :_GROWTH_BLOCKS]
    n_others = np.maximum(weights.sum(axis=1, keepdims=True) - weights, 0)
    scatter = mean_of_others(np.abs(apart), weights)
    parts = [
        n_others / (n_others + 4),
        mean_size(apart),
        mean_size(scatter),
        mean_size(scatter[..., :1]),
        *(squeezed(apart[..., :blocks].sum(axis=-1)) for blocks in (1, 2, 4)),
    ]
    return np.stack(parts, axis=-1)
