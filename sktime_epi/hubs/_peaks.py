"""A hub's targets for the height and the week of a season's peak."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._warnings import name_some
from ._cells import DAY, as_days
from ._horizons import weeks_ending_on
from ._targets import PEAK_WEEK, Target
from ._values import rows_of, value_rows

_SUM_TOLERANCE = 1e-6


def is_peak_table(table: pd.DataFrame) -> bool:
    """Whether it is laid out as ``predict_peak`` or ``predict_peak_week`` does it: by no date."""
    labels = table.index.get_level_values(-1)
    return table.columns.nlevels == 1 and not labels[:1].astype(str).str.match(DAY).any()


def peak_rows(table: pd.DataFrame, tasks: pd.DataFrame, target: Target) -> pd.DataFrame:
    """From ``predict_peak`` or ``predict_peak_week``, whichever the table is."""
    is_of_weeks = not pd.api.types.is_numeric_dtype(table.columns)
    if target.task and is_of_weeks != (target.kind == PEAK_WEEK):
        wanted = "predict_peak_week" if target.kind == PEAK_WEEK else "predict_peak"
        raise ValueError(f"{target.name!r} takes the table of {wanted}, and this table is another.")
    return _week_rows(table, tasks, target) if is_of_weeks else value_rows(table, tasks, target)


def _week_rows(chances: pd.DataFrame, tasks: pd.DataFrame, target: Target) -> pd.DataFrame:
    weeks, example = as_days(chances.columns, "The header"), tasks["reference_date"].iloc[0]
    if target.task:
        example = as_days(target.task.outputs["pmf"].ids.all[:1], "tasks.json")[0].date()
    are_consecutive = (np.diff(weeks) == np.timedelta64(7, "D")).all()
    if not are_consecutive or weeks[0].weekday() != example.weekday():
        raise ValueError(
            f"The weeks of {target.name!r} must follow each other, and end on the weekday of "
            f"{example}. For daily data, use predict_peak_week(freq={weeks_ending_on(example)!r})."
        )
    values = chances.to_numpy(float, na_value=np.nan)
    if (off := ~(np.abs(values.sum(axis=1) - 1) < _SUM_TOLERANCE) | (values < 0).any(axis=1)).any():
        raise ValueError(
            f"The chances of {name_some(tasks['location'][off])} do not make up 1. Give "
            "predict_peak_week the hub's first and last week as start and end, and drop no column."
        )
    ids = weeks.strftime("%Y-%m-%d").tolist() * len(tasks)
    # Hubs allow a sum far less room than that.
    return rows_of(tasks, target, "pmf", ids, values / values.sum(axis=1, keepdims=True))
