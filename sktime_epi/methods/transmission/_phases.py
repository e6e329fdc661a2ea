"""Piecewise rates: the phases of a window with the highest likelihood."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ...engine._arrays import Floats, Ints
from ._rate_regression import RateRegression


def fit_phases(
    models: Sequence[tuple[RateRegression, Floats]], n_phases: int, shortest: int
) -> tuple[Ints, Floats, list[Floats]]:
    """Fit regressions, each with its design, on phases that they share.

    Returns the phases' first days (rows, phases), the log likelihood, and each regression's
    coefficients in the last phase.
    """
    length = len(models[0][1])

    @cache
    def fit(start: int, stop: int) -> tuple[Floats, list[Floats]]:
        days, scores, coefficients = slice(start, stop), [], []
        for regression, design in models:
            part = regression.part(slice(None), days)
            coefficients.append(part.fit(design[days]))
            scores.append(part.log_likelihood(coefficients[-1] @ design[days].T))
        return np.sum(scores, axis=0), coefficients

    likelihood, starts = _search(lambda a, b: fit(a, b)[0], length, n_phases, shortest)
    last, which = np.unique(starts[:, -1], return_inverse=True)
    candidates = zip(*(fit(int(start), length)[1] for start in last), strict=True)
    return starts, likelihood, [np.array(c)[which, np.arange(len(which))] for c in candidates]


def _search(
    score: Callable[[int, int], Floats], length: int, n_phases: int, shortest: int
) -> tuple[Floats, Ints]:
    """Dynamic programming: ``best[day]`` is the best score of phases up to it, and their starts."""
    best = {0: (np.zeros(1), np.zeros((1, 0), int))}
    for phase in range(n_phases):
        last, reached = length - (n_phases - phase - 1) * shortest, {}
        for stop in range(last if last == length else (phase + 1) * shortest, last + 1):
            starts = [start for start in best if start == 0 or stop - start >= shortest]
            totals = np.array([best[start][0] + score(start, stop) for start in starts])
            pick, rows = totals.argmax(axis=0), np.arange(totals.shape[1])
            earlier = np.array([np.broadcast_to(best[s][1], (len(rows), phase)) for s in starts])
            path = np.column_stack([earlier[pick, rows], np.array(starts)[pick]])
            reached[stop] = totals[pick, rows], path
        best = reached
    return best[length]
