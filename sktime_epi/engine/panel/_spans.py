"""The weeks between two of a user's dates."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Ints
from ._calendar import describe
from ._panel import Panel

#: The start of a date such as 04/07/2026, which countries read differently.
DAY_OR_MONTH_FIRST = re.compile(r"\s*\d\d?[./ -]\d")
_DEFAULT_DAYS, _MOST_DAYS, _LEAST_MOST_ROWS = 182, 550, 4


@dataclass(frozen=True)
class Span:
    """Positions from ``first`` to ``last``, which is after the panel's end.

    ``first`` is None where each series is to start with its present wave. Unless the user has
    given its end, the span ``may_end_sooner``: with a series' season.
    """

    first: int | None
    last: int
    may_end_sooner: bool

    @classmethod
    def between(cls, panel: Panel, start: Any, end: Any) -> Span:
        """The rows dated from ``start`` to ``end``; by default up to 26 weeks ahead."""
        cutoff, step = panel.length - 1, panel.step
        most = max(step.rows(_MOST_DAYS), _LEAST_MOST_ROWS)
        first = None if start is None else _rows_before(panel, "start", start, most)
        last = cutoff + step.rows(_DEFAULT_DAYS)
        if end is not None:
            last = _rows_before(panel, "end", end, most) - 1
        until = f"{panel.date(last)} by default" if end is None else _as_read(panel, "end", end)
        if first is not None and first > last:
            raise ValueError(
                f"The span is reversed or empty: it has no row from its start, "
                f"{_as_read(panel, 'start', start)}, to its end, {until}. Give an earlier start "
                "or a later end."
            )
        if last <= cutoff:
            raise ValueError(
                f"The span is over: it ends on {until}, and the data reach {panel.date(cutoff)}. "
                f"Give an end from {panel.date(cutoff + 1)} on, or fit on earlier data."
            )
        if last > cutoff + most:
            raise ValueError(
                f"The span is too long: it ends on {until}, and the course is forecast no further "
                f"than {panel.date(cutoff + most)}. Give an earlier end, or check its year."
            )
        return cls(first, last, end is None)


def _rows_before(panel: Panel, name: str, given: Any, most: int) -> int:
    """How many rows precede a start, or are not after an end; counted to just past ``most``."""
    positions, side = np.arange(panel.length + most + 2), "left" if name == "start" else "right"
    if panel.calendar.freq is None:
        if isinstance(given, bool) or not isinstance(given, int | np.integer):
            raise ValueError(
                f"The data are indexed by integers, so {name} must be one; got {given!r}."
            )
        return int(panel.calendar.labels(positions).searchsorted(given, side))
    days = panel.calendar.wall(positions).normalize().to_numpy("datetime64[D]")
    if name == "end" and isinstance(panel.calendar.start, pd.Period):
        days = panel.calendar.labels(positions).start_time.to_numpy("datetime64[D]")
    return int(np.searchsorted(days, _day(name, given), side))  # type: ignore[call-overload]


def _as_read(panel: Panel, name: str, given: Any) -> str:
    return describe(given) if panel.calendar.freq is None else str(_day(name, given))


def _day(name: str, given: Any) -> np.datetime64:
    """A period stands for its first day as a start, and for its last as an end."""
    if isinstance(given, str) and re.fullmatch(r"\d{4}(-(0[1-9]|1[0-2]))?", given):
        given = pd.Period(given)
    if isinstance(given, str) and DAY_OR_MONTH_FIRST.match(given):
        raise ValueError(f"Write {name}={given!r} with its year first, as in '2025-05-31'.")
    if isinstance(given, pd.Period):
        given = given.start_time if name == "start" else given.end_time
    try:
        date = pd.NaT if isinstance(given, int | float | np.number) else pd.Timestamp(given)
    except (ValueError, TypeError):
        date = pd.NaT
    if pd.isna(date):
        raise ValueError(f"{name}={given!r} is no date. Give one such as '2025-05-31'.")
    return np.datetime64(date.date())


def week_ends(panel: Panel, span: Span, freq: str | None) -> Ints:
    """The last position of every week that ends within the data or the span.

    Weeks end on the last date's weekday, unless ``freq`` names other periods. A longer row is one.
    """
    cutoff, period = panel.length - 1, panel.step.rows(7)
    ends = np.arange(cutoff % period, span.last + 1, period)
    if freq is not None:
        shortest = np.diff(panel.calendar.periods_after(-1, freq, 3)[0]).min()
        ends = panel.calendar.periods_after(-1, freq, int(1.2 * span.last / shortest) + 2)[0][1:]
    ends = ends[ends <= span.last]
    if not (ends > max(cutoff, (span.first or 0) - 1)).any():
        raise ValueError(
            f"No week ends between {panel.date(max(cutoff + 1, span.first or 0))} and "
            f"{panel.date(span.last)}, so there is none to forecast. Give a later end."
        )
    return ends
