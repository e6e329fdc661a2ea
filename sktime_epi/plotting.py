"""Plotly figures of forecasts, backtests and leaderboards."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from . import _figures
from ._figures import COLOURS, GREY, INK
from ._params import NONE, integer
from ._warnings import name_some
from .evaluation._levels import as_level

__all__ = ["plot_backtest", "plot_forecast", "plot_leaderboard"]

_LEVELS = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]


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
    variable = _choose(forecast.columns.unique(0), variable, "variable")
    if forecast.index.nlevels > 1:
        location = _choose(forecast.index.droplevel(-1).unique(), location, "location")
    quantiles = _series(forecast[variable], location).rename(columns=as_level)
    if point is not None or 0.5 in quantiles:
        point = quantiles[0.5] if point is None else _series(point, location, variable)

    figure = _figures.blank_figure(_title(title, location, variable))
    figure.add_traces(_figures.fan(quantiles, COLOURS[0]))
    if y is not None:
        counts = _series(y, location, variable).sort_index()
        times, ahead = _figures.axis_values(counts.index), _figures.axis_values(quantiles.index)
        past = counts[times < ahead.min()]
        past = past.tail(max(40, 4 * len(ahead)) if history is None else history)
        figure.add_trace(_figures.line(past, "Observed", INK, 1.2))
        later = counts[(times >= ahead.min()) & (times <= ahead.max())].dropna()
        if len(later):
            marker = {"size": 7, "color": COLOURS[1]}
            figure.add_trace(_figures.line(later, "Actual", INK, mode="markers", marker=marker))
    if point is not None:
        figure.add_trace(_figures.line(point, "Forecast", COLOURS[0], 2.5))
    return figure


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
    _require(results, ["model", "origin", "date", "observed", "predicted"], "backtest")
    chosen = {"location": location, "variable": variable}
    for name, wanted in chosen.items():
        if name in results and results[name].notna().any():
            chosen[name] = _choose(pd.Index(results[name].unique()), wanted, name)
            results = results[results[name] == chosen[name]]
    if pd.api.types.is_string_dtype(results["date"]):
        results = results.assign(date=pd.to_datetime(results["date"]))
    names = pd.Index(results["model"].unique())
    if model is not None:
        names = [
            _choose(names, m, "model") for m in (model if isinstance(model, list) else [model])
        ]
    results = results.set_index("date").sort_index()

    figure = _figures.blank_figure(_title(title, *chosen.values()), hovermode="closest")
    for name, colour in zip(names, cycle(COLOURS)):
        shaded = None
        for i, (_, rows) in enumerate(results[results["model"] == name].groupby("origin")):
            if len(names) == 1 and (shaded is None or rows.index[0] > shaded):
                figure.add_traces(_figures.fan(rows, colour, most=2, showlegend=i == 0))
                shaded = rows.index[-1]
            trace = _figures.line(rows["predicted"], str(name), colour, showlegend=i == 0)
            mode = "lines" if len(rows) > 1 else "markers"
            figure.add_trace(trace.update(mode=mode, legendgroup=trace.name))
    counts = results["observed"].groupby(level=0).first()
    if y is not None:
        counts = _series(y, *chosen.values()).sort_index()
        before = (counts.index < results.index[0]).sum()
        counts = counts.iloc[max(0, before - max(14, (len(counts) - before) // 4)) :]
    return figure.add_trace(_figures.line(counts, "Observed", INK, 1, marker={"size": 3}))


def plot_leaderboard(board: pd.DataFrame, *, title: str | None = None) -> go.Figure:
    """Each model's relative skill with its 95% interval, best at the top.

    Parameters
    ----------
    board : pd.DataFrame
        As ``leaderboard`` returns it. The table from ``backtest`` is ranked first.
    title : str, default=None
    """
    if isinstance(board, pd.DataFrame) and {"model", "observed"} <= set(board.columns):
        from .evaluation._leaderboard import leaderboard

        board = leaderboard(board)
    _require(board, ["relative_skill", "skill_lower", "skill_upper"], "leaderboard")
    board = board.set_index("model") if "model" in board else board
    skill, rows = board["relative_skill"].astype(float), list(range(len(board)))
    names = [
        _figures.plain(f"{name}{' (no score)' * bool(np.isnan(value))}")
        for name, value in skill.items()
    ]
    known = [1.0, *skill[skill > 0]]
    # A short backtest's intervals can be wide enough to squeeze the ranking into a dot.
    low = max(min([*known, *board["skill_lower"].dropna()]), min(known) / 2.5)
    high = min(max([*known, *board["skill_upper"].dropna()]), max(known) * 2.5)
    ticks = [0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 20, 50, 100]
    figure = _figures.blank_figure(title, 100 + 28 * len(board), hovermode="closest")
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
        marker={"size": 10, "color": COLOURS[0]},
        error_x={**reach, "color": COLOURS[5], "width": 0, "thickness": 3},
        hovertemplate="%{text}: %{x:.2f}<extra></extra>",
        showlegend=False,
    )


def _predictions(forecaster: Any, fh: Any) -> tuple[pd.DataFrame, Any]:
    if fh is None and forecaster._fh is None:
        fh = 14
    point = forecaster.predict(fh)
    if forecaster.get_tag("capability:pred_int"):
        return forecaster.predict_quantiles(fh, alpha=_LEVELS), point
    return pd.concat({0.5: pd.DataFrame(point)}, axis=1).swaplevel(axis=1), point


def _choose(labels: pd.Index, wanted: Any, argument: str) -> Any:
    if wanted is None and len(labels) == 1:
        return labels.tolist()[0]
    if wanted not in labels.tolist():
        fault = "There are several" if wanted is None else f"There is no {wanted!r}"
        raise ValueError(f"{fault} to draw. Set {argument} to one of {name_some(labels, 20)}.")
    return wanted


def _series(table: Any, location: Any, variable: Any = None) -> Any:
    """One location's rows, and one variable's column if that is given."""
    if table.index.nlevels > 1:
        places = table.index.droplevel(-1)
        if places.nlevels > 1 and isinstance(location, str):
            places = pd.Index(["/".join(map(str, place)) for place in places])
        rows = places.isin([_choose(places.unique(), location, "location")])
        table = table[rows].set_axis(table.index.get_level_values(-1)[rows])
    if variable is None or table.ndim == 1:
        return table
    lone = table.shape[1] == 1
    return table.iloc[:, 0] if lone else table[_choose(table.columns, variable, "variable")]


def _title(title: str | None, location: Any, variable: Any) -> str:
    named = [str(label) for label in (location, variable) if label not in (None, 0, "")]
    return ": ".join(named) if title is None else title


def _require(table: Any, columns: list[str], maker: str) -> None:
    if not isinstance(table, pd.DataFrame) or table.empty or not set(columns) <= set(table.columns):
        raise ValueError(f"Give the table that {maker} returns, with {name_some(columns)}.")
