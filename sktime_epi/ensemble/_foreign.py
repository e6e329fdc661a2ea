"""Any sktime forecaster, read as our own forecasts are."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline
from scipy.special import ndtr, stdtrit
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.compose import ForecastingPipeline

from .._warnings import DataWarning
from ..engine._arrays import Bools, Floats, Ints, known_mean, span_sums
from ..engine._counts import Counts
from ..engine._span_forecast import PathRequest, SpanForecast, arrange, even_levels
from ..engine._stored import stored_as
from ..engine._streams import normal_variates
from ..engine.panel._panel import Panel
from ..engine.panel._signals import side_by_side, without_gaps

_LEAST_PATHS = 100
# Some forecasters work out each level by itself, so more than these are interpolated.
_MOST_LEVELS = 31
# The share of an error's variance that lasts from step to step, which a quantile does not tell.
_LASTING = 0.6
# Errors are Student's t with four degrees of freedom, whose mean absolute value is 1.
FREEDOM = 4
# With no past error, the next row is taken to be off by this share, beside the chance of counts.
_VAGUE_ERROR = 0.2


@stored_as("past errors")
@dataclass(frozen=True)
class PastErrors:
    """The spread of a forecaster that gives only points.

    ``sizes`` is (series, steps): its mean absolute error so many rows ahead, on the log scale.
    """

    steps: Ints
    sizes: Floats

    @classmethod
    def of(cls, points: Floats, actual: Floats, steps: Ints, counts: Counts) -> PastErrors:
        """From (origins, series, steps), NaN where unknown.

        A guess counts as one more origin: at each step, a random walk on from the one before.
        """
        errors = np.abs(counts.to_log(actual) - counts.to_log(points))
        n_errors, total = np.isfinite(errors).sum(axis=0), np.nansum(errors, axis=0)
        series = np.arange(len(counts.new))
        recent = np.abs(np.nan_to_num(counts.recent_mean(series, counts.last_obs[:, -1])))
        guess = _VAGUE_ERROR * recent
        if counts.nonnegative:
            guess = np.hypot(_VAGUE_ERROR, (1 + recent / counts.case_sizes[:, -1]) ** -0.5)
        sizes = np.empty(total.shape)
        for at, ratio in enumerate(steps / np.r_[1, steps[:-1]]):
            guess = sizes[:, at] = (total[:, at] + guess * np.sqrt(ratio)) / (n_errors[:, at] + 1)
        # A dozen errors are noisy, so each step leans on its neighbours.
        padded = np.pad(sizes, ((0, 0), (1, 1)), "edge")
        return cls(steps, known_mean(np.array([padded[:, :-2], sizes, padded[:, 2:]]), axis=0))

    def around(self, points: Floats, ahead: Ints, levels: Floats, counts: Counts) -> Floats:
        """Quantiles about points of (..., series, spans), each so many rows ahead."""
        last = self.steps[-1]
        each_row = [np.interp(np.arange(last + 1), self.steps, sizes) for sizes in self.sizes]
        size = np.array(each_row)[np.arange(len(each_row))[:, None], np.minimum(ahead, last)]
        size = size * np.sqrt(np.maximum(ahead / last, 1.0))
        distances = stdtrit(FREEDOM, np.clip(levels, 1e-9, 1 - 1e-9))
        logs = counts.to_log(points)
        return np.stack([counts.from_log(logs + size * far) for far in distances], axis=-1)


@stored_as("foreign forecast")
@dataclass(frozen=True)
class ForeignForecast(SpanForecast):
    """From clones that were fitted to the locations that end on the same date.

    sktime's forecasters count from each series' own end and mostly refuse gaps, so each clone sees
    bridged data with one end and is asked for absolute dates.

    Attributes
    ----------
    fitted : for each clone, its places, the position of their end, and itself.
    signals : the ``X`` of a pipeline around one of our forecasters.
    known : the covariates whose future rows it gets too.
    errors : for a forecaster without quantiles. With None, its point stands for every level.
    units : the series that it answers for, if not all.
    """

    fitted: tuple[tuple[Ints, int, Any], ...]
    panel: Panel
    counts: Counts
    totals: bool
    seed: int
    signals: Panel | None = None
    errors: PastErrors | None = None
    units: slice | None = None
    known: Panel | None = None

    def fit(self, forecaster: Any, steps: Ints | None) -> ForeignForecast:
        """With clones of this forecaster; ``steps`` is for one that needs its horizon now."""
        panel, counts = self.panel, self.counts
        shape = len(panel.places), len(panel.columns)
        ends = counts.fit_ends.reshape(shape).max(axis=1)
        begun = np.reshape(counts.observed.any(axis=1), shape).all(axis=1)
        fitted, tidy = [], _tidied(panel, counts, self.totals)
        for end in np.unique(ends[begun]).tolist():
            places = np.flatnonzero(begun & (ends == end))
            fh = None
            if steps is not None and forecaster.get_tag("requires-fh-in-fit"):
                fh = _dates(panel, end, panel.length - 1 + int(steps.max()))
            y = tidy.take(places).until(end).bridged()
            X = self._X(places, end, y.index)
            fitted.append((places, end, forecaster.clone().fit(y, X=X, fh=fh)))
        return replace(self, fitted=tuple(fitted))

    @property
    def usable(self) -> Bools:
        """The series that a clone was fitted to."""
        fitted = np.zeros((len(self.panel.places), len(self.panel.columns)), bool)
        for places, *_ in self.fitted:
            fitted[places] = True
        return fitted.ravel()

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        last_obs = self.counts.fit_ends[self._series, None]
        horizon = int((through - last_obs).max())
        direct = after == last_obs if self.totals else through - after == 1
        values = self._marginals(through, levels)
        if direct.all():
            return values
        steps = last_obs + np.minimum(
            np.arange(1, horizon + 1), through.max(axis=1, keepdims=True) - last_obs
        )
        paths = np.moveaxis(self.paths(steps - 1, steps, PathRequest(4 * _LEAST_PATHS)), 2, 1)
        sums = span_sums(paths, (after - last_obs)[:, None], (through - last_obs)[:, None])
        return np.where(
            direct[..., None], values, np.moveaxis(np.quantile(sums, levels, axis=1), 0, -1)
        )

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        size = max(request.n_paths, _LEAST_PATHS)
        variates = self._variates(through, replace(request, n_paths=size))
        paths = arrange(self._marginals(through, even_levels(size)), variates)
        if self.totals:
            paths = np.diff(np.maximum.accumulate(paths, axis=1), axis=1, prepend=0.0)
        return paths[..., : request.n_paths]

    def take(self, units: slice) -> ForeignForecast:
        return replace(self, units=units)

    @property
    def _series(self) -> Ints:
        return np.arange(len(self.counts.new))[self.units or slice(None)]

    def _variates(self, through: Ints, request: PathRequest) -> Floats:
        """A pipeline's steps hang together as its forecaster's paths do; others' as a walk's."""
        counts, series, n_paths = self.counts, self._series, request.n_paths
        if all(hasattr(innermost(model), "predict_paths") for *_, model in self.fitted):
            return self._read(partial(_path_table, n_paths=n_paths), through, n_paths)
        streams = counts.streams(self.seed, series, counts.fit_ends[series], request.loadings)
        steps = np.arange(1, through.shape[1] + 1)[:, None]
        walk = streams.normal(len(steps), n_paths).cumsum(axis=1) / np.sqrt(steps)
        if not self.totals:
            walk += np.sqrt(1 / _LASTING - 1) * streams.fork(0).normal(len(steps), n_paths)
        return np.asarray(walk)

    def _marginals(self, through: Ints, levels: Floats) -> Floats:
        """The forecaster's own quantiles at these positions; of totals, less the last one."""
        if len(levels) > _MOST_LEVELS and self.errors is None:
            wanted = normal_variates(levels)
            grid = np.linspace(wanted[0], wanted[-1], _MOST_LEVELS)
            on_grid = self._marginals(through, ndtr(grid))
            lines = make_interp_spline(grid, on_grid, k=1, axis=-1, check_finite=False)
            return np.asarray(lines(wanted))
        values = self._read(partial(_quantile_table, levels=levels), through, len(levels))
        values = np.sort(np.where(np.isfinite(values), values, np.nan), axis=-1)
        last_obs = self.counts.fit_ends[self._series]
        if self.totals:
            values -= self.counts.total_at(self._series, last_obs)[:, None, None]
        if self.errors is not None:
            errors = replace(self.errors, sizes=self.errors.sizes[self._series])
            ahead, counts = through - last_obs[:, None], self.counts.take(self._series)
            values = errors.around(values[..., 0], ahead, levels, counts)
        return np.maximum(values, 0.0) if self.counts.nonnegative else values

    def _read(self, table_of: Callable[..., pd.DataFrame], through: Ints, size: int) -> Floats:
        """The clones' tables, which have ``size`` columns for each variable, at these positions."""
        panel, width = self.panel, len(self.panel.columns)
        values = np.full((*through.shape, size), np.nan)
        for places, end, model in self.fitted:
            series = (places[:, None] * width + np.arange(width)).ravel()
            asked = np.isin(series, self._series)
            if not asked.any():
                continue
            units = series[asked] - self._series[0]
            ahead = np.maximum(through[units] - end, 1)
            is_fixed = model.get_tag("requires-fh-in-fit")
            fh = model.fh if is_fixed else _dates(panel, end, end + ahead.max())
            part = replace(panel.take(places), values=np.zeros((len(series), ahead.max())))
            wanted = replace(part, calendar=panel.calendar.shifted(end + 1)).to_pandas().index
            table = table_of(model, fh, self._X(places, end, wanted))
            columns = [table[column].reindex(wanted).to_numpy(float) for column in panel.columns]
            found = np.stack(columns, axis=1).reshape(len(places), -1, width, size)
            by_series = found.swapaxes(1, 2).reshape(len(series), -1, size)
            values[units] = np.take_along_axis(by_series[asked], ahead[..., None] - 1, 1)
        return values

    def _X(self, places: Ints, end: int, rows: pd.Index) -> pd.DataFrame | None:
        """The signals up to ``end``, or the known covariates in these rows and with no gap.

        A place that has no signal is left out, since an imputer could make nothing of it.
        """
        known = self.known and self.known.take(places)
        if self.signals is None:
            return None if known is None else without_gaps(known, rows)
        signals = self.signals.take(places).until(end)
        has_any = ~np.isnan(signals.values).reshape(len(places), -1).all(axis=1)
        return side_by_side(signals.take(np.flatnonzero(has_any)) if has_any.any() else None, known)


def _tidied(panel: Panel, counts: Counts, totals: bool) -> Panel:
    """The values as our own methods see them: reports spread over the rows that they cover."""
    values = np.where(counts.corrections, panel.values, counts.new)
    if totals:
        values = np.where(counts.observed, panel.values, np.nan)
    unfinished = np.arange(panel.length) > counts.fit_ends[:, None]
    return replace(panel, values=np.where(unfinished, np.nan, values))


def _quantile_table(model: Any, fh: ForecastingHorizon, X: Any, levels: Floats) -> pd.DataFrame:
    """A forecaster that has no quantiles has its point for each."""
    if model.get_tag("capability:pred_int"):
        return model.predict_quantiles(fh, X=X, alpha=levels.tolist())
    point = pd.DataFrame(model.predict(fh, X=X))
    return pd.concat(dict.fromkeys(levels.tolist(), point), axis=1).swaplevel(axis=1)


def _path_table(model: Any, fh: ForecastingHorizon, X: Any, n_paths: int) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return innermost(model).predict_paths(fh, n_paths, X=as_it_arrives(model, X))


def as_it_arrives(model: Any, X: Any) -> Any:
    """X as a pipeline's forecaster gets it."""
    if X is None or not hasattr(model, "steps_"):
        return X
    transformed = model._transform(X=X) if isinstance(model, ForecastingPipeline) else X
    return as_it_arrives(model.forecaster_, transformed)


def innermost(model: Any) -> Any:
    """A pipeline's forecaster; or the model, if it is no pipeline."""
    return innermost(model.forecaster_) if hasattr(model, "steps_") else model


def _dates(panel: Panel, end: int, last: int) -> ForecastingHorizon:
    return ForecastingHorizon(
        panel.calendar.labels(np.arange(end + 1, last + 1)), is_relative=False
    )
