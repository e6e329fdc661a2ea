"""From the latest rows of a series to the weeks and days that the network reads."""

import numpy as np

from ....diagnosis._weekdays import N_CYCLES, cycle_factors, cycle_length
from ....engine._arrays import Floats, Ints
from ....engine._batch import STALE_DAYS
from ....engine._counts import Counts
from ._inputs import N_DAYS, N_WEEKS, RecentPast

#: The days that ``days_and_pattern`` needs.
DAYS_NEEDED = 7 * N_CYCLES
# A weekday with less than this share of an even day's count is too noisy to scale up.
_LEAST_FACTOR = 0.2
_LEAST_MONTH_FACTOR = 0.02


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


def recent_past(counts: Counts, series: Ints, dates: Ints) -> tuple[RecentPast, Floats]:
    """These series as of each position, as (dates, series, ...); and the next rows' factors.

    Rows longer than a week each stand for one, once their yearly cycle is taken out.
    """
    rows, block = series[None, :], counts.step.rows(7)
    anchors = counts.anchors[rows, dates[:, None]]
    unit = counts.unit(rows, anchors)[..., None]
    first = counts.first_count[rows][..., None]
    live = counts.observed[rows, anchors] & (
        dates[:, None] - anchors <= counts.step.rows(STALE_DAYS)
    )
    live &= anchors >= first[..., 0]

    def latest(width: int) -> Floats:
        return np.where(live[..., None], counts.latest(rows, anchors, width) / unit, np.nan)

    def block_sums(rows_ago: Floats) -> Floats:
        """Between these distances from the anchor, which may split a row."""
        known = live[..., None] & (anchors[..., None] + 1 - rows_ago[1:] >= first)
        sums = np.maximum(counts.sums_before(rows, anchors, rows_ago), 0.0)
        return np.where(known, sums / unit, np.nan)

    weeks = block_sums(block * np.arange(N_WEEKS + 1))
    if block > 1:
        days = block_sums(block / 7 * np.arange(DAYS_NEEDED + 1))[..., ::-1]
        weeks = with_first_week(weeks, days)
        # Hours may not yet make up a day.
        weeks[..., 0] = np.where(np.isnan(weeks[..., 0]), block * latest(1)[..., 0], weeks[..., 0])
        days, factors = days_and_pattern(days, has_weekdays=counts.step.season == 7)
        # Days of a third week that is not whole lead the network to expect a turn.
        days[..., 14:][np.isnan(weeks[..., 2])] = np.nan
    else:
        length = cycle_length(counts.step)
        factors = np.maximum(cycle_factors(latest(N_CYCLES * length), length), _LEAST_MONTH_FACTOR)
        weeks = weeks / factors[..., -(np.arange(N_WEEKS) + 1) % length]
        days = np.full((*anchors.shape, N_DAYS), np.nan)
    return RecentPast(weeks, days, live & (anchors == dates[:, None])), factors
