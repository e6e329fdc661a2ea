"""One forecaster at one origin: the independent unit of a backtest."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from ...engine._arrays import Floats, Ints
from ...engine.panel._panel import Panel
from ...forecasting._base.estimator import PanelEstimator
from ..scores._alignment import align_quantiles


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
    """Forecast ``steps`` past the end of ``known``, which holds nothing after the origin."""

    forecaster: Any
    known: Panel
    steps: Ints
    levels: list[float]
    signals: Panel | None = field(default=None, kw_only=True)

    def run(self) -> list[Outcome]:
        """Clone, fit and predict. Errors and warnings come back in the one outcome."""
        shape = len(self.known.places), len(self.known.columns)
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

    @property
    def _cube(self) -> Floats:
        return self.known.values.reshape(len(self.known.places), -1, self.known.length)

    def _tag(self, name: str) -> Any:
        return self.forecaster.get_tag(name, False, raise_error=False)

    def _groups(self) -> list[Ints]:
        """The locations to fit together. Where sktime would split them, each fails alone."""
        places = np.flatnonzero(~np.isnan(self._cube).all(axis=(1, 2)))
        kinds = set(np.atleast_1d(self._tag("y_inner_mtype")))
        return [places] if kinds - {"pd.Series", "pd.DataFrame"} else list(places[:, None])

    def _run_group(self, places: Ints, outcome: Outcome) -> None:
        gaps: Any = np.isnan(self._cube[places])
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
            outcome.failure[places] = " ".join(f"{type(error).__name__}: {error}".split())
            return False
        asked = values if self._tag("capability:pred_int") else values[..., :1]
        finite: Any = np.isfinite(asked).all(axis=-1)
        outcome.values[places] = np.where(finite[..., None], values, np.nan)
        outcome.fallback[places], outcome.failure[places] = fallback, None
        started = ~np.isnan(self._cube[places]).all(axis=2)
        return bool(finite.all(axis=1)[started].all())

    def _X(self, places: Ints, y: pd.DataFrame) -> pd.DataFrame | None:
        """The signals on the rows of ``y``, for a forecaster that takes any."""
        if self.signals is None or not self._tag("capability:exogenous"):
            return None
        part = self.signals.take(places)
        if np.isnan(part.values).all():
            return None
        part = part if y.index.nlevels > 1 else replace(part, locations=None)
        return part.to_pandas().reindex(y.index)

    def _forecast(self, places: Ints, fill: bool, lag: int) -> tuple[Floats, Any]:
        known, part = self.known, self.known.take(places)
        if not {"pd-multiindex", "pd_multiindex_hier"} & {*np.ravel(self._tag("y_inner_mtype"))}:
            part = replace(part, locations=None) if len(places) == 1 else part
        y = part.until(known.length - 1 - lag).bridged() if fill else part.to_pandas()
        fh = (self.steps + lag).tolist()
        model = self.forecaster.clone().fit(y, self._X(places, y), fh=fh)
        dates = known.calendar.labels(known.length - 1 + self.steps)
        blank = part.table(np.full((len(part.values), len(fh)), np.nan), dates, part.columns)
        values = np.full((*blank.shape, 1 + len(self.levels)), np.nan)
        point = pd.DataFrame(model.predict(fh))
        point = point if blank.shape[1] == 1 else point[blank.columns]
        values[..., 0] = point.reindex(blank.index).to_numpy(dtype=float, na_value=np.nan)
        if self._tag("capability:pred_int"):
            quantiles = model.predict_quantiles(fh, alpha=self.levels)
            values[..., 1:] = align_quantiles(blank, quantiles, self.levels)[1]
        return values.reshape(len(places), len(fh), *values.shape[1:]), fallbacks(model, part)


def fallbacks(model: Any, panel: Panel) -> Any:
    """Which (location, variable) got the baseline, looking inside searches and pipelines."""
    shape = len(panel.places), len(panel.columns)
    estimates = getattr(model, "estimates_", None)
    if not isinstance(estimates, pd.DataFrame) or "fallback" not in estimates:
        inner = getattr(model, "best_forecaster_", None) or getattr(model, "forecaster_", None)
        return np.zeros(shape, bool) if inner is None else fallbacks(inner, panel)
    flags = estimates["fallback"].astype(bool)
    if len(flags) == len(panel.values):
        index = panel.series_index(panel.columns)
        if flags.index.isin(index).all():
            flags = flags.reindex(index)
        return flags.to_numpy().reshape(shape)
    if panel.locations is not None and flags.index.nlevels == panel.locations.nlevels:
        return flags.reindex(panel.locations, fill_value=False).to_numpy()[:, None]
    return np.full(shape, flags.any())
