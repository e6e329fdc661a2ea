"""Quarters, and months of years that do not begin in January."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date

from sktime_epi import read_counts, read_reports

pytestmark = pytest.mark.filterwarnings("error::sktime_epi.DataWarning")
CASES = Path(__file__).parent / "cases"


def rows(first, n, months, **columns):
    """The dates, and a table whose columns are functions of them and whose counts number them."""
    days = pd.date_range(first, periods=n, freq=f"{months}MS")
    cells = {name: [spelled(day) for day in days] for name, spelled in columns.items()}
    return days, pd.DataFrame({**cells, "cases": 100 + np.arange(n)})


def assert_dated(table, days, **options):
    found = read_counts(table, **options)["cases"]
    assert found.to_dict() == dict(zip(days, 100 + np.arange(len(days)), strict=True))


def begun(day, start):
    return day.year - (day.month < start)


def split(start):
    return lambda day: f"{begun(day, start)}/{(begun(day, start) + 1) % 100:02}"


@pytest.mark.parametrize(
    ("name", "part", "first", "last", "step"),
    [
        ("quarter_columns.csv", "quarter", "2017-01-01", "2024-07-01", "3MS"),
        ("fiscal_months.csv", "month", "2019-07-01", "2024-03-01", "MS"),
    ],
)
def test_with_or_without_options(name, part, first, last, step):
    counts = pd.read_csv(CASES / name)["cases"]
    expected = dict(zip(pd.date_range(first, last, freq=step), counts, strict=True))
    for date in (None, ["year", part], [part, "year"], part):
        assert read_counts(CASES / name, date=date)["cases"].to_dict() == expected


def test_a_plain_year_that_runs_past_december_is_asked_about():
    with pytest.raises(ValueError, match="Which year is meant") as error:
        read_counts(CASES / "fiscal_months_plain.csv")
    starts = re.findall(r"fiscal_start='(.*?)'", str(error.value))
    for start, last in zip(starts, ("2025-03-01", "2024-03-01"), strict=True):
        y = read_counts(CASES / "fiscal_months_plain.csv", fiscal_start=start)["cases"]
        assert (y.index[-1], y.iloc[-1], y.isna().sum()) == (pd.Timestamp(last), 434, 0)


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("Quarter", "Q1,Q2,Q3,Q4"),
        ("Qtr", "1st quarter,2nd quarter,3rd quarter,4th quarter"),
        ("quarter", "First,Second,Third,Fourth"),
        ("quarter", "Jan-Mar,Apr-Jun,Jul-Sep,Oct-Dec"),
        ("Quartal", "1. Quartal,2. Quartal,3. Quartal,4. Quartal"),
        ("Trimestre", "T1,T2,T3,T4"),
        ("Kwartał", "I,II,III,IV"),
        ("Квартал", "1 кв.,2 кв.,3 кв.,4 кв."),
        ("季度", "第一季度,第二季度,第三季度,第四季度"),
    ],
)
def test_spellings_of_quarters(heading, names):
    quarter = {heading: lambda day: names.split(",")[day.quarter - 1]}
    days, table = rows("2011-07", 9, 3, year=lambda day: day.year, **quarter)
    assert_dated(table, days)
    assert_dated(table.sample(frac=1, random_state=0), days)
    assert_dated(table.iloc[:2], days[:2])


@pytest.mark.parametrize("months", [1, 3, 6])
def test_numbered_parts_of_a_year_under_any_heading(months):
    days, table = rows(
        "2015", 15, months, year=lambda d: d.year, period=lambda d: (d.month - 1) // months + 1
    )
    assert_dated(table, days, date=["year", "period"])
    joined = table["year"].astype(str) + "-" + table["period"].astype(str)
    assert_dated(table[["cases"]].assign(period=joined), days)


def test_quarters_that_go_by_their_first_month():
    days, table = rows("2015", 7, 3, quarter="{:%Y-%m}".format)
    assert_dated(table, days)


def test_january_to_april_stay_months():
    table = pd.DataFrame({"year": np.repeat([2020, 2021], 4), "month": [1, 2, 3, 4] * 2, "n": 50})
    assert read_counts(table).dropna().index.month.tolist() == [1, 2, 3, 4] * 2


@pytest.mark.parametrize("start", [4, 7, 10])
@pytest.mark.parametrize(
    ("heading", "month"),
    [
        ("year", lambda day: day.month),
        ("Financial year", "{:%b}".format),
        ("season", lambda day: format_date(day, "LLLL", "hr")),
    ],
)
def test_the_order_of_the_months_shows_where_a_split_year_begins(start, heading, month):
    days, table = rows("2009-11", 31, 1, **{heading: split(start)}, month=month)
    assert_dated(table, days)
    assert_dated(table[::-1], days)
    places = pd.concat([table[14:].assign(town="late"), table.assign(town="early")])
    found = read_counts(places, location="town")["cases"]
    assert found["early"].index.equals(days)
    assert found["late"].index.equals(days[14:])
    shuffled = table.sample(frac=1, random_state=0)
    with pytest.raises(ValueError, match="fiscal_start="):
        read_counts(shuffled)
    assert_dated(shuffled, days, fiscal_start=f"2009-{start}")


@pytest.mark.parametrize("start", [4, 7, 10])
@pytest.mark.parametrize("label", ["{0}/{1}", "FY{1}", "FY {2}", "{1}"])
def test_fiscal_quarters_need_their_start(start, label):
    def year(day):
        return label.format(begun(day, start), begun(day, start) + 1, begun(day, start) - 1999)

    quarter = lambda day: f"Q{(day.month - start) % 12 // 3 + 1}"  # noqa: E731
    days, table = rows("2019-01", 10, 3, fiscal_year=year, quarter=quarter)
    with pytest.raises(ValueError, match=r"any month.*fiscal_start="):
        read_counts(table)
    assert_dated(table, days, fiscal_start=f"2018-{start:02}")
    with pytest.raises(ValueError, match="cannot begin"):
        read_counts(table, fiscal_start="2008-04")


@pytest.mark.parametrize(
    "quarter",
    [
        lambda day: f"Q{(day.quarter + 2) % 4 + 1} ({day:%b}-{day + pd.DateOffset(months=2):%b})",
        lambda day: day.quarter,
    ],
)
def test_quarters_that_show_their_months(quarter):
    days, table = rows("2018-04", 10, 3, year=split(4), quarter=quarter)
    assert_dated(table, days)


def test_months_that_are_counted_from_the_fiscal_start():
    days, table = rows(
        "2018-10", 20, 1, fy=split(10), fiscal_month=lambda d: (d.month + 2) % 12 + 1
    )
    with pytest.raises(ValueError, match="fiscal_start="):
        read_counts(table)
    assert_dated(table, days, fiscal_start="2018-10")


@pytest.mark.parametrize("n", [12, 30])
def test_calendar_months_in_any_order_stay_in_their_year(n):
    days, table = rows("2019", n, 1, year=lambda day: day.year, month="{:%B}".format)
    for order in (["month", "year"], ["year", "month"]):
        assert_dated(table.sort_values(order), days)
    assert_dated(table.sort_values("year", ascending=False, kind="stable"), days)
    fiscal = {"fiscal_year": [*map(split(7), days)], "fiscal_month": (days.month + 5) % 12 + 1}
    assert_dated(table.assign(**fiscal), days)
    places = pd.concat(table.assign(town=town) for town in "abc")
    assert read_counts(places, location="town").loc["c"].index.equals(days)


def test_days_of_a_fiscal_year_and_days_beside_a_year():
    days = pd.date_range("2022-12-01", "2023-04-20")
    table = pd.DataFrame({"cases": 100 + np.arange(len(days))})
    assert_dated(table.assign(year=[*map(split(4), days)], month=days.month, day=days.day), days)
    assert_dated(table.assign(year=days.year, on=days.strftime("%b %d")), days, date=["year", "on"])


def test_a_fifth_quarter_is_refused():
    table = pd.DataFrame({"year": 2020, "quarter": [3, 4, 5], "cases": 7})
    with pytest.raises(ValueError, match=r"Line 3 has '2020' and '5'.*no quarter"):
        read_counts(table)


def test_reports_by_fiscal_quarter():
    table = pd.DataFrame({"fy": "2022/23", "quarter": [3, 4], "on": "2023-05-02", "n": [8, 9]})
    options = {"date": ["fy", "quarter"], "report_date": "on", "value": "n"}
    found = read_reports(table, **options, fiscal_start="2022-04")
    assert found["date"].astype(str).tolist() == ["2022-10-01", "2023-01-01"]


def test_the_commands_speak_of_quarters_and_months(run):
    assert "31 quarters" in run("check", CASES / "quarter_columns.csv").out
    told = run("check", CASES / "fiscal_months_plain.csv").err
    assert "--fiscal-start 2019-07" in told
    done = run("check", CASES / "fiscal_months_plain.csv", "--fiscal-start", "2019-07")
    assert "57 months, 2019-07-01 to 2024-03-01" in done.out
    done = run("report", CASES / "quarter_columns.csv", "-m", "baseline", "-o", "report.html")
    assert "369 cases in July to September 2024" in done.out
