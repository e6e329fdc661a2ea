"""A first or last date that lies far from the others."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, warn
from ...engine.panel._calendar import describe

_STRAY_DAYS, _WILD_DAYS = 300, 1100


def check_ends(index: pd.DatetimeIndex, texts: list[str], at: Callable[[str], str]) -> None:
    """A mistyped date moves the origin."""
    days = index.unique().sort_values()
    if len(days) < 5:
        return
    gaps = np.diff(days) / np.timedelta64(1, "D")
    usual, few = np.median(gaps), min(3, len(days) // 4)
    for gap in (*range(few), *range(len(gaps) - few, len(gaps))):
        is_a_years_row = days[gap].is_year_start and 365 <= gaps[gap] < 365 + 7
        if gaps[gap] > max(_STRAY_DAYS, 10 * usual) and not is_a_years_row:
            stray, near = days[[gap, gap + 1]] if gap < few else days[[gap + 1, gap]]
            fault = (
                f"{at(texts[(index == stray).argmax()])}, which is {gaps[gap]:,.0f} days from the "
                f"other dates ({describe(near)}). If its year is mistyped, correct it"
            )
            if gaps[gap] > _WILD_DAYS:
                raise ValueError(f"{fault}; else drop the row, since that span is past the limit.")
            if _fits_a_year_away(stray, days.drop(stray)):
                raise ValueError(f"{fault}: in another year, it is the very date that they lack.")
            warn(f"{fault}.", DataWarning)


def _fits_a_year_away(stray: pd.Timestamp, others: pd.DatetimeIndex) -> bool:
    """Whether it then fills the only gap in regular days or weeks, or is their next or first."""
    years = range(-(_WILD_DAYS // 365), _WILD_DAYS // 365 + 1)
    for moved in (stray + pd.DateOffset(years=shift) for shift in years):
        gaps = np.diff(others.append(pd.DatetimeIndex([moved])).sort_values()) / np.timedelta64(
            1, "D"
        )
        # A numbered week moves by a day or two from year to year.
        if (gaps == 1).all() or (np.abs(gaps - 7) <= 2).all():
            return True
    return False
