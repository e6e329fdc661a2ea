"""The network's training, and its forecasts of epidemics that it has not seen."""

import subprocess
import sys
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_epi import BaselineForecaster, SimulationTrainedForecaster, backtest, leaderboard
from sktime_epi.diagnosis._weekdays import cycle_factors
from sktime_epi.engine._counts import Counts, Step
from sktime_epi.methods.learned.network import _layers
from sktime_epi.methods.learned.network._recent import recent_past
from sktime_epi.methods.learned.simulator._worlds import simulate
from sktime_epi.methods.learned.training._examples import make_examples
from tests.series import dated, panel_of, wave


def loss(weights, examples):
    terms = _layers.span_terms(examples.after, examples.through)
    quantiles = _layers.log_changes(_layers.tables(weights, examples.inputs), terms)
    errors = examples.change[..., None] - np.maximum(quantiles, examples.floor[..., None])
    return np.maximum(_layers.LEVELS * errors, (_layers.LEVELS - 1) * errors).mean()


def test_the_training_command_in_miniature(tmp_path):
    pytest.importorskip("jax")
    options = ["--steps", "150", "--series-per-round", "300", "--out", tmp_path / "w.npz"]
    subprocess.run(
        [sys.executable, "-m", "sktime_epi.methods.learned.training", *options], check=True
    )
    trained, shipped = _layers.load_weights(tmp_path / "w.npz")[1], _layers.shipped_weights()[1]
    assert {k: v.shape for k, v in trained.items()} == {k: v.shape for k, v in shipped.items()}
    unseen, untrained = make_examples((99,), 200), {k: 0 * v for k, v in shipped.items()}
    assert loss(shipped, unseen) < loss(trained, unseen) < 0.95 * loss(untrained, unseen)


def test_the_weights_are_small_and_forecasts_need_no_network_library():
    assert len(files(_layers.__package__).joinpath(_layers.WEIGHTS_FILE).read_bytes()) <= 5e6
    script = (
        "import sys, sktime_epi as e;"
        "e.AutoEpiForecaster().fit(e.load_saint_petersburg()).predict(3);"
        "assert not {'jax', 'optax', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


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
def test_past_its_trained_weeks_it_goes_on_smoothly_and_less_surely(freq):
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
    recent, factors = recent_past(counts, np.array([0]), np.array([89]))
    assert_allclose(recent.weeks[0, 0, :12], y.rolling(7).sum().iloc[89:5:-7])
    assert np.isnan(recent.weeks[0, 0, 12:]).all()
    assert_allclose(recent.days[0, 0] * np.tile(factors[0, 0, ::-1], 3), y.iloc[89:68:-1])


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
