"""Plotly figures of forecasts, nowcasts, backtests and leaderboards."""

from ._plots import plot_backtest, plot_course, plot_forecast, plot_leaderboard, plot_nowcast

__all__ = ["plot_backtest", "plot_course", "plot_forecast", "plot_leaderboard", "plot_nowcast"]
