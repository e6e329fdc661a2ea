"""Undoing what reporting does to counts."""
