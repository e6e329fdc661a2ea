"""Which columns of a sheet hold the counts, and which the places."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from .._advice import option, phrase
from .._warnings import DataWarning, name_some, warn
from ..diagnosis._totals import TOTAL, sums_among
from ..engine._arrays import Bools, Floats
from ..engine.panel._calendar import describe
from ._cells import each_cell, folded, is_missing, is_number, where_cells
from ._date_columns import part_of
from ._sheet import Sheet, key

_LABELS = re.compile(r"\b(id|code|fips|uid|lat|latitude|long|lon|longitude|location)\b|^column 1$")
_DHIS2_LABELS = re.compile(r"(period|organisation ?unit) ?(id|code|name|description)")
_OF_A_PERSON = re.compile(
    r"(patient |case )?(age|alter|edad|возраст|вік)( in)?( years| yrs)?"
    r"|sex|gender|zip|postcode|weight|height|case (no|number)"
)
_NOT_COUNTS = re.compile(
    r"%|\b(pop|population|rate|ratio|percent|pct|per|share|incidence|inzidenz|index|unnamed)\b"
)
_CODE = re.compile(r"[A-Z]{2,3}|[A-Z_-]{0,6}[\d.]+[A-Z\d]*|[A-Z]{2}-[A-Z]{1,3}")
PLACES = re.compile(r"countr|location|region|state|province|place|area|city|land|област|регион")
# Labels that any province may have among its districts.
_NO_PLACE = re.compile(r"(?i)\b(totals?|all|national|unknown|unassigned|unspecified|others?)\b")
# Rows are subtotals if this share of them reach the sum of their parts, and most stay near it.
_MOST_ROWS, _LEAST_RATIO, _MOST_RATIO = 0.9, 0.98, 1.25
# Rounding, or a part that is more up to date, leaves a subtotal short by this share or this many.
_SHORT_SHARE, _SHORT_CASES = 0.1, 5
# A place reports regularly if it has at least so many dates, and this share of those it spans.
_LEAST_DATES, _REGULAR = 4, 0.8


def number_columns(sheet: Sheet, taken: Collection[str], missing: Collection[str]) -> list[str]:
    """The columns of numbers that are no labels, parts of a date, or facts about a person."""
    return [
        name
        for name in sheet.cells
        if name not in taken and not part_of(name)
        if not (_LABELS.search(key(name)) or _OF_A_PERSON.fullmatch(key(name)))
        if not _DHIS2_LABELS.fullmatch(key(name))
        if is_numeric(sheet, name, missing)
    ]


def count_columns(sheet: Sheet, taken: Collection[str], missing: Collection[str]) -> list[str]:
    """The only one that could be the counts; or all that were chosen for a DHIS2 pivot table."""
    numeric = number_columns(sheet, taken, missing)
    names = {key(name).replace(" ", "") for name in sheet.cells}
    if numeric and {"periodid", "periodname"} <= names and "value" not in names:
        others = [n for n in sheet.cells if n not in taken and not _DHIS2_LABELS.fullmatch(key(n))]
        return [name for name in others if is_numeric(sheet, name, missing)]
    if {"ds", "y"} <= {*sheet.cells} and "y" in numeric:
        return ["y"]  # as StatsForecast names them
    likely = [name for name in numeric if not _NOT_COUNTS.search(re.sub(r"\d", "", key(name)))]
    if len(likely or numeric) == 1:
        return likely or numeric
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


def level_names(columns: Sequence[str]) -> list[str]:
    """What these columns of places are called in a result."""
    return ["location"] if len(columns) == 1 else list(columns)


def location_option(columns: Sequence[str]) -> str:
    """The argument that takes these columns of places."""
    flags = " ".join(option("location", name) for name in columns)
    return phrase(option("location", list(columns)), flags) if len(columns) > 1 else flags


def place_labels(
    sheet: Sheet, columns: Sequence[str], dates: pd.Index, counts: Floats | None, repeats: bool
) -> pd.DataFrame:
    """Each row's label in each column of places. ``counts`` is None where each row is one case.

    A blank is "Total" where such rows are the sums of the others, and else "Unknown".
    """
    places = pd.DataFrame({name: sheet.text(name) for name in columns}, sheet.cells.index)
    for name in columns:
        others = [places[other] for other in columns if other != name]
        rows = pd.MultiIndex.from_arrays([*others, dates]) if others else dates
        places[name] = _spelled_alike(places[name], rows, repeats)
    blank = (places == "").to_numpy()
    if not blank.any():
        return places
    if len(columns) == 1 and not repeats:
        raise ValueError(
            f"Line {places.index[blank.argmax()]} has no place in {columns[0]!r}. Fill it in, or "
            "take the location from another column."
        )
    labels = places.to_numpy(object, copy=True)
    for names, rows, sums in _with_their_parts(places, blank, dates, counts):
        known = sums["parts"][rows] > 0
        ratios = (sums["own"] / sums["parts"])[rows][known].dropna()
        are_totals = (
            ratios >= _LEAST_RATIO
        ).mean() >= _MOST_ROWS and ratios.median() <= _MOST_RATIO
        label, other = ("Total", "Unknown") if are_totals else ("Unknown", "Total")
        labels[rows[:, None] & blank] = label
        meaning = "the sums of the named places" if are_totals else "a place of their own"
        lines, remedy = places.index[rows].unique(), "" if counts is None else f", or {other!r}"
        warn(
            f"Line {name_some(lines)} has no place in {name_some(map(repr, names))}. Such rows are "
            f"read as {meaning}, {label!r}. If that is wrong, fill in their place{remedy}.",
            DataWarning,
        )
    return pd.DataFrame(labels, places.index, columns).astype("category")


def _with_their_parts(
    places: pd.DataFrame, marked: Bools, dates: pd.Index, counts: Floats | None
) -> Iterator[tuple[list[str], Bools, pd.DataFrame]]:
    """Each set of columns that is marked in some rows, those rows, and two sums for every row.

    Both are over the rows with its date and its other labels: ``own`` over those so marked, and
    ``parts`` over those that name a place in each of these columns. NaN where there are none.
    """
    values = pd.Series(np.nan if counts is None else counts, range(len(places)))
    is_named = ~(marked | _are_totals(places))
    for pattern in np.unique(marked[marked.any(axis=1)], axis=0):
        rows, parts = (marked == pattern).all(axis=1), is_named[:, pattern].all(axis=1)
        keys = [dates, *(places[name].cat.codes.to_numpy() for name in places.columns[~pattern])]
        sums = pd.DataFrame({"own": values.where(rows), "parts": values.where(parts)})
        sums = sums.groupby(keys).transform("sum", min_count=1)
        yield places.columns[pattern].tolist(), rows, sums


def _are_totals(places: pd.DataFrame) -> Bools:
    return np.column_stack([where_cells(places[name], TOTAL.fullmatch) for name in places])


def check_subtotals(places: pd.DataFrame, dates: pd.Index, counts: pd.Series) -> None:
    """Refuse a subtotal that is plainly below the sum of its parts. That of rates is their mean."""
    values, is_total = counts.to_numpy(), _are_totals(places)
    if _NOT_COUNTS.search(key(str(counts.name))) or (values % 1 > 0).any():
        return
    for names, rows, sums in _with_their_parts(places, is_total, dates, values):
        allowed = np.maximum(_SHORT_SHARE * sums["parts"].abs(), _SHORT_CASES)
        short = np.flatnonzero(rows & (sums["parts"] - sums["own"] > allowed))
        for row in short[~places.iloc[short].duplicated()]:
            label, others = places.iloc[row], places.drop(columns=names)
            parts = (others == label.drop(names)).all(axis=1) & ~_are_totals(places[names]).any(1)
            table = pd.Series(values[parts]).groupby(
                [*(places[name][parts].to_numpy() for name in names), dates[parts]]
            )
            # Parts may overlap, as ages 0-17 do with 0-4 and 5-17.
            if not sums_among(table.sum(min_count=1).unstack().to_numpy()):
                raise ValueError(
                    f"Line {places.index[row]} has {sums['own'][row]:,.0f} for {tuple(label)} on "
                    f"{describe(dates[row])}, but its parts add up to {sums['parts'][row]:,.0f}. "
                    f"Correct it or them, or keep only the parts with {phrase('where', '--where')}."
                )


def check_nesting(places: pd.DataFrame, dates: pd.Index, are_cases: bool) -> None:
    """Where districts lie in provinces, refuse one that lies in two, or in the province "Total".

    Districts of one name that report on the same dates are two places. In a list of cases those
    may share no date by chance, so it only gets a warning.
    """
    when = dates.factorize(sort=True)[0]
    for outer, inner in permutations(places, 2):
        rows = places[[outer, inner]].set_axis(["outer", "inner"], axis=1).assign(when=when)
        rows = rows[where_cells(rows["inner"], _is_place) & (when >= 0)].drop_duplicates()
        under_total = rows[where_cells(rows["outer"], TOTAL.fullmatch)]
        rows = rows[where_cells(rows["outer"], _is_place)]
        n_parents = rows.groupby("inner", observed=True)["outer"].nunique()
        # With one district in each province, the column that is named first has the provinces.
        is_first = places.columns.get_loc(outer) < places.columns.get_loc(inner)
        are_fewer = 2 <= rows["outer"].nunique() < len(n_parents) + is_first
        if not are_fewer or (n_parents == 1).mean() < 0.5:
            continue
        if len(under_total):
            total, name, _ = under_total.iloc[0]
            raise ValueError(
                f"Line {under_total.index[0]} has {name!r} in {inner!r} under {total!r} in "
                f"{outer!r}, though each {inner} lies in one {outer}. Give it its {outer}, or "
                f"write {total!r} in both columns if the row is the total."
            )
        shared = rows[rows["inner"].isin(n_parents.index[n_parents > 1])]
        for name, own in shared.groupby("inner", observed=True):
            n_spanned = np.ptp(own["when"].to_numpy()) + 1
            if own["when"].is_unique and len(own) >= max(_LEAST_DATES, _REGULAR * n_spanned):
                usual, odd = (
                    own[own["outer"] == parent] for parent in own["outer"].value_counts().index[:2]
                )
                message = (
                    f"Line {odd.index[0]} puts {name!r} in {odd['outer'].iloc[0]!r}, and line "
                    f"{usual.index[0]} in {usual['outer'].iloc[0]!r}. No date has both, as if it "
                    f"were one place. Give it one {outer!r} on all rows; or if they are two "
                    "places, rename one."
                )
                if not are_cases:
                    raise ValueError(message)
                warn(message, DataWarning)


def _is_place(label: str) -> bool:
    return not (_NO_PLACE.search(label) or TOTAL.fullmatch(label))


def _spelled_alike(places: pd.Series, dates: pd.Index, repeats: bool) -> pd.Series:
    """Spellings apart in case or punctuation are one, if no date has both.

    Where a place's dates may repeat, that is no test: those apart in case, spaces or dots are one.
    """
    usual: dict[str, str] = {}
    renamed = {}
    for label in places.value_counts().index:
        first = usual.setdefault(re.sub(r"(?<=[^\W\d_])\W+", "", folded(label)), label)
        if first == label:
            continue
        alike = len({re.sub(r"[\s.]", "", folded(text)) for text in (first, label)}) == 1
        if (repeats and alike) or not dates[places == label].isin(dates[places == first]).any():
            warn(f"{label!r} in {places.name!r} is read as {first!r}.", DataWarning)
            renamed[label] = first
    return each_cell(places, lambda label: renamed.get(label, label)) if renamed else places


def place_names(sheet: Sheet, places: pd.DataFrame) -> dict[str, str] | dict[str, dict[str, str]]:
    """The names of the codes in one column; of those in several, by their column."""
    others = sheet.cells.columns.drop(places.columns)
    names = {column: _names_of_codes(sheet, column, places[column], others) for column in places}
    if len(names) == 1:
        return names.popitem()[1]
    for column in places.columns[1:]:
        if not names[column]:
            _check_codes_are_own(sheet, places, column, others)
    return {column: own for column, own in names.items() if own}


def _check_codes_are_own(
    sheet: Sheet, places: pd.DataFrame, column: str, others: Collection[str]
) -> None:
    """Districts that are numbered anew in each province would be added up as if they were ages."""
    if not where_cells(places[column], _CODE.fullmatch).any():
        return
    n_places, stem = len(places.drop_duplicates()), key(column).split()[:1]
    for other in (name for name in others if key(name).split()[:1] == stem):
        named = places.assign(**{other: sheet.text(other).array})
        n_names = named.groupby(column, observed=True)[other].nunique()
        is_named = not where_cells(named[other], _CODE.fullmatch).all()
        if is_named and (n_names > 1).mean() > 0.5 and len(named.drop_duplicates()) == n_places:
            raise ValueError(
                f"{n_names.idxmax()!r} in {column!r} stands for several places of {other!r}. Take "
                f"that column in its place: {option('location', other)}."
            )


def _names_of_codes(
    sheet: Sheet, column: str, places: pd.Series, others: Collection[str]
) -> dict[str, str]:
    """Where the places are codes and another column has one name for each, those names."""
    is_code = where_cells(places, _CODE.fullmatch)
    if not (is_code | where_cells(places, _NO_PLACE.fullmatch)).all() or not is_code.any():
        return {}
    stem = key(column).split()[:1]
    sheet, places = sheet.keep(is_code), places[is_code]
    for other in others:
        words = key(other)
        alike = "name" in words.split() or words.split()[:1] == stem or PLACES.search(words)
        if not alike or sheet.cells[other].nunique() != places.nunique():
            continue
        pairs = pd.DataFrame({"code": places.array, "name": sheet.text(other).array})
        pairs = pairs.drop_duplicates()
        if len(pairs) == places.nunique() and not all(map(_CODE.fullmatch, pairs["name"])):
            return {code: name for code, name in pairs.itertuples(index=False) if name}
    return {}
