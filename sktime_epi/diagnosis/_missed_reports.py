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

#: Below so many cases a day, or a longer row, a zero can be chance.
BUSY_DAY, _BUSY_ROW = 10.0, 30.0
#: After so many days of silence, it is as likely that the counts have really stopped.
LONGEST_SILENCE = 15
_MOST_PROBABILITY = 0.98
# Reports of at least this size, at regular gaps, are a schedule however low their rate.
_LARGE_REPORT = 20.0
# With this many reporting days in a week, a zero that repeats is its weekday's.
_WEEKLY_DAYS = 3
# Until so many reports have come, a schedule's first ones still matter.
_YOUNG_SCHEDULE = 26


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
    makes_up : 1 if the series made up for its last missed report, -1 if not, 0 if it had none.
    one_off : in the rows of a missed report that is no schedule, the position of the next report.
    rereads : the origins at which hindsight would change how a schedule's first reports are read.
    """

    evened: Floats
    silence: Ints
    unreported: Bools
    closed: Bools
    covers: Ints
    makes_up: Ints
    one_off: Ints
    rereads: Bools

    @classmethod
    def find(
        cls, new: Floats, units: Floats, step: Step, *, hindsight: bool, longest: int | None = None
    ) -> MissedReports:
        """``longest`` is the most zeros in a row that may be unreported, off any schedule."""
        cases = new / units
        after_count = np.maximum.accumulate(cases >= BUSY_DAY, axis=1)
        rows = np.flatnonzero((after_count & (cases == 0)).any(axis=1))
        found = cls.none(new)
        if rows.size:
            longest = int(LONGEST_SILENCE / (step.days or 1)) if longest is None else longest
            part = _Zeros(cases[rows], step).read(new[rows], longest, hindsight)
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
        kinds = np.int32, bool, bool, np.int32, np.int8, np.int32, bool
        return cls(new.copy(), *(np.zeros(new.shape, kind) for kind in kinds))


class _Zeros:
    """Each row beside the latest reports, which are the positive counts, at or before it."""

    def __init__(self, cases: Floats, step: Step) -> None:
        self.cases, self.week, self.long_gap = cases, step.rows(7), long_gap(step)
        self.zero, self.report = cases == 0, cases > 0
        self.position = np.arange(cases.shape[1], dtype=np.int32)
        self.latest = last_true(self.report)
        self.run = self.position - self.latest
        self.gap = self.position - lagged(last_true(~self.zero), 1, -1)
        self.rate = np.where(self.report, cases / self.gap, 0.0)
        self.n_reports = np.cumsum(self.report, axis=1, dtype=np.int32)

        large = self.report & (np.minimum(cases, self._previous(cases)) >= _LARGE_REPORT)
        # Longer rows that are zero at regular gaps are seasons.
        self.scheduled = large & regular(self.gap, self._previous(self.gap))
        self.scheduled &= (step.days or 1) <= 7
        self.on_schedule = values_at(self.scheduled, self.latest) & (
            2 * self.run <= 3 * values_at(self.gap, self.latest)
        )

    def read(self, new: Floats, longest: int, hindsight: bool) -> MissedReports:
        least = BUSY_DAY if self.week > 1 else _BUSY_ROW
        busy = values_at(np.minimum(self.rate, self._previous(self.rate)) >= least, self.latest)
        doubted = self.zero & (self.latest >= 0) & (busy | self.on_schedule)
        closed = np.zeros_like(self.zero)
        if self.week == 7:
            often = lagged(self.n_reports, 1) - lagged(self.n_reports, 8) >= _WEEKLY_DAYS
            closed = doubted & often & lagged(self.zero, 7)
        # In a series' first week, a zero may be the first sight of a silent weekday.
        doubted &= self.position >= np.isfinite(self.cases).argmax(axis=1)[:, None] + self.week
        # Once a report is missing, a silent weekday does not end the wait.
        doubted &= last_true(doubted & ~closed) > self.latest
        unreported = doubted & ((self.run <= longest) | self.on_schedule)

        rereads, start = self._young_schedule(unreported | closed)
        if hindsight:
            unreported |= self.zero & rereads[:, -1:] & (self.position > start[:, -1:])
        covers = self._covers(unreported, closed)
        evened = spread(np.where(unreported, np.nan, new), covers, ~closed)
        ending = np.minimum(next_true(~unreported), self.position[-1])
        # Once a silence is believed, so are its first zeros. No earlier origin reads those.
        evened[closed | (unreported & values_at(doubted & ~unreported, ending))] = 0.0

        ended = lagged(unreported, 1) & self.report
        last_ended = last_true(ended)
        makes_up = np.where(values_at(covers, last_ended) > 0, 1, -1) * (last_ended >= 0)
        irregular = ended & ~self.scheduled & (self.gap < self.long_gap)
        one_off = ending * ((unreported | ended) & values_at(irregular, ending))
        silence = self.run * doubted
        return MissedReports(
            evened, silence, unreported, closed, covers, makes_up, one_off, rereads
        )

    def _young_schedule(self, explained: Bools) -> tuple[Bools, Ints]:
        """Where there is one, and its start. It shows too late for its first two reports' zeros."""
        opening = last_true(self.report & ~self.scheduled)
        first_gap = values_at(self.gap, opening)
        cold = ~values_at(lagged(explained, 1), opening)
        young = self.n_reports - values_at(self.n_reports, opening) < _YOUNG_SCHEDULE
        return self.on_schedule & cold & young & (first_gap >= self.long_gap), opening - first_gap

    def _covers(self, unreported: Bools, closed: Bools) -> Ints:
        """The gap of each report that follows missed ones and about makes up for them."""
        n_missed = np.cumsum(unreported & ~closed, axis=1, dtype=np.int32)
        n_rows = 1 + n_missed - self._previous(n_missed)
        enough = self.cases >= self._previous(self.rate) * np.sqrt(n_rows)
        waited = self.position - lagged(last_true(~unreported), 1, -1)
        return np.asarray(waited * (self.report & (waited > 1) & enough))

    def _previous(self, values: Floats) -> Floats:
        """At the report before each row; 0 before the first."""
        before = lagged(self.latest, 1, -1)
        return np.where(before < 0, 0, values_at(values, before))
