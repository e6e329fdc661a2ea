"""The whole course: the peak, the cases to come and sums over places, all read from paths."""
