"""A table of series as one array on a regular calendar, and back."""
