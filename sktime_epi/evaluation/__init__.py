"""Metrics, backtests and leaderboards."""
