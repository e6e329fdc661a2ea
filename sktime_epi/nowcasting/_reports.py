"""A reports table as arrays: what had been reported by any date."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._warnings import name_some
from ..engine._arrays import Bools, Floats, Ints, last_true, values_at
from ..engine._counts import STALE_DAYS
from ..engine._kinds import case_sizes_of
from ..engine.panel._calendar import Calendar, describe
from ..engine.panel._panel import BYTES_TO_READ, Panel, check_size
from ._report_dates import BUSY

COLUMNS = ("date", "report_date", "value")
# There is one vintage a row if most report dates are this share of a row apart.
_NEARLY_A_STEP = 0.7


@dataclass(frozen=True)
class Reports:
    """An entry per report. Dates are whole days, with no time zone.

    ``undated`` is the part of each value that was given its date by the delays, if any was.
    """

    locations: pd.Index | None
    place: Ints
    dates: Any
    report_dates: Any
    values: Floats
    undated: Floats | None = None

    @classmethod
    def of(cls, table: Any) -> Reports:
        """Check a reports table."""
        if not isinstance(table, pd.DataFrame):
            raise TypeError(
                f"reports must be the table that read_reports returns; got {type(table).__name__}."
            )
        table = table.reset_index() if "date" in table.index.names else table
        if absent := [name for name in COLUMNS if name not in table]:
            raise ValueError(
                f"reports lacks the columns {name_some(map(repr, absent))}. It needs date, "
                "report_date and value, the newly reported count. read_reports makes such a table."
            )
        if table.empty:
            raise ValueError("reports is empty. Give at least one report.")
        dates = as_days(table["date"], "The date of reports")
        report_dates = as_days(table["report_date"], "The report_date of reports")
        values = pd.to_numeric(table["value"], errors="coerce").to_numpy(float, na_value=np.nan)
        place, locations = np.zeros(len(table), np.intp), None
        if len(levels := _levels(table)) > 1:
            place = table.groupby(levels, observed=True).ngroup().fillna(-1).to_numpy(np.intp)
            locations = table.groupby(levels, observed=True).size().index
        elif "location" in table and table["location"].notna().any():
            place, labels = pd.factorize(table["location"], sort=True)
            locations = pd.Index(np.asarray(labels), name="location")
        faulty = np.isnat(dates) | np.isnat(report_dates) | ~np.isfinite(values) | (place < 0)
        if faulty.any():
            raise ValueError(
                f"Row {faulty.argmax()} of reports lacks a date, a place or a number. Pass the "
                "table through read_reports, which dates such rows or leaves them out."
            )
        undated = table["undated"].to_numpy(float, na_value=0.0) if "undated" in table else None
        return cls(locations, place, dates, np.maximum(report_dates, dates), values, undated)

    @property
    def n_places(self) -> int:
        """1 for a table without locations."""
        return 1 if self.locations is None else len(self.locations)

    def until(self, now: Any) -> Reports:
        """Those published by then, and their places."""
        kept = self.report_dates <= now
        if not kept.any():
            raise ValueError(
                f"Nothing had been reported by {describe(pd.Timestamp(now))}: the first report is "
                f"from {describe(pd.Timestamp(self.report_dates.min()))}. Choose a later date."
            )
        return self.where(kept)

    def where(self, kept: Bools) -> Reports:
        """Some of the reports, and their places."""
        if kept.all():
            return self
        used, place = np.unique(self.place[kept], return_inverse=True)
        locations = None if self.locations is None else self.locations[used]
        dates, report_dates = self.dates[kept], self.report_dates[kept]
        undated = None if self.undated is None else self.undated[kept]
        return Reports(locations, place, dates, report_dates, self.values[kept], undated)

    def calendar(self) -> Calendar:
        """That of the dates: days, unless they are all weeks or months apart."""
        calendar = Calendar.infer(pd.DatetimeIndex(np.unique(self.dates).astype("datetime64[us]")))
        days = calendar.step_days or 1
        return calendar if days == 1 or days >= 7 else replace(calendar, freq=pd.offsets.Day())

    def rows(self, calendar: Calendar, days: Any) -> Ints:
        """The first row of a calendar that is dated on or after each day."""
        step, start = calendar.step_days or 1, np.datetime64(int(calendar.first_day or 0), "D")
        low, high = ((day - start).astype(int) / step for day in (days.min(), days.max()))
        grid = np.arange(int(low - abs(low) / 10) - 2, int(high + abs(high) / 10) + 3)
        return np.asarray(grid[calendar.wall(grid).to_numpy("datetime64[D]").searchsorted(days)])

    def panel(self, calendar: Calendar, measured: bool, last_row: int | None = None) -> Panel:
        """The counts as they stand. A row with no report is 0 once its place has begun.

        But a measurement with none is missing, as is a week or a month after a busy one.
        """
        rows = self.rows(calendar, self.dates)
        first = int(rows.min())
        last = int(rows.max()) if last_row is None else last_row
        shape = self.n_places, 1, last - first + 1
        start, end = calendar.labels(np.array([first, last]))
        check_size(shape, start, end, BYTES_TO_READ)
        cells, kept = self.place * shape[2] + rows - first, rows <= last
        n_cells = shape[0] * shape[2]
        sums = np.bincount(cells[kept], self.values[kept], n_cells).reshape(shape[0], -1)
        listed = np.bincount(cells[kept], minlength=n_cells).reshape(shape[0], -1) > 0
        known = listed if measured else np.logical_or.accumulate(listed, axis=1)
        values = np.where(known, sums, np.nan)
        if calendar.step_days != 1:
            before = values_at(sums, last_true(listed))
            values[~listed & (before >= BUSY * self.case_sizes()[:, None])] = np.nan
        return Panel(values, calendar.shifted(first), self.locations, pd.Index(["value"]), "date")

    def delays(self, calendar: Calendar, now: Any) -> tuple[Ints, Ints, int]:
        """Each report's row and delay, and now's row.

        Vintages are counted back from now, so that the latest is whole whatever its weekday.
        """
        today = int(self.rows(calendar, np.array([now]))[0])
        early = calendar.wall(np.array([today])).to_numpy("datetime64[D]")[0] - now
        step = calendar.step_days or 1
        if step > 1 and self._publishes_once_in(step):
            # It may be a day early or late, and months differ: it goes to the nearest row.
            waited = (now - self.report_dates.max()).astype(int) % step
            early += int(waited - step / 2)
        rows = self.rows(calendar, self.dates)
        report_rows = np.clip(self.rows(calendar, self.report_dates + early), rows, today)
        return rows, report_rows - rows, today

    def _publishes_once_in(self, days: float) -> bool:
        gaps = np.diff(np.sort(pd.unique(self.report_dates.astype(int))))
        return bool(gaps.size and np.quantile(gaps, 0.25) > _NEARLY_A_STEP * days)

    def case_sizes(self) -> Floats:
        """What one case amounts to at each place, by the counts as they stand."""
        if (self.values == np.rint(self.values)).all():
            return np.ones(self.n_places)
        counts = pd.Series(self.values).groupby([self.place, self.dates]).sum().unstack()
        return case_sizes_of(counts.to_numpy(), 1, cumulative=False)[:, -1]

    def without_strays(self) -> tuple[Reports, Reports | None]:
        """All but the few that are dated long after the others; and those, if there are any."""
        is_stray = _are_strays(self.dates.astype(int), self.report_dates.astype(int))
        strays = self.where(is_stray) if is_stray.any() else None
        return self.where(~is_stray), strays


def _levels(table: pd.DataFrame) -> list[str]:
    """The columns of text that stand before the dates. A hub's names of places are no level."""
    first = table.iloc[:, : min(table.columns.get_loc(name) for name in COLUMNS)]
    texts = first.select_dtypes(["object", "string", "category"]).columns
    return [name for name in texts if name != "location_name"]


def is_reports(table: Any) -> bool:
    """Whether it is a reports table."""
    return isinstance(table, pd.DataFrame) and "report_date" in table and "origin" not in table


def as_days(dates: Any, name: str) -> Any:
    """Dates as numpy's days. A period is its last day, and a time of day or a zone is dropped."""
    index = pd.Index(dates)
    if isinstance(index, pd.PeriodIndex):
        index = index.end_time
    try:
        if len(index) and pd.api.types.is_numeric_dtype(index):
            raise ValueError("it holds numbers")
        index = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"{name} must be dates, such as '2024-03-25'; got {index[0]!r}."
        ) from error
    return index.tz_localize(None).to_numpy().astype("datetime64[D]")


_MOST_STRAYS, _FAR_GAPS = 3, 4
# Their gap is so many times the longest of so many before it, and at the pace of the last few
# report dates it would have held so many times as many reports.
_TIMES_LONGEST, _GAPS_COMPARED, _PACE_DATES, _TIMES_AS_MANY = 2, 20, 5, 4


def _are_strays(dates: Ints, report_dates: Ints) -> Bools:
    """Which reports are, by their days.

    They lie on the last few report dates, after an unusual gap. They bring no new date, and are few
    or very late; or they are both, and on the day of their own date, as a mistyped date makes them.
    """
    first = report_dates.min()
    counts = np.bincount(report_dates - first)
    days = np.flatnonzero(counts)
    counts, gaps = counts[days], np.diff(days)
    for n_days in range(min(_MOST_STRAYS, len(days) - _PACE_DATES - 1), 0, -1):
        n_later, gap, earlier_gaps = counts[-n_days:].sum(), gaps[-n_days], gaps[:-n_days]
        pace = counts[:-n_days][-_PACE_DATES:].sum() / earlier_gaps[-_PACE_DATES:].sum()
        if gap <= _TIMES_LONGEST * earlier_gaps[-_GAPS_COMPARED:].max():
            continue
        later = report_dates >= first + days[-n_days]
        are_few = n_later <= min(_MOST_STRAYS, pace * gap / _TIMES_AS_MANY)
        usual_gap = np.median(earlier_gaps)
        are_far = gap > max(STALE_DAYS, _FAR_GAPS * usual_gap)
        if dates[later].max() <= dates[~later].max() + usual_gap:
            are_strays = are_few or are_far
        else:
            are_strays = are_few and are_far and (dates == report_dates)[later].all()
        if are_strays:
            return np.asarray(later)
    return np.zeros(len(report_dates), bool)


def are_holidays(days: pd.DatetimeIndex, holidays: Any, locations: pd.Index | None) -> Bools:
    """(places, days), from one list of dates or a mapping of them by place."""

    def among(dates: Any) -> Bools:
        listed = list(dates) if pd.api.types.is_list_like(dates) else [dates]
        return np.isin(days.to_numpy("datetime64[D]"), as_days(listed, "holidays"))

    places = [None] if locations is None else locations
    entries = list(dict(holidays).values()) if isinstance(holidays, dict | pd.Series) else [None]
    if not all(map(pd.api.types.is_list_like, entries)):
        return np.tile(among([] if holidays is None else holidays), (len(places), 1))
    if locations is None and len(entries) == 1:
        return among(entries[0])[None]
    if entries and not any(place in holidays for place in places):
        raise ValueError(
            f"holidays has entries for {name_some(map(repr, holidays.keys()))}, and none for "
            f"{name_some(map(repr, places))}. Spell the places alike, or give one list for all."
        )
    return np.array([among(holidays.get(place, [])) for place in places])
