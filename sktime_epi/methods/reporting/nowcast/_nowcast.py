"""Nowcasts at past origins beside what came of them, which set today's correction and width."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ....engine._arrays import Bools, Floats, chunks
from ._completion import Completion
from ._delays import Delays
from ._triangle import Triangle

#: The past origins that are replayed, for days and for longer steps.
N_PAST_DAYS, N_PAST_ROWS = 70, 40
# An error counts once this share of what its nowcast awaited is due.
_LEAST_DUE = 0.3
# An error's scale is that of chance, and this share of the churn awaited.
_CHURN_ERROR = 0.1
# A series' own errors set half of its width once they come from this many weeks or longer rows.
_OWN_WEEKS = 3.0
# In that, an error counts for no more than so many scales.
_WILD_ERROR = 10.0
# With this many independent errors, they weigh as much as a wide Student's t around the nowcast.
_FEW_ERRORS, _VAGUE_ERROR, _VAGUE_FREEDOM = 1.5, 0.6, 3
# A correction is cut back only where that would have lowered the errors by more than this share.
_CLOSE_LOSS = 0.25
# The share of the past errors' median that is corrected, for rows longer than a day. Daily delays
# drift too fast for that, and their pace follows them.
_TRUST_IN_BIAS = 0.5


@dataclass(frozen=True)
class _Replay:
    """Sums over windows by the age of their last row, as (series, origins, ages).

    The last origin is now. At the others, all is counted as far as it is due by now.
    """

    reported: Floats
    expected: Floats
    churn: Floats
    added: Floats
    counts: Bools


def nowcast_quantiles(
    triangle: Triangle, max_delay: int, window: int, levels: Floats
) -> tuple[Floats, Floats]:
    """By series and age, youngest first: the sums reported, and their final quantiles."""
    replay = _replay(triangle, max_delay, window)
    expected = replay.expected * _correction(replay)[None, None]
    scale = np.sqrt(replay.churn + (_CHURN_ERROR * replay.churn) ** 2 + 0.01)
    errors = np.where(replay.counts, (replay.added - expected) / scale, np.nan)[:, :-1]
    own_width = _own_widths(errors, triangle.season)
    standard, trust = _pooled_quantiles(errors / own_width[:, None, None], levels, triangle.season)
    learned = (own_width[:, None] * scale[:, -1])[..., None] * standard
    churn, reported = replay.churn[:, -1], replay.reported[:, -1]
    vague = np.sqrt(churn + (_VAGUE_ERROR * churn) ** 2)[..., None] * stdtrit(
        _VAGUE_FREEDOM, levels
    )
    quantiles = (reported + expected[:, -1])[..., None] + trust * learned + (1 - trust) * vague
    quantiles = np.where(churn[..., None] > 0, quantiles, reported[..., None])
    falls: Bools = np.asarray((triangle.updates[1] < 0).any(axis=(1, 2)))
    floor = np.where(falls[:, None], 0.0, reported)
    return reported, np.maximum(quantiles, floor[..., None])


def _replay(triangle: Triangle, max_delay: int, window: int) -> _Replay:
    now = triangle.n_rows - 1
    n_past = N_PAST_DAYS if triangle.season > 1 else N_PAST_ROWS
    origins = np.arange(now, max(now - n_past, 0) - 1, -_stride(triangle.season))[::-1]
    delays = Delays.estimate(triangle, origins)
    # Indices are (origins, the age of a window's last row, its rows).
    last_age = np.arange(max_delay + 1)[:, None]
    ages = np.broadcast_to(last_age + np.arange(window), (len(origins), max_delay + 1, window))
    in_full = ages + max_delay - last_age
    due = np.minimum(in_full, ages + (now - origins)[:, None, None])
    due[-1] = in_full[-1]
    rows, origin = origins[:, None, None] - ages, np.arange(len(origins))[:, None, None]
    parts = []
    for series in chunks(len(triangle.totals), len(origins) * (triangle.last_delay + 1) ** 2):
        completion = Completion.of(triangle, delays, origins, series)
        reported = completion.reported[:, origin, ages]
        later = np.where(rows >= 0, triangle.totals[series][:, np.maximum(rows, 0), due], 0.0)
        arrays = reported, *completion.added_by(ages, due), later - reported
        awaited = completion.added_by(ages, in_full)[1]
        parts.append([array.sum(axis=-1) for array in (*arrays, awaited)])
    reported, expected, churn, added, awaited = (
        np.concatenate(part) for part in zip(*parts, strict=True)
    )
    # A nowcast needs a few publications behind it, and before that says nothing of today's errors.
    started = origins >= triangle.first_published[:, None] + max(2, triangle.season)
    counts = started[..., None] & (churn >= _LEAST_DUE * awaited) & ((churn > 0) | (added != 0))
    return _Replay(reported, expected, churn, added, counts & (origins < now)[:, None])


def _stride(season: int) -> int:
    """The rows between past origins: every second day visits all weekdays."""
    return 2 if season > 1 else 1


def _correction(replay: _Replay) -> Floats:
    """By age, the share of the expected change to apply."""
    shares = np.linspace(1, 0, 11)
    size = np.where(replay.counts, np.abs(replay.reported) + replay.churn + 1, np.inf) ** 0.5
    loss = [(np.abs(replay.added - s * replay.expected) / size).sum(axis=(0, 1)) for s in shares]
    # Delays drift, and any one stretch favours some share by chance. Take the largest that is
    # close.
    close = np.array(loss) <= (1 + _CLOSE_LOSS) * np.min(loss, axis=0)
    return np.asarray(shares[close.argmax(axis=0)])


def _own_widths(errors: Floats, season: int) -> Floats:
    """How much larger than the panel's each series' errors have been."""
    known = np.isfinite(errors)
    sizes = np.sqrt(np.minimum(np.abs(np.where(known, errors, 0.0)), _WILD_ERROR))
    weights = known / (1 + np.arange(errors.shape[-1]))
    of_panel = (weights * sizes).sum() / (weights.sum() + 1e-12) + 1e-12
    own = (weights * sizes).sum(axis=(1, 2)) / (weights.sum(axis=(1, 2)) + 1e-12) / of_panel
    weeks = known.any(axis=-1).sum(axis=1) * _stride(season) / season
    return np.asarray((1 + (own - 1) * weeks / (weeks + _OWN_WEEKS)) ** 2)


def _pooled_quantiles(errors: Floats, levels: Floats, season: int) -> tuple[Floats, Floats]:
    """By age: the spread of all series' errors at about that age, and the trust in it."""
    n_ages = errors.shape[-1]
    quantiles, trust = np.zeros((n_ages, len(levels))), np.zeros((n_ages, 1))
    for age in range(n_ages):
        reach = age // 4
        near = errors[..., age - reach : age + reach + 1]
        known = np.isfinite(near)
        if not known.any():
            continue
        # Neighbouring days and places err together.
        independent = (
            known.any(axis=(0, 2)).sum()
            * _stride(season)
            / season
            * np.sqrt(known.any(axis=(1, 2)).sum())
        )
        found = np.quantile(near[known], [0.5, *levels])
        widening = 1 + 1 / independent
        bias = _TRUST_IN_BIAS * found[0] if season == 1 else 0.0
        quantiles[age] = bias + widening * (found[1:] - found[0])
        trust[age] = independent**2 / (independent**2 + _FEW_ERRORS**2)
    return quantiles, trust
