"""What the pooled model knows about a series at a date: a function for each feature.

Counts are in cases, summed over periods of a week (one row, where rows are longer) that end at the
last observation, and compared as log(1 + count). Each function gives (locations, origins).

A saved model records its features by name and works them out again when it is opened, so a name
keeps its formula for good: give a new formula a new name.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...diagnosis._weekdays import N_CYCLES, cycle_factors, cycle_length
from ...engine._arrays import DAYS_IN_YEAR, Bools, Floats, Ints, known_mean
from ...engine._counts import Counts

_PERIODS_IN_YEAR = 52
_PERIODS_BY_DAY = 4
_GROWTH_PERIODS = 6
# A week of this many cases makes a change half signal and half chance.
_RELIABLE_COUNT = 10.0
# The row before a first report lacks less than that report does: its share, to this power.
_EARLIER_ROW_POWER = 0.3
# A place further than this from the panel's mean counts as if it were this far.
_OUTLYING = 0.5
_LARGEST_SHARE_GAP = 2.0
_NEW_YEAR_REACH = 14
# A drop is sudden past so many standard deviations of growth, whose variance is chance's and this.
_USUAL_DROP, _GROWTH_VARIANCE = 0.7, 0.02
# A signal's usual ratio is taken over so many periods, with the signal so many periods earlier.
_RATIO_PERIODS, _USUAL_LEAD = 6, 2


class Weeks:
    """Arrays are (locations, origins, ...), with the latest period first.

    Attributes
    ----------
    current : whether the series was observed at the origin itself.
    sums, logs : of each period. Before a series began, it is taken to have stood at its first.
    known : whether the series had begun by each period.
    days : (locations, origins, periods, rows of a period), for the latest few periods.
    """

    def __init__(
        self,
        counts: Counts,
        series: Ints,
        origins: Ints,
        reported: Floats | float = 1.0,
        counted: Bools | bool = True,
    ) -> None:
        """``reported`` and ``counted`` are those of ``features_of``."""
        period, rows = counts.step.rows(7), series[:, None]
        self.counts, self.rows, self.step, self.counted = counts, rows, counts.step, counted
        self.last_obs = counts.last_finished_obs(rows, origins)
        self.current = counts.observed[rows, origins] & (self.last_obs == origins)
        self.case_size = counts.case_size(rows, self.last_obs)[..., None]

        sums, self.known = counts.week_sums(rows, self.last_obs, _PERIODS_IN_YEAR)
        sums /= self.case_size
        self.known[..., 0] = True

        days = np.nan_to_num(counts.latest(rows, self.last_obs, _PERIODS_BY_DAY * period))
        days /= self.case_size
        days[..., -2] *= np.asarray(reported) ** _EARLIER_ROW_POWER
        days[..., -1] *= reported
        self.days = days.reshape(*days.shape[:2], _PERIODS_BY_DAY, period)[..., ::-1, :]
        sums[..., :_PERIODS_BY_DAY] = self.days.sum(axis=-1)

        first = np.take_along_axis(sums, self.known.sum(axis=-1, keepdims=True) - 1, axis=-1)
        self.sums = np.where(self.known, np.maximum(sums, 0.0), first)
        self.logs = np.log1p(self.sums)

    @property
    def weekday_shares(self) -> Floats:
        """The share of a period that falls on each of the next rows."""
        period, season = self.days.shape[-1], self.step.season
        recent = self.counts.latest(self.rows, self.last_obs, N_CYCLES * season)
        factors = cycle_factors(recent / self.case_size, season)
        return np.broadcast_to(factors / period, (*factors.shape[:2], period))

    @cached_property
    def usual(self) -> Floats:
        """Of rows longer than a week: each one of the last year, as a mean of the years before."""
        cycle = cycle_length(self.step)
        n_years = max(_PERIODS_IN_YEAR // cycle, 1)
        logs = np.where(self.known, self.logs, np.nan)[..., : n_years * cycle]
        years = logs.reshape(*logs.shape[:2], n_years, cycle)[:, :, 1:]
        # A part of a year would give its months another level than the rest.
        is_whole = np.isfinite(years).all(axis=-1, keepdims=True)
        return known_mean(np.where(is_whole, years, np.nan), axis=2)

    @cached_property
    def growth(self) -> Floats:
        """The change of each recent period from the one before it."""
        return self.logs[..., :_GROWTH_PERIODS] - self.logs[..., 1 : _GROWTH_PERIODS + 1]

    @cached_property
    def growth_by_day(self) -> Floats:
        """The change of each row of the last period from the same row of the period before."""
        return np.asarray(np.log1p(self.days[..., 0, :]) - np.log1p(self.days[..., 1, :]))

    @cached_property
    def reliability(self) -> Floats:
        """The share of a change that is signal rather than the chance of small counts."""
        return np.asarray(1 / (1 + _RELIABLE_COUNT / (self.sums[..., :2].mean(axis=-1) + 0.5)))

    @cached_property
    def weights(self) -> Floats:
        """Each location's say in the panel's mean: next to none if it has not reported.

        A copy has none.
        """
        say = np.where(self.current, self.reliability**2, 1e-9)
        return np.where(np.expand_dims(self.counted, -1), say, 0.0)

    def across(self, values: Floats) -> Floats:
        """A robust mean over locations at each origin, for every location."""
        total = self.weights.sum(axis=0)
        mean = (values * self.weights).sum(axis=0) / total
        for _ in range(2):
            near = np.clip(values, mean - _OUTLYING, mean + _OUTLYING)
            mean = (near * self.weights).sum(axis=0) / total
        return np.broadcast_to(mean, values.shape)


def growth(weeks: Weeks, ago: int = 0) -> Floats:
    """Growth tends to go on."""
    return weeks.growth[..., ago]


def mean_growth(weeks: Weeks, periods: int) -> Floats:
    """Over several periods, growth is less noisy."""
    return np.asarray(weeks.growth[..., :periods].mean(axis=-1))


def long_growth(weeks: Weeks) -> Floats:
    """A wave that has grown for two months is nearer to its end."""
    return np.asarray((weeks.logs[..., 0] - weeks.logs[..., 8]) / 8)


def bend(weeks: Weeks) -> Floats:
    """Growth slows before a peak."""
    return np.asarray(growth(weeks) - growth(weeks, 1))


def over_recent(weeks: Weeks) -> Floats:
    """A period that stands out from the last three is partly noise, and falls back."""
    return np.asarray(weeks.logs[..., 0] - np.log1p(weeks.sums[..., :3].mean(axis=-1)))


def sudden_drop(weeks: Weeks) -> Floats:
    """A fall that neither chance nor the other places explain may be a row that is unfinished."""
    beyond_others = growth(weeks) - np.minimum(weeks.across(growth(weeks)), 0)
    deviation = np.sqrt(2 / (1 + weeks.sums[..., 1]) + _GROWTH_VARIANCE)
    return np.asarray(np.minimum(beyond_others + _USUAL_DROP * deviation, 0))


def roughness(weeks: Weeks) -> Floats:
    """Where growth jumps about, the future is less certain and the last change means less."""
    return np.asarray(np.abs(np.diff(weeks.growth, axis=-1)).mean(axis=-1))


def last_days(weeks: Weeks, days: int) -> Floats:
    """The last days, against the same days a week before, show a turn before the week does."""
    latest = np.log1p(weeks.days[..., :2, -days:].sum(axis=-1))
    return np.asarray(latest[..., 0] - latest[..., 1])


def late_bend(weeks: Weeks) -> Floats:
    """Whether growth sped up or slowed within the week."""
    return np.asarray(last_days(weeks, 3) - growth(weeks))


def typical_day(weeks: Weeks) -> Floats:
    """The median day's growth, which a holiday or a dump does not move."""
    return np.asarray(np.median(weeks.growth_by_day, axis=-1))


def day_scatter(weeks: Weeks) -> Floats:
    """Days that disagree about growth are a sign of erratic reports."""
    return np.asarray(np.abs(weeks.growth_by_day - typical_day(weeks)[..., None]).mean(axis=-1))


def over_year(weeks: Weeks) -> Floats:
    """Counts return towards the year's usual level."""
    mean = (weeks.logs * weeks.known).sum(axis=-1) / weeks.known.sum(axis=-1)
    return np.asarray(weeks.logs[..., 0] - mean)


def over_peak(weeks: Weeks) -> Floats:
    """A wave seldom goes far past the year's highest."""
    peak = np.where(weeks.known, weeks.logs, weeks.logs[..., :1]).max(axis=-1)
    return np.asarray(weeks.logs[..., 0] - peak)


def level(weeks: Weeks) -> Floats:
    """Large and small places behave differently."""
    return weeks.logs[..., 0]


def count_noise(weeks: Weeks) -> Floats:
    """The level on the scale of its chance error, which trees cut where small counts differ."""
    return np.asarray(1 / np.sqrt(1 + weeks.sums[..., 0]))


def over_others(weeks: Weeks) -> Floats:
    """A place that is ahead of the others in the season turns before them."""
    own = over_year(weeks)
    return np.asarray(own - weeks.across(own))


def over_share(weeks: Weeks, periods: int) -> Floats:
    """A place returns to its recent share of the panel's common curve."""
    sums, weights = weeks.sums, weeks.weights
    scaled = sums[..., :periods] / np.maximum(sums.mean(axis=-1, keepdims=True), 1e-9)
    common = (scaled * weights[..., None]).sum(axis=0) / weights.sum(axis=0)[:, None]
    share = (sums[..., 1:periods].sum(axis=-1) + 0.5) / (common[..., 1:].sum(axis=-1) + 1e-3)
    gap = np.log1p(sums[..., 0]) - np.log1p(share * common[..., 0])
    return np.asarray(np.clip(gap, -_LARGEST_SHARE_GAP, _LARGEST_SHARE_GAP))


def of_panel(feature: Callable[[Weeks], Floats]) -> Callable[[Weeks], Floats]:
    """Places share their epidemics, and their mean is less noisy than any one of them."""
    return lambda weeks: weeks.across(feature(weeks))


def time_of_year(weeks: Weeks, wave: Callable[[Floats], Floats]) -> Floats:
    """Seasons recur."""
    dates = weeks.last_obs + weeks.counts.first_key
    return wave(2 * np.pi * dates * (weeks.step.days or 1) / DAYS_IN_YEAR)


def near_new_year(weeks: Weeks, days_after: int) -> Floats:
    """Gatherings, closed schools and closed offices bend the curve in the same weeks each year."""
    half_year = DAYS_IN_YEAR / 2
    apart = (weeks.counts.days(weeks.last_obs) - days_after + half_year) % DAYS_IN_YEAR - half_year
    return np.asarray(np.nan_to_num(np.maximum(1 - np.abs(apart) / _NEW_YEAR_REACH, 0.0)))


def anomaly(weeks: Weeks, periods: int) -> Floats:
    """Months that are high for their time of year, such as of rain, show what the season cannot."""
    apart = (weeks.logs[..., : weeks.usual.shape[-1]] - weeks.usual)[..., :periods]
    return np.asarray(np.nan_to_num(apart).mean(axis=-1))


def usual_change(weeks: Weeks, ahead: int) -> Floats:
    """From this month to a later one, counts move as they did in earlier years."""
    later = weeks.usual[..., -ahead % weeks.usual.shape[-1]]
    return np.asarray(np.nan_to_num(later - weeks.usual[..., 0]))


def signal_gap(own: Weeks, signal: Weeks, ago: int) -> Floats:
    """The variable moves towards what a recent period of its signal would lead one to expect."""
    earlier = signal.sums[..., _USUAL_LEAD : _USUAL_LEAD + _RATIO_PERIODS]
    usual = np.log1p(own.sums[..., :_RATIO_PERIODS].sum(axis=-1)) - np.log1p(earlier.sum(axis=-1))
    return np.asarray(usual + signal.logs[..., ago] - own.logs[..., 0])


def signal_ratio(own: Weeks, signal: Weeks) -> Floats:
    """An unusual ratio, as of deaths to cases, does not last."""
    return np.asarray(own.logs[..., 0] - signal.logs[..., _USUAL_LEAD])


#: The features of one variable. Those of a leading signal may be any of these too.
OF_ONE: dict[str, Callable[[Weeks], Floats]] = {
    "growth": growth,
    "growth_1_ago": partial(growth, ago=1),
    "growth_2_ago": partial(growth, ago=2),
    "mean_growth_2": partial(mean_growth, periods=2),
    "mean_growth_4": partial(mean_growth, periods=4),
    "long_growth": long_growth,
    "bend": bend,
    "over_recent": over_recent,
    "sudden_drop": sudden_drop,
    "roughness": roughness,
    "last_day": partial(last_days, days=1),
    "last_3_days": partial(last_days, days=3),
    "last_5_days": partial(last_days, days=5),
    "late_bend": late_bend,
    "typical_day": typical_day,
    "day_scatter": day_scatter,
    "over_year": over_year,
    "over_peak": over_peak,
    "level": level,
    "chance": count_noise,
    "over_others": over_others,
    "over_share_4": partial(over_share, periods=4),
    "over_share_10": partial(over_share, periods=10),
    **{f"anomaly_{n}": partial(anomaly, periods=n) for n in (1, 3, 6)},
    **{f"usual_change_{n}": partial(usual_change, ahead=n) for n in (1, 2, 3, 4, 6)},
    "year_sine": partial(time_of_year, wave=np.sin),
    "year_cosine": partial(time_of_year, wave=np.cos),
    "before_new_year": partial(near_new_year, days_after=-14),
    "at_new_year": partial(near_new_year, days_after=0),
    "after_new_year": partial(near_new_year, days_after=14),
}
OF_ONE |= {f"panel_{name}": of_panel(feature) for name, feature in OF_ONE.items()}

#: The features of a variable together with one of its leading signals.
OF_PAIR: dict[str, Callable[[Weeks, Weeks], Floats]] = {
    "signal_gap": partial(signal_gap, ago=0),
    "signal_gap_1_ago": partial(signal_gap, ago=1),
    "signal_ratio": signal_ratio,
}
