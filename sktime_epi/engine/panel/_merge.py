"""Merge newer data into a panel."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._warnings import name_some
from ._panel import Panel, check_size


def merge(panel: Panel, y: pd.DataFrame) -> tuple[Panel, int | None]:
    """Add newer data, whose values win where both have one. NaN erases nothing.

    Also returns how many steps earlier the merged panel starts; None if its series or its step may
    differ from the old one's.
    """
    y = _conform(panel, y)
    if panel.length < 3:
        # So few dates may not have shown the step, which is therefore inferred again.
        old = panel.to_pandas()
        Panel.from_pandas(y)
        both = pd.concat([old, y]).groupby(level=list(range(y.index.nlevels))).last()
        if len(both) > len(old):
            return Panel.from_pandas(both.rename_axis(old.index.names)), None
    newer = Panel.from_pandas(y, panel.calendar)
    offset = int(panel.calendar.positions(newer.calendar.labels(np.array([0])))[0])
    shift, locations = max(0, -offset), panel.locations
    if locations is not None and (locations.get_indexer(newer.locations) < 0).any():
        locations = locations.union(newer.locations).set_names(locations.names)
    length = shift + max(panel.length, offset + newer.length)
    shape = (1 if locations is None else len(locations), len(panel.columns), length)
    check_size(shape, *panel.calendar.labels(np.array([-shift, length - shift - 1])))
    values = np.full(shape, np.nan)
    for part, start in ((panel, shift), (newer, shift + offset)):
        rows = [0] if locations is None else locations.get_indexer(part.locations)
        cells = part.values.reshape(len(rows), len(panel.columns), -1)
        span = slice(start, start + part.length)
        values[rows, :, span] = np.where(np.isnan(cells), values[rows, :, span], cells)
    merged = replace(
        panel,
        values=values.reshape(-1, length),
        calendar=panel.calendar.shifted(-shift),
        locations=locations,
    )
    return merged, shift if locations is panel.locations else None


def _conform(panel: Panel, y: pd.DataFrame) -> pd.DataFrame:
    levels = 1 if panel.locations is None else panel.locations.nlevels + 1
    if y.index.nlevels != levels:
        raise ValueError(
            f"The new data have {y.index.nlevels} index levels, and the fitted data {levels}. "
            "Give them the same index, or call fit."
        )
    if y.shape[1] == len(panel.columns) == 1:
        return y.set_axis(panel.columns, axis=1)
    if len(unknown := y.columns.difference(panel.columns, sort=False)):
        raise ValueError(
            f"The new data have columns that were not fitted: {name_some(unknown)}. "
            "Drop them, or call fit."
        )
    return y.reindex(columns=panel.columns)
