"""The regular grid of dates behind an index: labels to positions and back."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from .._arrays import Ints
from .._stored import stored_as

_DAY = pd.Timedelta(days=1)
_PERIOD_NAMES = {"ME": "M", "MS": "M", "QE": "Q", "QS": "Q", "YE": "Y", "YS": "Y"}


@stored_as("calendar")
@dataclass(frozen=True)
class Calendar:
    """Position 0 is ``start``, and each position is one ``freq`` later.

    ``start`` is an integer (with no ``freq``), a Period or a Timestamp. Steps of a day or more
    follow the wall clock: ``start`` is then a naive midnight, and labels get ``clock`` and ``tz``
    back, so that a change to summer time moves no date.
    """

    start: Any
    freq: Any = None
    tz: Any = None
    clock: Any = None

    @classmethod
    def infer(cls, times: pd.Index) -> Calendar:
        """The coarsest calendar that holds these rising, distinct labels, or the declared one."""
        if isinstance(times, pd.PeriodIndex):
            return cls(times[0], times.freq)
        if pd.api.types.is_integer_dtype(times):
            return cls(int(times[0]))
        if not isinstance(times, pd.DatetimeIndex):
            raise TypeError(
                f"The time index has type {times.dtype}; it must hold dates, periods or integers. "
                "Convert text with pandas.to_datetime."
            )
        wall = times.tz_localize(None)
        days = wall.normalize()
        declared = times.freq if times.freq is not None and times.freq.n > 0 else None
        if not days.is_unique or (_duration(declared) or _DAY) % _DAY:
            tick = np.gcd.reduce(np.diff(times.as_unit("ns").asi8))
            return cls(times[0], declared or pd.tseries.frequencies.to_offset(pd.Timedelta(tick)))
        return cls(days[0], declared or _infer_freq(days), times.tz, wall[-1] - days[-1])

    @property
    def step_days(self) -> float | None:
        """The length of a step in days; None for integers."""
        if self.freq is None:
            return None
        if duration := _duration(self.freq):
            return float(duration / _DAY)
        first, later = self._timestamps(np.array([0, 20]))
        return float((later - first) / _DAY / 20)

    @cached_property
    def first_key(self) -> int:
        """An integer for position 0, such that a date keeps its key wherever a panel starts."""
        if self.freq is None:
            return int(self.start)
        if isinstance(self.start, pd.Period):
            return int(self.start.ordinal // self.freq.n)
        if duration := _duration(self.freq):
            return int((self.start - pd.Timestamp(0, tz=self.start.tz)) // duration)
        if isinstance(self.freq, offsets.BusinessDay):
            return int(np.busday_count("1970-01-01", self.start.date()) // self.freq.n)
        months = max(1, round((self.step_days or 0) / 30.44))
        return int((12 * self.start.year + self.start.month) // months)

    @property
    def first_day(self) -> float | None:
        """The days from 1970 to position 0, for the time of year; None for integers."""
        if self.freq is None:
            return None
        return float(self.wall(np.zeros(1, int)).to_numpy("datetime64[D]").astype(int)[0])

    def shifted(self, steps: int) -> Calendar:
        """The same grid, with position 0 at today's position ``steps``."""
        step = self.freq if isinstance(self.start, pd.Timestamp) else 1
        return replace(self, start=self.start + int(steps) * step)

    def positions(self, times: pd.Index) -> Ints:
        """The position of each label. Raises if one lies between two steps."""
        if not len(times):
            return np.zeros(0, int)
        if self.freq is None:
            if not pd.api.types.is_integer_dtype(times):
                raise ValueError(f"The data are indexed by integers, and {times[0]} is not one.")
            return np.asarray(times, dtype=np.int64) - int(self.start)
        if pd.api.types.is_numeric_dtype(times):
            raise ValueError(f"The data are indexed by dates, and {times[0]} is not one.")
        if isinstance(self.start, pd.Period):
            same_kind = isinstance(times, pd.PeriodIndex) and times.freq == self.freq
            periods = times if same_kind else _as_dates(times).to_period(self.freq)
            positions, off = np.divmod(periods.asi8 - self.start.ordinal, self.freq.n)
        else:
            try:
                positions, off = self._date_positions(_as_dates(times))
            except (OverflowError, pd.errors.OutOfBoundsDatetime) as error:
                # Nanosecond dates, the default of pandas 2, cannot lie over 292 years apart.
                raise ValueError(
                    f"The dates from {describe(times.min())} to {describe(times.max())} reach too "
                    f"far from the data's first, {describe(self.start)}. Correct the mistyped date."
                ) from error
        if off.any():
            raise ValueError(
                f"{describe(times[np.flatnonzero(off)[0]])} is not on the data's calendar, which "
                f"has steps of {self.freq.freqstr} from {describe(self.start)}. "
                "Use one of its dates."
            )
        return np.asarray(positions, dtype=np.int64)

    def fits(self, times: pd.Index, seen: pd.Index) -> bool:
        """Whether ``times`` lie on this grid, at its step, and can be compared with ``seen``."""
        times = times.unique().sort_values()
        if times.inferred_type != seen.inferred_type:
            return False
        try:
            self.positions(times)
            _ = times[0] < seen[0]
        except (ValueError, TypeError):
            return False
        return len(times) < 3 or Calendar.infer(times).step_days == self.step_days

    def labels(self, positions: Ints, name: Any = None) -> pd.Index:
        """The label of each position."""
        if self.freq is None:
            return pd.Index(self.start + np.asarray(positions, dtype=np.int64), name=name)
        if isinstance(self.start, pd.Period):
            ordinals = self.start.ordinal + np.asarray(positions, dtype=np.int64) * self.freq.n
            return pd.PeriodIndex.from_ordinals(ordinals, freq=self.freq, name=name)
        consecutive = (np.diff(positions) == 1).all()
        if consecutive and len(positions) and self._is_naive and _duration(self.freq):
            first, unit = self.label(positions[0]), self.start.unit
            return pd.date_range(
                first, periods=len(positions), freq=self.freq, unit=unit, name=name
            )
        dates = self._timestamps(positions)
        if self.clock is not None:
            dates = self._localize((dates + self.clock).as_unit(self.start.unit))
        if consecutive:
            with suppress(ValueError):
                dates = pd.DatetimeIndex(dates, freq=self.freq)
        return dates.rename(name)

    def label(self, position: int) -> Any:
        """That of one position."""
        if self._is_naive:
            return self.start + int(position) * self.freq + (self.clock or pd.Timedelta(0))
        return self.labels(np.array([position]))[0]

    def describe(self, label: Any) -> str:
        """A label for a message. Quarters and years go by their names, as 2024Q4 and 2021."""
        if (self.step_days or 0) > 31:
            label = self.with_period_names(pd.DataFrame({"date": [label]})).at[0, "date"]
        return describe(label)

    def with_period_names(self, table: pd.DataFrame) -> pd.DataFrame:
        """With 2024Q4 or 2021 in each column of the first days of its quarters or years."""
        period = {"quarter": "Q", "year": "Y"}.get(step_name(self.step_days, ""))
        if period is None or _duration(self.freq):
            return table
        names = {}
        for column, dates in table.select_dtypes("datetime").items():
            periods = dates.dropna().dt.to_period(period)
            if (periods.dt.start_time == dates.dropna()).all():
                names[column] = periods.astype(str)
        return table.assign(**names)

    def like_labels(self, days: pd.DatetimeIndex) -> pd.Index:
        """Any days in the labels' type: as the periods that hold them, or in their time zone."""
        if isinstance(self.start, pd.Period):
            return days.to_period(self.freq)
        return self._localize(days.as_unit(self.start.unit))

    def periods_after(self, last: int, freq: str, count: int) -> tuple[Ints, pd.Index]:
        """The periods from the one that holds position ``last + 1``.

        Returns the final position of the period before them and of each, and each one's last day.
        A row belongs to the period that holds its date.
        """
        step_days = self.step_days
        if step_days is None:
            raise ValueError("Period sums need dates, and the data are indexed by integers.")
        first = self.wall(np.array([last + 1]))[0]
        try:
            name = _PERIOD_NAMES.get(freq, freq)
            periods = pd.period_range(pd.Period(first, name), periods=count)
        except (ValueError, TypeError) as error:
            raise ValueError(f"freq={freq!r} is no period. Try 'W-SAT' or 'M'.") from error
        edges = pd.DatetimeIndex([periods[0].start_time, *(periods + 1).start_time])
        reach = int((edges[-1] - edges[0]) / _DAY / step_days * 1.1) + 3
        grid = np.arange(last - reach, last + reach + 1)
        ends = grid[self.wall(grid).searchsorted(edges) - 1]
        if (np.diff(ends) == 0).any():
            raise ValueError(f"freq={freq!r} is shorter than the data's step. Use a longer period.")
        if isinstance(self.start, pd.Period):
            return ends, periods.asfreq("D", how="end")
        return ends, self._localize(periods.end_time.normalize().as_unit(self.start.unit))

    @property
    def _is_naive(self) -> bool:
        """Whether the labels are timestamps with no time zone."""
        return isinstance(self.start, pd.Timestamp) and self.start.tz is None and self.tz is None

    def _timestamps(self, positions: Ints) -> pd.DatetimeIndex:
        if isinstance(self.start, pd.Period):
            return self.labels(positions).end_time.normalize()
        if duration := _duration(self.freq):
            dates = self.start + pd.TimedeltaIndex(np.asarray(positions) * duration.to_numpy())
            return dates.as_unit(self.start.unit)
        return pd.DatetimeIndex([self.start + int(p) * self.freq for p in positions])

    def wall(self, positions: Ints) -> pd.DatetimeIndex:
        """Each position's date without its time zone; a period's last day."""
        return self._timestamps(positions).tz_localize(None)

    def _localize(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        tz = self.tz or self.start.tz
        if tz is None:
            return dates
        summer = np.ones(len(dates), bool)
        return dates.tz_localize(tz, ambiguous=summer, nonexistent="shift_forward")

    def _date_positions(self, dates: pd.DatetimeIndex) -> tuple[Ints, Ints]:
        tz = self.tz or self.start.tz
        if dates.tz is not None:
            dates = dates.tz_localize(None) if tz is None else dates.tz_convert(tz)
        if self.clock is not None:
            dates = dates.tz_localize(None).normalize()
        elif dates.tz is None:
            dates = self._localize(dates)
        if duration := _duration(self.freq):
            positions, rest = np.divmod((dates - self.start).to_numpy(), duration.to_numpy())
            return positions, rest.astype(np.int64)
        low, high = min(dates.min(), self.start), max(dates.max(), self.start)
        before = pd.date_range(end=self.start, periods=self._steps_to(low), freq=self.freq)
        after = pd.date_range(self.start, periods=self._steps_to(high), freq=self.freq)
        found = before[:-1].append(after).get_indexer(dates)
        return found - (len(before) - 1), found < 0

    def _steps_to(self, date: pd.Timestamp) -> int:
        return int(abs(date - self.start) / _DAY / (self.step_days or 1) * 1.1) + 2


def describe(label: Any) -> str:
    """A time label for a message: a date without its midnight."""
    is_day = isinstance(label, pd.Timestamp) and label == label.normalize()
    return str(label.date() if is_day else label)


def step_name(days: float | None, otherwise: str) -> str:
    """What a step of so many days is called."""
    names = {1: "day", 7: "week", 30: "month", 31: "month", 91: "quarter", 365: "year"}
    return names.get(round(days or 0), otherwise)


def _as_dates(times: pd.Index) -> pd.DatetimeIndex:
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else pd.DatetimeIndex(times)


def _duration(freq: Any) -> pd.Timedelta | None:
    """The length of a step, where every step is as long."""
    if isinstance(freq, offsets.Week):
        return 7 * freq.n * _DAY
    if isinstance(freq, offsets.Day):
        return freq.n * _DAY
    return pd.Timedelta(freq) if isinstance(freq, offsets.Tick) else None


def _infer_freq(days: pd.DatetimeIndex) -> Any:
    if len(days) == 1:
        return offsets.Day()
    gaps = np.diff(days.to_numpy()) // np.timedelta64(1, "D")
    if gaps.min() >= 28:
        months = int(np.gcd.reduce(np.diff(12 * days.year + days.month)))
        if days.is_month_start.all():
            return offsets.MonthBegin(months)
        if days.is_month_end.all():
            return offsets.MonthEnd(months)
        if (days.day == days.day[0]).all():
            return pd.DateOffset(months=months)
    step = int(np.gcd.reduce(gaps))
    return offsets.Day(step) if step % 7 else offsets.Week(step // 7, weekday=days[0].weekday())
