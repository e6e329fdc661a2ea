"""Places that are copies of one another, and so count once.

Two places that counted their own cases differ by chance at least. Where their last rows are in
proportion far more closely than that, one is the other in another unit, perhaps rounded.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtri

from ...engine._arrays import Bools, Floats, Ints, row_sums, windows
from ...engine._counts import Counts

# The rows that are compared, and the fewest rows and cases that can show a copy.
_N_ROWS, _LEAST_ROWS, _LEAST_CASES = 28, 4, 10
# Large counts differ by this share at least, and may be rounded to a few digits.
_LEAST_NOISE = 0.01
# A copy's chi-squared is under this share of what chance gives, and chance gives so little this
# seldom. The bound is listed by the number of rows in which both places have cases.
_SHARE_OF_CHANCE, _SIGNIFICANCE = 0.2, 0.001
_FREEDOM = np.maximum(np.arange(_N_ROWS + 1) - 1, 1)
_BOUNDS = np.minimum(_SHARE_OF_CHANCE * _FREEDOM, chdtri(_FREEDOM, 1 - _SIGNIFICANCE))
# Places are sorted by the shape of their rows, and each is compared with so many that follow it.
_NEIGHBOURS = 4


def last_rows(counts: Counts, series: Ints, dates: Ints) -> Floats:
    """(dates, series, rows) in cases, NaN where not reported.

    They are as published, since cleaning may treat a place and its double differently.
    """
    rows, ends = series[None, :], dates[:, None]
    positions = ends[..., None] + np.arange(-_N_ROWS, 1)
    new = np.diff(counts.total_at(rows[..., None], positions))
    known = windows(counts.observed, rows, ends, _N_ROWS, False) & (new >= 0)
    known &= positions[..., 1:] >= counts.first_count[rows][..., None]
    return np.where(known, new / counts.case_size(rows, ends)[..., None], np.nan)


def are_copies(first: Floats, second: Floats) -> Bools:
    """For each pair of ``last_rows``, by Pearson's test that they are in proportion."""
    known = np.isfinite(first + second)
    first, second = np.where(known, first, 0), np.where(known, second, 0)
    both, of_first = first + second, row_sums(first)[..., None]
    cases = row_sums(both)
    share = of_first / (cases[..., None] + 1e-9)
    variance = both * share * (1 - share)
    variance *= 1 + _LEAST_NOISE**2 * variance
    misfit = row_sums((first - share * both) ** 2 / (variance + 1e-9))
    n_shared = (first * second > 0).sum(axis=-1)
    is_telling = (known.sum(axis=-1) >= _LEAST_ROWS) & (cases >= _LEAST_CASES) & (n_shared > 0)
    return np.asarray(is_telling & (misfit < _BOUNDS[n_shared]))


def originals(counts: Counts, series: Ints, dates: Ints) -> Ints:
    """(dates, places): the place that stands for each one, which is itself unless it is a copy.

    Of a set of copies it is the one that reported last, and then the one that began first.
    """
    rows = last_rows(counts, series, dates)
    n_dates, n_places = rows.shape[:2]
    cases = np.nan_to_num(rows)
    mean_row = cases @ np.arange(_N_ROWS) / (row_sums(cases) + 1e-9)
    order = np.argsort(mean_row, axis=1, kind="stable") + n_places * np.arange(n_dates)[:, None]
    rank, later = np.nonzero(np.add.outer(np.arange(n_places), 1 + np.arange(_NEIGHBOURS)) < n_places)
    pairs = np.stack([order[:, rank].ravel(), order[:, rank + later + 1].ravel()])
    pairs = pairs[:, are_copies(*rows.reshape(order.size, -1)[pairs])]
    if not pairs.size:
        return np.tile(np.arange(n_places), (n_dates, 1))
    links = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (order.size, order.size))
    groups = connected_components(links, directed=False)[1]
    last_obs = counts.last_obs[series, dates[:, None]].ravel()
    ranked = np.lexsort([np.tile(counts.first_count[series], n_dates), -last_obs])
    best = ranked[np.unique(groups[ranked], return_index=True)[1]]
    return np.asarray(best[groups].reshape(order.shape) % n_places)


def are_originals(counts: Counts, series: Ints, end: int) -> Bools:
    """Whether each place stands for itself at a position."""
    return np.asarray(originals(counts, series, np.array([end]))[0] == np.arange(len(series)))
