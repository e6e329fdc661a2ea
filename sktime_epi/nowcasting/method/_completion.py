"""What each recent row will come to, from its reports so far and the trend of the rows before."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, last_true, next_true
from ._chain_ladder import FROM_NOTHING, reported_shares
from ._delays import Delays
from ._triangle import Triangle

_CYCLES_COMPARED = 3
# The relative error of the trend's guess, and that of a row's reported share when it is a half.
_TREND_ERROR, _SHARE_ERROR = 0.2, 0.1
# In standard errors.
_FAR_SCORE = 2.5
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
        published = np.maximum(origins[:, None, None] - ages[:, None] + np.arange(1, last + 1), 0)
        kinds = triangle.day_kinds[series][:, published].swapaxes(2, 3)
        factors = np.take_along_axis(delays.day_factors[series], kinds, axis=-1).swapaxes(2, 3)
        rates = np.clip(delays.rates[series, :, None] * factors, -0.9, FROM_NOTHING)
        shares = reported_shares(rates)
        # A delay's churn acts on what stood before it.
        steps = np.minimum(delays.churn[series, :, None] * factors * shares[..., :-1], 1.0)
        churn = np.pad(np.cumsum(steps, axis=-1), [(0, 0)] * 3 + [(1, 0)])

        counts = triangle.as_of(origins, last + 1 + _CYCLES_COMPARED * season, series)
        later = ((0, 0), (0, 0), (ahead, 0))
        awaited = np.pad(triangle.awaited(counts, origins, series), later, constant_values=True)
        counts, n_rows = np.pad(counts, later), len(ages)
        # A row that is awaited has none of its count yet, and is due with the next publication.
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
        added, churn = (
            final * (running[*rows, np.maximum(delays, 0)] - at_origin[rows])
            for running, at_origin in ((self.shares, self.shares_in), (self.churn, self.churn_in))
        )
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
        of_trend = of_trend * np.maximum(surprise / _FAR_SCORE**2, 1)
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
    like_it = (weekdays[..., -1] + _TELLING_CASES / season) / (
        weekdays.sum(axis=-1) + _TELLING_CASES
    )
    return np.asarray(sums[..., 0] * growth**ahead * like_it)
