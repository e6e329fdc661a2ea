"""An isolated wave as a logistic curve with several exponents."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...engine._arrays import Floats, Ints, Params
from ...engine._backcast import Trend
from ...engine._history import History
from ...engine._method import Method
from ._curve import Curve, Points, least_squares
from ._recurrence import recurrence
from ._start import last_trough

_POINTS, _QUICK_POINTS = 160, 24
# A further exponent must cut the squared error to this share.
_IMPROVEMENT = 0.8
# A dip this early in a wave is noise among its first cases, and no trough between waves.
_LEAST_EARLIER_SHARE = 0.01
_LEAST_GROWTH = 1e-7


@dataclass(frozen=True)
class LogisticWave(Method):
    """Tries ``exponents`` in turn while the fit improves.

    The curve is kept in units of the wave's total and length at the anchor, where time is 0.
    Counts that show no wave get its limit, with Q = 0: a constant, or a plain exponential.
    """

    exponents: tuple[int, ...]
    solver: str
    shift: int | None
    smoothing: int
    weighted: bool
    ridge: float
    window_length: int | None
    shortest: int
    week: int
    thorough: bool = True

    compounds: ClassVar[bool] = True
    failures: ClassVar[dict[int, str]] = {
        1: "the recurrence has no real roots between 0 and 1 that give a wave, so the series is "
        "too noisy or no isolated wave (try the solver 'least_squares', smoothing or a longer "
        "shift)",
        2: "too few of its steps have cases to give a wave its shape",
    }

    @property
    def estimate_names(self) -> tuple[str, ...]:
        numbered = (f"{k}_{i + 1}" for k in ("alpha", "c") for i in range(self.exponents[-1]))
        return ("saturation", *numbered, "n_exponents", "wave_length", "past_peak")

    @property
    def width(self) -> int | None:
        return self.window_length

    @property
    def predict_width(self) -> int:
        return 1

    @property
    def model_width(self) -> int:
        return self.shortest

    @property
    def min_length(self) -> int:
        return min(self.shortest, (self.window_length or self.shortest + 1) - 1)

    @property
    def for_calibration(self) -> Method:
        return replace(self, thorough=False) if self.solver == "least_squares" else self

    def fit(self, history: History) -> Params:
        if history.restart is not None:
            return self._steady(history.restart, history.anchors)
        total = history.total
        base = np.zeros(len(history)) if self.window_length else self._before_wave(history)
        height = total[:, -1] - base
        scaled = (total - base[:, None]) / np.where(height > 0, height, 1.0)[:, None]
        inside = scaled > 1e-12
        length = np.maximum(inside.sum(axis=1) - 1, 1)
        few = _thin(scaled, length, _QUICK_POINTS)
        full = _thin(scaled, length, _POINTS) if self.thorough else None

        curve, least = None, np.full(len(history), np.inf)
        improving, n_used = np.ones(len(history), bool), np.zeros(len(history), int)
        for n in self.exponents:
            if self.solver == "recurrence":
                found = self._recurrence(np.where(inside, scaled, np.nan), length, n)
            else:
                room = history.population - base
                found = least_squares(few, full, np.nan_to_num(height / room), n)
            error = (full or few).error(found)
            better = improving & (error < _IMPROVEMENT * least) & (least > 1e-14)
            padded = [np.pad(v, ((0, 0), (0, self.exponents[-1] - n))) for v in found[1:]]
            new = np.column_stack([found.q, *padded])
            curve = new if curve is None else np.where(better[:, None], new, curve)
            least, n_used = np.where(better, error, least), np.where(better, n, n_used)
            improving = better | np.isinf(least)
        assert curve is not None
        shapeless = (np.diff(few.totals, axis=1) != 0).sum(axis=1) < 3
        params = {
            "curve": np.nan_to_num(curve),
            "base": base,
            "height": height,
            "length": length,
            "n_exponents": n_used,
            "now": np.zeros(len(history), int),
            "factor": (height > 0) * 1.0,
            "failure": np.select([height <= 0, shapeless, n_used == 0], [0, 2, 1]),
        }
        if self.solver != "recurrence":
            params = self._unless_steady(params, few, history.anchors)
        return self._from_last_week(history, params)

    def advance(self, history: History, params: Params, elapsed: Ints) -> Params:
        return self._from_last_week(history, {**params, "now": params["now"] + elapsed})

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        return self._increments(params, np.arange(horizon + 1))

    def fitted(self, history: History, params: Params) -> Floats:
        return self._increments(params, np.arange(-history.width, 1))

    def estimates(self, params: Params) -> Params:
        (q, b, alpha), length = _curve(params), params["length"]
        used = (
            np.arange(b.shape[1]) < params["n_exponents"][:, None] * (params["height"] > 0)[:, None]
        )
        values = (
            params["base"]
            + np.select([params["height"] <= 0, q > 0], [0, params["height"] / q], np.nan),
            *np.where(used, alpha / length[:, None], np.nan).T,
            *np.where(used, b / q[:, None] * np.exp(alpha), np.nan).T,
            params["n_exponents"],
            np.where(params["n_exponents"] > 0, length + 1, 0),
            np.diff(self._increments(_unscaled(params), np.arange(-1, 2)), axis=1)[:, 0] < 0,
        )
        return dict(zip(self.estimate_names, values, strict=True))

    def _from_last_week(self, history: History, params: Params) -> Params:
        """Scale the curve to the last week's counts, which a fit to the totals can miss by far."""
        expected = self._increments(_unscaled(params), np.arange(-self.week, 1)).sum(axis=1)
        factor = np.nansum(history.new[:, -self.week :], axis=1) / expected
        return {**params, "factor": np.where(expected > 0, factor, params["factor"])}

    def _unless_steady(self, params: Params, points: Points, anchors: Ints) -> Params:
        """Put a steady trend in the place of each curve that fits the counts clearly worse.

        Unless the counts double, it is the curve that must be clearly better.
        """
        length = params["length"][:, None]
        # The points run back from the anchor, and those before the wave coincide.
        positions = anchors[:, None] + points.time * length
        n_rows = -np.diff(positions)
        n_rows[n_rows < 0.5] = np.nan
        middles = positions[:, :-1] - (n_rows - 1) / 2
        new, fitted = (
            -np.diff(totals) / n_rows * params["height"][:, None]
            for totals in (points.totals, _curve(params).at(points.time))
        )
        trend = Trend.through(new, middles)
        errors = [np.nansum((v - new) ** 2, axis=1) for v in (trend.at(middles), fitted)]
        margin = np.where(trend.growth * length[:, 0] < np.log(2), 1 / _IMPROVEMENT, _IMPROVEMENT)
        better = (errors[0] < margin * errors[1]) & (params["failure"] == 0)
        for name, values in self._steady(trend, anchors).items():
            params[name][better] = values[better]
        return params

    def _steady(self, trend: Trend, anchors: Ints) -> Params:
        """The parameters of the curve exp(alpha t) / B, whose increments are the trend's."""
        n_rows, n = len(anchors), self.exponents[-1]
        # Level counts need an exponent too. With this one they do not count as past a peak.
        alpha = np.where(np.abs(trend.growth) < _LEAST_GROWTH, _LEAST_GROWTH, trend.growth)
        curve = np.zeros((n_rows, 2 * n + 1))
        curve[:, 1], curve[:, n + 1] = -np.expm1(-alpha), alpha
        zeros = ("n_exponents", "now", "failure")
        return {name: np.zeros(n_rows, int) for name in zeros} | {
            "curve": curve,
            "base": np.zeros(n_rows),
            "height": trend.at(anchors[:, None])[:, 0],
            "length": np.ones(n_rows, int),
            "factor": np.ones(n_rows),
        }

    def _increments(self, params: Params, steps: Ints) -> Floats:
        curve = _curve(params).at((params["now"][:, None] + steps) / params["length"][:, None])
        size = (params["height"] * params["factor"])[:, None]
        return np.where(size > 0, size * np.diff(curve, axis=1), 0.0)

    def _recurrence(self, totals: Floats, length: Ints, n: int) -> Curve:
        smooth = np.lib.stride_tricks.sliding_window_view(
            np.pad(totals, ((0, 0), (self.smoothing, 0)), constant_values=np.nan), self.smoothing, 1
        ).mean(axis=-1)
        back = np.arange(smooth.shape[1])[::-1] + (self.smoothing - 1) / 2
        default = np.maximum((length + 2 - self.smoothing) // (n + 1), 1)
        shift = np.full(len(length), self.shift) if self.shift else default
        return recurrence(-back / length[:, None], smooth, n, shift, self.weighted, self.ridge)

    def _before_wave(self, history: History) -> Floats:
        """The total at the last trough: a low of the weekly mean under half the peaks beside it."""
        total, week = history.total, min(self.week, history.width - 1)
        trough, found = last_trough(total[:, week:] - total[:, :-week])
        latest = max(history.width - 1 - self.shortest, 0)
        base = total[np.arange(len(total)), np.clip(trough + week - week // 2, 0, latest)]
        return np.where(found & (base > _LEAST_EARLIER_SHARE * total[:, -1]), base, 0.0)


def _curve(params: Params) -> Curve:
    return Curve(params["curve"][:, 0], *np.split(params["curve"][:, 1:], 2, axis=1))


def _unscaled(params: Params) -> Params:
    return {**params, "factor": np.ones(len(params["factor"]))}


def _thin(scaled: Floats, length: Ints, n_points: int) -> Points:
    """At most so many evenly spaced rows of each wave, from its end back."""
    spacing = np.maximum(length / (n_points - 1), 1.0)[:, None]
    back = np.rint(spacing * np.arange(min(n_points, length.max() + 1))).astype(int)
    weights = (back <= length[:, None]) * 1.0
    # The last row has rows to stand for on one side only.
    weights[:, :1] = (1 + spacing) / (2 * spacing)
    back = np.minimum(back, length[:, None])
    totals = np.nan_to_num(np.take_along_axis(scaled, scaled.shape[1] - 1 - back, axis=1))
    return Points(-back / length[:, None], totals, weights)
