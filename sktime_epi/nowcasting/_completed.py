"""A panel as its reports showed it on the day, with its last rows completed by a nowcast."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._warnings import DataWarning, name_some, warn
from ..diagnosis._findings import Findings
from ..engine._arrays import Floats, Ints, interpolate, known_mean
from ..engine.panel._panel import Panel
from ._findings import ReportFindings
from ._nowcast import Nowcast
from ._reports import Reports
from ._vintages import NowcastOptions, TooFewReports, Vintages

# Settled rows of y and of the reports that differ by more than this factor are not the same counts.
_LARGEST_RATIO = 2.0
_LEAST_COMPARED = 50
# A zero that would get no more than this share of the recent mean stays one, so that the diagnosis
# still knows it for a missed report or a silent weekday.
_NEXT_TO_NONE, _USUAL_ROWS = 0.05, 7


@dataclass(frozen=True)
class PanelVintages:
    """The vintages behind a panel's first column, as they stood when the panel ended.

    ``series`` has the panel's series for each of their places.
    """

    vintages: Vintages
    series: Ints

    @classmethod
    def of(
        cls, panel: Panel, table: Any, options: NowcastOptions, totals: bool
    ) -> PanelVintages | None:
        """If the reports are too few, it warns and gives None."""
        try:
            reports = _of_the_day(Reports.of(table), panel)
            known, strays = reports.without_strays() if options.clean else (reports, None)
            now = _present(known, panel, totals)
            vintages = Vintages.of(_matched(known, panel), panel.calendar, now, options, strays)
        except TooFewReports as reason:
            message = f"The last rows are forecast as they are, with no nowcast. {reason}"
            warn(message, DataWarning)
            return None
        if panel.locations is None or vintages.reports.locations is None:
            return cls(vintages, np.zeros(1, int))
        place = panel.locations.to_flat_index().get_indexer(
            vintages.reports.locations.to_flat_index()
        )
        return cls(vintages, place * len(panel.columns))

    def as_it_stood(self, panel: Panel) -> Floats:
        """What the reports add up to on the panel's rows, for each of their places."""
        vintages = self.vintages
        own = vintages.reports.panel(
            panel.calendar, vintages.options.measured, panel.length - 1
        ).values
        before = max(panel.length - own.shape[1], 0)
        return np.pad(own, ((0, 0), (before, 0)), constant_values=np.nan)[:, -panel.length :]

    def unexplained(self, findings: Findings, names: Collection[str]) -> Findings:
        """The panel's findings, but for those of these names in the rows that are nowcast."""
        vintages = self.vintages
        first_open = vintages.today - vintages.max_delay - vintages.reporting.lags
        by_series = pd.Series(np.where(vintages.stale, np.inf, first_open), self.series)
        is_open = findings.end >= by_series.reindex(findings.series).to_numpy()
        return findings.take(~(is_open & np.isin(findings.name, list(names))))

    def with_findings(self, of_rows: pd.DataFrame, panel: Panel) -> pd.DataFrame:
        """A table of the panel's findings, with the reports' added in its terms."""
        table = ReportFindings.of(self.vintages).table()
        if table.empty:
            return of_rows
        if "location" not in table:
            table["location"] = [panel.places[0]] * len(table)
        table["variable"] = [panel.columns[0]] * len(table)
        for end in ("start", "end"):
            table[end] = panel.calendar.like_labels(pd.DatetimeIndex(table[end]))
        table = table[of_rows.columns]
        table = pd.concat([of_rows, table]) if len(of_rows) else table
        order = [name for name in ("location", "start") if name in table]
        return table.sort_values(order, kind="stable", ignore_index=True)


def completed(panel: Panel, matched: PanelVintages, totals: bool, nowcast: Nowcast) -> list[Panel]:
    """The panel with its last rows at each level of their nowcast, the first being the median.

    Rows after a place's last vintage are missing, and a forecast runs across them.
    """
    series = matched.series
    given = panel.values[series]
    if totals:
        given = np.diff(interpolate(given), axis=1, prepend=np.nan)
    stood = matched.as_it_stood(panel)
    _check_alike(given, stood, panel, series)
    # Before its reports begin, a series keeps the values of y.
    begun = np.logical_or.accumulate(np.isfinite(stood), axis=1)
    known = np.where(begun & np.isfinite(given), stood, given)
    inside = (nowcast.rows >= 0) & (nowcast.rows < panel.length)
    rows, panels = nowcast.rows[inside], []
    changes = nowcast.quantiles - nowcast.reported[..., None]
    usual = known_mean(known[:, -len(nowcast.rows) - _USUAL_ROWS :])[:, None]
    stays = (known[:, rows] == 0) & (changes[:, inside, 0] <= _NEXT_TO_NONE * usual)
    # A negative count is a correction, and no part of a count to come.
    stays |= known[:, rows] < 0
    unknown = np.where(nowcast.unseen[:, inside] & ~stays, np.nan, 0.0)
    for change in np.moveaxis(np.nan_to_num(changes[:, inside]), -1, 0):
        new = known.copy()
        new[:, rows] = np.where(stays, new[:, rows], np.maximum(new[:, rows] + change, 0.0))
        values = panel.values.copy()
        values[series] = values[series] + np.nancumsum(new - given, axis=1) if totals else new
        values[series[:, None], rows] += unknown
        panels.append(replace(panel, values=values))
    return panels


def _of_the_day(reports: Reports, panel: Panel) -> Reports:
    """The reports up to the last vintage whose data end with the panel's."""
    if (panel.calendar.step_days or 0) < 1:
        raise TooFewReports("Reports go with rows of a day or more. Index y by such dates.")
    later = reports.rows(panel.calendar, reports.dates) >= panel.length
    usable = reports.report_dates < reports.report_dates[later].min() if later.any() else ~later
    if not usable.any():
        raise TooFewReports(
            f"Every report is from after data past {panel.date(panel.length - 1)} came out. Give "
            "earlier reports, or a y that ends later."
        )
    return reports.where(usable)


def _present(reports: Reports, panel: Panel, totals: bool) -> Any:
    """The day of the last report; or of the panel's last value, if those since are zeros."""
    now, last = reports.report_dates.max(), panel.length - 1
    days = panel.calendar.wall(np.arange(last + 1)).to_numpy("datetime64[D]")
    values = panel.values[:: len(panel.columns)]
    new = np.diff(values, axis=1, prepend=0.0) if totals else values
    if now >= days[0] and not np.nan_to_num(new[:, days > now]).any():
        return days[np.isfinite(values).any(axis=0)].max(initial=now)
    if now < days[max(last - 1, 0)]:
        raise TooFewReports(
            f"The reports end on {now}, before y does on {panel.date(last)}. Give reports up to "
            "then."
        )
    return now


def _matched(reports: Reports, panel: Panel) -> Reports:
    """The reports of the panel's places."""
    if reports.n_places == len(panel.places) == 1 and (
        reports.locations is None or panel.locations is None
    ):
        return reports
    if reports.locations is None or panel.locations is None:
        raise ValueError(
            "Only one of y and reports has several locations. Give both the same places."
        )
    place = panel.locations.to_flat_index().get_indexer(reports.locations.to_flat_index())
    if (place < 0).all():
        raise ValueError(
            f"reports has the locations {name_some(map(repr, reports.locations))}, and y has "
            f"{name_some(map(repr, panel.places))}. Spell them alike."
        )
    if (lacking := np.setdiff1d(np.arange(len(panel.places)), place)).size:
        names = name_some(repr(panel.places[i]) for i in lacking)
        warn(f"reports has none of {names}, whose last rows are forecast as they are.", DataWarning)
    return reports.where(place[reports.place] >= 0)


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
