import re

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from typer.testing import CliRunner

from sktime_epi import load_saint_petersburg
from sktime_epi.app._cli import app
from sktime_epi.app._options import FORECASTERS, make_forecaster
from sktime_epi.app._output import leaderboard_text, terminal_table

MODELS = list(FORECASTERS)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    report = tmp_path_factory.mktemp("demo") / "report.html"
    result = CliRunner().invoke(app, ["demo", "--html", str(report)], env={"COLUMNS": "80"})
    assert result.exit_code == 0
    real = report.with_name("report-saint-petersburg.html")
    for page, title, other in ((report, "Simulated data", real), (real, "New COVID-19", report)):
        text = page.read_text(encoding="utf-8")
        assert f"<title>{title}" in text
        assert f'<a href="{other.name}">' in text
    return re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", result.stdout).splitlines()


def ranking(lines):
    return [row for row in map(str.split, lines) if len(row) == 9 and row[0] in MODELS]


def test_the_demo_ranks_every_forecaster_in_80_columns(demo):
    rows = ranking(demo)
    assert sorted(row[0] for row in rows) == sorted(MODELS)
    skill = {row[0]: float(row[2]) for row in rows}
    assert list(skill.values()) == sorted(skill.values())
    assert skill["baseline"] == 1
    assert {row[-1] for row in rows} == {"0"}
    assert max(map(len, demo)) <= 80


def test_the_demo_calls_no_tie_a_lead(demo):
    text = " ".join(" ".join(demo).split())
    assert "than the baseline" in text or "beat the baseline" in text
    assert " 0% better" not in text


def test_the_demo_prints_the_chosen_models_forecast(demo):
    chosen = re.search(r"Forecast with ([\w+-]+)", " ".join(demo))[1]
    model = make_forecaster(chosen, initial_total=557).fit(load_saint_petersburg())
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


def test_the_demo_reports_on_a_season_that_it_calls_simulated(demo):
    text = " ".join(" ".join(demo).split()).partition("Simulated data: flu admissions")[2]
    assert "Growing overall, at high intensity" in text
    assert "The peak is expected" in text
    assert re.search(
        r"Its errors were \d+% smaller than those of repeating the latest counts\.", text
    )


def test_a_long_name_stays_text_on_one_line_and_a_missing_score_is_a_dash():
    scores = {"wis": 1234.5, "relative_skill": 12.5, "skill_lower": 10, "skill_upper": 20}
    scores |= {"mae": 2345, "coverage_50": 1, "coverage_95": 1, "fallbacks": None, "failures": 10}
    console = Console(width=80, color_system=None)
    with console.capture() as capture:
        console.print(terminal_table(leaderboard_text(pd.DataFrame(scores, ["[b]long-name-here"]))))
    row = " ".join(capture.get().splitlines()[-1].split())
    assert row == "[b]long-name-here 1,234.5 12.50 10.00-20.00 2,345 100% 100% - 10"
