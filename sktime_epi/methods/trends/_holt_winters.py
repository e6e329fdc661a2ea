"""Holt-Winters smoothing of the latest weeks (Stepanenko 2021)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, Params, chunks, damped_steps
from ...engine._stored import stored_as
from ...engine.per_series._history import History
from ...engine.per_series._method import Method

COEFFICIENTS = ("smoothing_level", "smoothing_trend", "smoothing_seasonal")
# A multiplicative season cannot carry a window with a larger share of zeros.
_MOST_ZEROS = 0.2
# The cases that a zero counts as under a multiplicative season, which divides by it.
_ZERO = 0.01

_SEARCH_GRID = ([0.1, 0.35, 0.65, 0.9], [0.05, 0.3, 0.7], [0.0, 0.4])
_SEARCH_STEPS = (0.16, 0.08, 0.08, 0.04, 0.02, 0.01)


@stored_as("holt-winters")
@dataclass(frozen=True)
class HoltWinters(Method):
    """Smooths one of ``lengths`` (rising), or as much of it as a young series has.

    With several lengths, each is tried from the origins ``trials`` rows back, and the one with the
    least mean NRMSE over the next ``trials[0]`` rows is fitted at the last observation.
    """

    smoother: Smoother
    given: tuple[float | None, ...]
    lengths: tuple[int, ...]
    trials: tuple[int, ...] = ()

    estimate_names = (*COEFFICIENTS, "window_length", "seasonal", "level", "slope")

    @property
    def width(self) -> int:
        return self.lengths[-1] + max(self.trials, default=0)

    @property
    def min_length(self) -> int:
        return shortest_window(self.smoother.period)

    @property
    def models_weekdays(self) -> bool:
        return self.smoother.period % 7 == 0

    def fit(self, history: History) -> Params:
        lengths = np.minimum(history.length, self.lengths[-1])
        params = self._fit(history, lengths)
        if self.trials:
            params = self._fit(history, self._best_lengths(history, params))
        return self._with_state(history.new, params)

    def advance(self, history: History, params: Params, elapsed: Ints) -> Params:
        return self._with_state(history.new, params)

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        steps = damped_steps(self.smoother.damping, horizon)
        trend = params["level"][:, None] + params["slope"][:, None] * steps
        season = params["season"][:, np.arange(horizon) % self.smoother.period]
        return np.asarray(np.where(params["multiply"][:, None], trend * season, trend + season))

    def fitted(self, history: History, params: Params) -> Floats:
        fitted = np.full(history.new.shape, np.nan)
        for rows, smoother, y in self._alike(history.new, params):
            values = smoother.run(y, params["coefficients"][rows].T, keep_fitted=True).fitted
            fitted[rows, -len(values) :] = values.T
        return fitted

    def persistence(self, params: Params, horizon: int) -> Floats:
        alpha, beta, gamma = params["coefficients"].T[..., None]
        same_day = np.arange(1, horizon + 1) % self.smoother.period == 0
        carried = alpha * (1 + beta * damped_steps(self.smoother.damping, horizon))
        return np.asarray(carried + gamma * (1 - alpha) * same_day)

    def estimates(self, params: Params) -> Params:
        used = np.array([True, self.smoother.trend, self.smoother.seasonal is not None])
        coefficients = np.where(used, params["coefficients"], np.nan)
        return {
            **dict(zip(COEFFICIENTS, coefficients.T, strict=True)),
            "window_length": params["window_length"],
            "seasonal": np.where(params["multiply"], "mul", "add" if used[2] else "none"),
            "level": params["level"],
            "slope": params["slope"],
        }

    def _fit(self, history: History, lengths: Ints) -> Params:
        new, nonnegative = history.new, history.nonnegative
        inside = np.arange(new.shape[1], 0, -1) <= lengths[:, None]
        few_zeros = ((new == 0) & inside).sum(axis=1) <= _MOST_ZEROS * lengths
        multiply: Bools = few_zeros & (self.smoother.seasonal == "mul" and nonnegative)
        params = {"window_length": lengths, "multiply": multiply, "unit": history.case_sizes[:, 0]}
        coefficients = np.empty((len(new), 3))
        for rows, smoother, y in self._alike(new, params):
            coefficients[rows] = smoother.fit(y, self.given).T
        return {**params, "coefficients": coefficients}

    def _with_state(self, new: Floats, params: Params) -> Params:
        level, slope = np.empty((2, len(new)))
        season = np.empty((len(new), self.smoother.period))
        for rows, smoother, y in self._alike(new, params):
            state = smoother.run(y, params["coefficients"][rows].T)
            level[rows], slope[rows], season[rows] = state.level, state.slope, state.season.T
        return {**params, "level": level, "slope": slope, "season": season}

    def _best_lengths(self, history: History, params: Params) -> Ints:
        """Compare the lengths under the coefficients that the longest was given."""
        horizon = self.trials[0]
        scores = np.zeros((len(self.lengths), len(history)))
        for back in self.trials:
            earlier, actual = history.new[:, :-back], history.new[:, -back:][:, :horizon]
            available = history.length - back
            spread = np.ptp(actual, axis=1)
            for score, length in zip(scores, self.lengths, strict=True):
                window = np.clip(available, self.min_length, length)
                trial = self._with_state(earlier, {**params, "window_length": window})
                errors = self.predict(history, trial, horizon) - actual
                nrmse = np.sqrt((errors**2).mean(axis=1)) / np.where(spread > 0, spread, 1.0)
                score += np.where(available >= self.min_length, np.nan_to_num(nrmse, nan=np.inf), 0)
        # Ties go to the longest window.
        best = np.array(self.lengths)[::-1][scores[::-1].argmin(axis=0)]
        return np.asarray(np.minimum(best, history.length))

    def _alike(self, new: Floats, params: Params) -> Iterator[tuple[Ints, Smoother, Floats]]:
        """Rows that share a length and a kind of season, with their windows as (days, rows)."""
        kinds = 2 * params["window_length"] + params["multiply"]
        for kind in np.unique(kinds):
            length, multiply = divmod(int(kind), 2)
            smoother = self.smoother
            if smoother.seasonal == "mul" and not multiply:
                smoother = replace(smoother, seasonal="add")
            alike = np.flatnonzero(kinds == kind)
            for chunk in chunks(len(alike), 1000):
                rows = alike[chunk]
                y = np.ascontiguousarray(new[rows, -length:].T)
                if multiply:
                    y = np.where(y > 0, y, _ZERO * params["unit"][rows])
                yield rows, smoother, y


def shortest_window(period: int) -> int:
    """Two seasons start the recursion; without a season, four rows leave two errors to fit."""
    return max(2 * period, 4)


@dataclass(frozen=True)
class State:
    """Where a recursion ends. ``season[j]`` is about step ``j + 1``; rows are the last axis."""

    level: Floats
    slope: Floats
    season: Floats
    squared_error: Floats
    fitted: Floats


@stored_as("holt-winters recursion")
@dataclass(frozen=True)
class Smoother:
    """One form of the model. ``seasonal`` is "mul", "add" or None, with ``period`` 1 for None."""

    period: int
    trend: bool
    seasonal: str | None
    damping: float

    def run(self, y: Floats, coefficients: Floats, keep_fitted: bool = False) -> State:
        """Smooth complete windows (days, rows) with (level, trend, seasonal) coefficients.

        The coefficients are (3, ..., rows or 1), and any middle axes are candidates to compare.
        A multiplicative season needs positive values.
        """
        alpha, beta, gamma = coefficients
        period, multiply = self.period, self.seasonal == "mul"
        level, slope, indices = self._start(y)
        season = list(indices)
        squared_error = np.zeros(np.broadcast_shapes(alpha.shape, level.shape))
        gain, fitted = alpha * beta, []
        for day in range(period, len(y)):
            j = day % period
            slope = slope * self.damping
            level = level + slope
            error = y[day] - (level * season[j] if multiply else level + season[j])
            squared_error += error * error
            if keep_fitted:
                fitted.append(y[day] - error)
            if multiply:
                error /= season[j]
            level = level + alpha * error
            if self.trend:
                slope = slope + gain * error
            if multiply:
                # A level at or below zero would turn the season upside down.
                season[j] = season[j] + gamma * np.where(level > 0, y[day] / level - season[j], 0.0)
            elif self.seasonal:
                season[j] = season[j] + gamma * (y[day] - level - season[j])
        ahead = np.broadcast_arrays(*(season[(len(y) + j) % period] for j in range(period)))
        return State(level, slope, np.array(ahead), squared_error, np.array(fitted))

    def _start(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The state at the end of the first season, from the means of whole seasons."""
        seasons = y[: len(y) // self.period * self.period].reshape(-1, self.period, y.shape[1])
        means = seasons.mean(axis=1, keepdims=True)
        slope = (means[1, 0] - means[0, 0]) / self.period * self.trend
        indices = seasons / means if self.seasonal == "mul" else seasons - means
        return means[0, 0], slope, indices.mean(axis=0)

    def fit(self, y: Floats, given: tuple[float | None, ...]) -> Floats:
        """The coefficients (3, rows) with the least one-step squared error, keeping those given.

        A coarse grid finds the basin, and a search along each axis with a halving step refines it.
        """
        used = (True, self.trend, self.seasonal is not None)
        free = [i for i in range(3) if used[i] and given[i] is None]
        axes = [_SEARCH_GRID[i] if i in free else [given[i] or 0.0] for i in range(3)]
        candidates = np.array(np.meshgrid(*axes, indexing="ij")).reshape(3, -1, 1)
        best = np.repeat(candidates[:, 0], y.shape[1], axis=1)
        if not free:
            return best
        moves = np.concatenate([np.eye(3)[:, free], -np.eye(3)[:, free]], axis=1)[..., None]
        least, rows = np.full(y.shape[1], np.inf), np.arange(y.shape[1])
        for step in (*_SEARCH_STEPS, 0.0):
            errors = np.nan_to_num(self.run(y, candidates).squared_error, nan=np.inf)
            pick = errors.argmin(axis=0)
            better = errors[pick, rows] < least
            chosen = np.broadcast_to(candidates, (3, *errors.shape))[:, pick, rows]
            best, least = np.where(better, chosen, best), np.minimum(errors[pick, rows], least)
            candidates = np.clip(best[:, None] + step * moves, 0.0, 1.0)
        return best
