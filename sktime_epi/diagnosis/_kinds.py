"""Values that look like levels, shares or running totals, by their name and by their numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..engine._arrays import Bools, Floats, Ints, known_mean, values_at, windows
from ..engine._counts import Counts
from ..engine._kinds import TOPS

_WORD = re.compile(r"[A-Z]?[a-z]+|[^\W\d_]+")
_LEVEL = re.compile(
    r"\b(occupied|occupancy|ocupad[ao]s|beds?|betten|camas|leitos|lits|icu|inpatients?|census$"
    r"|in hospital|ventilated|currently|prevalence|positivity|concentration|wastewater"
    r"|viral load|copies|active(?! (surveillance|search|case finding)))\b"
)
_NEW = re.compile(
    r"\b(new|admissions?|admitted|incidence|incident|discharges|visits|deaths|detections|days)\b"
)
_CASES = re.compile(r"\b(cases?|counts?|confirmed|infections)\b")
_TOTAL = re.compile(r"\b(cum|a?[ck]umul\w*|running|to date|total (cases|deaths|confirmed))\b")


class Names(NamedTuple):
    """For each series, as (series, 1), whether its name is that of levels, counts or totals.

    A name is evidence beside the values' own, and never settles ``kind`` or ``cumulative``.
    """

    levels: Bools
    counts: Bools
    totals: Bools

    @classmethod
    def of(cls, columns: Sequence[object], n_places: int) -> Names:
        """Of a panel with these columns at each place."""
        texts = [" ".join(_WORD.findall(str(column))).lower() for column in columns]
        level, new, cases, total = (
            np.tile([bool(words.search(text)) for text in texts], n_places)[:, None]
            for words in (_LEVEL, _NEW, _CASES, _TOTAL)
        )
        level &= ~new & ~total
        return cls(level, (new | cases | total) & ~level, total)


# The values that show the latest scatter, and those that show what a series is.
_N_FOR_SCATTER, _N_VALUES, _LEAST_CHANGES = 22, 43, 8
# A calm series changes by less than this share of its level.
_CALM_CHANGE = 0.1
# Its changes have less than this share of the variance that chance gives counts; less than the
# second, if it is rates or is named as counts. And counts would only seldom show so little.
_CALM_VARIANCE, _VERY_CALM_VARIANCE, _SELDOM = 0.25, 0.1, 1e-4
# That share of the variance, by the number of changes. Neighbouring ones share a value, which costs
# a third of their degrees of freedom.
_FREEDOM = np.arange(1, _N_VALUES + 1) * 2 / 3
_SELDOM_SHARES = chdtri(_FREEDOM, 1 - _SELDOM) / _FREEDOM
# A model's smooth curve is calm too, but it does not keep turning.
_LEAST_TURNS = 4
# Gaps that change by more than this share from one to the next are no schedule.
_UNEVEN = 0.1
_ROWS_AHEAD = 4


class Looks(NamedTuple):
    """By series and origin.

    Attributes
    ----------
    calm : the values wander far less than chance would move counts.
    level : they have the name of a level; or are calm, and neither rates nor named as counts.
    sampled : they come at uneven gaps, and do not grow with those as sums would.
    near_top : they are fractions whose rise would soon take them past 1 or 100.
    """

    calm: Bools
    level: Bools
    sampled: Bools
    near_top: Bools


def looks(counts: Counts, origins: Ints, names: Names) -> Looks:
    """From the last positive values as reported."""
    values, gaps = _last_values(counts, origins, _N_VALUES)
    with np.errstate(all="ignore"):
        fractions = 2 * (values > np.floor(values)).sum(axis=-1) > _n_known(values)
        like_counts = fractions | names.counts
        calm = _calm(values, np.where(like_counts, _VERY_CALM_VARIANCE, _CALM_VARIANCE))
        level = names.levels | (calm & ~like_counts)
        near_top = fractions
        if fractions.any():
            near_top = fractions & _near_top(counts, values, counts.last_obs[:, origins])
        return Looks(calm, level, _sampled(values, gaps), near_top)


def scatter(counts: Counts, origins: Ints) -> tuple[Floats, Floats]:
    """The level of the last two samples, and the standard deviation of the next one's log about it.

    Both are NaN unless most rows lie between samples, where a method sees only smooth lines.
    """
    values, gaps = _last_values(counts, origins, _N_FOR_SCATTER)
    sparse = np.median(gaps[..., -_LEAST_CHANGES:], axis=-1, keepdims=True) > 1
    logs = np.where(sparse, np.log(values), np.nan)
    with np.errstate(all="ignore"):
        # A second difference has no trend, and three times the variance of a first.
        variance = known_mean(np.diff(logs, 2, axis=-1) ** 2) / 3
        return np.exp(known_mean(logs[..., -2:])), np.sqrt(variance)


def _last_values(counts: Counts, origins: Ints, n_values: int) -> tuple[Floats, Ints]:
    """(series, origins, values), NaN unless positive; and the rows since the one before each."""
    # Each series' observed positions come first in its row, in order.
    in_order = np.argsort(~counts.observed, axis=1, kind="stable")
    n_so_far = np.cumsum(counts.observed, axis=1, dtype=np.int32)[:, origins, None]
    series = np.arange(len(in_order))[:, None, None]
    at = in_order[series, np.maximum(n_so_far + np.arange(-n_values, 0), 0)]
    gaps = np.diff(at, axis=-1, prepend=at[..., :1])
    values = counts.new[series, at]
    return np.where((gaps > 0) & (values > 0), values, np.nan), gaps


def _calm(values: Floats, most_share: Floats) -> Bools:
    changes = np.diff(values, axis=-1)
    level, variance = known_mean(values), known_mean(changes**2)
    turns = (changes[..., 1:] * changes[..., :-1] < 0).sum(axis=-1)
    n_changes = _n_known(changes)
    seldom = _SELDOM_SHARES[n_changes - 1]
    calm = variance < 2 * level * np.minimum(seldom, most_share)
    calm &= variance < (_CALM_CHANGE * level) ** 2
    return np.asarray(calm & (turns >= _LEAST_TURNS) & (n_changes >= _LEAST_CHANGES))


def _sampled(values: Floats, gaps: Ints) -> Bools:
    sparse = ~(gaps == 1).any(axis=-1)
    if not sparse.any():
        return np.asarray(sparse)
    as_levels, as_sums = (np.diff(np.log(v), axis=-1) for v in (values, values / gaps))
    uneven = known_mean((as_levels - as_sums) ** 2) > _UNEVEN**2
    steadier = known_mean(as_levels**2) < known_mean(as_sums**2)
    return np.asarray(sparse & uneven & steadier & (_n_known(as_levels) >= _LEAST_CHANGES))


def _near_top(counts: Counts, values: Floats, last_obs: Ints) -> Bools:
    rises, last = np.diff(values[..., -_ROWS_AHEAD - 1 :], axis=-1), values[..., -1]
    highest = np.fmax(values_at(counts.highest_before, last_obs), last)
    passes = [(highest <= top) & (last + rises.sum(axis=-1) > top) for top in TOPS.values()]
    return np.asarray((rises > 0).all(axis=-1) & np.any(passes, axis=0))


def _n_known(values: Floats) -> Ints:
    return np.asarray(np.isfinite(values).sum(axis=-1))


#: The rises that it takes to tell, and the same where the name is that of a total.
LEAST_RISES, _LEAST_RISES_IF_NAMED = 9, 3
_RISES_PER_FALL = 50
_RECENT_ROWS, _NOISE_ROWS = 6, 16
# Growth per row. Above the first, a total would be as young as an outbreak, and grow as its counts
# do. Below the second, counts would fall now and then, unless they are as smooth as a model's.
_FAST, _SLOW = 0.1, 0.04
# What rounding, and a model's own curvature, may make of a rise: in cases, and as a share of it.
_ROUNDING, _CURVATURE = 0.5, 0.001
# Counts have at least this share of Poisson's variance about their curve.
_LEAST_NOISE = 0.1
# The correlation of one rise with the next is -0.5 in counts and 0 in totals.
_BOUNCE = -0.2
# Noisy counts may climb for so many rows without a fall.
_LONGEST_CLIMB = 24


def look_like_totals(counts: Counts, origins: Ints, names: Names) -> Bools:
    """Whether counts as reported hardly ever fall, and not for growing: (series, origins)."""
    change: Floats = np.diff(counts.new, axis=1, prepend=np.nan)
    rises, falls = (
        np.cumsum(rows & counts.observed, axis=1, dtype=np.int32)[:, origins]
        for rows in (change > 0, (change < 0) | counts.corrections)
    )
    least = np.where(names.totals, _LEAST_RISES_IF_NAMED, LEAST_RISES)
    rising = (rises >= least) & (_RISES_PER_FALL * falls <= rises)
    if (series := np.flatnonzero((rising & ~names.totals).any(axis=1))).size:
        rising[series] &= ~_merely_growing(counts, series, origins)
    return np.asarray(rising)


def _merely_growing(counts: Counts, series: Ints, origins: Ints) -> Bools:
    """Of series that never fall, whether each is better explained as growth: (series, origins).

    A total grows ever more slowly, or slowly by uneven amounts, and has only the noise of what it
    adds. Growing counts keep their pace, or else have the noise of their own size.
    """
    rows = series[:, None]
    last_obs = counts.last_obs[rows, origins]
    case_size = counts.case_size(rows, last_obs)
    recent = windows(counts.new, rows, last_obs, _NOISE_ROWS) / case_size[..., None]
    first, last = recent[..., -1 - _RECENT_ROWS], recent[..., -1]
    growth = (np.log1p(last) - np.log1p(first)) / _RECENT_ROWS
    start = (counts.new[series] > 0).argmax(axis=1)[:, None]
    since_start = np.log1p(last) - np.log1p(counts.new[rows, start] / case_size)
    keeps_pace = 2 * growth * (last_obs - start) >= since_start

    # A third difference leaves out a curve's bend, and has 20 times the variance of a row's noise.
    variance = np.diff(recent, 3, axis=-1) ** 2 / 20
    rise = (last - first) / _RECENT_ROWS
    smooth = np.sqrt(known_mean(variance)) <= _ROUNDING + _CURVATURE * rise
    noisy_as_counts = known_mean(variance / np.fmax(recent[..., 3:], 1)) >= _LEAST_NOISE
    is_one_climb = noisy_as_counts & (last_obs - start < _LONGEST_CLIMB) & (growth >= _SLOW)
    is_steady = (growth >= _SLOW) | smooth | (noisy_as_counts & _bounces(recent))
    return np.asarray((growth >= _FAST) | is_one_climb | (keeps_pace & is_steady))


def _bounces(recent: Floats) -> Bools:
    """Whether a large rise tends to precede a small one. A total keeps what chance has added."""
    rises = np.diff(np.log1p(recent), axis=-1)
    rises -= known_mean(rises)[..., None]
    return np.asarray(known_mean(rises[..., 1:] * rises[..., :-1]) < _BOUNCE * known_mean(rises**2))
