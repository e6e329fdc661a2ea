"""What every estimator needs to be saved and cloned. ``saving`` holds the stored format."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from typing import Any, Self, TypeVar

import sktime_epi

Piece = TypeVar("Piece", bound=type)

#: The classes of a fit's pieces, by the name under which a file holds them.
PIECES: dict[str, type] = {}


def stored_as(kind: str) -> Callable[[Piece], Piece]:
    """Let a dataclass be saved under a name that outlives its own.

    Its fields are what is kept. If it has a class method ``restore``, that one's arguments are
    kept instead, and it works out the rest from them.
    """

    def register(cls: Piece) -> Piece:
        PIECES[kind] = cls
        return cls

    return register


class Saved:
    """Pickles as a public class name and plain, versioned data."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A pickle, and sktime's ``save``, name a class by its module, and ours may move.
        if cls.__module__.startswith("sktime_epi.") and cls.__name__ in dir(sktime_epi):
            cls.__module__ = "sktime_epi"

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _format().CheckedNew(), (type(self),), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return dict(_format().state_of(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        _format().restore(self, state)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        memo[id(self)] = twin = object.__new__(type(self))
        vars(twin).update(deepcopy(vars(self), memo))
        return twin


def _format() -> Any:
    """The one import that points up: pickle calls the object, and ``saving`` knows the objects."""
    from ..saving import _format

    return _format


class KnownToSklearn:
    """Lets ``check_is_fitted`` and ``clone`` work on an sktime estimator."""

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type=None, target_tags=TargetTags(required=False))

    def __sklearn_is_fitted__(self: Any) -> bool:
        return bool(self.is_fitted)

    def __sklearn_clone__(self: Any) -> Any:
        """sktime's clone, which keeps what ``pretrain`` has learned."""
        return self.clone()
