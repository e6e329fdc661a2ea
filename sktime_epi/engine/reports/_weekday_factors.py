"""Take a weekday pattern out of what a method sees, and put it back into its forecast.

Factors are (rows, columns, 7), and ``factors[..., j]`` is that of step ``j + 1`` after the anchor.
"""

from typing import Protocol, Self

import numpy as np

from .._arrays import Floats, Ints, row_sums, window_sum, windows
from .._counts import Counts
from ._silent_days import LEAST_WEIGHT


class Pattern(Protocol):
    """What finds the factors."""

    @property
    def for_calibration(self) -> Self:
        """The pattern to use at past origins."""

    def factors(self, counts: Counts, series: Ints, anchors: Ints) -> Floats:
        """(rows, columns, 7), each with a mean of 1, from the counts up to each anchor."""


def remove_weekdays(
    new: Floats, factors: Floats, counts: Counts, series: Ints, anchors: Ints
) -> None:
    """Divide, in place, windows (rows, columns, days) that end at their anchors by their factors.

    A day that is not read as published, such as its share of a late report, has no factor. A
    weekday that reports next to nothing is made up with the mean of the week that it ends.
    """
    cells, width = np.nonzero(row_sums(factors != 1)), new.shape[-1]
    days, series, anchors = new[cells], series[cells], anchors[cells[0]]
    totals = windows(counts.total, series, anchors, width + 1)
    published = np.diff(np.where(np.isnan(totals), counts.start_total[series, None], totals))
    by_day = factors[cells][:, np.arange(-width, 0) % 7]
    by_day[np.abs(days - published) > 1e-6 * np.abs(days)] = 1.0
    low = np.flatnonzero(row_sums(by_day < LEAST_WEIGHT))
    if low.size:
        weeks = counts.latest_as_in_papers(series[low], anchors[low], width + 6)
        means = window_sum(np.nan_to_num(weeks), 7) / np.maximum(window_sum(weeks == weeks, 7), 1)
        days[low] += np.maximum(LEAST_WEIGHT - by_day[low], 0.0) * means[:, 6:]
    new[cells] = days / np.maximum(by_day, LEAST_WEIGHT)


def with_weekdays(new: Floats, factors: Floats) -> Floats:
    """Forecasts (rows, columns, steps, paths), times their days' factors."""
    return np.asarray(new * factors[..., np.arange(new.shape[2]) % 7, None])


def span_factors(factors: Floats, after: Ints, through: Ints) -> Floats:
    """The factor on the sum of each span (rows, columns, spans); NaN where its days differ."""
    uneven = (factors != 1).any(axis=-1, keepdims=True) & (through - after > 1)
    return np.where(uneven, np.nan, np.take_along_axis(factors, after % 7, axis=-1))
