"""What the figures of the report and the portal share."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine._arrays import Floats
from ..engine._counts import Counts

FIGURE_CONFIG = {"displayModeBar": False, "responsive": True}


def weekly_sums(counts: Counts) -> Floats:
    """Of the week up to each row of each series; NaN unless all of it is there."""
    series, positions = np.arange(len(counts.new))[:, None], np.arange(counts.new.shape[1])[None]
    sums, whole = counts.week_sums(series, positions, 1)
    return np.where(whole[..., 0] & ~np.isnan(counts.new), sums[..., 0], np.nan)


def weekly_means(counts: Counts) -> Floats:
    """Of the week up to each row, as forecasters read it: without backlogs and corrections."""
    return weekly_sums(counts) / counts.step.rows(7)


def plain(value: float, digits: int = 6) -> float | None:
    """For JSON: so many digits, and None for what is not finite."""
    return float(f"{value:.{digits}g}") if np.isfinite(value) else None


def as_list(values: Floats, digits: int = 6) -> list[Any]:
    """The same for an array. Whole numbers lose their decimal point, to keep the page small."""
    if values.ndim > 1:
        return [as_list(row, digits) for row in values]
    numbers = (v if v.is_integer() else plain(v, digits) for v in values.astype(float).tolist())
    return [int(n) if n is not None and n.is_integer() else n for n in numbers]
