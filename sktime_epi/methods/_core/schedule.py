"""Weekdays on which nothing is reported.

Where an agency reports on working days only, or once a week, the zeros between are no counts. A
method sees each report spread over the days that it covers, and its forecast is gathered back onto
the reporting days, so weekly totals come out right.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, last_true, next_true

#: The days of history that show a schedule.
EVIDENCE = 21
# Below this mean report, three zeros on one weekday can be chance.
_LEAST_REPORT = 5.0


@dataclass(frozen=True)
class Schedule:
    """The silent weekdays of some rows, and the cases not yet reported at their origin.

    ``silent[..., j]`` is about step ``j + 1`` after the origin.
    """

    silent: Bools
    backlog: Floats

    def gather(self, new: Floats) -> Floats:
        """Move forecast counts (rows, columns, steps, paths) to the days that report them."""
        rows = self.silent.any(axis=-1)
        if not rows.any():
            return new
        horizon = new.shape[2]
        reported = last_true(~self.silent[rows][:, np.arange(horizon) % 7])[..., None]
        running = np.cumsum(new[rows], axis=1) + self.backlog[rows][:, None, None]
        running = np.where(reported < 0, 0.0, np.take_along_axis(running, reported, axis=1))
        gathered = new.copy()
        gathered[rows] = np.diff(running, axis=1, prepend=0.0)
        return gathered


def spread_reports(new: Floats, units: Floats) -> tuple[Floats, Schedule]:
    """Even out the windows (rows, columns, days) whose last three weeks show silent weekdays."""
    weeks = new[..., -EVIDENCE:].reshape(*new.shape[:-1], -1, 7)
    zero = weeks == 0
    silent = zero[..., 0, :] & zero[..., 1, :] & zero[..., 2, :]
    backlog = np.zeros(new.shape[:-1])
    rows = silent.any(axis=-1)
    reports = (~zero[rows]).sum(axis=-1)
    least = _LEAST_REPORT * units[rows][:, None] * np.maximum(reports, 1)
    rows[rows] = (weeks[rows].sum(axis=-1) >= least).all(axis=-1)
    silent &= rows[..., None]
    if not rows.any():
        return new, Schedule(silent, backlog)

    width = new.shape[-1]
    counts = new[rows]
    is_report = ~(silent[rows][:, np.arange(-width, 0) % 7] & (counts == 0))
    previous = np.pad(last_true(is_report), ((0, 0), (1, 0)), constant_values=-1)
    latest = previous[:, -1:]
    per_day = counts / (np.arange(width) - previous[:, :-1])
    # The days since the latest report are taken to run at its rate.
    evened = np.take_along_axis(per_day, np.minimum(next_true(is_report), latest), axis=1)
    backlog[rows] = evened[:, -1] * (width - 1 - latest[:, 0])
    spread = new.copy()
    spread[rows] = evened
    return spread, Schedule(silent, backlog)
