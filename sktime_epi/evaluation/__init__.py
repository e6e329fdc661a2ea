"""Scores, backtests and tuning."""
