"""Alarms, by three rules.

They are runs in percent growth (Zakharov and Balykina 2024); changes in weekly sums, which no
weekday can set off; and Wald's sequential test for a trend in Gaussian, possibly autoregressive,
noise.
"""

from __future__ import annotations

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, lagged, last_true, values_at, window_sum

# Exact exponential growth has a constant rate, which rounding must not turn into a run.
_TIE = 1e-9


def signed_runs(rates: Floats) -> Floats:
    """How many times running each rate has risen (positive) or fallen (negative).

    A missing rate is NaN in the result, and neither lengthens a run nor ends it.
    """
    known = ~np.isnan(rates)
    before = lagged(values_at(rates, last_true(known)), 1, np.nan)
    change, tie = rates - before, _TIE * np.abs(before)
    return np.where(known, _run(change > tie, known) - _run(change < -tie, known), np.nan)


def _run(moved: Bools, known: Bools) -> Ints:
    count = np.cumsum(moved, axis=1)
    run: Ints = count - np.maximum.accumulate(np.where(known & ~moved, count, 0), axis=1)
    return run


# A week must differ from the one before by this factor, and by so many Poisson deviations.
_FACTOR, _DEVIATIONS = 1.25, 3.0
# And for so many days running, so that one late report raises no alarm.
_DAYS_RUNNING = 3


def weekly_alarms(sums: Floats, week: int) -> Ints:
    """1 where a rise sets in and -1 where a fall does: once each, until the sums turn."""
    before, running = lagged(sums, week, np.nan), min(_DAYS_RUNNING, week)
    clear = (sums - before) ** 2 > _DEVIATIONS**2 * (sums + before)

    def onsets(higher: Floats, lower: Floats) -> Bools:
        holds = window_sum(clear & (higher > _FACTOR * lower), running) == running
        turned = last_true(higher <= lower)
        return np.asarray(holds & (lagged(last_true(holds), 1, -1) <= turned))

    return np.asarray(onsets(sums, before).astype(int) - onsets(before, sums))


GROWTH, PLATEAU = 1, -1
_LARGEST_CORRELATION = 0.99


def wald_bounds(alpha: float, beta: float) -> tuple[float, float]:
    """The log ratios at which the plateau and growth are accepted."""
    return float(np.log(beta / (1 - alpha))), float(np.log((1 - beta) / alpha))


def fit_noise(values: Floats, order: int) -> tuple[Floats, Floats, Floats]:
    """Each row's mean, Yule-Walker coefficients and innovations' standard deviation.

    Autocovariances use the pairs that are present. Gaps can make them inconsistent, so partial
    correlations are held inside (-1, 1), which keeps the model stationary.
    """
    known = ~np.isnan(values)
    n, length = known.sum(axis=1), values.shape[1]
    mean = np.nansum(values, axis=1) / np.maximum(n, 1)
    centred = np.where(known, values - mean[:, None], 0.0)
    covariance = np.zeros((len(values), order + 1))
    for lag in range(min(order + 1, length)):
        pairs = (known[:, lag:] & known[:, : length - lag]).sum(axis=1)
        products = (centred[:, lag:] * centred[:, : length - lag]).sum(axis=1)
        covariance[:, lag] = products / np.maximum(pairs, 1) * (n - lag) / np.maximum(n - 1, 1)
    ar, variance = np.zeros((len(values), 0)), covariance[:, 0]
    for lag in range(1, order + 1):
        left = covariance[:, lag] - (ar * covariance[:, lag - 1 : 0 : -1]).sum(axis=1)
        partial = np.divide(left, variance, out=np.zeros_like(left), where=variance > 0)
        partial = partial.clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION)
        ar = np.column_stack([ar - partial[:, None] * ar[:, ::-1], partial])
        variance = variance * (1 - partial**2)
    return mean, ar, np.sqrt(variance)


class _Whitener:
    """A Kalman filter for the noise, run on the residuals and on the trend's shape alike.

    After p complete rows it gives v_t - sum phi_j v_(t-j); it stays exact at the start and in gaps.
    """

    def __init__(self, ar: Floats) -> None:
        n_series, order = len(ar), max(ar.shape[1], 1)
        self.transition = np.tile(np.eye(order, k=-1), (n_series, 1, 1))
        self.transition[:, 0, : ar.shape[1]] = ar
        self.means = np.zeros((n_series, order, 2))
        self.covariance = np.zeros((n_series, order, order))
        self.covariance[:, 0, 0] = 1
        power = self.transition
        for _ in range(20):  # Doubling: the stationary covariance, summed to 2^20 terms.
            self.covariance += power @ self.covariance @ power.swapaxes(1, 2)
            power = power @ power

    def step(self, residual: Floats, shape: Floats) -> Floats:
        """The two whitened values of each series; zero where the residual is missing."""
        known = ~np.isnan(residual)[:, None]
        errors = np.where(known, np.column_stack([residual, shape]) - self.means[:, 0], 0.0)
        variance = self.covariance[:, :1, 0]
        gain = (known * self.covariance[:, :, 0] / variance)[..., None]
        self.means = self.transition @ (self.means + gain * errors[:, None])
        settled = self.covariance - gain * self.covariance[:, :1]
        self.covariance = self.transition @ settled @ self.transition.swapaxes(1, 2)
        self.covariance[:, 0, 0] += 1
        whitened: Floats = (errors / np.sqrt(variance)).T
        return whitened

    def forget_shape(self, series: Ints) -> None:
        self.means[series, :, 1] = 0


def sequential_test(
    residuals: Floats,
    shape: Floats,
    *,
    null_slope: Floats,
    slope: Floats,
    ar: Floats,
    bounds: tuple[float, float],
    start: int,
) -> tuple[Floats, Ints]:
    """The log ratio after each row from ``start``, and GROWTH, PLATEAU or 0 for its decision.

    Residuals and slopes are in units of sigma, and ``shape[t - 1]`` is g(t). A test's first count
    has t = 1. A missing count adds nothing to the ratio, while t goes on.
    """
    path = np.full(residuals.shape, np.nan)
    decisions = np.zeros(residuals.shape, int)
    ratio, t = np.zeros(len(residuals)), np.zeros(len(residuals), int)
    whitener, shape = _Whitener(ar), np.concatenate([[0.0], shape])
    for at, residual in enumerate(residuals.T):
        tested = ~np.isnan(residual) & (at >= start)
        t += tested | (t > 0)
        r, g = whitener.step(residual, shape[t])
        ratio += (slope - null_slope) * g * (r - (slope + null_slope) * g / 2)
        path[tested, at] = ratio[tested]
        decisions[:, at] = GROWTH * (ratio >= bounds[1]) + PLATEAU * (ratio <= bounds[0])
        decided = np.flatnonzero(decisions[:, at])
        ratio[decided], t[decided] = 0.0, 0
        whitener.forget_shape(decided)
    return path, decisions
