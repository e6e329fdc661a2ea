"""How much noisier than Poisson a series' recent counts are.

A count of mean m is taken to have the variance m + c m^2. Each row gives a contrast that is free of
the level, the trend and the weekday, and whose chi-square has the mean 1 + c times its size.
"""

from __future__ import annotations

import numpy as np

from ...engine._arrays import Bools, Floats, lagged, window_sum

_DAYS, _ROWS = 42, 12
# A contrast of this many cases has a quarter of the full weight: Poisson noise hides c in it.
_TELLING_SIZE = 10.0
# Until there are so many contrasts, the missing ones count as a noise of 20%.
_LEAST_CONTRASTS, USUAL_EXCESS = 3, 0.04
# Student's t has about 1 + 2.5 / df times the normal's variance, and contrasts share their rows.
_WIDENING = 5.0


def inflation(
    new: Floats, pressure: Floats, known: Bools, units: Floats, window: int, season: int
) -> Floats:
    """The variance of each window's sum over its Poisson variance, from the rows up to it."""
    counts = np.where(known, new, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        chi_square, size = _by_weekday(counts, season) if season > 1 else _by_row(counts, pressure)
        chi_square, size = chi_square / units, size / units
        usable = np.isfinite(chi_square) & (size > 0)
        weight = np.where(usable, (size / (size + _TELLING_SIZE)) ** 2, 0.0)
        evidence = np.where(usable, weight * (chi_square - 1) / size, 0.0)
    span = _DAYS if season > 1 else _ROWS
    n_contrasts = window_sum(usable, span)
    lacking = np.maximum(_LEAST_CONTRASTS - n_contrasts, 0)
    excess = window_sum(evidence, span) + lacking * USUAL_EXCESS
    excess = np.maximum(excess, 0) / np.maximum(window_sum(weight, span) + lacking, 1e-9)

    counts = np.nan_to_num(counts)
    typical = window_sum(counts**2, window) / np.maximum(window_sum(counts, window), 1e-12)
    doubt = 1 + _WIDENING / (n_contrasts + lacking)
    return np.asarray(1 + doubt * excess * typical / units)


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
