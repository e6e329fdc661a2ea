"""What the user says about a file, checked once for every reader."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ..._params import BOOLEAN, NONE, Allowed, one_of
from ._cells import as_text, clean, read_rows
from ._selection import filtered
from ._sheet import Sheet
from ._source import read_bytes

Source: TypeAlias = str | PathLike[str] | pd.DataFrame
Names = str | Sequence[str] | None

_NAME = NONE | Allowed(lambda v: isinstance(v, str), "a column's name")
_NAMES = _NAME | Allowed(
    lambda v: isinstance(v, list | tuple) and bool(v) and all(isinstance(n, str) for n in v),
    "a list of names",
)
_WHERE = NONE | Allowed(lambda v: isinstance(v, Mapping), "a mapping of columns to values")


@dataclass(frozen=True)
class Request:
    """The arguments of ``read_counts``, and the columns of any leading signals."""

    value: Names = None
    date: Names = None
    location: str | None = None
    where: Mapping[str, Any] | None = None
    weeks: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    missing: Names = None
    encoding: str | None = None
    sheet: str | None = None
    signal: Names = None

    def __post_init__(self) -> None:
        for name in ("value", "date", "signal"):
            _NAMES.check(name, getattr(self, name))
        _NAME.check("location", self.location)
        _WHERE.check("where", self.where)
        one_of(None, "iso", "mmwr").check("weeks", self.weeks)
        (NONE | BOOLEAN).check("dayfirst", self.dayfirst)
        one_of(None, ".", ",").check("decimal", self.decimal)

    @property
    def values(self) -> list[str]:
        """The names given to the counts."""
        return [name.strip() for name in listed(self.value)]

    @property
    def marks(self) -> list[str]:
        """The further marks of a missing value."""
        return [as_text(clean(mark)).casefold() for mark in listed(self.missing)]

    @contextmanager
    def opened(self, source: Source) -> Iterator[Sheet]:
        """The wanted rows. An error in the block gets the file's name."""
        if isinstance(source, pd.DataFrame):
            yield filtered(Sheet.of_table(source), self.where or {})
            return
        if "://" in str(source):
            raise ValueError(f"{source} is an address, not a file. Download it first.")
        file = Path(source).expanduser()
        try:
            sheet = Sheet.of(read_rows(read_bytes(file), self.encoding, self.sheet))
            yield filtered(sheet, self.where or {})
        except ValueError as error:
            raise ValueError(f"{file.name}: {error}") from None

    def filters(self, sheet: Sheet) -> list[str]:
        """The columns that ``where`` names."""
        return [sheet.find(name, "where") for name in self.where or {}]


def listed(given: Any) -> list[Any]:
    """None, one or several, as a list."""
    return [] if given is None else list(given) if pd.api.types.is_list_like(given) else [given]
