"""Errors and warnings as single lines, in the command line's own words."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

#: What a mistake of the user's, or the machine's limits, may raise.
USER_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)


def printable(text: object) -> str:
    """One line, without the control characters that would drive a terminal."""
    return "".join(c if c.isprintable() else "?" for c in " ".join(str(text).split()))


def counted(n: int, thing: str) -> str:
    """Such as "2 places"."""
    return f"{n:,} {thing}{'' if n == 1 else 's'}"


def complain(kind: str, message: object) -> None:
    """Print one line to standard error."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def no_effect(flag: str, on: str) -> None:
    """Tell of an option that was given in vain."""
    complain("Warning", f"{flag} has no effect on {on}. Leave it out.")


def without_remedy(warning: Warning) -> str:
    """Its cause alone, where it has one: the remedy may name arguments that a page lacks."""
    problem = getattr(warning, "problem", None)
    return f"{problem}." if problem else str(warning)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Show each warning once, as one line."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            complain("Warning", message)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def in_words(error: Exception) -> str:
    """An error's message, without the system's number for it."""
    if not (isinstance(error, OSError) and error.strerror):
        return str(error) or "There is not enough memory. Use fewer series."
    return f"{error.filename or 'The output is incomplete'}: {error.strerror}."


@contextmanager
def catching() -> Iterator[list[Warning]]:
    """Gather warnings rather than show them. The list is filled as the context ends."""
    found: list[Warning] = []
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", UserWarning)
        yield found
    found += [item.message for item in caught if isinstance(item.message, Warning)]


def texts_of(found: list[Warning]) -> list[str]:
    """The distinct ones."""
    return list(dict.fromkeys(map(str, found)))


def show_warnings(found: list[Warning]) -> None:
    """Those that ``catching`` held back."""
    for text in texts_of(found):
        complain("Warning", text)
