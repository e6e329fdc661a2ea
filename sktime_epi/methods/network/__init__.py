"""The network that was trained on simulated epidemics."""
