"""What format 2 held in another form than format 3: its counts, and its network's output."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..diagnosis._schedules import regular
from ..diagnosis._weekdays import silent_weekdays
from ..engine._arrays import Bools, Floats, Ints, values_at
from ..engine._counts import Counts
from ..engine._last_rows import Interpretation, LastRows
from ..methods.network._forecast import NetworkForecast, log_of_sum
from ..methods.network._guides import COURSES, Guides, sum_until
from ..methods.network._table import (
    CENTRES,
    MEDIAN,
    N_OUTPUTS,
    Table,
    from_gaps,
    nearness,
    span_terms,
    to_gaps,
)

# One report that covered so many rows was taken as the start of a schedule.
_LONG_GAP = 6
_PROBABILITY_OF_REAL_DROP, _DROP_SPREAD = 0.25, 0.4
# The network saw so many days ahead, and had a term for a span centred on each of these.
_HORIZON = 56
_OLD_CENTRES = np.array([0.5, 3.5, 7, 10.5, 17.5, 24.5, 31.5, 38.5, 45.5, 52.5])
# After that, the last growth shrank by this factor each week, and a seasonal series returned to
# its usual course, most of the way in so many days.
_DAMPING, _RETURN_DAYS = 0.75, 35


def with_judgements(counts: Counts, fields: dict[str, Any]) -> Counts:
    """Formats 1 and 2 judged rows each time that they forecast. Work out what they would say."""
    n_series, length = counts.new.shape
    if fields.get("gaps") is not None:
        rows = (fields[name] for name in ("unreported", "gaps", "owed"))
        counts = replace(counts, last_rows=_last_rows(counts.last_obs, *rows))
    if counts.step.season != 7 or not counts.nonnegative:
        return counts
    seen = counts.latest_as_in_papers(np.arange(n_series), np.full(n_series, length - 1), length)
    return replace(counts, silent_weekdays=silent_weekdays(seen / counts.case_sizes))


def with_drops(counts: Counts, drops: Floats) -> Counts:
    """Auto left out low last rows, and kept their share of what it expected in ``drops``."""
    series, shape = np.arange(len(drops)), (len(drops), 1)
    level = drops * np.nan_to_num(counts.recent_mean(series, counts.last_obs[:, -1]))
    probability = _PROBABILITY_OF_REAL_DROP * (drops < 1)
    real = Interpretation(-1, probability[:, None], level[:, None], np.full(shape, _DROP_SPREAD))
    none, one, never = np.zeros(shape, int), np.ones(shape, int), np.zeros(shape, bool)
    last = np.array([counts.new.shape[1] - 1])
    last_rows = counts.last_rows or LastRows(last, none, one, one, never, never)
    return replace(counts, last_rows=replace(last_rows, interpretations=(real,)))


def _last_rows(last_obs: Ints, unreported: Bools, gaps: Ints, owed: Bools) -> LastRows:
    origin, last_obs, owed = gaps.shape[1] - 1, last_obs[:, -1:], owed[:, -1:]
    last = values_at(gaps, last_obs)
    before = values_at(gaps, last_obs - last)
    third = values_at(gaps, last_obs - last - before)
    holds = owed | (last_obs == origin)
    steady = holds & regular(last, before) & ((last + before >= 7) | (third > 0))
    begun = holds & (last >= _LONG_GAP)
    next_gap = np.select([steady, begun], [before, last], 1)
    gap_after, lost = np.where(steady | begun, last, 1), unreported[:, -1:] & ~owed
    return LastRows(np.array([origin]), 0 * last, next_gap, gap_after, owed, lost)


@dataclass(frozen=True)
class EightWeeks:
    """The network's output, a row per series. Time is in its days, of which a period has seven.

    Attributes
    ----------
    level : the cases of the last period, net of any yearly cycle.
    factors : the weekday's or month's factor on each of the next rows, which then repeat.
    course, seasonality : the usual log change to each of the next 52 weeks, and the trust in it.
    """

    counts: Counts
    settings: Any
    last_obs: Ints
    tables: Floats
    level: Floats
    factors: Floats
    course: Floats
    seasonality: Floats

    def as_todays(self) -> NetworkForecast:
        """Today's table for a year ahead that comes nearest to it, by least squares."""
        n_series, by_weekday = len(self.level), self.counts.step.season == 7
        has_months = not by_weekday and (self.factors != 1).any()
        cycle = self.factors if has_months else np.exp(self.course)
        guides = Guides(
            level=self.level,
            factors=self.factors if by_weekday else np.ones((n_series, 7)),
            changes=np.zeros((n_series, 3)),
            courses=np.roll(cycle, 1, axis=1)[:, None].repeat(2, axis=1),
        )
        outputs = np.zeros((n_series, N_OUTPUTS))
        table = Table.of(outputs)
        # The cycle is too uneven for the table's few terms, so a guide carries it.
        trust = self.seasonality[:, None] * _returned(CENTRES).clip(0)
        table.trust[..., COURSES.start] = 1 if has_months else trust

        after, through = self._spans_to_match()
        spans = np.broadcast_arrays(after, through, outputs[:, :1])[:2]
        terms, changes = span_terms(after, through), self._log_changes(after, through)
        if has_months:
            changes += guides.log_changes(*spans)[..., COURSES.start, None]
        guided = table.log_changes(terms, guides.log_changes(*spans))[..., MEDIAN, None]
        # What the network itself saw matters most, and single rows more than their sums.
        is_row = through - after == (through - after).min()
        weights = (np.where(through <= _HORIZON, 3.0, 1.0) * np.where(is_row, 2.0, 1.0))[:, None]
        nearest = np.linalg.pinv(weights * terms)
        table.quantiles[:] = nearest @ (weights * to_gaps(changes - guided))
        return NetworkForecast(self.counts, self.settings, self.last_obs, outputs, guides)

    def _spans_to_match(self) -> tuple[Floats, Floats]:
        """Each row, each period and each total."""
        row = max(7 / self.counts.step.rows(7), 1)
        rows, periods = np.arange(row, 365, row), np.arange(7.0, 365, 7)
        return np.r_[rows - row, periods - 7, 0 * rows], np.r_[rows, periods, rows]

    def _log_changes(self, after: Floats, through: Floats) -> Floats:
        """Quantiles of log(1 + count), less the same for no change: (series, spans, levels)."""
        near_ends, far_ends = (
            [end_of(ends, _HORIZON) for ends in (after, through)]
            for end_of in (np.minimum, np.maximum)
        )
        near, far = self._within(*near_ends), self._beyond(*far_ends)
        near_level, far_level, level = (
            np.log1p(self.level[:, None, None] * (end - start)[:, None] / 7)
            for start, end in (near_ends, far_ends, (after, through))
        )
        both = log_of_sum(near_level + near, far_level + far) - level
        return np.select(
            [through[:, None] <= _HORIZON, after[:, None] >= _HORIZON], [near, far], both
        )

    def _within(self, after: Floats, through: Floats) -> Floats:
        near = nearness((after + through) / 2, _OLD_CENTRES)
        length = np.clip(through - after, 1, _HORIZON)[:, None]
        shorter = np.maximum(np.sqrt(7 / length) - 1, 0) / (np.sqrt(7) - 1)
        longer = np.maximum(length / 7 - 1, 0) / 3
        return np.asarray(from_gaps(np.hstack([near, near * shorter, near * longer]) @ self.tables))

    def _beyond(self, after: Floats, through: Floats) -> Floats:
        """The last week that it saw fades into any yearly course, and spreads as a random walk."""
        ends, last_centre = np.array([_HORIZON - 7.0, _HORIZON]), _OLD_CENTRES[-1]
        before, last = np.split(self._within(ends - 7, ends), 2, axis=1)
        median, growth = last[..., MEDIAN, None], (last - before)[..., MEDIAN, None]
        centre = ((after + through) / 2)[:, None]
        carried = _DAMPING * (1 - _DAMPING ** ((centre - last_centre) / 7)) / (1 - _DAMPING)
        fading = median + growth * carried
        weeks = np.broadcast_arrays(after / 7, np.maximum(through, after + 1) / 7, median[..., 0])[
            :2
        ]
        start, end = (sum_until(np.exp(self.course), edge) for edge in weeks)
        usual = np.log((end - start) / (weeks[1] - weeks[0]))[..., None]
        spread = (last - median) * np.sqrt(centre / last_centre)
        pull = _returned(centre) * self.seasonality[:, None, None]
        return np.asarray(fading + pull * (usual - fading) + spread)


def _returned(days: Floats) -> Floats:
    return np.asarray(-np.expm1((_OLD_CENTRES[-1] - days) / _RETURN_DAYS))
