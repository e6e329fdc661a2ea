"""A reports table as arrays: what had been reported by any date."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._advice import phrase
from .._warnings import name_some
from ..engine._arrays import Bools, Floats, Ints, last_true
from ..methods.reporting.nowcast._triangle import BUSY_ROW, Triangle, with_holidays
from ._calendar import Calendar, describe
from ._panel import MAX_CELLS, Panel, check_size

_COLUMNS = ("date", "report_date", "value")
# Rates have no cases to count. A usual row of them is taken to hold this many.
_CASES_IN_A_RATE = 1000


@dataclass(frozen=True)
class Reports:
    """An entry per report. Dates are whole days, with no time zone."""

    locations: pd.Index | None
    place: Ints
    dates: Any
    published: Any
    values: Floats

    @classmethod
    def of(cls, table: Any) -> Reports:
        """Check a reports table."""
        if not isinstance(table, pd.DataFrame):
            raise TypeError(
                f"reports must be the table that read_reports returns; got {type(table).__name__}."
            )
        table = table.reset_index() if "date" in table.index.names else table
        if absent := [name for name in _COLUMNS if name not in table]:
            raise ValueError(
                f"reports lacks the columns {name_some(map(repr, absent))}. It needs date, "
                "report_date and value, the newly reported count. read_reports makes such a table."
            )
        if table.empty:
            raise ValueError("reports is empty. Give at least one report.")
        dates, published = (as_days(table[name], f"The {name} of reports") for name in _COLUMNS[:2])
        values = pd.to_numeric(table["value"], errors="coerce").to_numpy(float, na_value=np.nan)
        place, locations = np.zeros(len(table), np.intp), None
        if "location" in table and table["location"].notna().any():
            place, labels = pd.factorize(table["location"], sort=True)
            locations = pd.Index(np.asarray(labels), name="location")
        faulty = np.isnat(dates) | np.isnat(published) | ~np.isfinite(values) | (place < 0)
        if faulty.any():
            raise ValueError(
                f"Row {faulty.argmax()} of reports lacks a date, a place or a number. Pass the "
                "table through read_reports, which counts such rows and leaves them out."
            )
        return cls(locations, place, dates, np.maximum(published, dates), values)

    @property
    def n_places(self) -> int:
        """1 for a table without locations."""
        return 1 if self.locations is None else len(self.locations)

    def until(self, now: Any) -> Reports:
        """Those published by then, and their places."""
        kept = self.published <= now
        if not kept.any():
            raise ValueError(
                f"Nothing had been reported by {describe(pd.Timestamp(now))}: the first report is "
                f"from {describe(pd.Timestamp(self.published.min()))}. Choose a later date."
            )
        return self.where(kept)

    def where(self, kept: Bools) -> Reports:
        """Some of the reports, and their places."""
        used, place = np.unique(self.place[kept], return_inverse=True)
        locations = None if self.locations is None else self.locations[used]
        return Reports(locations, place, self.dates[kept], self.published[kept], self.values[kept])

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

    def panel(self, calendar: Calendar, last_row: int | None = None) -> Panel:
        """The counts as they stand. A row with no report is 0 once its place has begun.

        But a week or a month with none, after a busy one, is missing.
        """
        rows = self.rows(calendar, self.dates)
        first, last = int(rows.min()), int(rows.max()) if last_row is None else last_row
        shape = self.n_places, 1, last - first + 1
        check_size(shape, *calendar.labels(np.array([first, last])))
        cells, kept = self.place * shape[2] + rows - first, rows <= last
        sums, n = (
            np.bincount(cells[kept], weights, shape[0] * shape[2]).reshape(shape[0], -1)
            for weights in (self.values[kept], None)
        )
        values = np.where(np.cumsum(n, axis=1) > 0, sums, np.nan)
        if calendar.step_days != 1:
            before = np.take_along_axis(sums, np.maximum(last_true(n > 0), 0), axis=1)
            values[(n == 0) & (before >= BUSY_ROW * self.units()[:, None])] = np.nan
        return Panel(values, calendar.shifted(first), self.locations, pd.Index(["value"]), "date")

    def delays(self, calendar: Calendar, now: Any) -> tuple[Ints, Ints, int]:
        """Each report's row and delay, and now's row.

        Publications are counted back from now, so that the latest one is whole whatever its
        weekday.
        """
        today = int(self.rows(calendar, np.array([now]))[0])
        early = calendar.wall(np.array([today])).to_numpy("datetime64[D]")[0] - now
        rows = self.rows(calendar, self.dates)
        return rows, np.minimum(self.rows(calendar, self.published + early), today) - rows, today

    def units(self) -> Floats:
        """What one case amounts to at each place."""
        fractional = np.bincount(self.place, np.abs(self.values - np.rint(self.values)) > 1e-9) > 0
        n_dates = len(np.unique(self.dates))
        usual = np.abs(np.bincount(self.place, self.values)) / n_dates
        return np.where(fractional & (usual > 0), np.minimum(usual / _CASES_IN_A_RATE, 1.0), 1.0)

    def triangle(
        self, calendar: Calendar, now: Any, n_rows: int, last_delay: int, holidays: Any
    ) -> Triangle:
        """The last ``n_rows`` up to now, in cases."""
        rows, delays, today = self.delays(calendar, now)
        start, shape = today + 1 - n_rows, (self.n_places, n_rows, last_delay + 1)
        if np.prod(shape, dtype=float) > MAX_CELLS:
            raise ValueError(
                f"These reports span over {MAX_CELLS:,} cells of place, date and delay. Lower "
                f"{phrase('max_delay', '--max-delay')}, or nowcast fewer places at a time."
            )
        kept = (rows >= start) & (delays <= last_delay)
        cells = np.ravel_multi_index((self.place[kept], rows[kept] - start, delays[kept]), shape)
        cases = (self.values / self.units()[self.place])[kept]
        totals = np.bincount(cells, cases, int(np.prod(shape))).reshape(shape).cumsum(axis=-1)
        first_published = np.full(self.n_places, n_rows)
        np.minimum.at(first_published, self.place, rows + delays - start)
        first_delays = np.full(shape[:2], n_rows)
        np.minimum.at(first_delays, (self.place[kept], rows[kept] - start), delays[kept])
        kinds = np.zeros((self.n_places, n_rows + last_delay), int)
        if calendar.step_days == 1:
            days = calendar.wall(start + np.arange(kinds.shape[1]))
            kinds = with_holidays(days.weekday.to_numpy(), self._are_holidays(days, holidays))
        return Triangle(totals, first_published, first_delays, kinds)

    def _are_holidays(self, days: pd.DatetimeIndex, holidays: Any) -> Bools:
        def among(dates: Any) -> Bools:
            listed = list(dates) if pd.api.types.is_list_like(dates) else [dates]
            return np.isin(days.to_numpy("datetime64[D]"), as_days(listed, "holidays"))

        by_place = isinstance(holidays, dict) and all(
            map(pd.api.types.is_list_like, holidays.values())
        )
        by_place |= isinstance(holidays, pd.Series) and all(
            map(pd.api.types.is_list_like, holidays)
        )
        if not by_place:
            return np.tile(among([] if holidays is None else holidays), (self.n_places, 1))
        places = [None] if self.locations is None else self.locations
        if self.locations is None and len(holidays) == 1:
            return among(next(iter(dict(holidays).values())))[None]
        if len(holidays) and not any(place in holidays for place in places):
            raise ValueError(
                f"holidays has entries for {name_some(map(repr, holidays.keys()))}, and none for "
                f"{name_some(map(repr, places))}. Spell the places alike, or give one list for all."
            )
        return np.array([among(holidays.get(place, [])) for place in places])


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
