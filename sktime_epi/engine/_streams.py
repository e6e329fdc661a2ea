"""Random numbers that depend on the seed, the series and the origin, and on nothing else."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ._arrays import Floats, Ints

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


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
    """

    states: Ints

    @classmethod
    def keyed(cls, seed: int, labels: Ints, origins: Ints) -> RandomStreams:
        """The streams of these series at these origins."""
        return cls(_fold(_fold(_fold(np.zeros(1, np.uint64), seed % 2**63), labels), origins))

    def fork(self, purpose: int) -> RandomStreams:
        """Streams independent of these."""
        return RandomStreams(_fold(~self.states, purpose))

    def uniform(self, steps: int, paths: int) -> Floats:
        """Numbers strictly between 0 and 1: (rows, steps, paths)."""
        by_step = _fold(self.states[:, None], np.arange(steps))
        bits = _fold(by_step[..., None], np.arange(paths)) >> np.uint64(12)
        uniform: Floats = (bits + 0.5) * 2.0**-52
        return uniform

    def normal(self, steps: int, paths: int) -> Floats:
        """Standard normal numbers: (rows, steps, paths)."""
        normal: Floats = ndtri(self.uniform(steps, paths))
        return normal
