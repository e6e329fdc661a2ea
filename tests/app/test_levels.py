"""Several columns of places in the commands and on the pages."""

import io

import numpy as np
import pandas as pd
import pytest

from sktime_epi import AutoEpiForecaster, make_reports, read_counts
from sktime_epi.app._dataset import Dataset
from sktime_epi.app._options import PageOptions
from sktime_epi.app.portal._numbers import Choice, Numbers
from tests.app.pages import fits_a_phone, serious_findings
from tests.series import dated

SIZES = {
    ("North", "Alder"): 100,
    ("North", "Birch"): 400,
    ("North", "Cedar"): 30,
    ("<b>South", "Alder"): 900,
    ("<b>South", "Elm"): 60,
    **{("West", f"W{number}"): 10 + number for number in range(6)},
}
LEVELS = ["state", "district"]
FILE = ["nested.csv", "--location", "state", "--location", "district"]


@pytest.fixture(autouse=True)
def y(run):
    rng = np.random.default_rng(0)
    series = {place: dated(rng.poisson(size, 30), freq="W-SAT") for place, size in SIZES.items()}
    pd.concat(series, names=LEVELS).to_csv("nested.csv")
    return read_counts("nested.csv", location=LEVELS)


def table(done):
    assert done.code == 0, done.err
    return pd.read_csv(io.StringIO(done.out))


def test_the_forecast_has_the_total_the_subtotals_and_the_places(run, y):
    rows = table(run("forecast", *FILE, "--total", "--horizon", "2")).set_index(LEVELS)
    firsts = [("Total", "Total"), ("<b>South", "Total"), ("North", "Total"), ("West", "Total")]
    assert rows.index.unique().tolist() == firsts + sorted(SIZES)
    sums = AutoEpiForecaster().fit(y).predict_aggregate(2, by="state")
    assert rows.loc[firsts[1:], "0.9"].tolist() == pytest.approx(sums[0.9].tolist())


def test_a_subtotals_peak_is_of_its_own_places(run, y):
    rows = table(run("forecast", *FILE, "--total", "--peak", "--start", "2021-01-01"))
    north, seen = rows.set_index(LEVELS).loc[("North", "Total")], y.loc["North", "cases"]
    assert north["in_all"] - north["remaining"] == pytest.approx(seen.sum())
    assert north["peak_lower"] == pytest.approx(seen.groupby("date").sum().max(), rel=0.02)


def test_a_national_row_is_also_given_as_the_total(run, y):
    north = y.loc["North", "cases"]
    pd.concat([north, pd.concat({"NO": north.groupby("date").sum()})]).rename_axis(
        ["location", "date"]
    ).to_csv("flat.csv")
    rows = table(run("forecast", "flat.csv", "--total", "--horizon", "1")).set_index("location")
    assert rows.index.tolist() == ["Total", "NO", "Alder", "Birch", "Cedar"]
    assert rows.loc["Total"].tolist() == rows.loc["NO"].tolist()


@pytest.mark.parametrize(
    ("named", "cut"),
    [("North/Alder", [2]), ("north / birch", [3]), ("Elm", [1]), ("North", [2, 3, 4])],
)
def test_incomplete_names_a_place_or_all_that_lie_in_one(named, cut, tmp_path):
    options = PageOptions(location=LEVELS, incomplete=[f"{named}=1"])
    values = Dataset.read(tmp_path / "nested.csv", options).panel.values
    assert np.flatnonzero(np.isnan(values[:, -1])).tolist() == cut


def test_findings_have_the_levels_and_their_advice_works(run, y):
    y.loc[("North", "Birch", y.index[-1][-1])] = 90
    y.to_csv("nested.csv")
    assert table(run("check", *FILE, "-o", "-")).loc[0, LEVELS].tolist() == ["North", "Birch"]
    assert "--incomplete North/Birch=1" in run("forecast", *FILE).err


def test_populations_go_by_every_level(run, y):
    people = pd.Series(SIZES, name="population").rename_axis(LEVELS) * 1000
    people.swaplevel().to_csv("people.csv")
    run("report", *FILE, "--population", "people.csv", "-o", "table.csv")
    rows = pd.read_csv("table.csv").set_index(["location_state", "district"])
    assert len(rows) == len(SIZES) + 4
    assert rows.loc[("North", "Alder"), "per_100k"] == rows.loc[("North", "Alder"), "latest"]
    north = rows.loc[("North", "Total")]
    assert north["per_100k"] == pytest.approx(north["latest"] / 5.3)
    people.groupby("district").sum().to_csv("people.csv")
    assert "no column for 'state'" in run("report", *FILE, "--population", "people.csv").err


def test_a_hub_takes_one_column(run):
    assert "Give one --location" in run("forecast", *FILE, "--target", "wk inc case").err


def test_late_reports_by_level(run, tmp_path):
    places = [("North", "Alder"), ("North", "Birch"), ("South", "Alder"), ("South", "Elm")]
    tables = {place: make_reports(random_state=n) for n, place in enumerate(places)}
    pd.concat(tables, names=[*LEVELS, None]).droplevel(-1).to_csv("nested.csv")
    late = {"date": "date", "report_date": "report_date", "value": "value", "form": "new"}
    flags = [text for name, v in late.items() for text in (f"--{name.replace('_', '-')}", v)]
    rows = table(run("nowcast", *FILE, *flags))
    assert rows.set_index(LEVELS).index.unique().tolist() == places
    assert run("report", *FILE, *flags, "-o", "r.html").code == 0

    options = PageOptions(**late | {"date": ["date"], "value": ["value"], "location": LEVELS})
    numbers = Numbers(Dataset.read(tmp_path / "nested.csv", options))
    choice = Choice(2, 0, len(numbers.dates) - 1, 3)
    own = rows.set_index(LEVELS).loc[places[2]]
    assert numbers.nowcast(choice)["predicted"].tolist() == pytest.approx(own["predicted"].tolist())
    assert numbers.forecast(choice).rows["location"].tolist() == [places[2]] * 3


@pytest.mark.parametrize("model", ["baseline", "auto-epi"])
def test_the_portal_forecasts_the_chosen_one_of_two_places_with_one_name(model, tmp_path):
    numbers = Numbers(Dataset.read(tmp_path / "nested.csv", PageOptions(location=LEVELS)))
    for place, size in (0, 900), (2, 100):
        rows = numbers.forecast(Choice(place, 0, 29, 2, model)).rows
        assert rows["predicted"].tolist() == pytest.approx([size] * 2, rel=0.25)


def test_the_reports_table_has_each_place_under_its_subtotal(run, page, tmp_path, y):
    done = run("report", *FILE, "-o", "r.html")
    assert f"of {len(SIZES)} places" in done.out
    page.goto((tmp_path / "r.html").as_uri())
    shown = page.locator(".overview tbody tr:not([hidden]) td.name > button")

    page.get_by_role("button", name="Latest week").click()
    assert shown.all_inner_texts()[:8] == (
        ["<b>South", "Alder", "Elm", "North", "Birch", "Alder", "Cedar", "West"]
    )
    north = page.locator("tr.subtotal").nth(1)
    latest = y.loc["North", "cases"].groupby("date").sum().iloc[-1]
    assert north.locator("td").nth(2).inner_text() == f"{latest:,.0f}"
    north.click()
    assert page.inner_text("#chosen h2") == "North / Total"
    page.get_by_role("button", name="North / Alder").click()
    assert page.inner_text("#heading") == "North / Alder"

    page.fill(".search", "alder")
    assert shown.all_inner_texts() == ["<b>South", "Alder", "North", "Alder"]
    assert not serious_findings(page)
    assert fits_a_phone(page)
