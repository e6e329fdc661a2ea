"""DHIS2's periods, other calendars, and grids of years and their parts."""

import calendar
import warnings

import pandas as pd
import pytest
from babel.dates import get_month_names

from sktime_epi import AutoEpiForecaster, DataWarning, read_counts

pytestmark = pytest.mark.filterwarnings("error::sktime_epi.DataWarning")
ETHIOPIAN = [
    "Meskerem Tikimt Hidar Tahsas Tir Yekatit Megabit Miazia Ginbot Sene Hamle Nehase Pagume",
    "Meskerem Tekemt Hedar Tahesas Ter Yakatit Magabit Miyazya Genbot Senie Hamlie Nehasie Pagumen",
    "Mäskäräm Ṭəqəmt Ḫədar Taḫśaś Ṭərr Yäkatit Mägabit Miyazya Gənbot Säne Ḥamle Nähase Ṗagʷəmen",
    "መስከረም ጥቅምት ኅዳር ታኅሣሥ ጥር የካቲት መጋቢት ሚያዝያ ግንቦት ሰኔ ሐምሌ ነሐሴ ጳጉሜ",
]
MONTHS = ETHIOPIAN[0].split()


def dates_of(texts, heading="period", **options):
    table = pd.DataFrame({heading: texts, "cases": range(50, 50 + len(texts))})
    y = read_counts(table, **options)["cases"]
    assert y.tolist() == table["cases"].tolist()
    return y.index.strftime("%Y-%m-%d").tolist()


def steps(first, freq, count):
    return pd.date_range(first, periods=count, freq=freq).strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize(
    ("texts", "first", "freq"),
    [
        ("20040315|20040316|20040317", "2004-03-15", "D"),
        ("2004W9|2004W10|2004W11", "2004-02-29", "7D"),
        ("2014SunW52|2014SunW53|2015SunW1", "2014-12-27", "7D"),
        ("2015WedW5|2015WedW6|2015WedW7", "2015-02-03", "7D"),
        ("2015ThuW1|2015ThuW2|2015ThuW3", "2015-01-07", "7D"),
        ("2015SatW1|2015SatW2|2015SatW3", "2015-01-09", "7D"),
        ("2014BiW25|2014BiW26|2015BiW1", "2014-12-14", "14D"),
        ("200411|200412|200501", "2004-11-01", "MS"),
        ("200405B|200406B|200501B", "2004-09-01", "2MS"),
        ("200409B|200411B|200501B|200503B", "2004-09-01", "2MS"),
        ("2004Q3|2004Q4|2005Q1", "2004-07-01", "3MS"),
        ("2025NovQ1|2025NovQ2|2025NovQ3", "2024-11-01", "3MS"),
        ("2004S1|2004S2|2005S1", "2004-01-01", "6MS"),
        ("2004AprilS1|2004AprilS2|2005AprilS1", "2004-04-01", "6MS"),
        ("2005NovS1|2005NovS2|2006NovS1", "2004-11-01", "6MS"),
        ("2004|2005|2006", "2004-01-01", "12MS"),
        ("2004April|2005April|2006April", "2004-04-01", "12MS"),
        ("2004July|2005July|2006July", "2004-07-01", "12MS"),
        ("2004Sep|2005Sep|2006Sep", "2004-09-01", "12MS"),
        ("2004Oct|2005Oct|2006Oct", "2004-10-01", "12MS"),
        ("2005Nov|2006Nov|2007Nov", "2004-11-01", "12MS"),
        ("2004Oct|2004Nov|2004Dec", "2004-10-01", "MS"),
        ("Jul to Sep 2016|Oct to Dec 2016|Jan to Mar 2017", "2016-07-01", "3MS"),
        ("January-February 2004|March-April 2004|May-June 2004", "2004-01-01", "2MS"),
        ("April - September 2004|October - March 2005|April - September 2005", "2004-04-01", "6MS"),
        ("Oct 2017 to Sep 2018|Oct 2018 to Sep 2019|Oct 2019 to Sep 2020", "2017-10-01", "12MS"),
        ("janvier - mars 2020|avril - juin 2020|juillet - septembre 2020", "2020-01-01", "3MS"),
        ("Week 1 - 2013-12-29 - 2014-01-04|Week 2 2014-01-05 - 2014-01-11", "2014-01-04", "7D"),
        (
            "Bi-Week 1 - 2013-12-30 - 2014-01-12|Bi-Week 2 - 2014-01-13 - 2014-01-26",
            "2014-01-12",
            "14D",
        ),
        ("Nov-19|Dec-19|Jan-20", "2019-11-01", "MS"),
        ("2020-Q4|Q1 2021|2Q2021|T3-2021|4th quarter 2021", "2020-10-01", "3MS"),
        ("1er trimestre 2020|2. Quartal 2020|III квартал 2020", "2020-01-01", "3MS"),
        ("2020H2|H1 2021|2021-H2", "2020-07-01", "6MS"),
        ("2563-02-28|2563-02-29|2563-03-01", "2020-02-28", "D"),
        ("25630228|25630229|25630301", "2020-02-28", "D"),
        ("30 มิถุนายน พ.ศ. 2563|1 ก.ค. 2563|2 Jul 2563 BE", "2020-06-30", "D"),
        ("2563-W52|2563-W53|2564-W01", "2020-12-27", "7D"),
        ("256311|256312|256401", "2020-11-01", "MS"),
        ("2562|2563|2564", "2019-01-01", "12MS"),
        ("5 Pagume 2015|Pagume 6, 2015|1 Meskerem 2016 E.C.", "2023-09-10", "D"),
        ("Hamle - Meskerem 2016|Tikimt - Tahsas 2016|Tir to Megabit 2016", "2023-07-01", "3MS"),
    ],
)
def test_a_period_is_dated(texts, first, freq):
    texts = texts.split("|")
    assert dates_of(texts) == steps(first, freq, len(texts))


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ("2020Q1|2020Q2|2020Q5", "Line 3 has '2020Q5'"),
        ("2015SunW51|2015SunW52|2015SunW53", "Line 3 has '2015SunW53'"),
        ("2015SunW1|2015SunW2|2015WedW3", "Line 3 has '2015WedW3'"),
        ("Jan-30|Jan-31|Feb-01|Feb-02", "no date"),
        ("250101|250102|250103", "No column holds dates"),
        ("4 Pagume 2016|5 Pagume 2016|6 Pagume 2016", "Line 3 has '6 Pagume 2016'"),
    ],
)
def test_what_is_no_period_is_refused(texts, words):
    with pytest.raises(ValueError, match=words):
        dates_of(texts.split("|"))


def test_a_year_mistyped_into_the_buddhist_era_is_refused():
    with pytest.raises(ValueError, match=r"Line 9 has '2520-03-09'.*mistyped"):
        dates_of([*steps("2020-03-01", "D", 8), "2520-03-09"])


def test_french_weeks_are_no_half_years():
    assert dates_of(["2020S1", "2020S2", "2020S3"], weeks="iso") == steps("2020-01-05", "7D", 3)
    assert dates_of(["2020S1", "2020S2"], "semaine", weeks="iso") == steps("2020-01-05", "7D", 2)


def test_coded_quarters_may_be_fiscal():
    texts = ["2020Q3", "2020Q4", "2021Q1"]
    assert dates_of(texts, fiscal_start="2019-07") == steps("2020-01-01", "3MS", 3)
    with pytest.raises(ValueError, match="fiscal_start"):
        dates_of(texts, "fiscal quarter")


def test_bi_weeks_keep_their_step_through_a_long_year():
    with pytest.warns(DataWarning, match="a week earlier"):
        found = dates_of(["2020BiW26", "2020BiW27", "2021BiW1", "2021BiW2"])
    assert found == steps("2020-12-20", "14D", 4)


def test_a_quarter_beside_finer_dates_only_groups_them():
    weeks = pd.date_range("2021-01-10", periods=30, freq="W")
    table = pd.DataFrame({"quarter": weeks.to_period("Q").astype(str), "cases": 20})
    for finer in ({"ending": weeks}, {"year": 2021, "iso week": range(1, 31)}):
        assert read_counts(table.assign(**finer)).index.equals(weeks)


@pytest.mark.parametrize(
    ("codes", "months"),
    [("S1 S2", 6), ("AprilS1 AprilS2", 6), ("01B 02B 03B 04B 05B 06B", 2), ("July", 12)],
)
def test_long_steps_are_forecast(codes, months):
    texts = [f"{year}{code}" for year in range(2010, 2024) for code in codes.split()]
    y = read_counts(pd.DataFrame({"period": texts, "cases": 1000}))
    forecast = AutoEpiForecaster().fit(y).predict(3)["cases"]
    assert forecast.index.equals(pd.date_range(y.index[-1], periods=4, freq=f"{months}MS")[1:])
    assert forecast.to_numpy() == pytest.approx(1000, rel=0.05)


@pytest.mark.parametrize("spelling", ETHIOPIAN)
def test_ethiopian_months_are_dated_by_those_in_which_they_begin(spelling):
    names = spelling.split()
    rows = [(year, name, 300.0) for year in (2015, 2016) for name in names]
    table = pd.DataFrame(rows, columns=["year", "month", "cases"])
    table.loc[table["month"] == names[-1], "cases"] = 50
    texts = (table["month"] + " " + table["year"].astype(str)).rename("period")
    across = table.pivot(index="year", columns="month", values="cases")[names]
    for form in (table, table[["cases"]].join(texts), across):
        with pytest.warns(DataWarning, match="added to Nehase"):
            y = read_counts(form).iloc[:, 0]
        assert y.index.equals(pd.date_range("2022-09-01", periods=24, freq="MS"))
        assert y.tolist() == 2 * [*[300] * 11, 350]


def test_pagume_is_not_added_to_a_level():
    table = pd.DataFrame({"period": [f"{name} 2015" for name in MONTHS], "beds": 400})
    with pytest.warns(DataWarning, match="left out"):
        assert read_counts(table)["beds"].tolist() == [400] * 12


def test_the_names_of_ethiopian_months_overrule_their_ids():
    ids, names = [201601, 201602, 201603], [f"{name} 2016" for name in MONTHS[:3]]
    y = read_counts(pd.DataFrame({"periodid": ids, "periodname": names, "cases": 9}))
    assert y.index.equals(pd.date_range("2023-09-01", periods=3, freq="MS"))


def test_an_ethiopian_fiscal_year_is_not_reordered():
    table = pd.DataFrame({"year": 2016, "month": MONTHS[10:12] + MONTHS[:10], "cases": 9})
    with pytest.raises(ValueError, match=r"Line 3 .* fiscal year"):
        read_counts(table)


def test_a_column_of_buddhist_years():
    table = pd.DataFrame({"year": [2563, 2563, 2564], "month": [11, 12, 1], "cases": 2563})
    y = read_counts(table)["cases"]
    assert y.to_dict() == dict.fromkeys(pd.date_range("2020-11-01", periods=3, freq="MS"), 2563)


@pytest.mark.parametrize(
    ("header", "first", "freq"),
    [
        (calendar.month_abbr[1:], "2021-01-01", "MS"),
        (calendar.month_name[1:], "2021-01-01", "MS"),
        (list(get_month_names("abbreviated", locale="es").values()), "2021-01-01", "MS"),
        ([f"M{n}" for n in range(1, 13)], "2021-01-01", "MS"),
        ([f"{n}月" for n in range(1, 13)], "2021-01-01", "MS"),
        ([str(n) for n in range(1, 13)], "2021-01-01", "MS"),
        (["Q1", "Q2", "Q3", "Q4"], "2021-01-01", "3MS"),
        ([f"W{n}" for n in range(1, 53)], "2021-01-10", "7D"),
    ],
)
def test_a_grid_of_years_and_their_parts(tmp_path, header, first, freq):
    """The last year is unfinished, each place is named once, and both ways have totals."""
    width, n_known = len(header), 3 * len(header) - 2
    cells = [*map(str, range(20, 20 + n_known)), "", ""]
    lines = [",".join(["Place", "Year", *header, "Total"])]
    for place in ("Alder", "Birch"):
        for row in range(3):
            own = cells[row * width : (row + 1) * width]
            lines.append(",".join([place * (not row), str(2021 + row), *own, "999"]))
    lines.append(",".join(["Total", "", *["999"] * (width + 1)]))
    (tmp_path / "grid.csv").write_text("\n".join(lines), encoding="utf-8")
    y = read_counts(tmp_path / "grid.csv", location="place", weeks="iso" if width > 12 else None)
    expected = pd.Series(range(20, 20 + n_known), pd.date_range(first, periods=n_known, freq=freq))
    assert y["value"].unstack(0).to_dict() == dict.fromkeys(["Alder", "Birch"], expected.to_dict())


def test_a_grid_with_years_across():
    table = pd.DataFrame({"month": calendar.month_abbr[1:], 2021: 5, 2022: 6, 2023: 7})
    y = read_counts(table, value="cases")["cases"]
    assert y.index.equals(pd.date_range("2021-01-01", periods=36, freq="MS"))
    assert y.tolist() == [5] * 12 + [6] * 12 + [7] * 12


def test_a_grid_of_fiscal_years_keeps_its_order():
    header = calendar.month_abbr[7:] + calendar.month_abbr[1:7]
    table = pd.DataFrame([range(10, 22), range(22, 34)], columns=header)
    y = read_counts(table.assign(year=["2021/22", "2022/23"]))["value"]
    assert (y.index[0], y.tolist()) == (pd.Timestamp("2021-07-01"), list(range(10, 34)))


def test_the_cells_of_a_grid_are_no_cases():
    table = pd.DataFrame({"year": [2020, 2021, 2022], "Jan": 5, "Feb": 6, "Mar": 7})
    with pytest.raises(ValueError, match="counts rows"):
        read_counts(table, aggregate="count")


def test_one_column_of_a_grid_can_be_named():
    table = pd.DataFrame({"year": [2020, 2021, 2022], "Jan": 5, "Feb": 6, "Mar": 7})
    assert read_counts(table, value="Feb")["Feb"].tolist() == [6, 6, 6]


@pytest.mark.parametrize("names", ["Mar del Plata|Cape May|Juli", "m_0|m_5|m_10"])
def test_other_columns_are_no_months(names):
    table = pd.DataFrame({"year": [2020, 2021], **dict.fromkeys(names.split("|"), 5)})
    with pytest.raises(ValueError, match="Several columns could be the counts"):
        read_counts(table)


def test_month_ids_across_the_header(tmp_path):
    (tmp_path / "f.csv").write_text("place,202011,202012,202101\nAlder,1,22,3\nBirch,4,55,6\n")
    y = read_counts(tmp_path / "f.csv", location="place")["value"]["Birch"]
    assert (y.index[-1], y.tolist()) == (pd.Timestamp("2021-01-01"), [4, 55, 6])


def weeks_of(years, week_53):
    rows = [(y, w, 20 if w < 53 else week_53.get(y, 0)) for y in years for w in range(1, 54)]
    return pd.DataFrame(rows, columns=["year", "week", "cases"])


@pytest.mark.parametrize(
    ("week_53", "options", "last"),
    [
        ({2015: 7}, {}, "2017-01-01"),
        ({2014: 7}, {}, "2016-12-31"),
        ({}, {"weeks": "iso"}, "2017-01-01"),
        ({2015: 7, 2014: None, 2016: None}, {}, "2017-01-01"),
    ],
)
def test_only_a_week_53_that_does_not_exist_is_padding(week_53, options, last):
    y = read_counts(weeks_of([2014, 2015, 2016], week_53), **options)["cases"]
    assert y.index.equals(pd.date_range(end=last, periods=157, freq="7D"))
    assert y.sum() == 156 * 20 + 7 * bool(week_53)
    assert y.notna().all()


def test_a_week_53_of_0_that_opens_a_year_is_no_padding():
    table = pd.DataFrame({"year": 2016, "week": [53, 1, 2, 3, 4, 5], "cases": [0, *[20] * 5]})
    with pytest.warns(DataWarning, match="last week of 2015"):
        assert read_counts(table, weeks="iso")["cases"].tolist() == table["cases"].tolist()


def test_padding_does_not_settle_the_calendar_in_silence():
    with pytest.warns(DataWarning, match="read as MMWR weeks"):
        assert len(read_counts(weeks_of([2014, 2015], {}))) == 105


def test_cases_in_a_week_53_that_does_not_exist_are_refused():
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match="2017 has no"):
        read_counts(weeks_of([2016, 2017], {2017: 3}))
