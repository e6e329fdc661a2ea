"""A country's public holidays, as days and as a known covariate of a panel's rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from .._warnings import DataWarning, name_some, warn
from ..engine.panel._panel import Panel
from ..engine.panel._signals import known_rows

_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6
# The portal looks up to 90 rows ahead, and the whole course up to 550 days.
_LEAST_ROWS, _LEAST_DAYS = 90, 560


@dataclass(frozen=True)
class Holidays:
    """Those of a ``code`` such as DE or DE-BY. ``first_days`` says that a row's date begins it."""

    code: str
    first_days: bool = False

    @classmethod
    def of(cls, code: str, panel: Panel, first_days: bool | None, weeks: str | None) -> Holidays:
        """Where the file leaves ``first_days`` open, the weekday decides, with any --weeks."""
        if panel.calendar.freq is None:
            raise ValueError(
                "--holidays needs dates, and the rows are numbered. Add a date column."
            )
        code, dates = code.strip().upper(), panel.calendar.wall(np.arange(3))
        _days(code, dates[0].year, dates[0].year)
        if dates.is_month_end.all() or dates[1] - dates[0] == pd.Timedelta(days=1):
            return cls(code)
        if _are_months(dates):
            return cls(code, True)
        weekday = dates[0].weekday()
        if first_days is None and weekday == _SUNDAY and weeks:
            first_days = weeks == "mmwr"
        if first_days is None and weekday not in (_MONDAY, _FRIDAY, _SATURDAY):
            warn(
                f"--holidays takes each date, such as {dates[0]:%A %Y-%m-%d}, as the last day of "
                "its row. If it is the first, call the column of dates 'week starting'; to confirm "
                "that it is the last, 'week ending'.",
                DataWarning,
            )
        return cls(code, weekday == _MONDAY if first_days is None else first_days)

    @property
    def name(self) -> str:
        """The covariate's."""
        return f"holidays of {self.code}"

    def days(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        """In the years of these dates, and those between."""
        return _days(self.code, first.year, last.year)

    def in_rows(self, panel: Panel, horizon: int) -> pd.DataFrame:
        """Their number in each row of the panel, and of at least so many after it."""
        ahead = max(horizon, _LEAST_ROWS, round(_LEAST_DAYS / (panel.calendar.step_days or 1)))
        positions = np.arange(panel.length + ahead)
        if self.first_days:
            starts = panel.calendar.wall(np.r_[positions, len(positions)])
            starts = starts.to_period("M").start_time if _are_months(starts) else starts
        else:
            starts = panel.calendar.wall(np.r_[-1, positions]) + pd.Timedelta(days=1)
        numbers = np.diff(self.days(starts[0], starts[-1]).searchsorted(starts))
        table = pd.DataFrame({self.name: numbers}, panel.calendar.labels(positions))
        return known_rows(table, [self.name], panel).to_pandas()


def _are_months(dates: pd.DatetimeIndex) -> bool:
    """Whether they are months, quarters or years, each named by one day of its first month."""
    return bool((dates.day == dates[0].day).all())


@lru_cache(maxsize=8)
def _days(code: str, first_year: int, last_year: int) -> pd.DatetimeIndex:
    import holidays

    country, _, part = code.partition("-")
    try:
        subdivisions = holidays.country_holidays(country).subdivisions
    except (NotImplementedError, TypeError):
        raise ValueError(
            f"--holidays knows no country {code!r}. Give its ISO code, such as DE or US, or that "
            "of a subdivision, such as DE-BY. A single day without reports goes to --holiday."
        ) from None
    spelled = {name.upper(): name for name in subdivisions}
    if part and part not in spelled:
        choices = name_some([country, *(f"{country}-{name}" for name in subdivisions)], 60)
        raise ValueError(f"--holidays knows no subdivision {code!r}. Choose from {choices}.")
    years = range(first_year, last_year + 1)
    return pd.DatetimeIndex(sorted(holidays.country_holidays(country, spelled.get(part), years)))
