"""Rows that are the sums of other rows, as their numbers show.

Being near a sum is not enough. A total has its parts' noise in it, and a place has its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ...engine._arrays import Floats, Ints, known_mean

# A total may be this share above its parts, as for cases of unknown age, and this share below.
_MOST_UNASSIGNED, _NEGLIGIBLE = 0.1, 0.02
# The difference has at most this much of the noise that a place of its own would give it.
_MOST_NOISE = 0.4
# The log odds against chance that a match needs, beyond the number of ways to choose its parts.
_LEAST_EVIDENCE = 5.0
# Numbers that are not whole agree to this share at best.
_PRECISION = 1e-4
# Parts are sought in so many of the latest dates with cases. So many cases do not add up by chance.
_LEAST_DATES, _MOST_DATES, _MANY = 3, 200, 100
# Totals are among the largest rows, so the search ends after a run of failures: as many as read
# so many values, within these bounds.
_SEARCHED_VALUES, _FEWEST_FAILURES, _MOST_FAILURES = 1e6, 4, 100


class Overlap(NamedTuple):
    """Two sets of rows that hold the same cases."""

    whole: Ints
    parts: Ints


def sums_among(values: Floats) -> list[Overlap]:
    """Each total in (rows, time), with all the rows below it: districts as well as provinces."""
    if len(values) < 3:
        return []
    by_size = np.argsort(-_sizes(values), kind="stable")
    values, rows = values[by_size], np.arange(len(values))
    parts_of = dict(_each_total(values))
    if any(len(parts) < len(values) - 1 for parts in parts_of.values()):
        parts_of |= {row: np.array([row + 1]) for row in _copied(values).tolist()}
    found = _nested(parts_of)
    totals = [whole[0] for whole, _ in found]
    units = values[np.setdiff1d(rows[1:], totals)]
    if _is_sum(values[0], units) or (not totals and _is_plain_sum(values[0], units)):
        found = [Overlap(rows[:1], rows[1:]), *(one for one in found if one.whole[0])]
    else:
        left = np.setdiff1d(rows, np.concatenate([rows[:0], *(parts for _, parts in found)]))
        found += _upper_level(values, np.setdiff1d(left, totals)) or _upper_level(values, left)
    return [Overlap(by_size[whole], by_size[parts]) for whole, parts in found]


def _each_total(values: Floats) -> Iterator[tuple[int, Ints]]:
    """Rows that are the sum of some later ones, and those. The rows fall in size."""
    n_values = len(values) * min(values.shape[1], _MOST_DATES)
    patience = np.clip(_SEARCHED_VALUES / n_values, _FEWEST_FAILURES, _MOST_FAILURES)
    # Rows that are known to be parts have a patience of their own, and do not end the search.
    is_part, n_failures = np.zeros(len(values), bool), {False: 0, True: 0}
    for row in range(len(values) - 2):
        if n_failures[known := bool(is_part[row])] >= patience:
            continue
        if (parts := _parts(values[row], values[row + 1 :])) is None:
            n_failures[known] += 1
        else:
            n_failures[known], is_part[row + 1 + parts] = 0, True
            yield row, row + 1 + parts


def _copied(values: Floats) -> Ints:
    """The rows that the next one repeats. Among provinces, those have a single district."""
    given = np.nan_to_num(values)
    n_steps = (np.diff(np.sort(given, axis=1)) > 0).sum(axis=1)
    return np.flatnonzero((given[:-1] == given[1:]).all(axis=1) & (n_steps[1:] >= _LEAST_DATES))


def _parts(total: Floats, others: Floats) -> Ints | None:
    """The next largest rows, up to its size; or those that least squares add up to it."""
    dates = np.flatnonzero(total > 0)[-_MOST_DATES:]
    if len(dates) < _LEAST_DATES:
        return None
    recent, is_missing = total[dates], np.isnan(others[:, dates])
    given = np.where(is_missing, 0.0, others[:, dates])
    if _is_sum(total, others[next_largest := _first_rows(given, recent)]):
        return next_largest

    shares = given.sum(axis=1) / np.maximum(~is_missing @ recent, np.finfo(float).tiny)
    often_larger = (given > (1 + _MOST_UNASSIGNED) * recent).mean(axis=1) > _MOST_UNASSIGNED
    possible = np.flatnonzero((shares > 0) & (shares < 1) & ~often_larger)
    # The total may lack what a part's own row lacks, or hold it all the same.
    for gaps in (0.0, np.outer(shares, recent))[: 1 + is_missing[possible].any()]:
        parts = possible[_best_rows(np.where(is_missing, gaps, given)[possible], recent)]
        if _is_sum(total, others[parts], _log_choices(len(others), len(parts))):
            return parts
    return None


def _first_rows(rows: Floats, total: Floats) -> Ints:
    """As many as make up its size."""
    return np.arange(np.abs(rows.sum(axis=1).cumsum() - total.sum()).argmin() + 1)


def _best_rows(rows: Floats, total: Floats) -> Ints:
    """Those with about a whole weight in the closest sum that has no negative weights."""
    if len(rows) < 2:
        return np.arange(0)
    scale = np.sqrt(total * total.sum())
    weights, _ = nnls((rows / scale).T, total / scale, maxiter=100 * len(rows))
    return np.flatnonzero(weights > 0.5)


def _nested(parts_of: dict[int, Ints]) -> list[Overlap]:
    """Each total with every row within it, whichever of them it was found to be the sum of."""
    units_of: dict[int, set[int]] = {}
    found, nested_in = [], dict[int, int]()
    for row in sorted(parts_of, reverse=True):
        units = set[int]().union(*(units_of.get(part, {part}) for part in parts_of[row].tolist()))
        within = [other for other, own in units_of.items() if own <= units]
        # Totals that cross, such as ages 0-64 and 18+, cannot both stand for their parts.
        if len({nested_in[unit] for unit in units & nested_in.keys()} - {*within}):
            found.append(Overlap(np.array(sorted(units)), np.array([row])))
        else:
            found.append(Overlap(np.array([row]), np.array([*within, *units])))
            nested_in |= dict.fromkeys(units, row)
        units_of[row] = units
    return found


def _upper_level(values: Floats, rows: Ints) -> list[Overlap]:
    """Some of these rows that together are the sum of the rest, as provinces are of districts.

    This takes far fewer dates than to tell which district lies in which province.
    """
    given = np.nan_to_num(values[rows])
    half = given.sum(axis=0) / 2
    dates = np.flatnonzero(half > 0)[-_MOST_DATES:]
    if len(rows) < 3 or len(dates) < _LEAST_DATES:
        return []
    largest = given[: len(dates) - 1, dates]
    best = _best_rows(largest, half[dates])
    candidates = (_first_rows(given, half), 0.0), (best, _log_choices(len(largest), len(best)))
    for upper, log_choices in candidates:
        lower = np.delete(rows, upper)
        if len(upper) != len(lower) and _is_sum(
            given[upper].sum(axis=0), values[lower], log_choices
        ):
            return [Overlap(rows[upper], lower)]
    return []


def _is_sum(total: Floats, parts: Floats, log_choices: float = 0.0) -> bool:
    """Whether it follows their sum more closely than chance would, given so many sets to try.

    The noise of a place of its own is judged by how the parts vary about their usual shares, which
    leaves out the waves and weekdays that all places have in common.
    """
    given, sizes = np.nan_to_num(parts), _sizes(parts)
    summed = given.sum(axis=0)
    agrees = np.isclose(total, summed, rtol=1e-9, atol=0)
    lacks_part = sizes @ np.isnan(parts) > _NEGLIGIBLE * sizes.sum()
    dates = (total > 0) & (agrees | ~lacks_part)
    excess = np.maximum(summed - total, 0)[dates | (total == 0)].sum()
    total, given, summed = total[dates], given[:, dates], summed[dates]
    shortfall = np.maximum(total - summed, 0).sum()
    if shortfall >= _MOST_UNASSIGNED * total.sum() or excess > _NEGLIGIBLE * total.sum():
        return False

    # Where the two differ, second differences keep the parts' trends from passing for noise.
    order, scale = 0 if agrees[dates].all() else 2, np.sqrt(total)
    # A constant has no noise by which to tell.
    if len(total) < order + _LEAST_DATES or not np.ptp(total):
        return False
    unassigned = np.diff((total - summed * total.sum() / summed.sum()) / scale, order)
    rounding = np.where((total % 1 == 0).all(), 1 / 12, (_PRECISION * total) ** 2) / total
    noise = np.sqrt(unassigned**2 + rounding[order:]).mean()
    about_shares = (given - np.outer(given.sum(axis=1) / summed.sum(), summed)) / scale
    own_noise = np.sqrt(2 * (np.diff(about_shares, order) ** 2).sum(axis=0)).mean()
    if noise >= _MOST_NOISE * own_noise:
        return False
    evidence = len(unassigned) * np.log(own_noise / (2 * noise))
    return bool(evidence > _LEAST_EVIDENCE + log_choices)


def _is_plain_sum(total: Floats, others: Floats) -> bool:
    """Whether it equals the sum of all the others, in rows too few or too smooth to show noise.

    Flat rows of 100, 100 and 200 may well be three places, and so may a few single cases.
    """
    is_known = np.isfinite(total)
    total, others = total[is_known], np.nan_to_num(others[:, is_known])
    n_parts = others.any(axis=1).sum()
    is_telling = len(np.unique(total)) > _LEAST_DATES or (n_parts > 2 and total.sum() >= _MANY)
    return bool(n_parts > 1 and is_telling and np.allclose(total, others.sum(axis=0), 1e-9, 0))


def _log_choices(n_rows: int, n_chosen: int) -> float:
    return math.log(math.comb(n_rows, n_chosen))


def _sizes(values: Floats) -> Floats:
    return np.asarray(np.nan_to_num(known_mean(values)))
