"""Tables with absent parts, blanks, repeated samples, yearly rows and changes of step."""

# ruff: noqa: RUF001

import warnings

import numpy as np
import pandas as pd
import pytest

from sktime_epi import DataWarning, read_counts
from tests.series import FORECASTERS, assert_possible, dated, each

pytestmark = pytest.mark.filterwarnings("error::sktime_epi.DataWarning")
WEEKS = pd.date_range("2023-01-07", periods=12, freq="W-SAT")


def test_the_mean_is_of_the_samples_that_have_a_value():
    table = pd.DataFrame({"date": WEEKS[[0, 0, 1, 1, 2]], "copies": [10, 30, None, 50, 70]})
    assert read_counts(table, aggregate="mean")["copies"].tolist() == [20, 50, 70]
    with pytest.raises(ValueError, match="aggregate='mean'"):
        read_counts(table.assign(bottle=[*"ababa"]))


@pytest.mark.parametrize(
    ("cells", "flags", "zeros"),
    [
        (["2", "", "-", "NA", "1"], None, [2, 0, 0, None, 1]),
        (["1", "", "", "", "0"], ["", "-", "U", "", ""], [1, 0, None, None, 0]),
        (["2", "", "", "", "1"], ["", "-", "U", "", ""], [2, 0, None, 0, 1]),
    ],
)
def test_which_blanks_are_zero(cells, flags, zeros):
    table = pd.DataFrame({"date": WEEKS[:5], "n": cells, **({"n_flag": flags} if flags else {})})
    with pytest.warns(DataWarning, match="absent='zero'"):
        assert read_counts(table, value="n")["n"].isna().sum() == 3
    assert read_counts(table, value="n", absent="missing")["n"].isna().sum() == 3
    found = read_counts(table, value="n", absent="zero")["n"]
    np.testing.assert_array_equal(found, np.array(zeros, float))


def test_blanks_among_large_counts_or_written_zeros_are_missing_without_a_word():
    for cells in (["400", "-", "", "380"], ["0", "-", "", "1"]):
        assert read_counts(pd.DataFrame({"date": WEEKS[:4], "n": cells}))["n"].isna().sum() == 2


def stretches(*parts):
    """Each is a first date, a step and a number of rows, which hold 10 cases a day."""
    days = {"D": 1, "W": 7, "MS": 30, "ME": 30, "YS": 365}
    return pd.concat(
        dated([10 * days[freq]] * n, start, freq) for start, freq, n in parts
    ).reset_index()


@pytest.mark.parametrize(
    ("earlier", "last"),
    [
        (("2019", "W", 52), ("2020", "MS", 5)),
        (("2019", "D", 365), ("2020", "ME", 5)),
        (("2019", "MS", 12), ("2020-01-02", "W", 9)),
        (("2015", "YS", 5), ("2020", "MS", 14)),
        (("2019", "YS", 1), ("2020", "D", 40)),
        (("2018", "MS", 24), ("2020", "YS", 3)),
    ],
)
def test_the_last_step_is_the_one_read(earlier, last):
    with pytest.warns(DataWarning, match="change their step"):
        found = read_counts(stretches(earlier, last))
    assert found.equals(read_counts(stretches(last)))


@pytest.mark.parametrize(
    "table",
    [
        stretches(("2019-12-31", "D", 62)),
        stretches(("2019", "D", 60), ("2019-03-03", "W", 9)),
        stretches(("2018", "MS", 13), ("2020", "MS", 13)),
        stretches(("2019", "MS", 4), ("2019-05-03", "D", 1), ("2019-06", "MS", 4)),
        stretches(("2019", "W", 52), ("2020", "MS", 5)).assign(cases=lambda t: t["cases"].cumsum()),
    ],
    ids=["days", "days and weeks", "a gap", "samples", "totals"],
)
def test_one_calendar_keeps_every_row(table):
    assert read_counts(table)["cases"].sum() == table["cases"].sum()


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("n_places", [1, 2])
@pytest.mark.parametrize(
    ("first", "last", "freq"),
    [
        ("2010", "2018", "W-SUN"),
        ("2010", "2020", "W-MON"),
        ("2011", "2020", "W-SAT"),
        ("2021", "2021-12-31", "W-SUN"),
    ],
)
def test_iso_weeks_beside_calendar_years(first, last, freq, n_places, order):
    days = pd.date_range(first, last, freq=freq)
    table = pd.DataFrame(
        {"year": days.year, "week": days.isocalendar()["week"].array, "n": np.arange(len(days))}
    )
    table = pd.concat(table.assign(place=place) for place in "ab"[:n_places]).iloc[::order]
    with pytest.warns(DataWarning, match="is read as the (first|last) week"):
        found = read_counts(table, location="place", weeks="iso").loc["ab"[n_places - 1], "n"]
    assert found.tolist() == list(range(len(days)))
    assert (found.index == days + pd.to_timedelta(6 - days.weekday, "D")).all()


def test_weeks_in_no_order_or_of_several_places_stay_in_their_year():
    table = pd.DataFrame({"year": 2023, "week": [*range(1, 53)] * 2, "n": 5})
    for rows in (table, table.sample(frac=1, random_state=0)):
        assert read_counts(rows, aggregate="sum", weeks="iso")["n"].tolist() == [10] * 52


@pytest.mark.parametrize(
    "spelling",
    [
        "{} г.",
        "{}р.",
        "{} року",
        "{} r.",
        "{}, среда",
        "{} (provisional)",
        "{}*",
        "{} [1]",
        "{} г. 10:30",
    ],
)
def test_words_after_a_date(spelling):
    days = pd.date_range("2020-03-25", periods=3, freq="7D")
    table = pd.DataFrame({"date": [spelling.format(f"{d:%d.%m.%Y}") for d in days], "n": 5})
    assert read_counts(table).index.tolist() == days.tolist()


def test_a_word_that_changes_the_date_is_not_dropped():
    table = pd.DataFrame({"date": ["2020-03-24", "2020-03-25", "2020-03-26 onwards"], "n": 5})
    with pytest.raises(ValueError, match="'2020-03-26 onwards'"):
        read_counts(table)


@pytest.mark.parametrize(
    "text",
    [
        "year,cases\n2010,7\n2011,5\n2012,9",
        "Рік;cases\n2010 р.;7\n2011 р.;5\n2012*;9",
        "Time,cases\n2010.0,7\n2011.0,5\n2012.0,9\nTotal,21",
        "season,cases\n2010/11,7\n2011/12,5\n2012/13,9",
        "Title\ncountry,2012,2011,2010\nPeru,9,5,7",
    ],
)
def test_yearly_rows(tmp_path, text):
    (tmp_path / "in.csv").write_text(text, encoding="utf-8")
    found = read_counts(tmp_path / "in.csv").iloc[:, 0]
    assert found.to_dict() == dated([7, 5, 9], "2010", "YS").to_dict()


def test_columns_that_are_named_like_years_may_be_places():
    table = pd.DataFrame({"date": WEEKS, "2000": 1, "2001": 2, "2002": 3})
    assert read_counts(table, value="2001")["2001"].tolist() == [2] * 12
    with pytest.raises(ValueError, match="Several columns could be the counts"):
        read_counts(table)


def test_a_column_of_blanks_alone_is_not_zeros():
    with pytest.raises(ValueError, match="'n' has no number"):
        read_counts(pd.DataFrame({"date": WEEKS, "n": None}), value="n", absent="zero")


def test_years_do_not_stand_in_for_weeks_that_cannot_be_read():
    table = pd.DataFrame({"year": [2020, 2020, 2021], "week label": [*"abc"], "n": 5})
    with pytest.raises(ValueError, match="No column holds dates"):
        read_counts(table, aggregate="sum")
    assert read_counts(table, date="year", aggregate="sum", absent="zero")["n"].tolist() == [10, 5]


@each(FORECASTERS)
def test_every_forecaster_takes_a_few_years(cls):
    y = dated(np.random.default_rng(0).poisson(900, 9), "2010", "YS")
    with warnings.catch_warnings(action="ignore"):
        model = cls().fit(y)
    point, quantiles = assert_possible(model, 1)
    assert model.predict(2).index.year.tolist() == [2019, 2020]
    assert 0 < quantiles[0, 0] < 900 < quantiles[0, -1] < 3000
    assert point[0] == pytest.approx(900, rel=0.2)
