"""The base of everything that users save."""

from __future__ import annotations

from copy import deepcopy
from typing import Any, Self

import sktime_epi

from ._from_format_1 import from_format_1
from ._plain import from_plain, to_plain

FORMAT_VERSION = 4
_VERSION_KEY = "_format_version"


class Saved:
    """Pickles as a public class name and plain, versioned data."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A pickle, and sktime's ``save``, name a class by its module, and ours may move.
        if cls.__module__.startswith("sktime_epi.") and cls.__name__ in dir(sktime_epi):
            cls.__module__ = "sktime_epi"

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _CheckedNew(), (type(self),), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return {_VERSION_KEY: FORMAT_VERSION, **to_plain(vars(self))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        # In format 1, only forecasters said which format they had.
        version = state.pop(_VERSION_KEY, 1)
        if version > FORMAT_VERSION:
            raise ValueError(
                f"This was saved in format {version}, and this sktime_epi reads up to format "
                f"{FORMAT_VERSION}. Upgrade sktime_epi."
            )
        if version == 1:
            state = to_plain(from_format_1(state))
        vars(self).update(from_plain(state))

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        memo[id(self)] = twin = object.__new__(type(self))
        vars(twin).update(deepcopy(vars(self), memo))
        return twin


class _CheckedNew:
    """Unpickles as ``__new__``, once the format has been checked.

    The check is the first thing in a pickle, ahead of any class that an older release may lack. It
    hands the version alone to a ``BaselineForecaster``, because every release has that class, and
    in every release it refuses a newer format with the advice to upgrade.
    """

    def __call__(self, cls: type) -> Any:
        return object.__new__(cls)

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (_FormatCheck(), "__new__")


class _FormatCheck:
    def __reduce__(self) -> tuple[Any, ...]:
        return sktime_epi.BaselineForecaster, (), {_VERSION_KEY: FORMAT_VERSION}
