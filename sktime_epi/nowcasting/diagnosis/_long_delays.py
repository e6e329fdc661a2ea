"""How long reports keep coming, and whether that is longer than the data show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Floats, Ints
from ._arrivals import BUSY, Arrivals, delay_holding

# A count is final at the delay that takes in this share of all updates.
_SHARE_OF_UPDATES = 0.999
# A delay that few cases have reached is taken to have been open to this share of all, and so many.
_LEAST_EXPOSED, _LEAST_CASES = 0.05, 3 * BUSY
# Past the data, each further third of the delays is taken to add at most this share of the last.
_SLOWEST_DECAY = 0.6
# Less than this share of a count is no finding.
_NOTABLE = 0.05


@dataclass(frozen=True)
class DelaySpan:
    """``beyond`` is what is likely to come after the ``last`` delay, as a share of the rest."""

    last: int
    beyond: float = 0.0

    @classmethod
    def of(cls, arrivals: Arrivals, delays: Ints, oldest_age: int, most: int) -> DelaySpan:
        """At most ``most``, and the age of the oldest date."""
        longest = max(min(oldest_age, most), 1)
        sizes = np.abs(arrivals.cases) * arrivals.updates
        found = np.bincount(np.minimum(delays, longest), sizes, longest + 1)
        shares = found / _exposed(arrivals, longest)
        last = min(
            max(delay_holding(_SHARE_OF_UPDATES, np.arange(longest + 1), shares), 1), oldest_age
        )
        if oldest_age > most or longest < 2:
            return cls(last)
        thirds = np.interp(
            np.linspace(0, longest + 1, 4), np.arange(longest + 2), np.r_[0, shares.cumsum()]
        )
        _, middle, final = np.diff(thirds) / max(shares.sum(), 1e-12)
        decay = min(final / max(middle, 1e-12), _SLOWEST_DECAY)
        beyond = final * decay / (1 - decay) * _steadiness(arrivals, delays, longest)
        return cls(oldest_age, float(beyond)) if beyond >= _NOTABLE else cls(last)


def _steadiness(arrivals: Arrivals, delays: Ints, longest: int) -> float:
    """What the last third of the delays adds at its middle publication, over the mean, up to 1.

    One revision of every date is no sign that more will come.
    """
    n_delays = max(round((longest + 1) / 3), 1)
    is_long = delays > longest - n_delays
    added, n_reports = (
        arrivals.by_publication(values * arrivals.updates).sum(axis=0)[-n_delays:]
        for values in (arrivals.cases * is_long, 1)
    )
    per_delay = np.sort((added / np.arange(1, n_delays + 1))[n_reports > 0])
    if not per_delay.size or per_delay.mean() <= 0:
        return 0.0
    return float(np.clip(per_delay[(len(per_delay) - 1) // 2] / per_delay.mean(), 0, 1))


def _exposed(arrivals: Arrivals, longest: int) -> Floats:
    """By delay, the cases of the dates that have reached it at a recent update."""
    n_rows = arrivals.shape[1]
    recent = arrivals.rows >= -longest
    by_row = np.bincount(arrivals.rows[recent] + longest, arrivals.cases[recent], n_rows + longest)
    before = np.r_[0, np.abs(by_row).cumsum()]
    delays, first_update = np.arange(longest + 1), max(arrivals.published.min() + 1, 0)
    exposed = before[n_rows + longest - delays] - before[first_update + longest - delays]
    return np.asarray(np.maximum(exposed, max(_LEAST_EXPOSED * exposed.max(), _LEAST_CASES)))
