"""Gradient descent on the pinball loss."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from ....engine._arrays import Floats
from ..network._layers import (
    HORIZON_DAYS,
    LEVELS,
    MEDIAN,
    N_TERMS,
    Weights,
    log_changes,
    span_terms,
    tables,
)
from ._examples import TrainingExamples, make_examples

_WEIGHT_DECAY, _WARM_UP_SHARE, _LARGEST_GRADIENT = 0.03, 0.03, 1.0
# The loss is divided by the forecast's own width plus this, to a power, so that calm series count.
_USUAL_WIDTH, _WIDTH_POWER = 0.1, 0.7
_PASSES = 2
# Directions in which the inputs vary less than this are not stretched any further.
_LEAST_VARIANCE = 0.1
_SPANS = span_terms(*np.indices((HORIZON_DAYS + 1,) * 2)).astype(np.float32)


@dataclass(frozen=True)
class TrainingPlan:
    """The size of the network and of its training."""

    steps: int
    seed: int
    series_per_round: int
    batch: int = 512
    width: int = 256
    blocks: int = 3
    learning_rate: float = 2e-3


def train(plan: TrainingPlan, report: Callable[[float], None]) -> Weights:
    """The trained weights. ``report`` is told each step's loss."""
    batches = _batches(plan)
    sample = make_examples((plan.seed,), plan.series_per_round // 4).inputs
    weights, plain = _initial(plan, sample.shape[1]), _whitening(sample)
    schedule = optax.linear_onecycle_schedule(
        plan.steps, plan.learning_rate, _WARM_UP_SHARE, 0.99, div_factor=200, final_div_factor=10
    )
    optimiser = optax.chain(
        optax.clip_by_global_norm(_LARGEST_GRADIENT),
        optax.adamw(schedule, b2=0.99, weight_decay=_WEIGHT_DECAY),
    )

    @jax.jit
    def step(weights: Weights, state: Any, batch: TrainingExamples) -> tuple[Weights, Any, Any]:
        loss, gradient = jax.value_and_grad(lambda weights: _loss(plain(weights), batch))(weights)
        updates, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, updates), state, loss

    state = optimiser.init(weights)
    for batch in islice(batches, plan.steps):
        weights, state, loss = step(weights, state, batch)
        report(float(loss))
    return plain(weights)


def _batches(plan: TrainingPlan) -> Iterator[TrainingExamples]:
    """Ever new epidemics: the next round is simulated while this one is learned."""
    rng = np.random.default_rng(plan.seed)
    with ThreadPoolExecutor(1) as simulator:
        coming = simulator.submit(make_examples, (plan.seed, 1), plan.series_per_round)
        for turn in count(2):
            examples = coming.result()
            coming = simulator.submit(make_examples, (plan.seed, turn), plan.series_per_round)
            order = np.concatenate([rng.permutation(len(examples.inputs)) for _ in range(_PASSES)])
            for start in range(0, len(order) - plan.batch + 1, plan.batch):
                yield TrainingExamples(
                    *(array[order[start : start + plan.batch]] for array in examples)
                )


def _whitening(inputs: Floats) -> Callable[[Weights], Weights]:
    """From weights for decorrelated inputs, which are learned sooner, to those for plain ones."""
    variances, directions = np.linalg.eigh(np.cov(inputs.T))
    stretch = (directions / np.sqrt(variances + _LEAST_VARIANCE)) @ directions.T
    stretch, mean = jnp.asarray(stretch, jnp.float32), inputs.mean(axis=0)

    def plain(weights: Weights) -> Weights:
        matrix = stretch @ weights["first_matrix"]
        return weights | {
            "first_matrix": matrix,
            "first_bias": weights["first_bias"] - mean @ matrix,
        }

    return plain


def _initial(plan: TrainingPlan, n_inputs: int) -> Weights:
    rng, width = np.random.default_rng(plan.seed), plan.width
    layers = {"first": (n_inputs, width, 1.0), "last": (width, N_TERMS * len(LEVELS), 0.02)}
    for block in range(plan.blocks):
        layers |= {f"{block}_up": (width, width, 1.4), f"{block}_down": (width, width, 0.3)}
    weights = {}
    for name, (rows, columns, gain) in layers.items():
        weights[f"{name}_matrix"] = rng.normal(0, gain / np.sqrt(rows), (rows, columns))
        weights[f"{name}_bias"] = np.zeros(columns)
    return {name: jnp.asarray(values, jnp.float32) for name, values in weights.items()}


def _loss(weights: Weights, batch: TrainingExamples) -> Any:
    terms = jnp.asarray(_SPANS)[batch.after.astype(int), batch.through.astype(int)]
    quantiles = log_changes(tables(weights, batch.inputs, jnp), terms, jnp)
    change, floor = batch.change[..., None], batch.floor[..., None]
    # A quantile below zero is read as zero, and is right if the count was zero.
    errors = jnp.where((change <= floor) & (quantiles < floor), 0, change - quantiles)
    pinball = jnp.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=-1)
    width = jax.lax.stop_gradient(quantiles[..., MEDIAN + 2] - quantiles[..., MEDIAN - 2])
    return (batch.weight * pinball / (width + _USUAL_WIDTH) ** _WIDTH_POWER).mean()
