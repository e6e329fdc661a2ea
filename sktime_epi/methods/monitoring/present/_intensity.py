"""The intensity thresholds of the moving epidemic method.

Vega et al. (2015), Influenza and Other Respiratory Viruses 9(5), 234-246.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ....engine._arrays import Floats, known_mean
from ._seasons import Seasons

INTENSITIES = ("low", "medium", "high", "very high")
_LEVELS = np.array([0.4, 0.9, 0.975])
_HIGHEST_WEEKS, _WEEKS_IN_YEAR = 30, 52


def thresholds(seasons: Seasons, one_case: Floats) -> Floats:
    """(series, 3): where medium, high and very high begin; NaN without an earlier season."""
    n_series, n_seasons, length = seasons.earlier.shape
    # Months give as many rows as span the weeks that the method takes.
    n_rows = _HIGHEST_WEEKS * length / _WEEKS_IN_YEAR
    per_season = np.maximum(np.rint(n_rows / np.maximum(seasons.n_earlier, 1)), 1)
    falling = -np.sort(-seasons.earlier, axis=2)
    is_taken = np.arange(length) < per_season[:, None, None]
    highest = np.where(is_taken, falling, np.nan).reshape(n_series, n_seasons * length)

    # Zero has no log, so one case is added where it is among them.
    added = (highest == 0).any(axis=1, keepdims=True) * one_case[:, None]
    logs, n = np.log(highest + added), np.isfinite(highest).sum(axis=1, keepdims=True)
    mean = known_mean(logs)[:, None]
    variance = np.nansum((logs - mean) ** 2, axis=1, keepdims=True) / np.where(n > 1, n - 1, np.nan)
    return np.asarray(np.maximum(np.exp(mean + ndtri(_LEVELS) * np.sqrt(variance)) - added, 0.0))
