"""Places that are copies of one another, and so count once.

Two places that counted their own cases differ by chance at least. Where their last rows are in
proportion far more closely than that, one is the other in another unit, perhaps rounded.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtri

from ...engine._arrays import Bools, Floats, Ints, chunks, known_mean
from ...engine._counts import Counts

# The rows that are compared, and the fewest rows and cases that can show a copy.
_N_ROWS, _LEAST_ROWS, _LEAST_CASES = 28, 3, 10
# Large counts differ by this share at least, and may be rounded to a few digits.
_LEAST_NOISE = 0.01
# A copy's chi-squared is under this share of what chance gives, and chance gives so little this
# seldom. The lesser share is listed by the degrees of freedom, from 1 on.
_SHARE_OF_CHANCE, _SIGNIFICANCE = 0.2, 0.01
_SELDOM = chdtri(np.arange(1, _N_ROWS), 1 - _SIGNIFICANCE) / np.arange(1, _N_ROWS)
_SHARES = np.minimum(_SELDOM, _SHARE_OF_CHANCE)
# Places are sorted by the shape of their rows, and each is compared with so many that follow it,
# at first in so many rows.
_NEIGHBOURS, _FEW_ROWS = 4, 6
# Differences of totals leave errors below this relative size.
_TINY = 1e-9
_CELLS_PER_ROW = 10


def originals(counts: Counts, series: Ints, dates: Ints) -> Ints:
    """(dates, places): the place that stands for each one, which is itself unless it is a copy.

    Of a set of copies it is the one that reported last, and then the one that began first.
    """
    n_dates, n_places = len(dates), len(series)
    cases, known = (v.reshape(_N_ROWS, -1) for v in _last_rows(counts, series, dates, _N_ROWS))
    mean_row = np.arange(_N_ROWS) @ cases / (cases.sum(axis=0) + 1e-9)
    order = np.lexsort([mean_row, np.arange(n_dates).repeat(n_places)])
    ranks = np.arange(order.size)[:, None]
    rank, apart = np.nonzero(ranks % n_places + np.arange(1, _NEIGHBOURS + 1) < n_places)
    one, other = order[rank], order[rank + apart + 1]
    # Nearly all pairs differ too much in their last few rows alone.
    few, both = cases[-_FEW_ROWS:], known[-_FEW_ROWS:, one] & known[-_FEW_ROWS:, other]
    misfit = _pearson(few.take(one, axis=1) * both, few.take(other, axis=1) * both)[0]
    one, other = (v[misfit < _SHARE_OF_CHANCE * _N_ROWS] for v in (one, other))
    found = _in_proportion(cases[:, one], cases[:, other], known[:, one] & known[:, other])
    one, other = one[found], other[found]
    if not one.size:
        return np.tile(np.arange(n_places), (n_dates, 1))
    links = coo_array((np.ones(one.size), (one, other)), (order.size, order.size))
    groups = connected_components(links, directed=False)[1]
    last_obs = counts.last_obs[series, dates[:, None]].ravel()
    ranked = np.lexsort([np.tile(counts.first_count[series], n_dates), -last_obs])
    best = ranked[np.unique(groups[ranked], return_index=True)[1]]
    return np.asarray(best[groups].reshape(n_dates, n_places) % n_places)


def originals_throughout(counts: Counts, series: Ints, end: int) -> Ints:
    """The same at one position, for copies that all the earlier rows bear out too."""
    dates = np.array([end])
    found = originals(counts, series, dates)[0]
    copies = np.flatnonzero(found != np.arange(len(series)))
    for part in chunks(len(copies), _CELLS_PER_ROW * (end + 1)):
        some = copies[part]
        (copy, known), (original, also) = (
            _last_rows(counts, series[places], dates, end + 1) for places in (some, found[some])
        )
        found[some] = np.where(_in_proportion(copy, original, known & also)[0], found[some], some)
    return np.asarray(found)


def are_copied(counts: Counts, series: Ints, signal: tuple[Counts, Ints], dates: Ints) -> Bools:
    """(dates, places): whether each series' signal is only a copy of it.

    A signal may be in any unit, so it is compared in that of the series.
    """
    own, known = _last_rows(counts, series, dates, _N_ROWS)
    other, also = _last_rows(*signal, dates, _N_ROWS)
    return _in_proportion(own, other * own.sum(axis=0) / (other.sum(axis=0) + 1e-9), known & also)


def _last_rows(counts: Counts, series: Ints, dates: Ints, n_rows: int) -> tuple[Floats, Bools]:
    """(rows, dates, series): the cases, and where they were reported.

    They are as published, since cleaning may treat a place and its double differently.
    """
    ends = dates[:, None]
    positions = ends + np.arange(-n_rows, 1)[:, None, None]
    cases = np.diff(counts.total_at(series, positions), axis=0) / counts.case_size(series, ends)
    known = counts.observed[series, np.maximum(positions[1:], 0)] & (cases >= 0)
    known &= positions[1:] >= counts.first_count[series]
    return np.where(known, cases, 0), known


def _in_proportion(first: Floats, second: Floats, known: Bools) -> Bools:
    """Over the first axis, whether that holds too closely to be chance."""
    first, second = first * known, second * known
    misfit, share, precision = _pearson(first, second)
    cases = (first + second).sum(axis=0)
    n_shared = (np.minimum(first, second) > 0).sum(axis=0)
    found = (known.sum(axis=0) >= _LEAST_ROWS) & (cases >= _LEAST_CASES) & (n_shared > 0)
    freedom = np.maximum(n_shared - 1, 1)
    found &= misfit < freedom * _SHARES.take(freedom - 1, mode="clip")
    if found.any():
        # Levels and averages are smoother than chance, so their own scatter must bear that out.
        one, other = (_leeway(np.where(known, rows, np.nan)[:, found]) for rows in (first, second))
        leeway = one * (1 - share[found]) ** 2 + other * share[found] ** 2
        found[found] = misfit[found] <= (leeway * (known * precision)[:, found]).sum(axis=0)
    return np.asarray(found)


def _pearson(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """The chi-squared of their proportion; the first one's share; and each row's weight in it."""
    both = first + second
    share = first.sum(axis=0) / (both.sum(axis=0) + 1e-9)
    variance = both * (share * (1 - share)) + 1e-9
    precision = 1 / (variance + (_LEAST_NOISE * variance) ** 2)
    return ((first - share * both) ** 2 * precision).sum(axis=0), share, precision


def _leeway(rows: Floats) -> Floats:
    """The variance that a copy may add to each of (rows, series): its rounding, and a little."""
    steps = np.diff(np.sort(rows, axis=0), axis=0, prepend=0)
    unit = np.where(steps > _TINY * np.nanmax(rows, axis=0), steps, np.inf).min(axis=0)
    bends = np.diff(np.sqrt(rows), n=2, axis=0)
    # The root of a count has a variance of a quarter, and its bend six times that.
    dispersion = np.nan_to_num(known_mean(bends**2, axis=0)) / 1.5
    return np.asarray((unit / 2) ** 2 + _SHARE_OF_CHANCE * dispersion * np.nan_to_num(rows))
