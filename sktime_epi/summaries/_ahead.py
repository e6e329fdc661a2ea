"""The weeks to come, and the peak, of each series and of their sums."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from .._warnings import DataWarning, warn
from ..diagnosis._sums import Sums
from ..engine._arrays import Floats, Ints
from ..engine._bounded import BoundedForecast
from ..engine.panel._spans import Span
from ..forecasting._base.course import Course, WholeCourse, path_quantiles
from ..forecasting._base.forecaster import BaseEpiForecaster
from ..forecasting._base.joint_paths import JointPaths
from ..forecasting._base.known import check_future
from ..forecasting._ensemble import QuantileEnsembleForecaster

#: The endings of the columns for the median and for the 90% interval, and their levels.
_LEVELS = {"": 0.5, "_lower": 0.05, "_upper": 0.95}


@dataclass(frozen=True)
class Ahead:
    """Answers with a row for each series of a fitted forecaster, and then for each of some sums."""

    joint: JointPaths
    sums: list[Sums]

    @property
    def model(self) -> Any:
        """The forecaster."""
        return self.joint.model

    def weeks(self, weeks: Ints, levels: Floats) -> Floats:
        """Quantiles of these weeks after the cutoff, counted from 1: (rows, weeks, levels)."""
        counts, week = self.model._counts, self.model._counts.step.rows(7)
        after, through = week * (weeks - 1), week * weeks
        cutoffs = np.full((len(counts.new), 1), counts.new.shape[1] - 1)
        forecast = forecast_to(self.model, int(through.max())).as_they_occur()
        quantiles = forecast.quantiles(cutoffs + after, cutoffs + through, levels)
        quantiles /= week if counts.measured else 1
        if not self.sums:
            return quantiles
        paths = self.joint.periods(after, through, self.joint.n_summed, self.sums, occur=True)
        return np.concatenate([quantiles, path_quantiles(paths, levels.tolist())])

    def courses(self, whole: WholeCourse, *, can_extend: bool) -> pd.DataFrame:
        """``course_summary`` by row, with the wave's ``n_weeks`` so far."""
        courses = [whole.of_each(can_extend=can_extend)]
        courses += whole.of_sums(self.sums, self.joint) if self.sums else []
        return pd.concat(map(self._summary, courses), ignore_index=True)

    def _summary(self, course: Course) -> pd.DataFrame:
        n_weeks = np.logical_or.accumulate(np.isfinite(course.seen), axis=1).sum(axis=1)
        summary = course_summary(course, self.model._counts.measured)
        return summary.assign(n_weeks=n_weeks)


def as_ours(forecaster: Any) -> Any:
    """Any sktime forecaster, with all that this package's have."""
    if isinstance(forecaster, BaseEpiForecaster):
        return forecaster
    return QuantileEnsembleForecaster([("forecaster", forecaster)])


def forecast_to(model: Any, horizon: int) -> BoundedForecast:
    """A fitted forecaster's, unless its known covariates end before so many rows."""
    if model._known:
        check_future(model._known, model._panel.length - 1, horizon)
    return cast(BoundedForecast, model._forecast())


def known_horizon(model: Any, horizon: int, what: str) -> int:
    """A default horizon, cut with a warning where the known covariates end after a week or more."""
    panel, known = model._panel, model._known
    if known is None:
        return horizon
    is_given = ~np.isnan(known.values[:, panel.length :]).any(axis=0)
    n_rows = int(np.logical_and.accumulate(is_given).sum())
    if not model._counts.step.rows(7) <= n_rows < horizon:
        return horizon
    end = panel.date(panel.length - 1 + n_rows)
    problem = f"{what} stops at {end}, where the known covariates end"
    warn(f"{problem}. To look further, add their later rows.", DataWarning, problem=problem)
    return n_rows


def whole_course(model: Any, start: Any = None, end: Any = None) -> WholeCourse:
    """A fitted forecaster's. With no ``end``, it stops where any known covariates do."""
    panel, cutoff = model._panel, model._panel.length - 1
    span = Span.between(panel, start, end)
    if end is None:
        horizon = known_horizon(model, span.last - cutoff, "The outlook for the peak")
        if cutoff + horizon < span.last:
            whole = model._whole_course(start, panel.calendar.label(cutoff + horizon))
            return cast(WholeCourse, replace(whole, span=replace(whole.span, may_end_sooner=True)))
    return cast(WholeCourse, model._whole_course(start, end))


def course_summary(course: Course, measured: bool) -> pd.DataFrame:
    """``p_peaked``; and ``peak_date``, ``peak``, ``remaining`` and ``in_all`` with intervals.

    Measurements do not add up, and lack the last two. ``end`` is the span's last week.
    """
    columns = {"p_peaked": course.probabilities[:, : course.seen.shape[1]].sum(axis=1).round(9)}
    so_far = course.probabilities.cumsum(axis=1)
    for ending, level in _LEVELS.items():
        columns[f"peak_date{ending}"] = course.weeks[(so_far >= level - 1e-9).argmax(axis=1)]
    by_path = {"peak": course.heights}
    if not measured:
        by_path |= {"remaining": course.remaining, "in_all": course.in_all}
    for name, paths in by_path.items():
        quantiles = path_quantiles(paths, list(_LEVELS.values())).T
        columns |= {f"{name}{ending}": row for ending, row in zip(_LEVELS, quantiles, strict=True)}
    return pd.DataFrame(columns | {"end": course.ends})
