"""The rows on which a vintage came, and so gave cases a chance to be reported; and the outages.

A day with next to no report, where many were due, had no vintage. An epidemic's end looks
otherwise: the reports of the newest dates dry up first, while those of older dates still come.
"""

from __future__ import annotations

from calendar import SUNDAY
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..diagnosis._missed_reports import LONGEST_SILENCE, probability_of_no_report
from ..engine._arrays import Bools, Floats, Ints, lagged, last_true, next_true, values_at

#: Where so many cases were due, none at all means that they have not been reported yet.
BUSY = 10.0


@dataclass(frozen=True)
class Arrivals:
    """An entry per report. Rows count from the start of the recent past, whose last row is *now*.

    Attributes
    ----------
    shape : the number of series, and of rows.
    rows, report_rows : the row that a report belongs to, and that on which it came. Either is
        negative if it is earlier.
    cases : what it added.
    first_vintage : each series' first recent row with a report, or else its first of all. It may
        hold any amount of history.
    season : 7 for days, else 1.
    """

    shape: tuple[int, int]
    series: Ints
    rows: Ints
    report_rows: Ints
    cases: Floats
    first_vintage: Ints
    season: int

    @cached_property
    def delays(self) -> Ints:
        """In rows."""
        return np.asarray(self.report_rows - self.rows)

    @cached_property
    def updates(self) -> Bools:
        """The recent reports that tell of delays."""
        return np.asarray((self.report_rows > self.report_rows.min()) & (self.report_rows >= 0))

    def delays_without(self, closed: Bools) -> Ints:
        """A case is not late for the ``closed`` rows just before its report: (series, rows)."""
        waits = lagged(np.arange(closed.shape[1]) - last_true(~closed), 1)
        return np.asarray(np.maximum(self.delays - self.at_vintage(waits), 0))

    def where(self, kept: Bools) -> Arrivals:
        """Some of them."""
        names = ("series", "rows", "report_rows", "cases")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def by_vintage(self, values: Floats) -> Floats:
        """A value of each report, summed to (series, rows)."""
        sums = np.bincount(self._cells, values * (self.report_rows >= 0), int(np.prod(self.shape)))
        return sums.reshape(self.shape)

    def at_vintage(self, table: Floats) -> Floats:
        """Each report's cell of (series, rows); the first row's for an earlier report."""
        return np.asarray(table.take(self._cells))

    @cached_property
    def _cells(self) -> Ints:
        return np.asarray(self.series * self.shape[1] + np.maximum(self.report_rows, 0))


def delay_holding(share: float, delays: Ints, weights: Floats) -> int:
    """The delay within which this share of the weights lies."""
    by_then = np.cumsum(np.bincount(delays, weights, 1))
    return int(by_then.searchsorted(share * by_then[-1]))


# The probability below which a weekday's silence is no accident.
_NO_ACCIDENT = 0.01


@dataclass(frozen=True)
class ReportingDays:
    """Arrays of (series, rows).

    Attributes
    ----------
    has_vintage : True too before a series begins, and wherever its cases are too few to tell.
    outage : the rows from a vintage that was due and did not come, up to the next.
    reported, expected : the size of a row's reports, and that which was usual then.
    has_delays : per series, whether late reports were due at the last vintage. Only an outage
        stops those.
    """

    has_vintage: Bools
    outage: Bools
    reported: Floats
    expected: Floats
    has_delays: Bools

    @classmethod
    def of(
        cls, arrivals: Arrivals, weekdays: Ints, holidays: Bools, measured: bool
    ) -> ReportingDays:
        """A series has no vintage if it is silent itself, or if all places together are."""
        sizes = np.abs(arrivals.cases)
        median = delay_holding(0.5, arrivals.delays, sizes * arrivals.updates)
        is_late = arrivals.delays > median
        history = is_late & (arrivals.report_rows == arrivals.first_vintage[arrivals.series])
        # A last series stands for all places together.
        prompt = _with_total(arrivals.by_vintage(sizes * ~is_late))
        late = _with_total(arrivals.by_vintage(sizes * (is_late & ~history)))
        lists_news = _with_total(_reaches_further(arrivals)) > 0
        first = np.r_[arrivals.first_vintage, arrivals.first_vintage.min()]
        begun = np.arange(arrivals.shape[1]) > first[:, None]
        holidays = np.vstack([holidays, holidays.all(axis=0)])
        daily = arrivals.season > 1
        quiet, rates, late_rates = _quiet_rows(
            np.stack([prompt, late]),
            lists_news,
            begun,
            weekdays,
            holidays,
            daily=daily,
            trickles=daily and not measured,
        )
        silent = quiet if measured else _beyond_chance(quiet, rates) | (quiet & holidays)
        if daily:
            silent |= begun & _closed_weekdays(prompt + late > 0, weekdays)
        # A large place's silence makes the whole quiet, but not a small one that reports on.
        with_all = silent[-1] & (quiet | (prompt + late <= 1))[:-1]
        has_vintage = ~(silent[:-1] | with_all) | ~begun[:-1]
        outage = outages(has_vintage, begun[:-1], holidays[:-1], arrivals.season)
        has_delays = (late_rates[:-1] >= _LEAST_RATE) | measured
        return cls(has_vintage, outage, (prompt + late)[:-1], rates[:-1], has_delays)

    def without_outages(self) -> ReportingDays:
        """With only the regular days of rest, and the holidays, left."""
        has_vintage = self.has_vintage | self.outage
        return replace(self, has_vintage=has_vintage, outage=np.zeros_like(has_vintage))

    @property
    def lags(self) -> Ints:
        """Each series' rows since its last vintage."""
        return np.asarray(self.has_vintage.shape[1] - 1 - last_true(self.has_vintage)[:, -1])

    @property
    def probabilities(self) -> Floats:
        """For each series, that its present silence is of the reports and not of the cases."""
        n_missed = self.outage.shape[1] - 1 - last_true(~self.outage)[:, -1]
        return np.where(n_missed > 0, probability_of_no_report(n_missed * ~self.has_delays), 1.0)


def _with_total(values: Floats) -> Floats:
    return np.vstack([values, values.sum(axis=0)])


def _reaches_further(arrivals: Arrivals) -> Bools:
    """The vintages that list a later date than any before."""
    never = arrivals.rows.min() - 1
    newest = np.full(arrivals.shape, never)
    np.maximum.at(newest, (arrivals.series, np.maximum(arrivals.report_rows, 0)), arrivals.rows)
    return np.asarray(newest > lagged(np.maximum.accumulate(newest, axis=1), 1, never))


def _closed_weekdays(active: Bools, weekdays: Ints) -> Bools:
    """The days with no report whose weekday has had none of late, however few the cases are."""
    days_active = _by_week(active, weekdays).sum(axis=1)
    is_open = days_active > 0
    by_accident = is_open.mean(axis=1) ** days_active.sum(axis=1)
    closed = ~is_open & (by_accident < _NO_ACCIDENT)[:, None]
    return np.asarray(closed[:, weekdays] & ~active)


def _beyond_chance(quiet: Bools, rates: Floats) -> Bools:
    """The runs of quiet rows in which many reports were due."""
    lengths, is_open = _run_lengths(quiet), next_true(~quiet) == quiet.shape[1]
    silent = lengths * rates >= BUSY
    longest_before = (lengths * (silent & ~is_open)).max(axis=1, keepdims=True)
    return np.asarray(silent & (~is_open | (rates >= _LEAST_RATE) | (lengths <= longest_before)))


# At fewer cases a row, a first silence is as likely to be the end of the cases.
_LEAST_RATE = 3.0
# The weeks that show a weekday's habits.
_HABIT_WEEKS = 8
# A day is quiet with this share of the usual reports, or with the second share of its weekday's
# prompt and late ones alike. A holiday is with the third share of a Sunday's.
_TRICKLE, _FRACTION, _HOLIDAY_SHARE = 0.05, 0.3, 0.5
# In days, or in longer rows: the half-life of the usual rate of reports.
_HALF_LIFE_DAYS, _HALF_LIFE_ROWS = 4.0, 1.0
# No more reports are due than so many times the last vintage's prompt ones.
_PER_PROMPT = 4.0


def _quiet_rows(
    volumes: Floats,
    lists_news: Bools,
    begun: Bools,
    weekdays: Ints,
    holidays: Bools,
    *,
    daily: bool,
    trickles: bool,
) -> tuple[Bools, Floats, Floats]:
    """The rows with too few reports, the rate usual at each, and the last rate of late ones.

    ``volumes`` is (2, series, rows): the sizes of the reports within the median delay, which are
    *prompt*, and after it. With ``trickles`` a few reports may be too few, and else only none.
    """
    total = volumes.sum(axis=0)
    factors = _weekday_factors(total, weekdays) if trickles else np.ones((len(total), 7))
    quiet, rates = np.zeros(total.shape, bool), np.zeros(total.shape)
    usual = _Usual(len(total), _HALF_LIFE_DAYS if daily else _HALF_LIFE_ROWS)
    trickled = np.zeros(len(total))
    for row, weekday in enumerate(weekdays):
        parts, both = volumes[..., row], total[:, row]
        rate, usual_parts = usual.rate, usual.parts
        few = both == 0
        if trickles:
            of_weekday = np.minimum(factors[:, weekday] * usual_parts, usual.last)
            partial = (parts <= _FRACTION * of_weekday).all(axis=0)
            # A vintage may hold the work of the day before, and so be thin after a holiday.
            partial &= (of_weekday[1] >= BUSY) & ~holidays[:, row - 1]
            # A steep fall has lowered the last vintage too.
            next_to_none = np.ceil(_TRICKLE * np.minimum(rate, usual.last[0]))
            trickle = (both <= next_to_none) & (rate >= 2 * _LEAST_RATE)
            few |= (partial | trickle) & (trickled + both <= rate)
        # A zero that is published for a new date is a count, unless late reports lack too.
        few &= ~(lists_news[:, row] & (both == 0) & (usual_parts[1] < _LEAST_RATE))
        if daily:
            few |= holidays[:, row] & (both <= _HOLIDAY_SHARE * factors[:, SUNDAY] * rate)
        few &= begun[:, row]
        quiet[:, row], rates[:, row] = few, rate
        trickled = (trickled + both) * few
        usual.add(parts, quiet=few, counts=begun[:, row] | (both > 0))
    return quiet, rates, usual.parts[1]


class _Usual:
    """Each series' prompt and late reports per row, and those of its ``last`` vintage."""

    def __init__(self, n_series: int, half_life: float) -> None:
        self._half_life = half_life
        self._sums, self._rows = np.zeros((2, n_series)), np.zeros(n_series)
        self.last, self._waited = np.zeros((2, n_series)), np.zeros(n_series)

    @property
    def parts(self) -> Floats:
        return np.asarray(self._sums / np.maximum(self._rows, 1))

    @property
    def rate(self) -> Floats:
        return np.asarray(np.minimum(self.parts.sum(axis=0), _PER_PROMPT * self.last[0]))

    def add(self, parts: Floats, quiet: Bools, counts: Bools) -> None:
        """The next row, which counts once the series has begun."""
        self._waited += counts
        has_vintage = counts & ~quiet
        kept = 0.5 ** (self._waited * has_vintage / self._half_life)
        self._sums = kept * self._sums + has_vintage * parts
        self._rows = kept * self._rows + has_vintage * self._waited
        self.last = np.where(has_vintage, parts, self.last)
        self._waited *= ~has_vintage


def _by_week(values: Floats, weekdays: Ints) -> Floats:
    """The last weeks, as (series, weeks, weekdays from Monday)."""
    weeks = values[:, -7 * _HABIT_WEEKS :].reshape(len(values), _HABIT_WEEKS, 7)
    return np.roll(weeks, weekdays[-1] + 1, axis=-1)


def _weekday_factors(volume: Floats, weekdays: Ints) -> Floats:
    """A weekday's usual reports over its week's mean. A series under three weeks old has none."""
    weeks = _by_week(volume, weekdays)
    means = weeks.mean(axis=-1, keepdims=True)
    ratios = np.sort(np.where(means > 0, weeks / np.maximum(means, 1e-12), np.inf), axis=1)
    n_weeks = (means > 0).sum(axis=1, keepdims=True)
    medians = np.take_along_axis(ratios, np.maximum(n_weeks - 1, 0) // 2, axis=1)
    return np.asarray(np.where(n_weeks > 2, medians, 1.0)[:, 0])


# A vintage is due where this share of the last weeks, or of as many longer rows, had one.
_MOSTLY = 0.75
# A series that has missed over this share of those, and so many, is erratic. Only its longest
# silence yet is an outage.
_ERRATIC, _FEW_MISSED = 0.1, 4


def outages(has_vintage: Bools, begun: Bools, holidays: Bools, season: int) -> Bools:
    """Silences on a day that usually has a vintage, or far longer than any before."""

    def in_last_cycles(marked: Bools) -> Ints:
        earlier = [lagged(marked, cycle * season) for cycle in range(1, _HABIT_WEEKS + 1)]
        return np.asarray(np.sum(earlier, axis=0))

    working = begun & ~holidays
    n_vintages, n_seen = in_last_cycles(has_vintage & working), in_last_cycles(working)
    due = ~holidays & (n_vintages >= _MOSTLY * np.maximum(n_seen, 1))
    last = last_true(has_vintage)
    waited = np.arange(has_vintage.shape[1]) - last
    longest_before = values_at(np.maximum.accumulate(waited, axis=1), last)
    n_due = values_at(np.cumsum(due, axis=1), last)
    n_missed = values_at(np.cumsum(due & ~has_vintage, axis=1), last)
    is_erratic = n_missed > np.maximum(_ERRATIC * n_due, _FEW_MISSED)
    missed = due & ~has_vintage & (~is_erratic | (_run_lengths(~has_vintage) > longest_before))
    has_habits = np.cumsum(has_vintage & begun, axis=1) > 0
    missed |= ~holidays & has_habits & (waited > np.maximum(LONGEST_SILENCE, 2 * longest_before))
    return np.asarray(last_true(missed) > last)


def _run_lengths(marked: Bools) -> Ints:
    """At each marked row, the length of its run."""
    return np.asarray(np.where(marked, next_true(~marked) - last_true(~marked) - 1, 0))
