"""Whether rows are new reports, snapshots or cases, where the table itself shows it."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Floats, chunks
from ..engine.panel._calendar import Calendar, describe
from ..io._date_columns import stray_gap
from ..io._repeated_dates import telling_columns
from ..io._sheet import Sheet, key
from ..io._value_columns import number_columns
from ._reports import Reports, as_days

_LEAST_PAIRS = 10
# A report *falls* below the first share of the one before, and *collapses* to the second of its
# date's largest.
_FALL, _COLLAPSE = 0.9, 0.5
# Shares of the pairs of successive reports.
_SELDOM, _OFTEN, _MOSTLY = 0.1, 0.15, 0.8
# Snapshots settle: an old date's last step is at most this share of its count, and leaves this
# share of its largest.
_LAST_STEP, _LEAST_LEFT = 0.2, 0.35
# Counts below this repeat by chance.
_SMALL_COUNT = 5
_TIMES_AS_MANY_RISES = 4
# Most dates have three reports or more where under this share of the pairs are their date's last.
_LAST_OF_SEVERAL = 0.6
_COUNT_WORDS = re.compile(r"\b(n|counts?|cases|values?|total|anzahl|fälle|casos|cas|freq\w*)\b")


@dataclass(frozen=True)
class Evidence:
    """What the successive reports of each date show.

    Attributes
    ----------
    form : "new", "snapshots", or None where both are possible.
    matters : whether the two forms would give other counts.
    settles : whether they end in small steps, as snapshots do.
    rises : whether they rise far more often than they fall.
    """

    form: str | None
    matters: bool
    settles: bool = False
    rises: bool = False

    @classmethod
    def of(cls, table: pd.DataFrame) -> Evidence:
        """``table`` has ``value`` last, after any places, ``date`` and ``report_date``."""
        pairs = _pairs(table)
        if len(pairs) < _LEAST_PAIRS:
            only_new = (pairs["now"] < 0).any()
            return cls("new" if only_new else None, matters=not pairs.empty)
        before, now = pairs["before"], pairs["now"]
        settles = _settle(pairs[pairs["is_last"]])
        collapses = (now <= _COLLAPSE * pairs["largest"]).mean() >= _OFTEN
        # A snapshot that lists only changes has no reason to come back with the same count.
        returns = (pairs["skipped"] & (now == before)).mean()
        telling = pairs[(before >= _SMALL_COUNT) | (before % 1 != 0) | pairs["relisted"]]
        falls = telling["now"] < _FALL * telling["before"]
        repeats = ((now == before) & (before >= 2 * _SMALL_COUNT)).mean() >= 2 * _OFTEN
        n_rises, n_falls = (now > before).sum(), (now < before).sum()
        rises = bool(n_rises >= max(_TIMES_AS_MANY_RISES * n_falls, _LEAST_PAIRS))
        # New reports that only ever grew, delay after delay, would not stop at their largest.
        several_steps = pairs["is_last"].mean() < _LAST_OF_SEVERAL
        settles |= bool(rises and several_steps and n_falls <= _SELDOM * n_rises)
        form = None
        if repeats and not collapses:
            form = "snapshots"
        elif (collapses and not settles) or returns >= _OFTEN:
            form = "new"
        elif settles and len(telling) >= _LEAST_PAIRS and falls.mean() <= _SELDOM:
            form = "snapshots"
        return cls(form, True, settles, rises)


def _settle(last_pairs: pd.DataFrame) -> bool:
    old = last_pairs[last_pairs["date"] <= last_pairs["date"].median()]
    steps, sizes = (old["now"] - old["before"]).abs(), np.maximum(old["now"], old["before"])
    return bool(
        steps.sum() <= _LAST_STEP * sizes.sum()
        and old["now"].sum() >= _LEAST_LEFT * old["largest"].sum()
    )


def _pairs(table: pd.DataFrame) -> pd.DataFrame:
    """Each report that follows a positive one of its date."""
    keys = list(table.columns[:-1])
    rows = table.groupby(keys, as_index=False)["value"].sum()
    date = rows.groupby(keys[:-1], sort=False).ngroup()
    is_first = date.diff() != 0
    is_last = is_first.shift(-1, fill_value=True)
    n_vintages = rows["report_date"].groupby(_places(rows, keys[:-2])).rank(method="dense")
    pairs = pd.DataFrame(
        {
            "date": rows["date"],
            "now": rows["value"],
            "before": rows["value"].shift(),
            "largest": rows["value"].groupby(date).cummax(),
            "is_last": is_last | (rows["value"] == 0),
            "skipped": n_vintages.diff() > 1,
            "relisted": 1 - (is_first & is_last).sum() / is_first.sum() >= _MOSTLY,
        }
    )
    return pairs[~is_first & (pairs["before"] > 0)]


def _places(rows: pd.DataFrame, columns: list[str]) -> list[Any]:
    """What to group the rows by; without columns of places, they are one group."""
    return [rows[name] for name in columns] or [np.zeros(len(rows))]


def form_of_counts(table: pd.DataFrame, given: str | None) -> str:
    """The given form, with a warning if it is unlikely; or else the evident one."""
    evidence = Evidence.of(table)
    if given is None and evidence.form is None and evidence.matters:
        raise ValueError(
            "A date's counts could be newly reported, or everything published for it by then. Pass "
            f"{option('form', 'new')} or {option('form', 'snapshots')}."
        )
    if given is not None and evidence.form not in (None, given):
        how = "seldom" if evidence.form == "snapshots" else "often"
        warn(
            f"A date's counts {how} fall from one report to the next, which is odd for {given!r}. "
            f"If that is wrong, pass {option('form', evidence.form)}.",
            DataWarning,
        )
    return given or evidence.form or "new"


def form_of_triangle(table: pd.DataFrame, cumulative: bool | None) -> str:
    """Its cells are new reports, unless they are said or seen to be running totals."""
    if cumulative is not None:
        return "snapshots" if cumulative else "new"
    evidence = Evidence.of(table)
    if evidence.form == "snapshots" and evidence.rises:
        return "snapshots"
    if evidence.settles and evidence.form != "new":
        raise ValueError(
            "Each cell could be what its delay added, or everything published by then. Pass "
            f"{option('cumulative', False)} or {option('cumulative', True)}."
        )
    return "new"


def check_rows_are_cases(
    sheet: Sheet, dates: pd.DataFrame, taken: Collection[str], marks: Collection[str]
) -> None:
    """Ask, if a column may hold the rows' counts. ``dates`` has each row's place and two dates.

    Cases share their dates irregularly. A table of counts has one row for them, or one for each of
    a few groups, which no serial number tells apart.
    """
    columns = [name for name in number_columns(sheet, taken, marks) if _may_count(sheet, name)]
    named = [name for name in columns if _COUNT_WORDS.search(key(name))]
    if not columns:
        return
    if not named:
        index = pd.MultiIndex.from_frame(dates)
        groups = [sheet.cells[name].cat.codes for name in telling_columns(sheet, index, taken)]
        few_groups = [codes.to_numpy() for codes in groups if 2 * codes.nunique() < len(codes)]
        if dates.assign(**{f"group {i}": g for i, g in enumerate(few_groups)}).duplicated().any():
            return
    columns = named or columns
    raise ValueError(
        f"Each row could be one case, or hold a count in {name_some(map(repr, columns))}. Pass "
        f"{option('value', columns[0])}, or {option('form', 'cases')}."
    )


def _may_count(sheet: Sheet, column: str) -> bool:
    """Neither all ones, which count the same either way, nor the rows' serial numbers."""
    numbers = pd.to_numeric(sheet.text(column).astype(str), errors="coerce").to_numpy()
    return not ((numbers == 1).all() or (len(numbers) > 2 and (np.diff(numbers) == 1).all()))


# Fewer undated rows may equal the sum of the others by chance.
_LEAST_TOTALS = 3


class Tally:
    """What had to be handled, for one warning."""

    def __init__(self) -> None:
        self._notes: list[str] = []

    def note(self, count: float, what: str, outcome: str) -> None:
        """So many of something, if any, and what became of them."""
        if count:
            self._notes.append(f"{what}: {count:,.10g}, {outcome}")

    def warn(self) -> None:
        """Say it all, if there is anything."""
        if self._notes:
            warn(f"The reports have {'; '.join(self._notes)}.", DataWarning)


def with_numbers(table: pd.DataFrame, tally: Tally) -> pd.DataFrame:
    """The rows that have a value, in order."""
    unknown = table["value"].isna()
    tally.note(unknown.sum(), "rows with no number", "taken as no news")
    if (unknown | table["date"].isna()).all():
        raise ValueError("No row has a number. Choose another value.")
    return table[~unknown].sort_values(list(table.columns[:-1]), kind="stable")


def as_new_reports(table: pd.DataFrame, form: str, tally: Tally) -> pd.DataFrame:
    """``table`` has ``value`` last, after any places, ``date`` and ``report_date``."""
    keys, has_date = list(table.columns[:-1]), table["date"].notna()
    undated = _undated(table, form, tally)
    table = _differences(table[has_date], tally) if form == "snapshots" else table[has_date].copy()
    early = table["report_date"] < table["date"]
    # A week may be dated by its last day, and first reported before then.
    step = Calendar.infer(pd.DatetimeIndex(table["date"].unique()).sort_values()).step_days or 1
    too_early = table["report_date"] <= table["date"] - pd.Timedelta(days=step)
    n_early = table.loc[too_early, "value"].sum() if form == "cases" else too_early.sum()
    tally.note(int(n_early), "reports before their date", "moved to that date")
    table.loc[early, "report_date"] = table.loc[early, "date"]
    table = table.groupby(keys, as_index=False)["value"].sum()
    tally.note((table["value"] < 0).sum(), "negative updates", "kept as corrections")
    _note_strays(table, tally)
    if undated.empty:
        return table
    guessed, too_early = _dated_by_delays(table, undated)
    tally.note(too_early.sum(), "cases with no date", "left out, as no delays were known by then")
    tally.note(guessed["value"].sum(), "cases with no date", "dated by the delays of the others")
    if guessed.empty:
        return table
    both = pd.concat([table, guessed.assign(undated=guessed["value"])])
    return both.groupby(keys, as_index=False)[["value", "undated"]].sum()


def _undated(table: pd.DataFrame, form: str, tally: Tally) -> pd.DataFrame:
    """The counts with no date that are new at each place and report date."""
    keys, has_date = [n for n in table.columns[:-1] if n != "date"], table["date"].notna()
    undated = table[~has_date].groupby(keys)["value"].sum()
    if form != "cases" and len(undated):
        others = table[has_date].groupby(keys)["value"].sum().reindex(undated.index)
        if np.isclose(undated, others).all() and len(undated) >= _LEAST_TOTALS:
            tally.note(len(undated), "rows with no date that sum the others", "left out")
            undated = undated.iloc[:0]
    undated = undated.reset_index()
    if form == "snapshots":
        undated["value"] -= (
            undated["value"].groupby(_places(undated, keys[:-1])).shift(fill_value=0)
        )
    return undated[undated["value"] != 0]


def _differences(table: pd.DataFrame, tally: Tally) -> pd.DataFrame:
    keys = list(table.columns[:-1])
    table = table.drop_duplicates()
    if (repeated := table.duplicated(keys)).any():
        row = table[repeated].iloc[0]
        raise ValueError(
            f"The snapshot of {describe(row['report_date'])} has {describe(row['date'])} twice. "
            "Name each column of places with location, or keep one series with where."
        )
    before = table.groupby(keys[:-1])["value"].shift()
    changes = table.assign(value=table["value"] - before.fillna(0))
    # An unchanged count says nothing, but a date's first and a snapshot's last show what was there.
    latest = table["date"] == table.groupby([*keys[:-2], "report_date"])["date"].transform("max")
    published = pd.DatetimeIndex(table["report_date"].unique()).sort_values()
    if len(published) > 2:
        gaps = np.diff(published) / np.timedelta64(1, "D")
        skipped = np.maximum(np.rint(gaps / np.median(gaps)) - 1, 0)
        after = name_some(map(describe, published[:-1][skipped > 0]), 3)
        tally.note(int(skipped.sum()), f"missing snapshots (after {after})", "taken as unchanged")
    return changes[(changes["value"] != 0) | before.isna() | latest].copy()


def _note_strays(table: pd.DataFrame, tally: Tally) -> None:
    for name in ("date", "report_date"):
        days = pd.DatetimeIndex(table[name].unique()).sort_values()
        gaps = np.diff(days) / np.timedelta64(1, "D")
        for end in (0, -1) if len(days) > 4 else ():
            if gaps[end] > stray_gap(gaps):
                what = f"rows whose {name}, {describe(days[end])}, is far from all others"
                tally.note((table[name] == days[end]).sum(), what, "so check its year")


# It takes so many dated cases to know the delays. Longer delays than so many rows are not given.
_LEAST_CASES, _LONGEST_DELAY = 10, 100
# A vintage's own delays lean on the recent ones, of this half-life, as on so many cases.
_HALF_LIFE, _RECENT_CASES = 7, 50.0
_GOLDEN_STEP = (5**0.5 - 1) / 2


def _dated_by_delays(dated: pd.DataFrame, undated: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """A reports table for the undated cases, and the counts of those that come too early for one.

    Each gets the delays of the reports up to its own, so a later report never changes its date.
    Whole cases stay whole.
    """
    reports = Reports.of(dated)
    calendar, published = reports.calendar(), as_days(undated["report_date"], "report_date")
    days = np.union1d(reports.report_dates, published)
    newest = reports.rows(calendar, days + 1) - 1
    day = days.searchsorted(reports.report_dates)
    delays = np.clip(newest[day] - reports.rows(calendar, reports.dates), 0, _LONGEST_DELAY + 1)
    seen = np.zeros((len(days), _LONGEST_DELAY + 2))
    np.add.at(seen, (day, delays), np.maximum(reports.values, 0))
    seen = seen[:, : min(delays.max(), _LONGEST_DELAY) + 1]
    recent = pd.DataFrame(seen).ewm(halflife=_HALF_LIFE).sum().to_numpy()
    weights = seen + _RECENT_CASES * recent / np.maximum(recent.sum(axis=1, keepdims=True), 1e-300)

    day, counts = days.searchsorted(published), undated["value"].to_numpy()
    known = seen.sum(axis=1).cumsum()[day] >= _LEAST_CASES
    # Rounding starts elsewhere on each day, or single cases would all get the median delay.
    offsets = days.astype(int) * _GOLDEN_STEP % 1
    tables, rows = [], np.flatnonzero(known)
    for part in (rows[chunk] for chunk in chunks(len(rows), weights.shape[1])):
        shared = _shared_out(counts[part], weights[day[part]], offsets[day[part]])
        row, delay = np.nonzero(shared)
        dates = calendar.wall(newest[day[part][row]] - delay).astype(dated["date"].dtype)
        tables.append(undated.iloc[part[row]].assign(date=dates, value=shared[row, delay]))
    return pd.concat([dated.iloc[:0], *tables]), counts[~known]


def _shared_out(counts: Floats, weights: Floats, offsets: Floats) -> Floats:
    """(counts, delays)."""
    running = weights.cumsum(axis=1)
    running = counts[:, None] * (running / running[:, -1:])
    is_whole = (counts == np.rint(counts))[:, None]
    running = np.where(is_whole, np.floor(running + offsets[:, None]), running)
    return np.asarray(np.diff(running, axis=1, prepend=0.0))
