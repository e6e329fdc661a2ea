import json

import numpy as np
import pandas as pd
import pytest

from sktime_epi import (
    HUB_QUANTILES,
    BaselineForecaster,
    DataWarning,
    backtest,
    leaderboard,
    read_hubverse,
    to_hubverse,
)

FLU, DAY = "wk inc flu hosp", "2025-01-11"
FH, LEVELS = [1, 2, 3, 4], list(HUB_QUANTILES)


@pytest.fixture(scope="module")
def y():
    weeks = pd.date_range("2024-06-01", "2025-02-08", freq="W-SAT")
    index = pd.MultiIndex.from_product([["06", "US"], weeks], names=["location", "date"])
    return pd.DataFrame({"flu": np.random.default_rng(0).poisson(200, len(index))}, index)


def before(y, day=DAY):
    return y[y.index.get_level_values(-1) < day]


@pytest.fixture(scope="module")
def model(y):
    return BaselineForecaster(random_state=0).fit(before(y))


@pytest.fixture(scope="module")
def quantiles(model):
    return model.predict_quantiles(fh=FH, alpha=LEVELS)


def write(forecast, **options):
    return to_hubverse(forecast, **{"target": FLU, "reference_date": DAY, **options})


@pytest.fixture
def file(quantiles, tmp_path):
    path = tmp_path / f"{DAY}-a-b.csv"
    write(quantiles).to_csv(path, index=False)
    return path


def test_submission_satisfies_the_hubs_tasks(model, quantiles, data_dir, tmp_path):
    tasks = json.loads((data_dir / "hubs/tasks.json").read_text())["rounds"][0]["model_tasks"]
    (task,) = (t for t in tasks if t["task_ids"]["target"]["optional"] == [FLU])
    table = pd.concat([write(f, kind="count") for f in (quantiles, model.predict_paths(FH, 100))])
    table.to_csv(tmp_path / "x.csv", index=False)
    text = pd.read_csv(tmp_path / "x.csv", dtype=str)
    assert set(text) == {*task["task_ids"], "output_type", "output_type_id", "value"}
    for column, allowed in task["task_ids"].items():
        assert set(text[column]) <= set(map(str, allowed["optional"]))
    assert text["value"].str.fullmatch(r"\d+").all()
    levels = task["output_type"]["quantile"]["output_type_id"]["required"]
    rules = task["output_type"]["sample"]["output_type_id_params"]
    for (kind, *_), rows in text.groupby(["output_type", "location", "horizon"]):
        if kind == "quantile":
            assert rows["output_type_id"].tolist() == list(map(str, levels))
            assert rows["value"].astype(int).is_monotonic_increasing
        else:
            assert rows["output_type_id"].nunique() == len(rows) == rules["min_samples_per_task"]
            assert rows["output_type_id"].str.len().max() <= rules["max_length"]


def test_a_sample_id_is_one_path_of_one_place(model):
    paths = model.predict_paths(FH, 3)
    table = write(paths, whole=True)
    assert set(table["output_type"]) == {"sample"}
    drawn = table.groupby("output_type_id", sort=False)["value"].agg(list).tolist()
    assert drawn == [row for p in ("06", "US") for row in paths.loc[p].round().T.values.tolist()]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("whole", [True, False])
def test_reads_back_equal(model, quantiles, tmp_path, suffix, whole):
    table = pd.concat([write(quantiles, whole=whole), write(model.predict_paths(FH, 2))])
    getattr(table, f"to_{suffix}")(path := tmp_path / f"{DAY}-a-b.{suffix}", index=False)
    read = read_hubverse(path)
    np.testing.assert_array_equal(read[LEVELS], quantiles.round() if whole else quantiles)
    assert list(zip(read["location"], read["date"], strict=True)) == quantiles.index.tolist()
    assert set(read["model"]) == {"a-b"}


def test_real_submission_has_the_hubs_scores(data_dir):
    truth = data_dir / "hubs/flusight_truth.parquet"
    read = read_hubverse(data_dir / f"hubs/{DAY}-FluSight-ensemble.csv", truth=truth)
    scores = pd.read_parquet(data_dir / "hubs/flusight_scores.parquet")
    scores = scores[(scores["model"] == "FluSight-ensemble") & scores.location.isin(["06", "25"])]
    expected = scores.loc[scores["origin"].astype(str) == DAY, "wis"].mean()
    assert len(read) == 8
    assert leaderboard(read).loc["FluSight-ensemble", "wis"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("form", ["panel", "named", "series", "periods"])
def test_lines_up_with_a_backtest(y, tmp_path, form):
    location = {"panel": None, "named": {"California": "06"}}.get(form, "06")
    y = y.rename(index={"06": "California"}) if form == "named" else y
    y = y.loc["06", "flu"].rename(None) if location == "06" else y
    y = y.to_period("W-SAT") if form == "periods" else y
    vintages = {day: before(y, day) for day in ("2025-01-04", DAY)}
    (folder := tmp_path / "model-output/a-b").mkdir(parents=True)
    (folder / "README.md").write_text("Not a forecast.")
    for (day, known), suffix in zip(vintages.items(), ["csv", "parquet"], strict=True):
        forecast = BaselineForecaster(random_state=0).fit(known).predict_quantiles(FH, alpha=LEVELS)
        table = write(forecast, reference_date=day, location=location, whole=False)
        assert set(table["horizon"]) == {0, 1, 2, 3}
        getattr(table, f"to_{suffix}")(folder / f"{day}-a-b.{suffix}", index=False)
    teams = read_hubverse(tmp_path, truth=y, location=location)
    mine = backtest({"mine": BaselineForecaster(random_state=0)}, y, fh=4, vintages=vintages)
    for column in ("horizon", "observed"):
        assert teams[column].tolist() == mine[column].tolist()
    teams[LEVELS] += 1000
    board = leaderboard(pd.concat([mine, teams]), baseline="mine")
    ratio = board.loc["a-b", "wis"] / board.loc["mine", "wis"]
    assert board.loc["a-b", "relative_skill"] == pytest.approx(ratio)
    assert ratio > 10


def test_period_sums_of_daily_data():
    daily = pd.Series(10.0, pd.date_range(end="2025-01-07", periods=60))
    model = BaselineForecaster().fit(daily)
    table = write(model.predict_period_sums(alpha=[0.5]), location="US")
    assert table[["horizon", "value"]].values.tolist() == [[0, 70], [1, 70], [2, 70], [3, 70]]
    with pytest.raises(ValueError, match=r"whole weeks.*predict_period_sums"):
        write(model.predict_quantiles(FH), location="US")


def test_targets_literals_and_repairs():
    columns = pd.MultiIndex.from_product([["n", "p"], [0.1 + 0.05, 0.5]])
    forecast = pd.DataFrame([[3.6, -1, 0.01, 0.02]], pd.to_datetime([DAY]), columns)
    with pytest.warns(DataWarning) as caught:
        table = write(forecast, target={"n": FLU, "p": "wk inc flu prop ed visits"}, location=6)
    assert len(caught) == 3
    assert table["value"].tolist() == [0, 3.6, 0.01, 0.02]
    assert table["output_type_id"].tolist() == ["0.15", "0.5"] * 2
    assert set(table["location"]) == {"06"}


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda q: q, {"reference_date": "2025-01-13"}, "Monday"),
        (lambda q: q, {"reference_date": "01/11/2025"}, "reference_date"),
        (lambda q: q, {"location": "06"}, "panel"),
        (lambda q: q, {"location": {"US": "06"}}, "twice"),
        (lambda q: q, {"target": {"cases": FLU}}, "choose from flu"),
        (lambda q: q.loc["06"], {}, "location="),
        (lambda q: q * np.nan, {}, "missing"),
        (lambda q: q["flu"].rename(columns=str), {}, "predict_quantiles"),
        (lambda q: q.join(q.rename(columns={"flu": "rsv"})), {}, "several variables"),
    ],
)
def test_writer_refuses(quantiles, change, options, message):
    with pytest.raises(ValueError, match=message):
        write(change(quantiles), **options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("output_type_id", "id", "lacks output_type_id"),
        (FLU, "", "no location or target"),
        (",quantile,", ",pmf,", "no quantile"),
        (",0.5,", ",50,", "between 0 and 1"),
        (",0.5,", ",half,", "must hold numbers"),
        (",0.5,", ",0.99,", "two values"),
        (DAY, "11/01/2025", "for a date"),
    ],
)
def test_reader_names_the_file_and_the_fault(file, old, new, message):
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"a-b.csv.*{message}"):
        read_hubverse(file)


def test_file_saved_by_a_spreadsheet(file):
    expected = read_hubverse(file)
    file.write_text(file.read_text().replace(",06,", ",6,").replace(",", ";"), encoding="utf-16")
    pd.testing.assert_frame_equal(read_hubverse(file), expected)


def test_a_stray_target_is_mended_or_reported(file):
    expected, text = read_hubverse(file), file.read_text()
    file.write_text(text.replace("wk inc", "wk\u00a0inc", 1), encoding="utf-8")
    pd.testing.assert_frame_equal(read_hubverse(file), expected)
    file.write_text(text.replace("hosp", "hosp.", 1))
    with pytest.warns(DataWarning, match="lack levels"):
        read_hubverse(file)


@pytest.mark.parametrize("column", ["truth_date", "target_end_date", "week_end_date"])
def test_a_truth_file_may_call_its_dates_as_its_hub_does(file, y, tmp_path, column):
    long = y.reset_index().rename(columns={"flu": "value", "date": column}).assign(target=FLU)
    long["year_week"] = long[column].dt.strftime("%G-W%V")
    twice_long_ago = pd.concat([long, long[:1].assign(value=1)])
    twice_long_ago.to_csv(path := tmp_path / "truth.csv", index=False)
    for truth in (path, twice_long_ago):
        read = read_hubverse(file, truth=truth).set_index(["location", "date"])
        assert read["observed"].tolist() == y.loc[read.index, "flu"].tolist()
    with pytest.raises(ValueError, match="two values"):
        read_hubverse(file, truth=pd.concat([long, long.assign(value=1)]))


def test_truth_with_two_unknown_columns_of_dates_is_refused(file, y):
    long = y.reset_index().rename(columns={"flu": "value", "date": "onset_date"})
    with pytest.raises(ValueError, match="lacks date"):
        read_hubverse(file, truth=long.assign(report_date=DAY))


def test_truth(file, y):
    long = y.reset_index().rename(columns={"flu": "observation"}).assign(as_of="2025-03-01")
    revised = pd.concat([long, long.assign(observation=0, as_of="2025-02-15")])
    read = read_hubverse(file, truth=revised, horizon_offset=0).set_index(["location", "date"])
    assert read["observed"].tolist() == y.loc[read.index, "flu"].tolist()
    assert read["horizon"].min() == 0
    with pytest.raises(ValueError, match="none of the forecasts' locations"):
        read_hubverse(file, truth=long.assign(location="Ohio"))
    with pytest.raises(ValueError, match="daily"):
        read_hubverse(file, truth=y.loc["06"].resample("D").ffill(), location="06")
