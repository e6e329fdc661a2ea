"""What a hub would reject in a submission."""
