"""A panel of counts, prepared once for every method and origin."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._arrays import LARGEST, Bools, Floats, Ints, interpolate, last_true, windows
from ._units import case_units
from .schedules._dumps import DUMP_DAYS, DUMP_RATIO, find_dumps
from .schedules._reports import Coverage, may_have_schedule

_DUMP_MATTERS_DAYS, _MISS_MATTERS_DAYS = 28, 2


@dataclass(frozen=True)
class Step:
    """The spacing of the rows. ``days`` is None where the index holds no dates."""

    days: float | None

    @property
    def season(self) -> int:
        """Rows in the cycle of weekdays: 7 on daily data, else 1."""
        return 7 if self.days == 1 else 1

    def pick(self, given: int | None, daily: int, weekly: int) -> int:
        """``given``, or else the default: ``weekly`` for steps of a week or more."""
        if given is not None:
            return int(given)
        return weekly if self.days is not None and self.days >= 7 else daily

    def rows(self, days: float) -> int:
        """The rows that span so many days. Undated rows count as days."""
        return max(1, round(days / (self.days or 1)))


@dataclass(frozen=True)
class Tidying:
    """Read reporting schedules and leave out dumps; with ``hindsight`` as for ``Coverage``."""

    hindsight: bool = True


@dataclass(frozen=True)
class Counts:
    """Series by time, as new counts and as totals.

    Gaps are bridged by interpolation, and a negative count is replaced by the mean of the rows
    before it. Whatever stands at or before an observed position therefore depends on nothing after
    that position, which is why every fit is made at an *anchor*: the last observed position at or
    before its origin.

    Attributes
    ----------
    new : the counts that methods fit; NaN before a series' first count and after its last.
    total : the totals as published, corrections included.
    observed : where the user gave a value, and it is not a zero that stands for no report.
    filled : where ``new`` is a stand-in, and no evidence of the count.
    corrections : where the count was negative.
    first_count, first_total : each series' first position with a count, and with a total. The
        latter is one less where there is a level to start from, and may be -1.
    units : what one case amounts to; see ``case_units``.
    start_total : each series' total before its first count.
    population : per series; infinite where there is none.
    keys, first_key : integers that stand for each series' label and for the first date.
    first_day : the days from 1970 to the first date, where there are dates.
    unreported, gaps, owed, summed, hindsight : those of a ``Coverage``; None if no series can have
        a schedule.
    dumps : the backlog dumps that ``new`` leaves out; None if there are none.
    as_reported, settles : the papers' methods fit one-off artefacts as the papers do, as reported,
        once they are too old to throw a forecast: at anchors after ``settles``.
    """

    new: Floats
    total: Floats
    observed: Bools
    filled: Bools
    corrections: Bools
    anchors: Ints
    first_count: Ints
    first_total: Ints
    units: Floats
    start_total: Floats
    population: Floats
    keys: Ints
    first_key: int
    step: Step
    nonnegative: bool
    _running_new: Floats
    _running_filled: Ints
    first_day: float | None = None
    unreported: Bools | None = None
    gaps: Ints | None = None
    owed: Bools | None = None
    summed: Ints | None = None
    hindsight: Bools | None = None
    dumps: Bools | None = None
    as_reported: Floats | None = None
    settles: Ints | None = None

    @classmethod
    def prepare(
        cls,
        values: Floats,
        *,
        step: Step,
        cumulative: bool = False,
        nonnegative: bool = True,
        initial_total: Floats | float = 0.0,
        population: Floats | float = np.inf,
        keys: Ints | None = None,
        first_key: int = 0,
        first_day: float | None = None,
        tidying: Tidying | None = None,
    ) -> Counts:
        """Prepare an array of new counts or of totals, series by time, NaN where missing."""
        n_series, length = values.shape
        given = ~np.isnan(values)
        first = np.where(given.any(axis=1), given.argmax(axis=1), length)
        units = (
            case_units(values, step.season, cumulative) if nonnegative else np.ones((n_series, 1))
        )
        if cumulative:
            total = interpolate(values)
            start = np.nan_to_num(values[np.arange(n_series), np.minimum(first, length - 1)])
            reported = np.diff(total, axis=1, prepend=np.nan)
            first_count, first_total = first + 1, first
        else:
            start = np.broadcast_to(initial_total, n_series).astype(float)
            reported = values
            first_count, first_total = first, first - (start > 0)
        corrections = (reported < 0) & nonnegative
        evened, observed, schedule = reported, given, dict[str, Any]()
        if tidying and nonnegative and (step.days or 1) <= 7:
            evened, unreported, schedule = _on_schedule(reported, units, step, cumulative, tidying)
            observed = given & ~unreported
        sound = _replace(evened, corrections)
        new = np.ascontiguousarray(interpolate(sound))
        if not cumulative:
            # A row that a later count covers adds nothing of its own.
            absent = np.where(np.isnan(evened), new, 0.0)
            total = start[:, None] + np.nancumsum(np.where(given, values, absent), axis=1)
        filled = corrections | np.isnan(evened)
        counts = cls(
            new=new,
            total=total,
            observed=observed,
            filled=np.ascontiguousarray(filled),
            corrections=corrections,
            anchors=anchors_of(observed),
            first_count=first_count,
            first_total=first_total,
            units=units,
            start_total=start,
            population=np.broadcast_to(population, n_series).astype(float),
            keys=np.arange(n_series) if keys is None else keys,
            first_key=first_key,
            first_day=first_day,
            step=step,
            nonnegative=nonnegative,
            **{name: values for name, values in schedule.items() if name != "one_off"},
            **_running(new, filled),
        )
        if not (tidying and nonnegative and step.season == 7):
            return counts
        dumps = find_dumps(np.where(observed, new, np.nan), units, DUMP_DAYS, DUMP_RATIO)
        one_off = schedule.get("one_off", np.zeros(1, int))
        if not (dumps.any() or one_off.any()):
            return counts
        dump_settles = np.arange(length, dtype=np.int32) + _DUMP_MATTERS_DAYS
        settles = np.select(
            [dumps, one_off > 0], [dump_settles, one_off + _MISS_MATTERS_DAYS], length
        )
        counts = counts.without(dumps) if dumps.any() else counts
        as_reported = np.where(settles < length, reported, 0.0)
        return replace(
            counts, dumps=dumps, as_reported=as_reported, settles=settles.astype(np.int32)
        )

    @classmethod
    def restore(cls, **saved: Any) -> Counts:
        """The counts from what is saved of them."""
        running = _running(saved["new"], saved["filled"])
        return cls(**saved, anchors=anchors_of(saved["observed"]), **running)

    def without(self, doubtful: Bools) -> Counts:
        """The counts with some replaced by the last sound one, of the same weekday on daily data.

        Where that is zero, the mean of the rows before stands in, as for a correction.
        """
        sound, season = np.where(doubtful, -1.0, self.new), self.step.season
        latest = np.empty_like(sound)
        for day in range(season):
            at = np.maximum(last_true(~doubtful[:, day::season]), 0)
            latest[:, day::season] = np.take_along_axis(sound[:, day::season], at, axis=1)
        new = np.where(latest > 0, latest, _replace(sound, doubtful))
        filled = self.filled | doubtful
        return replace(self, new=new, filled=filled, **_running(new, filled))

    def ending_before(self, doubtful: Bools) -> Counts:
        """The counts as if these last rows of some series were missing."""
        new, observed = np.where(doubtful, np.nan, self.new), self.observed & ~doubtful
        filled, anchors = self.filled | doubtful, anchors_of(observed)
        return replace(
            self,
            new=new,
            observed=observed,
            filled=filled,
            anchors=anchors,
            **_running(new, filled),
        )

    def windows(self, series: Ints, anchors: Ints, width: int) -> Floats:
        """The new counts up to each anchor, with the artefacts that have settled by then."""
        new = windows(self.new, series, anchors, width)
        if self.as_reported is None or self.settles is None:
            return new
        settled = (
            windows(self.settles, series, anchors, width, self.new.shape[1]) < anchors[..., None]
        )
        return (
            np.where(settled, windows(self.as_reported, series, anchors, width), new)
            if settled.any()
            else new
        )

    def take(self, series: slice) -> Counts:
        """Some of the series."""
        fields = vars(self).items()
        return Counts(**{k: v[series] if hasattr(v, "shape") else v for k, v in fields})

    def days(self, positions: Ints) -> Floats:
        """The days from 1970 to these positions; NaN where there are no dates."""
        first = np.nan if self.first_day is None else self.first_day
        return first + positions * (self.step.days or 1.0)

    def total_at(self, series: Ints, positions: Ints) -> Floats:
        """The published totals; the starting level at positions before a series begins."""
        totals = self.total[series, np.maximum(positions, 0)]
        return np.where(positions < self.first_count[series], self.start_total[series], totals)

    def unit(self, series: Ints, anchors: Ints | int) -> Floats:
        """What one case amounts to, as far as is known at each anchor: 1 for counts."""
        return np.asarray(self.units[series, np.clip(anchors, 0, self.units.shape[1] - 1)])

    def running(self, series: Ints, through: Ints) -> Floats:
        """The sum of ``new`` up to these positions."""
        width = self._running_new.shape[1]
        return np.asarray(
            self._running_new.take(series * width + np.clip(through + 1, 0, width - 1))
        )

    def sums(self, series: Ints, after: Ints, through: Ints) -> Floats:
        """Counts summed over positions ``after + 1`` to ``through``.

        NaN where more than a third of the span was filled in.
        """
        width = self._running_new.shape[1]
        low, high = (series * width + np.clip(end + 1, 0, width - 1) for end in (after, through))
        filled = self._running_filled.take(high) - self._running_filled.take(low)
        sums = self._running_new.take(high) - self._running_new.take(low)
        return np.where(3 * filled <= through - after, sums, np.nan)

    def recent_mean(self, series: Ints, anchors: Ints, days: int = 7) -> Floats:
        """The mean count per row over the days up to each anchor."""
        start = np.maximum(anchors + 1 - self.step.rows(days), self.first_count[series])
        start = np.minimum(start, anchors + 1)
        sums = self._running_new[series, anchors + 1] - self._running_new[series, start]
        mean: Floats = sums / np.maximum(anchors + 1 - start, 1)
        return mean

    def ceiling(self, series: Ints, anchors: Ints, max_growth: float | None) -> Floats:
        """The largest new count that a forecast from each anchor may hold."""
        if max_growth is None or not self.nonnegative:
            return np.full(np.broadcast(series, anchors).shape, LARGEST)
        recent = windows(self.new, series, anchors, self.step.rows(28))
        ceiling: Floats = max_growth * np.fmax.reduce(recent, axis=-1, initial=0.0)
        return np.asarray(ceiling + self.unit(series, anchors))

    def room(self, series: Ints, anchors: Ints) -> Floats:
        """How many more can be counted before a total reaches the population."""
        room: Floats = np.maximum(self.population[series] - self.total_at(series, anchors), 0.0)
        return room


def anchors_of(observed: Bools) -> Ints:
    """The last observed position at or before each one; the position itself before any."""
    last = last_true(observed)
    return np.where(last < 0, np.arange(observed.shape[-1], dtype=np.int32), last)


def _on_schedule(
    reported: Floats, units: Floats, step: Step, totals: bool, tidying: Tidying
) -> tuple[Floats, Bools, dict[str, Any]]:
    """The evened counts, the zeros that are no reports, and the schedule's fields."""
    rows = np.flatnonzero(may_have_schedule(reported / units))
    if not rows.size:
        return reported, np.zeros(reported.shape, bool), {}
    found = Coverage.find(reported[rows], units[rows], step.rows(7), totals, tidying.hindsight)
    fields = {}
    for name, values in vars(found).items():
        kind = np.int32 if values.dtype.kind == "i" else values.dtype
        fields[name] = reported.copy() if name == "evened" else np.zeros(reported.shape, kind)
        fields[name][rows] = values
    return fields.pop("evened"), fields["unreported"], fields


def _running(new: Floats, filled: Bools) -> dict[str, Any]:
    return {
        "_running_new": np.pad(np.nancumsum(new, axis=1), ((0, 0), (1, 0))),
        "_running_filled": np.pad(np.cumsum(filled, axis=1, dtype=np.int32), ((0, 0), (1, 0))),
    }


def _replace(reported: Floats, corrections: Bools) -> Floats:
    rows, at = np.nonzero(corrections)
    if not rows.size:
        return reported
    before = windows(np.ascontiguousarray(reported), rows, at - 1, 7)
    sound = before >= 0
    replaced = reported.copy()
    replaced[rows, at] = np.where(sound, before, 0).sum(axis=1) / np.maximum(sound.sum(axis=1), 1)
    return replaced
