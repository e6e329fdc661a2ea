"""The age-of-infection model with undetected cases (Knopov and Bogdanov 2021)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...engine._arrays import Floats, Ints, Params
from ...engine._history import History
from ...engine._method import Method
from ._renewal import Outbreaks, infections_from
from ._renewal_search import Search
from ._susceptibles import LARGEST_R, TOO_SUDDEN, susceptible_share, too_sudden
from ._variates import binomial
from ._variates import infections as draw

# A period that has only just begun cannot yet give a rate, and the one before it goes on.
_LEAST_PERIOD = 3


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

    compounds: ClassVar[bool] = True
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
        offset = (history.anchors + 1 - width)[:, None]
        given = None
        if self.breaks is not None:
            given = np.where(
                self.breaks - offset > width - _LEAST_PERIOD, width, self.breaks - offset
            )
        search = Search(outbreaks, self.n_periods, self.detection_rate, given, self.shortest)
        rates, breaks, identified = search.best()
        error, beta, infected = (
            v[:, 0] for v in outbreaks.evaluate(rates[:, None], breaks[:, None])
        )
        current = np.arange(len(history)), (breaks < width).sum(axis=1)
        r0, rate = beta[current], rates[current]
        recent = outbreaks.reported[:, -d - self.shortest :]
        load = (
            np.lib.stride_tricks.sliding_window_view(recent[:, :-1], d, axis=1) @ self.weights[::-1]
        )
        r_effective = r0 * susceptible_share(infected, history.population)
        sudden = too_sudden(recent[:, d:], load) | (r_effective > LARGEST_R)
        edges = np.column_stack([outbreaks.first + d, breaks, np.full(len(history), width)])
        seen = np.diff(np.maximum(edges, edges[:, :1]), axis=1) > 0
        return {
            "r0": r0,
            "r_effective": r_effective,
            "detection_rate": rate,
            "sse": error,
            "detection_rate_identified": identified & (self.detection_rate is None),
            # What the earlier periods' own detection rates add to total / rate.
            "hidden": infected - history.total[:, -1] / rate,
            "periods": np.column_stack(
                [
                    np.where(breaks < width, breaks + offset, np.nan),
                    *np.where(seen, [beta, rates], np.nan),
                ]
            ),
            "failure": np.select([infected > history.population, sudden], [2, 1]),
        }

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        return self._run(history, params, horizon, None)[..., 0] * params["detection_rate"][:, None]

    def simulate(self, history: History, params: Params, horizon: int, n_paths: int) -> Floats:
        spread, detect = (history.streams.fork(i).uniform(horizon, n_paths) for i in (3, 4))
        infections = self._run(history, params, horizon, spread)
        rate, one_case = params["detection_rate"][:, None, None], history.units[:, :1, None]
        return np.asarray(one_case * binomial(detect, infections / one_case, rate))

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
        population, one_case = history.population[:, None], history.units[:, :1]
        beta = params["r0"][:, None] * history.transmission_factors(horizon)
        infected = history.total[:, -1:] / rate + params["hidden"][:, None]
        infections = np.empty(
            (d + horizon, len(history), 1 if uniform is None else uniform.shape[-1])
        )
        infections[:d] = (history.new[:, -d:] / rate).T[..., None]
        for step in range(horizon):
            load = beta[:, [step]] * np.tensordot(
                self.weights[::-1], infections[step : step + d], 1
            )
            new = infections_from(load, susceptible_share(infected, history.population), population)
            if uniform is not None:
                left = np.maximum(population - infected, 0.0)
                new = one_case * draw(uniform[:, step], new / one_case, left / one_case)
            infections[d + step], infected = new, infected + new
        return infections[d:].transpose(1, 0, 2)
