"""An isolated wave as a logistic curve with several exponents.

The total is X = 1 / (Q + sum of B_i exp(-alpha_i t)). It is scaled to end at 1, and time is a share
of the wave's length, from -1 to 0.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...engine._arrays import Floats, Ints, Params
from ...engine._stored import stored_as
from ...engine.per_series._backcast import Trend
from ...engine.per_series._history import History
from ...engine.per_series._method import Method
from ..monitoring._seasons import last_trough

_POINTS, _QUICK_POINTS = 160, 24
# A further exponent must cut the squared error to this share.
_IMPROVEMENT = 0.8
# A dip this early in a wave is noise among its first cases, and no trough between waves.
_LEAST_EARLIER_SHARE = 0.01
_LEAST_GROWTH = 1e-7

# Bounds on ln Q, ln B and ln alpha. Q = 1 / M: a wave may be at most 10,000 times what it has been.
_LOW, _HIGH = np.array([-9.2, -300.0, -4.0]), np.array([1.0, 3.0, 5.5])
# Guesses at M over the last total, and at how far apart the exponents lie.
_STARTS = ((1.3, 1.8), (1.05, 1.4), (3.0, 3.0))


@stored_as("logistic wave")
@dataclass(frozen=True)
class LogisticWave(Method):
    """Tries ``exponents`` in turn while the fit improves.

    The curve is kept in units of the wave's total and length at the last observation, time 0.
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

    predict_width = 1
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
            return self._steady(history.restart, history.last_obs)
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
                found = _least_squares(few, full, np.nan_to_num(height / room), n)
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
            params = self._unless_steady(params, few, history.last_obs)
        return self._from_last_week(history, params)

    def advance(self, history: History, params: Params, elapsed: Ints) -> Params:
        return self._from_last_week(history, {**params, "now": params["now"] + elapsed})

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        return self._increments(params, np.arange(horizon + 1))

    def fitted(self, history: History, params: Params) -> Floats:
        return self._increments(params, np.arange(-history.width, 1))

    def estimates(self, params: Params) -> Params:
        (q, b, alpha), length = _curve(params), params["length"]
        height = params["height"]
        n_used = params["n_exponents"] * (height > 0)
        used = np.arange(b.shape[1]) < n_used[:, None]
        wave_size = np.select([height <= 0, q > 0], [0, height / q], np.nan)
        latest, coming = self._increments(_unscaled(params), np.arange(-1, 2)).T
        values = (
            params["base"] + wave_size,
            *np.where(used, alpha / length[:, None], np.nan).T,
            *np.where(used, b / q[:, None] * np.exp(alpha), np.nan).T,
            params["n_exponents"],
            np.where(params["n_exponents"] > 0, length + 1, 0),
            coming < latest,
        )
        return dict(zip(self.estimate_names, values, strict=True))

    def _from_last_week(self, history: History, params: Params) -> Params:
        """Scale the curve to the last week's counts, which a fit to the totals can miss by far."""
        expected = self._increments(_unscaled(params), np.arange(-self.week, 1)).sum(axis=1)
        factor = np.nansum(history.new[:, -self.week :], axis=1) / expected
        return {**params, "factor": np.where(expected > 0, factor, params["factor"])}

    def _unless_steady(self, params: Params, points: Points, last_obs: Ints) -> Params:
        """Put a steady trend in the place of each curve that fits the counts clearly worse.

        Unless the counts double, it is the curve that must be clearly better.
        """
        length = params["length"][:, None]
        # The points run back from the last observation, and those before the wave coincide.
        positions = last_obs[:, None] + points.time * length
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
        for name, values in self._steady(trend, last_obs).items():
            params[name][better] = values[better]
        return params

    def _steady(self, trend: Trend, last_obs: Ints) -> Params:
        """The parameters of the curve exp(alpha t) / B, whose increments are the trend's."""
        n_rows, n = len(last_obs), self.exponents[-1]
        # Level counts need an exponent too. With this one they do not count as past a peak.
        alpha = np.where(np.abs(trend.growth) < _LEAST_GROWTH, _LEAST_GROWTH, trend.growth)
        curve = np.zeros((n_rows, 2 * n + 1))
        curve[:, 1], curve[:, n + 1] = -np.expm1(-alpha), alpha
        zeros = ("n_exponents", "now", "failure")
        return {name: np.zeros(n_rows, int) for name in zeros} | {
            "curve": curve,
            "base": np.zeros(n_rows),
            "height": trend.at(last_obs[:, None])[:, 0],
            "length": np.ones(n_rows, int),
            "factor": np.ones(n_rows),
        }

    def _increments(self, params: Params, steps: Ints) -> Floats:
        curve = _curve(params).at((params["now"][:, None] + steps) / params["length"][:, None])
        size = (params["height"] * params["factor"])[:, None]
        return np.where(size > 0, size * np.diff(curve, axis=1), 0.0)

    def _recurrence(self, totals: Floats, length: Ints, n: int) -> Curve:
        padded = np.pad(totals, ((0, 0), (self.smoothing, 0)), constant_values=np.nan)
        smooth = sliding_window_view(padded, self.smoothing, axis=1).mean(axis=-1)
        back = np.arange(smooth.shape[1])[::-1] + (self.smoothing - 1) / 2
        default = np.maximum((length + 2 - self.smoothing) // (n + 1), 1)
        shift = np.full(len(length), self.shift) if self.shift else default
        return _solve_recurrence(
            -back / length[:, None], smooth, n, shift, self.weighted, self.ridge
        )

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


class Curve(NamedTuple):
    """Q is (rows,); B and alpha are (rows, exponents), with NaN in a row that has no fit."""

    q: Floats
    b: Floats
    alpha: Floats

    def at(self, time: Floats) -> Floats:
        """The curve at times (rows, points)."""
        terms = self.b[..., None] * np.exp(-self.alpha[..., None] * time[:, None])
        return np.asarray(1 / (self.q[:, None] + terms.sum(axis=1)))


class Points(NamedTuple):
    """What a curve is fitted to, each (rows, points)."""

    time: Floats
    totals: Floats
    weights: Floats

    def error(self, curve: Curve) -> Floats:
        """The weighted squared error; infinite where there is no curve."""
        error = (self.weights * (curve.at(self.time) - self.totals) ** 2).sum(axis=1)
        return np.where(np.isnan(error), np.inf, error)


def _least_squares(few: Points, full: Points | None, least_q: Floats, n: int) -> Curve:
    """Fit by Levenberg-Marquardt on the parameters' logs, which keeps them positive.

    A line through the logits gives the start, and a few steps on a ``few`` points a rough fit.
    Given the ``full`` set, the best of three starts is refined on that until it converges.
    """
    bounds = np.tile(np.repeat([_LOW, _HIGH], [1, n, n], axis=1)[:, None], (1, len(least_q), 1))
    bounds[0, :, 0] = np.clip(np.log(least_q), _LOW[0], 0.0)
    if full is None:
        best = _descend(_first_guess(*few, n, *_STARTS[0]), few, bounds, 16, 2e-2)[0]
    else:
        starts = np.concatenate([_first_guess(*few, n, *start) for start in _STARTS])
        tiled = Points(*(np.tile(values, (len(_STARTS), 1)) for values in few))
        tiled_bounds = np.tile(bounds, (1, len(_STARTS), 1))
        found, error = _descend(starts, tiled, tiled_bounds, 10 * n**2, 1e-3)
        # A later start must be clearly better, so that rounding does not choose among equals.
        error = error.reshape(len(_STARTS), -1) * 1.01 ** np.arange(len(_STARTS))[:, None]
        best = found.reshape(*error.shape, -1)[error.argmin(axis=0), np.arange(len(least_q))]
        best = _descend(best, full, bounds, 4 * n**4 + 6, 1e-6)[0]
    values = np.exp(best)
    order = np.argsort(-values[:, n + 1 :], axis=1)
    b, alpha = (np.take_along_axis(values[:, i : i + n], order, axis=1) for i in (1, n + 1))
    return Curve(values[:, 0], b, alpha)


def _first_guess(
    time: Floats, totals: Floats, weights: Floats, n: int, saturation: float, spread: float
) -> Floats:
    share = np.clip(totals / saturation, 1e-9, 0.99)
    w, odds = weights * (share * (1 - share)) ** 2, np.log(1 / share - 1)
    w /= w.sum(axis=1, keepdims=True)
    centre, level = (w * time).sum(axis=1, keepdims=True), (w * odds).sum(axis=1, keepdims=True)
    slope = (w * (time - centre) * odds).sum(axis=1) / (w * (time - centre) ** 2).sum(axis=1)
    rate = np.clip(np.nan_to_num(-slope), 0.5, 100)[:, None]
    alpha = rate * (spread ** np.linspace(1, -0.6, n) if n > 1 else 1.0)
    log_b = level - np.log(n * saturation) + alpha * centre
    return np.column_stack([np.full(len(time), -np.log(saturation)), log_b, np.log(alpha)])


def _descend(
    logs: Floats, points: Points, bounds: Floats, iterations: int, tolerance: float
) -> tuple[Floats, Floats]:
    (time, totals, _), root_weights, (low, high) = points, np.sqrt(points.weights), bounds
    logs = np.clip(logs, low, high)
    n, identity = logs.shape[1] // 2, np.eye(logs.shape[1])

    def linearise(rows: Ints, logs: Floats) -> Floats:
        """The Gram matrix of the Jacobian, with the residuals as its last column."""
        t, w = time[rows], root_weights[rows]
        columns = np.empty((2 * n + 2, *t.shape))
        decay = np.exp(logs.T[n + 1 :, :, None]) * -t
        columns[0] = np.exp(logs[:, :1])
        np.exp(logs.T[1 : n + 1, :, None] + decay, out=columns[1 : n + 1])
        np.multiply(columns[1 : n + 1], decay, out=columns[n + 1 : -1])
        curve = 1 / columns[: n + 1].sum(axis=0)
        columns[:-1] *= w * curve * curve
        columns[-1] = w * (curve - totals[rows])
        return np.asarray(columns.transpose(1, 0, 2) @ columns.transpose(1, 2, 0))

    rows = np.arange(len(logs))
    gram, damping = linearise(rows, logs), np.full(len(logs), 1e-2)
    for _ in range(iterations):
        if not rows.size:
            break
        normal, error = gram[rows, :-1, :-1], gram[rows, -1, -1]
        size = np.diagonal(normal, axis1=1, axis2=2)
        size = size + 1e-4 * size.max(axis=1, keepdims=True) + 1e-30
        damped = normal + (damping[rows, None] * size)[:, None] * identity
        step = np.linalg.solve(damped, gram[rows, :-1, -1:])[..., 0]
        trial = np.clip(logs[rows] + step, low[rows], high[rows])
        trial_gram = linearise(rows, trial)
        gain = 1 - trial_gram[:, -1, -1] / error
        better = gain > 0
        logs[rows[better]], gram[rows[better]] = trial[better], trial_gram[better]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.2, 6.0), 1e-12)
        rows = rows[np.where(better, gain > tolerance, damping[rows] < 1e4)]
    return logs, gram[:, -1, -1]


def _solve_recurrence(
    time: Floats, totals: Floats, n: int, shift: Ints, weighted: bool, ridge: float
) -> Curve:
    """The paper's procedure, on evenly spaced totals that are NaN outside the wave.

    1 / X is a constant plus exponentials, so it obeys a linear recurrence whose roots give them.
    """
    z = 1 / totals
    ahead = np.arange(z.shape[1]) + shift[:, None, None] * np.arange(n + 1)[:, None]
    shifted = np.take_along_axis(z[:, None], np.minimum(ahead, z.shape[1] - 1), axis=2)
    shifted[ahead >= z.shape[1]] = np.nan
    companion = np.tile(np.eye(n, k=1), (len(z), 1, 1))
    companion[:, -1] = _regress(shifted[:, :n], shifted[:, n], weighted, ridge)[:, 1:]
    roots = np.linalg.eigvals(np.nan_to_num(companion))
    admissible = ((roots.imag == 0) & (roots.real > 0) & (roots.real < 1)).all(axis=1)
    roots = np.sort(np.where(admissible[:, None], roots.real, 0.5), axis=1)
    alpha = -np.log(roots) / (shift * (time[:, -1] - time[:, -2]))[:, None]
    found = _regress(np.exp(-alpha[..., None] * time[:, None]), z, weighted, 0.0)
    found[~admissible | ~(found[:, 0] > 0)] = np.nan
    return Curve(found[:, 0], found[:, 1:], alpha)


def _regress(columns: Floats, target: Floats, weighted: bool, ridge: float) -> Floats:
    """The constant and the coefficients of (rows, columns, points); NaN with too few points.

    The ridge applies to columns scaled to unit length.
    """
    design = np.concatenate([np.ones_like(columns[:, :1]), columns], axis=1)
    used = np.isfinite(design).all(axis=1) & np.isfinite(target)
    weight = 1 / target if weighted else np.ones_like(target)
    design = np.where(used[:, None], design * weight[:, None], 0.0)
    target = np.where(used, target * weight, 0.0)
    k, scale = design.shape[1], np.abs(design).max(axis=2, keepdims=True) + 1e-300
    scale *= np.linalg.norm(design / scale, axis=2, keepdims=True).clip(1.0)
    penalty = np.broadcast_to(np.sqrt(ridge) * np.eye(k)[:, 1:], (len(design), k, k - 1))
    solver = np.linalg.pinv(np.concatenate([design / scale, penalty], axis=2), rtol=1e-14)
    found = (target[:, None] @ solver[:, : target.shape[1]])[:, 0] / scale[..., 0]
    return np.where(used.sum(axis=1, keepdims=True) > k, found, np.nan)
