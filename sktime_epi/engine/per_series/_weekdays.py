"""Take the weekdays out of what a method sees, and put them back into its forecast.

Where an agency reports on working days only, or once a week, the zeros between are no counts. A
method sees each report spread over the days that it covers, and its forecast is gathered back onto
the reporting days, so weekly totals come out right. A Monday may hold the whole weekend's cases, or
none of them, so each reporting day also has a weight, from the last three weeks.

A pattern among days that all report is held as factors: (rows, columns, 7), of which
``factors[..., j]`` is that of step ``j + 1`` after the last observation.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from .._arrays import (
    Bools,
    Floats,
    Ints,
    lagged,
    last_true,
    next_true,
    row_sums,
    values_at,
    window_sum,
    windows,
)
from .._counts import Counts

# The days of history that show silent weekdays, and give the others their weights.
_EVIDENCE = 21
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


def spread_reports(new: Floats, counts: Counts, series: Ints, last_obs: Ints) -> SilentDays | None:
    """Even out, in place, the windows (rows, columns, days) that have silent weekdays."""
    bits = np.asarray(counts.silent_weekdays)[series, last_obs[:, None]]
    cells = np.nonzero(bits)
    if not cells[0].size:
        return None
    silent = np.unpackbits(bits[..., None], axis=-1, count=7, bitorder="little").view(bool)
    weights, backlog = np.ones(silent.shape), np.zeros(bits.shape)
    # A report may cover six days before the window.
    width = max(new.shape[-1] + 6, _EVIDENCE)
    reports = counts.latest_as_in_papers(series[cells], last_obs[cells[0]], width)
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
    weights = np.maximum(rates / mean, _LEAST_WEIGHT)
    return np.where(silent, 1.0, 7 * weights / (covered * weights).sum(axis=1, keepdims=True))


class Pattern(Protocol):
    """What finds the factors."""

    @property
    def for_calibration(self) -> Self:
        """The pattern to use at past origins."""

    def factors(self, counts: Counts, series: Ints, last_obs: Ints) -> Floats:
        """(rows, columns, 7), each with a mean of 1, from the counts up to ``last_obs``."""


def remove_weekdays(
    new: Floats, factors: Floats, counts: Counts, series: Ints, last_obs: Ints
) -> None:
    """Divide, in place, windows (rows, columns, days) that end at ``last_obs`` by their factors.

    A day that is not read as published, such as its share of a late report, has no factor. A
    weekday that reports next to nothing is made up with the mean of the week that it ends.
    """
    cells, width = np.nonzero(row_sums(factors != 1)), new.shape[-1]
    days, series, last_obs = new[cells], series[cells], last_obs[cells[0]]
    totals = windows(counts.total, series, last_obs, width + 1)
    published = np.diff(np.where(np.isnan(totals), counts.start_total[series, None], totals))
    by_day = factors[cells][:, np.arange(-width, 0) % 7]
    by_day[np.abs(days - published) > 1e-6 * np.abs(days)] = 1.0
    low = np.flatnonzero(row_sums(by_day < _LEAST_WEIGHT))
    if low.size:
        weeks = counts.latest_as_in_papers(series[low], last_obs[low], width + 6)
        means = window_sum(np.nan_to_num(weeks), 7) / np.maximum(window_sum(weeks == weeks, 7), 1)
        days[low] += np.maximum(_LEAST_WEIGHT - by_day[low], 0.0) * means[:, 6:]
    new[cells] = days / np.maximum(by_day, _LEAST_WEIGHT)


def with_weekdays(new: Floats, factors: Floats) -> Floats:
    """Forecasts (rows, columns, steps, paths), times their days' factors."""
    return np.asarray(new * factors[..., np.arange(new.shape[2]) % 7, None])


def span_factors(factors: Floats, after: Ints, through: Ints) -> Floats:
    """The factor on the sum of each span (rows, columns, spans); NaN where its days differ."""
    uneven = (factors != 1).any(axis=-1, keepdims=True) & (through - after > 1)
    return np.where(uneven, np.nan, np.take_along_axis(factors, after % 7, axis=-1))
