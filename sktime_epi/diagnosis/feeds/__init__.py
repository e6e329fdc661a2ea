"""What the dates of a feed's reports say about the feed itself."""
