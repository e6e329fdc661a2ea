"""Seeded epidemics of many kinds, as agencies would report them. The network trains on these."""
