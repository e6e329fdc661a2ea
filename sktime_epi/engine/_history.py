"""What a method sees: the recent past of many series and origins, a row each."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ._arrays import Bools, Floats, Ints, windows
from ._counts import Counts
from ._streams import RandomStreams
from .reports._lone_spikes import DUMP_ROWS, without_dump
from .reports._silent_days import SilentDays, spread_reports
from .reports._weekday_factors import LEAD_DAYS, without_weekdays


class History:
    """Windows that end at their anchors, as (rows, width) arrays.

    They have no gaps and no negative counts. A series that began inside its window is padded on
    the left with NaN. A total is known one step before the first count if the series starts from a
    level.

    Attributes
    ----------
    anchors : each window's last position, counted from the panel's first date.
    infectious_period : the rows after which a case closes; None where closed cases are observed.
    transmission : factors on the transmission rate, (rows, steps); None outside a scenario.
    loadings : how far the rows' random numbers move together; None if they do not.
    """

    def __init__(
        self,
        counts: Counts,
        series: Ints,
        anchors: Ints,
        width: int,
        *,
        seed: int = 0,
        infectious_period: int | None = None,
        even_out: bool = False,
        drop_dumps: bool = False,
        transmission: Floats | None = None,
        loadings: Floats | None = None,
        weekday_factors: Floats | None = None,
    ) -> None:
        """``series`` is (rows, columns): the cases, then any columns of closed cases.

        The counts are divided by any ``weekday_factors``.
        """
        self.anchors = anchors
        self.width = width
        self.infectious_period = infectious_period if series.shape[1] == 1 else None
        self.transmission = transmission
        self.loadings = loadings
        self.nonnegative = counts.nonnegative
        self._counts, self._series, self._seed = counts, series, seed
        drop_dumps = drop_dumps and counts.hides_lone_spikes
        reach = max(width + (self.infectious_period or 0), DUMP_ROWS * drop_dumps)
        reach += 0 if weekday_factors is None else LEAD_DAYS
        self._new = counts.latest_as_in_papers(series, anchors[:, None], reach)
        self.schedule: SilentDays | None = None
        if even_out and counts.silent_weekdays is not None:
            self.schedule = spread_reports(self._new, counts, series, anchors)
        if drop_dumps:
            self._new = without_dump(self._new, self.units)
        if weekday_factors is not None:
            days = anchors[:, None, None] + np.arange(-reach, 1)
            published = np.diff(counts.total_at(series[..., None], days))
            self._new = without_weekdays(self._new, weekday_factors, published)

    def __len__(self) -> int:
        return len(self.anchors)

    def take(self, rows: Ints | slice) -> History:
        """Some of the windows."""
        part = object.__new__(History)
        vars(part).update({k: v for k, v in vars(self).items() if not hasattr(History, k)})
        part.anchors, part._series, part._new = (
            self.anchors[rows],
            self._series[rows],
            self._new[rows],
        )
        if self.transmission is not None:
            part.transmission = self.transmission[rows]
        if self.loadings is not None:
            part.loadings = self.loadings[rows]
        if self.schedule is not None:
            part.schedule = self.schedule.take(rows)
        return part

    @property
    def new(self) -> Floats:
        """New cases."""
        return self._new[:, 0, -self.width :]

    @property
    def total(self) -> Floats:
        """The running total of cases, ending at the published one."""
        return self._totals[:, 0, -self.width :]

    @cached_property
    def observed(self) -> Bools:
        """Where ``new`` rests on a report, and is no stand-in for a gap or a correction."""
        filled = windows(self._counts.filled, self._series[:, 0], self.anchors, self.width, True)
        filled[:, -1] &= ~self._counts.is_spike(self._series[:, 0], self.anchors)
        return ~filled

    @cached_property
    def length(self) -> Ints:
        """How many counts each window holds."""
        first = self._counts.first_count[self._series].max(axis=1)
        return np.asarray(np.clip(self.anchors + 1 - first, 0, self.width))

    @property
    def starts_inside(self) -> Bools:
        """Whether each window holds its series' first total."""
        return np.asarray(self._counts.first_total[self._series[:, 0]] > self.anchors - self.width)

    @cached_property
    def units(self) -> Floats:
        """What one case amounts to: (rows, columns)."""
        return self._counts.unit(self._series, self.anchors[:, None])

    @property
    def population(self) -> Floats:
        """Per row; infinite where none was given."""
        return self._counts.population[self._series[:, 0]]

    @cached_property
    def closed_total(self) -> Floats:
        """The running total of closed cases."""
        if self.infectious_period is None:
            return np.asarray(self._totals[:, 1:, -self.width :].sum(axis=1))
        delay = self.infectious_period
        earlier = self._extended_total[:, -self.width - delay : -delay]
        return np.where(np.isnan(self.total), np.nan, earlier)

    @cached_property
    def closed_new(self) -> Floats:
        """Newly closed cases."""
        if self.infectious_period is None:
            return np.asarray(self._new[:, 1:, -self.width :].sum(axis=1))
        delay = self.infectious_period
        total = self._extended_total
        before = total[:, :1] - np.nan_to_num(self._new[:, 0, :1])
        earlier = np.diff(total[:, :-delay], axis=1, prepend=np.maximum(before, 0))
        return np.where(np.isnan(self.new), np.nan, earlier[:, -self.width :])

    @cached_property
    def active(self) -> Floats:
        """Cases not yet closed."""
        active: Floats = np.maximum(self.total - self.closed_total, 0.0)
        return active

    @cached_property
    def before(self) -> tuple[Floats, Floats]:
        """The totals of cases and of closed cases one step before each count."""
        return self.total - self.new, self.closed_total - self.closed_new

    @cached_property
    def streams(self) -> RandomStreams:
        """Each row's random numbers."""
        labels = self._counts.keys[self._series[:, 0]]
        dates = self.anchors + np.int64(self._counts.first_key)
        return RandomStreams.keyed(self._seed, labels, dates, self.loadings)

    def transmission_factors(self, horizon: int) -> Floats:
        """The scenario's factor on the transmission rate at each step: (rows, horizon)."""
        if self.transmission is None:
            return np.ones((len(self), horizon))
        last = self.transmission.shape[1] - 1
        return self.transmission[:, np.minimum(np.arange(horizon), last)]

    @cached_property
    def _totals(self) -> Floats:
        # Counted back from the last total, so that a correction leaves no step in the curve.
        last = self._counts.total_at(self._series, self.anchors[:, None])
        if self.schedule is not None:
            last = last + self.schedule.backlog
        width = self._new.shape[-1]
        first = self._counts.first_total[self._series] - (self.anchors[:, None] + 1 - width)
        young = first >= 0
        totals = np.empty(self._new.shape)
        totals[..., -1], totals[..., :-1] = 0.0, self._new[..., 1:]
        totals[np.isnan(totals)] = 0.0
        np.cumsum(totals[..., ::-1], axis=-1, out=totals[..., ::-1])
        np.subtract(last[..., None], totals, out=totals)
        if self.nonnegative:
            np.maximum(totals, 0.0, out=totals)
        totals[young] = np.where(np.arange(width) < first[young, None], np.nan, totals[young])
        return totals

    @cached_property
    def _extended_total(self) -> Floats:
        """The cases' total, continued back before the series began at its first week's pace."""
        young = np.isnan(self._totals[:, 0, 0])
        if not young.any():
            return self._totals[:, 0]
        extended = self._totals[:, 0].copy()
        total, last = extended[young], extended.shape[1] - 1
        first = np.isnan(total).sum(axis=1, keepdims=True).clip(max=last)
        later = np.minimum(first + self._counts.step.rows(7), last)
        level = np.take_along_axis(total, first, axis=1)
        pace = (np.take_along_axis(total, later, axis=1) - level) / np.maximum(later - first, 1)
        before = np.maximum(level - pace * (first - np.arange(last + 1)), 0.0)
        extended[young] = np.where(np.isnan(total), before, total)
        return extended
