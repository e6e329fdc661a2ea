"""The one interface of every fitted model, and the copula that joins its quantiles into paths."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ._arrays import Bools, Floats, Ints

MEDIAN = np.array([0.5])
#: Paths are arranged in sets of at least this many, so that a few of them are still random.
LEAST_PATHS = 200


class SpanForecast(ABC):
    """Forecasts of the new counts summed over positions ``after + 1`` to ``through``.

    A day, a week and a growing total are all such spans, so quantiles never need adding. The bounds
    are (forecast units, spans): unit ``o * n_series + s`` is series s at origin o. They count from
    the panel's first date, and never start before the unit's last observation. A unit that has no
    forecast is NaN.
    """

    @abstractmethod
    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        """(units, spans, levels), for levels in rising order."""

    @abstractmethod
    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        """(units, spans, paths), for spans that are consecutive steps."""

    @abstractmethod
    def take(self, units: slice) -> SpanForecast:
        """That of some whole places. There must be one origin."""

    def point(self, after: Ints, through: Ints) -> Floats:
        """(units, spans); by default the median."""
        return self.quantiles(after, through, MEDIAN)[..., 0]

    def cut(self, through: Ints) -> Bools:
        """Per unit, whether ``max_growth`` cut the point forecast up to this position."""
        return np.zeros(len(through), bool)


@dataclass(frozen=True)
class PathRequest:
    """The paths that are asked for.

    Attributes
    ----------
    totals : whether their running sums are to follow the quantiles of sums.
    loadings : per forecast unit, as ``RandomStreams`` takes them; None for independent series.
    """

    n_paths: int
    totals: bool = False
    loadings: Floats | None = None

    def for_copula(self) -> PathRequest:
        """Paths whose order is to arrange other quantiles."""
        return replace(self, n_paths=max(self.n_paths, LEAST_PATHS), totals=False)

    def take(self, units: Ints | slice) -> PathRequest:
        """For some of the forecast units."""
        return self if self.loadings is None else replace(self, loadings=self.loadings[units])


def even_levels(n: int) -> Floats:
    """The midpoints of n equal slices of probability."""
    return (np.arange(n) + 0.5) / n


def arrange(quantiles: Floats, variates: Floats) -> Floats:
    """Give the path with the k-th lowest variate the k-th quantile, along the last axis.

    With quantiles at ``even_levels``, each step keeps its distribution exactly and the steps take
    their dependence from the variates.
    """
    paths = np.empty(variates.shape)
    np.put_along_axis(paths, np.argsort(variates, axis=-1, kind="stable"), quantiles, axis=-1)
    return paths


def joined_paths(
    quantiles: Callable[[Ints, Ints, Floats], Floats],
    after: Ints,
    through: Ints,
    variates: Floats,
    request: PathRequest,
    nonnegative: bool = True,
) -> Floats:
    """Paths of new counts (..., steps, paths) with these quantiles and the variates' dependence.

    The spans are consecutive steps.
    """
    levels = even_levels(variates.shape[-1])
    new = arrange(quantiles(after, through, levels), variates)
    if not request.totals:
        return new[..., : request.n_paths]
    sums = quantiles(np.broadcast_to(after[..., :1], after.shape), through, levels)
    sums = arrange(sums, new.cumsum(axis=-2))
    if nonnegative:
        sums = np.maximum.accumulate(sums, axis=-2)
    return np.diff(sums[..., : request.n_paths], axis=-2, prepend=0.0)
