"""The paper's way to fit a wave: a linear recurrence for the reciprocal of the total."""

import numpy as np

from ...engine._arrays import Floats, Ints
from ._curve import Curve


def recurrence(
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
