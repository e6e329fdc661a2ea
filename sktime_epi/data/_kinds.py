"""The argument ``kind``, and the values that each kind can have."""

import numpy as np

from .._advice import as_new_counts, option
from .._params import NONE, one_of
from ..engine._kinds import KINDS, TOPS, is_measurement
from ._panel import Panel

KIND = NONE | one_of(*KINDS)


def check_kind(panel: Panel, kind: str | None, cumulative: bool) -> None:
    """Raise unless the values can be of this kind."""
    KIND.check("kind", kind)
    if cumulative and is_measurement(kind):
        raise ValueError(
            f"A {kind} is a measurement, and has no running total. Leave out "
            f"{option('kind', kind)}, or {as_new_counts()}."
        )
    for series, at in np.argwhere(panel.values > TOPS.get(kind, np.inf))[:1]:
        remedy = f"{option('kind', 'percent')} for percentages, or " * (kind == "share")
        raise ValueError(
            f"Series {panel.name(series)} is {panel.values[series, at]:g} on {panel.date(at)}, and "
            f"{option('kind', kind)} goes up to {TOPS[kind]:g}. Correct the value, or pass {remedy}"
            f"{option('kind', 'level')} for values with no upper limit."
        )
