"""What is doubtful in each series' recent data, in a few words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine._arrays import Bools
from ..forecasting._base.findings import Findings

INCOMPLETE = "look incomplete"
_RECENT_DAYS, _LEAST_ROWS = 14, 2


@dataclass(frozen=True)
class DataNotes:
    """Of a fitted forecaster's data, as of its cutoff."""

    findings: Findings
    fallback: Bools

    @classmethod
    def of(cls, model: Any) -> DataNotes:
        """Examine what the forecaster was fitted on."""
        last = np.array([model._panel.length - 1])
        findings = Findings.of(model._panel, model._counts, model._totals, last)
        fallback = model.estimates_["fallback"].reindex(
            model._panel.series_index(model._panel.columns), fill_value=False
        )
        return cls(findings, fallback.to_numpy(bool))

    @property
    def silent(self) -> Bools:
        """The series that have no recent count, and so no trend."""
        has_counts = self.findings.counts.observed.any(axis=1)
        return np.asarray(self.findings.last_rows.stale[:, 0] | ~has_counts)

    def notes(self) -> list[str]:
        """Some sentences for each series; mostly none."""
        return [" ".join(self._of(series, silent)) for series, silent in enumerate(self.silent)]

    def _of(self, series: int, silent: bool) -> Iterator[str]:
        panel, counts, last_rows = (
            self.findings.panel,
            self.findings.counts,
            self.findings.last_rows,
        )
        anchor = int(counts.anchors[series, -1])
        if not counts.observed[series, anchor]:
            yield "It has no counts."
            return
        if anchor < panel.length - 1:
            yield f"No report since {panel.date(anchor)}."
        if silent:
            return
        if last_rows.unfinished[series, 0]:
            yield f"The counts of {last_rows.low_dates(series, 0)} {INCOMPLETE}."
        if last_rows.summed[series, 0]:
            yield f"It {last_rows.change(series, 0)}."
        if self.findings.rising[series, 0]:
            yield "It hardly ever falls, as if it were a running total."
        first = max(anchor + 1 - max(counts.step.rows(_RECENT_DAYS), _LEAST_ROWS), 0)
        first = max(first, int(counts.first_count[series]))
        artefacts = {
            "A negative count on {} is left out as a correction.": counts.corrections,
            "A backlog on {} is left out.": counts.dumps,
        }
        for words, found in artefacts.items():
            if found is not None and (at := np.flatnonzero(found[series, first:])).size:
                yield words.format(panel.date(first + at[-1]))
        if n_missing := np.isnan(panel.values[series, first:anchor]).sum():
            yield f"Missing recent counts are filled in: {n_missing}."
        if self.fallback[series]:
            yield "The data are too short or sparse for the model, so the baseline forecasts."
