"""A series' past as the model reads it: logs by period, without its unusual episodes.

An episode is a run of periods far to one side of the usual course, such as an outbreak or the years
of a pandemic. That course is worked out from medians, so the episodes do not bend it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...engine._arrays import (
    Bools,
    Floats,
    Ints,
    interpolate,
    known_mean,
    known_median,
    lagged,
    windows,
)
from ...engine._counts import Counts
from ..network._recent import as_odds, once_open
from ._count_noise import log_variance
from ._parts import Parts

# The usual course is taken from at least so many years, and its level from so many around each.
_YEARS_COMPARED, _LEVEL_YEARS = 10, 7
# The usual departure is that of the median year, the worst one aside, and no less than this.
_LEAST_DEPARTURE = 0.06
# A pandemic of two years touches three, which would be the median of so many: two go aside.
_YEARS_WITH_TWO_ASIDE = 5
# An episode's periods lie over so many usual departures away. Their squared excess over that adds
# up to more than a whole year's would, at the second number.
_EPISODE_EDGE, _EPISODE_SIZE = 2.0, 2.0
# Small counts are averaged over so many years.
_SMOOTHED_YEARS = 0.5
# An episode has ended once the series has kept out of it for as long, or for so many years.
_CALM_YEARS = 0.5
# One period is enough after a leap back to the usual course from so far away. Not so if the episode
# began as far on the other side, since that course is then in doubt.
_CLEAR_END = 6.0
# A surge departs so many times as far as any ordinary wave has.
_PAST_THE_RECORD = 1.5
# With fewer years, the usual course has no season, and no episode is told from it.
_LEAST_YEARS = 3
# The last departure begins to surprise at the first of these sizes, and does in full at the second.
# It is compared with the last year's, or with those of so many periods.
_SURPRISING, _FEWEST_COMPARED = (3.0, 4.5), 5


@dataclass(frozen=True)
class History:
    """``logs`` is (forecast units, periods) up to each last observation, NaN where unknown."""

    logs: Floats
    parts: Parts

    @classmethod
    def of(cls, counts: Counts, series: Ints, last_obs: Ints, parts: Parts) -> History:
        """A period is unknown if all of its rows are stand-ins."""
        width = parts.rows_per_period
        n_periods = max(parts.n_periods, _YEARS_COMPARED * parts.cycle)
        n_periods = min(n_periods, max((int(last_obs.max()) + 1) // width, 1))
        shape = len(series), n_periods, width
        rows = counts.latest(series, last_obs, n_periods * width).reshape(shape)
        filled = windows(counts.filled, series, last_obs, n_periods * width, True)
        # What the last row is, only later ones could say.
        filled[:, -1] = False
        means = np.where(filled.reshape(shape).all(axis=-1), np.nan, rows.mean(axis=-1))
        cases = width * as_odds(means, counts.kind) / counts.case_size(series, last_obs)[:, None]
        return cls(np.log1p(np.maximum(once_open(cases, parts.cycle), 0.0)), parts)

    @property
    def usual_logs(self) -> Floats:
        """Those of the periods that a fit reads, and NaN in the episodes."""
        return np.where(self.episodes, np.nan, self.logs)[:, -self.parts.n_periods :]

    @cached_property
    def episodes(self) -> Bools:
        """The periods of those that have ended. One that goes on may be the new normal."""
        found = self._ended_runs(self._standard_departures)
        found |= self._ended_runs(self._smoothed_departures(found))
        return np.asarray(found & (self.n_years >= _LEAST_YEARS)[:, None])

    def _ended_runs(self, departures: Floats) -> Bools:
        found = np.zeros(departures.shape, bool)
        longest_calm = max(round(_CALM_YEARS * self.parts.cycle), 1)
        periods_after = np.arange(departures.shape[1])[::-1]
        on_course = np.abs(departures) <= _EPISODE_EDGE
        for side in (1, -1):
            # A gap does not end an episode.
            within = ~(side * departures <= _EPISODE_EDGE)
            starts = within & ~lagged(within, 1)
            runs = np.cumsum(starts).reshape(within.shape) * within
            excess = np.nan_to_num(side * departures - _EPISODE_EDGE)
            sizes = np.bincount(runs.ravel(), excess.ravel() ** 2)
            n_calm = np.bincount(runs.ravel()).clip(1, longest_calm)
            turned_over = runs[starts & lagged(side * departures < -_CLEAR_END, 1)]
            leapt_back = runs[:, :-1][(side * departures[:, :-1] > _CLEAR_END) & on_course[:, 1:]]
            n_calm[np.setdiff1d(leapt_back, turned_over)] = 1
            sizes[0] = sizes[runs[periods_after < n_calm[runs]]] = 0.0
            found |= sizes[runs] > _EPISODE_SIZE**2 * self.parts.cycle
        return np.asarray(found & np.isfinite(departures))

    @cached_property
    def surprise(self) -> Floats:
        """How clearly each series has just left its usual course: from -1, downwards, to 1."""
        now = self._standard_departures[:, -1:]
        news = np.clip(self._news[:, -2:], -abs(now), abs(now))
        size = np.nan_to_num(np.fmax(abs(news[:, -1]), abs(news.sum(axis=1)) / np.sqrt(2)))
        return np.asarray(np.sign(np.nan_to_num(now[:, 0])) * np.interp(size, _SURPRISING, [0, 1]))

    @cached_property
    def surge(self) -> Floats:
        """(units, 2): the years since a surprise began, and its steps' variance in a year."""
        side = np.sign(self._standard_departures[:, -1:])
        standard = side * self._standard_departures
        is_off_course = _last_run(~(standard <= _EPISODE_EDGE))
        # The waves allow for what has nearly happened before.
        record = np.nan_to_num(np.where(is_off_course | self.episodes, 0.0, standard)).max(axis=1)
        size = abs(self.surprise) * (standard[:, -1] > _PAST_THE_RECORD * record)
        within = is_off_course & _last_run(~(abs(self._news) <= _EPISODE_EDGE))
        steps = np.diff(interpolate(self._departures), prepend=np.nan)
        variance = np.nan_to_num(known_mean(np.where(within, steps**2, np.nan)))
        per_year = self.parts.periods_per_year
        years = within.sum(axis=1) / per_year
        return np.column_stack([years, size * variance * per_year])

    @cached_property
    def n_years(self) -> Floats:
        """The years that the known periods add up to."""
        return np.asarray(np.isfinite(self.logs).sum(axis=1) / self.parts.cycle)

    @cached_property
    def slope(self) -> Floats:
        """The median change of the logs in a year; 0 without a whole one."""
        return np.nan_to_num(known_median(self.logs - lagged(self.logs, self.parts.cycle, np.nan)))

    @cached_property
    def wave_size(self) -> Floats:
        """How far a usual year's logs depart from the usual course, beyond Poisson's noise."""
        of_years = np.sort(known_mean(self._departures_by_year**2))
        n_years = np.isfinite(of_years).sum(axis=1, keepdims=True)
        n_worst = np.where(n_years == _YEARS_WITH_TWO_ASIDE, 2, 1)
        of_years[np.arange(of_years.shape[1]) >= n_years - n_worst] = np.nan
        # The median of a few squares is less than their mean, and the season has used up a year.
        usual = known_median(of_years) * (1 + 1 / self.parts.cycle)
        usual *= 1 + (self.n_years >= _LEAST_YEARS) / np.maximum(self.n_years - 1, 1)
        of_chance = known_mean(log_variance(self.logs - self._departures))
        return np.asarray(np.sqrt(np.fmax(usual - of_chance, _LEAST_DEPARTURE**2)))

    @property
    def lasting_waves(self) -> Floats:
        """The size of the departures that last into the next period, as noise does not."""
        departures = np.where(self.episodes, np.nan, self._departures)
        products = departures * lagged(departures, 1, np.nan)
        of_years = known_mean(self._by_year(products))
        # In a long history, a few wild years are not the rule.
        is_long = self.n_years >= _LEVEL_YEARS
        variance = np.where(is_long, known_median(of_years), known_mean(products))
        return np.asarray(np.sqrt(np.fmax(variance, 0.0)))

    @cached_property
    def _standard_departures(self) -> Floats:
        return self._departures / self._usual_departure

    @cached_property
    def _news(self) -> Floats:
        """The same from the last year's median. What has lasted for half a year is no news."""
        lately = known_median(self._departures[:, -max(self.parts.cycle, _FEWEST_COMPARED) :])
        return np.asarray((self._departures - lately[:, None]) / self._usual_departure)

    @cached_property
    def _usual_departure(self) -> Floats:
        """By period; NaN with less than a year."""
        variance = self.wave_size[:, None] ** 2 + self._chance_variance
        return np.where(self.n_years[:, None] > 1, np.sqrt(variance), np.nan)

    def _smoothed_departures(self, left_out: Bools) -> Floats:
        """The same over some months, since small counts would hide an episode in their noise."""
        known = np.isfinite(self._standard_departures) & ~left_out
        position, reach = np.arange(known.shape[1]), int(_SMOOTHED_YEARS * self.parts.cycle / 2)
        is_near = (np.abs(position[:, None] - position) <= reach).astype(float)
        n_near = np.maximum(known @ is_near, 1)
        means = np.where(known, self._departures, 0.0) @ is_near / n_near
        variance = self.wave_size[:, None] ** 2 + self._chance_variance / n_near
        return np.where(known, means / np.sqrt(variance), np.nan)

    @cached_property
    def _chance_variance(self) -> Floats:
        """Poisson's on the usual course. A few cases where there are usually none are chance."""
        return log_variance(np.maximum(self.logs - self._departures, np.log1p(1)))

    @cached_property
    def _departures(self) -> Floats:
        """By period. A 53rd week has those of the week after it."""
        ago = np.arange(self.logs.shape[1])[::-1]
        year = self._years_ago.searchsorted(ago, "right") - 1
        in_year = np.minimum(ago - self._years_ago[year], self.parts.cycle - 1)
        departures = self._departures_by_year[:, -1 - year, -1 - in_year]
        return np.where(np.isnan(self.logs), np.nan, departures)

    @cached_property
    def _departures_by_year(self) -> Floats:
        """(units, years, periods of a year): the logs less a slope, a season and a local level."""
        logs = self._by_year(self.logs)
        years = (np.arange(logs[0].size) / self.parts.cycle).reshape(logs.shape[1:])
        logs = logs - self.slope[:, None, None] * years
        has_season = self.n_years[:, None] >= _LEAST_YEARS
        for _ in range(2):
            logs -= np.where(has_season, known_median(logs.swapaxes(1, 2)), 0.0)[:, None]
            logs -= _local_levels(logs)[..., None]
        return np.asarray(logs)

    def _by_year(self, values: Floats) -> Floats:
        """(units, years, periods of a year), with at least two years, and NaN before the first."""
        ago = self._years_ago[::-1, None] + np.arange(self.parts.cycle)[::-1]
        positions = values.shape[1] - 1 - ago
        return np.where(positions >= 0, values[:, positions.clip(0)], np.nan)

    @cached_property
    def _years_ago(self) -> Ints:
        """The periods back to each year's end. Now and then, a year has 53 weeks."""
        per_year = self.parts.periods_per_year if self.parts.cycle > 1 else 1
        n_years = max(int(np.ceil(self.logs.shape[1] / per_year)), 2)
        return np.rint(per_year * np.arange(n_years)).astype(int)


def _last_run(mask: Bools) -> Bools:
    """The periods after the last one that is False."""
    return np.logical_and.accumulate(mask[:, ::-1], axis=1)[:, ::-1]


def _local_levels(logs: Floats) -> Floats:
    """For each year of (units, years, periods), the median of the years around it."""
    n_units, n_years, cycle = logs.shape
    first = np.isfinite(logs).any(axis=-1).argmax(axis=1)[:, None]
    starts = np.maximum(np.arange(n_years) - _LEVEL_YEARS // 2, first)
    ends = cycle * np.minimum(starts + _LEVEL_YEARS, n_years) - 1
    units = np.arange(n_units)[:, None]
    return known_median(windows(logs.reshape(n_units, -1), units, ends, cycle * _LEVEL_YEARS))
