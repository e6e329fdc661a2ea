"""A panel of counts, prepared once for every method and origin."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from .._params import Rows, duration_in_days
from ._arrays import LARGEST_LOG, Bools, Floats, Ints, interpolate, lagged, last_true, windows
from ._kinds import case_sizes_of, is_measurement
from ._last_rows import LastRows
from ._stored import stored_as
from ._streams import RandomStreams

#: A method's extrapolation is not carried across a longer silence than this.
STALE_DAYS = 28


@stored_as("step")
@dataclass(frozen=True)
class Step:
    """The spacing of the rows. ``days`` is None where the index holds no dates."""

    days: float | None

    @property
    def season(self) -> int:
        """Rows in the cycle of weekdays: 7 on daily data, else 1."""
        return 7 if self.days == 1 else 1

    def pick(self, given: Rows | None, daily: int, weekly: int) -> int:
        """``given``, or else the default: ``weekly`` for steps of a week or more."""
        if given is not None:
            return self.rows_in(given)
        return weekly if self.days is not None and self.days >= 7 else daily

    def rows(self, days: float) -> int:
        """The rows that span so many days. Undated rows count as days."""
        return max(1, round(days / (self.days or 1)))

    def rows_in(self, length: Rows) -> int:
        """A number of rows as it is, or the rows that span a duration."""
        if isinstance(length, Integral):
            return int(length)
        return self.rows(duration_in_days(length) or 0)


@stored_as("counts")
@dataclass(frozen=True)
class Counts:
    """Series by time, as new counts and as totals.

    Gaps are bridged by interpolation, and a negative count is replaced by the mean of the rows
    before it. What ``latest`` and ``sums_before`` show up to an observed position depends on
    nothing after it, which is why every fit is made at a last observation: the last observed
    position at or before its origin.

    Attributes
    ----------
    new : the counts that methods fit; NaN before a series' first count and after its last.
    total : the totals as published, corrections included.
    observed : where the user gave a value, and it is not a zero that stands for no report.
    filled : where ``new`` is a stand-in, and no evidence of the count.
    corrections : where the count was negative.
    first_count, first_total : each series' first position with a count, and with a total. The
        latter is one less where there is a level to start from, and may be -1.
    case_sizes : what one case amounts to; see ``case_sizes_of``.
    start_total : each series' total before its first count.
    population : per series; infinite where there is none.
    keys, first_key : integers that stand for each series' label and for the first date.
    first_day : the days from 1970 to the first date, where there are dates.

    The diagnosis adds the rest, each None where it has found nothing.

    first_read : at a spike, the likelier count until the next report settled it; else NaN.
    as_reported, settles : the papers' methods fit one-off artefacts as the papers do, as reported,
        once they are too old to throw a forecast: at last observations after ``settles``.
    silent_weekdays : bit j says that the weekday of the (j + 1)-th next row reports nothing.
    last_rows : what follows from the way each series ends, at the diagnosed origins.
    """

    new: Floats
    total: Floats
    observed: Bools
    filled: Bools
    corrections: Bools
    first_count: Ints
    first_total: Ints
    case_sizes: Floats
    start_total: Floats
    population: Floats
    keys: Ints
    first_key: int
    step: Step
    nonnegative: bool
    first_day: float | None = None
    kind: str | None = None
    first_read: Floats | None = None
    as_reported: Floats | None = None
    settles: Ints | None = None
    silent_weekdays: Ints | None = None
    last_rows: LastRows | None = None

    @classmethod
    def prepare(
        cls,
        values: Floats,
        *,
        step: Step,
        cumulative: bool = False,
        nonnegative: bool = True,
        kind: str | None = None,
        initial_total: Floats | float = 0.0,
        population: Floats | float = np.inf,
        keys: Ints | None = None,
        first_key: int = 0,
        first_day: float | None = None,
    ) -> Counts:
        """Prepare an array of new counts or of totals, series by time, NaN where missing."""
        n_series, length = values.shape
        given = ~np.isnan(values)
        first = np.where(given.any(axis=1), given.argmax(axis=1), length)
        case_sizes = np.ones((n_series, 1))
        if nonnegative:
            case_sizes = case_sizes_of(values, step.season, cumulative, is_measurement(kind))
        reported = new_counts(values, cumulative)
        corrections = (reported < 0) & nonnegative
        new = bridged(reported, corrections)
        if cumulative:
            start = np.nan_to_num(values[np.arange(n_series), np.minimum(first, length - 1)])
            total, first_count, first_total = interpolate(values), first + 1, first
        else:
            start = np.broadcast_to(initial_total, n_series).astype(float)
            total = running_totals(start, values, new)
            first_count, first_total = first, first - (start > 0)
        return cls(
            new=new,
            total=total,
            observed=given,
            filled=np.ascontiguousarray(corrections | np.isnan(reported)),
            corrections=corrections,
            first_count=first_count,
            first_total=first_total,
            case_sizes=case_sizes,
            start_total=start,
            population=np.broadcast_to(population, n_series).astype(float),
            keys=np.arange(n_series) if keys is None else keys,
            first_key=first_key,
            first_day=first_day,
            step=step,
            nonnegative=nonnegative,
            kind=kind,
        )

    @property
    def measured(self) -> bool:
        """Whether the values are levels or shares."""
        return is_measurement(self.kind)

    @cached_property
    def last_obs(self) -> Ints:
        """The last observed position at or before each one."""
        return last_obs_of(self.observed)

    @cached_property
    def highest_before(self) -> Floats:
        """The largest count before each position."""
        return lagged(np.fmax.accumulate(np.fmax(self.new, 0.0), axis=1), 1)

    def last_finished_obs(self, series: Ints, origins: Ints | int) -> Ints:
        """Where the forecasts from these origins are fitted: before any unfinished rows."""
        last_obs: Ints = self.last_obs[series, origins]
        if self.last_rows is None:
            return last_obs
        return np.asarray(
            self.last_obs[series, last_obs - self.last_rows.left_out(series, origins)]
        )

    @cached_property
    def fit_ends(self) -> Ints:
        """Each series' ``last_finished_obs`` as of the last date."""
        return self.last_finished_obs(np.arange(len(self.new)), self.new.shape[1] - 1)

    def streams(
        self, seed: int, series: Ints, last_obs: Ints, loadings: Floats | None = None
    ) -> RandomStreams:
        """The random numbers of these series' forecasts, by their labels and dates."""
        dates = last_obs + np.int64(self.first_key)
        return RandomStreams.keyed(seed, self.keys[series], dates, loadings)

    def latest(self, series: Ints, last_obs: Ints, width: int) -> Floats:
        """The new counts up to each last observation, as they were read there."""
        new = windows(self.new, series, last_obs, width)
        if self.first_read is not None:
            first_read = self.first_read[series, last_obs]
            np.copyto(new[..., -1], first_read, where=~np.isnan(first_read))
        return new

    def latest_as_in_papers(self, series: Ints, last_obs: Ints, width: int) -> Floats:
        """The same, with the artefacts that have settled by then as they were reported."""
        new = self.latest(series, last_obs, width)
        if self.as_reported is None or self.settles is None:
            return new
        series, last_obs = np.broadcast_arrays(series, last_obs)
        near = self._last_one_off[series, last_obs] > np.maximum(last_obs - width, -1)
        if near.any():
            rows, ends, never = series[near], last_obs[near], self.new.shape[1]
            settled = windows(self.settles, rows, ends, width, never) < ends[:, None]
            new[near] = np.where(settled, windows(self.as_reported, rows, ends, width), new[near])
        return new

    def is_spike(self, series: Ints, last_obs: Ints) -> Bools:
        """Whether later rows may have changed ``new`` at these last observations."""
        if self.first_read is None:
            return np.zeros(np.broadcast(series, last_obs).shape, bool)
        return np.asarray(~np.isnan(self.first_read[series, last_obs]))

    def sums_before(self, series: Ints, last_obs: Ints, rows_ago: Floats) -> Floats:
        """What ``latest`` sums to between these distances from each last observation, latest first.

        The distances rise from 0, and may split a row.
        """
        ends = last_obs[..., None] - rows_ago
        whole = np.floor(ends).astype(int)
        running = self._running(series, whole, last_obs)
        if (whole != ends).any():
            running += (ends - whole) * (self._running(series, whole + 1, last_obs) - running)
        return np.asarray(running[..., :-1] - running[..., 1:])

    def week_sums(self, series: Ints, last_obs: Ints, n_weeks: int) -> tuple[Floats, Bools]:
        """The weeks up to ``last_obs``, latest first; and whether the series had begun by each.

        A row that is longer than a week counts as one.
        """
        rows_ago = self.step.rows(7) * np.arange(n_weeks + 1)
        begun = last_obs[..., None] + 1 - rows_ago[1:] >= self.first_count[series][..., None]
        return self.sums_before(series, last_obs, rows_ago), begun

    def sums(self, series: Ints, after: Ints, through: Ints) -> Floats:
        """Counts summed over positions ``after + 1`` to ``through``.

        NaN where more than a third of the span was filled in.
        """
        length = self.new.shape[1]
        low, high = (
            np.clip(end, -1, length - 1) + (series * (length + 1) + 1) for end in (after, through)
        )
        filled = self._running_filled.take(high) - self._running_filled.take(low)
        sums = self._running_new.take(high) - self._running_new.take(low)
        return np.where(3 * filled <= through - after, sums, np.nan)

    def following(self, series: Ints, last_obs: Ints, n_rows: int) -> Floats:
        """What ``sums`` gives for each of so many rows after ``last_obs``; NaN past the end."""
        from_end = self.new.shape[1] - 2 - last_obs
        return windows(self._evidence_backwards, series, from_end, n_rows)[..., ::-1]

    def recent_mean(self, series: Ints, last_obs: Ints, days: int = 7) -> Floats:
        """The mean count per row over the days up to each last observation."""
        rows = self.step.rows(days)
        sums = self.sums_before(series, last_obs, np.array([0, rows]))[..., 0]
        return np.asarray(sums / np.clip(last_obs + 1 - self.first_count[series], 1, rows))

    def take(self, series: slice | Ints) -> Counts:
        """Some of the series."""
        parts: dict[str, Any] = {"last_rows": self.last_rows and self.last_rows.take(series)}
        for field in fields(self):
            if isinstance(values := getattr(self, field.name), np.ndarray):
                parts[field.name] = values[series]
        return replace(self, **parts)

    def times(self, factors: Floats) -> Counts:
        """With each row's count multiplied by its factor."""
        new, first_read = self.new * factors, self.first_read
        total = self.total + np.nancumsum(new - self.new, axis=1)
        first_read = None if first_read is None else first_read * factors
        return replace(self, new=new, total=total, first_read=first_read)

    def days(self, positions: Ints) -> Floats:
        """The days from 1970 to these positions; NaN where there are no dates."""
        first = np.nan if self.first_day is None else self.first_day
        return first + positions * (self.step.days or 1.0)

    def total_at(self, series: Ints, positions: Ints) -> Floats:
        """The published totals; the starting level at positions before a series begins."""
        totals = self.total[series, np.maximum(positions, 0)]
        return np.where(positions < self.first_count[series], self.start_total[series], totals)

    def period_values(self, ends: Ints) -> Floats:
        """The published sums of the periods that end at these positions; or measurements' means.

        They are NaN before a series began, and after its last value.
        """
        series, first = np.arange(len(self.new))[:, None], self.first_count[:, None]
        edges = np.minimum(np.r_[-1, ends], self.last_obs[:, -1:])
        n_rows = np.diff(np.maximum(edges, first - 1))
        sums = np.diff(self.total_at(series, edges)) / np.where(n_rows > 0, 1, np.nan)
        return np.asarray(sums / np.maximum(n_rows, 1) if self.measured else sums)

    def case_size(self, series: Ints, last_obs: Ints | int) -> Floats:
        """What one case amounts to, as far as is known at each last observation: 1 for counts."""
        last = self.case_sizes.shape[1] - 1
        return np.asarray(self.case_sizes[series, np.maximum(np.minimum(last_obs, last), 0)])

    def to_log(self, values: Floats) -> Floats:
        """log(1 + cases) of (..., series, steps). Values that may be negative stay as they are."""
        if not self.nonnegative:
            return values
        return np.asarray(np.log1p(np.maximum(values, 0.0) / self.case_sizes[:, -1:]))

    def from_log(self, logs: Floats) -> Floats:
        """The inverse of ``to_log``."""
        if not self.nonnegative:
            return logs
        return np.asarray(self.case_sizes[:, -1:] * np.expm1(np.clip(logs, 0.0, LARGEST_LOG)))

    def _running(self, series: Ints, through: Ints, last_obs: Ints) -> Floats:
        """The sum of the counts as read at ``last_obs``, up to the positions on the last axis."""
        width = self._running_new.shape[1]
        running: Floats = self._running_new.take(
            series[..., None] * width + np.minimum(np.maximum(through + 1, 0), width - 1)
        )
        if self.first_read is not None:
            first_read = self.first_read[series, last_obs]
            if (spikes := ~np.isnan(first_read)).any():
                unsettled = np.where(spikes, first_read - self.new[series, last_obs], 0.0)
                running += unsettled[..., None] * (through >= last_obs[..., None])
        return running

    @cached_property
    def _last_one_off(self) -> Ints:
        return last_true(np.asarray(self.settles) < self.new.shape[1])

    @cached_property
    def _evidence_backwards(self) -> Floats:
        return np.ascontiguousarray(np.where(self.filled, np.nan, self.new)[:, ::-1])

    @cached_property
    def _running_new(self) -> Floats:
        return np.pad(np.nancumsum(self.new, axis=1), ((0, 0), (1, 0)))

    @cached_property
    def _running_filled(self) -> Ints:
        return np.pad(np.cumsum(self.filled, axis=1, dtype=np.int32), ((0, 0), (1, 0)))


def last_obs_of(observed: Bools) -> Ints:
    """The last observed position at or before each one; the position itself before any."""
    last = last_true(observed)
    return np.where(last < 0, np.arange(observed.shape[-1], dtype=np.int32), last)


def new_counts(values: Floats, cumulative: bool) -> Floats:
    """The count of each row. A total's rise over a gap is shared evenly."""
    return np.diff(interpolate(values), axis=1, prepend=np.nan) if cumulative else values


def running_totals(start: Floats, values: Floats, stand_ins: Floats) -> Floats:
    """The totals of new counts, with the stand-ins where those are missing."""
    return np.asarray(
        start[:, None] + np.nancumsum(np.where(np.isnan(values), stand_ins, values), axis=1)
    )


def bridged(reported: Floats, corrections: Bools) -> Floats:
    """With each correction replaced by the mean of the rows before it, and no gaps inside."""
    new = np.ascontiguousarray(reported)
    rows, at = np.nonzero(corrections)
    if rows.size:
        before = windows(new, rows, at - 1, 7)
        sound, new = before >= 0, new.copy()
        new[rows, at] = np.where(sound, before, 0).sum(axis=1) / np.maximum(sound.sum(axis=1), 1)
    return np.asarray(interpolate(new))
