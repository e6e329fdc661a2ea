"""Where a series stands, from its weeks alone: its state, its intensity, and what is unusual."""
