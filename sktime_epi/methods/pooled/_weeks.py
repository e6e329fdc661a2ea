"""One variable's last year, as the pooled model sees it.

Counts are in cases, summed over *blocks* of a week (one row, where rows are a week or longer) that
end at the anchor, and compared as log(1 + count).
"""

from functools import cached_property

import numpy as np

from ...diagnosis._weekdays import weekday_factors
from ...engine._arrays import Floats, Ints
from ...engine._counts import Counts

_BLOCKS_IN_YEAR = 52
_BLOCKS_BY_DAY = 4
_GROWTH_BLOCKS = 6
# A week of this many cases makes a change half signal and half chance.
_RELIABLE_COUNT = 10.0
# The row before a first report lacks less than that report does: its share, to this power.
_EARLIER_ROW_POWER = 0.3
# A place further than this from the panel's mean counts as if it were this far.
_OUTLYING = 0.5


class Weeks:
    """Arrays are (locations, origins, ...), with the latest block first.

    Attributes
    ----------
    current : whether the series was observed at the origin itself.
    sums, logs : of each block. Before a series began, it is taken to have stood at its first.
    known : whether the series had begun by each block.
    days : (locations, origins, blocks, rows of a block), for the latest few blocks.
    """

    def __init__(
        self, counts: Counts, series: Ints, origins: Ints, reported: Floats | float = 1.0
    ) -> None:
        """``reported`` (locations, origins) scales down the latest count, as a first report is."""
        block, rows = counts.step.rows(7), series[:, None]
        self.counts, self.rows, self.step = counts, rows, counts.step
        self.anchors = counts.fit_anchors(rows, origins)
        self.dates = self.anchors + counts.first_key
        self.current = counts.observed[rows, origins] & (self.anchors == origins)
        self.unit = counts.unit(rows, self.anchors)[..., None]

        sums, self.known = counts.week_sums(rows, self.anchors, _BLOCKS_IN_YEAR)
        sums /= self.unit
        self.known[..., 0] = True

        days = np.nan_to_num(counts.latest(rows, self.anchors, _BLOCKS_BY_DAY * block))
        days /= self.unit
        days[..., -2] *= np.asarray(reported) ** _EARLIER_ROW_POWER
        days[..., -1] *= reported
        self.days = days.reshape(*days.shape[:2], _BLOCKS_BY_DAY, block)[..., ::-1, :]
        sums[..., :_BLOCKS_BY_DAY] = self.days.sum(axis=-1)

        first = np.take_along_axis(sums, self.known.sum(axis=-1, keepdims=True) - 1, axis=-1)
        self.sums = np.where(self.known, np.maximum(sums, 0.0), first)
        self.logs = np.log1p(self.sums)

    @property
    def weekday_shares(self) -> Floats:
        """The share of a block that falls on each of the next rows."""
        block, factors = self.days.shape[-1], weekday_factors(self.counts, self.rows, self.anchors)
        return np.broadcast_to(factors / block, (*factors.shape[:2], block))

    @cached_property
    def growth(self) -> Floats:
        """The change of each recent block from the one before it."""
        return self.logs[..., :_GROWTH_BLOCKS] - self.logs[..., 1 : _GROWTH_BLOCKS + 1]

    @cached_property
    def growth_by_day(self) -> Floats:
        """The change of each row of the last block from the same row of the block before."""
        return np.asarray(np.log1p(self.days[..., 0, :]) - np.log1p(self.days[..., 1, :]))

    @cached_property
    def reliability(self) -> Floats:
        """The share of a change that is signal rather than the chance of small counts."""
        return np.asarray(1 / (1 + _RELIABLE_COUNT / (self.sums[..., :2].mean(axis=-1) + 0.5)))

    @cached_property
    def weights(self) -> Floats:
        """Each location's say in the panel's mean: next to none if it has not reported."""
        return np.where(self.current, self.reliability**2, 1e-9)

    def across(self, values: Floats) -> Floats:
        """A robust mean over locations at each origin, for every location."""
        total = self.weights.sum(axis=0)
        mean = (values * self.weights).sum(axis=0) / total
        for _ in range(2):
            near = np.clip(values, mean - _OUTLYING, mean + _OUTLYING)
            mean = (near * self.weights).sum(axis=0) / total
        return np.broadcast_to(mean, values.shape)
