"""A fitted model's situation, with the names and the words that every section uses."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...diagnosis._levels import is_subtotal
from ...diagnosis._sums import Sums
from ...engine._arrays import Bools, Floats, Ints, known_mean, windows
from ...engine._counts import Step
from ...engine._kinds import TOPS
from ...engine.panel._calendar import describe, step_name
from ...nowcasting._completed import PanelVintages
from ...nowcasting._findings import ReportFindings
from ...summaries._reproduction import COLUMNS
from ...summaries._situation import Situation, situation_of
from .._dataset import Dataset
from .._messages import catching, counted
from .._options import Questions
from .._output import amount

# A column that is called "cases" or "beds" names its own unit.
_PLURAL = re.compile(r"(?:[a-z]+ )?[a-z]{2,}[a-rtv-z]s")
MOST_NAMED = 3
FOR_THE_SEASON = " for the time of year"

# A week as read is the week as reported, if they differ by less than this share.
_ALIKE = 0.02


@dataclass(frozen=True)
class Terms:
    """``period`` is what the table calls a week. ``whole`` values have no fractions."""

    unit: str
    kind: str | None
    period: str
    step: Step
    whole: bool

    @classmethod
    def of(cls, data: Dataset, column: Any) -> Terms:
        """For one of the data's variables."""
        kind, step = data.kind, data.panel.step
        name = str(column).lower().replace("_", " ")
        own = name if _PLURAL.fullmatch(name) and kind not in TOPS else ""
        unit = data.unit if data.unit and column == data.panel.columns[0] else own
        days = step.rows(7) * (step.days or 1)
        period = step_name(days, "period") if step.days else "week"
        return cls(unit, kind, period, step, data.has_whole_values)

    @property
    def week(self) -> int:
        """The rows in a period."""
        return self.step.rows(7)

    @property
    def is_share(self) -> bool:
        """Whether it is shown in percent."""
        return self.kind in TOPS

    @property
    def scale(self) -> float:
        """The factor from the file's values to those shown."""
        return 100 / TOPS.get(self.kind, 100)

    @property
    def sign(self) -> str:
        """What follows each number."""
        return "%" if self.is_share or self.unit == "%" else ""

    def figure(self, value: float) -> str:
        """Without its unit."""
        value *= self.scale
        if self.sign:
            return f"{value:.1f}%" if value >= 1 else f"{value:.2g}%"
        return amount(round(value) if self.whole and self.kind != "level" else value)

    def exact(self, value: float) -> str:
        """A figure of the user's own."""
        return f"{value * self.scale:,.10g}{self.sign}"

    def rough(self, value: float) -> str:
        """An estimate, to three digits."""
        return self.figure(float(f"{value:.3g}"))

    def with_unit(self, figure: str) -> str:
        """Such as "12 cases"."""
        return figure if self.unit in ("", "%") else f"{figure} {self.unit}"

    def change(self, latest: float, before: float) -> tuple[float, str]:
        """As a signed number and its size in words; for shares, in points."""
        if self.is_share:
            points = round((latest - before) * self.scale, 1)
            return points, f"{abs(points):.1f} points"
        share = round(latest / before - 1, 2) if before > 0 else np.nan
        return share, f"{abs(share):,.0%}"

    def date(self, label: Any) -> str:
        """A month, a quarter or a year by its name."""
        if self.period == "quarter" and (label.is_quarter_start or label.is_quarter_end):
            quarter = pd.Period(label, "Q")
            return f"{quarter.start_time:%B} to {quarter.end_time:%B %Y}"
        if self.period == "year" and getattr(label, "is_month_start", False) and label.month > 1:
            return f"the year from {label:%B %Y}"
        forms = {"month": "%B %Y", "year": "%Y"}
        return str(label.strftime(forms[self.period])) if self.period in forms else describe(label)

    def during(self, label: Any) -> str:
        """The week with this label, such as "in the week to 2025-02-08"."""
        if self.step.days is None:
            return f"in the 7 rows to row {label}"
        if self.period in ("month", "year"):
            return f"in {self.date(label)}"
        if self.period == "quarter" and (named := self.date(label)) != describe(label):
            return f"in {named}"
        return f"in the {self.period} {'to' if self.week > 1 else 'of'} {self.date(label)}"


def probability(share: float) -> str:
    """Never a certainty."""
    if share > 0.99:
        return ">99%"
    return "<1%" if share < 0.01 else f"{share:.0%}"


def of_all(n: int, n_places: int) -> str:
    """Such as "none of 5 places"."""
    some = f"{n:,}" if n else "none"
    return f"{some} of {counted(n_places, 'place')}"


def listed(names: Sequence[str]) -> str:
    """Such as "A, B, C and 5 more"."""
    if len(names) > MOST_NAMED + 1:
        names = [*names[:MOST_NAMED], f"{len(names) - MOST_NAMED:,} more"]
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def state_of(row: pd.Series | dict[str, Any], silent: bool, measured: bool) -> str:
    """The table's ``state``, or a truer word where it is not cases that are lacking."""
    if silent:
        return "no recent data"
    is_short = (
        measured or pd.isna(row["latest"]) or (pd.isna(row["change"]) and row["latest"] >= 10)
    )
    return "too few data" if row["state"] == "too few cases" and is_short else str(row["state"])


@dataclass(frozen=True)
class Overview:
    """Series and totals go by their numbers, as in ``Situation.rows``.

    ``data`` end where the model's do, and hold no later report. ``vintages`` are those of any
    reports, and the warnings are of what is amiss in them, and in the forecast.
    """

    data: Dataset
    model: Any
    questions: Questions
    situation: Situation
    vintages: PanelVintages | None
    vintage_warnings: list[Warning]
    forecast_warnings: list[Warning]

    @classmethod
    def of(cls, data: Dataset, model: Any, questions: Questions) -> Overview:
        """As a fitted model sees it."""
        panel = model._panel
        data = data.until(panel.length - 1)
        asked = data.people, questions.threshold, questions.interval()
        with catching() as forecast_warnings:
            situation = situation_of(
                model,
                *asked,
                total=len(data.places) > 1,
                adds=data.adds_up,
                by_origin=data.by_origin,
            )
        with catching() as vintage_warnings:
            if matched := data.vintages(model._cleans):
                ReportFindings.of(matched.vintages).warn()
                values = data.panel.values.copy()
                values[matched.series] = matched.as_it_stood(panel)
                data = replace(data, panel=replace(data.panel, values=values))
        return cls(data, model, questions, situation, matched, vintage_warnings, forecast_warnings)

    @cached_property
    def table(self) -> pd.DataFrame:
        """As ``situation`` gives it, but indexed by number, and with R only where it is sound."""
        table = self.situation.table.set_axis(self.situation.rows)
        return table.assign(**dict.fromkeys(COLUMNS, np.nan)) if self.why_no_r else table

    @property
    def why_no_r(self) -> str | None:
        """None where it may be shown."""
        return self.questions.why_no_r(self.data.measured, self.data.panel.step.days)

    @property
    def is_outbreak(self) -> bool:
        """Whether it has been said to be one, which will end."""
        return bool(self.model._course == "outbreak")

    @property
    def wholes(self) -> Ints:
        """For each variable, the row of the whole panel; none if its places do not add up."""
        if len(self.data.places) == 1:
            return np.arange(len(self.data.panel.columns))
        return self.situation.totals.of_all

    @property
    def summed(self) -> Sums | None:
        """The sum of the whole panel, unless the file has that row or it has none."""
        totals = self.situation.totals
        return totals.added[0] if (totals.of_all >= len(totals.panel.values)).any() else None

    @cached_property
    def subtotals(self) -> Ints:
        """Their rows in the table, be they the file's or added."""
        rows, n_columns = self.situation.rows, len(self.data.panel.columns)
        rows = rows[[is_subtotal(self.locations[row // n_columns]) for row in rows]]
        return np.setdiff1d(rows, self.wholes)

    @cached_property
    def locations(self) -> list[Any]:
        """The places, and after them the added sums."""
        locations = self.situation.totals.locations
        return self.data.places if locations is None else locations.tolist()

    @property
    def lead(self) -> int | None:
        """The row that the statements are about: the first variable's, of the whole panel."""
        return int(self.wholes[0]) if len(self.wholes) else None

    @cached_property
    def places(self) -> pd.DataFrame:
        """The first variable's rows, without any totals; none if there is only one place."""
        rows = self.table.drop([*self.wholes, *self.subtotals])
        is_first = rows.index % len(self.data.panel.columns) == 0
        return rows[is_first & (len(self.data.places) > 1)]

    def terms(self, row: int = 0) -> Terms:
        """The words for a row's variable."""
        return self._terms[row % len(self._terms)]

    @cached_property
    def _terms(self) -> list[Terms]:
        return [Terms.of(self.data, column) for column in self.data.panel.columns]

    def label(self, row: int) -> str:
        """As people know it."""
        data, columns = self.data, self.data.panel.columns
        if row < len(data.panel.values):
            return data.label(row)
        total = data.name(self.locations[row // len(columns)])
        return f"{total}: {columns[row % len(columns)]}" if len(columns) > 1 else total

    def names(self, rows: Any) -> str:
        """The first few, and how many more. The first variable goes without saying."""
        data, n_columns = self.data, len(self.data.panel.columns)
        is_plain = len(data.places) > 1 and all(row % n_columns == 0 for row in rows)
        places = self.locations
        return listed(
            [data.name(places[row // n_columns]) if is_plain else self.label(row) for row in rows]
        )

    def cautions(self, marked: dict[str, Bools]) -> list[str]:
        """Each of these sentences that some series has, with their names, the largest first."""
        sizes = np.nan_to_num(self.situation.weeks.believed)
        cautions = []
        for words, has_it in marked.items():
            rows = sorted(np.flatnonzero(has_it), key=lambda row: -sizes[row])
            if len(has_it) == len(rows) == 1:
                cautions.append(words[0].upper() + words[1:])
            elif rows:
                cautions.append(f"In {self.names(rows)}, {words}")
        return cautions

    def in_doubt(self, finding: str) -> Bools:
        """By row, whether this finding is still open."""
        found = self.situation
        return found.weeks.touched_by(
            found.notes.having(finding, still_open=True), found.totals.added
        )

    def course(self, row: int) -> dict[str, Any] | None:
        """A row of ``Ahead.courses``; None without a course, a recent report or any case."""
        found = self.situation
        has_no_case = np.fmax.reduce(found.weeks.values[row]) == 0
        if found.course is None or found.silent[row] or has_no_case:
            return None
        return self._courses[row]

    @cached_property
    def _courses(self) -> list[dict[str, Any]]:
        return [] if self.situation.course is None else self.situation.course.to_dict("records")

    def is_record(self, row: int) -> bool:
        """Whether its last week is recent, and above all before it."""
        weeks = self.situation.weeks.known[row]
        return bool(weeks[-1] > np.fmax.reduce(weeks[:-1]) and not self.situation.silent[row])

    def spike_is_set_aside(self, row: int) -> bool:
        """Whether the table's last week lacks a spike that may yet prove real."""
        weeks = self.situation.weeks
        return bool(self.in_doubt("backlog")[row] and weeks.believed[row] > weeks.values[row, -1])

    @cached_property
    def as_reported(self) -> Floats:
        """By row, the last week as the file has it; NaN unless the table's is another."""
        values, found = self.data.new_counts.values, self.situation
        series = np.arange(len(values))
        rows = windows(values, series, found.weeks.ends[series], self.terms().week)
        reported = known_mean(rows) if self.data.measured else np.nansum(rows, axis=1)
        reported = np.concatenate([reported, *(sums.sum(reported) for sums in found.totals.added)])
        differs = ~np.isclose(reported, found.weeks.values[:, -1], rtol=_ALIKE)
        return np.where(differs & np.isfinite(found.weeks.values[:, -1]), reported, np.nan)
