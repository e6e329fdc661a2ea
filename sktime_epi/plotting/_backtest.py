"""Past forecasts over what happened."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go

from . import _traces
from ._selection import choose, one_series, require_columns, title_of
from ._traces import COLOURS, INK


def plot_backtest(
    results: pd.DataFrame,
    y: pd.Series | pd.DataFrame | None = None,
    *,
    model: Hashable | Sequence[Hashable] | None = None,
    location: Hashable | None = None,
    variable: Hashable | None = None,
    title: str | None = None,
) -> go.Figure:
    """The forecasts from each past origin of one series, over what happened.

    Parameters
    ----------
    results : pd.DataFrame
        As ``backtest`` returns it.
    y : pd.Series or pd.DataFrame, default=None
        The counts; by default the table's ``observed``, which covers the forecast dates only.
    model : name or list of names, default=None
        By default all. One model alone is drawn with its 50% and 95% intervals, where they do
        not overlap those of an earlier origin.
    location, variable : label, default=None
        Which series, where there are several.
    title : str, default=None
        By default the series' name; "" for none.
    """
    require_columns(results, ["model", "origin", "date", "observed", "predicted"], "backtest")
    chosen = {"location": location, "variable": variable}
    for name, wanted in chosen.items():
        if name in results and results[name].notna().any():
            chosen[name] = choose(pd.Index(results[name].unique()), wanted, name)
            results = results[results[name] == chosen[name]]
    if pd.api.types.is_string_dtype(results["date"]):
        results = results.assign(date=pd.to_datetime(results["date"]))
    names = pd.Index(results["model"].unique())
    if model is not None:
        names = [choose(names, m, "model") for m in (model if isinstance(model, list) else [model])]
    results = results.set_index("date").sort_index()

    figure = _traces.blank_figure(title_of(title, *chosen.values()), hovermode="closest")
    for name, colour in zip(names, cycle(COLOURS)):
        shaded = None
        for i, (_, rows) in enumerate(results[results["model"] == name].groupby("origin")):
            if len(names) == 1 and (shaded is None or rows.index[0] > shaded):
                figure.add_traces(_traces.fan(rows, colour, most=2, showlegend=i == 0))
                shaded = rows.index[-1]
            trace = _traces.line(rows["predicted"], str(name), colour, showlegend=i == 0)
            mode = "lines" if len(rows) > 1 else "markers"
            figure.add_trace(trace.update(mode=mode, legendgroup=trace.name))
    counts = results["observed"].groupby(level=0).first()
    if y is not None:
        counts = one_series(y, *chosen.values()).sort_index()
        before = (counts.index < results.index[0]).sum()
        counts = counts.iloc[max(0, before - max(14, (len(counts) - before) // 4)) :]
    return figure.add_trace(_traces.line(counts, "Observed", INK, 1, marker={"size": 3}))
