"""The public signatures and command options, as plain data.

``python tests/releases/surface.py FILE`` records those of whichever release Python imports.
"""

import inspect
import json
import sys
from enum import EnumType
from pathlib import Path
from typing import get_args

import typer

import sktime_epi
from sktime_epi.app._cli import app


def parameters(function):
    """Each as "name kind" or "name kind default", in order."""
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" {_text(p.default)}")
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def _text(default):
    return repr(list(default) if isinstance(default, tuple) else default)


def signatures():
    """Of every public function and class, and of the public methods that the package defines."""
    found = {}
    for name in sktime_epi.__all__:
        item = getattr(sktime_epi, name)
        is_warning = inspect.isclass(item) and issubclass(item, Warning)
        found[name] = parameters(item) if callable(item) and not is_warning else []
        members = inspect.getmembers(item, inspect.isroutine) if inspect.isclass(item) else []
        for method, code in members:
            is_ours = (getattr(code, "__module__", None) or "").startswith("sktime_epi")
            if is_ours and not method.startswith("_"):
                found[f"{name}.{method}"] = parameters(code)
    return found


def options():
    """By "command --flag", or by "command 0" for an argument: what a script may rely on."""
    main, found = typer.main.get_command(app), {}
    for name, command in {"": main, **main.commands}.items():
        hints = {k: p.annotation for k, p in inspect.signature(command.callback).parameters.items()}
        for position, option in enumerate(command.params):
            flags = [flag for flag in (*option.opts, *option.secondary_opts) if flag[0] == "-"]
            for flag in flags or [position]:
                found[f"{name} {flag}".strip()] = {
                    "required": option.required,
                    "switch": bool(getattr(option, "is_flag", False)),
                    "repeats": option.multiple,
                    "default": None if option.default is None else str(option.default),
                    "choices": _choices(hints.get(option.name)),
                }
    return found


def _choices(hint):
    if isinstance(hint, EnumType):
        return [member.value for member in hint]
    return [choice for part in get_args(hint) for choice in _choices(part)]


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in {"signatures": signatures(), "options": options()}.items()
    ]
    with Path(sys.argv[1]).open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(parts) + "\n}\n")
