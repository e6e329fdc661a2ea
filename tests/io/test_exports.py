"""Files as surveillance systems export them give what their clean forms give."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from sktime_epi import read_counts
from sktime_epi.app._cli import app

CASES = Path(__file__).parent / "cases"


def regular(first, freq):
    return lambda t: t[["cases"]].assign(date=pd.date_range(first, periods=len(t), freq=freq))


def pivot(table):
    return table.iloc[:, 4:].assign(date=pd.to_datetime(table["periodid"], format="%Y%m"))


def months_across(table):
    long = table.melt(["country", "year"])
    dates = pd.to_datetime(long["year"] + long["variable"], format="%Ym_%m")
    return long[["country", "value"]].assign(date=dates)


#: Each file's options, and how to clean it.
FILES = {
    "quarters": ({}, regular("2017-01-01", "QS")),
    "sunday_weeks": ({}, regular("2023-01-07", "7D")),
    "dhis2_month_ids": ({}, regular("2019-01-01", "MS")),
    "dhis2_pivot": ({}, pivot),
    "months_across": ({"location": "country"}, months_across),
    "ethiopian_months": ({}, regular("2019-09-01", "MS")),
    "buddhist_years": ({}, regular("2020-07-01", "D")),
    "list_blanks": (
        {"aggregate": "count", "location": "county"},
        lambda table: table.fillna({"county": "Unknown"}),
    ),
    "minus_one": ({"missing": "-1"}, lambda table: table.replace("-1", None)),
    "week53_padded": ({}, lambda t: regular("2016-01-09", "7D")(t[t["Week"] != "53"])),
    "hxl_tags": ({"value": "cases", "location": "province"}, lambda table: table[1:]),
    "some_thousands": ({}, lambda t: regular("2005", "YS")(t.replace(",", "", regex=True))),
}


@pytest.fixture(params=FILES)
def case(request, tmp_path):
    """The file and its options; then its clean form, with ISO dates, and that one's."""
    file, (options, cleaned) = CASES / f"{request.param}.csv", FILES[request.param]
    table = cleaned(pd.read_csv(file, dtype=str))
    table.to_csv(tmp_path / "clean.csv", index=False)
    as_lists = {name: [value] for name, value in options.items()}
    values = {"value": table.columns[:-1].tolist()} if cleaned is pivot else {}
    return (file, as_lists), (tmp_path / "clean.csv", as_lists | values)


def test_read_counts_gives_the_clean_result(case):
    tables = []
    for file, options in case:
        options = {name: own if len(own) > 1 else own[0] for name, own in options.items()}
        with warnings.catch_warnings(action="ignore"):
            tables.append(read_counts(file, **options))
    pd.testing.assert_frame_equal(*tables)


def test_the_command_gives_the_clean_forecast(case, tmp_path):
    forecasts = []
    for file, options in case:
        flags = [
            word for name, own in options.items() for one in own for word in (f"--{name}", one)
        ]
        out = tmp_path / "forecast.csv"
        words = ["forecast", str(file), *flags, "--model", "baseline", "-o", str(out)]
        CliRunner().invoke(app, words, catch_exceptions=False)
        forecasts.append(out.read_text())
        out.unlink()
    assert forecasts[0] == forecasts[1]


def series(values, name="cases"):
    days = pd.date_range("2024-01-01", periods=len(values))
    return pd.DataFrame({"date": days, name: values})


def test_the_error_names_the_mark_of_a_small_count():
    with pytest.raises(ValueError, match=r"Line 82, .* -1 in 'cases'.*missing='-1'"):
        read_counts(CASES / "minus_one.csv")


@pytest.mark.parametrize(
    ("marks", "named"),
    [([-9] * 3, "-9"), ([-99] * 2, "-99"), ([-999], "-999"), ([-8] * 4 + [-3], "-8")],
)
def test_other_negative_marks_are_named(marks, named):
    table = series([120, 130, *marks, 9, 110])
    with pytest.raises(ValueError, match=f"missing='{named}'"):
        read_counts(table)
    assert read_counts(table, missing=named)["cases"].isna().sum() == marks.count(int(named))
    assert read_counts(table, missing="none")["cases"].tolist() == table["cases"].tolist()


@pytest.mark.parametrize(
    "values",
    [
        [120, -1, 130, 110],
        [120, -99, 130, 110],
        [120, -1, -1, -1, -3, -7, -12, 110],
        [0, 1, -1, 2, 1, -1, 1, 0, 1, -1, 3],
    ],
)
def test_corrections_stay(values):
    assert read_counts(series(values))["cases"].tolist() == values


@pytest.mark.parametrize("marked", ["16,316", "16.316"])
def test_thousands_may_be_marked_from_five_digits_on(marked):
    assert read_counts(series(["1864", marked, "666"]))["cases"].tolist() == [1864, 16316, 666]


@pytest.mark.parametrize("cells", [["1864", "1,215", "666"], ["18640", "16,316", "666"]])
def test_marks_that_follow_no_such_rule_are_in_doubt(cells):
    with pytest.raises(ValueError, match="decimal or thousands"):
        read_counts(series(cells))


def test_a_pivot_table_loses_no_facility_to_its_name():
    table = pd.read_csv(CASES / "dhis2_pivot.csv")
    table.columns = [*table.columns[:4], "Long Lake", "Code Hill", "Pop Clinic", "Area"]
    assert read_counts(table).columns.tolist() == table.columns[4:].tolist()


def test_a_list_whose_places_are_mostly_blank(tmp_path):
    lines = [f"2024-01-0{day},{place}" for day, place in enumerate("A  B  A ", 1)]
    (tmp_path / "list.csv").write_text("\n".join(["onset,county", *lines]))
    with pytest.warns(UserWarning, match="'Unknown'"):
        y = read_counts(tmp_path / "list.csv", aggregate="count", location="county")
    assert y["cases"].groupby("location").sum().to_dict() == {"A": 2, "B": 1, "Unknown": 5}


@pytest.mark.parametrize("row", ["-,,-,,-,-,-,-", "#date,,,,#affected +f,#affected,#affected,seen"])
def test_dashes_or_tags_under_the_header_are_skipped(tmp_path, row):
    header, *lines = (CASES / "dhis2_pivot.csv").read_text().splitlines()
    (tmp_path / "file.csv").write_text("\n".join([header, row, *lines]))
    expected = read_counts(CASES / "dhis2_pivot.csv")
    pd.testing.assert_frame_equal(read_counts(tmp_path / "file.csv"), expected)


def test_hxl_tags_in_a_table_or_as_the_only_header(tmp_path):
    options = {"value": "cases", "location": "province"}
    expected = read_counts(CASES / "hxl_tags.csv", **options)
    table = pd.read_csv(CASES / "hxl_tags.csv")
    pd.testing.assert_frame_equal(read_counts(table, **options), expected)
    table.to_csv(tmp_path / "tags.csv", header=False, index=False)
    y = read_counts(tmp_path / "tags.csv", value="#affected+infected", location="#adm2+name")
    assert np.array_equal(y, expected)
