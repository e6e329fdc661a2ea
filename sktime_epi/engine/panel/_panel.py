"""A pandas series or panel as one array, series by time, and back."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from hashlib import blake2b
from pathlib import Path
from typing import Any, SupportsInt

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, name_some, warn
from .._arrays import DAYS_IN_YEAR, Floats, Ints, interpolate_to_ends
from .._counts import Step
from .._stored import stored_as
from ._calendar import Calendar, describe

MAX_STEPS = 100_000
MAX_CELLS = 100_000_000
#: The most memory that each place and step takes, with a value or without, as measured.
BYTES_TO_READ, BYTES_TO_FIT = 45, 250
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_DATE_TEXT = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}")
_YEARS = range(1900, 2100)
_LEAST_ON_WEEKDAY, _MOST_DAYS_OFF = 0.75, 2


@stored_as("panel")
@dataclass(frozen=True)
class Panel:
    """Values on a common calendar, NaN where missing.

    Row ``i * len(columns) + j`` of ``values`` is column j at location i. ``locations`` is None for
    a table indexed by time alone, and a MultiIndex for a hierarchy.
    """

    values: Floats
    calendar: Calendar
    locations: pd.Index | None
    columns: pd.Index
    time_name: Any = None

    @classmethod
    def from_pandas(
        cls,
        y: pd.Series | pd.DataFrame,
        calendar: Calendar | None = None,
        bytes_per_value: int = BYTES_TO_FIT,
    ) -> Panel:
        """Read rows in any order. The calendar is inferred unless one is given."""
        frame = with_timestamps(y.to_frame() if isinstance(y, pd.Series) else y)
        if frame.empty:
            raise ValueError("y is empty. Give at least one value.")
        if not frame.columns.is_unique:
            repeated = frame.columns[frame.columns.duplicated()][0]
            raise ValueError(f"y has two columns called {repeated!r}. Rename or drop one.")
        _check_layout(frame)
        locations, place, times, when = _split_index(frame.index)
        calendar = calendar or Calendar.infer(times)
        steps = calendar.positions(times)
        calendar, steps = calendar.shifted(steps[0]), steps - steps[0]
        shape = (1 if locations is None else len(locations), frame.shape[1], int(steps[-1]) + 1)
        check_size(shape, times[0], times[-1], bytes_per_value)
        values = np.full(shape, np.nan)
        values[place, :, steps[when]] = _numbers(frame)
        panel = cls(
            values.reshape(-1, shape[2]), calendar, locations, frame.columns, frame.index.names[-1]
        )
        panel._check_cells(place, steps[when])
        return panel

    @property
    def length(self) -> int:
        """The number of time steps."""
        return int(self.values.shape[1])

    @property
    def step(self) -> Step:
        """Integers are undated, unless they are called year, or unnamed and look like years."""
        calendar, name = self.calendar, self.time_name
        are_years = calendar.freq is None and (
            calendar.start in _YEARS if name is None else str(name).lower() == "year"
        )
        return Step(DAYS_IN_YEAR if are_years else calendar.step_days)

    @property
    def places(self) -> list[Any]:
        """The locations as a list; one None for a table without them."""
        return [None] if self.locations is None else self.locations.tolist()

    def name(self, series: SupportsInt) -> str:
        """A series' name for a message."""
        place, column = divmod(int(series), len(self.columns))
        variable = self.columns.tolist()[column]
        if self.locations is None:
            return "y" if len(self.columns) == 1 and variable == 0 else repr(variable)
        label = repr(self.places[place])
        return label if len(self.columns) == 1 else f"{label} ({variable})"

    def date(self, position: int) -> str:
        """A position's date for a message."""
        return self.calendar.describe(self.calendar.label(position))

    def keys(self) -> Ints:
        """An integer per series that depends on its label alone."""
        columns = self.columns.tolist()
        labels = (f"{place}|{column}".encode() for place in self.places for column in columns)
        digests = b"".join(blake2b(label, digest_size=8).digest() for label in labels)
        return np.frombuffer(digests, dtype="<u8")

    def series_index(self, columns: pd.Index) -> pd.Index:
        """Labels for a table with a row for each of these columns at each location."""
        if self.locations is None:
            return pd.Index(columns, name="variable")
        if len(columns) == 1:
            return self.locations
        return self._index(pd.Index(columns, name="variable"))

    def level_columns(self, places: Sequence[Any], taken: Collection[Any]) -> dict[str, Any]:
        """These places of a hierarchy, with a column for each level, under names not ``taken``."""
        if not isinstance(self.locations, pd.MultiIndex):
            return {}
        columns = {}
        for level, name in enumerate(self.locations.names):
            name = f"location_{name or level}" if name is None or name in taken else str(name)
            columns[name] = pd.Index([place[level] for place in places])
        return columns

    def table(self, values: Floats, times: pd.Index, columns: pd.Index) -> pd.DataFrame:
        """Lay out (series, times, ...) as rows of location and time; the rest makes the columns."""
        n_places = len(self.places)
        cells = values.reshape(n_places, len(values) // n_places, len(times), -1).swapaxes(1, 2)
        times = times.rename(self.time_name)
        index = times if self.locations is None else self._index(times)
        return pd.DataFrame(cells.reshape(len(index), -1), index=index, columns=columns)

    def to_pandas(self) -> pd.DataFrame:
        """The values with a row for every location and step."""
        return self.table(self.values, self.calendar.labels(np.arange(self.length)), self.columns)

    def interpolated(self) -> Panel:
        """With gaps filled along a line, and each series' ends with its nearest value."""
        return replace(self, values=interpolate_to_ends(self.values))

    def bridged(self) -> pd.DataFrame:
        """Each location from its first value, gaps interpolated."""
        seen = ~np.isnan(self.values).reshape(len(self.places), -1, self.length).all(axis=1)
        table = self.interpolated().to_pandas()
        if self.locations is None:
            return table.iloc[seen.argmax() :]
        return table[np.maximum.accumulate(seen, axis=1).ravel()]

    def summed(self, freq: str, *, mean: bool = False) -> Panel:
        """Sums over the calendar periods that it covers whole, dated by their last days.

        With ``mean``, the means of the values that each period has.
        """
        ends = self.calendar.periods_after(-1, freq, 2)[0]
        count = int(self.length / np.diff(ends).min() * 1.2) + 2
        ends, days = self.calendar.periods_after(-1, freq, count)
        whole = np.flatnonzero((ends[:-1] >= -1) & (ends[1:] < self.length))
        if not whole.size:
            raise ValueError(
                f"The data up to {self.date(self.length - 1)} hold no whole period of {freq!r}."
            )
        values, starts = self.values[:, : ends[whole[-1] + 1] + 1], ends[whole] + 1
        sums = np.add.reduceat(np.nan_to_num(values) if mean else values, starts, axis=1)
        if mean:
            n_values = np.add.reduceat(~np.isnan(values), starts, axis=1, dtype=float)
            sums /= np.where(n_values > 0, n_values, np.nan)
        return replace(self, values=sums, calendar=Calendar.infer(days).shifted(whole[0]))

    def take(self, places: Ints) -> Panel:
        """Some of the locations."""
        values = self.values.reshape(len(self.places), -1, self.length)[places]
        locations = None if self.locations is None else self.locations[places]
        return replace(self, values=values.reshape(-1, self.length), locations=locations)

    def only(self, columns: list[Any]) -> Panel:
        """Some of the columns."""
        at = self.columns.get_indexer(columns)
        values = self.values.reshape(len(self.places), -1, self.length)[:, at]
        return replace(self, values=values.reshape(-1, self.length), columns=self.columns[at])

    def until(self, position: int) -> Panel:
        """The panel up to and including a position."""
        return replace(self, values=self.values[:, : position + 1])

    def _index(self, inner: pd.Index) -> pd.MultiIndex:
        outer = self.locations
        if isinstance(outer, pd.MultiIndex):
            levels, codes = list(outer.levels), list(outer.codes)
        elif outer is not None and inner.is_monotonic_increasing and inner.is_unique:
            levels, codes = [outer], [np.arange(len(outer))]
        else:
            return pd.MultiIndex.from_product([outer, inner])
        codes = [np.repeat(level, len(inner)) for level in codes]
        codes.append(np.tile(np.arange(len(inner)), len(outer)))
        names = [*outer.names, inner.name]
        return pd.MultiIndex([*levels, inner], codes, names=names, verify_integrity=False)

    def _check_cells(self, place: Ints, position: Ints) -> None:
        rows = np.bincount(place * self.length + position)
        if rows.max() > 1:
            where, at = divmod(int((rows > 1).argmax()), self.length)
            raise ValueError(
                f"Series {self.name(where * len(self.columns))} has {self.date(at)} more than "
                "once. Keep one row per date, or add the rows up if each is a part of the count."
            )
        infinite = np.isinf(self.values)
        if infinite.any():
            series, at = divmod(int(infinite.argmax()), self.length)
            raise ValueError(
                f"Series {self.name(series)} is infinite on {self.date(at)}. "
                "Correct the value, or set it to NaN to mark it as missing."
            )
        if self.calendar.step_days == 1 and 3 * len(place) < self.length * len(self.places):
            self._check_one_weekday(place, position)

    def _check_one_weekday(self, place: Ints, position: Ints) -> None:
        """Refuse weekly series that end on different weekdays, which would pass for daily ones."""
        seen = np.zeros((len(self.places), 7), bool)
        seen[place, position % 7] = True
        weekday = seen.argmax(axis=1)
        if seen.sum(axis=1).max() == 1 and np.bincount(place).max() > 2 and np.ptp(weekday):
            other = int((weekday != weekday[0]).argmax()) * len(self.columns)
            raise ValueError(
                f"Series {self.name(0)} and {self.name(other)} are weekly, but their weeks end on "
                "different weekdays. Shift their dates to one weekday, or fit them separately."
            )


def path_of(place: Any) -> tuple[Any, ...]:
    """A place's label at each level."""
    return place if isinstance(place, tuple) else (place,)


def with_timestamps(y: Any) -> Any:
    """Turn an index of ``datetime.date`` objects, as Parquet files give, into a time index."""
    nested = isinstance(y.index, pd.MultiIndex)
    times = y.index.levels[-1] if nested else y.index
    if times.dtype != object or times.inferred_type not in ("date", "datetime"):
        return y
    times = pd.DatetimeIndex(times)
    return y.set_axis(y.index.set_levels(times, level=-1) if nested else times)


def on_their_weekday(y: Any) -> Any:
    """Move the few dates of weekly rows that are a day or two off, which would make them daily."""
    y = with_timestamps(y)
    nested = isinstance(y.index, pd.MultiIndex)
    times = y.index.levels[-1] if nested else y.index
    if not isinstance(times, pd.DatetimeIndex) or times.hasnans or times.freq or len(times) < 5:
        return y
    weekdays = np.bincount(times.weekday, minlength=7)
    if not _LEAST_ON_WEEKDAY * len(times) <= weekdays.max() < len(times):
        return y
    gaps = np.diff(np.sort(times.tz_localize(None).to_numpy("datetime64[D]"))).astype(int)
    if np.median(gaps) != 7 or gaps.max() > 366:
        return y
    labels = y.index.get_level_values(-1)
    off = (labels.weekday.to_numpy() - weekdays.argmax() + 3) % 7 - 3
    moved = (
        (labels.tz_localize(None) - pd.to_timedelta(off, "D"))
        .tz_localize(labels.tz)
        .as_unit(labels.unit)
    )
    index = moved.rename(labels.name)
    if nested:
        places = [y.index.get_level_values(level) for level in range(y.index.nlevels - 1)]
        index = pd.MultiIndex.from_arrays([*places, index])
    if not off.any() or np.abs(off).max() > _MOST_DAYS_OFF or index.has_duplicates:
        return y
    warn(
        f"The rows are weekly, on {moved[0].day_name()}s, but for "
        f"{name_some(map(describe, labels[off != 0].unique()))}. Those count as the nearest "
        f"{moved[0].day_name()}'s. If that is wrong, correct their dates.",
        DataWarning,
    )
    return y.set_axis(index)


def _check_layout(frame: pd.DataFrame) -> None:
    """Say so where the dates are there, but not as the last level of the index."""

    def are_dates(values: Any) -> bool:
        if isinstance(values.dtype, pd.PeriodDtype) or values.dtype.kind == "M":
            return True
        first = values.array[0] if len(values) and values.dtype.kind == "O" else None
        return isinstance(first, date) or bool(isinstance(first, str) and _DATE_TEXT.match(first))

    index = frame.index
    levels = list(index.levels) if isinstance(index, pd.MultiIndex) else [index]
    if are_dates(levels[-1]):
        return
    if any(map(are_dates, levels[:-1])):
        raise TypeError(
            "The index of y is (date, place), and must be (place, date). Call y.swaplevel() first."
        )
    for name in (name for name, column in frame.items() if are_dates(column)):
        raise TypeError(
            f"The dates of y are in its column {name!r}, and must be its index. Call "
            f"read_counts(y) first, or for one series y.set_index({name!r})."
        )


def _split_index(index: pd.Index) -> tuple[pd.Index | None, Ints, pd.Index, Ints]:
    """The sorted locations and times of an index, and each row's place among them."""
    if not isinstance(index, pd.MultiIndex):
        if index.is_monotonic_increasing and index.is_unique and not index.hasnans:
            return None, np.zeros(len(index), np.intp), index, np.arange(len(index))
        when, times = index.factorize(sort=True)
        _check_labelled([when])
        return None, np.zeros(len(index), np.intp), times, when
    _check_labelled(index.codes)
    levels, codes = zip(*map(_sorted_level, index.levels, index.codes), strict=True)
    if index.nlevels == 2:
        return levels[0], codes[0], levels[1], codes[1]
    sizes = [len(level) for level in levels[:-1]]
    place, used = pd.factorize(np.ravel_multi_index(codes[:-1], sizes), sort=True)
    locations = pd.MultiIndex(levels[:-1], np.unravel_index(used, sizes), names=index.names[:-1])
    return locations, place, levels[-1], codes[-1]


def _sorted_level(level: pd.Index, codes: Ints) -> tuple[pd.Index, Ints]:
    used = np.flatnonzero(np.bincount(codes, minlength=len(level)))
    if len(used) == len(level) and level.is_monotonic_increasing:
        return level, codes.astype(np.intp)
    rank, labels = np.arange(len(used)), level[used]
    if not labels.is_monotonic_increasing:
        rank, labels = labels.factorize(sort=True)
    lookup = np.zeros(len(level), np.intp)
    lookup[used] = rank
    return labels.rename(level.name), lookup[codes]


def _check_labelled(codes: Sequence[Ints]) -> None:
    for level in codes:
        if level.min() < 0:
            raise ValueError(
                f"Row {level.argmin()} of y has no date or no location. Fill it in or drop the "
                "row. pandas reads the code 'NA' as missing unless keep_default_na=False."
            )


def check_size(
    shape: tuple[int, int, int], first: Any, last: Any, bytes_per_value: int = BYTES_TO_FIT
) -> None:
    """Refuse a panel of (locations, columns, steps) before its memory is taken."""
    n_values = np.prod(shape, dtype=float)
    if shape[2] > MAX_STEPS or n_values > MAX_CELLS:
        fault = f"past the limit of {MAX_STEPS:,} steps or {MAX_CELLS:,} values"
    elif not fits_in_memory(n_bytes := n_values * bytes_per_value):
        fault = f"which need about {n_bytes / 1e9:.1f} GB, more than the memory at hand"
    else:
        return
    raise ValueError(
        f"The data run from {describe(first)} to {describe(last)}: {shape[2]:,} steps for each of "
        f"{shape[0] * shape[1]:,} series, {fault}. Look for a mistyped date, or keep fewer places "
        "or dates."
    )


def fits_in_memory(n_bytes: float) -> bool:
    """Whether the system grants so much. An array that is never written takes none of it."""
    try:
        np.empty(int(n_bytes), np.uint8)
    except MemoryError:
        return False
    # A container is granted more than its limit, and is killed when it uses it.
    with suppress(OSError, ValueError):
        return n_bytes <= int(_CONTAINER_LIMIT.read_text())
    return True


def _numbers(frame: pd.DataFrame) -> Floats:
    for column, dtype in frame.dtypes.items():
        if not pd.api.types.is_numeric_dtype(dtype):
            raise TypeError(
                f"Column {column!r} of y has type {dtype}: text and categorical values cannot be "
                "forecast. Convert it with pandas.to_numeric, or move it into the index."
            )
    numbers: Floats = frame.to_numpy(dtype=float, na_value=np.nan)
    return numbers
