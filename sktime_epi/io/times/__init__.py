"""Days, weeks and months as people write them."""
