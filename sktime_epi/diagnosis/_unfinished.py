"""Last rows that are far below what a series' own history makes plausible."""

from typing import NamedTuple

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, windows
from ..engine._counts import Counts
from ._missed_reports import BUSY_DAY
from ._weekdays import cycle_length

# The last rows that may be unfinished, and the changes before them that show what is usual.
_MOST_DAYS, _USUAL_DAYS, _USUAL_ROWS = 14, 42, 26
_LEAST_CHANGES = 4
# As logs, and in standard deviations: how far short the last row must fall, and those before it.
_LAST_SHORTFALL, _LAST_DEVIATIONS = 0.6, 4.5
_EARLIER_SHORTFALL, _EARLIER_DEVIATIONS = 0.25, 2.0
# The mean absolute value of a normal variable, in standard deviations.
_MEAN_DEVIATION = 0.8
_TREND_ROWS = 3
# The probability that reports are still coming in. A drop is brief, or lacks nearly all its cases.
# A dip is any other single week or month: in the hubs' live data, about half of those lasted.
_AFTER_DROP, _AFTER_DIP, _AFTER_SLIDE = 0.75, 0.5, 0.3
_BRIEF_DAYS, _NEARLY_NONE = 3, 0.2


class Unfinished(NamedTuple):
    """By series and origin; all 0 where the rows look finished.

    ``reported`` and ``expected`` are the sums of the last ``n_rows`` up to the last observation,
    and ``level`` is what a row holds from now on if the fall is real.
    """

    n_rows: Ints
    probability: Floats
    reported: Floats
    expected: Floats
    level: Floats


def unfinished_rows(counts: Counts, last_obs: Ints, asked: Bools) -> Unfinished:
    """The last rows that look as if reports were still coming in, where that is ``asked``.

    Each is compared with the last sound row of its weekday, carried on at the recent rate of fall,
    so a steady decline of any speed passes.
    """
    step, season = counts.step, counts.step.season
    found = Unfinished(np.zeros(last_obs.shape, int), *np.zeros((4, *last_obs.shape)))
    most = step.rows(_MOST_DAYS)
    n_usual = _USUAL_DAYS if step.rows(7) > 1 else _USUAL_ROWS
    latest = counts.latest(np.arange(len(last_obs))[:, None], last_obs, most + season)
    highest_alike = np.fmax.reduce(latest[..., -1 - season :: -season], axis=-1)
    series, at = np.nonzero(asked & (latest[..., -1] < np.exp(-_LAST_SHORTFALL) * highest_alike))
    if not series.size:
        return found
    ends = last_obs[series, at]
    case_size = counts.case_size(series, ends)
    logs = np.log1p(counts.latest(series, ends, most + n_usual + season) / case_size[:, None])
    if (step.days or 0) > 7:
        logs[_fell_a_year_ago(counts, series, ends)] = np.nan

    # Every way to split the rows into sound and doubtful ones, the most doubtful ones last.
    cell, n_rows = _possible_splits(logs, most, season)
    sound = windows(logs, cell, logs.shape[1] - 1 - n_rows, n_usual + season)
    ahead = np.arange(most) - n_rows[:, None]
    doubtful = np.where(ahead < 0, logs[cell[:, None], ahead], np.nan)
    expected, short = _expected(sound, doubtful, n_rows, season)
    chosen = np.flatnonzero(short)
    chosen = chosen[np.diff(cell[chosen], append=-1) != 0]
    cell, n_rows = cell[chosen], n_rows[chosen]
    reported, expected = (case_size[cell, None] * np.expm1(v[chosen]) for v in (doubtful, expected))

    last = np.arange(len(cell)), n_rows - 1
    level = reported[last]
    if season > 1:
        # Net of the last row's weekday.
        level = level * counts.recent_mean(series[cell], ends[cell] - n_rows) / expected[last]
    reported, expected = np.nansum(reported, axis=1), np.nansum(expected, axis=1)
    drop = (reported < _NEARLY_NONE * expected) | (n_rows * (step.days or 1) <= _BRIEF_DAYS)
    probability = np.select([drop, n_rows == 1], [_AFTER_DROP, _AFTER_DIP], _AFTER_SLIDE)
    for array, values in zip(found, (n_rows, probability, reported, expected, level), strict=True):
        array[series[cell], at[cell]] = values
    return found


def _possible_splits(logs: Floats, most: int, season: int) -> tuple[Ints, Ints]:
    """Each row of ``logs`` with each number of last rows that are all below the sound ones."""
    lower = [
        logs[:, -n:] < logs[:, np.arange(n) % season - season - n] - _EARLIER_SHORTFALL
        for n in range(1, most + 1)
    ]
    cell, column = np.nonzero(np.column_stack([rows.all(axis=1) for rows in lower]))
    return cell, column + 1


def _expected(sound: Floats, doubtful: Floats, n_rows: Ints, season: int) -> tuple[Floats, Bools]:
    """The logs to be expected of the doubtful rows, and whether all are implausibly short.

    Both those rows and the result are NaN past ``n_rows``.
    """
    changes = sound[:, season:] - sound[:, :-season]
    recent = np.nan_to_num(changes[:, -max(season, _TREND_ROWS) :])
    surprises = np.abs(np.diff(changes, axis=1)) / np.sqrt(2)
    n = np.isfinite(surprises).sum(axis=1, keepdims=True)
    noise = np.nansum(surprises, axis=1, keepdims=True) / np.maximum(n, 1) / _MEAN_DEVIATION

    most, last = doubtful.shape[1], (np.arange(len(n_rows)), n_rows - 1)
    cycles, weekday = np.divmod(np.arange(most), season)
    # A last sound row that is itself high would make any ordinary row look short.
    before = np.fmin(
        sound[:, weekday - season],
        sound[:, weekday - 2 * season] + np.maximum(recent[:, -2:-1], 0) + _EARLIER_SHORTFALL,
    )
    expected = before + np.minimum(_trend(recent, most, season), 0) * (cycles + 1)
    by_chance = 2 * np.exp(-np.maximum(expected, 0))
    deviation = np.sqrt(np.maximum(noise**2 * (cycles + 1), by_chance))
    shortfall = expected - doubtful
    short = shortfall > np.maximum(_EARLIER_SHORTFALL, _EARLIER_DEVIATIONS * deviation)
    far_short = shortfall > np.maximum(_LAST_SHORTFALL, _LAST_DEVIATIONS * deviation)
    # Late reports leave the last row the shortest. A drop that has levelled off is a new level.
    deepens = shortfall[last] >= shortfall[:, 0] + _LAST_SHORTFALL * (n_rows > season)
    # A long slide after a rise or a fall is the epidemic's own.
    deepens &= (n_rows <= 7) | (np.abs(changes[:, -14:].mean(axis=1)) < _EARLIER_SHORTFALL / 2)
    known = (n[:, 0] >= _LEAST_CHANGES) & (expected[last] >= np.log1p(BUSY_DAY))
    implausible = (short.sum(axis=1) == n_rows) & far_short[last] & deepens & known
    return np.where(np.isnan(doubtful), np.nan, expected), implausible


def _trend(recent: Floats, n_rows: int, season: int) -> Floats:
    """The change over a cycle that each doubtful row may go on with: (series, rows or 1)."""
    median = np.sort(recent, axis=1)[:, recent.shape[1] // 2, None]
    if season == 1:
        return np.asarray(np.minimum(median, recent[:, -1:]))
    # Past a peak, the change from last week is lower day after day.
    bends = np.diff(recent, axis=1)
    turning = (bends >= 0).sum(axis=1, keepdims=True) <= 1
    days = np.minimum(np.arange(1, n_rows + 1), season)
    return np.where(turning, recent[:, -1:] + bends.mean(axis=1, keepdims=True) * days, median)


def _fell_a_year_ago(counts: Counts, series: Ints, ends: Ints) -> Bools:
    """Whether the same month fell about as far the year before, as a season's end does."""
    months = counts.latest(series, ends, cycle_length(counts.step) + 2)
    logs = np.log1p(months / counts.case_size(series, ends)[:, None])
    return np.asarray(logs[:, 1] - logs[:, 0] < logs[:, -1] - logs[:, -2] + _LAST_SHORTFALL)
