"""Cells that are left blank, or hold a dash, where there was no case."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..engine._arrays import Bools, Floats
from ._cells import where_cells
from ._sheet import Sheet, key

_DASHES = ("-", "--", "\N{EN DASH}", "\N{EM DASH}")


@dataclass(frozen=True)
class Blanks:
    """The rows of a column whose missing value may stand for 0, and those of them with a dash."""

    rows: Bools
    dashed: Bools

    @classmethod
    def of(cls, sheet: Sheet, column: str, numbers: Floats, marks: list[str]) -> Blanks:
        """A column that writes its zeros has none, unless a column of flags has their dashes.

        Any other flag, such as U for unavailable, keeps a blank missing, as do ``marks``.
        """
        unknown = np.isnan(numbers)
        if unknown.all() or not unknown.any():
            return cls(*np.zeros((2, len(numbers)), bool))
        dashes = set(_DASHES) - set(marks)
        blank, dashed = (
            where_cells(sheet.cells[column], cells.__contains__) for cells in ({""}, dashes)
        )
        flagged = np.zeros(len(numbers), bool)
        for name in sheet.cells:
            if key(name) in ("flag", f"{key(column)} flag"):
                flagged |= blank & where_cells(sheet.cells[name], dashes.__contains__)
                blank &= (sheet.cells[name] == "").to_numpy()
        if (numbers == 0).any():
            return cls(flagged, flagged)
        return cls(blank | dashed | flagged, dashed | flagged)
