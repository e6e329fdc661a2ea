"""Reports in each of their three forms."""

import warnings

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sktime_epi import DataWarning, make_reports, read_reports
from tests.series import panel_of, wave

REPORTS = make_reports(panel_of(a=wave(30, 1, 30), b=wave(30, 2, 30))).query("value > 0")
KEYS = ["location", "date", "report_date"]
NAMES = {"date": "date", "report_date": "report_date"}


def same(found):
    found = found.query("value != 0").sort_values(KEYS, ignore_index=True)
    assert_frame_equal(found, REPORTS.sort_values(KEYS, ignore_index=True), check_dtype=False)


def snapshots():
    wide = REPORTS.pivot_table("value", KEYS[:2], "report_date", "sum", fill_value=0).cumsum(axis=1)
    return wide.stack().rename("value").reset_index().query("report_date >= date")


@pytest.mark.filterwarnings("error::sktime_epi.DataWarning")
@pytest.mark.parametrize("on_disk", [False, True])
def test_the_three_forms_give_one_table(on_disk, tmp_path):
    cases = REPORTS.loc[REPORTS.index.repeat(REPORTS["value"]), KEYS].sample(frac=1, random_state=0)
    for table, value, form in (
        (cases, None, "cases"),
        (REPORTS, "value", "new"),
        (snapshots(), "value", "snapshots"),
    ):
        table.to_csv(tmp_path / "in.csv", index=False, date_format="%d.%m.%Y", sep=";")
        for given in (form, None):
            same(
                read_reports(
                    tmp_path / "in.csv" if on_disk else table, **NAMES, value=value, form=given
                )
            )


def test_a_form_that_is_open_is_asked_for_and_an_unlikely_one_is_doubted():
    two = pd.DataFrame(
        {"date": "2024-03-01", "report_date": ["2024-03-02", "2024-03-03"], "n": [4, 9]}
    )
    with pytest.raises(ValueError, match="form='new' or form='snapshots'"):
        read_reports(two, **NAMES, value="n")
    with pytest.warns(DataWarning, match="pass form='snapshots'"):
        read_reports(snapshots(), **NAMES, value="value", form="new")
    with pytest.raises(ValueError, match="each row is one case"):
        read_reports(two, **NAMES, form="new")


def test_odd_cases_are_counted_in_one_warning():
    rows = [
        ("2024-03-01", "2024-03-03"),
        ("", "2024-03-03"),
        ("unknown", "2024-03-04"),
        ("2024-03-02", None),
        ("2024-03-02", "2024-02-20"),
    ]
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read_reports(pd.DataFrame(rows, columns=list(NAMES)), **NAMES)
    (message,) = (str(warning.message) for warning in caught)
    for part in ("no date: 2", "no report date: 1", "before their date: 1"):
        assert part in message
    assert table.astype(str).to_numpy().tolist() == [
        ["2024-03-01", "2024-03-03", "1.0"],
        ["2024-03-02", "2024-03-02", "1.0"],
    ]


def test_snapshots_that_fall_skip_a_row_or_are_missing():
    days = [f"2024-03-{day:02}" for day in (2, 3, 4, 6, 7)]
    table = pd.DataFrame({"date": "2024-03-01", "report_date": days, "n": [10, 14, None, 12, 12]})
    with pytest.warns(DataWarning, match=r"no number: 1.*missing snapshots.*negative updates: 1"):
        found = read_reports(table, **NAMES, value="n", form="snapshots")
    assert found["value"].tolist() == [10, 4, -2, 0]


def test_a_garbled_date_is_an_error_with_its_line(tmp_path):
    (tmp_path / "in.csv").write_text(
        "date,report_date\n2024-03-01,2024-03-02\n2024-03-01,2024-13-45\n"
    )
    with pytest.raises(ValueError, match="Line 3 has '2024-13-45'"):
        read_reports(tmp_path / "in.csv", **NAMES)
