"""Move the cases of reporting artefacts to the rows that they belong to."""

import numpy as np

from ...diagnosis._schedules import covered_rows, spread
from ...engine._arrays import Bools, Floats, lagged, last_true, next_true


def share_reports(new: Floats, unreported: Bools) -> tuple[Floats, Bools]:
    """Spread each report evenly over the unreported days before it, and mark the days changed.

    Unreported days that no report has followed yet become missing.
    """
    waited = np.arange(new.shape[1]) - lagged(last_true(~unreported), 1, -1)
    covers = waited * ((waited > 1) & (new > 0))
    waiting = next_true(~unreported) == new.shape[1]
    shared = spread(new, covers, np.ones(new.shape, bool))
    return np.where(waiting, np.nan, shared), covered_rows(covers) | waiting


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
