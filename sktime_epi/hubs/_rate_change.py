"""FluSight's categories of change in the rate of admissions."""

from __future__ import annotations

import numpy as np

from ..engine._arrays import Floats, Ints

CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
# Per 100,000 people, at horizons 0 to 3: a change is stable below the first, large from the second.
_STABLE_BELOW, _LARGE_FROM = np.array([0.3, 0.5, 0.7, 1.0]), np.array([1.7, 3.0, 4.0, 5.0])
_STABLE_COUNT, _PEOPLE = 10, 100_000
N_HORIZONS = len(_STABLE_BELOW)


def probabilities(
    values: Floats, levels: Floats | None, horizons: Ints, before: Floats, population: Floats
) -> Floats:
    """(tasks, categories), from each task's quantiles at these levels or, with None, its paths.

    ``before`` is the count of the week before the reference date's. Forecasts count as rounded.
    """
    stable, large = (
        np.maximum(rates[horizons] * population / _PEOPLE, _STABLE_COUNT).round(9)
        for rates in (_STABLE_BELOW, _LARGE_FROM)
    )
    falls = [np.floor(before - size) + 0.5 for size in (large, stable)]
    rises = [np.ceil(before + size) - 0.5 for size in (stable, large)]
    edges = np.stack([*falls, *rises], axis=1)
    if levels is None:
        below = (values[:, None] < edges[..., None]).mean(axis=-1)
    else:
        below = np.array([share_below(q, levels, at) for q, at in zip(values, edges, strict=True)])
    return np.asarray(np.diff(below * (edges > 0), prepend=0.0, append=1.0))


def share_below(quantiles: Floats, levels: Floats, edges: Floats) -> Floats:
    """Straight lines between the quantiles, and on from the outer ones to 0 and 1."""
    lowest = quantiles[0] - levels[0] * (quantiles[1] - quantiles[0]) / (levels[1] - levels[0])
    highest = quantiles[-1] + (1 - levels[-1]) * (quantiles[-1] - quantiles[-2]) / (
        levels[-1] - levels[-2]
    )
    return np.asarray(np.interp(edges, [lowest, *quantiles, highest], [0, *levels, 1]))
