"""The search for detection rates and breakpoints that generate the reported counts best."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from ...engine._arrays import Bools, Floats, Ints
from ._renewal import Outbreaks

#: Highest first, so that a tie assumes the fewest hidden cases.
GRID = np.arange(100, 0, -1) / 100
_KEPT = 4
_RADII = (0.12, 0.06, 0.03, 0.015)
# Rates that fit within this factor of the best are not told apart by the data.
_AS_GOOD = 1.1


@dataclass(frozen=True)
class Search:
    """Chooses what is not given: ``rate`` for all periods, and ``breaks`` (rows, periods - 1)."""

    outbreaks: Outbreaks
    n_periods: int
    rate: float | None
    breaks: Ints | None
    shortest: int

    def best(self) -> tuple[Floats, Ints, Bools]:
        """Each row's rates and breaks, and whether the data pin down the last rate.

        One period takes the whole grid. With several, the settings interact and the grid of all of
        them is too large: a space-filling sample is narrowed around its best points, and each
        setting is then swept over its own grid.
        """
        n_rows, n = len(self.outbreaks.first), self.n_periods
        rates = np.full((n_rows, n), self.rate or 1.0)
        breaks = np.zeros((n_rows, n - 1), int) if self.breaks is None else self.breaks
        n_free = n * (self.rate is None) + (n - 1) * (self.breaks is None)
        if n > 1 and n_free:
            rates, breaks = self._sample(n_free)
        for i in range(n - 1 if self.breaks is None else 0):
            breaks = self._sweep_break(rates, breaks, i)
        identified = np.zeros(n_rows, bool)
        for i in range(n if self.rate is None else 0):
            rates, identified = self._sweep_rate(rates, breaks, i)
        return rates, breaks, identified

    def _sample(self, n_free: int) -> tuple[Floats, Ints]:
        sample = qmc.Sobol(n_free, seed=0).random_base2(min(3 + 2 * n_free, 10))
        points = np.broadcast_to(sample, (len(self.outbreaks.first), *sample.shape))
        moves = np.vstack([np.zeros(n_free), 2 * sample[: len(sample) // 16] - 1])
        for radius in (*_RADII, 0.0):
            error = self.outbreaks.evaluate(*self._decode(points))[0]
            order = np.argsort(_rounded(error), axis=1, kind="stable")[:, :_KEPT, None]
            kept = np.take_along_axis(points, order, axis=1)
            points = np.clip(kept[:, :, None] + radius * moves, 0, 1).reshape(len(kept), -1, n_free)
        rates, breaks = self._decode(kept[:, :1])
        return rates[:, 0], breaks[:, 0]

    def _decode(self, points: Floats) -> tuple[Floats, Ints]:
        """Settings from points of the unit cube: rates on a log scale, then breaks."""
        n, shape = self.n_periods, points.shape[:2]
        if self.rate is None:
            rates, points = np.round(100.0 ** -points[..., :n], 2), points[..., n:]
        else:
            rates = np.full((*shape, n), self.rate)
        if self.breaks is not None:
            return rates, np.broadcast_to(self.breaks[:, None], (*shape, n - 1))
        start, stop = self._fitted_days()
        slack = (stop - start - n * self.shortest)[:, None, None]
        offsets = np.rint(np.sort(points, axis=-1) * slack).astype(int)
        return rates, start[:, None, None] + offsets + self.shortest * np.arange(1, n)

    def _sweep_break(self, rates: Floats, breaks: Ints, i: int) -> Ints:
        start, stop = self._fitted_days()
        edges = np.column_stack([start, breaks, np.full(len(start), stop)])
        low, high = edges[:, [i]] + self.shortest, edges[:, [i + 2]] - self.shortest
        days = np.minimum(low + np.arange((high - low).max() + 1), high)
        trial = np.repeat(breaks[:, None], days.shape[1], axis=1)
        trial[..., i] = days
        error = self.outbreaks.evaluate(np.repeat(rates[:, None], days.shape[1], axis=1), trial)[0]
        return np.asarray(trial[np.arange(len(trial)), _rounded(error).argmin(axis=1)])

    def _sweep_rate(self, rates: Floats, breaks: Ints, i: int) -> tuple[Floats, Bools]:
        trial = np.repeat(rates[:, None], len(GRID), axis=1)
        trial[..., i] = GRID
        error = self.outbreaks.evaluate(trial, np.repeat(breaks[:, None], len(GRID), axis=1))[0]
        error += 1e-12 * (self.outbreaks.reported**2).sum(axis=1, keepdims=True)
        as_good = error <= _AS_GOOD * error.min(axis=1, keepdims=True)
        highest, lowest = GRID[as_good.argmax(axis=1)], GRID[::-1][as_good[:, ::-1].argmax(axis=1)]
        return trial[np.arange(len(trial)), _rounded(error).argmin(axis=1)], highest <= 2 * lowest

    def _fitted_days(self) -> tuple[Ints, int]:
        outbreaks = self.outbreaks
        return outbreaks.first + len(outbreaks.weights), outbreaks.reported.shape[1]


def _rounded(error: Floats) -> Floats:
    """Errors on a log scale, without the last digits, which would break ties at random."""
    logs = np.log(np.clip(error, 1e-300, 1e300))
    return np.asarray((logs - logs.min(axis=1, keepdims=True)).round(8))
