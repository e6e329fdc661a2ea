"""The weeks of a span, some seen and the rest along paths, and what they say of its peak."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._advice import phrase
from ..._warnings import DataWarning, name_some, warn
from ...diagnosis._backlogs import Spikes
from ...diagnosis._sums import Sums
from ...diagnosis._totals import only_counted
from ...engine._arrays import DAYS_IN_YEAR, Bools, Floats, Ints, last_true, values_at
from ...engine._bounded import BoundedForecast
from ...engine._counts import Counts, Step
from ...engine._span_forecast import even_levels
from ...engine._streams import RandomStreams
from ...engine.panel._panel import Panel
from ...engine.panel._spans import Span, week_ends
from ...methods.monitoring._indicators import peaks, revision_factors
from ...methods.monitoring._seasons import wave_starts
from .joint_paths import JointPaths

#: The paths behind an answer about the whole course.
N_PATHS = 400
# A wave is over once it is under this share of its highest week.
_OVER = 0.5
# For this share of a year after a season's peak, the next season begins only with a rise.
_SAME_SEASON = 0.6
# A backlog is at most so many times the cases that were reported before it.
_LARGEST_BACKLOG = 3
# A peak is in doubt if the span's last week, or one beside a gap, has this probability to be it.
_DOUBTFUL_PEAK = 0.2
# A place that joins late bends a total if it brings this share of that total's highest week.
_LARGE_JUMP = 0.1


@dataclass(frozen=True)
class Course:
    """A row of each array per series.

    Attributes
    ----------
    weeks : the last date of each week of the span.
    ends : the last week of each series' own span.
    seen : (series, weeks up to the cutoff), without backlogs; NaN before a series' own start.
    heights, remaining : (series, paths); the highest week, and the cases up to the span's end.
    probabilities : (series, weeks); each week's probability to be the highest.
    in_all : (series, paths); the cases of the whole span.
    """

    weeks: pd.Index
    ends: pd.Index
    seen: Floats
    heights: Floats
    probabilities: Floats
    remaining: Floats
    in_all: Floats


@dataclass(frozen=True)
class WholeCourse:
    """Reads a ``Course`` from a forecast at the panel's last date.

    ``course``, ``revision`` and ``clean`` are the forecaster's; for ``freq``, see ``week_ends``.
    """

    panel: Panel
    forecast: BoundedForecast
    span: Span
    freq: str | None
    course: str | None
    revision: float
    clean: bool

    def of_each(self, *, can_extend: bool = True) -> Course:
        """Of every series. If the user ``can_extend`` the span, a peak at its end is warned of."""
        course, seen = self._of_each(), self._seen
        in_gap = _week_sums(~np.isnan(self.panel.values), self._ends[: seen.shape[1]]) == 0
        shown = slice(seen.shape[1] - course.seen.shape[1], None)
        _warn_of_hidden_peaks(
            self.panel, course.probabilities, (in_gap & ~np.isnan(seen))[:, shown]
        )
        if self.course and can_extend:
            _warn_of_late_peaks(self.panel, course.probabilities)
        return course

    def remaining(self) -> Floats:
        """The cases to come, (series, paths). This alone needs no whole week."""
        if self.span.may_end_sooner and self.course == "seasonal":
            return self._of_each().remaining
        span = np.array([0]), np.array([self._horizon])
        return np.concatenate([p.period_paths(*span, N_PATHS)[:, 0] for _, p in self._parts()])

    def of_sums(self, all_sums: list[Sums], joint: JointPaths) -> list[Course]:
        """Of these sums over places, from one set of paths."""
        paths = joint.periods(*self._spans, min(N_PATHS, joint.n_summed), all_sums)
        of_each = np.split(paths, np.cumsum([len(sums) for sums in all_sums])[:-1])
        return [self._of_sums(*pair) for pair in zip(all_sums, of_each, strict=True)]

    def of_place(self, place: int, levels: Floats) -> tuple[Course, Floats, Floats]:
        """Of one place's variables; with the quantiles and the paths of its weeks to come."""
        n_columns = len(self.panel.columns)
        series = slice(place * n_columns, (place + 1) * n_columns)
        part = self.forecast.take(series)
        paths = self._paths(part)
        course = self._course(*self._read_own(part, paths, series))
        ahead = self._labels.get_indexer(course.weeks[course.seen.shape[1] :]) - self._n_closed
        return course, part.period_sums(self._open_edges, levels)[:, ahead], paths[:, ahead]

    def _of_each(self) -> Course:
        found = [self._read_own(part, self._paths(part), series) for series, part in self._parts()]
        return self._course(*map(np.concatenate, zip(*found, strict=True)))

    def _of_sums(self, sums: Sums, paths: Floats) -> Course:
        counts, n_seen = only_counted(self.forecast.counts, sums.counted), self._seen.shape[1]
        parts = counts.period_values(self._ends[:n_seen])
        seen = sums.of_known(parts)
        # In the open weeks that are past, other places may have counted than those with paths.
        lacking = np.nan_to_num(seen - sums.sum(self._seen))[:, self._n_closed :]
        paths[:, : lacking.shape[1]] += lacking[..., None]

        late, case_sizes = sums.of_every(self._late(counts)), sums.largest(self._case_sizes[:, 0])
        case_sizes = np.where(case_sizes > 0, case_sizes, 1.0)[:, None]
        course = self._course(*self._read(seen, late, case_sizes, paths, slice(len(sums))))
        if (sums.regions == 0).all():
            in_span = parts[:, n_seen - course.seen.shape[1] :]
            _warn_of_late_places(self.panel, in_span, sums.spread(course.seen))
        return course

    def _parts(self) -> Iterator[tuple[slice, BoundedForecast]]:
        return self.forecast.in_parts(len(self.panel.columns), self._horizon, N_PATHS)

    @cached_property
    def _ends(self) -> Ints:
        """The last position of each week, from the panel's first."""
        return week_ends(self.panel, self.span, self.freq)

    @cached_property
    def _labels(self) -> pd.Index:
        return self.panel.calendar.labels(self._ends, self.panel.time_name)

    @cached_property
    def _n_closed(self) -> int:
        """The weeks that need no paths. In later ones, some series' rows are not yet complete."""
        return int((self._ends <= self.forecast.counts.fit_ends.min()).sum())

    @property
    def _open_edges(self) -> Ints:
        """The steps from the cutoff that bound the other weeks."""
        return np.asarray(np.r_[-1, self._ends][self._n_closed :] - self._cutoff)

    def _late(self, counts: Counts) -> Floats:
        shape = len(counts.new), len(self._ends)
        return _late_reports(counts, self._ends) if self.clean else np.zeros(shape)

    @property
    def _spans(self) -> tuple[Ints, Ints]:
        """Those of the open weeks, and last that of all that is to come."""
        edges = self._open_edges
        return np.r_[edges[:-1], 0], np.r_[edges[1:], self._horizon]

    def _paths(self, part: BoundedForecast) -> Floats:
        return part.period_paths(*self._spans, N_PATHS)

    def _read_own(self, part: BoundedForecast, paths: Floats, series: slice) -> tuple[Floats, ...]:
        late = self._late(part.counts)
        return self._read(self._seen[series], late, self._case_sizes[series], paths, series)

    def _read(
        self, published: Floats, late: Floats, case_sizes: Floats, paths: Floats, series: slice
    ) -> tuple[Floats, ...]:
        """Each series' first and last week, and a ``Course``'s arrays over all weeks.

        ``late`` cases make no peak, but they count among all.
        """
        week, n_seen, n_closed = np.arange(len(self._ends)), published.shape[1], self._n_closed
        seen, open_weeks = published - late[:, :n_seen], paths[:, :-1]
        firsts, last_peaks = self._own_spans(seen / case_sizes)
        lasts = last_peaks if self.course == "seasonal" else np.full(len(seen), week[-1])
        is_early, is_past = week < firsts[:, None], week[n_closed:] < n_seen

        to_come = open_weeks * (~is_past & (week[n_closed:] <= lasts[:, None]))[..., None]
        remaining = np.where((lasts < week[-1])[:, None], to_come.sum(axis=1), paths[:, -1])
        in_all = (
            remaining + np.nansum((published * ~is_early[:, :n_seen])[:, :n_closed], 1)[:, None]
        )
        in_all += (open_weeks * (is_past & ~is_early[:, n_closed:])[..., None]).sum(axis=1)
        in_all -= (to_come * is_early[:, n_closed:, None]).sum(axis=1)

        seen = np.where(is_early[:, :n_seen], np.nan, seen)
        is_outside = (is_early | (week > last_peaks[:, None]))[:, n_closed:, None]
        in_span = np.where(is_outside, np.nan, open_weeks - late[:, n_closed:, None])
        revised = self._revision_factors(series, paths.shape[-1])
        is_reported = np.isfinite(published[:, n_closed:, None])
        in_span[:, is_past] *= np.where(is_reported, revised[:, None], 1.0)
        return firsts, lasts, seen, *peaks(seen[:, :n_closed], in_span, revised), remaining, in_all

    def _revision_factors(self, series: slice, n_paths: int) -> Floats:
        """(series, paths). Which paths are revised has nothing to do with their futures."""
        streams = RandomStreams.keyed(0, self.forecast.counts.keys[series], np.zeros(1, int))
        shuffled = even_levels(n_paths)[streams.uniform(1, n_paths)[:, 0].argsort()]
        return revision_factors(self.revision, shuffled)

    def _course(self, firsts: Ints, lasts: Ints, seen: Floats, *arrays: Floats) -> Course:
        heights, probabilities, remaining, in_all = arrays
        shown = slice(firsts.min(), lasts.max() + 1)
        weeks, ends = self._labels[shown], self._labels[lasts]
        return Course(
            weeks, ends, seen[:, shown], heights, probabilities[:, shown], remaining, in_all
        )

    def _own_spans(self, cases: Floats) -> tuple[Ints, Ints]:
        """The first and the last of the weeks in which each series' peak may lie."""
        firsts = np.full(len(cases), self._ends.searchsorted(self.span.first or 0))
        lasts = np.full(len(cases), len(self._ends) - 1)
        week_days = np.diff(np.r_[-1, self._ends])[-1] * (self.forecast.counts.step.days or 1)
        year = max(round(DAYS_IN_YEAR / week_days), 1)
        if cases.size and self.span.first is None:
            firsts = _first_weeks(cases, year, self.course)
        if cases.size and self.span.may_end_sooner:
            lasts = np.minimum(lasts, _last_weeks(cases, firsts, year, self.course)).astype(int)
        return firsts, lasts

    @cached_property
    def _seen(self) -> Floats:
        return self.forecast.counts.period_values(self._ends[self._ends <= self._cutoff])

    @property
    def _case_sizes(self) -> Floats:
        return self.forecast.counts.case_sizes[:, -1:]

    @property
    def _cutoff(self) -> int:
        return self.panel.length - 1

    @property
    def _horizon(self) -> int:
        return self.span.last - self._cutoff


def path_quantiles(paths: Floats, levels: list[float]) -> Floats:
    """Over the last axis, whose values stand for equal slices of probability."""
    return np.moveaxis(np.quantile(paths, levels, axis=-1, method="hazen"), 0, -1)


def _week_sums(rows: Floats, ends: Ints) -> Floats:
    """Of (series, rows), in the weeks that end at these positions, as far as the rows go."""
    so_far = np.pad(np.nancumsum(rows, axis=1), ((0, 0), (1, 0)))
    return np.diff(so_far[:, np.minimum(np.r_[-1, ends] + 1, rows.shape[1])])


def _late_reports(counts: Counts, ends: Ints) -> Floats:
    """(series, weeks): the cases that a week reported and that belong to others, less the reverse.

    A spike that is far larger than all the cases before it cannot be their backlog.
    """
    if counts.measured or not counts.nonnegative:
        return np.zeros((len(counts.new), len(ends)))
    published, read = np.nan_to_num(counts.period_values(ends)), _week_sums(counts.new, ends)
    # The diagnosis believes a spike after a silence, which may be a start. The next week tells.
    case_size, n_seen = counts.case_sizes[:, -1:], (ends < counts.new.shape[1]).sum()
    if n_seen:
        seen = read[:, :n_seen] + case_size
        spikes = Spikes.find(seen, case_size, Step(7))
        read[:, :n_seen] -= np.where(spikes.backlog, seen - spikes.expected, 0.0)
    late, earlier = published - read, published.cumsum(axis=1) - published
    return np.where(np.isclose(published, read) | (late > _LARGEST_BACKLOG * earlier), 0.0, late)


def _first_weeks(cases: Floats, year: int, course: str | None) -> Ints:
    """Where each series' present wave starts, in (series, weeks) with so many in a year."""
    starts = wave_starts(cases, year, course)
    if course != "seasonal":
        return starts
    # Between seasons the counts are flat, and chance decides which week is usually lowest.
    of_last_wave = wave_starts(cases, year, None)
    peak = _since(cases, of_last_wave).argmax(axis=1)
    is_same_season = (peak < starts) & (cases.shape[1] - peak <= _SAME_SEASON * year)
    return np.where(is_same_season, of_last_wave, starts)


def _last_weeks(cases: Floats, firsts: Ints, year: int, course: str | None) -> Floats:
    """The last week that may be the peak of the span from ``firsts``; infinite for no limit.

    Once a wave is over, what comes a year after its start is the next season's.
    """
    n_seen, starts = cases.shape[1], _first_weeks(cases, year, course)
    latest = values_at(cases, last_true(np.isfinite(cases))[:, -1:])[:, 0]
    is_over = latest < _OVER * _since(cases, np.maximum(firsts, starts)).max(axis=1)
    return np.where(is_over & (course != "outbreak"), np.maximum(starts + year - 1, n_seen), np.inf)


def _since(cases: Floats, firsts: Ints) -> Floats:
    return np.where(np.arange(cases.shape[1]) >= firsts[:, None], np.nan_to_num(cases), -np.inf)


def _warn_of_late_peaks(panel: Panel, probabilities: Floats) -> None:
    """``probabilities`` is each week's to be the highest: (series, the span's weeks)."""
    is_late = (probabilities[:, -1] > _DOUBTFUL_PEAK) & (
        probabilities[:, -1] > 2 / probabilities.shape[1]
    )
    if is_late.any():
        names = name_some(np.flatnonzero(is_late), describe=panel.name)
        warn(
            f"Series {names} may still be rising when the span ends, so its peak and many of its "
            f"cases may come later. To see them, give a later {phrase('end', '--end')}.",
            DataWarning,
        )


def _warn_of_hidden_peaks(panel: Panel, probabilities: Floats, unreported: Bools) -> None:
    """A gap is bridged by a straight line, so a peak within it seems to lie at its edge.

    ``unreported`` marks such weeks among the span's first, which have been seen.
    """
    padded = np.pad(unreported, ((0, 0), (1, 1)))
    at_edge = padded[:, :-2] | padded[:, 2:]
    probability = (probabilities[:, : at_edge.shape[1]] * at_edge).sum(axis=1)
    if series := tuple(np.flatnonzero(probability > _DOUBTFUL_PEAK).tolist()):
        warn(
            f"Series {name_some(series, describe=panel.name)} has no values in the weeks beside "
            "its highest, so its true peak may lie in that gap, and be higher. Fill in those rows, "
            "with 0 if they had no cases.",
            DataWarning,
            series=series,
            problem="the true peak may lie in a gap, and be higher",
        )


def _warn_of_late_places(panel: Panel, seen: Floats, total: Floats) -> None:
    """A total jumps where a place joins it. Both arrays are (series, the span's weeks)."""
    has_begun = np.logical_or.accumulate(~np.isnan(seen), axis=-1)
    joins = has_begun[..., 1:] & ~has_begun[..., :-1]
    highest = np.fmax.reduce(total, axis=-1, keepdims=True, initial=0.0)
    is_late = (joins & (seen[..., 1:] > _LARGE_JUMP * highest)).any(axis=1)
    is_late = is_late.reshape(len(panel.places), -1).any(axis=1)
    if is_late.any():
        names = name_some(repr(panel.places[place]) for place in np.flatnonzero(is_late))
        problem = (
            f"The total lacks the first weeks of {names}, so its peak may seem later than it was"
        )
        later = phrase("", ", or give a later --start")
        remedy = f"Fill in those rows, with 0 if they had no cases{later}"
        warn(f"{problem}. {remedy}.", DataWarning, problem=problem)
