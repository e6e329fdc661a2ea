"""What is doubtful in each series' recent data, in a few words."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..diagnosis._findings import WORDS, Wording
from ..diagnosis._last_rows import RECENT_DAYS
from ..engine._arrays import Bools
from ..methods.monitoring._state import LONGEST_TREND
from ._total import Total

_FALLBACK = "The data are too short or sparse for the model, so the baseline forecasts."


@dataclass(frozen=True)
class DataNotes:
    """The findings of a fitted forecaster's last weeks."""

    wording: Wording
    fallback: Bools

    @classmethod
    def of(cls, model: Any) -> DataNotes:
        """As of the forecaster's cutoff."""
        wording = model._wording()
        panel, counts, found = wording.panel, wording.counts, wording.findings
        age = counts.anchors[found.series, -1] - found.end
        recent = found.take(age < max(counts.step.rows(RECENT_DAYS), 2))
        index = panel.series_index(panel.columns)
        fallback = model.estimates_["fallback"].reindex(index, fill_value=False)
        return cls(Wording(panel, counts, recent), fallback.to_numpy(bool))

    @property
    def silent(self) -> Bools:
        """The series that have no recent count, and so no trend."""
        return np.asarray(self.having("stale") | ~self.wording.counts.observed.any(axis=1))

    def having(self, name: str, *, still_open: bool = False) -> Bools:
        """The series with this finding."""
        found = self.wording.findings
        entries = (found.name == name) & ~(found.settled & still_open)
        return np.isin(np.arange(len(self.fallback)), found.series[entries])

    def in_doubt(self) -> tuple[Bools, Bools]:
        """The series whose last rows may be too high, and those whose may be too low."""
        backlog, surge, unfinished = (
            self.having(name, still_open=True) for name in ("backlog", "surge", "unfinished")
        )
        return backlog | surge, unfinished

    def of_total(self, total: Total) -> list[str]:
        """For each variable, how its sum deals with the places that do not cover its last weeks."""
        counts, counted = self.wording.counts, ~total.left_out
        ends = counts.anchors[:, -1]
        last, first = total.spread(total.largest(ends)), counts.first_count
        is_new = first > np.maximum(last - LONGEST_TREND * counts.step.rows(7), first.min())
        marked = {
            "The total leaves out {} with no recent report.": total.silent,
            "The total has an earlier week for {} that lagged behind the others.": (
                counted & (ends < last)
            ),
            "The total includes {} whose data began only lately.": total.counted[:, 0] & is_new,
            "The total leaves out {} whose cases are in other rows.": ~total.counted[:, -1],
        }
        by_variable = np.array([total.by_place(some).sum(axis=0) for some in marked.values()]).T
        return [
            " ".join(
                words.format(f"{n:,} place{'s' * (n > 1)}")
                for words, n in zip(marked, numbers, strict=True)
                if n
            )
            for numbers in by_variable.tolist()
        ]

    @cached_property
    def sentences(self) -> list[str]:
        """Those of each series; mostly none."""
        found, silent = self.wording.findings, self.silent
        has_counts = np.asarray(self.wording.counts.observed.any(axis=1))
        notes = [[] if has else ["It has no counts."] for has in has_counts]
        for name in WORDS:
            entries = np.flatnonzero(found.name == name)
            latest = dict(zip(found.series[entries].tolist(), entries.tolist(), strict=True))
            for series, entry in latest.items():
                if name == "stale" or not silent[series]:
                    notes[series].append(self.wording.note(entry))
        for series in np.flatnonzero(self.fallback & ~silent):
            notes[series].append(_FALLBACK)
        return [" ".join(sentences) for sentences in notes]
