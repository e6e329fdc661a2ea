"""Advice in its reader's terms: Python's arguments, the commands' options, or a page's controls."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

Audience = Literal["python", "commands", "page"]
_AUDIENCE = ContextVar[Audience]("audience", default="python")
_SWITCHES = {
    ("cumulative", True): "--cumulative",
    ("cumulative", False): "--no-cumulative",
    ("dayfirst", True): "--dayfirst",
    ("dayfirst", False): "--monthfirst",
}


@contextmanager
def worded_for(audience: Audience) -> Iterator[None]:
    """Word the errors and warnings of a block, in this thread, for someone else."""
    token = _AUDIENCE.set(audience)
    try:
        yield
    finally:
        _AUDIENCE.reset(token)


def phrase(python: str, commands: str | None = None, page: str | None = None) -> str:
    """The reader's version. The page's is by default the commands', and theirs Python's."""
    commands = python if commands is None else commands
    versions = {"python": python, "commands": commands, "page": commands if page is None else page}
    return versions[_AUDIENCE.get()]


def option(name: str, value: Any) -> str:
    """An argument that has an option of its own."""
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, bool):
        return phrase(f"{name}={value}", _SWITCHES[name, value])
    texts = [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else [str(value)]
    return phrase(f"{name}={value!r}", " ".join(f"{flag} {shlex.quote(text)}" for text in texts))


def setting(name: str, value: Any) -> str:
    """A forecaster's parameter."""
    return phrase(f"{name}={value!r}", f"--set {name}={value}")


def as_new_counts() -> str:
    """How to say that the values are no running totals."""
    return phrase("pass cumulative=False", "leave out --cumulative")


def shorten_horizon(otherwise: str) -> str:
    """How to make room for a backtest, where only Python has the other remedies."""
    page = "Shorten the horizon, or choose a later date"
    return phrase(f"Shorten fh, {otherwise}", "Shorten --horizon", page)


def the_window() -> str:
    """What ``window_length`` is called."""
    return phrase("window_length", page="the window")
