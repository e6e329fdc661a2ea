"""The option --population."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from dataclasses import replace
from itertools import filterfalse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._warnings import DataWarning, name_some, warn
from ..diagnosis._levels import is_subtotal
from ..engine.panel._panel import path_of
from ..hubs._tables import as_code
from ..io._cells import Cell, clean, is_missing, is_number, read_people
from ..io._file_formats import read_bytes, read_every_table
from ..io._files import user_path
from ..io._header import Contents
from ..io._sheet import Sheet, key
from ..io._value_columns import PLACES, is_numeric
from ._dataset import Dataset, PlaceNames

_PEOPLE = re.compile(
    r"\bpop|насел|жител|мешкан|einwohner|bev(ö|oe)lkerung|inhabitant|resident|habitant|poblaci|ludno"
)
_NO_HEAD_COUNT = re.compile(
    r"%|dens|dichte|плотн|щільн|густот|km|\b(per|rate|ratio|share|percent|pct|growth|change|rank)\b"
)
_OTHER_FACT = re.compile(r"\b(year|date|area|id|code|fips|lat|lon|long|latitude|longitude)\b")
_CODES = re.compile(r"code|fips")
_SCALED = re.compile(r"thousand|million|tausend|\b(1 )?000s?\b|\b1000s?\b|\b(тыс|тис|млн|mio|tsd)")
_PARTS = re.compile(r"\b(age|sex|gender)|alter|geschlecht|возраст|вік")
People = dict[Any, float | None]


class _NotThisTable(ValueError):
    """It has no populations of these places, though another sheet may."""


def with_people(data: Dataset, given: str | None) -> Dataset:
    """The data, with what --population gives."""
    if not given:
        return data
    people = read_population(given, data.places, data.place_names)
    return replace(data, people=people[data.place] if data.panel.locations is None else people)


def read_population(given: str, places: list[Any], names: PlaceNames) -> People:
    """By place, from one number or from a file with a column of places and one of populations."""
    if is_number(text := clean(given)):
        (people,) = read_people([text])
        if len(places) > 1 or not people or people < 0:
            raise ValueError(
                "--population takes a number above 0 for one series, or else a file of places."
            )
        return {places[0]: people}
    path = user_path(given)
    if not path.is_file():
        raise FileNotFoundError(f"--population takes a number or a file, and {given} is neither.")
    try:
        found = _in_file(path, places, names)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    parts = filterfalse(is_subtotal, places)
    if lacking := [names.of(place) for place in parts if found.get(place) is None]:
        warn(
            f"{path.name} has no population for {name_some(lacking)}. Add a row, or spell the "
            "places alike.",
            DataWarning,
        )
    return {place: found.get(place) for place in places}


def _in_file(path: Path, places: list[Any], names: PlaceNames) -> People:
    found, reasons = {}, list[ValueError]()
    # Places that match bear out a guessed encoding, and the others get their own warning.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        tables = read_every_table(read_bytes(path))
    for title, rows in tables.items():
        try:
            found[title] = _in_table(_sheet(rows), places, names)
        except _NotThisTable as reason:
            reasons.append(reason)
    if not found:
        raise max(reasons, key=lambda reason: len(str(reason)))
    first, *others = found.values()
    if any(other != first for other in others):
        raise ValueError(f"Its sheets {name_some(found)} each have populations. Keep one.")
    return first


def _sheet(rows: Any) -> Sheet:
    try:
        return Sheet.of(rows, holds=Contents("places and populations", _PEOPLE))
    except ValueError as error:
        raise _NotThisTable(error) from None


def _in_table(sheet: Sheet, places: list[Any], names: PlaceNames) -> People:
    columns, row_places = _place_columns(sheet, places, names)
    if row_places.empty:
        remedy = "Give the number itself" if places == [""] else "Spell them alike"
        wanted = (
            "this series" if places == [""] else f"any of {name_some(places, describe=names.of)}"
        )
        raise _NotThisTable(f"It has no row for {wanted}. {remedy}.")
    sizes = _size_column(sheet, columns)
    people = _numbers(sheet.cells[sizes].astype(object), row_places.index)
    _check_one_row_each(sheet, row_places, people)
    return dict(zip(row_places, [None if np.isnan(n) else n for n in people], strict=True))


def _place_columns(
    sheet: Sheet, places: list[Any], names: PlaceNames
) -> tuple[list[str], pd.Series]:
    """Those of the places' levels that it has; and the place on each line that has one."""
    columns, labels = list[str](), {}
    for level, (heading, by_code) in enumerate(zip(*names, strict=True)):
        own = list(dict.fromkeys(path_of(place)[level] for place in places))
        column, found = _place_column(sheet, own, by_code, heading, columns)
        if not found.empty:
            columns.append(column)
            labels[level] = found
    keys = [tuple(path_of(place)[level] for level in labels) for place in places]
    of_parts = [own for own, place in zip(keys, places, strict=True) if not is_subtotal(place)]
    if labels and len(set(of_parts)) < len(of_parts):
        lacking = [repr(name) for level, name in enumerate(names.headings) if level not in labels]
        raise _NotThisTable(f"It has no column for {name_some(lacking)}. Give each one's people.")
    n_places, lines = Counter(keys), pd.DataFrame(labels).itertuples()
    place_of = {own: place for own, place in zip(keys, places, strict=True) if n_places[own] == 1}
    on_lines = {line: place_of.get(tuple(path)) for line, *path in lines}
    return columns, pd.Series(on_lines, dtype=object).dropna()


def _place_column(
    sheet: Sheet, places: list[Any], names: dict[str, str], heading: Any, taken: list[str]
) -> tuple[str, pd.Series]:
    """The one that has most of them, by code or by name; and the place on each such line."""
    spellings = {_spelling(name): place for place, name in names.items() if place in places}
    spellings |= {_spelling(place): place for place in places}
    spellings.pop("", None)
    matches = {
        name: sheet.text(name).astype(object).map(_spelling).map(spellings).dropna()
        for name in sheet.cells
        if name not in taken
    }

    def merit(name: str) -> tuple[int, bool, bool, bool]:
        """Row numbers can pass for codes, so names and headings settle a tie."""
        is_named = bool(PLACES.search(key(name)) or _CODES.search(key(name)))
        is_called_so = key(name) == key(str(heading))
        return matches[name].nunique(), is_called_so, not is_numeric(sheet, name, ()), is_named

    merits = {name: merit(name) for name in matches}
    best, *tied = (name for name in matches if merits[name] == max(merits.values()))
    if rivals := [name for name in tied if not matches[name].equals(matches[best])]:
        raise ValueError(f"Both {best!r} and {rivals[0]!r} could hold the places. Delete one.")
    return best, matches[best]


def _spelling(label: Any) -> str:
    return as_code(clean(label)).casefold()


def _size_column(sheet: Sheet, places: list[str]) -> str:
    numeric = [name for name in sheet.cells if name not in places and is_numeric(sheet, name, ())]
    possible = [name for name in numeric if not _NO_HEAD_COUNT.search(key(name))]
    named = [name for name in possible if _PEOPLE.search(key(name))]
    plain = [name for name in named if re.fullmatch(r"(total )?pop(ulation)?( total)?", key(name))]
    is_repeated = any(f"{name} (2)" in sheet.cells for name in plain)
    unnamed = [name for name in possible if not _OTHER_FACT.search(key(name))]
    chosen = (plain if not is_repeated else []) or named or unnamed
    if not chosen:
        raise _NotThisTable(
            f"It has no column of populations, only {name_some(map(repr, sheet.cells))}. Add one "
            "called 'population'."
        )
    if len(chosen) > 1 or (not named and sheet.cells.shape[1] > len(places) + 1):
        raise ValueError(
            f"It is not clear which column has the population: {name_some(map(repr, chosen))}. "
            "Call that one, and no other, 'population'."
        )
    if _SCALED.search(key(chosen[0])):
        raise ValueError(
            f"{chosen[0]!r} is not in people. Multiply it out, and call it 'population'."
        )
    return str(chosen[0])


def _numbers(column: pd.Series, lines: pd.Index) -> list[float]:
    """Those on these lines. The whole column shows how its numbers are written."""
    cells: list[Cell] = [cell for cell in column.unique() if is_number(cell)]
    values = dict(zip(cells, read_people(cells), strict=True))
    for line, cell in column[lines].items():
        if not is_missing(cell) and not (values.get(cell) or 0) > 0:
            raise ValueError(
                f"Line {line} has {cell!r} in {column.name!r}. Give a number of people above 0, "
                "written as the others are, or leave it blank."
            )
    return [values.get(cell) or np.nan for cell in column[lines]]


def _check_one_row_each(sheet: Sheet, places: pd.Series, people: list[float]) -> None:
    """Repeats of one figure pass, as in a file of counts that has it on every date."""
    rows = sheet.cells.loc[places.index]
    parts = [name for name in rows if _PARTS.search(key(name))]
    distinct = rows[parts].assign(**{" place": places, " people": people}).drop_duplicates()
    repeats = distinct[" place"][distinct[" place"].duplicated(keep=False)]
    if repeats.empty:
        return
    lines = repeats.index[repeats == repeats.iloc[0]]
    differing = [repr(name) for name in rows if rows.loc[lines, name].nunique() > 1]
    raise ValueError(
        f"Lines {name_some(lines)} are all of {repeats.iloc[0]!r}, and differ in "
        f"{name_some(differing)}. Which is its population? Keep one row for each place: the sum "
        "if they are parts such as age groups, or the latest if they are years."
    )
