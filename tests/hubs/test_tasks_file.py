import json
from copy import deepcopy

import pytest

from sktime_epi import check_submission
from sktime_epi.hubs._targets import zero_offset
from sktime_epi.hubs._tasks import Hub
from tests import made_up_hubs as hubs
from tests.hubs.test_check import PLAIN, rows


def test_comments_and_last_commas_are_skipped_and_text_with_slashes_is_kept(tmp_path):
    text = json.dumps({"schema": 'https://a/"/*', **hubs.hub(hubs.task("a//b"))}, indent=1)
    text = text.replace("[\n", '[ // "note\n /* two\nlines */')
    text = text.removesuffix("}") + ",}"
    (tmp_path / "hub-config").mkdir()
    (tmp_path / "hub-config/tasks.json").write_text(text, encoding="utf-8-sig")
    assert check_submission(rows("a//b"), tmp_path) == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (b"", r"no JSON \(Empty"),
        (b'/* a\nb */{"rounds":\n [}', r"no JSON \(line 3 "),
        (b"[1]", "the whole must be an object"),
        (b'{"rounds": []}', "rounds is missing or empty"),
        (
            b'{"rounds": [{"model_tasks": [{"task_ids": {"a": 3}}]}]}',
            r"\[0\].task_ids.a must be an",
        ),
        (b'{"rounds": [{"model_tasks": [{}]}]}', r"model_tasks\[0\].task_ids is missing"),
        (b'{"\xe9": 1}', "not UTF-8"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_a_malformed_file_is_named_with_the_place_of_its_fault(tmp_path, text, words):
    (tmp_path / "tasks.json").write_bytes(text)
    with pytest.raises(
        ValueError, match=f"tasks.json is no hub's tasks.json: .*{words}.*fresh copy"
    ):
        check_submission(rows(), tmp_path)


@pytest.mark.parametrize("text", ["{", "[]", '{"file_format": 3}', '{"file_format": [[]]}'])
def test_a_malformed_admin_file_is_named(tmp_path, text):
    (tmp_path / "admin.json").write_text(text)
    with pytest.raises(ValueError, match=r"admin\.json is no hub's admin\.json"):
        check_submission(rows(), hubs.written(PLAIN, tmp_path))


def paths_in(part, path=()):
    entries = part.items() if isinstance(part, dict) else enumerate(part[:1])
    for key, value in entries:
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from paths_in(value, (*path, key))


@pytest.mark.parametrize("junk", [None, "x", 3, [], [[1]], {"a": 1}])
def test_junk_anywhere_is_an_error_or_a_verdict(junk):
    sound = hubs.hub(hubs.seasonal()["rounds"][0]["model_tasks"][0])
    table, errors = rows(horizons=[0], places=["06"]), []
    for *path, last in paths_in(sound):
        part = content = deepcopy(sound)
        for key in path:
            part = part[key]
        part[last] = junk
        try:
            check_submission(table, content)
        except ValueError as error:
            errors.append(str(error))
    assert errors
    assert [error for error in errors if "is no hub's tasks.json" not in error] == []


@pytest.mark.parametrize(
    ("horizons", "first_end", "n_ends", "offset"),
    [
        ([-1, 0, 1], "2024-12-25", 3, 0),  # the weeks end on the round's weekday
        ([-1, 0, 1], "2024-12-29", 7, -3),  # just the dates that the five rounds reach
        ([-1, 0, 1], "2024-12-29", 6, -10),
        ([1, 2], "2025-01-13", 9, -2),
    ],
)
def test_where_horizon_zero_ends(horizons, first_end, n_ends, offset):
    ids = {"horizon": horizons, "target_end_date": hubs.days(first_end, n_ends)}
    ids["reference_date"] = hubs.days("2025-01-08", 5)
    task = hubs.task("beds", **{name: hubs.labels(values) for name, values in ids.items()})
    assert zero_offset(Hub.read(hubs.hub(task)).tasks[0]) == offset


def test_no_file_and_no_path():
    with pytest.raises(FileNotFoundError, match="hub's folder"):
        check_submission(rows(), "nowhere")
    with pytest.raises(TypeError, match="path or a mapping"):
        check_submission(rows(), [PLAIN])
