"""Report dates and unfinished rows on the command line."""

import pytest

from sktime_epi import BaselineForecaster, NowcastForecaster, make_reports, nowcast
from tests.app.test_cli import table
from tests.forecasting.test_live_data import PARTIAL_WEEK
from tests.series import panel

REPORTS = make_reports(panel())
LATE = ["in.csv", "--date", "date", "--report-date", "report_date", "--value", "value"]


def test_the_nowcast_and_the_forecast_are_the_librarys(run):
    REPORTS.to_csv("in.csv", index=False)
    rows = table(run("nowcast", *LATE, "--window", "7", "--max-delay", "10").out)
    expected = nowcast(REPORTS, window=7, max_delay=10)
    assert rows.iloc[:, 2:].to_numpy() == pytest.approx(expected.to_numpy())
    done = run("forecast", *LATE, "-m", "baseline")
    y = REPORTS.groupby(["location", "date"])[["value"]].sum()
    expected = NowcastForecaster(BaselineForecaster(), reports=REPORTS).fit(y).predict(14)
    assert table(done.out)["predicted"].to_numpy() == pytest.approx(expected["value"].to_numpy())
    assert "Warning" not in done.err


def test_compare_and_tune_nowcast_first(run):
    REPORTS.to_csv("in.csv", index=False)
    board = table(run("compare", *LATE, "-m", "network", "--origins", "2", "-o", "-").out)
    assert (board["log_wis"] < 0.3).all()
    assert "--set intervals=" in run("tune", *LATE, "-m", "baseline", "--trials", "1").out


def test_the_advice_on_unfinished_rows_works(run):
    PARTIAL_WEEK.to_csv("in.csv")
    assert "leave them out with --incomplete 1," in run("forecast", "in.csv").err
    done = run("forecast", "in.csv", "--incomplete", "1")
    assert "Warning" not in done.err
    assert table(done.out)["predicted"][0] == pytest.approx(1000, rel=0.05)


@pytest.mark.parametrize(
    "arguments",
    [
        ["nowcast", "--course", "outbreak"],
        ["check", "--course", "outbreak"],
        ["report", "--horizon", "3", "-m", "baseline", "-o", "table.csv"],
    ],
)
def test_an_option_without_effect_says_so(run, arguments):
    REPORTS.to_csv("in.csv", index=False)
    done = run(*arguments, *LATE)
    assert (done.code, f"Warning: {arguments[1]} has no effect" in done.err) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowcast", "in.csv"], "--date and --report-date"),
        (["forecast", "in.csv", "--max-delay", "3"], "need --report-date"),
        (["nowcast", *LATE, "--max-delay", "900"], "Set --max-delay to 89 or less"),
    ],
)
def test_mistakes(run, arguments, message):
    REPORTS.to_csv("in.csv", index=False)
    done = run(*arguments)
    assert done.code == 1
    assert message in done.err


@pytest.mark.parametrize(
    ("name", "date", "report_date", "last"),
    [
        ("dengue", "onset_week", "report_week", "2010-12-20"),
        ("mpox", "dx_date", "dx_report_date", "2022-08-15"),
    ],
)
def test_real_lists_of_cases(run, data_dir, name, date, report_date, last):
    path = data_dir / f"nowcast/{name}_cases.csv.gz"
    rows = table(
        run("nowcast", path, "--date", date, "--report-date", report_date, "--now", last).out
    )
    assert rows["date"].iloc[-1] == last
    assert (rows["predicted"] >= rows["reported"]).all()
    assert rows["predicted"].iloc[-1] > 0
