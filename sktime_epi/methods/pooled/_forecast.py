"""The global model's forecasts, in the form that a ``BoundedForecast`` reads."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...engine._arrays import LARGEST_LOG, Bools, Floats, Ints, chunks, rows_within, values_at
from ...engine._counts import Counts
from ...engine._limits import MaxGrowth, ceiling
from ...engine._span_forecast import PathRequest, SpanForecast, joined_paths
from ...engine._stored import stored_as
from .._signals import Signals
from ._features import Features, features_of
from ._global_model import Borrowed, GlobalModel, Settings, least_length, signals_for
from ._variable_model import VariableModel

# The periods that a calibrating fit does not see, and the share of the trees that it grows.
_HELD_OUT, _CALIBRATION_EFFORT = 8, 0.2
_SCALES = np.geomspace(1.0, 3.0, 17)
_LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
# So many errors move the scale half as far as they would with no end of them.
_HALF_TRUST = 30.0
_CELLS_PER_UNIT = 2000
# A little of a random walk parts the paths that follow the same analogue. The squares sum to 1.
_ANALOGUE_PART, _WALK_PART = 0.95, 0.31
_PERIODS_COMPARED = 3


@dataclass(frozen=True)
class _Variable:
    """One variable's model, its series' features, their analogues, and their forecast units."""

    model: VariableModel
    now: Features
    analogues: Ints
    units: Ints

    def take(self, units: slice) -> _Variable:
        rows = rows_within(self.units, units)
        some = self.now.take(rows), self.analogues[rows], self.units[rows] - units.start
        return _Variable(self.model, *some)

    def by_outcome(self) -> Ints:
        """The analogues from the lowest future to the highest, so like draws pick like ones."""
        analogues, period = self.analogues[:, 0], self.now.profile.shape[1]
        outcomes = np.nan_to_num(self.model.outcomes(0, _PERIODS_COMPARED * period))[analogues]
        return np.take_along_axis(analogues, np.argsort(outcomes, axis=1, kind="stable"), axis=1)


@stored_as("pooled forecast")
@dataclass(frozen=True)
class PooledForecast(SpanForecast):
    """The global model's forecasts from some origins of the fitted counts, or of newer ones."""

    global_model: GlobalModel
    counts: Counts
    signals: Signals | None
    origins: Ints
    max_growth: MaxGrowth
    parts: tuple[_Variable, ...]

    @classmethod
    def of(
        cls,
        global_model: GlobalModel,
        counts: Counts,
        signals: Signals | None,
        origins: Ints,
        max_growth: MaxGrowth,
    ) -> PooledForecast:
        """Find the analogues of every series at each origin."""
        parts, feature_set = [], global_model.feature_set
        for model, layout, columns in zip(
            global_model.models, global_model.layouts, global_model.signal_columns, strict=True
        ):
            outside = signals_for(counts, signals, columns)
            counted = np.isin(layout[:, 0], model.series)
            now = features_of(counts, layout, origins, feature_set, outside, counted=counted)
            units = np.tile(np.arange(len(origins)), len(layout)) * len(counts.new) + now.series
            batches = chunks(len(units), _CELLS_PER_UNIT)
            found = np.concatenate([model.analogues(now.take(rows)) for rows in batches])
            parts.append(_Variable(model, now, found.astype(np.int32), units))
        return cls(global_model, counts, signals, origins, max_growth, tuple(parts))

    restore = of

    def cut(self, through: Ints) -> Bools:
        cut = np.zeros(len(through), bool)
        last = self.point(through[:, None] - 1, through[:, None])[:, 0]
        for part in self.parts:
            now, ahead = part.now, through[part.units] - part.now.last_obs
            most = ceiling(self.counts, now.series, now.last_obs, self.max_growth, ahead)
            cut[part.units] = last[part.units] > most
        return cut

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        sums = np.empty((*after.shape, len(levels)))
        for part in self.parts:
            last_obs = part.now.last_obs[:, None]
            start, end = after[part.units] - last_obs, through[part.units] - last_obs
            base = int(end.max()) + 1
            keys = start * base + end
            for key in np.unique(keys):
                rows, at = np.nonzero(keys == key)
                now, span = part.now.take(rows), divmod(int(key), base)
                change = part.model.changes(now, part.analogues[rows], *span, levels)
                unchanged = np.log1p(now.unchanged(*span))[:, None]
                cases = np.expm1(np.clip(unchanged + change, 0.0, LARGEST_LOG))
                sums[part.units[rows], at] = now.case_size[:, None] * cases
        return sums

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        for_copula = request.for_copula()
        variates = np.empty((*after.shape, for_copula.n_paths))
        for part in self.parts:
            steps = through[part.units] - part.now.last_obs[:, None]
            variates[part.units] = self._variates(part, steps, for_copula.take(part.units))
        return joined_paths(self.quantiles, after, through, variates, request)

    def take(self, units: slice) -> PooledForecast:
        return replace(self, parts=tuple(part.take(units) for part in self.parts))

    def _variates(self, part: _Variable, steps: Ints, request: PathRequest) -> Floats:
        """Each path follows an analogue's future, and a random walk where that is not known."""
        now, seed = part.now, self.global_model.seed
        streams = self.counts.streams(seed, now.series, now.last_obs, request.loadings)
        horizon, n_paths = int(steps.max()), request.n_paths
        walk = streams.normal(horizon, n_paths).cumsum(axis=1)
        walk /= np.sqrt(np.arange(1, horizon + 1))[:, None]
        if part.analogues.size:
            uniform = streams.fork(0).uniform(1, n_paths)[:, 0]
            analogues = part.analogues[:, 0] if request.loadings is None else part.by_outcome()
            followed = values_at(analogues, (uniform * analogues.shape[1]).astype(int))
            for step in range(horizon):
                future = np.ma.masked_invalid(part.model.outcomes(step, step + 1)[followed])
                centred = future - future.mean(axis=1, keepdims=True)
                standard = (centred / (centred.std(axis=1, keepdims=True) + 1e-12)).filled(np.nan)
                mixed = _ANALOGUE_PART * standard + _WALK_PART * walk[:, step]
                walk[:, step] = np.where(np.isnan(mixed), walk[:, step], mixed)
        return np.take_along_axis(walk, steps[..., None] - 1, axis=1)


def calibrated(
    counts: Counts,
    n_columns: int,
    end: int,
    settings: Settings,
    borrowed: Borrowed,
    signals: Signals | None,
) -> GlobalModel:
    """A fit that is widened by the errors of a second one, which did not see the last periods."""
    global_model = GlobalModel.fit(counts, n_columns, end, settings, borrowed, signals)
    before = end - _HELD_OUT * counts.step.rows(7)
    if before < least_length(counts):
        return global_model
    quicker = replace(settings, effort=_CALIBRATION_EFFORT, seasonal=global_model.seasonal)
    earlier = GlobalModel.fit(counts, n_columns, before, quicker, borrowed, signals)
    factors = _spread_factors(earlier, counts, signals, end)
    models = (
        replace(m, spread=float(f)) for m, f in zip(global_model.models, factors, strict=True)
    )
    return replace(global_model, models=tuple(models))


def _spread_factors(
    earlier: GlobalModel, counts: Counts, signals: Signals | None, end: int
) -> Floats:
    """The factor on each variable's spread, from a model that has not seen the last periods.

    It is the cube root of the factor with the least pinball loss since then: recent weeks are one
    stretch of one epidemic, and the next may differ. It is never below 1, since a calm stretch says
    nothing about the turn that ends it.
    """
    period, n_series = counts.step.rows(7), len(counts.new)
    origins = end - period * np.arange(_HELD_OUT, 0, -1)
    series = np.tile(np.arange(n_series), _HELD_OUT)[:, None]
    at = np.repeat(origins, n_series)[:, None]
    after = at + period * np.array([0, 1, 3])
    forecast = PooledForecast.of(earlier, counts, signals, origins, None)
    quantiles = forecast.quantiles(after, after + period, _LEVELS)
    case_size = counts.case_size(series, end)
    logs = np.log1p(quantiles / case_size[..., None])
    actual = np.log1p(np.maximum(counts.sums(series, after, after + period), 0.0) / case_size)
    known = np.isfinite(actual) & (after + period <= counts.last_finished_obs(series, end))
    known &= at + 1 - counts.first_count[series] >= least_length(counts)
    factors = []
    for model in earlier.models:
        rows = known & np.isin(series, model.series)
        median = logs[rows][:, len(_LEVELS) // 2, None]
        errors = actual[rows][:, None] - median - _SCALES[:, None, None] * (logs[rows] - median)
        loss = np.maximum(_LEVELS * errors, (_LEVELS - 1) * errors).sum(axis=(1, 2))
        best = _SCALES[(loss + 1e-9 * _SCALES).argmin()]
        factors.append(best ** (rows.sum() / 3 / (rows.sum() + _HALF_TRUST)))
    return np.array(factors)
