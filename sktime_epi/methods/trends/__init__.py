"""Methods that extend the recent trend, or the current wave."""
