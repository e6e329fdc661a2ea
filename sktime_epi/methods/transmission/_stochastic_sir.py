"""The stochastic SIR model with rates that vary in time (Kharin et al. 2020)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import expit

from ...engine._arrays import Floats, Ints, Params, chunks, take_params
from ...engine._history import History
from ...engine._method import Method
from ._phases import fit_phases
from ._rate_regression import RateRegression
from ._susceptibles import TOO_SUDDEN, susceptible_share, too_sudden
from ._time_basis import Basis
from ._variates import binomial, infections, poisson

# A phase whose new cases change by less than this each day is a plateau.
_PLATEAU = 0.01


@dataclass(frozen=True)
class StochasticSIR(Method):
    """Time runs from 1 at the window's first transition. The last phase makes the forecast."""

    window_length: int
    least_length: int
    binomial_infection: bool
    binomial_removal: bool
    bases: tuple[Basis, Basis]
    n_phases: int
    min_phase_length: int
    damping: float
    median: bool
    n_paths: int
    days: float

    compounds: ClassVar[bool] = True
    date_prefix: ClassVar[str] = "boundary"
    failures: ClassVar[dict[int, str]] = {1: TOO_SUDDEN}

    @property
    def estimate_names(self) -> tuple[str, ...]:
        boundaries = (f"boundary_{i}" for i in range(1, self.n_phases))
        phases = (f"phase_{i + 1}" for i in range(self.n_phases))
        return ("beta", "gamma", "log_likelihood", *boundaries, *phases)

    @property
    def width(self) -> int:
        return self.window_length

    @property
    def predict_width(self) -> int:
        return 1

    @property
    def min_length(self) -> int:
        return self.least_length

    @property
    def n_draws(self) -> int:
        return self.n_paths

    @property
    def for_calibration(self) -> Method:
        return replace(self, median=False) if self.median else self

    @property
    def restarts(self) -> bool:
        return self.n_phases == 1

    def still_active(self, infectious_period: float | None) -> Floats | None:
        # The chain takes whole steps, so a case is active for at least one.
        return super().still_active(infectious_period and max(infectious_period, 1))

    def fit(self, history: History) -> Params:
        regressions = self._regressions(history)
        designs = [basis.at(np.arange(1, self.width + 1)) for basis in self.bases]
        beta, gamma = (np.empty((len(history), design.shape[1])) for design in designs)
        likelihood, starts = np.empty(len(history)), np.empty((len(history), self.n_phases), int)
        # A young series fills only the end of the window, and its phases must lie there.
        firsts = (self.width - history.length) * (self.n_phases > 1)
        for first in np.unique(firsts):
            rows, days = np.flatnonzero(firsts == first), slice(first, None)
            parts = [
                (r.part(rows, days), d[days]) for r, d in zip(regressions, designs, strict=True)
            ]
            found, likelihood[rows], last = fit_phases(parts, self.n_phases, self.min_phase_length)
            starts[rows], beta[rows], gamma[rows] = first + found, *last
        return {
            "beta": beta,
            "gamma": gamma,
            "now": np.full(len(history), self.width),
            "log_likelihood": likelihood,
            "starts": starts + (history.anchors + 1 - self.width)[:, None],
            "growth": _growth(history.new, starts) / self.days,
            "failure": too_sudden(history.new, regressions[0].exposure).astype(int),
        }

    def advance(self, history: History, params: Params, elapsed: Ints) -> Params:
        return {**params, "now": params["now"] + elapsed}

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        if not self.median:
            return self._run(history, params, horizon, None)[..., 0]
        medians = []
        for rows in chunks(len(history), 4 * horizon * self.n_paths):
            paths = self.simulate(
                history.take(rows), take_params(params, rows), horizon, self.n_paths
            )
            medians.append(np.median(paths.cumsum(axis=2), axis=-1))
        return np.diff(np.concatenate(medians), axis=2, prepend=0.0)

    def simulate(self, history: History, params: Params, horizon: int, n_paths: int) -> Floats:
        uniform = [history.streams.fork(3 + i).uniform(horizon, n_paths) for i in range(2)]
        return self._run(history, params, horizon, np.array(uniform))

    def estimates(self, params: Params) -> Params:
        beta, gamma = (
            (basis.at(params["now"]) * params[name]).sum(axis=1)
            for basis, name in zip(self.bases, ("beta", "gamma"), strict=True)
        )
        growth = params["growth"].T
        labels = np.select(
            [growth > _PLATEAU, growth < -_PLATEAU], ["growth", "decline"], "plateau"
        )
        values = np.exp(beta), expit(gamma), params["log_likelihood"], *params["starts"].T[1:]
        return dict(zip(self.estimate_names, (*values, *labels), strict=True))

    def _regressions(self, history: History) -> tuple[RateRegression, RateRegression]:
        total, active = map(np.nan_to_num, history.before)
        active = np.maximum(active, 0.0)
        pressure = susceptible_share(total, history.population) * active
        cases = np.where(pressure > 0, history.new, 0.0)
        closing = np.minimum(np.nan_to_num(history.closed_new), active)
        unlimited = np.full(active.shape, np.inf)
        susceptible = np.maximum(history.population[:, None] - total, 1e-300)
        return (
            RateRegression(
                cases, pressure, susceptible if self.binomial_infection else unlimited, False
            ),
            RateRegression(
                closing,
                active,
                np.maximum(active, 1e-300) if self.binomial_removal else unlimited,
                True,
            ),
        )

    def _run(
        self, history: History, params: Params, horizon: int, uniform: Floats | None
    ) -> Floats:
        """The mean recursion, or with random numbers its paths: (rows, 2, steps, paths)."""
        log_beta, logit_gamma = (
            basis.extend(params[name], params["now"], horizon, self.damping)[..., None]
            for basis, name in zip(self.bases, ("beta", "gamma"), strict=True)
        )
        beta = np.exp(log_beta) * history.transmission_factors(horizon)[..., None]
        # Chance acts on whole cases, whatever unit the values are in.
        gamma, one_case = expit(logit_gamma), history.units[:, :1]
        population = history.population[:, None] / one_case
        total, active = history.total[:, -1:] / one_case, history.active[:, -1:] / one_case
        flows = np.empty((len(history), 2, horizon, 1 if uniform is None else uniform.shape[-1]))
        for step in range(horizon):
            left = np.maximum(population - total, 0.0)
            cases = beta[:, step] * susceptible_share(total, population) * active
            closing = gamma[:, step] * active
            if uniform is not None:
                first, second = uniform[:, :, step]
                cases = (
                    infections(first, cases, left)
                    if self.binomial_infection
                    else poisson(first, cases)
                )
                if self.binomial_removal:
                    closing = binomial(second, active, gamma[:, step])
                else:
                    closing = poisson(second, closing)
            cases, closing = np.minimum(cases, left), np.minimum(closing, active)
            flows[:, 0, step], flows[:, 1, step] = cases, closing
            total, active = total + cases, active + cases - closing
        return np.asarray(flows * one_case[..., None, None])


def _growth(new: Floats, starts: Ints) -> Floats:
    """Each phase's slope of new cases over their mean: (rows, phases)."""
    time = np.arange(new.shape[1])
    phase = (time[:, None] >= starts[:, None]).sum(axis=-1)
    inside = (phase[:, None] == np.arange(1, starts.shape[1] + 1)[:, None]) & ~np.isnan(new)[
        :, None
    ]
    n, counts = inside.sum(axis=-1), np.where(inside, new[:, None], 0.0)
    dt = inside * (time - ((inside * time).sum(axis=-1) / n)[..., None])
    return np.asarray((dt * counts).sum(axis=-1) / (dt**2).sum(axis=-1) / (counts.sum(axis=-1) / n))
