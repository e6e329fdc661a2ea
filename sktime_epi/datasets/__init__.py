"""Shipped, downloaded and simulated data."""
