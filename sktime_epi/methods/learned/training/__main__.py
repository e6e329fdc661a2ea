"""Train the network from the simulator: ``python -m sktime_epi.methods.learned.training``."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from .. import network
from ..network._layers import WEIGHTS_FILE

# The networks are averaged. A longer training gives a sharper one, and a shorter one leans less
# on regularities that only the simulator has.
_STEPS = (30_000, 20_000, 6_000)
_REPORTS = 20
_SHIPPED = Path(network.__file__).with_name(WEIGHTS_FILE)


def main(
    out: Annotated[
        Path, typer.Option(help="By default, over the package's own weights.")
    ] = _SHIPPED,
    steps: Annotated[int | None, typer.Option(min=100, help="By default, as shipped.")] = None,
    series_per_round: Annotated[int, typer.Option(min=100)] = 12_000,
    seed: int = 0,
) -> None:
    """Train the network on simulated epidemics, and write its weights."""
    try:
        from ._descent import TrainingPlan, train
    except ImportError as error:
        raise SystemExit(
            "Training needs JAX. In the project's folder: pip install '.[train]'"
        ) from error
    if not out.parent.is_dir():
        raise SystemExit(f"The folder {out.parent} does not exist. Make it, or change --out.")
    networks = []
    for number, usual_steps in enumerate(_STEPS):
        plan = TrainingPlan(steps or usual_steps, seed + number, series_per_round)
        networks.append(train(plan, _progress(f"Network {number + 1}", plan.steps)))
    arrays: dict[str, Any] = {
        name: np.array([weights[name] for weights in networks], np.float16) for name in networks[0]
    }
    with out.open("wb") as file:
        np.savez_compressed(file, **arrays)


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
