"""The network's forecasts, in the form that a ``BoundedForecast`` reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import LARGEST_LOG, Bools, Floats, Ints, chunks
from ...engine._counts import Counts
from ...engine._limits import ceiling
from ...engine._span_forecast import PathRequest, SpanForecast, joined_paths
from ...engine._stored import stored_as
from ...engine._streams import RandomStreams
from .._signals import Signals
from ._copula import PER_PATH, PER_PERIOD, day_noise, period_variates
from ._guides import COURSES, Guides
from ._layers import HORIZONS, expert_for
from ._recent import from_odds, period_days, sums_from_odds
from ._run import NetworkSettings, read_panel
from ._table import LEVELS, MEDIAN, N_TERMS, Table, span_terms, to_levels

#: The rows that a series needs.
LEAST_ROWS = 4
# Between the errors of the trained periods and of those after them.
_CORRELATION = 0.7
#: The days after which spans begin, and those on which they end.
Spans = tuple[Floats, Floats]


@stored_as("network output")
@dataclass(frozen=True)
class NetworkForecast(SpanForecast):
    """The network's output, with a row of each array per forecast unit.

    So a saved one does not depend on a later release's weights. Past the trained periods, the last
    one's quantiles hold, and move with the usual seasons.
    """

    counts: Counts
    settings: NetworkSettings
    last_obs: Ints
    outputs: Floats
    guides: Guides
    #: The series of the first unit, which is not 0 in a part of a forecast.
    first_series: int = 0

    @classmethod
    def of(
        cls, counts: Counts, signals: Signals | None, origins: Ints, settings: NetworkSettings
    ) -> NetworkForecast:
        """Forecast every series from each of these positions."""
        last_obs = counts.last_finished_obs(np.arange(len(counts.new)), origins[:, None])
        return cls(
            counts, settings, last_obs.ravel(), *read_panel(counts, signals, last_obs, settings)
        )

    def take(self, units: slice) -> NetworkForecast:
        rows = self.last_obs[units], self.outputs[units], self.guides.take(units)
        return NetworkForecast(self.counts, self.settings, *rows, first_series=units.start)

    def cut(self, through: Ints) -> Bools:
        last = self.point(through[:, None] - 1, through[:, None])[:, 0]
        bound, ahead = self.settings.max_growth, through - self.last_obs
        return last > ceiling(self.counts, self._series, self.last_obs, bound, ahead)

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        steps, seed = through - self.last_obs[:, None], self.settings.seed
        streams = self.counts.streams(seed, self._series, self.last_obs, request.loadings)
        variates = self._variates(streams, int(steps.max()), request.for_copula().n_paths)
        variates = variates[np.arange(len(steps))[:, None], steps - 1]
        return joined_paths(self.quantiles, after, through, variates, request)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        sums, interpolation = np.empty((*after.shape, len(levels))), to_levels(levels)
        case_size = self.counts.case_size(self._series, self.last_obs)[:, None, None]
        start, end = after - self.last_obs[:, None], through - self.last_obs[:, None]
        for rows in chunks(len(sums), after.shape[1] * max(N_TERMS, len(levels))):
            logs = self._logs(rows, start[rows], end[rows]) @ interpolation
            sums[rows] = case_size[rows] * np.expm1(np.clip(logs, 0.0, LARGEST_LOG))
        return sums_from_odds(self.counts, self._series, self.last_obs, sums, through - after)

    @property
    def growth(self) -> Floats:
        """The median change of 1 + cases from the last period to the next, as a fraction."""
        start, period = np.zeros((len(self.last_obs), 1)), self.counts.step.rows(7)
        ahead = np.expm1(np.maximum(self._read(slice(None), start, start + 7)[:, 0, MEDIAN], 0.0))
        per_row = self.counts.case_size(self._series, self.last_obs) / period
        last, ahead = (from_odds(per_row * v, self.counts.kind) for v in (self.guides.level, ahead))
        return np.asarray((per_row + ahead) / (per_row + last) - 1)

    def _logs(self, rows: slice, after: Ints, through: Ints) -> Floats:
        """log(1 + cases) at the network's levels, for spans of rows from the last observation."""
        start, end = after * self._row_days, through * self._row_days
        trained = 7 * self._trained_periods
        # The table knows no span longer than a period that reaches past the trained ones.
        crosses = (end > trained) & (end - start > 7)
        if not crosses.any():
            return self._read(rows, start, end, trained)
        near = self._read(rows, np.minimum(start, trained), np.minimum(end, trained))
        far = self._at_last_rate(
            rows, np.maximum(start, trained), np.maximum(end, trained), trained
        )
        both = np.where(start[..., None] < trained, log_of_sum(near, far), far)
        return np.where(crosses[..., None], both, self._read(rows, start, end, trained))

    def _read(self, rows: slice, start: Floats, end: Floats, trained: float = np.inf) -> Floats:
        guides, excess = self.guides.take(rows), np.maximum(end - trained, 0)
        changes = self._log_changes(rows, (start, end), (start - excess, end - excess))
        reported = guides.reported_periods(start, end)[..., None]
        unchanged = np.log1p(guides.level[:, None, None] * np.maximum(reported, 0.0))
        return np.where(reported > 1e-9, unchanged + changes, 0.0)

    def _at_last_rate(self, rows: slice, start: Floats, end: Floats, trained: float) -> Floats:
        """For spans after the trained periods: so many periods like the last of those."""
        guides, last = self.guides.take(rows), np.full(end.shape, float(trained))
        changes = self._log_changes(rows, (start, end), (last - 7, last))
        period = np.expm1(np.clip(np.log1p(guides.level[:, None, None]) + changes, 0, LARGEST_LOG))
        return np.asarray(np.log1p(period * guides.reported_periods(start, end)[..., None].clip(0)))

    def _log_changes(self, rows: slice, spans: Spans, read_at: Spans) -> Floats:
        """Those of the table at ``read_at``, carried by the seasons to any spans that lie later."""
        table, guides = Table.of(self.outputs[rows]), self.guides.take(rows)
        terms = _terms_of_few(*read_at)
        expected, is_later = guides.log_changes(*spans), spans[1] > read_at[1]
        if not is_later.any():
            return np.asarray(table.log_changes(terms, expected))
        usual = guides.usual_change(expected)
        expected[..., COURSES] = guides.log_changes(*read_at)[..., COURSES]
        onward = self._seasonality(rows)[:, None] * (usual - guides.usual_change(expected))
        return np.asarray(table.log_changes(terms, expected) + onward[..., None])

    def _seasonality(self, rows: slice) -> Floats:
        """How far the trained periods' medians follow the usual course: their slope on it."""
        guides = self.guides.take(rows)
        # The first periods follow the present more than the season.
        ends = 7.0 * np.arange(self._trained_periods // 4, self._trained_periods + 1)
        each_period = np.broadcast_to(ends, (len(guides.level), len(ends)))
        expected = guides.log_changes(each_period - 7, each_period)
        changes = Table.of(self.outputs[rows]).log_changes(span_terms(ends - 7, ends), expected)
        usual = guides.usual_change(expected)
        usual -= usual.mean(axis=1, keepdims=True)
        slope = (changes[..., MEDIAN] * usual).sum(axis=1) / ((usual**2).sum(axis=1) + 1e-9)
        return np.asarray(np.clip(slope, 0.0, 1.0))

    @property
    def _series(self) -> Ints:
        return (self.first_series + np.arange(len(self.last_obs))) % len(self.counts.new)

    @property
    def _row_days(self) -> float:
        """A row's length in the network's time, in which a period is a week."""
        return 7 / self.counts.step.rows(7)

    @property
    def _trained_periods(self) -> int:
        days = period_days(self.counts.step)
        return HORIZONS[expert_for(days, self.settings.course, self.counts.measured)]

    def _variates(self, streams: RandomStreams, n_steps: int, n_paths: int) -> Floats:
        rows_per_period = self.counts.step.rows(7)
        n_periods = -(-n_steps // rows_per_period) + 1
        dependence = Table.of(self.outputs).dependence_by_period(n_periods)
        by_period = [streams.fork(i).normal(n_periods, n_paths) for i in range(PER_PERIOD)]
        by_path = streams.fork(PER_PERIOD).normal(PER_PATH, n_paths).swapaxes(0, 1)[:, :, None]
        lasting, passing = period_variates(dependence, by_period, by_path)
        if rows_per_period == 1:
            return np.asarray(lasting + passing)[:, :n_steps]

        # What lasts runs in straight lines between the periods' centres.
        own, kept = day_noise(dependence)
        variates, noise = streams.normal(n_steps, n_paths), np.zeros(())
        for step in range(n_steps):
            period, place = step // rows_per_period, max((step + 0.5) / rows_per_period - 0.5, 0)
            before, part = int(place), place % 1
            shared = (1 - part) * lasting[:, before] + part * lasting[:, before + 1]
            memory = kept[:, period] ** self._row_days * (step > 0)
            noise = memory * noise + np.sqrt(1 - memory**2) * variates[:, step]
            variates[:, step] = np.sqrt(1 - own[:, period]) * (shared + passing[:, period])
            variates[:, step] += np.sqrt(own[:, period]) * noise
        return variates


def _terms_of_few(after: Floats, through: Floats) -> Floats:
    """``span_terms``, worked out once for all the rows that have the first one's spans."""
    terms = span_terms(after[0], through[0])
    differs = ((after != after[0]) | (through != through[0])).any(axis=1)
    if differs.any():
        terms = np.tile(terms, (len(after), 1, 1))
        terms[differs] = span_terms(after[differs], through[differs])
    return terms


def log_of_sum(first: Floats, second: Floats) -> Floats:
    """Two parts of a span as one: their medians add up, and their errors partly cancel."""
    first, second = (np.clip(part, 0.0, LARGEST_LOG) for part in (first, second))
    medians = [np.expm1(part[..., MEDIAN, None]) for part in (first, second)]
    total = medians[0] + medians[1]
    one, other = (
        (median + 0.5) / (total + 1) * (part - part[..., MEDIAN, None])
        for median, part in zip(medians, (first, second), strict=True)
    )
    error = np.sqrt(one**2 + other**2 + 2 * _CORRELATION * one * other)
    return np.asarray(np.log1p(total) + np.sign(LEVELS - 0.5) * error)
