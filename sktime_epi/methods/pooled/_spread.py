"""Widen the pooled model's spread by how it did on recent blocks that it had not seen."""

import numpy as np

from ...engine._arrays import Floats
from ...engine._counts import Counts
from ..learned._signals import Signals
from ._forecast import PooledForecast
from ._pool import Pool, least_length

#: The blocks held out.
HELD_OUT = 8
_SCALES = np.geomspace(1.0, 3.0, 17)
_LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
# So many errors move the scale half as far as they would with no end of them.
_HALF_TRUST = 30.0


def spread_factors(earlier: Pool, counts: Counts, signals: Signals | None, end: int) -> Floats:
    """For each model of a pool fitted ``HELD_OUT`` blocks before ``end``, the factor on its spread.

    It is the cube root of the factor with the least pinball loss since then: recent weeks are one
    stretch of one epidemic, and the next may differ. It is never below 1, since a calm stretch says
    nothing about the turn that ends it.
    """
    block, n_series = counts.step.rows(7), len(counts.new)
    origins = end - block * np.arange(HELD_OUT, 0, -1)
    series, at = (
        np.tile(np.arange(n_series), HELD_OUT)[:, None],
        np.repeat(origins, n_series)[:, None],
    )
    after = at + block * np.array([0, 1, 3])
    quantiles = PooledForecast.of(earlier, counts, signals, origins, None).quantiles(
        after, after + block, _LEVELS
    )
    unit = counts.unit(series, end)
    logs = np.log1p(quantiles / unit[..., None])
    actual = np.log1p(np.maximum(counts.sums(series, after, after + block), 0.0) / unit)
    known = np.isfinite(actual) & (after + block <= counts.fit_anchors(series, end))
    known &= at + 1 - counts.first_count[series] >= least_length(counts)
    factors = []
    for layout in earlier.layouts:
        rows = known & np.isin(series, layout[:, 0])
        median = logs[rows][:, len(_LEVELS) // 2, None]
        errors = actual[rows][:, None] - median - _SCALES[:, None, None] * (logs[rows] - median)
        loss = np.maximum(_LEVELS * errors, (_LEVELS - 1) * errors).sum(axis=(1, 2))
        best = _SCALES[(loss + 1e-9 * _SCALES).argmin()]
        factors.append(best ** (rows.sum() / 3 / (rows.sum() + _HALF_TRUST)))
    return np.array(factors)
