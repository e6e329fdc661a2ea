"""What the report says, as the command prints it, and its table as a file."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sktime_epi import make_reports, read_counts, situation
from sktime_epi.datasets._simulated import simulated_seasons
from tests.app.pages import FELL_BACK
from tests.series import dated, near, panel_of, wave

pytestmark = pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
CASES = Path(__file__).parent / "cases"


def weekly(values):
    return dated(values, freq="W-SAT")


@pytest.fixture
def said(run):
    """The headline, each statement with its cautions, and the table."""

    def said(source, *options, may_fall_back=False):
        if not isinstance(source, Path):
            source.to_csv("in.csv")
            source = "in.csv"
        done = run("report", source, *options, "-o", "table.csv")
        assert done.code == 0, done.err
        assert may_fall_back or FELL_BACK not in done.out
        parts = re.split(r"\n(?:Now|How bad|Next): ", done.out.strip())
        table = pd.read_csv("table.csv", dtype={"location": str}).fillna({"location": ""})
        return (*parts, table.set_index("location"))

    return said


def test_a_holiday_week_is_a_dip_and_a_likely_return(said):
    headline, now, _, ahead, table = said(CASES / "holiday_week.csv")
    assert headline == "A dip in the latest week. A return is likely."
    assert now == "351 cases in the week of 2023-10-07, down 33% on the week before."
    assert ahead.startswith("A return from the dip is likely: about 5")
    assert table[["state", "trend"]].iloc[0].tolist() == ["declining", "unclear"]


def test_a_rare_cluster_is_unusual_and_at_the_top(said):
    cluster = read_counts(CASES / "rare_cluster.csv")["cases"]
    assert "far above" in situation(cluster)["notes"].item()
    large = pd.Series(near(900, 104), cluster.index)
    rising = large * np.r_[np.ones(101), 1.05, 1.12, 1.2]
    headline, _, how_bad, _, table = said(panel_of(a=large, b=rising.round(), Cluster=cluster))
    assert table.index[:2].tolist() == ["Total", "Cluster"]
    assert table.index[table["unusual"]].tolist() == ["Cluster"]
    assert headline.endswith("unusually high in Cluster.")
    assert "in Cluster: 14, where up to" in how_bad


def test_imported_cases_lower_r(said):
    y = read_counts(CASES / "imported.csv", value=["cases", "imported"])
    for imported, r in [(None, 0.98), (y["imported"], 0.23)]:
        table = situation(y["cases"], imported=imported, serial_interval={"mean": 4.7, "sd": 2.9})
        assert table["r"].item() == pytest.approx(r, abs=0.01)
    options = "--value", "cases", "--imported", "Imported", "--serial-interval", "4.7,2.9"
    now = said(CASES / "imported.csv", *options)[1]
    assert "Each case infects 0.23 others here" in now
    assert f"{y['imported'][-7:].sum() / y['cases'][-7:].sum():.0%} of the latest week's" in now


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--value", "local", "--imported", "imported"], "--imported must be a part"),
        (["--value", "cases", "--imported", "abroad"], "no column 'abroad' for --imported"),
        (["--value", "cases", "--imported", "cases"], "cannot be the counts too"),
    ],
)
def test_a_wrong_column_of_imports_is_one_clear_line(run, options, words):
    done = run("report", CASES / "imported.csv", *options)
    assert (done.code, done.err.count("\n"), words in done.err) == (1, 1, True)


def test_flusights_record_week(said, data_dir):
    truth = pd.read_parquet(data_dir / "hubs/flusight_truth.parquet").astype({"date": str})
    y = truth[truth["date"] <= "2025-02-08"].set_index(["location", "date"])["value"]
    headline, now, how_bad, ahead, table = said(y, "--unit", "admissions", "--course", "seasonal")
    assert headline == "Growing overall, at very high intensity."
    assert table.iloc[0][["state", "intensity"]].tolist() == ["growing", "very high"]
    assert now.startswith(f"{y.xs('2025-02-08', level=1).sum():,.0f} admissions in the week of")
    assert int(re.search(r"Growing in (\d+) of 52 places", now)[1]) > 26
    assert "It is the highest week in the data." in how_bad
    assert "The peak is expected in the week of 2025-02" in ahead


def test_the_epidemic_threshold_is_in_the_words_and_the_table(said):
    """The threshold of these seasons is worked out in test_present.py."""
    year = [10] * 5 + [20] * 10 + [30] * 5 + [40] + [700] * 8 + [20] * 10 + [10] * 13
    early, late = (weekly([*year * 2, *year[:17], last]) for last in (45, 25))
    options = "-m", "baseline", "--set", "clean=False"
    assert "It is below the epidemic threshold of 31." in said(late, *options)[2]
    _, _, how_bad, _, table = said(panel_of(Early=early, Late=late), *options)
    assert "It is above the epidemic threshold of 62." in how_bad
    assert "Above the local epidemic threshold in 1 of 2 places: Early." in how_bad
    assert table.loc["Late", "epidemic_threshold"] == pytest.approx(31.22, abs=0.01)


def test_flat_places_make_a_calm_report(said):
    rng = np.random.default_rng(0)
    y = panel_of(**{f"p{i}": weekly(rng.negative_binomial(10, 1 / 11, 40)) for i in range(100)})
    headline, now, _, ahead, _ = said(y)
    assert headline.startswith("Stable overall")
    assert "no more than chance alone could give" in now
    assert ahead.startswith("Little change is likely")


@pytest.mark.parametrize(
    ("freq", "options", "has_r"),
    [
        ("D", [], False),
        ("D", ["--serial-interval", "4.7,2.9"], True),
        ("D", ["--serial-interval", "4.7,2.9", "--kind", "level"], False),
        ("W-SAT", ["--serial-interval", "4.7,2.9"], False),
        ("W-SAT", ["--serial-interval", "15,9"], True),
    ],
)
def test_r_needs_a_serial_interval_and_a_step_no_longer(said, freq, options, has_r):
    _, now, _, _, table = said(wave(freq=freq), "-m", "baseline", *options)
    assert table["r"].notna().item() == ("infects" in now) == has_r


def test_beds_are_a_mean_and_add_up_over_places(said):
    y = panel_of(a=dated([400] * 60), b=dated([20] * 60))
    now = said(y, "--kind", "level", "--unit", "beds", "-m", "baseline")[1]
    assert now.startswith("In all places together, a mean of 420 beds in the week to 2021-04-29")


def test_a_share_is_in_percent_and_changes_by_points(said):
    _, now, _, ahead, table = said(weekly([*near(0.1, 20), 0.12, 0.15]), "--kind", "share")
    assert now == "15.0% in the week of 2021-07-31, up 3.0 points on the week before."
    assert re.search(r"about \d\d\.\d% in", ahead)
    assert table["latest"].item() == 0.15


@pytest.mark.parametrize(
    ("scale", "options"), [(0.001, ["--kind", "share"]), (0.0123, []), (1, ["--unit", "copies/L"])]
)
def test_shares_and_rates_get_a_range_and_no_total(said, scale, options):
    y = scale * panel_of(a=weekly(near(100, 30)), b=weekly(near(300, 30)))
    headline, now, _, _, table = said(y, "-m", "baseline", *options)
    assert (headline, sorted(table.index)) == ("Growing in none of 2 places.", ["a", "b"])
    assert re.match(r"From .* in a to .* in b", now)


def test_a_spike_is_given_as_reported_too(said):
    headline, now, how_bad, ahead, _ = said(CASES / "outbreak_days.csv")
    assert headline == "Stable but for a spike. The latest spike may be a backlog, or a surge."
    assert now.startswith("74 cases in the week to 2023-03-02, or about 22 without the spike.")
    assert "With the spike, it is the highest week" in how_bad
    assert ahead.startswith("It depends on the latest counts")


@pytest.mark.parametrize(("level", "in_headline"), [(2000, True), (100, False)])
def test_an_unfinished_place_is_named_and_reaches_the_headline_if_large(said, level, in_headline):
    y = panel_of(Fine=dated(near(1000, 70)), Late=dated([*near(level, 68), level / 5, level / 50]))
    headline, now, *_ = said(y.round(), "-m", "baseline")
    assert "Caution: In Late, the latest counts look incomplete" in now
    assert ("may be incomplete" in headline) == in_headline
    assert headline.startswith("Stable overall")


def test_late_reports_are_completed_and_both_figures_given(said):
    reports = make_reports(dated([500] * 90)).set_index("date")
    options = "--date", "date", "--report-date", "report_date", "--value", "value", "--form", "new"
    headline, now, *_ = said(reports, *options)
    so_far = reports["value"].groupby("date").sum()[-7:].sum()
    assert headline == "Stable."
    assert re.match(
        rf"About 3,[3-6]\d0 in the week to .* \(give or take \d+; {so_far:,.0f} reported so far\)",
        now,
    )


def test_an_outbreak_past_its_peak(said):
    y = weekly([2, 5, 14, 40, 95, 160, 210, 170, 110, 60, 31])
    headline, _, how_bad, ahead, _ = said(y, "--course", "outbreak")
    assert headline == "Declining."
    assert how_bad.startswith("The highest so far was 210, in the week of 2021-04-17.")
    assert re.search(r"has probably passed .*: it was in the week of 2021-04-17", ahead)
    assert "Still to come by" in ahead


@pytest.mark.parametrize(
    "y",
    [
        dated([3, 5, 9]),
        weekly([0] * 60),
        weekly([*near(300, 30), *[np.nan] * 20]),
        dated(near(50, 40), freq="MS"),
        dated(near(50, 20), freq="YS"),
        pd.Series(near(50, 400), pd.RangeIndex(1, 401, name="day"), name="cases"),
    ],
    ids=["three days", "no case", "stopped", "months", "years", "numbered"],
)
def test_odd_series_get_whole_sentences(said, y):
    *texts, _ = said(y, "--course", "seasonal", "--date", y.index.name, may_fall_back=True)
    assert not re.search(r"\bnan|NaT|None|\binf\b|\d\.0\b", " ".join(texts))
    assert all(text.endswith(".") for text in texts)


def test_a_place_that_is_left_to_the_baseline_is_named_beside_the_forecast(said):
    y = panel_of(Long=wave(), Short=wave()[-2:])
    ahead = said(y, "-m", "moving-trend", may_fall_back=True)[3]
    assert f"Caution: In Short, the data are {FELL_BACK}" in ahead


def test_late_in_a_season_its_peak_is_not_next_winters(said):
    y = simulated_seasons().groupby("date").sum()[:"2024-06-15"]["admissions"]
    _, _, how_bad, ahead, table = said(y, "--course", "seasonal")
    date, height = y["2023-08":].idxmax().date(), y["2023-08":].max()
    assert f"This season's highest was {height:,.0f}, in the week of {date}." in how_bad
    assert re.search(f"has probably passed .*: it was in the week of {date}", ahead)
    assert table["p_peaked"].item() > 0.99


def test_an_outbreak_stays_within_its_population(said):
    ahead = said(weekly([2, 5, 14, 40, 95]), "--course", "outbreak", "--population", 900)[3]
    assert int(re.search(r"Still to come .* to ([\d,]+)\)", ahead)[1].replace(",", "")) <= 900 - 156


def test_a_slow_climb_past_the_threshold_is_named_and_first(said):
    y = panel_of(Emptying=weekly(np.linspace(90, 69, 30)), Full=weekly(np.linspace(60, 98, 30)))
    _, _, how_bad, _, table = said(y, "--kind", "percent", "--threshold", 95)
    assert how_bad.startswith("At the highest in the data: Full. Over 95% now: Full.")
    assert table.index[0] == "Full"


def test_a_shares_threshold_in_percent_is_refused(run):
    weekly(near(0.1, 20)).to_csv("in.csv")
    assert "give 0.2." in run("report", "in.csv", "--kind", "share", "--threshold", 20).err


def test_a_workbook_has_numbers_as_numbers_and_text_as_text(run, counts):
    assert run("report", *counts.args, "--title", "=HYPERLINK(1)", "-o", "t.XLSX").code == 0
    book, table = openpyxl.load_workbook("t.XLSX"), situation(counts.y, total=True)
    header, *rows = book["Situation"].rows
    columns = {name.value: cells for name, *cells in zip(header, *rows, strict=True)}
    assert list(columns) == ["location", "variable", *table.columns]
    assert [cell.value for cell in columns["location"]] == table.index.tolist()
    for name in ("latest", "change", "predicted", "p_rise"):
        assert [cell.value for cell in columns[name]] == pytest.approx(table[name].tolist())
    assert [cell.value for cell in columns["date"]] == table["date"].tolist()
    assert {cell.value for cell in columns["unusual"]} == {False}
    assert book["Summary"]["B1"].value == "=HYPERLINK(1)"
    assert "f" not in {cell.data_type for sheet in book for row in sheet.rows for cell in row}


def test_csv_keeps_a_formula_from_running_and_a_negative_number_a_number(said, counts):
    table = said(counts.path, "--location", "place", "-m", "baseline")[-1]
    assert set(table.index) == {"Total", "06", "'=1+1", counts.hostile}
    assert (table["change"] < 0).all()


@pytest.mark.parametrize("name", ["r.pdf", "r.xls", "r.txt", "r.parquet"])
def test_another_ending_is_an_error(run, counts, name):
    done = run("report", *counts.args, "-o", name)
    assert (done.code, ".xlsx or .csv" in done.err, Path(name).exists()) == (1, True, False)
