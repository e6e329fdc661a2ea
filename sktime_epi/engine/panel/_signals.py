"""Leading signals and known covariates, laid on the places and dates of a panel."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, name_some, warn
from .._arrays import Floats, Ints
from ._panel import MAX_STEPS, Panel, with_timestamps

_FIRST_DAYS = (pd.offsets.MonthBegin, pd.offsets.QuarterBegin, pd.offsets.YearBegin)


class _Unusable(ValueError):
    """Why X cannot be used, and what to do about it."""


def align_signals(X: Any, panel: Panel) -> Panel | None:
    """X's numeric columns on the panel's rows; None, with a warning, if nothing of it can be used.

    A row takes the mean of X's values after the row before, up to its own date. Later ones are
    not read.
    """
    if X is None:
        return None
    try:
        return _aligned(_as_table(X, panel), panel)
    except _Unusable as reason:
        warn(f"X is not used as a signal: {reason}", DataWarning)
        return None


def merge_signals(old: Panel | None, X: Any, panel: Panel) -> Panel | None:
    """The earlier signals and X on a newer panel's rows. X's values win."""
    newer = align_signals(X, panel)
    if old is None:
        return newer
    table = old.to_pandas()
    if newer is not None:
        columns = old.columns.append(newer.columns.difference(old.columns, sort=False))
        table = newer.to_pandas().combine_first(table)[columns]
    return _spread(table, panel)


def known_rows(X: Any, names: list[Any], panel: Panel) -> Panel:
    """These columns on the panel's rows, and on those after them; NaN where X has no value.

    A month, quarter or year takes the mean of its own days, even where its first day names it.
    """
    try:
        if isinstance(X, pd.Series | pd.DataFrame):
            X = pd.DataFrame(X)
            X = pd.DataFrame({name: _as_numbers(X, name) for name in names}, X.index)
        table = _as_table(X, panel).reindex(columns=names)
        n_later = min(_rows_past_the_end(table.index.get_level_values(-1), panel), MAX_STEPS)
        rows = replace(panel, values=np.empty((0, panel.length + n_later)))
        known = _spread(table, rows, from_first_day=isinstance(panel.calendar.freq, _FIRST_DAYS))
    except _Unusable as reason:
        raise ValueError(f"X cannot give the known covariates: {reason}") from None
    given = np.flatnonzero(~np.isnan(known.values).all(axis=0))
    return known.until(given.max(initial=panel.length - 1))


def _rows_past_the_end(times: pd.Index, panel: Panel) -> int:
    """Enough to hold the last of these times; 0 if they are of another kind than the panel's."""
    calendar, last = panel.calendar, panel.length - 1
    if times.empty:
        return 0
    if calendar.step_days is None:
        is_alike = pd.api.types.is_integer_dtype(times)
        return max(int(times.max() - calendar.label(last)), 0) if is_alike else 0
    if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        return 0
    latest = times.max().end_time if isinstance(times, pd.PeriodIndex) else times.max()
    days = (latest.tz_localize(None) - calendar.wall(np.array([last]))[0]) / pd.Timedelta(days=1)
    # Months differ in length.
    return max(int(1.1 * days / calendar.step_days) + 2, 0)


def without_gaps(known: Panel, rows: pd.Index) -> pd.DataFrame:
    """Known covariates in these rows, as another package's forecaster needs them."""
    return known.interpolated().to_pandas().fillna(0.0).reindex(rows)


def side_by_side(*panels: Panel | None) -> pd.DataFrame | None:
    """The columns of those that there are, as one X."""
    tables = [panel.to_pandas() for panel in panels if panel]
    return pd.concat(tables, axis=1).sort_index() if tables else None


def reaches_past(X: Any, panel: Panel) -> bool:
    """Whether X may hold a value that is not of the panel's own dates."""
    try:
        table = with_timestamps(pd.DataFrame(X)).dropna(how="all")
        latest = table.index.get_level_values(-1).sort_values()[-1:]
        return bool((_rows(latest, panel, from_first_day=False) < 0).any())
    except (TypeError, ValueError):
        return True


def _as_numbers(table: pd.DataFrame, name: Any) -> Floats:
    if name not in table:
        return np.full(len(table), np.nan)
    try:
        return np.asarray(table[name].to_numpy(float, na_value=np.nan).reshape(len(table)))
    except (TypeError, ValueError):
        raise _Unusable(
            f"{name!r} is not one column of numbers. Give 1 and 0 for yes and no."
        ) from None


def _as_table(X: Any, panel: Panel) -> pd.DataFrame:
    if isinstance(X, np.ndarray) and X.ndim <= 2 and len(X) == panel.length:
        return pd.DataFrame(X, panel.calendar.labels(np.arange(panel.length)))
    if not isinstance(X, pd.Series | pd.DataFrame):
        raise _Unusable("it has no dates. Give a pandas table that is indexed as y is, or by date.")
    table = with_timestamps(pd.DataFrame(X))
    numeric = np.array([dtype.kind in "iufb" for dtype in table.dtypes], bool)
    advice = "Convert text with pandas.to_numeric, and move places and dates into the index."
    if not numeric.any():
        raise _Unusable(f"it has no column of numbers. {advice}")
    if not numeric.all():
        names = name_some(map(repr, table.columns[~numeric]))
        warn(f"The columns {names} of X are no numbers, and are not used. {advice}", DataWarning)
    if not table.columns.is_unique:
        raise _Unusable("two of its columns have one name. Rename or drop one.")
    if not table.index.is_unique:
        repeated = table.index[table.index.duplicated()][0]
        raise _Unusable(f"it has {repeated} more than once. Keep one row for each place and date.")
    return table.loc[:, numeric]


def _aligned(table: pd.DataFrame, panel: Panel) -> Panel:
    signals = _spread(table, panel)
    if np.isnan(signals.values).all():
        raise _Unusable(
            f"it has no value for the places of y from {panel.date(0)} to "
            f"{panel.date(panel.length - 1)}. Check its dates, and that both spell places alike."
        )
    return signals


def _spread(table: pd.DataFrame, panel: Panel, from_first_day: bool = False) -> Panel:
    row, n_places = _rows(table.index, panel, from_first_day), len(panel.places)
    place, n_given = _places(table.index, panel)
    values = table.to_numpy(float, na_value=np.nan)
    means = np.empty((n_given, table.shape[1], panel.length))
    for column, numbers in enumerate(values.T):
        used = (row >= 0) & (place >= 0) & np.isfinite(numbers)
        cells, size = (place * panel.length + row)[used], n_given * panel.length
        n = np.bincount(cells, minlength=size)
        sums = np.bincount(cells, numbers[used], size)
        means[:, column] = (sums / np.where(n > 0, n, np.nan)).reshape(n_given, -1)
    means = np.broadcast_to(means, (n_places, *means.shape[1:]))
    return replace(panel, values=means.reshape(-1, panel.length), columns=table.columns)


def _places(index: pd.Index, panel: Panel) -> tuple[Ints, int]:
    """Each row's place in the panel, or -1; and the places, 1 if all share the signal."""
    if index.nlevels == 1:
        return np.zeros(len(index), int), 1
    places = index.droplevel(-1)
    if panel.locations is None and len(places.unique()) == 1:
        return np.zeros(len(index), int), 1
    if panel.locations is None or panel.locations.nlevels != places.nlevels:
        raise _Unusable("its places are not y's. Index it as y is, or by date alone.")
    return panel.locations.get_indexer(places), len(panel.locations)


def _rows(index: pd.Index, panel: Panel, from_first_day: bool) -> Ints:
    """The panel's row that each date falls into, or -1."""
    when, times = index.get_level_values(-1).factorize()
    calendar, positions = panel.calendar, np.arange(-1, panel.length)
    if calendar.freq is None and pd.api.types.is_integer_dtype(times):
        edges = calendar.labels(positions)
    elif calendar.freq is not None and isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        if isinstance(times, pd.PeriodIndex):
            times = times.end_time.normalize()
        edges, times = calendar.wall(positions), times.tz_localize(None)
        if from_first_day:
            edges = calendar.wall(positions + 1) - pd.Timedelta(days=1)
        if (calendar.step_days or 0) >= 1:
            times = times.normalize()
    else:
        kind = "integers" if calendar.freq is None else "dates, as from pandas.to_datetime"
        raise _Unusable(f"its index holds {times.dtype} values. Index it as y is, by {kind}.")
    rows = np.searchsorted(edges.to_numpy(), times.to_numpy()) - 1
    return np.asarray(np.append(np.where(rows < panel.length, rows, -1), -1)[when])
