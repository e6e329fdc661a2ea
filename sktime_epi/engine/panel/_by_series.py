"""Arguments that may differ by location or column."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._params import Allowed
from ..._warnings import name_some
from .._arrays import Floats, last_true
from ._panel import Panel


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
    path = place if isinstance(place, tuple) else (place,)
    keys = (*path, column), place, path[-1], column
    return next((key for key in keys if key is not None and key in entries), None)
