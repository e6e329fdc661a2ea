"""Which rows and columns of a sheet are wanted, and what tells its series apart."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, name_some, warn
from .._calendar import describe
from ._cells import as_text, clean
from ._dates import is_date
from ._numbers import is_missing, is_number
from ._sheet import Sheet, key
from ._time_columns import part_of

_LABELS = re.compile(r"\b(id|code|fips|uid|lat|latitude|long|lon|longitude|location)\b|^column 1$")
_NOT_COUNTS = re.compile(
    r"%|\b(pop|population|rate|ratio|percent|pct|per|share|incidence|inzidenz|index|unnamed)\b"
)
_PLACES = re.compile(r"countr|location|region|state|province|place|area|city|land|област|регион")
_PARTS_OF_PLACE = re.compile(r"province( state)?|state|admin2|county")
TOTAL = re.compile(r"(?i)((grand )?totals?|sum|all|gesamt|summe|итого|всего|всього|разом):?")


def filtered(sheet: Sheet, where: Mapping[str, Any]) -> Sheet:
    """The rows with the wanted value, or one of the wanted values, in each named column."""
    for name, wanted in where.items():
        column = sheet.text(sheet.find(name, "where"))
        labels, kept = column.unique(), []
        for one in wanted if pd.api.types.is_list_like(wanted) else [wanted]:
            text = as_text(clean(one))
            found = [label for label in labels if label.casefold() == text.casefold()]
            if not found and text.isdigit():  # spreadsheets turn "06" into 6
                found = [x for x in labels if x.isdigit() and x.lstrip("0") == text.lstrip("0")]
            if not found:
                raise ValueError(
                    f"No row has {one!r} in {column.name!r}, as where asks. Choose from "
                    f"{name_some(map(repr, labels), 20)}."
                )
            kept += found
        if not kept:
            raise ValueError(f"where lists no value for {name!r}. Give at least one.")
        sheet = sheet.keep(column.isin(kept))
    return sheet


def lengthened(sheet: Sheet, value: str) -> Sheet:
    """A sheet with dates across its header, as one with the columns "date" and ``value``."""
    cells = sheet.cells
    dated = [name for name in cells if is_date(name.removesuffix(" (2)"))]
    first, last = cells.columns.get_indexer([dated[0], dated[-1]])
    # Whatever stands among the dates must be one, or its counts would vanish.
    dated = list(cells.columns[first : last + 1])
    dated += [name for name in cells.columns[last + 1 :] if re.fullmatch(r"[\d/.-]+", name)]
    labels = cells.drop(columns=dated).rename(columns={"date": "date (2)", value: f"{value} (2)"})
    long = labels.iloc[np.repeat(np.arange(len(cells)), len(dated))].copy()
    dates = np.array([name.removesuffix(" (2)") for name in dated], object)
    long["date"] = pd.Series(np.tile(dates, len(cells)), long.index, object)
    long[value] = pd.Series(cells[dated].to_numpy().ravel(), long.index, object)
    return replace(sheet, cells=long)


def count_column(sheet: Sheet, taken: Collection[str], missing: Collection[str]) -> str:
    """The only column that could be the counts."""
    numeric = [
        name
        for name in sheet.cells
        if name not in taken and not part_of(name) and _is_numeric(sheet, name, missing)
    ]
    numeric = [name for name in numeric if not _LABELS.search(key(name))]
    likely = [name for name in numeric if not _NOT_COUNTS.search(re.sub(r"\d", "", key(name)))]
    if len(likely or numeric) == 1:
        return str((likely or numeric)[0])
    if not numeric:
        raise ValueError(
            f"No column holds counts, among {name_some(map(repr, sheet.cells), 20)}. Name it, as "
            f"in value={sheet.cells.columns[-1]!r}, to see what stands in the way."
        )
    example = max(likely or numeric, key=lambda name: bool(re.search("case|total", key(name))))
    raise ValueError(
        f"Several columns could be the counts: {name_some(map(repr, numeric), 30)}. Choose, as in "
        f"value={example!r}."
    )


def _is_numeric(sheet: Sheet, column: str, missing: Collection[str]) -> bool:
    known = sheet.share(column, lambda cell: is_number(cell) or is_missing(cell, missing))
    return known >= 0.5 and sheet.share(column, is_number) > 0


def place_labels(sheet: Sheet, column: str, dates: pd.Index) -> pd.Series:
    """Each row's place. Spellings apart in case or punctuation are one, if no date has both."""
    places = sheet.text(column)
    if (places == "").any():
        raise ValueError(
            f"Line {places.eq('').idxmax()} has no place in {column!r}. Fill it in, or take the "
            "location from another column."
        )
    usual: dict[str, str] = {}
    for label in places.value_counts().index:
        first = usual.setdefault(re.sub(r"(?<=[^\W\d_])\W+", "", label.casefold()), label)
        if first != label and not dates[places == label].isin(dates[places == first]).any():
            warn(f"{label!r} in {column!r} is read as {first!r}.", DataWarning)
            places = places.mask(places == label, first)
    return places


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
    labels = [
        name
        for name in sheet.cells
        if name not in taken
        if not _is_numeric(sheet, name, ()) or re.search(r"\bage\b|\bid$|code|fips", key(name))
    ]
    chosen: list[str] = []
    while labels:
        best = max(labels, key=lambda n: (_apart(sheet, index, [*chosen, n]), _plainness(n)))
        if _apart(sheet, index, [*chosen, best]) == _apart(sheet, index, chosen):
            break
        chosen.append(best)
    if not chosen:
        raise ValueError(f"{fault}. Keep one, or add them up if each is a part of the count.")
    differ = " and ".join(
        f"{n!r} ({name_some(filter(None, sheet.text(n).unique()))})" for n in chosen
    )
    remedies = []
    if not located:
        place = max(chosen, key=_plainness)
        if _PLACES.search(key(place)) or len(chosen) == 1:
            remedies.append(f"location={place!r}")
            parts = sheet.wide and all(_PLACES.search(key(name)) for name in chosen)
            chosen = [] if parts else [name for name in chosen if name != place]
    where = {name: sheet.text(name).iloc[0] for name in chosen}
    advice = " and ".join([*remedies, *([f"where={where!r}"] if where else [])])
    if not where:
        advice += f" for them all, or where={ {place: sheet.text(place).iloc[0]}!r} for one"
    raise ValueError(f"{fault}: the rows differ in {differ}. Pass {advice}.")


def _plainness(name: str) -> tuple[bool, bool, bool]:
    """Names are better to show than codes, and countries better than their parts."""
    words = key(name)
    return not re.search(r"code|\bid\b", words), "countr" in words, bool(_PLACES.search(words))


def _apart(sheet: Sheet, index: pd.Index, columns: Sequence[str]) -> int:
    """The number of distinct rows, by their index and these columns."""
    codes = [pd.factorize(sheet.cells[name])[0] for name in columns]
    levels = index.codes if isinstance(index, pd.MultiIndex) else [index]
    return int((~pd.DataFrame(dict(enumerate([*levels, *codes]))).duplicated()).sum())
