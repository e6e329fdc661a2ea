"""How much each delay adds, as it could have been estimated at each of several origins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Floats, Ints
from ._chain_ladder import FROM_NOTHING, growth_rates
from ._triangle import AFTER_HOLIDAY, MONDAY, Triangle

# In rows, for days and for longer steps. A weekday comes once in seven, and needs a longer memory.
_HALF_LIFE_DAYS, _HALF_LIFE_ROWS, _WEEKDAY_HALF_LIFE = 28.0, 8.0, 42.0
# Offices fall behind and catch up within days, at all delays of about the same size at once. So the
# rates have a *pace*, with this half-life, smoothed over so much of the log of the delay.
_PACE_HALF_LIFE, _PACE_REACH, _WIDEST_PACE = 4.0, 1.2, 3.0
# An update may pass this share of those at its delay by a factor and a few cases. The share is
# lower where publications are a week or more apart, and each weighs more.
_USUAL_DAILY, _USUAL_WEEKLY, _LEEWAY, _FEW_CASES = 0.95, 0.8, 1.5, 2.0
#: A series' rates lean on the panel's as much as on this many cases of its own.
PANEL_CASES = 100.0
# A factor leans on the panel's, and that on 1, as much as on this many late reports.
_PANEL_REPORTS = 30.0
# Delays from each of these up to the next share their weekday factors.
_BANDS = np.array([1, 2, 3, 4, 6, 9, 16])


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
        per_week = triangle.season * triangle.published.mean(axis=1)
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

        slow, fast = (
            _recency(origins, triangle.n_rows, days) for days in (_HALF_LIFE_DAYS, _PACE_HALF_LIFE)
        )
        usual = exposure(slow)
        rates, churn = (_leaning(usual, slow @ values) for values in (added, np.abs(added)))
        pace = _pace((fast @ np.abs(added)) * (churn < FROM_NOTHING), churn * exposure(fast))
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
    low, high = (
        np.nan_to_num(np.take_along_axis(ratios, rank, axis=1))
        for rank in (from_end, last - from_end)
    )
    reach = _LEEWAY * (np.abs(before) + 1)
    return np.clip(
        added, np.minimum(low, 0) * reach - _FEW_CASES, np.maximum(high, 0) * reach + _FEW_CASES
    )


def _recency(origins: Ints, n_rows: int, half_life: float) -> Floats:
    """(origins, publications): nothing after an origin has any weight."""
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
    return np.asarray(
        np.clip(_factor(found @ near, expected @ near), 1 / _WIDEST_PACE, _WIDEST_PACE)
    )


def _day_factors(before: Floats, added: Floats, kinds: Ints, origins: Ints) -> Floats:
    """(series, origins, delays, kinds): reports on a kind of day over those expected of any day."""
    recency = _recency(origins, before.shape[1], _WEEKDAY_HALF_LIFE)
    band = np.searchsorted(_BANDS, np.arange(1, before.shape[2] + 1), side="right") - 1
    in_band = (band[:, None] == np.arange(band.max() + 1)).astype(float)
    arrivals = np.maximum(added, 0.0)
    rates = _leaning(recency @ before, recency @ arrivals)
    rates = np.where(rates < FROM_NOTHING, rates, 0.0)
    found = [((recency @ (arrivals * (kinds == k))) * (rates > 0)) @ in_band for k in range(7)]
    expected = [(rates * (recency @ (before * (kinds == k)))) @ in_band for k in range(7)]
    factors = _factor(np.stack(found, axis=-1), np.stack(expected, axis=-1))[:, :, band]
    # After a holiday comes a Monday, but with one day's backlog to clear and not two.
    monday = factors[..., MONDAY, None]
    return np.concatenate([factors, np.minimum(monday, (monday + 1) / 2)], axis=-1)
