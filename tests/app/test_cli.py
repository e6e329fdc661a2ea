import io
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from sktime_epi import (
    HUB_QUANTILES,
    AutoEpiForecaster,
    BaselineForecaster,
    MovingTrendForecaster,
    SimulationTrainedForecaster,
    backtest,
    leaderboard,
    read_hubverse,
    tune,
)
from tests.series import wave

TREND = ["--model", "moving-trend"]
LEVELS = [str(level) for level in HUB_QUANTILES]


def table(text):
    return pd.read_csv(io.StringIO(text), dtype={"location": str})


def test_the_default_forecast_is_the_librarys_and_names_stay_text(run, counts):
    done = run("forecast", *counts.args)
    rows, model = table(done.out), AutoEpiForecaster().fit(counts.y)
    assert (done.code, list(rows)) == (0, ["location", "date", "predicted", *LEVELS])
    assert rows["location"].unique().tolist() == ["06", counts.hostile, "'=1+1"]
    assert rows["date"].iloc[[0, -1]].tolist() == ["2021-06-29", "2021-07-12"]
    assert rows["predicted"].to_numpy() == pytest.approx(model.predict(14)["cases"].to_numpy())
    assert rows[LEVELS].to_numpy() == pytest.approx(
        model.predict_quantiles(14, alpha=HUB_QUANTILES).to_numpy()
    )
    assert "3 series" in done.err


def test_totals_settings_several_values_and_parquet(run):
    y = pd.DataFrame({"a": wave(freq="W"), "b": wave(seed=1, freq="W")}).cumsum()
    y.to_csv("in.csv")
    options = "--value a --value b --cumulative --set window_length=5 -o out.parquet"
    done, rows = run("forecast", "in.csv", *TREND, *options.split()), pd.read_parquet("out.parquet")
    expected = MovingTrendForecaster(window_length=5, cumulative=True).fit(y).predict(4)
    assert done.out == ""
    assert rows.groupby("variable")["predicted"].agg(list).to_dict() == expected.to_dict("list")


def test_a_hub_submission_of_daily_counts_holds_weekly_sums(run, counts):
    options = ["--where", "Place=06", "--target", "wk inc case", "-o", "2021-07-03-a-b.csv"]
    assert run("forecast", counts.path, *TREND, *options).code == 0
    rows = read_hubverse("2021-07-03-a-b.csv", horizon_offset=0)
    sums = MovingTrendForecaster().fit(counts.y.loc["06"]).predict_period_sums(alpha=HUB_QUANTILES)
    assert (rows["horizon"].tolist(), set(rows["location"])) == ([0, 1, 2, 3], {"06"})
    assert rows[list(HUB_QUANTILES)].to_numpy() == pytest.approx(sums.to_numpy(), abs=0.5)


def test_compare_gives_the_librarys_leaderboard(run, counts):
    done = run("compare", *counts.args, *TREND, "--horizon", 5, "-o", "board.csv")
    models = {"moving-trend": MovingTrendForecaster(), "baseline": BaselineForecaster()}
    board = leaderboard(backtest(models, counts.y, fh=5), baseline="baseline")
    saved = pd.read_csv("board.csv", index_col="model")
    assert saved["wis"].to_dict() == pytest.approx(board["wis"].to_dict())
    assert f"{board.loc['moving-trend', 'wis']:,.1f}" in done.out


def test_tune_prints_options_that_give_the_tuned_forecast_and_resumes(run, counts):
    command = ["tune", *counts.args, *TREND, "--trials", 5, "--storage", "study.db"]
    first = run(*command, "-o", "tuned.csv").out.splitlines()[0]
    result = tune(MovingTrendForecaster(), counts.y, fh=14, n_trials=5)
    again = table(run("forecast", *counts.args, *first.partition(": ")[2].split()).out)
    expected = result.best_forecaster_.predict()["cases"].to_numpy()
    for rows in (again, pd.read_csv("tuned.csv")):
        assert rows["predicted"].to_numpy() == pytest.approx(expected)
    assert run(*command).out.startswith("Best of 10 trials")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("forecast absent.csv", "absent.csv does not exist"),
        ("forecast FILE", "--location Place for them all, or --where Place=06"),
        ("forecast FILE --where Place", "--where takes a name"),
        ("forecast FILE --value deaths", "no column 'deaths'"),
        ("forecast FILE --model arima", "no model 'arima'"),
        ("forecast FILE --horizon 0", "--horizon"),
        ("forecast FILE --weeks julian", "--weeks"),
        ("forecast FILE --location place --horizon 99999999", "limit"),
        ("forecast FILE --location place --set windw=3", "no parameter windw"),
        ("forecast FILE --location place -m sir --set window_length=x", "window_length must be"),
        ("forecast FILE --location place --cumulative", "leave out --cumulative"),
        ("forecast FILE --location place -o FILE", "also the input"),
        ("forecast FILE --location place -o no/out.csv", "folder no does not exist"),
        ("forecast FILE --location place -o out.xlsx", "Use .csv"),
        ("forecast FILE --location place --reference-date 2021-07-03", "--target"),
        ("compare FILE --location place --horizon 200", "Shorten --horizon"),
        ("compare FILE --location place --cumulative", "leave out --cumulative"),
        ("tune FILE --location place --horizon 110", "Shorten --horizon"),
        ("serve --value cases", "need a FILE"),
        ("forecast", "Missing argument"),
        ("dmeo", "No such command"),
    ],
)
def test_a_mistake_gets_one_line_and_a_failing_exit(run, counts, command, message):
    done = run(*(counts.path if word == "FILE" else word for word in command.split()))
    assert (done.code != 0, done.out, done.err.count("\n")) == (True, "", 1)
    assert done.err.startswith("Error: ")
    assert message in done.err


def test_totals_given_as_new_counts_get_an_error_with_the_flag(run):
    wave().cumsum().to_csv("in.csv")
    done = run("forecast", "in.csv", *TREND)
    assert done.code == 1
    assert "pass --cumulative;" in done.err


def test_a_write_that_breaks_leaves_the_old_file_and_no_other(run, counts, tmp_path, monkeypatch):
    def full_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device", "out.csv")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(type(tmp_path), "write_bytes", full_disk)
    done = run("forecast", *counts.args, *TREND, "-o", "out.csv")
    assert (done.code, "No space left" in done.err) == (1, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "options", "n_rows"),
    [
        ("who_global_daily.csv", "--value New_cases --location Country", 3 * 14),
        ("ecdc_daily.csv", "--value cases --location geoId", 5 * 14),
        ("ecdc_daily.xlsx", "--value cases --where geoId=UA", 14),
        (
            "time_series_covid19_confirmed_global.csv",
            "--where Country/Region=China --cumulative",
            14,
        ),
        ("cdc_fluview_ilinet.csv", "--value ILITOTAL", 4),
        ("rki_influenza_isoweek.tsv", "--location Region --where Altersgruppe=00+", 3 * 4),
        ("target-hospital-admissions.csv", "", 3 * 4),
    ],
)
def test_every_agencys_file_gives_a_forecast(run, data_dir, name, options, n_rows):
    done = run("forecast", data_dir / "raw" / name, *shlex.split(options))
    rows = table(done.out)
    assert (done.code, len(rows), "cannot fit" in done.err) == (0, n_rows, False)
    assert (np.diff(rows[LEVELS].to_numpy(), prepend=0) >= 0).all()


@pytest.mark.parametrize(
    ("option", "shown"),
    [("--help", "demo"), ("--version", "sktime-epi "), ("forecast --help", "totals")],
)
def test_help_and_version_import_neither_sktime_nor_pandas(option, shown, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "sktime_epi", *option.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert shown in done.stdout
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"sktime", "pandas"}


def test_a_signal_is_read_and_not_forecast(run):
    from tests.forecasting.test_signals import X, Y

    Y.join(X).to_csv("in.csv")
    done = run("forecast", "in.csv", "--signal", "Wastewater", "-m", "network")
    expected = SimulationTrainedForecaster().fit(Y, X=X).predict(4)["cases"]
    assert table(done.out)["predicted"].to_numpy() == pytest.approx(expected.to_numpy())
    assert "does not read --signal" in run("forecast", "in.csv", "--signal=wastewater", *TREND).err
    assert "no column 'sewage'" in run("forecast", "in.csv", "--signal", "sewage").err
