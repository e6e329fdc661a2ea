"""Bases of time for a rate that varies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine._arrays import Floats, Ints, damped_steps

BASES = ("constant", "linear", "linear+weekly")


@dataclass(frozen=True)
class Basis:
    """One of ``BASES``, or a function from an array of times to a row of values for each."""

    form: str | Callable[[Floats], Any]

    def at(self, time: Floats) -> Floats:
        """The design for times of any shape, with a last axis of basis functions."""
        time = np.asarray(time, dtype=float)
        if callable(self.form):
            return _call(self.form, time.ravel()).reshape(*time.shape, -1)
        columns = [np.ones_like(time), time]
        if self.form == "linear+weekly":
            columns += [np.sin(2 * np.pi * time / 7), np.cos(2 * np.pi * time / 7)]
        return np.stack(columns[:1] if self.form == "constant" else columns, axis=-1)

    def extend(self, coefficients: Floats, now: Ints, horizon: int, damping: float) -> Floats:
        """The linear predictor at the steps after ``now``, with its trend damped: (rows, steps)."""
        times, which = np.unique(now, return_inverse=True)
        design = self.at(times[:, None] + np.arange(horizon + 1))
        if callable(self.form):
            # A user's basis has no trend to single out, so each of its changes is damped.
            changes = np.diff(design, axis=1) * (damping ** np.arange(1.0, horizon + 1))[:, None]
            design[:, 1:] = design[:, :1] + np.cumsum(changes, axis=1)
        elif self.form != "constant":
            design[:, 1:, 1] = times[:, None] + damped_steps(damping, horizon)
        return np.asarray(np.einsum("rhk,rk->rh", design[which, 1:], coefficients))


def _call(function: Callable[[Floats], Any], time: Floats) -> Floats:
    values = function(time)
    if isinstance(values, list | tuple):
        values = np.stack(np.broadcast_arrays(time, *values)[1:], axis=-1)
    design = np.array(values, dtype=float)
    if design.shape[:1] != time.shape or design.ndim > 2 or not np.isfinite(design).all():
        raise ValueError(
            f"A basis was called with {len(time)} times and returned shape {design.shape}. It must "
            "return finite values with a row per time, or a list with an entry per function."
        )
    return design.reshape(len(time), -1)
