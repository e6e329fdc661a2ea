"""From point forecasts to distributions, and from several distributions to one."""
