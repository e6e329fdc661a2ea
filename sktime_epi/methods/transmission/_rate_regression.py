"""Maximum likelihood for a rate that is linear in a basis, on a log or logit scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln, logit, xlog1py, xlogy

from ...engine._arrays import Floats

_ITERATIONS = 40
_TOLERANCE = 1e-7
_LONGEST_STEP = 3.0
_ALMOST_ONE = 1 - 1e-9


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
        for _ in range(_ITERATIONS):
            if not rows.size:
                break
            rate = self.rate(coefficients[rows] @ design.T)
            mean = self.exposure[rows] * rate
            elasticity = 1 - rate if self.use_logit else 1.0
            weight = elasticity / np.maximum(1 - mean / self.trials[rows], 1e-9)
            score = (weight * (self.events[rows] - mean)) @ design
            information = ((weight * elasticity * mean) @ outer).reshape(-1, k, k)
            information += (
                np.eye(k) * (1e-12 * np.trace(information, 0, 1, 2) + 1e-9)[:, None, None]
            )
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
        chance = np.minimum(mean / trials, _ALMOST_ONE)
        choose = gammaln(trials + 1) - gammaln(trials - events + 1)
        terms = np.where(
            binomial,
            choose + xlogy(events, chance) + xlog1py(trials - events, -chance),
            xlogy(events, mean) - mean,
        )
        return np.asarray(np.where(self.exposure > 0, terms - gammaln(events + 1), 0.0).sum(axis=1))

    def part(self, rows: slice | Floats, days: slice) -> RateRegression:
        """Some rows and days."""
        at = rows, days
        return RateRegression(self.events[at], self.exposure[at], self.trials[at], self.use_logit)
