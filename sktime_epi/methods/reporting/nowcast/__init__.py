"""What late reports will still add to the latest counts."""
