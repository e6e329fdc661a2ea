"""Predicting: every form of forecast, read from one distribution."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to
from sktime.forecasting.base import ForecastingHorizon

from ..._params import integer
from ...engine._arrays import Floats, Ints
from ...engine._bounded import BoundedForecast
from ...engine._counts import Counts
from ...engine.intervals._quantile_table import LEVELS, variance
from ...engine.panel._panel import Panel
from .course.answers import CourseForecaster
from .inputs import check_horizon, steps_of
from .reading import Levels, as_shares


class SweepPart(NamedTuple):
    """The forecasts of some series at some origins, and their codes as (origins, series)."""

    origins: slice
    series: slice
    forecast: BoundedForecast
    codes: Ints


class BaseEpiForecaster(CourseForecaster):
    """The interface that all of the package's forecasters share.

    Parameters
    ----------
    kind : {"count", "level", "share", "percent"} or None, default=None
        What the values are. None reads counts or rates. The last three are measurements, such as
        beds or positivity: they are never spread over a gap, owed or added up.
    clean : bool, default=True
        Whether to look for backlogs, missed reports, schedules and unfinished rows. False believes
        every row as it stands.
    cumulative : bool, default=False
        Whether ``y`` holds running totals rather than new counts. Forecasts take the same form.
    initial_total : float or mapping, default=0
        The cases before the first row of new counts; by location, column, or (location, column).
    population : float, mapping by location, or None, default=None
        No total passes it, and transmission models deplete it.
    intervals : {"calibrated", "model"}, default="calibrated"
        Quantiles from the method's errors at recent origins, or from the method's own model.
    max_growth : "auto", float or None, default="auto"
        "auto" stops a formula's runaway, and leaves room for a season or a new wave. With a number,
        new counts stay within that multiple of their 28-day maximum, plus one case.
    on_failure : {"fallback", "raise"}, default="fallback"
        Whether a series that cannot be fitted gets the baseline's forecast and a warning.
    random_state : int or None, default=None
        Seeds every draw. None is the same as 0.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        A row per series: the fitted quantities, and ``fallback``.
    findings_ : pd.DataFrame
        What ``diagnose`` finds in the fitted data.
    """

    _tags = {
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
    }
    #: Whether ``_sweep`` gives just what a fresh fit at each origin would.
    _sweeps: ClassVar[bool] = False

    def predict_period_sums(
        self, freq: str = "W-SAT", periods: int = 4, alpha: Levels = None
    ) -> pd.DataFrame:
        """Quantiles of the new counts summed over calendar periods.

        The first period is the one that holds the first unobserved day; its observed days count as
        they are. A row belongs to the period that holds its date. Measurements give their means.

        Parameters
        ----------
        freq : str, default="W-SAT"
            A pandas period, such as weeks that end on Saturday or ``"M"``.
        periods : int, default=4
        alpha : float or list of float, default=[0.05, 0.95]

        Returns
        -------
        pd.DataFrame
            Laid out as ``predict_quantiles`` is, and indexed by each period's last day.
        """
        self.check_is_fitted()
        self._check_rows_add_up()
        integer(1).check("periods", periods)
        check_horizon(periods)
        panel: Panel = self._panel
        levels, last = self._levels(alpha), panel.length - 1
        ends, days = panel.calendar.periods_after(last, freq, periods)
        check_horizon(int(ends[-1]) - last)
        forecast = self._forecast()
        self._check_cut(forecast, int(ends[-1]) - last)
        sums = forecast.period_sums(ends - last, np.array(levels))
        return panel.table(sums, days, pd.MultiIndex.from_product([panel.columns, levels]))

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Observed minus predicted, for a series or a panel; by default for the fitted data.

        Up to the cutoff the predictions are one step ahead, and NaN during the warm-up.
        """
        self.check_is_fitted()
        if y is None:
            y = self._as_given(self._panel.to_pandas())
        if not isinstance(y, pd.Series | pd.DataFrame):
            return y - self.predict(fh=np.arange(1 - len(y), 1)).reshape(np.shape(y))
        times = y.index.get_level_values(-1).unique()
        fh = ForecastingHorizon(times.sort_values(), is_relative=False)
        predicted = self._point_table(steps_of(fh, self._panel)).reindex(y.index)
        return y - (predicted.iloc[:, 0].rename(y.name) if y.ndim == 1 else predicted)

    def _one_step(self, origins: Ints, levels: Floats | None) -> Floats:
        """Forecasts one step on from past positions: (series, origins, levels or 1)."""
        raise NotImplementedError

    def _sweep(
        self, panel: Panel, counts: Counts, origins: Ints, cells: int
    ) -> Iterator[SweepPart]:
        """Forecasts from many origins, in parts of bounded size. A task takes ``cells``."""
        raise NotImplementedError

    def _report_fallbacks(self, panel: Panel, counts: Counts, codes: Ints) -> None:
        """Warn, or raise, for the series whose code is not 0."""
        raise NotImplementedError

    def _predict(self, fh: ForecastingHorizon, X: Any = None) -> pd.DataFrame:
        return self._point_table(steps_of(fh, self._panel))

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        steps = steps_of(fh, self._panel)
        return self._table(self._values(steps, np.array(alpha)), steps, alpha)

    def _predict_var(
        self, fh: ForecastingHorizon, X: Any = None, cov: bool = False
    ) -> pd.DataFrame:
        steps = steps_of(fh, self._panel)
        variances = variance(self._values(steps, LEVELS))
        if not cov:
            return self._table(variances, steps)
        paths = self._forecast().paths_at(self._future_steps(fh, "predict_var with cov=True"), 1000)
        paths = paths - paths.mean(axis=-1, keepdims=True)
        norm = np.linalg.norm(paths, axis=-1)
        paths *= (np.sqrt(variances) / np.where(norm > 0, norm, 1.0))[..., None]
        return self._table(paths @ paths.swapaxes(1, 2), steps, self._dates(steps))

    def _predict_proba(self, fh: ForecastingHorizon, X: Any = None, marginal: bool = True) -> Any:
        from .distribution import QuantileTable

        steps = steps_of(fh, self._panel)
        table = self._table(self._values(steps, LEVELS), steps, LEVELS)
        values = table.to_numpy().reshape(len(table), -1, len(LEVELS))
        return QuantileTable(values, table.index, self._panel.columns)

    def _get_varnames(self) -> pd.Index:
        return self._panel.columns

    def _point_table(self, steps: Ints) -> pd.DataFrame:
        return self._table(self._values(steps, None), steps)

    def _values(self, steps: Ints, levels: Floats | None) -> Floats:
        """Points or quantiles at past and future steps: (series, steps, levels or 1)."""
        panel: Panel = self._panel
        values = np.full(
            (len(panel.values), len(steps), 1 if levels is None else len(levels)), np.nan
        )
        ahead, past = steps > 0, (steps <= 0) & (steps > 1 - panel.length)
        if ahead.any():
            values[:, ahead] = self._read(self._forecast(), steps[ahead], levels)
        if past.any():
            values[:, past] = self._one_step(panel.length - 2 + steps[past], levels)
        return values

    def _read(self, forecast: BoundedForecast, steps: Ints, levels: Floats | None) -> Floats:
        """A forecast's points or quantiles, with a warning where its point forecast was cut."""
        if levels is None:
            values = forecast.points_at(steps)[..., None]
        else:
            values = forecast.quantiles_at(steps, levels)
        self._check_cut(forecast, int(steps.max()))
        return values

    def predict_interval(
        self, fh: Any = None, X: Any = None, coverage: Levels = 0.9
    ) -> pd.DataFrame:
        """Central intervals of the forecast, with columns for each (variable, coverage, end).

        As sktime's, but ``coverage`` may be any sequence of shares.
        """
        shares = 0.9 if coverage is None else coverage
        return super().predict_interval(fh=fh, X=X, coverage=as_shares("coverage", shares))

    def predict_quantiles(
        self, fh: Any = None, X: Any = None, alpha: Levels = None
    ) -> pd.DataFrame:
        """Quantiles of the forecast, with a column for each (variable, level).

        As sktime's, but ``alpha`` may be any sequence of levels; it defaults to [0.05, 0.95].
        """
        return super().predict_quantiles(fh=fh, X=X, alpha=self._levels(alpha))

    def _as_given(self, frame: pd.DataFrame) -> Any:
        mtype = self._y_metadata["mtype"]
        return convert_to(frame, mtype, store=self._converter_store_y, store_behaviour="freeze")
