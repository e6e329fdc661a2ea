"""The past situations that the pooled model learns from, and what followed each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.counts import Counts
from .._core.streams import Streams
from .features import Situations, describe

#: The blocks that a series needs: two, for one change.
LEAST_BLOCKS = 2
_FEW_ROWS, _MOST_ROWS = 1500, 20_000


@dataclass(frozen=True)
class Examples:
    """Situations of one variable in one panel, whose outcomes count up to position ``end``."""

    counts: Counts
    situations: Situations
    end: int

    @classmethod
    def collect(
        cls, counts: Counts, series: Ints, end: int, seasonal: bool, revision: float, seed: int
    ) -> Examples:
        """Situations a block apart, so all on the forecast's weekday; every day in a small panel.

        A large panel keeps its latest dates and a thinning sample of the earlier ones. Each latest
        count is scaled down by a random share with mean ``revision``, as first reports are.
        """
        block = counts.step.rows(7)
        stride = 1 if len(series) * end <= _FEW_ROWS else block
        origins = np.arange(end - block, LEAST_BLOCKS * block - 2, -stride)
        n_origins = max(_MOST_ROWS // len(series), 12)
        if len(origins) > n_origins:
            ages = (
                np.arange(n_origins)
                + (len(origins) - n_origins) * np.linspace(0, 1, n_origins) ** 3
            )
            origins = origins[np.rint(ages).astype(int)]
        origins = origins if origins.size else np.array([end])
        streams = Streams.keyed(
            seed, counts.keys[series[:, :1]], origins + np.int64(counts.first_key)
        )
        draws = Streams(streams.states.ravel()).uniform(1, 1).reshape(len(series), -1)
        found = describe(counts, series, origins, seasonal, (draws / np.e) ** (revision / 2))
        history = found.anchors + 1 - counts.first_count[found.series]
        usable = (found.anchors == np.tile(origins, len(series))) & (
            history >= LEAST_BLOCKS * block
        )
        usable &= np.isfinite(cls(counts, found, end).outcomes(0, block))
        rows = np.flatnonzero(usable)
        return cls(counts, found.take(rows[:: max(1, len(rows) // _MOST_ROWS)]), end)

    def outcomes(self, after: int, through: int) -> Floats:
        """log(1 + the sum over these steps), less the same for no change; NaN where unknown."""
        found = self.situations
        actual = self.counts.sums(found.series, found.anchors + after, found.anchors + through)
        actual, unchanged = actual / found.unit, found.unchanged(after, through)
        # A day on which a series reports nothing says nothing about days with reports.
        silent = unchanged < 0.1 * found.level * (through - after) / found.profile.shape[1]
        known = (found.anchors + through <= self.counts.anchors[found.series, self.end]) & ~silent
        return np.where(known, np.log1p(np.maximum(actual, 0.0)) - np.log1p(unchanged), np.nan)

    @property
    def ages(self) -> Floats:
        """In blocks."""
        return np.asarray((self.end - self.situations.anchors) / self.counts.step.rows(7))

    @property
    def worth(self) -> float:
        """How many independent rows one row stands for: those of consecutive days overlap."""
        dates = np.unique(self.situations.anchors)
        block = self.counts.step.rows(7)
        return (
            min(np.diff(dates).min(initial=block), block) / block if dates.size > 1 else 1 / block
        )
