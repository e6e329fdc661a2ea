"""The findings of a reports table, as a table and in words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._advice import option, phrase
from .._warnings import DataWarning, name_some, warn
from ..diagnosis._findings import Findings, Words, filled_in, span_of
from ..diagnosis._last_rows import RECENT_DAYS
from ..engine._arrays import Ints
from ._reports import Reports
from ._vintages import Vintages

_PROBABILITY_OF_STRAY = 0.9
_MOST_NAMED = 7
_WORDS = {
    "outage": Words(
        warning="Reports were due and did not come: {spans}. That is read as an outage{chance}, "
        "which says nothing of the cases, so the last rows are less certain.",
        advice="If those are holidays, pass {holidays}. If there were no cases to report, pass "
        "{believe}.",
    ),
    "stale": Words(
        warning="Reports have stopped for too long to nowcast: {spans}. Those rows are left as "
        "reported.",
        advice="Add the later reports, drop the place, or pass {before} to nowcast.",
    ),
    "batch": Words(
        warning="A batch of reports changed many old dates at once: {spans}. It is counted, and is "
        "not expected again.",
        advice="If such batches recur, pass {believe}.",
    ),
    "stray_report": Words(
        warning="A report is dated long after all others, as if mistyped: {spans}. It is left out, "
        "and the nowcast is as of {now}.",
        advice="Correct its date; if that is right, pass {until} to nowcast.",
    ),
    "long_delays": Words(
        warning="The delays outlast the data: reports still come {longest} rows after their date, "
        "and no date is older. So no count is final, and what is yet to come is a rough guess.",
        advice="Add earlier dates, or pass {max_delay} to nowcast the counts as they will stand by "
        "then.",
    ),
}


@dataclass(frozen=True)
class ReportFindings:
    """``start`` and ``end`` are days from 1970: of the reports, or for long delays of the dates.

    ``series`` numbers ``places``, which is None for reports without locations.
    """

    vintages: Vintages
    places: pd.Index | None
    findings: Findings

    @classmethod
    def of(cls, vintages: Vintages) -> ReportFindings:
        """In the order of places and dates."""
        parts = [_outages(vintages), _batches(vintages), _long_delays(vintages)]
        places = vintages.reports.locations
        if (strays := vintages.strays) is not None:
            series = strays.place
            if places is not None and strays.locations is not None:
                places = places.append(strays.locations).unique()
                series = places.get_indexer(strays.locations)[series]
            parts.append(_strays(strays, series))
        found = Findings.joined(parts)
        return cls(vintages, places, found.take(np.lexsort((found.start, found.series))))

    def table(self) -> pd.DataFrame:
        """As ``diagnose`` returns it."""
        found = self.findings
        columns = (
            {} if self.places is None else {"location": self.places.to_flat_index()[found.series]}
        )
        columns["start"] = pd.to_datetime(found.start, unit="D").as_unit("us")
        columns["end"] = pd.to_datetime(found.end, unit="D").as_unit("us")
        return found.table([self._advice([entry]) for entry in range(len(found))], **columns)

    def remedies(self) -> list[tuple[str, str]]:
        """Each kind of finding with the advice for its latest."""
        latest = {self.findings.name[entry]: entry for entry in np.argsort(self.findings.end)}
        return [(name, self._advice([entry])) for name, entry in latest.items()]

    def warn(self) -> None:
        """Once for each kind of finding that bears on the last rows."""
        for name, entries in self.findings.to_warn_of(_WORDS):
            problem = self._filled_in(_WORDS[name].warning, entries)
            message = f"{problem} {self._advice(entries)}"
            warn(message, DataWarning, finding=name, problem=problem.removesuffix("."))

    def _advice(self, entries: list[int]) -> str:
        return self._filled_in(_WORDS[self.findings.name[entries[0]]].advice, entries)

    def _filled_in(self, template: str, entries: list[int]) -> str:
        found, vintages = self.findings.take(np.array(entries)), self.vintages
        first, last = _day(found.start.min()), _day(found.end.max())
        all_as_likely = not np.ptp(found.probability)
        parts: dict[str, Callable[[], object]] = {
            "spans": lambda: self._spans(found),
            "chance": lambda: f" ({found.probability[0]:.0%} likely)" * all_as_likely,
            "holidays": lambda: _as_holidays(vintages, first, last),
            "believe": lambda: phrase(
                "clean=False", "--no-clean to nowcast, or else --set clean=False"
            ),
            "before": lambda: option("now", str(first - 1)),
            "until": lambda: option("now", str(last)),
            "now": lambda: vintages.now,
            "longest": lambda: vintages.max_delay,
            "max_delay": lambda: option("max_delay", vintages.max_delay),
        }
        return filled_in(template, parts)

    def _spans(self, found: Findings) -> str:
        """The days, each with its places unless they are all."""
        by_span = defaultdict(list)
        for start, end, series in zip(found.start, found.end, found.series, strict=True):
            by_span[_day(start), _day(end)].append(series)

        def told(span: tuple[Any, Any]) -> str:
            days, series = span_of(*span), by_span[span]
            if self.places is None or len(series) == len(self.places):
                return days
            return f"{days} at {name_some(map(repr, self.places[series].unique().tolist()), 3)}"

        return name_some(sorted(by_span, reverse=True), 3, told)


def _day(number: int) -> Any:
    return np.datetime64(int(number), "D")


def _as_holidays(vintages: Vintages, first: Any, last: Any) -> str:
    due = vintages.report_days.astype("datetime64[D]")
    days = [str(day) for day in due[(due >= first) & (due <= last)]]
    if len(days) > _MOST_NAMED:
        return phrase(f"holidays=pd.date_range('{first}', '{last}')", "--holiday for each")
    return phrase(f"holidays={days!r}", " ".join(f"--holiday {day}" for day in days))


def _outages(vintages: Vintages) -> Findings:
    seen, case_sizes = vintages.reporting, vintages.case_sizes[:, None]
    found = Findings.runs(
        "outage", seen.outage, seen.reported * case_sizes, seen.expected * case_sizes
    )
    is_open = found.end == found.origin
    stale = is_open & vintages.stale[found.series]
    return replace(
        found,
        name=np.where(stale, "stale", found.name),
        start=vintages.report_days[found.start],
        end=vintages.report_days[found.end],
        probability=np.where(is_open & ~stale, seen.probabilities[found.series], 1.0),
        warns=is_open,
        settled=~is_open,
    )


def _batches(vintages: Vintages) -> Findings:
    arrivals, reports = vintages.arrivals, vintages.reports
    added = arrivals.by_vintage(reports.values * vintages.batches)
    days = np.zeros(arrivals.shape, int)
    cells = arrivals.series[vintages.batches], arrivals.report_rows[vintages.batches]
    np.maximum.at(days, cells, reports.report_dates[vintages.batches].astype(int))
    recent = vintages.now.astype(int) - days <= RECENT_DAYS
    has_batch = arrivals.by_vintage(vintages.batches) > 0
    return Findings.where("batch", has_batch, 0, days, days, reported=added, warns=recent)


def _strays(strays: Reports, series: Ints) -> Findings:
    sums = pd.Series(strays.values).groupby([series, strays.report_dates.astype(int)]).sum()
    series, days = (sums.index.get_level_values(level).to_numpy() for level in range(2))
    found = Findings.where(
        "stray_report",
        np.ones((1, len(sums)), bool),
        0,
        days,
        days,
        probability=_PROBABILITY_OF_STRAY,
        reported=sums.to_numpy(),
        warns=True,
    )
    return replace(found, series=series)


def _long_delays(vintages: Vintages) -> Findings:
    reports = vintages.reports
    outlast = np.full((reports.n_places, 1), vintages.beyond > 0)
    first, last = (day.astype(int) for day in (reports.dates.min(), reports.dates.max()))
    reported = np.bincount(reports.place, reports.values)[:, None]
    return Findings.where("long_delays", outlast, 0, first, last, reported=reported, warns=True)
