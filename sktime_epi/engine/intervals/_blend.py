"""Combine several forecasts, quantile by quantile or as a mixture."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._bounded import SpanForecast
from ._copula import PathRequest, even_levels, joined_paths

_MEDIAN = np.array([0.5])
_ATOMS = 400


@dataclass(frozen=True)
class BlendedForecast:
    """A ``SpanForecast`` whose point is its median.

    ``weights`` is (members, tasks), each column summing to 1. ``how`` is the "mean", "log_mean" or
    "median" of the members' quantiles, or "linear_pool", the quantiles of their mixture. The
    last member stands in where the others give NaN.
    """

    members: tuple[SpanForecast, ...]
    weights: Floats
    how: str
    nonnegative: bool = True

    def point(self, after: Ints, through: Ints) -> Floats:
        return self.quantiles(after, through, _MEDIAN)[..., 0]

    def cut(self, through: Ints) -> Bools:
        return np.asarray(sum(w * m.cut(through) for m, w in self._used()) > 0.5)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        members, weights = zip(*self._used(), strict=True)
        if len(members) == 1:
            return self._or_spare(
                members[0].quantiles(after, through, levels), after, through, levels
            )
        asked = even_levels(_ATOMS) if self.how == "linear_pool" else levels
        values = np.array([member.quantiles(after, through, asked) for member in members])
        combined = combine(values, np.array(weights)[..., None, None], self.how, levels)
        return self._or_spare(combined, after, through, levels)

    def _or_spare(self, values: Floats, after: Ints, through: Ints, levels: Floats) -> Floats:
        if not np.isnan(values).any():
            return values
        return np.where(
            np.isnan(values), self.members[-1].quantiles(after, through, levels), values
        )

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        # Each task's steps hang together as they do in its weightiest member.
        for_scores, leader = request.for_scores(), self.weights.argmax(axis=0)
        scores = np.empty((*after.shape, for_scores.n_paths))
        for i in np.unique(leader):
            scores[leader == i] = self.members[i].paths(after, through, for_scores)[leader == i]
        if np.isnan(scores).any():
            spare = self.members[-1].paths(after, through, for_scores)
            scores = np.where(np.isnan(scores), spare, scores)
        return joined_paths(self.quantiles, after, through, scores, request, self.nonnegative)

    def take(self, tasks: slice) -> BlendedForecast:
        members = tuple(member.take(tasks) for member in self.members)
        return replace(self, members=members, weights=self.weights[:, tasks])

    def _used(self) -> list[tuple[SpanForecast, Floats]]:
        return [(m, w) for m, w in zip(self.members, self.weights, strict=True) if w.any()]


def combine(values: Floats, weights: Floats, how: str, levels: Floats) -> Floats:
    """Combine over the first axis, without NaN. For a pool, the last axis is ``even_levels``."""
    weights = np.where(np.isnan(values), 0.0, weights)
    total = weights.sum(axis=0)
    weights = weights / np.where(total > 0, total, np.nan)
    values = np.where(weights > 0, values, 0.0)
    if how == "mean":
        return np.asarray((weights * values).sum(axis=0))
    if how == "log_mean":
        mean = np.expm1((weights * np.log1p(values)).sum(axis=0))
        return np.asarray(np.where(weights.max(axis=0) == 1, values.sum(axis=0), mean))
    values, weights = np.moveaxis(values, 0, -1), np.moveaxis(weights, 0, -1)
    if how == "median":
        return _weighted_quantiles(values, weights, _MEDIAN)[..., 0]
    shape = (*values.shape[:-2], -1)
    return _weighted_quantiles(
        values.reshape(shape), weights.reshape(shape) / values.shape[-2], levels
    )


def _weighted_quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    """Over the last axis. A level that falls between two values takes their mean."""
    order = np.argsort(values, axis=-1)
    values, running = (
        np.take_along_axis(values, order, -1),
        np.take_along_axis(weights, order, -1).cumsum(-1),
    )
    size = values.shape[-1]
    rows = np.arange(running.size // size).reshape(*running.shape[:-1], 1)
    # Rows are searched together, each shifted past the one before it.
    ladder = (np.nan_to_num(running, nan=1.0) + 2 * rows).ravel()
    marks = np.clip(levels, 2e-7, 1 - 2e-7) + 2 * rows
    low, high = (values.ravel()[np.searchsorted(ladder, marks + nudge)] for nudge in (-1e-7, 1e-7))
    return np.where(np.isnan(running[..., -1:]), np.nan, (low + high) / 2)
