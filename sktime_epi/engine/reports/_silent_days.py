"""Weekdays on which nothing is reported.

Where an agency reports on working days only, or once a week, the zeros between are no counts. A
method sees each report spread over the days that it covers, and its forecast is gathered back onto
the reporting days, so weekly totals come out right. A Monday may hold the whole weekend's cases, or
none of them, so each reporting day also has a weight, from the last three weeks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints, lagged, last_true, next_true, values_at
from .._counts import Counts

# The days of history that show silent weekdays, and give the others their weights.
_EVIDENCE = 21
#: A report is divided by its weight, so a weekday with next to nothing would be all noise.
LEAST_WEIGHT = 0.25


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


def spread_reports(new: Floats, counts: Counts, series: Ints, anchors: Ints) -> SilentDays | None:
    """Even out, in place, the windows (rows, columns, days) that have silent weekdays."""
    bits = np.asarray(counts.silent_weekdays)[series, anchors[:, None]]
    cells = np.nonzero(bits)
    if not cells[0].size:
        return None
    silent = np.unpackbits(bits[..., None], axis=-1, count=7, bitorder="little").view(bool)
    weights, backlog = np.ones(silent.shape), np.zeros(bits.shape)
    # A report may cover six days before the window.
    width = max(new.shape[-1] + 6, _EVIDENCE)
    reports = counts.latest_as_in_papers(series[cells], anchors[cells[0]], width)
    weights[cells] = _weights(reports[:, -_EVIDENCE:].reshape(len(reports), -1, 7), silent[cells])

    weekday = np.arange(-width, 0) % 7
    scheduled = ~silent[cells][:, weekday]
    is_report = scheduled | (reports != 0)
    # The weights hold since the last report on a day that is now silent.
    current = np.arange(width) > last_true(is_report & ~scheduled)[:, -1:]
    reports /= np.where(current, weights[cells][:, weekday], 1.0)
    last_report = last_true(is_report)
    latest = last_report[:, -1:]
    per_day = reports / (np.arange(width) - lagged(last_report, 1, -1))
    # The days since the latest report are taken to run at its rate.
    evened = values_at(per_day, np.minimum(next_true(is_report), latest))
    backlog[cells] = evened[:, -1] * (width - 1 - latest[:, 0])
    new[cells] = evened[:, -new.shape[-1] :]
    return SilentDays(silent, weights, backlog)


def _weights(weeks: Floats, silent: Bools) -> Floats:
    """Each weekday's reports (rows, weeks, 7) over its days' even share, net of the trend."""
    day = np.arange(7)
    covered = np.where(silent, 0, day + 7 - last_true(np.tile(~silent, 2))[:, 6:-1])
    sums = weeks.sum(axis=-1)
    growth = np.log(sums[:, -1:] / sums[:, :1]) / (_EVIDENCE - 7)
    rates = weeks.sum(axis=1) / np.maximum(covered, 1) * np.exp(-growth * (day - (covered - 1) / 2))
    mean = (covered * rates).sum(axis=1, keepdims=True) / 7
    weights = np.maximum(rates / mean, LEAST_WEIGHT)
    return np.where(silent, 1.0, 7 * weights / (covered * weights).sum(axis=1, keepdims=True))
