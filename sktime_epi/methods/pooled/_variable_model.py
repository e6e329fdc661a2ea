"""The pooled model of one variable: quantiles of any sum of future counts, from analogues."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...engine._arrays import Floats, Ints, values_at
from ...engine._stored import stored_as
from ._features import Features
from ._learners import Forest, Ridge
from ._training_samples import TrainingSamples

_PERIODS_AHEAD = 4
_PENALTY = 0.05
# With this many independent samples, learning and the rule of thumb weigh the same.
_PRIOR_SAMPLES = 40.0
# However many there are, they come from a few epidemics, and the next may differ.
_MOST_TRUST = 0.9
# A forest whose analogues have this share of known outcomes, or more, is trusted in full.
_ENOUGH_KNOWN = 0.1
# A borrowed sample weighs at most this, and together they weigh at most this share of the panel's
# own, which count as no fewer than so many.
_BORROWED_WEIGHT, _BORROWED_SHARE, _LEAST_OWN = 0.5, 0.5, 500.0

# The rule of thumb. This share of the last growth is real, and is damped so much in each period.
_REAL_GROWTH, _DAMPING, _FASTEST_GROWTH = 0.8, 0.7, 1.0
# Its drift in one period is a constant plus a share of the growth, and grows as a power of time.
_DRIFT, _DRIFT_PER_GROWTH, _DRIFT_POWER = 0.08, 0.25, 0.8
_NOISE_PER_ROUGHNESS, _TAIL_FREEDOM = 0.5, 4


@stored_as("pooled model")
@dataclass(frozen=True)
class VariableModel:
    """Averages two distributions of the log change, quantile by quantile.

    One is what followed similar samples. The other is a ridge regression plus its errors in
    samples where it errs alike. The forests are grown on the next four periods, but the
    analogues they find have whole futures, so they serve any span of steps.
    """

    samples: Sequence[TrainingSamples]
    weights: Floats
    ridge: Ridge
    design: Floats
    forests: tuple[Forest, ...]
    linear_weight: float
    spread: float = 1.0

    @classmethod
    def fit(
        cls,
        samples: Sequence[TrainingSamples],
        *,
        n_trees: int,
        leaf: int,
        half_life: float,
        linear_weight: float,
        seed: int,
    ) -> VariableModel:
        """Learn from a panel's own samples, the first, and any of other panels."""
        own = 0.5 ** (samples[0].ages / half_life) + 1e-6
        n_other = sum(len(other.ages) for other in samples[1:])
        allowance = _BORROWED_SHARE * max(own.sum(), _LEAST_OWN)
        borrowed = min(_BORROWED_WEIGHT, allowance / max(n_other, 1))
        weights = np.concatenate([own, np.full(n_other, borrowed)])
        linear = np.concatenate([part.features.linear for part in samples])
        if not len(linear):
            blank = Ridge(np.zeros(1), np.ones(1), _PENALTY)
            return cls(samples, weights, blank, blank.design(linear), (), linear_weight)
        ridge = Ridge(linear.mean(axis=0), linear.std(axis=0) + 1e-6, _PENALTY)
        design, period = ridge.design(linear), samples[0].features.profile.shape[1]
        fitted, errors = np.empty((2, len(design), _PERIODS_AHEAD))
        for k in range(_PERIODS_AHEAD):
            outcomes = np.concatenate(
                [part.outcomes(k * period, (k + 1) * period) for part in samples]
            )
            fitted[:, k] = design @ ridge.solve(design, outcomes, weights)
            # The latest samples' later periods are still to come; their last known error stands in.
            errors[:, k] = np.where(np.isnan(outcomes), errors[:, k - 1], outcomes - fitted[:, k])
        table = np.concatenate([part.features.table for part in samples])
        forests = tuple(
            Forest.grow(table, targets, weights, n_trees, leaf, seed + i)
            for i, targets in enumerate([fitted + errors, np.hstack([errors, np.abs(errors)])])
        )
        return cls(samples, weights, ridge, design, forests, linear_weight)

    @classmethod
    def restore(
        cls,
        samples: Sequence[TrainingSamples],
        weights: Floats,
        ridge: Ridge,
        forests: tuple[Forest, ...],
        linear_weight: float,
        spread: float,
    ) -> VariableModel:
        """The model from what is saved of it."""
        design = ridge.design(np.concatenate([part.features.linear for part in samples]))
        table = np.concatenate([part.features.table for part in samples])
        forests = tuple(forest.filled(table, weights) for forest in forests)
        return cls(samples, weights, ridge, design, forests, linear_weight, spread)

    @property
    def series(self) -> Ints:
        """The panel's series that it learned from, which leave out copies."""
        return self.samples[0].layout[:, 0]

    @property
    def evidence(self) -> float:
        """The number of independent samples."""
        return sum(part.n_independent for part in self.samples)

    def analogues(self, now: Features) -> Ints:
        """Rows of the samples: (forecasts, forests, analogues)."""
        if not self.forests:
            return np.zeros((len(now.level), 0, 0), int)
        return np.stack([forest.analogues(now.table) for forest in self.forests], axis=1)

    def outcomes(self, after: int, through: int) -> Floats:
        """Every sample's log change over these steps."""
        return np.concatenate([part.outcomes(after, through) for part in self.samples])

    def changes(
        self, now: Features, analogues: Ints, after: int, through: int, levels: Floats
    ) -> Floats:
        """Quantiles of the log change over these steps: (forecasts, levels)."""
        changes = self._changes(now, analogues, after, through, np.append(levels, 0.5))
        return np.asarray(changes[:, -1:] + self.spread * (changes[:, :-1] - changes[:, -1:]))

    def _changes(
        self, now: Features, analogues: Ints, after: int, through: int, levels: Floats
    ) -> Floats:
        prior = _rule_of_thumb(now, after, through, levels)
        outcomes = self.outcomes(after, through)
        known = np.isfinite(outcomes)
        if not known.any():
            return prior
        coefficients = self.ridge.solve(self.design, outcomes, self.weights)
        errors = outcomes - self.design @ coefficients
        direct, found = _quantiles(outcomes[analogues[:, 0]], levels)
        around, also_found = _quantiles(errors[analogues[:, 1]], levels)
        linear = (self.ridge.design(now.linear) @ coefficients)[:, None] + around
        learned = direct + self.linear_weight * (linear - direct)
        # Examples whose futures overlap are fewer than they seem, the further one looks ahead.
        periods = max(through / now.profile.shape[1], 1.0)
        evidence = self.evidence * known.mean() / np.sqrt(periods)
        trust = min(evidence / (evidence + _PRIOR_SAMPLES), _MOST_TRUST)
        trust = trust * np.minimum(np.minimum(found, also_found) / _ENOUGH_KNOWN, 1.0)
        return np.asarray(prior + trust * (learned - prior))


def _quantiles(samples: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Each row's quantiles without its NaN (0 if it has nothing else), and its share of numbers."""
    ordered = np.sort(samples, axis=1)
    n = np.isfinite(ordered).sum(axis=1, keepdims=True)
    last = np.maximum(n - 1, 0)
    rank = np.clip(levels * n - 0.5, 0, last)
    low = rank.astype(np.intp)
    below, above = values_at(ordered, low), values_at(ordered, np.minimum(low + 1, last))
    return np.nan_to_num(below + (rank - low) * (above - below)), n / samples.shape[1]


def _rule_of_thumb(now: Features, after: int, through: int, levels: Floats) -> Floats:
    """What to expect with nothing to learn from: damped growth, and a heavy-tailed spread."""
    period = now.profile.shape[1]
    ahead = ((after + 1 + through) / 2 + (period - 1) / 2) / period
    carried = _DAMPING * (1 - _DAMPING**ahead) / (1 - _DAMPING)
    growth = np.clip(now.growth, -_FASTEST_GROWTH, _FASTEST_GROWTH)
    count_noise = 1 / (now.unchanged(after, through) + 2) + 1 / (now.level + 2)
    drift = (_DRIFT + _DRIFT_PER_GROWTH * np.abs(growth)) * ahead**_DRIFT_POWER
    scale = np.sqrt(drift**2 + count_noise + (_NOISE_PER_ROUGHNESS * now.noise) ** 2)
    spread = stdtrit(_TAIL_FREEDOM, np.clip(levels, 1e-9, 1 - 1e-9))
    return np.asarray((_REAL_GROWTH * growth * carried)[:, None] + scale[:, None] * spread)
