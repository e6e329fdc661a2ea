"""The stage itself: from values to the counts that methods read, and to findings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..engine._arrays import Bools, Floats, Ints
from ..engine._counts import Counts
from ._findings import Findings
from ._names import Names
from ._readings import OpenQuestions
from ._rows import Rows

#: More than this share of negative counts are no corrections, unless they are only a few.
MOST_NEGATIVE, _FEW_NEGATIVE = 0.2, 3


@dataclass(frozen=True)
class Diagnosis:
    """``latest`` has what bears on a forecast from each origin, and looks at nothing after it."""

    rows: Rows
    origins: Ints
    counts: Counts
    latest: Findings

    @classmethod
    def of(
        cls,
        values: Floats,
        plain: Counts,
        names: Names,
        origins: Ints | None = None,
        *,
        cumulative: bool,
        clean: bool,
        learner: bool = False,
    ) -> Diagnosis:
        """``plain`` has been prepared from ``values``.

        By default it is as of the last position, which may reread the rows before it. With rising
        ``origins`` none does, and ``rereads`` says which would have. A ``learner`` doubts a last
        jump by itself. So it sees a row whose readings are even, and unless ``clean`` it gets a
        reading that holds it to the rows.
        """
        rows = Rows.of(
            values, plain, names, cumulative=cumulative, clean=clean, hindsight=origins is None
        )
        origins = np.array([values.shape[1] - 1]) if origins is None else origins
        questions = OpenQuestions(
            rows, origins, cumulative=cumulative, clean=clean, learner=learner
        )
        counts = replace(rows.counts, last_rows=questions.last_rows)
        return cls(rows, origins, counts, questions.findings)

    @property
    def rereads(self) -> Bools:
        """Per origin, whether a diagnosis as of that one alone would read some rows otherwise."""
        return np.asarray(self.rows.rereads[:, self.origins].any(axis=0))

    @property
    def n_negative(self) -> Ints:
        """By series and origin; a fall across a gap is one, however many rows share it."""
        return self._so_far(self.counts.corrections)

    @property
    def too_negative(self) -> Bools:
        """By series and origin, whether too many counts are negative to be corrections."""
        n_negative, n_counts = self.n_negative, self._so_far(self.counts.observed)
        return (n_negative > MOST_NEGATIVE * n_counts) & (n_negative >= _FEW_NEGATIVE)

    def all_findings(self) -> Findings:
        """Those of every row as of the last position, by series and date."""
        latest = self.latest.take(self.latest.name != "correction")
        found = Findings.joined([self.rows.settled(), latest])
        return found.take(np.lexsort((found.start, found.end, found.series)))

    def _so_far(self, rows: Bools) -> Ints:
        return np.cumsum(rows & self.counts.observed, axis=1, dtype=np.int32)[:, self.origins]
