"""Methods that learn from many epidemics."""
