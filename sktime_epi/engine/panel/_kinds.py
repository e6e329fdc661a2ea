"""The argument ``kind``: what a table says of it, and the values that each kind can have."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ..._advice import as_new_counts, option
from ..._params import NONE, one_of
from ..._warnings import name_some
from .._kinds import KINDS, TOPS, is_measurement
from ._panel import Panel

KIND = NONE | one_of(*KINDS)


def kind_read(y: Any) -> str | None:
    """That of a table from ``read_counts``, whose ``attrs`` say which columns had % signs."""
    in_percent = getattr(y, "attrs", {}).get("percent")
    return kind_of_percentages(Panel.from_pandas(y), in_percent) if in_percent else None


def kind_of_percentages(panel: Panel, in_percent: Collection[str]) -> str | None:
    """None unless the panel's columns are among those that were written with % signs."""
    has_sign = panel.columns.isin(in_percent)
    if not has_sign.any():
        return None
    if not has_sign.all():
        percentages, others = (name_some(panel.columns[some]) for some in (has_sign, ~has_sign))
        raise ValueError(
            f"The values of {percentages} are percentages, and those of {others} are not. Take "
            f"one kind at a time, or pass {option('kind', 'level')} if all are measurements."
        )
    # Wards are over 100% full at times.
    return "level" if (panel.values > TOPS["percent"]).any() else "percent"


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
