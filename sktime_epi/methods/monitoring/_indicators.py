"""Indicators of an epidemic's course, and when its curves peak or cross a level.

Arrays are of series, or paths, by time. The position of an event is -inf if it has passed, inf if
it is not reached, and NaN if that is unknown.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...engine._arrays import Floats, interpolate, lagged, last_true

INFECTIOUS_DAYS = 10


def ratio(above: Floats, below: Floats) -> Floats:
    """The quotient; NaN unless the divisor is positive."""
    quotient: Floats = above / np.where(below > 0, below, np.nan)
    return quotient


def new_and_total(values: Floats, cumulative: bool, start: Floats | float = 0.0) -> Floats:
    """New counts and totals, stacked. Both are NaN where a value is missing.

    A gap in new counts enters the later totals by interpolation.
    """
    if cumulative:
        return np.stack([values - lagged(values, 1, np.nan), values])
    total = np.reshape(start, (-1, 1)) + np.nancumsum(interpolate(values), axis=1)
    return np.stack([values, np.where(np.isnan(values), np.nan, total)])


def indicators(
    cases: Floats,
    recovered: Floats | None,
    deaths: Floats | None,
    incubation: int,
    infectious: int,
) -> dict[str, Floats]:
    """The indicators that these columns allow; each argument is a ``new_and_total`` pair."""
    new, total = cases
    if recovered is None:
        earlier = [lagged(part, infectious, np.nan) for part in cases]
        new_closed, closed = np.where(np.isnan(total), np.nan, earlier)
    else:
        new_closed, closed = recovered if deaths is None else recovered + deaths
    found = {"new": new, "active": total - closed}
    if recovered is not None:
        found["load"] = ratio(new, recovered[0])
        found["active_to_recovered"] = ratio(total - closed, recovered[1])
    found["growth_total"] = 100 * ratio(new, total - new)
    found["growth_closed"] = 100 * ratio(new_closed, closed - new_closed)
    new_before = lagged(new, 1, np.nan)
    found["growth_new"] = 100 * ratio(new - new_before, new_before)
    found["intensity"] = ratio(new, total - lagged(total, incubation, np.nan))
    return found


def peak(values: Floats, start: int, width: int) -> Floats:
    """The position and height of the highest value in the highest run of ``width`` rows.

    The forecast begins at ``start``. Comparing whole runs keeps a weekday's bump from passing for
    a peak: if the last run is as high as any, the peak is not reached.
    """
    skipped = max(start - width, 0)
    values = values[:, skipped:]
    width = width if values.shape[1] >= width + 2 else 1
    runs, rows = sliding_window_view(values, width, axis=1), np.arange(len(values))
    sums = runs.sum(axis=-1)
    known = ~np.isnan(sums)
    sums = np.where(known, sums, -np.inf)
    top = sums.max(axis=1, keepdims=True)
    highest = sums >= top - 1e-9 * np.abs(top)
    best = highest.argmax(axis=1)
    at = best + runs[rows, best].argmax(axis=1)
    passed = (best == known.argmax(axis=1)) | (at + skipped < start)
    rising = highest[rows, last_true(known)[:, -1]]
    before = _passed_or_unknown(known.argmax(axis=1) + skipped, start)
    position = np.select(
        [known.sum(axis=1) < 2, rising, passed], [np.nan, np.inf, before], at + skipped
    )
    return np.stack([position, np.where(np.isfinite(position), values[rows, at], np.nan)])


def crossing(share: Floats, level: float, heights: Floats, start: int) -> Floats:
    """The position at which ``share`` first rises to ``level`` in the forecast, and the height."""
    skipped = max(start - 1, 0)
    share, rows = share[:, skipped:], np.arange(len(share))
    above = share >= level
    rises = above & (np.cumsum(share < level, axis=1) > 0)
    at = rises.argmax(axis=1) + skipped
    position = np.select(
        [rises.any(axis=1), (share < level).any(axis=1), above.any(axis=1)],
        [at, np.inf, _passed_or_unknown(above.argmax(axis=1) + skipped, start)],
        np.nan,
    )
    return np.stack([position, np.where(np.isfinite(position), heights[rows, at], np.nan)])


def order_statistics(values: Floats, levels: Floats) -> Floats:
    """Quantiles of each row that are values of it, infinite ones included; NaN is left out."""
    count = (~np.isnan(values)).sum(axis=1, keepdims=True)
    ranks = np.maximum(np.ceil(count * levels - 1e-9).astype(int) - 1, 0)
    return np.take_along_axis(np.sort(values, axis=1), ranks, axis=1)


def _passed_or_unknown(first_known: Floats, start: int) -> Floats:
    """A curve that begins well into the forecast may hide an event in the rows before it."""
    return np.where(first_known <= start + 1, -np.inf, np.nan)


# This share of seen counts is revised upwards long afterwards: most by little, and the odd one by
# up to twice what the latest row lacks.
_REVISED_SHARE, _TYPICAL_PART, _LARGEST_PART = 0.25, 1 / 6, 2.0


def revision_factors(revision: float, levels: Floats) -> Floats:
    """The quantiles of a seen count's final value over its present one."""
    rarity = np.maximum(_REVISED_SHARE / (1 - levels) - 1, 0.0)
    return np.asarray(1 + revision * np.minimum(_TYPICAL_PART * rarity, _LARGEST_PART))


def peaks(seen: Floats, ahead: Floats, revised: Floats) -> tuple[Floats, Floats]:
    """Each path's highest week, (series, paths); and each week's probability to be it.

    ``seen`` is (series, weeks) and ``ahead`` (series, weeks, paths). A week that is NaN lies
    outside its series' span. ``revised`` is each path's factor on the seen weeks. Weeks that tie
    share a path's probability.
    """
    highest_seen = np.fmax.reduce(seen, axis=1, keepdims=True, initial=-np.inf)
    heights = np.fmax(highest_seen * revised, np.fmax.reduce(ahead, axis=1))
    seen_ties, ahead_ties = seen == highest_seen, ahead == heights[:, None]
    passed = highest_seen * revised == heights
    shares = 1 / (passed * seen_ties.sum(axis=1, keepdims=True) + ahead_ties.sum(axis=1))
    of_seen = seen_ties * (passed * shares).mean(axis=1, keepdims=True)
    return heights, np.hstack([of_seen, (ahead_ties * shares[:, None]).mean(axis=2)])
