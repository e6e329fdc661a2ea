"""Pairwise relative skill, and its block bootstrap over origins."""

from __future__ import annotations

import numpy as np
from scipy import stats

from ...engine._arrays import Floats, Ints, chunks, known_mean

_RESAMPLES = 1000
# Keeps the ratio to a perfect score finite, and makes two perfect scores a tie.
_TINY = 1e-12


def shared_sums(score: Floats, model: Ints, task: Ints, origin: Ints, n_models: int) -> Floats:
    """(origins, i, j): model i's summed score on the tasks that j has too; 0 if there are none."""
    sums = np.zeros((origin.max() + 1, n_models, n_models))
    order = np.argsort(origin, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(origin[order])) + 1):
        tasks, column = np.unique(task[rows], return_inverse=True)
        scores = np.zeros((n_models, len(tasks)))
        scores[model[rows], column] = score[rows] + _TINY
        sums[origin[rows[0]]] = scores @ (scores > 0).T
    return sums


def relative_skill(sums: Floats, baseline: int | None) -> Floats:
    """The geometric mean of a model's score ratios to each model it meets, itself included.

    ``sums`` is (..., i, j). The skill is NaN for a model that meets none of the others.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        logs, met = np.log(sums), sums > 0
        n_met = met.sum(axis=-1)
        skill: Floats = np.exp(np.where(met, logs - logs.swapaxes(-1, -2), 0).sum(axis=-1) / n_met)
    n_scored = met.diagonal(axis1=-2, axis2=-1).sum(axis=-1, keepdims=True)
    skill[(n_scored > 1) & (n_met < 2)] = np.nan
    return skill if baseline is None else skill / skill[..., baseline, None]


def skill_interval(sums: Floats, baseline: int | None, overlap: int, seed: int) -> Floats:
    """(2, models): a 95% interval, from circular blocks of consecutive origins.

    A block is at least ``overlap`` origins long, if that leaves two. The spread of the log skill is
    corrected for the number of blocks and taken with Student's t, as blocks are often few.
    """
    n, rng = len(sums), np.random.default_rng(seed)
    # Blocks no longer than the overlap lose a third of the variance at their edges.
    wanted = max(overlap, round(n ** (1 / 3)), min(2 * overlap, n // 5))
    length = max(1, min(wanted, n // 2))
    starts = rng.integers(n, size=(_RESAMPLES, -(-n // length), 1))
    picks = ((starts + np.arange(length)) % n).reshape(_RESAMPLES, -1)[:, :n]
    cells = picks + n * np.arange(_RESAMPLES)[:, None]
    times_picked = np.bincount(cells.ravel(), minlength=picks.size).reshape(picks.shape)
    draws = [
        relative_skill(np.tensordot(times_picked[rows], sums, 1), baseline)
        for rows in chunks(_RESAMPLES, sums[0].size)
    ]
    logs = np.log(np.concatenate(draws))
    spread = np.sqrt(known_mean((logs - known_mean(logs, axis=0)) ** 2, axis=0))
    origins = (sums.diagonal(axis1=1, axis2=2) > 0).sum(axis=0)
    blocks = np.where(origins > 1, np.maximum(origins / length, 2), np.nan)
    half = stats.t.ppf(0.975, blocks - 1) * np.sqrt(blocks / (blocks - 1)) * spread
    with np.errstate(over="ignore"):
        bounds: Floats = relative_skill(sums.sum(axis=0), baseline) * np.exp([-half, half])
    return bounds
