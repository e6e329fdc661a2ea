"""Quarters and years keep their names in what the commands write, which can be read again."""

from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from sktime_epi import read_counts
from sktime_epi.app._cli import app
from sktime_epi.engine.panel._calendar import Calendar

CASES = Path(__file__).parent / "cases"


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("name", "span", "names"),
    [
        ("quarters", "2017Q1 to 2024Q3", ["2024Q4", "2025Q1", "2025Q2"]),
        ("some_thousands", "2005 to 2020", ["2021", "2022", "2023"]),
        ("dhis2_month_ids", "2019-01-01 to 2023-12-01", ["2024-01-01", "2024-02-01", "2024-03-01"]),
    ],
)
def test_a_forecast_names_its_periods(tmp_path, name, span, names):
    for out in (tmp_path / "out.csv", tmp_path / "out.parquet"):
        words = ["forecast", CASES / f"{name}.csv", "--model", "baseline", "--horizon", 3]
        assert span in run(*words, "-o", out).output
        assert read_counts(out, value="predicted").index.tolist() == list(map(pd.Timestamp, names))
    assert pd.read_csv(tmp_path / "out.csv", dtype=str)["date"].tolist() == names
    assert pd.read_parquet(tmp_path / "out.parquet")["date"].dtype.kind == "M"


def test_a_report_names_its_quarters(tmp_path):
    page, table = tmp_path / "page.html", tmp_path / "table.csv"
    for out in (page, table):
        run("report", CASES / "quarters.csv", "--model", "baseline", "-o", out)
    assert "2024Q4" in page.read_text(encoding="utf-8")
    assert pd.read_csv(table)["date"].tolist() == ["2024Q3"]


@pytest.mark.parametrize(
    ("first", "freq"), [("2020-07-01", "12MS"), ("2020-12-31", "YE"), ("2020-01-01", "91D")]
)
def test_other_long_steps_keep_their_dates(first, freq):
    dates = pd.date_range(first, periods=5, freq=freq)
    assert Calendar.infer(dates).describe(dates[0]) == first
