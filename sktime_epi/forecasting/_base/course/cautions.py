"""Warn where the rows, or the span, make a peak or a total misleading."""

import numpy as np

from ...._advice import phrase
from ...._warnings import DataWarning, name_some, warn
from ....engine._arrays import Bools, Floats, Ints
from ....engine._bounded import BoundedForecast
from ....engine.intervals._together import errors_cancel
from ....engine.panel._panel import Panel

# A peak is in doubt if the span's last week, or one beside a gap, has this chance to be it.
_DOUBTFUL_PEAK = 0.2
# A place that joins late bends a total if it brings this share of that total's highest week.
_LARGE_JUMP = 0.1


def warn_of_late_peaks(panel: Panel, chances: Floats) -> None:
    """``chances`` is each week's to be the highest: (series, the span's weeks)."""
    is_late = (chances[:, -1] > _DOUBTFUL_PEAK) & (chances[:, -1] > 2 / chances.shape[1])
    if is_late.any():
        names = name_some(np.flatnonzero(is_late), describe=panel.name)
        warn(
            f"Series {names} may still be rising when the span ends, so its peak and many of its "
            f"cases may come later. To see them, give a later {phrase('end', '--end')}.",
            DataWarning,
        )


def warn_of_hidden_peaks(panel: Panel, chances: Floats, unreported: Bools) -> None:
    """A gap is bridged by a straight line, so a peak within it seems to lie at its edge.

    ``unreported`` marks such weeks among the span's first, which have been seen.
    """
    padded = np.pad(unreported, ((0, 0), (1, 1)))
    at_edge = padded[:, :-2] | padded[:, 2:]
    chance = (chances[:, : at_edge.shape[1]] * at_edge).sum(axis=1)
    if series := tuple(np.flatnonzero(chance > _DOUBTFUL_PEAK).tolist()):
        warn(
            f"Series {name_some(series, describe=panel.name)} has no values in the weeks beside "
            "its highest, so its true peak may lie in that gap, and be higher. Fill in those rows, "
            "with 0 if they had no cases.",
            DataWarning,
            series=series,
            problem="the true peak may lie in a gap, and be higher",
        )


def warn_of_late_places(panel: Panel, seen: Floats, total: Floats) -> None:
    """A total jumps where a place joins it. ``seen`` is (places, variables, the span's weeks)."""
    has_begun = np.logical_or.accumulate(~np.isnan(seen), axis=-1)
    joins = has_begun[..., 1:] & ~has_begun[..., :-1]
    highest = np.fmax.reduce(total, axis=-1, keepdims=True, initial=0.0)
    is_late = (joins & (seen[..., 1:] > _LARGE_JUMP * highest)).any(axis=(1, 2))
    if is_late.any():
        names = name_some(repr(panel.places[place]) for place in np.flatnonzero(is_late))
        problem = (
            f"The total lacks the first weeks of {names}, so its peak may seem later than it was"
        )
        later = phrase("", ", or give a later --start")
        remedy = f"Fill in those rows, with 0 if they had no cases{later}"
        warn(f"{problem}. {remedy}.", DataWarning, problem=problem)


def warn_of_unlike_places(
    forecast: BoundedForecast, regions: Ints, left_out: Bools | None = None
) -> None:
    """``regions`` and ``left_out`` are as for ``errors_cancel``."""
    if errors_cancel(forecast.counts, forecast.loadings, regions, left_out):
        remedy = phrase(
            "Fit the forecaster to the summed series instead, as situation(total=True) does",
            "Forecast a file of the summed series instead, or use sktime-epi report, which does so",
        )
        warn(
            "These places hardly move together, so the sum of their forecasts is likely too high, "
            f"and its interval too narrow. {remedy}.",
            DataWarning,
        )
