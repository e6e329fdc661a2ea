"""The scripts in examples/ run, and show what they claim."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def test_pipeline():
    made = run("pipeline")
    assert made["plain"].predict(7).max() < 150 < made["pipeline"].predict(7).min()


def test_extra_members():
    made = run("extra_members")
    assert made["joined"].weights_["holt_winters"] > 0.2
    assert made["errors"]["With the extra members"] < made["errors"]["Auto"]


def test_scikit_learn():
    assert run("scikit_learn")["grid"].best_score_ < 0


def test_the_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook, names = json.loads((EXAMPLES / "tour.ipynb").read_text(encoding="utf-8")), {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["board"].index[0] == "auto"


def test_grid_search():
    assert run("grid_search")["search"].cv_results_["rank_test_WeightedIntervalScore"].notna().all()


def test_optuna_search():
    result = run("optuna_search")["result"]
    assert result.best_params_["detection_rate"] == pytest.approx(0.2, abs=0.05)
    assert result.holdout_score_ < result.default_holdout_score_


def test_leaderboard():
    board = run("leaderboard")["board"]
    assert (len(board), board["failures"].sum()) == (5, 0)


@pytest.mark.dask
def test_dask_backtest():
    command = [sys.executable, str(EXAMPLES / "dask_backtest.py")]
    printed = subprocess.run(
        command, capture_output=True, text=True, check=True, timeout=300
    ).stdout
    assert re.search(r"baseline +[\d.]+ +1\.00", printed)
