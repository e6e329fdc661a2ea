"""The pipelines that ``*`` and ``**`` make of our forecasters. Saved ones name this module."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from optuna.distributions import BaseDistribution
from sktime.forecasting import compose

from ..engine.panel._panel import Panel
from ..ensemble._ensemble import Ensemble
from ..ensemble._foreign import ForeignForecast, as_it_arrives, innermost
from ._base.composites import changes_unit, search_spaces
from ._base.estimator import SHARED_RANGES
from ._base.forecaster import BaseEpiForecaster
from ._base.inputs import FitData, seed_from
from ._base.member import FittedMember
from ._ensemble import QuantileEnsembleForecaster

# What every forecaster of ours reads from its paths, in the units of y.
_FROM_PATHS = (
    "predict_paths",
    "predict_period_sums",
    "predict_peak",
    "predict_peak_week",
    "predict_remaining",
    "predict_aggregate",
)
# What only the fitted model can answer, in the units that it was given.
_FROM_MODEL = ("predict_active", "predict_scenario")
_OF_THE_FIT = (
    "estimates_",
    "findings_",
    "signals_",
    "weights_",
    "named_forecasters_",
    "diagnostics",
)


class _AnswersAsOursDo:
    """Adds our forecasters' own methods to a pipeline of sktime's."""

    def __getattr__(self: Any, name: str) -> Any:
        if name not in (*_FROM_PATHS, *_FROM_MODEL, *_OF_THE_FIT):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        if name in _FROM_PATHS and self.is_fitted:
            return partial(self._from_paths, name)
        if name in _OF_THE_FIT or not (self.is_fitted and changes_unit(self)):
            return getattr(self.forecaster_, name)
        raise AttributeError(
            f"This pipeline transforms the forecast, so it has no {name}. That of its "
            "forecaster_ is in the transformed units."
        )

    def _from_paths(self: Any, name: str, *arguments: Any, X: Any = None, **options: Any) -> Any:
        """The known covariates pass through its transformers, as they do in ``predict``."""
        if X is not None:
            self = deepcopy(self)
            inner = innermost(self)
            vars(inner).update(vars(inner._given(as_it_arrives(self, X))))
        return getattr(self._as_forecaster(), name)(*arguments, **options)

    def __rmul__(self, other: Any) -> Any:
        return as_ours(super().__rmul__(other))  # type: ignore[misc]

    def __mul__(self, other: Any) -> Any:
        return as_ours(super().__mul__(other))  # type: ignore[misc]

    def __rpow__(self, other: Any) -> Any:
        return as_ours(super().__rpow__(other))  # type: ignore[misc]

    def search_space(self: Any) -> dict[str, BaseDistribution]:
        """The forecaster's, under its name in the pipeline."""
        return search_spaces([step for step in self.steps_ if step[1] is self.forecaster_])

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        """Also accept signals by date alone, which all places share."""
        are_tables = all(isinstance(table, pd.Series | pd.DataFrame) for table in (X, y))
        if are_tables and X.index.nlevels == 1 < y.index.nlevels:
            by_place = dict.fromkeys(y.index.droplevel(-1).unique(), pd.DataFrame(X))
            X = pd.concat(by_place, names=y.index.names)
        return super()._check_X_y(X=X, y=y, **options)  # type: ignore[misc]

    def _as_forecaster(self: Any) -> BaseEpiForecaster:
        """One of ours that gives this fitted pipeline's forecast."""
        inner = self.forecaster_
        return inner if isinstance(inner, BaseEpiForecaster) else inner._as_forecaster()


class TransformedTargetForecaster(_AnswersAsOursDo, compose.TransformedTargetForecaster):  # type: ignore[misc]
    """sktime's pipeline of transformers of ``y``, with paths, peaks and sums."""

    def _fit(self, y: Any, X: Any, fh: Any) -> Self:
        super()._fit(y, X, fh)
        self._seen = y if changes_unit(self) else None
        return self

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        super()._update(y, X, update_params)
        self._seen = y.combine_first(self._seen) if changes_unit(self) else None
        return self

    def _as_forecaster(self) -> BaseEpiForecaster:
        """In other units, it is read from its quantiles, as another package's member would be."""
        inner = super()._as_forecaster()
        if not changes_unit(self):
            return inner
        shared = {name: getattr(inner, name) for name in SHARED_RANGES}
        shared |= {"kind": inner._kind, "cumulative": inner._totals}
        model = QuantileEnsembleForecaster([("pipeline", self)], **shared)
        panel = Panel.from_pandas(self._seen)
        # Its quantiles already allow for what the last rows could mean.
        data = FitData(panel, replace(model._diagnose(panel).counts, last_rows=None))
        places, every_series = np.arange(len(data.panel.places)), np.ones(len(data.counts.new))
        fitted, seed = ((places, data.last, self),), seed_from(inner.random_state)
        forecast = ForeignForecast(fitted, data.panel, data.counts, inner._totals, seed)
        member = FittedMember("pipeline", forecast, every_series > 0, "", strict=True)
        weights = {"pipeline": np.outer(every_series, [1, 1])}
        model._model = Ensemble({"pipeline": member}, weights, "mean", data.counts)
        model._codes, model._fh, model._state = 0 * every_series, self._fh, "fitted"
        model._keep(data)
        model.estimates_ = inner.estimates_
        return model


class ForecastingPipeline(_AnswersAsOursDo, compose.ForecastingPipeline):  # type: ignore[misc]
    """sktime's pipeline of transformers of ``X``, but it reads no ``X`` after the cutoff.

    sktime's own fits its transformers on later rows too, and without ``X`` hands them None, on
    which most fail.
    """

    def _fit(self, y: Any, X: Any, fh: Any) -> Self:
        super()._fit(y, _until_cutoff(X, y), fh)
        return self

    def _transform(self, X: Any = None, y: Any = None) -> Any:
        return None if self._has_nothing_to_transform(X) else super()._transform(X=X, y=y)

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        if self._has_nothing_to_transform(X):
            self.forecaster_.update(y, update_params=update_params)
        else:
            super()._update(y, X=_until_cutoff(X, y), update_params=update_params)
        return self

    def _has_nothing_to_transform(self, X: Any) -> bool:
        return X is None and self.steps_[0][1].get_tag("requires_X", True, raise_error=False)


def as_ours(made: Any) -> Any:
    """The pipeline that one of sktime's operators gave, as one of these."""
    if isinstance(made, compose.TransformedTargetForecaster):
        return TransformedTargetForecaster(made.steps)
    if isinstance(made, compose.ForecastingPipeline):
        return ForecastingPipeline(made.steps)
    return made


def _until_cutoff(X: Any, y: Any) -> Any:
    if X is None:
        return None
    times, last = X.index.get_level_values(-1), y.index.get_level_values(-1).max()
    try:
        return X[times <= last]
    except TypeError:
        return X  # the forecaster says what is wrong with its index
