"""Plain forecasts that the network starts from and weighs, so that it need not copy curves.

Time is in the network's days, of which a period has seven.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Floats, Ints
from ...engine._stored import stored_as
from ._seasons import EarlierSeasons

N_GUIDES = 6
#: Those that are the usual course of the place, and of its panel.
COURSES = slice(3, 5)
_LARGEST_CHANGE, _LONGEST_TREND = 2.0, 4.0
# A weekday pattern may be chance where its factors differ by less than this.
_DOUBTFUL_RATIO = 1.3


@stored_as("guides")
@dataclass(frozen=True)
class Guides:
    """A row of each array per forecast.

    Attributes
    ----------
    level : the cases of the last period.
    factors : the weekday pattern of the next seven days.
    changes : in logs, the last day over the last period's mean; the last period over the one
        before; and the usual level of this time of year over the last period.
    courses : (rows, 2, periods in a year); the usual count in each period from the last one on, as
        a multiple of the usual count in that one. The first is the place's, the second its panel's.
    """

    level: Floats
    factors: Floats
    changes: Floats
    courses: Floats

    @classmethod
    def of(cls, seasons: EarlierSeasons, wanted: tuple[Ints, Ints]) -> Guides:
        """For these pairs of panel and place."""
        own, n_rows = seasons.own, len(wanted[0])
        level = np.nan_to_num(own.periods[..., 0][wanted])
        last_day = np.log1p(own.days[..., 0][wanted]) - np.log1p(level / 7)
        growth = (own.logs[..., 0] - own.logs[..., 1])[wanted]
        recent = np.clip([last_day, growth], -_LARGEST_CHANGE, _LARGEST_CHANGE)
        anomaly, courses = np.zeros(n_rows), np.ones((n_rows, 2, seasons.cycle))
        if seasons.found:
            anomaly = seasons.anomaly[wanted]
            courses = np.exp(np.nan_to_num(seasons.courses()[wanted]))
        return cls(level, own.factors[wanted], np.nan_to_num(np.c_[recent.T, anomaly]), courses)

    def take(self, rows: Ints | slice) -> Guides:
        """Those of some forecasts."""
        return Guides(self.level[rows], self.factors[rows], self.changes[rows], self.courses[rows])

    def reported_periods(self, after: Floats, through: Floats) -> Floats:
        """How many periods' cases are reported in each of (rows, spans), given the weekdays."""
        return np.asarray((sum_until(self.factors, through) - sum_until(self.factors, after)) / 7)

    def log_changes(self, after: Floats, through: Floats) -> Floats:
        """What each guide expects of the spans, against no change: (rows, spans, guides).

        The guides are the three ``changes``, the two ``courses``, and that there is no weekday
        pattern after all.
        """
        # Counted in periods from the start of the last one.
        centre, half = (after + through) / 14 + 1, np.maximum(through - after, 7) / 14
        guides = np.zeros((*after.shape, N_GUIDES))
        guides[..., :3] = self.changes[:, None]
        guides[..., 1] *= np.minimum(centre - 0.5, _LONGEST_TREND)
        for number, course in enumerate(np.moveaxis(self.courses, 1, 0), start=COURSES.start):
            if (course != 1).any():
                sums = sum_until(course, centre + half) - sum_until(course, centre - half)
                guides[..., number] = np.log(np.maximum(sums / (2 * half), 1e-9))
        mean_factor = 7 * self.reported_periods(after, through) / np.maximum(through - after, 1e-9)
        ratio = self.factors[:, -1:] / np.maximum(mean_factor, 1e-9)
        guides[..., 5] = np.log(np.clip(ratio, 1 / _DOUBTFUL_RATIO, _DOUBTFUL_RATIO))
        return guides

    def usual_change(self, log_changes: Floats) -> Floats:
        """From those, the place's own course; or its panel's, if it has no earlier year."""
        own, of_panel = np.moveaxis(log_changes[..., COURSES], -1, 0)
        has_own = (self.courses[:, 0] != 1).any(axis=1, keepdims=True)
        return np.asarray(np.where(has_own, own, of_panel))


def sum_until(cycle: Floats, steps: Floats) -> Floats:
    """The sum of each row's repeating values over so many steps, which may end within one."""
    if (cycle == 1).all():
        return np.asarray(steps, float)
    running = cycle.cumsum(axis=1, dtype=float)
    turns = np.floor(steps / cycle.shape[1])
    rest = steps - turns * cycle.shape[1]
    whole = np.minimum(rest.astype(int), cycle.shape[1] - 1)
    at = whole + cycle.shape[1] * np.arange(len(cycle))[:, None]
    return np.asarray(
        turns * running[:, -1:] + running.take(at) - (whole + 1 - rest) * cycle.take(at)
    )
