"""A publication that adds to many old dates at once, as after an audit."""

from __future__ import annotations

import numpy as np

from ...engine._arrays import Bools, Ints, trailing_sum
from ._arrivals import BUSY, Arrivals, delay_holding

# Reports are old past the delay that holds this share of an ordinary publication's.
_ORDINARY = 0.9
# A batch's old reports come to this share of a publication's others, and so many times its old
# ones. Those are the means of so many publications' rows before it: days, or longer ones.
_OF_OTHERS, _TIMES_USUAL, _DAYS_COMPARED, _ROWS_COMPARED = 0.5, 5.0, 21, 6
_LEAST_CASES, _LEAST_DATES = 3 * BUSY, 3
# More than so many, or than this share of the publications, are the feed's way of working.
_MOST_BATCHES, _MOST_SHARE = 3, 0.15


def in_batches(arrivals: Arrivals, delays: Ints) -> Bools:
    """The reports of one-off batches. ``delays`` leave out the wait for a publication."""
    is_update = arrivals.updates & (arrivals.published > arrivals.first_published[arrivals.series])
    sizes = np.abs(arrivals.cases) * is_update
    volume = arrivals.by_publication(sizes)
    active = volume > 0
    # No publication weighs more than its series' middle one.
    middle = np.take_along_axis(
        np.sort(volume), volume.shape[1] - 1 - active.sum(axis=1, keepdims=True) // 2, axis=1
    )
    weights = sizes * arrivals.at_publication(np.minimum(middle / np.maximum(volume, 1e-12), 1))
    is_old = (delays > delay_holding(_ORDINARY, delays, weights)) & (sizes > 0)
    old = arrivals.by_publication(sizes * is_old)

    n_rows = _DAYS_COMPARED if arrivals.season > 1 else _ROWS_COMPARED
    n_before = trailing_sum(active, n_rows)
    usual_old, usual_others = (
        trailing_sum(part, n_rows) / np.maximum(n_before, 1) for part in (old, volume - old)
    )
    batches = (old >= _OF_OTHERS * usual_others) & (old >= _TIMES_USUAL * usual_old)
    batches &= (old >= _LEAST_CASES) & (arrivals.by_publication(is_old) >= _LEAST_DATES)
    batches &= n_before > 1
    n_batches = batches.sum(axis=1)
    batches &= (n_batches <= np.minimum(_MOST_BATCHES, _MOST_SHARE * active.sum(axis=1)))[:, None]
    return np.asarray(is_old & arrivals.at_publication(batches))
