"""The curve X = 1 / (Q + sum of B_i exp(-alpha_i t)), and its least-squares fit.

Totals are scaled to end at 1, and time is a share of the wave's length, from -1 to 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...engine._arrays import Floats, Ints

# Bounds on ln Q, ln B and ln alpha. Q = 1 / M: a wave may be at most 10,000 times what it has been.
_LOW, _HIGH = np.array([-9.2, -300.0, -4.0]), np.array([1.0, 3.0, 5.5])
# Guesses at M over the last total, and at how far apart the exponents lie.
_STARTS = ((1.3, 1.8), (1.05, 1.4), (3.0, 3.0))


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


def least_squares(few: Points, full: Points | None, least_q: Floats, n: int) -> Curve:
    """Fit by Levenberg-Marquardt on the parameters' logs, which keeps them positive.

    A line through the logits gives the start, and a few steps on a ``few`` points a rough fit.
    Given the ``full`` set, the best of three starts is refined on that until it converges.
    """
    bounds = np.tile(np.repeat([_LOW, _HIGH], [1, n, n], axis=1)[:, None], (1, len(least_q), 1))
    bounds[0, :, 0] = np.clip(np.log(least_q), _LOW[0], 0.0)
    if full is None:
        best = _descend(_start(*few, n, *_STARTS[0]), few, bounds, 16, 2e-2)[0]
    else:
        starts = np.concatenate([_start(*few, n, *start) for start in _STARTS])
        tiled = Points(*(np.tile(values, (len(_STARTS), 1)) for values in few))
        found, error = _descend(
            starts, tiled, np.tile(bounds, (1, len(_STARTS), 1)), 10 * n**2, 1e-3
        )
        # A later start must be clearly better, so that rounding does not choose among equals.
        error = error.reshape(len(_STARTS), -1) * 1.01 ** np.arange(len(_STARTS))[:, None]
        best = found.reshape(*error.shape, -1)[error.argmin(axis=0), np.arange(len(least_q))]
        best = _descend(best, full, bounds, 4 * n**4 + 6, 1e-6)[0]
    values = np.exp(best)
    order = np.argsort(-values[:, n + 1 :], axis=1)
    b, alpha = (np.take_along_axis(values[:, i : i + n], order, axis=1) for i in (1, n + 1))
    return Curve(values[:, 0], b, alpha)


def _start(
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
