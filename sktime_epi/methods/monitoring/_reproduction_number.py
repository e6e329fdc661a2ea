"""Cori's sliding estimate of the reproduction number, with a serial interval and overdispersion."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import gammainc

from ...engine._arrays import Bools, Floats, lagged, window_sum

# An estimate needs this share of its infectors to lie within the data.
_LEAST_SEEN = 0.9
# A first wave starts from under one case a row; or from up to so many, and grows by this factor.
_FIRST_CASES, _FIRST_GROWTH = 3, 2


def posterior(
    new: Floats,
    known: Bools,
    weights: Floats,
    window: int,
    prior: tuple[float, float],
    case_sizes: Floats,
    season: int | None = None,
) -> tuple[Floats, Floats]:
    """The gamma posterior's shape and rate for the window that ends at each position.

    ``new`` has its gaps bridged, and is NaN before a series begins. Positions that are not
    ``known`` infect others but are no evidence themselves. ``weights`` begin at lag 1, and
    ``prior`` is a mean and sd. ``case_sizes`` is what one case amounts to. With their ``season``,
    counts may be noisier than Poisson's; their posterior keeps its mean and widens.
    """
    prior_mean, prior_sd = prior
    age = np.cumsum(~np.isnan(new), axis=1)
    new = np.nan_to_num(new)
    pressure = _weighted_sums(new, np.concatenate([[0.0], weights]))
    box = np.ones(min(window, new.shape[1]))
    cases, exposure = (_weighted_sums(part * known, box) for part in (new, pressure))

    # Unless it is a first wave, the series had cases before its first row, as many as just after.
    n_first = max(window // 2, 1)
    at_start = (new * (age <= n_first)).sum(axis=1, keepdims=True) / n_first
    has_grown = cases >= _FIRST_GROWTH * at_start * window
    is_first_wave = (at_start / case_sizes < 1 - 1e-9) | (
        has_grown & (at_start <= _FIRST_CASES * case_sizes)
    )
    earlier_cases = np.where(is_first_wave, 0, at_start)
    still_infecting = np.r_[0.0, weights[::-1].cumsum()[::-1], 0.0].take(age, mode="clip")
    unseen = earlier_cases * _weighted_sums(still_infecting * known, box)
    exposure += unseen

    mean_interval = weights @ np.arange(1, len(weights) + 1)
    valid = known & (age > max(window, mean_interval)) & (unseen < (1 - _LEAST_SEEN) * exposure)
    # With less than one infector, the estimate would be the prior's.
    valid &= exposure >= case_sizes
    shape = np.where(valid, (prior_mean / prior_sd) ** 2 + cases / case_sizes, np.nan)
    rate = prior_mean / prior_sd**2 + exposure / case_sizes
    if season is None:
        return shape, rate
    wider = inflation(new, pressure, known, case_sizes, window, season)
    return shape / wider, rate / wider


def _weighted_sums(values: Floats, weights: Floats) -> Floats:
    # With a denominator of length one, scipy would loop over the rows in Python.
    sums: Floats = lfilter(weights[: values.shape[1]], [1.0, 0.0], values, axis=1)
    return sums


# Shorter than this, in rows of several days, too many cases infect within their own row.
_LEAST_ROWS = 2.0
_TAIL_SDS = 10


@dataclass(frozen=True)
class GammaInterval:
    """A serial interval given by its mean and standard deviation, in rows."""

    mean: float
    sd: float

    def spans_rows(self, daily: bool) -> bool:
        """Whether weights by lag can describe it."""
        return self.mean > 1 if daily else self.mean >= _LEAST_ROWS

    def weights(self, most: int) -> Floats:
        """Of lags 1, 2, ...: one row plus a gamma delay, shared between the two nearest lags.

        This is the discretisation of Cori et al. (2013).
        """
        shape, scale = ((self.mean - 1) / self.sd) ** 2, self.sd**2 / (self.mean - 1)
        n_lags = min(int(self.mean + _TAIL_SDS * self.sd) + 2, most)
        delay = np.maximum(np.arange(-1.0, n_lags + 1), 0)
        integral = delay * gammainc(shape, delay / scale)
        integral -= shape * scale * gammainc(shape + 1, delay / scale)
        weights = np.maximum(np.diff(integral, n=2), 0)
        return np.asarray(weights / weights.sum())

    def reproduction(self, factor: Floats) -> Floats:
        """R where counts grow by this factor a row, by the Euler-Lotka equation."""
        shape, scale = (self.mean / self.sd) ** 2, self.sd**2 / self.mean
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(np.maximum(1 + scale * np.log(factor), 0) ** shape)


_NOISE_DAYS, _NOISE_ROWS = 42, 12
# A contrast of this many cases has a quarter of the full weight: Poisson noise hides c in it.
_TELLING_SIZE = 10.0
# Until there are so many contrasts, the missing ones count as a noise of 20%.
_LEAST_CONTRASTS, USUAL_EXCESS = 3, 0.04
# Student's t has about 1 + 2.5 / df times the normal's variance, and contrasts share their rows.
_WIDENING = 5.0


def inflation(
    new: Floats, pressure: Floats, known: Bools, case_sizes: Floats, window: int, season: int
) -> Floats:
    """The variance of each window's sum over its Poisson variance, from the rows up to it.

    A count of mean m is taken to have the variance m + c m^2. Each row gives a contrast that is
    free of the level, the trend and the weekday, and whose chi-square has the mean 1 + c times its
    size.
    """
    counts = np.where(known, new, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        chi_square, size = _by_weekday(counts, season) if season > 1 else _by_row(counts, pressure)
        chi_square, size = chi_square / case_sizes, size / case_sizes
        usable = np.isfinite(chi_square) & (size > 0)
        weight = np.where(usable, (size / (size + _TELLING_SIZE)) ** 2, 0.0)
        evidence = np.where(usable, weight * (chi_square - 1) / size, 0.0)
    span = _NOISE_DAYS if season > 1 else _NOISE_ROWS
    n_contrasts = window_sum(usable, span)
    lacking = np.maximum(_LEAST_CONTRASTS - n_contrasts, 0)
    excess = window_sum(evidence, span) + lacking * USUAL_EXCESS
    excess = np.maximum(excess, 0) / np.maximum(window_sum(weight, span) + lacking, 1e-9)

    counts = np.nan_to_num(counts)
    typical = window_sum(counts**2, window) / np.maximum(window_sum(counts, window), 1e-12)
    doubt = 1 + _WIDENING / (n_contrasts + lacking)
    return np.asarray(1 + doubt * excess * typical / case_sizes)


def _by_weekday(counts: Floats, season: int) -> tuple[Floats, Floats]:
    """The 2 x 2 table of two days in a row, this week and last."""
    now, then = counts, lagged(counts, season, np.nan)
    now_before, then_before = lagged(now, 1, np.nan), lagged(then, 1, np.nan)
    total = now + then + now_before + then_before
    margins = (now + now_before) * (then + then_before) * (now + then) * (now_before + then_before)
    chi_square = total * (now * then_before - then * now_before) ** 2 / margins
    return chi_square, 4 * margins / total**3


def _by_row(counts: Floats, pressure: Floats) -> tuple[Floats, Floats]:
    """A count and the one two rows earlier, against the pressure that each was under."""
    total = counts + lagged(counts, 2, np.nan)
    share = pressure / (pressure + lagged(pressure, 2, np.nan))
    variance = total * share * (1 - share)
    return (counts - share * total) ** 2 / variance, 2 * variance
