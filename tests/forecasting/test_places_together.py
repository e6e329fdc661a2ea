"""Paths are joint across places, and sums over places are read from them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_epi import (
    AutoEpiForecaster,
    BaselineForecaster,
    HoltWintersForecaster,
    SimulationTrainedForecaster,
)
from sktime_epi.engine._correlation import common_loadings
from sktime_epi.engine._counts import Counts, Step
from sktime_epi.engine._streams import RandomStreams
from tests.series import BASES, FORECASTERS, LEVELS, dated, each, panel, panel_of, wave

pytestmark = pytest.mark.filterwarnings("ignore:.*outgrew")


def walks(correlation, n_places=12, length=80, seed=0):
    """Weekly counts whose logs are random walks, with steps that correlate so much."""
    rng = np.random.default_rng(seed)
    common, own = rng.normal(size=length), rng.normal(size=(n_places, length))
    steps = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
    return np.round(5000 * np.exp(0.08 * steps.cumsum(axis=1)))


def as_panel(values):
    return panel_of(**{f"p{i:02}": dated(row, freq="W-SAT") for i, row in enumerate(values)})


def mean_correlation(model):
    ranks = model.predict_paths([2], 400).rank(axis=1)
    return np.corrcoef(ranks)[np.triu_indices(len(ranks), 1)].mean()


def loadings(values):
    return common_loadings(Counts.prepare(values, step=Step(7)), 1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("correlation", [0, 0.4, 0.85])
def test_the_correlation_of_simulated_errors_is_found(correlation, seed):
    found = loadings(walks(correlation, 30, seed=seed)).mean() ** 2
    assert found == pytest.approx(correlation, abs=0.15 if correlation else 0.04)


def test_a_short_panel_gets_the_prior_and_a_loner_is_told_apart():
    assert_allclose(loadings(walks(0, length=2)) ** 2, 0.5, atol=1e-6)
    found = loadings(np.vstack([walks(0.85), walks(0, 1, seed=5)]))
    assert found[-1] < 0.45 < 0.75 < found[:-1].min()


def test_the_noise_between_seasons_does_not_hide_a_shared_wave():
    rng = np.random.default_rng(0)
    season = 2000 * np.exp(-0.5 * ((np.arange(60) - 40) / 4) ** 2 + rng.normal(0, 0.2, 60))
    cases = rng.poisson(season + 1, (20, 60)).astype(float)
    assert loadings(cases).mean() ** 2 > 0.75


def test_streams_correlate_by_the_product_of_their_loadings():
    streams = RandomStreams.keyed(0, np.arange(3), np.zeros(3, int), np.array([0.9, 0.5, 0.0]))
    draws = streams.fork(1).normal(1, 20_000)[:, 0]
    assert_allclose(np.cov(draws), [[1, 0.45, 0], [0.45, 1, 0], [0, 0, 1]], atol=0.03)


@each(FORECASTERS)
@pytest.mark.parametrize("intervals", ["calibrated", "model"])
def test_places_move_together_as_far_as_their_errors_did(cls, intervals):
    apart, together = (
        mean_correlation(cls(intervals=intervals).fit(as_panel(walks(correlation))))
        for correlation in (0, 0.85)
    )
    assert abs(apart) < 0.15
    assert together > 0.4


def flat(level, seed):
    return dated(np.random.default_rng(seed).poisson(level, 40), freq="W-SAT")


@each([AutoEpiForecaster, BaselineForecaster, HoltWintersForecaster])
@pytest.mark.parametrize(
    "make",
    [flat, lambda *how: flat(*how).rename(None), lambda *how: panel_of(a=flat(*how), b=flat(9, 9))],
    ids=["one name", "no name", "panels"],
)
def test_the_paths_of_different_series_are_independent(cls, make):
    one, other = (cls().fit(make(100, seed)).predict_paths([2], 1000).iloc[0] for seed in (0, 1))
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.1


def test_so_is_a_single_path_of_each():
    paths = [BaselineForecaster().fit(flat(100, s)).predict_paths([1], 200) for s in range(12)]
    assert np.ptp([table.rank(axis=1).iloc[0, 0] for table in paths]) > 100
    first = BaselineForecaster().fit(flat(100, 0)).predict_paths([1], 1)
    assert first.iloc[0, 0] == paths[0].iloc[0, 0]


def test_an_update_has_the_paths_of_a_fresh_fit():
    y = panel(40).drop(("b", wave(40).index[5]))
    updated = HoltWintersForecaster().fit(y.query("date < '2021-03-30'")).update(y)
    assert_allclose(updated.predict_paths(3, 20), updated.clone().fit(y).predict_paths(3, 20))


@each([AutoEpiForecaster, BaselineForecaster, HoltWintersForecaster])
def test_the_interval_of_a_total_covers(cls):
    covered = []
    for seed in range(12):
        values = walks(0.7, 20, 64, seed)
        low, high = (
            cls().fit(as_panel(values[:, :60])).predict_aggregate(4, alpha=[0.05, 0.95]).T.values
        )
        covered += [(low <= values[:, 60:].sum(axis=0)) & (values[:, 60:].sum(axis=0) <= high)]
    assert np.mean(covered) >= 0.78


@each(BASES)
@pytest.mark.parametrize("cumulative", [False, True])
def test_the_total_of_one_place_is_its_forecast(cls, cumulative):
    y = panel().groupby("location").cumsum() if cumulative else panel()
    model = cls(cumulative=cumulative).fit(y)
    total = model.predict_aggregate([1, 7, 14], groups={"b": "north"}, alpha=LEVELS)
    own = model.predict_quantiles([1, 7, 14], alpha=LEVELS).loc["b"]
    assert_allclose(total.loc["north"], own, rtol=0.02)
    assert total.index.names == ["region", "date"]


def test_a_single_series_is_its_own_total():
    model = SimulationTrainedForecaster().fit(wave())
    total = model.predict_aggregate(5, alpha=LEVELS)
    assert_allclose(total, model.predict_quantiles(5, alpha=LEVELS), rtol=0.01)
    assert total.index.equals(model.predict(5).index)


def test_sums_are_those_of_the_paths_by_region_and_variable():
    model = BaselineForecaster().fit(panel().assign(deaths=lambda y: y["cases"] // 10))
    paths = model.predict_paths(4, 1000)
    groups = pd.Series({"c": "south", "a": "north", "b": "south"})
    table = model.predict_aggregate(4, groups=groups, alpha=LEVELS)
    south = paths.loc[["b", "c"], "deaths"].groupby("date").sum()
    expected = np.quantile(south, LEVELS, axis=1, method="hazen").T
    assert_allclose(table.loc[("south", "deaths")], expected)
    whole = np.median(paths["cases"].groupby("date").sum(), axis=1)
    assert_allclose(model.predict_aggregate(4, alpha=0.5).loc["cases", 0.5], whole)


@pytest.mark.parametrize(
    ("groups", "error", "words"),
    [
        ({"a": "north", "Oz": "south"}, ValueError, "'Oz'.*no such place.*'a'"),
        ({"north": ["a", "b"]}, ValueError, "'north'.*no such place"),
        ({"a": ["north"]}, ValueError, "one region"),
        ({}, ValueError, "no place a region"),
        (["a", "b"], TypeError, "map each place"),
    ],
)
def test_wrong_groups_are_named(groups, error, words):
    with pytest.raises(error, match=words):
        BaselineForecaster().fit(panel()).predict_aggregate(3, groups=groups)


def test_beds_add_up_over_places_and_shares_do_not():
    beds = BaselineForecaster(kind="level").fit(panel())
    expected = beds.predict(1).sum().item()
    assert beds.predict_aggregate(1, alpha=0.5).iloc[0, 0] == pytest.approx(expected, rel=0.03)
    with pytest.raises(ValueError, match="do not add up over places"):
        BaselineForecaster(kind="share").fit(panel() / 20_000).predict_aggregate(1)
