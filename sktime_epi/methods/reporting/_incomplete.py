"""Last rows that are far below what a series' own history makes plausible."""

from typing import NamedTuple

import numpy as np

from ...engine._arrays import Floats, Ints, windows
from ...engine._counts import Counts

# The last rows that may be incomplete, and the changes before them that show what is usual.
_MOST_DAYS, _MOST_ROWS = 7, 3
_USUAL_DAYS, _USUAL_ROWS = 42, 26
_LEAST_CHANGES = 4
# As logs, and in standard deviations: how far short the last row must fall, and those before it.
_LAST_SHORTFALL, _LAST_SCORE = 0.6, 4.5
_EARLIER_SHORTFALL, _EARLIER_SCORE = 0.25, 2.5
_LEAST_EXPECTED = 20.0
# The mean absolute value of a normal variable, in standard deviations.
_MEAN_DEVIATION = 0.8
_TREND_ROWS = 3


class Unfinished(NamedTuple):
    """By series and origin: the rows up to the anchor, and the last one over what was expected."""

    n_rows: Ints
    drops: Floats


def unfinished_rows(counts: Counts, origins: Ints) -> Unfinished:
    """The last rows that look as if reports were still coming in.

    Each is compared with the last sound row of its weekday, carried on at the recent rate of fall,
    so a steady decline of any speed passes.
    """
    anchors, season = counts.anchors[:, origins], counts.step.season
    found = Unfinished(np.zeros(anchors.shape, int), np.ones(anchors.shape))
    most, n_usual = (
        (_MOST_DAYS, _USUAL_DAYS) if counts.step.rows(7) > 1 else (_MOST_ROWS, _USUAL_ROWS)
    )
    latest = windows(counts.new, np.arange(len(anchors))[:, None], anchors, most + season)
    highest_alike = np.fmax.reduce(latest[..., -1 - season :: -season], axis=-1)
    series, at = np.nonzero(latest[..., -1] < np.exp(-_LAST_SHORTFALL) * highest_alike)
    if not (counts.nonnegative and series.size):
        return found
    ends = anchors[series, at]
    cases = windows(counts.new, series, ends, most + n_usual + season)
    logs = np.log1p(cases / counts.unit(series, ends)[:, None])
    out_of_season = (counts.step.days or 0) <= 7 or ~_fell_a_year_ago(counts, series, ends)
    for n_rows in range(1, most + 1):
        shortfall = _shortfall(logs, n_rows, season, n_usual) * out_of_season
        short = series[shortfall > 0], at[shortfall > 0]
        found.n_rows[short], found.drops[short] = n_rows, np.exp(-shortfall[shortfall > 0])
    return found


def _shortfall(logs: Floats, n_rows: int, season: int, n_usual: int) -> Floats:
    """The last row's, as a log, where so many last rows are all implausibly short; else 0."""
    sound, doubtful = logs[:, :-n_rows], logs[:, -n_rows:]
    changes = (sound[:, season:] - sound[:, :-season])[:, -n_usual:]
    recent = np.nan_to_num(changes[:, -max(season, _TREND_ROWS) :])
    trend = np.minimum(np.median(recent, axis=1), recent[:, -1] if season == 1 else 0)[:, None]
    surprises = np.abs(np.diff(changes, axis=1)) / np.sqrt(2)
    n = np.isfinite(surprises).sum(axis=1, keepdims=True)
    spread = np.nansum(surprises, axis=1, keepdims=True) / np.maximum(n, 1) / _MEAN_DEVIATION

    cycles, weekday = np.divmod(np.arange(n_rows), season)
    # A last sound row that is itself a spike would make any ordinary row look short.
    before = np.fmin(
        sound[:, weekday - season],
        sound[:, weekday - 2 * season] + np.maximum(recent[:, -2:-1], 0) + _EARLIER_SHORTFALL,
    )
    expected = before + np.minimum(trend, 0) * (cycles + 1)
    deviation = np.sqrt(spread**2 * (cycles + 1) + 2 * np.exp(-np.maximum(expected, 0)))
    shortfall = expected - doubtful
    short = shortfall > np.maximum(_EARLIER_SHORTFALL, _EARLIER_SCORE * deviation)
    far_short = shortfall > np.maximum(_LAST_SHORTFALL, _LAST_SCORE * deviation)
    # Late reports leave the last row the shortest. A drop that has levelled off is a new level.
    deepens = shortfall[:, -1] >= shortfall[:, 0] + _EARLIER_SHORTFALL * (n_rows > season)
    known = (n[:, 0] >= _LEAST_CHANGES) & (expected[:, -1] >= np.log(_LEAST_EXPECTED))
    return np.where(short.all(axis=1) & far_short[:, -1] & deepens & known, shortfall[:, -1], 0.0)


def _fell_a_year_ago(counts: Counts, series: Ints, ends: Ints) -> Floats:
    """Whether the same month fell about as far the year before, as a season's end does."""
    year = counts.step.rows(365.25)
    logs = np.log1p(
        windows(counts.new, series, ends, year + 2) / counts.unit(series, ends)[:, None]
    )
    return np.asarray(logs[:, 1] - logs[:, 0] < logs[:, -1] - logs[:, -2] + _LAST_SHORTFALL)
