"""One set of paths, reconciled with forecasts of the sums, serves every sum over places."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    CountCleaner,
    EndemicForecaster,
    NowcastForecaster,
    backtest,
    make_reports,
    situation,
    to_hubverse,
)
from sktime_epi.diagnosis._levels import margins
from sktime_epi.forecasting._base.joint_paths import JointPaths
from tests.series import FORECASTERS, dated, each, panel_of

ENDS = [0.05, 0.5, 0.95]
STATES, AGES = ["East", "North", "South", "West", "Wolds"], ["0-14", "15-39", "40-64", "65+"]


def flat(index=None, length=30, seed=0, means=20, freq="W-SAT"):
    index = pd.Index([f"p{i:02}" for i in range(100)], name="location") if index is None else index
    counts = np.random.default_rng(seed).poisson(means, (len(index), length)).astype(float)
    table = pd.DataFrame(counts, index, dated(counts[0], freq=freq).index)
    return table.stack().to_frame("cases")


def crossed(**options):
    return flat(pd.MultiIndex.from_product([STATES, AGES], names=["state", "age"]), **options)


def nested(*places):
    index = pd.MultiIndex.from_tuples([tuple(p) for p in places], names=["province", "district"])
    return flat(index)


def with_subtotals(y, *levels):
    sums = (
        y.groupby([*kept, "date"]).sum().reset_index().reindex(columns=[*y.index.names, "cases"])
        for kept in levels
    )
    rows = pd.concat([y.reset_index(), *(table.fillna("Total") for table in sums)])
    return rows.set_index(y.index.names).sort_index()


def quantiles_of(paths, levels=ENDS):
    return np.quantile(paths, levels, axis=1, method="hazen").T


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [30, 52, 156])
@pytest.mark.parametrize("seed", range(3))
def test_the_total_of_100_flat_places_of_20(length, seed):
    model = AutoEpiForecaster().fit(flat(length=length, seed=seed))
    low, median, high = model.predict_aggregate([4], alpha=ENDS).iloc[0]
    assert median == pytest.approx(2000, rel=0.04)
    assert low < 2000 < high


@pytest.mark.parametrize("freq", ["W-SAT", "D"])
def test_half_a_year_of_that_total_is_as_if_it_were_forecast_alone(freq):
    week = 7 if freq == "D" else 1
    y = flat(length=120 if freq == "D" else 40, means=21 / week, freq=freq)
    of_places, alone = (
        AutoEpiForecaster().fit(rows).predict_paths(26 * week, 200).groupby("date").sum()
        for rows in (y, y.groupby("date").sum())
    )
    assert of_places.sum().median() == pytest.approx(alone.sum().median(), rel=0.1)
    weeks = (paths.to_numpy().reshape(26, week, -1).sum(axis=1) for paths in (of_places, alone))
    one, other = (np.median(sums.max(axis=0)) for sums in weeks)
    assert one == pytest.approx(other, rel=0.25)


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("by", [None, "state", "age", ["age", "state"], 0])
def test_every_margin_is_the_sum_of_the_same_paths(by, cumulative):
    y = crossed().groupby(["state", "age"]).cumsum() if cumulative else crossed()
    model = AutoEpiForecaster(cumulative=cumulative).fit(y)
    levels = [] if by is None else np.atleast_1d(by).tolist()
    sums = model.predict_paths(4, 1000).groupby(level=[*levels, "date"]).sum()
    table = model.predict_aggregate(4, by=by, alpha=ENDS)
    assert table.index.equals(sums.index)
    assert table.index.names == sums.index.names
    assert_allclose(table, quantiles_of(sums))


def test_totals_by_state_and_by_age_agree_with_each_other_and_the_truth():
    ages = pd.MultiIndex.from_product([range(10), range(10)], names=["state", "age"])
    model = AutoEpiForecaster().fit(flat(ages))
    by_state, by_age = (model.predict_aggregate([4], by=by, alpha=0.5) for by in ages.names)
    assert by_state[0.5].sum() == pytest.approx(by_age[0.5].sum(), rel=0.01)
    assert by_state[0.5].sum() == pytest.approx(2000, rel=0.04)


def test_the_places_paths_come_nearer_to_the_truth_than_their_own_forecasts():
    model, levels = AutoEpiForecaster().fit(flat()), [0.25, 0.5, 0.75, 0.95]
    own = model.predict_quantiles(4, alpha=levels).mean().to_numpy()
    moved = quantiles_of(model.predict_paths(4, 1000), levels).mean(axis=0)
    truth = poisson.ppf(levels, 20)
    assert np.abs(moved - truth).sum() < np.abs(own - truth).sum()
    assert_allclose(moved[:3], truth[:3], atol=1)


def test_an_outbreak_in_one_place_is_not_averaged_away():
    y = flat(length=40)
    y.loc["p00", "cases"] = np.r_[y.loc["p00", "cases"][:-5], 30, 60, 120, 240, 480]
    model = AutoEpiForecaster().fit(y)
    own = model.predict_quantiles([4], alpha=ENDS).loc["p00"].to_numpy()
    assert_allclose(quantiles_of(model.predict_paths([4], 1000).loc["p00"]), own, rtol=0.05)
    assert model.predict_aggregate([4], alpha=0.95).iloc[0, 0] > own[0, -1] + 1800


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("change", ["late", "joins", "stopped", "backlog"])
def test_the_direct_forecast_sees_no_step_in_an_uneven_panel(change):
    table = flat(length=40)["cases"].unstack()
    if change == "backlog":
        table.iloc[:3, -2] += 600
    else:
        rows = {"late": np.s_[:8, -1:], "joins": np.s_[:8, :-3], "stopped": np.s_[:8, 20:]}
        table.iloc[rows[change]] = np.nan
    model = AutoEpiForecaster().fit(table.stack().dropna().to_frame("cases"))
    (direct,) = JointPaths(model)._directs
    assert_allclose(direct.model._panel.values, 1840 if change == "stopped" else 2000, rtol=0.08)


@pytest.mark.parametrize(
    "levels", [[[]], [["state"]], [["state"], ["age"]], [[], ["state"], ["age"]]], ids=str
)
def test_rows_that_are_totals_are_the_sums_of_their_parts_along_every_path(levels):
    y = with_subtotals(crossed(), *levels)
    model = AutoEpiForecaster().fit(y)
    paths = model.predict_paths(2, 1000)["cases"]
    parts = paths.drop("Total", level=0, errors="ignore").drop("Total", level=1, errors="ignore")
    for path in (0, 999):
        expected = with_subtotals(parts[path].to_frame("cases"), *levels)["cases"]
        assert_allclose(paths[path], expected)
    assert_allclose(
        model.predict_aggregate(2, alpha=ENDS), quantiles_of(parts.groupby("date").sum())
    )
    by_age = model.predict_aggregate(2, by="age", alpha=ENDS)
    assert_allclose(by_age, quantiles_of(parts.groupby(["age", "date"]).sum()))
    latest = situation(y, total=True)["latest"]
    assert latest.sort_index().tolist() == (
        with_subtotals(crossed(), [], ["state"], ["age"])["cases"].unstack().iloc[:, -1].tolist()
    )


@pytest.mark.parametrize("unplaced", [0, 0.05])
def test_a_national_row_keeps_its_own_forecast(unplaced):
    y = flat().loc[:"p19"]
    nation = ((1 + unplaced) * y["cases"].groupby("date").sum()).round()
    model = AutoEpiForecaster().fit(pd.concat([y, panel_of(US=nation)]).sort_index())
    own = model.predict_quantiles(4, alpha=ENDS).loc["US"]
    assert_allclose(model.predict_aggregate(4, alpha=ENDS), own, rtol=0.01)
    paths = model.predict_paths(4, 50)
    of_states = paths.drop("US").groupby("date").sum()
    assert_allclose(paths.loc["US"], (1 + unplaced) * of_states, rtol=0.002)


def test_a_total_of_more_places_than_the_panel_has_keeps_its_own_paths():
    y = panel_of(Total=flat(means=900).loc["p00", "cases"], a=flat().loc["p01", "cases"])
    model = AutoEpiForecaster().fit(y)
    own = model.predict_quantiles(4, alpha=ENDS)
    assert_allclose(quantiles_of(model.predict_paths(4, 1000)), own, rtol=0.01)


def test_the_parts_in_which_paths_are_drawn_change_nothing(monkeypatch):
    model = AutoEpiForecaster().fit(with_subtotals(crossed(), ["age"]))
    whole = model.predict_paths(3, 200)
    for cells in (4000, 1):
        monkeypatch.setattr("sktime_epi.engine._bounded._PATH_CELLS", cells)
        assert_allclose(model.predict_paths(3, 200), whole)
    assert_allclose(model.predict_paths([2], 200), whole.groupby(["state", "age"]).nth(1))


@each(FORECASTERS)
@pytest.mark.filterwarnings("ignore", "error::sktime_epi.FallbackWarning")
@pytest.mark.parametrize("cumulative", [False, True])
def test_moved_paths_hold_possible_numbers(cls, cumulative):
    y = crossed(means=np.geomspace(0.2, 300, 20)[:, None] * 1.08 ** np.arange(30))
    totals = y.groupby(["state", "age"]).cumsum()
    so_far = totals["cases"].groupby(["state", "age"]).last()
    people = 1.3 * so_far + 5
    model = cls(cumulative=cumulative, population=people.to_dict())
    paths = model.fit(totals if cumulative else y).predict_paths(6, 200).to_numpy()
    paths, start = paths.reshape(20, 6, -1), so_far.to_numpy()[:, None, None]
    new = np.diff(paths, axis=1, prepend=start.repeat(200, axis=2)) if cumulative else paths
    assert (new >= -1e-6).all()
    assert (start[:, 0] + new.sum(axis=1) <= people.to_numpy()[:, None] + 1e-6).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("cumulative", [False, True])
def test_a_population_that_is_nearly_used_up_holds_with_a_place_that_joined_late(cumulative):
    y = crossed().iloc[25:]
    totals = y.groupby(["state", "age"]).cumsum()
    people = totals["cases"].groupby(["state", "age"]).last() + 5
    model = BaselineForecaster(cumulative=cumulative, population=people.to_dict())
    total = model.fit(totals if cumulative else y).predict_aggregate([1], alpha=0.99).iloc[0, 0]
    assert 80 < total - cumulative * y["cases"].sum() <= 5 * len(people)


def test_the_unit_does_not_matter():
    small, large = (
        AutoEpiForecaster(kind="level").fit(unit * crossed()).predict_aggregate(4, by="age") / unit
        for unit in (1, 1000)
    )
    assert_allclose(small, large, rtol=0.01)


def test_the_direct_forecast_has_the_known_covariates_and_a_cleaner_does_not_stop_it():
    holiday = pd.DataFrame({"holiday": dated(np.arange(164) % 7 == 0, freq="W-SAT").astype(float)})
    y = crossed(length=160, means=50 * (1 - holiday["holiday"][:160].to_numpy() / 2))
    model = CountCleaner(incomplete={("East", "65+"): 1}) * EndemicForecaster(known=["holiday"])
    model.fit(y, X=holiday[:160])
    found = model.predict_aggregate(3, alpha=0.5, X=holiday[160:])
    assert_allclose(found[0.5], [1000, 500, 1000], rtol=0.05)
    (direct,) = JointPaths(model.forecaster_._given(holiday[160:]))._directs[:1]
    assert_allclose(direct.model.predict(3)["cases"], [1000, 500, 1000], rtol=0.05)


def test_behind_a_nowcast_the_direct_forecast_is_of_the_completed_counts():
    reports = pd.concat(
        make_reports(random_state=seed).assign(location=f"p{seed}") for seed in range(5)
    )
    y = reports.groupby(["location", "date"])["value"].sum()
    model = NowcastForecaster(reports=reports).fit(y)
    (direct,) = JointPaths(model)._directs
    assert direct.model.predict(1).iloc[0, 0] == pytest.approx(model.predict(1).sum().item(), 0.1)


@pytest.mark.parametrize(
    ("places", "expected"),
    [
        (["Na", "Nb", "Sc", "Sd"], [(), (0,)]),
        (["Na", "Nb", "Sa", "Sc"], [(), (0,)]),
        (["Na", "Nb", "Sa", "Sb"], [(), (0,), (1,)]),
        (["aN", "bN", "cS", "dS"], [(), (1,)]),
        (["Xa", "Xb", "Xc"], [()]),
        ([p + age for p in ("Na", "Nb", "Sc", "Sd") for age in "12"], [(), (0,), (2,), (0, 1)]),
    ],
    ids=["nested", "a shared name", "crossed", "finest first", "one country", "both"],
)
def test_the_levels_that_get_subtotals(places, expected):
    assert [margin.levels for margin in margins(list(map(tuple, places)))] == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": "district"}, r"'a' is the name of several.*by=\['province', 'district'\]"),
        ({"by": "date"}, "'province', 'district'; got 'date'"),
        ({"by": []}, "must name levels"),
        ({"by": {"b": "north"}}, "give groups"),
        ({"by": "province", "groups": {"b": "north"}}, "Give one"),
    ],
)
def test_a_wrong_level_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        BaselineForecaster().fit(nested("Na", "Nb", "Sa", "Sc")).predict_aggregate(1, **options)


def test_the_situation_has_the_total_and_then_the_subtotals():
    y = crossed().eval("deaths = cases // 4")
    people = dict.fromkeys(y.index.droplevel(-1), 1000)
    table = situation(y, total=True, population=people, threshold={("North", "Total"): 1})
    labels = table.index.droplevel("variable").unique().tolist()
    assert labels[0] == ("Total", "Total")
    assert sorted(labels[1:6]) == [(state, "Total") for state in STATES]
    assert sorted(labels[6:10]) == [("Total", age) for age in AGES]
    row = table.loc[("North", "Total", "deaths")]
    assert row["latest"] == y.loc["North", "deaths"].groupby("date").sum().iloc[-1]
    assert (row["per_100k"], row["p_above"] > 0.99) == (25 * row["latest"], True)
    sums = AutoEpiForecaster().fit(y).predict_aggregate([2], by="state", alpha=ENDS)
    assert_allclose(
        row[["lower", "predicted", "upper"]].tolist(), sums.loc[("North", "deaths")].iloc[0]
    )


def test_a_backtest_has_a_column_for_each_level_and_a_hub_takes_the_sums_of_one():
    rows = backtest({"": BaselineForecaster()}, crossed(), fh=1, origins=["2021-08-28"])
    assert (rows["location"] == rows["state"] + "/" + rows["age"]).all()
    sums = BaselineForecaster().fit(crossed()).predict_aggregate([1], by="state", alpha=0.5)
    hub = to_hubverse(sums, target="flu", reference_date=sums.index[0][-1])
    assert (hub["location"].tolist(), hub["value"].tolist()) == (STATES, sums[0.5].tolist())


def test_a_row_that_owes_much_to_stand_ins_is_left_to_the_direct_forecast():
    table = flat(length=40)["cases"].unstack()
    table.iloc[:30, -1] = np.nan
    model = AutoEpiForecaster().fit(table.stack().dropna().to_frame("cases"))
    (direct,) = JointPaths(model)._directs
    assert np.isnan(direct.model._panel.values[0]).tolist() == [False] * 39 + [True]


def test_a_total_that_its_parts_find_impossible_does_not_move_them():
    y = flat().loc[:"p19"]
    nation = y["cases"].groupby("date").sum()
    model = BaselineForecaster(
        population={"Total": nation.sum() + 1} | dict.fromkeys(y.index.unique(0))
    )
    model.fit(pd.concat([y, panel_of(Total=nation)]))
    own = model.predict_quantiles([1], alpha=ENDS).drop("Total")
    assert_allclose(quantiles_of(model.predict_paths([1], 1000).drop("Total")), own, atol=0.5)


def test_a_nowcasts_error_widens_the_total(monkeypatch):
    model = AutoEpiForecaster().fit(flat())
    sure = np.ptp(model.predict_aggregate([1], alpha=ENDS).to_numpy())
    monkeypatch.setattr(AutoEpiForecaster, "_last_week_error", lambda self: np.full(100, 2.0))
    # A tenth of 2,000, to either side of a 90% interval.
    widened = np.ptp(model.predict_aggregate([1], alpha=ENDS).to_numpy())
    assert widened == pytest.approx(np.hypot(sure, 2 * 1.645 * 200), rel=0.1)
