"""What the last rows of each series could mean: the reports due, and the intervals' tails."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ._arrays import Bools, Floats, Ints, near_share
from ._stored import stored_as
from ._streams import normal_variates


@dataclass(frozen=True)
class DueReports:
    """Each forecast unit's schedule, as (units, 1) arrays.

    Reports follow the last observation at the two gaps in turn; both are 1 where every row reports.
    ``owed`` says that the cases since the last observation are still to be reported, and ``lost``
    that they never will be.
    """

    last_obs: Ints
    origins: Ints
    next_gap: Ints
    gap_after: Ints
    owed: Bools
    lost: Bools

    def last_report(self, positions: Ints) -> Ints:
        """The latest position whose cases are reported by each of these, which are (units, ...)."""
        cycle = self.next_gap + self.gap_after
        turns, rest = np.divmod(positions - self.last_obs, cycle)
        scheduled = (
            self.last_obs + turns * cycle + np.where(rest >= self.next_gap, self.next_gap, 0)
        )
        overdue = self.last_obs + self.next_gap <= self.origins
        ahead = np.where(overdue, np.maximum(scheduled, self.origins + 1), scheduled)
        so_far = np.select(
            [self.owed, self.lost], [np.minimum(positions, self.last_obs), self.origins], positions
        )
        return np.where(positions > self.origins, ahead, so_far)

    def gather(self, new: Floats) -> Floats:
        """Move counts (units, steps from ``last_obs``, paths) to the rows that report them."""
        steps = np.arange(new.shape[1] + 1)
        reported = self.last_report(self.last_obs + steps) - self.last_obs
        running = np.pad(new.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        gathered = np.diff(np.take_along_axis(running, reported[..., None], axis=1), axis=1)
        return np.where((self.owed | self.lost | (self.next_gap > 1))[..., None], gathered, new)


@stored_as("interpretation")
@dataclass(frozen=True)
class Interpretation:
    """One thing that the last rows could mean, as arrays of (series, origins).

    With its ``probability``, 0 where it does not apply, the counts go on at about ``level`` a row.

    Attributes
    ----------
    side : 1 if it can only raise a forecast's upper tail, and -1 if it can only lower the other.
    spread : the standard deviation of the level's log after a week; it grows as a random walk's.
    owed : None, or the cases that the next row brings besides. It is then about that row.
    fades : whether it gives way, weeks ahead, to a forecast that knows how epidemics go on.
    stated : whether it is the user's word and no guess, and so moves the median too.
    """

    side: int
    probability: Floats
    level: Floats
    spread: Floats
    owed: Floats | None = None
    fades: bool = False
    stated: bool = False

    def take(self, series: slice | Ints, origins: Ints | slice) -> Interpretation:
        """Some of the series and origins."""
        return replace(
            self,
            probability=self.probability[series, origins],
            level=self.level[series, origins],
            spread=self.spread[series, origins],
            owed=None if self.owed is None else self.owed[series, origins],
        )

    def cover(
        self, sums: Floats, after: Ints, through: Ints, levels: Floats, week: int, most: Floats
    ) -> None:
        """Move quantiles (units, spans, levels) outwards until their tail allows for this.

        The spans count from the origin. The level grows by no more than ``most`` in each.
        """
        probability = self.probability.T.ravel()
        tail = 1 - levels if self.side > 0 else levels
        units = np.flatnonzero(probability > 0)
        columns = np.flatnonzero(tail < probability.max())
        if not (units.size and columns.size):
            return
        after, through = after[units, :, None], through[units, :, None]
        part_of_tail = tail[columns] / probability[units, None, None]
        variates = -self.side * normal_variates(part_of_tail)
        weeks = np.maximum((after + through + 1) / 2 / week, 1)
        spread = self.spread.T.ravel()[units, None, None] * np.sqrt(weeks)
        factor = np.minimum(np.exp(spread * variates), most[units, :, None])
        cases = self.level.T.ravel()[units, None, None] * (through - np.maximum(after, 0))
        applies = (part_of_tail < 1) & (through > 0)
        if self.owed is not None:
            cases = cases + self.owed.T.ravel()[units, None, None]
            applies = applies & (after <= 0)
        cells = np.ix_(units, np.arange(sums.shape[1]), columns)
        own, outwards = sums[cells], np.maximum if self.side > 0 else np.minimum
        moved = np.where(applies, outwards(own, cases * factor), own)
        if self.fades:
            kept = near_share((after + through) / 2 / week)
            moved = np.where(kept == 1, moved, own + kept * (moved - own))
        sums[cells] = moved


@stored_as("last rows")
@dataclass(frozen=True)
class LastRows:
    """The likelier interpretation of each series' last rows, and the others: (series, origins).

    Attributes
    ----------
    unfinished : the rows up to the last observation that no fit is to see.
    next_gap, gap_after, owed, lost : as for ``DueReports``.
    """

    origins: Ints
    unfinished: Ints
    next_gap: Ints
    gap_after: Ints
    owed: Bools
    lost: Bools
    interpretations: tuple[Interpretation, ...] = ()

    def take(self, series: slice | Ints, origins: Ints | None = None) -> LastRows:
        """Some of the series, at some of the origins."""
        columns = slice(None) if origins is None else self.origins.searchsorted(origins)
        arrays = self.unfinished, self.next_gap, self.gap_after, self.owed, self.lost
        unfinished, next_gap, gap_after, owed, lost = (a[series, columns] for a in arrays)
        interpretations = tuple(one.take(series, columns) for one in self.interpretations)
        return LastRows(
            self.origins[columns], unfinished, next_gap, gap_after, owed, lost, interpretations
        )

    def left_out(self, series: Ints, positions: Ints | int) -> Ints:
        """The unfinished rows as of any positions: none but at the origins."""
        columns = np.minimum(self.origins.searchsorted(positions), len(self.origins) - 1)
        return np.asarray(self.unfinished[series, columns] * (self.origins[columns] == positions))

    def due(self, last_obs: Ints, origins: Ints) -> DueReports | None:
        """For every forecast unit, at positions (units, 1); None if each row reports its own."""
        if not (self.owed | self.lost | (self.next_gap > 1)).any():
            return None
        arrays = self.next_gap, self.gap_after, self.owed, self.lost
        return DueReports(last_obs, origins, *(array.T.reshape(-1, 1) for array in arrays))


def with_tails(paths: Floats, ordered: Floats, widened: Floats) -> Floats:
    """Paths (units, steps, paths) that have the widened values in place of their own, ordered ones.

    The lowest and highest paths overall take the tails, so each keeps to one interpretation.
    """
    n_lowered = (widened < ordered).any(axis=1).sum(axis=-1)[:, None]
    n_raised = (widened > ordered).any(axis=1).sum(axis=-1)[:, None]
    rank = paths.sum(axis=1).argsort(axis=-1, kind="stable").argsort(axis=-1)
    # The paths between the tails share one rank, and are ordered by their own values at each step.
    between = (rank >= n_lowered) & (rank < paths.shape[-1] - n_raised)
    rank = np.broadcast_to(np.where(between, n_lowered, rank)[:, None], paths.shape)
    order = np.lexsort((paths, rank), axis=-1)
    arranged = np.empty(paths.shape)
    np.put_along_axis(arranged, order, widened, axis=-1)
    return arranged
