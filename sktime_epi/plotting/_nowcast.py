"""What has been reported, what is still to come, and the forecast after it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from . import _traces
from ._forecast import plot_forecast
from ._selection import choose, one_series, require_columns, title_of
from ._traces import COLOURS, GREY

_LEAST_HISTORY = 28


def plot_nowcast(
    nowcast: pd.DataFrame,
    y: pd.Series | pd.DataFrame | None = None,
    *,
    forecast: Any = None,
    fh: Any = None,
    location: Hashable | None = None,
    title: str | None = None,
) -> go.Figure:
    """Bars of one series' counts reported so far and still to come, with intervals and a forecast.

    Parameters
    ----------
    nowcast : pd.DataFrame
        As ``nowcast`` returns it.
    y : pd.Series or pd.DataFrame, default=None
        The counts as reported, for the dates before the nowcast's.
    forecast : fitted forecaster or pd.DataFrame, default=None
        Drawn after the nowcast, as ``plot_forecast`` draws it.
    fh : int, list or ForecastingHorizon, default=None
        For a forecaster: by default the one that it has, or else 14 steps.
    location : label, default=None
        Which series, where there are several.
    title : str, default=None
        By default the series' name; "" for none.

    Examples
    --------
    >>> from sktime_epi import make_reports, nowcast, plot_nowcast
    >>> [trace.name for trace in plot_nowcast(nowcast(make_reports())).data][:2]
    ['Reported so far', 'Still to come']
    """
    require_columns(nowcast, ["reported", "predicted"], "nowcast")
    if nowcast.index.nlevels > 1:
        location = choose(nowcast.index.droplevel(-1).unique(), location, "location")
    rows = one_series(nowcast, location)
    reported = rows["reported"]
    if y is not None:
        counts = one_series(pd.DataFrame(y).iloc[:, 0], location).sort_index()
        earlier = counts[counts.index < rows.index[0]].tail(max(_LEAST_HISTORY, len(rows)))
        reported = pd.concat([earlier, reported])

    figure = _traces.blank_figure(title_of(title, location, None), barmode="relative")
    to_come = rows["predicted"] - rows["reported"]
    for name, values, colour in (
        ("Reported so far", reported, GREY),
        ("Still to come", to_come, COLOURS[4]),
    ):
        times = _traces.axis_values(values.index)
        figure.add_bar(
            x=times, y=values.tolist(), name=name, marker_color=colour, hovertemplate="%{y:,.4~r}"
        )
    figure.add_traces(_traces.fan(rows, COLOURS[1], most=1, showlegend=False))
    figure.add_trace(_traces.line(rows["predicted"], "Nowcast", COLOURS[1]))
    if forecast is not None:
        ahead = plot_forecast(forecast, fh=fh, location=location, history=0)
        figure.add_traces([trace for trace in ahead.data if trace.name != "Observed"])
    return figure
