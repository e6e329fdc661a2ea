"""The current wave as one curve."""
