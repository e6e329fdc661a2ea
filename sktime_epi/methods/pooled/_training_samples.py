"""What the pooled model learns from: a series' features at a past date, and what followed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ...engine._arrays import Floats, Ints
from ...engine._counts import Counts
from ...engine._stored import stored_as
from ...engine._streams import RandomStreams
from .._signals import USUAL_REVISION, Signals, has_months
from ..network._copies import originals_throughout
from ._features import Features, FeatureSet, features_of

#: The periods that a series needs: two, for one change.
LEAST_PERIODS = 2
_FEW_ROWS, _MOST_ROWS = 1500, 20_000
# On months its features hold the season, and more samples than this gain nothing.
_MOST_MONTHS = 4000
_LEAST_ORIGINS = 12
# A day with less than this share of an even day's count is one on which nothing is reported.
_SILENT_SHARE = 0.1
# Uneven shortfalls are lognormal, in logs of counts: most reports lack next to nothing, and one in
# fifty lacks half. The second number makes up for the cut at the third.
_UNEVENNESS, _LOG_PER_SHARE, _LARGEST_SHORTFALL = 2.0, 1.3, 3.0


@stored_as("shortfall")
@dataclass(frozen=True)
class Shortfall:
    """The mean share that a first report lacks, in two parts.

    The ``uneven`` part comes from the odd report that is far short. Of the ``steady`` one, half is
    certain and half exponential.
    """

    uneven: float
    steady: float

    @classmethod
    def of(cls, revision: float) -> Shortfall:
        """The usual revision is uneven. A larger one comes from delays that every report has."""
        uneven = max(min(revision, 2 * USUAL_REVISION - revision), 0.0)
        return cls(uneven, revision - uneven)

    def reported(self, uniform: Floats) -> Floats:
        """The share of its count that a first report has, for each random number."""
        lognormal = np.exp(_UNEVENNESS * ndtri(uniform) - _UNEVENNESS**2 / 2)
        lacking = np.minimum(_LOG_PER_SHARE * self.uneven * lognormal, _LARGEST_SHORTFALL)
        return np.asarray(np.exp(-lacking) * (uniform / math.e) ** (self.steady / 2))


@stored_as("examples")
@dataclass(frozen=True)
class TrainingSamples:
    """Those of one variable in one panel, whose outcomes count up to position ``end``.

    Each one's latest count is scaled down by a random ``shortfall``, as first reports are.
    """

    counts: Counts
    layout: Ints
    end: int
    feature_set: FeatureSet
    shortfall: Shortfall
    seed: int
    signals: Signals | None
    features: Features

    @classmethod
    def collect(
        cls,
        counts: Counts,
        layout: Ints,
        end: int,
        feature_set: FeatureSet,
        shortfall: Shortfall,
        seed: int,
        signals: Signals | None,
    ) -> TrainingSamples:
        """The samples before ``end`` that have a past, and whose next period is known.

        A copy of another place gives none.
        """
        period = counts.step.rows(7)
        layout = layout[np.unique(originals_throughout(counts, layout[:, 0], end))]
        most = _MOST_MONTHS if has_months(counts.step) else _MOST_ROWS
        origins = _origins(len(layout), end, period, most)
        found = _as_first_reported(counts, layout, origins, feature_set, shortfall, seed, signals)
        candidates = cls(counts, layout, end, feature_set, shortfall, seed, signals, found)
        history = found.last_obs + 1 - counts.first_count[found.series]
        usable = found.last_obs == np.tile(origins, len(layout))
        usable &= (history >= LEAST_PERIODS * period) & np.isfinite(candidates.outcomes(0, period))
        rows = np.flatnonzero(usable)
        return replace(candidates, features=found.take(rows[:: max(1, len(rows) // _MOST_ROWS)]))

    @classmethod
    def restore(
        cls,
        counts: Counts,
        layout: Ints,
        end: int,
        feature_set: FeatureSet,
        shortfall: Shortfall,
        seed: int,
        series: Ints,
        last_obs: Ints,
        signals: Signals | None,
    ) -> TrainingSamples:
        """Work out again the features of these series at these positions."""
        origins = np.union1d(last_obs, [end])
        found = _as_first_reported(counts, layout, origins, feature_set, shortfall, seed, signals)
        rows = layout[:, 0].searchsorted(series) * len(origins) + origins.searchsorted(last_obs)
        return cls(counts, layout, end, feature_set, shortfall, seed, signals, found.take(rows))

    @property
    def series(self) -> Ints:
        """Each sample's series."""
        return self.features.series

    @property
    def last_obs(self) -> Ints:
        """Each sample's position."""
        return self.features.last_obs

    def outcomes(self, after: int, through: int) -> Floats:
        """log(1 + the sum over these steps), less the same for no change; NaN where unknown."""
        found = self.features
        actual = self.counts.sums(found.series, found.last_obs + after, found.last_obs + through)
        actual, unchanged = actual / found.case_size, found.unchanged(after, through)
        # A day on which a series reports nothing says nothing about days with reports.
        n_periods = (through - after) / found.profile.shape[1]
        silent = unchanged < _SILENT_SHARE * found.level * n_periods
        finished = self.counts.last_finished_obs(found.series, self.end)
        known = (found.last_obs + through <= finished) & ~silent
        return np.where(known, np.log1p(np.maximum(actual, 0.0)) - np.log1p(unchanged), np.nan)

    @property
    def ages(self) -> Floats:
        """In periods."""
        return np.asarray((self.end - self.features.last_obs) / self.counts.step.rows(7))

    @property
    def n_independent(self) -> float:
        """How many independent samples these stand for: those of consecutive days overlap."""
        dates, period = np.unique(self.last_obs), self.counts.step.rows(7)
        apart = np.diff(dates).min(initial=period) if dates.size > 1 else 1
        return len(self.last_obs) * (apart / period)


def _origins(n_places: int, end: int, period: int, most: int) -> Ints:
    """Positions a period apart, so all on the forecast's weekday; every row in a small panel.

    A large panel keeps its latest dates and a thinning sample of the earlier ones.
    """
    stride = 1 if n_places * end <= _FEW_ROWS else period
    origins = np.arange(end - period, LEAST_PERIODS * period - 2, -stride)
    n_kept = max(most // n_places, _LEAST_ORIGINS)
    if len(origins) > n_kept:
        skipped = (len(origins) - n_kept) * np.linspace(0, 1, n_kept) ** 3
        origins = origins[np.rint(np.arange(n_kept) + skipped).astype(int)]
    return origins if origins.size else np.array([end])


def _as_first_reported(
    counts: Counts,
    layout: Ints,
    origins: Ints,
    feature_set: FeatureSet,
    shortfall: Shortfall,
    seed: int,
    signals: Signals | None,
) -> Features:
    streams = counts.streams(seed, layout[:, :1], origins)
    draws = RandomStreams(streams.states.ravel()).uniform(1, 1).reshape(len(layout), -1)
    return features_of(counts, layout, origins, feature_set, signals, shortfall.reported(draws))
