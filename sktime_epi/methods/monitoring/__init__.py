"""Where a series stands: indicators, R, seasons, its state, and alarms."""
