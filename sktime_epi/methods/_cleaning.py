"""Moving cases between rows while the total stays: to undo reporting artefacts, or to smooth."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from ..diagnosis._schedules import covered_rows, spread
from ..engine._arrays import Bools, Floats, Ints, chunks, lagged, last_true, next_true, values_at


def share_reports(new: Floats, unreported: Bools) -> tuple[Floats, Bools]:
    """Spread each report evenly over the unreported days before it, and mark the days changed.

    Unreported days that no report has followed yet become missing.
    """
    waited = np.arange(new.shape[1]) - lagged(last_true(~unreported), 1, -1)
    covers = waited * ((waited > 1) & (new > 0))
    waiting = next_true(~unreported) == new.shape[1]
    shared = spread(new, covers, np.ones(new.shape, bool))
    return np.where(waiting, np.nan, shared), covered_rows(covers) | waiting


def move_back(new: Floats, at: Bools, usual: Floats, reach: int | None) -> Floats:
    """Set the marked counts to the usual one, and scale earlier counts so that the total stays.

    The scaling covers ``reach`` rows, or all earlier ones if that is None or too few hold the cases
    to be taken back. A correction larger than everything before it leaves a negative rest.
    """
    new, at, days = new.copy(), at.copy(), np.arange(new.shape[1])
    while (rows := np.flatnonzero(at.any(axis=1))).size:
        day = at[rows].argmax(axis=1)
        at[rows, day] = False
        earlier = np.where((days < day[:, None]) & (new[rows] > 0), new[rows], 0.0)
        count = new[rows, day]
        so_far = earlier.sum(axis=1) + count
        # A correction takes at most what was there, and leaves its day no more than it can afford.
        kept = np.minimum(usual[rows, day], so_far / 2 + np.maximum(count, 0))
        kept = np.where(so_far < 0, so_far, kept)
        moved = count - kept
        if reach is not None:
            recent = earlier * (days >= day[:, None] - reach)
            enough = recent.sum(axis=1) > np.maximum(-2 * moved, 0)
            earlier = np.where(enough[:, None], recent, earlier)
        total = earlier.sum(axis=1)
        new[rows] += earlier * (moved / np.where(total > 0, total, np.inf))[:, None]
        new[rows, day] = np.where(total > 0, kept, count)
    return new


_ITERATIONS = 40
# Moves are multiples of this power of two, so that sums of whole counts carry no rounding error.
_GRAIN = 2.0**-16


def moved_back(new: Floats, max_shift: int) -> Floats:
    """How many cases move from after each position to it or before: the rise in its total.

    Missing and negative counts neither give nor take cases.
    """
    moved = np.zeros(new.shape)
    if max_shift > 0:
        for rows in chunks(len(new), 20 * new.shape[1]):
            moved[rows] = _moved_back(new[rows], min(max_shift, new.shape[1]))
    return moved


def _moved_back(new: Floats, max_shift: int) -> Floats:
    usable, length = new >= 0, new.shape[1]
    total = np.cumsum(np.where(usable, new, 0.0), axis=1)
    room = total[:, np.minimum(np.arange(length) + max_shift, length - 1)] - total
    moved = np.zeros(new.shape)
    series = np.unique(np.nonzero(usable)[0], return_inverse=True)[1]
    starts = np.flatnonzero(np.diff(series, prepend=-1))
    scale = np.maximum(np.maximum.reduceat(new[usable], starts), _GRAIN)[series]
    penalty = (2 / (max_shift + 1)) ** 4
    moved[usable] = scale * _solve(new[usable] / scale, room[usable] / scale, series, penalty)
    moved = np.floor(np.clip(moved + _GRAIN / 2, 0.0, room) / _GRAIN) * _GRAIN
    latest = last_true(usable)
    moved = np.where(latest < 0, 0.0, values_at(moved, latest))
    # A total that never falls keeps the counts non-negative, and stays within both bounds.
    rise: Floats = np.maximum.accumulate(total + moved, axis=1) - total
    return rise


def _solve(counts: Floats, room: Floats, series: Ints, penalty: float) -> Floats:
    """Minimise the squared changes of counts + diff(d), plus penalty d², for 0 <= d <= room.

    The series lie end to end, so each primal-dual interior-point step is one banded system.
    """
    size, free = len(counts), room > 1e-12
    moved = np.zeros(size)
    if not free.any():
        return moved
    linked = np.diff(series, prepend=-1) == 0
    difference = sparse.eye(size, format="csr") - sparse.eye(size, k=-1, format="csr")
    change = sparse.diags(linked.astype(float)) @ difference
    effect = (change @ difference).tocsc()[:, np.flatnonzero(free)]
    hessian = (effect.T @ effect + penalty * sparse.eye(effect.shape[1])).tocsr()
    gradient = effect.T @ (change @ counts)
    bands = np.zeros((3, len(gradient)))
    for k in range(min(3, len(gradient))):
        bands[k, : len(gradient) - k] = hessian.diagonal(k)
    _, starts, owner, sizes = np.unique(
        series[free], return_index=True, return_inverse=True, return_counts=True
    )
    slack, dual, sign = np.tile(room[free] / 2, (2, 1)), np.ones((2, len(owner))), [[1.0], [-1.0]]
    for _ in range(_ITERATIONS):
        gap = np.add.reduceat((slack * dual).mean(axis=0), starts) / sizes
        target = np.maximum(0.15 * gap, 1e-26)[owner] / slack
        system = bands.copy()
        system[0] += (dual / slack).sum(axis=0)
        residual = target[0] - target[1] - hessian @ slack[0] - gradient
        step = sign * solveh_banded(system, residual, lower=True, check_finite=False)
        dual_step = target - dual - dual * step / slack
        fall = np.maximum(-step / slack, -dual_step / dual).max(axis=0)
        length = 0.99 / np.maximum(np.maximum.reduceat(fall, starts), 0.99)[owner]
        slack, dual = slack + length * step, dual + length * dual_step
    moved[free] = slack[0]
    return moved
