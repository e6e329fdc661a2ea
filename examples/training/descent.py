"""Gradient descent for an expert's networks. Only this module needs JAX.

It lowers the pinball loss of the quantiles, and the CRPS of the paths' features.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import count, islice
from multiprocessing import get_context
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from scipy.special import ndtri

from sktime_epi.engine._arrays import Floats
from sktime_epi.methods.network._copula import PER_PATH, PER_PERIOD, day_noise, period_variates
from sktime_epi.methods.network._layers import HORIZONS, Weights, outputs
from sktime_epi.methods.network._table import LEVELS, MEDIAN, N_OUTPUTS, Table, span_terms

from .recipes import Recipe
from .samples import N_SCORED, TrainingSamples, make_samples

_WEIGHT_DECAY, _WARM_UP_SHARE, _LARGEST_GRADIENT = 0.03, 0.03, 1.0
# Directions in which the inputs vary less than this are not stretched any further.
_LEAST_VARIANCE = 0.1
# A loss is divided by this power of the forecast's own width, so that calm series count.
_WIDTH_POWER = 0.7
# Paths are drawn for one sample in so many. Their loss is noisy: with ten times the weight, it
# made the quantiles 5% worse, and the paths no better.
_THINNING, _N_PATHS, _PATHS_WEIGHT = 12, 4, 0.02
_DAYS, _PERIODS = slice(N_SCORED, N_SCORED + 7), slice(N_SCORED + 7, None)
_LEVEL_VARIATES = ndtri(LEVELS)


def train(expert: str, recipe: Recipe, report: Callable[[float], None]) -> list[Weights]:
    """A network for each of the recipe's seeds. ``report`` is told each step's pinball loss."""
    inputs = make_samples(expert, (*recipe.seeds, 0), recipe.series_per_round // 4).inputs
    plain = _whitening(inputs.astype(np.float32))
    schedule = optax.linear_onecycle_schedule(
        recipe.steps, recipe.learning_rate, _WARM_UP_SHARE, 0.99, 200, 10
    )
    optimiser = optax.chain(
        optax.clip_by_global_norm(_LARGEST_GRADIENT),
        optax.adamw(schedule, b2=0.99, weight_decay=_WEIGHT_DECAY),
    )

    def loss(weights: Weights, batch: TrainingSamples, number: int) -> tuple[Any, Any]:
        return _total_loss(plain(weights), batch, recipe.usual_width, jax.random.key(number))

    def step(weights: Weights, state: Any, batch: TrainingSamples, number: int) -> Any:
        gradient, pinball = jax.grad(loss, has_aux=True)(weights, batch, number)
        updates, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, updates), state, pinball

    compiled_step = jax.jit(step)
    networks = [_initial(recipe, seed, inputs.shape[1]) for seed in recipe.seeds]
    states = [optimiser.init(weights) for weights in networks]
    for number, batches in enumerate(islice(_batches(expert, recipe), recipe.steps)):
        for i, batch in enumerate(batches):
            networks[i], states[i], pinball = compiled_step(networks[i], states[i], batch, number)
        report(float(pinball))
    return [plain(weights) for weights in networks]


def _batches(expert: str, recipe: Recipe) -> Iterator[list[TrainingSamples]]:
    """A batch for each network. The next round is simulated while this one is learned.

    The networks see the same samples, each in its own order.
    """
    rng = np.random.default_rng(recipe.seeds)
    with ProcessPoolExecutor(1, get_context("spawn")) as simulator:
        rounds = (
            simulator.submit(make_samples, expert, (*recipe.seeds, turn), recipe.series_per_round)
            for turn in count(1)
        )
        coming = next(rounds)
        while True:
            samples, coming = coming.result(), next(rounds)
            orders = [rng.permutation(len(samples.inputs)) for _ in recipe.seeds]
            for start in range(0, len(samples.inputs) - recipe.batch + 1, recipe.batch):
                rows = (order[start : start + recipe.batch] for order in orders)
                yield [TrainingSamples(*(array[some] for array in samples)) for some in rows]


def _whitening(inputs: Floats) -> Callable[[Weights], Weights]:
    """From weights for decorrelated inputs, which are learned sooner, to those for plain ones.

    An input that never varies gets no weight, since nothing could be learned about it.
    """
    variances, directions = np.linalg.eigh(np.cov(inputs.T))
    stretch = (directions / np.sqrt(variances + _LEAST_VARIANCE)) @ directions.T
    stretch *= np.ptp(inputs, axis=0)[:, None] > 0
    stretch, mean = jnp.asarray(stretch, jnp.float32), inputs.mean(axis=0)

    def plain(weights: Weights) -> Weights:
        matrix = stretch @ weights["first_matrix"]
        return weights | {
            "first_matrix": matrix,
            "first_bias": weights["first_bias"] - mean @ matrix,
        }

    return plain


def _initial(recipe: Recipe, seed: int, n_inputs: int) -> Weights:
    rng, width = np.random.default_rng(seed), recipe.width
    layers = {
        "first": (n_inputs, width, 1.0),
        "narrow": (width, recipe.narrow, 1.0),
        "last": (recipe.narrow, N_OUTPUTS, 0.02),
    }
    for block in range(recipe.blocks):
        layers |= {f"{block}_up": (width, width, 1.4), f"{block}_down": (width, width, 0.3)}
    weights = {}
    for name, (rows, columns, gain) in layers.items():
        weights[f"{name}_matrix"] = rng.normal(0, gain / np.sqrt(rows), (rows, columns))
        weights[f"{name}_bias"] = np.zeros(columns)
    return {name: jnp.asarray(values, jnp.float32) for name, values in weights.items()}


def _total_loss(
    weights: Weights, batch: TrainingSamples, usual_width: float, key: Any
) -> tuple[Any, Any]:
    """The sum of both losses, and the first of them."""
    batch = TrainingSamples(*(a if a.dtype == jnp.int16 else a.astype(jnp.float32) for a in batch))
    output = outputs(weights, batch.inputs, jnp)
    of_quantiles = _quantile_loss(Table.of(output), batch, usual_width)
    n = len(output) // _THINNING
    of_paths = _path_loss(
        Table.of(output[:n]), TrainingSamples(*(a[:n] for a in batch)), usual_width, key
    )
    return of_quantiles + _PATHS_WEIGHT * of_paths, of_quantiles


@cache
def _terms() -> Floats:
    """For every pair of whole days."""
    n_days = 7 * max(HORIZONS.values())
    return span_terms(*np.indices((n_days + 1, n_days + 1))).astype(np.float32)


def _quantiles(table: Table, batch: TrainingSamples, spans: slice) -> Any:
    terms = jnp.asarray(_terms())[batch.after[:, spans], batch.through[:, spans]]
    return batch.unchanged[:, spans, None] + table.log_changes(terms, batch.guides[:, spans], jnp)


def _scale(quantiles: Any, usual_width: float) -> Any:
    counted = jnp.maximum(jax.lax.stop_gradient(quantiles), -0.5)
    return (counted[..., MEDIAN + 2] - counted[..., MEDIAN - 2] + usual_width) ** _WIDTH_POWER


def _quantile_loss(table: Table, batch: TrainingSamples, usual_width: float) -> Any:
    quantiles, truth = _quantiles(table, batch, slice(N_SCORED)), batch.truth[:, :N_SCORED, None]
    # A quantile below zero is read as zero, and is right if the count was zero.
    errors = jnp.where((truth <= 0) & (quantiles < 0), 0, truth - quantiles)
    pinball = jnp.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=-1)
    return (batch.weight[:, :N_SCORED] * pinball / _scale(quantiles, usual_width)).mean()


def _path_loss(table: Table, batch: TrainingSamples, usual_width: float, key: Any) -> Any:
    """Only the dependence learns from it. The quantiles are taken as they are."""
    periods, days = (jax.lax.stop_gradient(_quantiles(table, batch, s)) for s in (_PERIODS, _DAYS))
    n_rows, n_periods = periods.shape[:2]
    dependence = table.dependence_by_period(n_periods)
    shapes = (
        (PER_PERIOD, n_rows, n_periods, _N_PATHS),
        (PER_PATH, n_rows, 1, _N_PATHS),
        (8, n_rows, 1, _N_PATHS),
    )
    by_period, by_path, by_day = map(jax.random.normal, jax.random.split(key, 3), shapes)
    lasting, passing = period_variates(dependence, by_period, by_path, jnp)
    of_periods = _crps(
        _course_features, _at_variates(periods, lasting + passing), batch.truth[:, _PERIODS]
    )
    of_periods *= batch.weight[:, _PERIODS].min(axis=1) / _scale(periods, usual_width).mean(axis=1)

    period = batch.after[:, N_SCORED, None, None] // 7
    own, kept = day_noise(jnp.take_along_axis(dependence, period, axis=1), jnp)
    noise = [by_day[1]]
    for shock in by_day[2:]:
        noise.append(kept * noise[-1] + jnp.sqrt(1 - kept**2) * shock)
    variates = jnp.sqrt(1 - own) * by_day[0] + jnp.sqrt(own) * jnp.concatenate(noise, axis=1)
    of_days = _crps(_week_features, _at_variates(days, variates), batch.truth[:, _DAYS])
    of_days *= batch.weight[:, _DAYS].min(axis=1) / _scale(days, usual_width).mean(axis=1)
    return (of_periods + of_days).mean()


def _at_variates(quantiles: Any, variates: Any) -> Any:
    """log(1 + count) of (rows, steps, paths), along straight lines between the levels."""
    slopes = jnp.diff(quantiles, axis=-1) / np.diff(_LEVEL_VARIATES)
    low, high = np.r_[-9, _LEVEL_VARIATES[1:-1]], np.r_[_LEVEL_VARIATES[1:-1], 9]
    covered = jnp.clip(variates[..., None], low, high) - _LEVEL_VARIATES[:-1]
    return jnp.maximum(quantiles[..., :1] + (covered * slopes[:, :, None]).sum(axis=-1), 0)


def _crps(features: Any, paths: Any, truth: Any) -> Any:
    """Per sample, the fair CRPS of the paths, summed over the features."""
    drawn, real = features(paths), features(truth[..., None])
    among = jnp.abs(drawn[..., None] - drawn[..., None, :]).sum(axis=(-1, -2))
    return (jnp.abs(drawn - real).mean(axis=-1) - among / (2 * _N_PATHS * (_N_PATHS - 1))).sum(1)


def _changes(logs: Any, lag: int, weight: float) -> Any:
    return weight / (logs.shape[1] - lag) * (logs[:, lag:] - logs[:, :-lag])


def _log_total(logs: Any) -> Any:
    return jnp.log1p(jnp.expm1(jnp.minimum(logs, 40)).sum(axis=1, keepdims=True))


def _course_features(logs: Any) -> Any:
    """Changes over several lags, totals, and the peak's height and time."""
    n_periods = logs.shape[1]
    near_peak = jax.nn.softmax(4 * logs, axis=1)
    parts = [
        *(_changes(logs, lag, weight) for lag, weight in ((1, 2.0), (3, 1.0), (9, 0.5))),
        *(0.4 * _log_total(logs[:, :n]) for n in (4, n_periods // 2, n_periods)),
        0.5 * logs.max(axis=1, keepdims=True),
        (near_peak * np.linspace(0, 3, n_periods)[:, None]).sum(axis=1, keepdims=True),
    ]
    return jnp.concatenate(parts, axis=1)


def _week_features(logs: Any) -> Any:
    return jnp.concatenate([_changes(logs, 1, 1.0), _changes(logs, 5, 0.5), _log_total(logs)], 1)
