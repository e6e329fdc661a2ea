"""Which columns of a sheet hold the counts, and which the places."""

from __future__ import annotations

import re
from collections.abc import Collection

import pandas as pd

from .._advice import option, phrase
from .._warnings import DataWarning, name_some, warn
from ._cells import each_cell, folded, is_missing, is_number
from ._date_columns import part_of
from ._sheet import Sheet, key

_LABELS = re.compile(r"\b(id|code|fips|uid|lat|latitude|long|lon|longitude|location)\b|^column 1$")
_OF_A_PERSON = re.compile(
    r"(patient |case )?(age|alter|edad|возраст|вік)( in)?( years| yrs)?"
    r"|sex|gender|zip|postcode|weight|height|case (no|number)"
)
_NOT_COUNTS = re.compile(
    r"%|\b(pop|population|rate|ratio|percent|pct|per|share|incidence|inzidenz|index|unnamed)\b"
)
_CODE = re.compile(r"[A-Z]{2,3}|[A-Z_-]{0,6}[\d.]+[A-Z\d]*|[A-Z]{2}-[A-Z]{1,3}")
PLACES = re.compile(r"countr|location|region|state|province|place|area|city|land|област|регион")


def number_columns(sheet: Sheet, taken: Collection[str], missing: Collection[str]) -> list[str]:
    """The columns of numbers that are no labels, parts of a date, or facts about a person."""
    return [
        name
        for name in sheet.cells
        if name not in taken and not part_of(name)
        if not (_LABELS.search(key(name)) or _OF_A_PERSON.fullmatch(key(name)))
        if is_numeric(sheet, name, missing)
    ]


def count_column(sheet: Sheet, taken: Collection[str], missing: Collection[str]) -> str:
    """The only column that could be the counts."""
    numeric = number_columns(sheet, taken, missing)
    if {"ds", "y"} <= {*sheet.cells} and "y" in numeric:
        return "y"  # as StatsForecast names them
    likely = [name for name in numeric if not _NOT_COUNTS.search(re.sub(r"\d", "", key(name)))]
    if len(likely or numeric) == 1:
        return str((likely or numeric)[0])
    if not numeric:
        raise ValueError(
            f"No column holds counts, among {name_some(map(repr, sheet.cells), 20)}. If each row "
            f"is one case, pass {option('aggregate', 'count')}. Or name the counts, as in "
            f"{option('value', sheet.cells.columns[-1])}, to see what stands in the way."
        )
    example = max(likely or numeric, key=lambda name: bool(re.search("case|total", key(name))))
    remedy = f"Choose, as in {option('value', example)}."
    if len({re.sub(r"[\d>+]", "", name) for name in numeric}) == 1:
        triangle = option("form", "triangle") + phrase(" to read_reports", "")
        remedy += f" If each is a delay, pass {triangle}."
    raise ValueError(
        f"Several columns could be the counts: {name_some(map(repr, numeric), 30)}. {remedy}"
    )


def is_numeric(sheet: Sheet, column: str, missing: Collection[str]) -> bool:
    """Whether most of its cells are numbers or missing, and some are numbers."""
    known = sheet.share(column, lambda cell: is_number(cell) or is_missing(cell, missing))
    return known >= 0.5 and sheet.share(column, is_number) > 0


def place_labels(sheet: Sheet, column: str, dates: pd.Index, repeats: bool) -> pd.Series:
    """Each row's place. Spellings apart in case or punctuation are one, if no date has both.

    Where a place's dates may repeat, that is no test: those apart in case, spaces or dots are one.
    """
    places = sheet.text(column)
    if (places == "").any():
        raise ValueError(
            f"Line {places.eq('').idxmax()} has no place in {column!r}. Fill it in, or take the "
            "location from another column."
        )
    usual: dict[str, str] = {}
    renamed = {}
    for label in places.value_counts().index:
        first = usual.setdefault(re.sub(r"(?<=[^\W\d_])\W+", "", folded(label)), label)
        if first == label:
            continue
        alike = len({re.sub(r"[\s.]", "", folded(text)) for text in (first, label)}) == 1
        if (repeats and alike) or not dates[places == label].isin(dates[places == first]).any():
            warn(f"{label!r} in {column!r} is read as {first!r}.", DataWarning)
            renamed[label] = first
    return each_cell(places, lambda label: renamed.get(label, label)) if renamed else places


def place_names(sheet: Sheet, column: str, places: pd.Series) -> dict[str, str]:
    """Where the places are codes and another column has one name for each, those names."""
    if not all(_CODE.fullmatch(place) for place in places.cat.categories):
        return {}
    stem = key(column).split()[:1]
    for other in sheet.cells:
        words = key(other)
        alike = "name" in words.split() or words.split()[:1] == stem or PLACES.search(words)
        if other == column or not alike or sheet.cells[other].nunique() != places.nunique():
            continue
        pairs = pd.DataFrame({"code": places.array, "name": sheet.text(other).array})
        pairs = pairs.drop_duplicates()
        if len(pairs) == places.nunique() and not all(map(_CODE.fullmatch, pairs["name"])):
            return {code: name for code, name in pairs.itertuples(index=False) if name}
    return {}
