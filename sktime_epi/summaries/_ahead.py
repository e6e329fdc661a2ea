"""The weeks to come, and the peak, of each series and of their total."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..engine._arrays import Floats, Ints
from ..forecasting._base.course.weeks import SUMMED_PATHS, path_quantiles, sum_places
from ._course import course_summary
from ._total import Total


def weeks_ahead(model: Any, weeks: Ints, levels: Floats, total: Total | None) -> Floats:
    """Quantiles of these weeks after the cutoff, counted from 1: (rows, weeks, levels)."""
    counts, week = model._counts, model._counts.step.rows(7)
    after, through = week * (weeks - 1), week * weeks
    cutoffs = np.full((len(counts.new), 1), counts.new.shape[1] - 1)
    each = model._forecast().as_they_occur().quantiles(cutoffs + after, cutoffs + through, levels)
    each /= week if counts.measured else 1
    if total is None:
        return np.asarray(each)
    horizon, everywhere = int(through.max()), np.zeros(len(model._panel.places), int)
    (paths,) = sum_places(
        model._for_paths(horizon).as_they_occur(),
        everywhere,
        horizon,
        SUMMED_PATHS,
        lambda part: part.period_paths(after, through, SUMMED_PATHS),
        total.left_out,
    )
    return np.concatenate([each, path_quantiles(paths, levels.tolist())])


def courses(model: Any, total: Total | None) -> pd.DataFrame:
    """``course_summary`` by row, with the wave's ``n_weeks`` so far and the span's ``end``."""
    whole = model._whole_course(None, None)
    found = [whole.of_each(), *([whole.of_total(total.left_out)] if total else [])]
    tables = (
        course_summary(course, model._counts.measured).assign(
            n_weeks=np.logical_or.accumulate(np.isfinite(course.seen), axis=1).sum(axis=1),
            end=course.weeks[-1],
        )
        for course in found
    )
    return pd.concat(tables, ignore_index=True)
