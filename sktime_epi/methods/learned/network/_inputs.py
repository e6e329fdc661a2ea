"""What the network reads. Training and forecasting both come through here.

Arrays are (panels, places, ...): in a forecast each "panel" is the user's at one date. Counts enter
as logs relative to the last week's, so the network sees shapes, and size only as one number.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....engine._arrays import Floats
from .._relevance import LEADS, co_movement, signal_logs

#: The weeks and days of history in a ``RecentPast``.
N_WEEKS, N_DAYS = 108, 21
_DAYS_IN_YEAR = 365.25
# Each of the last weeks, then every second one, then the coming weeks of the last two years.
_WEEKS_READ = np.r_[1:17, 18:43:2, 44:55, 96:107:2]
_GROWTH_WEEKS, _SIGNAL_WEEKS, _DAYS_COMPARED = 8, 10, 10
_DAYS_FROM_NEW_YEAR = np.arange(-42, 43, 7)
# A week of this many cases counts half as much in the panel's mean as a very large one.
_RELIABLE_COUNT = 20.0
_SMALL_CHANGE = 0.15


@dataclass(frozen=True)
class RecentPast:
    """One variable's past in cases, latest first, and NaN where it is not known.

    ``days`` are net of the weekday pattern. ``current`` marks the places that reported at the date.
    """

    weeks: Floats
    days: Floats
    current: Floats

    @cached_property
    def logs(self) -> Floats:
        """log(1 + count) of each week."""
        return np.log1p(self.weeks)

    @cached_property
    def weights(self) -> Floats:
        """Each place's say in the panel's mean."""
        size = np.nan_to_num(self.weeks[..., :3]).mean(axis=-1)
        return np.asarray(self.current * size / (size + _RELIABLE_COUNT))


def network_inputs(
    own: RecentPast, signal: RecentPast | None, day_of_year: Floats, revision: Floats
) -> Floats:
    """(panels, places, inputs). The last two arguments are per panel; an unknown day is NaN."""
    shape = own.current.shape
    curve = _curve(own.logs, np.log1p(7 * own.days))
    others = _mean_of_others(curve, own.weights)
    parts = [
        _size(own),
        _with_known(curve),
        _shapes(curve, own.logs),
        _with_known(others),
        _beside_others(curve, others, own.weights),
        _signal_part(own, signal),
        _calendar(day_of_year)[:, None],
        np.sqrt(10 * revision)[:, None, None],
    ]
    parts = [np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts]
    return np.asarray(
        np.nan_to_num(np.concatenate(parts, axis=-1, dtype=own.weeks.dtype), copy=False)
    )


def _squeezed(changes: Floats) -> Floats:
    """Small changes stay distinct, and large ones stay in range."""
    return np.asarray(0.5 * np.arcsinh(changes / _SMALL_CHANGE))


def _curve(weeks: Floats, days: Floats) -> Floats:
    """Weekly growth, earlier weeks and days against the last week, and the days' growth."""
    latest = weeks[..., :1]
    parts = [
        weeks[..., :_GROWTH_WEEKS] - weeks[..., 1 : _GROWTH_WEEKS + 1],
        weeks[..., _WEEKS_READ] - latest,
        days - latest,
        days[..., :_DAYS_COMPARED] - days[..., 7 : 7 + _DAYS_COMPARED],
    ]
    return np.concatenate(parts, axis=-1)


def _with_known(curve: Floats) -> Floats:
    """The curve, and which parts of it are known, since NaN will become 0."""
    days = _GROWTH_WEEKS + len(_WEEKS_READ)
    marks = np.r_[
        0:_GROWTH_WEEKS, _GROWTH_WEEKS + 11 : days : 5, days - 1, days : days + N_DAYS : 4
    ]
    linear = np.clip(curve[..., :3], -3, 3)
    return np.concatenate([_squeezed(curve), linear, np.isfinite(curve[..., marks])], axis=-1)


def _size(own: RecentPast) -> Floats:
    level = own.logs[..., :1]
    total = np.log1p(np.nansum(own.weeks, axis=-1, keepdims=True))
    chance = np.exp(-level / 2)
    return np.concatenate([level / 4 - 1, total / 4 - 1, (total - level) / 2, 3 * chance], axis=-1)


def _mean_size(values: Floats) -> Floats:
    """The log of the mean absolute value, which tells a calm series from a rough one."""
    n = np.isfinite(values).sum(axis=-1)
    mean = np.nansum(np.abs(values), axis=-1) / np.where(n > 0, n, np.nan)
    return np.asarray(np.log(mean + 0.003) / 2 + 1)


def _shapes(curve: Floats, logs: Floats) -> Floats:
    """Summaries that a small network would be slow to work out for itself."""
    growth = logs[..., :27] - logs[..., 1:28]
    bend = growth[..., :-1] - growth[..., 1:]
    days = curve[..., -N_DAYS - _DAYS_COMPARED : -_DAYS_COMPARED]
    day_bend = np.diff(days, n=2, axis=-1)
    year = logs[..., :53] - logs[..., :1]
    parts = [
        *(_mean_size(bend[..., :weeks]) for weeks in (3, 8, 26)),
        _mean_size(growth),
        *(_mean_size(day_bend[..., :n]) for n in (6, N_DAYS)),
        _squeezed(bend[..., 0]),
        # Not squeezed, since the next days follow from these by a plain sum.
        *(np.clip(days[..., :n].mean(axis=-1), -2, 2) for n in (1, 2, 3, 5)),
        np.clip(days[..., :3].mean(axis=-1) - days[..., 4:7].mean(axis=-1), -2, 2),
        _squeezed(np.fmax.reduce(year, axis=-1)),
        _squeezed(np.fmin.reduce(year, axis=-1)),
        _squeezed(np.sort(curve[..., -_DAYS_COMPARED:][..., :7], axis=-1)[..., 3]),
    ]
    return np.stack(parts, axis=-1)


def _mean_of_others(values: Floats, weights: Floats) -> Floats:
    """For each place, a robust mean of the other places; NaN where none of them is known."""
    weights = np.where(np.isnan(values), 0, weights[..., None])
    values, total = np.nan_to_num(values), weights.sum(axis=1, keepdims=True)

    def mean(of: Floats) -> Floats:
        return np.asarray((weights * of).sum(axis=1, keepdims=True) / (total + 1e-9))

    centre = mean(values)
    reach = 2 * mean(np.abs(values - centre))
    weighted = weights * np.clip(values, centre - reach, centre + reach)
    rest = total - weights
    return np.asarray(
        (weighted.sum(axis=1, keepdims=True) - weighted) / np.where(rest > 0.05, rest, np.nan)
    )


def _beside_others(curve: Floats, others: Floats, weights: Floats) -> Floats:
    """How many the others are, how much they differ, and how closely this place follows them."""
    apart = (curve - others)[..., :_GROWTH_WEEKS]
    n_others = np.maximum(weights.sum(axis=1, keepdims=True) - weights, 0)
    scatter = _mean_of_others(np.abs(apart), weights)
    parts = [
        n_others / (n_others + 4),
        _mean_size(apart),
        _mean_size(scatter),
        _mean_size(scatter[..., :1]),
        *(_squeezed(apart[..., :weeks].sum(axis=-1)) for weeks in (1, 2, 4)),
    ]
    return np.stack(parts, axis=-1)


def _signal_part(own: RecentPast, signal: RecentPast | None) -> Floats:
    """The signal's growth, how far the series is from what it implies, and how well it has led."""
    if signal is None:
        blank = RecentPast(
            *(np.full_like(v[:1, :1], np.nan) for v in (own.weeks, own.days, own.current))
        )
        return np.full_like(_signal_part(blank, blank), np.nan)
    logs = signal_logs(signal.weeks)
    growth = logs[..., :_SIGNAL_WEEKS] - logs[..., 1 : _SIGNAL_WEEKS + 1]
    offset = 0.02 * signal.weeks[..., :1] + 1e-30
    by_day = [
        np.log(
            (signal.days[..., :n].sum(-1, keepdims=True) + offset)
            / (signal.days[..., 7 : 7 + n].sum(-1, keepdims=True) + offset)
        )
        for n in (2, 4)
    ]
    gaps, misfits = [], []
    for lead in LEADS:
        ratio = logs[..., lead : lead + _SIGNAL_WEEKS] - own.logs[..., :_SIGNAL_WEEKS]
        before = ratio[..., 1:5]
        usual = np.nansum(before, axis=-1) / np.maximum(np.isfinite(before).sum(axis=-1), 1)
        gaps.append(np.where(np.isnan(before[..., 0]), np.nan, ratio[..., 0] - usual))
        misfits.append(_mean_size(ratio[..., 2:] - ratio[..., :-2]))
    changes = np.concatenate([growth, *by_day, np.stack(gaps, axis=-1)], axis=-1)
    by_place, by_panel = co_movement(own.logs, logs, own.weights)
    parts = [
        _squeezed(changes),
        _squeezed(_mean_of_others(changes, own.weights)),
        np.stack([*misfits, _mean_size(np.diff(growth, axis=-1))], axis=-1),
        2 * by_place,
        np.broadcast_to(2 * by_panel, by_place.shape),
        np.isfinite(growth[..., :5:2]),
    ]
    return np.where(np.isnan(growth[..., :1]), np.nan, np.concatenate(parts, axis=-1))


def _calendar(day_of_year: Floats) -> Floats:
    """The time of year, and in more detail around New Year."""
    angle = 2 * np.pi * day_of_year[:, None] / _DAYS_IN_YEAR * np.array([1, 2])
    from_new_year = (day_of_year[:, None] + _DAYS_IN_YEAR / 2) % _DAYS_IN_YEAR - _DAYS_IN_YEAR / 2
    near = 2 * np.maximum(1 - np.abs(from_new_year - _DAYS_FROM_NEW_YEAR) / 7, 0)
    return np.concatenate([np.sin(angle), np.cos(angle), near], axis=-1)
