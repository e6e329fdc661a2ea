"""A panel as its reports showed it on the day, with its last rows completed by a nowcast."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Floats, Ints, interpolate
from ._nowcasts import Nowcast, TooFewReports
from ._panel import Panel
from ._reports import Reports

# Settled rows of y and of the reports that differ by more than this factor are not the same counts.
_LARGEST_RATIO = 2.0
_LEAST_COMPARED = 50


def completed(
    panel: Panel, table: Any, totals: bool, levels: Floats, max_delay: int | None, holidays: Any
) -> list[Panel] | None:
    """The panel with its last rows at each level of their nowcast.

    The reports are those of its first column. If they are too few, it warns and gives None.
    """
    try:
        reports, now = _of_the_day(Reports.of(table), panel)
        reports, series = _matched(reports, panel)
        options = {"max_delay": max_delay, "holidays": holidays}
        nowcast = Nowcast.of(reports, panel.calendar, now, levels, **options)
    except TooFewReports as reason:
        warn(f"The last rows are forecast as they are, with no nowcast. {reason}", DataWarning)
        return None
    given = panel.values[series]
    if totals:
        given = np.diff(interpolate(given), axis=1, prepend=np.nan)
    own = reports.panel(panel.calendar, panel.length - 1).values
    before = max(panel.length - own.shape[1], 0)
    stood = np.pad(own, ((0, 0), (before, 0)), constant_values=np.nan)[:, -panel.length :]
    _check_alike(given, stood, panel, series)
    # Before its reports begin, a series keeps the values of y.
    begun = np.logical_or.accumulate(np.isfinite(stood), axis=1)
    known = np.where(begun & np.isfinite(given), stood, given)
    inside = (nowcast.rows >= 0) & (nowcast.rows < panel.length)
    rows, panels = nowcast.rows[inside], []
    for quantiles in np.moveaxis(nowcast.quantiles - nowcast.reported[..., None], -1, 0):
        new = known.copy()
        new[:, rows] = np.maximum(new[:, rows] + quantiles[:, inside], 0.0)
        values = panel.values.copy()
        values[series] = values[series] + np.nancumsum(new - given, axis=1) if totals else new
        panels.append(replace(panel, values=values))
    return panels


def _of_the_day(reports: Reports, panel: Panel) -> tuple[Reports, Any]:
    """The reports up to the last publication whose data end with the panel's, and its date."""
    if (panel.calendar.step_days or 0) < 1:
        raise TooFewReports("Reports go with rows of a day or more. Index y by such dates.")
    later = reports.rows(panel.calendar, reports.dates) >= panel.length
    usable = reports.published < reports.published[later].min() if later.any() else ~later
    if not usable.any():
        raise TooFewReports(
            f"Every report is from after data past {panel.date(panel.length - 1)} came out. Give "
            "earlier reports, or a y that ends later."
        )
    now = reports.published[usable].max()
    if now < panel.calendar.wall(np.array([panel.length - 2])).to_numpy("datetime64[D]")[0]:
        raise TooFewReports(
            f"The reports end on {now}, before y does on {panel.date(panel.length - 1)}. Give "
            "reports up to then."
        )
    return reports.where(usable), now


def _matched(reports: Reports, panel: Panel) -> tuple[Reports, Ints]:
    """The reports of the panel's places, and the series that each of their places is."""
    if reports.n_places == len(panel.places) == 1 and (
        reports.locations is None or panel.locations is None
    ):
        return reports, np.zeros(1, int)
    if reports.locations is None or panel.locations is None:
        raise ValueError(
            "Only one of y and reports has several locations. Give both the same places."
        )
    place = panel.locations.to_flat_index().get_indexer(reports.locations)
    if (place < 0).all():
        raise ValueError(
            f"reports has the locations {name_some(map(repr, reports.locations))}, and y has "
            f"{name_some(map(repr, panel.places))}. Spell them alike."
        )
    if (lacking := np.setdiff1d(np.arange(len(panel.places)), place)).size:
        names = name_some(repr(panel.places[i]) for i in lacking)
        warn(f"reports has none of {names}, whose last rows are forecast as they are.", DataWarning)
    return reports.where(place[reports.place] >= 0), place[place >= 0] * len(panel.columns)


def _check_alike(given: Floats, stood: Floats, panel: Panel, series: Ints) -> None:
    both = np.isfinite(given + stood)
    both &= np.cumsum(both, axis=1) <= both.sum(axis=1, keepdims=True) / 2
    ours, theirs = (np.where(both, values, 0.0).sum() for values in (given, stood))
    enough = max(ours, theirs) >= _LEAST_COMPARED
    if enough and max(ours, theirs) > _LARGEST_RATIO * min(ours, theirs):
        raise ValueError(
            f"Over their earlier dates, series {name_some(map(panel.name, series))} sums to "
            f"{ours:,.6g} and its reports to {theirs:,.6g}. Give the reports of y's first column, "
            "in its unit, with the newly reported counts as value."
        )
