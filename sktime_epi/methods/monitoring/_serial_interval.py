"""A serial interval given by its mean and standard deviation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from ...engine._arrays import Floats

# Shorter than this, in rows of several days, too many cases infect within their own row.
_LEAST_ROWS = 2.0
_TAIL_SDS = 10


@dataclass(frozen=True)
class GammaInterval:
    """In rows."""

    mean: float
    sd: float

    def spans_rows(self, daily: bool) -> bool:
        """Whether weights by lag can describe it."""
        return self.mean > 1 if daily else self.mean >= _LEAST_ROWS

    def weights(self, most: int) -> Floats:
        """Of lags 1, 2, ...: one row plus a gamma delay, shared between the two nearest lags.

        This is the discretisation of Cori et al. (2013).
        """
        shape, scale = ((self.mean - 1) / self.sd) ** 2, self.sd**2 / (self.mean - 1)
        n_lags = min(int(self.mean + _TAIL_SDS * self.sd) + 2, most)
        delay = np.maximum(np.arange(-1.0, n_lags + 1), 0)
        integral = delay * gammainc(shape, delay / scale)
        integral -= shape * scale * gammainc(shape + 1, delay / scale)
        weights = np.maximum(np.diff(integral, n=2), 0)
        return np.asarray(weights / weights.sum())

    def reproduction(self, factor: Floats) -> Floats:
        """R where counts grow by this factor a row, by the Euler-Lotka equation."""
        shape, scale = (self.mean / self.sd) ** 2, self.sd**2 / self.mean
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(np.maximum(1 + scale * np.log(factor), 0) ** shape)
