"""The portal in a browser, served by the real command."""

import re
import socket
import subprocess
import sys
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    MovingTrendForecaster,
    NormalizedRMSE,
    ReproductionNumber,
    backtest,
    leaderboard,
    load_saint_petersburg,
    make_reports,
    situation,
    tune,
)
from sktime_epi.app._dataset import Dataset
from sktime_epi.app._options import PageOptions, Questions, make_forecaster
from sktime_epi.app.portal._numbers import Choice, Numbers
from sktime_epi.engine.panel._panel import Panel
from tests.app.pages import cells, figures, fits_a_phone, names, serious_findings, tab_to, trace
from tests.series import dated, panel_of, wave

pytest.importorskip("dash")
expect = pytest.importorskip("playwright.sync_api").expect


@contextmanager
def serving(*arguments):
    command = [sys.executable, "-m", "sktime_epi", "serve", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", process.stderr.readline())[0]
        finally:
            process.terminate()
        assert process.stderr.read() == ""


@pytest.fixture(scope="module")
def url(counts):
    with serving(*counts.args, "--serial-interval", "4.7,2.9") as url:
        yield url


def choose(page, control, option):
    page.click(f"#{control}")
    page.get_by_role("option", name=option, exact=True).click()


def enter(page, control, value):
    page.fill(f"#{control}", str(value))
    page.press(f"#{control}", "Enter")
    page.keyboard.press("Escape")


def shows(page, heading):
    expect(page.locator("#heading")).to_have_text(heading)


@pytest.fixture
def trend(page, url):
    """The moving trend for the largest place, from a past date."""
    page.goto(url)
    page.get_by_role("button", name="06", exact=True).click()
    shows(page, "06: cases, 14 days from 2021-06-28 by auto-epi")
    choose(page, "model", "moving-trend")
    enter(page, "origin", "2021-05-20")
    shows(page, "06: cases, 14 days from 2021-05-20 by moving-trend")
    return page


def test_with_no_file_it_opens_on_the_bundled_data(page):
    y = load_saint_petersburg()
    with serving() as url:
        page.goto(url)
        shows(page, "Saint Petersburg: cases, 14 days from 2020-06-28 by auto-epi")
        expected = AutoEpiForecaster(initial_total=557).fit(y).predict(14).to_numpy()
        assert figures(page, "#forecast")[:, 0] == pytest.approx(expected, abs=0.5)
        expect(page.locator(".statements")).to_contain_text(f"{y[-7:].sum():,.0f} cases in the")
        expect(page.locator("#rt-now")).to_contain_text("R needs the disease's serial interval")
        assert fits_a_phone(page)


def test_a_past_forecast_with_its_errors_and_its_download(trend, counts):
    y = counts.y.loc["06", "cases"]
    enter(trend, "window", 9)
    expect(trend.locator("#window")).to_have_value("9")
    enter(trend, "horizon", 5)
    shows(trend, "06: cases, 5 days from 2021-05-20 by moving-trend")
    model = MovingTrendForecaster(window_length=9).fit(y[:"2021-05-20"])
    point, actual = model.predict(5), y["2021-05-21":"2021-05-25"]
    shown, intervals = figures(trend, "#forecast"), model.predict_interval(5, coverage=[0.5, 0.95])
    assert shown[:, 2] == pytest.approx(100 * (point / actual - 1).to_numpy(), abs=0.05)
    expected = np.column_stack([point, actual, intervals])
    assert np.delete(shown, 2, axis=1) == pytest.approx(expected, abs=0.5)
    expect(trend.locator("#nrmse")).to_contain_text(f"NRMSE {NormalizedRMSE()(actual, point):.3f}")
    estimator = ReproductionNumber(serial_interval={"mean": 4.7, "sd": 2.9}, overdispersion=True)
    rt = estimator.fit_transform(y[:"2021-05-20"]).iloc[-1]
    expect(trend.locator("#rt-now")).to_contain_text(f"R = {rt['mean']:.2f} ({rt['q0.025']:.2f}")
    with trend.expect_download() as download:
        trend.click("#save")
    assert pd.read_csv(download.value.path())["predicted"].tolist() == pytest.approx(point.tolist())
    assert trace(trend, "#fan .js-plotly-plot", "Forecast") == pytest.approx(point.tolist())


def test_tuning_and_comparing_see_nothing_after_the_date(trend, counts):
    known = counts.y.loc["06"][:"2021-05-20"]
    trend.get_by_text("Tune automatically").click()
    best = tune(MovingTrendForecaster(), known, fh=14, n_trials=20).best_forecaster_
    expect(trend.locator("#tuning")).to_contain_text("Tuning chose")
    assert figures(trend, "#forecast")[:, :1] == pytest.approx(best.predict().to_numpy(), abs=0.5)
    trend.click("#compare")
    expect(trend.locator("#leaderboard")).to_be_visible()
    models = [row[0] for row in cells(trend, "#leaderboard")]
    board = leaderboard(backtest({name: make_forecaster(name) for name in models}, known, fh=14))
    assert len(models) == 6
    assert {"auto-epi", "moving-trend"} < set(models)
    assert figures(trend, "#leaderboard")[:, 0] == pytest.approx(board["wis"].to_numpy(), abs=0.05)


def test_names_stay_text_and_mistakes_are_explained(trend, counts):
    choose(trend, "place", counts.hostile)
    choose(trend, "model", "baseline")
    trend.click("#latest")
    shows(trend, f"{counts.hostile}: cases, 14 days from 2021-06-28 by baseline")
    expected = BaselineForecaster().fit(counts.y.loc[counts.hostile]).predict(14).to_numpy()
    assert figures(trend, "#forecast")[:, :1] == pytest.approx(expected, abs=0.5)
    enter(trend, "horizon", 5000)
    expect(trend.locator("#notes")).to_contain_text("from 1 to 90")
    assert cells(trend, "#forecast") == []
    enter(trend, "horizon", 3)
    choose(trend, "place", "=1+1")
    choose(trend, "model", "sir")
    enter(trend, "origin", "2021-03-02")
    shows(trend, "=1+1: cases, 3 days from 2021-03-02 by sir")
    expect(trend.locator("#notes")).to_contain_text("too short")
    with trend.expect_download() as download:
        trend.click("#save")
    assert set(pd.read_csv(download.value.path())["location"]) == {"'=1+1"}


def test_it_opens_on_the_overview_and_a_row_chooses_its_place(page, url, counts):
    page.goto(url)
    assert names(page) == situation(counts.y).index.tolist()
    assert names(page)[0] != "06"  # which is the largest
    shows(page, f"{names(page)[0]}: cases, 14 days from 2021-06-28 by auto-epi")
    page.get_by_role("button", name="06", exact=True).click()
    expect(page.locator("#chosen h2")).to_have_text("06")
    page.locator("#places").get_by_text(counts.hostile).click()
    shows(page, f"{counts.hostile}: cases, 14 days from 2021-06-28 by auto-epi")
    assert fits_a_phone(page)
    answer, forecast, controls = (
        page.locator(s).bounding_box()["y"] for s in ("#answer", "#fan", ".controls")
    )
    assert answer < forecast < controls


def test_the_overview_is_the_reports_as_of_the_chosen_date(trend, counts, run):
    counts.y[counts.y.index.get_level_values("date") <= "2021-05-20"].to_csv("then.csv")
    done = run("report", "then.csv", "--serial-interval", "4.7,2.9", "-o", "table.csv")
    headline, *statements = done.out.splitlines()
    expect(trend.locator("#about")).to_contain_text("2021-03-01 to 2021-05-20")
    assert trend.inner_text("#answer") == headline
    shown = [
        " ".join(text.split()) for text in trend.locator(".statements section").all_inner_texts()
    ]
    assert shown == [statement.replace(":", "", 1) for statement in statements]
    with trend.expect_download() as download:
        trend.click("#csv")
    assert download.value.path().read_bytes() == Path("table.csv").read_bytes()


def test_it_works_by_keyboard_and_passes_axe(page, url):
    page.goto(url)
    first, second, _ = names(page)
    shows(page, f"{first}: cases, 14 days from 2021-06-28 by auto-epi")
    tab_to(page, first)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    shows(page, f"{second}: cases, 14 days from 2021-06-28 by auto-epi")
    assert tab_to(page, "xlsx") == 1
    tab_to(page, "earlier")
    page.keyboard.press("Enter")
    shows(page, f"{second}: cases, 14 days from 2021-06-21 by auto-epi")
    tab_to(page, "model", "Shift+Tab")
    page.keyboard.press("Enter")
    # Dash moves the focus a frame or two after a key, and keys pressed meanwhile can be lost.
    expect(page.get_by_role("option", name="auto-epi")).to_be_focused()
    page.keyboard.press("PageUp")
    expect(page.get_by_role("searchbox")).to_be_focused()
    page.keyboard.type("baseline")
    expect(page.get_by_role("option")).to_have_count(1)
    page.keyboard.press("Enter")
    shows(page, f"{second}: cases, 14 days from 2021-06-21 by baseline")
    tab_to(page, "options")
    assert serious_findings(page) == []
    for control in ("#models", "#origin"):
        page.click(control)
        page.wait_for_selector("[role=dialog]")
        assert serious_findings(page) == []
        page.keyboard.press("Escape")
    assert fits_a_phone(page)
    assert serious_findings(page) == []


def test_r_by_date_leaves_out_imported_cases_as_the_overview_does():
    options = PageOptions(value=["cases"], imported="imported")
    data = Dataset.read(Path(__file__).parent / "cases/imported.csv", options)
    numbers = Numbers(data, Questions(serial_interval="4.7,2.9"))
    by_date = numbers.reproduction(Choice(0, 0, 45, 7))
    assert by_date["r"].dropna().between(0.15, 0.45).all()
    assert by_date.iloc[-1].tolist() == pytest.approx(
        numbers.overview(45).table.iloc[0][by_date.columns].tolist()
    )


def test_a_past_overview_has_the_reports_of_that_day(tmp_path):
    reports = make_reports(dated([500] * 90))
    reports.to_csv(tmp_path / "late.csv", index=False)
    options = PageOptions(["value"], ["date"], report_date="report_date")
    numbers = Numbers(Dataset.read(tmp_path / "late.csv", options))
    then = reports[reports["report_date"] <= numbers.dates[70]].groupby("date")["value"].sum()
    assert numbers.overview(70).as_reported[0] == then[numbers.dates[64] :].sum() < 3000


def test_a_past_outbreak_is_bounded_whatever_came_later():
    y = dated([2, 5, 14, 40, 95, 400, 900], freq="W-SAT")
    whole, then = (
        Numbers(Dataset(Panel.from_pandas(part), "", facts={"course": "outbreak"}, people=900))
        .overview(4)
        .course(0)
        for part in (y, y[:5])
    )
    assert whole == then
    assert whole["in_all_upper"] <= 900


@pytest.mark.parametrize(("kind", "top"), [("share", 1), ("percent", 100)])
def test_the_forecast_of_a_share_is_listed_in_percent(kind, top):
    from sktime_epi.app.portal._layout import forecast_view

    y = top * dated([0.25] * 30 + [0.2])
    numbers = Numbers(Dataset(Panel.from_pandas(y), "", facts={"kind": kind}))
    _, body = forecast_view(numbers, Choice(0, 0, 29, 1))["forecast"].children
    cells = [cell.children for cell in body.children[0].children]
    assert cells[1:4] == ["25.0%", "20.0%", "+25.0%"]


def drop(page, name, text):
    script = """([name, text]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], name));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    page.evaluate(script, [name, text])


def test_a_dropped_file_meets_the_readers_errors_and_their_advice_works(page, url):
    page.goto(url)
    assert len(names(page)) == 3
    table = panel_of(**{"01": wave().cumsum(), "02": wave(height=40).cumsum()}).reset_index()
    table["location_name"] = table["location"].map({"01": "Alderby", "02": "Birchwick"})
    drop(page, "<b>towns.csv", table.to_csv(index=False))
    expect(page.locator("#refusal")).to_contain_text("<b>towns.csv")
    enter(page, "options", "--location location --cumulative")
    page.get_by_role("button", name="Alderby").first.click()
    shows(page, "Alderby: cases, 14 days from 2021-05-29 by auto-epi")
    expect(page.locator("#places")).to_contain_text("Birchwick")
    assert figures(page, "#forecast")[0, 0] == pytest.approx(wave()[-7:].mean(), rel=0.25)
    page.get_by_text("Show running totals").click()
    expect(page.locator("#forecast td").nth(1)).to_have_text(re.compile(r"\d\d,\d{3}"))
    assert figures(page, "#forecast")[0, 0] == pytest.approx(wave().sum(), rel=0.03)


def test_notes_are_about_the_place_and_the_dates_in_view():
    corrected = wave(150)
    corrected.iloc[60] = -20
    numbers = Numbers(Dataset(Panel.from_pandas(panel_of(a=corrected, b=wave(150, 1))), ""))
    for model in ("auto-epi", "baseline"):
        a_then, b_then, a_now = (
            numbers.forecast(Choice(place, 0, origin, 7, model)).notes
            for place, origin in ((0, 65), (1, 65), (0, 149))
        )
        assert ("2021-04-30" in a_then[0], b_then, a_now) == (True, [], [])


@pytest.mark.parametrize("shift", range(7))
def test_growth_alarms_follow_the_wave_and_not_the_weekday(shift):
    days = np.arange(150)
    mean = (100 + 2000 * np.exp(-(((days - 100) / 15) ** 2))) * np.resize(
        np.roll([1.4, 1.3, 1.2, 1.1, 1, 0.6, 0.4], shift), 150
    )
    y = dated(np.random.default_rng(shift).poisson(mean))
    numbers = Numbers(Dataset(Panel.from_pandas(y), ""))
    found = pd.concat(numbers.alarms(Choice(0, 0, origin, 7)) for origin in (90, 110, 125, 149))
    growth = found.query("kind == 'growth'")["date"]
    assert len(growth) >= 2
    assert growth.between(y.index[62], y.index[104]).all()


@pytest.mark.parametrize(("name", "status"), [("localhost", 200), ("other.invalid", 400)])
def test_it_answers_to_this_machines_names_only(url, name, status):
    connection = HTTPConnection(url.split("/")[2], timeout=60)
    connection.request("GET", "/_dash-layout", headers={"Host": name})
    assert connection.getresponse().status == status


def test_a_port_in_use_is_one_clear_line(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run("serve", "--port", taken.getsockname()[1])
    assert (done.code, done.err.count("\n"), "another --port" in done.err) == (1, 1, True)


def test_the_sequential_test_flags_a_rise_from_a_plateau_and_not_the_plateau():
    mean = np.concatenate([np.full(70, 200), 200 + 20 * np.arange(1, 15)])
    false_alarms = 0
    for seed in range(20):
        y = dated(np.random.default_rng(seed).poisson(mean))
        numbers = Numbers(Dataset(Panel.from_pandas(y), ""))
        early, late = (
            numbers.alarms(Choice(0, 0, origin, 7)).query("detector == 'Sequential test'")["date"]
            for origin in (69, 83)
        )
        false_alarms += not early.empty
        assert late.between(y.index[70], y.index[76]).any()
    assert false_alarms <= 2


def test_a_dropped_file_meets_the_readers_limit_and_its_options_read_back():
    from sktime_epi.app.portal._server import as_options, parse_options, read_dropped

    with pytest.raises(ValueError, match="200 MB"):
        read_dropped("../huge.csv", ",", "")
    with pytest.raises(ValueError, match="options cannot be read"):
        parse_options("--output somewhere")
    options = parse_options("--where 'Town=St Ives' --monthfirst --weeks iso --incomplete 2")
    assert (options.where, options.dayfirst) == (["Town=St Ives"], False)
    assert parse_options(as_options(options)) == options
