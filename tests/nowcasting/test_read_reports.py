"""Reports in each of their forms."""

import warnings

import numpy as np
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


def by_delay(shares, size, cumulative=False, n_rows=40):
    """A weekly triangle, with NaN in its lower corner."""
    cells = np.random.default_rng(0).poisson(size * np.array(shares), (n_rows, len(shares))) * 1.0
    cells[np.add.outer(np.arange(n_rows), np.arange(len(shares))) >= n_rows] = np.nan
    weeks = pd.date_range("2023-01-07", periods=n_rows, freq="7D", name="date")
    return pd.DataFrame(cells.cumsum(axis=1) if cumulative else cells, weeks)


def in_rows(triangle):
    rows = triangle.stack().dropna().rename("value").reset_index()
    delays = pd.to_timedelta(7 * rows.pop("level_1"), "D")
    return rows.assign(report_date=rows["date"] + delays)[[*NAMES, "value"]]


@pytest.mark.filterwarnings("ignore::sktime_epi.DataWarning")
@pytest.mark.parametrize("size", [0.5, 3, 30, 3000])
@pytest.mark.parametrize(
    "shares",
    [
        [0.5, 0.3, 0.15, 0.05],
        [0.1, 0.4, 0.3, 0.2],
        [0.3, 0.7],
        [0.9, 0.1],
        0.1 * 0.9 ** np.arange(20),
    ],
)
def test_a_form_is_told_rightly_or_asked_for(shares, size):
    new, snapshots = (in_rows(by_delay(shares, size, way)) for way in (False, True))
    changes = snapshots[new["value"] > 0]
    for table in (new, new[new["value"] > 0], snapshots, changes):
        try:
            total = read_reports(table, **NAMES, value="value")["value"].sum()
        except ValueError as error:
            assert "form='new' or form='snapshots'" in str(error)  # noqa: PT017
            assert size < 30 or len(shares) == 2
        else:
            assert total == new["value"].sum()


def test_small_snapshots_of_places_that_publish_on_other_days():
    one = in_rows(by_delay([0.7, 0.3, 0, 0, 0], 4, cumulative=True))
    other = one.assign(report_date=one["report_date"] + pd.Timedelta(days=2))
    both = pd.concat([one.assign(location="a"), other.assign(location="b")])
    with warnings.catch_warnings(action="ignore"):
        found = read_reports(both, **NAMES, value="value")
    assert found["value"].sum() == 2 * one.groupby("date")["value"].last().sum()


def test_rows_are_cases_unless_a_column_may_count_them():
    rng = np.random.default_rng(0)
    cases = REPORTS.loc[REPORTS.index.repeat(REPORTS["value"]), KEYS]
    cases = cases.assign(row=range(len(cases)), ct=rng.uniform(15, 35, len(cases)), n=1)
    same(read_reports(cases, **NAMES))
    by_age = pd.concat(REPORTS.assign(group=age) for age in ("young", "old"))
    for table in (REPORTS, by_age):
        table = table.rename(columns={"value": "hosp"})
        with pytest.raises(ValueError, match="value='hosp', or form='cases'"):
            read_reports(table, **NAMES)
        assert read_reports(table, **NAMES, form="cases")["value"].sum() == len(table)


def test_totals_are_not_added_to_their_parts():
    one = REPORTS.query("location == 'a'").drop(columns="location")
    sums = one.groupby("report_date", as_index=False)["value"].sum()
    for label in ("Total", None):
        with warnings.catch_warnings(action="ignore"):
            found = read_reports(pd.concat([one, sums.assign(date=label)]), **NAMES, value="value")
        assert found["value"].sum() == one["value"].sum()
    with pytest.raises(ValueError, match="'all' in 'age' is the total"):
        read_reports(
            pd.concat([one.assign(age="0-9"), one.assign(age="all")]), **NAMES, value="value"
        )


@pytest.mark.parametrize("form", ["new", "snapshots"])
def test_undated_cases_get_the_delays_of_the_others(form):
    dated = in_rows(by_delay([0.6, 0.3, 0.1], 10_000, form == "snapshots"))
    undated = pd.DataFrame({"report_date": dated["date"].iloc[[-1]], "value": 1000})
    with pytest.warns(DataWarning, match="no date: 1,000, dated by the delays"):
        found = read_reports(pd.concat([dated, undated]), **NAMES, value="value", form=form)
    guessed = found.query("undated > 0")["undated"]
    assert guessed.tolist() == pytest.approx([100, 300, 600], abs=15)
    assert guessed.sum() == 1000
    assert (found["value"] % 1 == 0).all()


def test_single_undated_cases_are_spread_over_the_delays():
    dated = in_rows(by_delay([0.6, 0.3, 0.1], 1000, n_rows=200))
    undated = pd.DataFrame({"report_date": dated["date"].unique(), "value": 1})
    with pytest.warns(DataWarning, match="no date: 200"):
        found = read_reports(pd.concat([dated, undated]), **NAMES, value="value")
    shares = found["undated"].groupby(found["report_date"] - found["date"]).sum() / 200
    assert shares.tolist() == pytest.approx([0.6, 0.3, 0.1], abs=0.05)


@pytest.mark.filterwarnings("error::sktime_epi.DataWarning")
@pytest.mark.parametrize("corner", [np.nan, 0])
@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize(
    "header",
    [
        [0, 1, 2, 3],
        ["d0", "d1", "d2", "d3"],
        ["value_0w", "value_1w", "value_2w", "value_>2w"],
        [0, 1, 2, "3 or more"],
        ["d0", "d1", "d2", "later"],
        ["0 days", "7 days", "14 days", "21 days"],
        ["Delay +0", "Delay +1", "Delay +2", "Delay +3"],
    ],
)
def test_triangles(header, cumulative, corner):
    shares = [0.5, 0.3, 0.15, 0.05]
    triangle = by_delay(shares, 300, cumulative).set_axis(header, axis=1).fillna(corner)
    found = read_reports(triangle, form="triangle")
    assert_frame_equal(found, in_rows(by_delay(shares, 300)), check_dtype=False)


def test_a_triangle_by_report_date_or_of_months():
    snapshots = in_rows(by_delay([0.5, 0.3, 0.15, 0.05], 300, cumulative=True))
    across = snapshots.pivot(index="date", columns="report_date", values="value")
    expected = read_reports(snapshots, **NAMES, value="value")
    assert_frame_equal(read_reports(across, form="triangle"), expected)
    months = pd.DataFrame({"month": ["2024-01", "2024-02"], "0": [5, 7], "1": [2, None]})
    found = read_reports(months, form="triangle")
    assert found["report_date"].astype(str).tolist() == ["2024-01-01", "2024-02-01", "2024-02-01"]


def test_a_triangles_repeats_and_other_columns():
    totals = by_delay([0.5, 0.3, 0.15, 0.05], 300, cumulative=True)
    with pytest.warns(DataWarning, match=r"name no delay of the triangle \('tests'\)"):
        found = read_reports(totals.ffill(axis=1).assign(tests=7), form="triangle")
    assert_frame_equal(found, read_reports(totals, form="triangle"))


def test_what_a_triangle_leaves_open_is_asked():
    flat = by_delay([0.25] * 4, 40_000)
    with pytest.raises(ValueError, match="cumulative=False or cumulative=True"):
        read_reports(flat, form="triangle")
    assert read_reports(flat, form="triangle", cumulative=False)["value"].sum() == flat.sum().sum()
    plain = by_delay([0.7, 0.3], 100)
    ages = pd.concat({"all": plain, "old": plain // 2}, names=["age"])
    with pytest.raises(
        ValueError, match=r"where=\{'age': 'all'\} for one series, or location='age'"
    ):
        read_reports(ages, form="triangle")
    assert read_reports(ages, form="triangle", location="age")["location"].nunique() == 2
    both = plain.add_prefix("cases_").join((plain // 10).add_prefix("deaths_"))
    with pytest.raises(ValueError, match="value='cases'"):
        read_reports(both, form="triangle")
    assert read_reports(both, form="triangle", value="cases")["value"].sum() == plain.sum().sum()
    with pytest.raises(ValueError, match="a column for each delay"):
        read_reports(REPORTS, form="triangle")
