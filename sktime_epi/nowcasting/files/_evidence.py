"""Whether rows are new reports, snapshots or cases, where the table itself shows it."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._advice import option
from ..._warnings import DataWarning, name_some, warn
from ...io._repeated_dates import telling_columns
from ...io._sheet import Sheet, key
from ...io._value_columns import number_columns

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
        """``table`` has ``value`` last, after any ``location``, ``date`` and ``report_date``."""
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
    place = rows["location"] if "location" in rows else np.zeros(len(rows))
    publication = rows["report_date"].groupby(place).rank(method="dense")
    pairs = pd.DataFrame(
        {
            "date": rows["date"],
            "now": rows["value"],
            "before": rows["value"].shift(),
            "largest": rows["value"].groupby(date).cummax(),
            "is_last": is_last | (rows["value"] == 0),
            "skipped": publication.diff() > 1,
            "relisted": 1 - (is_first & is_last).sum() / is_first.sum() >= _MOSTLY,
        }
    )
    return pairs[~is_first & (pairs["before"] > 0)]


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
