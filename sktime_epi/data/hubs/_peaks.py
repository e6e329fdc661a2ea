"""A hub's targets for the height and the week of a season's peak."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import name_some
from ._cells import (
    COLUMNS,
    Names,
    as_days,
    codes_of,
    tables_by_variable,
    targets_by_variable,
    value_rows,
)
from ._targets import check_target, is_peak, is_peak_week
from ._tasks import Tasks, allowed, model_tasks, targets_of

_SUM_TOLERANCE = 1e-6


def peak_rows(
    table: pd.DataFrame, target: Names, reference: pd.Timestamp, location: Names | None, whole: Any
) -> pd.DataFrame:
    """From ``predict_peak`` or ``predict_peak_week``. The rows have no horizon and no end date."""
    parts, by_variable = [], tables_by_variable(table, target)
    for key, name in targets_by_variable(pd.Index(list(by_variable)), target).items():
        check_target(name)
        rows = by_variable[key]
        places = None if rows.index.name == "variable" else rows.index
        tasks = pd.DataFrame({"location": codes_of(places, len(rows), location)}).assign(
            reference_date=reference.date(),
            horizon=pd.Series(pd.NA, range(len(rows)), "Int64"),
            target_end_date=None,
        )
        if (twice := tasks["location"].duplicated()).any():
            raise ValueError(
                f"Location {tasks['location'][twice].iloc[0]!r} is there twice. Keep one."
            )
        is_of_weeks = not pd.api.types.is_numeric_dtype(rows.columns)
        if not is_peak(name) or is_peak_week(name) != is_of_weeks:
            raise ValueError(f"{name!r} takes {source_for(name)}, and this table is another.")
        parts.append(
            _week_rows(rows, tasks, name) if is_of_weeks else value_rows(rows, tasks, name, whole)
        )
    return pd.concat(parts, ignore_index=True)


def source_for(target: str) -> str:
    """What gives a target's forecast, for a message."""
    if is_peak(target):
        return f"the table of predict_peak{'_week' * is_peak_week(target)}"
    return "weekly quantiles or paths"


def peak_weeks(hub: Tasks) -> pd.DatetimeIndex:
    """The weeks in which a hub takes the peak to lie; none if it does not say."""
    listed = [
        week
        for task in model_tasks(hub)
        if any(is_peak_week(target or "") for target in targets_of(task))
        for week in allowed(task["output_type"].get("pmf", {}).get("output_type_id", {}))
    ]
    return as_days(sorted(set(listed)), "The hub's list of peak weeks")


def _week_rows(chances: pd.DataFrame, tasks: pd.DataFrame, target: str) -> pd.DataFrame:
    weeks, reference = as_days(chances.columns, "The header"), tasks["reference_date"].iloc[0]
    are_consecutive = (np.diff(weeks) == np.timedelta64(7, "D")).all()
    if not are_consecutive or weeks[0].weekday() != reference.weekday():
        day = f"{reference:%a}".upper()
        raise ValueError(
            f"The weeks of {target!r} must follow each other, and end on the weekday of "
            f"reference_date ({reference}). For daily data, use predict_peak_week(freq='W-{day}')."
        )
    values = chances.to_numpy(float, na_value=np.nan)
    if (off := ~(np.abs(values.sum(axis=1) - 1) < _SUM_TOLERANCE) | (values < 0).any(axis=1)).any():
        raise ValueError(
            f"The chances of {name_some(tasks['location'][off])} do not make up 1. Give "
            "predict_peak_week the hub's first and last week as start and end, and drop no column."
        )
    rows = tasks.loc[tasks.index.repeat(len(weeks))].assign(target=target, output_type="pmf")
    ids = weeks.strftime("%Y-%m-%d").tolist() * len(tasks)
    return rows.assign(output_type_id=ids, value=np.minimum(values, 1).ravel())[COLUMNS]
