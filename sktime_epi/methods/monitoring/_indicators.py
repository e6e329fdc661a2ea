"""Indicators of an epidemic's course, from arrays of series by time."""

from __future__ import annotations

import numpy as np

from ...engine._arrays import Floats, interpolate

INFECTIOUS_DAYS = 10


def lag(values: Floats, steps: int = 1) -> Floats:
    """Each row's value so many steps earlier; NaN where there is none."""
    earlier = np.full(values.shape, np.nan)
    earlier[..., steps:] = values[..., : max(values.shape[-1] - steps, 0)]
    return earlier


def ratio(above: Floats, below: Floats) -> Floats:
    """The quotient; NaN unless the divisor is positive."""
    quotient: Floats = above / np.where(below > 0, below, np.nan)
    return quotient


def new_and_total(values: Floats, cumulative: bool, start: Floats | float = 0.0) -> Floats:
    """New counts and totals, stacked. Both are NaN where a value is missing.

    A gap in new counts enters the later totals by interpolation.
    """
    if cumulative:
        return np.stack([values - lag(values), values])
    total = np.reshape(start, (-1, 1)) + np.nancumsum(interpolate(values), axis=1)
    return np.stack([values, np.where(np.isnan(values), np.nan, total)])


def indicators(
    cases: Floats,
    recovered: Floats | None,
    deaths: Floats | None,
    incubation: int,
    infectious: int,
) -> dict[str, Floats]:
    """The indicators that these columns allow; each argument is a ``new_and_total`` pair."""
    new, total = cases
    if recovered is None:
        new_closed, closed = np.where(np.isnan(total), np.nan, lag(cases, infectious))
    else:
        new_closed, closed = recovered if deaths is None else recovered + deaths
    found = {"new": new, "active": total - closed}
    if recovered is not None:
        found["load"] = ratio(new, recovered[0])
        found["active_to_recovered"] = ratio(total - closed, recovered[1])
    found["growth_total"] = 100 * ratio(new, total - new)
    found["growth_closed"] = 100 * ratio(new_closed, closed - new_closed)
    found["growth_new"] = 100 * ratio(new - lag(new), lag(new))
    found["intensity"] = ratio(new, total - lag(total, incubation))
    return found
