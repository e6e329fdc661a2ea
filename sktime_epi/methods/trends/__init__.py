"""Methods that extend the recent trend."""
