"""The pooled model of one variable: quantiles of any sum of future counts, from analogues."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...engine._arrays import Floats, Ints
from ...engine._stored import stored_as
from ._examples import Examples
from ._learners import Forest, Ridge
from ._situations import Situations

_BLOCKS_AHEAD = 4
_PENALTY = 0.05
# With this many independent examples, learning and the rule of thumb weigh the same.
_PRIOR_EXAMPLES = 40.0
# However many there are, they come from a few epidemics, and the next may differ.
_MOST_TRUST = 0.9
# A forest whose analogues have this share of known outcomes, or more, is trusted in full.
_ENOUGH_KNOWN = 0.1
# A borrowed example weighs at most this, and together they weigh at most this share of the panel's
# own, which count as no fewer than so many.
_BORROWED_WEIGHT, _BORROWED_SHARE, _LEAST_OWN = 0.5, 0.5, 500.0

# The rule of thumb. This share of the last growth is real, and is damped so much in each block.
_REAL_GROWTH, _DAMPING, _FASTEST_GROWTH = 0.8, 0.7, 1.0
# Its drift in one block is a constant plus a share of the growth, and grows as a power of time.
_DRIFT, _DRIFT_PER_GROWTH, _DRIFT_POWER = 0.08, 0.25, 0.8
_NOISE_PER_ROUGHNESS, _TAIL_FREEDOM = 0.5, 4


@stored_as("pooled model")
@dataclass(frozen=True)
class Model:
    """Averages two distributions of the log change, quantile by quantile.

    One is what followed similar situations. The other is a ridge regression plus its errors in
    situations where it errs alike. The forests are grown on the next four blocks, but the analogues
    they find have whole futures, so they serve any span of steps.
    """

    examples: Sequence[Examples]
    weights: Floats
    ridge: Ridge
    design: Floats
    forests: tuple[Forest, ...]
    linear_weight: float
    spread: float = 1.0

    @classmethod
    def fit(
        cls,
        examples: Sequence[Examples],
        *,
        n_trees: int,
        leaf: int,
        half_life: float,
        linear_weight: float,
        seed: int,
    ) -> Model:
        """Learn from a panel's own examples, the first, and any of other panels."""
        own = 0.5 ** (examples[0].ages / half_life) + 1e-6
        n_other = sum(len(other.ages) for other in examples[1:])
        allowance = _BORROWED_SHARE * max(own.sum(), _LEAST_OWN)
        borrowed = min(_BORROWED_WEIGHT, allowance / max(n_other, 1))
        weights = np.concatenate([own, np.full(n_other, borrowed)])
        linear = np.concatenate([part.situations.linear for part in examples])
        if not len(linear):
            blank = Ridge(np.zeros(1), np.ones(1), _PENALTY)
            return cls(examples, weights, blank, blank.design(linear), (), linear_weight)
        ridge = Ridge(linear.mean(axis=0), linear.std(axis=0) + 1e-6, _PENALTY)
        design, block = ridge.design(linear), examples[0].situations.profile.shape[1]
        fitted, errors = np.empty((2, len(design), _BLOCKS_AHEAD))
        for k in range(_BLOCKS_AHEAD):
            outcomes = np.concatenate(
                [part.outcomes(k * block, (k + 1) * block) for part in examples]
            )
            fitted[:, k] = design @ ridge.solve(design, outcomes, weights)
            # The latest examples' later blocks are still to come; their last known error stands in.
            errors[:, k] = np.where(np.isnan(outcomes), errors[:, k - 1], outcomes - fitted[:, k])
        table = np.concatenate([part.situations.table for part in examples])
        forests = tuple(
            Forest.grow(table, targets, weights, n_trees, leaf, seed + i)
            for i, targets in enumerate([fitted + errors, np.hstack([errors, np.abs(errors)])])
        )
        return cls(examples, weights, ridge, design, forests, linear_weight)

    @classmethod
    def restore(
        cls,
        examples: Sequence[Examples],
        weights: Floats,
        ridge: Ridge,
        forests: tuple[Forest, ...],
        linear_weight: float,
        spread: float,
    ) -> Model:
        """The model from what is saved of it."""
        design = ridge.design(np.concatenate([part.situations.linear for part in examples]))
        table = np.concatenate([part.situations.table for part in examples])
        forests = tuple(forest.filled(table, weights) for forest in forests)
        return cls(examples, weights, ridge, design, forests, linear_weight, spread)

    @property
    def evidence(self) -> float:
        """The number of independent examples."""
        return sum(len(part.ages) * part.worth for part in self.examples)

    def analogues(self, now: Situations) -> Ints:
        """Rows of the examples: (situations, forests, analogues)."""
        if not self.forests:
            return np.zeros((len(now.level), 0, 0), int)
        return np.stack([forest.analogues(now.table) for forest in self.forests], axis=1)

    def outcomes(self, after: int, through: int) -> Floats:
        """Every example's log change over these steps."""
        return np.concatenate([part.outcomes(after, through) for part in self.examples])

    def changes(
        self, now: Situations, analogues: Ints, after: int, through: int, levels: Floats
    ) -> Floats:
        """Quantiles of the log change over these steps: (situations, levels)."""
        changes = self._changes(now, analogues, after, through, np.append(levels, 0.5))
        return np.asarray(changes[:, -1:] + self.spread * (changes[:, :-1] - changes[:, -1:]))

    def _changes(
        self, now: Situations, analogues: Ints, after: int, through: int, levels: Floats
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
        blocks = max(through / now.profile.shape[1], 1.0)
        evidence = self.evidence * known.mean() / np.sqrt(blocks)
        trust = min(evidence / (evidence + _PRIOR_EXAMPLES), _MOST_TRUST)
        trust = trust * np.minimum(np.minimum(found, also_found) / _ENOUGH_KNOWN, 1.0)
        return np.asarray(prior + trust * (learned - prior))


def _quantiles(samples: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Each row's quantiles without its NaN (0 if it has nothing else), and its share of numbers."""
    ordered = np.sort(samples, axis=1)
    n = np.isfinite(ordered).sum(axis=1, keepdims=True)
    last = np.maximum(n - 1, 0)
    rank = np.clip(levels * n - 0.5, 0, last)
    low = rank.astype(np.intp)
    below, above = (
        np.take_along_axis(ordered, at, axis=1) for at in (low, np.minimum(low + 1, last))
    )
    return np.nan_to_num(below + (rank - low) * (above - below)), n / samples.shape[1]


def _rule_of_thumb(now: Situations, after: int, through: int, levels: Floats) -> Floats:
    """What to expect with nothing to learn from: damped growth, and a heavy-tailed spread."""
    block = now.profile.shape[1]
    ahead = ((after + 1 + through) / 2 + (block - 1) / 2) / block
    carried = _DAMPING * (1 - _DAMPING**ahead) / (1 - _DAMPING)
    growth = np.clip(now.growth, -_FASTEST_GROWTH, _FASTEST_GROWTH)
    chance = 1 / (now.unchanged(after, through) + 2) + 1 / (now.level + 2)
    drift = (_DRIFT + _DRIFT_PER_GROWTH * np.abs(growth)) * ahead**_DRIFT_POWER
    scale = np.sqrt(drift**2 + chance + (_NOISE_PER_ROUGHNESS * now.noise) ** 2)
    spread = stdtrit(_TAIL_FREEDOM, np.clip(levels, 1e-9, 1 - 1e-9))
    return np.asarray((_REAL_GROWTH * growth * carried)[:, None] + scale[:, None] * spread)
