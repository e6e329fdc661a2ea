"""The forecast hubs' baseline: no change, with the spread of past changes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._params import Rows
from .._arrays import Floats, Params
from .._counts import Step
from .._stored import stored_as
from ._bootstrap import resample
from ._history import History
from ._method import Method


@stored_as("baseline")
@dataclass(frozen=True)
class Baseline(Method):
    """Repeat the last ``season`` counts; paths add changes over ``season`` rows of either sign."""

    season: int
    window_length: int

    @classmethod
    def for_step(cls, step: Step, window_length: Rows | None = None) -> Baseline:
        """The baseline for this spacing, whose changes come from the last year by default."""
        return cls(step.season, step.pick(window_length, 364, 52))

    @property
    def estimate_names(self) -> tuple[str, ...]:
        return ("last_value",)

    @property
    def width(self) -> int:
        return self.season

    @property
    def model_width(self) -> int:
        return self.window_length + self.season

    @property
    def min_length(self) -> int:
        return 1

    @property
    def models_weekdays(self) -> bool:
        return True

    @property
    def restarts(self) -> bool:
        return False

    def fit(self, history: History) -> Params:
        return {"last_value": np.nan_to_num(history.new[:, -1])}

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        cycle = history.new[:, -self.season :]
        cycle = np.where(np.isnan(cycle), np.nan_to_num(cycle[:, -1:]), cycle)
        return cycle[:, np.arange(horizon) % self.season]

    def simulate(self, history: History, params: Params, horizon: int, n_paths: int) -> Floats:
        seen = np.where(history.observed, history.new, np.nan)
        changes = seen[:, self.season :] - seen[:, : -self.season]
        # Before a weekday has been seen twice, the changes from row to row stand in.
        none = np.isnan(changes).all(axis=1, keepdims=True)
        changes = np.where(none, np.diff(seen, axis=1)[:, self.season - 1 :], changes)
        # Each path has its mirror image, so that the median is exactly the last value.
        picks = history.streams.shared().uniform(horizon, (n_paths + 1) // 2)
        half = resample(changes[:, None], picks)
        drift = np.stack([half[:, 0], -half[:, 0]], axis=-1).reshape(len(seen), horizon, -1)
        for step in range(self.season, horizon):
            drift[:, step] += drift[:, step - self.season]
        paths: Floats = self.predict(history, params, horizon)[..., None] + drift[..., :n_paths]
        return paths
