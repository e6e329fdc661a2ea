"""The levels of a hierarchy: which lie within which, and by which of them there are subtotals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..engine._arrays import Ints
from ..engine.panel._panel import path_of
from ._totals import says_total


class Margin(NamedTuple):
    """The places, grouped by their labels at some levels; by none, for the whole panel.

    Attributes
    ----------
    regions : each place's group. It is -1 for a row that says "Total" at one of these levels.
    labels : each group's, at these levels.
    """

    levels: tuple[int, ...]
    regions: Ints
    labels: list[tuple[Any, ...]]

    @classmethod
    def by(cls, places: Sequence[Any], levels: Iterable[int] = ()) -> Margin:
        """The groups are in the order of their first places."""
        levels = tuple(levels)
        keys = [tuple(path_of(place)[level] for level in levels) for place in places]
        labels = [key for key in dict.fromkeys(keys) if not any(map(says_total, key))]
        numbers = {label: number for number, label in enumerate(labels)}
        return cls(levels, np.array([numbers.get(key, -1) for key in keys]), labels)

    def total_rows(self, places: Sequence[Any]) -> Ints:
        """By group, the place that says "Total" at all the other levels; or -1."""
        rows = np.full(len(self.labels), -1)
        for number, (place, region) in enumerate(zip(places, self.regions, strict=True)):
            others = (label for at, label in enumerate(path_of(place)) if at not in self.levels)
            if region >= 0 and all(map(says_total, others)):
                rows[region] = number
        return rows


def joined(place: Any) -> Any:
    """A place of a hierarchy as one label, such as "North/Alder"."""
    return "/".join(map(str, place)) if isinstance(place, tuple) else place


def is_subtotal(place: Any) -> bool:
    """Whether a row of a hierarchy says "Total" at some level."""
    return isinstance(place, tuple) and any(map(says_total, place))


def margins(places: Sequence[Any]) -> list[Margin]:
    """The whole panel, and then its subtotals: by each level, and by the first levels together."""
    every_level = range(len(path_of(places[0])))
    with_parents = [{level, *parents_of(places, level)} for level in every_level]
    leading = [set[int]().union(*with_parents[: level + 1]) for level in every_level]
    chosen = dict.fromkeys(tuple(sorted(levels)) for levels in leading + with_parents)
    found, finest = [Margin.by(places)], Margin.by(places, every_level)
    is_part = finest.regions >= 0
    for levels in sorted(chosen, key=len):
        margin = Margin.by(places, levels)
        regions = margin.regions[is_part]
        if not any(_are_alike(regions, other.regions[is_part]) for other in (*found, finest)):
            found.append(margin)
    return found


def parents_of(places: Sequence[Any], level: int) -> list[int]:
    """The levels that it lies within, as districts do in provinces, and age groups do not.

    A few names may be in use in several provinces.
    """
    parents = []
    for other in range(len(path_of(places[0]))):
        pairs = Margin.by(places, (level, other)).labels
        n_parents = Counter(own for own, _ in pairs)
        is_finer = len(n_parents) > len({parent for _, parent in pairs})
        if is_finer and 2 * list(n_parents.values()).count(1) > len(n_parents):
            parents.append(other)
    return parents


def _are_alike(one: Ints, other: Ints) -> bool:
    """Whether they group the places in the same way."""
    return len(set(zip(one, other, strict=True))) == len(set(one)) == len(set(other))
