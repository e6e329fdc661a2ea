"""What training lowers: the pinball loss of the quantiles, and the CRPS of the paths' features."""

from __future__ import annotations

from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtri

from sktime_epi.engine._arrays import Floats
from sktime_epi.methods.network._layers import HORIZONS, Weights, outputs
from sktime_epi.methods.network._scores import PER_BLOCK, PER_PATH, block_scores, day_noise
from sktime_epi.methods.network._table import LEVELS, MEDIAN, Table, span_terms

from ._examples import N_SCORED, TrainingExamples

# A loss is divided by this power of the forecast's own width, so that calm series count.
_WIDTH_POWER = 0.7
# Paths are drawn for one example in so many. Their loss is noisy: with ten times the weight, it
# made the quantiles 5% worse, and the paths no better.
_THINNING, _N_PATHS, _PATHS_WEIGHT = 12, 4, 0.02
_DAYS, _BLOCKS = slice(N_SCORED, N_SCORED + 7), slice(N_SCORED + 7, None)
_KNOWN_SCORES = ndtri(LEVELS)


def total_loss(
    weights: Weights, batch: TrainingExamples, usual_width: float, key: Any
) -> tuple[Any, Any]:
    """The sum of both losses, and the first of them."""
    batch = TrainingExamples(*(a if a.dtype == jnp.int16 else a.astype(jnp.float32) for a in batch))
    read = outputs(weights, batch.inputs, jnp)
    of_quantiles = _quantile_loss(Table.of(read), batch, usual_width)
    n = len(read) // _THINNING
    of_paths = _path_loss(
        Table.of(read[:n]), TrainingExamples(*(a[:n] for a in batch)), usual_width, key
    )
    return of_quantiles + _PATHS_WEIGHT * of_paths, of_quantiles


@cache
def _terms() -> Floats:
    """For every pair of whole days."""
    n_days = 7 * max(HORIZONS.values())
    return span_terms(*np.indices((n_days + 1, n_days + 1))).astype(np.float32)


def _quantiles(table: Table, batch: TrainingExamples, spans: slice) -> Any:
    terms = jnp.asarray(_terms())[batch.after[:, spans], batch.through[:, spans]]
    return batch.unchanged[:, spans, None] + table.log_changes(terms, batch.guides[:, spans], jnp)


def _scale(quantiles: Any, usual_width: float) -> Any:
    counted = jnp.maximum(jax.lax.stop_gradient(quantiles), -0.5)
    return (counted[..., MEDIAN + 2] - counted[..., MEDIAN - 2] + usual_width) ** _WIDTH_POWER


def _quantile_loss(table: Table, batch: TrainingExamples, usual_width: float) -> Any:
    quantiles, truth = _quantiles(table, batch, slice(N_SCORED)), batch.truth[:, :N_SCORED, None]
    # A quantile below zero is read as zero, and is right if the count was zero.
    errors = jnp.where((truth <= 0) & (quantiles < 0), 0, truth - quantiles)
    pinball = jnp.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=-1)
    return (batch.weight[:, :N_SCORED] * pinball / _scale(quantiles, usual_width)).mean()


def _path_loss(table: Table, batch: TrainingExamples, usual_width: float, key: Any) -> Any:
    """Only the dependence learns from it. The quantiles are taken as they are."""
    blocks, days = (jax.lax.stop_gradient(_quantiles(table, batch, s)) for s in (_BLOCKS, _DAYS))
    n_rows, n_blocks = blocks.shape[:2]
    dependence = table.dependence_by_block(n_blocks)
    shapes = (
        (PER_BLOCK, n_rows, n_blocks, _N_PATHS),
        (PER_PATH, n_rows, 1, _N_PATHS),
        (8, n_rows, 1, _N_PATHS),
    )
    by_block, by_path, by_day = map(jax.random.normal, jax.random.split(key, 3), shapes)
    lasting, passing = block_scores(dependence, by_block, by_path, jnp)
    of_blocks = _crps(
        _course_features, _at_scores(blocks, lasting + passing), batch.truth[:, _BLOCKS]
    )
    of_blocks *= batch.weight[:, _BLOCKS].min(axis=1) / _scale(blocks, usual_width).mean(axis=1)

    block = batch.after[:, N_SCORED, None, None] // 7
    own, kept = day_noise(jnp.take_along_axis(dependence, block, axis=1), jnp)
    noise = [by_day[1]]
    for shock in by_day[2:]:
        noise.append(kept * noise[-1] + jnp.sqrt(1 - kept**2) * shock)
    scores = jnp.sqrt(1 - own) * by_day[0] + jnp.sqrt(own) * jnp.concatenate(noise, axis=1)
    of_days = _crps(_week_features, _at_scores(days, scores), batch.truth[:, _DAYS])
    of_days *= batch.weight[:, _DAYS].min(axis=1) / _scale(days, usual_width).mean(axis=1)
    return (of_blocks + of_days).mean()


def _at_scores(quantiles: Any, scores: Any) -> Any:
    """log(1 + count) of (rows, steps, paths), along straight lines between the levels."""
    slopes = jnp.diff(quantiles, axis=-1) / np.diff(_KNOWN_SCORES)
    low, high = np.r_[-9, _KNOWN_SCORES[1:-1]], np.r_[_KNOWN_SCORES[1:-1], 9]
    covered = jnp.clip(scores[..., None], low, high) - _KNOWN_SCORES[:-1]
    return jnp.maximum(quantiles[..., :1] + (covered * slopes[:, :, None]).sum(axis=-1), 0)


def _crps(features: Any, paths: Any, truth: Any) -> Any:
    """Per example, the fair CRPS of the paths, summed over the features."""
    drawn, real = features(paths), features(truth[..., None])
    among = jnp.abs(drawn[..., None] - drawn[..., None, :]).sum(axis=(-1, -2))
    return (jnp.abs(drawn - real).mean(axis=-1) - among / (2 * _N_PATHS * (_N_PATHS - 1))).sum(1)


def _changes(logs: Any, lag: int, weight: float) -> Any:
    return weight / (logs.shape[1] - lag) * (logs[:, lag:] - logs[:, :-lag])


def _log_total(logs: Any) -> Any:
    return jnp.log1p(jnp.expm1(jnp.minimum(logs, 40)).sum(axis=1, keepdims=True))


def _course_features(logs: Any) -> Any:
    """Changes over several lags, totals, and the peak's height and time."""
    n_blocks = logs.shape[1]
    near_peak = jax.nn.softmax(4 * logs, axis=1)
    parts = [
        *(_changes(logs, lag, weight) for lag, weight in ((1, 2.0), (3, 1.0), (9, 0.5))),
        *(0.4 * _log_total(logs[:, :n]) for n in (4, n_blocks // 2, n_blocks)),
        0.5 * logs.max(axis=1, keepdims=True),
        (near_peak * np.linspace(0, 3, n_blocks)[:, None]).sum(axis=1, keepdims=True),
    ]
    return jnp.concatenate(parts, axis=1)


def _week_features(logs: Any) -> Any:
    return jnp.concatenate([_changes(logs, 1, 1.0), _changes(logs, 5, 0.5), _log_total(logs)], 1)
