"""The rows on which the next reports are due, and so which cases a forecast row will hold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints
from ._reports import regular

# One report that covers at least this many rows is taken as the start of a schedule.
_LONG_GAP = 6


@dataclass(frozen=True)
class Due:
    """Each task's schedule, as (tasks, 1) arrays.

    Reports follow the anchor at the last two gaps in turn; both are 1 where every row reports.
    ``owed`` says that the cases since the anchor are still to be reported, and ``lost`` that
    they never will be.
    """

    anchors: Ints
    origins: Ints
    next_gap: Ints
    gap_after: Ints
    owed: Bools
    lost: Bools

    @classmethod
    def of(
        cls, gaps: Ints, unreported: Bools, owed: Bools, series: Ints, anchors: Ints, origins: Ints
    ) -> Due | None:
        """None if every task reports in every row and owes nothing."""
        last = gaps[series, anchors].astype(int)
        before = gaps[series, np.maximum(anchors - last, 0)].astype(int)
        third = gaps[series, np.maximum(anchors - last - before, 0)]
        # Two short gaps in a row may be two missed days.
        steady = regular(last, before) & ((last + before >= 7) | (third > 0))
        begun = (last >= _LONG_GAP) & ~steady
        waiting = owed[series, origins]
        lost = unreported[series, origins] & ~waiting
        # After a silence that is not owed, nothing is known of the schedule.
        holds = waiting | (anchors == origins)
        next_gap = np.select([steady & holds, begun & holds], [before, last], 1)
        gap_after = np.where((steady | begun) & holds, last, 1)
        if not (waiting | lost | (next_gap > 1)).any():
            return None
        return cls(anchors, origins, next_gap, gap_after, waiting, lost)

    def last_report(self, positions: Ints) -> Ints:
        """The latest position whose cases are reported by each of these, which are (tasks, ...)."""
        cycle = self.next_gap + self.gap_after
        turns, rest = np.divmod(positions - self.anchors, cycle)
        scheduled = self.anchors + turns * cycle + np.where(rest >= self.next_gap, self.next_gap, 0)
        overdue = self.anchors + self.next_gap <= self.origins
        ahead = np.where(overdue, np.maximum(scheduled, self.origins + 1), scheduled)
        so_far = np.select(
            [self.owed, self.lost], [np.minimum(positions, self.anchors), self.origins], positions
        )
        return np.where(positions > self.origins, ahead, so_far)

    def gather(self, new: Floats) -> Floats:
        """Move counts (tasks, steps from the anchor, paths) to the rows that report them."""
        steps = np.arange(new.shape[1] + 1)
        reported = self.last_report(self.anchors + steps) - self.anchors
        running = np.pad(new.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        gathered = np.diff(np.take_along_axis(running, reported[..., None], axis=1), axis=1)
        return np.where((self.owed | self.lost | (self.next_gap > 1))[..., None], gathered, new)
