"""What every method stands on: counts, batched fits, bounds and random streams."""
