"""The networks themselves, written for numpy and JAX alike: ``xp`` is either one's array module.

There are four *experts* with the same inputs and outputs, each the mean of a few networks. A
forecast passes through one expert only, so what the others know costs it no time.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ...engine._arrays import Floats

Weights = dict[str, Any]

WEIGHTS_FILE, MANIFEST_FILE = "weights.npz", "manifest.json"
#: By expert, the periods ahead that it was trained for.
HORIZONS = {"weeks": 52, "outbreaks": 52, "measurements": 52, "months": 13}


def expert_for(period_days: float, course: str | None, measured: bool) -> str:
    """The expert that forecasts such series."""
    if period_days > 7:
        return "months"
    if measured:
        return "measurements"
    return "outbreaks" if course == "outbreak" else "weeks"


@cache
def shipped_weights(expert: str) -> tuple[Weights, ...]:
    """Its networks, in double precision so that no result depends on the batch."""
    return load_weights(files(__package__).joinpath(WEIGHTS_FILE), expert)


def load_weights(path: Any, expert: str) -> tuple[Weights, ...]:
    """From a file of arrays named "expert.layer", which have a first axis of networks."""
    with path.open("rb") as file, np.load(file) as stored:
        names = [name for name in stored if name.startswith(f"{expert}.")]
        arrays = {name.partition(".")[2]: stored[name].astype(float) for name in names}
    return tuple(
        dict(zip(arrays, parts, strict=True)) for parts in zip(*arrays.values(), strict=True)
    )


def as_stored(experts: Mapping[str, Sequence[Weights]]) -> dict[str, Floats]:
    """The arrays that ``load_weights`` reads."""
    return {
        f"{expert}.{name}": np.array([weights[name] for weights in networks], np.float16)
        for expert, networks in experts.items()
        for name in sorted(networks[0])
    }


def outputs(weights: Weights, inputs: Any, xp: Any = np) -> Any:
    """One network's (rows, outputs), through residual blocks and a narrow layer."""
    return _layer(weights, "last", _narrowed(weights, inputs, xp))


def expert_outputs(expert: str, inputs: Floats) -> Floats:
    """The mean of its shipped networks' ``outputs``."""
    # Without earlier seasons or signals, half of the inputs are 0 in every row.
    used = np.flatnonzero(inputs.any(axis=0))
    inputs = inputs.take(used, axis=1)
    narrowed = [
        _narrowed({**weights, "first_matrix": weights["first_matrix"][used]}, inputs, np)
        for weights in shipped_weights(expert)
    ]
    return np.asarray(_layer(_last_layers(expert), "mean", np.hstack(narrowed)))


@cache
def _last_layers(expert: str) -> Weights:
    """They are linear, so one layer gives their mean, without an array for each."""
    networks = shipped_weights(expert)
    return {
        "mean_matrix": np.vstack([weights["last_matrix"] for weights in networks]) / len(networks),
        "mean_bias": np.mean([weights["last_bias"] for weights in networks], axis=0),
    }


def _narrowed(weights: Weights, inputs: Any, xp: Any) -> Any:
    state = _layer(weights, "first", inputs)
    for block in range(sum(name.endswith("_up_matrix") for name in weights)):
        active = xp.maximum(_layer(weights, f"{block}_up", state), 0)
        state += _layer(weights, f"{block}_down", active)
    return _layer(weights, "narrow", state)


def _layer(weights: Weights, name: str, values: Any) -> Any:
    result = values @ weights[f"{name}_matrix"]
    result += weights[f"{name}_bias"]
    return result
