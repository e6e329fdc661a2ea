"""The open questions about each series' last rows: their findings, and what else they could mean.

Each question is a function, which ``judge_last_rows`` calls. All arrays are (series, origins), and
look at nothing after their origin.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, last_true, trailing_sum, values_at
from ..engine._counts import STALE_DAYS
from ..engine._kinds import TOPS
from ..engine._last_rows import Interpretation, LastRows
from ._backlogs import Spikes, doubled_twice, halved_twice
from ._findings import Findings
from ._kinds import Looks, look_like_totals, looks, scatter
from ._missed_reports import days_of_silence, probability_of_no_report
from ._schedules import next_gaps, schedule_starts
from ._unfinished import unfinished_rows

if TYPE_CHECKING:
    from ._diagnosis import Rows

#: An artefact within so many days is recent, and a missed report within twice as many a habit.
RECENT_DAYS = 14
# A correction is told for so many rows.
_NEWS_ROWS = 3
_UP, _DOWN = 1, -1
# The log of a level that may have just changed is this uncertain after a week; and of an old one.
_NEW_LEVEL, _OLD_LEVEL = 0.5, 0.2
# A share has leapt if one row leaves less than this part of the room below its top.
_ROOM_LEFT = 0.2

# The rest are probabilities. What is below the first is not told; the second, not allowed for.
_WORTH_TELLING, _WORTH_ALLOWING = 0.15, 0.02
# A guess has at most this much of a tail, so that the median stays the forecaster's own.
_MOST_FOR_A_GUESS = 0.45
# That a schedule breaks, and that it does so after an odd report.
_BREAKS, _BREAKS_AGAIN = 0.05, 0.25
# That a missed report goes the way of the last one.
_KEEPS_HABIT = 0.65
# That counts stay up after doubling twice, and that a jump lasts which the user says is real.
_STAYS_UP, _LASTS_IF_STATED = 0.15, 0.9
# Only the user knows what the values are, so the first of these is a judgement.
_LIKELY, _EVEN = 0.8, 0.5


@dataclass(frozen=True)
class _Ends:
    """The ends of the series at some origins, and what has been found of them so far."""

    rows: Rows
    origins: Ints
    series: Ints
    last_obs: Ints
    learner: bool
    findings: list[Findings] = field(default_factory=list)
    interpretations: list[Interpretation] = field(default_factory=list)

    def last(self, values: Floats) -> Floats:
        """Values of (series, time) at the last observation."""
        return values_at(values, self.last_obs)

    def find(self, name: str, found: Bools, start: Ints, end: Ints, **facts: Any) -> None:
        """Add a finding, with the facts that ``Findings.where`` takes."""
        if found.any() or not self.findings:
            self.findings.append(Findings.where(name, found, self.origins, start, end, **facts))

    def allow(
        self,
        side: int,
        probability: Floats,
        level: Floats,
        spread: Floats | float,
        *,
        owed: Floats | None = None,
        stated: bool = False,
    ) -> None:
        """Add an ``Interpretation`` for the intervals to allow for."""
        applies = probability >= _WORTH_ALLOWING
        if not applies.any():
            return
        if not stated:
            probability = np.minimum(probability, _MOST_FOR_A_GUESS)
        level, spread = np.nan_to_num(level), np.full(level.shape, spread, float)
        self.interpretations.append(
            Interpretation(side, probability * applies, level, spread, owed, self.learner, stated)
        )


def judge_last_rows(
    rows: Rows, origins: Ints, *, cumulative: bool, clean: bool, learner: bool
) -> tuple[LastRows, Findings]:
    """What follows for a forecast from each origin, and the findings behind it."""
    counts = rows.counts
    last_obs = counts.last_obs[:, origins]
    ends = _Ends(rows, origins, np.arange(len(last_obs))[:, None], last_obs, learner)
    has_counts = ends.last(counts.observed)
    stale = has_counts & (origins - last_obs > counts.step.rows(STALE_DAYS))
    live = has_counts & ~stale
    may_doubt = live & (clean and counts.nonnegative)
    look = Looks(*np.zeros((4, *last_obs.shape), bool))
    if counts.kind is None and counts.nonnegative and not cumulative:
        look = looks(rows.plain, origins, rows.names)

    next_gap, gap_after = _schedule(ends)
    owed, lost = _silence(ends, next_gap, look.level)
    _spike(ends, may_doubt)
    _near_the_top(ends, may_doubt)
    sampled = _samples(ends)
    unfinished = _unfinished(ends, may_doubt, sampled)
    ends.find("stale", stale & ~lost & ~owed, last_obs + 1, origins, warns=True)
    ends.find("gap", live & ~rows.plain.observed[:, origins], last_obs + 1, origins)
    if counts.nonnegative:
        if learner and not clean:
            _real_jumps(ends, live)
        _never_certain_zero(ends)
        _correction(ends)
        if not (cumulative or counts.measured):
            _kind(ends, look, owed, lost)
    interpretations = tuple(ends.interpretations)
    last_rows = LastRows(origins, unfinished, next_gap, gap_after, owed, lost, interpretations)
    return last_rows, Findings.joined(ends.findings)


def _schedule(ends: _Ends) -> tuple[Ints, Ints]:
    """A pattern of reports that has repeated is expected to hold, but may not. Returns its gaps."""
    rows, counts, last_obs = ends.rows, ends.rows.counts, ends.last_obs
    # After a silence that is believed, nothing is known of the schedule.
    waiting = (last_obs == ends.origins) | rows.missed.unreported[:, ends.origins]
    gaps = next_gaps(rows.missed.covers, last_obs, counts.step)
    next_gap, gap_after = np.where(waiting, gaps, 1)
    scheduled, summed = next_gap > 1, ends.last(rows.summed) > 0
    if not (found := scheduled | summed).any():
        return next_gap, gap_after

    covers = np.maximum(rows.missed.covers, rows.summed)
    last_gap = ends.last(covers)
    odd = (next_gap == 7) & (last_gap != 7)
    breaks = np.where(odd, _BREAKS_AGAIN, _BREAKS)
    ends.allow(_UP, scheduled * breaks, counts.recent_mean(ends.series, last_obs), _OLD_LEVEL)

    series, last_regular = np.flatnonzero(found.any(axis=1)), last_obs - last_gap * odd
    start, changed = np.zeros(found.shape, int), np.zeros(found.shape, bool)
    start[series], changed[series] = schedule_starts(counts, series, covers, last_regular)
    facts = {
        "probability": 1 - breaks,
        "reported": ends.last(rows.reported),
        "expected": ends.last(counts.new),
        "warns": summed,
    }
    ends.find("schedule_change", found & changed, start, last_obs, **facts)
    ends.find("schedule", found & ~changed, start, last_obs, **facts)
    return next_gap, gap_after


def _silence(ends: _Ends, next_gap: Ints, like_levels: Bools) -> tuple[Bools, Bools]:
    """Zeros: no report, or no cases? Returns where their cases are owed, and where lost."""
    counts, missed, origins = ends.rows.counts, ends.rows.missed, ends.origins
    n_zeros, unreported = missed.silence[:, origins], missed.unreported[:, origins]
    overdue = np.maximum(n_zeros + 1 - next_gap, 0)
    probability = probability_of_no_report(overdue * days_of_silence(counts.step)) * (overdue > 0)
    last_report = np.maximum(origins - n_zeros, 0)
    level = counts.recent_mean(ends.series, values_at(counts.last_obs, last_report))
    none = np.zeros(level.shape)
    ends.allow(_DOWN, (1 - probability) * (unreported & (overdue > 0)), none, 0)
    ends.allow(_UP, probability * ~unreported, level, _NEW_LEVEL)

    # A report that is over a week late is not made up for.
    owed = unreported & missed.makes_up[:, origins] & (overdue <= counts.step.rows(7))
    owed &= ~like_levels
    lost = unreported & ~owed
    if not counts.measured:
        other_way = probability * (1 - _KEEPS_HABIT)
        ends.allow(_DOWN, other_way * owed, level, _OLD_LEVEL, owed=none)
        ends.allow(_UP, other_way * lost, level, _OLD_LEVEL, owed=n_zeros * level)

    n_missed_before = trailing_sum(missed.unreported, counts.step.rows(2 * RECENT_DAYS))
    ends.find(
        "missed_report",
        probability >= _WORTH_TELLING,
        last_report + 1,
        origins,
        probability=probability,
        reported=0.0,
        expected=level * n_zeros,
        warns=values_at(n_missed_before, last_report) == 0,
    )
    return owed, lost


def _spike(ends: _Ends, asked: Bools) -> None:
    """A high last row: a backlog, or a surge? And a steep run, which may go on."""
    rows, counts, last_obs = ends.rows, ends.rows.counts, ends.last_obs
    backlog, expected = ends.last(rows.spikes.probability) * asked, ends.last(rows.spikes.expected)
    is_spike = backlog > 0
    latest = counts.latest(ends.series, last_obs, 10)
    latest[..., -1] = last = np.where(is_spike, ends.last(rows.read), latest[..., -1])
    cases = latest / counts.case_size(ends.series, last_obs)[..., None]
    doubled = asked & doubled_twice(cases, counts.step)
    halved = asked & halved_twice(cases, counts.step)
    real = np.where(is_spike, 1 - backlog, doubled * _STAYS_UP)
    ends.allow(_DOWN, halved * _EVEN, last / 2, _NEW_LEVEL)
    ends.allow(_UP, real, last, _NEW_LEVEL)
    ends.allow(_DOWN, backlog, expected, _OLD_LEVEL)

    doubted = backlog >= _WORTH_TELLING
    facts = {"reported": ends.last(rows.reported), "expected": expected}
    ends.find("backlog", doubted, last_obs, last_obs, probability=backlog, warns=True, **facts)
    ends.find("surge", is_spike & ~doubted, last_obs, last_obs, probability=real, **facts)


def _near_the_top(ends: _Ends, asked: Bools) -> None:
    """A share that has leapt to its top, or nearly: for good, or by the chance of a few tests?"""
    counts = ends.rows.counts
    if (top := TOPS.get(counts.kind)) is None:
        return
    before, last = np.moveaxis(counts.latest(ends.series, ends.last_obs, 2), -1, 0)
    leapt = asked & (top - last < _ROOM_LEFT * (top - before))
    ends.allow(_DOWN, leapt * _EVEN, before, _OLD_LEVEL * np.nan_to_num(1 - before / top))


def _samples(ends: _Ends) -> Bools:
    """The latest move of sampled values: a trend, or scatter? Returns where they are such."""
    plain = ends.rows.plain
    if not (plain.measured and plain.nonnegative):
        return np.zeros(ends.last_obs.shape, bool)
    level, spread = scatter(plain, ends.origins)
    sampled: Bools = np.isfinite(level + spread)
    for side in (_UP, _DOWN):
        ends.allow(side, sampled * _EVEN, level, np.nan_to_num(spread))
    return sampled


def _unfinished(ends: _Ends, asked: Bools, sampled: Bools) -> Ints:
    """Low last rows: still being reported, or a real fall? Returns those to leave out."""
    counts, missed, last_obs = ends.rows.counts, ends.rows.missed, ends.last_obs
    closed, ordinary = ends.last(missed.closed), (ends.last(missed.silence) == 0) & ~sampled
    found = unfinished_rows(counts, last_obs, asked & (ordinary | closed))
    # A weekday's second zero is no news, but is as little to be fitted as its first.
    doubted = (found.n_rows > 0) & ~closed
    # At even odds a learner weighs the row by itself, but a formula would follow it down.
    left_out = found.probability > _EVEN if ends.learner else found.probability >= _EVEN
    level_before = counts.recent_mean(ends.series, last_obs - found.n_rows)
    ends.allow(_DOWN, (1 - found.probability) * doubted, found.level, _NEW_LEVEL)
    ends.allow(_UP, found.probability * (doubted & ~left_out), level_before, _OLD_LEVEL)
    ends.find(
        "unfinished",
        doubted,
        last_obs + 1 - found.n_rows,
        last_obs,
        probability=found.probability,
        reported=found.reported,
        expected=found.expected,
        warns=True,
    )
    return np.asarray(found.n_rows * left_out)


def _real_jumps(ends: _Ends, asked: Bools) -> None:
    """A last spike or drop that the user believes, and that a learner would take back."""
    counts, last_obs = ends.rows.counts, ends.last_obs
    spikes = Spikes.find(ends.rows.reported, counts.case_sizes, counts.step)
    rose = asked & (ends.last(spikes.probability) > 0)
    drop = unfinished_rows(counts, last_obs, asked)
    latest = counts.latest(ends.series, last_obs, 3)
    cases = latest / counts.case_size(ends.series, last_obs)[..., None]
    halved = asked & halved_twice(cases, counts.step)
    fell, low = halved | (drop.n_rows > 0), np.where(halved, latest[..., -1], drop.level)
    # An odd day or two can be real and yet not last, so days keep the learner's own median.
    stated = counts.step.rows(7) == 1
    ends.allow(_UP, rose * _LASTS_IF_STATED, latest[..., -1], _NEW_LEVEL, stated=stated)
    ends.allow(_DOWN, fell * _LASTS_IF_STATED, low, _NEW_LEVEL, stated=stated)


def _never_certain_zero(ends: _Ends) -> None:
    """Where there have been cases of late, there may be one more."""
    counts = ends.rows.counts
    days = max(2 * RECENT_DAYS, round(4 * (counts.step.days or 1)))
    mean = counts.recent_mean(ends.series, ends.last_obs, days)
    level = np.minimum(mean, counts.case_size(ends.series, ends.last_obs))
    ends.allow(_UP, (level > 0) * _WORTH_ALLOWING, level, 0)


def _correction(ends: _Ends) -> None:
    """A negative count is certain, and is told while it is news."""
    counts = ends.rows.counts
    if not counts.corrections.any():
        return
    last = ends.last(last_true(counts.corrections & counts.observed))
    recent = (last >= 0) & (ends.last_obs - last < _NEWS_ROWS)
    reported, expected = values_at(ends.rows.reported, last), values_at(counts.new, last)
    ends.find("correction", recent, last, last, reported=reported, expected=expected, warns=True)


def _kind(ends: _Ends, look: Looks, owed: Bools, lost: Bools) -> None:
    """Values that do not look like the new counts that they are read as."""
    plain, names = ends.rows.plain, ends.rows.names
    changed = owed | (ends.last(ends.rows.summed) > 0)
    warns = (look.calm & changed) | (look.level & lost) | look.sampled | look.near_top
    # A week of shorter rows is their sum or their mean.
    found = warns | (look.level & names.levels) | (look.calm & (plain.step.rows(7) > 1))
    # Smoothed counts are calm too, and rates rise through 1 and 100.
    probability = np.where(look.level | look.sampled, _LIKELY, _EVEN)
    start = plain.first_count[:, None]
    ends.find("measurement", found, start, ends.last_obs, probability=probability, warns=warns)
    totals = look_like_totals(plain, ends.origins, names) & ~look.near_top
    ends.find("running_total", totals, start, ends.last_obs, probability=_LIKELY, warns=True)
