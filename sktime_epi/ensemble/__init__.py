"""Several forecasts as one: named members, their weights, and the baseline as the fallback."""
