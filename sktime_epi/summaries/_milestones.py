"""The peaks, the turning point and the end of the acute stage, read off a forecast."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._params import BOOLEAN, NONE, integer, number
from .._warnings import name_some
from ..engine._arrays import Floats, lagged
from ..engine.panel._panel import Panel, check_size
from ..methods.monitoring._indicators import (
    INFECTIOUS_DAYS,
    crossing,
    new_and_total,
    order_statistics,
    peak,
    ratio,
)

_NAMES = ["peak_new", "peak_active", "turning_point", "acute_end"]


def milestones(
    forecast: pd.Series | pd.DataFrame,
    *,
    history: pd.Series | pd.DataFrame | None = None,
    cumulative: bool = False,
    removed: Any = "auto",
    infectious_period: int | None = None,
    closed_share: float = 0.95,
    coverage: float = 0.9,
    smoothing: int | None = None,
) -> pd.DataFrame:
    """Read the milestones of an epidemic off a forecast.

    They are the peaks of new and of active cases, the turning point (closed cases reach active
    ones), and the end of the acute stage (closed cases reach ``closed_share`` of all cases).

    Parameters
    ----------
    forecast : the output of ``predict`` or ``predict_paths``, for consecutive steps
    history : the data that the forecaster was fitted on, optional
        A forecast of new counts needs it for whatever rests on totals.
    cumulative : bool, default=False
        Whether the forecast and the history are running totals.
    removed : column label, list of them, "auto" or None, default="auto"
        The columns that count closed cases. "auto" takes "recovered" and "deaths" where
        "recovered" is there. With None, each column is a series of its own.
    infectious_period : int or None, default=None
        Without ``removed``, the rows after which a case closes: by default 10 days' worth.
    closed_share : float, default=0.95
    coverage : float, default=0.9
        Of the intervals from paths.
    smoothing : int or None, default=None
        A peak is the highest row in the highest run of so many: by default 7 on daily data, else 1.

    Returns
    -------
    pd.DataFrame
        A row per series and milestone, with ``status`` ("reached", "not reached", "passed" or
        "unknown"), ``date`` and ``value``. Paths give their medians, ``probability`` (the share
        that reach the milestone within the forecast), and ``_lower`` and ``_upper`` bounds of date
        and value. A date outside the forecast is missing.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import milestones
    >>> milestones(pd.Series([3, 8, 20, 9, 4])).head(1).to_dict("records")
    [{'status': 'reached', 'date': 2, 'value': 20.0}]
    """
    BOOLEAN.check("cumulative", cumulative)
    (NONE | integer(1)).check("infectious_period", infectious_period)
    (NONE | integer(1)).check("smoothing", smoothing)
    number(0, 1, above=True).check("closed_share", closed_share)
    number(0, 1, above=True).check("coverage", coverage)
    panel, variables, values, start = _read(forecast, history)
    step, closing = panel.step, _closing(variables, removed)
    pairs = new_and_total(values.reshape(-1, values.shape[-1]), cumulative)
    pairs = pairs.reshape(2, *values.shape)
    new, total = pairs[:, :, ~closing].reshape(2, -1, values.shape[-1])
    if closing.any():
        closed = pairs[1][:, closing].sum(axis=1).reshape(total.shape)
    else:
        closed = lagged(total, infectious_period or step.rows(INFECTIOUS_DAYS), np.nan)
    active, share = total - closed, ratio(closed, total)
    if not cumulative:
        no_past = np.isnan(new[:, :start]).all(axis=1)
        share[no_past], active[no_past & closing.any()] = np.nan, np.nan
    width = smoothing or step.season
    events = [
        peak(new, start, width),
        peak(active, start, width),
        crossing(share, 0.5, active, start),
        crossing(share, closed_share, total, start),
    ]
    n_paths = values.shape[2]
    by_path = np.stack([event.reshape(2, -1, n_paths) for event in events], axis=2)
    has_paths = panel.columns.nlevels > 1
    table = _summary(panel, by_path.reshape(2, -1, n_paths), start, coverage if has_paths else None)
    return table.set_axis(_rows(panel, variables[~closing]))


def _read(forecast: Any, history: Any) -> tuple[Panel, pd.Index, Floats, int]:
    """The forecast after its history, as (locations, variables, paths, time), and its start."""
    if not isinstance(forecast, pd.Series | pd.DataFrame):
        raise TypeError("forecast must be the pandas output of predict or predict_paths.")
    past = None if history is None else Panel.from_pandas(history)
    panel = Panel.from_pandas(forecast, past.calendar if past else None)
    columns = panel.columns
    variables = columns.get_level_values(0).unique()
    order = np.argsort(variables.get_indexer(columns.get_level_values(0)), kind="stable")
    if columns.nlevels > 1 and not (
        columns.nlevels == 2
        and pd.api.types.is_integer_dtype(columns.levels[1])
        and len(columns) == len(variables) * columns.get_level_values(1).nunique()
    ):
        raise ValueError(
            "The columns of forecast must be variables, or (variable, path). Quantiles and "
            "intervals are no trajectories: pass the output of predict_paths."
        )
    if forecast.index.get_level_values(-1).nunique() < panel.length:
        raise ValueError("forecast skips dates. Predict consecutive steps, as in fh=range(1, 61).")
    values = panel.values.reshape(len(panel.places), len(columns), -1)[:, order]
    values = values.reshape(len(values), len(variables), -1, panel.length)
    if past is None:
        return panel, variables, values, 0
    start = int(past.calendar.positions(panel.calendar.labels(np.zeros(1, int)))[0])
    if not 0 < start <= past.length:
        raise ValueError(
            f"history runs from {past.date(0)} to {past.date(past.length - 1)}, but forecast "
            f"begins on {panel.date(0)}. Give the rows up to the forecast, and predict from step 1."
        )
    lone = len(variables) == len(past.columns) == 1
    column = np.zeros(1, int) if lone else past.columns.get_indexer(variables)
    place = pd.Index(past.places).get_indexer(pd.Index(panel.places))
    if (column < 0).any() or (place < 0).any():
        raise ValueError("history lacks some columns or locations of forecast. Give the fitted y.")
    shape = (*values.shape[:3], start)
    check_size((shape[0], len(columns), start + panel.length), past.date(0), panel.date(0))
    before = past.values.reshape(-1, len(past.columns), past.length)[place][:, column, None, :start]
    return panel, variables, np.concatenate([np.broadcast_to(before, shape), values], -1), start


def _closing(variables: pd.Index, removed: Any) -> Floats:
    """Which variables count closed cases."""
    if isinstance(removed, str) and removed == "auto":
        found = {v: str(v).lower() for v in variables if str(v).lower() in ("recovered", "deaths")}
        removed = list(found) if "recovered" in found.values() and len(variables) > 1 else None
    if removed is None:
        return np.zeros(len(variables), bool)
    names = list(removed) if pd.api.types.is_list_like(removed) else [removed]
    closing: Floats = variables.isin(names)
    if names and (closing.sum() < len(set(names)) or (~closing).sum() != 1):
        raise ValueError(
            f"removed is {names}, and forecast has {name_some(map(repr, variables), 20)}. It must "
            "name every column but the one of cases, or be None."
        )
    return closing


def _summary(panel: Panel, events: Floats, start: int, coverage: float | None) -> pd.DataFrame:
    """A row for each row of the positions and heights, which hold a value per path."""
    tail = (1 - (coverage or 1)) / 2
    at, heights = (order_statistics(part, np.array([0.5, tail, 1 - tail])) for part in events)
    median = at[:, 0]
    cases = [np.isnan(median), median == np.inf, median == -np.inf]
    table = pd.DataFrame(
        {"status": np.select(cases, ["unknown", "not reached", "passed"], "reached")}
    )
    dates = panel.calendar.labels(np.arange(panel.length))
    dates = dates.astype("Int64") if panel.calendar.freq is None else dates
    taken = np.where(np.isfinite(at), at - start, -1).astype(int)
    heights[~np.isfinite(median)] = np.nan
    for k, suffix in enumerate(["", "_lower", "_upper"] if coverage else [""]):
        table[f"date{suffix}"] = dates.array.take(taken[:, k], allow_fill=True)
        table[f"value{suffix}"] = heights[:, k]
    if coverage:
        table["probability"] = np.where(cases[0], np.nan, np.isfinite(events[0]).mean(axis=1))
    return table


def _rows(panel: Panel, variables: pd.Index) -> pd.Index:
    names = pd.Index(_NAMES, name="milestone")
    if panel.locations is None and len(variables) == 1:
        return names
    series = panel.series_index(variables).repeat(len(names))
    levels = [series.get_level_values(k) for k in range(series.nlevels)]
    return pd.MultiIndex.from_arrays([*levels, names[np.arange(len(series)) % len(names)]])
