"""Scores of quantile forecasts. Levels lie along the last axis."""

from __future__ import annotations

import numpy as np

from ...engine._arrays import Floats


def quantile_scores(observed: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """Twice the pinball loss at each level. Their mean is the weighted interval score."""
    error = quantiles - observed[..., None]
    scores: Floats = 2 * error * ((error > 0) - levels)
    return scores


def penalties(observed: Floats, quantiles: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The parts of each quantile score due to overprediction and to underprediction.

    A lower bound above the observation overpredicts, an upper bound below it underpredicts, and
    the median is half of each. What remains of the score is dispersion.
    """
    error, side = quantiles - observed[..., None], np.sign(levels - 0.5)
    return np.maximum(error, 0) * (1 - side), np.maximum(-error, 0) * (1 + side)


def log_counts(values: Floats, offset: float) -> Floats:
    """log(offset + x) less a constant, with negative values taken as zero."""
    logs: Floats = np.log1p(np.maximum(values, 0) / offset)
    return logs
