"""The package's warnings."""

import inspect
import warnings
from collections.abc import Iterable

_LIBRARIES = ("sktime_epi", "sktime")


class FallbackWarning(UserWarning):
    """A method could not fit a series, which got the baseline's forecast instead."""


class DataWarning(UserWarning):
    """The data, or the forecast they lead to, need a second look."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def name_some(names: Iterable[object], limit: int = 5) -> str:
    """List the first few names for a message, and count the rest."""
    shown = [str(name) for name in names]
    rest = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + rest
