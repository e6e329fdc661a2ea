"""Arguments checked against a panel: those that may differ by location or column, and ``kind``."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._advice import as_new_counts, option
from ..._params import NONE, Allowed, one_of
from ..._warnings import name_some
from .._arrays import Floats, last_true
from .._kinds import KINDS, TOPS, is_measurement
from ._panel import Panel, path_of

KIND = NONE | one_of(*KINDS)


def labels_of(panel: Panel) -> list[Any]:
    """The locations; the columns, where there are none."""
    return list(panel.columns) if panel.locations is None else panel.places


def per_series(
    panel: Panel, name: str, mapping: Any, allowed: Allowed, default: float | None
) -> Floats:
    """Each series' entry in the argument ``name``. With no ``default``, each must have one."""
    entries = dict(mapping.items())
    values, absent = [], []
    for place in panel.places:
        for column in panel.columns.tolist():
            if (key := _key(entries, place, column)) is None:
                absent.append(repr(column if place is None else place))
            value = default if key is None else entries[key]
            if not pd.isna(value):
                allowed.check(f"{name} of {place or column!r}", value)
            values.append(np.nan if pd.isna(value) else value)
    if absent and (default is None or len(absent) == len(values)):
        raise ValueError(
            f"{name} has no entry for {name_some(dict.fromkeys(absent))}. Add one; None means that "
            "there is no figure."
        )
    return np.array(values, dtype=float)


def without_last_rows(panel: Panel, incomplete: Any) -> Panel:
    """With so many rows missing, back from the last value: of all series, or by location."""
    n_rows = incomplete
    if hasattr(incomplete, "items"):
        entries = dict(incomplete.items())
        n_rows = np.array([entries.get(key, 0) for key in _keys(panel, entries)])[:, None]
    last = last_true(~np.isnan(panel.values))[:, -1:]
    is_cut = np.arange(panel.length) > last - n_rows
    return replace(panel, values=np.where(is_cut, np.nan, panel.values))


def check_keys(panel: Panel, name: str, mapping: Any, allowed: Allowed) -> None:
    """Refuse an entry that stands for no series, or has a value that is not allowed."""
    used = set(_keys(panel, dict(mapping.items())))
    for key, value in mapping.items():
        allowed.check(f"{name} of {key!r}", value)
        if key not in used:
            raise ValueError(
                f"{name} names {key!r}, which is none of {name_some(map(repr, labels_of(panel)))}."
            )


def _keys(panel: Panel, entries: dict[Any, Any]) -> list[Any]:
    return [_key(entries, place, column) for place in panel.places for column in panel.columns]


def _key(entries: dict[Any, Any], place: Any, column: Any) -> Any:
    """That of a series' entry, by location and column, by location, or by column; or None."""
    path = path_of(place)
    keys = (*path, column), place, path[-1], column
    return next((key for key in keys if key is not None and key in entries), None)


def kind_read(y: Any) -> str | None:
    """That of a table from ``read_counts``, whose ``attrs`` say which columns had % signs."""
    in_percent = getattr(y, "attrs", {}).get("percent")
    return kind_of_percentages(Panel.from_pandas(y), in_percent) if in_percent else None


def kind_of_percentages(panel: Panel, in_percent: Collection[str]) -> str | None:
    """None unless the panel's columns are among those that were written with % signs."""
    has_sign = panel.columns.isin(in_percent)
    if not has_sign.any():
        return None
    if not has_sign.all():
        percentages, others = (name_some(panel.columns[some]) for some in (has_sign, ~has_sign))
        raise ValueError(
            f"The values of {percentages} are percentages, and those of {others} are not. Take "
            f"one kind at a time, or pass {option('kind', 'level')} if all are measurements."
        )
    # Wards are over 100% full at times.
    return "level" if (panel.values > TOPS["percent"]).any() else "percent"


def check_kind(panel: Panel, kind: str | None, cumulative: bool) -> None:
    """Raise unless the values can be of this kind."""
    KIND.check("kind", kind)
    if cumulative and is_measurement(kind):
        raise ValueError(
            f"A {kind} is a measurement, and has no running total. Leave out "
            f"{option('kind', kind)}, or {as_new_counts()}."
        )
    for series, at in np.argwhere(panel.values > TOPS.get(kind, np.inf))[:1]:
        remedy = f"{option('kind', 'percent')} for percentages, or " * (kind == "share")
        raise ValueError(
            f"Series {panel.name(series)} is {panel.values[series, at]:g} on {panel.date(at)}, and "
            f"{option('kind', kind)} goes up to {TOPS[kind]:g}. Correct the value, or pass {remedy}"
            f"{option('kind', 'level')} for values with no upper limit."
        )
