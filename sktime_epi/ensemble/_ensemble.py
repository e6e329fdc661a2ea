"""Named members, combined quantile by quantile or as a mixture."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, near_share
from ..engine._counts import Counts
from ..engine._span_forecast import MEDIAN, PathRequest, SpanForecast, even_levels, joined_paths
from ..engine._stored import stored_as

# A linear pool reads each member at so many levels.
_POOLED_LEVELS = 400


@stored_as("ensemble")
@dataclass(frozen=True)
class Ensemble(SpanForecast):
    """The members' forecasts from the last date of ``counts``, as one.

    Attributes
    ----------
    members : by name. One that has no weight need not be there.
    weights : by name, (series, 2): a member's weight up to four weeks ahead, and from ten weeks on.
        In between it runs in a straight line. Where a member gives NaN, the others share it.
    aggregate : the "mean", "log_mean" or "median" of each quantile, or "linear_pool", the quantiles
        of the members' mixture.
    """

    members: dict[str, SpanForecast]
    weights: dict[str, Floats]
    aggregate: str
    counts: Counts

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        weights = self._weights_of(after, through)
        if len(weights) == 1:
            return self.members[next(iter(weights))].quantiles(after, through, levels)
        asked = even_levels(_POOLED_LEVELS) if self.aggregate == "linear_pool" else levels
        values = np.full((len(weights), *after.shape, len(asked)), np.nan)
        for of_member, (name, weight) in zip(values, weights.items(), strict=True):
            spans = np.flatnonzero(weight.any(axis=0))
            member = self.members[name]
            of_member[:, spans] = member.quantiles(after[:, spans], through[:, spans], asked)
        return combine(values, np.array(list(weights.values()))[..., None], self.aggregate, levels)

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        """A series' steps hang together as they do in its weightiest member far ahead."""
        names = [name for name, weight in self.weights.items() if weight.any()]
        if len(names) == 1:
            return self.members[names[0]].paths(after, through, request)
        far_ahead = np.array([self.weights[name][:, 1] for name in names])
        for_copula, leaders = request.for_copula(), far_ahead.argmax(axis=0)
        variates = np.empty((*after.shape, for_copula.n_paths))
        for number in np.unique(leaders):
            led = leaders == number
            variates[led] = self.members[names[number]].paths(after, through, for_copula)[led]
        # Should that member fail, the next one that has paths leads.
        for name in names:
            if (lacking := np.isnan(variates)).any():
                variates[lacking] = self.members[name].paths(after, through, for_copula)[lacking]
        nonnegative = self.counts.nonnegative
        return joined_paths(self.quantiles, after, through, variates, request, nonnegative)

    def cut(self, through: Ints) -> Bools:
        """Whether members with over half of the weight were cut."""
        weights = self._weights_of(through[:, None] - 1, through[:, None])
        of_cut, not_asked = np.zeros(len(through)), np.ones(len(through))
        for name in sorted(weights, key=lambda name: -weights[name].sum()):
            if (of_cut + not_asked > 0.5).any():
                of_cut += weights[name][:, 0] * self.members[name].cut(through)
                not_asked -= weights[name][:, 0]
        return of_cut > 0.5

    def take(self, units: slice) -> Ensemble:
        members = {name: member.take(units) for name, member in self.members.items()}
        weights = {name: weight[units] for name, weight in self.weights.items()}
        return replace(self, members=members, weights=weights, counts=self.counts.take(units))

    def _weights_of(self, after: Ints, through: Ints) -> dict[str, Floats]:
        """(series, spans) for each member that has any weight in these spans."""
        counts = self.counts
        near = near_share(((after + through) / 2 - counts.fit_ends[:, None]) / counts.step.rows(7))
        by_span = {
            name: near * weight[:, :1] + (1 - near) * weight[:, 1:]
            for name, weight in self.weights.items()
        }
        return {name: weight for name, weight in by_span.items() if weight.any()}


def combine(values: Floats, weights: Floats, aggregate: str, levels: Floats) -> Floats:
    """Combine over the first axis, without NaN. For a pool, the last axis is ``even_levels``."""
    weights = np.where(np.isnan(values), 0.0, weights)
    total = weights.sum(axis=0)
    weights = weights / np.where(total > 0, total, np.nan)
    values = np.where(weights > 0, values, 0.0)
    if aggregate == "mean":
        return np.asarray((weights * values).sum(axis=0))
    if aggregate == "log_mean":
        mean = np.expm1((weights * np.log1p(values)).sum(axis=0))
        return np.asarray(np.where(weights.max(axis=0) == 1, values.sum(axis=0), mean))
    values, weights = np.moveaxis(values, 0, -1), np.moveaxis(weights, 0, -1)
    if aggregate == "median":
        return _weighted_quantiles(values, weights, MEDIAN)[..., 0]
    shape = (*values.shape[:-2], -1)
    return _weighted_quantiles(
        values.reshape(shape), weights.reshape(shape) / values.shape[-2], levels
    )


def _weighted_quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    """Over the last axis. A level that falls between two values takes their mean."""
    order = np.argsort(values, axis=-1)
    values = np.take_along_axis(values, order, -1)
    running = np.take_along_axis(weights, order, -1).cumsum(-1)
    rows = np.arange(running.size // values.shape[-1]).reshape(*running.shape[:-1], 1)
    # Rows are searched together, each shifted past the one before it.
    ladder = (np.nan_to_num(running, nan=1.0) + 2 * rows).ravel()
    marks = np.clip(levels, 2e-7, 1 - 2e-7) + 2 * rows
    low, high = (values.ravel()[np.searchsorted(ladder, marks + nudge)] for nudge in (-1e-7, 1e-7))
    return np.where(np.isnan(running[..., -1:]), np.nan, (low + high) / 2)
