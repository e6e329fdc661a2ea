"""--known and --holidays, on counts that a holiday halves."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_epi import DataWarning, make_reports
from sktime_epi.app._dataset import Dataset
from sktime_epi.app._options import FileOptions
from sktime_epi.app.portal._numbers import Choice, Numbers

WEEKS = pd.date_range("2021-01-02", periods=104, freq="W-SAT")
ENDEMIC = ["--model", "endemic"]
KNOWN = ["--known", "closed"]
NEXT = np.array([1000, 500, 1000, 1000])


def weekly(seed=0, size=1):
    """100 weeks of counts, and four more without."""
    closed = np.r_[np.random.default_rng(0).random(96) < 0.15, 0, 0, 0, 0, 0, 1, 0, 0].astype(int)
    cases = np.random.default_rng(seed).poisson(size * (1000 - 500 * closed[:100]))
    table = pd.DataFrame({"date": WEEKS, "closed": closed})
    return table.assign(cases=pd.Series(cases, dtype="Int64"))[["date", "cases", "closed"]]


@pytest.fixture
def save(tmp_path):
    def save(table, **options):
        table.to_csv(tmp_path / "cases.csv", index=False, **options)
        return tmp_path / "cases.csv"

    return save


def forecast(result):
    assert result.code == 0, result.err
    return pd.read_csv(io.StringIO(result.out), parse_dates=["date"])


@pytest.mark.parametrize("model", ["auto", "endemic"])
def test_future_rows_are_forecast(run, save, model):
    result = run("forecast", save(weekly()), *KNOWN, "--model", model)
    assert forecast(result)["date"].tolist() == WEEKS[100:].tolist()
    assert_allclose(forecast(result)["predicted"], NEXT, rtol=0.08)
    assert "Warning" not in result.err


@pytest.mark.parametrize(
    "cells", [("no", "Yes"), ("FALSE", "TRUE"), ("FALSCH", "WAHR"), ("-3,5", "-12,25")]
)
def test_as_spreadsheets_save_them(save, cells):
    table = weekly()
    file = save(table.assign(closed=np.take(cells, table["closed"])), sep=";")
    data = Dataset.read(file, FileOptions(known=["Closed"], absent="zero"))
    numbers = [-3.5, -12.25] if "," in cells[0] else [0, 1]
    assert_allclose(data.known["Closed"], np.take(numbers, table["closed"]))
    assert_allclose(data.panel.values[0], table["cases"][:100].astype(float))


def test_covariates_are_not_summed_and_future_rows_need_no_parts(save):
    young, old = weekly().assign(age="young"), weekly(1)[:100].assign(age="old")
    data = Dataset.read(
        save(pd.concat([young, old])), FileOptions(known=["closed"], aggregate="sum")
    )
    assert_allclose(data.known["closed"], young["closed"])
    assert_allclose(data.panel.values[0], (young["cases"] + old["cases"])[:100].astype(float))


def two_places():
    return pd.concat([weekly().assign(location="a"), weekly(1, 2)[20:].assign(location="b")])


def test_places_their_total_and_a_hub(run, save):
    file = save(two_places())
    rows = forecast(run("forecast", file, *KNOWN, *ENDEMIC, "--total"))
    assert_allclose(rows["predicted"], np.outer([3, 1, 2], NEXT).ravel(), rtol=0.08)
    result = run("forecast", file, *KNOWN, *ENDEMIC, "--target", "wk inc flu hosp")
    rows = pd.read_csv(io.StringIO(result.out)).query("location == 'a' and output_type_id == 0.5")
    assert_allclose(rows["value"], NEXT, rtol=0.08)
    result = run("forecast", file, *KNOWN, *ENDEMIC, "--total", "--peak")
    assert "stops at 2022-12-24" in result.err
    remaining = pd.read_csv(io.StringIO(result.out))["remaining"]
    assert_allclose(remaining, NEXT.sum() * np.array([3, 1, 2]), rtol=0.08)


def test_the_report_stops_where_the_known_rows_do(run, save, tmp_path):
    file = save(weekly()[:103])
    result = run("report", file, *KNOWN, "--course", "seasonal", "-o", "r.csv")
    assert "peak stops at 2022-12-17" in result.out
    assert_allclose(pd.read_csv(tmp_path / "r.csv")["predicted"], 500, rtol=0.08)
    result = run("report", file, *KNOWN, *ENDEMIC)
    assert "chart stops at 2022-12-17" in result.err
    assert "Only endemic reads --known" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "no value for 2022-12-24" in run("report", file, *KNOWN, *ENDEMIC, "--horizon", 4).err


def test_compare_and_tune(run, save, tmp_path):
    file = save(weekly())
    result = run("compare", file, *KNOWN, "-m", "endemic,moving-trend", "-o", "board.csv")
    assert "Only endemic reads --known." in result.out
    assert pd.read_csv(tmp_path / "board.csv", index_col=0).loc["endemic", "mae"] < 40
    result = run("tune", file, *KNOWN, *ENDEMIC, "--trials", 1, "-o", "-")
    assert_allclose(forecast(result)["predicted"], NEXT, rtol=0.08)


def test_the_portal(save):
    numbers = Numbers(Dataset.read(save(two_places()), FileOptions(known=["closed"])))
    found = numbers.forecast(Choice(1, 0, 99, 4, "endemic"))
    assert_allclose(found.rows["predicted"], 2 * NEXT, rtol=0.08)
    assert found.notes == []
    assert "does not read --known" in numbers.forecast(Choice(1, 0, 99, 4, "baseline")).notes[-1]


@pytest.mark.parametrize("model", ["moving-trend", "network", "ensemble"])
def test_a_model_that_takes_none_says_so(run, save, model):
    result = run("forecast", save(weekly()), *KNOWN, "--holidays", "de", "--model", model)
    assert forecast(result)["date"].tolist() == WEEKS[100:].tolist()
    assert "does not read --known" in result.err
    assert "does not read --holidays" in result.err
    assert result.err.count("Warning") == 2


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda t: t[:102], KNOWN, "2022-12-17, 2022-12-24. Add those rows, with no count"),
        (lambda t: t, ["--known", "close"], "no column 'close' for --known"),
        (lambda t: t, [*KNOWN, "--signal", "closed"], "Choose one"),
        (lambda t: t.replace({"closed": {0: None}}), KNOWN, "Write 1 and 0"),
        (lambda t: t, [*KNOWN, "--holidays", "Narnia"], "knows no country 'NARNIA'"),
        (lambda t: t, [*KNOWN, "--holidays", "DE-XX"], "DE-BY"),
        (lambda t: t.assign(date=t.index), [*KNOWN, "--date", "date", "--holidays", "DE"], "dates"),
    ],
)
def test_mistakes(run, save, change, options, words):
    result = run("forecast", save(change(weekly())), *options, *ENDEMIC)
    assert result.code == 1
    assert words in result.err


def holidays_in(save, dates, heading="date", code="DE", **options):
    file = save(pd.DataFrame({heading: dates, "cases": 100}))
    data = Dataset.read(file, FileOptions(holidays=code, **options))
    return data.X(data.forecaster("endemic")).iloc[:, 0]


def every(freq, start):
    return pd.date_range(start, periods=12, freq=freq)


SUNDAYS = every("7D", "2023-01-01")


# In 2023, Good Friday was 7 April and Easter Monday 10 April; May had three holidays.
@pytest.mark.parametrize(
    ("dates", "options", "expected"),
    [
        (every("D", "2023-01-01"), {}, {"01-06": 0, "04-06": 0, "04-07": 1, "04-08": 0}),
        (every("D", "2023-01-01"), {"code": "de-by"}, {"01-06": 1}),
        (every("7D", "2023-01-02"), {}, {"03-27": 0, "04-03": 1, "04-10": 1, "12-25": 2}),
        (every("7D", "2023-01-07"), {}, {"04-01": 0, "04-08": 1, "04-15": 1, "12-30": 2}),
        (SUNDAYS, {"heading": "Week start"}, {"04-02": 1, "04-16": 0, "12-24": 2}),
        (SUNDAYS, {"weeks": "mmwr"}, {"04-02": 1, "04-16": 0, "12-24": 2}),
        (SUNDAYS, {"heading": "week_ending"}, {"04-02": 0, "04-16": 1, "12-31": 2}),
        (SUNDAYS.strftime("%G-W%V"), {"heading": "week start"}, {"04-02": 0, "04-16": 1}),
        (every("MS", "2022-01-01"), {}, {"03-01": 0, "04-01": 2, "05-01": 3, "06-01": 0}),
        (every("ME", "2022-01-01"), {}, {"03-31": 0, "04-30": 2, "05-31": 3, "06-30": 0}),
        (every("MS", "2022-01-01").shift(14, "D"), {}, {"03-15": 0, "04-15": 2, "05-15": 3}),
    ],
)
@pytest.mark.filterwarnings("error::sktime_epi.DataWarning")
def test_a_row_has_the_holidays_of_its_own_days(save, dates, options, expected):
    found = holidays_in(save, dates, **options)
    assert {day: found[f"2023-{day}"] for day in expected} == expected


def test_sundays_may_begin_or_end_a_week(save):
    with pytest.warns(DataWarning, match="as the last day of its row"):
        assert holidays_in(save, SUNDAYS)["2023-12-31"] == 2


def test_christmas_is_foreseen_however_far_ahead(run, save):
    days = pd.date_range("2023-01-01", "2023-12-20")
    off = ["01-01", "04-07", "04-10", "05-01", "05-18", "05-29", "10-03"]
    cases = np.random.default_rng(0).poisson(np.where(days.strftime("%m-%d").isin(off), 500, 1000))
    file = save(pd.DataFrame({"date": days, "cases": cases}))
    rows = forecast(run("forecast", file, "--holidays", "DE", *ENDEMIC, "--horizon", 600))
    assert_allclose(rows["predicted"][3:7], [1000, 500, 500, 1000], rtol=0.08)


def test_a_nowcast_gets_them_too(run, save):
    reports = make_reports()
    file, day = save(reports), f"{reports['report_date'].max().year}-12-25"
    options = FileOptions(
        ["value"], ["date"], report_date="report_date", holidays="US", holiday=["2020-02-03"]
    )
    assert {"2020-02-03", day} <= set(Dataset.read(file, options).late["holidays"])
    flags = ["--date", "date", "--report-date", "report_date", "--holidays", "US"]
    result = run("forecast", file, "--value", "value", *flags, *ENDEMIC)
    assert len(forecast(result)) == 14
    assert "does not read" not in result.err
