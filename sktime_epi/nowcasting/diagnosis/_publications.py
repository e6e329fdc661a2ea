"""The rows on which a feed published, and so gave its cases a chance to be reported.

A day with next to no report, where many were due, had no publication. An epidemic's end looks
otherwise: the reports of the newest dates dry up first, while those of older dates still come.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...diagnosis._missed_reports import chance_of_no_report
from ...engine._arrays import Bools, Floats, Ints, lagged, last_true, next_true
from ._arrivals import BUSY, Arrivals, delay_holding
from ._outages import outages, run_lengths
from ._volumes import LEAST_RATE, Volumes, by_week

# The chance below which a weekday's silence is no accident.
_NO_ACCIDENT = 0.01


@dataclass(frozen=True)
class Publications:
    """Arrays of (series, rows).

    Attributes
    ----------
    published : True too before a series begins, and wherever its cases are too few to tell.
    outage : the rows from a publication that was due and did not come, up to the next.
    reported, expected : the size of a row's reports, and that which was usual then.
    has_delays : per series, whether late reports were due at the last publication. Only an outage
        stops those.
    """

    published: Bools
    outage: Bools
    reported: Floats
    expected: Floats
    has_delays: Bools

    @classmethod
    def of(
        cls, arrivals: Arrivals, weekdays: Ints, holidays: Bools, measured: bool
    ) -> Publications:
        """A series has no publication if it is silent itself, or if the whole feed is."""
        sizes = np.abs(arrivals.cases)
        median = delay_holding(0.5, arrivals.delays, sizes * arrivals.updates)
        is_late = arrivals.delays > median
        history = is_late & (arrivals.published == arrivals.first_published[arrivals.series])
        prompt, late = (
            _with_total(arrivals.by_publication(sizes * part))
            for part in (~is_late, is_late & ~history)
        )
        lists_news = _with_total(_reaches_further(arrivals)) > 0
        first = np.r_[arrivals.first_published, arrivals.first_published.min()]
        begun = np.arange(arrivals.shape[1]) > first[:, None]
        holidays = np.vstack([holidays, holidays.all(axis=0)])
        judged = Volumes(prompt, late, lists_news, begun, arrivals.season)
        quiet, rates, late_rates = judged.quiet(weekdays, holidays, trickles=not measured)
        silent = quiet if measured else _beyond_chance(quiet, rates) | (quiet & holidays)
        if arrivals.season > 1:
            silent |= begun & _closed_weekdays(prompt + late > 0, weekdays)
        # A large place's silence makes the whole feed quiet, but not a small one that reports on.
        with_the_feed = silent[-1] & (quiet | (prompt + late <= 1))[:-1]
        published = ~(silent[:-1] | with_the_feed) | ~begun[:-1]
        outage = outages(published, begun[:-1], holidays[:-1], arrivals.season)
        has_delays = (late_rates[:-1] >= LEAST_RATE) | measured
        return cls(published, outage, (prompt + late)[:-1], rates[:-1], has_delays)

    def without_outages(self) -> Publications:
        """With only the regular days of rest, and the holidays, left."""
        published = self.published | self.outage
        return replace(self, published=published, outage=np.zeros_like(published))

    @property
    def lags(self) -> Ints:
        """Each series' rows since its last publication."""
        return np.asarray(self.published.shape[1] - 1 - last_true(self.published)[:, -1])

    @property
    def chances(self) -> Floats:
        """For each series, that its present silence is of the feed and not of the cases."""
        n_missed = self.outage.shape[1] - 1 - last_true(~self.outage)[:, -1]
        return np.where(n_missed > 0, chance_of_no_report(n_missed * ~self.has_delays), 1.0)


def waits(closed: Bools) -> Ints:
    """For each of (series, rows), the closed rows just before it."""
    return lagged(np.arange(closed.shape[1]) - last_true(~closed), 1)


def _with_total(values: Floats) -> Floats:
    return np.vstack([values, values.sum(axis=0)])


def _reaches_further(arrivals: Arrivals) -> Bools:
    """The publications that list a later date than any before."""
    never = arrivals.rows.min() - 1
    newest = np.full(arrivals.shape, never)
    np.maximum.at(newest, (arrivals.series, np.maximum(arrivals.published, 0)), arrivals.rows)
    return np.asarray(newest > lagged(np.maximum.accumulate(newest, axis=1), 1, never))


def _closed_weekdays(active: Bools, weekdays: Ints) -> Bools:
    """The days with no report whose weekday has had none of late, however few the cases are."""
    days_active = by_week(active, weekdays).sum(axis=1)
    is_open = days_active > 0
    by_accident = is_open.mean(axis=1) ** days_active.sum(axis=1)
    closed = ~is_open & (by_accident < _NO_ACCIDENT)[:, None]
    return np.asarray(closed[:, weekdays] & ~active)


def _beyond_chance(quiet: Bools, rates: Floats) -> Bools:
    """The runs of quiet rows in which many reports were due."""
    lengths, is_open = run_lengths(quiet), next_true(~quiet) == quiet.shape[1]
    silent = lengths * rates >= BUSY
    longest_before = (lengths * (silent & ~is_open)).max(axis=1, keepdims=True)
    return np.asarray(silent & (~is_open | (rates >= LEAST_RATE) | (lengths <= longest_before)))
