"""Where the present wave began."""

import numpy as np

from ...engine._arrays import Floats, Ints, known_mean, last_true, values_at

# A rise or a fall counts once it is clear of so many cases, and of this share of the highest block.
_FEW_CASES, _SMALL_SHARE = 3.0, 0.03
# An outbreak is over once it has fallen by this factor, and stayed there for so long.
_OVER, _QUIET_YEARS = 10.0, 1 / 3


def last_trough(level: Floats, depth: float = 2) -> tuple[Ints, Ints]:
    """In each row, the last low between two peaks; and whether there is one.

    The later peak is twice as high as the low, and the earlier ``depth`` times.
    """
    rise = last_true(2 * level < np.fmax.accumulate(level[:, ::-1], axis=1)[:, ::-1])[:, -1:]
    valley = np.where(np.arange(level.shape[1]) <= rise, level, np.nan)
    lowest = np.fmin.accumulate(valley[:, ::-1], axis=1)[:, ::-1]
    fall = last_true(valley > depth * lowest)[:, -1]
    # Of equal lows, the latest.
    low = lowest[np.arange(len(level)), fall][:, None]
    return last_true(valley <= low * (1 + 1e-9))[:, -1], fall >= 0


def wave_starts(cases: Floats, year: int, course: str | None) -> Ints:
    """The first block of each series' present wave, in (series, blocks); NaN before it began.

    A season starts at the time of year that is usually lowest. Otherwise, and before a year has
    been seen, a wave starts at the last trough within the last ``year``. An outbreak may have
    several peaks, and starts at the last trough in which an earlier one was over.
    """
    n_blocks, first = cases.shape[1], np.isnan(cases).cumprod(axis=1).sum(axis=1)
    skipped = 0 if course == "outbreak" else max(n_blocks - year, 0)
    level = _smoothed(cases, year // 32)[:, skipped:]
    highest = np.fmax.reduce(level, axis=1, keepdims=True, initial=0.0)
    clear = level + _FEW_CASES + _SMALL_SHARE * highest
    trough, found = (
        _after_last_outbreak(clear, year) if course == "outbreak" else last_trough(clear)
    )
    starts = np.maximum(skipped + trough * found, first)
    if course != "seasonal":
        return np.asarray(starts)
    usual = n_blocks - 1 - since_usual_low(cases, year)
    return np.asarray(np.where(n_blocks - first >= year, usual, starts))


def _after_last_outbreak(level: Floats, year: int) -> tuple[Ints, Ints]:
    """As ``last_trough``, for one so deep and long that what follows is no flare in a tail."""
    trough, found = last_trough(level, _OVER)
    blocks, low = np.arange(level.shape[1]), values_at(level, trough[:, None])
    is_before = blocks < trough[:, None]
    last_high = last_true(is_before & (level > _OVER * low))[:, -1:]
    next_peak = (np.nan_to_num(level) * ~is_before).argmax(axis=1)[:, None]
    quiet = (level < 2 * low) & (last_high < blocks) & (blocks < next_peak)
    return trough, found & (quiet.sum(axis=1) >= _QUIET_YEARS * year)


def since_usual_low(cases: Floats, year: int) -> Ints:
    """The blocks since the time of year that was lowest in the mean of the last years."""
    return np.asarray(usual_year(cases, year).argmin(axis=1))


def usual_year(cases: Floats, year: int) -> Floats:
    """The smoothed mean log of the last years, from the last block's time of year backwards."""
    backwards = np.log1p(np.maximum(cases[:, ::-1][:, : 5 * year], 0.0))
    backwards = np.pad(backwards, ((0, 0), (0, -backwards.shape[1] % year)), constant_values=np.nan)
    years = backwards.reshape(len(cases), -1, year)
    usual = np.nan_to_num(known_mean(years, axis=1))
    return _smoothed(np.tile(usual, 3), year // 8)[:, year : 2 * year]


def _smoothed(values: Floats, reach: int) -> Floats:
    """The mean of what is known within so many columns of each."""
    padded = np.pad(values, ((0, 0), (reach, reach)), constant_values=np.nan)
    return known_mean(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=1))
