"""The pooled model, which learns from the panel at hand."""
