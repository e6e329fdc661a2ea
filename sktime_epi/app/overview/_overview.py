"""A fitted model's situation, with the names and the questions that go with it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...diagnosis.totals._totals import Totals
from ...engine._arrays import Bools, Floats, Ints, known_mean, windows
from ...nowcasting._completed import FeedOfPanel
from ...nowcasting._findings import FeedFindings
from ...summaries._reproduction import COLUMNS
from ...summaries._situation import Situation, situation_of
from ...summaries._total import total_name
from .._dataset import Dataset
from .._messages import catching
from .._options import Questions
from ._terms import Terms, listed

# A week as read is the week as reported, if they differ by less than this share.
_ALIKE = 0.02


@dataclass(frozen=True)
class Overview:
    """Series and totals go by their numbers, as in ``Situation.rows``.

    ``data`` end where the model's do, and hold no later report. ``feed`` is that of any reports,
    ``of_feed`` has what is amiss in them, and ``of_forecast`` what the forecast warned of.
    """

    data: Dataset
    model: Any
    questions: Questions
    situation: Situation
    feed: FeedOfPanel | None
    of_feed: list[Warning]
    of_forecast: list[Warning]

    @classmethod
    def of(cls, data: Dataset, model: Any, questions: Questions) -> Overview:
        """As a fitted model sees it."""
        panel = model._panel
        data = data.until(panel.length - 1)
        has_total = len(data.places) > 1 and (
            data.adds_up or Totals.of(panel, model._totals).whole is not None
        )
        asked = data.people, questions.threshold, questions.interval()
        of_feed, of_forecast = list[Warning](), list[Warning]()
        with catching(of_forecast):
            situation = situation_of(model, *asked, total=has_total, by_origin=data.by_origin)
        with catching(of_feed):
            if matched := data.feed(model._cleans):
                FeedFindings.of(matched.feed).warn()
                values = data.panel.values.copy()
                values[matched.series] = matched.as_it_stood(panel)
                data = replace(data, panel=replace(data.panel, values=values))
        return cls(data, model, questions, situation, matched, of_feed, of_forecast)

    @cached_property
    def table(self) -> pd.DataFrame:
        """As ``situation`` gives it, but indexed by number, and with R only where it is sound."""
        table = self.situation.table.set_axis(self.situation.rows)
        return table.assign(**dict.fromkeys(COLUMNS, np.nan)) if self.why_no_r else table

    @property
    def why_no_r(self) -> str | None:
        """None where it may be shown."""
        return self.questions.why_no_r(self.data.measured, self.data.panel.calendar.step_days)

    @property
    def is_outbreak(self) -> bool:
        """Whether it has been said to be one, which will end."""
        return bool(self.model._course == "outbreak")

    @property
    def wholes(self) -> Ints:
        """For each variable, the row of the whole panel; none if its places do not add up."""
        if len(self.data.places) == 1:
            return np.arange(len(self.data.panel.columns))
        return self.situation.rows[: self.situation.n_totals]

    @property
    def lead(self) -> int | None:
        """The row that the statements are about: the first variable's, of the whole panel."""
        return int(self.wholes[0]) if len(self.wholes) else None

    @cached_property
    def places(self) -> pd.DataFrame:
        """The first variable's rows, without its total; none if there is only one place."""
        rows = self.table.iloc[self.situation.n_totals :]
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
        return total_name(data.places) + f": {columns[row % len(columns)]}" * (len(columns) > 1)

    def names(self, rows: Any) -> str:
        """The first few, and how many more. The first variable goes without saying."""
        data, n_columns = self.data, len(self.data.panel.columns)
        is_plain = len(data.places) > 1 and all(row % n_columns == 0 for row in rows)
        places = [*data.places, total_name(data.places)]
        return listed(
            [data.name(places[row // n_columns]) if is_plain else self.label(row) for row in rows]
        )

    def in_doubt(self, finding: str) -> Bools:
        """By row, whether this finding is still open."""
        found = self.situation
        return found.weeks.touched_by(found.notes.having(finding, still_open=True), found.total)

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
        rows = windows(values, series, found.weeks.ends[series], self.model._counts.step.rows(7))
        reported = known_mean(rows) if self.data.measured else np.nansum(rows, axis=1)
        if found.total:
            reported = np.r_[reported, found.total.sum(reported)]
        differs = ~np.isclose(reported, found.weeks.values[:, -1], rtol=_ALIKE)
        return np.where(differs & np.isfinite(found.weeks.values[:, -1]), reported, np.nan)
