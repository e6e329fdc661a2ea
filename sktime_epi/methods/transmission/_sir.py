"""The deterministic SIR model (Stepanenko 2021), solved from the last observed state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import exprel

from ...engine._arrays import Floats, Params, row_sums
from ...engine._stored import stored_as
from ...engine.per_series._history import History
from ...engine.per_series._method import Method
from ._infections import LARGEST_R, TOO_SUDDEN, susceptible_share, too_sudden

# Under a given gamma, cases are followed for so many times 1 / gamma, and at most so many days.
_MEAN_PERIODS, _LONGEST_DAYS = 8, 365


@stored_as("sir")
@dataclass(frozen=True)
class SIR(Method):
    """Rates are per day, and a row takes ``days`` steps of the solver. None means fitted."""

    beta: float | None
    gamma: float | None
    solver: str
    window_length: int
    least_length: int
    days: float

    estimate_names = ("beta", "gamma", "r0")
    predict_width = 1
    failures: ClassVar[dict[int, str]] = {1: TOO_SUDDEN}

    @property
    def width(self) -> int:
        return self.window_length

    @property
    def model_width(self) -> int:
        return self.window_length

    @property
    def min_length(self) -> int:
        return self.least_length

    @property
    def restarts(self) -> bool:
        return self.beta is None

    def still_active(self, infectious_period: float | None) -> Floats | None:
        if infectious_period is not None or self.gamma is None:
            return super().still_active(infectious_period)
        # Cases close at the given rate, and those of a row arise evenly during it.
        rate = self.gamma * self.days
        ages = np.arange(np.ceil(min(_MEAN_PERIODS / max(rate, 1e-9), _LONGEST_DAYS / self.days)))
        return np.asarray(exprel(-rate) * np.exp(-rate * ages))

    def fit(self, history: History) -> Params:
        pressure, active = self._exposures(history)
        beta, gamma = _rate(history.new, pressure), _rate(history.closed_new, active)
        sudden = np.zeros(len(history), bool)
        if self.beta is None:
            sudden = too_sudden(history.new, np.minimum(pressure, history.before[1]))
        else:
            beta = np.full_like(beta, self.beta)
        if self.gamma is not None:
            gamma = np.full_like(gamma, self.gamma)
        elif history.still_active is not None:
            # In an outbreak's first days almost nothing has closed, yet the period is known.
            known = 1 / (history.still_active.sum() * self.days)
            gamma = np.where(beta >= LARGEST_R / 2 * gamma, np.maximum(gamma, known), gamma)
            sudden |= (beta > LARGEST_R * gamma) & (self.beta is None)
        r0 = np.where(gamma > 0, beta / gamma, np.nan)
        return {"beta": beta, "gamma": gamma, "r0": r0, "failure": sudden.astype(int)}

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        n_steps = max(1, round(self.days))
        dt, population = self.days / n_steps, history.population
        size = population if np.isfinite(population).any() else None
        beta = dt * params["beta"] * history.transmission_factors(horizon).T
        gamma = dt * params["gamma"]
        total, active = history.total[:, -1], history.active[:, -1]
        flows = np.zeros((horizon, 2, len(history)))
        for row in range(horizon):
            for _ in range(n_steps):
                opened, closed = self._step(total, active, beta[row], gamma, size)
                total, active = total + opened, np.maximum(active + opened - closed, 0.0)
                flows[row, 0] += opened
                flows[row, 1] += closed
        return flows.transpose(2, 1, 0)

    def fitted(self, history: History, params: Params) -> Floats:
        pressure, active = self._exposures(history)
        return np.stack([params["beta"][:, None] * pressure, params["gamma"][:, None] * active], 1)

    def _step(
        self, total: Floats, active: Floats, beta: Floats, gamma: Floats, size: Floats | None
    ) -> tuple[Floats, Floats]:
        """The cases that open and close in one step, for rates per step."""
        if size is None:
            # With no one used up, I' = r I, and the solver's step is a polynomial in r.
            r = beta - gamma
            mean = active if self.solver == "euler" else active * (1 + r * (12 + r * (4 + r)) / 24)
            return beta * mean, gamma * mean

        def rates(so_far: Floats) -> Floats:
            infectious = active + so_far[0] - so_far[1]
            opening = beta * susceptible_share(total + so_far[0], size) * infectious
            return np.array([opening, gamma * infectious])

        flows = k1 = rates(np.zeros((2, 1)))
        if self.solver == "rk4":
            k2 = rates(k1 / 2)
            k3 = rates(k2 / 2)
            flows = (k1 + 2 * k2 + 2 * k3 + rates(k3)) / 6
        return flows[0], flows[1]

    def _exposures(self, history: History) -> tuple[Floats, Floats]:
        """The integrals of S I / N and of I over each row of the window, as the solver has them."""
        total, active = history.before[0], np.maximum(history.before[1], 0.0)
        if self.solver == "rk4" or self.days > 1:
            # The logarithmic mean, which is exact while I grows or falls exponentially.
            change = np.log(history.active / active)
            steady = np.abs(change) < 1e-9
            mean = np.where(steady, active, (history.active - active) / change)
            active = np.where(active > 0, np.where(history.active > 0, mean, active / 2), 0.0)
            total = total + history.new / 2
        active = active * self.days
        return susceptible_share(total, history.population) * active, active


def _rate(events: Floats, exposure: Floats) -> Floats:
    """Events per unit of exposure over the last axis, from the steps that had any; else 0."""
    exposed = exposure > 0
    total = row_sums(np.where(exposed, exposure, 0.0))
    return np.asarray(row_sums(np.where(exposed, events, 0.0)) / np.where(total > 0, total, 1.0))
