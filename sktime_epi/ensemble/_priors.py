"""What the data alone say of Auto's built-in members, before any record: each one's share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..engine._arrays import DAYS_IN_YEAR, Bools, Floats, Ints
from ..engine._counts import Counts
from ..methods._signals import has_months, layouts
from ..methods.endemic._history import History
from ..methods.endemic._parts import Parts
from ..methods.pooled._global_model import Borrowed, lent_periods, n_periods, periods_to_learn_from
from ._weights import LEAST_WEIGHT

# The pooled model's weight on a very large and long panel. It has half of that with so many
# samples, or with so many weeks, since a short panel has seen one phase of one epidemic.
_MOST_POOLED, _HALF_SAMPLES, _HALF_WEEKS = 0.7, 150.0, 35.0
# The same where the user has vouched for other data to learn from.
_MOST_PRETRAINED = 0.9
# On weeks it sees one year only. Where years are more alike than this, the members that read the
# earlier ones take over.
_ALIKE_YEARS = 0.08
_WEEKS_IN_YEAR = 52
# The endemic model's weight on routine counts. It has none up to the first of these years of
# history, and all of that from the second. On days and weeks it needs the third.
_MOST_ENDEMIC, _ENDEMIC_YEARS, _LEAST_YEARS_OF_WEEKS = 0.9, (1.25, 3.0), 1.9
# On longer rows it has this after an unusual episode, which the network would take for a season.
_AFTER_AN_EPISODE = 0.97
# Between these sizes, in logs, the lasting waves of days or weeks turn from routine to those of an
# epidemic, and then of a pandemic.
_EPIDEMIC_WAVES, _PANDEMIC_WAVES = (0.15, 0.3), (0.6, 0.9)
# In an epidemic's waves, its weight grows between these over so many years of them. The first is so
# little that it is not fitted, unless its record is clearly the best.
_ENDEMIC_IN_WAVES, _YEARS_OF_WAVES = (0.02, 0.4), (3.5, 6.0)
# Between these sizes of a panel's waves, the pooled model comes to add to it on months.
_WAVES_OF_MONTHS = (0.3, 0.55)


@dataclass(frozen=True)
class Priors:
    """Per series, from the rows up to position ``end``. The network has what the others leave."""

    counts: Counts
    n_columns: int
    end: int
    borrowed: Borrowed = ()
    has_signals: bool = False

    @cached_property
    def endemic(self) -> Floats:
        """The endemic model's share. Only the network knows how an epidemic's waves turn."""
        if (history := self._history) is None:
            return np.zeros(len(self.counts.new))
        by_years = _by_years(history)
        if (self.counts.step.days or 0) > 7:
            most = np.where(history.episodes.any(axis=1), _AFTER_AN_EPISODE, _MOST_ENDEMIC)
            return np.asarray(most * by_years)
        # A place that has been spared so far is no safer than most of its panel.
        waves = history.lasting_waves
        waves = np.maximum(waves, np.quantile(waves, 0.5, method="lower"))
        is_routine = np.interp(waves, _EPIDEMIC_WAVES, [1, 0])
        in_waves = np.interp(history.n_years, _YEARS_OF_WAVES, _ENDEMIC_IN_WAVES)
        in_waves *= np.interp(waves, _PANDEMIC_WAVES, [1, 0])
        share = is_routine * _MOST_ENDEMIC + (1 - is_routine) * in_waves
        return np.asarray(share * by_years * (history.n_years >= _LEAST_YEARS_OF_WEEKS))

    @property
    def pooled(self) -> Floats:
        """The pooled model's share in the first four weeks or longer rows.

        On days and weeks it is of what the endemic model leaves. On months it adds to that model
        only where there are signals, other panels, or waves that the places may share.
        """
        if (self.counts.step.days or 0) <= 7:
            unlike = np.minimum(self._unlikeness_of_years / _ALIKE_YEARS, 1.0) ** 2
            return np.asarray(_unless_slight(self._by_samples * unlike) * (1 - self.endemic))
        if self._history is None or not has_months(self.counts.step):
            return np.zeros(len(self.counts.new))
        waves = np.interp(np.median(self._history.wave_size), _WAVES_OF_MONTHS, [0, 1])
        adds = 1.0 if self.has_signals or self.borrowed else waves
        return _unless_slight(adds * self._by_samples * _by_years(self._history))

    @property
    def surge(self) -> Floats:
        """From 0 to 1, how clearly an outbreak has begun. A year is too long a row to show one."""
        if self._history is None or self._history.parts.cycle == 1:
            return np.zeros(len(self.counts.new))
        return np.asarray(self._history.surprise.clip(0))

    def in_episodes(self, positions: Ints) -> Bools:
        """(series, ...): whether these rows lie in an unusual episode that has ended."""
        series = np.arange(len(self.counts.new)).reshape(-1, *[1] * positions.ndim)
        if (history := self._history) is None:
            return np.zeros(np.broadcast(series, positions).shape, bool)
        rows_ago = self.counts.last_finished_obs(series, self.end) - positions
        ago, n_periods = rows_ago // history.parts.rows_per_period, history.logs.shape[1]
        return np.asarray(history.episodes[series, -1 - ago.clip(0, n_periods - 1)])

    @cached_property
    def _history(self) -> History | None:
        """None without dates, or with too few years for the endemic model."""
        counts, series = self.counts, np.arange(len(self.counts.new))
        if (self.end + 1) * (counts.step.days or 0) <= _ENDEMIC_YEARS[0] * DAYS_IN_YEAR:
            return None
        return History.of(
            counts, series, counts.last_finished_obs(series, self.end), Parts(counts.step)
        )

    @property
    def _by_samples(self) -> Floats:
        """The pooled model's share, by how much it has to learn from."""
        counts, end = self.counts, self.end
        own, lent = n_periods(counts, end), lent_periods(self.borrowed, counts, end)
        shares, most = np.empty(len(own)), _MOST_PRETRAINED if lent.any() else _MOST_POOLED
        for layout in layouts(len(own), self.n_columns):
            samples = periods_to_learn_from(counts, layout[:, 0], end) + lent.sum()
            weeks = np.concatenate([own[layout[:, 0]], lent]).max()
            share = most * samples / (samples + _HALF_SAMPLES) * weeks / (weeks + _HALF_WEEKS)
            shares[layout[:, 0]] = share
        return shares

    @property
    def _unlikeness_of_years(self) -> Floats:
        """0 where the last two years have one shape, and 1 for unrelated ones.

        It is the variance of the difference of their weekly logs, over the sum of their variances.
        A series without two whole years, or without any change, gets 1.
        """
        counts, series = self.counts, np.arange(len(self.counts.new))
        if counts.step.days is None or self.end + 1 < 2 * _WEEKS_IN_YEAR * counts.step.rows(7):
            return np.ones(len(series))
        last_obs = counts.last_obs[:, self.end]
        weeks, begun = counts.week_sums(series, last_obs, 2 * _WEEKS_IN_YEAR)
        logs = np.log1p(np.maximum(weeks, 0.0) / counts.case_size(series, last_obs)[:, None])
        last, before = np.split(logs, 2, axis=1)
        apart, in_all = (last - before).var(axis=1), last.var(axis=1) + before.var(axis=1)
        return np.where(begun.all(axis=1), (apart + 1e-9) / (in_all + 1e-9), 1.0)


def _unless_slight(shares: Floats) -> Floats:
    return np.where(shares >= LEAST_WEIGHT, shares, 0.0)


def _by_years(history: History) -> Floats:
    """From 0 to 1, how far the history is long enough to be read as one."""
    return np.asarray(np.interp(history.n_years, _ENDEMIC_YEARS, [0, 1]))
