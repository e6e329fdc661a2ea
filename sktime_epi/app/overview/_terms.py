"""A variable's numbers and dates in words."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine._counts import Step
from ...engine._kinds import TOPS
from ...engine.panel._calendar import describe, step_name
from .._dataset import Dataset
from .._text_tables import amount

# A column that is called "cases" or "beds" names its own unit.
_PLURAL = re.compile(r"(?:[a-z]+ )?[a-z]{2,}[a-rtv-z]s")
MOST_NAMED = 3
FOR_THE_SEASON = " for the time of year"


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
        kind, step = data.kind, Step(data.panel.calendar.step_days)
        name = str(column).lower().replace("_", " ")
        own = name if _PLURAL.fullmatch(name) and kind not in TOPS else ""
        unit = data.unit if data.unit and column == data.panel.columns[0] else own
        days = step.rows(7) * (step.days or 1)
        period = step_name(days, "period") if step.days else "week"
        return cls(unit, kind, period, step, data.has_whole_values)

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
        return f"in the {self.period} {'to' if self.step.rows(7) > 1 else 'of'} {self.date(label)}"


def chance(share: float) -> str:
    """Never a certainty."""
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def counted(n: int, thing: str) -> str:
    """Such as "2 places"."""
    return f"{n:,} {thing}{'' if n == 1 else 's'}"


def of_all(n: int, n_places: int) -> str:
    """Such as "none of 5 places"."""
    return f"{f'{n:,}' if n else 'none'} of {counted(n_places, 'place')}"


def listed(names: Sequence[str]) -> str:
    """Such as "A, B, C and 5 more"."""
    if len(names) > MOST_NAMED + 1:
        names = [*names[:MOST_NAMED], f"{len(names) - MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def state_of(row: pd.Series | dict[str, Any], silent: bool, measured: bool) -> str:
    """The table's ``state``, or a truer word where it is not cases that are lacking."""
    if silent:
        return "no recent data"
    is_short = (
        measured or pd.isna(row["latest"]) or (pd.isna(row["change"]) and row["latest"] >= 10)
    )
    return "too few data" if row["state"] == "too few cases" and is_short else str(row["state"])
