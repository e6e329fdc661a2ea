"""The forecast command's --course, --peak and --total."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

from sktime_epi import AutoEpiForecaster, check_submission
from tests.series import dated, panel_of

RISE = dated([40, 55, 80, 150, 300, 620, 900, 1010, 940], "2025-11-08", "W-SAT")
PLACES = panel_of(**{"06": RISE, "36": (RISE // 3).iloc[::-1].set_axis(RISE.index)})


@pytest.fixture
def forecast(run, tmp_path):
    PLACES.to_csv(tmp_path / "flu.csv")
    return lambda *arguments: run("forecast", "flu.csv", "--location", "location", *arguments)


def table(done):
    assert done.code == 0, done.err
    return pd.read_csv(io.StringIO(done.out), dtype={"location": str}).set_index("location")


def test_the_peak_is_the_forecasters(forecast):
    rows = table(forecast("--course", "outbreak", "--peak", "--total", "--end", "2026-04-04"))
    model = AutoEpiForecaster(course="outbreak").fit(PLACES)
    assert rows.index.tolist() == ["Total", "06", "36"]
    answers = {"peak": model.predict_peak, "remaining": model.predict_remaining}
    for name, answer in answers.items():
        expected = answer(end="2026-04-04", alpha=[0.05, 0.5, 0.95]).loc["06"].tolist()
        assert rows.loc["06", [f"{name}_lower", name, f"{name}_upper"]].tolist() == pytest.approx(
            expected
        )
    seen = PLACES["cases"].groupby("location").sum()
    assert (rows["in_all"] - rows["remaining"]).tolist() == pytest.approx([seen.sum(), *seen])
    assert rows.loc["36", "peak_date"] == "2025-11-15"
    assert rows.loc["36", "p_peaked"] > 0.9
    assert rows.loc["Total", "peak_lower"] >= PLACES.groupby("date").sum().max().item()


def test_the_span_is_read_as_the_files_dates_are(forecast):
    ends = [
        table(forecast("--peak", "--end", "04/07/2026", order))["end"].iloc[0]
        for order in ("--dayfirst", "--monthfirst")
    ]
    assert ends == ["2026-07-04", "2026-04-04"]
    assert "--end is '04/07/2026', which could be" in forecast("--peak", "--end", "04/07/2026").err


def test_a_span_that_starts_later_holds_only_its_own_cases(forecast):
    rows = table(forecast("--peak", "--start", "2026-03-07", "--end", "2026-03-07"))
    assert rows["in_all"].tolist() == pytest.approx(rows["peak"].tolist())


def test_a_large_place_that_joins_the_total_late_is_told_and_a_later_start_mends_it(run, tmp_path):
    panel_of(a=RISE, late=RISE.iloc[6:], small=RISE.iloc[3:] // 20).to_csv(tmp_path / "late.csv")
    command = "forecast", "late.csv", "--location", "location", "--peak", "--total"
    assert "lacks the first weeks of 'late', so" in " ".join(run(*command).err.split())
    later = run(*command, "--start", "2025-12-20")
    assert "lacks" not in later.err
    assert table(later).loc["Total", "peak_lower"] >= 2 * 1010 + 50


def test_every_command_gives_one_total_of_unlike_places(run):
    counts = np.random.default_rng(0).negative_binomial(10, 1 / 11, (40, 40))
    y = panel_of(**{f"p{i}": dated(row, freq="W-SAT") for i, row in enumerate(counts)})
    y.to_csv("flat.csv")
    done = run("forecast", "flat.csv", "--total", "--course", "seasonal")
    assert "Warning" not in done.err
    second = table(done).loc["Total"].iloc[1]
    assert second["0.05"] < 4000 < second["0.95"]
    run("report", "flat.csv", "--course", "seasonal", "-o", "table.csv")
    total = pd.read_csv("table.csv").iloc[0]
    assert total[["lower", "predicted", "upper"]].tolist() == pytest.approx(
        second[["0.05", "0.5", "0.95"]].tolist()
    )
    course = table(run("forecast", "flat.csv", "--total", "--peak", "--course", "seasonal"))
    assert course.loc["Total", "peak"] == pytest.approx(total["peak"])


def test_the_total_comes_first(forecast):
    rows = table(forecast("--total"))
    expected = AutoEpiForecaster().fit(PLACES).predict_aggregate(4)
    assert rows.index[:5].tolist() == ["Total"] * 4 + ["06"]
    assert rows.loc["Total", "0.975"].tolist() == pytest.approx(expected[0.975].tolist())


def test_a_terminal_gets_the_answers_in_words(forecast, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    shown = forecast("--course", "outbreak", "--peak").out
    assert "To come by 2026-07-04" in shown
    assert "Chance that the peak has passed" in shown


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--peak", "--end", "2025-12-01"], "is over"),
        (["--peak", "--start", "2026-03-01", "--end", "2026-02-01"], "reversed"),
        (["--peak", "--end", "2062-01-01"], "too long"),
        (["--peak", "--horizon", "4"], "--end"),
        (["--end", "2026-02-01"], "--peak"),
        (["--total", "--where", "location=06", "--kind", "percent"], "percent"),
        (["--total", "--target", "wk inc flu hosp"], "no --total"),
        (["--peak", "--target", "wk inc flu hosp"], "--hub"),
        (["--course", "wave"], "outbreak"),
    ],
)
def test_what_cannot_be_answered_is_named(forecast, arguments, words):
    done = forecast(*arguments)
    assert done.code != 0
    assert words in done.err


def test_a_model_without_a_course_says_so(forecast):
    assert "does not read --course" in forecast("-m", "baseline", "--course", "seasonal").err


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
@pytest.mark.parametrize("weekly", [[], ["--target", "wk inc flu hosp"]])
def test_a_hubs_peak_targets_span_its_season(forecast, data_dir, name, weekly):
    tasks = data_dir / "hubs/tasks.json"
    done = forecast("--course", "seasonal", "--peak", "--hub", tasks, *weekly, "-o", name)
    assert done.code == 0, done.err
    assert check_submission(name, tasks) == []
    rows = pd.read_csv(name) if "csv" in name else pd.read_parquet(name)
    sizes = rows.groupby("target").size()
    assert sizes[["peak inc flu hosp", "peak week inc flu hosp"]].tolist() == [2 * 23, 2 * 27]
    # The second place was highest a week before the hub's season began.
    assert rows.query("target == 'peak inc flu hosp'")["value"].min() == 300
