"""How far a series' weeks scatter around a smooth curve.

A week of m cases is taken to have the variance m + c m^2. The log of a week, against those of its
two neighbours, is free of the level and of any steady growth, so these bends tell c.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....engine._arrays import Floats, Ints, lagged

NOISE_WEEKS = 54
# A bend counts as at most 2.5 deviations, so that a turn or an outbreak does not pass for noise.
# The squares of normal numbers then have the second figure as their mean.
_LARGEST_SQUARE, _MEAN_SQUARE = 6.25, 0.9776
_CANDIDATES = np.r_[0.0, np.geomspace(1e-5, 10, 100)]
# A season is regular if the bends, less those of a year before, leave under this share of c.
_LEFT_BY_A_SEASON = 1 / 3


class Noise(NamedTuple):
    """Each series' c, and the degrees of freedom behind it."""

    excess: Floats
    freedom: Floats

    def variance(self, mean: Floats) -> Floats:
        """Of a week with this mean."""
        return np.asarray(mean + self.excess * mean**2)


def weekly_noise(cases: Floats, assumed: Floats, least_bends: int, year: int = 0) -> Noise:
    """From the last rows of (series, weeks), of which any ``year`` has so many.

    In a series with fewer than ``least_bends``, the c that is ``assumed`` stands in for the rest.
    """
    weeks = np.pad(cases[:, -NOISE_WEEKS - year :], ((0, 0), (2, 0)), constant_values=np.nan) + 0.5
    before, middle, after = weeks[:, :-2], weeks[:, 1:-1], weeks[:, 2:]
    # The division by 6 gives a bend the variance of one week's log.
    bends = np.log(before * after / middle**2) / np.sqrt(6)
    by_chance = (1 / before + 4 / middle + 1 / after) / 6
    found, n_bends = _fitted_excess(bends, by_chance)
    if year:
        # A bend that comes back each year is the season's.
        changes = (bends - lagged(bends, year, np.nan)) / np.sqrt(2)
        left, n_changes = _fitted_excess(changes, (by_chance + lagged(by_chance, year)) / 2)
        is_regular = (left < _LEFT_BY_A_SEASON * found) & (n_changes >= max(year / 2, least_bends))
        found, n_bends = np.where(is_regular, [left, n_changes], [found, n_bends])
    counted = np.maximum(n_bends, least_bends)
    excess = (n_bends * found + (counted - n_bends) * assumed) / counted
    # Neighbouring bends share weeks, so two tell about as much as one that stands alone.
    return Noise(excess, 1 + counted / 2)


def _fitted_excess(bends: Floats, by_chance: Floats) -> tuple[Floats, Ints]:
    """The c that the last bends call for beyond their variance by chance, and their number."""
    bends, by_chance = bends[:, 2 - NOISE_WEEKS :], by_chance[:, 2 - NOISE_WEEKS :]
    known = np.isfinite(bends)
    squares, by_chance = np.nan_to_num(bends**2), np.where(known, by_chance, np.inf)

    def surplus(excess: float) -> Floats:
        """The slope of the bends' likelihood: positive while they call for more noise."""
        variance = by_chance + excess
        standard = np.minimum(squares / variance, _LARGEST_SQUARE)
        return np.asarray(((standard - _MEAN_SQUARE) / variance).sum(axis=1))

    is_enough = np.column_stack([surplus(excess) <= 0 for excess in _CANDIDATES])
    is_enough[:, -1] = True
    return _CANDIDATES[is_enough.argmax(axis=1)], known.sum(axis=1)
