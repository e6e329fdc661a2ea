"""Each part's variance, as the series itself gives it; and what follows for other times."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, known_mean
from ._count_noise import local_mean, log_variance
from ._parts import USUAL_SIZES, WAVES, Parts

# The prior of the log variances is normal. Each has its own departure from the usual size, and all
# share one, since some series are calm in every way. These are the two standard deviations.
_OWN_SPREAD, _SHARED_SPREAD = 1.75, 2.0
_USUAL = 2 * np.log(list(USUAL_SIZES.values()))
# A calm series may still be steep, so slopes have no part in the shared one.
_SHARES = np.array([not name.endswith("slope") for name in USUAL_SIZES])
_PRIOR_PRECISION = np.linalg.inv(
    _OWN_SPREAD**2 * np.eye(len(_USUAL)) + _SHARED_SPREAD**2 * np.outer(_SHARES, _SHARES)
)
# A level that wanders far could pass for a slope, so the search for the steep ones starts high.
_FIRST_GUESS = _USUAL + 2 * np.isin(list(USUAL_SIZES), ["lasting_slope", "passing_slope"])
# The share of the periods that each step towards the best variances reads. The first steps only
# find their rough size, in a small part of the time.
_SHARES_READ = (0.35, 0.35, 0.35, 0.35, 1.0, 1.0, 1.0)
_LEAST_READ, _LONGEST_STEP = 40, 2.0
# The variance of the series' mean, which is as good as unknown.
_VAGUE = 4.0
# However large a surge's steps have been, those to come have at most this standard deviation.
_LARGEST_SURGE_STEP = 0.5
# After n periods, a surge or a jump is as likely as not to last for n * n times so many more.
_CHANGE_LASTS = 3.0
# A jump of the level counts from so many standard errors, once so many years and periods follow.
_CLEAR_JUMP, _SETTLED_YEARS, _SETTLED_PERIODS = 4.0, 0.5, 2
#: About so many covariance matrices of a series are held at once.
WORKING_ARRAYS = 6
# numpy solves no triangular system as such, so one is solved in blocks of so many rows.
_BLOCK = 16


@dataclass(frozen=True)
class Structure:
    """The model of some series: ``logs`` is (units, periods), and ``variances`` (units, parts).

    A ``surge``, as ``History`` gives it, is one more random walk, from its start to its end.
    A ``jump`` of the level is (units, 2): the years since, and how far from today's it lay before.
    """

    logs: Floats
    surge: Floats
    parts: Parts
    variances: Floats
    jump: Floats

    @classmethod
    def fit(cls, logs: Floats, surge: Floats, parts: Parts, may_jump: bool = True) -> Structure:
        """At the variances' posterior mode, which Newton's steps find for all series at once."""
        log_variances = np.tile(_FIRST_GUESS, (len(logs), 1))
        present = parts.present(np.isfinite(logs).sum(axis=1))
        jump = no_jump = np.zeros((len(logs), 2))
        for number, share in enumerate(_SHARES_READ):
            n_read = max(round(share * parts.n_periods), _LEAST_READ)
            so_far = cls(logs[:, -n_read:], surge, parts, present * np.exp(log_variances), no_jump)
            precision = so_far._precision()
            # At the first guess, a steep start would pass for a jump.
            if may_jump and number > 0:
                jump = so_far._clearest_jump(precision)
                _add_jump(precision, _before(jump, so_far._times))
            gradient, information = so_far._score(precision)
            gradient -= (log_variances - _USUAL) @ _PRIOR_PRECISION
            # Far from the mode the information is too small, so a steep gradient adds to it.
            information += _PRIOR_PRECISION + np.abs(gradient)[..., None] * np.eye(len(_USUAL)) / 2
            step = np.linalg.solve(information, gradient[..., None])[..., 0]
            log_variances += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        return cls(logs, surge, parts, present * np.exp(log_variances), jump)

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The logs' means at these times, and their covariances without Poisson's noise."""
        cross = self._between(self._times, times)
        whitened = self.whitened(cross)
        means = self._mean + (self.errors[:, None] @ whitened)[:, 0]
        return means, self._between(times, times) - whitened.swapaxes(1, 2) @ whitened

    def if_undone(self, times: Floats) -> Floats:
        """The covariances that the jump adds at these later times, since it may not last."""
        age, size = self.jump.T[..., None, None]
        still_there = self._probability_of_lasting(age, np.maximum.outer(times, times))
        gone = 1 - self._probability_of_lasting(age, np.minimum.outer(times, times))
        return np.asarray(size**2 * still_there * gone)

    def of_each_part(self, times: Floats) -> Floats:
        """(parts, units, times), whose sum is the mean. A surge counts as a wave."""
        weights = np.linalg.solve(self._covariance, self._centred[..., None])[..., 0]
        means = self.variances.T[..., None] * (weights @ self.parts.covariances(self._times, times))
        means[0] += self._mean + _VAGUE * weights.sum(axis=1, keepdims=True)
        of_jump = (weights * _before(self.jump, self._times)).sum(axis=1, keepdims=True)
        means[0] += of_jump * _before(self.jump, times)
        of_surge = self._of_surge(self._times, times, slice(None))
        means[WAVES.start] += (weights[:, None] @ of_surge)[:, 0]
        return np.asarray(means)

    @cached_property
    def errors(self) -> Floats:
        """Those of each period's forecast from the one before, standardised; 0 in a gap."""
        return self.whitened(self._centred[..., None])[..., 0]

    def whitened(self, columns: Floats) -> Floats:
        """(units, periods, columns), each turned into such errors as the logs are."""
        columns = np.where(self._known[..., None], columns, 0.0)
        whitened = np.empty(columns.shape)
        for start in range(0, columns.shape[1], _BLOCK):
            rows = slice(start, start + _BLOCK)
            left = columns[:, rows] - self._cholesky[:, rows, :start] @ whitened[:, :start]
            whitened[:, rows] = np.linalg.solve(self._cholesky[:, rows, rows], left)
        return whitened

    def _clearest_jump(self, precision: Floats) -> Floats:
        """Each period is tested as the last before one, by generalised least squares."""
        per_year = self.parts.periods_per_year
        sums = (precision @ self._centred[..., None])[..., 0].cumsum(axis=1)
        up_to_diagonal = np.einsum("uij,ij->ui", precision, np.tri(len(self._times)))
        information = (2 * up_to_diagonal - np.einsum("uii->ui", precision)).cumsum(axis=1) + 1e-9
        ages = -self._times - 0.5 / per_year
        n_later = self._known.sum(axis=1, keepdims=True) - self._known.cumsum(axis=1)
        is_settled = n_later >= max(_SETTLED_YEARS * self.parts.cycle, _SETTLED_PERIODS)
        scores = is_settled * sums**2 / information
        clearest = np.arange(len(sums)), scores.argmax(axis=1)
        sizes = (scores[clearest] > _CLEAR_JUMP**2) * sums[clearest] / information[clearest]
        return np.column_stack([ages[clearest[1]], sizes])

    def _score(self, precision: Floats) -> tuple[Floats, Floats]:
        """The log likelihood's gradient in the log variances, and its average information."""
        weights = (precision @ self._centred[..., None])[..., 0]
        smoothed = (weights @ self._of_parts).swapaxes(0, 1) * self.variances[..., None]
        traces = np.tensordot(precision, self._of_parts, ((1, 2), (1, 2))) * self.variances
        gradient = ((smoothed @ weights[..., None])[..., 0] - traces) / 2
        return gradient, smoothed @ precision @ smoothed.swapaxes(1, 2) / 2

    def _between(self, first: Floats, second: Floats) -> Floats:
        """The covariances of the logs at two sets of times, without Poisson's noise."""
        covariances = np.tensordot(self.variances, self.parts.covariances(first, second), 1)
        covariances += _VAGUE
        surging = np.flatnonzero(self.surge[:, 1])
        covariances[surging] += self._of_surge(first, second, surging)
        jumped = np.flatnonzero(self.jump[:, 1])
        at_first, at_second = (_before(self.jump[jumped], times) for times in (first, second))
        covariances[jumped] += at_first[:, :, None] * at_second[:, None]
        return covariances

    def _of_surge(self, first: Floats, second: Floats, units: Ints | slice) -> Floats:
        age, variance = self.surge[units].T[..., None, None]
        earlier, later = np.minimum.outer(first, second), np.maximum.outer(first, second)
        per_year = self.parts.periods_per_year
        # One odd period does not yet say that more steps will come.
        to_come = np.minimum(variance, _LARGEST_SURGE_STEP**2 * per_year) * (age * per_year > 1.5)
        walk = variance * np.clip(earlier + age, 0, age) + to_come * earlier.clip(0)
        return np.asarray(walk * self._probability_of_lasting(age, later))

    def _probability_of_lasting(self, age: Floats, times: Floats) -> Floats:
        half_life = _CHANGE_LASTS * age**2 * self.parts.periods_per_year + 1e-9
        return np.asarray(half_life / (half_life + times.clip(0)))

    def _precision(self) -> Floats:
        precision = np.linalg.inv(self._covariance)
        diagonal = np.einsum("uii->ui", precision)
        diagonal *= self._known
        return precision

    @cached_property
    def _covariance(self) -> Floats:
        """A gap has a variance of 1, and nothing in common with any other period."""
        covariance = self._between(self._times, self._times)
        units, gaps = np.nonzero(~self._known)
        covariance[units, gaps] = covariance[units, :, gaps] = 0.0
        diagonal = np.einsum("uii->ui", covariance)
        diagonal += np.where(self._known, log_variance(local_mean(self.logs)), 1.0)
        return covariance

    @cached_property
    def _cholesky(self) -> Floats:
        return np.linalg.cholesky(self._covariance)

    @cached_property
    def _of_parts(self) -> Floats:
        return self.parts.covariances(self._times, self._times)

    @property
    def _times(self) -> Floats:
        return self.parts.past(self.logs.shape[1])

    @cached_property
    def _known(self) -> Bools:
        return np.asarray(np.isfinite(self.logs))

    @cached_property
    def _mean(self) -> Floats:
        return np.nan_to_num(known_mean(self.logs))[:, None]

    @cached_property
    def _centred(self) -> Floats:
        return np.asarray(np.nan_to_num(self.logs - self._mean))


def _before(jump: Floats, times: Floats) -> Floats:
    """(units, times): a jump's size at those before it, and 0 since."""
    age, size = jump.T[..., None]
    return np.asarray(size * (times < -age))


def _add_jump(precision: Floats, steps: Floats) -> None:
    """In place, by Sherman and Morrison's formula, which saves a second inversion."""
    jumped = np.flatnonzero(steps.any(axis=1))
    moved = precision[jumped] @ steps[jumped, :, None]
    moved /= np.sqrt(1 + steps[jumped, None] @ moved)
    precision[jumped] -= moved * moved.swapaxes(1, 2)
