"""The rows that have too few reports for a publication, against what was usual until then."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Bools, Floats, Ints
from ._arrivals import BUSY

#: At fewer cases a row, a first silence is as likely to be the end of the cases.
LEAST_RATE = 3.0
#: The weeks that show a weekday's habits.
HABIT_WEEKS = 8
# A day is quiet with this share of the usual reports, or with the second share of its weekday's
# prompt and late ones alike. A holiday is with the third share of a Sunday's.
_TRICKLE, _FRACTION, _HOLIDAY_SHARE = 0.05, 0.3, 0.5
# In days, or in longer rows: the half-life of the usual rate of reports.
_HALF_LIFE_DAYS, _HALF_LIFE_ROWS = 4.0, 1.0
# No more reports are due than so many times the last publication's prompt ones.
_PER_PROMPT = 4.0
_SUNDAY = 6


@dataclass(frozen=True)
class Volumes:
    """The sizes of the reports within the median delay and after it, as (series, rows)."""

    prompt: Floats
    late: Floats
    lists_news: Bools
    begun: Bools
    season: int

    def quiet(
        self, weekdays: Ints, holidays: Bools, trickles: bool
    ) -> tuple[Bools, Floats, Floats]:
        """The rows with too few reports, the rate usual at each, and the last rate of late ones."""
        volume, daily = self.prompt + self.late, self.season > 1
        trickles &= daily
        factors = _weekday_factors(volume, weekdays) if trickles else np.ones((len(volume), 7))
        quiet, rates = np.zeros(volume.shape, bool), np.zeros(volume.shape)
        usual = _Usual(len(volume), _HALF_LIFE_DAYS if daily else _HALF_LIFE_ROWS)
        trickled = np.zeros(len(volume))
        for row, weekday in enumerate(weekdays):
            prompt, late, both = self.prompt[:, row], self.late[:, row], volume[:, row]
            rate, late_rate = usual.rate, usual.parts[1]
            few = both == 0
            if trickles:
                of_weekday = np.minimum(factors[:, weekday] * usual.parts, usual.last)
                partial = (np.array([prompt, late]) <= _FRACTION * of_weekday).all(axis=0)
                # A publication may hold the work of the day before, and so be thin after a holiday.
                partial &= (of_weekday[1] >= BUSY) & ~holidays[:, row - 1]
                trickle = both <= usual.trickle
                few |= (partial | trickle) & (trickled + both <= rate)
            # A zero that is published for a new date is a count, unless late reports lack too.
            few &= ~(self.lists_news[:, row] & (both == 0) & (late_rate < LEAST_RATE))
            if daily:
                few |= holidays[:, row] & (both <= _HOLIDAY_SHARE * factors[:, _SUNDAY] * rate)
            few &= self.begun[:, row]
            quiet[:, row], rates[:, row], trickled = few, rate, (trickled + both) * few
            usual.add(prompt, late, quiet=few, counts=self.begun[:, row] | (both > 0))
        return quiet, rates, usual.parts[1]


class _Usual:
    """Each series' prompt and late reports per row, and those of its ``last`` publication."""

    def __init__(self, n_series: int, half_life: float) -> None:
        self._half_life = half_life
        self._sums, self._rows = np.zeros((2, n_series)), np.zeros(n_series)
        self.last, self._waited = np.zeros((2, n_series)), np.zeros(n_series)

    @property
    def parts(self) -> Floats:
        return np.asarray(self._sums / np.maximum(self._rows, 1))

    @property
    def rate(self) -> Floats:
        return np.asarray(np.minimum(self.parts.sum(axis=0), _PER_PROMPT * self.last[0]))

    @property
    def trickle(self) -> Floats:
        """So few reports are next to none. A steep fall has lowered the last publication too."""
        few = np.ceil(_TRICKLE * np.minimum(self.rate, self.last[0]))
        return np.where(self.rate >= 2 * LEAST_RATE, few, 0.0)

    def add(self, prompt: Floats, late: Floats, quiet: Bools, counts: Bools) -> None:
        """The next row, which counts once the series has begun."""
        self._waited += counts
        published = counts & ~quiet
        kept = 0.5 ** (self._waited * published / self._half_life)
        self._sums = kept * self._sums + published * np.array([prompt, late])
        self._rows = kept * self._rows + published * self._waited
        self.last = np.where(published, [prompt, late], self.last)
        self._waited *= ~published


def by_week(values: Floats, weekdays: Ints) -> Floats:
    """The last weeks, as (series, weeks, weekdays from Monday)."""
    weeks = values[:, -7 * HABIT_WEEKS :].reshape(len(values), HABIT_WEEKS, 7)
    return np.roll(weeks, weekdays[-1] + 1, axis=-1)


def _weekday_factors(volume: Floats, weekdays: Ints) -> Floats:
    """A weekday's usual reports over its week's mean. A series under three weeks old has none."""
    weeks = by_week(volume, weekdays)
    means = weeks.mean(axis=-1, keepdims=True)
    ratios = np.sort(np.where(means > 0, weeks / np.maximum(means, 1e-12), np.inf), axis=1)
    n_weeks = (means > 0).sum(axis=1, keepdims=True)
    medians = np.take_along_axis(ratios, np.maximum(n_weeks - 1, 0) // 2, axis=1)
    return np.asarray(np.where(n_weeks > 2, medians, 1.0)[:, 0])
