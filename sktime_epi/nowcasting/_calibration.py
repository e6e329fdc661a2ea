"""The nowcast is replayed at past vintages, and its errors set today's correction and width."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..engine._arrays import Bools, Floats, Ints, chunks
from ._chain_ladder import Completion, Delays
from ._report_dates import BUSY
from ._triangle import Triangle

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
_FEW_CASES = 2.0
# The share of the past errors' median that is corrected, for rows longer than a day or not yet
# published. Daily delays drift too fast for that, and their pace follows them.
_TRUST_IN_BIAS = 0.5
# Rows of an age are in the data once they have this share of what is still to come.
_BEGUN = 0.05
# In the skill: the weight of a row that is a week, or a longer row, older; and a large log change.
_WEIGHT_A_WEEK_ON, _LARGE_CHANGE = 0.25, 0.2


def expected_changes(
    triangle: Triangle, max_delay: int, window: int, ahead: int, levels: Floats
) -> tuple[Floats, float]:
    """Quantiles of what is still to come, by series and by age from ``-ahead`` to ``max_delay``.

    With them comes the share of the reports' errors that past nowcasts have removed.
    """
    replay = _replayed(triangle, max_delay, window, ahead)
    expected = replay.expected * _correction(replay)
    scale = np.sqrt(replay.churn + (_CHURN_ERROR * replay.churn) ** 2 + 0.01)
    errors = np.where(replay.scored, (replay.added - expected) / scale, np.nan)
    own_width = _own_widths(errors, replay)
    standard, trust = _pooled_quantiles(
        errors / own_width[:, None, None], replay, levels, triangle.season
    )
    learned = (own_width[:, None] * scale[:, -1])[..., None] * standard
    churn = replay.churn[:, -1, :, None]
    vague = np.sqrt(churn + (_VAGUE_ERROR * churn) ** 2) * stdtrit(_VAGUE_FREEDOM, levels)
    changes = expected[:, -1, :, None] + trust * learned + (1 - trust) * vague
    return np.where(churn > 0, changes, 0.0), _skill(replay, expected, triangle.season)


def _correction(replay: Replay) -> Floats:
    """By age, the share of the expected change to apply."""
    shares = np.linspace(1, 0, 11)
    size = np.where(replay.scored, np.abs(replay.reported) + replay.churn + 1, np.inf) ** 0.5
    # Errors of a case or two count as squares, or small counts would favour their median of none.
    loss = []
    for share in shares:
        errors = np.hypot(replay.added - share * replay.expected, _FEW_CASES) - _FEW_CASES
        loss.append((errors / size).sum(axis=(0, 1)))
    # Delays drift, and any one stretch favours some share by chance. Take the largest that is
    # close, and that has done no harm.
    close = np.array(loss) <= np.minimum((1 + _CLOSE_LOSS) * np.min(loss, axis=0), loss[-1])
    return np.asarray(shares[close.argmax(axis=0)])


def _skill(replay: Replay, expected: Floats, season: int) -> float:
    """Mostly of the newest rows, which decide a forecast. Small counts show it only in sum."""
    by_age = _WEIGHT_A_WEEK_ON ** (np.maximum(replay.ages, 0) / season)
    return max(
        _error_removed(replay, expected, by_age), _count_restored(replay, expected, by_age), 0.0
    )


def _count_restored(replay: Replay, expected: Floats, by_age: Floats) -> float:
    """The share of the outcomes' sum by which the nowcasts came nearer to it than the reports."""
    reported, added, foreseen = (
        (array * replay.scored).sum(axis=(0, 1))
        for array in (replay.reported, replay.added, expected)
    )
    weights = by_age * (reported > _BEGUN * added)
    nearer = np.abs(added) - np.abs(added - foreseen)
    return float(weights @ nearer / (weights @ np.abs(reported + added) + BUSY))


def _error_removed(replay: Replay, expected: Floats, by_age: Floats) -> float:
    """The share of the log error, in rows with a report."""
    weights = (replay.reported > 0) * by_age
    reported, predicted, outcome = (
        np.log1p(np.maximum(replay.reported + change, 0)) for change in (0, expected, replay.added)
    )
    left = (weights * np.abs(outcome - predicted))[replay.scored].sum()
    whole = (weights * np.abs(outcome - reported))[replay.scored].sum()
    # Young reports have little past, so a large correction of today's is taken to come half true.
    today = (weights * np.maximum(np.abs(predicted - reported) - _LARGE_CHANGE, 0))[:, -1].sum()
    return float(1 - (left + today / 2 + 1e-9) / (whole + today + 1e-9))


def _own_widths(errors: Floats, replay: Replay) -> Floats:
    """How much larger than the panel's each series' errors have been."""
    known = np.isfinite(errors)
    sizes = np.sqrt(np.minimum(np.abs(np.where(known, errors, 0.0)), _WILD_ERROR))
    weights = known / (1 + np.abs(replay.ages))
    of_panel = (weights * sizes).sum() / (weights.sum() + 1e-12) + 1e-12
    own = (weights * sizes).sum(axis=(1, 2)) / (weights.sum(axis=(1, 2)) + 1e-12) / of_panel
    weeks = known.any(axis=-1) @ replay.weeks
    return np.asarray((1 + (own - 1) * weeks / (weeks + _OWN_WEEKS)) ** 2)


def _pooled_quantiles(
    errors: Floats, replay: Replay, levels: Floats, season: int
) -> tuple[Floats, Floats]:
    """By age: the spread of all series' errors at about that age, and the trust in it."""
    n_ages = errors.shape[-1]
    quantiles, trust = np.zeros((n_ages, len(levels))), np.zeros((n_ages, 1))
    for at, age in enumerate(replay.ages):
        reach = max(age // 4, 0)
        near = errors[..., at - reach : at + reach + 1]
        known = np.isfinite(near)
        if not known.any():
            continue
        # Neighbouring days and places err together.
        n_weeks, n_series = known.any(axis=(0, 2)) @ replay.weeks, known.any(axis=(1, 2)).sum()
        independent = n_weeks * np.sqrt(n_series)
        found = np.quantile(near[known], [0.5, *levels], method="weibull")
        widening = 1 + 1 / independent
        bias = _TRUST_IN_BIAS * found[0] if season == 1 or age < 0 else 0.0
        quantiles[at] = bias + widening * (found[1:] - found[0])
        trust[at] = independent**2 / (independent**2 + _FEW_ERRORS**2)
    return quantiles, trust


#: The past origins that are replayed, for days and for longer steps.
N_PAST_DAYS, N_PAST_ROWS = 70, 40
# Where vintages come seldom, the replay goes further back, for so many of them.
_LEAST_ORIGINS = 16
# An error counts once this share of what its nowcast awaited is due.
_LEAST_DUE = 0.3


@dataclass(frozen=True)
class Replay:
    """Sums over windows by the age of their last row, as (series, origins, ages).

    The last origin is now. At the others, all is counted as far as it is due by now. ``weeks`` has
    the weeks, or longer rows, that each origin stands for, and ``scored`` the errors that count.
    """

    ages: Ints
    weeks: Floats
    reported: Floats
    expected: Floats
    churn: Floats
    added: Floats
    scored: Bools


def _origins(triangle: Triangle) -> Ints:
    """The last row, and earlier ones on which the series usually published."""
    n_series = triangle.has_vintage.sum(axis=0)
    rows = np.flatnonzero(2 * n_series >= n_series[-1])
    n_past = N_PAST_DAYS if triangle.season > 1 else N_PAST_ROWS
    n_recent = int((rows >= rows[-1] - n_past).sum())
    # Every second day visits all weekdays.
    stride = 2 if triangle.season > 1 and n_recent > 2 * _LEAST_ORIGINS else 1
    return rows[-max(n_recent, _LEAST_ORIGINS) :][::-stride][::-1]


def _replayed(triangle: Triangle, max_delay: int, window: int, ahead: int) -> Replay:
    """For ages from ``-ahead`` to ``max_delay``."""
    now, origins = triangle.n_rows - 1, _origins(triangle)
    delays = Delays.estimate(triangle, origins)
    # Indices are (origins, the age of a window's last row, its rows).
    last_age = np.arange(-ahead, max_delay + 1)[:, None]
    ages = np.broadcast_to(last_age + np.arange(window), (len(origins), len(last_age), window))
    in_full = ages + max_delay - last_age
    due = np.minimum(in_full, ages + (now - origins)[:, None, None])
    # Nothing could be known then of a delay that no date had reached.
    due = np.minimum(due, np.maximum(ages, (origins - triangle.first_row)[:, None, None]))
    due[-1] = in_full[-1]
    rows, origin = origins[:, None, None] - ages, np.arange(len(origins))[:, None, None]
    exists, rows = (rows >= 0) & (rows <= now), np.clip(rows, 0, now)
    parts, n_delays = [], triangle.last_delay + 1
    for series in chunks(len(triangle.totals), len(origins) * (n_delays + ahead) * n_delays):
        completion = Completion.of(triangle, delays, origins, series, ahead)
        reported = completion.reported[:, origin, ages + ahead]
        later = exists * triangle.totals[series][:, rows, np.maximum(due, 0)]
        expected, churn = completion.added_by(ages, due)
        awaited = completion.added_by(ages, in_full)[1]
        arrays = [reported, expected, churn, later - reported, awaited]
        if triangle.measured:
            # A date with no value yet may never be sampled, and is not nowcast.
            has_value = triangle.first_delays[series][:, rows] <= ages
            arrays = [array * has_value for array in arrays]
        parts.append([array.sum(axis=-1) for array in arrays])
    reported, expected, churn, added, awaited = np.concatenate(parts, axis=1)
    # A nowcast needs a few vintages behind it, and before that says nothing of today's errors.
    started = origins >= triangle.first_vintage[:, None] + max(2, triangle.season)
    was_made = (started & triangle.has_vintage[:, origins] & (origins < now))[..., None]
    scored = was_made & (churn >= _LEAST_DUE * awaited) & ((churn > 0) | (added != 0))
    weeks = np.minimum(np.diff(origins, append=now + 1) / triangle.season, 1)
    return Replay(last_age[:, 0], weeks, reported, expected, churn, added, scored)
