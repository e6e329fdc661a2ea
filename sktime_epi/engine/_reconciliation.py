"""Moves the places' paths, so that their sums agree with forecasts of the sums themselves.

Summed paths have a fault: the errors of many places cancel, and their long upper tails do not. So
the sum comes out narrow, and too high. A direct forecast of the summed series has none of that, but
may overlook an outbreak in one place. The two are averaged, and the places make up the difference.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ._arrays import LARGEST, Bools, Floats, Ints
from ._bounded import BoundedForecast
from ._counts import Counts
from ._span_forecast import arrange

# Where errors cancel more than those of so many independent places, what cancels counts as doubt.
_FEW_PLACES = 3
# Between these concentrations of the variance (Herfindahl's index), the direct forecast loses its
# weight: one or two places then decide the sum, and their own forecasts know most about them.
_CONCENTRATED = (0.35, 0.6)
# It loses it too between these distances from the places' own forecasts, in their standard
# deviations. So no place is moved far.
_FAR_APART = (0.75, 1.25)
# Paths that take more parts than this are drawn again for each pass, and not kept in memory.
_MOST_PARTS_KEPT = 8

#: Some series, and their values as (series, steps, paths).
Part = tuple[slice, Floats]


@dataclass(frozen=True)
class Layer:
    """Sums that share no series.

    Attributes
    ----------
    matrix : sparse, (sums, series); what each series adds to each sum.
    usable : the sums that have a direct forecast.
    direct : its paths, as (sums, steps, paths). Or else the sums are in the panel, and
        ``rows`` has their series. Such a row has a forecast that users see, so the sum keeps to it.
    of_successors : whether the places have taken over from others, and lack the sums' past.
    """

    matrix: Any
    usable: Bools
    direct: Floats | None = None
    rows: Ints | None = None
    of_successors: bool = False


class _Move(NamedTuple):
    """The share of each part of its ``_leeway`` that a series gains, as (sums, steps, paths)."""

    matrix: Any
    of_loose: Floats
    of_firm: Floats


def reconciled(
    forecast: BoundedForecast,
    layers: Iterable[Layer],
    n_columns: int,
    horizon: int,
    n_paths: int,
    totals: bool,
) -> Iterator[tuple[slice, BoundedForecast]]:
    """The forecast ``in_parts``, each holding its moved paths. Later layers have the last word."""
    parts = list(forecast.in_parts(n_columns, horizon, n_paths))
    moves: list[_Move] = []

    def draw(number: int) -> Floats:
        return parts[number][1].draw(horizon, n_paths, totals)

    drawn: Callable[[int], Floats] = cache(draw) if len(parts) <= _MOST_PARTS_KEPT else draw

    def moved(number: int) -> Floats:
        series, part = parts[number]
        new, ahead = drawn(number).copy(), part.rows_ahead(horizon)
        new[ahead] = _after(moves, series, new[ahead])
        return new

    for layer in layers:
        so_far = (
            (series, _after(moves, series, drawn(number)[part.rows_ahead(horizon)]))
            for number, (series, part) in enumerate(parts)
        )
        summed = _Summed.of(layer, so_far, (horizon, n_paths), forecast.counts)
        weight = summed.trust() * layer.usable[:, None, None]
        weight *= summed.by_precision() if layer.rows is None else 1
        gaps = summed.averaged(weight) - summed.paths
        of_loose = np.maximum(_ratio(gaps, summed.loose), -1)
        of_firm = _ratio(gaps - of_loose * summed.loose, summed.firm).clip(-1, 0)
        moves.append(_Move(layer.matrix, of_loose, of_firm))
    for number, (series, part) in enumerate(parts):
        yield series, replace(part, drawn=moved(number)) if moves else part


def add_part(sums: Floats, matrix: Any, part: Part) -> None:
    """Add some series to the sums that ``matrix`` puts them in."""
    series, values = part
    block = matrix[:, series].tocsr()
    rows = np.flatnonzero(np.diff(block.indptr))
    sums[rows] += (block[rows] @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


@dataclass(frozen=True)
class _Summed:
    """A layer's sums of its places' paths, as (sums, steps, paths).

    Attributes
    ----------
    in_step : what the sums would be if the places all erred together, in rising order.
    loose, firm : the sums of the places' ``_leeway``.
    concentration : from 0 to 1, how far the variance comes from a single place.
    direct : the paths of the direct forecast.
    """

    paths: Floats
    in_step: Floats
    loose: Floats
    firm: Floats
    concentration: Floats
    direct: Floats
    case_sizes: Floats

    @classmethod
    def of(
        cls, layer: Layer, parts: Iterable[Part], shape: tuple[int, int], counts: Counts
    ) -> _Summed:
        """``shape`` is (steps, paths)."""
        matrix, n_sums = layer.matrix, len(layer.usable)
        summed, in_step, loose, firm, of_rows = np.zeros((5, n_sums, *shape))
        variances, their_squares = np.zeros((2, n_sums, shape[0], 1))
        for series, paths in parts:
            variance = paths.var(axis=-1, keepdims=True)
            add_part(summed, matrix, (series, paths))
            add_part(in_step, matrix, (series, np.sort(paths)))
            for sums, leeway in zip((loose, firm), _leeway(paths), strict=True):
                add_part(sums, matrix, (series, leeway))
            add_part(variances, matrix, (series, variance))
            add_part(their_squares, matrix, (series, np.minimum(variance, LARGEST) ** 2))
            if layer.rows is not None:
                is_here = (series.start <= layer.rows) & (layer.rows < series.stop)
                of_rows[is_here] = paths[layer.rows[is_here] - series.start]
        concentration = _ratio(_ratio(their_squares, variances), variances)
        concentration *= not layer.of_successors
        direct = of_rows if layer.direct is None else layer.direct
        case_sizes = _ratio(matrix @ counts.case_sizes[:, -1], matrix.sum(axis=1))[:, None, None]
        return cls(summed, in_step, loose, firm, concentration, direct, case_sizes)

    def trust(self) -> Floats:
        """From 0 to 1, whether the direct forecast may have any weight."""
        low, median, high = np.quantile(self.in_step, ndtr([-1, 0, 1]), axis=-1, keepdims=True)
        gap = np.median(self.direct, axis=-1, keepdims=True) - median
        is_near = np.interp(
            _ratio(np.abs(gap), np.where(gap > 0, high - median, median - low)), _FAR_APART, [1, 0]
        )
        return np.asarray(is_near * np.interp(self.concentration, _CONCENTRATED, [1, 0]))

    def by_precision(self) -> Floats:
        """The direct forecast's weight. The two err alike, so the surer gets more than its due."""
        of_sum = np.maximum(self._variance(self.paths), self._cancelled)
        return _ratio(of_sum**2, of_sum**2 + self._variance(self.direct) ** 2)

    def averaged(self, weight: Floats) -> Floats:
        """Paths with the weighted mean of the two forecasts' quantiles.

        They go the way of the summed paths. As far as those are a mere residue of errors that have
        cancelled, they go that of the direct ones.
        """
        quantiles = (1 - weight) * np.sort(self.paths) + weight * np.sort(self.direct)
        share = weight * _ratio(self._cancelled, self._variance(self.in_step))
        variates = sum(
            np.sqrt(_ratio(its_share, self._variance(paths))) * self._logs(paths)
            for its_share, paths in ((1 - share, self.paths), (share, self.direct))
        )
        return arrange(quantiles, np.asarray(variates))

    @cached_property
    def _cancelled(self) -> Floats:
        """The variance that is lost in summing, beyond what a few independent places would lose."""
        lost = self._variance(self.in_step) - _FEW_PLACES * self._variance(self.paths)
        return np.asarray(np.maximum(lost, 0))

    def _logs(self, paths: Floats) -> Floats:
        return np.asarray(np.sign(paths) * np.log1p(_ratio(np.abs(paths), self.case_sizes)))

    def _variance(self, paths: Floats) -> Floats:
        return np.asarray(self._logs(paths).var(axis=-1, keepdims=True))


def _leeway(paths: Floats) -> tuple[Floats, Floats]:
    """How far each value lies above its series' lowest path, as a loose part and a firm one.

    The loose part moves first. It is most of a value far up the tail, where the fault lies.
    """
    above_least = paths - paths.min(axis=-1, keepdims=True)
    usual = above_least.mean(axis=-1, keepdims=True)
    loose = above_least * _ratio(above_least, above_least + 2 * usual)
    return loose, above_least - loose


def _after(moves: Sequence[_Move], series: slice, paths: Floats) -> Floats:
    for matrix, *of_sums in moves:
        is_in = (matrix[:, series] != 0).T
        for factors, leeway in zip(of_sums, _leeway(paths), strict=True):
            of_series = is_in @ factors.reshape(len(factors), -1)
            paths = paths + leeway * of_series.reshape(paths.shape)
    return paths


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(above / np.where(below > 0, below, np.inf))
