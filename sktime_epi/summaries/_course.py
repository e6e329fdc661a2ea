"""The whole course in a row per series: its peak, what is to come, and the sum of it all."""

from __future__ import annotations

import pandas as pd

from ..forecasting._base.course.weeks import Course, path_quantiles

#: The endings of the columns for the median and for the 90% interval, and their levels.
LEVELS = {"": 0.5, "_lower": 0.05, "_upper": 0.95}


def course_summary(course: Course, measured: bool) -> pd.DataFrame:
    """``p_peaked``; and ``peak_date``, ``peak``, ``remaining`` and ``in_all`` with intervals.

    Measurements do not add up, and lack the last two. ``end`` is the span's last week.
    """
    columns = {"p_peaked": course.chances[:, : course.seen.shape[1]].sum(axis=1).round(9)}
    so_far = course.chances.cumsum(axis=1)
    for ending, level in LEVELS.items():
        columns[f"peak_date{ending}"] = course.weeks[(so_far >= level - 1e-9).argmax(axis=1)]
    by_path = {"peak": course.heights}
    if not measured:
        by_path |= {"remaining": course.remaining, "in_all": course.in_all}
    for name, paths in by_path.items():
        quantiles = path_quantiles(paths, list(LEVELS.values())).T
        columns |= {f"{name}{ending}": row for ending, row in zip(LEVELS, quantiles, strict=True)}
    return pd.DataFrame(columns | {"end": course.ends})
