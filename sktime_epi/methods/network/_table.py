"""What the network gives for a series: a *table*, from which any span's quantiles are read.

Time is in the network's days, of which a period has seven. Functions that take ``xp`` run on numpy
and on JAX alike.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...engine._arrays import Floats
from ...engine._streams import normal_variates
from ._guides import N_GUIDES

LEVELS = np.array([0.005, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.975, 0.995])
MEDIAN = len(LEVELS) // 2
#: The number of parameters that say how a period hangs together with the others; see ``_copula``.
N_DEPENDENCE = 8
# The table has a term for a period centred on each of these days. Fewer terms adjust those for
# shorter spans, and for longer ones.
CENTRES = np.r_[0.5, 3.5, 7, 7 * np.r_[2:9, 10, 13, 16, 19, 22, 26, 32, 39, 46, 52] - 3.5]
_SHORTER_CENTRES = np.array([0.5, 3.5, 7, 14, 35, 100, 300])
_LONGER_CENTRES = np.array([7, 10.5, 14, 21, 28, 45.5, 66.5, 91, 130, 182])
_DEPENDENCE_PERIODS = np.array([1, 2, 4, 8, 13, 26])
N_TERMS = len(CENTRES) + len(_SHORTER_CENTRES) + len(_LONGER_CENTRES)
_SHAPES = (
    (N_TERMS, len(LEVELS)),
    (len(CENTRES), N_GUIDES),
    (len(_DEPENDENCE_PERIODS), N_DEPENDENCE),
)
_ENDS = np.cumsum([0, *(rows * columns for rows, columns in _SHAPES)]).tolist()
N_OUTPUTS = _ENDS[-1]
_USUAL_LOG_GAP, _LARGEST_LOG_GAP, _LEAST_GAP = -2.5, 3.0, 0.01
# These matrices add up, for each level, the gaps between it and the median.
_ABOVE = np.triu(np.ones((len(LEVELS), len(LEVELS)), np.float32)) * (LEVELS > 0.5)[:, None]
_FROM_MEDIAN = _ABOVE - _ABOVE[::-1, ::-1]


class Table(NamedTuple):
    """A row of each array per forecast.

    ``quantiles`` holds the median's log change, and the logs of the gaps between levels, so none
    can cross. ``trust`` is the weight of each guide in the median.
    """

    quantiles: Any
    trust: Any
    dependence: Any

    @classmethod
    def of(cls, outputs: Any) -> Table:
        """From the network's (rows, outputs)."""
        parts = zip(_ENDS, _ENDS[1:], _SHAPES, strict=False)
        return cls(*(outputs[:, start:end].reshape(-1, *shape) for start, end, shape in parts))

    def log_changes(self, terms: Any, guides: Any, xp: Any = np) -> Any:
        """Quantiles of log(1 + count), less the same for no change: (rows, spans, levels)."""
        guided = ((terms[..., : len(CENTRES)] @ self.trust) * guides).sum(axis=-1, keepdims=True)
        return from_gaps(terms @ self.quantiles, xp) + guided

    def dependence_by_period(self, n_periods: int) -> Any:
        """(rows, periods, parameters)."""
        return nearness(np.arange(1, n_periods + 1), _DEPENDENCE_PERIODS) @ self.dependence


def from_gaps(read: Any, xp: Any = np) -> Any:
    """Quantiles from a median, and the logs of the gaps between levels on either side of it."""
    gaps = xp.exp(xp.minimum(read + _USUAL_LOG_GAP, _LARGEST_LOG_GAP))
    return read[..., MEDIAN : MEDIAN + 1] + gaps @ _FROM_MEDIAN


def to_gaps(quantiles: Floats) -> Floats:
    """The inverse of ``from_gaps``."""
    logs = np.log(np.maximum(np.diff(quantiles), _LEAST_GAP)) - _USUAL_LOG_GAP
    return np.insert(logs, MEDIAN, quantiles[..., MEDIAN], axis=-1)


def span_terms(after: Floats, through: Floats) -> Floats:
    """The weight of each of a table's terms for these spans: (..., terms)."""
    centre, length = (after + through) / 2, np.maximum(through - after, 1)
    shorter = np.maximum(np.sqrt(7 / length) - 1, 0) / (np.sqrt(7) - 1)
    # This is 1 for a total since the origin, the longest span that has such a centre.
    longer = (np.maximum(length - 7, 0) / np.maximum(2 * centre - 7, 7)) ** 1.5
    parts = [
        nearness(centre, CENTRES),
        nearness(centre, _SHORTER_CENTRES) * shorter[..., None],
        nearness(centre, _LONGER_CENTRES) * longer[..., None],
    ]
    return np.concatenate(parts, axis=-1)


def nearness(points: Floats, knots: Floats) -> Floats:
    """The weights of straight lines between knots, which hold their level past the ends."""
    place = np.interp(points, knots, np.arange(len(knots)))
    return np.asarray(np.maximum(1 - np.abs(place[..., None] - np.arange(len(knots))), 0))


def to_levels(levels: Floats) -> Floats:
    """(the table's levels, these): straight lines in normal variates, carried on into the tails."""
    known, wanted = normal_variates(LEVELS), normal_variates(levels)
    below = np.clip(known.searchsorted(wanted) - 1, 0, len(known) - 2)
    part = (wanted - known[below]) / (known[below + 1] - known[below])
    matrix, columns = np.zeros((len(known), len(wanted))), np.arange(len(wanted))
    matrix[below, columns], matrix[below + 1, columns] = 1 - part, part
    return matrix
