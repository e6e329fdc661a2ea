"""A file whose rows are years in one stretch, and months or weeks in another."""

from __future__ import annotations

from itertools import groupby

import numpy as np
import pandas as pd

from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Bools, Floats, Ints
from ..engine.panel._calendar import describe

_FINER, _MONTHS, _YEARS = range(3)
_NAMES = {_FINER: "days or weeks", _MONTHS: "months", _YEARS: "years"}
# Dates are those of days or weeks, and no stray samples, if most of at least so many are that near.
_LEAST_FINER, _WEEK = 5, 7
# A date that is alone in its year holds that year if its count is so many times the usual one.
_YEARS_WORTH = 4
_LEAST_RISES = 3


def of_the_last_step(counts: pd.DataFrame) -> pd.DataFrame:
    """Only the rows with the step that the file ends in, and a warning if there are others.

    Days and weeks share a calendar, on which the diagnosis finds a change of schedule. Running
    totals mean the same at any step.
    """
    index = counts.index
    dates = (index.levels[-1] if isinstance(index, pd.MultiIndex) else index).unique().sort_values()
    if not isinstance(dates, pd.DatetimeIndex):
        return counts
    months = 12 * dates.year + dates.month
    whole_month = (dates.is_month_start | dates.is_month_end) & ~months.duplicated(keep=False)
    if not whole_month[:-1].any():
        return counts
    sizes = counts.iloc[:, 0].groupby(level=-1).mean().reindex(dates).to_numpy()
    steps = _steps(dates, whole_month, sizes)
    finer_gaps = np.diff(dates[steps == _FINER]) / np.timedelta64(1, "D")
    if (steps == _FINER).any() and (
        len(finer_gaps) < _LEAST_FINER or np.median(finer_gaps) > _WEEK
    ):
        return counts
    if (steps == steps[-1]).all() or are_totals(sizes):
        return counts
    others = []
    for step, run in groupby(range(len(dates)), key=steps.__getitem__):
        if step != steps[-1]:
            ends = dict.fromkeys(map(describe, dates[list(run)][[0, -1]]))
            others.append(f"{_NAMES[step]} ({' to '.join(ends)})")
    warn(
        f"The rows change their step. The last are {_NAMES[steps[-1]]}, so only those are read. "
        f"Left out are {name_some(others)}. To use them, sum them to the same step, or give them "
        "a file of their own.",
        DataWarning,
    )
    return counts[index.get_level_values(-1).isin(dates[steps == steps[-1]])]


def are_totals(values: Floats) -> bool:
    """Whether a series keeps rising, and never falls."""
    rises = np.diff(values[np.isfinite(values)])
    return bool((rises >= 0).all() and (rises > 0).sum() >= _LEAST_RISES)


def _steps(dates: pd.DatetimeIndex, whole_month: Bools, sizes: Floats) -> Ints:
    """What each date stands for. Alone, the first of a month may as well be a day or a week."""
    whole_year = (dates.is_year_start | dates.is_year_end) & ~dates.year.duplicated(keep=False)
    usual = pd.Series(sizes[~whole_year]).median()
    large = sizes > _YEARS_WORTH * usual
    # The last row may be January's, however large.
    large[-1] = False
    whole_year &= large | _has_neighbour(whole_year)
    whole_month = whole_month & ~whole_year
    return np.select([whole_year, whole_month & _has_neighbour(whole_month)], [_YEARS, _MONTHS])


def _has_neighbour(marked: Bools) -> Bools:
    return np.asarray(np.r_[False, marked[:-1]] | np.r_[marked[1:], False])
