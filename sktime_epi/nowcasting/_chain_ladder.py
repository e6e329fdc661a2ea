"""The chain ladder: how much each delay adds, and so what each recent row will come to.

Both are worked out at several origins at once, each from what was known by then.
"""

from __future__ import annotations

from calendar import MONDAY
from dataclasses import dataclass

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, last_true, next_true
from ._triangle import AFTER_HOLIDAY, PANEL_CASES, Triangle

# Stands in for the growth of a count from nothing.
_FROM_NOTHING = 1e6
# In rows, for days and for longer steps. A weekday comes once in seven, and needs a longer memory.
_HALF_LIFE_DAYS, _HALF_LIFE_ROWS, _WEEKDAY_HALF_LIFE = 28.0, 8.0, 42.0
# Offices fall behind and catch up within days, at all delays of about the same size at once. So the
# rates have a *pace*, with this half-life, smoothed over so much of the log of the delay.
_PACE_HALF_LIFE, _PACE_REACH, _WIDEST_PACE = 4.0, 1.2, 3.0
# An update may pass this share of those at its delay by a factor and a few cases. The share is
# lower where vintages are a week or more apart, and each weighs more.
_USUAL_DAILY, _USUAL_WEEKLY, _LEEWAY, _FEW_CASES = 0.95, 0.8, 1.5, 2.0
# A factor leans on the panel's, and that on 1, as much as on this many late reports.
_PANEL_REPORTS = 30.0
# Delays from each of these up to the next share their weekday factors.
_BANDS = np.array([1, 2, 3, 4, 6, 9, 16])


def growth_rates(before: Floats, added: Floats) -> Floats:
    """What each delay adds, as a share of what stood before it."""
    return np.asarray(np.clip(added / np.maximum(before, 1e-12), -0.9, _FROM_NOTHING))


def reported_shares(rates: Floats) -> Floats:
    """The share of the final count that is in by each delay, from the rates of delays 1, 2, ..."""
    to_come = np.cumprod(1 / (1 + rates[..., ::-1]), axis=-1)[..., ::-1]
    return np.concatenate([to_come, np.ones_like(rates[..., :1])], axis=-1)


@dataclass(frozen=True)
class Delays:
    """For each series and origin, by delay from 1.

    Attributes
    ----------
    rates : what the delay adds on an average day, as a share of what stood before it.
    churn : the same with every update counted as positive.
    day_factors : (series, origins, delays, kinds of day); the factor on a rate.
    """

    rates: Floats
    churn: Floats
    day_factors: Floats

    @classmethod
    def estimate(cls, triangle: Triangle, origins: Ints) -> Delays:
        """A chain ladder with weights for recency, weekdays, and the panel to lean on."""
        before, added = triangle.updates
        per_week = triangle.season * triangle.has_vintage.mean(axis=1)
        usual_share = np.interp(per_week, [1, 7], [_USUAL_WEEKLY, _USUAL_DAILY])
        added = _without_outliers(before, added, usual_share[:, None, None])
        if triangle.season == 1:
            recency = _recency(origins, triangle.n_rows, _HALF_LIFE_ROWS)
            rates, churn = (_leaning(recency @ before, recency @ v) for v in (added, np.abs(added)))
            return cls(rates, churn, np.ones((*rates.shape, 1)))

        kinds = triangle.day_kinds[:, : triangle.n_rows, None]
        factors = _day_factors(before, added, kinds, origins)

        def exposure(recency: Floats) -> Floats:
            by_kind = (
                factors[..., k] * (recency @ (before * (kinds == k)))
                for k in range(AFTER_HOLIDAY + 1)
            )
            return np.asarray(sum(by_kind))

        slow = _recency(origins, triangle.n_rows, _HALF_LIFE_DAYS)
        fast = _recency(origins, triangle.n_rows, _PACE_HALF_LIFE)
        usual = exposure(slow)
        rates, churn = (_leaning(usual, slow @ values) for values in (added, np.abs(added)))
        pace = _pace((fast @ np.abs(added)) * (churn < _FROM_NOTHING), churn * exposure(fast))
        return cls(rates * pace, churn * pace, factors)


def _without_outliers(before: Floats, added: Floats, usual_share: Floats) -> Floats:
    """Updates held near the range of most at their delay.

    One backfill revises every delay at once, and a ladder would expect it again at each of them.
    """
    seen = (before != 0) | (added != 0)
    ratios = np.sort(np.where(seen, added / (np.abs(before) + 1), np.nan), axis=1)
    last = np.maximum(seen.sum(axis=1, keepdims=True) - 1, 0)
    # However few the updates are, the most extreme one does not set its own limit.
    from_end = np.clip(np.rint((1 - usual_share) * last).astype(int), np.minimum(last, 1), None)
    low = np.nan_to_num(np.take_along_axis(ratios, from_end, axis=1))
    high = np.nan_to_num(np.take_along_axis(ratios, last - from_end, axis=1))
    reach = _LEEWAY * (np.abs(before) + 1)
    least, most = np.minimum(low, 0) * reach, np.maximum(high, 0) * reach
    return np.clip(added, least - _FEW_CASES, most + _FEW_CASES)


def _recency(origins: Ints, n_rows: int, half_life: float) -> Floats:
    """(origins, vintages): nothing after an origin has any weight."""
    ages = origins[:, None] - np.arange(n_rows)
    return np.where(ages >= 0, 0.5 ** (np.maximum(ages, 0) / half_life), 0.0)


def _leaning(before: Floats, added: Floats) -> Floats:
    """Each series' rates, with a little of the panel's mixed in."""
    all_before, all_added = before.sum(axis=0), added.sum(axis=0)
    part = np.minimum(PANEL_CASES / (all_before + np.abs(all_added) + 1e-12), 1.0)
    return growth_rates(before + part * all_before, added + part * all_added)


def _factor(found: Floats, expected: Floats) -> Floats:
    of_panel = (found.sum(axis=0) + _PANEL_REPORTS) / (expected.sum(axis=0) + _PANEL_REPORTS)
    return np.asarray((found + _PANEL_REPORTS * of_panel) / (expected + _PANEL_REPORTS))


def _pace(found: Floats, expected: Floats) -> Floats:
    """The last days' reports over those expected, at and around each delay."""
    logs = np.log(np.arange(1, found.shape[-1] + 1))
    near = np.exp(-0.5 * ((logs[:, None] - logs) / _PACE_REACH) ** 2)
    pace = _factor(found @ near, expected @ near)
    return np.asarray(np.clip(pace, 1 / _WIDEST_PACE, _WIDEST_PACE))


def _day_factors(before: Floats, added: Floats, kinds: Ints, origins: Ints) -> Floats:
    """(series, origins, delays, kinds): reports on a kind of day over those expected of any day."""
    recency = _recency(origins, before.shape[1], _WEEKDAY_HALF_LIFE)
    band = np.searchsorted(_BANDS, np.arange(1, before.shape[2] + 1), side="right") - 1
    in_band = (band[:, None] == np.arange(band.max() + 1)).astype(float)
    arrivals = np.maximum(added, 0.0)
    rates = _leaning(recency @ before, recency @ arrivals)
    rates = np.where(rates < _FROM_NOTHING, rates, 0.0)
    found = [((recency @ (arrivals * (kinds == k))) * (rates > 0)) @ in_band for k in range(7)]
    expected = [(rates * (recency @ (before * (kinds == k)))) @ in_band for k in range(7)]
    factors = _factor(np.stack(found, axis=-1), np.stack(expected, axis=-1))[:, :, band]
    # After a holiday comes a Monday, but with one day's backlog to clear and not two.
    monday = factors[..., MONDAY, None]
    return np.concatenate([factors, np.minimum(monday, (monday + 1) / 2)], axis=-1)


_CYCLES_COMPARED = 3
# The relative error of the trend's guess, and that of a row's reported share when it is a half.
_TREND_ERROR, _SHARE_ERROR = 0.2, 0.1
# Reports are far from the guess at so many standard errors.
_FAR_ERRORS = 2.5
# This share of the last growth is expected to go on. It is half real at so many cases.
_CARRIED_GROWTH, _TELLING_CASES = 0.7, 20.0


@dataclass(frozen=True)
class Completion:
    """Rows by their age at each origin, as (series, origins, ages).

    The first ``ahead`` rows come after the origin, and so have negative ages.

    Attributes
    ----------
    reported : by the origin.
    final : the count expected at the triangle's last delay.
    shares : with a last axis of delays; the share of ``final`` that is in by each.
    churn : the same running share, with every update counted as positive.
    shares_in, churn_in : both at the origin.
    """

    ahead: int
    reported: Floats
    final: Floats
    shares: Floats
    churn: Floats
    shares_in: Floats
    churn_in: Floats

    @classmethod
    def of(
        cls, triangle: Triangle, delays: Delays, origins: Ints, series: slice, ahead: int
    ) -> Completion:
        """For some of the series."""
        last, season = triangle.last_delay, triangle.season
        ages = np.arange(-ahead, last + 1)
        report_rows = np.maximum(origins[:, None, None] - ages[:, None] + np.arange(1, last + 1), 0)
        kinds = triangle.day_kinds[series][:, report_rows].swapaxes(2, 3)
        factors = np.take_along_axis(delays.day_factors[series], kinds, axis=-1).swapaxes(2, 3)
        rates = np.clip(delays.rates[series, :, None] * factors, -0.9, _FROM_NOTHING)
        shares = reported_shares(rates)
        # A delay's churn acts on what stood before it.
        steps = np.minimum(delays.churn[series, :, None] * factors * shares[..., :-1], 1.0)
        churn = np.pad(np.cumsum(steps, axis=-1), [(0, 0)] * 3 + [(1, 0)])

        counts = triangle.as_of(origins, last + 1 + _CYCLES_COMPARED * season, series)
        later = ((0, 0), (0, 0), (ahead, 0))
        awaited = np.pad(triangle.awaited(counts, origins, series), later, constant_values=True)
        counts, n_rows = np.pad(counts, later), len(ages)
        # A row that is awaited has none of its count yet, and is due with the next vintage.
        at_origin = (..., np.arange(n_rows), np.maximum(ages, 0))
        shares_in = shares[at_origin] * ~awaited[..., :n_rows]
        churn_in = churn[at_origin] - (shares[at_origin] - shares_in)
        known = counts if season > 1 else _bridged(counts, awaited, n_rows)
        final = _finals(known, shares_in, season)
        return cls(ahead, counts[..., :n_rows], final, shares, churn, shares_in, churn_in)

    def added_by(self, ages: Ints, delays: Ints) -> tuple[Floats, Floats]:
        """The change expected in rows of these ages until these delays, and the churn within it.

        Both index arrays are (origins, ...).
        """
        origin = np.arange(len(delays)).reshape(-1, *[1] * (delays.ndim - 1))
        rows = (slice(None), origin, ages + self.ahead)
        final = self.final[rows] * (delays > ages) * (delays >= 0)
        cells = *rows, np.maximum(delays, 0)
        added = final * (self.shares[cells] - self.shares_in[rows])
        churn = final * (self.churn[cells] - self.churn_in[rows])
        return added, np.maximum(churn, np.abs(added))


def _bridged(counts: Floats, awaited: Bools, n_young: int) -> Floats:
    """Old rows that have had no report take the count of the nearest that has."""
    if not awaited[..., n_young:].any():
        return counts
    earlier, later = next_true(~awaited), np.maximum(last_true(~awaited), 0)
    nearest = np.take_along_axis(counts, np.where(earlier < counts.shape[-1], earlier, later), -1)
    return np.concatenate([counts[..., :n_young], nearest[..., n_young:]], axis=-1)


def _finals(counts: Floats, share: Floats, season: int) -> Floats:
    """Oldest row first, weigh what its reports imply against what the rows before it do."""
    final = np.maximum(counts, 0.0)
    for age in range(share.shape[-1] - 1, -1, -1):
        reported, seen = final[..., age], share[..., age]
        guess = _from_trend(final[..., age + 1 : age + 1 + _CYCLES_COMPARED * season], season)
        # Variances relative to the final count, both times the share seen, which may be 0.
        of_trend = seen * (_TREND_ERROR**2 + 1 / (guess + 0.5))
        of_reports = np.abs(1 - seen) * (1 / (guess + 0.5) + _SHARE_ERROR**2)
        # Reports far from the guess, either way, show that the guess is the one that is wrong.
        gap = np.log((reported + 1) / (seen * guess + 1))
        surprise = gap**2 * seen / (of_trend + of_reports + 1e-12)
        of_trend = of_trend * np.maximum(surprise / _FAR_ERRORS**2, 1)
        weight = of_trend / (of_trend + of_reports + 1e-12)
        final[..., age] = weight * reported / np.maximum(seen, 1e-12) + (1 - weight) * guess
    return final[..., : share.shape[-1]]


def _from_trend(earlier: Floats, season: int) -> Floats:
    """The next row after these, which are latest first."""
    cycles = earlier.reshape(*earlier.shape[:-1], _CYCLES_COMPARED, season)
    sums = cycles.sum(axis=-1)
    growth = np.clip((sums[..., 0] + _TELLING_CASES) / (sums[..., 1] + _TELLING_CASES), 0.25, 4)
    ahead = _CARRIED_GROWTH * (season + 1) / 2 / season
    # Each weekday's cases, as if there had been no growth within the week.
    from_middle = (np.arange(season) - (season - 1) / 2) / season
    weekdays = cycles.sum(axis=-2) * growth[..., None] ** from_middle
    same_weekday = weekdays[..., -1] + _TELLING_CASES / season
    share = same_weekday / (weekdays.sum(axis=-1) + _TELLING_CASES)
    return np.asarray(sums[..., 0] * growth**ahead * share)
