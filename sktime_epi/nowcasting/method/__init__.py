"""The nowcast itself: arrays in, arrays out."""
