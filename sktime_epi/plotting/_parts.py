"""The figure of a series' trend, season and waves."""

from collections.abc import Hashable
from typing import Any

import plotly.graph_objects as go

from ._series import choose, one_series, title_of
from ._traces import BLUE, COLOURS, GREEN, INK, ORANGE, blank_figure, line

_FACTORS = {"season": ("Season", GREEN), "waves": ("Waves", COLOURS[3]), "known": ("Known", BLUE)}


def plot_parts(
    forecaster: Any,
    *,
    location: Hashable | None = None,
    variable: Hashable | None = None,
    title: str | None = None,
) -> go.Figure:
    """One series with its trend; and below it the season and the waves, as factors on the trend.

    Any known covariates' factor is drawn too. The parts go on for a year past the data.

    Parameters
    ----------
    forecaster : fitted EndemicForecaster, or an ensemble that has one, such as Auto
    location, variable : label, default=None
        Which series, where there are several.
    title : str, default=None
        By default the series' name; "" for none.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sktime_epi import EndemicForecaster, plot_parts
    >>> months = pd.date_range("2015-01-01", periods=96, freq="MS")
    >>> y = pd.Series(np.rint(100 + 50 * np.cos(np.pi * months.month / 6)), months)
    >>> [trace.name for trace in plot_parts(EndemicForecaster().fit(y)).data]
    ['Observed', 'Trend', 'Season', 'Waves']
    """
    candidates = [forecaster, *getattr(forecaster, "named_forecasters_", {}).values()]
    model = next((model for model in candidates if hasattr(type(model), "parts_")), None)
    if model is None:
        raise TypeError(
            "plot_parts takes a fitted EndemicForecaster, or an ensemble in which one has weight; "
            f"got {type(forecaster).__name__}. Fit EndemicForecaster() to the same data."
        )
    table, panel = model.parts_, model._panel
    variable = choose(panel.columns, variable, "variable")
    if panel.locations is None or len(panel.columns) > 1:
        table = table[table.index.get_level_values(-2) == variable].droplevel(-2)
    if table.empty:
        raise ValueError("The series is too short, or too long silent, to have parts.")
    parts = one_series(table, location)

    figure = blank_figure(title_of(title, location, variable), 560)
    figure.add_trace(line(parts["observed"], "Observed", INK, 1.2))
    figure.add_trace(line(parts["trend"], "Trend", BLUE, mode="lines"))
    if parts["unusual"].any():
        marker = {"size": 7, "color": ORANGE}
        left_out = parts.loc[parts["unusual"], "observed"]
        figure.add_trace(line(left_out, "Unusual, left out", INK, mode="markers", marker=marker))
    drawn = [name for name in _FACTORS if name == "waves" or (parts[name] != 1).any()]
    height = 0.5 / len(drawn)
    for number, name in enumerate(drawn, start=2):
        label, colour = _FACTORS[name]
        figure.add_trace(line(parts[name], label, colour, mode="lines", yaxis=f"y{number}"))
        top = 0.5 - (number - 2) * height
        axis = {"domain": [max(top - height, 0), top - 0.04], "title_text": label}
        figure.update_layout({f"yaxis{number}": figure.layout.yaxis})
        figure.layout[f"yaxis{number}"].update(axis, rangemode="normal", hoverformat=".2f")
    return figure.update_layout(yaxis_domain=[0.52, 1], xaxis_anchor=f"y{len(drawn) + 1}")
