"""The weeks to come, and the peak, of each series and of their total."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._warnings import DataWarning
from ..engine._arrays import Floats, Ints
from ..engine._counts import Counts
from ..engine.intervals._together import common_loadings, errors_cancel
from ..forecasting._base.course.weeks import SUMMED_PATHS, Course, path_quantiles, sum_places
from ..forecasting._base.forecaster import BaseEpiForecaster
from ..forecasting._ensemble import QuantileEnsembleForecaster
from ._course import course_summary
from ._total import Total
from ._weeks import weeks_in_year

# The paths of more places than this would take longer than all the rest.
_MOST_PLACES = 500
# With no more than this of a year left, the usual 26 weeks would reach well into the next season.
_LATE_IN_SEASON = 0.35
#: The arguments that describe single places, as a total of new counts needs them.
_FOR_A_TOTAL = {"population": None, "initial_total": 0, "cumulative": False}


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
        """It has one where the places are very many, or many and hardly move together."""
        if total is None:
            return cls(model)
        if _paths_add_up(model._counts, total):
            return cls(model, total)
        summed = replace(model._panel, values=total.new_counts(model._counts)[0], locations=None)
        # Behind a nowcast, these counts have been completed already.
        own = as_ours(getattr(model, "_inner", model))
        own.set_params(**wherever_taken(own, _FOR_A_TOTAL))
        own.kind = model._kind
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return cls(model, total, own.fit(summed.to_pandas()))

    def weeks(self, weeks: Ints, levels: Floats) -> Floats:
        """Quantiles of these weeks after the cutoff, counted from 1: (rows, weeks, levels)."""
        counts, week = self.model._counts, self.model._counts.step.rows(7)
        after, through = week * (weeks - 1), week * weeks
        cutoffs = np.full((len(counts.new), 1), counts.new.shape[1] - 1)
        forecast = self.model._forecast().as_they_occur()
        parts = [forecast.quantiles(cutoffs + after, cutoffs + through, levels)]
        parts[0] /= week if counts.measured else 1
        if self.of_total is not None:
            parts.append(Ahead(self.of_total).weeks(weeks, levels))
        elif self.total is not None:
            parts.append(path_quantiles(self._summed(after, through, self.total), levels.tolist()))
        return np.concatenate(parts)

    def courses(self) -> pd.DataFrame:
        """``course_summary`` by row, with the wave's ``n_weeks`` so far and the span's ``end``.

        Late in a season the span ends with it, or next winter would compete for its peak.
        """
        courses, step = self._courses(None), self.model._counts.step
        year = weeks_in_year(step)
        weeks_left = round(year) - courses["n_weeks"]
        is_late = weeks_left <= _LATE_IN_SEASON * year
        if self.model._course != "seasonal" or not is_late.any():
            return courses
        panel, n_weeks = self.model._panel, max(int(weeks_left[is_late].max()), 1)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            cut = self._courses(panel.calendar.label(panel.length - 1 + step.rows(7) * n_weeks))
        return pd.concat([cut[is_late], courses[~is_late]]).sort_index()

    def _courses(self, end: Any) -> pd.DataFrame:
        whole = self.model._whole_course(None, end)
        parts = [self._summary(whole.of_each(can_extend=False))]
        if self.of_total is not None:
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                parts.append(Ahead(self.of_total)._courses(end))
        elif self.total is not None:
            parts.append(self._summary(whole.of_total(self.total.left_out)))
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
        return summary.assign(n_weeks=n_weeks, end=course.weeks[-1])


def as_ours(forecaster: Any) -> Any:
    """A clone of any sktime forecaster, with all that this package's have."""
    if not isinstance(forecaster, BaseEpiForecaster):
        forecaster = QuantileEnsembleForecaster([("forecaster", forecaster)])
    return forecaster.clone()


def wherever_taken(forecaster: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    """For ``set_params``: these arguments, for it and for each forecaster inside that has them."""
    own_names = {path: path.rpartition("__")[2] for path in forecaster.get_params()}
    return {path: arguments[name] for path, name in own_names.items() if name in arguments}


def _paths_add_up(counts: Counts, total: Total) -> bool:
    everywhere = np.zeros(len(counts.new) // total.n_columns, int)
    if len(everywhere) > _MOST_PLACES:
        return False
    loadings = common_loadings(counts, total.n_columns)
    return not errors_cancel(counts, loadings, everywhere, total.left_out)
