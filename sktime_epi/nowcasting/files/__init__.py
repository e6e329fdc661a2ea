"""Reports tables from files."""
