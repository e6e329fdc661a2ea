"""A row for every step, and what the dates without a count mean."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Bools, Floats, Ints
from ..engine.panel._calendar import describe, step_name
from ..engine.panel._panel import BYTES_TO_READ, Panel, on_their_weekday
from ._cells import where_cells
from ._sheet import Sheet, key

_DASHES = ("-", "--", "\N{EN DASH}", "\N{EM DASH}")
# A file that lacks this share of its rows, has no zero, and has counts this small may list only
# the dates with cases.
_MANY_ABSENT, _SMALL_COUNT = 0.25, 3
# So many counts, most of them small, would have had a zero among them.
_LEAST_COUNTS = 10
_FINER, _MONTHS, _YEARS = range(3)
_NAMES = {_FINER: "days or weeks", _MONTHS: "months", _YEARS: "years"}
# Dates are those of days or weeks, and no stray samples, if most of at least so many are that near.
_LEAST_FINER, _WEEK = 5, 7
# A date that is alone in its year holds that year if its count is so many times the usual one.
_YEARS_WORTH = 4
_LEAST_RISES = 3


@dataclass(frozen=True)
class Blanks:
    """The rows of a column whose missing value may stand for 0, and those of them with a dash."""

    rows: Bools
    dashed: Bools

    @classmethod
    def of(cls, sheet: Sheet, column: str, numbers: Floats, marks: list[str]) -> Blanks:
        """A column that writes its zeros has none, unless a column of flags has their dashes.

        Any other flag, such as U for unavailable, keeps a blank missing, as do ``marks``.
        """
        unknown = np.isnan(numbers)
        if unknown.all() or not unknown.any():
            return cls(*np.zeros((2, len(numbers)), bool))
        dashes = set(_DASHES) - set(marks)
        blank = where_cells(sheet.cells[column], lambda cell: cell == "")
        dashed = where_cells(sheet.cells[column], lambda cell: cell in dashes)
        flagged = np.zeros(len(numbers), bool)
        for name in sheet.cells:
            if key(name) in ("flag", f"{key(column)} flag"):
                flagged |= blank & where_cells(sheet.cells[name], lambda cell: cell in dashes)
                blank &= (sheet.cells[name] == "").to_numpy()
        if (numbers == 0).any():
            return cls(flagged, flagged)
        return cls(blank | dashed | flagged, dashed | flagged)


def on_every_step(counts: pd.DataFrame, absent: str | None, blanks: Blanks | None) -> pd.DataFrame:
    """Each place from its first date, or from the file's where absent rows are zero.

    ``blanks`` are those of the first column, if they are still missing.
    """
    if len(empty := counts.columns[counts.isna().all()]):
        raise ValueError(f"{empty[0]!r} has no number in the rows read. Choose another value.")
    counts = on_their_weekday(counts if absent == "zero" else _of_the_last_step(counts))
    panel = Panel.from_pandas(counts, bytes_per_value=BYTES_TO_READ)
    listed = np.ones((len(panel.places), panel.length), bool)
    if len(counts) < listed.size:
        ones = Panel.from_pandas(pd.Series(1.0, counts.index), bytes_per_value=BYTES_TO_READ)
        listed = np.isfinite(ones.values)
    if absent == "zero":
        values = np.where(listed.repeat(len(panel.columns), axis=0), panel.values, 0.0)
        return replace(panel, values=values).to_pandas()
    begun = np.logical_or.accumulate(listed, axis=1)
    if absent is None:
        _check_zeros(panel, counts.iloc[:, 0], int(begun.sum()), blanks)
    return panel.to_pandas() if begun.all() else panel.to_pandas()[begun.ravel()]


def _check_zeros(panel: Panel, counts: pd.Series, n_rows: int, blanks: Blanks | None) -> None:
    """Ask where absent rows and blank cells look like those with no case; warn if they may be."""
    n_absent = n_rows - len(counts)
    n_blank = min(int(blanks.rows.sum()), int(counts.isna().sum())) if blanks else 0
    dashed = blanks is not None and n_blank > 0 and blanks.dashed.any()
    many_absent = n_absent + n_blank > _MANY_ABSENT * n_rows and counts.min() >= 1
    if not (dashed or many_absent):
        return
    if counts.min() > _SMALL_COUNT or _are_totals(panel.values[0]):
        return
    unit = f"{step_name(panel.step.days, 'row')}s"
    how = " or ".join(word for word, n in (("absent", n_absent), ("blank", n_blank)) if n > 0)
    why = "some with a dash" if dashed else "and no count is 0"
    doubt = f"{n_absent + n_blank:,} of {n_rows:,} {unit} are {how}, {why}."
    remedy = (
        f"If they had no cases, pass {option('absent', 'zero')}; if they are unknown, "
        f"{option('absent', 'missing')}."
    )
    known = counts.dropna()
    are_small = len(known) >= _LEAST_COUNTS and known.median() <= _SMALL_COUNT
    if many_absent and are_small and (known % 1 == 0).all():
        raise ValueError(f"{doubt} {remedy}")
    warn(f"{doubt} They are read as missing. {remedy}", DataWarning)


def _of_the_last_step(counts: pd.DataFrame) -> pd.DataFrame:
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
    are_regular = len(finer_gaps) >= _LEAST_FINER and np.median(finer_gaps) <= _WEEK
    if (steps == _FINER).any() and not are_regular:
        return counts
    if (steps == steps[-1]).all() or _are_totals(sizes):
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


def _are_totals(values: Floats) -> bool:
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
