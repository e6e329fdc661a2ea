"""Every sum over places counts each case once, and loses none."""

import io
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sktime.transformations.hierarchical.aggregate import Aggregator

from sktime_epi import AutoEpiForecaster, BaselineForecaster, read_counts, situation
from sktime_epi.diagnosis._totals import Totals
from sktime_epi.engine.panel._panel import Panel
from tests.series import dated, panel_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CASES = Path(__file__).parent / "cases"
QUICK = BaselineForecaster(intervals="model")


def noisy(levels, length=30, seed=0, shape=1.0):
    means = np.outer(levels, shape * np.ones(length))
    return np.random.default_rng(seed).poisson(means).astype(float)


def table(rows, names=None, freq="W-SAT"):
    names = names or [f"p{i}" for i in range(len(rows))]
    return panel_of(**{name: dated(row, freq=freq) for name, row in zip(names, rows, strict=True)})


def summed(rows, names=None):
    """By date, what counts."""
    index = pd.MultiIndex.from_product([names or range(len(rows)), dated(rows[0]).index])
    panel = Panel.from_pandas(pd.Series(np.ravel(rows), index))
    return np.nansum(
        panel.values * Totals.of(panel, False).counted(np.zeros(len(rows), int)), axis=0
    )


def total_row(y, **options):
    return situation(y, forecaster=QUICK, total=True, **options).iloc[0]


def next_sum(y, **options):
    return QUICK.clone().fit(y).predict_aggregate([1], alpha=0.5, **options)[0.5].tolist()


@pytest.mark.parametrize("regions", [noisy([100] * 3), np.full((3, 30), 100.0)])
def test_a_national_row_among_three_regions_of_100(regions):
    y = table([*regions, regions.sum(axis=0)], ["a", "b", "c", "Ruritania"])
    total = AutoEpiForecaster().fit(y).predict_aggregate([1], alpha=0.5).iloc[0, 0]
    assert total == pytest.approx(300, rel=0.1)


def test_groups_count_a_total_only_beside_its_own_parts():
    y = read_counts(CASES / "two_levels.csv")
    last = y["cases"].groupby("location").last()
    north, south = ["North", "Alder", "Birch"], ["South", "Cedar", "Dogwood"]
    for members, expected in [
        (north, ["North"]),
        (north[:2], ["North"]),
        (north[1:], north[1:]),
        (["North", "Cedar"], ["North", "Cedar"]),
        ([*north, *south[1:]], ["North", "South"]),
    ]:
        found = next_sum(y, groups=dict.fromkeys(members, "region"))
        assert found == pytest.approx([last[expected].sum()], rel=0.03)


@pytest.mark.parametrize("flatten", [True, False])
def test_sktimes_totals_at_every_level(flatten):
    districts = table(noisy([40, 70, 100]), ["x", "y", "z"])
    levels = {"n": districts, "s": 2 * districts, "w": districts.loc[["x"]]}
    plain = pd.concat(levels, names=["province"])
    y = Aggregator(flatten_single_levels=flatten).fit_transform(plain)
    expected = plain["cases"].groupby("date").sum().iloc[-1]
    row = total_row(y)
    assert (row.name, row["latest"]) == (("__total", "__total"), expected)
    assert total_row(y.drop("__total", level=0))["latest"] == expected
    assert next_sum(y) == pytest.approx([expected], rel=0.03)


@pytest.mark.parametrize(
    ("name", "latest", "n_levels"), [("two_levels", 542, 2), ("district_split", 1123, 1)]
)
def test_the_report_and_the_forecast_command(name, latest, n_levels, run):
    file, out = str(CASES / f"{name}.csv"), "table.csv"
    said = run("report", file, "-o", out).out
    assert said.startswith("Stable overall")
    assert f"{latest:,} " in said
    assert "very high" not in said
    assert pd.read_csv(out)["predicted"].iloc[0] == pytest.approx(latest, rel=0.1)

    def first_row(*options):
        done = run("forecast", file, "-m", "baseline", "--total", *options)
        return pd.read_csv(io.StringIO(done.out)).iloc[0]

    assert first_row()["predicted"] == pytest.approx(latest, rel=0.1)
    course = first_row("--peak", "--start", "2024-01-01", "--end", "2024-08-04")
    assert latest <= course["peak_lower"] < 1.2 * latest
    seen = read_counts(file)["cases"].loc[:, "2024-01-01":].sum()
    assert course["in_all"] - course["remaining"] == pytest.approx(seen / n_levels)


def test_the_totals_peak_after_a_split_is_that_of_the_summed_file(run):
    file = CASES / "district_split.csv"
    read_counts(file)["cases"].groupby("date").sum().to_csv("summed.csv")

    def peak(*given):
        rows = pd.read_csv(io.StringIO(run("forecast", *given, "--peak").out))
        return rows[["peak", "peak_upper"]].iloc[0].tolist()

    # The upper bound of 400 paths varies by over a tenth from seed to seed.
    expected = np.mean([peak("summed.csv", "--set", f"random_state={n}") for n in range(6)], axis=0)
    assert peak(str(file), "--total") == pytest.approx(expected, rel=0.1)
    assert "leaves out 1 place whose cases are in other" in total_row(read_counts(file))["notes"]


@pytest.mark.parametrize("rows", [noisy([100] * 4), np.full((4, 30), 100.0)])
def test_a_place_that_is_a_week_late_has_not_become_the_new_one(rows):
    rows[0, -1], rows[3, :-1] = np.nan, np.nan
    y = table(rows, ["Ash", "Birch", "Cedar", "Elm"])
    assert next_sum(y) == pytest.approx([400], rel=0.15)


def test_a_flat_place_the_size_of_one_that_splits_is_no_total():
    rows = np.outer([200, 100, 100, 200, 200], np.ones(30))
    rows[0, 20:], rows[1:3, :20] = np.nan, np.nan
    assert summed(rows).tolist() == [600] * 30


@pytest.mark.parametrize("length", [12, 100])
@pytest.mark.parametrize("unit", [1, 0.37])
@pytest.mark.parametrize("with_nation", [False, True])
def test_provinces_of_any_size_among_their_districts(length, unit, with_nation):
    districts = noisy([900, 400, 300, 20, 9, 150, 60, 75], length, shape=1.03 ** np.arange(length))
    provinces = np.add.reduceat(districts, [0, 3, 5, 7])
    rows = [*districts, *provinces, *[districts.sum(axis=0)] * with_nation]
    assert summed(unit * np.array(rows)) == pytest.approx(unit * districts.sum(axis=0))


@pytest.mark.parametrize("unassigned", [0.005, 0.016, 0.05])
@pytest.mark.parametrize("levels", [[20, 30], [3000, 900, 50, 7000]])
def test_a_total_a_little_above_its_parts_stands_for_them(levels, unassigned):
    *parts, unknown = noisy([*levels, unassigned * sum(levels)])
    total = sum(parts) + unknown
    assert summed([*parts, total]).tolist() == total.tolist()


@pytest.mark.parametrize("absent", [slice(-1, None), slice(-12, None), slice(9)])
@pytest.mark.parametrize("row", [0, 3], ids=["a part", "the total"])
def test_a_total_and_its_parts_stand_in_for_each_other(row, absent):
    parts = noisy([100, 250, 60])
    rows = np.vstack([parts, parts.sum(axis=0)])
    rows[row, absent] = np.nan
    assert summed(rows).tolist() == parts.sum(axis=0).tolist()


def test_totals_that_cross_count_their_common_part_once():
    young, middle, old = ages = noisy([100, 250, 60])
    assert summed([*ages, young + middle, middle + old]).tolist() == ages.sum(axis=0).tolist()


WAVE = np.exp(-0.5 * ((np.arange(56) - 30) / 12) ** 2) * np.resize([1.5, 1, 1, 1, 1, 0.6, 0.3], 56)


@pytest.mark.parametrize("shape", [np.ones(12), np.ones(56), WAVE], ids=["short", "flat", "wave"])
@pytest.mark.parametrize(
    "levels",
    [[100] * 3, [100, 100, 200], [2, 2, 4], [1e4, 1e4, 20_300], [50, 60, 70, 110, 180, 290]],
    ids=str,
)
def test_a_place_with_noise_of_its_own_is_no_total(levels, shape):
    for seed in range(10):
        rows = noisy(levels, len(shape), seed, shape)
        assert summed(rows).tolist() == rows.sum(axis=0).tolist()


@pytest.mark.parametrize(
    "rows",
    [
        np.outer([100, 100, 100], np.ones(30)),
        np.outer([100, 200, 300], np.ones(30)),
        np.outer([1, 2, 3, 4, 5], noisy([100])),
        np.tile(noisy([100, 40, 7]), (2, 1)),
        noisy([0.02] * 300),
    ],
    ids=["equal", "flat", "multiples", "copies", "sparse"],
)
def test_nor_are_rows_that_add_up_by_coincidence(rows):
    assert summed(rows).tolist() == rows.sum(axis=0).tolist()


def test_thousands_of_districts_with_their_provinces_take_seconds():
    districts = noisy(np.random.default_rng(0).lognormal(3, 0.6, 3000), 52)
    rows = np.vstack([districts, districts.reshape(50, 60, -1).sum(axis=1)])
    started = time.process_time()
    assert summed(rows).tolist() == districts.sum(axis=0).tolist()
    assert time.process_time() - started < 10


def redrawn(n_new, merger, filling=np.nan, length=70, growth=1.0):
    """A district and its halves, one after the other, beside another; and the true sums."""
    other, *halves = truth = noisy([300, 350, 250], length, shape=growth ** np.arange(length))
    is_new = np.arange(length) >= length - n_new
    whole = np.where(is_new == merger, sum(halves), filling)
    return [other, whole, *np.where(is_new == merger, filling, halves)], truth.sum(axis=0)


@pytest.mark.parametrize("merger", [False, True])
@pytest.mark.parametrize(
    ("n_new", "freq", "options"),
    [
        (1, "W-SAT", {}),
        (3, "W-SAT", {"filling": 0}),
        (20, "W-SAT", {"growth": 1.02}),
        (2, "MS", {}),
        (3, "D", {}),
        (10, "D", {}),
    ],
)
def test_a_split_or_a_merger_makes_no_step(n_new, freq, options, merger):
    rows, truth = redrawn(n_new, merger, **options)
    y = table(rows, freq=freq)
    before, latest = truth.reshape(-1, 7 if freq == "D" else 1).sum(axis=1)[-2:]
    row = total_row(y)
    assert [row["latest"], row["change"]] == pytest.approx([latest, latest / before - 1])
    assert row["notes"].count("The total") == row["notes"].count("are in other rows") == 1
    assert next_sum(y) == pytest.approx([truth[-1]], rel=0.1)


@pytest.mark.parametrize("inherit", [False, True])
def test_running_totals_go_on_through_a_split(inherit):
    rows, truth = redrawn(3, False)
    totals = pd.DataFrame(rows).cumsum(axis=1).to_numpy(copy=True)
    totals[2:] += inherit * np.nansum(rows[1]) / 2
    assert total_row(table(totals), cumulative=True)["latest"] == truth[-1]
    model = BaselineForecaster(cumulative=True).fit(table(totals))
    coming = model.predict_aggregate([1], alpha=0.5).iloc[0, 0] - truth.sum()
    assert coming == pytest.approx(truth[-1], rel=0.15)


@pytest.mark.parametrize("names", [["late", "Cedar", "Cedar East", "Cedar West"], [*"abcd"]])
def test_a_place_that_is_late_in_the_week_of_a_split_still_counts(names):
    rows, truth = redrawn(1, False)
    expected = truth[-1] - rows[0][-1] + rows[0][-2]
    rows[0][-1] = np.nan
    assert total_row(table(rows, names))["latest"] == expected


def test_a_late_place_is_not_replaced_by_a_new_one_of_another_size():
    prompt, late, new = noisy([300, 600, 200])
    late[-2:], new[:-2] = np.nan, np.nan
    assert total_row(table([prompt, late, new]))["latest"] == prompt[-1] + late[-3] + new[-1]


def test_the_reader_refuses_a_total_among_its_parts_and_the_advice_works():
    ages = {"path": CASES / "all_ages_row.csv", "location": "region", "aggregate": "sum"}
    with pytest.raises(ValueError, match=r"is the total.*where={'age_group': '00\+'}"):
        read_counts(**ages)
    assert (
        read_counts(**ages, where={"age_group": "00+"}).loc[:, "cases"].unstack().iloc[:, -1].sum()
        == 324
    )
    levels = pd.read_csv(CASES / "two_levels.csv").rename(columns={"location": "unit"})
    with pytest.raises(ValueError, match=r"where={'unit': \['North', 'South'\]}"):
        read_counts(levels, aggregate="sum")


def test_the_reader_adds_up_parts_that_are_no_totals():
    rows = noisy([100, 100, 200])
    parts = table(rows).rename_axis(["lab", "date"]).reset_index()
    assert read_counts(parts, aggregate="sum")["cases"].tolist() == rows.sum(axis=0).tolist()
    split = pd.read_csv(CASES / "district_split.csv").rename(columns={"location": "unit"})
    assert read_counts(split, aggregate="sum")["cases"].iloc[-3:].tolist() == [1100, 1120, 1123]
