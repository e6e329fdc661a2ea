"""Made-up reports and tables as agencies publish them, each with its result and its advice."""

import re
import shlex

import pandas as pd
import pytest

from tests.app.test_cases import CASES
from tests.app.test_cli import table

REPORTS = ["--date", "onset", "--report-date", "reported", "--value", "n"]
SNAPSHOTS = ["--date", "week", "--report-date", "as_of"]


def advice(done, flag):
    """Every use of an option in what was said, ready to pass."""
    return shlex.split(" ".join(re.findall(rf"{flag} [\w=-]+", done.err)))


@pytest.fixture
def ask(run):
    def ask(command, name, *flags, fails=False):
        done = run(command, CASES / f"{name}.csv", *flags)
        assert done.code == fails, done.err
        done.rows = None if fails or command == "check" else table(done.out).set_index("date")
        return done

    return ask


def holds_100(rows):
    return ((rows["0.025"] < 100) & (rows["0.975"] > 100)).all()


def test_days_that_are_published_once_a_week(ask):
    done = ask("nowcast", "nc_weekly_reports", *REPORTS)
    assert done.rows["predicted"].between(70, 130).all()
    assert "Warning" not in done.err
    assert ask("forecast", "nc_weekly_reports", *REPORTS).rows["predicted"].between(85, 115).all()


def test_snapshots_that_are_revised_down(ask):
    done = ask("nowcast", "nc_down", *SNAPSHOTS, "--value", "n", fails=True)
    assert advice(done, "--form") == ["--form", "new", "--form", "snapshots"]
    done = ask("nowcast", "nc_down", *SNAPSHOTS, "--value", "n", "--form", "snapshots")
    assert done.rows["predicted"].between(350, 500).all()
    assert "odd" not in done.err


def test_snapshots_are_not_counted_as_cases(ask):
    done = ask("nowcast", "nc_no_value", *SNAPSHOTS, fails=True)
    rows = ask("nowcast", "nc_no_value", *SNAPSHOTS, *advice(done, "--value")).rows
    assert rows["predicted"].between(260, 320).all()
    assert (
        ask("nowcast", "nc_no_value", *SNAPSHOTS, *advice(done, "--form")).rows["reported"].max()
        == 4
    )


def test_an_outage(ask):
    done = ask("nowcast", "nc_outage", *REPORTS)
    assert holds_100(done.rows.tail(4))
    assert "did not come: 2023-03-14 to 2023-03-16" in done.err
    told = ask("nowcast", "nc_outage", *REPORTS, *advice(done, "--holiday"))
    assert holds_100(told.rows.tail(4))
    assert "Warning" not in told.err
    assert ask("forecast", "nc_outage", *REPORTS).rows["predicted"].between(85, 115).all()


def test_a_silence_is_believed_on_request(ask):
    assert "--no-clean" in ask("nowcast", "nc_outage", *REPORTS).err
    believed = ask("nowcast", "nc_outage", *REPORTS, "--no-clean")
    assert "Warning" not in believed.err
    assert believed.rows["predicted"].tail(3).max() < 30
    believed = ask(
        "forecast", "nc_outage", *REPORTS, *advice(ask("forecast", "nc_outage", *REPORTS), "--set")
    )
    assert "outage" not in believed.err.replace("nc_outage", "")
    assert believed.rows["predicted"].iloc[0] < 60


def test_the_first_holidays(ask):
    days = ["--now", "2023-03-14", "--holiday", "2023-03-13", "--holiday", "2023-03-14"]
    done = ask("nowcast", "nc_holiday", *REPORTS, *days)
    assert holds_100(done.rows.tail(3))
    assert "Warning" not in done.err


def test_delays_that_outlast_the_data(ask):
    done = ask("nowcast", "nc_young", *REPORTS)
    assert "The delays outlast the data" in done.err
    assert done.rows["predicted"].iloc[0] > 1.2 * done.rows["reported"].iloc[0]
    assert done.rows["0.95"].max() < 450
    settled = ask("nowcast", "nc_young", *REPORTS, *advice(done, "--max-delay"))
    assert "Warning" not in settled.err
    assert settled.rows["predicted"].iloc[0] == settled.rows["reported"].iloc[0]


@pytest.mark.parametrize("flags", [[], ["--max-delay", "35"]])
def test_a_batch(ask, flags):
    done = ask("nowcast", "nc_batch", *REPORTS, *flags)
    assert done.rows.loc["2023-03-06":, "0.95"].max() < 200
    assert re.search("A batch .*: 2023-03-03", done.err)
    assert "Warning" not in ask("nowcast", "nc_batch", *REPORTS, *flags, "--no-clean").err


def test_cases_with_no_onset(ask):
    done = ask("nowcast", "nc_no_onset", *REPORTS)
    assert "cases with no date: 828, dated by the delays" in done.err
    assert done.rows["predicted"].between(75, 125).all()
    assert holds_100(done.rows)


def test_a_stray_report_date(ask):
    done = ask("nowcast", "list_month", *REPORTS[:4])
    pd.testing.assert_frame_equal(done.rows, ask("nowcast", "list", *REPORTS[:4]).rows)
    kept = ask("nowcast", "list_month", *REPORTS[:4], *advice(done, "--now"))
    assert kept.rows.index[-1] == "2024-12-19"
    assert "mistyped" not in kept.err


@pytest.mark.parametrize(
    ("name", "flags", "finding", "start"),
    [
        ("nc_outage", REPORTS, "outage", "2023-03-14"),
        ("nc_batch", REPORTS, "batch", "2023-03-03"),
        ("nc_young", REPORTS, "long_delays", "2023-01-02"),
        ("list_month", [*REPORTS[:4], "--location", "region"], "stray_report", "2024-12-19"),
    ],
)
def test_check_lists_the_reports_findings(ask, name, flags, finding, start):
    assert re.search(rf"{start} .* {finding} (?s:.*)\n{finding}: ", ask("check", name, *flags).out)
    ask("check", name, *flags, "-o", "found.csv")
    assert pd.read_csv("found.csv").query("finding == @finding")["start"].tolist() == [start]
    assert "unfinished" not in pd.read_csv("found.csv")["finding"].tolist()


def test_a_triangle(ask):
    flags = advice(ask("forecast", "triangle_wide", fails=True), "--form")
    rows = ask("nowcast", "triangle_wide", *flags).rows
    assert rows["reported"].tail(3).tolist() == [177, 134, 91]
    assert rows["predicted"].between(170, 230).all()
    assert ask("forecast", "triangle_wide", *flags).rows["predicted"].between(170, 230).all()


def test_a_late_part_of_a_sum(ask):
    done = ask("forecast", "part_late", "--aggregate", "sum")
    assert "no row for 'C' on 2023-07-29" in done.err
    as_zero = ask("forecast", "part_late", "--aggregate", "sum", *advice(done, "--absent")[:2])
    assert "no row for" not in as_zero.err
    assert done.rows["0.025"].iloc[0] > as_zero.rows["0.025"].iloc[0]


def test_repeated_samples(ask):
    flags = advice(ask("forecast", "ww_replicates", fails=True), "--aggregate")
    assert flags[2:] == ["--aggregate", "mean"]
    assert 25_000 < ask("forecast", "ww_replicates", *flags[2:]).rows["predicted"].iloc[0] < 55_000


def test_blanks_that_mean_no_cases(ask):
    flags = advice(ask("forecast", "dash_zero", fails=True), "--absent")[:2]
    assert flags == ["--absent", "zero"]
    assert ask("forecast", "dash_zero", *flags).rows["predicted"].iloc[0] < 1


def test_a_change_of_step(ask):
    done = ask("forecast", "mixed_steps")
    assert "change their step" in done.err
    assert done.rows.index[:2].tolist() == ["2025-04-01", "2025-05-01"]
    assert 100 < done.rows["predicted"].iloc[0] < 400


def test_years_that_open_with_the_last_week(ask):
    assert re.search(r"208 weeks, .* 0 of 208 values", ask("check", "week52_in_january").out)


def test_a_row_a_year(ask):
    flags = ["--date", "Time", "--value", "NumValue"]
    assert "24 years, 1999 to 2022," in ask("check", "years_only", *flags).out
    assert ask("forecast", "years_only", *flags).rows["predicted"].between(850, 950).all()
