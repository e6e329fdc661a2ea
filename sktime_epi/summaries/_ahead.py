"""The weeks to come, and the peak, of each series and of their total."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from .._warnings import DataWarning, warn
from ..engine._arrays import Floats, Ints
from ..engine._bounded import BoundedForecast
from ..engine._correlation import common_loadings, errors_cancel
from ..engine._counts import Counts
from ..engine.panel._spans import Span
from ..forecasting._base.composites import wherever_taken, with_params
from ..forecasting._base.course import SUMMED_PATHS, Course, WholeCourse, path_quantiles, sum_places
from ..forecasting._base.forecaster import BaseEpiForecaster
from ..forecasting._base.known import check_future
from ..forecasting._ensemble import QuantileEnsembleForecaster
from ._total import Total

# The paths of more places than this would take longer than all the rest.
_MOST_PLACES = 500
#: The arguments that describe single places, as a total of new counts needs them.
_FOR_A_TOTAL = {"population": None, "initial_total": 0, "cumulative": False}

#: The endings of the columns for the median and for the 90% interval, and their levels.
_LEVELS = {"": 0.5, "_lower": 0.05, "_upper": 0.95}


@dataclass(frozen=True)
class Ahead:
    """Answers with a row for each series of a fitted forecaster, and then any for their total.

    The total is read from joint paths, unless it has a forecaster of its own, ``of_total``.
    """

    model: Any
    total: Total | None = None
    of_total: Any = None

    @classmethod
    def of(cls, model: Any, total: Total | None) -> Ahead:
        """It has one where the places are very many, hardly move together, or have changed."""
        if total is None:
            return cls(model)
        if _paths_add_up(model._counts, total):
            return cls(model, total)
        summed = replace(model._panel, values=total.new_counts(model._counts)[0], locations=None)
        # Behind a nowcast, these counts have been completed already.
        own = as_ours(getattr(model, "_inner", model))
        own = with_params(own, wherever_taken(own, _FOR_A_TOTAL) | {"kind": model._kind})
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return cls(model, total, own.fit(summed.to_pandas(), _known_of_total(model, total)))

    def weeks(self, weeks: Ints, levels: Floats) -> Floats:
        """Quantiles of these weeks after the cutoff, counted from 1: (rows, weeks, levels)."""
        counts, week = self.model._counts, self.model._counts.step.rows(7)
        after, through = week * (weeks - 1), week * weeks
        cutoffs = np.full((len(counts.new), 1), counts.new.shape[1] - 1)
        forecast = forecast_to(self.model, int(through.max())).as_they_occur()
        parts = [forecast.quantiles(cutoffs + after, cutoffs + through, levels)]
        parts[0] /= week if counts.measured else 1
        if self.of_total is not None:
            parts.append(Ahead(self.of_total).weeks(weeks, levels))
        elif self.total is not None:
            parts.append(path_quantiles(self._summed(after, through, self.total), levels.tolist()))
        return np.concatenate(parts)

    def courses(self) -> pd.DataFrame:
        """``course_summary`` by row, with the wave's ``n_weeks`` so far."""
        whole = whole_course(self.model)
        parts = [self._summary(whole.of_each(can_extend=False))]
        if self.of_total is not None:
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                parts.append(Ahead(self.of_total).courses())
        elif self.total is not None:
            parts.append(self._summary(whole.of_total(self.total.counted, self.total.left_out)))
        return pd.concat(parts, ignore_index=True)

    def _summed(self, after: Ints, through: Ints, total: Total) -> Floats:
        horizon, everywhere = int(through.max()), np.zeros(len(self.model._panel.places), int)
        (paths,) = sum_places(
            self.model._for_paths(horizon).as_they_occur(),
            everywhere,
            horizon,
            SUMMED_PATHS,
            lambda part: part.period_paths(after, through, SUMMED_PATHS),
            total.left_out,
        )
        return np.asarray(paths)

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


def _known_of_total(model: Any, total: Total) -> pd.DataFrame | None:
    """The mean of the places' known covariates, weighted by their cases; later rows need all."""
    if (known := model._known) is None:
        return None
    values = known.values.reshape(len(known.places), len(known.columns), -1)
    cases = total.by_place(np.nansum(model._counts.new, axis=1) * ~total.left_out).sum(axis=1)
    weights = (np.maximum(cases, 0)[:, None, None] + 1e-9) * ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        means = np.nansum(weights * values, axis=0) / weights.sum(axis=0)
    later = slice(model._panel.length, None)
    means[:, later][np.isnan(values[..., later]).any(axis=0)] = np.nan
    return replace(known, values=means, locations=None).to_pandas()


def _paths_add_up(counts: Counts, total: Total) -> bool:
    everywhere = np.zeros(len(counts.new) // total.n_columns, int)
    # A place that has taken over from another lacks the past that the total has.
    has_successor = (total.counted[:, -1] & ~total.counted[:, 0]).any()
    if len(everywhere) > _MOST_PLACES or has_successor:
        return False
    loadings = common_loadings(counts, total.n_columns)
    return not errors_cancel(counts, loadings, everywhere, total.left_out)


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
