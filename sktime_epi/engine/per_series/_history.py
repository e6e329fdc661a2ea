"""What a method sees: the recent past of many series and origins, a row each."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._arrays import LARGEST_LOG, Bools, Floats, Ints, limit_sum, row_sums, values_at, windows
from .._counts import Counts
from .._streams import RandomStreams
from ._backcast import Trend, missed_trend
from ._weekdays import SilentDays, remove_weekdays, spread_reports

_ROUNDING = 1e-12
# The share of the last rows that must be reports, to show a level and to show its growth.
_REPORTED_FOR_LEVEL, _REPORTED_FOR_GROWTH = 0.7, 0.85


class History:
    """Windows that end at their last observations, as (rows, width) arrays.

    They have no gaps and no negative counts. A series that began inside its window is padded on
    the left with NaN. A total is known one step before the first count if the series starts from a
    level.

    Attributes
    ----------
    last_obs : each window's last position, counted from the panel's first date.
    still_active : the share of a row's cases that is active 0, 1, ... rows later; None where closed
        cases are observed, or not followed.
    restart : the trend of the last rows, where it stands in for all counts before them.
    transmission : factors on the transmission rate, (rows, steps); None outside a scenario.
    loadings : how far the rows' random numbers move together; None if they do not.
    """

    def __init__(
        self,
        counts: Counts,
        series: Ints,
        last_obs: Ints,
        width: int,
        *,
        reach: int = 0,
        seed: int = 0,
        still_active: Floats | None = None,
        restart: Trend | None = None,
        even_out: bool = False,
        transmission: Floats | None = None,
        loadings: Floats | None = None,
        weekday_factors: Floats | None = None,
    ) -> None:
        """``series`` is (rows, columns): the cases, then any columns of closed cases.

        The counts are divided by any ``weekday_factors``. ``missed_by`` sees ``reach`` rows.
        """
        self.last_obs = last_obs
        self.width = width
        self.still_active = still_active
        self.restart = restart
        self.transmission = transmission
        self.loadings = loadings
        self.nonnegative = counts.nonnegative
        self._counts, self._series, self._seed = counts, series, seed
        reach = max(reach, width if still_active is None else width + len(still_active))
        self._new = counts.latest_as_in_papers(series, last_obs[:, None], reach)
        self.schedule: SilentDays | None = None
        if even_out and counts.silent_weekdays is not None:
            self.schedule = spread_reports(self._new, counts, series, last_obs)
        if weekday_factors is not None:
            remove_weekdays(self._new, weekday_factors, counts, series, last_obs)
        if restart is not None:
            self._continue_restarts()

    def __len__(self) -> int:
        return len(self.last_obs)

    def take(self, rows: Ints | slice) -> History:
        """Some of the windows."""
        part = object.__new__(History)
        vars(part).update({k: v for k, v in vars(self).items() if not hasattr(History, k)})
        part.last_obs, part._series, part._new = (
            self.last_obs[rows],
            self._series[rows],
            self._new[rows],
        )
        if self.transmission is not None:
            part.transmission = self.transmission[rows]
        if self.loadings is not None:
            part.loadings = self.loadings[rows]
        if self.restart is not None:
            part.restart = self.restart.take(rows)
        if self.schedule is not None:
            part.schedule = self.schedule.take(rows)
        return part

    @property
    def new(self) -> Floats:
        """New cases."""
        return self._new[:, 0, -self.width :]

    @property
    def total(self) -> Floats:
        """The running total of cases, ending at the published one."""
        return self._totals[:, 0, -self.width :]

    @cached_property
    def observed(self) -> Bools:
        """Where ``new`` rests on a report, and is no stand-in for a gap or a correction."""
        filled = windows(self._counts.filled, self._series[:, 0], self.last_obs, self.width, True)
        filled[:, -1] &= ~self._counts.is_spike(self._series[:, 0], self.last_obs)
        if self.restart is not None:
            rows, trend = self._restarts
            filled[rows] &= self._positions(rows)[:, -self.width :] >= trend.start[:, None]
        return ~filled

    @cached_property
    def length(self) -> Ints:
        """How many counts each window holds."""
        first = self._counts.first_count[self._series].max(axis=1)
        length = np.clip(self.last_obs + 1 - first, 0, self.width)
        return np.where(self.restarted, self.width, length)

    @cached_property
    def restarted(self) -> Bools:
        """The rows that have a ``restart``."""
        return np.zeros(len(self), bool) if self.restart is None else self.restart.exists

    @property
    def starts_inside(self) -> Bools:
        """Whether each window holds its series' first total."""
        first = self._counts.first_total[self._series[:, 0]]
        return np.asarray((first > self.last_obs - self.width) & ~self.restarted)

    @property
    def uncounted(self) -> Floats:
        """The cases that ``total`` lacks from before the first row; or a ``restart``'s difference.

        The first week is continued back at the growth from it to the later rows.
        """
        counts, cases = self._counts, self._series[:, 0]
        first = counts.first_count[cases]
        n_rows, week = np.maximum(self.last_obs + 1 - first, 1), counts.step.rows(7)
        opening = counts.recent_mean(cases, np.minimum(first + week - 1, self.last_obs))
        later = np.maximum(counts.recent_mean(cases, self.last_obs), self.total[:, -1] / n_rows)
        growth = np.log(later / opening) / np.maximum(n_rows - week, 1)
        earlier = Trend(first, opening * np.exp(-growth * (week - 1) / 2), growth).total_before
        uncounted = np.where(self._start_unknown & (opening > 0), earlier, 0.0)
        if self.restart is not None:
            rows, trend = self._restarts
            counted = counts.total_at(cases[rows], trend.start - 1)
            uncounted[rows] = trend.total_before - counted
        return uncounted

    @cached_property
    def case_sizes(self) -> Floats:
        """What one case amounts to: (rows, columns)."""
        return self._counts.case_size(self._series, self.last_obs[:, None])

    @property
    def population(self) -> Floats:
        """Per row; infinite where none was given."""
        return self._counts.population[self._series[:, 0]]

    @property
    def closed_total(self) -> Floats:
        """The running total of closed cases."""
        return np.asarray(self.total - self._open_and_closed[0][:, 1:])

    @property
    def closed_new(self) -> Floats:
        """Newly closed cases."""
        return self._open_and_closed[1]

    @property
    def active(self) -> Floats:
        """Cases not yet closed."""
        return np.asarray(np.maximum(self._open_and_closed[0][:, 1:], 0.0))

    @cached_property
    def before(self) -> tuple[Floats, Floats]:
        """The total, and the cases less the closed ones, one step before each count."""
        total = self.total - self.new
        return total, np.where(np.isnan(total), np.nan, self._open_and_closed[0][:, :-1])

    @cached_property
    def streams(self) -> RandomStreams:
        """Each row's random numbers."""
        return self._counts.streams(self._seed, self._series[:, 0], self.last_obs, self.loadings)

    def missed_by(self, forecast: Floats, has_pattern: bool) -> Trend:
        """The trends of the last rows that forecasts of the cases (rows, steps) depart from."""
        counts, cases, week = self._counts, self._series[:, 0], self._counts.step.rows(7)
        missed = missed_trend(self._new[:, 0], forecast, self.last_obs, week, has_pattern)
        # Rows that share a report, or bridge a gap, are steady whatever the epidemic does.
        rows = np.flatnonzero(missed.exists)
        n_rows = self.last_obs[rows] + 1 - missed.start[rows]
        width = int(n_rows.max(initial=1))
        reported = windows(counts.observed, cases[rows], self.last_obs[rows], width, False)
        reported &= ~windows(counts.filled, cases[rows], self.last_obs[rows], width, True)
        reported[:, -1] |= counts.is_spike(cases[rows], self.last_obs[rows])
        if self.schedule is not None:
            reported &= ~self.schedule.silent[rows, 0][:, np.arange(-width, 0) % 7]
        n_reports = row_sums(reported & (np.arange(width, 0, -1) <= n_rows[:, None]))
        least = np.where(missed.growth[rows] == 0, _REPORTED_FOR_LEVEL, _REPORTED_FOR_GROWTH)
        missed.level[rows[n_reports < least * n_rows]] = np.nan
        return missed

    def transmission_factors(self, horizon: int) -> Floats:
        """The scenario's factor on the transmission rate at each step: (rows, horizon)."""
        if self.transmission is None:
            return np.ones((len(self), horizon))
        last = self.transmission.shape[1] - 1
        return self.transmission[:, np.minimum(np.arange(horizon), last)]

    @cached_property
    def _totals(self) -> Floats:
        # Counted back from the last total, so that a correction leaves no step in the curve.
        last = self._counts.total_at(self._series, self.last_obs[:, None])
        if self.schedule is not None:
            last = last + self.schedule.backlog
        width = self._new.shape[-1]
        first = self._counts.first_total[self._series] - (self.last_obs[:, None] + 1 - width)
        young = (first >= 0) & ~self.restarted[:, None]
        totals = np.empty(self._new.shape)
        totals[..., -1], totals[..., :-1] = 0.0, self._new[..., 1:]
        totals[np.isnan(totals)] = 0.0
        np.cumsum(totals[..., ::-1], axis=-1, out=totals[..., ::-1])
        np.subtract(last[..., None], totals, out=totals)
        if self.nonnegative:
            # What rounding leaves of a total of nothing would pass for a first case.
            least = np.where(self.restarted[:, None], -np.inf, _ROUNDING * np.maximum(last, 0.0))
            totals[totals < least[..., None]] = 0.0
        totals[young] = np.where(np.arange(width) < first[young, None], np.nan, totals[young])
        return totals

    @cached_property
    def _open_and_closed(self) -> tuple[Floats, Floats]:
        """The cases less the closed ones, from one step before the window; and the newly closed."""
        if self.still_active is not None:
            new = self.continued_back[:, -len(self.still_active) - self.width :]
            closing = -np.diff(self.still_active, prepend=1.0, append=0.0)
            closed = np.where(np.isnan(self.new), np.nan, _sum_by_age(new, closing))
            return _sum_by_age(new, self.still_active), closed
        total, closed = (v[:, 1:, -self.width :].sum(axis=1) for v in (self._totals, self._new))
        active = self.total - total
        active = np.column_stack([active[:, 0] - self.new[:, 0] + closed[:, 0], active])
        if self.restart is not None:
            # In a steady past, the active cases keep in proportion to the new ones.
            rows, trend = self._restarts
            last = np.maximum(active[rows, -1:], self.new[rows, -1:])
            active[rows] = last * np.exp(trend.growth[:, None] * np.arange(-self.width, 1))
            closed[rows] = np.maximum(self.new[rows] - np.diff(active[rows]), 0.0)
        return active, closed

    @cached_property
    def continued_back(self) -> Floats:
        """The new cases of ``len(still_active)`` more rows, with those before the series began.

        Its trend goes on back from its first rows, until any known total is used up.
        """
        new = self._new[:, 0].copy()
        rows = np.flatnonzero(np.isnan(new[:, 0]))
        if not rows.size:
            return new
        counts, cases, young = self._counts, self._series[rows, 0], new[rows]
        n_before, steps = np.isnan(young).sum(axis=1), np.arange(counts.step.rows(14) + 1)
        padded = np.pad(young, ((0, 0), (0, len(steps))), constant_values=np.nan)
        opening = np.take_along_axis(padded, n_before[:, None] + steps, axis=1)
        trend = Trend.through(opening, counts.first_count[cases, None] + steps)
        # Leading zeros say that there was nothing.
        began = row_sums(opening[:, : counts.step.rows(3)] > 0) > 0
        earlier = np.where(np.isnan(young) & began[:, None], trend.at(self._positions(rows)), 0.0)
        known = np.where(self._start_unknown[rows], np.inf, counts.start_total[cases])
        earlier = limit_sum(earlier[:, ::-1], np.maximum(known, 0.0)[:, None])[:, ::-1]
        new[rows] = np.where(np.isnan(young), earlier, young)
        return new

    @property
    def _start_unknown(self) -> Bools:
        """Where no total and no closed cases say what came before the first row."""
        counts, cases = self._counts, self._series[:, 0]
        unknown = counts.first_total[cases] == counts.first_count[cases]
        return np.asarray(unknown & (self._series.shape[1] == 1))

    def _continue_restarts(self) -> None:
        """Repeat the counts since each ``restart`` back through the window, along their trend."""
        rows, trend = self._restarts
        since = self._positions(rows) - trend.start[:, None]
        n_rows = since[:, -1:] + 1
        source = since % np.maximum(n_rows, 1)
        repeated = values_at(self._new[rows, 0], np.minimum(source - n_rows, -1) + since.shape[1])
        scale = np.exp(np.minimum(trend.growth[:, None] * (since - source), LARGEST_LOG))
        self._new[rows, 0] = repeated * scale

    @property
    def _restarts(self) -> tuple[Ints, Trend]:
        """The rows that have a ``restart``, and theirs."""
        assert self.restart is not None
        rows = np.flatnonzero(self.restarted)
        return rows, self.restart.take(rows)

    def _positions(self, rows: Ints) -> Ints:
        return np.asarray(self.last_obs[rows, None] + np.arange(1 - self._new.shape[-1], 1))


def _sum_by_age(new: Floats, weights: Floats) -> Floats:
    """At each position with enough before it, the counts of 0, 1, ... rows ago, so weighted."""
    oldest_first = sliding_window_view(new, len(weights), axis=1)
    return np.asarray(np.einsum("rta,a->rt", oldest_first, weights[::-1].copy()))
