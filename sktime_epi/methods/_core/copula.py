"""Join quantiles, which describe one step each, into paths."""

import numpy as np

from .arrays import Floats

#: Paths are arranged in sets of at least this many, so that a few of them are still random.
LEAST_PATHS = 200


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
