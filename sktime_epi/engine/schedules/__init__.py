"""When an agency reports, as opposed to when cases occur."""
