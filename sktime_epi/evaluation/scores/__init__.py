"""Scores of forecasts, and leaderboards."""
