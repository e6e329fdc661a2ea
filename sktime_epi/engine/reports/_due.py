"""The rows on which the next reports are due, and so which cases a forecast row will hold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class DueReports:
    """Each task's schedule, as (tasks, 1) arrays.

    Reports follow the anchor at the two gaps in turn; both are 1 where every row reports.
    ``owed`` says that the cases since the anchor are still to be reported, and ``lost`` that
    they never will be.
    """

    anchors: Ints
    origins: Ints
    next_gap: Ints
    gap_after: Ints
    owed: Bools
    lost: Bools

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
