"""Made-up files in the forms that agencies publish, and the advice that errors give."""

import ast
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date

from sktime_epi import BaselineForecaster, DataWarning, read_counts

CASES = Path(__file__).parent / "cases"
DAYS = pd.date_range("2023-01-02", periods=40)


def quietly(source, **options):
    with warnings.catch_warnings(action="ignore"):
        return read_counts(source, **options).iloc[:, 0]


def written(tmp_path, *lines):
    (tmp_path / "file.csv").write_text("\n".join(lines), encoding="utf-8")
    return tmp_path / "file.csv"


@pytest.mark.parametrize(
    ("name", "options", "length", "first_day", "first", "last"),
    [
        ("linelist.csv", {"date": "onset", "aggregate": "count"}, 30, "2023-01-02", [2, 3, 4], 4),
        ("unknown_date_row.csv", {}, 40, "2023-01-02", [20], 14),
        ("season_week.csv", {"date": ["season", "week"]}, 33, "2022-10-09", [105], 103),
        ("season_startyear.csv", {}, 33, "2022-10-08", [10], 170),
        ("merged_year.xlsx", {}, 26, "2022-10-08", [100, 104], 107),
        ("ru_month_names.csv", {}, 40, "2023-01-02", [100, 104], 94),
        ("ja_dates.csv", {}, 40, "2023-01-02", [100, 104], 94),
        ("api.json", {}, 40, "2023-01-02", [100, 104], 94),
        ("ja_sjis.csv", {"value": "青葉県"}, 30, "2023-01-02", [50], 55),
        ("year_month_date.csv", {"value": "cases"}, 40, "2023-01-02", [100], 94),
    ],
)
def test_a_series(name, options, length, first_day, first, last):
    y = quietly(CASES / name, **options)
    assert (len(y), y.index[0], y.iloc[-1]) == (length, pd.Timestamp(first_day), last)
    assert y.iloc[: len(first)].tolist() == first


def test_panels():
    summed = quietly(CASES / "age_strata.csv", location="town", aggregate="sum")
    assert summed["Alderby"].iloc[:2].tolist() == [100, 108]
    across = quietly(CASES / "weeks_across.csv", location="town", year=2023).unstack(0)
    assert (across.shape, across.iloc[0].tolist()) == ((18, 2), [40, 90])
    headed = quietly(CASES / "two_row_header.xlsx", value="Cases").unstack(0)
    assert headed.loc["2023-01-02"].to_dict() == {"Alderby": 100, "Birchwick": 500}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("unknown_date_row.csv", "38 cases have no date"),
        ("week53_in_january.csv", "last week of 2004"),
        ("season_startyear.csv", "read as a season"),
    ],
)
def test_a_doubt_is_a_warning(name, words):
    with pytest.warns(DataWarning) as caught:
        read_counts(CASES / name)
    assert any(words in str(warning.message) for warning in caught)


def test_week_53_in_january_and_absent_days():
    assert quietly(CASES / "week53_in_january.csv", weeks="iso")["2005-01-02"] == 90
    y = quietly(CASES / "only_days_with_cases.csv", absent="zero")
    assert y.mean() == pytest.approx(20 / 84)


@pytest.mark.parametrize(
    ("name", "options", "argument", "total"),
    [
        ("linelist_sparse.csv", {}, "aggregate", 15),
        ("only_days_with_cases.csv", {}, "absent", 20),
        ("linelist.csv", {"date": "onset"}, "aggregate", 90),
        ("age_strata.csv", {"location": "town"}, "aggregate", 4010),
        ("weeks_across.csv", {"location": "town"}, "year", 2342),
        ("week53_in_january.csv", {"weeks": "mmwr"}, "weeks", 3299),
        ("vintages.csv", {"date": "date"}, "where", None),
    ],
)
def test_an_errors_advice_works(name, options, argument, total):
    with pytest.raises(ValueError, match=f"{argument}=") as error:
        quietly(CASES / name, **options)
    advice = re.search(rf"{argument}=(\{{.*?\}}|'.*?'|\d+)", str(error.value))[1]
    y = quietly(CASES / name, **{**options, argument: ast.literal_eval(advice)})
    if total is None:
        releases = pd.read_csv(CASES / name)
        total = releases[releases["as_of"] == releases["as_of"].max()].iloc[:, -1].sum()
    assert y.sum() == total


@pytest.mark.parametrize("style", ["long", "medium"])
@pytest.mark.parametrize(
    "locale", ["ru", "uk", "be", "de", "fr", "es", "pt", "it", "pl", "nl", "tr", "ja", "zh", "ko"]
)
def test_dates_in_other_languages(tmp_path, locale, style):
    days = pd.date_range("2022-12-20", periods=360)
    rows = [f'"{format_date(day, style, locale)}",{i}' for i, day in enumerate(days)]
    assert quietly(written(tmp_path, "date,cases", *rows)).index.equals(days)


@pytest.mark.parametrize(
    ("column", "cells", "last"),
    [
        ("week", [f"Week {i} 2024" for i in (1, 2, 3)], "2024-01-21"),
        ("week", [f"2024-01-{i:02} - 2024-01-{i + 6:02}" for i in (1, 8, 15)], "2024-01-21"),
        ("week_ending", [45298, 45305, 45312], "2024-01-21"),
    ],
)
def test_ways_to_write_a_week(tmp_path, column, cells, last):
    path = written(tmp_path, f"{column},cases", *(f"{cell},7" for cell in cells))
    y = quietly(path, **({"weeks": "iso"} if "Week" in str(cells[0]) else {}))
    assert y.index.equals(pd.date_range(end=last, periods=3, freq="7D"))


def test_places_named_once_or_in_full_width_and_spreadsheet_errors(tmp_path):
    lines = ["AB,2024-01-01,1", ",2024-01-02,#DIV/0!", "\uff21\uff22,2024-01-03,3"]
    lines += ["C,2024-01-01,4", ",2024-01-02,5", ",2024-01-03,6"]
    y = quietly(written(tmp_path, "town,date,cases", *lines), location="town").unstack()
    np.testing.assert_array_equal(y, [[1, np.nan, 3], [4, 5, 6]])


def test_a_list_of_cases_may_spell_a_place_in_several_ways(tmp_path):
    towns = ["Alderby", "Alderby", "ALDERBY", "Alderby.", "B+", "B-"]
    rows = [f"{town},2024-01-0{day}" for town in towns for day in (1, 2, 3)]
    with pytest.warns(DataWarning, match="is read as 'Alderby'"):
        y = read_counts(written(tmp_path, "town,date", *rows), location="town", aggregate="count")
    assert y["cases"].groupby("location").sum().to_dict() == {"Alderby": 12, "B+": 3, "B-": 3}


def test_a_dataframe_of_statsforecast_and_names_beside_codes():
    table = pd.DataFrame({"unique_id": ["a"] * 40 + ["b"] * 40, "ds": [*DAYS] * 2, "y": range(80)})
    assert quietly(table)["b"].tolist() == list(range(40, 80))
    table = table.set_axis(["location", "date", "cases"], axis=1)
    table["location"] = table["location"].map({"a": "01", "b": "02"})
    table["location_name"] = table["location"].map({"01": "Alderby", "02": "Birchwick"})
    assert read_counts(table).attrs["names"] == {"01": "Alderby", "02": "Birchwick"}


def test_fit_says_what_to_call_on_an_unread_table():
    table = pd.DataFrame({"place": ["a"] * 40 + ["b"] * 40, "date": [*DAYS] * 2, "cases": 5.0})
    with pytest.raises((TypeError, ValueError), match="read_counts"):
        BaselineForecaster().fit(table)
    with pytest.raises((TypeError, ValueError), match="swaplevel"):
        BaselineForecaster().fit(table.set_index(["date", "place"]))
    model = BaselineForecaster().fit(table.set_index(["date", "place"]).swaplevel().sort_index())
    with pytest.raises(ValueError, match=r"0\.95"):
        model.predict_interval(1, coverage=95)
