"""Weekdays on which nothing is reported.

Where an agency reports on working days only, or once a week, the zeros between are no counts. A
method sees each report spread over the days that it covers, and its forecast is gathered back onto
the reporting days, so weekly totals come out right. A Monday may hold the whole weekend's cases, or
none of them, so each reporting day also has a weight, from the last three weeks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints, last_true, next_true

#: The days of history that show silent weekdays, and give the others their weights.
EVIDENCE = 21
# A report is divided by its weight, so a weekday with next to nothing would be all noise.
_LEAST_WEIGHT = 0.25


@dataclass(frozen=True)
class SilentDays:
    """The silent weekdays of some rows, and the cases not yet reported at their origin.

    ``silent[..., j]`` and ``weights[..., j]`` are about step ``j + 1`` after the origin.
    """

    silent: Bools
    weights: Floats
    backlog: Floats

    def take(self, rows: Ints | slice) -> SilentDays:
        """Some of the rows."""
        return SilentDays(self.silent[rows], self.weights[rows], self.backlog[rows])

    def gather(self, new: Floats) -> Floats:
        """Move forecast counts (rows, columns, steps, paths) to the days that report them."""
        rows = self.silent.any(axis=-1)
        if not rows.any():
            return new
        weekday = np.arange(new.shape[2]) % 7
        reported = last_true(~self.silent[rows][:, weekday])[..., None]
        running = np.cumsum(new[rows], axis=1) + self.backlog[rows][:, None, None]
        running = np.where(reported < 0, 0.0, np.take_along_axis(running, reported, axis=1))
        gathered = new.copy()
        gathered[rows] = (
            np.diff(running, axis=1, prepend=0.0) * self.weights[rows][:, weekday, None]
        )
        return gathered


def spread_reports(new: Floats, silent_bits: Ints) -> tuple[Floats, SilentDays]:
    """Even out the windows (rows, columns, days) that have silent weekdays, given as bits."""
    weeks = new[..., -EVIDENCE:].reshape(*new.shape[:-1], -1, 7)
    silent = (silent_bits[..., None] >> np.arange(7, dtype=np.uint8) & 1).astype(bool)
    weights, backlog = np.ones(silent.shape), np.zeros(new.shape[:-1])
    rows = silent_bits > 0
    if not rows.any():
        return new, SilentDays(silent, weights, backlog)

    width = new.shape[-1]
    counts, weekday = new[rows], np.arange(-width, 0) % 7
    weights[rows] = _weights(weeks[rows], silent[rows])
    scheduled = ~silent[rows][:, weekday]
    is_report = scheduled | (counts != 0)
    # The weights hold since the last report on a day that is now silent.
    current = np.arange(width) > last_true(is_report & ~scheduled)[:, -1:]
    counts = counts / np.where(current, weights[rows][:, weekday], 1.0)
    previous = np.pad(last_true(is_report), ((0, 0), (1, 0)), constant_values=-1)
    latest = previous[:, -1:]
    per_day = counts / (np.arange(width) - previous[:, :-1])
    # The days since the latest report are taken to run at its rate.
    evened = np.take_along_axis(per_day, np.minimum(next_true(is_report), latest), axis=1)
    backlog[rows] = evened[:, -1] * (width - 1 - latest[:, 0])
    spread = new.copy()
    spread[rows] = evened
    return spread, SilentDays(silent, weights, backlog)


def _weights(weeks: Floats, silent: Bools) -> Floats:
    """Each weekday's reports (rows, weeks, 7) over its days' even share, net of the trend."""
    day = np.arange(7)
    covered = np.where(silent, 0, day + 7 - last_true(np.tile(~silent, 2))[:, 6:-1])
    sums = weeks.sum(axis=-1)
    growth = np.log(sums[:, -1:] / sums[:, :1]) / (EVIDENCE - 7)
    rates = weeks.sum(axis=1) / np.maximum(covered, 1) * np.exp(-growth * (day - (covered - 1) / 2))
    mean = (covered * rates).sum(axis=1, keepdims=True) / 7
    weights = np.maximum(rates / mean, _LEAST_WEIGHT)
    return np.where(silent, 1.0, 7 * weights / (covered * weights).sum(axis=1, keepdims=True))
