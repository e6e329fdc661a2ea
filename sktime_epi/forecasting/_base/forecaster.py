"""Predicting: every form of forecast, read from one distribution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to
from sktime.forecasting.base import ForecastingHorizon
from sktime.utils.validation.forecasting import check_alpha

from ..._advice import phrase, setting
from ..._params import HUB_QUANTILES, integer
from ..._warnings import DataWarning, name_some, warn
from ...diagnosis._sums import Sums
from ...engine._arrays import Bools, Floats, Ints
from ...engine._bounded import BoundedForecast
from ...engine._correlation import common_loadings
from ...engine._kinds import TOPS
from ...engine._quantile_table import LEVELS, variance
from ...engine._span_forecast import LEAST_PATHS
from ...engine._streams import path_order
from ...engine.panel._panel import MAX_CELLS, Panel
from ...engine.panel._signals import reaches_past
from ...engine.panel._spans import Span
from .course import Course, WholeCourse, path_quantiles
from .estimator import PanelEstimator
from .inputs import FitData, check_horizon, regions_of, steps_of
from .joint_paths import JointPaths
from .known import check_future, merge_known
from .signals_table import signals_table

Levels = float | Sequence[float] | None


class BaseEpiForecaster(PanelEstimator):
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
    signals_ : pd.DataFrame
        Whether each column of ``X`` counts, its lead and its effect.
    findings_ : pd.DataFrame
        What ``diagnose`` finds in the fitted data.
    """

    _tags = {
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
    }

    @property
    def signals_(self) -> pd.DataFrame:
        """A row for each series and column of ``X``: ``known``, ``counts``, ``lead``, ``effect``.

        The lead is in rows. A known covariate's effect is the fraction by which one more unit of it
        changes the count. A leading signal's is the percent by which the count moves when it does
        by 1%.
        """
        self.check_is_fitted()
        data = self._net(FitData(self._panel, self._counts, self._signals, self._known))
        return signals_table(data, self._effects, self._learns, self._totals)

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

    def predict_period_sums(
        self, freq: str = "W-SAT", periods: int = 4, alpha: Levels = None, *, X: Any = None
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
        X : pd.DataFrame, optional
            The future rows of the ``known`` covariates.

        Returns
        -------
        pd.DataFrame
            Laid out as ``predict_quantiles`` is, and indexed by each period's last day.
        """
        self = self._given(X)
        self._check_rows_add_up()
        integer(1).check("periods", periods)
        check_horizon(periods)
        panel: Panel = self._panel
        levels, last = self._levels(alpha), panel.length - 1
        ends, days = panel.calendar.periods_after(last, freq, periods)
        check_horizon(int(ends[-1]) - last)
        sums = self._forecast_to(int(ends[-1]) - last).period_sums(ends - last, np.array(levels))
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
        predicted = self._given(X)._point_table(steps_of(fh, self._panel)).reindex(y.index)
        return y - (predicted.iloc[:, 0].rename(y.name) if y.ndim == 1 else predicted)

    def predict_paths(self, fh: Any = None, n_paths: int = 100, *, X: Any = None) -> pd.DataFrame:
        """Joint sample paths of the forecast distribution.

        Path k is one future for the whole panel: places move together as far as their errors did,
        and are reconciled with forecasts of their sums. The paths of a forecaster that was fitted
        to other values are independent of these.

        Parameters
        ----------
        fh : int, list or ForecastingHorizon, after the cutoff
        n_paths : int, default=100
        X : pd.DataFrame, optional
            The future rows of the ``known`` covariates.

        Returns
        -------
        pd.DataFrame
            Indexed as ``predict`` is, with a column for each (variable, path).
        """
        self = self._given(X)
        steps = self._future_steps(fh, "predict_paths")
        integer(1).check("n_paths", n_paths)
        if len(self._panel.values) * int(steps.max()) * n_paths > MAX_CELLS:
            raise ValueError(
                f"These paths would hold over {MAX_CELLS:,} values. Lower n_paths or the horizon."
            )
        paths = self._sample_paths(n_paths, lambda joint, n_drawn: joint.at(steps, n_drawn))
        return self._table(paths, steps, range(n_paths))

    def predict_peak(
        self,
        *,
        start: Any = None,
        end: Any = None,
        alpha: Levels = HUB_QUANTILES,
        freq: str | None = None,
        X: Any = None,
    ) -> pd.DataFrame:
        """Quantiles of the highest week in a span, which may have been seen already.

        Daily counts are summed to weeks, and measurements averaged. A longer row stands for a week.

        Parameters
        ----------
        start, end : date, optional
            The span holds the weeks that end from ``start`` to ``end``. By default it runs from
            the start of each series' present wave to 26 weeks ahead, or to the end of its season.
        alpha : float or list of float, default=HUB_QUANTILES
        freq : str, optional
            A pandas period such as ``"W-SAT"``. By default weeks end on the cutoff's weekday.
        X : pd.DataFrame, optional
            The future rows of the ``known`` covariates.

        Returns
        -------
        pd.DataFrame
            Indexed as ``estimates_`` is, with a column per level.
        """
        self = self._given(X)
        self._check_rows_add_up()
        levels, course = self._course_levels(alpha), self._whole_course(start, end, freq).of_each()
        return self._peak_heights(course, levels)

    def predict_peak_week(
        self, *, start: Any = None, end: Any = None, freq: str | None = None, X: Any = None
    ) -> pd.DataFrame:
        """The chance that each week of a span is its highest.

        Parameters
        ----------
        start, end, freq
            As for ``predict_peak``.
        X : pd.DataFrame, optional
            The future rows of the ``known`` covariates.

        Returns
        -------
        pd.DataFrame
            Indexed as ``estimates_`` is, with a column per week, named by its last date. Each row
            sums to 1.
        """
        self = self._given(X)
        self._check_rows_add_up()
        return self._peak_probabilities(self._whole_course(start, end, freq).of_each())

    def predict_remaining(
        self, *, end: Any = None, alpha: Levels = HUB_QUANTILES, X: Any = None
    ) -> pd.DataFrame:
        """Quantiles of the cases still to come.

        Parameters
        ----------
        end : date, optional
            The last date that counts; by default 26 weeks ahead, or with ``course="seasonal"`` the
            end of a season whose wave is over.
        alpha : float or list of float, default=HUB_QUANTILES
        X : pd.DataFrame, optional
            The future rows of the ``known`` covariates.

        Returns
        -------
        pd.DataFrame
            Indexed as ``estimates_`` is, with a column per level.
        """
        self = self._given(X)
        self._check_rows_add_up()
        if self._counts.measured:
            raise ValueError(
                f"Values of the kind {self._kind!r} are measurements, and do not add up to cases. "
                "Use predict_peak, or predict_period_sums for their means."
            )
        levels, remaining = self._course_levels(alpha), self._whole_course(None, end).remaining()
        quantiles = path_quantiles(remaining[self._case_series(self._panel)], levels)
        return pd.DataFrame(quantiles, self.estimates_.index, levels)

    def predict_aggregate(
        self,
        fh: Any = None,
        *,
        by: Any = None,
        groups: Any = None,
        alpha: Levels = HUB_QUANTILES,
        X: Any = None,
    ) -> pd.DataFrame:
        """Quantiles of sums over places, from the paths of ``predict_paths``.

        Every case counts once: a row that is the total of others stands for them, and a place that
        others have replaced is left out.

        Parameters
        ----------
        fh : int, list or ForecastingHorizon, after the cutoff
        by : name or number of an index level, or a list of them, optional
            Sum within each of its labels, such as by province. By default all places are summed.
        groups : mapping from place to region, optional
            Regions that the index lacks. Places that it does not name are left out.
        alpha : float or list of float, default=HUB_QUANTILES
        X : pd.DataFrame, optional
            The future rows of the ``known`` covariates.

        Returns
        -------
        pd.DataFrame
            A column per level, indexed by date. The labels of ``by``, or the region, come first,
            and with several variables the variable comes before the date.
        """
        self = self._given(X)
        steps, panel = self._future_steps(fh, "predict_aggregate"), self._panel
        regions, names = regions_of(panel, by, groups)
        levels, joint = self._course_levels(alpha), JointPaths(self)
        sums = Sums.of(joint.totals, regions)
        quantiles = self._sum_quantiles(joint, [sums], steps, levels)
        if names is not None or len(panel.columns) > 1:
            names = replace(panel, locations=names).series_index(panel.columns)
        table = replace(panel, locations=names).table(quantiles, self._dates(steps), levels)
        return table[sums.goes_on.repeat(len(steps))]

    def _predict(self, fh: ForecastingHorizon, X: Any = None) -> pd.DataFrame:
        return self._given(X)._point_table(steps_of(fh, self._panel))

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        steps = steps_of(fh, self._panel)
        return self._table(self._given(X)._values(steps, np.array(alpha)), steps, alpha)

    def _predict_var(
        self, fh: ForecastingHorizon, X: Any = None, cov: bool = False
    ) -> pd.DataFrame:
        self, steps = self._given(X), steps_of(fh, self._panel)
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
        table = self._table(self._given(X)._values(steps, LEVELS), steps, LEVELS)
        values = table.to_numpy().reshape(len(table), -1, len(LEVELS))
        return QuantileTable(values, table.index, self._panel.columns)

    def _given(self, X: Any) -> Self:
        """With X's rows of the known covariates, and a warning of any others."""
        self.check_is_fitted()
        if X is None:
            return self
        panel, leading = self._panel, self._leading(X)
        if leading is not None and (self._signals is None or reaches_past(leading, panel)):
            remedy = "AutoEpiForecaster and EndemicForecaster take such columns as known"
            if "known" in self.get_param_names():
                remedy = "Name those columns in known, and fit again"
            columns = name_some(map(repr, pd.DataFrame(leading).columns))
            warn(
                f"{type(self).__name__}: X has no effect in predict, for the column {columns}. "
                f"Nothing after the cutoff is read, unless it is truly known ahead. {remedy}.",
                DataWarning,
            )
        known = merge_known(self._known, X, self._known_names, panel)
        return self._with_known(known) if known else self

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
            origins = panel.length - 2 + steps[past]
            data = self._data_at(self._fitted_panel, self._signals, origins)
            found = self._one_step(data, origins, levels).swapaxes(0, 1)
            if (factors := self._factors(panel.length)) is not None:
                net, as_given = (
                    self._totals * counts.total[:, origins, None]
                    for counts in (data.counts, self._counts)
                )
                found = as_given + (found - net) * factors[:, origins + 1, None]
            values[:, past] = found
        return values

    def _read(self, forecast: BoundedForecast, steps: Ints, levels: Floats | None) -> Floats:
        """A forecast's points or quantiles, with a warning where its point forecast was cut."""
        self._check_reach(forecast, int(steps.max()))
        if levels is None:
            return forecast.points_at(steps)[..., None]
        return forecast.quantiles_at(steps, levels)

    def _as_given(self, frame: pd.DataFrame) -> Any:
        mtype = self._y_metadata["mtype"]
        return convert_to(frame, mtype, store=self._converter_store_y, store_behaviour="freeze")

    def _sample_paths(self, n_paths: int, read: Callable[[JointPaths, int], Floats]) -> Floats:
        """What ``read`` gives of so many paths, in an order that no other panel shares."""
        n_drawn = max(n_paths, LEAST_PATHS)
        order = path_order(self._panel.values, n_drawn)[:n_paths]
        return read(JointPaths(self), n_drawn)[..., order]

    def _sum_quantiles(
        self, joint: JointPaths, all_sums: list[Sums], steps: Ints, levels: list[float]
    ) -> Floats:
        """In the form of ``y``: (sums, steps, levels)."""
        self._check_adds_up(max(int(sums.matrix.sum(axis=1).max()) for sums in all_sums))
        if sum(map(len, all_sums)) * len(steps) * joint.n_summed > MAX_CELLS:
            raise ValueError(
                f"The paths of these sums would hold over {MAX_CELLS:,} values. Ask for fewer "
                "regions or steps at a time."
            )
        quantiles = path_quantiles(joint.at(steps, joint.n_summed, all_sums), levels)
        if self._totals:
            closing = (one.of_every(joint.totals.closing_totals(one.counted)) for one in all_sums)
            quantiles += np.concatenate(list(closing))[:, None, None]
        return quantiles

    def _for_sums(self) -> Any:
        """The forecaster whose clone forecasts sums of the counts that this one was fitted to."""
        return self

    def _peak_heights(self, course: Course, levels: list[float]) -> pd.DataFrame:
        quantiles = path_quantiles(course.heights[self._case_series(self._panel)], levels)
        return pd.DataFrame(quantiles, self.estimates_.index, levels)

    def _peak_probabilities(self, course: Course) -> pd.DataFrame:
        return pd.DataFrame(
            course.probabilities[self._case_series(self._panel)],
            self.estimates_.index,
            course.weeks,
        )

    def _check_adds_up(self, n_places: int) -> None:
        if self._kind in TOPS and n_places > 1:
            raise ValueError(
                f"Values of the kind {self._kind!r} do not add up over places. Forecast the counts "
                "behind them, or give the whole area's as a series of its own."
            )

    def _whole_course(self, start: Any, end: Any, freq: str | None = None) -> WholeCourse:
        self.check_is_fitted()
        panel = self._panel
        span = Span.between(panel, start, end)
        forecast = self._joint_forecast(span.last - (panel.length - 1))
        return WholeCourse(panel, forecast, span, freq, self._course, self._revision, self._cleans)

    def _forecast_to(self, horizon: int) -> BoundedForecast:
        forecast = self._forecast()
        self._check_reach(forecast, horizon)
        return forecast

    def _joint_forecast(self, horizon: int) -> BoundedForecast:
        """The same, with places that move together."""
        loadings = common_loadings(self._counts, len(self._panel.columns))
        return replace(self._forecast_to(horizon), loadings=loadings)

    def _course_levels(self, alpha: Levels) -> list[float]:
        return self._levels(HUB_QUANTILES if alpha is None else alpha)

    def _check_reach(self, forecast: BoundedForecast, horizon: int) -> None:
        """Refuse one that the known covariates do not reach, and warn if ``max_growth`` cuts it."""
        if self._known:
            check_future(self._known, self._panel.length - 1, horizon)
        if self.max_growth is not None:
            self._report_cut(self._panel, forecast.cut_within(horizon))

    def _report_cut(self, panel: Panel, cut: Bools) -> None:
        if not (series := np.flatnonzero(cut)).size:
            return
        limit = "what epidemics do"
        if self.max_growth != "auto":
            limit = f"{self.max_growth:g} times its 28-day maximum"
        names = name_some(series, describe=panel.name)
        problem = f"The forecast for series {names} outgrew {limit} and is held there"
        remedy = phrase("a larger max_growth, or None,", setting("max_growth", None))
        warn(
            f"{problem}. Pass {remedy} to let it grow.",
            DataWarning,
            problem=problem,
            series=tuple(series.tolist()),
        )

    def _future_steps(self, fh: Any, caller: str) -> Ints:
        self.check_is_fitted()
        steps = steps_of(self._check_fh(fh), self._panel)
        if steps.min() < 1:
            raise ValueError(f"{caller} looks ahead only. Give a horizon after the cutoff.")
        return steps

    @staticmethod
    def _levels(alpha: Levels) -> list[float]:
        if alpha is None:
            return [0.05, 0.95]
        levels: list[float] = check_alpha(as_shares("alpha", alpha), name="alpha")
        return levels

    def _dates(self, steps: Ints) -> pd.Index:
        return self._panel.calendar.labels(self._panel.length - 1 + steps)

    def _table(self, values: Floats, steps: Ints, inner: Any = None) -> pd.DataFrame:
        """Lay out (series, steps, ...) with a column per variable, or per (variable, inner)."""
        columns = self._panel.columns
        if inner is not None:
            columns = pd.MultiIndex.from_product([columns, inner])
        return self._panel.table(values, self._dates(steps), columns)


def as_shares(name: str, given: Any) -> list[Any]:
    """One share or several, as a list."""
    shares: list[Any] = np.atleast_1d(given).tolist()
    for share in shares:
        if isinstance(share, int | float) and 1 < share < 100:
            raise ValueError(
                f"{name} is a share between 0 and 1, not a percentage. For {share:g}%, pass "
                f"{name}={share / 100:g}."
            )
    return shares
