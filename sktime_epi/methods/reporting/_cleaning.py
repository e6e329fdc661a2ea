"""Find reporting artefacts in new counts, each from the rows before it, and move their cases."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Bools, Floats, lagged, last_true, next_true, trailing_sum
from ...engine.schedules._dumps import find_dumps

# Below this usual count a zero can be chance.
_BUSY = 10.0


@dataclass(frozen=True)
class Artefacts:
    """Masks of series by time, and the usual count (the mean of the rows before) at each."""

    negative: Bools
    dump: Bools
    unreported: Bools
    usual: Floats

    @classmethod
    def find(
        cls, new: Floats, units: Floats, window: int, dump_ratio: float | None, longest_gap: int
    ) -> Artefacts:
        """A zero is unreported if the series is busy and at most ``longest_gap`` run together."""
        sound = new >= 0
        counts = np.where(sound, new, 0.0)
        n, total = (trailing_sum(values, window) for values in (sound, counts))
        usual = total / np.maximum(n, 1)
        dump = (
            np.zeros_like(sound)
            if dump_ratio is None
            else find_dumps(new, units, window, dump_ratio)
        )
        latest = last_true(new > 0)
        before = np.take_along_axis(usual, np.minimum(latest + 1, new.shape[1] - 1), axis=1)
        run = np.arange(new.shape[1]) - latest
        unreported = (new == 0) & (latest >= 0) & (run <= longest_gap) & (before >= _BUSY * units)
        return cls(new < 0, dump, unreported, usual)


def share_reports(new: Floats, unreported: Bools) -> tuple[Floats, Bools]:
    """Spread each report evenly over the unreported days before it, and mark the days changed.

    Unreported days that no report has followed yet become missing.
    """
    length = new.shape[1]
    report = next_true(~unreported)
    start = lagged(last_true(~unreported), 1, -1)
    reported = np.take_along_axis(new, np.minimum(report, length - 1), axis=1)
    shared = (report - start > 1) & (report < length) & (reported > 0)
    waiting = unreported & (report == length)
    return np.where(
        waiting, np.nan, np.where(shared, reported / (report - start), new)
    ), shared | waiting


def move_back(new: Floats, at: Bools, usual: Floats, reach: int | None) -> Floats:
    """Set the marked counts to the usual one, and scale earlier counts so that the total stays.

    The scaling covers ``reach`` rows, or all earlier ones if that is None or too few hold the cases
    to be taken back. A correction larger than everything before it leaves a negative rest.
    """
    new, at, days = new.copy(), at.copy(), np.arange(new.shape[1])
    while (rows := np.flatnonzero(at.any(axis=1))).size:
        day = at[rows].argmax(axis=1)
        at[rows, day] = False
        earlier = np.where((days < day[:, None]) & (new[rows] > 0), new[rows], 0.0)
        count = new[rows, day]
        # A correction takes at most what was there, and leaves its day no more than it can afford.
        kept = np.minimum(
            usual[rows, day], (earlier.sum(axis=1) + count) / 2 + np.maximum(count, 0)
        )
        kept = np.where(earlier.sum(axis=1) + count < 0, earlier.sum(axis=1) + count, kept)
        moved = count - kept
        if reach is not None:
            recent = earlier * (days >= day[:, None] - reach)
            earlier = np.where(
                (recent.sum(axis=1) > np.maximum(-2 * moved, 0))[:, None], recent, earlier
            )
        total = earlier.sum(axis=1)
        new[rows] += earlier * (moved / np.where(total > 0, total, np.inf))[:, None]
        new[rows, day] = np.where(total > 0, kept, count)
    return new
