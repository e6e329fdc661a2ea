"""Join quantiles, which describe one step each, into paths."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats, Ints

#: Paths are arranged in sets of at least this many, so that a few of them are still random.
LEAST_PATHS = 200


@dataclass(frozen=True)
class PathRequest:
    """The paths that are asked for.

    Attributes
    ----------
    totals : whether their running sums are to follow the quantiles of sums.
    loadings : per task, as ``RandomStreams`` takes them; None for independent series.
    """

    n_paths: int
    totals: bool = False
    loadings: Floats | None = None

    def for_scores(self) -> PathRequest:
        """Paths whose order is to arrange other quantiles."""
        return replace(self, n_paths=max(self.n_paths, LEAST_PATHS), totals=False)

    def take(self, tasks: Ints | slice) -> PathRequest:
        """For some of the tasks."""
        return self if self.loadings is None else replace(self, loadings=self.loadings[tasks])


def even_levels(n: int) -> Floats:
    """The midpoints of n equal slices of probability."""
    return (np.arange(n) + 0.5) / n


def arrange(quantiles: Floats, scores: Floats) -> Floats:
    """Give the path with the k-th lowest score the k-th quantile, along the last axis.

    With quantiles at ``even_levels``, each step keeps its distribution exactly and the steps take
    their dependence from the scores.
    """
    paths = np.empty(scores.shape)
    np.put_along_axis(paths, np.argsort(scores, axis=-1, kind="stable"), quantiles, axis=-1)
    return paths


def joined_paths(
    quantiles: Callable[[Ints, Ints, Floats], Floats],
    after: Ints,
    through: Ints,
    scores: Floats,
    request: PathRequest,
    nonnegative: bool = True,
) -> Floats:
    """Paths of new counts (..., steps, paths) with these quantiles and the scores' dependence.

    The spans are consecutive steps.
    """
    levels = even_levels(scores.shape[-1])
    new = arrange(quantiles(after, through, levels), scores)
    if not request.totals:
        return new[..., : request.n_paths]
    sums = quantiles(np.broadcast_to(after[..., :1], after.shape), through, levels)
    sums = arrange(sums, new.cumsum(axis=-2))
    if nonnegative:
        sums = np.maximum.accumulate(sums, axis=-2)
    return np.diff(sums[..., : request.n_paths], axis=-2, prepend=0.0)
