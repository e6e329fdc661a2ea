"""Subtotals where the file's own are incomplete, or where places and strata have changed."""

import io

import numpy as np
import pandas as pd
import pytest

from sktime_epi import AutoEpiForecaster, read_counts, situation
from tests.forecasting.test_sums_agree import flat, with_subtotals

# Only the series that have ended may fall back, and no sum holds those.
pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning", "error::sktime_epi.FallbackWarning", "ignore:.*no value in the last 28"
)
LEVELS = ["province", "district"]
SIZES = {
    ("N", "Alder"): 100,
    ("N", "Birch"): 50,
    ("N", "Cedar"): 20,
    ("S", "Dune"): 200,
    ("S", "Elm"): 30,
}


def districts(sizes=SIZES, names=LEVELS, seed=0):
    index = pd.MultiIndex.from_tuples(sizes, names=names)
    return flat(index, 40, seed, np.array(list(sizes.values()))[:, None])


def weeks_ago(y):
    dates = y.index.get_level_values("date")
    return (dates.max() - dates).days // 7


def is_total(y):
    return y.index.get_level_values("district") == "Total"


def sums(y):
    table = situation(y, total=True).sort_index()
    assert table.index.is_unique
    return table.xs("Total", level="district")[["latest", "change", "predicted"]]


def assert_same_past(found, expected):
    assert found[["latest", "change"]].to_dict() == expected[["latest", "change"]].to_dict()


@pytest.mark.parametrize("n_late", [1, 2])
def test_totals_that_lack_a_late_district_make_no_dip(n_late):
    y = districts()
    y = y[~((y.index.get_level_values("district") == "Dune") & (weeks_ago(y) < n_late))]
    found = sums(with_subtotals(y, [], ["province"]))
    assert_same_past(found, sums(y))
    assert found["predicted"].tolist() == pytest.approx([170, 230, 400], rel=0.15)


def test_totals_that_hold_a_late_district_stand():
    y = with_subtotals(districts(), [], ["province"])
    latest = sums(y.drop(("S", "Dune", y.index[-1][-1])))["latest"]
    assert latest.tolist() == y[is_total(y) & (weeks_ago(y) == 0)]["cases"].tolist()


def test_a_late_district_counts_once_where_its_total_lags_less():
    y = with_subtotals(districts(), ["province"])
    district, south = y.index.get_level_values("district"), y.loc["S", "cases"].unstack()
    y = y[~((district == "Dune") & (weeks_ago(y) < 3)) & ~(is_total(y) & (weeks_ago(y) < 1))]
    latest, change, _ = sums(y).loc["S"]
    assert latest == south.loc["Dune"].iloc[-4] + south.loc["Elm"].iloc[-1]
    assert change == pytest.approx(latest / south.loc["Total"].iloc[-2] - 1)


@pytest.mark.parametrize("absent", [range(3), range(10), range(12, 40)], ids=str)
def test_the_districts_stand_in_for_totals_that_lag_or_begin_late(absent, run):
    y = districts()
    y[(y.index.get_level_values("province") == "N") & (weeks_ago(y) < 3)] *= 3
    both = with_subtotals(y, ["province"])
    both = both[~(is_total(both) & weeks_ago(both).isin(absent))]
    found, expected = sums(both), sums(y)
    assert_same_past(found, expected)
    assert found["predicted"].tolist() == pytest.approx(expected["predicted"].tolist(), rel=0.05)

    both.to_csv("both.csv")
    flags = "--location", "province", "--location", "district", "--total"
    done = run("forecast", "both.csv", *flags, "--peak", "--start", "2021-01-01")
    rows = pd.read_csv(io.StringIO(done.out)).set_index(LEVELS)
    seen = rows["in_all"] - rows["remaining"]
    assert (len(rows), seen["N", "Total"]) == (8, pytest.approx(y.loc["N", "cases"].sum()))


def test_a_province_with_only_its_total_has_one_row_and_a_rate_comes_from_the_parts():
    y = pd.concat([with_subtotals(districts(), ["province"]), districts({("W", "Total"): 300})])
    table = situation(y, total=True, population=dict.fromkeys(SIZES, 50_000))
    assert (len(table), table.index[0]) == (9, ("Total", "Total"))
    assert table.loc[("S", "Total"), "per_100k"] == table.loc[("S", "Total"), "latest"]


def test_the_only_province_with_cases_is_not_the_country():
    y = with_subtotals(districts(SIZES | {("S", "Dune"): 0, ("S", "Elm"): 0}), ["province"])
    assert sums(y).index.tolist() == ["N", "S", "Total"]


def changed(old, new, names):
    before, after = districts(old, names), districts(new, names, seed=1)
    return pd.concat([before[weeks_ago(before) >= 10], after[weeks_ago(after) < 10]]).sort_index()


def test_age_bands_that_change_count_once_in_every_margin():
    bands = {"<5": 1, "5+": 1}, {"<5": 1, "5-14": 0.5, "15+": 0.5}
    old, new = (
        {(*place, age): size * part for place, size in SIZES.items() for age, part in ages.items()}
        for ages in bands
    )
    model = AutoEpiForecaster().fit(changed(old, new, [*LEVELS, "age"]))
    by_province, by_age = (
        model.predict_aggregate([2], by=by, alpha=0.5)[0.5].droplevel("date").to_dict()
        for by in ("province", "age")
    )
    assert by_province == pytest.approx({"N": 340, "S": 460}, rel=0.1)
    assert by_age == pytest.approx({"<5": 400, "5-14": 200, "15+": 200}, rel=0.1)


def test_a_split_in_one_province_leaves_the_others_half_year_alone():
    halves = {("S", "Fir"): 120, ("S", "Gum"): 80}
    new = {place: size for place, size in SIZES.items() if place[1] != "Dune"} | halves
    split = changed(SIZES, new, LEVELS)
    whole = split.rename({"Fir": "Dune", "Gum": "Dune"}).groupby([*LEVELS, "date"]).sum()
    found, expected = (
        AutoEpiForecaster().fit(y).predict_paths(26, 400).loc["N"].sum().median()
        for y in (split, whole)
    )
    assert found == pytest.approx(expected, rel=0.05)


def test_rates_are_not_summed_unless_they_are_called_counts(run):
    (districts() / 7).to_csv("rates.csv")
    flags = "rates.csv", "--location", "district", "--total", "-m", "baseline"
    assert "do not add up" in run("forecast", *flags).err
    assert "\nTotal," in run("forecast", *flags, "--kind", "count").out


def test_codes_that_start_anew_in_each_province_are_no_strata():
    table = districts().reset_index().rename(columns={"district": "district_name"})
    numbers = {"Alder": "1", "Birch": "2", "Cedar": "3", "Dune": "1", "Elm": "2"}
    table["district_code"] = table["district_name"].map(numbers)
    with pytest.raises(ValueError, match="several places of 'district_name'"):
        read_counts(table, value="cases", location=["province", "district_code"])
    table["district_code"] = table["province"].map({"N": "1", "S": "2"}) + table["district_code"]
    y = read_counts(table, value="cases", location=["province", "district_code"])
    assert y.attrs["names"]["district_code"]["21"] == "Dune"
