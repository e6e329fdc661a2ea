"""From values to the counts that methods read, and to findings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, next_true
from ..engine._counts import Counts, bridged, new_counts, running_totals
from ._backlogs import Spikes, usual_counts
from ._findings import Findings
from ._kinds import Names, looks
from ._last_rows import judge_last_rows
from ._missed_reports import MissedReports
from ._schedules import covered_rows, long_gap, on_schedule, spread, sums_of_absent_rows
from ._weekdays import silent_weekdays

#: More than this share of negative counts are no corrections, unless they are only a few.
MOST_NEGATIVE, _FEW_NEGATIVE = 0.2, 3
# For so many days an artefact could throw the forecast of a paper's method.
_BACKLOG_MATTERS, _MISS_MATTERS = 28, 2


@dataclass(frozen=True)
class Diagnosis:
    """``latest`` has what bears on a forecast from each origin, and looks at nothing after it."""

    rows: Rows
    origins: Ints
    counts: Counts
    latest: Findings

    @classmethod
    def of(
        cls,
        values: Floats,
        plain: Counts,
        names: Names,
        origins: Ints | None = None,
        *,
        cumulative: bool,
        clean: bool,
        learner: bool = False,
    ) -> Diagnosis:
        """``plain`` has been prepared from ``values``.

        By default it is as of the last position, which may change how the rows before it are read.
        With rising ``origins`` none does, and ``rereads`` says which would have.

        A ``learner`` doubts a last jump by itself. So it sees a row that is as likely unfinished as
        not, and unless ``clean`` it gets an interpretation that holds it to the rows.
        """
        rows = _judge_rows(
            values, plain, names, cumulative=cumulative, clean=clean, hindsight=origins is None
        )
        origins = np.array([values.shape[1] - 1]) if origins is None else origins
        last_rows, latest = judge_last_rows(
            rows, origins, cumulative=cumulative, clean=clean, learner=learner
        )
        return cls(rows, origins, replace(rows.counts, last_rows=last_rows), latest)

    @property
    def rereads(self) -> Bools:
        """Per origin, whether a diagnosis as of that one alone would read some rows otherwise."""
        return np.asarray(self.rows.rereads[:, self.origins].any(axis=0))

    @property
    def n_negative(self) -> Ints:
        """By series and origin; a fall across a gap is one, however many rows share it."""
        return self._so_far(self.counts.corrections)

    @property
    def too_negative(self) -> Bools:
        """By series and origin, whether too many counts are negative to be corrections."""
        n_negative, n_counts = self.n_negative, self._so_far(self.counts.observed)
        return (n_negative > MOST_NEGATIVE * n_counts) & (n_negative >= _FEW_NEGATIVE)

    def all_findings(self) -> Findings:
        """Those of every row as of the last position, by series and date."""
        latest = self.latest.take(self.latest.name != "correction")
        found = Findings.joined([_settled_findings(self.rows), latest])
        return found.take(np.lexsort((found.start, found.end, found.series)))

    def _so_far(self, rows: Bools) -> Ints:
        return np.cumsum(rows & self.counts.observed, axis=1, dtype=np.int32)[:, self.origins]


@dataclass(frozen=True)
class Rows:
    """What every row is, for all origins at once, as arrays of series by time.

    Attributes
    ----------
    plain, counts : the counts as reported, and as the methods are to read them.
    reported, read : each row's count as given, and with reports spread over their rows.
    summed : at a count that holds absent rows, the rows since the one before; else 0.
    rereads : the origins at which hindsight would change how earlier rows are read.
    """

    plain: Counts
    counts: Counts
    reported: Floats
    read: Floats
    missed: MissedReports
    summed: Ints
    spikes: Spikes
    rereads: Bools
    names: Names


def _judge_rows(
    values: Floats, plain: Counts, names: Names, *, cumulative: bool, clean: bool, hindsight: bool
) -> Rows:
    """Unless ``clean``, no row is doubted."""
    reported = np.ascontiguousarray(new_counts(values, cumulative))
    counts, read, summed = plain, reported, np.zeros(reported.shape, np.int32)
    rereads = np.zeros(reported.shape, bool)
    if plain.measured:
        # Leading zeros have the unit of the first value after them.
        positive = np.logical_or.accumulate(reported > 0, axis=1)
        begun = np.logical_or.accumulate(plain.observed, axis=1)
        rereads = begun & ~positive & positive[:, -1:]
    if clean and plain.nonnegative:
        missed = MissedReports.find(reported, plain.case_sizes, plain.step, hindsight=hindsight)
        if plain.measured:
            missed = _never_made_up(missed, reported)
        read = missed.evened
        if not (cumulative or plain.measured) and (plain.step.days or 1) <= 7:
            read, summed, rereads = _sums_spread(plain, names, reported, read, hindsight)
        rereads |= missed.rereads
        observed = plain.observed & ~missed.unreported
        covers = np.maximum(missed.covers, summed)
        # A count that holds many rows is believed, as the next one will be.
        reports = np.where(observed & (covers < long_gap(plain.step)), read, np.nan)
        spikes = Spikes.find(reports, plain.case_sizes, plain.step)
        counts = _as_read(plain, read, observed, covers, spikes)
        if not cumulative:
            # A row that a later count covers adds nothing of its own.
            unread = np.isnan(read)
            given = np.where(unread, np.nan, values) if plain.measured else values
            stand_ins = np.where(unread, counts.new, 0.0)
            counts = replace(counts, total=running_totals(plain.start_total, given, stand_ins))
    else:
        missed, spikes = MissedReports.none(reported), Spikes.none(reported)
    if plain.nonnegative and plain.step.season == 7:
        counts = _for_the_papers(counts, reported, missed, spikes)
    return Rows(plain, counts, reported, read, missed, summed, spikes, rereads, names)


def _settled_findings(rows: Rows) -> Findings:
    """What is certain, or has been settled by later rows, as of the last position."""
    counts, missed, given = rows.counts, rows.missed, rows.plain.observed
    position = np.arange(counts.new.shape[1])
    before_last = position < counts.last_obs[:, -1:]
    absent = ~given & (position > counts.first_count[:, None]) & before_last
    # The zeros of a schedule are one finding, and not one each.
    alone = ~covered_rows(missed.covers * on_schedule(missed.covers)) & ~missed.real_stop
    usual = np.where(missed.closed, 0.0, usual_counts(counts.new, counts.step))
    found = Findings.joined(
        [
            Findings.runs("correction", counts.corrections, rows.reported, counts.new),
            Findings.runs("backlog", rows.spikes.backlog, rows.reported, counts.new),
            Findings.runs(
                "missed_report", missed.unreported & alone & before_last, rows.reported, usual
            ),
            Findings.runs("gap", absent & ~covered_rows(rows.summed), rows.reported, counts.new),
        ]
    )
    # Where values are samples, the usual wait between two is no gap.
    usual_wait = absent.sum(axis=1) / np.maximum(given.sum(axis=1), 1)
    is_long = found.end - found.start + 1 > 2 * usual_wait[found.series]
    return found.take(is_long | (found.name != "gap"))


def _never_made_up(missed: MissedReports, reported: Floats) -> MissedReports:
    """A measurement that was not reported is missing, and no later one holds it."""
    unreported, nothing = missed.unreported | missed.closed, MissedReports.none(reported)
    evened = np.where(unreported & ~missed.real_stop, np.nan, reported)
    return replace(nothing, evened=evened, silence=missed.silence, unreported=unreported)


def _sums_spread(
    plain: Counts, names: Names, reported: Floats, read: Floats, hindsight: bool
) -> tuple[Floats, Ints, Bools]:
    """``read``, ``summed`` and ``rereads``, with counts that hold absent rows spread over those."""
    summed, rereads = np.zeros(read.shape, np.int32), np.zeros(read.shape, bool)
    begun = np.arange(read.shape[1]) > plain.first_count[:, None]
    series = np.flatnonzero((begun & ~plain.observed).any(axis=1))
    if not series.size:
        return read, summed, rereads
    gaps, always = sums_of_absent_rows(
        reported[series] / plain.case_sizes[series], plain.step, hindsight
    )
    if hindsight and plain.kind is None:
        look = looks(plain, np.array([read.shape[1] - 1]), names)
        gaps *= ~(always[:, -1:] & (look.level | look.sampled)[series])
    read = read.copy()
    read[series] = spread(read[series], gaps, np.ones(gaps.shape, bool))
    summed[series], rereads[series] = gaps, always
    if hindsight:
        # Nothing says how long a period the first of such counts covers.
        series = series[always[:, -1] & gaps.any(axis=1)]
        second = next_true(summed[series] > 0)[:, 0]
        read[series, plain.first_count[series]] /= summed[series, second]
    return read, summed, rereads


def _as_read(plain: Counts, read: Floats, observed: Bools, covers: Ints, spikes: Spikes) -> Counts:
    """With stand-ins for backlogs, corrections and gaps."""
    is_spike, left_out = spikes.probability > 0, spikes.left_out(observed)
    filled = plain.corrections | np.isnan(read) | left_out
    if not is_spike.any():
        new = bridged(read, plain.corrections)
        return replace(plain, new=new, observed=observed, filled=filled)
    likelier = spikes.probability > 0.5
    sound = read.copy()
    series = np.flatnonzero((likelier & (covers > 0)).any(axis=1))
    in_backlog = covered_rows(covers[series] * likelier[series])
    sound[series] = np.where(in_backlog, np.nan, read[series])
    # No gap is bridged from a spike, since it is not yet known what that is.
    sound[is_spike] = spikes.expected[is_spike]
    new = np.where(is_spike & ~left_out, read, bridged(sound, plain.corrections))
    first_read = np.full(read.shape, np.nan)
    first_read[is_spike], first_read[likelier] = read[is_spike], spikes.expected[likelier]
    return replace(plain, new=new, observed=observed, filled=filled, first_read=first_read)


def _for_the_papers(
    counts: Counts, reported: Floats, missed: MissedReports, spikes: Spikes
) -> Counts:
    """Daily counts with their silent weekdays, and their one-off artefacts as reported."""
    never, once_missed = np.int32(reported.shape[1]), missed.one_off > 0
    settles = np.where(once_missed, missed.one_off + _MISS_MATTERS, never)
    settles[spikes.backlog] = np.nonzero(spikes.backlog)[1] + _BACKLOG_MATTERS
    if (one_off := settles < never).any():
        counts = replace(counts, as_reported=np.where(one_off, reported, 0.0), settles=settles)
    first_read = np.where(once_missed & (reported == 0), 0.0, counts.new)
    if counts.first_read is not None:
        np.copyto(first_read, counts.first_read, where=~np.isnan(counts.first_read))
    silent = silent_weekdays(first_read / counts.case_sizes)
    return replace(counts, silent_weekdays=silent) if silent.any() else counts
