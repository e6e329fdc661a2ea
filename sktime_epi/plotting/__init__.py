"""Plotly figures of forecasts, their parts, nowcasts, backtests and leaderboards."""

from ._parts import plot_parts
from ._plots import plot_backtest, plot_course, plot_forecast, plot_leaderboard, plot_nowcast

__all__ = [
    "plot_backtest",
    "plot_course",
    "plot_forecast",
    "plot_leaderboard",
    "plot_nowcast",
    "plot_parts",
]
