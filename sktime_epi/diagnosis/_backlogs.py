"""Spikes: a backlog of old cases, all reported in one row, or the start of a surge.

A spike is an open question until the next report, and that settles it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..engine._arrays import Bools, Floats, Ints, next_true, trailing_sum, windows
from ..engine._counts import Step
from ._missed_reports import BUSY_DAY
from ._weekdays import cycle_length

#: A spike is so many times the mean of the rows before it, and half as many times their largest.
SPIKE_RATIO = 5.0
_USUAL_DAYS, _USUAL_ROWS = 14, 8
# The log odds of a backlog: a constant, and the terms for the logs of the spike over the usual
# count, of the row before over it, and of the usual count; and one for rows of a week or more.
# They are a logistic regression on COVID-19 cases and deaths, influenza and influenza-like illness.
_CONSTANT, _PER_RATIO, _PER_RISE_BEFORE, _PER_SIZE, _LONG_ROWS = -1.7, 0.66, -2.3, 0.15, -1.6
_MOST_PROBABILITY = 0.85
# From this count on, doubling or halving twice in a row is no chance.
_DOUBLING_FROM = 20.0


@dataclass(frozen=True)
class Spikes:
    """Arrays of series by time.

    Attributes
    ----------
    probability : at a spike, that it is a backlog, as far as the rows up to it tell; else 0.
    expected : at a spike, the count that stands in for a backlog.
    backlog : the spikes after which the next report was back at the old level.
    """

    probability: Floats
    expected: Floats
    backlog: Bools

    @classmethod
    def find(
        cls, new: Floats, case_sizes: Floats, step: Step, ratio: float = SPIKE_RATIO
    ) -> Spikes:
        """``new`` is NaN where there is no report."""
        cases = new / case_sizes
        found = _judged(cases, np.zeros(new.shape, bool), step, ratio)
        rows = np.flatnonzero(found.backlog.any(axis=1))
        # A backlog would hide the next one, so each is left out and its series judged again.
        while rows.size:
            known = found.backlog[rows]
            again = _judged(cases[rows], known, step, ratio)
            for name, values in vars(again).items():
                getattr(found, name)[rows] = values
            rows = rows[(again.backlog != known).any(axis=1)]
        return cls(found.probability, found.expected * case_sizes, found.backlog)

    @classmethod
    def none(cls, new: Floats) -> Spikes:
        """Every count is believed."""
        return cls(np.zeros(new.shape), np.zeros(new.shape), np.zeros(new.shape, bool))

    def left_out(self, reported: Bools) -> Bools:
        """The backlogs, and each series' last report if it is likelier to be one than not."""
        from_end = np.arange(reported.shape[1])[::-1]
        is_last = reported & (from_end == reported[:, ::-1].argmax(axis=1)[:, None])
        return np.asarray(self.backlog | (is_last & (self.probability > 0.5)))


def usual_counts(new: Floats, step: Step) -> Floats:
    """The mean of the rows before each one, without those that are missing or negative."""
    window, sound = step.pick(None, _USUAL_DAYS, _USUAL_ROWS), new >= 0
    sums = trailing_sum(np.where(sound, new, 0.0), window)
    return np.asarray(sums / np.maximum(trailing_sum(sound, window), 1))


def doubled_twice(latest: Floats, step: Step) -> Bools:
    """Whether the last two of (..., ten rows) each at least doubled, and by no weekday pattern."""
    first, second, third = np.moveaxis(latest[..., -3:], -1, 0)
    doubled = (first >= _DOUBLING_FROM) & (second >= 2 * first) & (third >= 2 * second)
    if step.season == 7:
        doubled &= ~(latest[..., -8] >= 3 * latest[..., -10]) | (third >= 2 * latest[..., -8])
    return np.asarray(doubled)


def halved_twice(latest: Floats, step: Step) -> Bools:
    """Whether the last two of (..., rows of a week or more) each at least halved."""
    first, second, third = np.moveaxis(latest[..., -3:], -1, 0)
    halved = (second >= _DOUBLING_FROM) & (first >= 2 * second) & (second >= 2 * third)
    return np.asarray(halved & (step.rows(7) == 1))


def _judged(cases: Floats, known_backlogs: Bools, step: Step, ratio: float) -> Spikes:
    window, cycle = step.pick(None, _USUAL_DAYS, _USUAL_ROWS), cycle_length(step)
    sound = np.where(known_backlogs | (cases < 0), np.nan, cases)
    usual = usual_counts(sound, step)
    series, at = np.nonzero((cases > ratio * usual) & (cases > BUSY_DAY))
    before = np.fmax(windows(sound, series, at - 1, window), 0.0)
    largest = before.max(axis=1)
    if cycle > 1:
        # What comes again on the same weekday, or in the same month, is a pattern.
        largest = np.fmax(largest, _earlier(cases, (series, at), cycle))
    is_spike = cases[series, at] > ratio / 2 * largest + BUSY_DAY
    # After a silence there is nothing to compare with, and a large count may be the start.
    is_spike &= (before > 0).sum(axis=1) >= window / 2

    found, cells = Spikes.none(cases), (series[is_spike], at[is_spike])
    spike, usual = cases[cells], usual[cells] + 1
    rise_before = np.log(np.fmax((_earlier(sound, cells, 1) + 1) / usual, 1))
    odds = _CONSTANT + _PER_RATIO * np.log(spike / usual) + _PER_RISE_BEFORE * rise_before
    odds += _PER_SIZE * np.log(usual) + _LONG_ROWS * (step.rows(7) == 1)
    found.probability[cells] = np.minimum(expit(odds), _MOST_PROBABILITY)
    alike = _earlier(sound, cells, step.season)
    found.expected[cells] = np.where(alike > 0, alike, usual - 1)
    found.backlog[cells] = _next_report(cases, cells) < np.sqrt(usual * spike)
    return found


def _earlier(values: Floats, cells: tuple[Ints, Ints], rows: int) -> Floats:
    series, at = cells
    return np.where(at >= rows, values[series, np.maximum(at - rows, 0)], np.nan)


def _next_report(cases: Floats, cells: tuple[Ints, Ints]) -> Floats:
    """The count after each cell; NaN until there is one."""
    (series, at), last = cells, cases.shape[1] - 1
    having, which = np.unique(series, return_inverse=True)
    following = next_true(~np.isnan(cases[having]))[which, np.minimum(at + 1, last)]
    exists = (at < last) & (following <= last)
    return np.where(exists, cases[series, np.minimum(following, last)], np.nan)
