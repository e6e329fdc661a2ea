"""Errors and warnings as single lines, in the command line's own words."""

import ast
import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import typer

_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ARGUMENTS = ["value", "date", "location", "weeks", "decimal", "missing", "encoding", "sheet"]
_ARGUMENTS += ["on_failure", "solver", "form", "report_date", "aggregate", "absent", "kind"]
_FLAGS = {
    "cumulative=True": "--cumulative",
    "pass cumulative=False": "leave out --cumulative",
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "your setting of dayfirst": "--dayfirst or --monthfirst",
    "Shorten fh, or give origins": "Shorten --horizon",
    "Shorten fh, give more data or origins, or set holdout=0": "Shorten --horizon",
    " (The column 'failure' has every error.)": "",
    "Set max_delay to": "Set --max-delay to",
    "Lower max_delay": "Lower --max-delay",
    "year=2024": "--year 2024",
    " or read_reports": "",
}


def in_flags(message: str) -> str:
    """A library message with options in place of Python arguments."""

    def where(found: re.Match[str]) -> str:
        pairs = re.findall(rf"({_TEXT}): ({_TEXT})", found[1])
        texts = ("=".join(map(ast.literal_eval, pair)) for pair in pairs)
        return " ".join(f"--where {shlex.quote(text)}" for text in texts)

    def option(found: re.Match[str]) -> str:
        value = shlex.quote(ast.literal_eval(found[2]))
        if found[1] in ("on_failure", "solver"):
            return f"--set {found[1]}={value}"
        return f"--{found[1].replace('_', '-')} {value}"

    for words, flag in _FLAGS.items():
        message = message.replace(words, flag)
    try:
        message = re.sub(rf"\bwhere=\{{((?:(?:{_TEXT})[:, ]*)+)\}}", where, message)
        return re.sub(rf"\b({'|'.join(_ARGUMENTS)})=({_TEXT})", option, message)
    except (ValueError, SyntaxError):  # the user's own text looked like an argument
        return message


def for_commands(message: object) -> str:
    """A warning or an error in the commands' words."""
    return getattr(message, "with_flags", None) or in_flags(str(message))


def printable(text: object) -> str:
    """One line, without the control characters that would drive a terminal."""
    return "".join(c if c.isprintable() else "?" for c in " ".join(str(text).split()))


def complain(kind: str, message: object) -> None:
    """Print one line to standard error."""
    print(f"{kind}: {printable(for_commands(message))}", file=sys.stderr)


@contextmanager
def reporting() -> Iterator[None]:
    """Show each warning once, and turn a user's mistake into one line and a failing exit."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            complain("Warning", message)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield
    except BrokenPipeError:
        raise
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        if isinstance(error, OSError) and error.strerror and error.filename:
            complain("Error", f"{error.filename}: {error.strerror}.")
        else:
            complain("Error", str(error) or "There is not enough memory. Use fewer series.")
        raise typer.Exit(1) from error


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
    notes += [text for text in dict.fromkeys(map(for_commands, found)) if text not in notes]
