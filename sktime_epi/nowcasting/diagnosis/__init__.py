"""What is odd in the report dates."""
