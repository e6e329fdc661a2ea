"""Plotly figures of forecasts, nowcasts, backtests and leaderboards."""

from ._backtest import plot_backtest
from ._course import plot_course
from ._forecast import plot_forecast
from ._leaderboard import plot_leaderboard
from ._nowcast import plot_nowcast

__all__ = ["plot_backtest", "plot_course", "plot_forecast", "plot_leaderboard", "plot_nowcast"]
