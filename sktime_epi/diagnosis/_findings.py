"""What the diagnosis finds, as arrays with an entry for each finding."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._advice import option, phrase, setting, worded_for
from .._warnings import DataWarning, name_some
from ..engine._arrays import Bools, Floats, Ints, lagged
from ..engine._batch import STALE_DAYS
from ..engine._counts import Counts
from ..engine._kinds import KINDS
from ..engine.panel._by_series import labels_of
from ..engine.panel._panel import Panel


@dataclass(frozen=True)
class Findings:
    """Rows ``start`` to ``end`` of a series are, with this ``probability``, what ``name`` says.

    Attributes
    ----------
    origin : the position as of which it was found.
    reported, expected : the rows' sum as given, and as it was to be expected; NaN if unknown.
    warns : whether the user should settle it before relying on a forecast.
    """

    name: Any
    series: Ints
    origin: Ints
    start: Ints
    end: Ints
    probability: Floats
    reported: Floats
    expected: Floats
    warns: Bools

    @classmethod
    def where(
        cls,
        name: str,
        found: Bools,
        origin: Ints | int,
        start: Ints,
        end: Ints,
        *,
        probability: Floats | float = 1.0,
        reported: Floats | float = np.nan,
        expected: Floats | float = np.nan,
        warns: Bools | bool = False,
    ) -> Findings:
        """One for each True of (series, columns), against which the other arrays broadcast."""
        cells = np.nonzero(found)
        arrays = origin, start, end, probability, reported, expected, warns
        entries = (np.broadcast_to(array, found.shape)[cells] for array in arrays)
        return cls(np.full(len(cells[0]), name, object), cells[0], *entries)

    @classmethod
    def runs(cls, name: str, marked: Bools, reported: Floats, expected: Floats) -> Findings:
        """One for each run of marked rows of (series, time), as of the last position."""
        series, start = np.nonzero(marked & ~lagged(marked, 1))
        first_cells = np.searchsorted(np.flatnonzero(marked), series * marked.shape[1] + start)
        end = start + np.diff(first_cells, append=marked.sum()) - 1
        reported, expected = (np.add.reduceat(v[marked], first_cells) for v in (reported, expected))
        n = len(series)
        origin, names = np.full(n, marked.shape[1] - 1), np.full(n, name, object)
        return cls(names, series, origin, start, end, np.ones(n), reported, expected, start < 0)

    @classmethod
    def joined(cls, parts: Iterable[Findings]) -> Findings:
        """All of them."""
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.series)

    def take(self, entries: Ints | Bools) -> Findings:
        """Some of them."""
        return Findings(*(array[entries] for array in vars(self).values()))


class Words(NamedTuple):
    """For one kind of finding: a sentence about one series, a warning about any, and the remedy.

    ``faint_note`` is the sentence where the other reading is the likelier.
    """

    note: str
    warning: str = ""
    advice: str = ""
    faint_note: str = ""


_MOST_NAMED = 5
_LEAVE_OUT = "leave them out with {incomplete}"
_BOTH = "The forecast follows the likelier, and its interval allows for both."
_SCHEDULE = Words(
    "It {spacing}.",
    "Series {names} {spacing}. Each count is read as the sum since the one before and spread over "
    "those rows, so the forecast is per row too.",
    "To forecast whole periods, sum all rows to them. If the values are levels, pass {level}.",
)
#: By finding, in the order of a series' notes.
WORDS = {
    "stale": Words(
        "No report since {before}.",
        f"The last count of series {{ends}} is over {STALE_DAYS} days before {{end}}. Its forecast "
        "knows nothing of what came since.",
        "Drop the series, or add its later rows.",
    ),
    "missed_report": Words(
        "No report on {dates}, it seems.",
        "Series {spans} is zero after far higher counts: a missed report{chance}, or a real stop. "
        + _BOTH,
        f"If the zeros are no counts, {_LEAVE_OUT}. If they are real, pass {{believe}}.",
        "The zeros of {dates} are likelier a real stop than a missed report.",
    ),
    "unfinished": Words(
        "The counts of {dates} look incomplete.",
        "The last counts of series {spans} are far below those before: reports are still coming "
        "in{chance}, or the fall is real. The forecast's interval allows for both.",
        f"If they are unfinished, {_LEAVE_OUT}, or nowcast them from report dates. If the fall is "
        "real, pass {believe}.",
        "The counts of {dates} fell sharply, and may be incomplete.",
    ),
    "backlog": Words(
        "The spike on {dates} may be a backlog{chance}, or a surge.",
        "The last count of series {spans} is far above those before: a backlog{chance}, or a "
        "surge. " + _BOTH,
        "If it is a backlog, leave it out with {incomplete}. If it is real, pass {believe}.",
    ),
    "surge": Words("The count of {dates} is far above those before.", advice="It is believed."),
    "schedule_change": _SCHEDULE,
    "schedule": _SCHEDULE,
    "running_total": Words(
        "It hardly ever falls, as if it were a running total.",
        "Series {names} hardly ever falls, as a running total would, but is read as new counts.",
        "If it holds totals, pass {cumulative}.",
    ),
    "measurement": Words(
        "Its values look like levels or shares, but are read as counts.",
        "Series {names} looks like a level or a share, but is read as counts.",
        "If the values are measurements, pass {level}, {share} or {percent}; if counts, {count}.",
    ),
    "correction": Words(
        "A negative count on {dates} is left out as a correction.",
        "Series {spans} has a negative count, or a total that falls. It is taken as a correction, "
        "which stays in the total but is not extrapolated.",
        "If it is a mistake, correct it or make it missing.",
    ),
    "gap": Words("No count for {dates}.", advice="If no row means no cases, pass {absent}."),
}
#: Where later rows have settled the question.
SETTLED = {
    "backlog": Words("A backlog on {dates} is left out.", advice="To keep it, pass {believe}."),
    "missed_report": Words("No report on {dates}.", advice="To keep the zeros, pass {believe}."),
}


@dataclass(frozen=True)
class Wording:
    """Some findings of a panel."""

    panel: Panel
    counts: Counts
    findings: Findings

    @cached_property
    def labels(self) -> list[Any]:
        """What an argument names series by."""
        return labels_of(self.panel)

    def table(self) -> pd.DataFrame:
        """As ``diagnose`` returns it."""
        panel, found = self.panel, self.findings
        place, column = np.divmod(found.series, len(panel.columns))
        dates = panel.calendar.labels(np.arange(panel.length))
        columns = {}
        if panel.locations is not None:
            columns["location"] = panel.locations.to_flat_index()[place]
        if len(panel.columns) > 1:
            columns["variable"] = panel.columns.to_flat_index()[column]
        advice = [self._advice([entry]) for entry in range(len(found))]
        n_rows = found.end + 1 - found.start if self.counts.measured else 1
        return pd.DataFrame(
            {
                **columns,
                "start": dates[found.start],
                "end": dates[found.end],
                "finding": pd.Series(found.name, dtype=str),
                "chance": found.probability,
                "reported": found.reported / n_rows,
                "expected": found.expected / n_rows,
                "advice": pd.Series(advice, dtype=str),
            }
        )

    def note(self, entry: int) -> str:
        """One finding as a sentence about its series."""
        words, faint = self._words(entry), self.findings.probability[entry] < 0.5
        return ((faint and words.faint_note) or words.note).format_map(_Parts(self, [entry]))

    def remedies(self) -> list[tuple[str, str]]:
        """Each kind of finding with its advice, once for the open and once for the settled."""
        kinds = defaultdict(list)
        for entry, name in enumerate(self.findings.name):
            kinds[name, self._words(entry)].append(entry)
        return [(name, self._advice(entries)) for (name, _), entries in kinds.items()]

    def warnings(self) -> list[DataWarning]:
        """One for each kind of finding that the user should settle."""
        found = []
        for name in WORDS:
            entries = np.flatnonzero(self.findings.warns & (self.findings.name == name)).tolist()
            if entries:
                found.append(DataWarning(self._warning(entries)))
                found[-1].finding = name
        return found

    def _warning(self, entries: list[int]) -> str:
        told = self._words(entries[0]).warning.format_map(_Parts(self, entries))
        return f"{told} {self._advice(entries)}"

    def _advice(self, entries: list[int]) -> str:
        return self._words(entries[0]).advice.format_map(_Parts(self, entries))

    def _words(self, entry: int) -> Words:
        name, settled = self.findings.name[entry], self.findings.probability[entry] == 1
        return SETTLED[name] if settled and name in SETTLED else WORDS[name]


class _Parts:
    """What the templates name, worked out when one asks for it."""

    def __init__(self, wording: Wording, entries: list[int]) -> None:
        self._wording, self._entries, self._first = wording, entries, entries[0]
        self._found, self._panel = wording.findings, wording.panel

    def __getitem__(self, name: str) -> object:
        return option("kind", name) if name in KINDS else getattr(self, name)

    @property
    def believe(self) -> str:
        return setting("clean", False) + phrase("", " to forecast or report")

    @property
    def cumulative(self) -> str:
        return option("cumulative", True)

    @property
    def absent(self) -> str:
        return option("absent", "zero") + phrase(" to read_counts", "")

    @property
    def names(self) -> str:
        return name_some(self._entries, describe=self._name)

    @property
    def dates(self) -> str:
        return self._dates(self._first)

    @property
    def spans(self) -> str:
        return name_some(self._entries, describe=lambda e: f"{self._name(e)} on {self._dates(e)}")

    @property
    def ends(self) -> str:
        return name_some(self._entries, describe=lambda e: f"{self._name(e)} on {self._before(e)}")

    @property
    def before(self) -> str:
        return self._before(self._first)

    @property
    def end(self) -> str:
        return self._panel.date(self._found.end[self._first])

    @property
    def chance(self) -> str:
        return f" ({self._found.probability[self._first]:.0%} likely)" * (len(self._entries) == 1)

    @property
    def incomplete(self) -> str:
        """How to leave out the rows of these series, and of no others."""
        panel, n_rows = self._panel, dict[object, int]()
        labels = self._wording.labels
        for entry in self._entries:
            place, column = divmod(int(self._found.series[entry]), len(panel.columns))
            label = labels[column if panel.locations is None else place]
            n_rows[label] = max(n_rows.get(label, 0), self._n_rows(entry))
        everywhere = len(n_rows) == len(labels) and len(set(n_rows.values())) == 1
        given = max(n_rows.values()) if everywhere else dict(islice(n_rows.items(), _MOST_NAMED))
        with worded_for("commands"):
            flags = option("incomplete", given)
        others = " and so on for the others" * (not everywhere and len(n_rows) > _MOST_NAMED)
        return flags + phrase(f" or CountCleaner(incomplete={given!r})", "") + others

    @property
    def spacing(self) -> str:
        """How far apart the reports are now, and were before."""
        found, counts = self._found.take(np.array([self._first])), self._wording.counts
        reported = (counts.observed & (counts.new > 0))[found.series[0], : found.end[0] + 1]
        reports, unit = np.flatnonzero(reported), "days" if counts.step.days == 1 else "rows"
        gaps, later = np.diff(reports, prepend=reports[0] - 1), reports >= found.start[0]
        if found.name[0] == "schedule":
            latest = gaps[1:][later[1:]][-5:]
            usual = latest.min(), latest.max()
            return f"has a count only every {' to '.join(map(str, dict.fromkeys(usual)))} {unit}"
        return (
            f"changes its schedule after {self.before}: its counts were "
            f"{gaps[~later][-1:].sum() or 1} and are now {gaps[-1]} {unit} apart"
        )

    def _n_rows(self, entry: int) -> int:
        """Those of a finding, counted back from the last that has a value."""
        found = self._found
        values = self._panel.values[found.series[entry], : found.origin[entry] + 1]
        return int(np.flatnonzero(~np.isnan(values))[-1] + 1 - found.start[entry])

    def _name(self, entry: int) -> str:
        return self._panel.name(self._found.series[entry])

    def _before(self, entry: int) -> str:
        return self._panel.date(self._found.start[entry] - 1)

    def _dates(self, entry: int) -> str:
        ends = dict.fromkeys([self._found.start[entry], self._found.end[entry]])
        return " to ".join(map(self._panel.date, ends))
