"""The look that all figures share, and the traces that they are made of.

A trace is a plain dict. Its values are a Series by date, or a DataFrame with a column for each of
many series: then ``y`` has a list for each, and the report's script picks the chosen one.
"""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from .._params import as_level

INK, GREY, GRID = "#1f2933", "#7b8794", "#e4e7eb"
#: Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
BLUE, ORANGE, GREEN = COLOURS[:3]
# Each central interval that a fan shows, and its opacity.
_FAN = {0.95: 0.14, 0.8: 0.16, 0.5: 0.26}
FAN_LEVELS = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
_AXIS = {"gridcolor": GRID, "zeroline": False, "automargin": True, "linecolor": GRID}

Trace = dict[str, Any]
Values: TypeAlias = pd.Series | pd.DataFrame


def plain(text: object) -> str:
    """Text that plotly shows as it is, and does not take for markup."""
    return html.escape(str(text), quote=False)


def blank_figure(title: str | None, height: int = 420, **layout: Any) -> go.Figure:
    """An empty figure, with its legend below so that it also fits a phone."""
    figure = go.Figure(layout={"template": "none"})
    figure.update_layout(
        height=height,
        font={"family": "system-ui, sans-serif", "size": 13, "color": INK},
        title={"text": title and plain(title), "x": 0.01, "font_size": 15},
        margin={"l": 8, "r": 12, "t": 44 if title else 12, "b": 8},
        legend={"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"},
        hovermode="x unified",
        xaxis=_AXIS,
        yaxis={**_AXIS, "rangemode": "tozero", "hoverformat": ",.1~f"},
    )
    return figure.update_layout(**layout)


def axis_values(index: Any) -> pd.Index:
    """Time labels that plotly can place: a period by its last day, a stamp by its wall clock."""
    index = pd.Index(index)
    if isinstance(index, pd.PeriodIndex):
        return index.end_time.normalize()
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index


def line(values: Values, name: str, colour: str, width: float = 2, **more: Any) -> Trace:
    """A series over time. Markers keep a value between two gaps in sight."""
    trace = {
        **_points(values, name),
        "mode": "lines+markers",
        "marker": {"size": 4, "color": colour},
        "line": {"color": colour, "width": width},
        **more,
    }
    if len(values) == 1 and trace["mode"] == "lines":
        trace |= {"mode": "markers", "marker": {"size": 6, "color": colour}}
    return trace


def bars(values: Values, name: str, colour: str, **more: Any) -> Trace:
    """Amounts over time."""
    return {**_points(values, name), "type": "bar", "marker": {"color": colour}, **more}


def band(
    low: Values, high: Values, name: str, colour: str, opacity: float, **more: Any
) -> list[Trace]:
    """The area between two series; a bar where they have one date."""
    red, green, blue = bytes.fromhex(colour[1:])
    fill = f"rgba({red},{green},{blue},{opacity})"
    edge = {
        "mode": "lines",
        "line": {"width": 0, "color": fill},
        "legendgroup": plain(name),
        **more,
    }
    upper = {**_points(high, name), **edge, "hoverinfo": "skip", "showlegend": False}
    lower = {
        **_points(low, name),
        **edge,
        "fill": "tonexty",
        "fillcolor": fill,
        "customdata": upper["y"],
        "hovertemplate": "%{y:,.2~f} to %{customdata:,.2~f}",
    }
    if len(low) == 1:
        reach = {"array": _numbers(high - low), "arrayminus": [0], "symmetric": False}
        lower["error_y"] = {**reach, "color": fill, "thickness": 14, "width": 0}
    return [upper, lower]


def fan(quantiles: Any, colour: str, most: int = 3, **more: Any) -> list[Trace]:
    """The 95%, 80% and 50% intervals of a table or a dict by level, or else those that it has."""
    known = {
        level: quantiles[label]
        for label in quantiles
        if (level := as_level(label)) and quantiles[label].notna().any(axis=None)
    }
    intervals = {
        round(1 - 2 * level, 8): (known[level], known[upper])
        for level in sorted(known)
        if level < 0.5 and (upper := as_level(1 - level)) in known
    }
    shown = [coverage for coverage in _FAN if coverage in intervals] or list(intervals)[:most]
    if len(shown) > most:
        shown = [shown[i] for i in np.linspace(0, len(shown) - 1, most).astype(int)]
    traces = []
    for coverage in shown:
        low, high = intervals[coverage]
        name = f"{100 * coverage:g}% interval"
        traces += band(low, high, name, colour, _FAN.get(coverage, 0.2), **more)
    return traces


def fan_chart(
    quantiles: Any, point: Values | None, others: Sequence[Trace] = (), **style: Any
) -> list[Trace]:
    """A forecast's intervals and its line. ``others`` are drawn between the two."""
    traces = [*fan(quantiles, BLUE), *others]
    if point is not None:
        traces.append(line(point, "Forecast", BLUE, 2.5, **style))
    return traces


def nowcast_chart(quantiles: Any, point: Values, **style: Any) -> list[Trace]:
    """A nowcast's widest interval and its line."""
    interval = fan(quantiles, ORANGE, most=1, showlegend=False)
    return [*interval, line(point, "Nowcast", ORANGE, **style)]


def _points(values: Values, name: str) -> Trace:
    times = axis_values(values.index)
    return {"type": "scatter", "x": times, "y": _numbers(values), "name": plain(name)}


def _numbers(values: Values) -> Any:
    return values.to_numpy(float, na_value=np.nan).T.tolist()
