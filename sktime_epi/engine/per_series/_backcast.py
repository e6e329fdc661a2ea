"""Steady growth or decline, continued back in time.

It stands in for the rows before a series' first, and for those before a change of level that a
method's fit has missed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints, row_sums
from .._stored import stored_as

#: Counts that do not grow are taken to have gone on for so many rows.
_LONGEST_PAST = 1000
# On the log scale a count is at least this share of a typical one.
_LEAST_SHARE = 0.02
_LARGEST_LOG = 50.0
# What chance can explain, in standard errors.
_CHANCE = 4.0
# A few rows can lie on a line by luck, so the scatter of n rows is at least this over n squared.
_LEAST_SCATTER = 0.25
# A forecast may change so many times as fast as the last rows do.
_FASTEST = 2.0
# Rows bend if a parabola takes away over this many times its share of the scatter about a line.
_BEND = 10.0
# The least factor between the levels before and after a step; and if one week is all that follows.
_LEAST_STEP, _LEAST_LONE_STEP = 1.5, 3.0
# The rows on either side of a step scatter by less than its height over this.
_STEP_CONTRAST = 5.0
# And it is over so many times the mean change from row to row.
_STEP_CHANGES = 3.0


@stored_as("trend")
@dataclass(frozen=True)
class Trend:
    """For each row, counts of ``level`` at position ``start`` whose log grows by ``growth`` a step.

    A row whose level is NaN has no trend.
    """

    start: Ints
    level: Floats
    growth: Floats

    @classmethod
    def through(cls, new: Floats, positions: Floats, growth: Floats | None = None) -> Trend:
        """The trend with the sum of these counts (rows, steps), of which any may be NaN.

        It starts at the first of the positions. Its growth is by default the slope of the logs.
        """
        known, start = ~np.isnan(new), positions[:, 0]
        new, time = np.where(known, new, 0.0), np.where(known, positions - start[:, None], 0.0)
        if growth is None:
            n = np.maximum(row_sums(known), 1)[:, None]
            centred = known * (time - row_sums(time)[:, None] / n)
            logs = _relative_logs(new, row_sums(new)[:, None] / n)
            growth = row_sums(centred * logs) / np.maximum(row_sums(centred**2), 0.5)
        shape = known * np.exp(np.minimum(growth[:, None] * time, _LARGEST_LOG))
        return cls(start, row_sums(new) / np.maximum(row_sums(shape), 1e-300), growth)

    @classmethod
    def none(cls, n_rows: int) -> Trend:
        """For rows that have none."""
        return cls(np.zeros(n_rows, int), np.full(n_rows, np.nan), np.zeros(n_rows))

    @classmethod
    def joined(cls, parts: list[Trend]) -> Trend:
        """The rows of all parts."""
        fields = zip(*((part.start, part.level, part.growth) for part in parts), strict=True)
        return cls(*map(np.concatenate, fields))

    def at(self, positions: Ints) -> Floats:
        """The counts at positions (rows, steps)."""
        logs = self.growth[:, None] * (positions - self.start[:, None])
        return np.asarray(self.level[:, None] * np.exp(np.minimum(logs, _LARGEST_LOG)))

    @property
    def total_before(self) -> Floats:
        """The sum of the counts before ``start``."""
        return np.asarray(self.level / np.maximum(np.expm1(self.growth), 1 / _LONGEST_PAST))

    @property
    def exists(self) -> Bools:
        """Which rows have a trend."""
        return np.asarray(~np.isnan(self.level))

    def take(self, rows: Ints | Bools | slice) -> Trend:
        """Some of the rows."""
        return Trend(self.start[rows], self.level[rows], self.growth[rows])


def rows_checked(week: int) -> tuple[int, int]:
    """The last rows and the steps of a forecast that ``missed_trend`` reads."""
    return max(4 * week, 8), max(2 * week, 4)


def missed_trend(
    new: Floats, forecast: Floats, last_obs: Ints, week: int, has_pattern: bool
) -> Trend:
    """The trend of each row's last counts, where a fit to the earlier ones too will not do.

    That is so after a step to a new level, and where the last week or two are steady and the
    forecast leaves them. ``week`` rows make a week. If ``new`` still ``has_pattern``, one week
    would show that and no trend.
    """
    n_seen, n_ahead = rows_checked(week)
    # With the rows as the last axis, sums over time are several times faster.
    last, ahead = np.ascontiguousarray(new[:, -n_seen:].T), np.ascontiguousarray(forecast.T)
    logs = _relative_logs(last, np.fmax.reduce(last[-max(week, 2) :]))
    n_rows = _rows_since_step(logs, week)
    for n in [n_ahead] if has_pattern else sorted({max(week, 4), n_ahead}):
        leaves = _leaves(last[-n:].mean(axis=0), logs[-n:], ahead)
        n_rows[(n_rows == 0) & leaves] = n

    found = Trend.none(len(new))
    for n in np.unique(n_rows[n_rows > 0]):
        rows = np.flatnonzero(n_rows == n)
        slope, scatter, spread = _line(logs[-n:, rows])
        clear = (np.abs(slope) > _CHANCE * scatter / np.sqrt(spread)) & (n >= max(week, 4))
        positions = last_obs[rows, None] + np.arange(1 - n, 1)
        trend = Trend.through(last[-n:, rows].T, positions, np.where(clear, slope, 0.0))
        found.start[rows], found.level[rows] = trend.start, trend.level
        found.growth[rows] = trend.growth
    return found


def _rows_since_step(logs: Floats, week: int) -> Ints:
    """The rows since the largest change in (steps, rows), if it parts two levels; else 0."""
    changes = np.abs(np.diff(logs, axis=0))
    largest = np.fmax.reduce(changes)
    start = ((changes == largest) * np.arange(1, len(logs), dtype=np.int16)[:, None]).max(axis=0)
    n_rows, usual = len(logs) - start, np.fmax(changes, 0.0).mean(axis=0)
    rows = np.flatnonzero((n_rows >= min(week, 2)) & (largest > _STEP_CHANGES * usual))

    logs, since = logs[:, rows], np.arange(len(logs))[:, None] - start[rows]
    is_before = (since < 0) & (since >= -max(week, 3)) & ~np.isnan(logs)
    level_before, scatter_before = _level(logs, is_before)
    level_after, scatter_after = _level(logs, since >= 0)
    least = np.log(np.where(n_rows[rows] > 1, _LEAST_STEP, _LEAST_LONE_STEP))
    least = np.maximum(least, _STEP_CONTRAST * np.maximum(scatter_before, scatter_after))
    steps = rows[(is_before.sum(axis=0) >= 2) & (np.abs(level_after - level_before) > least)]
    found = np.zeros(len(start), int)
    found[steps] = n_rows[steps]
    return found


def _level(logs: Floats, among: Bools) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of some of (steps, rows)."""
    n = among.sum(axis=0)
    mean = np.where(among, logs, 0.0).sum(axis=0) / n
    squares = (np.where(among, logs - mean, 0.0) ** 2).sum(axis=0)
    return mean, np.sqrt(squares / np.maximum(n - 1, 1))


def _leaves(mean: Floats, logs: Floats, forecast: Floats) -> Bools:
    """Whether the last counts lie on a line in their logs, and the forecast (steps, rows) does not.

    It may stay where that line ends, or change up to twice as fast, give or take chance. The line
    has their ``mean``.
    """
    n, (slope, scatter, spread) = len(logs), _line(logs)
    time = np.arange(n + len(forecast)) - (n - 1) / 2
    parabola, ahead = time[:n] ** 2 - spread / n, time[n:, None]
    bend = (parabola @ logs) ** 2 / (parabola @ parabola)
    straight = bend <= _BEND * ((n - 2) * scatter**2 - bend) / (n - 3)
    chance = _CHANCE * np.sqrt(1 / n + ahead**2 / spread) * scatter
    steps = ahead - time[n - 1]
    last = mean / np.exp(slope * (time[:n, None] - time[n - 1])).mean(axis=0)
    highest = np.exp(_FASTEST * steps * np.maximum(slope, 0.0) + chance)
    # The lower limit is straight, and so may reach zero as a method's line does.
    lowest = 1 + _FASTEST * steps * np.minimum(slope, 0.0) - chance
    relative = forecast / last
    leaves = ((relative > highest) | (relative < lowest)).any(axis=0)
    return np.asarray(leaves & straight & (mean > 0))


def _line(logs: Floats) -> tuple[Floats, Floats, float]:
    """The slope of (steps, rows), the scatter about that line, and the sum of squares of time."""
    n, logs = len(logs), logs - logs.mean(axis=0)
    time = np.arange(n) - (n - 1) / 2
    spread = float(time @ time)
    slope = time @ logs / spread
    squares = np.maximum(np.einsum("sr,sr->r", logs, logs) - slope**2 * spread, 0.0)
    return slope, np.maximum(np.sqrt(squares / max(n - 2, 1)), _LEAST_SCATTER / n**2), spread


def _relative_logs(new: Floats, typical: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(new / np.where(typical > 0, typical, 1.0), _LEAST_SHARE)))
