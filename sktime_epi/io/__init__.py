"""From an agency's file to a table of counts."""
