"""What a feed would have shown on the rows without a publication.

A report that follows a gap was ready at some time within it. It is spread back over the gap as the
delays suggest, and the ladder then learns as if every row had had its publication.
"""

from __future__ import annotations

import numpy as np

from ...engine._arrays import Bools, Floats, chunks, last_true, next_true
from ._delays import PANEL_CASES
from ._triangle import Triangle

_ROUNDS = 4
_HALF_LIFE_DAYS, _HALF_LIFE_ROWS = 42.0, 12.0
# Where less than this share of a count is due within a gap, its reports are spread evenly.
_LEAST_DUE = 0.01


def filled(triangle: Triangle) -> Floats:
    """Its totals. Where counts come whole, a zero is a date that is not there yet."""
    totals, published, comes_whole = triangle.totals, triangle.published, triangle.comes_whole
    with_gaps = np.flatnonzero(~published.all(axis=1))
    if not with_gaps.size:
        return totals
    shares, totals = _shares(triangle), totals.copy()
    for part in chunks(len(with_gaps), totals[0].size):
        series = with_gaps[part]
        totals[series] = _spread(
            totals[series], published[series], comes_whole[series], shares[series]
        )
    return totals


def _shares(triangle: Triangle) -> Floats:
    """(series, delays): the share of a count that a publication at each delay shows.

    Each publication is compared with what its row has come to since, which in turn is judged by
    these shares if the row is young.
    """
    totals, (n_rows, n_delays) = triangle.totals, triangle.totals.shape[1:]
    ages, delays = np.arange(n_rows)[::-1], np.arange(n_delays)
    days = np.minimum(np.arange(n_rows)[:, None] + delays, n_rows - 1)
    recency = 0.5 ** (ages / (_HALF_LIFE_DAYS if triangle.season > 1 else _HALF_LIFE_ROWS))
    seen = triangle.published[:, days] & (delays < ages[:, None])
    seen &= days >= triangle.first_published[:, None, None]
    seen &= (totals != 0) | ~triangle.comes_whole[:, None, None]
    shown = np.einsum("srd,srd,r->sd", seen, totals, recency)
    shares = np.ones(shown.shape)
    for _ in range(_ROUNDS):
        finals = totals[..., -1] / np.maximum(shares[:, np.minimum(ages, n_delays - 1)], _LEAST_DUE)
        whole = np.einsum("srd,sr->sd", seen, finals * recency)
        lent = np.minimum(PANEL_CASES / (np.abs(whole.sum(axis=0)) + 1e-12), 1.0)
        whole, part = (values + lent * values.sum(axis=0) for values in (whole, shown))
        known = whole > 0
        shares = np.where(known, part / np.where(known, whole, 1.0), 1.0)
        # A delay that no publication has met takes the share of the next that one has.
        shares = np.take_along_axis(shares, np.minimum(next_true(known), n_delays - 1), axis=1)
    only_rises = np.diff(totals, axis=-1).min(axis=(1, 2))[:, None] >= 0
    return np.where(only_rises, np.maximum.accumulate(np.minimum(shares, 1.0), axis=1), shares)


def _spread(totals: Floats, published: Bools, comes_whole: Bools, shares: Floats) -> Floats:
    n_delays = totals.shape[2]
    series, day = np.nonzero(~published)
    series, day, delays = series[:, None], day[:, None], np.arange(n_delays)
    rows = np.maximum(day - delays, 0)
    # The delays of each cell's row at the publications around it; -1 if it did not exist yet.
    before = np.maximum(last_true(published)[series, day] - rows, -1)
    after = np.minimum(next_true(published)[series, day] - rows, n_delays - 1)
    start = np.where(before >= 0, totals[series, rows, before], 0.0)
    was_there = (before >= 0) & ((start != 0) | ~comes_whole[series])
    low = np.where(was_there, shares[series, before], 0.0)
    due = shares[series, after] - low
    evenly = (delays - before) / np.maximum(after - before, 1)
    tells = np.abs(due) >= _LEAST_DUE
    ready = np.where(tells, (shares[series, delays] - low) / np.where(tells, due, 1.0), evenly)
    ready = np.clip(ready, 0.0, np.where(was_there, 1.0, np.inf))
    cells = start + ready * (totals[series, rows, after] - start)
    exists = day >= delays
    where = tuple(index[exists] for index in np.broadcast_arrays(series, rows, delays))
    totals[where] = cells[exists]
    return totals
