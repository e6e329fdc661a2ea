"""The pipeline that ``transformer ** forecaster`` makes. Saved ones name this module."""

from __future__ import annotations

from typing import Any, Self

from sktime.forecasting import compose

from .estimator import PanelEstimator


class ForecastingPipeline(compose.ForecastingPipeline):  # type: ignore[misc]
    """sktime's, but it reads no ``X`` after the cutoff, as our forecasters do not.

    sktime's own fits its transformers on later rows too, and without ``X`` hands them None, on
    which most fail.
    """

    def __rpow__(self, other: Any) -> Any:
        return needing_no_signals(super().__rpow__(other))

    def _fit(self, y: Any, X: Any, fh: Any) -> Self:
        super()._fit(y, self._until_cutoff(X, y), fh)
        return self

    def _transform(self, X: Any = None, y: Any = None) -> Any:
        return None if self._has_nothing_to_transform(X) else super()._transform(X=X, y=y)

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        if self._has_nothing_to_transform(X):
            self.forecaster_.update(y, update_params=update_params)
        else:
            super()._update(y, X=self._until_cutoff(X, y), update_params=update_params)
        return self

    def _until_cutoff(self, X: Any, y: Any) -> Any:
        if X is None or not isinstance(self.forecaster_, PanelEstimator):
            return X
        times, last = X.index.get_level_values(-1), y.index.get_level_values(-1).max()
        try:
            return X[times <= last]
        except TypeError:
            return X  # the forecaster says what is wrong with its index

    def _has_nothing_to_transform(self, X: Any) -> bool:
        return X is None and self.steps_[0][1].get_tag("requires_X", True, raise_error=False)


def needing_no_signals(made: Any) -> Any:
    """What sktime's ``**`` gave, as this pipeline."""
    return made if made is NotImplemented else ForecastingPipeline(made.steps)
