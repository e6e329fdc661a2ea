"""A small table, saved in many ways, reads the same or is refused with the cause."""

import bz2
import datetime as dt
import gzip
import json
import lzma
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from sktime_epi import DataWarning, read_counts
from sktime_epi.io import _cells, _file_formats

pytestmark = pytest.mark.filterwarnings("error::sktime_epi.DataWarning")

DAYS = pd.date_range("2020-03-09", periods=6)
COUNTS = {"NA": [0, 7, 987, 1204, 10746, -3], "Київ": [5, 6, 7, 8, 9, 1234567]}
ROWS = [(day, place, n) for place in COUNTS for day, n in zip(DAYS, COUNTS[place], strict=True)]
EXPECTED = pd.DataFrame(ROWS, columns=["date", "location", "cases"]).astype({"cases": float})
EXPECTED = EXPECTED.set_index(["location", "date"])


def text(sep=",", day="{:%Y-%m-%d}".format, count=str, rows=ROWS, header="Date,Place,Cases"):
    lines = [sep.join([day(d), place, count(n)]) for d, place, n in rows]
    return "\n".join([header.replace(",", sep), *lines]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "counts.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_counts(path, **options)

    return read


def column(days, header="date"):
    return f"{header},cases\n" + "".join(f"{day},{n}\n" for n, day in enumerate(days))


def numbers(*cells, sep=";"):
    rows = [f"2020-03-{day + 1:02}{sep}{cell}" for day, cell in enumerate(cells)]
    return "\n".join([f"date{sep}cases", *rows])


def dates(table):
    return table.dropna().index.strftime("%Y-%m-%d").tolist()


def grouped(mark):
    return lambda n: f"{n:,}".replace(",", mark)


SAME = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-be"),
    "windows lines": text().replace("\n", "\r\n"),
    "old mac lines": text().replace("\n", "\r"),
    "spaced capitals": text(", ", header=" DATE,PLACE ,CASES"),
    "bars": text("|"),
    "spaces": text("  "),
    "declared separator": "sep=;\n" + text(";"),
    "decimal commas": text(";", count="{},0".format),
    "spaced thousands": text(";", count=grouped(" ")),
    "narrow spaces": text(count=grouped("\N{NARROW NO-BREAK SPACE}")),
    "quoted thousands": text(count='"{:,}"'.format),
    "dotted thousands": text(";", count=grouped(".")),
    "exponents": text(count="{:.6E}".format),
    "true minus": text().replace("-3", "\N{MINUS SIGN}3"),
    "day first": text(day="{:%d.%m.%Y}".format),
    "month first, short": text(day=lambda d: f"{d.month}/{d.day}/20"),
    "year first, short": text(day="{:%y-%m-%d}".format),
    "compact": text(day="{:%Y%m%d}".format),
    "named months": text(day="{:%d-%b-%y}".format),
    "long dates": text(";", day="{:%A, %B %d, %Y}".format),
    "times of day": text(day=lambda d: f"{d:%Y-%m-%d}T{d.day}:30:00+05:00"),
    "afternoons": text(day="{:%m/%d/%Y 3:05 PM}".format),
    "serial days": text(day=lambda d: str((d - pd.Timestamp("1899-12-30")).days)),
    "one odd date": text().replace("2020-03-13", "13/03/2020", 1),
    "newest first": text(rows=ROWS[::-1]),
    "blank rows": "\n" + text().replace("\n", "\n,,\n\n"),
    "trailing separators": text().replace("\n", ",,\n"),
    "titles": "Cases, by place, in 2020\nSource,Ministry\nMade,2020-04-01\n\n" + text(),
    "padded title": "Cases;;\n;;\n" + text(";"),
    "footer": text() + "Total,,1247543\n\n* provisional, as of 2020\n",
    "two files joined": text(rows=ROWS[:6]) + text(rows=ROWS[6:]),
    "gzip": gzip.compress(text().encode()),
    "bzip2": bz2.compress(text().encode()),
    "xz": lzma.compress(text().encode()),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_table(read, form):
    assert_frame_equal(read(SAME[form], value="cases", location="place"), EXPECTED)


@pytest.mark.parametrize(
    ("place", "encoding"),
    [("Харків", "cp1251"), ("Москва", "cp1251"), ("Thüringen", "cp1252"), ("Côte", "latin-1")],
)
def test_a_legacy_encoding_is_guessed_aloud_or_given(read, place, encoding):
    raw = text().replace("Київ", place).encode(encoding)
    with pytest.warns(DataWarning, match=f"not UTF-8.*{place}"):
        guessed = read(raw, location="place")
    assert guessed.loc[place, "Cases"].tolist() == COUNTS["Київ"]
    assert_frame_equal(read(raw, location="place", encoding=encoding), guessed)


def test_parquet_workbooks_and_archives(tmp_path):
    EXPECTED.to_parquet(tmp_path / "a.parquet")
    EXPECTED.reset_index().to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1, index=False)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", text(header="date,location,cases"))
    for name in ("a.parquet", "a.xlsx", "a.zip"):
        assert_frame_equal(read_counts(tmp_path / name), EXPECTED)


def test_a_workbook_with_two_tables_asks_for_the_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["Daily counts"]}).to_excel(book, sheet_name="Notes", index=False)
        for name, factor in (("Cases", 1), ("Rates", 0.001)):
            (factor * EXPECTED).reset_index().to_excel(book, sheet_name=name, index=False)
    with pytest.raises(ValueError, match=r"Cases, Rates.*sheet='Cases'"):
        read_counts(tmp_path / "a.xlsx")
    assert_frame_equal(read_counts(tmp_path / "a.xlsx", sheet="Rates"), 0.001 * EXPECTED)


@given(
    start=st.dates(dt.date(1990, 1, 1), dt.date(2040, 1, 1)),
    step=st.sampled_from([1, 7]),
    counts=st.lists(st.integers(0, 10**7), min_size=4, max_size=20),
    spelling=st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%d %b %Y"]),
    mark=st.sampled_from(["", " ", ".", ",", "'"]),
)
def test_a_file_is_read_right_or_refused(tmp_path_factory, start, step, counts, spelling, mark):
    days = pd.date_range(start, periods=len(counts), freq=f"{step}D")
    rows = [f"{d:{spelling}};{grouped(mark)(n)}" for d, n in zip(days, counts, strict=True)]
    path = tmp_path_factory.mktemp("any") / "a.csv"
    path.write_text("\n".join(["date;cases", *rows]))
    try:
        with warnings.catch_warnings(action="ignore"):
            found = read_counts(path)["cases"].to_dict()
    except ValueError as error:
        found = str(error)
    could_be_months = step == 1 and days[0].dayofyear == 1 and len(days) <= 12
    asked = "decimal=" in found or (could_be_months and "dayfirst=" in found)
    assert found == dict(zip(days, counts, strict=True)) or asked


def test_absent_dates_are_missing_and_every_place_ends_on_the_last(read):
    rows = [row for i, row in enumerate(ROWS) if i not in (2, 5, 6)]
    table = read(text(rows=rows).replace("1204", "X"), location="Place")["Cases"]
    assert table["NA"].tolist() == pytest.approx([0, 7, *[np.nan] * 2, 10746, np.nan], nan_ok=True)
    assert table["Київ"].index.tolist() == list(DAYS[1:])


def test_where_keeps_text_and_takes_several_values(read):
    content = text().replace("NA", "06").replace("Київ", "<script>=1+1")
    assert read(content, where={"place": 6})["Cases"].tolist() == COUNTS["NA"]
    both = read(content, location="place", where={"PLACE": ["06", "<SCRIPT>=1+1"]})
    assert both.index.unique("location").tolist() == ["06", "<script>=1+1"]


def test_a_place_in_another_letter_case_is_the_same_place(read):
    with pytest.warns(DataWarning, match="'КИЇВ' in 'Place' is read as 'Київ'"):
        table = read(text().replace("Київ", "КИЇВ", 1), value="cases", location="place")
    assert_frame_equal(table, EXPECTED)


def test_so_is_one_with_another_apostrophe(read):
    content = text().replace("NA", "d'I").replace("'", "\N{RIGHT SINGLE QUOTATION MARK}", 1)
    with pytest.warns(DataWarning, match="is read as"):
        assert read(content, location="place").loc["d'I", "Cases"].tolist() == COUNTS["NA"]


WIDE = "Province/State,Country/Region,Lat,1/30/20,1/31/20,2/1/20\nA,C,1.5,1,2,3\nB,C,2.5,10,,30\n"


def test_dates_across_the_header_and_provinces_summed(read):
    table = read(WIDE + ',"K, South",3,4,5,6\n', value="cases", location="country/region")["cases"]
    assert table["C"].tolist() == pytest.approx([11, np.nan, 33], nan_ok=True)
    assert table["K, South"].to_dict() == dict(
        zip(pd.date_range("2020-01-30", periods=3), [4, 5, 6], strict=True)
    )


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (column(["2020-W52", "2020-W53", "2021-W01"]), {}, ["2020-12-27", "2021-01-03"]),
        (column(["2020-W52", "2020-W53"]), {"weeks": "mmwr"}, ["2020-12-26", "2021-01-02"]),
        (column(["2014,52", "2014,53"], "YEAR,WEEK"), {}, ["2014-12-27", "2015-01-03"]),
        (column(["2015,52", "2015,53"], "YEAR,WEEK"), {}, ["2015-12-27", "2016-01-03"]),
        (column(["202101", "202102"], "MMWR week"), {}, ["2021-01-09", "2021-01-16"]),
        (column(["2021-01", "2021-02"], "month"), {}, ["2021-01-01", "2021-02-01"]),
        (column(["Jan 2021", "Feb 2021"]), {}, ["2021-01-01", "2021-02-01"]),
        (column(["3,2,2021", "4,2,2021"], "day,month,year"), {}, ["2021-02-03", "2021-02-04"]),
        (column(["02/03/2020", "03/03/2020", "04/03/2020"]), {}, ["2020-03-02", "2020-03-03"]),
        (column(["03/02/2020", "03/03/2020", "03/04/2020"]), {}, ["2020-03-02", "2020-03-03"]),
        (column(["01/02/2020", "04/02/2020"]), {"dayfirst": False}, ["2020-01-02", "2020-04-02"]),
        (column(["2014.0,53.0", "Total,"], "YEAR,WEEK"), {}, ["2015-01-03"]),
        ("2020-03-01,5\n2020-03-02,6\n", {}, ["2020-03-01", "2020-03-02"]),
        (",cases\n2020-03-01,5\n2020-03-02,6\n", {}, ["2020-03-01", "2020-03-02"]),
    ],
)
def test_calendars(read, content, options, expected):
    assert dates(read(content, **options))[:2] == expected


@pytest.mark.parametrize(
    ("content", "warning", "first"),
    [
        (column(["2021,1", "2021,2"], "YEAR,WEEK"), "weeks='iso'", "2021-01-09"),
        (column(["2021-01", "2021-02"], "year_week"), "weeks='mmwr'", "2021-01-10"),
        # The "iso" and the "epi" in this word name no calendar.
        (column(["202101", "202102"], "episode week"), "read as ISO.*weeks='mmwr'", "2021-01-10"),
        (column([*DAYS.date, "2021-05-15"]), "Line 8.*mistyped", "2020-03-09"),
        (numbers("1.234", "2.345", sep=",").replace("cases", "rate"), "decimal=','", "2020-03-01"),
    ],
)
def test_a_likely_interpretation_is_taken_aloud(read, content, warning, first):
    with pytest.warns(DataWarning, match=warning):
        assert dates(read(content))[0] == first


@pytest.mark.parametrize(
    "options", [{"year": 2019}, {"fiscal_start": "2019-07"}, {"encoding": "utf-8"}, {"sheet": "A"}]
)
def test_an_argument_that_has_no_effect_says_so(options):
    table = pd.DataFrame({"date": DAYS, "cases": range(6)})
    with pytest.warns(DataWarning, match=f"{next(iter(options))}=.* has no effect"):
        assert read_counts(table, **options).equals(read_counts(table))


def test_parquet_has_no_encoding(read):
    with pytest.warns(DataWarning, match="not text, so encoding='cp1251' has no effect"):
        read(EXPECTED.to_parquet(), encoding="cp1251")


def test_nested_records_are_flattened_within_the_size_limit(read, monkeypatch):
    days = pd.date_range("2020-01-01", periods=1500).strftime("%Y-%m-%d")
    records = [{"attributes": {"date": day, "new": {"cases": n}}} for n, day in enumerate(days)]
    assert read(json.dumps({"features": records}))["new.cases"].tolist() == list(range(1500))
    monkeypatch.setattr(_cells, "MAX_CELLS", 10_000)
    with pytest.raises(ValueError, match="size limit"):
        read(json.dumps([{"cases": {day: 1}} for day in days[:200]]))


def test_a_file_cut_short_is_noticed(read):
    with pytest.warns(DataWarning, match="Line 4 has fewer cells"):
        read("date,cases,deaths\n2020-03-01,500,1\n2020-03-02,600,2\n2020-03-03,7", value="cases")


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (numbers("1,234", "0,5"), {}, [1.234, 0.5]),
        (numbers("1.234,5", "7"), {}, [1234.5, 7]),
        (numbers("1.002", "987"), {}, [1002, 987]),
        (numbers("1,234", "2,345"), {"decimal": ","}, [1.234, 2.345]),
        (numbers("1,234", "2,345"), {"decimal": "."}, [1234, 2345]),
        (numbers("12.5%", "<5", "n/a", "3"), {"missing": "<5"}, [12.5, np.nan, np.nan, 3]),
        (numbers("4", "-999", "3"), {"missing": -999}, [4, np.nan, 3]),
    ],
)
def test_numbers(read, content, options, expected):
    assert read(content, **options)["cases"].tolist() == pytest.approx(expected, nan_ok=True)


AGES = "week,age,n,rate\n2020-W01,all,9,.5\n2020-W01,0-14,4,NA\n2020-W02,all,8,.4\n"
REFUSED = {
    "several counts": ("date,cases,deaths\n2020-03-01,1,2\n", {}, "'cases', 'deaths'.*value="),
    "several dates": (column(["2020-03-01,2020-03-04"], "onset,report"), {}, "date='onset'"),
    "places": (text(), {}, "Lines 2 and 8.*location='Place'.*where={'Place': 'NA'}"),
    "ages": (AGES, {}, "where={'age': 'all'}"),
    "twice": (text(rows=ROWS[:2] * 2), {"location": "Place"}, "Lines 2 and 4.*for 'NA'"),
    "wide total": (WIDE + "Total,C,0,11,2,33\n", {"location": "Country/Region"}, "where="),
    "wide slip": (WIDE.replace("2/1/20", "2/31/20"), {}, "header has '2/31/20'"),
    "no column": (text(), {"value": "Casse"}, "Did you mean 'Cases'"),
    "no such row": (text(), {"where": {"Place": "Kiev"}}, "Choose from 'NA', 'Київ'"),
    "no place": (text().replace("NA", "", 1), {"location": "Place"}, "Line 2 has no place"),
    "uneven": (column(["02/03/2020", "03/03/2020", "07/03/2020"]), {}, "dayfirst=True"),
    "odd date": (column([*DAYS.date, "03/04/2020"]), {}, "Line 8 has '03/04/2020'"),
    "both orders": (column(["13/03/2020", "03/14/2020", "01/03/2020"]), {}, "one way"),
    "contradicted": (column(["13/03/2020", "14/03/2020"]), {"dayfirst": False}, "dayfirst"),
    "no such day": (column(["2021-02-27", "2021-02-28", "2021-02-29"]), {}, "Line 4"),
    "no date": (column(["2021-02-27", "", "2021-02-28"]), {}, "Line 3"),
    "no such week": (column(["2021-W52", "2021-W53"]), {}, "Line 3.*no ISO week 53"),
    "year 2920": (column([*DAYS.date, "2920-03-15"]), {}, "Line 8.*no date"),
    "year 2002": (column([*DAYS.date, "2002-03-15"]), {}, "Line 8.*mistyped"),
    "a word": (numbers("1", "2", "many"), {}, "Line 4 has 'many'.*missing='many'"),
    "infinite": (numbers("1", "2", "inf"), {}, "Line 4 has 'inf'"),
    "either mark": (numbers("1,234", "2,345"), {}, "Line 2.*decimal="),
    "both marks": (numbers("1,5", "2.5", "3.5"), {}, "Line 2.*one way"),
    "bare thousands": (text(count="{:,}".format), {}, "Line 5 has 4 cells"),
    "open quote": (text().replace("NA,7", '"NA,7'), {}, "Line 3 has an unclosed quote"),
    "empty": ("\n\n", {}, "empty"),
    "header alone": ("date,cases\n", {}, "no table"),
    "web page": ("<!DOCTYPE html><p>Not found", {}, "web page"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 256)), {}, "not a table"),
    "cut archive": (gzip.compress(text().encode())[:40], {}, "cannot be unpacked"),
    "cut parquet": (b"PAR1 and no more", {}, "damaged"),
    "wrong encoding": (text().encode("cp1251"), {"encoding": "utf-8"}, "not utf-8"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_fault_is_named_with_its_remedy(read, fault):
    content, options, message = REFUSED[fault]
    with pytest.raises(ValueError, match=f"counts.csv: .*{message}"):
        read(content, **options)


def test_the_size_limit_holds_for_packed_files_too(read, monkeypatch):
    monkeypatch.setattr(_file_formats, "MAX_BYTES", 1000)
    for content in (text() * 20, gzip.compress(text().encode() * 20)):
        with pytest.raises(ValueError, match="past the limit"):
            read(content)


def test_a_cell_in_a_far_corner_is_refused_before_the_sheet_is_built(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="size limit"):
        read_counts(tmp_path / "a.xlsx")
