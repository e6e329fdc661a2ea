"""The situation of every place, as the report and the portal show it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..methods.monitoring._indicators import INFECTIOUS_DAYS
from ..summaries._situation import Situation, last_weeks, situation_of
from ._dataset import Dataset
from ._options import Questions
from ._population import read_population
from ._text_tables import amount

_SPARK_WEEKS = 12
_SPARK_HEIGHT = 99
#: By finding: the sentence for a single series, and the caution for some of many.
_CAUTIONS = {
    "unfinished": (
        "The latest counts look incomplete. Leave them out with --incomplete.",
        "The latest counts of {:,} look incomplete.",
    ),
    "backlog": (
        "The latest count is far above those before: a backlog, or the start of a surge.",
        "In {:,}, the latest count is a spike: a backlog, or a surge.",
    ),
    "missed_report": (
        "The latest rows are zero: a missed report, or a real stop.",
        "In {:,}, the latest rows are zero: a missed report, or a stop.",
    ),
}


@dataclass(frozen=True)
class Overview:
    """A fitted model's situation, with the names and the questions that go with it."""

    data: Dataset
    model: Any
    questions: Questions
    situation: Situation

    @classmethod
    def of(cls, data: Dataset, model: Any, questions: Questions) -> Overview:
        """As a fitted model sees it."""
        situation = situation_of(
            model, populations(data, questions), questions.threshold, questions.interval()
        )
        return cls(data, model, questions, situation)

    @property
    def table(self) -> pd.DataFrame:
        """As ``situation`` returns it."""
        return self.situation.table

    @property
    def period(self) -> str:
        """What the table calls a week."""
        return "week" if (self.data.panel.calendar.step_days or 1) <= 7 else self.data.steps(1)[2:]

    @property
    def sentence(self) -> str:
        """The answer, and a caution where it rests on rows that could mean two things."""
        notes, cautions = self.situation.notes, []
        for name, (alone, of_some) in _CAUTIONS.items():
            if n_doubtful := notes.having(name, still_open=True).sum():
                cautions.append(alone if len(self.table) == 1 else of_some.format(n_doubtful))
        if cautions and len(self.table) == 1:
            return cautions[0]
        return " ".join([self._answer(), *cautions])

    def _answer(self) -> str:
        table, count = self.table, len(self.table)
        first = table.iloc[0]
        if count == 1:
            return self._alone(first)
        things = "places" if len(self.data.panel.columns) == 1 else "series"
        rising, falling = (table["trend"].str.endswith(word) for word in ("rising", "falling"))
        if not rising.any():
            falls = f", and falling in {falling.sum():,}" if falling.any() else ""
            return f"Rising in none of {count:,} {things}{falls}."
        opening = f"Rising in {rising.sum():,} of {count:,} {things}"
        if not rising.iloc[0] or self.situation.rebounds[0]:
            return f"{opening}, but mostly back from a dip."
        return f"{opening}, fastest in {self.data.label(self.situation.series[0])}."

    @property
    def legend(self) -> str:
        """How to read the table."""
        period, given = self.period, self.questions.interval()
        step = self.model._counts.step
        days = step.rows(INFECTIOUS_DAYS) * (step.days or 1)
        assumed = (
            f"a serial interval of {given['mean']:g} days"
            if given
            else f"that a case infects others over {days:.0f} days; --serial-interval sets that"
        )
        last = (
            f"R is the people that one case infects, with its 95% interval. It assumes {assumed}."
        )
        if self.model._counts.measured:
            last = f"These are measurements, so a {period}'s figure is their mean."
        return (
            f"The forecast is for the second {period} ahead, with its 90% interval, and a rise "
            f"means that it exceeds the latest {period}. Rising is a chance of 90% or more, and "
            f"likely rising of 75%; the sentence counts both. {last}"
        )

    def payload(self) -> dict[str, Any]:
        """What ``overview.js`` draws: each cell is its text, a smaller text and its sort key."""
        titles = self._titles()
        sparks = self._sparklines()
        rows = []
        for series, row in zip(
            self.situation.series.tolist(), self.table.to_dict("records"), strict=True
        ):
            cells = _cells(row)
            rows.append(
                {
                    "series": series,
                    "name": self.data.label(series),
                    "trend": row["trend"],
                    "notes": row["notes"],
                    "spark": sparks[series],
                    "cells": [[*cells[name], plain(row[name])] for name in titles],
                }
            )
        return {"titles": list(titles.values()), "rows": rows}

    def _titles(self) -> dict[str, str]:
        titles = {
            "latest": f"Latest {self.period}",
            "change": "Change",
            "per_100k": "Per 100,000",
            "r": "R",
            "predicted": f"In two {self.period}s",
            "p_rise": "Chance of a rise",
            "p_above": f"Chance over {self.questions.threshold or 0:,.10g}",
        }
        unasked = [name for name in ("per_100k", "p_above") if self.table[name].isna().all()]
        unasked += ["r"] * self.model._counts.measured
        return {name: title for name, title in titles.items() if name not in unasked}

    def _sparklines(self) -> list[list[int]]:
        """Each series' last weekly sums, scaled to its largest."""
        sums = last_weeks(self.model._counts, _SPARK_WEEKS)
        heights = _SPARK_HEIGHT * sums / np.fmax.reduce(sums, axis=1, keepdims=True, initial=1e-12)
        return [row[np.isfinite(row)].astype(int).tolist() for row in heights]

    def _alone(self, row: pd.Series) -> str:
        trend = "No clear trend" if row["trend"] == "unclear" else row["trend"].capitalize()
        if row[["latest", "predicted"]].isna().any():
            return f"{trend}."
        return (
            f"{trend}: {amount(row['latest'])} in the latest {self.period}, and about "
            f"{amount(row['predicted'])} two {self.period}s on."
        )


def populations(data: Dataset, questions: Questions) -> Any:
    """What --population gives, as ``situation`` takes it."""
    if not questions.population:
        return None
    people = read_population(questions.population, data.places, data.names)
    return people[data.place] if data.panel.locations is None else people


def plain(value: float) -> float | None:
    """For JSON: six digits, and None for what is not finite."""
    return float(f"{value:.6g}") if np.isfinite(value) else None


def _cells(row: dict[str, Any]) -> dict[str, tuple[str, str]]:
    def between(low: str, high: str, form: Any) -> str:
        return "" if pd.isna(row[low]) else f"{form(row[low])} to {form(row[high])}"

    def shown(name: str, form: Any) -> str:
        return "-" if pd.isna(row[name]) else str(form(row[name]))

    decimals = "{:.2f}".format
    return {
        "latest": (shown("latest", amount), ""),
        "change": (shown("change", "{:+.0%}".format), ""),
        "per_100k": (shown("per_100k", amount), ""),
        "r": (shown("r", decimals), between("r_lower", "r_upper", decimals)),
        "predicted": (shown("predicted", amount), between("lower", "upper", amount)),
        "p_rise": (shown("p_rise", _chance), ""),
        "p_above": (shown("p_above", _chance), ""),
    }


def _chance(share: float) -> str:
    """Never a certainty."""
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"
