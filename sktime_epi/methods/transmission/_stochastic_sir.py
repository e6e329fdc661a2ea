"""The stochastic SIR model with rates that vary in time (Kharin et al. 2020)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, gammaln, logit, xlog1py, xlogy

from ...engine._arrays import Floats, Ints, Params, chunks, damped_steps, take_params
from ...engine._stored import stored_as
from ...engine.per_series._history import History
from ...engine.per_series._method import Method
from ._infections import (
    TOO_SUDDEN,
    binomial,
    new_infections,
    poisson,
    susceptible_share,
    too_sudden,
)

# A phase whose new cases change by less than this each day is a plateau.
_PLATEAU = 0.01

BASES = ("constant", "linear", "linear+weekly")
_NEWTON_STEPS = 40
_TOLERANCE = 1e-7
_LONGEST_STEP = 3.0
_ALMOST_ONE = 1 - 1e-9


@stored_as("stochastic sir")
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

    predict_width = 1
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
            found, likelihood[rows], last = _fit_phases(parts, self.n_phases, self.min_phase_length)
            starts[rows], beta[rows], gamma[rows] = first + found, *last
        return {
            "beta": beta,
            "gamma": gamma,
            "now": np.full(len(history), self.width),
            "log_likelihood": likelihood,
            "starts": starts + (history.last_obs + 1 - self.width)[:, None],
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
        could_open = susceptible if self.binomial_infection else unlimited
        could_close = np.maximum(active, 1e-300) if self.binomial_removal else unlimited
        return (
            RateRegression(cases, pressure, could_open, use_logit=False),
            RateRegression(closing, active, could_close, use_logit=True),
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
        gamma, case_size = expit(logit_gamma), history.case_sizes[:, :1]
        population = history.population[:, None] / case_size
        total, active = history.total[:, -1:] / case_size, history.active[:, -1:] / case_size
        flows = np.empty((len(history), 2, horizon, 1 if uniform is None else uniform.shape[-1]))
        for step in range(horizon):
            left = np.maximum(population - total, 0.0)
            cases = beta[:, step] * susceptible_share(total, population) * active
            closing = gamma[:, step] * active
            if uniform is not None:
                first, second = uniform[:, :, step]
                if self.binomial_infection:
                    cases = new_infections(first, cases, left)
                else:
                    cases = poisson(first, cases)
                if self.binomial_removal:
                    closing = binomial(second, active, gamma[:, step])
                else:
                    closing = poisson(second, closing)
            cases, closing = np.minimum(cases, left), np.minimum(closing, active)
            flows[:, 0, step], flows[:, 1, step] = cases, closing
            total, active = total + cases, active + cases - closing
        return np.asarray(flows * case_size[..., None, None])


def _growth(new: Floats, starts: Ints) -> Floats:
    """Each phase's slope of new cases over their mean: (rows, phases)."""
    time = np.arange(new.shape[1])
    phase = (time[:, None] >= starts[:, None]).sum(axis=-1)
    numbers = np.arange(1, starts.shape[1] + 1)
    inside = (phase[:, None] == numbers[:, None]) & ~np.isnan(new[:, None])
    n, counts = inside.sum(axis=-1), np.where(inside, new[:, None], 0.0)
    centre, mean = (inside * time).sum(axis=-1) / n, counts.sum(axis=-1) / n
    dt = inside * (time - centre[..., None])
    slope = (dt * counts).sum(axis=-1) / (dt**2).sum(axis=-1)
    return np.asarray(slope / mean)


@stored_as("time basis")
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


@dataclass(frozen=True)
class RateRegression:
    """Events with mean ``exposure`` times a rate: binomial in ``trials``, or Poisson if infinite.

    The arrays are (rows, days). Days with no exposure count for nothing.
    """

    events: Floats
    exposure: Floats
    trials: Floats
    use_logit: bool

    def rate(self, linear: Floats) -> Floats:
        """The inverse of the link."""
        return np.asarray(expit(linear) if self.use_logit else np.exp(np.minimum(linear, 50.0)))

    def fit(self, design: Floats) -> Floats:
        """Coefficients (rows, k) for a design (days, k), by Newton's method with Fisher's weights.

        A row with events on under 2 k - 1 days cannot support the basis, and gets a constant rate.
        """
        k = design.shape[1]
        overall = self.events.sum(axis=1) / np.maximum(self.exposure.sum(axis=1), 1e-300)
        overall = np.clip(overall, 1e-12, _ALMOST_ONE if self.use_logit else None)
        constant = np.linalg.lstsq(design, np.ones(len(design)), rcond=None)[0]
        coefficients = (logit(overall) if self.use_logit else np.log(overall))[:, None] * constant
        supported = (self.events > 0).sum(axis=1) >= min(2 * k - 1, len(design))
        rows = np.flatnonzero(supported & (overall != _ALMOST_ONE))
        outer = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
        for _ in range(_NEWTON_STEPS):
            if not rows.size:
                break
            rate = self.rate(coefficients[rows] @ design.T)
            mean = self.exposure[rows] * rate
            elasticity = 1 - rate if self.use_logit else 1.0
            weight = elasticity / np.maximum(1 - mean / self.trials[rows], 1e-9)
            score = (weight * (self.events[rows] - mean)) @ design
            information = ((weight * elasticity * mean) @ outer).reshape(-1, k, k)
            ridge = 1e-12 * np.trace(information, 0, 1, 2) + 1e-9
            information += np.eye(k) * ridge[:, None, None]
            step = np.linalg.solve(information, score[..., None])[..., 0]
            size = np.abs(step @ design.T).max(axis=1)
            coefficients[rows] += step / np.maximum(size / _LONGEST_STEP, 1.0)[:, None]
            rows = rows[size > _TOLERANCE]
        return np.asarray(coefficients)

    def log_likelihood(self, linear: Floats) -> Floats:
        """Per row, constants included."""
        events, mean = self.events, self.exposure * self.rate(linear)
        binomial = np.isfinite(self.trials)
        trials = np.where(binomial, np.maximum(self.trials, events), 1.0)
        probability = np.minimum(mean / trials, _ALMOST_ONE)
        choose = gammaln(trials + 1) - gammaln(trials - events + 1)
        terms = np.where(
            binomial,
            choose + xlogy(events, probability) + xlog1py(trials - events, -probability),
            xlogy(events, mean) - mean,
        )
        return np.asarray(np.where(self.exposure > 0, terms - gammaln(events + 1), 0.0).sum(axis=1))

    def part(self, rows: slice | Ints, days: slice) -> RateRegression:
        """Some rows and days."""
        at = rows, days
        return RateRegression(self.events[at], self.exposure[at], self.trials[at], self.use_logit)


def _fit_phases(
    models: Sequence[tuple[RateRegression, Floats]], n_phases: int, shortest: int
) -> tuple[Ints, Floats, list[Floats]]:
    """Fit regressions, each with its design, on phases that they share.

    Returns the phases' first days (rows, phases), the log likelihood, and each regression's
    coefficients in the last phase.
    """
    length = len(models[0][1])

    @cache
    def fit(start: int, stop: int) -> tuple[Floats, list[Floats]]:
        days, scores, coefficients = slice(start, stop), [], []
        for regression, design in models:
            part = regression.part(slice(None), days)
            coefficients.append(part.fit(design[days]))
            scores.append(part.log_likelihood(coefficients[-1] @ design[days].T))
        return np.sum(scores, axis=0), coefficients

    likelihood, starts = _best_phases(lambda a, b: fit(a, b)[0], length, n_phases, shortest)
    last, which = np.unique(starts[:, -1], return_inverse=True)
    candidates = zip(*(fit(int(start), length)[1] for start in last), strict=True)
    return starts, likelihood, [np.array(c)[which, np.arange(len(which))] for c in candidates]


def _best_phases(
    score: Callable[[int, int], Floats], length: int, n_phases: int, shortest: int
) -> tuple[Floats, Ints]:
    """Dynamic programming: ``best[day]`` is the best score of phases up to it, and their starts."""
    best = {0: (np.zeros(1), np.zeros((1, 0), int))}
    for phase in range(n_phases):
        last, reached = length - (n_phases - phase - 1) * shortest, {}
        for stop in range(last if last == length else (phase + 1) * shortest, last + 1):
            starts = [start for start in best if start == 0 or stop - start >= shortest]
            totals = np.array([best[start][0] + score(start, stop) for start in starts])
            pick, rows = totals.argmax(axis=0), np.arange(totals.shape[1])
            earlier = np.array([np.broadcast_to(best[s][1], (len(rows), phase)) for s in starts])
            path = np.column_stack([earlier[pick, rows], np.array(starts)[pick]])
            reached[stop] = totals[pick, rows], path
        best = reached
    return best[length]
