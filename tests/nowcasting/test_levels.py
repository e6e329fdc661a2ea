"""Reports with several columns of places."""

import pandas as pd
import pytest

from sktime_epi import (
    BaselineForecaster,
    DataWarning,
    NowcastForecaster,
    backtest,
    diagnose,
    make_reports,
    nowcast,
    read_reports,
)

LEVELS = ["state", "county"]
PLACES = [("North", "Alder"), ("North", "Birch"), ("South", "Alder")]
DATES = {"date": "date", "report_date": "report_date"}


@pytest.fixture(scope="module")
def rows():
    days = pd.date_range("2024-01-01", periods=70, name="date")
    tables = [
        make_reports(pd.Series(60.0 * (n + 1), days), random_state=n).assign(state=s, county=c)
        for n, (s, c) in enumerate(PLACES)
    ]
    return pd.concat(tables, ignore_index=True)


@pytest.fixture(scope="module")
def reports(rows):
    return read_reports(rows, **DATES, value="value", location=LEVELS, form="new")


def joined(table):
    """The same with one column of places."""
    places = table["state"] + " " + table["county"]
    return table.drop(columns=LEVELS).assign(location=places)


def counts(table, levels):
    return table.groupby([*levels, "date"])[["value"]].sum()


def test_every_form_keeps_the_columns(rows, reports):
    assert reports.columns.tolist() == [*LEVELS, "date", "report_date", "value"]
    cases = rows.loc[rows.index.repeat(rows["value"])].drop(columns="value")
    snapshots = rows.assign(value=rows.groupby([*LEVELS, "date"])["value"].cumsum())
    delays = rows.assign(delay=(rows["report_date"] - rows["date"]).dt.days)
    triangle = delays.pivot(index=[*LEVELS, "date"], columns="delay", values="value")
    for table in (
        read_reports(cases, **DATES, location=LEVELS),
        read_reports(snapshots, **DATES, value="value", location=LEVELS),
        read_reports(triangle, location=LEVELS, form="triangle"),
    ):
        pd.testing.assert_frame_equal(
            *(t[t["value"] != 0].reset_index(drop=True) for t in (table, reports))
        )
    with pytest.raises(ValueError, match=r"location=\['state', 'county'\] for them all"):
        read_reports(triangle, location="state", form="triangle")


def test_cases_with_no_county_are_kept(rows):
    cases = rows.loc[rows.index.repeat(rows["value"])].drop(columns="value").replace("Birch", "")
    with pytest.warns(DataWarning, match="'Unknown'"):
        table = read_reports(cases, **DATES, location=LEVELS)
    assert (table["value"].sum(), {*table["county"]}) == (len(cases), {"Alder", "Unknown"})


def test_the_nowcast_is_indexed_by_the_levels(reports):
    found = nowcast(reports)
    assert found.index.names == [*LEVELS, "date"]
    assert found.index.droplevel(-1).unique().tolist() == PLACES
    assert found.to_numpy() == pytest.approx(nowcast(joined(reports)).to_numpy())


def test_findings_name_the_place(reports):
    is_out = (reports["state"] == "South") & reports["report_date"].between(
        "2024-02-13", "2024-02-15"
    )
    found = diagnose(reports[~is_out])
    assert found.loc[found["finding"] == "outage", "location"].tolist() == [("South", "Alder")]
    model = NowcastForecaster(BaselineForecaster(), reports=reports[~is_out])
    assert ("South", "Alder") in model.fit(counts(reports, LEVELS)).findings_["location"].tolist()


def test_forecasts_and_backtests_are_those_of_one_column(reports):
    results = []
    for table, levels in ((reports, LEVELS), (joined(reports), ["location"])):
        y, model = counts(table, levels), NowcastForecaster(BaselineForecaster(), reports=table)
        forecast = model.clone().fit(y).predict(3)
        assert forecast.index.names == [*levels, "date"]
        scores = backtest({"nowcast": model}, y, fh=2, origins=["2024-02-20"], vintages=table)
        results.append([*forecast["value"], *scores["predicted"]])
    assert results[0] == pytest.approx(results[1], rel=0.02)
