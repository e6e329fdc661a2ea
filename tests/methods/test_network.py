"""The network's training, and its forecasts of epidemics that it has not seen."""

import json
import subprocess
import sys
from hashlib import sha256
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from examples.training.__main__ import recipe_record, unseen_loss
from examples.training.recipes import RECIPES
from examples.training.simulator import VERSION, simulate
from sktime_epi import BaselineForecaster, SimulationTrainedForecaster, backtest, leaderboard
from sktime_epi.diagnosis._weekdays import cycle_factors
from sktime_epi.engine._counts import Counts, Step
from sktime_epi.methods.network import _layers
from sktime_epi.methods.network._copula import period_variates
from sktime_epi.methods.network._guides import Guides
from sktime_epi.methods.network._recent import recent_past
from sktime_epi.methods.network._seasons import EarlierSeasons
from tests.series import dated, panel_of, wave

WEIGHTS = files(_layers.__package__).joinpath(_layers.WEIGHTS_FILE)
MANIFEST = json.loads(files(_layers.__package__).joinpath(_layers.MANIFEST_FILE).read_text())


@pytest.mark.training
def test_the_training_command_in_miniature(tmp_path):
    out, command = tmp_path / "w.npz", [sys.executable, "-m", "examples.training"]
    options = ["--only", "outbreaks", "--steps", "100", "--series-per-round", "1000", "--out", out]
    subprocess.run([*command, *options], check=True)
    trained, shipped = _layers.load_weights(out, "outbreaks"), _layers.shipped_weights("outbreaks")
    assert [{k: v.shape for k, v in network.items()} for network in trained] == [
        {k: v.shape for k, v in network.items()} for network in shipped
    ]
    record = json.loads(out.with_suffix(".json").read_text())
    assert record["sha256"] == sha256(out.read_bytes()).hexdigest()
    assert record["experts"]["weeks"] == MANIFEST["experts"]["weeks"]
    assert record["experts"]["outbreaks"]["steps"] == 100
    losses = [made["experts"]["outbreaks"]["unseen_loss"] for made in (MANIFEST, record)]
    assert losses[0] < losses[1] < 0.5


def test_the_manifest_is_that_of_the_weights_and_the_simulator():
    assert MANIFEST["sha256"] == sha256(WEIGHTS.read_bytes()).hexdigest()
    assert MANIFEST["simulator_version"] == VERSION
    assert set(MANIFEST["experts"]) == set(RECIPES) == set(_layers.HORIZONS)
    assert sum(entry["minutes"] for entry in MANIFEST["experts"].values()) <= 90


@pytest.mark.parametrize("expert", RECIPES)
def test_each_expert_has_todays_recipe_and_scores_what_it_did(expert):
    entry, networks = MANIFEST["experts"][expert], _layers.shipped_weights(expert)
    assert recipe_record(RECIPES[expert]).items() <= entry.items()
    assert len(networks) == len(entry["seeds"])
    # Another processor or numpy rounds differently, and so simulates other examples.
    assert unseen_loss(expert, networks) == pytest.approx(entry["unseen_loss"], rel=0.25)


@pytest.mark.parametrize("expert", RECIPES)
def test_an_expert_gives_the_mean_of_its_networks(expert):
    networks = _layers.shipped_weights(expert)
    inputs = np.random.default_rng(0).normal(size=(5, len(networks[0]["first_matrix"])))
    mean = np.mean([_layers.outputs(weights, inputs) for weights in networks], axis=0)
    assert_allclose(_layers.expert_outputs(expert, inputs), mean, atol=1e-9)


def test_the_weights_are_small_and_forecasts_need_no_network_library():
    assert len(WEIGHTS.read_bytes()) <= 8e6
    script = (
        "import sys, sktime_epi as e;"
        "e.AutoEpiForecaster().fit(e.load_saint_petersburg()).predict(3);"
        "assert not {'jax', 'optax', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_usual_course_is_what_the_same_weeks_of_earlier_years_held():
    one_year = 99 + 900 * np.sin(np.pi * np.arange(52) / 52) ** 2
    counts = Counts.prepare(np.tile(one_year, 3)[None, :120], step=Step(7))
    seasons = EarlierSeasons.of(
        recent_past(counts, np.array([0]), np.array([119])), np.array([True])
    )
    ends = 7.0 * np.arange(1, 60)[None]
    changes = Guides.of(seasons, (np.array([0]), np.array([0]))).log_changes(ends - 7, ends)[0]
    logs = np.log1p(np.tile(one_year, 4))
    usual = np.convolve(logs, [0.25, 0.5, 0.25], "same")
    # The last week of a year has no later one to be smoothed with.
    inside = np.arange(59) != 50
    assert_allclose(changes[inside, 3], (usual[120:179] - usual[119])[inside], atol=1e-9)
    assert_allclose(changes[0, 1], logs[119] - logs[118])


def test_scores_are_standard_normal_and_an_early_wave_ends_early():
    rng, dependence = np.random.default_rng(0), np.zeros((1, 20, 8))
    dependence[..., 4], dependence[..., 5] = 3, 1
    lasting, passing = period_variates(
        dependence, rng.normal(size=(3, 1, 20, 20_000)), rng.normal(size=(3, 1, 1, 20_000))
    )
    covariance = np.cov((lasting + passing)[0])
    assert_allclose(np.diag(covariance), 1, atol=0.05)
    assert covariance[0, 1] > 0.85
    assert covariance[0, 12] < -0.6


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("kind", "origins"), [("emerging", [95, 120]), ("pandemic", [300, 650])])
def test_it_is_calibrated_on_new_simulations_and_beats_the_baseline(kind, origins):
    cases = simulate(kind, 300, 1, np.random.default_rng(12345)).cases[:, 0]
    y = panel_of(**{f"p{i}": dated(row) for i, row in enumerate(cases)})
    models = {"network": SimulationTrainedForecaster(), "baseline": BaselineForecaster()}
    rows = backtest(models, y, fh=4, origins=y.index.levels[-1][origins], period="W-SAT")
    board = leaderboard(rows[rows["observed"] > 20])
    assert 0.9 <= board.loc["network", "coverage_95"] <= 0.985
    assert 0.42 <= board.loc["network", "coverage_50"] <= 0.6
    assert board.loc["network", "log_wis"] < 0.85 * board.loc["baseline", "log_wis"]


@pytest.mark.parametrize("freq", ["D", "W-SAT", "MS", "12h", "B"])
def test_far_ahead_it_goes_on_smoothly_and_less_surely(freq):
    model = SimulationTrainedForecaster(max_growth=None).fit(wave(90, freq=freq))
    logs = np.log1p(model.predict_quantiles(150, alpha=[0.25, 0.5, 0.75]).to_numpy())
    assert np.abs(np.diff(logs[:, 1])).max() < 0.4
    assert logs[:, 1].max() < np.log(3 * wave().max())
    assert np.ptp(logs[-1]) > np.ptp(logs[5]) > np.ptp(logs[0])


def test_a_long_total_is_about_the_sum_of_its_days():
    y = dated(np.random.default_rng(0).poisson(500, 90))
    days = SimulationTrainedForecaster().fit(y).predict(120)
    totals = SimulationTrainedForecaster(cumulative=True).fit(y.cumsum()).predict(120)
    assert_allclose(totals - y.sum(), days.cumsum(), rtol=0.1)


def test_a_southern_season_is_forecast_as_well_as_a_northern_one():
    weeks, rng = np.arange(260), np.random.default_rng(0)
    counts = rng.poisson(30 + 1000 * np.exp(4 * (np.cos(2 * np.pi * weeks / 52.18) - 1)))
    scores = []
    for start in ("2015-02-07", "2015-08-08"):
        y = dated(counts, start, "W-SAT")
        rows = backtest({"m": SimulationTrainedForecaster()}, y, fh=4, origins=y.index[150:254])
        scores.append(leaderboard(rows)["log_wis"].item())
    assert scores[1] < 1.25 * scores[0]


def test_weeks_and_days_are_read_as_pandas_sums_them():
    y = wave(100)
    counts = Counts.prepare(y.to_numpy()[None], step=Step(1))
    recent = recent_past(counts, np.array([0]), np.array([89]))
    assert_allclose(recent.periods[0, 0, :12], y.rolling(7).sum().iloc[89:5:-7])
    assert np.isnan(recent.periods[0, 0, 12:]).all()
    assert_allclose(recent.days[0, 0] * np.tile(recent.factors[0, 0, ::-1], 3), y.iloc[89:68:-1])


@pytest.mark.parametrize("rate", [-0.2, 0, 0.1, 0.4])
@pytest.mark.parametrize(
    "pattern", [[1] * 7, [1.5, 1.2, 1.1, 1, 1, 0.7, 0.5], [7, 0, 0, 0, 0, 0, 0]]
)
def test_a_cycle_is_found_under_any_trend(rate, pattern):
    days = 1e6 * np.exp(rate * np.arange(42)) * np.tile(pattern, 6)
    expected = pd.Series(pattern, dtype=float)
    assert_allclose(cycle_factors(days, 7), expected, atol=0.02 + 0.5 * abs(rate) * expected.std())


def test_a_year_ahead_a_seasonal_series_follows_its_seasons():
    means = 30 + 1000 * np.exp(4 * (np.cos(2 * np.pi * np.arange(202) / 52) - 1))
    y = dated(np.random.default_rng(0).poisson(means[:150]), "2015-01-17", "W-SAT")
    forecast = SimulationTrainedForecaster().fit(y).predict(52)
    assert_allclose(forecast.iloc[25:], means[175:], rtol=0.35)
