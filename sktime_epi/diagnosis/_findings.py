"""What the diagnosis finds, as arrays with an entry for each finding."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, lagged


@dataclass(frozen=True)
class Findings:
    """Rows ``start`` to ``end`` of a series are, with this ``chance``, what ``name`` says.

    Attributes
    ----------
    origin : the position as of which it was found.
    reported, expected : the rows' sum as given, and as it was to be expected; NaN if unknown.
    warns : whether the user should settle it before relying on a forecast.
    """

    name: Any
    series: Ints
    origin: Ints
    start: Ints
    end: Ints
    chance: Floats
    reported: Floats
    expected: Floats
    warns: Bools

    @classmethod
    def where(
        cls,
        name: str,
        found: Bools,
        origin: Ints | int,
        start: Ints,
        end: Ints,
        *,
        chance: Floats | float = 1.0,
        reported: Floats | float = np.nan,
        expected: Floats | float = np.nan,
        warns: Bools | bool = False,
    ) -> Findings:
        """One for each True of (series, columns), against which the other arrays broadcast."""
        cells = np.nonzero(found)
        arrays = origin, start, end, chance, reported, expected, warns
        entries = (np.broadcast_to(array, found.shape)[cells] for array in arrays)
        return cls(np.full(len(cells[0]), name, object), cells[0], *entries)

    @classmethod
    def runs(cls, name: str, marked: Bools, reported: Floats, expected: Floats) -> Findings:
        """One for each run of marked rows of (series, time), as of the last position."""
        series, start = np.nonzero(marked & ~lagged(marked, 1))
        first_cells = np.searchsorted(np.flatnonzero(marked), series * marked.shape[1] + start)
        end = start + np.diff(first_cells, append=marked.sum()) - 1
        reported, expected = (np.add.reduceat(v[marked], first_cells) for v in (reported, expected))
        n = len(series)
        origin, names = np.full(n, marked.shape[1] - 1), np.full(n, name, object)
        return cls(names, series, origin, start, end, np.ones(n), reported, expected, start < 0)

    @classmethod
    def joined(cls, parts: Iterable[Findings]) -> Findings:
        """All of them."""
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.series)

    def take(self, entries: Ints | Bools) -> Findings:
        """Some of them."""
        return Findings(*(array[entries] for array in vars(self).values()))
