"""What the figures of the report and the portal share."""

from __future__ import annotations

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
