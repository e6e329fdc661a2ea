"""Each series' past by week, and where it stands from that alone: no forecast enters."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..diagnosis._sums import Sums
from ..engine._arrays import DAYS_IN_YEAR, Bools, Floats, Ints, known_mean, windows
from ..engine._counts import Counts, Step
from ..methods.monitoring._reproduction_number import USUAL_EXCESS, inflation
from ..methods.monitoring._seasons import INTENSITIES, LEAST_ROWS, Seasons, Thresholds
from ..methods.monitoring._state import (
    DECLINING,
    GROWING,
    LEAST_CASES,
    STABLE,
    TOO_FEW,
    plausible,
    states,
    weekly_noise,
)

# The noise of days is read from no more than this of the past.
_NOISE_DAYS = 56
# What the usual noise is worth, and what that of a series' own days is, in bends of weeks.
_BENDS_OF_USUAL, _BENDS_OF_DAYS = 4, 8
# A total is in doubt if this share of it comes from places that are.
_TELLING_SHARE = 0.25

# A measurement has no chance error of a count, so its mean is scaled to this many cases.
_MEASURED_CASES = 1e4


@dataclass(frozen=True)
class Weeks:
    """A row for each series, and after them one for each of some sums.

    Attributes
    ----------
    ends : the position of the last report.
    values : (rows, weeks) up to it. Gaps are bridged.
    known : the same, with NaN for a week that has no report.
    finished : the same, but ending before any rows that are likelier to be unfinished than not.
    believed : the last week, were a spike that is still in doubt real.
    unsure : the last week's standard deviation, where a nowcast completes it.
    case_sizes : what one case amounts to.
    assumed_noise : what stands in for the noise of weeks while they are few; see ``weekly_noise``.
    """

    ends: Ints
    values: Floats
    known: Floats
    finished: Floats
    believed: Floats
    unsure: Floats
    case_sizes: Floats
    assumed_noise: Floats

    @classmethod
    def of(cls, model: Any, totals: list[Sums]) -> Weeks:
        """As of a fitted forecaster's cutoff."""
        counts: Counts = model._counts
        series, ends = np.arange(len(counts.new)), counts.last_obs[:, -1]
        finished_ends = counts.fit_ends
        values, finished = _weeks_to(counts, ends), _weeks_to(counts, finished_ends)
        case_sizes = counts.case_size(series, ends)
        reported = counts.total_at(series, ends) - counts.total_at(series, ends - 1)
        read = counts.latest(series, ends, 1)[:, 0]
        set_aside = np.where(counts.is_spike(series, ends), np.fmax(reported - read, 0), 0)
        rows = counts.step.rows(7) if counts.measured else 1
        each = cls(
            ends=ends,
            values=values,
            known=_if_reported(values, counts, ends),
            finished=_if_reported(finished, counts, finished_ends),
            believed=values[:, -1] + set_aside / rows,
            unsure=model._last_week_error() / rows,
            case_sizes=case_sizes,
            assumed_noise=_noise_of_days(counts, values[:, -1] / case_sizes),
        )
        every = [each, *(each._summed(counts, total, finished_ends) for total in totals)]
        return cls(*(np.concatenate([getattr(one, f.name) for one in every]) for f in fields(cls)))

    def touched_by(self, marked: Bools, totals: list[Sums]) -> Bools:
        """By row: these series, and any total of which they make up much."""
        size = np.nan_to_num(np.fmax(self.values[:, -2], self.believed))[: len(marked)]
        touched = [total.sum(size * marked) > _TELLING_SHARE * total.sum(size) for total in totals]
        return np.concatenate([marked, *touched])

    def _summed(self, counts: Counts, total: Sums, finished_ends: Ints) -> Weeks:
        ends, values, known = _total_weeks(counts, total, self.ends)
        shares = np.nan_to_num(self.values[:, -1]) / np.maximum(total.spread(values[:, -1]), 1e-12)
        return Weeks(
            ends=ends,
            values=values,
            known=known,
            finished=_total_weeks(counts, total, finished_ends)[2],
            believed=values[:, -1] + total.sum(self.believed - self.values[:, -1]),
            # Late reports are much alike from place to place, so their errors add up.
            unsure=total.sum(self.unsure),
            case_sizes=total.largest(self.case_sizes),
            assumed_noise=total.sum(shares * self.assumed_noise),
        )


def weeks_in_year(step: Step) -> float:
    """With a week as the nearest whole number of rows."""
    return DAYS_IN_YEAR / (step.rows(7) * (step.days or 1))


def _n_weeks(counts: Counts) -> int:
    return max(counts.new.shape[1] // counts.step.rows(7), 2)


def _by_week(rows: Floats, counts: Counts, ends: Ints, fill: Any) -> Floats:
    """(series, weeks, rows of the week)."""
    shape = len(rows), _n_weeks(counts), counts.step.rows(7)
    return windows(rows, np.arange(len(rows)), ends, shape[1] * shape[2], fill).reshape(shape)


def _weeks_to(counts: Counts, ends: Ints) -> Floats:
    """(series, weeks) up to these positions; NaN unless the series had begun.

    A week of measurements is the mean of its samples, or of the line between those around it.
    """
    sums, whole = counts.week_sums(np.arange(len(counts.new)), ends, _n_weeks(counts))
    sums, whole = sums[:, ::-1], whole[:, ::-1]
    if counts.measured:
        samples = _by_week(np.where(counts.filled, np.nan, counts.new), counts, ends, np.nan)
        means = known_mean(samples)
        sums = np.where(np.isnan(means), sums / counts.step.rows(7), means)
        whole = whole | ~np.isnan(means)
    return np.where(whole & counts.observed.any(axis=1, keepdims=True), sums, np.nan)


def _has_report(counts: Counts, ends: Ints) -> Bools:
    return np.asarray(_by_week(counts.observed, counts, ends, False).any(axis=-1))


def _if_reported(weeks: Floats, counts: Counts, ends: Ints) -> Floats:
    return np.where(_has_report(counts, ends), weeks, np.nan)


def _total_weeks(counts: Counts, total: Sums, own_ends: Ints) -> tuple[Ints, Floats, Floats]:
    """Each sum's last position, its weeks, and those of them with a report.

    A place that lags behind the others counts with its own last week, or the total would fall.
    """
    carried = np.where(total.left_out, np.nan, _weeks_to(counts, own_ends)[:, -1])
    counts, own_ends = total.addable(counts, own_ends)
    ends = total.largest(own_ends)
    weeks = _weeks_to(counts, total.spread(ends))
    weeks_ago = np.arange(weeks.shape[1])[::-1]
    lacks = total.spread(ends)[:, None] - counts.step.rows(7) * weeks_ago > own_ends[:, None]
    lacks &= _by_week(total.counted, counts, total.spread(ends), True)[..., -1]
    sums = total.of_known(np.where(lacks, carried[:, None], weeks))
    has_report = total.of_every(_has_report(counts, total.spread(ends))) > 0
    return ends, sums, np.where(has_report, sums, np.nan)


def _has_days(counts: Counts) -> bool:
    return counts.step.season > 1 and not counts.measured


def _noise_of_days(counts: Counts, last_week: Floats) -> Floats:
    """What the scatter of daily counts implies for their weeks; on other rows, the usual noise."""
    series, ends, season = np.arange(len(counts.new)), counts.last_obs[:, -1], counts.step.season
    if not _has_days(counts):
        return np.full(len(series), USUAL_EXCESS)
    days = np.nan_to_num(counts.latest(series, ends, _NOISE_DAYS))
    known = windows(~counts.filled, series, ends, _NOISE_DAYS, False)
    wider = inflation(days, days, known, counts.case_size(series, ends)[:, None], season, season)
    return np.asarray((wider[:, -1] - 1) / np.fmax(last_week, 1.0))


@dataclass(frozen=True)
class Present:
    """A row for each of some ``Weeks``, in their unit.

    Attributes
    ----------
    state, intensity : places in ``STATES`` and ``INTENSITIES``; the latter is -1 without one.
    growth : per week, as a share of the level.
    thresholds : (rows, 3), where medium, high and very high intensity begin.
    epidemic_threshold : above which a season has begun.
    in_epidemic : whether the last week is above it.
    plausible : the highest last week that would not be unusual.
    by_season : whether that is for the time of year.
    """

    state: Ints
    growth: Floats
    seasons: Seasons
    thresholds: Floats
    epidemic_threshold: Floats
    in_epidemic: Bools
    intensity: Ints
    plausible: Floats
    by_season: Bools
    unusual: Bools

    @classmethod
    def of(cls, weeks: Weeks, counts: Counts, course: str | None, silent: Bools) -> Present:
        """A ``silent`` row has no present, and an outbreak has no seasons."""
        case_size = weeks.case_sizes
        if counts.measured:
            case_size = np.fmax(known_mean(np.abs(weeks.known)) / _MEASURED_CASES, 1e-300)
        # Only a forecaster of real values leaves a negative week.
        known, finished = (
            np.maximum(values / case_size[:, None], 0) for values in (weeks.known, weeks.finished)
        )
        year = weeks_in_year(counts.step)
        has_seasons = course != "outbreak" and round(year) >= LEAST_ROWS
        least_bends = _BENDS_OF_DAYS if _has_days(counts) else _BENDS_OF_USUAL
        noise = weekly_noise(finished, weeks.assumed_noise, least_bends, round(year) * has_seasons)
        unsure = weeks.unsure / case_size
        state, growth = states(finished, noise, unsure)
        # A last row in doubt is left out of the state, which must still not say its opposite.
        steps = np.diff(np.column_stack([weeks.values[:, -3:-1], weeks.believed]))
        net_rises = np.sign(steps).sum(axis=1)
        state[(state == GROWING) & (net_rises == -2)] = STABLE
        state[(state == DECLINING) & (net_rises == 2)] = STABLE

        seasons = Seasons.of(known, year) if has_seasons else Seasons.none(known)
        usual = np.where(seasons.lost, np.nan, known)
        limits = plausible(usual, noise, unsure, year if has_seasons else None)
        seasons = seasons._replace(earlier=seasons.earlier * case_size[:, None, None])

        latest, (epidemic, bounds) = weeks.values[:, -1], Thresholds.of(seasons, case_size)
        # Where earlier seasons had next to none, a stray case would be very high.
        is_stray = (case_size == 1) & (latest < LEAST_CASES)
        intensity = (latest[:, None] > bounds * (1 + 1e-9)).sum(axis=1)
        intensity[is_stray] = INTENSITIES.index("low")
        return cls(
            state=np.where(silent, TOO_FEW, state),
            growth=growth,
            seasons=seasons,
            thresholds=bounds,
            epidemic_threshold=epidemic,
            in_epidemic=(latest > epidemic) & ~is_stray & ~silent,
            intensity=np.where(silent | np.isnan(latest + bounds[:, 0]), -1, intensity),
            plausible=limits.highest * case_size,
            by_season=limits.seasonal,
            unusual=(weeks.believed > limits.highest * case_size) & ~silent,
        )
