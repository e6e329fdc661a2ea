"""Every call and command line that a release took is still taken."""

import json
from pathlib import Path

import pytest

import sktime_epi
from tests.releases.surface import options, parameters

RECORDS = sorted(Path(__file__).parent.glob("*.json"))
#: Defaults that changed so as to forecast better, as (parameter, before, now).
BETTER_DEFAULTS = {("max_growth", "10", "'auto'"), ("cumulative", "False", "None")}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def record(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def broken_calls(before, now):
    """How a call that fitted the first parameters could fail, or change, with the second."""
    before, now = ([(*text.split(" ", 2), None)[:3] for text in side] for side in (before, now))
    today = {name: (at, kind, default) for at, (name, kind, default) in enumerate(now)}
    for at, (name, kind, default) in enumerate(before):
        if name not in today:
            yield f"{name} is gone"
            continue
        new_at, new_kind, new_default = today.pop(name)
        if kind in POSITIONAL and (new_at, new_kind) != (at, kind):
            yield f"{name} has moved"
        if (
            default not in (None, new_default)
            and (name, default, new_default) not in BETTER_DEFAULTS
        ):
            yield f"{name} was {default}, and is {new_default}"
    for name, (_, kind, default) in today.items():
        if default is None and not kind.startswith("VAR"):
            yield f"{name} is new and has no default"


def test_the_check_sees_each_kind_of_break():
    before = ["a POSITIONAL_OR_KEYWORD", "b KEYWORD_ONLY 1", "c KEYWORD_ONLY", "e KEYWORD_ONLY"]
    now = ["d POSITIONAL_OR_KEYWORD", "a KEYWORD_ONLY", "b KEYWORD_ONLY 2", "e KEYWORD_ONLY None"]
    assert [fault[0] for fault in broken_calls(before, now)] == list("abcd")
    assert len(RECORDS) >= 2


def test_signatures(record):
    faults = {}
    for path, before in record["signatures"].items():
        item = sktime_epi
        for name in path.split("."):
            item = getattr(item, name)
        if before or "." in path:
            faults[path] = list(broken_calls(before, parameters(item)))
    assert {path: found for path, found in faults.items() if found} == {}


def default_of(option):
    """An option that is not given may be None where it was False or 0."""
    return None if option["default"] in ("False", "0") else option["default"]


def test_command_options(record):
    today, commands = options(), {key.split()[0] for key in record["options"]}
    for key, before in record["options"].items():
        now = today.pop(key)
        assert now["switch"] == before["switch"], key
        assert default_of(now) == default_of(before), key
        assert now["required"] <= before["required"], key
        assert now["repeats"] >= before["repeats"], key
        assert set(before["choices"]) <= set(now["choices"]), key
        assert before["choices"] or not now["choices"], key
    assert not [key for key, new in today.items() if new["required"] and key.split()[0] in commands]
