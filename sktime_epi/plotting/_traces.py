"""The look that all figures share, and the traces that they are made of."""

from __future__ import annotations

import html
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from .._levels import as_level

INK, GREY, GRID = "#1f2933", "#7b8794", "#e4e7eb"
#: Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
# Each central interval that a fan shows, and its opacity.
_FAN = {0.95: 0.14, 0.8: 0.16, 0.5: 0.26}
FAN_LEVELS = sorted(
    [0.5, *(round(0.5 + side * coverage / 2, 6) for coverage in _FAN for side in (-1, 1))]
)
_AXIS = {"gridcolor": GRID, "zeroline": False, "automargin": True, "linecolor": GRID}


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


def line(values: pd.Series, name: str, colour: str, width: float = 2, **more: Any) -> go.Scatter:
    """A series over time. Markers keep a value between two gaps in sight."""
    settings = {"mode": "lines+markers", "marker": {"size": 4, "color": colour}, **more}
    return go.Scatter(
        x=axis_values(values.index),
        y=values.astype(float).tolist(),
        name=plain(name),
        line={"color": colour, "width": width},
        **settings,
    )


def band(
    low: pd.Series, high: pd.Series, name: str, colour: str, opacity: float, **more: Any
) -> list[go.Scatter]:
    """The area between two series; a bar where they have one value."""
    red, green, blue = bytes.fromhex(colour[1:])
    fill, name = f"rgba({red},{green},{blue},{opacity})", plain(name)
    shared = {"x": axis_values(low.index), "mode": "lines", "line": {"width": 0, "color": fill}}
    shared |= {"legendgroup": name, **more}
    upper = go.Scatter(y=high.tolist(), name=name, hoverinfo="skip", **shared)
    lower = go.Scatter(
        y=low.tolist(),
        name=name,
        fill="tonexty",
        fillcolor=fill,
        customdata=high.tolist(),
        hovertemplate="%{y:,.2~f} to %{customdata:,.2~f}",
        **shared,
    )
    if len(low) == 1:
        reach = {"array": (high - low).tolist(), "arrayminus": [0], "symmetric": False}
        lower.update(error_y={**reach, "color": fill, "thickness": 14, "width": 0})
    return [upper.update(showlegend=False), lower]


def fan(quantiles: pd.DataFrame, colour: str, most: int = 3, **more: Any) -> list[go.Scatter]:
    """The 95%, 80% and 50% intervals in a table with a column per level, or else those it has."""
    levels = {as_level(label): label for label in quantiles if quantiles[label].notna().any()}
    pairs = {
        round(1 - 2 * level, 8): (label, levels[as_level(1 - level)])
        for level, label in levels.items()
        if level and level < 0.5 and as_level(1 - level) in levels
    }
    shown = [coverage for coverage in _FAN if coverage in pairs] or sorted(pairs)[::-1][:most]
    if len(shown) > most:
        shown = [shown[i] for i in np.linspace(0, len(shown) - 1, most).astype(int)]
    return [
        trace
        for coverage in shown
        for trace in band(
            quantiles[pairs[coverage][0]].astype(float),
            quantiles[pairs[coverage][1]].astype(float),
            f"{100 * coverage:g}% interval",
            colour,
            _FAN.get(coverage, 0.2),
            **more,
        )
    ]
