"""Any forecaster as a scikit-learn regressor."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from .._params import number
from .._warnings import name_some
from ..data._panel import Panel
from ..engine._arrays import Floats
from ..saving._saved import Saved
from ._auto import AutoEpiForecaster

_LABELS = ("location", "date")


class ForecastRegressor(Saved, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Wrap a forecaster for scikit-learn's searches, cross-validation and pipelines.

    ``X`` is a DataFrame with a ``date`` column, a ``location`` column for a panel, and any leading
    signals. Sort its rows by date and split them with ``TimeSeriesSplit``: a shuffled split would
    score forecasts of dates that are no longer in the future.

    Parameters
    ----------
    forecaster : sktime forecaster or None, default=None
        By default ``AutoEpiForecaster``. Its parameters are ``forecaster__name``.

    Attributes
    ----------
    forecaster_ : the fitted clone.

    Examples
    --------
    >>> from sktime_epi import BaselineForecaster, ForecastRegressor, load_saint_petersburg
    >>> table = load_saint_petersburg().rename("cases").reset_index()
    >>> X, y = table[["date"]], table["cases"]
    >>> model = ForecastRegressor(BaselineForecaster()).fit(X[:70], y[:70])
    >>> model.predict(X[70:]).tolist() == y[63:70].tolist()
    True
    """

    def __init__(self, forecaster: Any = None) -> None:
        self.forecaster = forecaster

    def set_params(self, **params: Any) -> Self:
        """As scikit-learn's, but a pretrained forecaster stays so."""
        self.forecaster = params.pop("forecaster", self.forecaster)
        if params and self.forecaster is None:
            self.forecaster = AutoEpiForecaster()
        if not isinstance(self.forecaster, BaseForecaster):
            super().set_params(**params)
            return self
        learned = self.forecaster._save_pretrained_state()
        super().set_params(**params)
        self.forecaster._restore_pretrained_state(learned)
        return self

    def fit(self, X: pd.DataFrame, y: Any) -> Self:
        """Fit on the counts ``y``, one for each row of ``X``."""
        model = AutoEpiForecaster() if self.forecaster is None else self.forecaster
        if not isinstance(model, BaseForecaster):
            raise TypeError(f"forecaster must be an sktime forecaster; got {model!r}.")
        index, signals = _split(X)
        counts = np.asarray(y, dtype=float)
        if counts.size != len(index):
            raise ValueError(
                f"X has {len(index)} rows and y {counts.size} values. Give one for each."
            )
        self._panel = Panel.from_pandas(pd.DataFrame({"y": counts.ravel()}, index))
        table = self._panel.to_pandas()
        if not model.get_tag("capability:missing_values"):
            table = self._panel.bridged()
        reads = signals.shape[1] and model.get_tag("capability:exogenous")
        self.forecaster_ = model.clone().fit(
            table, X=signals.reindex(table.index) if reads else None
        )
        self.n_features_in_, self.feature_names_in_ = X.shape[1], np.asarray(X.columns, object)
        return self

    def predict(self, X: pd.DataFrame) -> Floats:
        """The forecast for each row. No signal after the fitted dates is read."""
        return self._for_rows(X, None)[:, 0]

    def predict_interval(self, X: pd.DataFrame, coverage: float = 0.9) -> Floats:
        """The lower and upper bound for each row, as two columns."""
        if isinstance(coverage, int | float) and 1 < coverage < 100:
            raise ValueError(
                f"coverage is a share. For {coverage:g}%, pass coverage={coverage / 100:g}."
            )
        number(0, 1, above=True).check("coverage", coverage)
        return self._for_rows(X, coverage)

    def _for_rows(self, X: pd.DataFrame, coverage: float | None) -> Floats:
        check_is_fitted(self)
        index, panel = _split(X)[0], self._panel
        if (index.nlevels > 1) != (panel.locations is not None):
            raise ValueError("X must have a location column if and only if it had one in fit.")
        if panel.locations is not None and len(
            unknown := index.unique(0).difference(panel.locations)
        ):
            raise ValueError(
                f"X has the locations {name_some(map(repr, unknown))}, which fit did not see. "
                "Start the first fold after every series has begun, or drop them."
            )
        steps = np.unique(panel.calendar.positions(index.get_level_values(-1)))
        fh = ForecastingHorizon((steps - panel.length + 1).tolist())
        model = self.forecaster_
        table = (
            model.predict(fh) if coverage is None else model.predict_interval(fh, coverage=coverage)
        )
        values: Floats = pd.DataFrame(table).reindex(index).to_numpy(float)
        if np.isnan(values).any():
            raise ValueError(
                f"There is no forecast for {index[np.isnan(values).any(axis=1).argmax()]}, which "
                "is too early in the fitted data. Predict later dates: sort the rows by date, and "
                "split them with TimeSeriesSplit."
            )
        return values


def _split(X: Any) -> tuple[pd.Index, pd.DataFrame]:
    """The rows' labels, and the signals. A ColumnTransformer may have put its name before each."""
    if not isinstance(X, pd.DataFrame):
        raise TypeError(
            f"X must be a DataFrame with a 'date' column; got {type(X).__name__}. In a Pipeline, "
            "call set_output(transform='pandas')."
        )
    plain = {name: str(name).rpartition("__")[2] for name in X.columns}
    table = X.rename(columns={name: short for name, short in plain.items() if short in _LABELS})
    if "date" not in table:
        raise ValueError(
            f"X needs a 'date' column, and has {name_some(map(repr, X.columns))}. Add one."
        )
    if table["date"].dtype.kind == "O" and not isinstance(table["date"].dtype, pd.PeriodDtype):
        table = table.assign(date=pd.to_datetime(table["date"], format="ISO8601"))
    table = table.set_index([name for name in _LABELS if name in table])
    return table.index, table
