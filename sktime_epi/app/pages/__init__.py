"""The situation in words, as a table and as charts: one source for the report and the portal."""
