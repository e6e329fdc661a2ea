"""Fit the age-of-infection model to daily counts, for many candidate settings at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Floats, Ints, chunks
from ._susceptibles import susceptible_share


def infections_from(pressure: Floats, share: Floats, population: Floats) -> Floats:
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

        generated = (
            infections * ~fitted
            if self.seed is None
            else self.seed / d * ((days >= first) & ~fitted)
        )
        so_far, by_day = earlier + generated.sum(axis=0), beta[each, period] * fitted
        for day in range(int(first.min()) + d, len(reported)):
            load = by_day[day] * (self.weights[::-1] @ generated[day - d : day])
            new = infections_from(load, susceptible_share(so_far, population), population)
            generated[day] += new
            so_far += new
        error = (((generated * rate - reported) * fitted) ** 2).sum(axis=0)
        possible = (infected[-1] <= population) & ~np.isnan(error)
        return np.where(possible, error, np.inf), beta, infected[-1]
