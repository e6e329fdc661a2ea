"""Several columns of places or strata."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sktime_epi import DataWarning, read_counts
from sktime_epi._advice import worded_for
from sktime_epi.io._read_counts import read_requested
from sktime_epi.io._request import Request

CASES = Path(__file__).parent / "cases"
LEVELS = ["state", "county"]
WEEKS = pd.date_range("2024-01-07", periods=12, freq="W")
NESTED = [("North", "Alder"), ("North", "Birch"), ("South", "Cedar"), ("South", "Dogwood")]
CROSSED = list(product(["North", "South"], ["0-17", "18-64", "65+"]))


def rows_of(places=NESTED):
    rows = pd.DataFrame([(d, *p) for d in WEEKS for p in places], columns=["date", *LEVELS])
    return rows.assign(cases=np.random.default_rng(0).poisson(80, len(rows)))


def with_sums(rows, over, label="Total"):
    kept = [name for name in ["date", *LEVELS] if name not in over]
    leaves = rows[~rows[LEVELS].isin([label]).any(axis=1)]
    sums = leaves.groupby(kept, as_index=False)["cases"].sum().assign(**dict.fromkeys(over, label))
    return pd.concat([rows, sums], ignore_index=True)


def assert_holds(y, rows):
    assert y.index.names == [*LEVELS, "date"]
    assert y.iloc[:, 0].to_dict() == rows.set_index([*LEVELS, "date"])["cases"].to_dict()


def test_one_name_in_two_states_is_two_places():
    y = read_counts(CASES / "same_name.csv", location=["State", "COUNTY"])
    assert_holds(y, pd.read_csv(CASES / "same_name.csv", parse_dates=["date"]))


def test_a_list_of_one_column_gives_the_level_location():
    assert read_counts(rows_of(), location=["county"]).index.names == ["location", "date"]


@pytest.mark.parametrize("places", [NESTED, CROSSED, CROSSED[:3]])
def test_subtotals_stay_as_rows(places):
    rows = with_sums(with_sums(rows_of(places), ["county"]), LEVELS)
    rows = rows if places is NESTED else with_sums(rows, ["state"])
    assert_holds(read_counts(rows, location=LEVELS), rows)


@pytest.mark.parametrize("places", [NESTED, NESTED[::2]])
def test_blanks_that_are_the_sums_of_the_others_are_totals(places):
    rows = with_sums(with_sums(rows_of(places), ["county"], ""), LEVELS, "")
    rows = rows.sort_values("date", kind="stable")
    with pytest.warns(DataWarning, match="read as the sums of the named places, 'Total'"):
        assert_holds(read_counts(rows, location=LEVELS), rows.replace("", "Total"))


@pytest.mark.parametrize("factor", [0.1, 2, 20])
def test_other_blanks_are_a_place_of_their_own(factor):
    rows = rows_of([*NESTED, ("North", ""), ("", "")])
    rows["cases"] = np.where(rows["county"] == "", rows["cases"] * factor // 1, rows["cases"])
    with pytest.warns(DataWarning, match="a place of their own, 'Unknown'"):
        assert_holds(read_counts(rows, location=LEVELS), rows.replace("", "Unknown"))


def test_a_state_that_is_written_once_holds_for_its_counties():
    rows = rows_of().sort_values(LEVELS)
    merged = rows.assign(**{name: rows[name].mask(rows[name].duplicated(), "") for name in LEVELS})
    assert_holds(read_counts(merged, location=LEVELS), rows)
    wide = rows.pivot(index=LEVELS, columns="date", values="cases").reset_index()
    assert_holds(read_counts(wide, location=LEVELS), rows)
    wide["state"] = ["North", "", "South", ""]
    assert_holds(read_counts(wide, location=LEVELS), rows)


def test_a_blank_county_to_the_left_of_its_state_is_no_merged_cell():
    rows = rows_of([*NESTED[:2], ("South", ""), ("West", "")])
    wide = rows.pivot(index=LEVELS, columns="date", values="cases").swaplevel()
    with pytest.warns(DataWarning, match="Line 3, 4 has no place"):
        assert_holds(read_counts(wide, location=LEVELS), rows.replace("", "Unknown"))


def test_the_other_options_apply():
    rows = rows_of()
    by_sex = pd.concat([rows.assign(sex="f"), rows.assign(sex="m")], ignore_index=True)
    assert_holds(read_counts(by_sex, location=LEVELS, where={"sex": "f"}), rows)
    assert_holds(read_counts(by_sex, location=LEVELS, aggregate="mean"), rows)
    cases = rows.loc[rows.index.repeat(rows["cases"]), ["date", *LEVELS]]
    assert_holds(read_counts(cases, location=LEVELS, aggregate="count"), rows)
    assert read_counts(rows[1:], location=LEVELS, absent="zero")["cases"].iloc[0] == 0
    with pytest.warns(DataWarning, match=r"no row for 'm' of \('South', 'Dogwood'\)"):
        y = read_counts(by_sex[:-1], location=LEVELS, aggregate="sum")["cases"]
    assert y.index[y.isna()].tolist() == [("South", "Dogwood", WEEKS[-1])]


def test_signals_and_known_columns_have_the_levels():
    rows = rows_of().assign(visits=5.0, term=1)
    rows["cases"] = rows["cases"].mask(rows["date"] == WEEKS[-1])
    request = Request("cases", location=LEVELS, signal="visits", known="term")
    table, known, _ = read_requested(rows, request)
    assert_holds(table, rows.dropna())
    assert (known.index.names, len(known)) == (table.index.names, len(rows))


def test_names_are_listed_by_level():
    rows = rows_of().rename(columns={"county": "county_name"})
    rows["county"] = rows["county_name"].map(
        {"Alder": "01", "Birch": "02", "Cedar": "03", "Dogwood": "04"}
    )
    names = {"01": "Alder", "02": "Birch", "03": "Cedar", "04": "Dogwood"}
    y = read_counts(with_sums(rows, ["county"]), location=LEVELS, value="cases")
    assert y.attrs["names"] == {"county": names}
    assert read_counts(rows, location="county").attrs["names"] == names


def test_a_slip_of_the_letter_case_is_no_new_state():
    rows = rows_of()
    with pytest.warns(DataWarning, match="'north' in 'state' is read as 'North'"):
        y = read_counts(rows.assign(state=["north", *rows["state"][1:]]), location=LEVELS)
    assert_holds(y, rows)


@pytest.mark.parametrize("location", [None, "state", "county"])
def test_repeated_dates_advise_the_several_columns(location):
    with pytest.raises(ValueError, match=r"location=\['state', 'county'\]"):
        read_counts(CASES / "same_name.csv", location=location)
    with worded_for("commands"), pytest.raises(ValueError, match="n state --location county"):
        read_counts(CASES / "same_name.csv", location=location)


def test_a_subtotal_below_its_parts_is_refused():
    rows = with_sums(rows_of(), ["county"])
    rows.loc[50, "cases"] -= 3
    read_counts(rows, location=LEVELS)
    rows.loc[50, "cases"] //= 2
    with pytest.raises(ValueError, match=r"Line 51 has \d+ for \('North', 'Total'\) on 2024-01-14"):
        read_counts(rows, location=LEVELS)
    read_counts(rows.rename(columns={"cases": "rate"}), location=LEVELS)
    read_counts(rows.assign(cases=rows["cases"] / 7), location=LEVELS)


def test_parts_that_overlap_may_pass_their_total():
    rows = rows_of(CROSSED)
    adults = with_sums(rows[rows["county"] != "0-17"], ["county"], "18+").query("county == '18+'")
    rows = pd.concat([with_sums(rows, ["county"]), adults])
    assert_holds(read_counts(rows, location=LEVELS), rows)


def test_a_county_under_the_total_is_refused():
    with pytest.raises(ValueError, match="Line 5 has 'Elm' in 'county' under 'Total'"):
        read_counts(rows_of([*NESTED, ("Total", "Elm")]), location=LEVELS)


@pytest.mark.parametrize("levels", [LEVELS, LEVELS[::-1]])
@pytest.mark.parametrize("moved", [[33], [33, 37, 41, 45]])
def test_a_county_in_two_states_is_refused(levels, moved):
    rows = rows_of()
    rows.loc[moved, "state"] = "South"
    with pytest.raises(ValueError, match="Line 34 puts 'Birch' in 'South', and line 2 in 'North'"):
        read_counts(rows, location=levels)
