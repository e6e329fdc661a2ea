"""The commands of examples/chap/MLproject, on files of the form that CHAP writes."""

import pickle
import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sktime_epi import AutoEpiForecaster

FOLDER = Path(__file__).parents[2] / "examples/chap"
MLPROJECT = (FOLDER / "MLproject").read_text(encoding="utf-8")
TRAIN, PREDICT = re.findall(r"^ +command: (.+)$", MLPROJECT, re.MULTILINE)
FILES = {
    "train_data": "train.csv",
    "model": "model",
    "historic_data": "history.csv",
    "future_data": "future.csv",
    "out_file": "out.csv",
}
MONTHS = pd.period_range("2015-01", periods=78, freq="M")
WEEKS = pd.period_range("2020-06-01", periods=36, freq="W")  # 2020 has a 53rd.
SIZES = {"b": 2000, "a": 200}


def seasonal(sizes=SIZES):
    """Months whose cases, known as ``mean``, are nine times higher in July than in January."""
    rng, season = np.random.default_rng(0), 3.0 ** np.cos(np.pi * (MONTHS.month - 7) / 6)
    return pd.concat(
        pd.DataFrame(
            {
                "time_period": MONTHS.astype(str),
                "disease_cases": rng.poisson(size * season).astype(float),
                "rainfall": rng.gamma(5, 20, len(MONTHS)).round(2),
                "parent": "-",
                "location": place,
                "mean": size * season,
            }
        )
        for place, size in sizes.items()
    )


def rows(table, start, stop):
    """Each place's, by position."""
    return table[(table.index >= start) & (table.index < stop)]


def write(name, table):
    table.drop(columns="mean", errors="ignore").to_csv(FILES[name])


def medians(out):
    return out.filter(like="sample_").median(axis=1).to_numpy()


class Chap:
    """Writes the files and runs the commands."""

    def __init__(self, run):
        self.run, self.err = run, ""

    def command(self, command, *options):
        program, *arguments = shlex.split(command.format(**FILES))
        assert program == "sktime-epi"
        return self.run(*arguments, *options)

    def train(self, table, *options):
        write("train_data", table)
        self._succeeds(TRAIN, *options)
        return pickle.loads(Path("model").read_bytes())

    def predict(self, history, future, *options):
        write("historic_data", history)
        write("future_data", future.drop(columns="disease_cases"))
        Path("out.csv").write_text("")
        self._succeeds(PREDICT, *options)
        labels = ["time_period", "location"]
        out = pd.read_csv("out.csv", converters=dict.fromkeys(labels, str))
        assert out[labels].values.tolist() == future[labels].values.tolist()
        samples = out.drop(columns=labels).to_numpy(float)
        assert (np.isfinite(samples) & (samples >= 0)).all()
        return out

    def forecast(self, table, origin=72, horizon=3):
        self.train(rows(table, 0, origin))
        return self.predict(rows(table, 0, origin), rows(table, origin, origin + horizon))

    def _succeeds(self, command, *options):
        done = self.command(command, *options)
        assert done.code == 0, done.err
        self.err += done.err


@pytest.fixture
def chap(run):
    return Chap(run)


def test_the_samples_are_autos_paths_from_the_whole_history(chap):
    table = seasonal()
    chap.train(rows(table, 0, 60))
    for origin in 60, 75, 66:
        history, future = rows(table, 0, origin), rows(table, origin, origin + 3)
        out = chap.predict(history, future)
        assert list(out) == ["time_period", "location", *(f"sample_{i}" for i in range(1000))]
        assert medians(out) == pytest.approx(future["mean"].to_numpy(), rel=0.2)

    dates = pd.PeriodIndex(history["time_period"], freq="M")
    history = history.set_index(["location", dates]).sort_index()
    model = AutoEpiForecaster(random_state=0).fit(history[["disease_cases"]], history[["rainfall"]])
    paths = model.predict_paths([1, 2, 3], n_paths=1000).loc[["b", "a"]]
    np.testing.assert_array_equal(out.filter(like="sample_"), paths.round())
    assert "Warning" not in chap.err


@pytest.mark.parametrize(
    ("periods", "form", "last_day"),
    [
        (MONTHS[:36], str, "2017-06-30"),
        (MONTHS[:36], lambda month: month.strftime("%Y%m"), "2017-06-30"),
        (WEEKS, str, "2020-12-27"),
        (WEEKS.asfreq("W-SAT"), str, "2021-01-02"),
        (WEEKS, lambda week: f"{week.end_time:%G-W%V}", "2020-12-27"),
        (WEEKS, lambda week: f"{week.end_time:%G}W{week.week}", "2020-12-27"),
        (WEEKS, lambda week: f"{week.end_time:%G-S%V}", "2021-01-02"),
        (WEEKS, lambda week: f"{week.end_time:%GSunW%V}", "2021-01-02"),
    ],
    ids=["2023-01", "202301", "Monday/", "Sunday/", "2023-W01", "2023W1", "-S01", "SunW01"],
)
def test_each_form_of_period(chap, periods, form, last_day):
    cases = (500 * 1.03 ** np.arange(36)).round()
    table = pd.DataFrame({"time_period": map(form, periods), "disease_cases": cases})
    table["location"] = "a"
    assert f"{chap.train(table[:30]).cutoff[0].end_time:%Y-%m-%d}" == last_day
    assert medians(chap.predict(table[:33], table[33:])) == pytest.approx(cases[33:], rel=0.1)


@pytest.mark.parametrize(
    "places", [["01", "1", "1.0", "1e3"], ["NA", "=1+1", " a", "a", 'Côte "x", y', "-"]]
)
def test_places_come_back_as_they_were_given(chap, places):
    table = seasonal({place: 100 * 2**i for i, place in enumerate(places)})
    out = chap.forecast(table)
    assert medians(out) == pytest.approx(rows(table, 72, 75)["mean"].to_numpy(), rel=0.25)


def test_future_rows_after_a_gap_and_in_any_order(chap):
    table = seasonal()
    chap.train(rows(table, 0, 72))
    future = rows(table, 75, 78).iloc[[4, 0, 5, 2]]
    out = chap.predict(rows(table, 0, 72).sample(frac=1, random_state=0), future)
    assert medians(out) == pytest.approx(future["mean"].to_numpy(), rel=0.2)


@pytest.mark.parametrize("places", [["a"], ["a", "b"]])
def test_blank_last_rows_are_not_zeros(chap, places):
    table = seasonal()
    table.loc[table.index.isin([20, 73, 74]) & table["location"].isin(places), "disease_cases"] = (
        np.nan
    )
    out = chap.forecast(table, origin=75)
    assert medians(out) == pytest.approx(rows(table, 75, 78)["mean"].to_numpy(), rel=0.2)


@pytest.mark.parametrize("has_rows", [True, False])
def test_a_place_with_no_counts_gets_zero_and_a_warning(chap, has_rows):
    table = seasonal({**SIZES, "c": 50})
    history, future = rows(table, 0, 72).copy(), rows(table, 72, 75)
    history.loc[history["location"] == "c", "disease_cases"] = np.nan
    history = history if has_rows else history.dropna()
    chap.train(history)
    out = chap.predict(history, future)
    assert medians(out) == pytest.approx([*future["mean"][:6], 0, 0, 0], rel=0.2)
    assert "'c': it has no values" in chap.err


@pytest.mark.parametrize(
    "trained_on",
    [
        seasonal({"x": 5, "a": 9000, "b": 1}).loc[lambda table: table.index < 60],
        seasonal({"a": 9000, "b": 1}),
        pd.DataFrame(
            {"time_period": [*WEEKS, *WEEKS], "location": np.repeat(["a", "b"], 36)}
        ).assign(disease_cases=5),
    ],
    ids=["other places", "later rows", "weeks"],
)
def test_training_data_that_the_history_does_not_continue_change_nothing(chap, trained_on):
    table = seasonal()
    expected = chap.forecast(table, origin=75)
    chap.train(trained_on)
    assert chap.predict(rows(table, 0, 75), rows(table, 75, 78)).equals(expected)


def test_a_history_of_only_the_new_rows_is_added_to_the_training_data(chap):
    table = seasonal()
    expected = chap.forecast(table)
    chap.train(rows(table, 0, 70))
    assert chap.predict(rows(table, 70, 72), rows(table, 72, 75)).equals(expected)


def test_nothing_after_the_origin_is_read(chap):
    table = seasonal()
    expected = chap.forecast(table)
    table.loc[table.index >= 72, ["disease_cases", "rainfall"]] *= 50
    assert chap.predict(table, rows(table, 72, 75)).equals(expected)


def test_covariates_that_say_nothing_change_nothing(chap):
    table = seasonal().drop(columns=["rainfall", "parent"])
    expected = chap.forecast(table)
    table = table.assign(
        parent=np.where(table["location"] == "a", 7, 8),
        population=table.index + 100,  # Years of cases add up to more.
        disease_cases_masked=(table.index == 5) * 1,
        blank=np.nan,
        constant=1.5,
        name=table["time_period"] + " in words",
    )
    assert chap.forecast(table).equals(expected)
    assert chap.train(table).signals_.empty
    assert "Warning" not in chap.err


@pytest.mark.parametrize("in_training", [True, False])
def test_a_covariate_that_leads_is_followed(chap, in_training):
    weeks, rng = pd.period_range("2020-01-06", periods=150, freq="W"), np.random.default_rng(0)
    logs = 0.15 * rng.normal(size=(4, 152)).cumsum(axis=1)
    table = pd.concat(
        pd.DataFrame(
            {
                "time_period": weeks.astype(str),
                "disease_cases": rng.poisson(2000 * np.exp(course[:-2])),
                "rainfall": np.where(np.arange(150) == 9, np.nan, np.exp(course[2:])),
                "location": f"place {i}",
            }
        )
        for i, course in enumerate(logs)
    )

    def error(table):
        training = rows(table, 0, 130)
        chap.train(training if in_training else training.drop(columns="rainfall", errors="ignore"))
        errors = []
        for origin in 130, 136, 142, 148:
            future = rows(table, origin, origin + 2)
            out = chap.predict(rows(table, 0, origin), future)
            errors.append(np.log(medians(out) / future["disease_cases"].to_numpy()))
        return np.abs(errors).mean()

    assert error(table) < 0.8 * error(table.drop(columns="rainfall"))


def test_rates_are_not_rounded(chap):
    table = seasonal()
    table["disease_cases"] /= 10_000
    expected = rows(table, 72, 75)["mean"].to_numpy() / 10_000
    assert medians(chap.forecast(table)) == pytest.approx(expected, rel=0.2)


def test_the_options(chap):
    table = seasonal()
    assert chap.train(rows(table, 0, 72), "--set", "revision=0").revision == 0
    assert chap.predict(rows(table, 0, 72), rows(table, 72, 73), "--samples", 7).shape == (2, 9)


HEADER = "time_period,location,disease_cases\n"


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("history.csv", "", "history.csv is no CSV file"),
        ("history.csv", HEADER, "history.csv has no rows"),
        ("history.csv", "time_period,location\n2020-01,a", "no column 'disease_cases'"),
        ("history.csv", HEADER + "2020-13,a,1", "'2020-13', which is no month or week"),
        ("history.csv", HEADER + "2021-W53,a,1", "'2021-W53', which is no month or week"),
        ("history.csv", HEADER + "2020-01-06/2020-01-19,a,1", "no month or week"),
        ("history.csv", HEADER + "2020-01,a,1\n2020-W09,a,1", "both 2020-01 and 2020-W09"),
        ("history.csv", HEADER + "2020-01,a,1\n202001,a,2", "2020-01 twice for 'a'"),
        ("history.csv", HEADER + "2015-01,a,<5", "'<5' as the disease_cases of 'a' in 2015-01"),
        ("history.csv", HEADER + "2015-01,a,inf", "'inf' as the disease_cases"),
        ("history.csv", HEADER + "2015-01,a,", "all are blank"),
        ("future.csv", HEADER + "2021-W01,a,", "Use the same months or weeks"),
        ("future.csv", HEADER + "2015-01,a,", "no row before 2015-01"),
        ("model", "", "model holds no model"),
        ("model", HEADER, "model holds no model"),
    ],
)
def test_a_bad_file_gets_one_line_and_leaves_the_last_answer(chap, file, text, message):
    chap.forecast(seasonal({"a": 50}), origin=6)
    answer = Path("out.csv").read_bytes()
    Path(file).write_text(text)
    done = chap.command(PREDICT)
    assert (done.code, done.err.count("\n")) == (1, 1)
    assert message in done.err
    assert Path("out.csv").read_bytes() == answer


def test_no_input_is_written_over(run):
    write("train_data", seasonal())
    for command in ["train", *["train.csv"] * 2], ["predict", "model", *["train.csv"] * 3]:
        assert "is also the input" in run("chap", *command).err


def test_the_environment_takes_the_package_from_the_folder_alone():
    name = re.search(r"^uv_env: (.+)$", MLPROJECT, re.MULTILINE)[1]
    project = tomllib.loads((FOLDER / name).read_text(encoding="utf-8"))
    ours = tomllib.loads((FOLDER.parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    assert project["project"]["requires-python"] == ours["project"]["requires-python"]
    (package,), (index,) = project["project"]["dependencies"], project["tool"]["uv"]["index"]
    assert package == ours["project"]["name"]
    assert project["tool"]["uv"]["sources"][package] == {"index": index["name"]}
    assert (FOLDER / index["url"]).resolve().parent == FOLDER.resolve()
