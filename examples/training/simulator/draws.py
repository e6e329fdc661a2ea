"""The random draws of a simulation, shaped for arrays of (days, panels, places)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_epi.engine._arrays import DAYS_IN_YEAR, Bools, Floats

YEAR = DAYS_IN_YEAR
#: Slow processes are drawn so many days apart, and joined by straight lines.
KNOT_DAYS = 4
_TAIL_WEIGHT = 0.45


@dataclass(frozen=True)
class RandomDraws:
    """A panel is one disease in several places. Parameters are drawn per panel, as (panels, 1)."""

    rng: np.random.Generator
    n_days: int
    n_panels: int
    n_places: int

    @cached_property
    def days(self) -> Floats:
        """(days, 1, 1)."""
        return np.arange(self.n_days, dtype=np.float32)[:, None, None]

    @cached_property
    def knots(self) -> Floats:
        """The days at which slow processes are drawn: (knots, 1, 1)."""
        return np.arange(0, self.n_days + KNOT_DAYS, KNOT_DAYS, dtype=np.float32)[:, None, None]

    @cached_property
    def first_day(self) -> Floats:
        """Each panel's first day, counted from a New Year."""
        return np.floor(self.uniform(0, YEAR))

    @cached_property
    def togetherness(self) -> Floats:
        """The share of a panel's variation that its places have in common."""
        return self.bernoulli(0.9) * self.uniform(0.2, 0.95)

    def uniform(self, low: float, high: float) -> Floats:
        """A number per panel."""
        return self.rng.uniform(low, high, (self.n_panels, 1)).astype(np.float32)

    def log_uniform(self, low: float, high: float) -> Floats:
        """A number per panel, as likely in each order of magnitude."""
        return np.exp(self.uniform(np.log(low), np.log(high)))

    def bernoulli(self, probability: Floats | float) -> Bools:
        """True for this share of the panels."""
        return self.uniform(0, 1) < probability

    def by_panel(self, *rows: int) -> Floats:
        """Standard normal numbers: (*rows, panels, 1)."""
        return self.rng.standard_normal((*rows, self.n_panels, 1), np.float32)

    def by_place(self, *rows: int) -> Floats:
        """Standard normal numbers: (*rows, panels, places)."""
        return self.rng.standard_normal((*rows, self.n_panels, self.n_places), np.float32)

    def mixed(self, *rows: int, shared: Floats | None = None) -> Floats:
        """Standard normal numbers that a panel's places partly share."""
        shared = self.togetherness if shared is None else shared
        common, own = self.by_panel(*rows), self.by_place(*rows)
        return np.asarray(np.sqrt(shared) * common + np.sqrt(1 - shared) * own)

    def varied(self, values: Floats, spread: Floats | float) -> Floats:
        """A panel's positive parameter, differing from place to place."""
        return np.asarray(values * np.exp(spread * self.by_place()))

    def events(self, rows: int, probability: Floats) -> Bools:
        """Things that befall one place at a time: (rows, panels, places)."""
        return self.rng.random((rows, self.n_panels, self.n_places), np.float32) < probability

    def drift(self, memory_days: Floats, shared: Floats | None = None) -> Floats:
        """A heavy-tailed, stationary process of variance 1, at the knots."""
        n_knots = len(self.knots)
        kept = np.exp(-KNOT_DAYS / memory_days)
        size = np.exp(_TAIL_WEIGHT * self.mixed(n_knots, shared=shared) - _TAIL_WEIGHT**2)
        shocks = self.mixed(n_knots, shared=shared) * size
        shocks[1:] *= np.sqrt(1 - kept**2)
        return fading_sum(shocks, kept)

    def daily(self, at_knots: Floats) -> Floats:
        """From the knots to every day."""
        within = np.arange(KNOT_DAYS, dtype=np.float32)[:, None, None] / KNOT_DAYS
        days = at_knots[:-1, None] + within * np.diff(at_knots, axis=0)[:, None]
        return np.asarray(days.reshape(-1, *at_knots.shape[1:])[: self.n_days], np.float32)

    def near(self, days: Floats, day_of_year: Floats | float, width: Floats | float) -> Floats:
        """A bell of height 1 around a day of each year."""
        apart = (self.first_day + days - day_of_year + YEAR / 2) % YEAR - YEAR / 2
        return np.asarray(np.exp(-0.5 * np.minimum((apart / width) ** 2, 50)))


def fading_sum(values: Floats, kept: Floats | float) -> Floats:
    """Each row plus a share of the result in the row before."""
    sums = values.copy()
    for row in range(1, len(sums)):
        sums[row] += kept * sums[row - 1]
    return sums


def smoothed(values: Floats, rows: Floats | float) -> Floats:
    """An exponential moving average whose mean delay is so many rows."""
    kept = rows / (1 + rows)
    weighted = values * (1 - kept)
    weighted[0] = values[0]
    return fading_sum(weighted, kept)
