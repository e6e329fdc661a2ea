"""The nowcast of a reports table, as arrays on a calendar."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._advice import phrase
from ..engine._arrays import Floats, Ints
from ..methods.reporting.nowcast._nowcast import N_PAST_DAYS, N_PAST_ROWS, nowcast_quantiles
from ._calendar import Calendar, describe
from ._reports import Reports

# The default delay takes in this share of all updates, and is at most so many days or longer rows.
_SHARE_OF_UPDATES, _MOST_DAYS, _MOST_ROWS = 0.99, 60, 15
# Before the first origin that is replayed, so many days or longer rows teach it the delays.
_LEARNING_DAYS, _LEARNING_ROWS = 120, 30
_LEAST_PUBLICATIONS = 3


class TooFewReports(ValueError):
    """The delays cannot be learned."""


@dataclass(frozen=True)
class Nowcast:
    """``reported`` is (places, rows) and ``quantiles`` adds levels, for rising ``rows``."""

    rows: Ints
    reported: Floats
    quantiles: Floats

    @classmethod
    def of(
        cls,
        reports: Reports,
        calendar: Calendar,
        now: Any,
        levels: Floats,
        *,
        max_delay: int | None,
        holidays: Any,
        window: int = 1,
    ) -> Nowcast:
        """From reports that end by ``now``. The rows are the last ``max_delay + 1`` up to it."""
        rows, delays, today = reports.delays(calendar, now)
        daily = calendar.step_days == 1
        memory = N_PAST_DAYS + _LEARNING_DAYS if daily else N_PAST_ROWS + _LEARNING_ROWS
        published = rows + delays
        # The first publication may hold any amount of history, and says nothing about delays.
        updates = (published > published.min()) & (published > today - memory)
        if len(np.unique(published)) < _LEAST_PUBLICATIONS or not updates.any():
            raise TooFewReports(
                f"By {describe(pd.Timestamp(now))} there are too few recent report dates to learn "
                f"the delays from: it takes {_LEAST_PUBLICATIONS}, each a row apart. Give more, or "
                "a later date."
            )
        longest = today - int(rows.min())
        if max_delay is None:
            usual = _usual_delay(delays[updates], np.abs(reports.values[updates]))
            max_delay = min(usual, _MOST_DAYS if daily else _MOST_ROWS, longest)
        elif max_delay > longest:
            raise TooFewReports(
                f"By {describe(pd.Timestamp(now))} no date is {max_delay} rows old, so what such a "
                f"delay adds is unknown. Set {phrase('max_delay', '--max-delay')} to {longest} or "
                "less, or give earlier dates."
            )
        last_delay = max_delay + window - 1
        triangle = reports.triangle(
            calendar, now, memory + last_delay, max(last_delay, 1), holidays
        )
        reported, quantiles = nowcast_quantiles(triangle, max_delay, window, levels)
        units, dated = reports.units()[:, None], today - np.arange(max_delay, -1, -1)
        kept = (calendar.wall(dated).to_numpy("datetime64[D]") <= now) & (
            dated - window + 1 >= rows.min()
        )
        reported, quantiles = reported[:, ::-1] * units, quantiles[:, ::-1] * units[..., None]
        return cls(dated[kept], reported[:, kept], quantiles[:, kept])


def _usual_delay(delays: Ints, sizes: Floats) -> int:
    by_then = np.cumsum(np.bincount(delays, sizes))
    return max(1, int(by_then.searchsorted(_SHARE_OF_UPDATES * by_then[-1])))
