"""Poisson's noise on the scale of log(1 + count), and the way back from there to counts."""

import numpy as np

from ...engine._arrays import LARGEST_LOG, Floats

# No series is taken to be rarer than this mean log, or calmer than this standard deviation.
_RAREST, _CALMEST = 0.02, 0.002
# The periods over which the weights of a local mean fade.
_LOCAL_PERIODS = 3.0


def log_variance(mean_log: Floats) -> Floats:
    """That of a Poisson count whose logs have this mean."""
    inverse = np.exp(-np.maximum(mean_log, _RAREST))
    return np.asarray(inverse * (1 - inverse) + _CALMEST**2)


def local_mean(logs: Floats) -> Floats:
    """Of the known logs around each of (series, periods)."""
    position = np.arange(logs.shape[1])
    weights = np.exp(-np.abs(position[:, None] - position) / _LOCAL_PERIODS)
    return np.asarray(np.nan_to_num(logs) @ weights / (np.isfinite(logs) @ weights + 1e-300))


def rate(mean_log: Floats) -> Floats:
    """The mean of a Poisson count whose logs have this mean, to within 0.05 of a case."""
    mean_log = np.clip(mean_log, 0.0, LARGEST_LOG)
    return np.asarray(np.expm1(mean_log) * (1 + np.exp(-mean_log) / 2))


def poisson_quantile(rates: Floats, variates: Floats) -> Floats:
    """A smooth curve through its steps. A Poisson count to the power of 2/3 is nearly normal."""
    root = np.sqrt(np.cbrt(rates))
    power = np.maximum(root**4 + 2 / 3 * root * variates, 0.0)
    return np.asarray(np.maximum(power * np.sqrt(power) - 1 / 6, 0.0))


def near_whole_numbers(counts: Floats) -> Floats:
    """Each drawn most of the way to the nearest whole number. Their order stays, without ties."""
    for _ in range(2):
        counts = counts - np.sin(2 * np.pi * (counts % 1)) / (2 * np.pi)
    return counts
