"""The one set of paths from which every sum over a panel's places is read."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, eye_array, vstack

from ...diagnosis._levels import Margin, margins
from ...diagnosis._sums import Sums
from ...diagnosis._totals import RowOfSum, Totals
from ...engine._arrays import Bools, Floats, Ints, interpolate
from ...engine._bounded import BoundedForecast
from ...engine._counts import STALE_DAYS
from ...engine._kinds import TOPS
from ...engine._reconciliation import Layer, add_part, reconciled
from ...engine._span_forecast import LEAST_PATHS, even_levels
from ...engine._streams import normal_variates
from ...engine.panel._panel import Panel
from ...engine.panel._signals import side_by_side

# The paths behind the quantiles of a sum over places, in a panel of up to so many.
_SUMMED_PATHS, _MANY_PLACES = 1000, 500
# A sum of fewer places than this gets no forecast of its own, which would have little weight.
_LEAST_PARTS = 4
# Nor do the sums of a level that has more of them than this, which bounds the memory.
_MOST_SUMS = 500


class _Direct(NamedTuple):
    """A clone of the forecaster, fitted to these sums. It is of use for the ``usable`` ones."""

    sums: Sums
    model: Any
    usable: Bools
    of_successors: bool


@dataclass(frozen=True)
class JointPaths:
    """Those of a fitted forecaster. They are read for every series, or for some ``sums`` in turn.

    Places move together as far as their errors did, and are then reconciled with direct forecasts
    of their total and subtotals. A row that is the total of others is their sum along every path.
    """

    model: Any

    @property
    def n_summed(self) -> int:
        """The paths to read a sum from. Those of a large panel take long, and so are fewer."""
        return _SUMMED_PATHS if len(self.model._panel.places) <= _MANY_PLACES else LEAST_PATHS

    def at(self, steps: Ints, n_paths: int, sums: Sequence[Sums] = ()) -> Floats:
        """In the form of ``y``: (series or sums, steps, paths)."""
        parts = self._parts(int(steps.max()), n_paths, self.model._totals)
        return self._read(parts, lambda part: part.paths_at(steps, n_paths), sums)

    def periods(
        self,
        after: Ints,
        through: Ints,
        n_paths: int,
        sums: Sequence[Sums] = (),
        *,
        occur: bool = False,
    ) -> Floats:
        """As ``period_paths``; as cases ``occur``, or as they will be reported."""

        def read(part: BoundedForecast) -> Floats:
            return (part.as_they_occur() if occur else part).period_paths(after, through, n_paths)

        return self._read(self._parts(int(through.max()), n_paths, False), read, sums)

    @cached_property
    def totals(self) -> Totals:
        """Which rows are totals of others."""
        return Totals.of(self.model._panel, self.model._totals)

    @cached_property
    def margins(self) -> list[Margin]:
        """The whole panel, and then its subtotals."""
        return margins(self.model._panel.places)

    def _read(
        self,
        parts: Iterator[tuple[slice, BoundedForecast]],
        read: Callable[[BoundedForecast], Floats],
        sums: Sequence[Sums],
    ) -> Floats:
        matrix = csc_array(vstack([one.matrix @ self.as_parts for one in sums] or [self.as_parts]))
        found = np.zeros(0)
        for series, part in parts:
            paths = read(part)
            if not series.start:
                found = np.zeros((matrix.shape[0], *paths.shape[1:]))
            add_part(found, matrix, (series, paths))
        return found

    def _parts(
        self, horizon: int, n_paths: int, totals: bool
    ) -> Iterator[tuple[slice, BoundedForecast]]:
        forecast, n_columns = self.model._joint_forecast(horizon), len(self.model._panel.columns)
        layers = [
            *(self._layer_of(direct, horizon, n_paths) for direct in self._directs),
            *self._layers_of_rows(),
        ]
        # Successors come first, and then the finest.
        layers.sort(key=lambda one: (not one.of_successors, one.matrix.nnz / len(one.usable)))
        return reconciled(forecast, layers, n_columns, horizon, n_paths, totals)

    @cached_property
    def _silent(self) -> Bools:
        counts = self.model._counts
        age = counts.new.shape[1] - 1 - counts.last_obs[:, -1]
        return np.asarray((age > counts.step.rows(STALE_DAYS)) | ~counts.observed.any(axis=1))

    @cached_property
    def _rows(self) -> list[RowOfSum]:
        return [] if self.model._kind in TOPS else self.totals.rows_of_sums(self._silent)

    @property
    def _covering(self) -> list[RowOfSum]:
        """The rows whose own forecasts serve as direct ones."""
        return [row for row in self._rows if row.covers]

    @cached_property
    def as_parts(self) -> Any:
        """Sparse, (series, series): each series as itself, or a total as its parts."""
        n_series = len(self._silent)
        matrix = eye_array(n_series, format="lil")
        for row, parts, ratio, _ in self._rows:
            matrix.rows[row], matrix.data[row] = parts.tolist(), [ratio] * len(parts)
        return matrix.tocsr()

    def _layers_of_rows(self) -> Iterator[Layer]:
        """The totals that are rows of the panel, each in a later layer than those within it."""
        depths, layers = np.zeros(len(self._silent), int), dict[int, list[int]]()
        for row, parts, *_ in self._covering:
            depths[parts] = depth = depths[parts].max() + 1
            layers.setdefault(depth, []).append(row)
        for rows in map(np.array, layers.values()):
            if len(rows) <= _MOST_SUMS * len(self.model._panel.columns):
                matrix, usable = csc_array(self.as_parts[rows]), np.ones(len(rows), bool)
                yield Layer(matrix, usable, rows=rows)

    def _layer_of(self, direct: _Direct, horizon: int, n_paths: int) -> Layer:
        sums, counts = direct.sums, self.model._counts
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            forecast = replace(direct.model._forecast(), cumulative=False).as_they_occur()
            paths = forecast.paths_at(np.arange(1, horizon + 1), n_paths)
        # A nowcast's error is much alike from place to place, and the clone knows nothing of it.
        last_week = counts.week_sums(np.arange(len(counts.new)), counts.last_obs[:, -1], 1)[0]
        error = sums.sum(self.model._last_week_error())
        error /= np.maximum(sums.sum(last_week[:, 0]), error + 1e-12)
        paths *= np.exp(error[:, None, None] * normal_variates(even_levels(n_paths)))
        matrix = csc_array(sums.matrix @ self.as_parts)
        return Layer(matrix, direct.usable, paths, of_successors=direct.of_successors)

    @cached_property
    def _directs(self) -> list[_Direct]:
        """Of each margin; and of the places that have replaced others, with the past of those."""
        model, places = self.model, self.model._panel.places
        # A formula's own intervals narrow as counts grow, so a sum's would only seem surer.
        if model._kind in TOPS or (model.intervals == "model" and not model._learns):
            return []
        directs = [self._direct(margin.regions, False) for margin in self.margins]
        if self.totals.replaced:
            regions = np.full(len(places), -1)
            for number, old_and_new in enumerate(self.totals.replaced):
                regions[np.concatenate(old_and_new)] = number
            directs.append(self._direct(regions, True))
        return [direct for direct in directs if direct is not None]

    def _direct(self, regions: Ints, of_successors: bool) -> _Direct | None:
        if not 0 <= regions.max() < _MOST_SUMS:
            return None
        sums = Sums.of(self.totals, regions, self._silent)
        is_covering = np.isin(np.arange(len(self._silent)), [row for row, *_ in self._covering])
        is_a_row = (sums.matrix.sum(axis=1) == 1) & (sums.sum(is_covering) == 1)
        n_parts = (sums.matrix @ self.as_parts > 0).sum(axis=1)
        usable = ~is_a_row & (n_parts >= (1 if of_successors else _LEAST_PARTS))
        if not usable.any() or (fitted := _fitted_to(sums, self.model)) is None:
            return None
        return _Direct(sums, fitted, usable & (fitted._codes == 0), of_successors)


def _fitted_to(sums: Sums, model: Any) -> Any:
    """A clone, with the sums as its places. None if they cannot be forecast as the places were."""
    from .composites import wherever_taken, with_params  # which imports the forecaster

    panel, counts, clone = model._panel, model._counts, model._for_sums()
    values = sums.to_forecast(counts)
    nowcasts = wherever_taken(clone, {"reports": None})
    if np.isnan(values).all() or any(clone.get_params()[path] is not None for path in nowcasts):
        return None
    regions = pd.RangeIndex(len(sums) // sums.n_columns, name="region")
    before = sums.of_every(counts.start_total * sums.counted[:, 0] * ~sums.silent)
    running = before[:, None] + np.nancumsum(interpolate(values), axis=1)
    if model._totals:
        values = np.where(np.isnan(values), np.nan, running)
    summed = replace(panel, values=values, locations=regions)

    labels = [(region, column) for region in regions for column in panel.columns]
    # The cases that stand in for others use up no people.
    published = sums.sum(counts.total_at(np.arange(len(counts.new)), counts.last_obs[:, -1]))
    sizes = sums.sum(counts.population)
    sizes += 0 if counts.measured else np.maximum(running[:, -1] - published, 0)
    people = [size if 0 < size < np.inf else None for size in sizes]
    of_places = {"population": None, "initial_total": 0, "incomplete": 0, "on_failure": "fallback"}
    of_sums = {
        "kind": model._kind,
        "population": dict(zip(labels, people, strict=True)) if any(people) else None,
        "initial_total": 0 if model._totals else dict(zip(labels, before, strict=True)),
    }
    params = wherever_taken(clone, of_places)
    params |= {name: value for name, value in of_sums.items() if name in clone.get_param_names()}
    cases = np.nansum(counts.new, axis=1) * ~sums.left_out
    X = side_by_side(
        *(X and _mean_of(X, sums, cases, regions) for X in (model._signals, model._known))
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return with_params(clone, params).fit(summed.to_pandas(), X, model._fh)


def _mean_of(X: Panel, sums: Sums, cases: Floats, regions: pd.Index) -> Panel:
    """The mean of each region's signals or covariates, weighted by its places' cases."""
    of_places = Sums(sums.regions, sums.counted[:: sums.n_columns], sums.silent[:: sums.n_columns])
    values = X.values.reshape(len(X.places), len(X.columns), -1)
    weights = np.maximum(cases.reshape(len(values), -1).sum(axis=1), 0) + 1e-9
    weights = weights[:, None, None] * np.where(np.isnan(values), np.nan, 1.0)
    means = of_places.of_every(weights * values) / of_places.of_known(weights)
    return replace(X, values=means.reshape(-1, X.length), locations=regions)
