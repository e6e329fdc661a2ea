"""The data sets that the portal holds."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from secrets import token_hex
from threading import Lock

from ..._advice import worded_for
from ._numbers import Numbers

# Warnings are gathered through state that all threads share.
_ONE_AT_A_TIME = Lock()
_MOST_DROPPED = 3


@contextmanager
def working() -> Iterator[None]:
    """For any work on them: one piece at a time, with its messages worded for the page."""
    with _ONE_AT_A_TIME, worded_for("page"):
        yield


class Datasets:
    """The one that the portal started with, and the last few that were dropped on it."""

    def __init__(self, first: Numbers) -> None:
        self._first, self._dropped = first, dict[str, Numbers]()

    def add(self, numbers: Numbers) -> str:
        """Returns its key. The first one's is empty."""
        key = token_hex()
        self._dropped = dict([*self._dropped.items(), (key, numbers)][-_MOST_DROPPED:])
        return key

    def __getitem__(self, key: str) -> Numbers:
        if key and key not in self._dropped:
            raise ValueError("The portal no longer holds this file. Drop it on the page again.")
        return self._dropped.get(key, self._first)
