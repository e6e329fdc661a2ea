"""Units under the header, code pages, and files that could mean two things."""

import numpy as np
import pandas as pd
import pytest

from sktime_epi import DataWarning, read_counts

pytestmark = pytest.mark.filterwarnings("error::sktime_epi.DataWarning")
DAYS = pd.date_range("2024-01-01", periods=20)


@pytest.fixture
def read(tmp_path):
    def read(lines, saved_as="utf-8", **options):
        (tmp_path / "in.csv").write_bytes("\n".join(lines).encode(saved_as))
        return read_counts(tmp_path / "in.csv", **options)

    return read


@pytest.mark.parametrize(
    ("head", "value", "name"),
    [
        ("date,cases|,persons", None, "cases"),
        ("Weekly report|date,measles|,(number)", None, "measles"),
        ("Datum,Masern|,Anzahl", None, "Masern"),
        ("date,beds|yyyy-mm-dd,[n]", None, "beds"),
        ("date,cases|day,persons", None, "cases"),
        ("date,cases,rate|,persons,per 100k", None, "cases"),
        ("date,new_cases,deaths|,persons,persons", "new_cases", "new_cases"),
        ("date,cases|,persons", "persons", "persons"),
        ("date,North|,cases", None, "cases"),
        ("Source,Ministry|date,count", None, "count"),
    ],
)
def test_a_row_of_units_names_no_column(read, head, value, name):
    n_columns = head.split("|")[-1].count(",")
    body = [f"{day.date()}{f',{day.day}' * n_columns}" for day in DAYS]
    found = read([*head.split("|"), *body], value=value)
    assert found.to_dict() == {name: {day: day.day for day in DAYS}}


def test_places_above_one_unit_are_places(read):
    found = read(["date,North,South", ",persons,persons", *(f"{d.date()},5,7" for d in DAYS)])
    assert found["persons"].groupby("location").sum().to_dict() == {"North": 100, "South": 140}


@pytest.mark.parametrize(
    ("places", "encoding"),
    [
        ("Poznań", "cp1250"),
        ("浙江", "gb18030"),
        ("Plzeň,Děčín,Ústí", "cp1250"),
        ("Muğla,İzmir,Eskişehir", "cp1254"),
        ("Klaipėda,Šiauliai", "cp1257"),
        ("ירושלים,חיפה", "cp1255"),
        ("القاهرة,الرياض", "cp1256"),
        ("เชียงใหม่,ภูเก็ต", "cp874"),
        ("서울,부산", "cp949"),
        ("Köln,Thüringen", "cp1252"),
    ],
)
def test_places_are_read_as_typed(read, places, encoding):
    lines = ["date,place,cases", *(f"{d.date()},{p},9" for p in places.split(",") for d in DAYS)]
    with pytest.warns(DataWarning, match="not UTF-8"):
        guessed = read(lines, encoding, location="place")
    for found in (guessed, read(lines, location="place")):
        assert set(found.index.unique("location")) == set(places.split(","))


@pytest.mark.parametrize(("n", "step"), [(12, 1), (4, 3)])
def test_firsts_of_months_are_not_taken_for_days_of_january(read, n, step):
    months = pd.date_range("2023", periods=n, freq=f"{step}MS")
    lines = ["date,cases", *(f"{month:%d/%m/%Y},9" for month in months)]
    with pytest.raises(ValueError, match="dayfirst=True"):
        read(lines)
    assert read(lines, dayfirst=True).index.equals(months)
    assert read([*lines, "01/01/2024,9"]).index[:-1].equals(months)


def test_cases_with_three_decimals_may_be_thousands(read):
    body = ["2024-01-01,1.234", "2024-01-02,2.345"]
    with pytest.raises(ValueError, match="decimal or thousands"):
        read(["date,New cases", *body])
    with pytest.warns(DataWarning, match="read as a decimal"):
        assert read(["date,cases per 100k", *body]).iloc[0, 0] == 1.234


def test_a_year_without_a_week_53_gets_none():
    weeks = {"YEAR": [2025, 2025, 2026, 2026], "WEEK": [51, 52, 1, 2], "cases": 9}
    with pytest.warns(DataWarning, match="read as ISO"):
        found = read_counts(pd.DataFrame(weeks))
    assert found.index.equals(pd.date_range("2025-12-21", periods=4, freq="7D"))


@pytest.mark.parametrize("step", ["D", "7D"])
@pytest.mark.parametrize(("row", "years"), [(-1, 1), (-1, -2), (5, 2)])
def test_a_date_in_the_wrong_year_is_refused(step, row, years):
    days = list(pd.date_range("2022-03-01", periods=9, freq=step))
    days[row] += pd.DateOffset(years=years)
    with pytest.raises(ValueError, match="mistyped"):
        read_counts(pd.DataFrame({"date": days, "cases": 50}))


def test_a_number_that_may_be_cut_short_is_not_given(read):
    lines = ["date,cases,deaths", "2020-03-01,500,1", "2020-03-02,600,2", "2020-03-03,7"]
    with pytest.warns(DataWarning, match="read as missing"):
        np.testing.assert_array_equal(read(lines, value="cases")["cases"], [500, 600, np.nan])
    with pytest.warns(DataWarning, match="fewer cells"):
        assert read([*lines, ""], value="cases")["cases"].tolist() == [500, 600, 7]


def test_only_the_days_with_cases():
    days, rng = pd.date_range("2023", periods=140), np.random.default_rng(0)
    table = pd.DataFrame({"date": days, "cases": np.r_[1, rng.poisson(0.6, 138), 1]})
    with pytest.raises(ValueError, match="absent='zero'"):
        read_counts(table[table["cases"] > 0])
    found = read_counts(table[table["cases"] > 0], absent="zero")
    assert found["cases"].tolist() == table["cases"].tolist()
    workdays = table.assign(cases=np.arange(140) % 30 + 2)[days.weekday < 5]
    with pytest.warns(DataWarning, match="read as missing"):
        assert read_counts(workdays)["cases"].count() == 100
