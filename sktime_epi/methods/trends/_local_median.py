"""The local-median method (Kharin et al. 2020): the median of lines through subsets of a window."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import comb

import numpy as np

from ...engine._arrays import Floats, Ints, Params, chunks
from ...engine._stored import stored_as
from ...engine.per_series._history import History
from ...engine.per_series._method import Method
from ._moving_trend import LineScale


def choose_subsets(window_length: int, size: int, limit: int, seed: int) -> Ints:
    """All subsets of the window's positions, or ``limit`` different ones drawn at random."""
    rng = np.random.default_rng(seed)
    if comb(window_length, size) <= 4 * limit:
        subsets = np.array(list(combinations(range(window_length), size)))
        return subsets if len(subsets) <= limit else rng.permutation(subsets)[:limit]
    drawn: dict[tuple[int, ...], None] = {}
    while len(drawn) < limit:
        drawn[tuple(sorted(rng.choice(window_length, size, replace=False)))] = None
    return np.array(list(drawn))


@stored_as("local median")
@dataclass(frozen=True)
class LocalMedian(Method):
    """Each line is kept as its slope and its level at the last observation, which is time 0."""

    window_length: int
    subsets: Ints
    scale: LineScale

    estimate_names = ("intercept", "slope", "n_subsets")

    @property
    def width(self) -> int:
        return self.window_length

    @property
    def min_length(self) -> int:
        return self.window_length

    def keeps_to_last_rows(self, closed_observed: bool) -> bool:
        # A line through totals need not pass through the last one.
        return not self.scale.totals

    def fit(self, history: History) -> Params:
        # Both coefficients are linear in the window, so it can stand for all L lines.
        window = self.scale.values(history)
        return {"slope_window": window, "level_window": window}

    def advance(self, history: History, params: Params, elapsed: Ints) -> Params:
        return {**params, "level_window": self.scale.values(history)}

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        median = np.empty((len(history), horizon))
        design = np.column_stack([np.ones(horizon), np.arange(1, horizon + 1)])
        for rows in chunks(len(history), 16 * horizon * len(self.subsets)):
            lines = np.tensordot(design, np.array(self._coefficients(params, rows)), axes=1)
            lines.sort(axis=-1)
            median[rows] = _middle(lines).T
        return self.scale.to_new(history, median)

    def quantiles(
        self, history: History, params: Params, after: Ints, through: Ints, levels: Floats
    ) -> Floats:
        lines = np.sort(_extend(*self._coefficients(params), through), axis=-1)
        n_lines = len(self.subsets)
        dropped = np.floor(np.minimum(levels, 1 - levels) * n_lines + 1 + 1e-9).astype(int)
        ranks = np.where(levels < 0.5, dropped, n_lines - 1 - dropped)
        ends = lines[..., ranks.clip(0, n_lines - 1)]
        # A narrow interval drops every line, and shrinks to the median.
        values = np.where(2 * dropped >= n_lines, _middle(lines)[..., None], ends)
        direct = self.scale.is_direct(after, through)[..., None]
        return np.where(direct, self.scale.to_sums(history, values), np.nan)

    def simulate(self, history: History, params: Params, horizon: int, n_paths: int) -> Floats:
        uniform = history.streams.shared().uniform(1, n_paths)[:, 0]
        pick = (uniform * len(self.subsets)).astype(np.intp)
        level, slope = (np.take_along_axis(c, pick, axis=1) for c in self._coefficients(params))
        return self.scale.to_new(history, _extend(level, slope, np.arange(1, horizon + 1)))

    def estimates(self, params: Params) -> Params:
        level, slope = self._coefficients(params)
        return {
            "intercept": np.median(level - slope * self.window_length, axis=1),
            "slope": np.median(slope, axis=1),
            "n_subsets": np.full(len(slope), len(self.subsets)),
        }

    def _coefficients(self, params: Params, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """Each line's level and slope: (rows, lines)."""
        centre, to_mean, to_slope = self._least_squares
        # Measured from the last value, a flat window gives exactly flat lines.
        fitted, current = params["slope_window"][rows], params["level_window"][rows]
        slope = (fitted - fitted[:, -1:]) @ to_slope.T
        return current[:, -1:] + (current - current[:, -1:]) @ to_mean.T - slope * centre, slope

    @cached_property
    def _least_squares(self) -> tuple[Floats, Floats, Floats]:
        """Each subset's mean time, and the weights on a window that give its mean and slope."""
        time = self.subsets + 1.0 - self.window_length
        centre = time.mean(axis=1)
        deviation = time - centre[:, None]
        to_mean, to_slope = np.zeros((2, len(self.subsets), self.window_length))
        np.put_along_axis(to_mean, self.subsets, 1 / self.subsets.shape[1], axis=1)
        weights = deviation / (deviation**2).sum(axis=1, keepdims=True)
        np.put_along_axis(to_slope, self.subsets, weights, axis=1)
        return centre, to_mean, to_slope


def _extend(level: Floats, slope: Floats, steps: Ints) -> Floats:
    lines: Floats = slope[:, None] * steps[..., None].astype(float)
    lines += level[:, None]
    return lines


def _middle(ordered: Floats) -> Floats:
    n = ordered.shape[-1]
    middle: Floats = (ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2
    return middle
