"""The rows for a panel's total and subtotals: those that it has, and those that are added."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..diagnosis._levels import Margin
from ..diagnosis._sums import Sums
from ..engine._arrays import Bools, Ints
from ..engine._kinds import TOPS
from ..engine.panel._panel import Panel, path_of
from ..forecasting._base.joint_paths import JointPaths


@dataclass(frozen=True)
class TotalRows:
    """Places are numbered as in the panel, and the added sums follow them.

    Attributes
    ----------
    margins : the whole panel, and then any subtotals.
    numbers : for each margin, the place that stands for each of its regions; -1 for none.
    added : the sums that are no rows of the panel.
    """

    panel: Panel
    margins: list[Margin]
    numbers: list[Ints]
    added: list[Sums]

    @classmethod
    def none(cls, panel: Panel) -> TotalRows:
        """The places alone."""
        return cls(panel, [], [], [])

    @classmethod
    def of(cls, joint: JointPaths, silent: Bools | bool = False, *, adds: bool = True) -> TotalRows:
        """Unless it ``adds`` sums, only those that the panel has. One series is its own total."""
        totals, panel, numbers, added = joint.totals, joint.model._panel, list[Ints](), []
        if panel.locations is None:
            return cls(panel, joint.margins, [np.zeros(1, int)], [])
        n_places = len(panel.places)
        for margin in joint.margins:
            sums, labelled = Sums.of(totals, margin.regions), margin.total_rows(panel.places)
            own = totals.wholes(margin.regions, sums.counted)
            if margin.levels:
                is_alone = np.bincount(margin.regions + 1)[1:] == 1
                own = np.where(is_alone | (own == labelled), labelled, -1)
            lacking = (own < 0) & sums.goes_on.reshape(len(own), -1).any(axis=1) & adds
            if lacking.any() and not margin.levels:
                joint.model._check_adds_up(len(panel.places))
            if lacking.any() and joint.model._kind not in TOPS:
                among_lacking = np.r_[np.where(lacking, lacking.cumsum() - 1, -1), -1]
                added.append(Sums.of(totals, among_lacking[margin.regions], silent))
                own[lacking] = n_places + np.arange(lacking.sum())
                n_places += lacking.sum()
            numbers.append(own)
        return cls(panel, joint.margins, numbers, added)

    @cached_property
    def locations(self) -> pd.Index | None:
        """The panel's, and then those of the added sums, such as ("North", "Total")."""
        locations, name = self.panel.locations, "Total"
        if locations is None or not self.added:
            return locations
        if locations.nlevels > 1:
            labels = pd.MultiIndex.from_tuples(self._added_labels())
            return locations.append(labels).set_names(locations.names)
        while name in locations:
            name += " of all"
        return locations.append(pd.Index([name])).set_names(locations.names)

    @property
    def superseded(self) -> Ints:
        """The rows of a hierarchy's own totals that lack dates or parts, for which sums stand."""
        if self.panel.locations is None or self.panel.locations.nlevels == 1:
            return np.zeros(0, int)
        places = self.panel.places
        pairs = zip(self.margins, self.numbers, strict=True)
        return self._rows([margin.total_rows(places)[own >= len(places)] for margin, own in pairs])

    @property
    def labelled(self) -> Panel:
        """The panel with those locations, for its labels alone."""
        return replace(self.panel, locations=self.locations)

    @property
    def of_all(self) -> Ints:
        """For each variable, the row of the whole panel; none if there is no total."""
        return self._rows(self.numbers[:1])

    @property
    def of_subtotals(self) -> list[Ints]:
        """The rows of each further margin."""
        return [self._rows([numbers]) for numbers in self.numbers[1:]]

    @cached_property
    def parents(self) -> Ints:
        """For each place, the subtotal under which it stands; -1 for none.

        That is the first of the finest which hold it, and a subtotal stands under a coarser one.
        """
        paths = [path_of(place) for place in self.labelled.places]
        levels = [set(range(len(path))) for path in paths]
        parents, by_label = np.full(len(paths), -1), []
        for margin, numbers in zip(self.margins, self.numbers, strict=True):
            by_label.append((margin.levels, dict(zip(margin.labels, numbers, strict=True))))
            for number in numbers[numbers >= 0]:
                levels[number] = set(margin.levels)
        by_label = sorted(by_label[1:], key=lambda margin: -len(margin[0]))
        for number, path in enumerate(paths):
            above = (
                of_label.get(tuple(path[level] for level in theirs), -1)
                for theirs, of_label in by_label
                if set(theirs) < levels[number]
            )
            parents[number] = next((parent for parent in above if parent >= 0), -1)
        return parents

    def _rows(self, numbers: list[Ints]) -> Ints:
        places, n_columns = np.concatenate([np.zeros(0, int), *numbers]), len(self.panel.columns)
        return np.ravel(places[places >= 0, None] * n_columns + np.arange(n_columns))

    def _added_labels(self) -> list[Any]:
        n_levels, labels = len(path_of(self.panel.places[0])), []
        for margin, numbers in zip(self.margins, self.numbers, strict=True):
            for region in np.flatnonzero(numbers >= len(self.panel.places)):
                named = dict(zip(margin.levels, margin.labels[region], strict=True))
                labels.append(tuple(named.get(level, "Total") for level in range(n_levels)))
        return labels
