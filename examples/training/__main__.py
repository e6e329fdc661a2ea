"""Train the network from the simulator: ``python -m examples.training``."""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from sktime_epi.methods import network
from sktime_epi.methods.network._layers import MANIFEST_FILE, WEIGHTS_FILE, as_stored, load_weights

from ._manifest import entry, manifest
from ._recipes import RECIPES, Recipe

_REPORTS = 20
_SHIPPED = Path(network.__file__).with_name(WEIGHTS_FILE)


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
        from ._descent import train
    except ImportError as error:
        raise SystemExit(
            "Training needs JAX. In the project's folder: pip install '.[train]'"
        ) from error
    if not out.parent.is_dir():
        raise SystemExit(f"The folder {out.parent} does not exist. Make it, or change --out.")
    if unknown := [name for name in only or [] if name not in RECIPES]:
        raise SystemExit(f"There is no expert {unknown[0]!r}. Choose from {', '.join(RECIPES)}.")
    trained, entries = {}, {}
    for expert in only or RECIPES:
        recipe, started = _changed(RECIPES[expert], steps, series_per_round, seed), time.monotonic()
        trained[expert] = tuple(train(expert, recipe, _progress(expert, recipe.steps)))
        entries[expert] = entry(expert, recipe, trained[expert]) | {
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
    record = out.with_name(MANIFEST_FILE if out.name == WEIGHTS_FILE else f"{out.stem}.json")
    record.write_text(json.dumps(manifest(out, entries), indent=1) + "\n")


def _progress(label: str, steps: int) -> Callable[[float], None]:
    losses, between_reports = list[float](), steps // _REPORTS

    def report(loss: float) -> None:
        losses.append(loss)
        if len(losses) % between_reports == 0:
            typer.echo(
                f"{label}, step {len(losses)}: loss {np.mean(losses[-between_reports:]):.5f}"
            )

    return report


if __name__ == "__main__":
    typer.run(main)
