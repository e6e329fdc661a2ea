"""Nowcasts at past publications, beside what came of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, chunks
from ._completion import Completion
from ._delays import Delays
from ._triangle import Triangle

#: The past origins that are replayed, for days and for longer steps.
N_PAST_DAYS, N_PAST_ROWS = 70, 40
# A feed that publishes seldom is replayed further back, for so many publications.
_LEAST_ORIGINS = 16
# An error counts once this share of what its nowcast awaited is due.
_LEAST_DUE = 0.3


@dataclass(frozen=True)
class Replay:
    """Sums over windows by the age of their last row, as (series, origins, ages).

    The last origin is now. At the others, all is counted as far as it is due by now. ``weeks`` has
    the weeks, or longer rows, that each origin stands for.
    """

    ages: Ints
    weeks: Floats
    reported: Floats
    expected: Floats
    churn: Floats
    added: Floats
    counts: Bools


def _origins(triangle: Triangle) -> Ints:
    """The last row, and earlier ones on which the series usually published."""
    n_publishing = triangle.published.sum(axis=0)
    rows = np.flatnonzero(2 * n_publishing >= n_publishing[-1])
    n_past = N_PAST_DAYS if triangle.season > 1 else N_PAST_ROWS
    n_recent = int((rows >= rows[-1] - n_past).sum())
    # Every second day visits all weekdays.
    stride = 2 if triangle.season > 1 and n_recent > 2 * _LEAST_ORIGINS else 1
    return rows[-max(n_recent, _LEAST_ORIGINS) :][::-stride][::-1]


def replayed(triangle: Triangle, max_delay: int, window: int, ahead: int) -> Replay:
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
    reported, expected, churn, added, awaited = (
        np.concatenate(part) for part in zip(*parts, strict=True)
    )
    # A nowcast needs a few publications behind it, and before that says nothing of today's errors.
    started = origins >= triangle.first_published[:, None] + max(2, triangle.season)
    was_made = (started & triangle.published[:, origins] & (origins < now))[..., None]
    counts = was_made & (churn >= _LEAST_DUE * awaited) & ((churn > 0) | (added != 0))
    weeks = np.minimum(np.diff(origins, append=now + 1) / triangle.season, 1)
    return Replay(last_age[:, 0], weeks, reported, expected, churn, added, counts)
