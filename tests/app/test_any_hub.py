"""forecast --hub on made-up hubs, and on the real ones where their tasks.json is at hand."""

import numpy as np
import pandas as pd
import pytest

from sktime_epi import check_submission, read_hubverse
from tests import made_up_hubs as hubs
from tests.made_up_hubs import LEVELS, PLACES, hub, labels, output, samples, task

PEOPLE = "location,population\n06,3000000\n36,2000000"


def counts(places=PLACES, end="2025-01-04", freq="7D", level=500.0):
    dates = pd.date_range(end=end, periods=40, freq=freq)
    index = pd.MultiIndex.from_product([places, dates], names=["location", "date"])
    return pd.DataFrame({"y": level}, index)


@pytest.fixture
def submit(run, tmp_path):
    """Returns the outcome, with the rows as text if there are any."""

    def submit(content, y, *options, name="out.csv"):
        tasks = hubs.written(content, tmp_path) if isinstance(content, dict) else content
        y.to_csv("y.csv")
        done = run("forecast", "y.csv", "--hub", tasks, "-m", "baseline", *options, "-o", name)
        done.err = " ".join(done.err.split())
        assert (tmp_path / name).exists() == (done.code == 0)
        if done.code == 0:
            assert check_submission(name, tasks) == []
            done.rows = pd.read_csv(name, dtype=str) if "csv" in name else pd.read_parquet(name)
        return done

    return submit


def medians(rows):
    """By place and horizon."""
    rows = rows[rows["output_type_id"] == "0.5"]
    return {(row.location, int(row.horizon)): float(row.value) for row in rows.itertuples()}


def ends(rows):
    return dict(zip(rows["horizon"].astype(int), rows["target_end_date"], strict=True))


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_each_targets_nature_comes_from_the_hub(submit, tmp_path, name):
    (tmp_path / "people.csv").write_text(PEOPLE)
    targets = [f"--target={target}" for target in ("way", "beds", "when", "height")]
    options = "--population", "people.csv", "--samples", 3
    done = submit(hubs.seasonal(), counts(), *targets, *options, name=name)
    values = done.rows["value"].astype(float).groupby([done.rows.target, done.rows.output_type])
    assert values.size().to_dict() == {
        ("beds", "quantile"): 12,
        ("beds", "sample"): 12,
        ("height", "quantile"): 6,
        ("way", "pmf"): 20,
        ("when", "pmf"): 24,
    }
    assert values.median()["beds"].tolist() == pytest.approx([500, 500], rel=0.02)


def test_the_round_the_target_and_the_horizons_need_no_option(submit):
    done = submit(hubs.midweek(), counts(end="2025-01-05"))
    assert set(done.rows["origin_date"]) == {"2025-01-15"}
    assert ends(done.rows) == {1: "2025-01-12", 2: "2025-01-19"}
    assert set(done.rows["output_type"]) == {"quantile", "median"}
    assert "horizon 1 ends on 2025-01-12" in done.err
    options = "--reference-date", "2025-01-15", "--horizon-zero", "2025-01-12"
    assert ends(submit(hubs.midweek(), counts(end="2025-01-05"), *options).rows)[0] == "2025-01-12"


def test_a_hubs_truth_file_is_forecast_as_it_is(submit):
    y = counts(end="2025-01-05").rename_axis(["location", "truth_date"])
    y["year_week"] = y.index.get_level_values("truth_date").strftime("%G-W%V")
    assert ends(submit(hubs.midweek(), y).rows) == {1: "2025-01-12", 2: "2025-01-19"}


def test_a_place_that_is_behind_gets_the_weeks_that_it_lacks(submit):
    y = counts(end="2025-01-05")
    y.loc[("36", "2024-12-29"), "y"], y.loc[("36", "2025-01-05"), "y"] = 510, np.nan
    assert medians(submit(hubs.midweek(), y).rows) == {
        **{("06", horizon): 500 for horizon in (1, 2)},
        **{("36", horizon): 510 for horizon in (0, 1, 2)},
    }


def test_a_required_week_that_has_been_observed_is_given_as_it_was(submit):
    outputs = {"quantile": output(LEVELS), "sample": samples(required=True)}
    y = counts()
    y.loc[(slice(None), "2025-01-04"), "y"] = 520
    rows = submit(hub(task("beds", horizon=labels([0], [-1]), outputs=outputs)), y).rows
    assert rows.query("horizon == '-1'")["value"].tolist() == ["520"] * 12


@pytest.mark.parametrize(
    ("units", "weekly"), [("count", 9), ("rate per 100,000", 8.75), ("percentage", 1.25)]
)
def test_days_are_summed_or_averaged_by_the_hubs_units(submit, units, weekly):
    done = submit(hub(task("beds", units=units)), counts(freq="D", end="2025-01-07", level=1.25))
    assert medians(done.rows) == pytest.approx({(p, h): weekly for p in PLACES for h in (0, 1)})


@pytest.mark.parametrize(
    ("kind", "units", "expected"), [("share", "percentage", 25), ("percent", "proportion", 0.0025)]
)
def test_a_stated_kind_is_converted_to_the_hubs(submit, kind, units, expected):
    done = submit(hub(task("beds", units=units)), counts(level=0.25), "--kind", kind)
    assert list(medians(done.rows).values()) == pytest.approx([expected] * 4)


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (counts(end="2024-12-07"), "over 28 days before"),
        (counts(end="2025-01-13", freq="D"), "past the round"),
    ],
)
def test_data_that_do_not_suit_the_round_get_a_warning(submit, y, words):
    content = hub(task("beds", horizon=labels([0, 1, 2])))
    done = submit(content, y, "--reference-date", hubs.ROUND)
    assert (done.code, words in done.err) == (0, True)
    assert "Warning" not in submit(content, counts(), "--reference-date", hubs.ROUND).err


@pytest.mark.parametrize(
    ("scale", "options", "is_rounded"),
    [
        (1, ["--target=beds"], True),
        (1, ["--target=beds per 100k"], False),
        (1.07, ["--target=beds"], False),
        (1.07, ["--target=prop"], False),
        (1.07, ["--target=beds", "--kind=count"], True),
    ],
)
def test_without_a_hub_only_counts_are_rounded(run, scale, options, is_rounded):
    counts(level=np.random.default_rng(0).negative_binomial(20, 0.04, 80) * scale).to_csv("y.csv")
    done = run("forecast", "y.csv", "-m", "baseline", *options, "--samples=3", "-o", "out.csv")
    values = pd.read_csv("out.csv")["value"]
    assert (done.code, values.dtype == int) == (0, is_rounded)
    assert values.median() > 100


@pytest.mark.parametrize(
    ("of_hub", "of_round", "taken"),
    [
        (["csv"], None, "csv"),
        (["parquet"], None, "parquet"),
        (["csv", "parquet"], None, "csv parquet"),
        (["csv"], ["parquet"], "parquet"),
    ],
)
def test_only_the_hubs_formats_are_written_and_passed(submit, tmp_path, of_hub, of_round, taken):
    content = hub(task("beds"))
    folder = hubs.folder_of(
        {"rounds": [{**content["rounds"][0], "file_format": of_round}]}, tmp_path / "hub", of_hub
    )
    for ending in ("csv", "parquet"):
        refusal = f"The hub takes {taken} files, and this is {ending}."
        done = submit(folder, counts(), name=f"ours.{ending}")
        assert done.code == 0 if ending in taken else refusal in done.err
        submit(content, counts(), name=f"any.{ending}")
        for tasks in (folder, folder / "hub-config/tasks.json"):
            assert check_submission(f"any.{ending}", tasks) == [refusal] * (ending not in taken)
    assert "this is tsv" in submit(content, counts(), name="out.tsv").err


def test_the_files_name_and_its_round_agree(submit, run):
    content, later = hub(task("beds", horizon=labels([-1, 0, 1]))), "2025-01-18-team-model.csv"
    words = "named for 2025-01-18, and its round is 2025-01-11"
    assert words in submit(content, counts(), name=later).err
    assert words in run("forecast", "y.csv", "--target=beds", "-o", later).err
    assert submit(content, counts(), name="2025-01-11-team-model.csv").code == 0
    done = submit(content, counts(), "--reference-date=2025-01-18", name=later)
    assert set(done.rows["reference_date"]) == {"2025-01-18"}


def sampled(target, units="count", required=False, fewest=3):
    paths = samples(required=required, min_samples_per_task=fewest, max_samples_per_task=9)
    return task(target, units=units, outputs={"quantile": output(LEVELS), "sample": paths})


VISITS, BEDS = sampled("visits", "percentage"), sampled("beds")


@pytest.mark.parametrize(
    ("tasks", "options", "n_paths"),
    [
        ((VISITS, BEDS), "", {}),
        ((VISITS, BEDS), "--samples=4", {"beds": 4}),
        ((VISITS, BEDS), "--samples=4 --sample-target=visits", {"visits": 4}),
        ((VISITS, task("beds")), "--samples=4", {"visits": 4}),
        ((sampled("visits"), BEDS), "--samples=4", {"visits": 4, "beds": 4}),
        ((sampled("visits", "percentage", True), BEDS), "--samples=4", {"visits": 4, "beds": 4}),
        (
            (sampled("visits", required=True), sampled("beds", required=True, fewest=5)),
            "",
            {"visits": 5, "beds": 5},
        ),
    ],
)
def test_optional_samples_are_written_on_request(submit, tasks, options, n_paths):
    both = "--value=z", "--value=y", "--target=visits", "--target=beds"
    rows = submit(hub(*tasks), counts().assign(z=2.5), *both, *options.split()).rows
    of_one_task = rows.query("output_type == 'sample' and location == '06' and horizon == '0'")
    assert of_one_task["target"].value_counts().to_dict() == n_paths


def test_horizons_in_days(submit):
    days = labels(hubs.days("2025-01-01", 9, "D"))
    ids = {"reference_date": days, "target_end_date": days, "horizon": labels([1, 2, 3])}
    rows = submit(hub(task("beds", unit="day", **ids)), counts(freq="D")).rows
    assert ends(rows) == {1: "2025-01-05", 2: "2025-01-06", 3: "2025-01-07"}
    assert set(medians(rows).values()) == {500}


def test_a_further_task_id(submit):
    content = hub(task("beds", age=labels([18, 65])))
    assert "--task-id 'age=18'" in submit(content, counts()).err
    assert set(submit(content, counts(), "--task-id", "age=65").rows["age"]) == {"65"}


UNDATED = {"horizon": labels(), "target_end_date": labels(), "about": "The season's sum."}


@pytest.mark.parametrize(
    ("content", "y", "options", "words"),
    [
        (hubs.seasonal(), counts(), [], "with --target"),
        (hubs.seasonal(), counts(), ["--target", "way"], "--population"),
        (hub(task("beds")), counts(), ["--samples", 3], "Leave out --samples"),
        (hub(task("beds")), counts(), ["--horizon", 3], "no horizon '2'"),
        (hub(task("beds")), counts(), ["--peak"], "no peak target"),
        (hub(task("beds", **UNDATED)), counts(), [], "add --peak"),
        (hub(task("beds")), counts(["06", "Mars"]), [], "no location 'Mars'"),
        (hub(task("beds")), counts(end="2025-01-05"), [], "label weeks by their last day"),
        (hub(task("beds")), counts(end="2025-03-01"), [], "no round of 2025-03-08"),
        (hub(task("beds")), counts(end="2025-03-01"), ["--reference-date", hubs.ROUND], "already"),
        (hub(task("beds", unit="day")), counts(), [], "Give daily rows"),
        (hub(task("beds")), counts(end="2025-01-18"), ["--reference-date", hubs.ROUND], "past the"),
        (hub(task("beds")), counts(level=0.05), [], "as a count, and y is in another unit"),
        (hub(task("wk cum death")), counts(), [], "is a running total"),
        (hub(BEDS), counts(), ["--sample-target=beds"], "as in --samples"),
        (hub(BEDS), counts(), ["--sample-target=cots", "--samples=3"], "Choose from 'beds'"),
        (hub(task("beds", units="proportion")), counts(), [], "in another unit"),
        (
            hub(task("beds"), task("cots", units="proportion")),
            counts(freq="D").assign(z=0.5),
            ["--value=y", "--value=z", "--target=beds", "--target=cots"],
            "--kind",
        ),
        ({"rounds": [{"model_tasks": 3}]}, counts(), [], "rounds[0].model_tasks must be a list"),
    ],
)
def test_nothing_is_written_and_the_cause_is_named(submit, content, y, options, words):
    done = submit(content, y, *options)
    assert done.code != 0
    assert words in done.err


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
@pytest.mark.parametrize(
    ("file", "target", "places", "end", "level"),
    [
        ("tasks.json", "wk inc flu prop ed visits", PLACES, "2025-01-04", 0.0125),
        ("others/metrocast_tasks.json", "ILI ED visits", ["NYC", "Bronx"], "2025-02-01", 500),
        (
            "others/metrocast_tasks.json",
            "Flu ED visits pct",
            ["mesa", "denver"],
            "2025-12-06",
            2.25,
        ),
        ("others/rvdss_tasks.json", "pct wk rsv lab det", ["ca", "qc"], "2025-01-04", 12.25),
        ("others/respicast_tasks.json", "hospital admissions", ["CZ", "CY"], "2025-01-05", 500),
    ],
)
def test_the_real_hubs(submit, data_dir, file, target, places, end, level, name):
    y = counts(places, end, level=level)
    done = submit(data_dir / "hubs" / file, y, "--target", target, name=name)
    assert done.code == 0, done.err
    assert read_hubverse(name)["predicted"].to_numpy() == pytest.approx(level)


def test_respicast_has_the_form_of_its_real_submission(submit, data_dir):
    folder, y = data_dir / "hubs/others", counts(["CZ", "CY"], "2025-01-05")
    y = y.drop([("CZ", "2024-12-29"), ("CZ", "2025-01-05"), ("CY", "2025-01-05")])
    ours = submit(folder / "respicast_tasks.json", y, "--reference-date", "2025-01-15").rows
    real = pd.read_csv(path := folder / "2025-01-15-respicast-hubEnsemble.csv", dtype=str)
    assert check_submission(path, folder / "respicast_tasks.json") == []
    assert list(ours) == list(real)
    cells = [
        {*table.query("output_type == 'quantile'").drop(columns="value").itertuples(index=False)}
        for table in (ours, real)
    ]
    assert cells[0] == cells[1]


def test_the_file_of_populations_is_never_written_over(run, tmp_path):
    (people := tmp_path / "people.csv").write_text(PEOPLE)
    counts().to_csv("y.csv")
    options = "-m", "baseline", "--target", "rate change", "--population", people
    done = run("forecast", "y.csv", *options, "-o", people)
    assert "also the input" in done.err
    assert people.read_text() == PEOPLE


def test_a_hub_in_the_home_folder_gives_its_populations(run, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    hubs.folder_of(hubs.seasonal(), tmp_path / "hub", ["csv"])
    (tmp_path / "hub/auxiliary-data").mkdir()
    (tmp_path / "hub/auxiliary-data/locations.csv").write_text(PEOPLE)
    counts().to_csv("y.csv")
    done = run("forecast", "y.csv", "-m", "baseline", "--hub=~/hub", "--target", "way")
    assert done.code == 0, done.err
