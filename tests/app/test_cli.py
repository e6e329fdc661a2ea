import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from typer.testing import CliRunner

from sktime_epi import load_saint_petersburg
from sktime_epi.app._cli import app
from sktime_epi.app._registry import FORECASTERS, make_forecaster
from sktime_epi.app._tables import leaderboard_table


@pytest.fixture(scope="module")
def demo():
    result = CliRunner().invoke(app, ["demo"], env={"COLUMNS": "80"}, catch_exceptions=False)
    assert result.exit_code == 0
    return re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", result.output).splitlines()


def ranking(lines):
    return [row for row in map(str.split, lines) if len(row) == 9 and row[0] in FORECASTERS]


def test_the_demo_ranks_every_forecaster_in_80_columns(demo):
    rows = ranking(demo)
    assert sorted(row[0] for row in rows) == sorted(FORECASTERS)
    skill = {row[0]: float(row[2]) for row in rows}
    assert list(skill.values()) == sorted(skill.values())
    assert skill["baseline"] == 1
    assert {row[-1] for row in rows} == {"0"}
    assert max(map(len, demo)) <= 80


def test_the_demo_prints_the_best_models_forecast(demo):
    model = make_forecaster(ranking(demo)[0][0], initial_total=557).fit(load_saint_petersburg())
    assert not model.estimates_["fallback"].any()
    rows = [line.replace(",", "").split() for line in demo if re.match(r"\w{3} 2020-", line)]
    assert [row[1] for row in rows] == [
        f"{d:%Y-%m-%d}" for d in pd.date_range("2020-06-29", "2020-07-12")
    ]
    printed = [[float(cell) for cell in row[2:] if cell != "to"] for row in rows]
    expected = np.column_stack(
        [model.predict(14), model.predict_interval(14, coverage=[0.5, 0.95])]
    )
    assert np.array(printed) == pytest.approx(expected, abs=0.5)


def test_a_long_name_stays_text_on_one_line_and_a_missing_score_is_a_dash():
    scores = {"wis": 1234.5, "relative_skill": 12.5, "skill_lower": 10, "skill_upper": 20}
    scores |= {"mae": 2345, "coverage_50": 1, "coverage_95": 1, "fallbacks": None, "failures": 10}
    console = Console(width=80, color_system=None)
    with console.capture() as capture:
        console.print(leaderboard_table(pd.DataFrame(scores, ["[b]long-name-here"])))
    row = " ".join(capture.get().splitlines()[-1].split())
    assert row == "[b]long-name-here 1,234.5 12.50 10.00-20.00 2,345 100% 100% - 10"


@pytest.mark.parametrize(("option", "shown"), [("--help", "demo"), ("--version", "sktime-epi ")])
def test_help_and_version_import_neither_sktime_nor_pandas(option, shown, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "sktime_epi", option]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert shown in done.stdout
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"sktime", "pandas"}


def test_an_unknown_command_is_a_usage_error():
    result = CliRunner().invoke(app, ["dmeo"])
    assert result.exit_code == 2
    assert "No such command" in result.output
