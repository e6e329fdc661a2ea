"""The structural model's forecasts, in the form that a ``BoundedForecast`` reads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from ...diagnosis._weekdays import N_CYCLES, cycle_factors
from ...engine._arrays import LARGEST_LOG, Bools, Floats, Ints, chunks, known_mean
from ...engine._counts import Counts
from ...engine._limits import MaxGrowth, ceiling
from ...engine._span_forecast import PathRequest, SpanForecast, joined_paths
from ...engine._stored import stored_as
from ...engine._streams import normal_variates
from ..network._recent import sums_from_odds
from ._count_noise import log_variance, near_whole_numbers, poisson_quantile, rate
from ._fit import WORKING_ARRAYS, Structure
from ._history import History
from ._parts import USUAL_SIZES, Parts

# Calibrated errors are Student's t, with this many degrees of freedom and this scale.
_FREEDOM, _T_SCALE = 4, 0.82
# They grow and shrink with the last errors, whose weights fade in so many periods. The model's own
# size counts as so many more.
_RECENT_PERIODS, _PRIOR_PERIODS = 6.0, 3.0
# The variances are estimates, which costs as much as so many periods of the history.
_PERIODS_SPENT = 5.0
# Rises end sooner than the past suggests. This share of a year's rise is in doubt, and more later.
_RISE_AT_RISK, _MOST_AT_RISK = 0.4, 0.6
# Forecasts from earlier origins share their variances, until the history has grown so much.
_REFIT_GROWTH = 1.3
# The moments of so many rows ahead are kept.
_ROWS_KEPT = 28


@stored_as("endemic forecast")
@dataclass(frozen=True)
class EndemicForecast(SpanForecast):
    """``series``, ``last_obs``, ``variances`` and ``jumps`` have a row per forecast unit.

    The last two are as in ``Structure``. Unless ``calibrated``, the errors are the model's own.
    """

    counts: Counts
    parts: Parts
    series: Ints
    last_obs: Ints
    variances: Floats
    jumps: Floats
    calibrated: bool
    max_growth: MaxGrowth
    seed: int

    def take(self, units: slice) -> EndemicForecast:
        series, last_obs = self.series[units], self.last_obs[units]
        variances, jumps = self.variances[units], self.jumps[units]
        return replace(self, series=series, last_obs=last_obs, variances=variances, jumps=jumps)

    def moved(self, counts: Counts, last_obs: Ints, shift: int = 0) -> EndemicForecast:
        """With the same estimates, from later rows of counts that begin ``shift`` rows earlier."""
        periods = (last_obs - self.last_obs - shift) / self.parts.rows_per_period
        jumps = self.jumps + np.outer(periods / self.parts.periods_per_year, [1, 0])
        return replace(self, counts=counts, last_obs=last_obs, jumps=jumps)

    def cut(self, through: Ints) -> Bools:
        last = self.point(through[:, None] - 1, through[:, None])[:, 0]
        ahead = through - self.last_obs
        return last > ceiling(self.counts, self.series, self.last_obs, self.max_growth, ahead)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        start, end = ((edge - self.last_obs[:, None])[..., None] for edge in (after, through))
        rows, cases = np.arange(max(end.max(), 1)), np.empty((*after.shape, len(levels)))
        for units, means, covariances in self._moments(len(rows), after.shape[1]):
            shares = self._shares_of_a_period[units][:, None, rows % 7]
            in_spans = shares * ((rows >= start[units]) & (rows < end[units]))
            cases[units] = self._of_sums(units, in_spans, means, covariances, levels)
        cases = np.where(self._are_whole[:, None, None], near_whole_numbers(cases), cases)
        sums = cases * self.counts.case_size(self.series, self.last_obs)[:, None, None]
        return sums_from_odds(self.counts, self.series, self.last_obs, sums, through - after)

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        steps, width = through - self.last_obs[:, None], self.parts.rows_per_period
        streams = self.counts.streams(self.seed, self.series, self.last_obs, request.loadings)
        variates = streams.normal(int(steps.max()), request.for_copula().n_paths)
        for units, means, covariances in self._moments(variates.shape[1], 1):
            of_a_row = np.log1p(rate(means) / width)
            noise = log_variance(of_a_row) + self._row_noise[units, None]
            # The second term keeps rounding from making a variance negative.
            noise += 1e-9 * np.einsum("uii->ui", covariances)
            covariances = covariances + noise[..., None] * np.eye(noise.shape[1])
            variates[units] = np.linalg.cholesky(covariances) @ variates[units]
        variates = variates[np.arange(len(steps))[:, None], steps - 1]
        return joined_paths(self.quantiles, after, through, variates, request)

    def of_each_part(self, times: Floats) -> Floats:
        """The mean logs at these times: (parts, units, times)."""
        structures = self._structures(len(times) ** 2)
        return np.concatenate([found.of_each_part(times) for _, found in structures], axis=1)

    @cached_property
    def history(self) -> History:
        """What was read of each unit's past."""
        return History.of(self.counts, self.series, self.last_obs, self.parts)

    def _of_sums(
        self, units: slice, in_spans: Floats, means: Floats, covariances: Floats, levels: Floats
    ) -> Floats:
        """Quantiles in cases, where ``in_spans`` (units, spans, rows) has the rows' shares.

        A sum of log-normal rates is taken to be log-normal, and the count to be Poisson's about it.
        """
        n_periods = in_spans.sum(axis=-1)
        weights = in_spans * np.exp(np.clip(means, -LARGEST_LOG, LARGEST_LOG))[:, None]
        total = weights.sum(axis=-1) + 1e-300
        weights /= total[..., None]
        variance = ((weights @ covariances) * weights).sum(axis=-1)
        of_rows = (weights @ np.einsum("uii->ui", covariances)[..., None])[..., 0]
        median = np.log(total / (n_periods + 1e-300)) + (of_rows - variance) / 2
        beyond_a_period = (weights**2).sum(axis=-1) - 1 / self.parts.rows_per_period
        variance += self._row_noise[units, None] * np.maximum(beyond_a_period, 0.0)
        variance = np.maximum(variance, 1e-12)

        # A level's variate is shared between the two errors, as their variances are.
        from_rate = variance / (variance + log_variance(median) / (n_periods + 1e-300))
        variates = distances = normal_variates(levels)
        if self.calibrated:
            distances = _T_SCALE * stdtrit(_FREEDOM, np.clip(levels, 1e-9, 1 - 1e-9))
        logs = median[..., None] + np.sqrt(variance * from_rate)[..., None] * distances
        rates = n_periods[..., None] * rate(logs)
        return poisson_quantile(rates, np.sqrt(1 - from_rate)[..., None] * variates)

    def _moments(self, n_rows: int, n_spans: int) -> Iterator[tuple[slice, Floats, Floats]]:
        """The logs' means and covariances over the next rows, for some units at a time."""
        if n_rows <= _ROWS_KEPT:
            means, covariances = self._of_first_rows
            for units in chunks(len(means), WORKING_ARRAYS * n_rows * n_spans):
                yield units, means[units, :n_rows], covariances[units, :n_rows, :n_rows]
            return
        for units, structure in self._structures(n_rows * max(n_rows, n_spans)):
            yield units, *self._ahead(units, structure, n_rows)

    @cached_property
    def _of_first_rows(self) -> tuple[Floats, Floats]:
        found = [self._ahead(*some, _ROWS_KEPT) for some in self._structures(0)]
        means, covariances = map(np.concatenate, zip(*found, strict=True))
        return means, covariances

    def _ahead(self, units: slice, structure: Structure, n_rows: int) -> tuple[Floats, Floats]:
        years, known = self.parts.ahead(n_rows), np.isfinite(structure.logs)
        means, covariances = structure.at(years)
        if not self.calibrated:
            return means, covariances
        weights = np.exp(-np.arange(known.shape[1])[::-1] / _RECENT_PERIODS)
        sizes = np.abs(structure.errors) / np.sqrt(2 / np.pi) @ weights + _PRIOR_PERIODS
        sizes /= known @ weights + _PRIOR_PERIODS
        doubt = 1 + _PERIODS_SPENT / np.maximum(known.sum(axis=1), _PERIODS_SPENT)
        rises = self.history.slope[units, None].clip(0) * years * self.parts.trend
        at_risk = rises * np.minimum(_RISE_AT_RISK * np.sqrt(years), _MOST_AT_RISK)
        covariances *= (doubt * sizes**2)[:, None, None]
        covariances += structure.if_undone(years)
        return means, covariances + at_risk[:, :, None] * at_risk[:, None]

    def _structures(self, cells: int) -> Iterator[tuple[slice, Structure]]:
        logs, surge = self.history.usual_logs, self.history.surge
        for units in chunks(len(logs), WORKING_ARRAYS * (logs.shape[1] ** 2 + cells)):
            estimates = self.variances[units], self.jumps[units]
            yield units, Structure(logs[units], surge[units], self.parts, *estimates)

    @cached_property
    def _last_weeks(self) -> Floats:
        """The last rows in cases, as (units, periods, rows of a period)."""
        width = self.parts.rows_per_period
        rows = self.counts.latest(self.series, self.last_obs, N_CYCLES * width)
        cases = rows / self.counts.case_size(self.series, self.last_obs)[:, None]
        return cases.reshape(len(rows), N_CYCLES, width)

    @cached_property
    def _shares_of_a_period(self) -> Floats:
        """Those of the next seven rows, which repeat: by weekday on days, and else even."""
        n_units = len(self.series)
        factors = cycle_factors(self._last_weeks.reshape(n_units, -1), self.counts.step.season)
        return np.broadcast_to(factors / self.parts.rows_per_period, (n_units, 7))

    @cached_property
    def _row_noise(self) -> Floats:
        """The variance of a row's log about its period's share, beyond Poisson's."""
        weeks, width = self._last_weeks, self.parts.rows_per_period
        shares = self._shares_of_a_period[:, np.arange(width) % 7]
        expected = weeks.sum(axis=-1, keepdims=True) * shares[:, None]
        excess = (weeks - expected) ** 2 * width / max(width - 1, 1) - expected
        excess, squares = (np.nansum(cells, axis=(1, 2)) for cells in (excess, expected**2))
        return np.asarray(np.log1p(np.maximum(excess, 0.0) / (squares + 1)))

    @cached_property
    def _are_whole(self) -> Bools:
        """Whether most of the last positive values are whole numbers of cases."""
        cases = self._last_weeks.reshape(len(self.series), -1)
        are_fractions = np.where(cases > 0, np.abs(cases - np.rint(cases)) > 1e-6, np.nan)
        return np.asarray(~(known_mean(are_fractions) > 0.5) & (not self.counts.measured))


def estimated(counts: Counts, series: Ints, last_obs: Ints, parts: Parts) -> tuple[Floats, Floats]:
    """Each unit's variances and jump, from the rows up to its last observation."""
    cells, which = np.unique(series * counts.new.shape[1] + last_obs, return_inverse=True)
    history = History.of(counts, *np.divmod(cells, counts.new.shape[1]), parts)
    logs, surge = history.usual_logs, history.surge
    variances, jumps = np.empty((len(cells), len(USUAL_SIZES))), np.empty((len(cells), 2))
    for units in chunks(len(logs), WORKING_ARRAYS * logs.shape[1] ** 2):
        fitted = Structure.fit(logs[units], surge[units], parts)
        variances[units], jumps[units] = fitted.variances, fitted.jump
    return variances[which], jumps[which]


def last_refits(counts: Counts, series: Ints, last_obs: Ints) -> Ints:
    """Where the variances of forecasts from these earlier positions are fitted."""
    first = counts.first_count[series]
    stages = np.floor(np.log(np.maximum(last_obs - first, 1)) / np.log(_REFIT_GROWTH))
    refits = np.minimum(first + (_REFIT_GROWTH**stages).astype(int), last_obs)
    return np.asarray(counts.last_obs[series, refits])
