"""Holt-Winters smoothing of the latest weeks (Stepanenko 2021)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, Params, chunks, damped_steps
from ...engine._history import History
from ...engine._method import Method
from ._holt_winters_recursion import Smoother

COEFFICIENTS = ("smoothing_level", "smoothing_trend", "smoothing_seasonal")
# A multiplicative season cannot carry a window with a larger share of zeros.
_MOST_ZEROS = 0.2
# The cases that a zero counts as under a multiplicative season, which divides by it.
_ZERO = 0.01


@dataclass(frozen=True)
class HoltWinters(Method):
    """Smooths one of ``lengths`` (rising), or as much of it as a young series has.

    With several lengths, each is tried from the origins ``trials`` rows back, and the one with the
    least mean NRMSE over the next ``trials[0]`` rows is fitted at the anchor.
    """

    smoother: Smoother
    given: tuple[float | None, ...]
    lengths: tuple[int, ...]
    trials: tuple[int, ...] = ()

    @property
    def estimate_names(self) -> tuple[str, ...]:
        return (*COEFFICIENTS, "window_length", "seasonal", "level", "slope")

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
        params = {"window_length": lengths, "multiply": multiply, "unit": history.units[:, 0]}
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
