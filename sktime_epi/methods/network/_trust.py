"""How far a place's forecast should follow the other places.

The network was trained on panels of one disease, so it believes whatever the others do. They earn
that trust by having grown and shrunk with the place. It is enough that the place has not lately
parted from them where the record is short, where only noise has set them apart, and in a large
panel that moves together.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...engine._arrays import Floats, Ints, known_mean, row_sums
from ...engine._counts import Counts
from ._copies import originals
from ._recent import LEAST_PERIODS, N_DAYS, RecentPast, recent_past

# The record is of changes over so many rows, whose weight halves with so many rows of age.
_SPAN, _HALF_LIFE = 4, 50
# A place's last few rows are compared with the rest of so many periods.
_LAST_ROWS, _LATELY = 2, 9
# Each pair is where a measure begins to count, and where it counts in full.
_EARNED = (0.2, 0.5)  # a place's record, with its credit
_TOGETHER = (0.0, 0.15)  # the others' mean record
_MANY = (2.0, 6.0)  # their number
_LASTING = (0.15, 0.4)  # the correlation of a place's gaps to them, from one row to the next
_PARTED = (1.5, 3.0)  # its departure, in standard deviations
# What not having parted adds to the record: where that is enough, and else over its periods.
_FULL_CREDIT, _CREDIT_OF_PERIODS = 2.0, 8.0
# Related places differ by this much in logs, however large they are.
_LEAST_SCATTER = 0.1
# The departures in one epidemic have heavy tails, so their scale is taken as this times their mean.
_SCALE_PER_MEAN = 2.0


def among_others(counts: Counts, series: Ints, dates: Ints) -> RecentPast:
    """The ``recent_past`` of a panel's places, with its copies and each one's trust in the rest."""
    own = recent_past(counts, series, dates)
    if len(series) == 1:
        return own
    own = replace(own, originals=originals(counts, series, dates))
    trust = _trust(own, own.logs[..., :LEAST_PERIODS], 1)
    # A series of a few days has no weeks to compare.
    is_young = np.isfinite(own.days[..., 0]) & np.isnan(own.logs[..., N_DAYS // 7 - 1])
    if is_young.any():
        trust = np.where(is_young, _trust(own, np.log1p(own.days), 7), trust)
    return replace(own, trust=trust)


def _trust(own: RecentPast, logs: Floats, rows_per_period: int) -> Floats:
    """From log(1 + count) of (panels, places, rows), latest first."""
    changes = _changes(logs)
    gaps = changes - own.of_others(changes)
    known = np.isfinite(gaps)
    changes, gaps = np.where(known, changes, 0), np.where(known, gaps, 0)
    record = _record(changes, gaps)
    departure, chance = _departure(own, logs[..., : _LATELY * rows_per_period])
    of_others = own.of_others(np.stack([record, abs(departure), chance], axis=-1))
    their_record, their_departure, their_chance = np.moveaxis(np.nan_to_num(of_others), -1, 0)

    is_one_epidemic = _ramp(own.n_others, _MANY) * _ramp(their_record, _TOGETHER)
    lasting = row_sums(gaps[..., 1:] * gaps[..., :-1]) / (row_sums(gaps**2) + 1e-9)
    is_noise = 1 - _ramp(lasting, _LASTING)

    variance = chance + their_chance / np.maximum(own.n_others, 1) + _LEAST_SCATTER**2
    variance += is_one_epidemic * (_SCALE_PER_MEAN * their_departure) ** 2
    has_parted = _ramp(np.nan_to_num(abs(departure) / np.sqrt(variance)), _PARTED)
    # In one epidemic, a place that falls alone has mostly just reported less.
    has_parted *= 1 - is_one_epidemic * (departure < 0)

    n_periods = np.maximum(row_sums(known), 1) / rows_per_period
    credit = _FULL_CREDIT * np.maximum(is_one_epidemic, is_noise)
    credit = np.maximum(credit, _CREDIT_OF_PERIODS / n_periods)
    return _ramp(record + (1 - has_parted) * credit, _EARNED)


def _changes(logs: Floats) -> Floats:
    """Over the span up to each row, or since the series began."""
    n_known = np.isfinite(logs).sum(axis=-1, keepdims=True)
    ago = np.arange(min(n_known.max() - 1, logs.shape[-1] - _SPAN))
    earlier = np.take_along_axis(logs, np.minimum(ago + _SPAN, n_known - 1), axis=-1)
    return np.where(ago + 1 < n_known, logs[..., ago] - earlier, np.nan)


def _record(changes: Floats, gaps: Floats) -> Floats:
    """1 where the others' changes were the same, 0 where unrelated or flat, -1 where opposite."""
    others, recency = changes - gaps, 0.5 ** (np.arange(gaps.shape[-1]) / _HALF_LIFE)
    shared = (2 * changes * others) @ recency
    return np.asarray(shared / (shared + gaps**2 @ recency + 1e-9))


def _departure(own: RecentPast, logs: Floats) -> tuple[Floats, Floats]:
    """How far a place's last rows have risen against the others'; and that rise's variance."""
    last, before = logs[..., :_LAST_ROWS], logs[..., _LAST_ROWS:]
    changes = last.mean(axis=-1, keepdims=True) - before
    is_known = np.isfinite(before)
    chance = row_sums(np.where(is_known, np.exp(-before), 0)) / (row_sums(is_known) ** 2 + 1e-9)
    chance += row_sums(np.exp(-last)) / _LAST_ROWS**2
    return known_mean(changes - own.of_others(changes)), chance


def _ramp(values: Floats, ends: tuple[float, float]) -> Floats:
    return np.asarray(np.interp(values, ends, (0.0, 1.0)))
