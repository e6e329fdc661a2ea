"""Plotly figures of forecasts, backtests and leaderboards."""

from ._backtest import plot_backtest
from ._forecast import plot_forecast
from ._leaderboard import plot_leaderboard

__all__ = ["plot_backtest", "plot_forecast", "plot_leaderboard"]
