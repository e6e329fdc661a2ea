"""Which places to add up on each date, so that every case counts once. Every sum reads it.

A place holds the cases of others if it is their total, or if they have taken over from it, as a
district's halves do. Being near a sum is not enough: a total has its parts' noise in it, and a
place has its own.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, known_mean, lagged, last_true, next_true
from ..engine._counts import STALE_DAYS, Counts, new_counts
from ..engine.panel._panel import Panel, path_of
from ._missed_reports import BUSY_DAY

#: The labels that say so themselves. sktime's is "__total".
TOTAL = re.compile(
    r"(?i)((grand |__)?totals?|sum|all( ages)?|gesamt|summe|итого|всего|всього|разом):?"
)


class Overlap(NamedTuple):
    """Two sets of rows that hold the same cases."""

    whole: Ints
    parts: Ints


class RowOfSum(NamedTuple):
    """A series that is a total, and its parts that are none.

    Attributes
    ----------
    ratio : to their sum. It is above 1 if the total holds cases of unknown place.
    covers : whether it has reported as long as they have, and as lately.
    """

    row: int
    parts: Ints
    ratio: float
    covers: bool


@dataclass(frozen=True)
class Totals:
    """The places of a panel that hold the same cases as others.

    Attributes
    ----------
    sums : each total with its parts.
    replaced : places that ended, with those that took over from them.
    first, last : (places, variables); the positions between which each series reports. A total's
        last rows are no reports if they lack a part that is late.
    cumulative : whether the panel holds running totals.
    """

    panel: Panel
    sums: list[Overlap]
    replaced: list[Overlap]
    first: Ints
    last: Ints
    cumulative: bool

    @classmethod
    def of(cls, panel: Panel, cumulative: bool) -> Totals:
        """Of several variables, the largest shows most clearly how the places are related."""
        shape = len(panel.places), len(panel.columns), panel.length
        new = new_counts(panel.values, cumulative)
        new = _with_first_count(new, ~np.isnan(panel.values)).reshape(shape)
        first, last = lifetimes(new)
        largest = np.nansum(new, axis=(0, 2)).argmax()
        values, week = new[:, largest].copy(), panel.step.rows(7)
        replaced = replacements(values, first[:, largest], last[:, largest], panel.places, week)
        for old, successors in replaced:
            handover = first[successors[0], largest]
            values[old, handover:], values[successors, :handover] = 0.0, 0.0
        found = cls(panel, totals_among(values, panel.places), replaced, first, last, cumulative)
        return replace(found, last=found._last_with_all_parts(new))

    def counted(self, regions: Ints) -> Bools:
        """(series, time): what belongs in the sum of each region.

        A total stands for its parts. They count only before it began, and once they have outlasted
        it. So the last column says whose forecasts to add up.
        """
        time = np.arange(self.panel.length)
        counted = np.ones((*self.first.shape, len(time)), bool)
        for whole, parts in self.sums:
            beside = parts[regions[parts] == regions[whole[0]]]
            if np.ptp(regions[whole]) or not beside.size:
                continue
            first, last = self.first[whole].min(axis=0), self.last[whole].max(axis=0)
            before = (time < first[:, None]) & (time >= self.first[beside].min(axis=0)[:, None])
            after = (time > last[:, None]) & (self.last[beside].max(axis=0) > last)[:, None]
            gives_way = (before | after) & (len(beside) == len(parts))
            counted[whole] &= ~gives_way
            counted[beside] &= gives_way
        for old, successors in self.replaced:
            last = self.last[old].max(axis=0)
            after = (time > last[:, None]) & (self.last[successors].max(axis=0) > last)[:, None]
            counted[old] &= ~after
            counted[successors[np.isin(regions[successors], regions[old])]] &= after
        return counted.reshape(-1, len(time))

    def closing_totals(self, counted: Bools) -> Floats:
        """Of running totals, by series: a replaced place's last, if its successors start anew."""
        values = self.panel.values.reshape(*self.first.shape, -1)
        opening, closing = _at(values, self.first), _at(values, self.last)
        counted_then = _at(counted.reshape(values.shape), self.last)
        kept = np.zeros(self.first.shape, bool)
        for old, successors in self.replaced:
            kept[old] = opening[successors].sum(axis=0) < closing[old].sum(axis=0) / 2
        return np.where((kept & counted_then).ravel() & ~counted[:, -1], closing.ravel(), 0.0)

    def wholes(self, regions: Ints, counted: Bools) -> Ints:
        """By region, the total that stands for all its other places at all times; or -1."""
        # In the past, parts that count only with zeros do no harm.
        counts = counted & (np.abs(self.panel.values) > 0)
        counts[:, -1] = counted[:, -1]
        places = np.flatnonzero(counts.reshape(len(regions), -1).any(axis=1) & (regions >= 0))
        n_places = np.bincount(regions[places], minlength=regions.max() + 1)
        is_total = np.isin(places, [place for place, _ in self._single_totals])
        alone = places[is_total & (n_places[regions[places]] == 1)]
        wholes = np.full(len(n_places), -1)
        wholes[regions[alone]] = alone
        return wholes

    def rows_of_sums(self, silent: Bools) -> list[RowOfSum]:
        """The series that are, of late, the sums of others that are not ``silent``."""
        values, n_columns = self.panel.values, len(self.panel.columns)
        first, last = self.first.ravel(), self.last.ravel()
        n_rows, found = 1 if self.cumulative else self.panel.step.rows(STALE_DAYS), []
        for (place, places), column in product(self._single_totals, range(n_columns)):
            row, parts = place * n_columns + column, self._units(places) * n_columns + column
            parts = parts[~silent[parts]]
            both = np.array([values[row], values[parts].sum(axis=0)])
            both = both[:, ~np.isnan(both).any(axis=0)][:, -n_rows:]
            own, summed = both.sum(axis=1)
            is_sum = (1 - _MOST_UNASSIGNED) * own <= summed <= (1 + _NEGLIGIBLE) * own
            if is_sum and both.size and parts.size:
                ratio = 1.0 if np.isclose(own, summed) else own / summed
                covers = (
                    first[row] <= first[parts].min() + n_rows and last[row] >= last[parts].max()
                )
                found.append(RowOfSum(row, parts, ratio, bool(covers)))
        return found

    def _last_with_all_parts(self, new: Floats) -> Ints:
        """``last``, from the new counts as (places, variables, time)."""
        last, latest = self.last.copy(), _at(new, self.last)
        time = np.arange(self.panel.length)[-self.panel.step.rows(STALE_DAYS) - 1 :]
        for place, places in self._single_totals:
            parts = self._units(places)
            is_late = (time > self.last[parts, :, None]) & (self.last[parts, :, None] >= time[0])
            due = np.where(is_late, latest[parts, :, None], 0).sum(axis=0)
            own, reported = new[place][:, time], np.nansum(new[parts, :, time[0] :], axis=0)
            lacks = (due > _NEGLIGIBLE * reported) & (own - reported < due / 2)
            last[place] = np.where(lacks, time - 1, last[place, :, None]).min(axis=1)
        return last

    def _units(self, places: Ints) -> Ints:
        """Those that are no totals, and have not been replaced."""
        return np.sort(places[self._is_unit[places]])

    @cached_property
    def _is_unit(self) -> Bools:
        others = [place for place, _ in self._single_totals]
        others += [place for old, _ in self.replaced for place in old]
        return ~np.isin(np.arange(len(self.first)), others)

    @cached_property
    def _single_totals(self) -> list[tuple[int, Ints]]:
        """The places that are totals by themselves, with their parts; the smallest first."""
        sides = (sorted(overlap, key=len) for overlap in self.sums)
        found = [(int(total[0]), parts) for total, parts in sides if len(total) == 1]
        return sorted(found, key=lambda total: len(total[1]))


def says_total(label: Any) -> bool:
    """Whether it is "Total", "All" or the like."""
    return bool(TOTAL.fullmatch(str(label)))


def only_counted(counts: Counts, counted: Bools) -> Counts:
    """With a report of 0 wherever a series is not ``counted``, so that all of them add up."""
    if counted.all():
        return counts
    opens = counts.observed & np.isnan(counts.new) & ~counted[:, :1]
    new = np.where(counted, _with_first_count(counts.new, opens), 0.0)
    published = np.diff(counts.total, axis=1, prepend=counts.start_total[:, None])
    added = np.where(counted & ~opens, published, new)
    first_read = None if counts.first_read is None else np.where(counted, counts.first_read, np.nan)
    return replace(
        counts,
        new=new,
        total=counts.start_total[:, None] + np.nancumsum(added, axis=1),
        observed=counts.observed | ~counted,
        filled=counts.filled & counted,
        first_count=np.where(counted[:, 0], counts.first_count, counts.first_count.min()),
        first_read=first_read,
    )


def totals_among(values: Floats, labels: Sequence[Any]) -> list[Overlap]:
    """The rows of (rows, time) that are totals, by their labels or else by their numbers."""
    named = list(_named_totals(labels))
    others = np.setdiff1d(np.arange(len(values)), [min(sides, key=len)[0] for sides in named])
    return named + [Overlap(others[w], others[p]) for w, p in sums_among(values[others])]


def _at(values: Floats, positions: Ints) -> Floats:
    """Values of (..., time) at a position for each, which is kept within the time."""
    positions = positions.clip(0, values.shape[-1] - 1)
    return np.take_along_axis(values, positions[..., None], axis=-1)[..., 0]


def _with_first_count(new: Floats, reported: Bools) -> Floats:
    """A series' first running total gives no count, so the second row's stands in."""
    following = lagged(new[:, ::-1], 1, np.nan)[:, ::-1]
    return np.where(reported & np.isnan(new), following, new)


def _named_totals(labels: Sequence[Any]) -> Iterator[Overlap]:
    """In a hierarchy, ("North", "Total") holds every other row that begins with "North".

    Totals that cross, as those by state and by age do, cannot both stand for their parts. For the
    second kind, the parts stand for the total.
    """
    paths = [path_of(label) for label in labels]
    kept_levels = [
        tuple(level for level, name in enumerate(path) if not says_total(name)) for path in paths
    ]
    every_level, nested = tuple(range(len(paths[0]))), list[set[int]]()
    for kept in sorted(set(kept_levels) - {every_level}):
        crosses = any(not (set(kept) <= other or set(kept) >= other) for other in nested)
        nested += [] if crosses else [set(kept)]
        totals, parts = dict[Any, int](), defaultdict[Any, list[int]](list)
        for row, (path, own) in enumerate(zip(paths, kept_levels, strict=True)):
            key = tuple(path[level] for level in kept)
            if own == kept and key not in totals:
                totals[key] = row
            elif own == every_level or (set(own) >= set(kept) and not crosses):
                parts[key].append(row)
        for key, row in totals.items():
            if parts[key]:
                total, below = np.array([row]), np.array(parts[key])
                yield Overlap(below, total) if crosses else Overlap(total, below)


# The new places go on from the old if the step between them is within so many standard deviations
# of the steps of so many weeks before, or within this factor.
_MOST_DEVIATIONS, _WEEKS_BEFORE, _ORDINARY_STEP = 3.0, 12, 1.25
_WEEKS_LATE = 2


def lifetimes(values: Floats) -> tuple[Ints, Ints]:
    """The first and the last position with a report, on the last axis.

    Zeros that run from a busy count to either end are a table's filling, and no reports.
    """
    known, nonzero = ~np.isnan(values), np.abs(values) > 0
    first, last = next_true(nonzero)[..., 0], last_true(nonzero)[..., -1]
    return (
        np.where(_at(values, first) >= BUSY_DAY, first, next_true(known)[..., 0]),
        np.where(_at(values, last) >= BUSY_DAY, last, last_true(known)[..., -1]),
    )


def replacements(
    values: Floats, first: Ints, last: Ints, labels: Sequence[Any], week: int
) -> list[Overlap]:
    """Rows of (rows, time) that end, each set with those that begin next and go on at its level.

    ``week`` is in positions. A row that ends with no such successor is merely late, or closed.
    """
    found = []
    for handover in np.intersect1d(last[last >= 0] + 1, first[first < values.shape[1]]).tolist():
        ended, begun = np.flatnonzero(last + 1 == handover), np.flatnonzero(first == handover)
        while ended.size and begun.size:
            if (match := _best_match(values, ended, begun, labels, handover, week)) is None:
                break
            found.append(match)
            ended, begun = np.setdiff1d(ended, match.whole), np.setdiff1d(begun, match.parts)
    return found


def _best_match(
    values: Floats, ended: Ints, begun: Ints, labels: Sequence[Any], handover: int, week: int
) -> Overlap | None:
    """Those whose names share a word; or else all of them, or one with all of the other side."""

    def misfit(pair: Overlap) -> float:
        old = values[pair.whole, :handover].sum(axis=0)
        return _misfit(old, values[pair.parts, handover : handover + week].sum(axis=0), week)

    words = {row: set(re.findall(r"\w+", str(labels[row]).casefold())) for row in (*ended, *begun)}
    of_old, of_new = (set[str]().union(*(words[row] for row in side)) for side in (ended, begun))
    shared = of_old & of_new
    sharing = [row for row, own in words.items() if own & shared]
    named = Overlap(ended[np.isin(ended, sharing)], begun[np.isin(begun, sharing)])
    if shared and misfit(named) <= 1:
        return named
    splits = [Overlap(ended[[i]], begun) for i in range(len(ended)) if len(ended) > 1]
    mergers = [Overlap(ended, begun[[i]]) for i in range(len(begun)) if len(begun) > 1]
    fitting = [pair for pair in splits + mergers if misfit(pair) <= 1]
    # Of many late places, some are bound to be the size of a new one.
    candidates = [Overlap(ended, begun), *(fitting if len(fitting) == 1 else [])]
    best = min(candidates, key=misfit)
    # One place may be late just as another begins. Only time tells that from a new name.
    may_be_late = len(best.whole) == len(best.parts) == 1
    may_be_late &= values.shape[1] - handover <= _WEEKS_LATE * week
    return best if misfit(best) <= 1 and not may_be_late else None


def _misfit(old: Floats, new: Floats, week: int) -> float:
    """The step from ``old`` to ``new``, which is a week at most, over the largest likely one."""
    n_weeks = min(len(old) // week, _WEEKS_BEFORE)
    # Each week on the weekdays that the new places have.
    weeks = old[len(old) - n_weeks * week :].reshape(-1, week)[:, : len(new)]
    levels = np.vstack([weeks, new])[:, np.isfinite(new)].sum(axis=1)
    if n_weeks < 2 or not levels[-2:].min() > 0:
        return np.inf
    steps = np.diff(np.log(np.where(levels > 0, levels, np.nan)))
    earlier = steps[:-1][np.isfinite(steps[:-1])]
    if 2 * len(earlier) < n_weeks:
        return np.inf
    likely = max(_MOST_DEVIATIONS * earlier.std(), np.log(_ORDINARY_STEP))
    return float(abs(steps[-1] - np.median(earlier)) / likely)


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
        known = bool(is_part[row])
        if n_failures[known] >= patience:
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
    next_largest = _first_rows(given, recent)
    if _is_sum(total, others[next_largest]):
        return next_largest

    shares = given.sum(axis=1) / np.maximum(~is_missing @ recent, np.finfo(float).tiny)
    often_larger = (given > (1 + _MOST_UNASSIGNED) * recent).mean(axis=1) > _MOST_UNASSIGNED
    possible = np.flatnonzero((shares > 0) & (shares < 1) & ~often_larger)
    # The total may lack what a part's own row lacks, or hold it all the same.
    versions = [given]
    if is_missing[possible].any():
        versions.append(np.where(is_missing, np.outer(shares, recent), given))
    for rows in versions:
        parts = possible[_best_rows(rows[possible], recent)]
        if _is_sum(total, others[parts], _log_choices(len(others), len(parts))):
            return parts
    return None


def _first_rows(rows: Floats, total: Floats) -> Ints:
    """As many as make up its size."""
    return np.arange(np.abs(rows.sum(axis=1).cumsum() - total.sum()).argmin() + 1)


def _best_rows(rows: Floats, total: Floats) -> Ints:
    """Those with about a whole weight in the closest sum that has no negative weights."""
    from scipy.optimize import nnls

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
        holders = {nested_in[unit] for unit in units if unit in nested_in}
        if holders - set(within):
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
        total = given[upper].sum(axis=0)
        if len(upper) != len(lower) and _is_sum(total, values[lower], log_choices):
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
    order = 0 if agrees[dates].all() else 2
    # A constant has no noise by which to tell.
    if len(total) < order + _LEAST_DATES or not np.ptp(total):
        return False
    scale = np.sqrt(total)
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
