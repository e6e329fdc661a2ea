"""An ensemble's members, ours and other packages', each able to fail without the others."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._advice import setting
from ..._warnings import DataWarning, FallbackWarning, warn
from ...engine._arrays import Bools, Floats, Ints
from ...engine._counts import Counts
from ...engine._span_forecast import PathRequest, SpanForecast
from ...engine._stored import stored_as
from ...engine.panel._panel import Panel
from ...engine.panel._signals import side_by_side
from ...ensemble._foreign import ForeignForecast, PastErrors
from ...ensemble._weights import LEVELS, outcomes, record_origins, record_spans, record_steps
from .composites import changes_unit, ours_in, outermost, parts, with_params
from .estimator import SHARED_RANGES
from .forecaster import BaseEpiForecaster
from .inputs import FitData, seed_from, steps_of


@dataclass(frozen=True)
class Member:
    """A forecaster that an ``ensemble`` may fit.

    A ``built_in`` one is ours, and shares the ensemble's diagnosis. It is left out in silence where
    a series is too short for it, and its errors are the ensemble's.
    """

    name: str
    forecaster: Any
    ensemble: BaseEpiForecaster
    built_in: bool = False
    # By origin and steps. A member is made for one fit, so its data stay the same.
    _refits: dict[tuple[int, ...], Floats | float] = field(default_factory=dict)

    def fit(self, data: FitData) -> FittedMember:
        """Fit a clone, keeping back the warnings about the data, which the ensemble gives once."""
        strict = self.ensemble.on_failure == "raise"
        if self.built_in:
            model = self._own_clone()
            model._fit_data(data)
            return FittedMember(self.name, model, model._codes == 0, "", strict, built_in=True)
        usable = np.ones(len(data.panel.values), bool)
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                if isinstance(self.forecaster, BaseEpiForecaster):
                    model = self._fit_own(data)
                    usable = model._codes == 0
                else:
                    model = self._fit_foreign(data, steps_given(self.ensemble, data))
                    model, usable = replace(model, errors=self._past_errors(data)), model.usable
        except Exception as error:
            return FittedMember(self.name, None, ~usable, _describe(error), strict)
        fallbacks = [w.message for w in caught if isinstance(w.message, FallbackWarning)]
        problem = "" if usable.all() or not fallbacks else fallbacks[0].problem or str(fallbacks[0])
        return FittedMember(self.name, model, usable, problem, strict)

    def past_quantiles(self, data: FitData, origins: Ints, steps: Ints) -> Floats:
        """What a record scores: (origins, series, steps, levels), NaN where it had no forecast."""
        totals = self.ensemble._totals
        if self.built_in or (self._is_plainly_ours and self.forecaster._sweeps):
            return self._swept(data, origins, steps)
        quantiles = self._refitted(data, origins, steps)
        if self.forecaster.get_tag("capability:pred_int"):
            return quantiles
        points, counts = quantiles[..., 0], data.counts
        errors = PastErrors.of(points, outcomes(counts, origins, steps, totals), steps, counts)
        return errors.around(points, steps, LEVELS, counts)

    def one_step(self, data: FitData, origins: Ints, levels: Floats | None) -> Floats | float:
        """In-sample forecasts, which only ours give."""
        if not isinstance(self.forecaster, BaseEpiForecaster):
            return np.nan
        model = self._own_clone()
        if not self.built_in:
            data = model._data_at(data.panel, data.signals, origins)
        return np.asarray(model._one_step(data, origins, levels))

    def _swept(self, data: FitData, origins: Ints, steps: Ints) -> Floats:
        """All origins in one pass, from rows that are as complete as they are now."""
        model = self._own_clone()
        quantiles = np.full((len(origins), len(data.panel.values), len(steps), len(LEVELS)), np.nan)
        try:
            counts = data.counts if self.built_in else model._diagnose(data.panel).counts
            signals = data.signals if model._reads_signals else None
            past = FitData(data.panel, replace(counts, last_rows=None), signals)
            for part in model._sweep(past, origins, int(steps.max()) * len(LEVELS)):
                n_series = part.codes.shape[1]
                spans = record_spans(n_series, origins[part.origins], steps, model._totals)
                found = part.forecast.quantiles(*spans, LEVELS)
                found[part.codes.ravel() != 0] = np.nan
                by_origin = found.reshape(-1, n_series, *found.shape[1:])
                quantiles[part.origins, part.series] = by_origin
        except Exception:
            if self.built_in:
                raise
        return quantiles

    def _refitted(self, data: FitData, origins: Ints, steps: Ints) -> Floats:
        """A fit at each origin, which the record and the past errors share."""
        quantiles = np.full((len(origins), len(data.panel.values), len(steps), len(LEVELS)), np.nan)
        for found, origin in zip(quantiles, origins, strict=True):
            known = steps[steps <= data.last - origin]
            if (asked := (origin, *known)) not in self._refits:
                self._refits[asked] = self._refitted_at(data, origin, known)
            found[:, : len(known)] = self._refits[asked]
        return quantiles

    def _refitted_at(self, data: FitData, origin: int, steps: Ints) -> Floats | float:
        """A fit that fails is NaN and silent here, and told of by the last fit."""
        panel, signals = data.panel.until(origin), data.signals and data.signals.until(origin)
        past = FitData(panel, self._counts_of(panel), signals, data.known)
        spans = record_spans(len(panel.values), np.array([origin]), steps, self.ensemble._totals)
        try:
            with warnings.catch_warnings(action="ignore"):
                if isinstance(self.forecaster, BaseEpiForecaster):
                    model = self._fit_own(past)
                    forecast, usable = model._forecast().as_member(), model._codes == 0
                else:
                    forecast = self._fit_foreign(past, steps)
                    usable = forecast.usable
                return np.where(usable[:, None, None], forecast.quantiles(*spans, LEVELS), np.nan)
        except Exception:
            return np.nan

    def _counts_of(self, panel: Panel) -> Counts:
        """The diagnosis of earlier rows, from which any effects have been taken out already."""
        plain = copy(self.ensemble)
        plain._effects = None
        return plain._diagnose(panel).counts

    def _past_errors(self, data: FitData) -> PastErrors | None:
        """Those of a forecaster that gives only points."""
        if self.forecaster.get_tag("capability:pred_int"):
            return None
        counts = data.counts
        origins, steps = record_origins(counts), record_steps(counts)
        points = self._refitted(data, origins, steps)[..., 0]
        actual = outcomes(counts, origins, steps, self.ensemble._totals)
        return PastErrors.of(points, actual, steps, counts)

    def _own_clone(self) -> Any:
        """One of ours, with the ensemble's shared arguments."""
        # A built-in member has just been made, and may be changed.
        model = self.forecaster if self.built_in else self.forecaster.clone()
        vars(model).update(self._shared_arguments)
        return model

    def _foreign_clone(self) -> Any:
        """Those of ours inside it get them too, unless they see ``y`` in another unit."""
        if changes_unit(self.forecaster):
            return self.forecaster
        shared, ours = self._shared_arguments, parts(self.forecaster, BaseEpiForecaster)
        params = {prefix + name: shared[name] for prefix in outermost(ours) for name in shared}
        return with_params(self.forecaster, params) if params else self.forecaster

    @property
    def _shared_arguments(self) -> dict[str, Any]:
        """What the data are, and whatever else is not at the ensemble's default."""
        outer, defaults = self.ensemble, self.ensemble.get_param_defaults()
        given = {name: getattr(outer, name) for name in SHARED_RANGES}
        changed = {k: v for k, v in given.items() if hasattr(v, "items") or v != defaults.get(k, v)}
        return changed | {"cumulative": outer._totals, "kind": outer._kind}

    @property
    def _is_plainly_ours(self) -> bool:
        """Whether it is no subclass with a fit of its own."""
        cls = type(self.forecaster)
        return all(
            getattr(cls, name) is getattr(BaseEpiForecaster, name) for name in ("fit", "_fit")
        )

    def _fit_own(self, data: FitData) -> Any:
        if self._is_plainly_ours:
            return self._own_clone()._fit_panel(data.panel, data.signals, data.known)
        return self._own_clone().fit(data.panel.to_pandas(), side_by_side(data.signals, data.known))

    def _fit_foreign(self, data: FitData, steps: Ints | None) -> Any:
        totals, seed = self.ensemble._totals, seed_from(self.ensemble.random_state)
        unfitted = ForeignForecast(
            (), data.panel, data.counts, totals, seed, **_its_share_of_X(self.forecaster, data)
        )
        return unfitted.fit(self._foreign_clone(), steps)


@stored_as("fitted member")
@dataclass(frozen=True)
class FittedMember(SpanForecast):
    """A member's forecast, which is NaN if it fails.

    Attributes
    ----------
    model : one of our fitted forecasters, a ``ForeignForecast``, or None if the fit failed.
    usable, problem : the series that it can forecast, and why not all.
    built_in : as for ``Member``.
    strict : whether a failure to forecast is an error.
    units : the series that it answers for, if not all.
    """

    name: str
    model: Any
    usable: Bools
    problem: str
    strict: bool
    built_in: bool = False
    units: slice | None = None

    def moved(self, data: FitData, shift: int, steps: Ints | None) -> FittedMember:
        """On newer data. Ours keep their fit, and others are fitted again.

        The ``update`` that most of sktime's forecasters inherit would ignore the new values.
        """
        model = copy(self.model)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            if self.built_in:
                model._move_to_data(data, shift)
            elif isinstance(model, BaseEpiForecaster):
                model._move_to_panel(data.panel, data.signals, data.known, shift)
            elif model is not None and model.fitted:
                *_, forecaster = model.fitted[0]
                its_X = _its_share_of_X(forecaster, data)
                model = replace(model, panel=data.panel, counts=data.counts, **its_X)
                try:
                    model = model.fit(forecaster, steps)
                except Exception as error:
                    return replace(self, model=None, problem=_describe(error))
        return replace(self, model=model)

    def with_known(self, known: Panel) -> FittedMember:
        """With these rows of the known covariates."""
        model = self.model
        if isinstance(model, BaseEpiForecaster):
            model = model._with_known(known)
        elif model is not None and model.known:
            model = replace(model, known=known.only(model.known.columns.tolist()))
        return replace(self, model=model)

    def point(self, after: Ints, through: Ints) -> Floats:
        return self._read(lambda forecast: forecast.point(after, through), after.shape)

    def cut(self, through: Ints) -> Bools:
        is_ours = isinstance(self.model, BaseEpiForecaster)
        return self._forecast.cut(through) if is_ours else super().cut(through)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        shape = (*after.shape, len(levels))
        return self._read(lambda forecast: forecast.quantiles(after, through, levels), shape)

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        shape = (*after.shape, request.n_paths)
        return self._read(lambda forecast: forecast.paths(after, through, request), shape)

    def take(self, units: slice) -> FittedMember:
        return replace(self, units=units)

    @cached_property
    def _forecast(self) -> SpanForecast:
        forecast: SpanForecast = self.model
        if isinstance(self.model, BaseEpiForecaster):
            bounded = self.model._forecast()
            # A built-in member has the ensemble's own bounds, which are applied once, at the end.
            forecast = bounded.unbounded if self.built_in else bounded.as_member()
        return forecast.take(self.units) if self.units else forecast

    def _read(self, read: Callable[[SpanForecast], Floats], shape: tuple[int, ...]) -> Floats:
        if isinstance(self.model, BaseEpiForecaster):
            return read(self._forecast)
        why, values = self.problem, np.full(shape, np.nan)
        try:
            if self.model is not None:
                values = read(self._forecast)
                if not np.isnan(values[self.usable[self.units or slice(None)]]).any():
                    return values
                why = "it has no number for some dates, such as those past the fh of its fit"
        except Exception as error:
            why = _describe(error)
        problem = f"The ensemble's member {self.name!r} failed to forecast: {why}"
        if self.strict:
            remedy = f"Pass {setting('on_failure', 'fallback')} to go on without it"
            raise ValueError(f"{problem}. {remedy}.")
        warn(f"{problem}. The others forecast without it.", FallbackWarning)
        return values


def reads_signals(forecaster: Any) -> bool:
    """Whether ``X`` reaches one of our forecasters that reads it."""
    return any(model._reads_signals for model in ours_in(forecaster))


def _its_share_of_X(forecaster: Any, data: FitData) -> dict[str, Any]:
    """Only one of ours inside it gets the signals: any other would need their future."""
    if ours := ours_in(forecaster):
        names = [name for model in ours for name in model._known_names]
        known = data.known.only(list(dict.fromkeys(names))) if data.known and names else None
        return {"signals": data.signals if reads_signals(forecaster) else None, "known": known}
    return {"known": data.known if forecaster.get_tag("capability:exogenous") else None}


def steps_given(ensemble: BaseEpiForecaster, data: FitData) -> Ints | None:
    """The horizon that the ensemble has been given, for members that need it to fit."""
    return None if ensemble._fh is None else steps_of(ensemble._fh, data.panel)


def _describe(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".")
