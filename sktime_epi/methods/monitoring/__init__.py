"""Indicators and alarms."""
