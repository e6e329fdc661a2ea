"""The pipeline that ``transformer ** forecaster`` makes. Saved ones name this module."""

from __future__ import annotations

from typing import Any, Self

from sktime.forecasting import compose


class ForecastingPipeline(compose.ForecastingPipeline):  # type: ignore[misc]
    """sktime's, but it needs no ``X`` after the fit, since our forecasters read no later signals.

    sktime's own hands its transformers None there, on which most fail.
    """

    def __rpow__(self, other: Any) -> Any:
        return needing_no_signals(super().__rpow__(other))

    def _transform(self, X: Any = None, y: Any = None) -> Any:
        return None if self._has_nothing_to_transform(X) else super()._transform(X=X, y=y)

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        if self._has_nothing_to_transform(X):
            self.forecaster_.update(y, update_params=update_params)
        else:
            super()._update(y, X=X, update_params=update_params)
        return self

    def _has_nothing_to_transform(self, X: Any) -> bool:
        return X is None and self.steps_[0][1].get_tag("requires_X", True, raise_error=False)


def needing_no_signals(made: Any) -> Any:
    """What sktime's ``**`` gave, as this pipeline."""
    return made if made is NotImplemented else ForecastingPipeline(made.steps)
