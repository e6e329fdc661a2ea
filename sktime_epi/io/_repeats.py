"""Rows that share a place and a date: when they may be added up, and what to say when not."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NoReturn

import numpy as np
import pandas as pd

from .._advice import option, phrase
from .._warnings import name_some
from ..diagnosis.totals._totals import TOTAL, totals_among
from ..engine.panel._calendar import describe
from ._selection import PLACES, is_numeric
from ._sheet import Sheet, key
from .times._columns import Times
from .times._days import is_date

_PARTS_OF_PLACE = re.compile(r"province( state)?|state|admin2|county")
_NUMBERED_LABEL = r"\bage\b|\bid$|code|fips|^(lab|laboratory|site|hospital)$"
#: Labels are compared in a table that is at most so many times the size of the file.
CELLS_PER_ROW = 10


def summed(counts: pd.DataFrame) -> pd.DataFrame:
    """Rows with one label added up. A sum with a missing part is missing."""
    levels = counts.index.names
    return counts.groupby(levels).sum().mask(counts.isna().groupby(levels).any())


def check_addable(sheet: Sheet, counts: pd.DataFrame, taken: Collection[str]) -> None:
    """Refuse to add a total to its own parts, or one release of the counts to another."""
    index, first = counts.index, counts.iloc[:, 0]
    labels = [n for n in sheet.cells if n not in taken and not is_numeric(sheet, n, ())]
    labels = [name for name in labels if _apart(sheet, index, [name]) > index.nunique()]
    groups = first.groupby(index.names)
    for name in labels:
        if (
            sheet.share(name, is_date) > 0.5
            and (groups.max() == groups.min())[groups.size() > 1].mean() > 0.5
        ):
            raise ValueError(f"Its rows cannot be added up: {_releases(sheet, name)}")
        _refuse_totals(name, sheet.text(name), first)


def _refuse_totals(column: str, texts: pd.Series, counts: pd.Series) -> None:
    codes, labels = pd.factorize(texts.to_numpy())
    # Age groups are compared in each place, and districts, which each lie in one, by date alone.
    for levels in (counts.index.names, counts.index.names[-1:], np.zeros(len(counts))):
        groups = counts.groupby(levels).ngroup().to_numpy()
        if len(labels) * groups.max() <= CELLS_PER_ROW * len(counts):
            break
    table = counts.groupby([codes, groups]).sum(min_count=1).unstack()
    if not (found := totals_among(table.to_numpy(float), labels.tolist())):
        return
    kept = np.delete(labels, np.concatenate([parts for _, parts in found])).tolist()
    flags = " ".join(option("where", {column: label}) for label in kept)
    advice = phrase(option("where", {column: kept if len(kept) > 1 else kept[0]}), flags)
    total = max(found, key=lambda overlap: len(overlap.parts)).whole
    raise ValueError(
        f"{name_some(map(repr, labels[total]))} in {column!r} is the total of other rows, so their "
        f"cases would count twice. Pass {advice}."
    )


def _releases(sheet: Sheet, column: str) -> str:
    dated = sheet.keep(sheet.text(column) != "")
    dates = Times((column,)).read(dated, None, None, check_strays=False)
    newest = {column: dated.text(column).iloc[int(dates.argmax())]}
    return (
        f"they are releases, dated by {column!r}. Pass {option('where', newest)} for the newest, "
        f"or nowcast from them all with --report-date {column!r}{phrase(' or read_reports', '')}."
    )


def has_parts(sheet: Sheet, index: pd.Index, taken: Collection[str]) -> bool:
    """Whether rows repeat only because they are the provinces of a place, as JHU lists them."""
    names = [name for name in sheet.cells if name not in taken]
    parts = [name for name in names if _PARTS_OF_PLACE.fullmatch(key(name))]
    if not parts or not (sheet.wide or "province state" in map(key, parts)):
        return False
    if any(TOTAL.fullmatch(label) for name in parts for label in sheet.text(name).unique()):
        return False
    countries = [name for name in names if "country" in key(name)]
    if any(_apart(sheet, index, [name]) > index.nunique() for name in countries):
        return False
    return _apart(sheet, index, parts) == len(index)


def refuse_repeats(sheet: Sheet, index: pd.Index, taken: Collection[str]) -> NoReturn:
    """Name the columns that tell repeated dates apart, and the arguments that take them."""
    repeated = index[index.duplicated().argmax()]
    lines = sheet.cells.index[index.isin([repeated])]
    located = isinstance(repeated, tuple)
    what = f"{describe(repeated[1])} for {repeated[0]!r}" if located else describe(repeated)
    fault = f"Lines {lines[0]} and {lines[1]} both have {what}"
    if lines[0] == lines[1]:
        raise ValueError(f"The header has {what} twice. Keep one column for each date.")
    chosen = telling_columns(sheet, index, taken)
    to_average = f"{option('aggregate', 'mean')} if each is a measurement of the same thing"
    if not chosen:
        raise ValueError(
            f"{fault}. Keep one, or pass {option('aggregate', 'sum')} if each is a part of the "
            f"count, or {to_average}."
        )
    for name in (name for name in chosen if sheet.share(name, is_date) > 0.5):
        raise ValueError(f"{fault}: {_releases(sheet, name)}")
    differ = " and ".join(
        f"{n!r} ({name_some(filter(None, sheet.text(n).unique()))})" for n in chosen
    )
    remedies = []
    if not located:
        place = max(chosen, key=_plainness)
        if PLACES.search(key(place)) or len(chosen) == 1:
            remedies.append(option("location", place))
            parts = sheet.wide and all(PLACES.search(key(name)) for name in chosen)
            chosen = [] if parts else [name for name in chosen if name != place]
    where = {name: sheet.text(name).iloc[0] for name in chosen}
    advice = " and ".join([*remedies, *([option("where", where)] if where else [])])
    if not where:
        one = option("where", {place: sheet.text(place).iloc[0]})
        advice += f" for them all, or {one} for one"
    addable = not any(
        TOTAL.fullmatch(label) for name in chosen for label in sheet.text(name).unique()
    )
    to_sum = " and ".join([*remedies * bool(where), option("aggregate", "sum")])
    adding = f" To add the rows up instead, pass {to_sum}; or {to_average}."
    raise ValueError(f"{fault}: the rows differ in {differ}. Pass {advice}.{adding * addable}")


def telling_columns(sheet: Sheet, index: pd.Index, taken: Collection[str]) -> list[str]:
    """The fewest columns of labels that tell the rows of one place and date apart."""
    labels = [
        name
        for name in sheet.cells
        if name not in taken
        if not is_numeric(sheet, name, ()) or re.search(_NUMBERED_LABEL, key(name))
    ]
    chosen: list[str] = []
    n_apart = _apart(sheet, index, [])
    while labels and n_apart < len(index):
        apart = {name: _apart(sheet, index, [*chosen, name]) for name in labels}
        best = max(labels, key=lambda name: (apart[name], _plainness(name)))
        if apart[best] == n_apart:
            break
        chosen, n_apart = [*chosen, best], apart[best]
    return chosen


def _plainness(name: str) -> tuple[bool, bool, bool]:
    """Names are better to show than codes, and countries better than their parts."""
    words = key(name)
    return not re.search(r"code|\bid\b", words), "countr" in words, bool(PLACES.search(words))


def _apart(sheet: Sheet, index: pd.Index, columns: Sequence[str]) -> int:
    """The number of distinct rows, by their index and these columns."""
    codes = [pd.factorize(sheet.cells[name])[0] for name in columns]
    levels = index.codes if isinstance(index, pd.MultiIndex) else [index]
    return int((~pd.DataFrame(dict(enumerate([*levels, *codes]))).duplicated()).sum())
