"""From any form of reports to newly reported counts, with a tally of what was odd."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, name_some, warn
from ...engine.panel._calendar import Calendar, describe
from ._undated import dated_by_delays

# A date this far from all others, in days, is likely mistyped.
_STRAY_DAYS = 300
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

    def left_out(self, counts: Any, reason: str, *, by_case: bool) -> None:
        """Rows that cannot be used."""
        held = "" if by_case else f"holding {np.nansum(counts):,.10g}, "
        self.note(len(counts), f"{'cases' if by_case else 'rows'} with {reason}", f"{held}left out")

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
    """``table`` has ``value`` last, after any ``location``, ``date`` and ``report_date``."""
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
    guessed, too_early = dated_by_delays(table, undated)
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
        place = undated["location"] if "location" in undated else np.zeros(len(undated))
        undated["value"] -= undated["value"].groupby(place).shift(fill_value=0)
    return undated[undated["value"] != 0]


def _differences(table: pd.DataFrame, tally: Tally) -> pd.DataFrame:
    keys = list(table.columns[:-1])
    table = table.drop_duplicates()
    if (repeated := table.duplicated(keys)).any():
        row = table[repeated].iloc[0]
        raise ValueError(
            f"The snapshot of {describe(row['report_date'])} has {describe(row['date'])} twice. "
            "Name the column of places with location, or keep one series with where."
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
            if gaps[end] > max(_STRAY_DAYS, 10 * np.median(gaps)):
                what = f"rows whose {name}, {describe(days[end])}, is far from all others"
                tally.note((table[name] == days[end]).sum(), what, "so check its year")
