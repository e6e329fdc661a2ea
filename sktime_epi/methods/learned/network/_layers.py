"""The network itself, written for numpy and JAX alike: ``xp`` is either one's array module.

Its output is a *table* for each series, (terms, levels), from which the quantiles of the count over
any span of the next eight weeks are read.
"""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ....engine._arrays import Floats

Weights = dict[str, Any]

WEIGHTS_FILE = "weights.npz"
HORIZON_DAYS = 56
LEVELS = np.array([0.005, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.975, 0.995])
MEDIAN = len(LEVELS) // 2
# The table has a row for a span centred on each of these days, and rows that adjust those for
# spans shorter and longer than a week.
_CENTRES = np.array([0.5, 3.5, 7, 10.5, 17.5, 24.5, 31.5, 38.5, 45.5, 52.5])
N_TERMS = 3 * len(_CENTRES)
_USUAL_LOG_GAP = -2.5


@cache
def shipped_weights() -> tuple[Weights, ...]:
    """The trained networks, in double precision so that no result depends on the batch."""
    return load_weights(files(__package__).joinpath(WEIGHTS_FILE))


def load_weights(path: Any) -> tuple[Weights, ...]:
    """From a file whose arrays have a first axis of networks."""
    with path.open("rb") as file, np.load(file) as stored:
        arrays = {name: stored[name].astype(float) for name in stored}
    return tuple(
        dict(zip(arrays, parts, strict=True)) for parts in zip(*arrays.values(), strict=True)
    )


def tables(weights: Weights, inputs: Any, xp: Any = np) -> Any:
    """(rows, terms, levels), through residual blocks."""

    def layer(name: str, values: Any) -> Any:
        return values @ weights[f"{name}_matrix"] + weights[f"{name}_bias"]

    state = layer("first", inputs)
    for block in range(sum(name.endswith("_up_matrix") for name in weights)):
        state = state + layer(f"{block}_down", xp.maximum(layer(f"{block}_up", state), 0))
    return layer("last", state).reshape(len(inputs), N_TERMS, len(LEVELS))


def span_terms(after: Floats, through: Floats) -> Floats:
    """The weight of each of a table's terms for spans given in days: (..., terms)."""
    centre, length = (after + through) / 2, np.clip(through - after, 1, HORIZON_DAYS)
    place = np.interp(centre, _CENTRES, np.arange(len(_CENTRES)))
    nearness = np.maximum(1 - np.abs(place[..., None] - np.arange(len(_CENTRES))), 0)
    shorter = np.maximum(np.sqrt(7 / length) - 1, 0) / (np.sqrt(7) - 1)
    longer = np.maximum(length / 7 - 1, 0) / 3
    return np.concatenate(
        [nearness, nearness * shorter[..., None], nearness * longer[..., None]], -1
    )


def log_changes(table: Any, terms: Any, xp: Any = np) -> Any:
    """Quantiles of log(1 + count), less the same for no change: (rows, spans, levels).

    The table holds the median and the logs of the gaps between levels, so none can cross.
    """
    read = terms @ table
    gaps = xp.exp(xp.minimum(read + _USUAL_LOG_GAP, 3))
    return read[..., MEDIAN : MEDIAN + 1] + gaps @ _FROM_MEDIAN


def _from_median() -> Floats:
    """Adds up, for each level, the gaps between it and the median."""
    gap, level = np.indices((len(LEVELS), len(LEVELS)))
    above, below = (gap > MEDIAN) & (gap <= level), (gap < MEDIAN) & (gap >= level)
    return above.astype(np.float32) - below


_FROM_MEDIAN = _from_median()
