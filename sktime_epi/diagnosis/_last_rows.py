"""The open questions about each series' last rows: the findings, and the readings of each."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, last_true, trailing_sum, values_at
from ..engine._batch import STALE_DAYS
from ..engine.reports._interpretations import Interpretation, LastRows
from ._backlogs import Spikes, doubled_twice, halved_twice
from ._findings import Findings
from ._kinds import Looks, look_like_totals, looks, scatter
from ._missed_reports import probability_of_no_report
from ._schedules import next_gaps, schedule_starts
from ._unfinished import unfinished_rows

if TYPE_CHECKING:
    from ._diagnosis import Rows

_UP, _DOWN = 1, -1
# The log of a level that may have just changed is this uncertain after a week; and of an old one.
_NEW_LEVEL, _OLD_LEVEL = 0.5, 0.2
# A reading less likely than the first of these is not told, and than the second not allowed for.
_WORTH_TELLING, _LEAST_PROBABILITY = 0.15, 0.02
# That a missed report goes the way of the last one, that a schedule breaks, and that counts stay
# up after they have doubled twice.
_PROBABILITY_OF_HABIT, _PROBABILITY_OF_BREAK, _PROBABILITY_TO_STAY_UP = 0.65, 0.05, 0.15
# That a schedule breaks after an odd report, and that a jump lasts which the user says is real.
_PROBABILITY_OF_ANOTHER_BREAK, _PROBABILITY_IF_STATED = 0.25, 0.9
# Only the user knows what the values are, so this chance is a judgement.
_LIKELY = 0.8
_EVEN_PROBABILITY = 0.5
# A guess has at most this much of a tail, so that the median stays the forecaster's own.
_MOST_FOR_A_GUESS = 0.45
# An artefact within so many days is recent, and a missed report within twice as many a habit.
RECENT_DAYS = 14
_NEWS_ROWS = 3


class OpenQuestions:
    """As of some origins, with arrays of (series, origins) that look at nothing after those."""

    def __init__(
        self, rows: Rows, origins: Ints, *, cumulative: bool, clean: bool, learner: bool
    ) -> None:
        self._rows, self._counts, self._origins = rows, rows.counts, origins
        counts, self._series = rows.counts, np.arange(len(rows.reported))[:, None]
        self._anchors = anchors = counts.anchors[:, origins]
        self._parts, self._readings, self._learner = (
            list[Findings](),
            list[Interpretation](),
            learner,
        )
        self._level = counts.recent_mean(self._series, anchors)
        has_counts = values_at(counts.observed, anchors)
        stale = has_counts & (origins - anchors > counts.step.rows(STALE_DAYS))
        self._live = has_counts & ~stale & (clean and counts.nonnegative)
        is_open = rows.plain.kind is None and counts.nonnegative and not cumulative
        no = np.zeros(anchors.shape, bool)
        self._looks = looks(rows.plain, origins, rows.names) if is_open else Looks(no, no, no, no)

        next_gap, gap_after = self._schedule()
        owed, lost = self._silence(next_gap)
        self._spike()
        unfinished = self._unfinished(self._samples())
        if learner and counts.nonnegative and not clean:
            self._real_jumps(has_counts & ~stale)
        self._never_certain_zero()
        self._find("stale", stale & ~lost & ~owed, anchors + 1, origins, warns=True)
        self._find("gap", has_counts & ~stale & self._absent(), anchors + 1, origins)
        if counts.nonnegative:
            self._corrections()
            self._kind(cumulative, owed, lost)
        self.findings = Findings.joined(self._parts)
        self.last_rows = LastRows(
            origins, unfinished, next_gap, gap_after, owed, lost, tuple(self._readings)
        )

    def _schedule(self) -> tuple[Ints, Ints]:
        """A pattern of reports that has repeated is expected to hold, but may not."""
        rows, anchors = self._rows, self._anchors
        covers = np.maximum(rows.missed.covers, rows.summed)
        # After a silence that is believed, nothing is known of the schedule.
        waiting = (anchors == self._origins) | rows.missed.unreported[:, self._origins]
        gaps = next_gaps(rows.missed.covers, anchors, self._counts.step)
        next_gap, gap_after = np.where(waiting, gaps, 1)
        last_gap = values_at(covers, anchors)
        odd = (next_gap == 7) & (last_gap != 7)
        breaks = np.where(odd, _PROBABILITY_OF_ANOTHER_BREAK, _PROBABILITY_OF_BREAK)
        self._allow(_UP, (next_gap > 1) * breaks, self._level, _OLD_LEVEL)

        summed = values_at(rows.summed, anchors) > 0
        if (found := (next_gap > 1) | summed).any():
            start, changed = schedule_starts(self._counts, covers, anchors - last_gap * odd)
            facts = {
                "probability": 1 - breaks,
                "reported": values_at(rows.reported, anchors),
                "expected": values_at(self._counts.new, anchors),
                "warns": summed,
            }
            self._find("schedule_change", found & changed, start, anchors, **facts)
            self._find("schedule", found & ~changed, start, anchors, **facts)
        return next_gap, gap_after

    def _silence(self, next_gap: Ints) -> tuple[Bools, Bools]:
        """Zeros: no report, or no cases? Returns where their cases are owed, and where lost."""
        counts, missed, origins = self._counts, self._rows.missed, self._origins
        n_zeros, unreported = missed.silence[:, origins], missed.unreported[:, origins]
        overdue = np.maximum(n_zeros + 1 - next_gap, 0)
        probability = probability_of_no_report(overdue * (counts.step.days or 1)) * (overdue > 0)
        last_report = np.maximum(origins - n_zeros, 0)
        level = counts.recent_mean(self._series, counts.anchors[self._series, last_report])
        self._allow(_DOWN, (1 - probability) * (unreported & (overdue > 0)), 0 * level, 0)
        self._allow(_UP, probability * ~unreported, level, _NEW_LEVEL)

        # With no precedent, a missed day is likelier to be made up for, and a missed week is not.
        # Nor is a report that is over a week late.
        habit = missed.makes_up[:, origins]
        expects = (habit > 0) | ((habit == 0) & (counts.step.rows(7) > 1))
        expects &= overdue <= counts.step.rows(7)
        owed = unreported & expects & ~self._looks.level & (not counts.measured)
        if not counts.measured:
            other_way = probability * (1 - _PROBABILITY_OF_HABIT)
            self._allow(_DOWN, other_way * owed, level, _OLD_LEVEL, 0 * level)
            self._allow(_UP, other_way * (unreported & ~owed), level, _OLD_LEVEL, n_zeros * level)

        earlier = trailing_sum(missed.unreported, counts.step.rows(2 * RECENT_DAYS))
        self._find(
            "missed_report",
            probability >= _WORTH_TELLING,
            last_report + 1,
            origins,
            probability=probability,
            reported=0.0,
            expected=level * n_zeros,
            warns=values_at(earlier, last_report) == 0,
        )
        return owed, unreported & ~owed

    def _spike(self) -> None:
        """A high last row: a backlog, or a surge? And a steep run, which may go on."""
        counts, anchors, spikes = self._counts, self._anchors, self._rows.spikes
        probability = values_at(spikes.probability, anchors) * self._live
        expected, reported = (values_at(v, anchors) for v in (spikes.expected, self._rows.reported))
        as_read = counts.latest(self._series, anchors, 10)
        as_read[..., -1] = np.where(
            probability > 0, values_at(self._rows.read, anchors), as_read[..., -1]
        )
        cases = as_read / counts.unit(self._series, anchors)[..., None]
        doubled = self._live & doubled_twice(cases, counts.step)
        halved = self._live & halved_twice(cases, counts.step)
        self._allow(_DOWN, halved * _EVEN_PROBABILITY, as_read[..., -1] / 2, _NEW_LEVEL)
        real = np.where(probability > 0, 1 - probability, doubled * _PROBABILITY_TO_STAY_UP)
        self._allow(_UP, real, as_read[..., -1], _NEW_LEVEL)
        self._allow(_DOWN, probability, expected, _OLD_LEVEL)

        doubt, facts = probability >= _WORTH_TELLING, {"reported": reported, "expected": expected}
        self._find("backlog", doubt, anchors, anchors, probability=probability, warns=True, **facts)
        self._find("surge", (probability > 0) & ~doubt, anchors, anchors, probability=real, **facts)

    def _unfinished(self, sampled: Bools) -> Ints:
        """Low last rows: still being reported, or a real fall? Returns those to leave out."""
        counts, anchors = self._counts, self._anchors
        asked = self._live & (values_at(self._rows.missed.silence, anchors) == 0) & ~sampled
        asked |= self._live & values_at(self._rows.missed.closed, anchors)
        found = unfinished_rows(counts, anchors, asked)
        level = counts.recent_mean(self._series, anchors - found.n_rows)
        # A weekday's second zero is no news, but is as little to be fitted as its first.
        doubted = (found.n_rows > 0) & ~values_at(self._rows.missed.closed, anchors)
        self._allow(_DOWN, (1 - found.probability) * doubted, found.level, _NEW_LEVEL)
        # At even odds a learner weighs the row by itself, but a formula would follow it down.
        left_out = (
            found.probability > _EVEN_PROBABILITY
            if self._learner
            else found.probability >= _EVEN_PROBABILITY
        )
        self._allow(_UP, found.probability * (doubted & ~left_out), level, _OLD_LEVEL)
        facts = {
            "probability": found.probability,
            "reported": found.reported,
            "expected": found.expected,
        }
        self._find("unfinished", doubted, anchors + 1 - found.n_rows, anchors, warns=True, **facts)
        return np.asarray(found.n_rows * left_out)

    def _samples(self) -> Bools:
        """The latest move of sampled values: a trend, or scatter? Returns where they are such."""
        if not (self._counts.measured and self._counts.nonnegative):
            return np.zeros(self._anchors.shape, bool)
        level, spread = scatter(self._rows.plain, self._origins)
        sampled: Bools = np.isfinite(level + spread)
        for side in (_UP, _DOWN):
            self._allow(side, sampled * _EVEN_PROBABILITY, level, np.nan_to_num(spread))
        return sampled

    def _real_jumps(self, asked: Bools) -> None:
        """A last spike or drop that the user believes, and that a learner would take back."""
        counts, anchors = self._counts, self._anchors
        spikes = Spikes.find(self._rows.reported, counts.units, counts.step)
        spike = asked & (values_at(spikes.probability, anchors) > 0)
        drop = unfinished_rows(counts, anchors, asked)
        latest = counts.latest(self._series, anchors, 3)
        cases = latest / counts.unit(self._series, anchors)[..., None]
        halved = asked & halved_twice(cases, counts.step)
        low = np.where(halved, latest[..., -1], drop.level)
        jumps = (_UP, spike, latest[..., -1]), (_DOWN, halved | (drop.n_rows > 0), low)
        # An odd day or two can be real and yet not last, so days keep the learner's own median.
        stated = counts.step.rows(7) == 1
        for side, found, level in jumps:
            self._allow(side, found * _PROBABILITY_IF_STATED, level, _NEW_LEVEL, stated=stated)

    def _never_certain_zero(self) -> None:
        """Where there have been cases of late, there may be one more."""
        counts = self._counts
        if counts.nonnegative:
            days = max(2 * RECENT_DAYS, round(4 * (counts.step.days or 1)))
            mean = counts.recent_mean(self._series, self._anchors, days)
            level = np.minimum(mean, counts.unit(self._series, self._anchors))
            self._allow(_UP, (level > 0) * _LEAST_PROBABILITY, level, 0)

    def _corrections(self) -> None:
        """A negative count is certain, and is told while it is news."""
        counts, anchors = self._counts, self._anchors
        if not counts.corrections.any():
            return
        last = values_at(last_true(counts.corrections & counts.observed), anchors)
        recent = (last >= 0) & (anchors - last < _NEWS_ROWS)
        reported, expected = (values_at(v, last) for v in (self._rows.reported, counts.new))
        facts = {"reported": reported, "expected": expected}
        self._find("correction", recent, last, last, warns=True, **facts)

    def _kind(self, cumulative: bool, owed: Bools, lost: Bools) -> None:
        """Values that do not look like the new counts that they are read as."""
        plain, names, anchors = self._rows.plain, self._rows.names, self._anchors
        if cumulative or plain.measured:
            return
        calm, level, sampled, near_top = self._looks
        changed = owed | (values_at(self._rows.summed, anchors) > 0)
        warns = (calm & changed) | (level & lost) | sampled | near_top
        # A week of shorter rows is their sum or their mean.
        found = warns | (level & names.levels) | (calm & (plain.step.rows(7) > 1))
        # Smoothed counts are calm too, and rates rise through 1 and 100.
        probability = np.where(level | sampled, _LIKELY, _EVEN_PROBABILITY)
        start, totals = plain.first_count[:, None], look_like_totals(plain, self._origins, names)
        self._find("measurement", found, start, anchors, probability=probability, warns=warns)
        self._find(
            "running_total", totals & ~near_top, start, anchors, probability=_LIKELY, warns=True
        )

    def _absent(self) -> Bools:
        return ~self._rows.plain.observed[:, self._origins]

    def _find(self, name: str, found: Bools, start: Ints, end: Ints, **facts: Any) -> None:
        if found.any() or not self._parts:
            self._parts.append(Findings.where(name, found, self._origins, start, end, **facts))

    def _allow(
        self,
        side: int,
        probability: Floats,
        level: Floats,
        spread: Floats | float,
        owed: Floats | None = None,
        stated: bool = False,
    ) -> None:
        most = 1 if stated else _MOST_FOR_A_GUESS
        probability = np.minimum(probability, most) * (probability >= _LEAST_PROBABILITY)
        if probability.any():
            level, spread = np.nan_to_num(level), np.full(level.shape, spread, float)
            self._readings.append(
                Interpretation(side, probability, level, spread, owed, self._learner, stated)
            )
