"""A season or an outbreak, from its start to its end."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from .._params import integer
from ..engine.panel._calendar import describe
from ..forecasting._base.forecaster import BaseEpiForecaster
from ..summaries._course import course_summary
from . import _traces
from ._selection import choose, title_of
from ._traces import COLOURS, FAN_LEVELS, GREY, INK

# The scale shows what was seen, the 50% interval and the peak's, with so much room above them.
# The peak's is cut at this multiple of its median, or it would flatten all else.
_HEADROOM, _TALLEST_PEAK = 1.15, 4.0


def plot_course(
    forecaster: Any,
    *,
    start: Any = None,
    end: Any = None,
    location: Hashable | None = None,
    variable: Hashable | None = None,
    n_paths: int = 5,
    title: str | None = None,
) -> go.Figure:
    """One series by week: what was seen, the forecast to the span's end, and the peak.

    The peak is drawn at its median week and height, with the 90% interval of each. The line of
    weekly medians lies below it, since the paths peak in different weeks.

    Parameters
    ----------
    forecaster : one of this package's forecasters, fitted
    start, end : date, optional
        As for ``predict_peak``.
    location, variable : label, default=None
        Which series, where there are several.
    n_paths : int, default=5
        The sample paths to draw.
    title : str, default=None
        By default the series' name; "" for none.

    Examples
    --------
    >>> from sktime_epi import AutoEpiForecaster, load_saint_petersburg, plot_course
    >>> figure = plot_course(AutoEpiForecaster(course="outbreak").fit(load_saint_petersburg()))
    >>> [trace.name for trace in figure.data if trace.showlegend is not False][3:]
    ['Sample paths', 'Observed', 'Forecast', 'Peak']
    """
    if not isinstance(forecaster, BaseEpiForecaster):
        raise TypeError(
            "plot_course takes one of this package's forecasters, fitted; got "
            f"{type(forecaster).__name__}. QuantileEnsembleForecaster([('name', model)]) makes "
            "one of any sktime forecaster with quantiles."
        )
    integer(0).check("n_paths", n_paths)
    whole = forecaster._whole_course(start, end)
    panel, place = whole.panel, 0
    if panel.locations is not None:
        location = choose(panel.locations, location, "location")
        place = panel.places.index(location)
    variable = choose(panel.columns, variable, "variable")
    course, fans, paths = whole.of_place(place, np.array(FAN_LEVELS))
    row = panel.columns.get_loc(variable)

    seen = pd.Series(course.seen[row], course.weeks[: course.seen.shape[1]])
    ahead = course.weeks[len(seen) :]
    quantiles = pd.DataFrame(fans[row], ahead, FAN_LEVELS)
    peak = course_summary(course, measured=True).iloc[row]

    figure = _traces.blank_figure(title_of(title, location, variable))
    figure.add_traces(_traces.fan(quantiles, COLOURS[0]))
    for number, path in enumerate(paths[row, :, :n_paths].T):
        style = {"mode": "lines", "hoverinfo": "skip", "legendgroup": "paths", "opacity": 0.7}
        trace = _traces.line(pd.Series(path, ahead), "Sample paths", GREY, 0.8, **style)
        figure.add_trace(trace.update(showlegend=number == 0))
    figure.add_trace(_traces.line(seen, "Observed", INK, 1.2))
    figure.add_trace(_traces.line(quantiles[0.5], "Forecast", COLOURS[0], 2.5))
    figure.add_traces(_peak(peak))
    top = max(min(peak["peak_upper"], _TALLEST_PEAK * peak["peak"]), quantiles[0.75].max(), 1e-9)
    return figure.update_yaxes(range=[0, _HEADROOM * top], title_text=_unit(whole.forecast.counts))


def _peak(peak: pd.Series) -> list[go.Scatter]:
    """A cross of its two intervals, and a mark at the medians."""
    when = [peak[f"peak_date{ending}"] for ending in ("", "_lower", "_upper")]
    date, earliest, latest = _traces.axis_values(when)
    height, low, high = (peak[f"peak{ending}"] for ending in ("", "_lower", "_upper"))
    shared = {"name": "Peak", "legendgroup": "peak"}
    cross = go.Scatter(
        x=[earliest, latest, None, date, date],
        y=[height, height, None, low, high],
        mode="lines",
        line={"color": COLOURS[1], "width": 1.5},
        hoverinfo="skip",
        showlegend=False,
        **shared,
    )
    words = f"({low:,.4g} to {high:,.4g}), between {describe(earliest)} and {describe(latest)}"
    mark = go.Scatter(
        x=[date],
        y=[height],
        mode="markers",
        marker={"color": COLOURS[1], "size": 11, "symbol": "diamond"},
        hovertemplate=f"%{{y:,.2~f}} {words}",
        **shared,
    )
    return [cross, mark]


def _unit(counts: Any) -> str | None:
    if counts.step.rows(7) == 1:
        return None
    return "Weekly mean" if counts.measured else "Per week"
