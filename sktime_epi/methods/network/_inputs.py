"""What the network reads. Training and forecasting both come through here.

Arrays are (panels, places, ...), and NaN where unknown. Counts enter as logs relative to the last
period's, so the network sees shapes, and size only as a few numbers.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import DAYS_IN_YEAR, Bools, Floats, known_mean
from .._signals import LEADS, co_movement, signal_logs
from ._recent import LEAST_PERIODS, N_DAYS, RecentPast, mean_size, squeezed
from ._seasons import EarlierSeasons

_DAYS_FROM_NEW_YEAR = np.arange(-42, 43, 7)
# Longer rows are read as months are.
_LONGEST_PERIOD = DAYS_IN_YEAR / 12
# The last periods are read one by one, and earlier ones in ever longer windows.
_WINDOW_STARTS = np.r_[1:14, 15, 17, 20, 24, 29, 35, 42, 49]
_GROWTH_PERIODS, _DAYS_COMPARED = 8, 10
_FIRST_DAY = _GROWTH_PERIODS + len(_WINDOW_STARTS)
# These parts of a curve show how much of it is known, since NaN will become 0.
_MARKS = np.r_[
    0:_GROWTH_PERIODS, _GROWTH_PERIODS + 10 : _FIRST_DAY : 3, _FIRST_DAY : _FIRST_DAY + N_DAYS : 4
]
_SHARES_OF_CASES = (0.5, 0.9, 0.99)
_SIGNAL_PERIODS, _LAST_DAYS, _SIGNAL_MARKS = 10, (2, 4), [0, 2, 4]
_N_SIGNAL_INPUTS = 2 * (_SIGNAL_PERIODS + len(_LAST_DAYS)) + 5 * len(LEADS) + 1 + len(_SIGNAL_MARKS)


@dataclass(frozen=True)
class Circumstances:
    """What is known beside the counts, per panel. An unknown day of the year is NaN."""

    day_of_year: Floats
    revision: Floats
    outbreak: Bools
    seasonal: Bools
    measured: Bools


def network_inputs(
    seasons: EarlierSeasons, signal: RecentPast | None, known: Circumstances
) -> Floats:
    """(panels, places, inputs), with 0 for what is unknown."""
    own = seasons.own
    step = np.log(min(own.period_days, _LONGEST_PERIOD) / 7) + np.zeros_like(known.revision)
    told = [np.sqrt(10 * known.revision), known.outbreak, known.seasonal, known.measured, step]
    parts = [
        *curve_inputs(own),
        seasons.inputs(),
        signal_inputs(own, signal),
        _calendar(known.day_of_year)[:, None],
        np.stack(told, axis=-1)[:, None],
    ]
    parts = [np.broadcast_to(part, (*own.current.shape, part.shape[-1])) for part in parts]
    inputs: Floats = np.concatenate(parts, axis=-1, dtype=own.periods.dtype)
    inputs[np.isnan(inputs)] = 0
    return inputs


def _calendar(day_of_year: Floats) -> Floats:
    """The time of the half year, which favours neither hemisphere; and the weeks near New Year."""
    angle = 4 * np.pi * day_of_year[:, None] / DAYS_IN_YEAR
    from_new_year = (day_of_year[:, None] + DAYS_IN_YEAR / 2) % DAYS_IN_YEAR - DAYS_IN_YEAR / 2
    near = 2 * np.maximum(1 - np.abs(from_new_year - _DAYS_FROM_NEW_YEAR) / 7, 0)
    return np.concatenate([np.sin(angle), np.cos(angle), near], axis=-1)


def curve_inputs(own: RecentPast) -> list[Floats]:
    """A place's curve and summaries of it; the other places' curve, and how the two compare."""
    curve = _curve(own)
    others = own.of_others(curve)
    return [
        _size(own),
        *_with_marks(curve),
        _shapes(curve, own.logs),
        _wave_so_far(own),
        *map(own.trusted, [*_with_marks(others), _beside_others(own, curve, others)]),
    ]


def _curve(own: RecentPast) -> Floats:
    """Growth by period, earlier periods and days against the last period, and the days' growth."""
    logs, days, year = own.logs, np.log1p(7 * own.days), own.periods[..., :LEAST_PERIODS]
    known = year == year
    sums, n = (
        np.add.reduceat(values, _WINDOW_STARTS, axis=-1, dtype=year.dtype)
        for values in (np.where(known, year, 0), known)
    )
    parts = [
        logs[..., :_GROWTH_PERIODS] - logs[..., 1 : _GROWTH_PERIODS + 1],
        np.log1p(sums / np.where(n > 0, n, np.nan)) - logs[..., :1],
        days - logs[..., :1],
        days[..., :_DAYS_COMPARED] - days[..., 7 : 7 + _DAYS_COMPARED],
    ]
    return np.concatenate(parts, axis=-1)


def _with_marks(curve: Floats) -> list[Floats]:
    return [squeezed(curve), np.clip(curve[..., :3], -3, 3), np.isfinite(curve[..., _MARKS])]


def _size(own: RecentPast) -> Floats:
    level = own.logs[..., :1]
    total = np.log1p(np.nansum(own.periods[..., :LEAST_PERIODS], axis=-1, keepdims=True))
    count_noise = np.exp(-level / 2)
    return np.concatenate(
        [level / 4 - 1, total / 4 - 1, (total - level) / 2, 3 * count_noise], axis=-1
    )


def _shapes(curve: Floats, logs: Floats) -> Floats:
    """Summaries that a small network would be slow to work out for itself."""
    growth = logs[..., :27] - logs[..., 1:28]
    bend = growth[..., :-1] - growth[..., 1:]
    days = curve[..., _FIRST_DAY : _FIRST_DAY + N_DAYS]
    day_bend = np.diff(days, n=2, axis=-1)
    parts = [
        *(mean_size(bend[..., :periods]) for periods in (3, 8, 26)),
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
    year, latest = own.periods[..., :LEAST_PERIODS], own.logs[..., 0]
    n_known = (year == year).sum(axis=-1)
    year = year[..., : max(n_known.max(), 3)]
    cases = np.where(year == year, year, 0)
    smooth = (year[..., :-2] + year[..., 1:-1] + year[..., 2:]) / 3
    from_latest = cases.cumsum(axis=-1)
    heights = [
        cases.max(axis=-1),
        np.fmax.reduce(smooth, axis=-1),
        np.fmin.reduce(smooth, axis=-1),
    ]
    periods_ago = [
        n_known,
        cases.argmax(axis=-1),
        np.where(smooth == smooth, smooth, 0).argmax(axis=-1),
        np.where(from_latest[..., -1] > 0, (from_latest == 0).sum(axis=-1), LEAST_PERIODS),
        *((from_latest < share * from_latest[..., -1:]).sum(-1) for share in _SHARES_OF_CASES),
    ]
    parts = [
        *((np.log1p(height) - latest) / 2 for height in heights),
        squeezed(np.log1p(heights[0]) - latest),
        *(np.sqrt(n) / 2 - 1 for n in periods_ago),
        2 * known_mean(np.sign(year[..., :10])) - 2,
    ]
    return np.stack(parts, axis=-1)


def _beside_others(own: RecentPast, curve: Floats, others: Floats) -> Floats:
    """How many the others are, how much they differ, and how closely this place follows them."""
    apart = curve[..., :_GROWTH_PERIODS] - others[..., :_GROWTH_PERIODS]
    scatter = own.of_others(np.abs(apart))
    parts = [
        own.n_others / (own.n_others + 4),
        mean_size(apart),
        mean_size(scatter),
        mean_size(scatter[..., :1]),
        *(squeezed(apart[..., :periods].sum(axis=-1)) for periods in (1, 2, 4)),
    ]
    return np.stack(parts, axis=-1)


def signal_inputs(own: RecentPast, signal: RecentPast | None) -> Floats:
    """The signal's growth, how far the series is from what it implies, and how well it has led."""
    if signal is None:
        return np.zeros((1, 1, _N_SIGNAL_INPUTS))
    logs = signal_logs(signal.periods[..., :LEAST_PERIODS])
    growth = logs[..., :_SIGNAL_PERIODS] - logs[..., 1 : _SIGNAL_PERIODS + 1]
    offset = 0.02 * signal.periods[..., :1] + 1e-30
    by_day = [
        np.log(
            (signal.days[..., :n].sum(-1, keepdims=True) + offset)
            / (signal.days[..., 7 : 7 + n].sum(-1, keepdims=True) + offset)
        )
        for n in _LAST_DAYS
    ]
    gaps, misfits = [], []
    for lead in LEADS:
        ratio = logs[..., lead : lead + _SIGNAL_PERIODS] - own.logs[..., :_SIGNAL_PERIODS]
        gaps.append(ratio[..., 0] - known_mean(ratio[..., 1:5]))
        misfits.append(mean_size(ratio[..., 2:] - ratio[..., :-2]))
    changes = np.concatenate([growth, *by_day, np.stack(gaps, axis=-1)], axis=-1)
    by_place, by_panel = co_movement(own.logs, logs, own.weights)
    parts = [
        squeezed(changes),
        own.trusted(squeezed(own.of_others(changes))),
        np.stack([*misfits, mean_size(np.diff(growth, axis=-1))], axis=-1),
        2 * by_place,
        np.broadcast_to(2 * by_panel, by_place.shape),
        np.isfinite(growth[..., _SIGNAL_MARKS]),
    ]
    return np.where(np.isnan(growth[..., :1]), np.nan, np.concatenate(parts, axis=-1))
