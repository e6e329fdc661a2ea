"""The one place that decides which rows hold the cases of others. Every sum reads it."""
