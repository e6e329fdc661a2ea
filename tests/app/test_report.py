import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from sktime_epi import (
    AutoEpiForecaster,
    backtest,
    leaderboard,
    make_outbreaks,
    make_reports,
    nowcast,
    situation,
)
from sktime_epi.app._options import make_forecaster
from sktime_epi.datasets._simulated import simulated_seasons
from tests.app.pages import (
    FELL_BACK,
    cells,
    figures,
    fits_a_phone,
    focused,
    names,
    serious_findings,
    tab_to,
    trace,
)
from tests.series import dated, wave


@pytest.fixture
def opened(run, page, tmp_path):
    def opened(*arguments, falls_back=False):
        done = run(*arguments, "r.html")
        assert done.code == 0, done.err
        assert (FELL_BACK in (tmp_path / "r.html").read_text(encoding="utf-8")) == falls_back
        page.context.set_offline(True)
        page.goto((tmp_path / "r.html").as_uri())
        return page

    return opened


@pytest.fixture
def fan(run, tmp_path):
    """A report's traces by name, with a list in ``y`` for each series. It needs no browser."""

    def fan(*arguments):
        done = run("report", *arguments, "-o", "r.html")
        assert done.code == 0, done.err
        text = (tmp_path / "r.html").read_text(encoding="utf-8")
        assert FELL_BACK not in text
        numbers = json.loads(re.search(r'<script id="data"[^>]*>(.*?)</script>', text)[1])
        return {trace["name"]: trace for trace in numbers["fans"]["traces"]}

    return fan


def test_the_report_shows_the_librarys_numbers_and_names_stay_text(opened, counts, tmp_path):
    people = pd.Series(2e6, counts.y.index.unique(0), name="population")
    people.to_csv(tmp_path / "people.csv")
    asked = ["--population", "people.csv", "--threshold", 1000, "--serial-interval", "4.7,2.9"]
    page = opened("report", *counts.args, *asked, "-o")
    table = situation(
        counts.y, population=people, threshold=1000, serial_interval={"mean": 4.7, "sd": 2.9}
    )
    assert page.inner_text("#answer") == "Declining overall."
    assert names(page) == table.index.tolist()
    first, row = cells(page, "#places")[0], table.iloc[0]
    assert first[1:4] == [row["state"], f"{row['latest']:,.0f}", f"{row['change']:+.0%}"]
    assert float(first[4].replace(",", "")) == pytest.approx(row["latest"] / 20, abs=0.5)
    assert first[5] == f"{row['r']:.2f}{row['r_lower']:.2f} to {row['r_upper']:.2f}"

    page.get_by_role("button", name="Latest week").click()
    assert names(page) == ["06", counts.hostile, "=1+1"]
    page.get_by_role("button", name=counts.hostile).click()
    assert page.inner_text("#heading") == counts.hostile
    model = AutoEpiForecaster().fit(counts.y)
    point, intervals = model.predict(14), model.predict_interval(14, coverage=[0.5, 0.95])
    expected = np.column_stack([point.loc[counts.hostile], intervals.loc[counts.hostile]])
    assert figures(page, "#forecast") == pytest.approx(expected, abs=0.51)
    assert trace(page, "#fan", "Forecast") == pytest.approx(expected[:, 0], rel=1e-5)
    assert "inside its 95% interval" in page.inner_text("#record")
    assert fits_a_phone(page)


def test_totals_are_drawn_as_new_counts(fan):
    wave().cumsum().to_csv("totals.csv")
    traces = fan("totals.csv", "--cumulative")
    drawn = {name: trace["y"][0] for name, trace in traces.items()}
    assert drawn["Reported"][-7:] == wave()[-7:].tolist()
    assert drawn["Weekly mean"][-1] == pytest.approx(wave()[-7:].mean(), rel=1e-5)
    assert drawn["Forecast"][0] == pytest.approx(wave()[-7:].mean(), rel=0.25)
    happened = wave()[traces["Past forecasts"]["x"]]
    assert drawn["Past forecasts"] == pytest.approx(happened.tolist(), rel=0.5)


def test_late_reports_get_their_nowcast(opened, tmp_path):
    truth = pd.concat({"a": dated([500] * 90), "b": dated([50] * 90)}, names=["location"])
    make_reports(truth.to_frame()).to_csv(tmp_path / "late.csv", index=False)
    late = ["--date", "date", "--report-date", "report_date", "--value", "value", "--form", "new"]
    page = opened("report", "late.csv", *late, "--location", "location", "-m", "baseline", "-o")
    page.click("tr[data-series='0']")
    assert trace(page, "#fan", "Reported so far")[-2] < 300
    assert trace(page, "#fan", "Nowcast")[-2] == pytest.approx(500, rel=0.25)


def test_three_thousand_places(opened, tmp_path):
    make_outbreaks(n_locations=3000, n_days=100, random_state=0).to_csv(tmp_path / "many.csv")
    page = opened("report", "many.csv", "-m", "baseline", "-o")
    assert (tmp_path / "r.html").stat().st_size < 15e6
    last = names(page)[2999]
    page.fill(".search", last)
    page.locator("#places").get_by_text(last, exact=True).click()
    assert page.inner_text("#heading") == last


def test_compare_writes_the_page_with_its_leaderboard(opened, counts):
    models = {name: make_forecaster(name) for name in ("sir", "holt-winters", "baseline")}
    page = opened("compare", *counts.args, "-m", ",".join(models), "--html")
    board = leaderboard(backtest(models, counts.y, fh=14), baseline="baseline")
    assert [row[0] for row in cells(page, "#leaderboard")] == board.index.tolist()
    shown = board[["wis", "relative_skill", "skill_lower", "skill_upper"]].to_numpy()
    assert figures(page, "#leaderboard")[:, :4] == pytest.approx(shown, abs=0.05)
    point = models[board.index[0]].fit(counts.y).predict(14).loc[names(page)[0], "cases"]
    assert trace(page, "#fan", "Forecast") == pytest.approx(point.tolist(), rel=1e-5)
    page.get_by_text("The scores").click()
    assert fits_a_phone(page)


def test_a_few_rows_give_a_page_without_a_track_record(opened, tmp_path):
    dated([3, 5, 9]).to_csv(tmp_path / "young.csv")
    page = opened("report", "young.csv", "-o", falls_back=True)
    assert "too short" in page.inner_text("#record")


def test_a_bad_serial_interval_is_one_clear_line(run, counts):
    done = run("report", *counts.args, "--serial-interval", "5")
    assert (done.code, "as in 4.7,2.9" in done.err) == (1, True)


def test_a_nowcast_is_drawn_at_its_own_dates(fan):
    reports = make_reports(wave())
    reports = reports[reports["report_date"] - reports["date"] >= pd.Timedelta(days=4)]
    reports.to_csv("in.csv", index=False)
    flags = ["--date", "date", "--report-date", "report_date", "--value", "value"]
    drawn, expected = (
        fan("in.csv", *flags, "-m", "baseline")["Nowcast"],
        nowcast(reports)["predicted"],
    )
    assert expected.index[-1] == reports["date"].max() + pd.Timedelta(days=4)
    assert drawn["x"] == expected.index.strftime("%Y-%m-%d").tolist()
    assert drawn["y"][0] == pytest.approx(expected.tolist(), rel=1e-5)


@pytest.fixture
def season(opened, counts):
    """Forty places, in a season over earlier ones."""
    y = simulated_seasons()
    y = pd.concat(y.rename(lambda name, n=n: f"{name} {n}", level=0) for n in range(5))
    y.to_csv("season.csv")
    options = "--course", "seasonal", "--title", counts.hostile, "--unit", "<i>stays"
    return opened("report", "season.csv", *options, "-m", "network", "-o")


def heights(page, selector):
    """Of a path's points above the chart's top: the lower, the larger the value."""
    return [float(y) for y in re.findall(r",([\d.]+)", page.get_attribute(selector, "d"))]


def test_a_season_is_drawn_as_the_headline_says_and_prints_whole(season, counts, tmp_path):
    page = season
    assert page.title() == page.inner_text("h1 .title") == counts.hostile
    assert "<i>stays in the week of 2025-01-11" in page.inner_text(".statements")
    assert page.inner_text("#answer").startswith("Growing overall, at high intensity")
    seen, band = heights(page, "#whole path.seen"), page.locator("#whole rect.level-2")
    top, height = (float(band.get_attribute(name)) for name in ("y", "height"))
    assert top < seen[-1] < top + height
    assert seen[-1] < seen[-2] < seen[-3]
    earlier = page.locator("#whole path.earlier").all_text_contents()
    assert earlier == ["2023-24", "2022-23", "2021-22", "2020-21"]

    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext on the PATH")
    places = names(page)
    page.fill(".search", "Alderby")
    page.pdf(path=tmp_path / "r.pdf", format="A4")
    text = subprocess.run(["pdftotext", "-layout", "r.pdf", "-"], capture_output=True, text=True)
    summary, second, *rest = text.stdout.split("\f")
    assert all(words in summary for words in ("Now", "How bad", "Next", "Earlier seasons"))
    assert second.lstrip().startswith("Place by place")
    table, charts = "".join([second, *rest]).split("Each place by week")
    assert [name for name in places if name not in table or name not in charts] == []


def test_the_report_works_by_keyboard_and_passes_axe(season):
    page, places = season, names(season)
    tab_to(page, places[0])
    for key in ("End", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    assert (
        focused(page) == page.inner_text("#chosen h2") == page.inner_text("#heading") == places[-2]
    )
    assert tab_to(page, "past") == 1
    page.keyboard.press("Space")
    assert len(trace(page, "#fan", "Past forecasts")) == 4
    assert tab_to(page, places[-2], "Shift+Tab") == 1
    tab_to(page, "Place", "Shift+Tab")
    page.keyboard.press("Enter")
    assert names(page) == sorted(places)
    page.get_by_text("The scores").click()
    assert serious_findings(page) == []
    assert fits_a_phone(page)
    assert serious_findings(page) == []


def test_a_share_is_drawn_in_percent_and_not_as_bars(opened):
    (wave() / 1000).to_csv("shares.csv")
    page = opened("report", "shares.csv", "--kind", "share", "-m", "baseline", "--horizon", 1, "-o")
    assert "20%" in page.locator("#whole svg text").all_text_contents()
    assert trace(page, "#fan", "Reported")[-1] == pytest.approx(wave().iloc[-1] / 10)
    assert trace(page, "#fan", "Reported", "mode") == "markers"
    assert re.fullmatch(r"[\d.]+% to [\d.]+%", cells(page, "#forecast")[0][-1])
    assert page.locator("#fan .errorbar .yerror").count() == 2  # the intervals of a lone date
    assert "R" not in page.locator("#places th").all_text_contents()


def test_an_outbreak_is_drawn_to_its_likely_end(opened):
    dated([2, 5, 14, 40, 95, 160, 210, 170, 110, 60, 31], freq="W-SAT").to_csv("outbreak.csv")
    page = opened("report", "outbreak.csv", "--course", "outbreak", "-o")
    seen, ahead = (heights(page, f"#whole path.{name}") for name in ("seen", "median"))
    assert "to its likely end" in page.inner_text("#whole")
    assert len(seen) == 11
    assert 4 < len(ahead) < 26
    assert ahead[-1] >= seen[0]


def test_a_season_without_summer_rows_is_drawn_from_its_start(opened):
    y = simulated_seasons().loc["Alderby"]
    y[~y.index.month.isin([6, 7, 8, 9])].to_csv("winters.csv")
    page = opened("report", "winters.csv", "--absent", "missing", "-m", "baseline", "-o")
    paths = page.locator("#whole path.earlier").evaluate_all("all => all.map(p => p.outerHTML)")
    assert len(paths) == 4
    assert not re.search(r"NaN|[ML]-", "".join(paths))
    ticks = page.locator("#whole svg text").all_text_contents()
    assert {"Aug 2024", "Sep 2024"} & set(ticks)
