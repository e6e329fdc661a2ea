"""From the latest rows of a series to the blocks and days that the network reads.

A *block* is a week, or one row where rows are longer.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...diagnosis._weekdays import N_CYCLES, cycle_factors
from ...engine._arrays import DAYS_IN_YEAR, Floats, Ints
from ...engine._batch import STALE_DAYS
from ...engine._counts import Counts, Step
from ._odds import as_odds

#: The fewest blocks in a ``RecentPast``, its days, and the most years that it goes back.
LEAST_BLOCKS, N_DAYS, N_YEARS = 56, 21, 10
#: The years that training shows. Any before them only steady the usual course.
TRAINED_YEARS = 5
#: The days that ``days_and_pattern`` needs.
DAYS_NEEDED = 7 * N_CYCLES
#: So many blocks before each earlier year's date are read too.
LEAD_IN = 13
# A weekday with less than this share of an even day's count is too noisy to scale up.
_LEAST_FACTOR = 0.2
# A block of this many cases counts half as much in the panel's mean as a very large one.
_RELIABLE_COUNT = 20.0


@dataclass(frozen=True)
class RecentPast:
    """One variable's past in cases, as (panels, places, ...), latest first, NaN where unknown.

    In a forecast each "panel" is the user's at one date.

    Attributes
    ----------
    days : net of the weekday pattern.
    factors : that pattern on the next seven days.
    current : the places that reported at the date.
    """

    blocks: Floats
    days: Floats
    factors: Floats
    current: Floats
    block_days: float

    @cached_property
    def logs(self) -> Floats:
        """log(1 + count) of each block."""
        return np.log1p(self.blocks)

    @cached_property
    def weights(self) -> Floats:
        """Each place's say in the panel's mean."""
        size = np.nan_to_num(self.blocks[..., :3]).mean(axis=-1)
        return np.asarray(self.current * size / (size + _RELIABLE_COUNT))


def block_days(step: Step) -> float:
    """The days in a block of such rows."""
    return max(step.days or 0.0, 7.0)


def blocks_needed(block_days: float, n_years: int = N_YEARS) -> int:
    """The most blocks that are read."""
    return max(round(n_years * DAYS_IN_YEAR / block_days) + LEAD_IN + 1, LEAST_BLOCKS)


def days_and_pattern(days: Floats, has_weekdays: bool = True) -> tuple[Floats, Floats]:
    """The last days net of the weekday pattern, latest first; and the next seven days' factors.

    ``days`` is (..., days) in time order. One that reports next to nothing takes the day before's.
    """
    factors = cycle_factors(days, 7) if has_weekdays else np.ones((*days.shape[:-1], 7))
    each_day = np.tile(factors, N_CYCLES)
    evened = days / np.maximum(each_day, _LEAST_FACTOR)
    speaks = np.where(each_day >= _LEAST_FACTOR, np.arange(DAYS_NEEDED), 0)
    evened = np.take_along_axis(evened, np.maximum.accumulate(speaks, axis=-1), axis=-1)
    return evened[..., : -N_DAYS - 1 : -1], factors


def with_first_week(weeks: Floats, days: Floats) -> Floats:
    """The weeks, where a series of under seven days has their mean for a week."""
    n_days = np.isfinite(days[..., -7:]).sum(axis=-1)
    young = (n_days > 0) & (n_days < 7)
    weeks[young, 0] = 7 * np.nansum(days[young, -7:], axis=-1) / n_days[young]
    return weeks


def recent_past(counts: Counts, series: Ints, dates: Ints) -> RecentPast:
    """These series as of each position, as (dates, series, ...)."""
    rows, block = series[None, :], counts.step.rows(7)
    anchors = counts.anchors[rows, dates[:, None]]
    unit = counts.unit(rows, anchors)[..., None]
    first = counts.first_count[rows][..., None]
    live = counts.observed[rows, anchors] & (
        dates[:, None] - anchors <= counts.step.rows(STALE_DAYS)
    )
    live &= anchors >= first[..., 0]

    def block_sums(rows_ago: Floats) -> Floats:
        """Between these distances from the anchor, which may split a row."""
        known = live[..., None] & (anchors[..., None] + 1 - rows_ago[1:] >= first)
        sums = np.maximum(counts.sums_before(rows, anchors, rows_ago), 0.0)
        if counts.measured:
            sums = np.diff(rows_ago) * as_odds(sums / np.diff(rows_ago), counts.kind)
        return np.where(known, sums / unit, np.nan)

    n_blocks = min(int(dates.max()) // block + 1, blocks_needed(block_days(counts.step)))
    blocks = np.full((*anchors.shape, max(n_blocks, LEAST_BLOCKS)), np.nan)
    blocks[..., :n_blocks] = block_sums(block * np.arange(n_blocks + 1))
    days, factors = np.full((*anchors.shape, N_DAYS), np.nan), np.ones((*anchors.shape, 7))
    if block > 1:
        days = block_sums(block / 7 * np.arange(DAYS_NEEDED + 1))[..., ::-1]
        blocks = with_first_week(blocks, days)
        # Hours may not yet make up a day.
        from_last_row = block * block_sums(np.arange(2))[..., 0]
        blocks[..., 0] = np.where(np.isnan(blocks[..., 0]), from_last_row, blocks[..., 0])
        days, factors = days_and_pattern(days, has_weekdays=counts.step.season == 7)
    current = live & (anchors == dates[:, None])
    return RecentPast(blocks, days, factors, current, block_days(counts.step))
