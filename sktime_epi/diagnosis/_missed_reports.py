"""Zeros that stand for no report, and the reports that make up for them.

Whether a row is a report is decided from the rows up to it, so a later report never changes what an
earlier origin saw. The one exception is asked for by name, as ``hindsight``.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, lagged, last_true, next_true, values_at
from ..engine._counts import Step
from ._schedules import long_gap, regular, spread
from ._weekdays import cycle_length

#: Below so many cases a day, or a longer row, a zero can be chance.
BUSY_DAY, _BUSY_ROW = 10.0, 30.0
#: After so many days of silence, it is as likely that the counts have really stopped.
LONGEST_SILENCE = 15
_MOST_PROBABILITY, _LONGEST_ROW = 0.98, 7
# Reports of at least this size, at regular gaps, are a schedule however low their rate.
_LARGE_REPORT = 20.0
# With this many reporting days in a week, a zero that repeats is its weekday's.
_WEEKLY_DAYS = 3
# Until so many reports have come, a schedule's first ones still matter.
_YOUNG_SCHEDULE = 26


def days_of_silence(step: Step) -> float:
    """What one zero counts for. A row that is longer than a week counts as one."""
    return min(step.days or 1, _LONGEST_ROW)


def probability_of_no_report(days: Floats) -> Floats:
    """That a busy series which has been zero for so long will go on reporting."""
    return np.minimum(1 / (1 + (days / LONGEST_SILENCE) ** 3), _MOST_PROBABILITY)


@dataclass(frozen=True)
class MissedReports:
    """Arrays of series by time.

    Attributes
    ----------
    evened : the new counts, each report spread over the rows that it covers. NaN in rows that no
        report has covered.
    silence : at a zero after busy or regular reports, the rows since the last of them; else 0.
    unreported : those zeros that are taken for no report, which is more likely than not.
    closed : those zeros that are their weekday's habit.
    covers : at a report that makes up for unreported rows, the rows since the one before; else 0.
    makes_up : whether the series is expected to make up for a missed report, as it did for its
        last. With no precedent, a missed day is likelier to be made up for, and a week is not.
    one_off : in the rows of a missed report that is no schedule, the position of the next report.
    rereads : the origins at which hindsight would change how a schedule's first reports are read.
    """

    evened: Floats
    silence: Ints
    unreported: Bools
    closed: Bools
    covers: Ints
    makes_up: Bools
    one_off: Ints
    rereads: Bools

    @classmethod
    def find(
        cls,
        new: Floats,
        case_sizes: Floats,
        step: Step,
        *,
        hindsight: bool,
        longest: int | None = None,
    ) -> MissedReports:
        """``longest`` is the most zeros in a row that may be unreported, off any schedule."""
        cases = new / case_sizes
        after_count = np.maximum.accumulate(cases >= BUSY_DAY, axis=1)
        rows = np.flatnonzero((after_count & (cases == 0)).any(axis=1))
        found = cls.none(new)
        if rows.size:
            longest = int(LONGEST_SILENCE / days_of_silence(step)) if longest is None else longest
            part = _judged(new[rows], cases[rows], step, longest, hindsight)
            for name, values in vars(part).items():
                getattr(found, name)[rows] = values
        return found

    @property
    def real_stop(self) -> Bools:
        """The zeros that were taken for no report, until they had lasted too long for that."""
        return np.asarray(self.unreported & ~self.closed & (self.evened == 0))

    @classmethod
    def none(cls, new: Floats) -> MissedReports:
        """Every row is its own report."""
        kinds = np.int32, bool, bool, np.int32, bool, np.int32, bool
        return cls(new.copy(), *(np.zeros(new.shape, kind) for kind in kinds))


def _judged(new: Floats, cases: Floats, step: Step, longest: int, hindsight: bool) -> MissedReports:
    """Each zero is judged by the latest reports before it, which are the positive counts."""
    week, position = step.rows(7), np.arange(cases.shape[1], dtype=np.int32)
    zero, report = cases == 0, cases > 0
    latest, n_reports = last_true(report), np.cumsum(report, axis=1, dtype=np.int32)
    before = lagged(latest, 1, -1)

    def previous(values: Floats) -> Floats:
        """At the report before each row; 0 before the first."""
        return np.where(before < 0, 0, values_at(values, before))

    # The reports: their rate per row, and whether they keep to a schedule.
    gap = position - lagged(last_true(~zero), 1, -1)
    rate = np.where(report, cases / gap, 0.0)
    previous_rate = previous(rate)
    busy = np.minimum(rate, previous_rate) >= (BUSY_DAY if week > 1 else _BUSY_ROW)
    large = report & (np.minimum(cases, previous(cases)) >= _LARGE_REPORT)
    # Longer rows that are zero at regular gaps are seasons.
    scheduled = large & regular(gap, previous(gap)) & ((step.days or 1) <= 7)

    # The zeros: which are in doubt, and which of those are likelier no report.
    run = position - latest
    on_schedule = values_at(scheduled, latest) & (2 * run <= 3 * values_at(gap, latest))
    doubted = zero & (latest >= 0) & (values_at(busy, latest) | on_schedule)
    if (step.days or 1) > _LONGEST_ROW:
        # What was zero a year ago too is the end of a season.
        doubted &= ~lagged(zero, cycle_length(step))
    closed = np.zeros_like(zero)
    if week == 7:
        often = lagged(n_reports, 1) - lagged(n_reports, 8) >= _WEEKLY_DAYS
        closed = doubted & often & lagged(zero, 7)
    # In a series' first week, a zero may be the first sight of a silent weekday.
    doubted &= position >= np.isfinite(cases).argmax(axis=1)[:, None] + week
    # Once a report is missing, a silent weekday does not end the wait.
    doubted &= last_true(doubted & ~closed) > latest
    unreported = doubted & ((run <= longest) | on_schedule)

    # A young schedule shows too late for the zeros before its first two reports.
    opening = last_true(report & ~scheduled)
    first_gap = values_at(gap, opening)
    unexplained = ~values_at(lagged(unreported | closed, 1), opening)
    young = n_reports - values_at(n_reports, opening) < _YOUNG_SCHEDULE
    rereads = on_schedule & unexplained & young & (first_gap >= long_gap(step))
    if hindsight:
        start = opening[:, -1:] - first_gap[:, -1:]
        unreported |= zero & rereads[:, -1:] & (position > start)

    # The reports that follow missed ones, and about make up for them.
    n_missed = np.cumsum(unreported & ~closed, axis=1, dtype=np.int32)
    enough = cases >= previous_rate * np.sqrt(1 + n_missed - previous(n_missed))
    waited = position - lagged(last_true(~unreported), 1, -1)
    covers = waited * (report & (waited > 1) & enough)
    evened = spread(np.where(unreported, np.nan, new), covers, ~closed)
    ending = np.minimum(next_true(~unreported), position[-1])
    # Once a silence is believed, so are its first zeros. No earlier origin reads those.
    evened[closed | (unreported & values_at(doubted & ~unreported, ending))] = 0.0

    ended = lagged(unreported, 1) & report
    last_ended = last_true(ended)
    makes_up = np.where(last_ended >= 0, values_at(covers, last_ended) > 0, week > 1)
    irregular = ended & ~scheduled & (gap < long_gap(step))
    one_off = ending * ((unreported | ended) & values_at(irregular, ending))
    silence = run * doubted
    return MissedReports(evened, silence, unreported, closed, covers, makes_up, one_off, rereads)
