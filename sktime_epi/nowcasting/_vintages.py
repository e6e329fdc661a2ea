"""The reports up to a date, judged once: their report dates, batches and longest delay."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._advice import phrase
from .._params import BOOLEAN, NONE, integer
from ..engine._arrays import Bools, Floats, Ints, last_true, trailing_sum, values_at
from ..engine._kinds import is_measurement
from ..engine.panel._arguments import KIND
from ..engine.panel._calendar import Calendar, describe
from ..engine.panel._panel import BYTES_TO_READ, MAX_CELLS, fits_in_memory
from ._calibration import N_PAST_DAYS, N_PAST_ROWS
from ._report_dates import BUSY, Arrivals, ReportingDays, delay_holding
from ._reports import Reports, are_holidays, as_days
from ._triangle import Triangle, come_whole, filled, with_holidays

# The default delay, and a silence that is bridged, are at most so many days or longer rows.
_MOST_DAYS, _MOST_ROWS = 60, 15
# Before the first origin that is replayed, so many days or longer rows teach it the delays.
_LEARNING_DAYS, _LEARNING_ROWS = 120, 30
_LEAST_VINTAGES = 3


class TooFewReports(ValueError):
    """The delays cannot be learned."""


@dataclass(frozen=True)
class NowcastOptions:
    """What the user says about the reports, as ``nowcast`` takes it."""

    max_delay: int | None = None
    holidays: Any = None
    kind: str | None = None
    clean: bool = True

    def __post_init__(self) -> None:
        (NONE | integer(0)).check("max_delay", self.max_delay)
        KIND.check("kind", self.kind)
        BOOLEAN.check("clean", self.clean)

    @property
    def measured(self) -> bool:
        """Whether the values are levels or shares."""
        return is_measurement(self.kind)


@dataclass(frozen=True)
class Vintages:
    """Row 0 of its arrays is row ``start`` of the calendar, and their last row holds ``now``.

    Attributes
    ----------
    report_days : the day on which each row's vintage was due, as days from 1970.
    case_sizes : what one case amounts to at each place.
    batches : which of the reports are part of a one-off batch.
    max_delay : the delay at which a count is final, as given or as found.
    beyond : what is likely to come after it all the same, as a share of the rest.
    strays : the reports that were left out for being dated long after all others.
    """

    reports: Reports
    calendar: Calendar
    now: Any
    options: NowcastOptions
    start: int
    report_days: Ints
    case_sizes: Floats
    arrivals: Arrivals
    reporting: ReportingDays
    batches: Bools
    max_delay: int
    beyond: float
    strays: Reports | None

    @classmethod
    def as_of(cls, table: Any, now: Any, options: NowcastOptions) -> Vintages:
        """Of a reports table, by default as of its last report that is no stray."""
        reports = Reports.of(table)
        if now is None:
            known, strays = reports.without_strays() if options.clean else (reports, None)
            today = known.report_dates.max()
        else:
            today, strays = as_days([now], "now")[0], None
            known = reports.until(today)
        return cls.of(known, known.calendar(), today, options, strays)

    @classmethod
    def of(
        cls,
        reports: Reports,
        calendar: Calendar,
        now: Any,
        options: NowcastOptions,
        strays: Reports | None,
    ) -> Vintages:
        """From reports that end by ``now``."""
        rows, delays, today = reports.delays(calendar, now)
        daily = calendar.step_days == 1
        n_rows = N_PAST_DAYS + _LEARNING_DAYS if daily else N_PAST_ROWS + _LEARNING_ROWS
        start, case_sizes = today + 1 - n_rows, reports.case_sizes()
        report_rows = rows + delays - start
        arrivals = Arrivals(
            shape=(reports.n_places, n_rows),
            series=reports.place,
            rows=rows - start,
            report_rows=report_rows,
            cases=reports.values / case_sizes[reports.place],
            first_vintage=_first_vintage(reports, report_rows, n_rows),
            season=7 if daily else 1,
        )
        oldest_age = today - int(rows.min())
        _check_enough(arrivals, now, options.max_delay, oldest_age)

        # The vintages were due at whole steps back from now.
        days = calendar.wall(start + np.arange(n_rows))
        days -= days[-1] - pd.Timestamp(now)
        holidays = are_holidays(days, options.holidays, reports.locations)
        reporting = ReportingDays.of(arrivals, days.weekday.to_numpy(), holidays, options.measured)
        if options.clean:
            batches = _in_batches(arrivals, arrivals.delays_without(~reporting.has_vintage))
        else:
            reporting, batches = reporting.without_outages(), np.zeros(len(rows), bool)
        max_delay, beyond = options.max_delay, 0.0
        if max_delay is None:
            most = _MOST_DAYS if daily else _MOST_ROWS
            own_delays = arrivals.delays_without(reporting.outage)[~batches]
            max_delay, beyond = _max_delay(arrivals.where(~batches), own_delays, oldest_age, most)
        return cls(
            reports,
            calendar,
            now,
            options,
            start,
            days.to_numpy("datetime64[D]").astype(int),
            case_sizes,
            arrivals,
            reporting,
            batches,
            max_delay,
            beyond,
            strays,
        )

    @property
    def today(self) -> int:
        """The row of the calendar that holds ``now``."""
        return self.start + self.arrivals.shape[1] - 1

    @property
    def longest_silence(self) -> int:
        """In rows. After a longer one a series is stale, and is left as it was reported."""
        return _MOST_DAYS if self.arrivals.season > 1 else _MOST_ROWS

    @property
    def stale(self) -> Bools:
        """For each series."""
        return np.asarray(self.reporting.lags > self.longest_silence)

    def triangle(self, last_delay: int) -> Triangle:
        """Each series up to its own last vintage, without its batches."""
        arrivals, lags = self.arrivals, self.reporting.lags
        n_series, n_judged = arrivals.shape
        n_rows = n_judged + last_delay
        # The row of the arrivals behind each of the triangle's.
        sources = np.arange(n_rows) - last_delay - lags[:, None]
        has_vintage = np.take_along_axis(self.reporting.has_vintage, sources.clip(0), 1)
        has_vintage |= sources < 0
        # A report that is ready at the last delay may wait for a vintage after it.
        wait = min(int((np.arange(n_rows) - last_true(has_vintage)).max()), self.longest_silence)
        shape = n_series, n_rows, last_delay + wait + 1
        n_cells = np.prod(shape, dtype=float)
        if n_cells > MAX_CELLS or not fits_in_memory(n_cells * BYTES_TO_READ):
            raise ValueError(
                f"These reports span {n_cells:,.0f} cells of place, date and delay, more than the "
                f"memory at hand or the limit of {MAX_CELLS:,}. Lower "
                f"{phrase('max_delay', '--max-delay')}, or nowcast fewer places at a time."
            )
        rows, delays = arrivals.rows - sources[arrivals.series, 0], arrivals.delays
        kept = (rows >= 0) & (rows + delays < n_rows) & (delays < shape[2]) & ~self.batches
        series, rows, delays = arrivals.series[kept], rows[kept], delays[kept]
        cells = np.ravel_multi_index((series, rows, delays), shape)
        totals = np.bincount(cells, arrivals.cases[kept], int(np.prod(shape)))
        totals = totals.reshape(shape).cumsum(axis=-1)
        first_delays = np.full(shape[:2], n_rows)
        np.minimum.at(first_delays, (series, rows), delays)
        comes_whole = come_whole(totals, first_delays) | self.options.measured
        with_gaps = Triangle(
            totals=totals,
            has_vintage=has_vintage,
            first_vintage=arrivals.first_vintage - sources[:, 0],
            first_delays=first_delays,
            day_kinds=self._day_kinds(sources[:, 0], n_rows + last_delay + self.longest_silence),
            comes_whole=comes_whole,
            measured=self.options.measured,
            season=arrivals.season,
        )
        return replace(with_gaps, totals=filled(with_gaps)[..., : last_delay + 1])

    def _day_kinds(self, first_rows: Ints, n_rows: int) -> Ints:
        """Of so many rows from each series' own first."""
        if self.arrivals.season == 1:
            return np.zeros((len(first_rows), n_rows), int)
        rows = np.arange(first_rows.min(), first_rows.max() + n_rows)
        days = self.calendar.wall(self.start + rows)
        holidays = are_holidays(days, self.options.holidays, self.reports.locations)
        # What waited over a holiday without a vintage is spread as on ordinary days.
        judged = (rows >= 0) & (rows < self.arrivals.shape[1])
        holidays[:, judged] &= self.reporting.has_vintage[:, rows[judged]]
        kinds = with_holidays(days.weekday.to_numpy(), holidays)
        return np.take_along_axis(kinds, first_rows[:, None] - rows[0] + np.arange(n_rows), axis=1)


def _first_vintage(reports: Reports, report_rows: Ints, n_rows: int) -> Ints:
    of_all, recent = np.full((2, reports.n_places), n_rows)
    np.minimum.at(of_all, reports.place, report_rows)
    np.minimum.at(recent, reports.place, np.where(report_rows >= 0, report_rows, n_rows))
    return np.asarray(np.where(recent < n_rows, recent, of_all))


def _check_enough(arrivals: Arrivals, now: Any, max_delay: int | None, oldest_age: int) -> None:
    if len(pd.unique(arrivals.report_rows)) < _LEAST_VINTAGES or not arrivals.updates.any():
        raise TooFewReports(
            f"By {describe(pd.Timestamp(now))} there are too few recent report dates to learn the "
            f"delays from: it takes {_LEAST_VINTAGES}, each a row apart. Give more, or a later "
            "date."
        )
    if max_delay is not None and max_delay > oldest_age:
        raise TooFewReports(
            f"By {describe(pd.Timestamp(now))} no date is {max_delay} rows old, so what such a "
            f"delay adds is unknown. Set {phrase('max_delay', '--max-delay')} to {oldest_age} or "
            "less, or give earlier dates."
        )


# Reports are old past the delay that holds this share of an ordinary vintage's.
_ORDINARY = 0.9
# A batch's old reports come to this share of a vintage's others, and so many times its old
# ones. Those are the means of so many vintages' rows before it: days, or longer ones.
_OF_OTHERS, _TIMES_USUAL, _DAYS_COMPARED, _ROWS_COMPARED = 0.5, 5.0, 21, 6
_LEAST_CASES, _LEAST_DATES = 3 * BUSY, 3
# More than so many, or than this share of the vintages, are the source's habit.
_MOST_BATCHES, _MOST_SHARE = 3, 0.15


def _in_batches(arrivals: Arrivals, delays: Ints) -> Bools:
    """The reports of a vintage that adds to many old dates at once, as after an audit.

    ``delays`` leave out the wait for a vintage.
    """
    is_update = arrivals.updates & (arrivals.report_rows > arrivals.first_vintage[arrivals.series])
    sizes = np.abs(arrivals.cases) * is_update
    volume = arrivals.by_vintage(sizes)
    active = volume > 0
    # No vintage weighs more than its series' middle one.
    n_active = active.sum(axis=1, keepdims=True)
    middle = values_at(np.sort(volume), volume.shape[1] - 1 - n_active // 2)
    weights = sizes * arrivals.at_vintage(np.minimum(middle / np.maximum(volume, 1e-12), 1))
    is_old = (delays > delay_holding(_ORDINARY, delays, weights)) & (sizes > 0)
    old = arrivals.by_vintage(sizes * is_old)

    n_rows = _DAYS_COMPARED if arrivals.season > 1 else _ROWS_COMPARED
    n_before = trailing_sum(active, n_rows)
    usual_old = trailing_sum(old, n_rows) / np.maximum(n_before, 1)
    usual_others = trailing_sum(volume - old, n_rows) / np.maximum(n_before, 1)
    batches = (old >= _OF_OTHERS * usual_others) & (old >= _TIMES_USUAL * usual_old)
    batches &= (old >= _LEAST_CASES) & (arrivals.by_vintage(is_old) >= _LEAST_DATES)
    batches &= n_before > 1
    n_batches = batches.sum(axis=1, keepdims=True)
    batches &= n_batches <= np.minimum(_MOST_BATCHES, _MOST_SHARE * n_active)
    return np.asarray(is_old & arrivals.at_vintage(batches))


# A count is final at the delay that takes in this share of all updates.
_SHARE_OF_UPDATES = 0.999
# A delay that few cases have reached is taken to have been open to this share of all, and so many.
_EXPOSED_SHARE, _EXPOSED_CASES = 0.05, 3 * BUSY
# Past the data, each further third of the delays is taken to add at most this share of the last.
_SLOWEST_DECAY = 0.6
# Less than this share of a count is no finding.
_NOTABLE = 0.05


def _max_delay(arrivals: Arrivals, delays: Ints, oldest_age: int, most: int) -> tuple[int, float]:
    """At most ``most``, and the age of the oldest date; and the share that is to come beyond it."""
    longest = max(min(oldest_age, most), 1)
    sizes = np.abs(arrivals.cases) * arrivals.updates
    found = np.bincount(np.minimum(delays, longest), sizes, longest + 1)
    shares = found / _exposed(arrivals, longest)
    last = delay_holding(_SHARE_OF_UPDATES, np.arange(longest + 1), shares)
    last = min(max(last, 1), oldest_age)
    if oldest_age > most or longest < 2:
        return last, 0.0
    before = np.r_[0, shares.cumsum()]
    thirds = np.interp(np.linspace(0, longest + 1, 4), np.arange(longest + 2), before)
    _, middle, final = np.diff(thirds) / max(shares.sum(), 1e-12)
    decay = min(final / max(middle, 1e-12), _SLOWEST_DECAY)
    beyond = final * decay / (1 - decay) * _steadiness(arrivals, delays, longest)
    return (oldest_age, float(beyond)) if beyond >= _NOTABLE else (last, 0.0)


def _steadiness(arrivals: Arrivals, delays: Ints, longest: int) -> float:
    """What the last third of the delays adds at its middle vintage, over the mean, up to 1.

    One revision of every date is no sign that more will come.
    """
    n_delays = max(round((longest + 1) / 3), 1)
    is_long = delays > longest - n_delays
    added = arrivals.by_vintage(arrivals.cases * is_long * arrivals.updates).sum(axis=0)[-n_delays:]
    n_reports = arrivals.by_vintage(arrivals.updates).sum(axis=0)[-n_delays:]
    per_delay = np.sort((added / np.arange(1, n_delays + 1))[n_reports > 0])
    if not per_delay.size or per_delay.mean() <= 0:
        return 0.0
    return float(np.clip(per_delay[(len(per_delay) - 1) // 2] / per_delay.mean(), 0, 1))


def _exposed(arrivals: Arrivals, longest: int) -> Floats:
    """By delay, the cases of the dates that have reached it at a recent update."""
    n_rows = arrivals.shape[1]
    recent = arrivals.rows >= -longest
    by_row = np.bincount(arrivals.rows[recent] + longest, arrivals.cases[recent], n_rows + longest)
    before = np.r_[0, np.abs(by_row).cumsum()]
    delays, first_update = np.arange(longest + 1), max(arrivals.report_rows.min() + 1, 0)
    exposed = before[n_rows + longest - delays] - before[first_update + longest - delays]
    return np.asarray(np.maximum(exposed, max(_EXPOSED_SHARE * exposed.max(), _EXPOSED_CASES)))
