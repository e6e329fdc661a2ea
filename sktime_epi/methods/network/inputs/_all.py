"""Every group of inputs, side by side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....engine._arrays import DAYS_IN_YEAR, Bools, Floats
from .._recent import RecentPast
from ._curve import curve_inputs
from ._seasons import EarlierSeasons
from ._signal import signal_inputs

_DAYS_FROM_NEW_YEAR = np.arange(-42, 43, 7)
# Longer rows are read as months are.
_LONGEST_BLOCK = DAYS_IN_YEAR / 12


@dataclass(frozen=True)
class Circumstances:
    """What is known beside the counts, per panel. An unknown day of the year is NaN."""

    day_of_year: Floats
    revision: Floats
    outbreak: Bools
    seasonal: Bools
    measured: Bools


def network_inputs(
    seasons: EarlierSeasons, signal: RecentPast | None, known: Circumstances
) -> Floats:
    """(panels, places, inputs), with 0 for what is unknown."""
    own = seasons.own
    step = np.log(min(own.block_days, _LONGEST_BLOCK) / 7) + np.zeros_like(known.revision)
    told = [np.sqrt(10 * known.revision), known.outbreak, known.seasonal, known.measured, step]
    parts = [
        *curve_inputs(own),
        seasons.inputs(),
        signal_inputs(own, signal),
        _calendar(known.day_of_year)[:, None],
        np.stack(told, axis=-1)[:, None],
    ]
    parts = [np.broadcast_to(part, (*own.current.shape, part.shape[-1])) for part in parts]
    inputs: Floats = np.concatenate(parts, axis=-1, dtype=own.blocks.dtype)
    inputs[np.isnan(inputs)] = 0
    return inputs


def _calendar(day_of_year: Floats) -> Floats:
    """The time of the half year, which favours neither hemisphere; and the weeks near New Year."""
    angle = 4 * np.pi * day_of_year[:, None] / DAYS_IN_YEAR
    from_new_year = (day_of_year[:, None] + DAYS_IN_YEAR / 2) % DAYS_IN_YEAR - DAYS_IN_YEAR / 2
    near = 2 * np.maximum(1 - np.abs(from_new_year - _DAYS_FROM_NEW_YEAR) / 7, 0)
    return np.concatenate([np.sin(angle), np.cos(angle), near], axis=-1)
