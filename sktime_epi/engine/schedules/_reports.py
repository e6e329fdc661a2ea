"""Which rows are reports, and which earlier rows each one covers.

A count after zeros, or after absent rows, may hold the whole period since the report before it.
Methods then see it spread evenly, and the rows between are no anchors. Whether a row is an anchor
is decided from the rows up to it, so a later report never changes what an earlier origin saw.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints, lagged, last_true, next_true, windows

# Below so many cases a day, or a longer row, a zero can be chance.
_BUSY_DAY, _BUSY_ROW = 10.0, 30.0
# After so many zeros a silence is believed, unless reports are usually further apart.
_LONGEST_DAYS, _LONGEST_ROWS = 14, 4
# Reports of at least this size, at regular gaps, are a schedule however low their rate.
_LARGE_REPORT = 20.0
# A missed report is expected to be made up for within this many rows.
_OWED_ROWS = 7
# With this many reporting days in a week, its zeros are a pattern of weekdays.
_WEEKLY_DAYS = 3
# Until so many reports have come, a schedule's first ones still matter.
_YOUNG_SCHEDULE = 26
_LEAST_SUM, _LONG_GAP = 5.0, 5


@dataclass(frozen=True)
class Coverage:
    """Arrays of series by time.

    Attributes
    ----------
    evened : the new counts, each report spread over the rows that it covers. NaN in rows that no
        report has covered.
    unreported : the zeros that stand for no report.
    owed : those of them whose cases the next report is expected to bring.
    gaps : at a report that covers zeros, the rows since the report before; else 0.
    summed : at a count that covers absent rows, the same.
    hindsight : the origins at which a young schedule would change how its first reports are read.
    one_off : in the rows of a missed report that is no schedule, the position of the next report.
    """

    evened: Floats
    unreported: Bools
    owed: Bools
    gaps: Ints
    summed: Ints
    hindsight: Bools
    one_off: Ints

    @classmethod
    def find(cls, new: Floats, units: Floats, week: int, totals: bool, hindsight: bool) -> Coverage:
        """``week`` is in rows. With ``hindsight``, the last row may reread a schedule's start."""
        cases, position = new / units, np.arange(new.shape[1])
        zeros = _Zeros(cases, week)
        unreported, young = zeros.unreported, zeros.young_schedule
        if hindsight:
            unreported = unreported | (
                zeros.zero & young[:, -1:] & (position > zeros.schedule_start[:, -1:])
            )
        gaps = zeros.covered_gaps(unreported)
        evened = _spread(np.where(unreported, np.nan, new), gaps, ~zeros.by_weekday)
        evened[zeros.by_weekday] = 0.0
        # A series that did not make up for its last missed report is not expected to this time.
        ended = lagged(unreported, 1) & (cases > 0)
        habit = np.take_along_axis(gaps, np.maximum(last_true(ended), 0), axis=1) > 0
        patient = (zeros.run <= _OWED_ROWS) | zeros.on_schedule
        owed = unreported & patient & (habit | (last_true(ended) < 0))

        summed, unexplained = np.zeros_like(gaps), np.zeros_like(owed)
        if not totals:
            summed, unexplained = _sums_of_absent_rows(cases, week)
            evened = _spread(evened, summed, np.ones_like(owed))
            if hindsight:
                # Nothing says how long a period the first of such counts covers.
                first = np.isfinite(cases).argmax(axis=1)
                rows = np.flatnonzero(unexplained[:, -1])
                second = next_true(summed[rows] > 0)[:, 0]
                evened[rows, first[rows]] /= summed[rows, second]
        ending = np.minimum(next_true(~unreported), position[-1])
        irregular = ended & ~zeros.scheduled & (zeros.gap < _LONG_GAP)
        one_off = np.where(
            (unreported | ended) & np.take_along_axis(irregular, ending, axis=1), ending, 0
        )
        return cls(evened, unreported, owed, gaps, summed, young | unexplained, one_off)


def may_have_schedule(cases: Floats) -> Bools:
    """Per series, whether a zero or an absent row follows a count of some size."""
    after_count = np.maximum.accumulate(cases >= _LEAST_SUM, axis=1)
    return np.asarray((after_count & ~(np.abs(cases) > 0)).any(axis=1))


def regular(gap: Ints, gap_before: Ints) -> Bools:
    """Whether two gaps in a row look like a schedule: alike, as months are, or making up a week."""
    alike = np.abs(gap - gap_before) <= np.minimum(gap, gap_before) // 4
    return np.asarray((np.minimum(gap, gap_before) > 1) & (alike | (gap + gap_before == 7)))


class _Zeros:
    """Each row beside the latest reports, which are the positive counts, at or before it."""

    def __init__(self, cases: Floats, week: int) -> None:
        self.cases, self.zero = cases, cases == 0
        position, report = np.arange(cases.shape[1]), cases > 0
        self.latest = last_true(report)
        self.before = lagged(self.latest, 1, -1)
        self.run = position - self.latest
        self.gap = position - last_true(~self.zero)[:, np.maximum(position - 1, 0)]
        self.gap[:, 0] = 1
        self.rate = np.where(report, cases / np.maximum(self.gap, 1), 0.0)

        self.by_weekday = np.zeros_like(report)
        if week == 7:
            n_reports = np.cumsum(report, axis=1)
            often = lagged(n_reports, 1) - lagged(n_reports, 8) >= _WEEKLY_DAYS
            self.by_weekday = self.zero & often & lagged(self.zero, 7)

        def previous(values: Floats) -> Floats:
            return np.where(self.before < 0, 0, self._at(values, self.before))

        large = report & (np.minimum(cases, previous(cases)) >= _LARGE_REPORT)
        scheduled = large & regular(self.gap, previous(self.gap))
        busy = np.minimum(self.rate, previous(self.rate)) >= (_BUSY_DAY if week > 1 else _BUSY_ROW)
        self.scheduled = scheduled
        self.on_schedule = self._at(scheduled, self.latest) & (
            2 * self.run <= 3 * self._at(self.gap, self.latest)
        )
        due = self._at(busy, self.latest) & (
            self.run <= (_LONGEST_DAYS if week > 1 else _LONGEST_ROWS)
        )
        missed = self.zero & (self.latest >= 0) & (due | self.on_schedule)
        # In a series' first week, a zero may be the first sight of a silent weekday.
        missed &= position >= np.isfinite(cases).argmax(axis=1)[:, None] + week
        # Once a report is missing, a silent weekday does not end the wait.
        self.unreported = missed & (last_true(missed & ~self.by_weekday) > self.latest)

        # A schedule shows at its second report, too late for the zeros before the first two.
        opening = last_true(report & ~scheduled)
        self.schedule_start = opening - self._at(self.gap, opening)
        cold = ~self._at(lagged(self.unreported | self.by_weekday, 1), opening)
        n_reports = np.cumsum(report, axis=1)
        young = n_reports - self._at(n_reports, opening) < _YOUNG_SCHEDULE
        self.young_schedule = (
            self.on_schedule & cold & young & (self._at(self.gap, opening) >= _LONG_GAP)
        )

    def covered_gaps(self, unreported: Bools) -> Ints:
        """The gap of each report that follows missed ones and about makes up for them."""
        n_missed = np.cumsum(unreported & ~self.by_weekday, axis=1)
        n_rows = 1 + n_missed - np.where(self.before < 0, 0, self._at(n_missed, self.before))
        usual = np.where(self.before < 0, 0.0, self._at(self.rate, self.before))
        makes_up = self.cases >= usual * np.sqrt(n_rows)
        waited = np.arange(self.cases.shape[1]) - lagged(last_true(~unreported), 1, -1)
        return np.where((self.cases > 0) & (waited > 1) & makes_up, waited, 0)

    @staticmethod
    def _at(values: Floats, positions: Ints) -> Floats:
        return np.take_along_axis(values, np.maximum(positions, 0), axis=1)


def _sums_of_absent_rows(cases: Floats, week: int) -> tuple[Ints, Bools]:
    """The gap of each count that holds the absent rows before it; and where all counts so far do.

    It does if it is out of all proportion to the latest consecutive rows, as are those that follow
    it at gaps; or if the series has never had consecutive rows, and its gaps are long.
    """
    known, position = np.isfinite(cases), np.arange(cases.shape[1])
    before = lagged(last_true(known), 1, -1)
    gap = np.where(known & (before >= 0), position - before, 0)
    dense = last_true(gap == 1)
    rows, at = np.nonzero((gap > 1) & (dense >= 0))
    recent = np.nan_to_num(
        windows(np.ascontiguousarray(cases), rows, dense[rows, at], max(week, 3))
    )
    mean = recent.sum(axis=1) / np.maximum((recent != 0).sum(axis=1), 1)
    rising = np.maximum(recent[:, -1] / np.maximum(mean, 1e-9), 1)
    ordinary = rising * np.maximum(0.6 * gap[rows, at] * mean, 1.5 * recent.max(axis=1))
    jumps = np.zeros_like(known)
    jumps[rows, at] = (cases[rows, at] > ordinary) & (mean >= _LEAST_SUM)
    changed = (gap > 1) & (last_true(jumps) > dense)
    always_sparse = last_true((gap > 0) & (gap < (_LONG_GAP if week > 1 else 4))) < 0
    sparse = always_sparse & (gap > 0) & (np.fmax.accumulate(cases, axis=1) >= _LEAST_SUM)
    return np.where(changed | sparse, gap, 0), always_sparse & (last_true(sparse) >= 0)


def _spread(values: Floats, gaps: Ints, takes_share: Bools) -> Floats:
    """Share each count that has a gap among the rows of that gap that take a share."""
    length = values.shape[1]
    report = np.minimum(next_true(gaps > 0), length - 1)
    start = report - np.take_along_axis(gaps, report, axis=1)
    covered = (np.arange(length) > start) & (np.arange(length) <= report)
    running = np.pad(np.cumsum(takes_share, axis=1), ((0, 0), (1, 0)))
    n_rows = np.take_along_axis(running, report + 1, 1) - np.take_along_axis(running, start + 1, 1)
    shares = np.take_along_axis(values, report, axis=1) / np.maximum(n_rows, 1)
    return np.where(covered, shares * takes_share, values)
