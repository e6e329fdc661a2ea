"""The package's warnings."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from typing import Any


class _DescribedWarning(UserWarning):
    """What a warning is about, for the code that sorts or words it, so that none reads its text.

    Attributes
    ----------
    finding : the kind of finding that it tells of.
    series : the rows of the panel that it is about.
    problem : the cause alone, without the remedy.
    """

    finding: str | None = None
    series: tuple[int, ...] | None = None
    problem: str | None = None


class FallbackWarning(_DescribedWarning):
    """A method could not fit a series, which got the baseline's forecast instead."""


class DataWarning(_DescribedWarning):
    """The data, or the forecast they lead to, need a second look."""


def warn(message: str, category: type[Warning], **about: Any) -> None:
    """Warn. ``about`` sets attributes of the warning."""
    warning = category(message)
    vars(warning).update(about)
    issue_warning(warning)


def issue_warning(warning: Warning) -> None:
    """Issue a warning; from Python 3.12 on, pointing at the user's own line."""
    if sys.version_info >= (3, 12):
        specs = (find_spec(name) for name in ("sktime_epi", "sktime"))
        folders = tuple(os.path.dirname(s.origin) + os.sep for s in specs if s and s.origin)
        warnings.warn(warning, skip_file_prefixes=folders)
    else:
        warnings.warn(warning, stacklevel=2)


def name_some(names: Iterable[Any], limit: int = 5, describe: Callable[[Any], str] = str) -> str:
    """List the first few names for a message, and count the rest."""
    listed = list(names)
    rest = f" and {len(listed) - limit} more" if len(listed) > limit else ""
    return ", ".join(map(describe, listed[:limit])) + rest
