"""The figures of forecasts, nowcasts, courses, backtests and leaderboards."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from .._params import NONE, as_level, integer
from .._warnings import name_some
from ..engine.panel._calendar import describe
from ..forecasting._base.forecaster import BaseEpiForecaster
from ..summaries._ahead import course_summary
from ._series import choose, one_series, title_of
from ._traces import (
    BLUE,
    COLOURS,
    FAN_LEVELS,
    GREY,
    INK,
    ORANGE,
    Trace,
    axis_values,
    bars,
    blank_figure,
    fan,
    fan_chart,
    line,
    nowcast_chart,
    plain,
)

_LEAST_HISTORY = 28

# The scale shows what was seen, the 50% interval and the peak's, with so much room above them.
# The peak's is cut at this multiple of its median, or it would flatten all else.
_HEADROOM, _TALLEST_PEAK = 1.15, 4.0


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
    point = quantiles.get(0.5) if point is None else one_series(point, location, variable)

    counts = []
    if y is not None:
        counts = _counts_around(one_series(y, location, variable), quantiles.index, history)
    figure = blank_figure(title_of(title, location, variable))
    return figure.add_traces(fan_chart(quantiles, point, counts))


def _counts_around(counts: pd.Series, dates: pd.Index, history: int | None) -> list[Trace]:
    """Those before a forecast's dates, and any on them."""
    counts = counts.sort_index()
    times, ahead = axis_values(counts.index), axis_values(dates)
    if history is None:
        history = max(40, 4 * len(ahead))
    traces = [line(counts[times < ahead.min()].tail(history), "Observed", INK, 1.2)]
    actual = counts[(times >= ahead.min()) & (times <= ahead.max())].dropna()
    if len(actual):
        marker = {"size": 7, "color": ORANGE}
        traces.append(line(actual, "Actual", INK, mode="markers", marker=marker))
    return traces


def _predictions(forecaster: Any, fh: Any) -> tuple[pd.DataFrame, Any]:
    if fh is None and forecaster._fh is None:
        fh = 14
    point = forecaster.predict(fh)
    if forecaster.get_tag("capability:pred_int"):
        return forecaster.predict_quantiles(fh, alpha=FAN_LEVELS), point
    return pd.concat({0.5: pd.DataFrame(point)}, axis=1).swaplevel(axis=1), point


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
    _require_columns(nowcast, ["reported", "predicted"], "nowcast")
    if nowcast.index.nlevels > 1:
        location = choose(nowcast.index.droplevel(-1).unique(), location, "location")
    rows = one_series(nowcast, location)
    reported = rows["reported"]
    if y is not None:
        counts = one_series(pd.DataFrame(y).iloc[:, 0], location).sort_index()
        earlier = counts[counts.index < rows.index[0]].tail(max(_LEAST_HISTORY, len(rows)))
        reported = pd.concat([earlier, reported])

    figure = blank_figure(title_of(title, location, None), barmode="relative")
    to_come = rows["predicted"] - rows["reported"]
    figure.add_trace(bars(reported, "Reported so far", GREY, hovertemplate="%{y:,.4~r}"))
    figure.add_trace(bars(to_come, "Still to come", COLOURS[4], hovertemplate="%{y:,.4~r}"))
    figure.add_traces(nowcast_chart(rows, rows["predicted"]))
    if forecast is not None:
        ahead = plot_forecast(forecast, fh=fh, location=location, history=0)
        figure.add_traces([trace for trace in ahead.data if trace.name != "Observed"])
    return figure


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

    style = {"mode": "lines", "hoverinfo": "skip", "legendgroup": "paths", "opacity": 0.7}
    lines = [
        line(pd.Series(path, ahead), "Sample paths", GREY, 0.8, showlegend=i == 0, **style)
        for i, path in enumerate(paths[row, :, :n_paths].T)
    ]
    lines.append(line(seen, "Observed", INK, 1.2))
    figure = blank_figure(title_of(title, location, variable))
    figure.add_traces([*fan_chart(quantiles, quantiles[0.5], lines), *_peak(peak)])

    tallest_peak = min(peak["peak_upper"], _TALLEST_PEAK * peak["peak"])
    top = max(tallest_peak, quantiles[0.75].max(), 1e-9)
    counts = whole.forecast.counts
    if counts.step.rows(7) > 1:
        figure.update_yaxes(title_text="Weekly mean" if counts.measured else "Per week")
    return figure.update_yaxes(range=[0, _HEADROOM * top])


def _peak(peak: pd.Series) -> list[go.Scatter]:
    """A cross of its two intervals, and a mark at the medians."""
    when = [peak[f"peak_date{ending}"] for ending in ("", "_lower", "_upper")]
    date, earliest, latest = axis_values(when)
    height, low, high = (peak[f"peak{ending}"] for ending in ("", "_lower", "_upper"))
    shared = {"name": "Peak", "legendgroup": "peak"}
    cross = go.Scatter(
        x=[earliest, latest, None, date, date],
        y=[height, height, None, low, high],
        mode="lines",
        line={"color": ORANGE, "width": 1.5},
        hoverinfo="skip",
        showlegend=False,
        **shared,
    )
    words = f"({low:,.4g} to {high:,.4g}), between {describe(earliest)} and {describe(latest)}"
    mark = go.Scatter(
        x=[date],
        y=[height],
        mode="markers",
        marker={"color": ORANGE, "size": 11, "symbol": "diamond"},
        hovertemplate=f"%{{y:,.2~f}} {words}",
        **shared,
    )
    return [cross, mark]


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
    _require_columns(results, ["model", "origin", "date", "observed", "predicted"], "backtest")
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

    figure = blank_figure(title_of(title, *chosen.values()), hovermode="closest")
    for name, colour in zip(names, cycle(COLOURS)):
        shaded = None
        for i, (_, rows) in enumerate(results[results["model"] == name].groupby("origin")):
            if len(names) == 1 and (shaded is None or rows.index[0] > shaded):
                figure.add_traces(fan(rows, colour, most=2, showlegend=i == 0))
                shaded = rows.index[-1]
            legend: dict[str, Any] = {"showlegend": i == 0, "legendgroup": plain(name)}
            figure.add_trace(line(rows["predicted"], str(name), colour, mode="lines", **legend))
    counts = results["observed"].groupby(level=0).first()
    if y is not None:
        counts = one_series(y, *chosen.values()).sort_index()
        n_before = (counts.index < results.index[0]).sum()
        history = max(14, (len(counts) - n_before) // 4)
        counts = counts.iloc[max(0, n_before - history) :]
    return figure.add_trace(line(counts, "Observed", INK, 1, marker={"size": 3}))


def plot_leaderboard(board: pd.DataFrame, *, title: str | None = None) -> go.Figure:
    """Each model's relative skill with its 95% interval, best at the top.

    Parameters
    ----------
    board : pd.DataFrame
        As ``leaderboard`` returns it. The table from ``backtest`` is ranked first.
    title : str, default=None
    """
    if isinstance(board, pd.DataFrame) and {"model", "observed"} <= set(board.columns):
        from ..evaluation._leaderboard import leaderboard

        board = leaderboard(board)
    _require_columns(board, ["relative_skill", "skill_lower", "skill_upper"], "leaderboard")
    board = board.set_index("model") if "model" in board else board
    skill, rows = board["relative_skill"].astype(float), list(range(len(board)))
    names = [plain(f"{name} (no score)" if np.isnan(v) else name) for name, v in skill.items()]
    known = [1.0, *skill[skill > 0]]
    # A short backtest's intervals can be wide enough to squeeze the ranking into a dot.
    low = max(min([*known, *board["skill_lower"].dropna()]), min(known) / 2.5)
    high = min(max([*known, *board["skill_upper"].dropna()]), max(known) * 2.5)
    ticks = [0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 20, 50, 100]
    figure = blank_figure(title, 100 + 28 * len(board), hovermode="closest")
    figure.update_xaxes(
        title_text="Relative WIS",
        type="log",
        range=np.log10([low / 1.08, high * 1.08]).tolist(),
        tickvals=ticks if high / low > 2.2 else None,
    )
    figure.update_yaxes(tickvals=rows, ticktext=names, range=[len(rows) - 0.5, -0.5])
    figure.add_shape(type="line", x0=1, x1=1, y0=0, y1=1, yref="paper", line_color=GREY)
    reach = {
        "array": (board["skill_upper"] - skill).tolist(),
        "arrayminus": (skill - board["skill_lower"]).tolist(),
    }
    return figure.add_scatter(
        x=skill.tolist(),
        y=rows,
        text=names,
        mode="markers",
        marker={"size": 10, "color": BLUE},
        error_x={**reach, "color": COLOURS[5], "width": 0, "thickness": 3},
        hovertemplate="%{text}: %{x:.2f}<extra></extra>",
        showlegend=False,
    )


def _require_columns(table: Any, columns: list[str], maker: str) -> None:
    """Raise unless this is the table that ``maker`` returns."""
    if not isinstance(table, pd.DataFrame) or table.empty or not set(columns) <= set(table.columns):
        raise ValueError(f"Give the table that {maker} returns, with {name_some(columns)}.")
