"""The choice of the series that a figure draws."""

from typing import Any

import pandas as pd

from .._warnings import name_some
from ..diagnosis._levels import joined


def choose(labels: pd.Index, wanted: Any, argument: str) -> Any:
    """The wanted label, or the only one."""
    if wanted is None and len(labels) == 1:
        return labels.tolist()[0]
    if wanted not in labels.tolist():
        fault = "There are several" if wanted is None else f"There is no {wanted!r}"
        raise ValueError(f"{fault} to draw. Set {argument} to one of {name_some(labels, 20)}.")
    return wanted


def one_series(table: Any, location: Any, variable: Any = None) -> Any:
    """One location's rows, and one variable's column if that is given."""
    if table.index.nlevels > 1:
        places = table.index.droplevel(-1)
        if places.nlevels > 1 and isinstance(location, str):
            places = places.map(joined)
        rows = places.isin([choose(places.unique(), location, "location")])
        table = table[rows].set_axis(table.index.get_level_values(-1)[rows])
    if variable is None or table.ndim == 1:
        return table
    lone = table.shape[1] == 1
    return table.iloc[:, 0] if lone else table[choose(table.columns, variable, "variable")]


def title_of(title: str | None, location: Any, variable: Any) -> str:
    """The given title, or else the series' name."""
    named = [str(label) for label in (location, variable) if label not in (None, 0, "")]
    return ": ".join(named) if title is None else title
