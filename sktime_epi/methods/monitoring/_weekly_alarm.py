"""Alarms from weekly sums, which no weekday can set off."""

from __future__ import annotations

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, lagged, last_true, window_sum

# A week must differ from the one before by this factor, and by so many Poisson deviations.
_FACTOR, _DEVIATIONS = 1.25, 3.0
# And for so many days running, so that one late report raises no alarm.
_DAYS_RUNNING = 3


def weekly_alarms(sums: Floats, week: int) -> Ints:
    """1 where a rise sets in and -1 where a fall does: once each, until the sums turn."""
    before, running = lagged(sums, week, np.nan), min(_DAYS_RUNNING, week)
    clear = (sums - before) ** 2 > _DEVIATIONS**2 * (sums + before)

    def onsets(higher: Floats, lower: Floats) -> Bools:
        holds = window_sum(clear & (higher > _FACTOR * lower), running) == running
        turned = last_true(higher <= lower)
        return np.asarray(holds & (lagged(last_true(holds), 1, -1) <= turned))

    return np.asarray(onsets(sums, before).astype(int) - onsets(before, sums))
