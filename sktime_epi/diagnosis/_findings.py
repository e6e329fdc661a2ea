"""Findings as arrays, the words for each kind, and their table and warnings."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._advice import option, phrase, setting, worded_for
from .._warnings import DataWarning, name_some
from ..engine._arrays import Bools, Floats, Ints, lagged
from ..engine._counts import STALE_DAYS, Counts
from ..engine._kinds import KINDS
from ..engine.panel._arguments import labels_of
from ..engine.panel._panel import Panel
from ._levels import joined


@dataclass(frozen=True)
class Findings:
    """Rows ``start`` to ``end`` of a series are, with this ``probability``, what ``name`` says.

    Attributes
    ----------
    origin : the position as of which it was found.
    reported, expected : the rows' sum as given, and as it was to be expected; NaN if unknown.
    warns : whether the user should settle it before relying on a forecast.
    settled : whether later rows have left no doubt.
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
    settled: Bools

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
        arrays = origin, start, end, probability, reported, expected, warns, False
        entries = (np.broadcast_to(array, found.shape)[cells] for array in arrays)
        return cls(np.full(len(cells[0]), name, object), cells[0], *entries)

    @classmethod
    def runs(cls, name: str, marked: Bools, reported: Floats, expected: Floats) -> Findings:
        """A settled one for each run of marked rows of (series, time), as of the last position."""
        series, start = np.nonzero(marked & ~lagged(marked, 1))
        first_cells = np.searchsorted(np.flatnonzero(marked), series * marked.shape[1] + start)
        end = start + np.diff(first_cells, append=marked.sum()) - 1
        n = len(series)
        return cls(
            name=np.full(n, name, object),
            series=series,
            origin=np.full(n, marked.shape[1] - 1),
            start=start,
            end=end,
            probability=np.ones(n),
            reported=np.add.reduceat(reported[marked], first_cells),
            expected=np.add.reduceat(expected[marked], first_cells),
            warns=np.zeros(n, bool),
            settled=np.ones(n, bool),
        )

    @classmethod
    def joined(cls, parts: Iterable[Findings]) -> Findings:
        """All of them."""
        by_field = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, by_field))

    def __len__(self) -> int:
        return len(self.series)

    def take(self, entries: Ints | Bools) -> Findings:
        """Some of them."""
        return Findings(*(array[entries] for array in vars(self).values()))

    def to_warn_of(self, names: Iterable[str]) -> Iterator[tuple[str, list[int]]]:
        """Each of these kinds that has entries which warn, with those."""
        for name in names:
            if entries := np.flatnonzero(self.warns & (self.name == name)).tolist():
                yield name, entries

    def table(self, advice: list[str], **first_columns: Any) -> pd.DataFrame:
        """As ``diagnose`` returns it. The first columns say where and when."""
        return pd.DataFrame(
            {
                **first_columns,
                "finding": pd.Series(self.name, dtype=str),
                "chance": self.probability,
                "reported": self.reported,
                "expected": self.expected,
                "advice": pd.Series(advice, dtype=str),
            }
        )


class Words(NamedTuple):
    """For one kind of finding: a sentence about one series, a warning about any, and the remedy.

    ``faint_note`` is the sentence where the other interpretation is the likelier.
    """

    note: str = ""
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
_SETTLED = {
    "backlog": Words("A backlog on {dates} is left out.", advice="To keep it, pass {believe}."),
    "missed_report": Words("No report on {dates}.", advice="To keep the zeros, pass {believe}."),
}

# The arguments that advice names, in its reader's terms.
_ARGUMENTS: dict[str, Callable[[], object]] = {
    "believe": lambda: setting("clean", False) + phrase("", " to forecast or report"),
    "cumulative": lambda: option("cumulative", True),
    "absent": lambda: option("absent", "zero") + phrase(" to read_counts", ""),
    **{kind: partial(option, "kind", kind) for kind in KINDS},
}


def span_of(first: object, last: object) -> str:
    """Both, or one if they are the same."""
    return str(first) if first == last else f"{first} to {last}"


def filled_in(template: str, parts: dict[str, Callable[[], object]]) -> str:
    """With each ``{part}`` that it names. The others are not worked out."""
    return re.sub(r"\{(\w+)\}", lambda name: str(parts[name[1]]()), template)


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
        if self.counts.measured:
            n_rows = found.end + 1 - found.start
            found = replace(
                found, reported=found.reported / n_rows, expected=found.expected / n_rows
            )
        advice = [self._advice([entry]) for entry in range(len(found))]
        return found.table(advice, **columns, start=dates[found.start], end=dates[found.end])

    def note(self, entry: int) -> str:
        """One finding as a sentence about its series."""
        words = self._words(entry)
        is_faint = words.faint_note and self.findings.probability[entry] < 0.5
        return self._filled_in(words.faint_note if is_faint else words.note, [entry])

    def remedies(self) -> list[tuple[str, str]]:
        """Each kind of finding with its advice, once for the open and once for the settled."""
        kinds = defaultdict(list)
        for entry, name in enumerate(self.findings.name):
            kinds[name, self._words(entry)].append(entry)
        return [(name, self._advice(entries)) for (name, _), entries in kinds.items()]

    def warnings(self) -> list[DataWarning]:
        """One for each kind of finding that the user should settle."""
        warnings = []
        for name, entries in self.findings.to_warn_of(WORDS):
            words = WORDS[name]
            warning = DataWarning(self._filled_in(f"{words.warning} {words.advice}", entries))
            warning.finding = name
            warnings.append(warning)
        return warnings

    def _advice(self, entries: list[int]) -> str:
        return self._filled_in(self._words(entries[0]).advice, entries)

    def _words(self, entry: int) -> Words:
        name = self.findings.name[entry]
        return _SETTLED[name] if self.findings.settled[entry] and name in _SETTLED else WORDS[name]

    def _filled_in(self, template: str, entries: list[int]) -> str:
        found, first = self.findings, entries[0]

        def name(entry: int) -> str:
            return self.panel.name(found.series[entry])

        def each_on(date: Callable[[int], str]) -> str:
            return name_some(entries, describe=lambda entry: f"{name(entry)} on {date(entry)}")

        parts: dict[str, Callable[[], object]] = {
            "names": lambda: name_some(entries, describe=name),
            "spans": lambda: each_on(self._dates),
            "ends": lambda: each_on(self._date_before),
            "dates": lambda: self._dates(first),
            "before": lambda: self._date_before(first),
            "end": lambda: self.panel.date(found.end[first]),
            "chance": lambda: f" ({found.probability[first]:.0%} likely)" * (len(entries) == 1),
            "spacing": lambda: self._spacing(first),
            "incomplete": lambda: self._incomplete(entries),
        }
        return filled_in(template, parts | _ARGUMENTS)

    def _incomplete(self, entries: list[int]) -> str:
        """How to leave out the rows of these series, and of no others."""
        panel, found = self.panel, self.findings
        n_rows: dict[object, int] = {}
        for entry in entries:
            place, column = divmod(int(found.series[entry]), len(panel.columns))
            label = self.labels[column if panel.locations is None else place]
            values = panel.values[found.series[entry], : found.origin[entry] + 1]
            last_value = np.flatnonzero(~np.isnan(values))[-1]
            n_rows[label] = max(n_rows.get(label, 0), int(last_value + 1 - found.start[entry]))
        everywhere = len(n_rows) == len(self.labels) and len(set(n_rows.values())) == 1
        given = max(n_rows.values()) if everywhere else dict(islice(n_rows.items(), _MOST_NAMED))
        as_typed = given if isinstance(given, int) else {joined(k): n for k, n in given.items()}
        with worded_for("commands"):
            advice = option("incomplete", as_typed)
        advice += phrase(f" or CountCleaner(incomplete={given!r})", "")
        if not everywhere and len(n_rows) > _MOST_NAMED:
            advice += " and so on for the others"
        return advice

    def _spacing(self, entry: int) -> str:
        """How far apart the reports are now, and were before."""
        found, counts = self.findings, self.counts
        rows = found.series[entry], slice(found.end[entry] + 1)
        reports = np.flatnonzero(counts.observed[rows] & (counts.new[rows] > 0))
        gaps, later = np.diff(reports, prepend=reports[0] - 1), reports >= found.start[entry]
        unit = "days" if counts.step.days == 1 else "rows"
        if found.name[entry] == "schedule":
            latest = gaps[1:][later[1:]][-5:]
            return f"has a count only every {span_of(latest.min(), latest.max())} {unit}"
        gap_before = gaps[~later][-1] if not later.all() else 1
        return (
            f"changes its schedule after {self._date_before(entry)}: its counts were "
            f"{gap_before} and are now {gaps[-1]} {unit} apart"
        )

    def _date_before(self, entry: int) -> str:
        return self.panel.date(self.findings.start[entry] - 1)

    def _dates(self, entry: int) -> str:
        found = self.findings
        return span_of(self.panel.date(found.start[entry]), self.panel.date(found.end[entry]))
