"""The forecasters that learn from a whole panel."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.ensemble import ExtraTreesRegressor

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    DataWarning,
    PooledQuantileForecaster,
    QuantileEnsembleForecaster,
    SimulationTrainedForecaster,
    backtest,
    leaderboard,
)
from sktime_epi.methods.pooled._learners import Forest
from tests.series import dated, each, fitted, panel, panel_of

QUICK = {"n_estimators": 15, "revision": 0}


def cycles(n_places=20, weeks=90, seed=0):
    """Weekly counts whose growth persists, so that a model can learn it."""
    rng = np.random.default_rng(seed)
    time = np.arange(weeks)
    logs = 6 + 1.5 * np.sin(2 * np.pi * (time / 22 + rng.uniform(size=(n_places, 1))))
    return panel_of(
        **{f"p{i}": dated(rng.poisson(np.exp(row)), freq="W-SAT") for i, row in enumerate(logs)}
    )


def score(model, y, column="cases", fh=4):
    origins = y.index.levels[-1][[-13, -9, -5]]
    rows = backtest({"m": model}, y, fh=fh, origins=origins)
    return leaderboard(rows[rows["variable"] == column]).iloc[0]


@pytest.mark.parametrize(
    "model",
    [
        AutoEpiForecaster(**QUICK),
        PooledQuantileForecaster(**QUICK),
        SimulationTrainedForecaster(),
        QuantileEnsembleForecaster(weights="wis"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_nothing_after_the_origin_moves_a_forecast(model):
    y = panel().assign(deaths=lambda frame: frame["cases"] // 20)
    origin = y.index.levels[-1][74]
    y.loc[("b", origin), "cases"] = np.nan
    y.loc[("c", origin), "cases"] = 0
    later = y.index.get_level_values(-1) > origin
    changed = y.mask(pd.Series(later, y.index), 9 * y, axis=0)
    rows = [backtest({"m": model}, v, fh=7, origins=[origin]) for v in (y, changed)]
    assert rows[0]["predicted"].notna().all()
    assert_frame_equal(*(table.drop(columns=["observed", "seconds"]) for table in rows))
    in_sample = [model.clone().fit(v).predict([-14]) for v in (y, changed)]
    assert in_sample[0].notna().all(axis=None)
    assert_frame_equal(*in_sample)


def test_it_learns_what_single_series_methods_cannot():
    y = cycles()
    pooled = score(PooledQuantileForecaster(**QUICK), y)
    assert pooled["log_wis"] < 0.2 * score(BaselineForecaster(), y)["log_wis"]
    assert pooled["coverage_95"] > 0.88


def test_a_leading_signal_is_used():
    rng = np.random.default_rng(0)
    level = np.exp(7 + rng.normal(0, 0.3, (25, 62)).cumsum(axis=1) * 0.7)
    frames = {
        i: pd.DataFrame(
            {"cases": dated(row[2:], freq="W-SAT"), "deaths": dated(row[:-2] / 5, freq="W-SAT")}
        )
        for i, row in enumerate(level)
    }
    y = pd.concat(frames, names=["location"])
    led, alone = (
        score(PooledQuantileForecaster(leading=k, **QUICK), y, "deaths", 2) for k in (True, False)
    )
    assert led["log_wis"] < 0.6 * alone["log_wis"]


@each([PooledQuantileForecaster, AutoEpiForecaster])
def test_pretraining_helps_a_short_series_and_stops_at_the_cutoff(cls):
    y, history = cycles(2, seed=1).groupby("location").tail(24), cycles()
    assert (
        score(cls(**QUICK).pretrain(history), y)["log_wis"]
        < 0.6 * score(cls(**QUICK), y)["log_wis"]
    )
    y = y.groupby("location").head(12)
    known = history[history.index.get_level_values(-1) <= y.index[-1][1]]
    whole, cut = (cls(**QUICK).pretrain(v).fit(y).predict_interval(4) for v in (history, known))
    assert_frame_equal(whole, cut)
    with pytest.raises(ValueError, match="step of 7 days"):
        cls().pretrain(history).fit(panel())


def test_a_single_place_learns_the_same_from_pretraining_whatever_the_order_of_its_columns():
    cases = cycles(6)
    history = cases.assign(deaths=cases["cases"].groupby("location").shift(2) // 5).dropna()
    y = history.loc["p0"].tail(20)
    first, second = (
        PooledQuantileForecaster(**QUICK).pretrain(history[order]).fit(y[order]).predict([1, 2])
        for order in (["deaths", "cases"], ["cases", "deaths"])
    )
    assert_frame_equal(first, second, check_like=True)


def test_revision_lifts_the_forecast():
    y = panel_of(
        **{
            f"p{i}": dated(
                np.exp(7 + np.random.default_rng(i).normal(0, 0.1, 60).cumsum()), freq="W-SAT"
            )
            for i in range(20)
        }
    )
    final, early = (
        PooledQuantileForecaster(n_estimators=15, revision=r).fit(y).predict(1) for r in (0, 0.1)
    )
    assert (early / final).mean().item() == pytest.approx(1.1, abs=0.03)


def test_by_default_it_learns_that_a_sudden_drop_may_be_unfinished():
    y = cycles(30, 120)
    whole = y.loc["p0", "cases"].iloc[-1]
    y.loc[("p0", y.index.levels[-1][-1]), "cases"] = round(0.4 * whole)
    models = (PooledQuantileForecaster(n_estimators=15, **told) for told in ({}, {"revision": 0}))
    guessed, final = (
        fitted(model, y).predict_quantiles(1, alpha=[0.5, 0.95]).loc["p0"].iloc[0].tolist()
        for model in models
    )
    assert final[1] < whole < guessed[1]
    assert guessed[0] > 1.3 * final[0]


def test_daily_forecasts_keep_the_weekday_pattern():
    week = np.array([1.5, 1.2, 1.1, 1, 1, 0.7, 0.5])
    y = dated(np.random.default_rng(0).poisson(5000 * np.tile(week, 12)))
    assert_allclose(fitted(PooledQuantileForecaster(**QUICK), y).predict(7), 5000 * week, rtol=0.06)


@pytest.mark.parametrize("back", [1, 3])
def test_auto_does_not_extend_a_dump(back):
    y = dated(np.random.default_rng(0).poisson(60, 70))
    y.iloc[-back] = 720
    model = fitted(AutoEpiForecaster(), y)
    assert model.predict(14).between(48, 75).all()
    assert model.estimates_["n_cleaned"].item() == 1


@pytest.mark.parametrize(("missed", "back"), [(1, 1), (3, 3), (7, 7), (4, 7)])
def test_auto_does_not_extend_missed_reports(missed, back):
    week = np.array([420, 360, 330, 300, 300, 210, 180])
    y = dated(np.random.default_rng(0).poisson(np.tile(week, 12)))
    gap = np.arange(-back, missed - back)
    if missed < back:
        y.iloc[gap[-1] + 1] += y.iloc[gap].sum()
    y.iloc[gap] = 0
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        model = fitted(AutoEpiForecaster(), y)
    owed = week[-missed:].sum() if missed == back else 0
    assert_allclose(model.predict(7), week + owed * np.eye(7)[0], rtol=0.15)
    assert model.estimates_["n_cleaned"].item() == missed + (missed < back)
    assert fitted(AutoEpiForecaster(clean=False), y).estimates_["n_cleaned"].item() == 0


@pytest.mark.parametrize(
    "values",
    [[300, 300, 300, 300, 300, 0, 0] * 8, [40] * 30 + [20, 9, 4, 1, 0, 0], [3, 2, 0, 4, 1] * 9],
    ids=["weekends", "an outbreak's end", "small counts"],
)
def test_auto_believes_zeros_that_are_to_be_expected(values):
    assert fitted(AutoEpiForecaster(), dated(values)).estimates_["n_cleaned"].item() == 0


def test_autos_prior_relies_on_the_pooled_model_as_the_panel_grows(monkeypatch):
    monkeypatch.setattr("sktime_epi.forecasting._auto.record_origins", lambda _: np.zeros(0, int))
    tables = cycles(1, 20), cycles(20, 20), cycles(20, 90), cycles(40, 300)
    estimates = [AutoEpiForecaster(n_estimators=2).fit(y).estimates_.iloc[0] for y in tables]
    weights = [row["weight_pooled"] / (1 - row["weight_endemic"]) for row in estimates]
    assert weights[0] == 0
    assert (np.diff(weights) > 0).all()
    assert weights[-1] > 0.5
    assert_allclose([row.filter(like="weight").sum() for row in estimates], 1)


def test_auto_is_its_members_mean_on_the_log_scale():
    y = cycles(5, 40)
    auto, pooled, network = (
        np.log1p(model.fit(y).predict_interval(3))
        for model in (
            AutoEpiForecaster(method_weight=0.25, **QUICK),
            PooledQuantileForecaster(intervals="model", **QUICK),
            SimulationTrainedForecaster(revision=0),
        )
    )
    assert_frame_equal(auto, 0.25 * network + 0.75 * pooled)


def test_the_pooled_model_learns_the_weeks_around_new_year():
    dates, rng = pd.date_range("2018-01-06", "2023-01-21", freq="W-SAT"), np.random.default_rng(0)
    means = 1000 + 600 * np.exp(-((((dates.dayofyear.to_numpy() + 180) % 365 - 180) / 9) ** 2))
    y = panel_of(**{f"p{i}": pd.Series(rng.poisson(means), dates, name="cases") for i in range(10)})
    model = PooledQuantileForecaster(**QUICK).fit(y.groupby("location").head(-5))
    assert_allclose(model.predict(3).groupby(level=1).mean()["cases"], means[-5:-2], rtol=0.15)


def test_analogues_average_to_scikit_learns_prediction():
    rng = np.random.default_rng(0)
    table, weights = rng.normal(size=(500, 5)).astype(np.float32), rng.uniform(0.2, 1, 500)
    targets = table[:, :2] + rng.normal(0, 0.1, (500, 2))
    oracle = ExtraTreesRegressor(20, min_samples_leaf=15, max_features=0.2, random_state=1)
    expected = oracle.fit(table, targets, weights).predict(table[:30] + 0.1)
    found = Forest.grow(table, targets, weights, 20, 15, 1).analogues(table[:30] + np.float32(0.1))
    assert_allclose(targets[found].sum(axis=2).mean(axis=1), expected.sum(axis=1), atol=0.02)
