"""The methods of a forecaster that need whole paths."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...._levels import HUB_QUANTILES
from ...._params import integer
from ....data._panel import MAX_CELLS
from ....data._spans import Span, regions_of
from ....engine._arrays import Bools
from ....engine._bounded import BoundedForecast
from ....engine._kinds import TOPS
from ....engine.intervals._together import common_loadings
from ..reading import ForecastReader, Levels
from .cautions import warn_of_total_rows, warn_of_unlike_places
from .weeks import N_PATHS, SUMMED_PATHS, Course, WholeCourse, path_quantiles, sum_places


class CourseForecaster(ForecastReader):
    """Adds paths, the peak, the cases to come and sums over places."""

    def predict_paths(self, fh: Any = None, n_paths: int = 100) -> pd.DataFrame:
        """Joint sample paths of the forecast distribution.

        Path k is one future for the whole panel: places move together as far as their errors did.

        Parameters
        ----------
        fh : int, list or ForecastingHorizon, after the cutoff
        n_paths : int, default=100

        Returns
        -------
        pd.DataFrame
            Indexed as ``predict`` is, with a column for each (variable, path).
        """
        steps = self._future_steps(fh, "predict_paths")
        integer(1).check("n_paths", n_paths)
        if len(self._panel.values) * int(steps.max()) * n_paths > MAX_CELLS:
            raise ValueError(
                f"These paths would hold over {MAX_CELLS:,} values. Lower n_paths or the horizon."
            )
        paths = np.empty((len(self._panel.values), len(steps), n_paths))
        forecast = self._for_paths(int(steps.max()), self._joins_places)
        for series, part in forecast.in_parts(len(self._panel.columns), int(steps.max()), n_paths):
            paths[series] = part.paths_at(steps, n_paths)
        return self._table(paths, steps, range(n_paths))

    def predict_peak(
        self,
        *,
        start: Any = None,
        end: Any = None,
        alpha: Levels = HUB_QUANTILES,
        freq: str | None = None,
    ) -> pd.DataFrame:
        """Quantiles of the highest week in a span, which may have been seen already.

        Daily counts are summed to weeks, and measurements averaged. A longer row stands for a week.

        Parameters
        ----------
        start, end : date, optional
            The span holds the weeks that end from ``start`` to ``end``. By default it runs from
            the start of each series' present wave to 26 weeks ahead.
        alpha : float or list of float, default=HUB_QUANTILES
        freq : str, optional
            A pandas period such as ``"W-SAT"``. By default weeks end on the cutoff's weekday.

        Returns
        -------
        pd.DataFrame
            Indexed as ``estimates_`` is, with a column per level.
        """
        levels, course = self._course_levels(alpha), self._whole_course(start, end, freq).of_each()
        return self._peak_heights(course, levels)

    def predict_peak_week(
        self, *, start: Any = None, end: Any = None, freq: str | None = None
    ) -> pd.DataFrame:
        """The chance that each week of a span is its highest.

        Parameters
        ----------
        start, end, freq
            As for ``predict_peak``.

        Returns
        -------
        pd.DataFrame
            Indexed as ``estimates_`` is, with a column per week, named by its last date. Each row
            sums to 1.
        """
        return self._peak_chances(self._whole_course(start, end, freq).of_each())

    def predict_remaining(self, *, end: Any = None, alpha: Levels = HUB_QUANTILES) -> pd.DataFrame:
        """Quantiles of the cases still to come.

        Parameters
        ----------
        end : date, optional
            The last date that counts; by default 26 weeks ahead.
        alpha : float or list of float, default=HUB_QUANTILES

        Returns
        -------
        pd.DataFrame
            Indexed as ``estimates_`` is, with a column per level.
        """
        self.check_is_fitted()
        if self._counts.measured:
            raise ValueError(
                f"Values of the kind {self._kind!r} are measurements, and do not add up to cases. "
                "Use predict_peak, or predict_period_sums for their means."
            )
        levels, panel = self._course_levels(alpha), self._panel
        horizon = Span.between(panel, None, end).last - (panel.length - 1)
        parts = self._for_paths(horizon).in_parts(len(panel.columns), horizon, N_PATHS)
        after, through = np.array([0]), np.array([horizon])
        sums = [part.period_paths(after, through, N_PATHS)[:, 0] for _, part in parts]
        quantiles = path_quantiles(np.concatenate(sums)[self._case_series], levels)
        return pd.DataFrame(quantiles, self.estimates_.index, levels)

    def predict_aggregate(
        self, fh: Any = None, *, groups: Any = None, alpha: Levels = HUB_QUANTILES
    ) -> pd.DataFrame:
        """Quantiles of the sum over places, from joint paths.

        Parameters
        ----------
        fh : int, list or ForecastingHorizon, after the cutoff
        groups : mapping from place to region, optional
            Places that it does not name are left out. By default all places are summed.
        alpha : float or list of float, default=HUB_QUANTILES

        Returns
        -------
        pd.DataFrame
            A column per level, indexed by date. With ``groups`` the region comes first, and with
            several variables the variable comes before the date.
        """
        steps, panel = self._future_steps(fh, "predict_aggregate"), self._panel
        levels, horizon = self._course_levels(alpha), int(steps.max())
        regions, names = np.zeros(len(panel.places), int), None
        if groups is not None:
            regions, names = regions_of(panel, groups)
        self._check_adds_up(np.bincount(regions[regions >= 0]).max())
        if (regions.max() + 1) * len(panel.columns) * len(steps) * SUMMED_PATHS > MAX_CELLS:
            raise ValueError(
                f"The paths of these sums would hold over {MAX_CELLS:,} values. Ask for fewer "
                "regions or steps at a time."
            )
        warn_of_total_rows(panel, regions)
        forecast, n_paths = self._for_paths(horizon), SUMMED_PATHS
        warn_of_unlike_places(forecast, regions)
        sums = sum_places(forecast, regions, horizon, n_paths, lambda p: p.paths_at(steps, n_paths))
        outer = [] if names is None else [names]
        if len(panel.columns) > 1:
            outer.append(pd.Index(panel.columns, name="variable"))
        dates = self._dates(steps).rename(panel.time_name)
        index = pd.MultiIndex.from_product([*outer, dates]) if outer else dates
        return pd.DataFrame(path_quantiles(sums, levels).reshape(len(index), -1), index, levels)

    def _peak_heights(self, course: Course, levels: list[float]) -> pd.DataFrame:
        quantiles = path_quantiles(course.heights[self._case_series], levels)
        return pd.DataFrame(quantiles, self.estimates_.index, levels)

    def _peak_chances(self, course: Course) -> pd.DataFrame:
        return pd.DataFrame(course.chances[self._case_series], self.estimates_.index, course.weeks)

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
        forecast = self._for_paths(span.last - (panel.length - 1))
        return WholeCourse(panel, forecast, span, freq, self._course, self._revision)

    def _for_paths(self, horizon: int, joint: bool = True) -> BoundedForecast:
        forecast = self._forecast()
        self._check_cut(forecast, horizon)
        if not joint:
            return forecast
        return replace(forecast, loadings=common_loadings(self._counts, len(self._panel.columns)))

    @property
    def _case_series(self) -> Bools:
        """Those that have a row in ``estimates_``."""
        panel = self._panel
        return np.tile(panel.columns.isin(self._case_columns(panel)), len(panel.places))

    def _course_levels(self, alpha: Levels) -> list[float]:
        return self._levels(HUB_QUANTILES if alpha is None else alpha)
