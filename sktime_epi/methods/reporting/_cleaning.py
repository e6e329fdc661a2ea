"""Find reporting artefacts in new counts, each from the rows before it, and move their cases."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...engine._arrays import Bools, Floats, lagged, last_true, next_true

# Below this usual count a zero can be chance, and above it by less a jump can.
_BUSY = 10.0
DUMP_RATIO = 5.0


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
        """A dump is ``dump_ratio`` times the usual count, and half that times the largest.

        A zero is unreported if the series is busy and at most ``longest_gap`` zeros run together.
        """
        sound = new >= 0
        counts = np.where(sound, new, 0.0)
        n, total = (_trailing_sum(values, window) for values in (sound, counts))
        usual = total / np.maximum(n, 1)
        largest = maximum_filter1d(counts, window, mode="constant", origin=(window - 1) // 2)
        largest = lagged(largest, 1)
        dump = np.zeros_like(sound)
        if dump_ratio is not None:
            dump = (new > dump_ratio * usual) & (new > dump_ratio / 2 * largest + _BUSY * units)
            # After a silence there is nothing to compare with, and a large count may be the start.
            dump &= _trailing_sum(counts > 0, window) >= window / 2
        latest = last_true(new > 0)
        before = np.take_along_axis(usual, np.minimum(latest + 1, new.shape[1] - 1), axis=1)
        run = np.arange(new.shape[1]) - latest
        unreported = (new == 0) & (latest >= 0) & (run <= longest_gap) & (before >= _BUSY * units)
        return cls(new < 0, dump, unreported, usual)


def missed_reports(new: Floats, units: Floats, season: int) -> Bools:
    """Zeros where a report was due, and the late report that makes up for them.

    One is due if the series was busy at its latest report, a season before, and two seasons before.
    """
    once, twice = (lagged(new, k * season) for k in (1, 2))
    latest = last_true(new > 0)
    least = np.minimum(np.minimum(once, twice), np.take_along_axis(new, latest, axis=1))
    missed = (new == 0) & (least >= _BUSY * units)
    waited = lagged(last_true(missed) > latest, 1)
    return np.asarray(missed | (waited & (new > 1.5 * np.maximum(once, twice))))


def _trailing_sum(values: Floats, window: int) -> Floats:
    running = np.pad(np.cumsum(values, axis=1), ((0, 0), (window + 1, 0)))
    return np.asarray(running[:, window:-1] - running[:, : -window - 1])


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
