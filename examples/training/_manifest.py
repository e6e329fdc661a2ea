"""The record of how a file of weights was made."""

from __future__ import annotations

from dataclasses import asdict
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from sktime_epi.methods.network._layers import Weights, outputs
from sktime_epi.methods.network._table import LEVELS, Table, span_terms

from ._examples import N_SCORED, make_examples
from ._recipes import Recipe
from .simulator._worlds import VERSION

_CHECK_SEED, _CHECK_SERIES = (2026,), 400


def manifest(weights_file: Path, experts: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """``experts`` has an ``entry`` for each."""
    checksum = sha256(weights_file.read_bytes()).hexdigest()
    return {"simulator_version": VERSION, "sha256": checksum, "experts": experts}


def entry(expert: str, recipe: Recipe, networks: tuple[Weights, ...]) -> dict[str, Any]:
    """An expert's recipe, and what it scores on examples that it was not trained on."""
    return {**recipe_record(recipe), "unseen_loss": round(unseen_loss(expert, networks), 4)}


def recipe_record(recipe: Recipe) -> dict[str, Any]:
    """As plain data, with a line of text for each source."""
    sources = [
        " ".join(f"{name}={value}" for name, value in asdict(source).items() if value)
        for source in recipe.sources
    ]
    return {**asdict(recipe), "seeds": list(recipe.seeds), "sources": sources}


def unseen_loss(expert: str, networks: tuple[Weights, ...]) -> float:
    """The pinball loss of the networks' mean, over that of repeating the last block."""
    examples = make_examples(expert, _CHECK_SEED, _CHECK_SERIES)
    after, through, truth, unchanged, guides, weight = (
        array[:, :N_SCORED].astype(float) for array in examples[1:]
    )
    table = Table.of(np.mean([outputs(weights, examples.inputs) for weights in networks], axis=0))
    changes = table.log_changes(span_terms(after, through), guides)
    errors = truth[..., None] - np.maximum(unchanged[..., None] + changes, 0)
    pinball = np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=-1)
    return float((weight * pinball).sum() / (weight * np.abs(truth - unchanged) / 2).sum())
