"""The option --population."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from .._warnings import name_some
from ..data.files._numbers import read_number
from ..data.hubs._cells import as_code
from ..data.hubs._reader import load_table


def read_population(
    given: str, places: list[Any], names: dict[str, str]
) -> dict[Any, float | None]:
    """By place, from one number or from a file with a column of places and one of populations."""
    if (people := read_number(given, ".")) is not None:
        if len(places) > 1 or people <= 0:
            raise ValueError(
                "--population takes a number above 0 for one series, or else a file of places."
            )
        return {places[0]: people}
    path = Path(given).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"--population takes a number or a file, and {given} is neither.")
    table = load_table(path)
    sizes = [
        name for name in table if name.startswith(("pop", "насел", "einwohner"))
    ] or table.columns[1:2].tolist() * (table.shape[1] == 2)
    if not sizes:
        raise ValueError(
            f"{path.name} has no column 'population', only {name_some(table)}. Name it so."
        )
    numbers = [read_number(str(cell).strip(), ".") for cell in table[sizes[0]]]

    def matched(column: pd.Series) -> dict[Any, float | None]:
        known = {as_code(label).casefold(): n for label, n in zip(column, numbers, strict=True)}
        return {
            p: known.get(as_code(p).casefold()) or known.get(names.get(p, "").casefold() or "?")
            for p in places
        }

    options = [matched(table[name]) for name in table if name != sizes[0]]
    best = max(options, key=lambda found: sum(map(bool, found.values())), default={})
    if not any(best.values()):
        raise ValueError(
            f"{path.name} has a population for none of {name_some(places)}. Spell them alike."
        )
    return best
