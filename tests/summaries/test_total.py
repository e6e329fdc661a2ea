"""The situation's row for the whole panel, its peak, and its imported cases."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

from sktime_epi import AutoEpiForecaster, BaselineForecaster, DataWarning, situation
from tests.series import dated, near, panel, panel_of, wave

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::sktime_epi.FallbackWarning")
QUICK = BaselineForecaster(intervals="model")
INTERVAL = {"mean": 4.7, "sd": 2.9}
RELEASED = (
    "date latest per_100k change doubling_days r r_lower r_upper predicted lower upper p_rise "
    "p_above trend notes"
)


def weekly(values):
    return dated(values, freq="W-SAT")


def waves():
    return panel_of(**{name: wave(30, i, 300 * i, "W-SAT") for i, name in enumerate("abc", 1)})


def test_the_total_comes_first_and_changes_no_other_row():
    y, people = waves(), {"a": 1e5, "b": 2e5, "c": 2e5}
    table, plain = (
        situation(y, population=people, serial_interval=INTERVAL, total=total)
        for total in (True, False)
    )
    later = "state intensity unusual p_peaked peak_date peak epidemic_threshold"
    assert " ".join(table) == f"{RELEASED} {later}"
    assert plain[["p_peaked", "peak_date", "peak"]].isna().all(axis=None)
    pd.testing.assert_frame_equal(table.iloc[1:], plain)
    row, sums = table.iloc[0], y["cases"].groupby("date").sum()
    assert (row.name, row["date"], row["latest"]) == ("Total", sums.index[-1], sums.iloc[-1])
    assert row["change"] == pytest.approx(sums.iloc[-1] / sums.iloc[-2] - 1)
    assert row["per_100k"] == pytest.approx(sums.iloc[-1] / 5)
    alone = situation(sums, forecaster=QUICK, serial_interval=INTERVAL)
    assert row["r"] == pytest.approx(alone["r"].item())
    joint = AutoEpiForecaster().fit(y).predict_aggregate([2], alpha=[0.05, 0.5, 0.95])
    assert row[["lower", "predicted", "upper"]].tolist() == pytest.approx(joint.iloc[0].tolist())


def test_the_total_has_a_threshold_only_by_its_name_and_a_rate_only_if_all_places_have():
    options = {"forecaster": QUICK, "total": True, "population": {"a": 1e5}}
    plain, named = (situation(waves(), threshold=t, **options) for t in (1, {"Total": 1}))
    assert plain.loc["Total", ["p_above", "per_100k"]].isna().all()
    assert named.loc["Total", "p_above"] > 0.99


def test_a_place_that_lags_or_has_stopped_makes_no_decline():
    y = panel_of(
        a=weekly(near(1000, 40)), lags=weekly(near(1000, 39)), stopped=weekly(near(5000, 20))
    )
    table = situation(y, forecaster=QUICK, total=True)
    row = table.loc["Total"]
    assert (row["latest"], row["state"]) == (table.loc[["a", "lags"], "latest"].sum(), "stable")
    assert row["predicted"] == pytest.approx(2000, rel=0.1)
    assert "leaves out 1 place" in row["notes"]
    assert "an earlier week for 1 place" in row["notes"]


def test_a_place_that_joins_late_is_noted():
    y = panel_of(a=weekly(near(1000, 40)), b=weekly(near(1000, 40))[-2:])
    assert "began only lately" in situation(y, forecaster=QUICK, total=True)["notes"].iloc[0]


@pytest.mark.parametrize(("name", "unplaced"), [("US", 0), ("Total", 50)])
def test_a_listed_total_is_not_counted_twice(name, unplaced):
    sums = waves()["cases"].groupby("date").sum() + unplaced
    y = pd.concat([waves(), panel_of(**{name: sums})])
    table = situation(y, forecaster=QUICK, total=True)
    assert (len(table), table.index[0], table["latest"].iloc[0]) == (4, name, sums.iloc[-1])


def test_two_places_that_are_alike_are_no_total_and_its_part():
    y = panel_of(a=weekly(near(1000, 30)), b=weekly(near(1004, 30)), c=weekly([1] * 30))
    assert situation(y, forecaster=QUICK, total=True).index[0] == "Total"


@pytest.mark.parametrize("cumulative", [False, True])
def test_the_total_of_many_flat_places_is_forecast_flat(cumulative):
    rng = np.random.default_rng(0)
    y = panel_of(**{f"p{i}": weekly(rng.negative_binomial(10, 1 / 11, 40)) for i in range(100)})
    model = AutoEpiForecaster(population=dict.fromkeys(y.index.levels[0], 1e6))
    y = y.groupby("location").cumsum() if cumulative else y
    row = situation(y, forecaster=model, total=True, cumulative=cumulative).iloc[0]
    assert row["lower"] < 10_000 < row["upper"]
    assert (row["predicted"], row["trend"]) == (pytest.approx(10_000, rel=0.05), "unclear")


def test_each_variable_and_a_hierarchy_get_their_totals():
    y = pd.concat({"north": waves(), "south": waves()}, names=["region"]).eval("twice = 2 * cases")
    table = situation(y, forecaster=QUICK, total=True)
    assert table.index[:2].tolist() == [("Total", "Total", "cases"), ("Total", "Total", "twice")]
    assert table["latest"][:2].tolist() == y.groupby("date").sum().iloc[-1].tolist()


def test_levels_add_up_over_places_and_shares_do_not():
    beds = situation(panel(), forecaster=QUICK, kind="level", total=True).iloc[0]
    assert beds["latest"] == pytest.approx(panel()["cases"].groupby("date").sum()[-7:].mean())
    assert beds["predicted"] == pytest.approx(beds["latest"], rel=0.2)
    with pytest.raises(ValueError, match="do not add up"):
        situation(panel() / 1e5, forecaster=QUICK, kind="share", total=True)


def test_one_series_is_its_own_total():
    assert len(situation(wave(), forecaster=QUICK, total=True)) == 1


def test_the_peak_is_the_forecasters():
    y = waves().groupby("location").head(18)
    table = situation(y, course="outbreak", total=True)
    model = AutoEpiForecaster(course="outbreak").fit(y)
    places, so_far = table.iloc[1:].sort_index(), model.predict_peak_week().cumsum(axis=1)
    assert places["peak"].tolist() == pytest.approx(model.predict_peak(alpha=0.5)[0.5].tolist())
    assert places["p_peaked"].tolist() == pytest.approx(so_far[model.cutoff[0]].tolist())
    assert places["peak_date"].tolist() == (so_far >= 0.5 - 1e-9).idxmax(axis=1).tolist()
    assert table.loc["Total", "latest"] <= table.loc["Total", "peak"] <= 2 * places["peak"].sum()


def test_r_with_imported_cases_is_coris_with_the_local_ones_as_evidence():
    """Of 28 a day, 7 are local: a gamma of shape 1 + 49 and rate 0.2 + 196."""
    y, imported = dated([28] * 60), dated([21] * 60)
    row = situation(y, forecaster=QUICK, serial_interval=INTERVAL, imported=imported).iloc[0]
    exact = gamma(50, scale=1 / 196.2)
    assert row["r"] == pytest.approx(exact.mean(), rel=1e-3)
    assert row[["r_lower", "r_upper"]].tolist() == pytest.approx(
        exact.ppf([0.025, 0.975]), rel=0.02
    )


def test_imported_cases_change_nothing_but_r_and_none_leave_that():
    options = {"forecaster": QUICK, "serial_interval": INTERVAL, "total": True}
    plain, none, half = (
        situation(panel(), imported=i, **options) for i in (None, 0 * panel(), panel() / 2)
    )
    pd.testing.assert_frame_equal(none, plain)
    assert half["r"].tolist() == pytest.approx((plain["r"] / 2).tolist(), rel=0.01)
    of_r = ["r", "r_lower", "r_upper"]
    pd.testing.assert_frame_equal(half.drop(columns=of_r), plain.drop(columns=of_r))


@pytest.mark.parametrize("freq", ["D", "W-SAT"])
def test_imported_totals_are_read_as_the_counts_are(freq):
    y, imported = (dated([n] * 60, freq=freq).cumsum() for n in (400, 300))
    row = situation(
        y, forecaster=QUICK, serial_interval=INTERVAL, imported=imported, cumulative=True
    )
    assert row["r"].item() == pytest.approx(0.25, abs=0.01)


def test_unknown_imports_are_not_zero():
    with pytest.warns(DataWarning, match="no figure for its last week's imported"):
        table = situation(
            dated([28] * 60), forecaster=QUICK, serial_interval=INTERVAL, imported=dated([21] * 50)
        )
    assert np.isnan(table["r"].item())


@pytest.mark.parametrize(
    ("imported", "options", "words"),
    [
        (dated([29] * 60), {}, "29 imported cases on 2021-03-01, of 28 in all"),
        (dated([-1] * 60), {}, "must be a part"),
        (dated([1] * 60, start="2000-01-01"), {}, "not indexed as y is"),
        (panel(60), {}, "not indexed as y is"),
        (dated([1] * 60).astype(str), {}, "holds text"),
        (dated([1] * 60), {"kind": "level"}, "a level has none"),
        (0.5, {}, "indexed as y is"),
    ],
)
def test_bad_imports_are_explained(imported, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        situation(dated([28] * 60), forecaster=QUICK, imported=imported, **options)
