"""How far a place's forecast should follow the other places.

The network was trained on panels of one disease, so it believes whatever the others do. They earn
that trust by having grown and shrunk with the place. Until there is a record, and in a large panel
that moves together, it is enough that the place has not lately parted from them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...engine._arrays import Floats, Ints, known_mean
from ...engine._counts import Counts
from ._copies import originals
from ._recent import LEAST_PERIODS, N_DAYS, RecentPast, recent_past

# The record is of changes over so many rows, whose weight halves with so many rows of age.
_SPAN, _HALF_LIFE = 4, 50
# A place's last few rows are compared with the rest of so many periods.
_LAST_ROWS, _LATELY = 2, 9
# Each pair is where something begins to count, and where it counts in full: a place's record; the
# others' mean record; their number; and a place's departure, in standard deviations.
_EARNED, _TOGETHER, _MANY, _PARTED = (0.2, 0.5), (0.0, 0.15), (2.0, 6.0), (1.5, 3.0)
# What not having parted adds to the record: in such a panel, and else over the record's periods.
_CREDIT_OF_PANEL, _CREDIT_OF_PERIODS = 2.0, 8.0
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
    record, n_rows = _record(own, logs)
    departure, chance = _departure(own, logs[..., : _LATELY * rows_per_period])
    of_others = own.of_others(np.stack([record, departure, chance], axis=-1))
    their_record, their_departure, their_chance = np.moveaxis(np.nan_to_num(of_others), -1, 0)

    is_one_epidemic = _ramp(own.n_others, _MANY) * _ramp(their_record, _TOGETHER)
    variance = chance + their_chance / np.maximum(own.n_others, 1) + _LEAST_SCATTER**2
    variance += is_one_epidemic * (_SCALE_PER_MEAN * their_departure) ** 2
    has_parted = _ramp(np.nan_to_num(departure / np.sqrt(variance)), _PARTED)
    credit = np.maximum(
        _CREDIT_OF_PANEL * is_one_epidemic,
        _CREDIT_OF_PERIODS * rows_per_period / np.maximum(n_rows, 1),
    )
    return _ramp(record + (1 - has_parted) * credit, _EARNED)


def _record(own: RecentPast, logs: Floats) -> tuple[Floats, Ints]:
    """How alike a place's changes and the others' have been, and in how many rows both are known.

    It is 1 where they were equal, 0 where unrelated or one was flat, and -1 where opposite.
    """
    n_known = np.isfinite(logs).sum(axis=-1, keepdims=True)
    ago = np.arange(min(n_known.max(), logs.shape[-1] - _SPAN + 1) - 1)
    # The first changes of a series are over fewer rows.
    earlier = np.take_along_axis(logs, np.minimum(ago + _SPAN, n_known - 1), axis=-1)
    changes = np.where(ago + 1 < n_known, logs[..., ago] - earlier, np.nan)
    others = own.of_others(changes)
    known, recency = np.isfinite(changes + others), 0.5 ** (ago / _HALF_LIFE)
    shared = np.where(known, 2 * changes * others, 0) @ recency
    whole = np.where(known, changes**2 + others**2, 0) @ recency
    return shared / (whole + 1e-9), known.sum(axis=-1)


def _departure(own: RecentPast, logs: Floats) -> tuple[Floats, Floats]:
    """How far a place's last rows have moved against the others'; and that move's variance."""
    last, before = logs[..., :_LAST_ROWS], logs[..., _LAST_ROWS:]
    changes = last.mean(axis=-1, keepdims=True) - before
    chance = sum(
        known_mean(np.exp(-part)) / np.maximum(np.isfinite(part).sum(axis=-1), 1)
        for part in (last, before)
    )
    return np.abs(known_mean(changes - own.of_others(changes))), np.asarray(chance)


def _ramp(values: Floats, ends: tuple[float, float]) -> Floats:
    return np.asarray(np.interp(values, ends, (0.0, 1.0)))
