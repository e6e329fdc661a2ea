"""Train the network from the simulator: ``python -m examples.training``."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from sktime_epi.methods import network
from sktime_epi.methods.network._layers import (
    MANIFEST_FILE,
    WEIGHTS_FILE,
    Weights,
    as_stored,
    load_weights,
    outputs,
)
from sktime_epi.methods.network._table import LEVELS, Table, span_terms

from .recipes import RECIPES, Recipe
from .samples import N_SCORED, make_samples
from .simulator import VERSION

_REPORTS = 20
_SHIPPED = Path(network.__file__).with_name(WEIGHTS_FILE)
_CHECK_SEED, _CHECK_SERIES = (2026,), 400


def main(
    out: Annotated[
        Path, typer.Option(help="By default, over the package's own weights.")
    ] = _SHIPPED,
    steps: Annotated[int | None, typer.Option(min=100, help="By default, as shipped.")] = None,
    series_per_round: Annotated[int | None, typer.Option(min=100)] = None,
    seed: Annotated[int, typer.Option(min=0, help="Added to each network's seed.")] = 0,
    only: Annotated[
        list[str] | None, typer.Option(help="Train this expert, and keep the package's others.")
    ] = None,
) -> None:
    """Train the network on simulated epidemics, and write its weights with a manifest."""
    try:
        from .descent import train
    except ImportError as error:
        raise SystemExit(
            "Training needs JAX. Run: pip install -r examples/training/requirements.txt"
        ) from error
    if not out.parent.is_dir():
        raise SystemExit(f"The folder {out.parent} does not exist. Make it, or change --out.")
    if unknown := [name for name in only or [] if name not in RECIPES]:
        raise SystemExit(f"There is no expert {unknown[0]!r}. Choose from {', '.join(RECIPES)}.")
    trained, entries = {}, {}
    for expert in only or RECIPES:
        recipe = _changed(RECIPES[expert], steps, series_per_round, seed)
        started = time.monotonic()
        trained[expert] = tuple(train(expert, recipe, _progress(expert, recipe.steps)))
        entries[expert] = recipe_record(recipe) | {
            "unseen_loss": round(unseen_loss(expert, trained[expert]), 4),
            "minutes": round((time.monotonic() - started) / 60, 1),
            "libraries": {name: version(name) for name in ("numpy", "jax", "optax")},
        }
    _write(out, trained, entries)


def _changed(recipe: Recipe, steps: int | None, series_per_round: int | None, seed: int) -> Recipe:
    return replace(
        recipe,
        steps=steps or recipe.steps,
        series_per_round=series_per_round or recipe.series_per_round,
        seeds=tuple(seed + usual for usual in recipe.seeds),
    )


def _write(out: Path, trained: dict[str, Any], entries: dict[str, Any]) -> None:
    """With the package's own weights and entries for the experts that were not trained."""
    networks = {name: trained.get(name) or load_weights(_SHIPPED, name) for name in RECIPES}
    if len(entries) < len(RECIPES):
        entries = json.loads(_SHIPPED.with_name(MANIFEST_FILE).read_text())["experts"] | entries
    arrays: dict[str, Any] = as_stored(networks)
    with out.open("wb") as file:
        np.savez_compressed(file, **arrays)
    checksum = sha256(out.read_bytes()).hexdigest()
    manifest = {"simulator_version": VERSION, "sha256": checksum, "experts": entries}
    record = out.with_name(MANIFEST_FILE if out.name == WEIGHTS_FILE else f"{out.stem}.json")
    record.write_text(json.dumps(manifest, indent=1) + "\n")


def _progress(label: str, steps: int) -> Callable[[float], None]:
    losses, between_reports = list[float](), steps // _REPORTS

    def report(loss: float) -> None:
        losses.append(loss)
        if len(losses) % between_reports == 0:
            typer.echo(
                f"{label}, step {len(losses)}: loss {np.mean(losses[-between_reports:]):.5f}"
            )

    return report


def recipe_record(recipe: Recipe) -> dict[str, Any]:
    """As plain data, with a line of text for each source."""
    sources = [
        " ".join(f"{name}={value}" for name, value in asdict(source).items() if value)
        for source in recipe.sources
    ]
    return {**asdict(recipe), "seeds": list(recipe.seeds), "sources": sources}


def unseen_loss(expert: str, networks: tuple[Weights, ...]) -> float:
    """On new samples, the pinball loss of the networks' mean over that of a flat forecast."""
    samples = make_samples(expert, _CHECK_SEED, _CHECK_SERIES)
    after, through, truth, unchanged, guides, weight = (
        array[:, :N_SCORED].astype(float) for array in samples[1:]
    )
    table = Table.of(np.mean([outputs(weights, samples.inputs) for weights in networks], axis=0))
    changes = table.log_changes(span_terms(after, through), guides)
    errors = truth[..., None] - np.maximum(unchanged[..., None] + changes, 0)
    pinball = np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=-1)
    return float((weight * pinball).sum() / (weight * np.abs(truth - unchanged) / 2).sum())


if __name__ == "__main__":
    typer.run(main)
