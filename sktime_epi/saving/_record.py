"""The form that an object takes on its way to plain data."""

from typing import Any


class Record:
    """A stable name for a kind of object, and the fields that it is built from."""

    def __init__(self, kind: str, /, **fields: Any) -> None:
        self.kind, self.fields = kind, fields
