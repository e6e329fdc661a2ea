"""The origins of a backtest, and the data known at each."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._advice import shorten_horizon
from ..._warnings import DataWarning, name_some
from ...engine.panel._calendar import describe
from ...engine.panel._panel import Panel
from ...engine.panel._signals import align_signals, merge_signals

Views = list[tuple[Any, Panel]]


def cut_views(panel: Panel, origins: Any, reach: int) -> Views:
    """Each origin with the panel up to it."""
    if origins is None:
        positions = spaced_origins(panel, reach)
    else:
        positions = np.unique(panel.calendar.positions(_labels(origins, panel)))
    first = int((~np.isnan(panel.values)).any(axis=0).argmax())
    for position in positions[(positions < first) | (positions >= panel.length)][:1]:
        raise ValueError(
            f"The origin {panel.date(position)} is outside y, which runs from {panel.date(first)} "
            f"to {panel.date(panel.length - 1)}. Choose origins between those dates."
        )
    return list(zip(panel.calendar.labels(positions), map(panel.until, positions), strict=True))


def vintage_views(panel: Panel, origins: Any, vintages: Any) -> Views:
    """Each origin with the latest vintage published by then, laid out as the panel is."""
    pairs = list(_tables(vintages, panel))
    if not pairs:
        raise ValueError("vintages is empty. Give at least one, or pass vintages=None.")
    published = _labels([origin for origin, _ in pairs], panel)
    order = published.argsort()
    wanted = (published if origins is None else _labels(origins, panel)).unique().sort_values()
    views = []
    for origin, latest in zip(
        wanted, published[order].searchsorted(wanted, side="right") - 1, strict=True
    ):
        if latest < 0:
            raise ValueError(
                f"No vintage was published by the origin {describe(origin)}; the first is from "
                f"{describe(published.min())}. Choose later origins."
            )
        views.append((origin, _conform(pairs[order[latest]][1], panel, origin)))
    return views


def signal_views(X: Any, panel: Panel, views: Views, vintages: Any) -> list[Panel | None]:
    """The signals on the rows of each view: as published by then, if the vintages have them."""
    final = align_signals(X, panel)
    if final is None:
        return [None] * len(views)
    if vintages is None:
        return [final.until(view.length - 1) for _, view in views]
    pairs = list(_tables(vintages, panel))
    published = _labels([origin for origin, _ in pairs], panel)
    revised = [name for name in final.columns if any(name in pd.DataFrame(t) for _, t in pairs)]
    order, found = published.argsort(), []
    for origin, view in views:
        vintage = pairs[order[published[order].searchsorted(origin, side="right") - 1]][1]
        as_published = pd.DataFrame(vintage).reindex(columns=revised)
        unrevised = final.to_pandas().drop(columns=revised)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            found.append(merge_signals(align_signals(unrevised, view), as_published, view))
    return found


def spaced_origins(panel: Panel, reach: int, count: int = 10) -> Any:
    """Up to so many even positions in the later half, early enough to check ``reach`` steps."""
    seen = np.flatnonzero((~np.isnan(panel.values)).any(axis=0))
    first, last = seen[0], seen[-1] - reach
    if last < first:
        raise ValueError(
            f"y spans {seen[-1] - first + 1} steps, too few to check a forecast {reach} ahead. "
            f"{shorten_horizon('or give origins')}."
        )
    start = min((first + seen[-1]) // 2, (first + last + 1) // 2)
    stride = max(1, (last - start) // max(count - 1, 1))
    if panel.calendar.step_days == 1 and stride % 7 == 0:
        stride -= 1  # or every origin would fall on one weekday
    return np.arange(last, start - 1, -stride)[:count][::-1]


def _labels(origins: Any, panel: Panel) -> pd.Index:
    """Origins as labels of the kind that the panel's index has."""
    given = list(origins) if pd.api.types.is_list_like(origins) else [origins]
    if not given or any(pd.isna(origin) for origin in given):
        raise ValueError("origins is empty or has a missing date. Give dates, or None.")
    example = panel.calendar.labels(np.array([0]))
    if panel.calendar.freq is None:
        return pd.Index(given)
    if any(pd.api.types.is_number(origin) for origin in given):
        raise ValueError(
            f"Origins are dates, never positions; got {name_some(given)}. "
            f"Give dates such as {panel.date(panel.length - 1)!r}."
        )
    if isinstance(example, pd.PeriodIndex):
        return pd.PeriodIndex([pd.Period(origin, example.freq) for origin in given])
    dates = pd.DatetimeIndex([pd.Timestamp(origin) for origin in given])
    return dates.tz_localize(example.tz) if dates.tz is None else dates.tz_convert(example.tz)


def _tables(vintages: Any, panel: Panel) -> Iterator[tuple[Any, Any]]:
    if isinstance(vintages, Mapping):
        yield from vintages.items()
        return
    if not isinstance(vintages, pd.DataFrame):
        raise TypeError("vintages must be a long table, or a mapping of origins to tables like y.")
    table = vintages.reset_index() if "origin" in vintages.index.names else vintages
    places = [] if panel.locations is None else list(panel.locations.names)
    if len(places) < 2 and "location" in table:
        places = ["location"]
    values = ["value"] if "value" in table else list(panel.columns)
    if absent := [name for name in ["origin", "date", *places, *values] if name not in table]:
        raise ValueError(
            f"vintages lacks the columns {name_some(map(repr, absent))}. It needs origin, date "
            "and value, with location for a panel and target for several variables."
        )
    variable = [name for name in ("target", "variable") if name in table][:1]
    if panel.calendar.freq is not None and not isinstance(table["date"].dtype, pd.PeriodDtype):
        table = table.assign(date=pd.to_datetime(table["date"]))
    if panel.locations is None and places:
        if table["location"].nunique() > 1:
            raise ValueError("y is one series and vintages has several locations. Keep y's rows.")
        places = []
    keys = [*places, "date", *(variable if values == ["value"] else [])]
    for origin, rows in table.groupby("origin", observed=True):
        vintage = rows.set_index(keys)[values]
        if not vintage.index.is_unique:
            raise ValueError(
                f"The vintage of {describe(origin)} has "
                f"{vintage.index[vintage.index.duplicated()][0]} twice. Keep one row for each."
            )
        yield origin, vintage if keys[-1] == "date" else vintage["value"].unstack()


def _conform(table: Any, panel: Panel, origin: Any) -> Panel:
    """A vintage on the panel's calendar, with its series, ending with its last value by then."""
    own, name = Panel.from_pandas(table, panel.calendar), f"The vintage of {describe(origin)}"
    lone = len(own.columns) == len(panel.columns) == 1
    columns = np.array([0]) if lone else own.columns.get_indexer(panel.columns)
    if (columns < 0).any():
        raise ValueError(
            f"{name} has the variables {name_some(map(repr, own.columns))}, and y has "
            f"{name_some(map(repr, panel.columns))}. Give them the same names."
        )
    rows = {place: row for row, place in enumerate(own.places)}
    places = np.array([rows.get(place, -1) for place in panel.places])
    values = own.values.reshape(len(rows), len(own.columns), -1)[places][:, columns]
    values[places < 0] = np.nan
    values = values.reshape(-1, own.length)
    dates = own.calendar.labels(np.arange(own.length))
    if isinstance(dates, pd.DatetimeIndex) and own.calendar.clock is not None:
        dates = dates.normalize()
    known = np.flatnonzero((~np.isnan(values)).any(axis=0) & (dates <= origin))
    if not known.size:
        raise ValueError(
            f"{name} has no value for the locations of y up to that date. Check that both spell "
            "locations alike, such as '06' and not 6."
        )
    return replace(panel, values=values[:, : known[-1] + 1], calendar=own.calendar)
