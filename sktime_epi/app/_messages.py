"""Errors and warnings as single lines, in the command line's own words."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from .._advice import worded_for


def printable(text: object) -> str:
    """One line, without the control characters that would drive a terminal."""
    return "".join(c if c.isprintable() else "?" for c in " ".join(str(text).split()))


def complain(kind: str, message: object) -> None:
    """Print one line to standard error."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def without_remedy(warning: Warning) -> str:
    """Its cause alone, where it has one: the remedy may name arguments that a page lacks."""
    problem = getattr(warning, "problem", None)
    return f"{problem}." if problem else str(warning)


@contextmanager
def reporting() -> Iterator[None]:
    """Show each warning once, and turn a user's mistake into one line and a failing exit."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            complain("Warning", message)

    try:
        with warnings.catch_warnings(), worded_for("commands"):
            warnings.showwarning = show
            yield
    except BrokenPipeError:
        raise
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        complain("Error", in_words(error))
        raise typer.Exit(1) from error


def in_words(error: Exception) -> str:
    """An error's message, without the system's number for it."""
    if not (isinstance(error, OSError) and error.strerror):
        return str(error) or "There is not enough memory. Use fewer series."
    return f"{error.filename or 'The output is incomplete'}: {error.strerror}."


@contextmanager
def catching(found: list[Warning]) -> Iterator[None]:
    """Add the warnings of a block to a list, rather than show them."""
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    found += [item.message for item in caught if isinstance(item.message, Warning)]


@contextmanager
def noting(notes: list[str]) -> Iterator[None]:
    """The same for their distinct texts."""
    found = list[Warning]()
    with catching(found):
        yield
    notes += [text for text in dict.fromkeys(map(str, found)) if text not in notes]
