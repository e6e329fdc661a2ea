"""What all methods share: prepared counts, batched fits, intervals and bounds."""
