"""What the pooled model knows about a series at a date: a function for each feature.

Each gives (locations, origins). A saved model records its features by name and works them out
again when it is opened, so a name keeps its formula for good: give a new formula a new name.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...engine._arrays import DAYS_IN_YEAR, Floats
from ._weeks import Weeks

_LARGEST_SHARE_GAP = 2.0
_NEW_YEAR_REACH = 14
# A drop is sudden past so many standard deviations of growth, whose variance is chance's and this.
_USUAL_DROP, _GROWTH_VARIANCE = 0.7, 0.02
# A signal's usual ratio is taken over so many blocks, with the signal so many blocks earlier.
_RATIO_BLOCKS, _USUAL_LEAD = 6, 2


def growth(weeks: Weeks, ago: int = 0) -> Floats:
    """Growth tends to go on."""
    return weeks.growth[..., ago]


def mean_growth(weeks: Weeks, blocks: int) -> Floats:
    """Over several blocks, growth is less noisy."""
    return np.asarray(weeks.growth[..., :blocks].mean(axis=-1))


def long_growth(weeks: Weeks) -> Floats:
    """A wave that has grown for two months is nearer to its end."""
    return np.asarray((weeks.logs[..., 0] - weeks.logs[..., 8]) / 8)


def bend(weeks: Weeks) -> Floats:
    """Growth slows before a peak."""
    return np.asarray(growth(weeks) - growth(weeks, 1))


def over_recent(weeks: Weeks) -> Floats:
    """A block that stands out from the last three is partly noise, and falls back."""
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


def chance(weeks: Weeks) -> Floats:
    """The level on the scale of its chance error, which trees cut where small counts differ."""
    return np.asarray(1 / np.sqrt(1 + weeks.sums[..., 0]))


def over_others(weeks: Weeks) -> Floats:
    """A place that is ahead of the others in the season turns before them."""
    own = over_year(weeks)
    return np.asarray(own - weeks.across(own))


def over_share(weeks: Weeks, blocks: int) -> Floats:
    """A place returns to its recent share of the panel's common curve."""
    sums, weights = weeks.sums, weeks.weights
    scaled = sums[..., :blocks] / np.maximum(sums.mean(axis=-1, keepdims=True), 1e-9)
    common = (scaled * weights[..., None]).sum(axis=0) / weights.sum(axis=0)[:, None]
    share = (sums[..., 1:blocks].sum(axis=-1) + 0.5) / (common[..., 1:].sum(axis=-1) + 1e-3)
    gap = np.log1p(sums[..., 0]) - np.log1p(share * common[..., 0])
    return np.asarray(np.clip(gap, -_LARGEST_SHARE_GAP, _LARGEST_SHARE_GAP))


def of_panel(feature: Callable[[Weeks], Floats]) -> Callable[[Weeks], Floats]:
    """Places share their epidemics, and their mean is less noisy than any one of them."""
    return lambda weeks: weeks.across(feature(weeks))


def time_of_year(weeks: Weeks, wave: Callable[[Floats], Floats]) -> Floats:
    """Seasons recur."""
    return wave(2 * np.pi * weeks.dates * (weeks.step.days or 1) / DAYS_IN_YEAR)


def near_new_year(weeks: Weeks, days_after: int) -> Floats:
    """Gatherings, closed schools and closed offices bend the curve in the same weeks each year."""
    half_year = DAYS_IN_YEAR / 2
    apart = (weeks.counts.days(weeks.anchors) - days_after + half_year) % DAYS_IN_YEAR - half_year
    return np.asarray(np.nan_to_num(np.maximum(1 - np.abs(apart) / _NEW_YEAR_REACH, 0.0)))


def signal_gap(own: Weeks, signal: Weeks, ago: int) -> Floats:
    """The variable moves towards what a recent block of its signal would lead one to expect."""
    earlier = signal.sums[..., _USUAL_LEAD : _USUAL_LEAD + _RATIO_BLOCKS]
    usual = np.log1p(own.sums[..., :_RATIO_BLOCKS].sum(axis=-1)) - np.log1p(earlier.sum(axis=-1))
    return np.asarray(usual + signal.logs[..., ago] - own.logs[..., 0])


def signal_ratio(own: Weeks, signal: Weeks) -> Floats:
    """An unusual ratio, as of deaths to cases, does not last."""
    return np.asarray(own.logs[..., 0] - signal.logs[..., _USUAL_LEAD])


#: The features of one variable. Those of a leading signal may be any of these too.
OF_ONE: dict[str, Callable[[Weeks], Floats]] = {
    "growth": growth,
    "growth_1_ago": partial(growth, ago=1),
    "growth_2_ago": partial(growth, ago=2),
    "mean_growth_2": partial(mean_growth, blocks=2),
    "mean_growth_4": partial(mean_growth, blocks=4),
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
    "chance": chance,
    "over_others": over_others,
    "over_share_4": partial(over_share, blocks=4),
    "over_share_10": partial(over_share, blocks=10),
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
