"""Run a method on many series and origins at once, and keep its output within bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import (
    LARGEST,
    Bools,
    Floats,
    Ints,
    Params,
    chunks,
    last_true,
    limit_sum,
    span_sums,
    take_params,
)
from .._counts import Counts, last_obs_of
from .._limits import MaxGrowth, always_allowed, ceiling, room
from .._stored import stored_as
from ._backcast import Trend, rows_checked
from ._history import History
from ._method import Method
from ._weekdays import Pattern, span_factors, with_weekdays


@stored_as("panel method")
@dataclass(frozen=True)
class PanelMethod:
    """A method bound to a panel.

    A *group* is what the method fits as one: a series, or a place's cases and closed cases.
    ``groups`` holds their rows in ``counts``, as (groups, columns) with the cases first. With a
    ``pattern``, the method is fitted to the counts without their weekday factors.
    """

    method: Method
    counts: Counts
    groups: Ints
    max_growth: MaxGrowth
    seed: int
    infectious_period: float | None = None
    pattern: Pattern | None = None

    @cached_property
    def last_obs(self) -> Ints:
        """For each group and position, the last position at which all its columns were observed."""
        if self.groups.shape[1] == 1:
            return self.counts.last_obs[self.groups[:, 0]]
        return last_obs_of(np.logical_and.reduce(self.counts.observed[self.groups], axis=1))

    @cached_property
    def still_active(self) -> Floats | None:
        """See ``History``."""
        return (
            None if self.groups.shape[1] > 1 else self.method.still_active(self.infectious_period)
        )

    @property
    def for_calibration(self) -> PanelMethod:
        """What to run at past origins: this, or something cheaper with the same errors."""
        method, pattern = self.method.for_calibration, self.pattern and self.pattern.for_calibration
        if method is self.method and pattern is None:
            return self
        return replace(self, method=method, pattern=pattern)

    def last_finished_obs(self, groups: Ints, origins: Ints | int) -> Ints:
        """Where the forecasts from these origins are fitted: before any unfinished rows."""
        ends = self.counts.last_finished_obs(self.groups[groups], np.asarray(origins)[..., None])
        return np.asarray(self.last_obs[groups, ends.min(axis=-1)])

    def lengths(self, groups: Ints, last_obs: Ints) -> Ints:
        """The counts that each group has up to its last observation; -1 before its first value."""
        first = self.counts.first_count[self.groups].max(axis=1)[groups]
        seen = self.counts.observed[self.groups[groups], last_obs[..., None]].all(axis=-1)
        return np.where(seen, last_obs + 1 - first, -1)

    def unfitted(self, groups: Ints, last_obs: Ints) -> Fits:
        """The windows of these groups and last observations, with no parameters yet."""
        if self.pattern is None:
            return Fits(self, groups, last_obs, {})
        factors = self.pattern.factors(self.counts, self.groups[groups], last_obs)
        return Fits(self, groups, last_obs, {}, weekday_factors=factors)

    def fit(self, groups: Ints, last_obs: Ints) -> tuple[Fits, Ints]:
        """Fit each group at its last observation. There must be at least one.

        Also returns the method's failure codes; -1 where it gives no number and no reason.
        """
        return self._fitted(self.unfitted(groups, last_obs))

    def restarted(self, fits: Fits, codes: Ints) -> tuple[Fits, Ints]:
        """Fit again where a fit misses the last rows, with their trend for the earlier ones."""
        if not (self.method.restarts and self.counts.nonnegative):
            return fits, codes
        missed = Trend.joined([self._missed(part) for part in fits.batches(self.method.width)])
        rows = np.flatnonzero(missed.exists & (codes == 0))
        if not rows.size:
            return fits, codes
        fits, codes = replace(fits, restart=missed), codes.copy()
        again, codes[rows] = self._fitted(fits.take(rows))
        for name, values in again.params.items():
            fits.params[name][rows] = values
        return fits, codes

    def _fitted(self, unfitted: Fits) -> tuple[Fits, Ints]:
        method, parts, blank = self.method, [], []
        for part in unfitted.batches(method.width):
            history = part.history(method.width)
            with np.errstate(all="ignore"):
                parts.append(method.fit(history))
                first_step = method.predict(history, parts[-1], 1)
            blank.append(np.isnan(first_step.reshape(len(part), -1)[:, 0]))
        params = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        codes = params.get("failure", np.zeros(len(unfitted), int))
        codes = np.where((codes == 0) & np.concatenate(blank), -1, codes)
        return replace(unfitted, params=params), codes

    def _missed(self, fits: Fits) -> Trend:
        method = self.method
        n_seen, n_ahead = rows_checked(self.counts.step.rows(7))
        history = fits.history(method.predict_width, reach=n_seen)
        forecast = np.empty((len(fits), 0))
        with np.errstate(all="ignore"):
            if method.keeps_to_last_rows(self.groups.shape[1] > 1):
                new = method.predict(history, fits.params, n_ahead)
                forecast = new.reshape(len(fits), -1, n_ahead)[:, 0]
            return history.missed_by(forecast, method.models_weekdays)


@stored_as("fits")
@dataclass(frozen=True)
class Fits:
    """A method's parameters for some groups and last observations, a row each."""

    panel_method: PanelMethod
    groups: Ints
    last_obs: Ints
    params: Params
    transmission: Floats | None = None
    weekday_factors: Floats | None = None
    restart: Trend | None = None

    def __len__(self) -> int:
        return len(self.groups)

    @property
    def counts(self) -> Counts:
        """Of the whole panel."""
        return self.panel_method.counts

    @property
    def method(self) -> Method:
        """What was fitted."""
        return self.panel_method.method

    @property
    def series(self) -> Ints:
        """The rows of ``counts`` behind each fit: (rows, columns)."""
        return self.panel_method.groups[self.groups]

    def take(self, rows: Ints | Bools | slice) -> Fits:
        """Some of the fits."""
        return Fits(
            self.panel_method,
            self.groups[rows],
            self.last_obs[rows],
            take_params(self.params, rows),
            None if self.transmission is None else self.transmission[rows],
            None if self.weekday_factors is None else self.weekday_factors[rows],
            self.restart and self.restart.take(rows),
        )

    def batches(self, width: int | None) -> list[Fits]:
        """Split into parts whose histories are of bounded size."""
        return [self.take(rows) for rows in chunks(len(self), 4 * self._width(width))]

    def history(self, width: int | None, loadings: Floats | None = None, reach: int = 0) -> History:
        """The windows that the method sees; None for all of the past."""
        panel_method = self.panel_method
        return History(
            panel_method.counts,
            self.series,
            self.last_obs,
            self._width(width),
            reach=reach,
            seed=panel_method.seed,
            still_active=panel_method.still_active,
            restart=self.restart,
            even_out=not panel_method.method.models_weekdays,
            transmission=self.transmission,
            loadings=loadings,
            weekday_factors=self.weekday_factors,
        )

    def advance(self, panel_method: PanelMethod, last_obs: Ints, shift: int) -> Fits:
        """The same coefficients on newer data, which begin ``shift`` rows earlier."""
        moved = panel_method.unfitted(self.groups, last_obs)
        if self.restart is not None:
            moved = replace(moved, restart=replace(self.restart, start=self.restart.start + shift))
        elapsed = last_obs - self.last_obs - shift
        with np.errstate(all="ignore"):
            params = panel_method.method.advance(
                moved.history(panel_method.method.width), self.params, elapsed
            )
        return replace(moved, params=params)

    def points(self, horizon: int) -> tuple[Floats, Bools]:
        """Bounded new counts (rows, columns, steps), and where ``max_growth`` cut them."""
        if not self._furthest or self._furthest[0].shape[-1] < horizon:
            self._furthest[:] = self._predict(horizon)
        new, cut = self._furthest
        return new[..., :horizon], cut[..., :horizon]

    @cached_property
    def _furthest(self) -> list[Floats]:
        """The longest ``points`` so far, which begin with all shorter ones."""
        return []

    def _predict(self, horizon: int) -> tuple[Floats, Bools]:
        method, parts = self.method, []
        for part in self.batches(method.predict_width):
            history = part.history(method.predict_width)
            with np.errstate(all="ignore"):
                new = method.predict(history, part.params, horizon)
            parts.append(part._bound(history, new.reshape(len(part), -1, horizon, 1)))
        new, cut = (np.concatenate(arrays)[..., 0] for arrays in zip(*parts, strict=True))
        return new, cut

    def paths(self, horizon: int, n_paths: int, loadings: Floats | None = None) -> Floats:
        """Bounded paths of the model's own distribution: (rows, columns, steps, paths)."""
        history = self.history(self.method.model_width, loadings)
        with np.errstate(all="ignore"):
            paths = self.method.simulate(history, self.params, horizon, n_paths)
        return self._bound(history, paths[:, None] if paths.ndim == 3 else paths)[0]

    def _width(self, asked: int | None) -> int:
        return asked or int(self.last_obs.max(initial=0)) + 2

    def _bound(self, history: History, new: Floats) -> tuple[Floats, Bools]:
        """Turn a method's (rows, channels, steps, paths) into possible counts of each column."""
        counts, series, last_obs = self.counts, self.series, self.last_obs[:, None]
        n_columns = series.shape[1]
        new = _hold_last(new[:, : min(n_columns, 2)], history)
        new = np.clip(new, 0.0 if counts.nonnegative else -LARGEST, LARGEST)
        if n_columns > 1:
            closed = new[:, 1:] * self._closed_shares()[..., None, None]
            # After a restart the method has not seen them, and they stay at last week's level.
            rows = history.restarted
            closed[rows] = counts.recent_mean(series[rows, 1:], last_obs[rows])[..., None, None]
            new = np.concatenate([new[:, :1], closed], axis=1)
        if self.weekday_factors is not None:
            new = with_weekdays(new, self.weekday_factors)
        if not counts.nonnegative:
            return new, np.zeros(new.shape, bool)
        if history.schedule is not None:
            new = history.schedule.gather(new)
        cut = self._hold_at_ceiling(new)
        new = limit_sum(new, room(counts, series, last_obs)[..., None, None], 2)
        if n_columns > 1:
            totals = counts.total_at(series, last_obs)
            active = np.maximum(totals[:, 0] - totals[:, 1:].sum(axis=1), 0.0)
            closing = new[:, 1:].sum(axis=1)
            possible = limit_sum(closing, active[:, None, None] + new[:, 0].cumsum(axis=1), 1)
            new[:, 1:] *= np.minimum(possible / np.where(closing > 0, closing, 1.0), 1.0)[:, None]
        return new, cut

    def _hold_at_ceiling(self, new: Floats) -> Bools:
        """Lower (rows, columns, steps, paths) in place, and say where."""
        counts, max_growth = self.counts, self.panel_method.max_growth
        series, last_obs = self.series[..., None], self.last_obs[:, None, None]
        cut = new > always_allowed(counts, series, last_obs, max_growth)[..., None]
        if cut.any():
            rows, ahead = cut.any(axis=(1, 2, 3)), np.arange(1, new.shape[2] + 1)
            most = ceiling(counts, series[rows], last_obs[rows], max_growth, ahead)[..., None]
            cut[rows], new[rows] = new[rows] > most, np.minimum(new[rows], most)
        return cut

    def _closed_shares(self) -> Floats:
        """Each closed column's share of the last two weeks, or failing that of its total."""
        counts, closed, last_obs = self.counts, self.series[:, 1:], self.last_obs[:, None]
        weights = counts.recent_mean(closed, last_obs, 14)
        for otherwise in (np.maximum(counts.total_at(closed, last_obs), 0.0), 1.0):
            weights = np.where(weights.sum(axis=1, keepdims=True) > 0, weights, otherwise)
        shares: Floats = weights / weights.sum(axis=1, keepdims=True)
        return shares


def _hold_last(new: Floats, history: History) -> Floats:
    """Where a recursion overflowed into NaN, stay at its last number."""
    missing = np.isnan(new)
    if not missing.any():
        return new
    latest = np.moveaxis(last_true(~np.moveaxis(missing, 2, -1)), -1, 2)
    last = np.stack([history.new[:, -1], history.closed_new[:, -1]], axis=1)[:, : new.shape[1]]
    held = np.take_along_axis(new, latest, axis=2)
    return np.where(latest < 0, np.nan_to_num(last)[..., None, None], held)


def model_quantiles(fits: Fits, after: Ints, through: Ints, levels: Floats, n_paths: int) -> Floats:
    """The model's own quantiles of the new counts in steps ``after + 1`` to ``through``.

    The bounds are (rows, columns, spans), and the result adds an axis of levels. Spans that have
    no closed form are read from ``n_paths`` simulated paths.
    """
    quantiles = _closed_form(fits, after, through, levels)
    open_rows = np.flatnonzero(np.isnan(quantiles).any(axis=(1, 2, 3)))
    horizon = int(through.max())
    for chunk in chunks(len(open_rows), after.shape[1] * horizon * n_paths):
        rows = open_rows[chunk]
        paths = np.moveaxis(fits.take(rows).paths(horizon, n_paths), 3, 2)
        sums = span_sums(paths, after[rows, :, None], through[rows, :, None])
        simulated = np.moveaxis(np.quantile(sums, levels, axis=2), 0, -1)
        quantiles[rows] = np.where(np.isnan(quantiles[rows]), simulated, quantiles[rows])
    return quantiles


def _closed_form(fits: Fits, after: Ints, through: Ints, levels: Floats) -> Floats:
    quantiles = np.full((*after.shape, len(levels)), np.nan)
    method = fits.method
    if type(method).quantiles is Method.quantiles:
        return quantiles
    history = fits.history(method.predict_width)
    with np.errstate(all="ignore"):
        exact = method.quantiles(history, fits.params, after[:, 0], through[:, 0], levels)
    if exact is not None:
        quantiles[:, 0] = exact
        if fits.weekday_factors is not None:
            quantiles *= span_factors(fits.weekday_factors, after, through)[..., None]
        if history.schedule is not None:
            quantiles[history.schedule.silent.any(axis=-1)] = np.nan
    return quantiles
