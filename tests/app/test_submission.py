import numpy as np
import pandas as pd
import pytest

from sktime_epi import check_submission

TARGETS = ["wk inc flu hosp", "wk inc flu prop ed visits", "wk flu hosp rate change"]


@pytest.fixture
def submit(run, data_dir, tmp_path):
    weeks = pd.date_range(end="2025-01-04", periods=30, freq="W-SAT")
    index = pd.MultiIndex.from_product([["06", "36"], weeks], names=["location", "date"])
    admissions = np.random.default_rng(0).poisson(500, len(index))
    pd.DataFrame({"hosp": admissions, "ed": admissions / 1e4}, index).to_csv(tmp_path / "flu.csv")
    common = ["forecast", "flu.csv", "--location", "location", "-m", "baseline", "--value", "hosp"]
    common += ["--reference-date", "2025-01-11", "--hub", data_dir / "hubs/tasks.json"]
    return lambda *arguments: run(*common, *arguments)


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_one_command_gives_a_whole_flusight_submission(submit, data_dir, name):
    targets = [word for target in TARGETS for word in ("--target", target)]
    people = ["--population", data_dir / "hubs/flusight_locations.csv"]
    done = submit("--value", "ed", *targets, *people, "--samples", 100, "--horizon", 4, "-o", name)
    assert done.code == 0, done.err
    assert check_submission(name, data_dir / "hubs/tasks.json") == []
    table = pd.read_csv(name) if "csv" in name else pd.read_parquet(name)
    medians = table.groupby(["target", "output_type"])["value"].median()
    for kind in ("quantile", "sample"):
        assert medians[TARGETS[0], kind] == pytest.approx(500, rel=0.1)
    assert medians[TARGETS[1], "quantile"] == pytest.approx(0.05, rel=0.1)
    assert (TARGETS[1], "sample") not in medians
    assert table.query("output_type == 'pmf'")["value"].sum() == pytest.approx(2 * 4)


@pytest.mark.parametrize(
    ("target", "horizon", "words"), [(TARGETS[0], 52, "horizon"), ("peak inc flu hosp", 4, "peak")]
)
def test_nothing_is_written_that_the_hub_would_reject(submit, tmp_path, target, horizon, words):
    done = submit("--target", target, "--horizon", horizon, "-o", "out.csv")
    assert done.code != 0
    assert words in done.err
    assert not (tmp_path / "out.csv").exists()


def test_a_population_without_a_rate_change_is_said_to_have_no_effect(submit):
    done = submit("--target", TARGETS[0], "--population", 1000, "-o", "out.csv")
    assert done.code == 0
    assert "--population has no effect" in " ".join(done.err.split())
