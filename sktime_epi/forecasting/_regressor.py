"""Any forecaster as a scikit-learn regressor."""

from __future__ import annotations

from functools import partial
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from .._params import number
from .._warnings import name_some
from ..engine._arrays import Floats, Ints, last_true
from ..engine._stored import Saved
from ..engine.panel._panel import Panel
from ._auto import AutoEpiForecaster
from ._base.forecaster import BaseEpiForecaster

_LABELS = ("location", "date")


class ForecastRegressor(Saved, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Wrap a forecaster for scikit-learn's searches, cross-validation and pipelines.

    ``X`` is a DataFrame with a ``date`` column, a ``location`` column for a panel, and any leading
    signals. Sort its rows by date and split them with ``TimeSeriesSplit``: a shuffled split would
    score forecasts of dates that are no longer in the future.

    This package's forecasters read the signals of the fitted dates only, but for the columns that
    their ``known`` names. Others that take signals, such as ``SARIMAX``, also get those of the
    dates to predict, so lag any that would not be known by then. Where they take no missing values,
    gaps in ``y`` are bridged, and a missing signal keeps its last value.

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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        inputs = tags.input_tags
        # X is a table with dates and names, and no array.
        inputs.two_d_array, inputs.string, inputs.categorical = False, True, True
        inputs.allow_nan = True
        # On a turn in the epidemic, any forecast has a low R².
        tags.regressor_tags.poor_score = True
        return tags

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
        given = signals.reindex(table.index) if reads else None
        # Kept for a forecaster that may need them again at predict.
        self._signals = None if isinstance(model, BaseEpiForecaster) else given
        if self._signals is not None:
            reached = np.arange(self._panel.length) <= self._cutoffs(model)[:, None]
            kept = pd.Series(reached.ravel(), self._panel.to_pandas().index)[table.index]
            table, given = table[kept], _as_needed(self._signals, model)[kept]
        self.forecaster_ = model.clone().fit(table, X=given)
        self.n_features_in_, self.feature_names_in_ = X.shape[1], np.asarray(X.columns, object)
        return self

    def predict(self, X: pd.DataFrame) -> Floats:
        """The forecast for each row."""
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
        (index, signals), panel = _split(X), self._panel
        if (index.nlevels > 1) != (panel.locations is not None):
            raise ValueError("X must have a location column if and only if it had one in fit.")
        if panel.locations is not None and len(
            unknown := index.unique(0).difference(panel.locations)
        ):
            raise ValueError(
                f"X has the locations {name_some(map(repr, unknown))}, which fit did not see. "
                "Start the first fold after every series has begun, or drop them."
            )
        positions = np.unique(panel.calendar.positions(index.get_level_values(-1)))
        table = self._forecast(positions, signals, coverage)
        values: Floats = pd.DataFrame(table).reindex(index).to_numpy(float)
        if np.isnan(values).any():
            raise ValueError(
                f"There is no forecast for {index[np.isnan(values).any(axis=1).argmax()]}, which "
                "is too early in the fitted data. Predict later dates: sort the rows by date, and "
                "split them with TimeSeriesSplit."
            )
        return values

    def _forecast(self, positions: Ints, signals: pd.DataFrame, coverage: float | None) -> Any:
        panel, model, predict = self._panel, self.forecaster_, self.forecaster_.predict
        fh = ForecastingHorizon((positions - panel.length + 1).tolist())
        if coverage is not None:
            predict = partial(model.predict_interval, coverage=coverage)
        if self._signals is None:
            known = signals.columns.isin(getattr(model, "_known_names", []))
            return predict(
                fh, X=signals.loc[~signals.index.duplicated(), known] if known.any() else None
            )
        if (self._cutoffs(model) < panel.length - 1).any():
            # By date, since sktime's forecasters count steps from each place's own end.
            dates = panel.calendar.labels(positions)
            fh = ForecastingHorizon(dates, is_relative=False, freq=panel.calendar.freq)
        absent = self._signals.columns.difference(signals.columns)
        if absent.empty:
            return predict(fh, X=self._signals_for(positions, signals))
        try:
            return predict(fh)
        except (ValueError, TypeError, AttributeError) as error:
            raise ValueError(
                f"{type(model).__name__} was fitted with the signals "
                f"{name_some(map(repr, absent))}, and fails without them ({error}). Add them to X."
            ) from error

    def _cutoffs(self, model: BaseForecaster) -> Ints:
        """Each place's last fitted position. One is not bridged past its last count and signals."""
        fitted = ~np.isnan(self._panel.values) | bool(model.get_tag("capability:missing_values"))
        return last_true(fitted)[:, -1]

    def _signals_for(self, positions: Ints, signals: pd.DataFrame) -> pd.DataFrame:
        """For every place, at these positions and at each one between the fit and the last."""
        panel, fitted = self._panel, cast(pd.DataFrame, self._signals)
        span = np.arange(max(positions[-1] + 1, panel.length))
        blank = np.empty((len(panel.values), len(span)))
        index = panel.table(blank, panel.calendar.labels(span), panel.columns).index
        given = signals.loc[~signals.index.duplicated(), fitted.columns].reindex(index)
        table = _as_needed(given.fillna(fitted.reindex(index)), self.forecaster_)
        wanted = np.isin(span, positions) | (span > self._cutoffs(self.forecaster_).min())
        return table[np.tile(wanted, len(panel.places))]


def _as_needed(signals: pd.DataFrame, model: BaseForecaster) -> pd.DataFrame:
    """With each place's last value in its gaps, unless the forecaster takes missing values."""
    if model.get_tag("capability:missing_values") or signals.notna().all(axis=None):
        return signals
    places = signals.index.get_level_values(0) if signals.index.nlevels > 1 else lambda _: 0
    return signals.groupby(places).ffill().groupby(places).bfill()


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
