"""The age-of-infection model with undetected cases (Knopov and Bogdanov 2021)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...engine._arrays import Bools, Floats, Ints, Params, chunks, last_true
from ...engine._stored import stored_as
from ...engine.per_series._history import History
from ...engine.per_series._method import Method
from ._infections import (
    LARGEST_R,
    TOO_SUDDEN,
    binomial,
    new_infections,
    susceptible_share,
    too_sudden,
)

# A period that has only just begun cannot yet give a rate, and the one before it goes on.
_LEAST_PERIOD = 3

#: Highest first, so that a tie assumes the fewest hidden cases.
_RATES = np.arange(100, 0, -1) / 100
_KEPT = 4
_RADII = (0.12, 0.06, 0.03, 0.015)
# Rates that fit within this factor of the best are not told apart by the data.
_AS_GOOD = 1.1


@stored_as("age of infection")
@dataclass(frozen=True)
class AgeOfInfection(Method):
    """``window_length`` None fits every day, ``detection_rate`` None searches for it, and
    ``breaks`` None finds the starts of ``n_periods``; given, they are positions in the panel."""

    weights: Floats
    detection_rate: float | None
    n_periods: int
    breaks: Ints | None
    window_length: int | None
    initial_infected: float | None
    shortest: int

    date_prefix: ClassVar[str] = "breakpoint"
    failures: ClassVar[dict[int, str]] = {
        1: TOO_SUDDEN,
        2: "its cases, at this detection rate, are more infections than the population",
    }

    @property
    def estimate_names(self) -> tuple[str, ...]:
        names = ["r0", "r_effective", "detection_rate", "sse", "detection_rate_identified"]
        names += [f"breakpoint_{i}" for i in range(1, self.n_periods)]
        periods = range(1, self.n_periods + 1 if self.n_periods > 1 else 0)
        return (*names, *(f"{name}_{i}" for name in ("r0", "detection_rate") for i in periods))

    @property
    def width(self) -> int | None:
        return self.window_length and self.window_length + len(self.weights)

    @property
    def predict_width(self) -> int:
        return len(self.weights)

    @property
    def min_length(self) -> int:
        found = self.n_periods if self.breaks is None else 1
        return len(self.weights) + min(found * self.shortest, self.window_length or 10**6)

    @property
    def restarts(self) -> bool:
        return self.window_length is not None

    def fit(self, history: History) -> Params:
        outbreaks = self._outbreaks(history)
        d, width = len(self.weights), history.width
        offset = (history.last_obs + 1 - width)[:, None]
        given = None
        if self.breaks is not None:
            in_window = self.breaks - offset
            given = np.where(in_window > width - _LEAST_PERIOD, width, in_window)
        search = Search(outbreaks, self.n_periods, self.detection_rate, given, self.shortest)
        rates, breaks, identified = search.best()
        error, beta, infected = (
            v[:, 0] for v in outbreaks.evaluate(rates[:, None], breaks[:, None])
        )
        current = np.arange(len(history)), (breaks < width).sum(axis=1)
        r0, rate = beta[current], rates[current]
        recent = outbreaks.reported[:, -d - self.shortest :]
        load = sliding_window_view(recent[:, :-1], d, axis=1) @ self.weights[::-1]
        r_effective = r0 * susceptible_share(infected, history.population)
        sudden = too_sudden(recent[:, d:], load) | (r_effective > LARGEST_R)
        edges = np.column_stack([outbreaks.first + d, breaks, np.full(len(history), width)])
        seen = np.diff(np.maximum(edges, edges[:, :1]), axis=1) > 0
        starts = np.where(breaks < width, breaks + offset, np.nan)
        return {
            "r0": r0,
            "r_effective": r_effective,
            "detection_rate": rate,
            "sse": error,
            "detection_rate_identified": identified & (self.detection_rate is None),
            # What the earlier periods' own detection rates add to total / rate.
            "hidden": infected - history.total[:, -1] / rate,
            "periods": np.column_stack([starts, *np.where(seen, [beta, rates], np.nan)]),
            "failure": np.select([infected > history.population, sudden], [2, 1]),
        }

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        return self._run(history, params, horizon, None)[..., 0] * params["detection_rate"][:, None]

    def simulate(self, history: History, params: Params, horizon: int, n_paths: int) -> Floats:
        spread, detect = (history.streams.fork(i).uniform(horizon, n_paths) for i in (3, 4))
        infections = self._run(history, params, horizon, spread)
        rate, case_size = params["detection_rate"][:, None, None], history.case_sizes[:, :1, None]
        return np.asarray(case_size * binomial(detect, infections / case_size, rate))

    def estimates(self, params: Params) -> Params:
        overall, by_period = self.estimate_names[:5], self.estimate_names[5:]
        periods = dict(zip(by_period, params["periods"].T, strict=False))
        return {name: params[name] for name in overall} | periods

    def _outbreaks(self, history: History) -> Outbreaks:
        # Day 1 is the first with a total. Totals do not say how much of it is that day's count, so
        # it is taken to be all of it, or else no more than the next days' largest count.
        total, new, d = history.total, np.nan_to_num(history.new), len(self.weights)
        rows, first = np.arange(len(history)), np.isnan(total).sum(axis=1)
        following = np.minimum(first[:, None] + np.arange(1, d + 1), history.width - 1)
        count = np.minimum(total[rows, first], new[rows[:, None], following].max(axis=1))
        begins = history.starts_inside
        new[rows[begins], first[begins]] = count[begins]
        earlier = np.maximum(total[rows, first] - new[rows, first], 0.0)
        return Outbreaks(
            new, first, earlier, history.population, self.weights, self.initial_infected
        )

    def _run(
        self, history: History, params: Params, horizon: int, uniform: Floats | None
    ) -> Floats:
        """Infections by the mean recursion, or along paths: (rows, steps, paths)."""
        d, rate = len(self.weights), params["detection_rate"][:, None]
        population, case_size = history.population[:, None], history.case_sizes[:, :1]
        beta = params["r0"][:, None] * history.transmission_factors(horizon)
        infected = history.total[:, -1:] / rate + params["hidden"][:, None]
        n_paths = 1 if uniform is None else uniform.shape[-1]
        infections = np.empty((d + horizon, len(history), n_paths))
        infections[:d] = (history.new[:, -d:] / rate).T[..., None]
        for step in range(horizon):
            infectious = np.tensordot(self.weights[::-1], infections[step : step + d], 1)
            share = susceptible_share(infected, history.population)
            new = _mean_infections(beta[:, [step]] * infectious, share, population)
            if uniform is not None:
                left = np.maximum(population - infected, 0.0)
                new = case_size * new_infections(
                    uniform[:, step], new / case_size, left / case_size
                )
            infections[d + step], infected = new, infected + new
        return infections[d:].transpose(1, 0, 2)


def _mean_infections(pressure: Floats, share: Floats, population: Floats) -> Floats:
    """The mean of Binomial(S, 1 - exp(-beta L / (N - 1))), where ``pressure`` is beta L."""
    escaping = population * -np.expm1(-pressure / np.maximum(population - 1, 1.0))
    return np.asarray(share * np.where(np.isinf(population), pressure, escaping))


@dataclass(frozen=True)
class Outbreaks:
    """Reported counts (rows, days), zero before each row's ``first`` day.

    ``earlier`` is the total reported before the first day, and ``seed`` the infections of the first
    d days, or None to take them from the data.
    """

    reported: Floats
    first: Ints
    earlier: Floats
    population: Floats
    weights: Floats
    seed: float | None

    def evaluate(self, rates: Floats, breaks: Ints) -> tuple[Floats, Floats, Floats]:
        """Score candidates: detection rates (rows, candidates, periods) and the days that begin
        each period but the first (rows, candidates, periods - 1).

        Returns the squared error of the generated counts, infinite if the reports would need more
        people than there are; each period's beta; and the infections so far.
        """
        n_rows, n_candidates, n_periods = rates.shape
        rows = np.repeat(np.arange(n_rows), n_candidates)
        rates, breaks = rates.reshape(len(rows), -1), breaks.reshape(len(rows), n_periods - 1)
        parts = [
            self._evaluate(rows[chunk], rates[chunk], breaks[chunk])
            for chunk in chunks(len(rows), 4 * self.reported.shape[1])
        ]
        error, beta, infected = (np.concatenate(part) for part in zip(*parts, strict=True))
        shape = n_rows, n_candidates
        return error.reshape(shape), beta.reshape(*shape, -1), infected.reshape(shape)

    def _evaluate(self, rows: Ints, rates: Floats, breaks: Ints) -> tuple[Floats, Floats, Floats]:
        # Days are the first axis here, so that the recursion reads whole rows.
        reported, first, population = self.reported[rows].T, self.first[rows], self.population[rows]
        d, days, each = len(self.weights), np.arange(len(reported))[:, None], np.arange(len(rows))
        period = sum((days >= day for day in breaks.T), np.zeros(reported.shape, int))
        rate = rates[each, period]
        infections = reported / rate
        earlier = self.earlier[rows] / rates[:, 0]
        infected = earlier + np.cumsum(infections, axis=0)
        fitted = days >= first + d
        pressure = np.zeros(reported.shape)
        for age, weight in enumerate(self.weights, 1):
            pressure[age:] += weight * infections[:-age]
        pressure *= fitted * np.maximum(1 - (infected - infections) / population, 0.0)
        pressure /= np.maximum(1 - 1 / population, 1e-9)
        beta = np.zeros(rates.shape)
        for p in range(rates.shape[1]):
            inside = (period == p) & (pressure > 0)
            exposure = (pressure * inside).sum(axis=0)
            beta[:, p] = (infections * inside).sum(axis=0) / np.where(exposure > 0, exposure, 1.0)

        if self.seed is None:
            generated = infections * ~fitted
        else:
            generated = self.seed / d * ((days >= first) & ~fitted)
        so_far, by_day = earlier + generated.sum(axis=0), beta[each, period] * fitted
        for day in range(int(first.min()) + d, len(reported)):
            load = by_day[day] * (self.weights[::-1] @ generated[day - d : day])
            new = _mean_infections(load, susceptible_share(so_far, population), population)
            generated[day] += new
            so_far += new
        error = (((generated * rate - reported) * fitted) ** 2).sum(axis=0)
        possible = (infected[-1] <= population) & ~np.isnan(error)
        return np.where(possible, error, np.inf), beta, infected[-1]


@dataclass(frozen=True)
class Search:
    """Chooses what is not given: ``rate`` for all periods, and ``breaks`` (rows, periods - 1)."""

    outbreaks: Outbreaks
    n_periods: int
    rate: float | None
    breaks: Ints | None
    shortest: int

    def best(self) -> tuple[Floats, Ints, Bools]:
        """Each row's rates and breaks, and whether the data pin down the last rate.

        One period takes the whole grid. With several, the settings interact and the grid of all of
        them is too large: a space-filling sample is narrowed around its best points, and each
        setting is then swept over its own grid.
        """
        n_rows, n = len(self.outbreaks.first), self.n_periods
        rates = np.full((n_rows, n), self.rate or 1.0)
        breaks = np.zeros((n_rows, n - 1), int) if self.breaks is None else self.breaks
        n_free = n * (self.rate is None) + (n - 1) * (self.breaks is None)
        if n > 1 and n_free:
            rates, breaks = self._sample(n_free)
        for i in range(n - 1 if self.breaks is None else 0):
            breaks = self._sweep_break(rates, breaks, i)
        identified = np.zeros(n_rows, bool)
        for i in range(n if self.rate is None else 0):
            rates, identified = self._sweep_rate(rates, breaks, i)
        return rates, breaks, identified

    def _sample(self, n_free: int) -> tuple[Floats, Ints]:
        from scipy.stats import qmc

        sample = qmc.Sobol(n_free, seed=0).random_base2(min(3 + 2 * n_free, 10))
        points = np.broadcast_to(sample, (len(self.outbreaks.first), *sample.shape))
        moves = np.vstack([np.zeros(n_free), 2 * sample[: len(sample) // 16] - 1])
        for radius in (*_RADII, 0.0):
            error = self.outbreaks.evaluate(*self._decode(points))[0]
            order = np.argsort(_rounded(error), axis=1, kind="stable")[:, :_KEPT, None]
            kept = np.take_along_axis(points, order, axis=1)
            points = np.clip(kept[:, :, None] + radius * moves, 0, 1).reshape(len(kept), -1, n_free)
        rates, breaks = self._decode(kept[:, :1])
        return rates[:, 0], breaks[:, 0]

    def _decode(self, points: Floats) -> tuple[Floats, Ints]:
        """Settings from points of the unit cube: rates on a log scale, then breaks."""
        n, shape = self.n_periods, points.shape[:2]
        if self.rate is None:
            rates, points = np.round(100.0 ** -points[..., :n], 2), points[..., n:]
        else:
            rates = np.full((*shape, n), self.rate)
        if self.breaks is not None:
            return rates, np.broadcast_to(self.breaks[:, None], (*shape, n - 1))
        start, stop = self._fitted_days()
        slack = (stop - start - n * self.shortest)[:, None, None]
        offsets = np.rint(np.sort(points, axis=-1) * slack).astype(int)
        return rates, start[:, None, None] + offsets + self.shortest * np.arange(1, n)

    def _sweep_break(self, rates: Floats, breaks: Ints, i: int) -> Ints:
        start, stop = self._fitted_days()
        edges = np.column_stack([start, breaks, np.full(len(start), stop)])
        low, high = edges[:, [i]] + self.shortest, edges[:, [i + 2]] - self.shortest
        days = np.minimum(low + np.arange((high - low).max() + 1), high)
        trial = np.repeat(breaks[:, None], days.shape[1], axis=1)
        trial[..., i] = days
        error = self.outbreaks.evaluate(np.repeat(rates[:, None], days.shape[1], axis=1), trial)[0]
        return np.asarray(trial[np.arange(len(trial)), _rounded(error).argmin(axis=1)])

    def _sweep_rate(self, rates: Floats, breaks: Ints, i: int) -> tuple[Floats, Bools]:
        trial = np.repeat(rates[:, None], len(_RATES), axis=1)
        trial[..., i] = _RATES
        error = self.outbreaks.evaluate(trial, np.repeat(breaks[:, None], len(_RATES), axis=1))[0]
        error += 1e-12 * (self.outbreaks.reported**2).sum(axis=1, keepdims=True)
        as_good = error <= _AS_GOOD * error.min(axis=1, keepdims=True)
        highest, lowest = _RATES[as_good.argmax(axis=1)], _RATES[last_true(as_good)[:, -1]]
        return trial[np.arange(len(trial)), _rounded(error).argmin(axis=1)], highest <= 2 * lowest

    def _fitted_days(self) -> tuple[Ints, int]:
        outbreaks = self.outbreaks
        return outbreaks.first + len(outbreaks.weights), outbreaks.reported.shape[1]


def _rounded(error: Floats) -> Floats:
    """Errors on a log scale, without the last digits, which would break ties at random."""
    logs = np.log(np.clip(error, 1e-300, 1e300))
    return np.asarray((logs - logs.min(axis=1, keepdims=True)).round(8))
