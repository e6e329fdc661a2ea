"""The independent units of a backtest.

A ``Job`` fits one forecaster at one origin. A ``Sweep`` does many origins in one pass, for the
forecasters that need no refit.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.compose import ForecastingPipeline

from .._warnings import DataWarning, FallbackWarning
from ..engine._arrays import Bools, Floats, Ints
from ..engine.panel._panel import Panel
from ..engine.panel._signals import side_by_side, without_gaps
from ..forecasting._base.checks import Checks
from ..forecasting._base.composites import fallbacks, ours_in, parts
from ..forecasting._base.estimator import PanelEstimator
from ..forecasting._base.inputs import FitData
from ._metrics import align_quantiles


@dataclass
class Outcome:
    """A job's result, by location and variable.

    ``values`` is (locations, steps, variables, 1 + levels): the point, then the quantiles.
    """

    values: Floats
    fallback: Any
    failure: Any
    seconds: float = 0.0
    warned: dict[type[Warning], str] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    """Forecast ``steps`` past the end of ``panel``, which holds nothing after the origin.

    Nor do the ``signals``. The ``known`` covariates go on to the last step.
    """

    forecaster: Any
    panel: Panel
    steps: Ints
    levels: list[float]
    signals: Panel | None = field(default=None, kw_only=True)
    known: Panel | None = field(default=None, kw_only=True)

    def run(self) -> list[Outcome]:
        """Clone, fit and predict. Errors and warnings come back in the one outcome."""
        shape = len(self.panel.places), len(self.panel.columns)
        outcome = Outcome(
            np.full((shape[0], len(self.steps), shape[1], 1 + len(self.levels)), np.nan),
            np.zeros(shape, bool),
            np.full(shape, None, object),
        )
        start = perf_counter()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for places in self._groups():
                self._run_group(places, outcome)
        outcome.seconds = perf_counter() - start
        outcome.warned = {item.category: str(item.message) for item in reversed(caught)}
        return [outcome]

    @cached_property
    def _gaps(self) -> Bools:
        """(locations, variables, time)."""
        return np.isnan(self.panel.values).reshape(len(self.panel.places), -1, self.panel.length)

    @property
    def _inner_types(self) -> set[str]:
        return set(np.ravel(self._tag("y_inner_mtype")))

    def _tag(self, name: str) -> Any:
        return self.forecaster.get_tag(name, False, raise_error=False)

    def _groups(self) -> list[Ints]:
        """The locations to fit together. Where sktime would split them, each fails alone."""
        places = np.flatnonzero(~self._gaps.all(axis=(1, 2)))
        takes_series_only = self._inner_types <= {"pd.Series", "pd.DataFrame"}
        return list(places[:, None]) if takes_series_only else [places]

    def _run_group(self, places: Ints, outcome: Outcome) -> None:
        gaps: Any = self._gaps[places]
        ours = isinstance(self.forecaster, PanelEstimator)
        if ours or not gaps.any():
            self._attempt(places, outcome, fill=False)
            return
        # A composite's tag can promise more than its members keep, so filling is the second try.
        if self._tag("capability:missing_values") and self._attempt(places, outcome, fill=False):
            return
        lags = gaps.all(axis=1)[:, ::-1].argmin(axis=1)
        for lag in np.unique(lags):
            self._attempt(places[lags == lag], outcome, fill=True, lag=int(lag))

    def _attempt(self, places: Ints, outcome: Outcome, *, fill: bool, lag: int = 0) -> bool:
        """Record the forecast of these locations, and say whether it is complete."""
        try:
            values, fallback = self._forecast(places, fill, lag)
        except Exception as error:
            failure = " ".join(f"{type(error).__name__}: {error}".split())
            if self.signals and self._tag("capability:exogenous") and not ours_in(self.forecaster):
                failure += " If it needs the future of X, name those columns in known."
            outcome.failure[places] = failure
            return False
        asked = values if self._tag("capability:pred_int") else values[..., :1]
        finite: Any = np.isfinite(asked).all(axis=-1)
        outcome.values[places] = np.where(finite[..., None], values, np.nan)
        outcome.fallback[places], outcome.failure[places] = fallback, None
        started = ~self._gaps[places].all(axis=2)
        return bool(finite.all(axis=1)[started].all())

    def _X(self, places: Ints, y: pd.DataFrame, lag: int = 0) -> tuple[Any, Any]:
        """For ``fit`` and for ``predict``, where ``y`` ends ``lag`` rows before the origin."""
        signals, known = (x and x.take(places) for x in (self.signals, self.known))
        if y.index.nlevels == 1:
            signals, known = (x and replace(x, locations=None) for x in (signals, known))
        if signals and (np.isnan(signals.values).all() or not self._tag("capability:exogenous")):
            signals = None
        if known is None:
            return signals and signals.to_pandas().reindex(y.index), None
        if isinstance(self.forecaster, PanelEstimator):
            return side_by_side(signals, known), None
        first = self.panel.length - lag
        later = replace(
            known, values=known.values[:, first:], calendar=known.calendar.shifted(first)
        )
        past, future = without_gaps(known, y.index), without_gaps(known, later.to_pandas().index)
        if signals is None:
            return past, future
        past = past.join(signals.to_pandas())
        # Transformers of X need the columns that they were fitted to.
        has_transformers = parts(self.forecaster, ForecastingPipeline)
        return past, future.reindex(columns=past.columns) if has_transformers else future

    def _forecast(self, places: Ints, fill: bool, lag: int) -> tuple[Floats, Any]:
        panel, part = self.panel, self.panel.take(places)
        takes_panels = bool(self._inner_types & {"pd-multiindex", "pd_multiindex_hier"})
        if len(places) == 1 and not takes_panels:
            part = replace(part, locations=None)
        y = part.until(panel.length - 1 - lag).bridged() if fill else part.to_pandas()
        fh = (self.steps + lag).tolist()
        X, future = self._X(places, y, lag)
        model = self.forecaster.clone().fit(y, X, fh=fh)
        dates = panel.calendar.labels(panel.length - 1 + self.steps)
        blank = part.table(np.full((len(part.values), len(fh)), np.nan), dates, part.columns)
        values = np.full((*blank.shape, 1 + len(self.levels)), np.nan)
        point = pd.DataFrame(model.predict(fh, future))
        point = point if blank.shape[1] == 1 else point[blank.columns]
        values[..., 0] = point.reindex(blank.index).to_numpy(dtype=float, na_value=np.nan)
        if self._tag("capability:pred_int"):
            quantiles = model.predict_quantiles(fh, future, alpha=self.levels)
            values[..., 1:] = align_quantiles(blank, quantiles, self.levels)[1]
        return values.reshape(len(places), len(fh), *values.shape[1:]), fallbacks(model, part)


@dataclass(frozen=True)
class PeriodJob(Job):
    """One of this package's forecasters, fitted to ``fine`` and scored on its sums, ``panel``."""

    fine: Panel
    period: str

    def _forecast(self, places: Ints, fill: bool, lag: int) -> tuple[Floats, Any]:
        if self.forecaster._totals:
            raise ValueError("period sums new counts. Difference y, and pass cumulative=False.")
        part = self.fine.take(places)
        y = part.to_pandas()
        model = self.forecaster.clone().fit(y, self._X(places, y)[0])
        levels, which = np.unique([0.5, *self.levels], return_inverse=True)
        sums = model.predict_period_sums(self.period, int(self.steps[-1]), levels).to_numpy()
        sums = sums.reshape(len(places), -1, len(part.columns), len(levels))
        return sums[:, self.steps - 1][..., which], fallbacks(model, part)


def can_sweep(forecaster: Any, X: Any) -> bool:
    """Whether it is one of ours, and reads no ``X``.

    A user's subclass may predict otherwise, and is refitted.
    """
    is_ours = type(forecaster).__module__ == "sktime_epi"
    reads_signals = X is not None and forecaster.get_tag("capability:exogenous")
    return is_ours and getattr(forecaster, "_sweeps", False) and not reads_signals


@dataclass(frozen=True)
class Sweep:
    """The outcomes of a ``Job`` at each of these rising positions, with each fit made once."""

    forecaster: Any
    panel: Panel
    origins: Ints
    steps: Ints
    levels: list[float]

    def run(self) -> list[Outcome]:
        """An origin that would fail, or reinterpret the rows before it, is left to a ``Job``."""
        start = perf_counter()
        try:
            outcomes = self._sweep()
        except (ValueError, ArithmeticError):
            outcomes = [None] * len(self.origins)
        seconds = (perf_counter() - start) / len(self.origins)
        for outcome in filter(None, outcomes):
            outcome.seconds = seconds
        pairs = zip(self.origins, outcomes, strict=True)
        return [outcome or self._refitted(origin) for origin, outcome in pairs]

    def _refitted(self, origin: int) -> Outcome:
        job = Job(self.forecaster, self.panel.until(origin), self.steps, self.levels)
        return job.run()[0]

    def _sweep(self) -> list[Outcome | None]:
        model, panel = self.forecaster, self.panel.until(self.origins[-1])
        diagnosis = model._diagnose(panel, self.origins)
        counts, checks = diagnosis.counts, Checks(panel, diagnosis, model.cumulative)
        data = FitData(panel, counts)
        values, codes, cut = self._forecast(data)
        shape = len(self.origins), len(panel.places), len(panel.columns)
        n_observed = counts.observed.cumsum(axis=1)[:, self.origins].T
        begun = n_observed.reshape(shape).any(axis=2)
        codes *= begun.repeat(len(panel.columns), axis=1)
        fell_back, was_cut = (np.asarray(flags.any(axis=1)) for flags in (codes, cut))
        refused = checks.refused | diagnosis.rereads | (fell_back & (model.on_failure == "raise"))
        tables = values.reshape(*shape, *values.shape[2:]).swapaxes(2, 3)
        fallback, failure = (codes != 0).reshape(shape), np.full(shape, None, object)
        outcomes = list(map(Outcome, tables, fallback, failure))
        unused = np.array([any(model._without_effect(data, at_origin)) for at_origin in codes])
        # In the order of a fit and its forecast, since only the first of each kind is quoted.
        reports: list[tuple[type[Warning], Bools, Callable[[int], None]]] = [
            (DataWarning, checks.doubted, checks.warn),
            (DataWarning, unused, lambda at: model._report_unused(data, codes[at])),
            (DataWarning, was_cut, lambda at: model._report_cut(panel, cut[at])),
            (FallbackWarning, fell_back, lambda at: model._report_fallbacks(data, codes[at])),
        ]
        for kind, applies, report in reports:
            if warning_origins := np.flatnonzero(applies & ~refused).tolist():
                with warnings.catch_warnings(record=True, action="always") as caught:
                    report(warning_origins[0])
                for at in warning_origins:
                    outcomes[at].warned.setdefault(kind, str(caught[0].message))
        return [None if refused[at] else outcome for at, outcome in enumerate(outcomes)]

    def _forecast(self, data: FitData) -> tuple[Floats, Ints, Bools]:
        """By origin and series: the point and quantiles, the code, and whether it was cut."""
        shape = len(self.origins), len(data.panel.values)
        values = np.empty((*shape, len(self.steps), 1 + len(self.levels)))
        codes, cut = np.empty(shape, int), np.empty(shape, bool)
        cells = int(self.steps[-1]) * len(self.levels)
        for part in self.forecaster._sweep(data, self.origins, cells):
            where, forecast = (part.origins, part.series), part.forecast
            units = part.codes.shape
            values[*where, :, 0] = forecast.points_at(self.steps).reshape(*units, -1)
            quantiles = forecast.quantiles_at(self.steps, np.array(self.levels))
            values[*where, :, 1:] = quantiles.reshape(*units, len(self.steps), -1)
            cut[where] = forecast.cut_within(int(self.steps[-1])).reshape(units)
            codes[where] = part.codes
        return values, codes, cut
