"""What the transmission models share: susceptibles, and the least evidence for a rate."""

import numpy as np

from ...engine._arrays import Bools, Floats, row_sums

#: No known disease spreads faster; a larger estimate comes from imported or late reports.
LARGEST_R = 20.0
TOO_SUDDEN = "its cases appeared too suddenly for transmission from earlier ones to explain them"
_LEAST_DAYS = 5


def susceptible_share(infected: Floats, population: Floats) -> Floats:
    """The share not yet infected, for an array with a first axis of rows; 1 with no population."""
    share: Floats = 1 - infected / population.reshape(-1, *[1] * (infected.ndim - 1))
    return np.maximum(share, 0.0)


def too_sudden(new: Floats, pressure: Floats) -> Bools:
    """Rows that have cases, but too few steps with anyone infectious to give them a rate."""
    least = min(_LEAST_DAYS, (new.shape[1] + 1) // 2)
    sudden: Bools = (row_sums(pressure > 0) < least) & (row_sums(new[:, -least:] > 0) > 0)
    return sudden


def ratio(events: Floats, exposure: Floats) -> Floats:
    """Events per unit of exposure over the last axis, from the steps that had any; else 0."""
    exposed = exposure > 0
    total = row_sums(np.where(exposed, exposure, 0.0))
    return np.asarray(row_sums(np.where(exposed, events, 0.0)) / np.where(total > 0, total, 1.0))
