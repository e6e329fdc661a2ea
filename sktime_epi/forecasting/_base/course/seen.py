"""What the weeks seen so far say: which cases came late, and which weeks make the present wave."""

from __future__ import annotations

import numpy as np

from ....diagnosis._backlogs import Spikes
from ....engine._arrays import Floats, Ints, last_true, values_at
from ....engine._counts import Counts, Step
from ....methods.monitoring._seasons import wave_starts

# A wave is over once it is under this share of its highest week.
_OVER = 0.5
# For this share of a year after a season's peak, the next season begins only with a rise.
_SAME_SEASON = 0.6
# A backlog is at most so many times the cases that were reported before it.
_LARGEST_BACKLOG = 3


def week_sums(rows: Floats, ends: Ints) -> Floats:
    """Of (series, rows), in the weeks that end at these positions, as far as the rows go."""
    so_far = np.pad(np.nancumsum(rows, axis=1), ((0, 0), (1, 0)))
    return np.diff(so_far[:, np.minimum(np.r_[-1, ends] + 1, rows.shape[1])])


def late_reports(counts: Counts, ends: Ints) -> Floats:
    """(series, weeks): the cases that a week reported and that belong to others, less the reverse.

    A spike that is far larger than all the cases before it cannot be their backlog.
    """
    if counts.measured or not counts.nonnegative:
        return np.zeros((len(counts.new), len(ends)))
    published, read = np.nan_to_num(counts.period_values(ends)), week_sums(counts.new, ends)
    # The diagnosis believes a spike after a silence, which may be a start. The next week tells.
    one_case, n_seen = counts.units[:, -1:], (ends < counts.new.shape[1]).sum()
    if n_seen:
        seen = read[:, :n_seen] + one_case
        spikes = Spikes.find(seen, one_case, Step(7))
        read[:, :n_seen] -= np.where(spikes.backlog, seen - spikes.expected, 0.0)
    late, earlier = published - read, published.cumsum(axis=1) - published
    return np.where(np.isclose(published, read) | (late > _LARGEST_BACKLOG * earlier), 0.0, late)


def first_weeks(cases: Floats, year: int, course: str | None) -> Ints:
    """Where each series' present wave starts, in (series, weeks) with so many in a year."""
    starts = wave_starts(cases, year, course)
    if course != "seasonal":
        return starts
    # Between seasons the counts are flat, and chance decides which week is usually lowest.
    of_last_wave = wave_starts(cases, year, None)
    peak = _since(cases, of_last_wave).argmax(axis=1)
    is_same_season = (peak < starts) & (cases.shape[1] - peak <= _SAME_SEASON * year)
    return np.where(is_same_season, of_last_wave, starts)


def last_weeks(cases: Floats, firsts: Ints, year: int, course: str | None) -> Floats:
    """The last week that may be the peak of the span from ``firsts``; infinite for no limit.

    Once a wave is over, what comes a year after its start is the next season's.
    """
    n_seen, starts = cases.shape[1], first_weeks(cases, year, course)
    latest = values_at(cases, last_true(np.isfinite(cases))[:, -1:])[:, 0]
    is_over = latest < _OVER * _since(cases, np.maximum(firsts, starts)).max(axis=1)
    return np.where(is_over & (course != "outbreak"), np.maximum(starts + year - 1, n_seen), np.inf)


def _since(cases: Floats, firsts: Ints) -> Floats:
    return np.where(np.arange(cases.shape[1]) >= firsts[:, None], np.nan_to_num(cases), -np.inf)
