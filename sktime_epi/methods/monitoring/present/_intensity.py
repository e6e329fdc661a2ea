"""The thresholds of the moving epidemic method, as the R package mem has them by default.

Vega et al. (2013), Influenza and Other Respiratory Viruses 7(4), 546-558, and (2015), 9(5),
234-246.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ....engine._arrays import Bools, Floats, Ints, known_mean
from ._seasons import LEAST_SEASONS, Seasons

INTENSITIES = ("low", "medium", "high", "very high")
_INTENSITY_LEVELS, _EPIDEMIC_LEVEL = np.array([0.4, 0.9, 0.975]), np.array([0.95])
_HIGHEST_WEEKS, _WEEKS_IN_YEAR = 30, 52
# The epidemic period ends where one more week would add less than this share of the season.
_LEAST_GAIN = 0.028
# In rows. A narrower kernel would give a row's neighbours no weight, and so fit no line.
_LEAST_BANDWIDTH = 0.25


class Thresholds(NamedTuple):
    """Where the epidemic begins, by series; and medium, high and very high intensity, (series, 3).

    They are NaN without two earlier seasons.
    """

    epidemic: Floats
    intensity: Floats

    @classmethod
    def of(cls, seasons: Seasons, one_case: Floats) -> Thresholds:
        """From the highest weeks before each season's epidemic period, and those within it."""
        # A week without a report is skipped.
        reported_first = np.argsort(np.isnan(seasons.earlier), axis=2, kind="stable")
        earlier, n_earlier = (
            np.take_along_axis(seasons.earlier, reported_first, 2),
            seasons.n_earlier,
        )
        rows = np.arange(earlier.shape[2])
        rows_per_week = len(rows) / _WEEKS_IN_YEAR
        start, length = _epidemic_periods(earlier, rows_per_week)
        # A season that is too even to have such a period gives the highest of all its weeks.
        is_within = ((start <= rows) & (rows < start + length)) | (length == 0)
        per_season = np.rint(_HIGHEST_WEEKS * rows_per_week / np.maximum(n_earlier, 1))
        n_taken = np.maximum(per_season, 1) * (n_earlier >= LEAST_SEASONS)

        before, within = (_highest(earlier, part, n_taken) for part in (rows < start, is_within))
        has_epidemics = (length > 0).sum(axis=(1, 2)) >= np.maximum(n_earlier / 2, LEAST_SEASONS)
        epidemic = np.where(has_epidemics, _normal_quantiles(before, _EPIDEMIC_LEVEL)[:, 0], np.nan)
        # Zero has no log, so one case is added where it is among them.
        added = (within == 0).any(axis=1, keepdims=True) * one_case[:, None]
        intensity = np.exp(_normal_quantiles(np.log(within + added), _INTENSITY_LEVELS)) - added
        return cls(epidemic, np.maximum(intensity, 0.0))


def _epidemic_periods(earlier: Floats, rows_per_week: float) -> tuple[Ints, Ints]:
    """The first row and the length of each season's, as (series, seasons, 1)."""
    n_rows = earlier.shape[2]
    cases = np.nan_to_num(earlier.reshape(-1, n_rows))
    running = np.pad(cases.cumsum(axis=1), ((0, 0), (1, 0)))
    # For each length from 0 on, the most cases that so many rows in a row hold, and where.
    most, starts = np.zeros(running.shape), np.zeros(running.shape, int)
    for n in range(1, n_rows + 1):
        sums = running[:, n:] - running[:, :-n]
        most[:, n], starts[:, n] = sums.max(axis=1), sums.argmax(axis=1)
    smooth = most @ _local_linear(n_rows + 1, max(rows_per_week, _LEAST_BANDWIDTH)).T
    gains_little = np.diff(smooth) < _LEAST_GAIN / rows_per_week * running[:, -1:]
    length = gains_little.argmax(axis=1)
    shape = (*earlier.shape[:2], 1)
    return starts[np.arange(len(cases)), length].reshape(shape), length.reshape(shape)


def _local_linear(n: int, bandwidth: float) -> Floats:
    """The matrix that smooths n evenly spaced values by local lines, with a normal kernel."""
    distance = np.arange(n) - np.arange(n)[:, None]
    kernel = np.exp(-0.5 * (distance / bandwidth) ** 2)
    first, second = ((kernel * distance**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second - first * distance)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _highest(earlier: Floats, among: Bools, n_taken: Floats) -> Floats:
    """(series, values): so many of each season, with NaN for the rest."""
    falling = -np.sort(-np.where(among, earlier, np.nan), axis=2)
    is_taken = np.arange(earlier.shape[2]) < n_taken[:, None, None]
    return np.where(is_taken, falling, np.nan).reshape(len(earlier), -1)


def _normal_quantiles(values: Floats, levels: Floats) -> Floats:
    """(series, levels), from each series' mean and standard deviation."""
    n, mean = np.isfinite(values).sum(axis=1, keepdims=True), known_mean(values)[:, None]
    squares = np.nansum((values - mean) ** 2, axis=1, keepdims=True)
    return np.asarray(mean + ndtri(levels) * np.sqrt(squares / np.where(n > 1, n - 1, np.nan)))
