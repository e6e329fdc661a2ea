"""What the name of a column suggests about its values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engine._arrays import Bools

_WORD = re.compile(r"[A-Z]?[a-z]+|[^\W\d_]+")
_LEVEL = re.compile(
    r"\b(occupied|occupancy|ocupad[ao]s|beds?|betten|camas|leitos|lits|icu|inpatients?|census$"
    r"|in hospital|ventilated|currently|prevalence|positivity|concentration|wastewater"
    r"|viral load|copies|active(?! (surveillance|search|case finding)))\b"
)
_NEW = re.compile(
    r"\b(new|admissions?|admitted|incidence|incident|discharges|visits|deaths|detections|days)\b"
)
_CASES = re.compile(r"\b(cases?|counts?|confirmed|infections)\b")
_TOTAL = re.compile(r"\b(cum|a?[ck]umul\w*|running|to date|total (cases|deaths|confirmed))\b")


class Names(NamedTuple):
    """For each series, as (series, 1), whether its name is that of levels, counts or totals.

    A name is evidence beside the values' own, and never settles ``kind`` or ``cumulative``.
    """

    levels: Bools
    counts: Bools
    totals: Bools

    @classmethod
    def of(cls, columns: Sequence[object], n_places: int) -> Names:
        """Of a panel with these columns at each place."""
        texts = [" ".join(_WORD.findall(str(column))).lower() for column in columns]
        level, new, cases, total = (
            np.tile([bool(words.search(text)) for text in texts], n_places)[:, None]
            for words in (_LEVEL, _NEW, _CASES, _TOTAL)
        )
        level &= ~new & ~total
        return cls(level, (new | cases | total) & ~level, total)
