from pathlib import Path

import pandas as pd
import pytest

from sktime_epi import DataWarning
from sktime_epi.app._dataset import PlaceNames
from sktime_epi.app._population import read_population

CASES = Path(__file__).parent / "cases"
UNNAMED = PlaceNames([None], [{}])
PEOPLE = {"North": 1_250_000, "South": 830_500, "East": 45_200}
TWO = {"a": 5000, "b": 700}


@pytest.fixture
def read(tmp_path):
    def read(text, places=tuple(TWO), names=None, encoding="utf-8"):
        (tmp_path / "people.csv").write_bytes(text.replace("|", "\n").encode(encoding))
        return read_population(
            str(tmp_path / "people.csv"), list(places), PlaceNames([None], [names or {}])
        )

    return read


@pytest.mark.parametrize(
    "name", ["pop_points.csv", "pop_density.csv", "pop_title.csv", "pop_spaces.csv", "pop.xlsx"]
)
def test_the_rate_is_of_the_right_population(run, name):
    done = run(
        "report", CASES / "two.csv", "--population", CASES / name, "-m", "baseline", "-o", "t.csv"
    )
    assert done.code == 0, done.err
    table = pd.read_csv("t.csv", index_col="location")
    people = 100_000 * table["latest"] / table["per_100k"]
    assert people.to_dict() == pytest.approx(PEOPLE | {"Total": sum(PEOPLE.values())})


def test_a_row_for_each_age_group_is_an_error_that_asks(run):
    done = run("report", CASES / "two.csv", "--population", CASES / "pop_years.csv")
    assert done.code == 1
    assert "Lines 2, 3, 4 are all of 'North', and differ in 'age'" in done.err
    assert "Keep one row for each place" in done.err


@pytest.mark.parametrize(
    "text",
    [
        'place,population|a,"5,000"|b,700',
        "place,population|a,5.000|b,700",
        "place;Einwohner|A;5'000|B;700,0",
        "population\tplace|5e3\ta|700\tb",
        "place,density,population|-,per km2,people|a,85,5000|b,40,700",
        "area code,place,Mid-year population|1,a,5000|2,b,700",
        "place,size|a,5000|b,700",
        "a,5000|b,700",
        "place,2023|a,5000|b,700",
        "place,pop_2010,population,pop per km2|a,1,5000,3|b,2,700,4",
        "place,year,population|a,2020,5000|a,2021,5000|b,2020,700",
        "place,population|a,5000|b,700|Total,5700|c,unknown|Source: the census",
        '[{"place": "a", "population": 5000}, {"place": "b", "population": 700}]',
    ],
)
def test_other_ways_to_write_it(read, text):
    assert read(text) == TWO


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["cp1251", "utf-16", "utf-8-sig"])
def test_any_encoding(read, encoding):
    text = "область;населення|Київ;2 950 000|Львів;717 000"
    assert read(text, ["Київ", "Львів"], encoding=encoding) == {"Київ": 2_950_000, "Львів": 717_000}


def test_places_match_by_code_or_by_name_and_not_by_row_number(read):
    names, right = {"01": "Alderby", "02": "Birchwick"}, {"01": 5000, "02": 700}
    assert read("n,location,population|1,2,700|2,1,5000", names, names) == right
    assert read("town,population|birchwick,700|Alderby,5000", names, names) == right
    assert read("n,town,population|1,Birchwick,700|2,Alderby,5000", names, names) == right


def test_a_place_without_one_is_named(read):
    with pytest.warns(DataWarning, match="no population for b"):
        assert read("place,population|a,5000|b,") == {"a": 5000, "b": None}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("place,pop_2010,pop_2020|a,1,2|b,3,4", "which column .* 'pop_2010', 'pop_2020'"),
        ("place,population,population|a,1,2|b,3,4", "which column"),
        ("place,2021,2022,2023|a,1,2,3|b,3,4,5", "which column"),
        ("from,to,population|a,b,1|b,a,2", "Both 'from' and 'to'"),
        ("place,density|a,85|b,40", "no column of populations"),
        ("place,population (thousands)|a,5.000|b,0.700", "not in people"),
        ("place,year,population|a,2020,5000|a,2021,5100|b,2020,700", "Lines 2, 3 .* 'year'"),
        ("place,sex,population|a,f,2500|a,m,2500|b,f,350|b,m,350", "Lines 2, 3 .* 'sex'"),
        ("place;population|a;1.250.000|b;830,500", "Line . has"),
        ("place,population|a,5000|b,about 700", "Line 3 has 'about 700'"),
        ("place,population|a,about 5000|b,700", "Line 2 has 'about 5000'"),
        ("place,population|a,5000|b,0", "Line 3 has '0'"),
        ("place,population|x,5000|y,700", "no row for any of a, b"),
        ("", "empty. Give a table with places and populations"),
    ],
)
def test_doubt_is_an_error(read, text, words):
    with pytest.raises(ValueError, match=f"people.csv: .*{words}"):
        read(text)


def test_a_workbook_is_searched_for_the_sheet_with_these_places(tmp_path):
    path, table = tmp_path / "people.xlsx", pd.Series(TWO, name="population").rename_axis("place")
    with pd.ExcelWriter(path) as book:
        pd.Series(["a note"] * 9).to_excel(book, sheet_name="Notes")
        table.to_excel(book, sheet_name="2020")
    assert read_population(str(path), list(TWO), UNNAMED) == TWO
    with pd.ExcelWriter(path, engine="openpyxl", mode="a") as book:
        (table + 1).to_excel(book, sheet_name="2021")
    with pytest.raises(ValueError, match="sheets 2020, 2021 each have"):
        read_population(str(path), list(TWO), UNNAMED)


@pytest.mark.parametrize("text", ["830500", "830.500", "830,500", "830 500", "8.305e5"])
def test_a_number_is_read_the_same_way(text):
    assert read_population(text, [""], UNNAMED) == {"": 830_500}


def test_a_name_may_begin_with_a_tilde_and_that_alone_is_the_home_folder(run, monkeypatch):
    monkeypatch.setenv("HOME", str(CASES))
    Path("~$counts.csv").write_bytes((CASES / "two.csv").read_bytes())
    Path("~$people.csv").write_bytes((CASES / "pop_points.csv").read_bytes())
    done = run("report", "~$counts.csv", "--population", "~$people.csv", "-o", "t.csv")
    assert done.code == 0, done.err
    assert read_population("~/pop_points.csv", list(PEOPLE), UNNAMED) == PEOPLE
