"""The output of the network that saw eight weeks ahead. Only those saved in format 2 hold one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Floats, Ints
from ...engine._streams import RandomStreams
from ._guides import sum_until
from ._spans import TableForecast, log_of_sum
from ._table import MEDIAN, from_gaps, nearness

_HORIZON_DAYS = 56
_CENTRES = np.array([0.5, 3.5, 7, 10.5, 17.5, 24.5, 31.5, 38.5, 45.5, 52.5])
# Past the trained weeks, the last week's growth shrinks by this factor each week.
_DAMPING = 0.75
# And a seasonal series returns to its usual course, most of the way in so many days.
_RETURN_DAYS = 35
# Of the first step's variance, this share is the noise of a report, which does not last.
_PASSING_SHARE = 0.6


@dataclass(frozen=True)
class EightWeekForecast(TableForecast):
    """Later weeks are an extension by rule.

    Attributes
    ----------
    level : the cases of the last block, net of any yearly cycle.
    factors : the weekday's or month's factor on each of the next rows, which then repeat.
    course, seasonality : the usual log change to each of the next 52 weeks, and the trust in it.
    """

    tables: Floats
    level: Floats
    factors: Floats
    course: Floats
    seasonality: Floats

    def take(self, tasks: slice) -> EightWeekForecast:
        return self._with_rows(tasks, ["tables", "level", "factors", "course", "seasonality"])

    def _scores(self, streams: RandomStreams, n_steps: int, n_paths: int) -> Floats:
        """Steps hang together as a random walk in growth does, under the noise of each report."""
        ahead = np.arange(1, n_steps + 1)
        shocks = streams.normal(n_steps, n_paths) / np.sqrt(ahead)[:, None]
        walk = shocks.cumsum(axis=1) / np.sqrt(np.cumsum(1 / ahead))[:, None]
        each_step = np.broadcast_to(ahead, (len(self.anchors), n_steps))
        logs = self._logs(slice(None), each_step - 1, each_step)
        width = np.maximum(logs[..., MEDIAN + 2] - logs[..., MEDIAN - 2], 1e-9)
        narrowest = width[:, :7].min(axis=1, keepdims=True)
        passing = _PASSING_SHARE * np.minimum(narrowest / width, 1)[..., None] ** 2
        noise = streams.fork(0).normal(n_steps, n_paths)
        return np.asarray(np.sqrt(1 - passing) * walk + np.sqrt(passing) * noise)

    def _logs(self, rows: slice, after: Ints, through: Ints) -> Floats:
        trained = round(_HORIZON_DAYS / self._row_days)
        if through.max() <= trained:
            return self._within(rows, after, through)
        near = self._within(rows, np.minimum(after, trained), np.minimum(through, trained))
        far = self._beyond(rows, np.maximum(after, trained), np.maximum(through, trained))
        both = log_of_sum(near, far)
        return np.select(
            [through[..., None] <= trained, after[..., None] >= trained], [near, far], both
        )

    def _within(self, rows: slice, after: Ints, through: Ints) -> Floats:
        alike = (after == after[0]).all() and (through == through[0]).all()
        spans = (after[0], through[0]) if alike else (after, through)
        changes = _log_changes(self.tables[rows], _span_terms(*(s * self._row_days for s in spans)))
        return self._from_changes(rows, after, through, changes)

    def _beyond(self, rows: slice, after: Ints, through: Ints) -> Floats:
        """The last trained week fades into any yearly course, and spreads as a random walk."""
        ends = np.array([_HORIZON_DAYS - 7, _HORIZON_DAYS])
        before, last = np.moveaxis(
            _log_changes(self.tables[rows], _span_terms(ends - 7, ends)), 1, 0
        )
        growth, median = (last - before)[:, None, MEDIAN, None], last[:, None, MEDIAN, None]
        last_centre = _HORIZON_DAYS - 3.5
        centre = ((after + through) / 2 * self._row_days)[..., None]
        carried = _DAMPING * (1 - _DAMPING ** ((centre - last_centre) / 7)) / (1 - _DAMPING)
        spread = (last[:, None] - median) * np.sqrt(centre / last_centre)
        fading = median + growth * carried
        returned = (
            -np.expm1((last_centre - centre) / _RETURN_DAYS) * self.seasonality[rows, None, None]
        )
        usual = self._usual(rows, after, through)[..., None]
        return self._from_changes(
            rows, after, through, fading + returned * (usual - fading) + spread
        )

    def _usual(self, rows: slice, after: Ints, through: Ints) -> Floats:
        """The log of the yearly course's mean over each span."""
        start, end = after * self._row_days / 7, np.maximum(through, after + 1) * self._row_days / 7
        weeks = np.exp(self.course[rows])
        return np.asarray(np.log((sum_until(weeks, end) - sum_until(weeks, start)) / (end - start)))

    def _from_changes(self, rows: slice, after: Ints, through: Ints, changes: Floats) -> Floats:
        start, end = (sum_until(self.factors[rows], steps) for steps in (after, through))
        share = (end - start)[..., None] / self.counts.step.rows(7)
        reports = share > 1e-9
        return np.where(reports, np.log1p(self.level[rows, None, None] * share) + changes, 0.0)


def _span_terms(after: Floats, through: Floats) -> Floats:
    centre, length = (after + through) / 2, np.clip(through - after, 1, _HORIZON_DAYS)
    near = nearness(centre, _CENTRES)
    shorter = np.maximum(np.sqrt(7 / length) - 1, 0) / (np.sqrt(7) - 1)
    longer = np.maximum(length / 7 - 1, 0) / 3
    return np.concatenate([near, near * shorter[..., None], near * longer[..., None]], -1)


def _log_changes(tables: Floats, terms: Floats) -> Floats:
    return np.asarray(from_gaps(terms @ tables))
