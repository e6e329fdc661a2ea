"""From any of the three forms of reports to newly reported counts, with a tally of what was odd."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...._advice import option
from ...._warnings import DataWarning, name_some, warn
from ..._calendar import Calendar, describe

_LEAST_PAIRS = 10
# Snapshots of one date seldom fall by a tenth, and new reports do so about half of the time.
_FALL, _SELDOM, _OFTEN = 0.9, 0.1, 0.35
# A date this far from all others, in days, is likely mistyped.
_STRAY_DAYS = 300


class Tally:
    """What had to be handled, for one warning."""

    def __init__(self) -> None:
        self._notes: list[str] = []

    def note(self, count: int, what: str, outcome: str) -> None:
        """So many of something, if any, and what became of them."""
        if count:
            self._notes.append(f"{what}: {count:,}, {outcome}")

    def left_out(self, counts: Any, reason: str, *, by_case: bool) -> None:
        """Rows that cannot be used."""
        held = "" if by_case else f"holding {np.nansum(counts):,.10g}, "
        self.note(len(counts), f"{'cases' if by_case else 'rows'} with {reason}", f"{held}left out")

    def warn(self) -> None:
        """Say it all, if there is anything."""
        if self._notes:
            warn(f"The reports have {'; '.join(self._notes)}.", DataWarning)


def as_new_reports(table: pd.DataFrame, form: str | None, tally: Tally) -> pd.DataFrame:
    """``table`` has ``value`` last, after any ``location``, ``date`` and ``report_date``."""
    keys, unknown = list(table.columns[:-1]), table["value"].isna()
    tally.note(unknown.sum(), "rows with no number", "taken as no news")
    table = table[~unknown].sort_values(keys, kind="stable")
    if table.empty:
        raise ValueError("No row has a number. Choose another value.")
    if form != "cases":
        form = _settled(table, form)
    if form == "snapshots":
        table = _differences(table, tally)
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
    return table


def _settled(table: pd.DataFrame, form: str | None) -> str:
    """The given form, or else the only possible one."""
    keys = list(table.columns[:-1])
    sums = table.groupby(keys)["value"].sum()
    before = sums.groupby(level=keys[:-1]).shift()
    pairs = before > 0
    falling = (sums[pairs] < _FALL * before[pairs]).mean()
    evident = None
    if pairs.sum() >= _LEAST_PAIRS and not _SELDOM < falling < _OFTEN:
        evident = "snapshots" if falling <= _SELDOM else "new"
    if form is None and evident is None and ((sums < 0).any() or not pairs.any()):
        return "new"
    if form is None and evident is None:
        raise ValueError(
            "A date's counts could be newly reported, or everything published for it by then. Pass "
            f"{option('form', 'new')} or {option('form', 'snapshots')}."
        )
    if form is not None and evident not in (None, form):
        how = "seldom" if evident == "snapshots" else "often"
        warn(
            f"A date's counts {how} fall from one report to the next, which is odd for {form!r}. "
            f"If that is wrong, pass {option('form', evident)}.",
            DataWarning,
        )
    return str(form or evident)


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
                tally.note((table[name] == days[end]).sum(), what, "kept, so check its year")
