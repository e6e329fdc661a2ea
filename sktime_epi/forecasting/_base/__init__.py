"""The base classes, which hold the rules that every forecaster obeys."""
