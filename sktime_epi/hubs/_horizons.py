"""Which date a hub means by each horizon."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from .._advice import phrase
from ..engine._arrays import Ints
from ._cells import as_days
from ._tasks import ModelTask

#: The days in each ``time_unit`` that a submission can have.
DAYS_IN = {"day": 1, "week": 7}


@dataclass(frozen=True)
class Horizons:
    """In the round of ``origin``, horizon h ends h steps of so many ``days`` after ``zero``."""

    origin: pd.Timestamp
    zero: pd.Timestamp
    days: int = 7

    @classmethod
    def of(cls, origin: pd.Timestamp, task: ModelTask | None, zero: Any = None) -> Horizons:
        """``zero`` is the user's word. Without it or a hub, horizon 0 ends on the origin."""
        days = 7 if task is None else step_days(task)
        if zero is not None:
            return cls(origin, as_days([zero], phrase("horizon_zero", "--horizon-zero"))[0], days)
        return cls(origin, origin + pd.Timedelta(days=zero_offset(task) if task else 0), days)

    @property
    def freq(self) -> str:
        """The pandas period of a step."""
        return "D" if self.days == 1 else weeks_ending_on(self.zero)

    def at(self, ends: pd.DatetimeIndex) -> Ints:
        """The horizon of each step's last day."""
        steps, rest = np.divmod((ends - self.zero).days.to_numpy(np.int64), self.days)
        if rest.any():
            day, zero = ends[rest.argmax()], self.zero
            what = phrase("reference_date", "--reference-date")
            start = phrase(what, "the round") if zero == self.origin else "the end of horizon 0"
            daily = phrase(f" For daily data, use predict_period_sums(freq={self.freq!r}).", "")
            raise ValueError(
                f"{day.date()}, a {day.day_name()}, is not {start} ({zero.date()}, a "
                f"{zero.day_name()}) plus whole weeks. Check {what}, and label weeks by their last "
                f"day.{daily}"
            )
        return np.asarray(steps)

    def end(self, horizon: int) -> pd.Timestamp:
        """Its last day."""
        return self.zero + pd.Timedelta(days=self.days * horizon)


def weeks_ending_on(day: date) -> str:
    """The pandas period of weeks that end on its weekday."""
    return f"W-{pd.Timestamp(day).day_name()[:3].upper()}"


def step_days(task: ModelTask) -> int:
    """The days that a horizon counts."""
    if task.time_unit not in DAYS_IN:
        raise ValueError(
            f"The hub counts horizons by the {task.time_unit}, and a submission is written by the "
            "day or the week. Choose another target."
        )
    return DAYS_IN[task.time_unit]


def listed_horizons(task: ModelTask) -> list[int]:
    """Rising; none if the hub lists none."""
    labels = task.labels("horizon")
    if labels.type not in (None, "integer"):
        raise ValueError(
            f"The horizons in tasks.json must be whole numbers, and are {labels.all}. Give a fresh "
            "copy of the hub's."
        )
    return sorted(labels.all)


def zero_offset(task: ModelTask) -> int:
    """The days from a round's date to the end of its horizon 0.

    That is none, unless weeks end on another weekday. ``tasks.json`` then says only which dates
    occur. If they are just those that the rounds reach, that settles it. Otherwise the first is
    taken for the first round's lowest horizon that is not negative.
    """
    origins, ends = (task.labels(name) for name in (task.origin_id, task.end_id))
    if task.time_unit != "week" or (origins.type, ends.type) != ("Date", "Date"):
        return 0
    rounds, dates = (as_days(sorted(labels.all), "tasks.json") for labels in (origins, ends))
    first, last = ((dates[at] - rounds[at]).days for at in (0, -1))
    if first % 7 == 0:
        return 0
    horizons = listed_horizons(task) or [0]
    reaches_both_ends = last - first == 7 * (horizons[-1] - horizons[0])
    return int(first - 7 * (horizons[0] if reaches_both_ends else max(horizons[0], 0)))
