"""Moving trends (Kharin et al. 2020): a least-squares line through the latest window."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import chdtri, stdtrit

from ...engine._arrays import LARGEST, Bools, Floats, Ints, Params, row_sums
from ...engine._stored import stored_as
from ...engine.per_series._history import History
from ...engine.per_series._method import Method

# Logs take a zero as half a case, or as half the window's least value if that is under one.
_ZERO = 0.5


@stored_as("line scale")
@dataclass(frozen=True)
class LineScale:
    """The quantity that a line is fitted to, and the way back to new counts."""

    log: bool
    totals: bool

    def values(self, history: History) -> Floats:
        """The window on this scale."""
        values = history.total if self.totals else history.new
        if not self.log:
            return values
        least = np.where(values > 0, values, 1.0).min(axis=1, keepdims=True).clip(max=1.0)
        return np.log(np.where(values == 0, _ZERO * least, values))

    def to_new(self, history: History, lines: Floats) -> Floats:
        """New counts from the line's values at steps 1, 2, ...: (rows, steps, ...)."""
        sums = self.to_sums(history, lines)
        if not self.totals:
            return sums
        if history.nonnegative:
            sums = np.maximum.accumulate(np.maximum(sums, 0.0), axis=1)
        return np.diff(sums, axis=1, prepend=0.0)

    def to_sums(self, history: History, lines: Floats) -> Floats:
        """The new counts that a line's value stands for: one step's, or all since the origin."""
        shape = (-1,) + (1,) * (lines.ndim - 1)
        if self.log:
            source = history.total if self.totals else history.new
            empty = ~(np.nan_to_num(source) != 0).any(axis=1)
            lines = np.where(empty.reshape(shape), 0.0, np.minimum(np.exp(lines), LARGEST))
        return lines - history.total[:, -1].reshape(shape) if self.totals else lines

    def is_direct(self, after: Ints, through: Ints) -> Bools:
        """Whether a span's sum is what ``to_sums`` gives at its last step."""
        direct: Bools = after == 0 if self.totals else through - after == 1
        return direct


@stored_as("moving trend")
@dataclass(frozen=True)
class MovingTrend(Method):
    """Takes the longest of ``lengths`` (rising) whose R² reaches ``min_r2``, else the best.

    Time is 0 at the last observation, so ``level`` is the line's value there.
    """

    lengths: tuple[int, ...]
    scale: LineScale
    min_r2: float

    estimate_names = ("intercept", "slope", "r2", "window_length")
    failures: ClassVar[dict[int, str]] = {1: "its window holds fewer than 3 observed values"}

    @property
    def width(self) -> int:
        return self.lengths[-1]

    @property
    def min_length(self) -> int:
        return self.lengths[0]

    def keeps_to_last_rows(self, closed_observed: bool) -> bool:
        # A line through totals need not pass through the last one.
        return not self.scale.totals

    def fit(self, history: History) -> Params:
        values, usable = self._window(history)
        best = _least_squares(values, usable, self.lengths[0])
        for length in self.lengths[1:]:
            line = _least_squares(values, usable, length)
            better = (line["r2"] >= self.min_r2) | (line["r2"] >= best["r2"]) | (best["n"] < 3)
            better &= (history.length >= length) & (line["n"] >= 3)
            best = {name: np.where(better, line[name], best[name]) for name in best}
        return {**best, "failure": (best["n"] < 3).astype(int)}

    def advance(self, history: History, params: Params, elapsed: Ints) -> Params:
        values, usable = self._window(history)
        time = np.arange(1 - self.width, 1)
        usable = usable & (time > -params["window_length"][:, None])
        levels = np.where(usable, values - params["slope"][:, None] * time, 0.0)
        return {**params, "level": levels.sum(axis=1) / usable.sum(axis=1)}

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        return self.scale.to_new(history, _line(params, np.arange(1, horizon + 1)))

    def quantiles(
        self, history: History, params: Params, after: Ints, through: Ints, levels: Floats
    ) -> Floats:
        n, centre, spread, sigma = (params[k][:, None] for k in ("n", "centre", "spread", "sigma"))
        error = sigma * np.sqrt(1 + 1 / n + (through - centre) ** 2 / spread)
        student = stdtrit(n - 2, levels)[:, None]
        lines = _line(params, through)[..., None] + error[..., None] * student
        direct = self.scale.is_direct(after, through)[..., None]
        return np.where(direct, self.scale.to_sums(history, lines), np.nan)

    def simulate(self, history: History, params: Params, horizon: int, n_paths: int) -> Floats:
        n, centre, spread, sigma = (
            params[k][:, None, None] for k in ("n", "centre", "spread", "sigma")
        )
        steps = np.arange(1, horizon + 1)
        normal = history.streams.normal(horizon + 2, n_paths)
        chi_square = chdtri(n - 2, history.streams.fork(0).uniform(1, n_paths))
        error = normal[:, :1] / np.sqrt(n) + normal[:, 2:]
        error += normal[:, 1:2] * (steps[:, None] - centre) / np.sqrt(spread)
        lines = _line(params, steps)[..., None] + sigma * np.sqrt((n - 2) / chi_square) * error
        return self.scale.to_new(history, lines)

    def estimates(self, params: Params) -> Params:
        return {
            "intercept": params["level"] - params["slope"] * params["window_length"],
            **{name: params[name] for name in ("slope", "r2", "window_length")},
        }

    def _window(self, history: History) -> tuple[Floats, Bools]:
        values = self.scale.values(history)
        return values, np.isfinite(values) & (history.observed | self.scale.totals)


def _line(params: Params, steps: Ints) -> Floats:
    line: Floats = params["level"][:, None] + params["slope"][:, None] * steps
    return line


def _least_squares(values: Floats, usable: Bools, length: int) -> Params:
    usable = usable[:, -length:]
    values = np.where(usable, values[:, -length:], 0.0)
    time = np.arange(1.0 - length, 1)
    n = usable.sum(axis=1)
    centre, mean = row_sums(usable * time) / n, row_sums(values) / n
    dt, dy = usable * (time - centre[:, None]), usable * (values - mean[:, None])
    spread, variation = row_sums(dt**2), row_sums(dy**2)
    slope = row_sums(dt * dy) / spread
    residual = row_sums((dy - slope[:, None] * dt) ** 2)
    return {
        "level": mean - slope * centre,
        "slope": slope,
        "r2": np.where(variation > 1e-24 * mean**2, 1 - residual / variation, 1.0),
        "sigma": np.sqrt(residual / (n - 2)),
        "n": n,
        "centre": centre,
        "spread": spread,
        "window_length": np.full(len(n), length),
    }
