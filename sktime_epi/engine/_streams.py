"""Random numbers that depend on the seed, the series and the origin, and on nothing else."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ._arrays import Floats, Ints

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF_BIT = 2.0**-53


def normal_variates(levels: Floats) -> Floats:
    """The standard normal quantiles at these levels, kept finite at 0 and 1."""
    return np.asarray(ndtri(np.clip(levels, 1e-9, 1 - 1e-9)))


def _mix(state: Ints) -> Ints:
    """The SplitMix64 output function (Steele, Lea and Flood 2014)."""
    state = state.copy()
    state ^= state >> np.uint64(30)
    state *= np.uint64(0xBF58476D1CE4E5B9)
    state ^= state >> np.uint64(27)
    state *= np.uint64(0x94D049BB133111EB)
    state ^= state >> np.uint64(31)
    return state


def _fold(state: Ints, key: Ints | int) -> Ints:
    return _mix(state + _GOLDEN * (np.atleast_1d(key).astype(np.uint64) + np.uint64(1)))


@dataclass(frozen=True)
class RandomStreams:
    """One stream per row, drawn for all rows at once.

    numpy's generators give one stream each, which would need a loop over series. Here each draw is
    a hash of its row, step and path, so it is the same in any batch, and asking for more steps or
    paths leaves the earlier ones as they were. Equal calls give equal numbers: use ``fork`` for
    each independent purpose.

    With ``loadings``, the rows also draw on one ``common`` stream, and two rows' normal numbers
    correlate by the product of their loadings.
    """

    states: Ints
    common: Ints | None = None
    loadings: Floats | None = None

    @classmethod
    def keyed(
        cls, seed: int, labels: Ints, origins: Ints, loadings: Floats | None = None
    ) -> RandomStreams:
        """The streams of these series at these origins."""
        seeded = _fold(np.zeros(1, np.uint64), seed % 2**63)
        states = _fold(_fold(seeded, labels), origins)
        return cls(states) if loadings is None else cls(states, seeded, loadings)

    def fork(self, purpose: int) -> RandomStreams:
        """Streams independent of these."""
        common = None if self.common is None else _fold(~self.common, purpose)
        return RandomStreams(_fold(~self.states, purpose), common, self.loadings)

    def shared(self) -> RandomStreams:
        """The common stream for every row, if there is one.

        Rows that resample past dates with it pick the same ones, and so err together as they did.
        """
        if self.common is None:
            return self
        return RandomStreams(np.broadcast_to(self.common, self.states.shape))

    def uniform(self, steps: int, paths: int) -> Floats:
        """Numbers strictly between 0 and 1: (rows, steps, paths)."""
        if self.loadings is None:
            return _uniform(self.states, steps, paths)
        return np.asarray(np.clip(ndtr(self.normal(steps, paths)), _HALF_BIT, 1 - _HALF_BIT))

    def normal(self, steps: int, paths: int) -> Floats:
        """Standard normal numbers: (rows, steps, paths)."""
        normal: Floats = ndtri(_uniform(self.states, steps, paths))
        if self.common is not None and self.loadings is not None:
            loadings = self.loadings[:, None, None]
            normal *= np.sqrt(1 - loadings**2)
            normal += loadings * ndtri(_uniform(self.common, steps, paths))
        return normal


def path_order(values: Floats, n_paths: int) -> Ints:
    """A shuffle of the paths that is a hash of a panel's values, whatever the order of its rows.

    Series of one name have one stream, and all panels one common stream. Shuffled, the paths of two
    panels are independent, while the places of each still move together.
    """
    # Adding 0.0 makes one number of both zeros.
    bits = (np.nan_to_num(values, nan=-1.0) + 0.0).view(np.uint64)
    state = _fold(_fold(bits, np.arange(bits.shape[1])).sum(axis=1), 0).sum(keepdims=True)
    return np.argsort(_fold(state, np.arange(n_paths)))


def _uniform(states: Ints, steps: int, paths: int) -> Floats:
    by_step = _fold(states[:, None], np.arange(steps))
    bits = _fold(by_step[..., None], np.arange(paths)) >> np.uint64(12)
    return np.asarray((bits + 0.5) * (2 * _HALF_BIT))
