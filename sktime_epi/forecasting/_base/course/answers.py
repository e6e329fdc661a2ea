"""The methods of a forecaster that need whole paths."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...._levels import HUB_QUANTILES
from ...._params import integer
from ....diagnosis._totals import Totals
from ....engine._arrays import Bools, Floats
from ....engine._bounded import BoundedForecast
from ....engine._kinds import TOPS
from ....engine._streams import path_order
from ....engine.intervals._copula import LEAST_PATHS
from ....engine.intervals._together import common_loadings
from ....engine.panel._panel import MAX_CELLS
from ....engine.panel._spans import Span, regions_of
from ..reading import ForecastReader, Levels
from .cautions import warn_of_unlike_places
from .weeks import SUMMED_PATHS, Course, WholeCourse, path_quantiles, sum_places


class CourseForecaster(ForecastReader):
    """Adds paths, the peak, the cases to come and sums over places."""

    def predict_paths(self, fh: Any = None, n_paths: int = 100) -> pd.DataFrame:
        """Joint sample paths of the forecast distribution.

        Path k is one future for the whole panel: places move together as far as their errors did.
        The paths of a forecaster that was fitted to other values are independent of these.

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
        paths = self._sample_paths(int(steps.max()), n_paths, lambda p, n: p.paths_at(steps, n))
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
            the start of each series' present wave to 26 weeks ahead, or to the end of its season.
        alpha : float or list of float, default=HUB_QUANTILES
        freq : str, optional
            A pandas period such as ``"W-SAT"``. By default weeks end on the cutoff's weekday.

        Returns
        -------
        pd.DataFrame
            Indexed as ``estimates_`` is, with a column per level.
        """
        self._check_rows_add_up()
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
        self._check_rows_add_up()
        return self._peak_chances(self._whole_course(start, end, freq).of_each())

    def predict_remaining(self, *, end: Any = None, alpha: Levels = HUB_QUANTILES) -> pd.DataFrame:
        """Quantiles of the cases still to come.

        Parameters
        ----------
        end : date, optional
            The last date that counts; by default 26 weeks ahead, or with ``course="seasonal"`` the
            end of a season whose wave is over.
        alpha : float or list of float, default=HUB_QUANTILES

        Returns
        -------
        pd.DataFrame
            Indexed as ``estimates_`` is, with a column per level.
        """
        self._check_rows_add_up()
        if self._counts.measured:
            raise ValueError(
                f"Values of the kind {self._kind!r} are measurements, and do not add up to cases. "
                "Use predict_peak, or predict_period_sums for their means."
            )
        levels, remaining = self._course_levels(alpha), self._whole_course(None, end).remaining()
        quantiles = path_quantiles(remaining[self._case_series], levels)
        return pd.DataFrame(quantiles, self.estimates_.index, levels)

    def predict_aggregate(
        self, fh: Any = None, *, groups: Any = None, alpha: Levels = HUB_QUANTILES
    ) -> pd.DataFrame:
        """Quantiles of the sum over places, from joint paths.

        Every case counts once: a row that is the total of others stands for them, and a place that
        others have replaced is left out.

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
        forecast, n_paths = self._for_paths(horizon), SUMMED_PATHS
        totals = Totals.of(panel, self._totals)
        counted = totals.counted(regions)
        left_out = ~counted[:, -1]
        warn_of_unlike_places(forecast, regions, left_out)
        sums = sum_places(
            forecast, regions, horizon, n_paths, lambda p: p.paths_at(steps, n_paths), left_out
        )
        if self._totals:
            closing = totals.closing_totals(counted).reshape(len(regions), -1, 1, 1)
            np.add.at(sums, regions[regions >= 0], closing[regions >= 0])
        outer = [] if names is None else [names]
        if len(panel.columns) > 1:
            outer.append(pd.Index(panel.columns, name="variable"))
        dates = self._dates(steps).rename(panel.time_name)
        index = pd.MultiIndex.from_product([*outer, dates]) if outer else dates
        return pd.DataFrame(path_quantiles(sums, levels).reshape(len(index), -1), index, levels)

    def _sample_paths(
        self, horizon: int, n_paths: int, read: Callable[[BoundedForecast, int], Floats]
    ) -> Floats:
        """What ``read`` gives of so many paths, in an order that no other panel shares."""
        n_drawn = max(n_paths, LEAST_PATHS)
        order = path_order(self._panel.values, n_drawn)[:n_paths]
        parts = self._for_paths(horizon).in_parts(len(self._panel.columns), horizon, n_drawn)
        return np.concatenate([read(part, n_drawn)[..., order] for _, part in parts])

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
        return WholeCourse(panel, forecast, span, freq, self._course, self._revision, self._cleans)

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
