"""The rows of a backtest's table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...engine._arrays import Ints
from ...engine.panel._panel import Panel
from ._job import Outcome


def location_labels(panel: Panel) -> list[Any]:
    """The panel's locations as a table shows them, with a hierarchy's levels joined."""
    return ["/".join(map(str, p)) if isinstance(p, tuple) else p for p in panel.places]


class Layout:
    """A row per origin, step and series that had begun by the origin; the same for every model."""

    def __init__(
        self, truth: Panel, origins: pd.Index, known: Sequence[Panel], steps: Ints
    ) -> None:
        begun = np.array([~np.isnan(view.values).all(axis=1) for view in known])
        self._at, series = (np.repeat(axis, len(steps)) for axis in np.nonzero(begun))
        self._step = np.tile(np.arange(len(steps)), begun.sum())
        self._place, self._column = np.divmod(series, len(truth.columns))
        last_keys = np.array([view.calendar.first_key + view.length - 1 for view in known])
        ends = last_keys - truth.calendar.first_key
        position = ends[self._at] + steps[self._step]
        inside = (position >= 0) & (position < truth.length)
        distinct, which = np.unique(position, return_inverse=True)
        self._columns = {
            "location": pd.Index(location_labels(truth))[self._place],
            "variable": truth.columns[self._column],
            "origin": origins[self._at],
            "horizon": steps[self._step],
            "date": truth.calendar.labels(distinct)[which],
            "observed": np.where(inside, truth.values[series, position * inside], np.nan),
        }

    def table(self, name: str, outcomes: Sequence[Outcome], levels: list[float]) -> pd.DataFrame:
        """One model's rows, from its outcome at each origin."""
        series = self._at, self._place, self._column
        values = np.array([o.values for o in outcomes])[*series[:2], self._step, self._column]
        failure = np.array([o.failure for o in outcomes])[series]
        failure[np.isnan(values[:, 0]) & pd.isna(failure)] = "The forecast is missing or infinite."
        seconds = np.array([o.seconds for o in outcomes]) / np.bincount(self._at)
        columns: dict[Any, Any] = {
            "model": pd.Index([name]).repeat(len(values)),
            **self._columns,
            "predicted": values[:, 0],
            **dict(zip(levels, values[:, 1:].T, strict=True)),
            "fallback": np.array([o.fallback for o in outcomes])[series],
            "failure": pd.Series(failure, dtype=object),
            "seconds": seconds[self._at],
        }
        return pd.DataFrame(columns)
