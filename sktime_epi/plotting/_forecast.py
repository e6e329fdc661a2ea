"""A fan chart of one series."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from .._levels import as_level
from .._params import NONE, integer
from . import _traces
from ._selection import choose, one_series, title_of
from ._traces import COLOURS, FAN_LEVELS, INK


def plot_forecast(
    forecast: Any,
    y: pd.Series | pd.DataFrame | None = None,
    *,
    fh: Any = None,
    location: Hashable | None = None,
    variable: Hashable | None = None,
    history: int | None = None,
    title: str | None = None,
) -> go.Figure:
    """A fan chart of one series: its counts, the point forecast, and 50%, 80% and 95% intervals.

    Parameters
    ----------
    forecast : fitted sktime forecaster, or pd.DataFrame
        A table from ``predict_quantiles`` or ``predict_period_sums`` shows its median.
    y : pd.Series or pd.DataFrame, default=None
        The counts to show; by default those that this package's forecaster was fitted on. Any
        that fall in the forecast's period appear as what then happened.
    fh : int, list or ForecastingHorizon, default=None
        For a forecaster: by default the one that it has, or else 14 steps.
    location, variable : label, default=None
        Which series, where there are several.
    history : int, default=None
        The rows to show before the forecast: by default four times its length, and at least 40.
    title : str, default=None
        By default the series' name; "" for none.

    Examples
    --------
    >>> from sktime_epi import HoltWintersForecaster, load_saint_petersburg, plot_forecast
    >>> figure = plot_forecast(HoltWintersForecaster().fit(load_saint_petersburg()), fh=7)
    >>> [trace.name for trace in figure.data if trace.showlegend is not False]
    ['95% interval', '80% interval', '50% interval', 'Observed', 'Forecast']
    """
    (NONE | integer(0)).check("history", history)
    point = None
    if hasattr(forecast, "predict_quantiles"):
        if y is None and hasattr(forecast, "_panel"):
            y = forecast._panel.to_pandas()
        forecast, point = _predictions(forecast, fh)
    if not isinstance(forecast, pd.DataFrame) or forecast.columns.nlevels != 2:
        raise TypeError(
            "plot_forecast takes a fitted forecaster or the table from its predict_quantiles, and "
            f"then the counts; got {type(forecast).__name__} first."
        )
    variable = choose(forecast.columns.unique(0), variable, "variable")
    if forecast.index.nlevels > 1:
        location = choose(forecast.index.droplevel(-1).unique(), location, "location")
    quantiles = one_series(forecast[variable], location).rename(columns=as_level)
    if point is not None or 0.5 in quantiles:
        point = quantiles[0.5] if point is None else one_series(point, location, variable)

    figure = _traces.blank_figure(title_of(title, location, variable))
    figure.add_traces(_traces.fan(quantiles, COLOURS[0]))
    if y is not None:
        counts = one_series(y, location, variable).sort_index()
        times, ahead = _traces.axis_values(counts.index), _traces.axis_values(quantiles.index)
        past = counts[times < ahead.min()]
        past = past.tail(max(40, 4 * len(ahead)) if history is None else history)
        figure.add_trace(_traces.line(past, "Observed", INK, 1.2))
        later = counts[(times >= ahead.min()) & (times <= ahead.max())].dropna()
        if len(later):
            marker = {"size": 7, "color": COLOURS[1]}
            figure.add_trace(_traces.line(later, "Actual", INK, mode="markers", marker=marker))
    if point is not None:
        figure.add_trace(_traces.line(point, "Forecast", COLOURS[0], 2.5))
    return figure


def _predictions(forecaster: Any, fh: Any) -> tuple[pd.DataFrame, Any]:
    if fh is None and forecaster._fh is None:
        fh = 14
    point = forecaster.predict(fh)
    if forecaster.get_tag("capability:pred_int"):
        return forecaster.predict_quantiles(fh, alpha=FAN_LEVELS), point
    return pd.concat({0.5: pd.DataFrame(point)}, axis=1).swaplevel(axis=1), point
