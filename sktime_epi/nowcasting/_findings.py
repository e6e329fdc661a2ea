"""A feed's findings as a table, and in words."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._advice import option, phrase
from .._warnings import DataWarning, name_some, warn
from ..diagnosis._findings import Findings
from ..diagnosis._last_rows import RECENT_DAYS
from ..engine._arrays import Ints
from ._reports import Reports
from ._vintages import Vintages

_PROBABILITY_OF_STRAY = 0.9
_MOST_NAMED = 7
#: By finding: the warning, and the advice.
_WORDS = {
    "outage": (
        "Reports were due and did not come: {spans}. That is read as an outage{chance}, which says "
        "nothing of the cases, so the last rows are less certain.",
        "If those are holidays, pass {holidays}. If there were no cases to report, pass {believe}.",
    ),
    "stale": (
        "Reports have stopped for too long to nowcast: {spans}. Those rows are left as reported.",
        "Add the later reports, drop the place, or pass {before} to nowcast.",
    ),
    "batch": (
        "A batch of reports changed many old dates at once: {spans}. It is counted, and is not "
        "expected again.",
        "If such batches recur, pass {believe}.",
    ),
    "stray_report": (
        "A report is dated long after all others, as if mistyped: {spans}. It is left out, and the "
        "nowcast is as of {now}.",
        "Correct its date; if that is right, pass {until} to nowcast.",
    ),
    "long_delays": (
        "The delays outlast the data: reports still come {longest} rows after their date, and no "
        "date is older. So no count is final, and what is yet to come is a rough guess.",
        "Add earlier dates, or pass {max_delay} to nowcast the counts as they will stand by then.",
    ),
}


@dataclass(frozen=True)
class ReportFindings:
    """``start`` and ``end`` are days from 1970: of the reports, or for long delays of the dates.

    ``series`` numbers ``places``, which is None for a feed without locations.
    """

    vintages: Vintages
    places: pd.Index | None
    findings: Findings

    @classmethod
    def of(cls, vintages: Vintages) -> ReportFindings:
        """In the order of places and dates."""
        parts, places = (
            [_outages(vintages), _batches(vintages), _long_delays(vintages)],
            vintages.reports.locations,
        )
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
        start, end = (
            pd.to_datetime(days, unit="D").as_unit("us") for days in (found.start, found.end)
        )
        advice = [self._worded(1, np.array([entry])) for entry in range(len(found))]
        return pd.DataFrame(
            {
                **({} if self.places is None else {"location": self.places[found.series]}),
                "start": start,
                "end": end,
                "finding": pd.Series(found.name, dtype=str),
                "chance": found.probability,
                "reported": found.reported,
                "expected": found.expected,
                "advice": pd.Series(advice, dtype=str),
            }
        )

    def remedies(self) -> list[tuple[str, str]]:
        """Each kind of finding with the advice for its latest."""
        latest = {self.findings.name[entry]: entry for entry in np.argsort(self.findings.end)}
        return [(name, self._worded(1, np.array([entry]))) for name, entry in latest.items()]

    def warn(self) -> None:
        """Once for each kind of finding that bears on the last rows."""
        for name in _WORDS:
            entries = np.flatnonzero(self.findings.warns & (self.findings.name == name))
            if entries.size:
                problem, remedy = self._worded(0, entries), self._worded(1, entries)
                warn(f"{problem} {remedy}", DataWarning, finding=name, problem=problem[:-1])

    def _worded(self, part: int, entries: Ints) -> str:
        found = self.findings.take(entries)
        first, last = _day(found.start.min()), _day(found.end.max())
        template = _WORDS[found.name[0]][part]
        return template.format(
            spans=self._spans(found) if "{spans}" in template else "",
            chance="" if np.ptp(found.probability) else f" ({found.probability[0]:.0%} likely)",
            holidays=_as_holidays(self.vintages, first, last),
            believe=phrase("clean=False", "--no-clean to nowcast, or else --set clean=False"),
            before=option("now", str(first - 1)),
            until=option("now", str(last)),
            now=self.vintages.now,
            longest=self.vintages.span.last,
            max_delay=option("max_delay", self.vintages.span.last),
        )

    def _spans(self, found: Findings) -> str:
        """The days, each with its places unless they are all."""
        by_span: dict[tuple[int, int], list[int]] = {}
        for start, end, series in zip(found.start, found.end, found.series, strict=True):
            by_span.setdefault((start, end), []).append(series)

        def told(span: tuple[int, int]) -> str:
            days, series = " to ".join(dict.fromkeys(str(_day(d)) for d in span)), by_span[span]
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
    seen, units = vintages.reporting, vintages.units[:, None]
    found = Findings.runs("outage", seen.outage, seen.reported * units, seen.expected * units)
    is_open = found.end == found.origin
    return replace(
        found,
        name=np.where(is_open & vintages.stale[found.series], "stale", found.name),
        start=vintages.report_days[found.start],
        end=vintages.report_days[found.end],
        probability=np.where(
            is_open & ~vintages.stale[found.series], seen.probabilities[found.series], 1.0
        ),
        warns=is_open,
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
    outlast = np.full((reports.n_places, 1), vintages.span.beyond > 0)
    first, last = (day.astype(int) for day in (reports.dates.min(), reports.dates.max()))
    reported = np.bincount(reports.place, reports.values)[:, None]
    return Findings.where("long_delays", outlast, 0, first, last, reported=reported, warns=True)
