"""Gradient descent for an expert's networks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice
from multiprocessing import get_context
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from sktime_epi.engine._arrays import Floats
from sktime_epi.methods.network._layers import Weights
from sktime_epi.methods.network._table import N_OUTPUTS

from ._examples import TrainingExamples, make_examples
from ._loss import total_loss
from ._recipes import Recipe

_WEIGHT_DECAY, _WARM_UP_SHARE, _LARGEST_GRADIENT = 0.03, 0.03, 1.0
# Directions in which the inputs vary less than this are not stretched any further.
_LEAST_VARIANCE = 0.1


def train(expert: str, recipe: Recipe, report: Callable[[float], None]) -> list[Weights]:
    """A network for each of the recipe's seeds. ``report`` is told each step's pinball loss."""
    sample = make_examples(expert, (*recipe.seeds, 0), recipe.series_per_round // 4).inputs
    plain = _whitening(sample.astype(np.float32))
    schedule = optax.linear_onecycle_schedule(
        recipe.steps, recipe.learning_rate, _WARM_UP_SHARE, 0.99, 200, 10
    )
    optimiser = optax.chain(
        optax.clip_by_global_norm(_LARGEST_GRADIENT),
        optax.adamw(schedule, b2=0.99, weight_decay=_WEIGHT_DECAY),
    )

    def loss(weights: Weights, batch: TrainingExamples, number: int) -> tuple[Any, Any]:
        return total_loss(plain(weights), batch, recipe.usual_width, jax.random.key(number))

    @jax.jit
    def step(weights: Weights, state: Any, batch: TrainingExamples, number: int) -> Any:
        gradient, pinball = jax.grad(loss, has_aux=True)(weights, batch, number)
        updates, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, updates), state, pinball

    networks = [_initial(recipe, seed, sample.shape[1]) for seed in recipe.seeds]
    states = [optimiser.init(weights) for weights in networks]
    for number, batches in enumerate(islice(_batches(expert, recipe), recipe.steps)):
        for i, batch in enumerate(batches):
            networks[i], states[i], pinball = step(networks[i], states[i], batch, number)
        report(float(pinball))
    return [plain(weights) for weights in networks]


def _batches(expert: str, recipe: Recipe) -> Iterator[list[TrainingExamples]]:
    """A batch for each network. The next round is simulated while this one is learned.

    The networks see the same examples, each in its own order.
    """
    rng = np.random.default_rng(recipe.seeds)
    with ProcessPoolExecutor(1, get_context("spawn")) as simulator:
        rounds = (
            simulator.submit(make_examples, expert, (*recipe.seeds, turn), recipe.series_per_round)
            for turn in count(1)
        )
        coming = next(rounds)
        while True:
            examples, coming = coming.result(), next(rounds)
            orders = [rng.permutation(len(examples.inputs)) for _ in recipe.seeds]
            for start in range(0, len(examples.inputs) - recipe.batch + 1, recipe.batch):
                rows = (order[start : start + recipe.batch] for order in orders)
                yield [TrainingExamples(*(array[some] for array in examples)) for some in rows]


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
