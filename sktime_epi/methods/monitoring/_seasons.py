"""Where waves and seasons begin, and how intense a week is against earlier seasons."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...engine._arrays import Bools, Floats, Ints, known_mean, last_true, values_at

# A rise or a fall counts once it is clear of so many cases, and of this share of the highest week.
_FEW_CASES, _SMALL_SHARE = 3.0, 0.03
# An outbreak is over once it has fallen by this factor, and stayed there for so long.
_OVER, _QUIET_YEARS = 10.0, 1 / 3


def last_trough(level: Floats, depth: float = 2) -> tuple[Ints, Ints]:
    """In each row, the last low between two peaks; and whether there is one.

    The later peak is twice as high as the low, and the earlier ``depth`` times.
    """
    rise = last_true(2 * level < np.fmax.accumulate(level[:, ::-1], axis=1)[:, ::-1])[:, -1:]
    valley = np.where(np.arange(level.shape[1]) <= rise, level, np.nan)
    lowest = np.fmin.accumulate(valley[:, ::-1], axis=1)[:, ::-1]
    fall = last_true(valley > depth * lowest)[:, -1]
    # Of equal lows, the latest.
    low = lowest[np.arange(len(level)), fall][:, None]
    return last_true(valley <= low * (1 + 1e-9))[:, -1], fall >= 0


def wave_starts(cases: Floats, year: int, course: str | None) -> Ints:
    """The first week of each series' present wave, in (series, weeks); NaN before it began.

    A season starts at the time of year that is usually lowest. Otherwise, and before a year has
    been seen, a wave starts at the last trough within the last ``year``. An outbreak may have
    several peaks, and starts at the last trough in which an earlier one was over.
    """
    n_weeks, first = cases.shape[1], np.isnan(cases).cumprod(axis=1).sum(axis=1)
    skipped = 0 if course == "outbreak" else max(n_weeks - year, 0)
    level = _smoothed(cases, year // 32)[:, skipped:]
    highest = np.fmax.reduce(level, axis=1, keepdims=True, initial=0.0)
    clear = level + _FEW_CASES + _SMALL_SHARE * highest
    if course == "outbreak":
        trough, found = _after_last_outbreak(clear, year)
    else:
        trough, found = last_trough(clear)
    starts = np.maximum(skipped + trough * found, first)
    if course != "seasonal":
        return np.asarray(starts)
    usual = n_weeks - 1 - _usual_year(cases, year).argmin(axis=1)
    return np.asarray(np.where(n_weeks - first >= year, usual, starts))


def _after_last_outbreak(level: Floats, year: int) -> tuple[Ints, Ints]:
    """As ``last_trough``, for one so deep and long that what follows is no flare in a tail."""
    trough, found = last_trough(level, _OVER)
    weeks, low = np.arange(level.shape[1]), values_at(level, trough[:, None])
    is_before = weeks < trough[:, None]
    last_high = last_true(is_before & (level > _OVER * low))[:, -1:]
    next_peak = (np.nan_to_num(level) * ~is_before).argmax(axis=1)[:, None]
    quiet = (level < 2 * low) & (last_high < weeks) & (weeks < next_peak)
    return trough, found & (quiet.sum(axis=1) >= _QUIET_YEARS * year)


def _usual_year(cases: Floats, year: int) -> Floats:
    """The smoothed mean log of the last years, from the last week's time of year backwards."""
    backwards = np.log1p(np.maximum(cases[:, ::-1][:, : 5 * year], 0.0))
    backwards = np.pad(backwards, ((0, 0), (0, -backwards.shape[1] % year)), constant_values=np.nan)
    years = backwards.reshape(len(cases), -1, year)
    usual = np.nan_to_num(known_mean(years, axis=1))
    return _smoothed(np.tile(usual, 3), year // 8)[:, year : 2 * year]


def _smoothed(values: Floats, reach: int) -> Floats:
    """The mean of what is known within so many columns of each."""
    padded = np.pad(values, ((0, 0), (reach, reach)), constant_values=np.nan)
    return known_mean(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=1))


#: Fewer earlier seasons than this do not show what is usual.
LEAST_SEASONS = 2
# The latest that count, from within so many years.
_MOST_SEASONS, _MOST_YEARS = 10, 15
#: Fewer rows than this in a year show no season.
LEAST_ROWS = 4
# A season counts if it has this share of the quarter of the year that is usually highest.
_LEAST_SEEN = 0.7
# A season that peaks under this share of the median one was lost, as influenza's were to COVID-19.
_LOST_SHARE = 0.2


class Seasons(NamedTuple):
    """``age`` counts the weeks from the present season's first to the last one seen.

    ``earlier`` is (series, seasons, weeks), the latest first; NaN where a season does not count.
    ``lost`` marks the weeks of lost seasons among the series' own, as (series, weeks).
    """

    age: Ints
    earlier: Floats
    lost: Bools

    @property
    def n_earlier(self) -> Ints:
        """How many count."""
        return np.asarray(np.isfinite(self.earlier).any(axis=2).sum(axis=1))

    @classmethod
    def none(cls, cases: Floats) -> Seasons:
        """For series that have none."""
        earlier = np.full((len(cases), 0, 1), np.nan)
        return cls(np.zeros(len(cases), int), earlier, np.zeros(cases.shape, bool))

    @classmethod
    def of(cls, cases: Floats, year: float) -> Seasons:
        """Of (series, weeks), with so many weeks in a year."""
        (n_series, n_weeks), length = cases.shape, round(year)
        if n_weeks <= length:
            return cls.none(cases)
        usual_year, within = _usual_year(cases, length), np.arange(length)
        age = usual_year.argmin(axis=1)
        years_ago = np.arange(1, min(int(n_weeks / year) + 1, _MOST_YEARS) + 1)
        starts = n_weeks - 1 - age[:, None] - np.rint(years_ago * year).astype(int)
        positions = (starts[..., None] + within).reshape(n_series, -1)
        earlier = np.where(positions >= 0, values_at(cases, positions), np.nan)
        earlier = earlier.reshape(n_series, -1, length)

        usual = values_at(usual_year, (age[:, None] - within) % length)
        is_high = (usual >= np.quantile(usual, 0.75, axis=1, keepdims=True))[:, None]
        seen = (np.isfinite(earlier) & is_high).sum(axis=2) / is_high.sum(axis=2)
        peaks = np.where(seen >= _LEAST_SEEN, np.fmax.reduce(earlier, axis=2), np.nan)
        is_lost = _are_lost(peaks)
        counts = (peaks > 0) & ~is_lost
        counts &= counts.cumsum(axis=1) <= _MOST_SEASONS

        lost = np.zeros(cases.shape, bool)
        # Beside a single high season, that one may be the exception, and the others usual.
        series, season = np.nonzero(is_lost & (counts.sum(axis=1, keepdims=True) >= LEAST_SEASONS))
        lost[series[:, None], np.maximum(starts[series, season, None] + within, 0)] = True
        return cls(age, np.where(counts[..., None], earlier, np.nan), lost)


def _are_lost(peaks: Floats) -> Bools:
    """Of (series, seasons). Up to half may be, since of two middle ones the higher is taken."""
    middle = np.isfinite(peaks).sum(axis=1, keepdims=True) // 2
    median = values_at(np.sort(peaks, axis=1), middle)
    return np.asarray(peaks < _LOST_SHARE * median)


INTENSITIES = ("low", "medium", "high", "very high")
_INTENSITY_LEVELS, _EPIDEMIC_LEVEL = np.array([0.4, 0.9, 0.975]), np.array([0.95])
_HIGHEST_WEEKS, _WEEKS_IN_YEAR = 30, 52
# The epidemic period ends where one more week would add less than this share of the season.
_LEAST_GAIN = 0.028
# In rows. A narrower kernel would give a row's neighbours no weight, and so fit no line.
_LEAST_BANDWIDTH = 0.25


class Thresholds(NamedTuple):
    """Where the epidemic begins, by series; and medium, high and very high intensity, (series, 3).

    They are NaN without two earlier seasons. This is the moving epidemic method, as the R package
    mem has it by default: Vega et al. (2013), Influenza and Other Respiratory Viruses 7(4),
    546-558, and (2015), 9(5), 234-246.
    """

    epidemic: Floats
    intensity: Floats

    @classmethod
    def of(cls, seasons: Seasons, case_size: Floats) -> Thresholds:
        """From the highest weeks before each season's epidemic period, and those within it."""
        # A week without a report is skipped.
        reported_first = np.argsort(np.isnan(seasons.earlier), axis=2, kind="stable")
        earlier = np.take_along_axis(seasons.earlier, reported_first, axis=2)
        n_earlier = seasons.n_earlier
        rows = np.arange(earlier.shape[2])
        rows_per_week = len(rows) / _WEEKS_IN_YEAR
        start, length = _epidemic_periods(earlier, rows_per_week)
        # A season that is too even to have such a period gives the highest of all its weeks.
        is_within = ((start <= rows) & (rows < start + length)) | (length == 0)
        per_season = np.rint(_HIGHEST_WEEKS * rows_per_week / np.maximum(n_earlier, 1))
        n_taken = np.maximum(per_season, 1) * (n_earlier >= LEAST_SEASONS)

        before, within = (_highest(earlier, part, n_taken) for part in (rows < start, is_within))
        has_epidemics = (length > 0).sum(axis=(1, 2)) >= np.maximum(n_earlier / 2, LEAST_SEASONS)
        epidemic = np.where(has_epidemics, _normal_quantiles(before, _EPIDEMIC_LEVEL)[:, 0], np.nan)
        # Zero has no log, so one case is added where it is among them.
        added = (within == 0).any(axis=1, keepdims=True) * case_size[:, None]
        intensity = np.exp(_normal_quantiles(np.log(within + added), _INTENSITY_LEVELS)) - added
        return cls(epidemic, np.maximum(intensity, 0.0))


def _epidemic_periods(earlier: Floats, rows_per_week: float) -> tuple[Ints, Ints]:
    """The first row and the length of each season's, as (series, seasons, 1)."""
    n_rows = earlier.shape[2]
    cases = np.nan_to_num(earlier.reshape(-1, n_rows))
    running = np.pad(cases.cumsum(axis=1), ((0, 0), (1, 0)))
    # For each length from 0 on, the most cases that so many rows in a row hold, and where.
    most, starts = np.zeros(running.shape), np.zeros(running.shape, int)
    for n in range(1, n_rows + 1):
        sums = running[:, n:] - running[:, :-n]
        most[:, n], starts[:, n] = sums.max(axis=1), sums.argmax(axis=1)
    smooth = most @ _local_linear(n_rows + 1, max(rows_per_week, _LEAST_BANDWIDTH)).T
    gains_little = np.diff(smooth) < _LEAST_GAIN / rows_per_week * running[:, -1:]
    length = gains_little.argmax(axis=1)
    shape = (*earlier.shape[:2], 1)
    return starts[np.arange(len(cases)), length].reshape(shape), length.reshape(shape)


def _local_linear(n: int, bandwidth: float) -> Floats:
    """The matrix that smooths n evenly spaced values by local lines, with a normal kernel."""
    distance = np.arange(n) - np.arange(n)[:, None]
    kernel = np.exp(-0.5 * (distance / bandwidth) ** 2)
    first, second = ((kernel * distance**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second - first * distance)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _highest(earlier: Floats, among: Bools, n_taken: Floats) -> Floats:
    """(series, values): so many of each season, with NaN for the rest."""
    falling = -np.sort(-np.where(among, earlier, np.nan), axis=2)
    is_taken = np.arange(earlier.shape[2]) < n_taken[:, None, None]
    return np.where(is_taken, falling, np.nan).reshape(len(earlier), -1)


def _normal_quantiles(values: Floats, levels: Floats) -> Floats:
    """(series, levels), from each series' mean and standard deviation."""
    n, mean = np.isfinite(values).sum(axis=1, keepdims=True), known_mean(values)[:, None]
    squares = np.nansum((values - mean) ** 2, axis=1, keepdims=True)
    return np.asarray(mean + ndtri(levels) * np.sqrt(squares / np.where(n > 1, n - 1, np.nan)))
