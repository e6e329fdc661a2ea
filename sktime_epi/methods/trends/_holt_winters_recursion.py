"""The Holt-Winters recursion, run on many windows and sets of coefficients at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Floats

_GRID = ([0.1, 0.35, 0.65, 0.9], [0.05, 0.3, 0.7], [0.0, 0.4])
_STEPS = (0.16, 0.08, 0.08, 0.04, 0.02, 0.01)


@dataclass(frozen=True)
class State:
    """Where a recursion ends. ``season[j]`` is about step ``j + 1``; rows are the last axis."""

    level: Floats
    slope: Floats
    season: Floats
    squared_error: Floats
    fitted: Floats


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
        axes = [_GRID[i] if i in free else [given[i] or 0.0] for i in range(3)]
        candidates = np.array(np.meshgrid(*axes, indexing="ij")).reshape(3, -1, 1)
        best = np.repeat(candidates[:, 0], y.shape[1], axis=1)
        if not free:
            return best
        moves = np.concatenate([np.eye(3)[:, free], -np.eye(3)[:, free]], axis=1)[..., None]
        least, rows = np.full(y.shape[1], np.inf), np.arange(y.shape[1])
        for step in (*_STEPS, 0.0):
            errors = np.nan_to_num(self.run(y, candidates).squared_error, nan=np.inf)
            pick = errors.argmin(axis=0)
            better = errors[pick, rows] < least
            chosen = np.broadcast_to(candidates, (3, *errors.shape))[:, pick, rows]
            best, least = np.where(better, chosen, best), np.minimum(errors[pick, rows], least)
            candidates = np.clip(best[:, None] + step * moves, 0.0, 1.0)
        return best
