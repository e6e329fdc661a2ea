"""Quantile levels as labels."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._params import Allowed

#: The forecast hubs' 23 levels. A list, since sktime's forecasters take no other sequence.
HUB_QUANTILES = [
    0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
    0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99,
]  # fmt: skip
DECIMALS = 10


def as_level(label: Any) -> float | None:
    """The level that a label stands for, if any. 0.35, "0.35" and 0.35000000000000003 are one."""
    try:
        level = round(float(label), DECIMALS)
    except (TypeError, ValueError):
        return None
    return level if 0 < level < 1 else None


def check_levels(alpha: Any) -> list[float]:
    """The distinct levels in ``alpha``, rising."""
    levels = [as_level(level) for level in np.atleast_1d(alpha)]
    valid = Allowed(lambda _: bool(levels) and None not in levels, "levels between 0 and 1")
    valid.check("alpha", alpha)
    return sorted({level for level in levels if level is not None})
