"""What the moving trend and the local median share: a line through counts, totals or logs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import LARGEST, Bools, Floats, Ints
from ...engine._history import History

# Logs take a zero as half a case, or as half the window's least value if that is under one.
_ZERO = 0.5


@dataclass(frozen=True)
class LineScale:
    """The quantity that a line is fitted to, and the way back to new counts."""

    log: bool
    totals: bool

    def values(self, history: History) -> Floats:
        """The window on this scale."""
        values = history.total if self.totals else history.new
        if not self.log:
            return values
        least = np.where(values > 0, values, 1.0).min(axis=1, keepdims=True).clip(max=1.0)
        return np.log(np.where(values == 0, _ZERO * least, values))

    def to_new(self, history: History, lines: Floats) -> Floats:
        """New counts from the line's values at steps 1, 2, ...: (rows, steps, ...)."""
        sums = self.to_sums(history, lines)
        if not self.totals:
            return sums
        if history.nonnegative:
            sums = np.maximum.accumulate(np.maximum(sums, 0.0), axis=1)
        return np.diff(sums, axis=1, prepend=0.0)

    def to_sums(self, history: History, lines: Floats) -> Floats:
        """The new counts that a line's value stands for: one step's, or all since the origin."""
        shape = (-1,) + (1,) * (lines.ndim - 1)
        if self.log:
            source = history.total if self.totals else history.new
            empty = ~(np.nan_to_num(source) != 0).any(axis=1)
            lines = np.where(empty.reshape(shape), 0.0, np.minimum(np.exp(lines), LARGEST))
        return lines - history.total[:, -1].reshape(shape) if self.totals else lines

    def is_direct(self, after: Ints, through: Ints) -> Bools:
        """Whether a span's sum is what ``to_sums`` gives at its last step."""
        direct: Bools = after == 0 if self.totals else through - after == 1
        return direct
