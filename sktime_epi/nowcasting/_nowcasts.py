"""The nowcast of a feed, as arrays on its calendar."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ..engine._arrays import Bools, Floats, Ints
from ..engine._kinds import TOPS
from ._feed import Feed
from .diagnosis._arrivals import BUSY
from .method._nowcast import expected_changes

# The standard deviation of the log of what comes after the longest delay in the data.
_DOUBT_BEYOND = 0.6


@dataclass(frozen=True)
class Nowcast:
    """For rising ``rows`` of the calendar.

    Attributes
    ----------
    reported : (places, rows); NaN for a measurement with no report.
    quantiles : the same, by level.
    unseen : the rows after a place's last publication, unless its cases have likelier stopped.
    awaited : the rows with no report, where many cases are expected.
    skill : the share of the reports' errors that it has removed on the feed's past.
    """

    rows: Ints
    reported: Floats
    quantiles: Floats
    unseen: Bools
    awaited: Bools
    skill: float

    @classmethod
    def of(cls, feed: Feed, levels: Floats, window: int = 1) -> Nowcast:
        """The rows from ``max_delay`` before the earliest last publication, up to now.

        The first level is the median.
        """
        arrivals, measured = feed.arrivals, feed.options.measured
        lags = np.where(feed.stale, 0, feed.publications.lags)
        sums = _WindowSums(feed, feed.span.last + int(lags.max()) + 1, window)
        reported = sums.of(arrivals.cases)
        # By row, its age at each series' last publication.
        ages = (arrivals.shape[1] - 1 - sums.rows) - lags[:, None]
        quantiles, skill = _by_delays(feed, sums, reported, ages, levels)
        quantiles *= 1 + feed.span.beyond * np.exp(_DOUBT_BEYOND * _scores(levels))
        # The cases may have stopped, and not the feed.
        chances = feed.publications.chances[:, None]
        stopped = (ages < 0)[..., None] & (levels <= 1 - chances[..., None])
        quantiles = np.where(stopped, np.minimum(reported[..., None], quantiles), quantiles)
        falls = np.bincount(arrivals.series, (arrivals.cases < 0) & arrivals.updates, len(lags)) > 0
        floor = np.where(falls[:, None] | measured, 0.0, np.maximum(reported, 0.0))
        quantiles = np.maximum(quantiles, floor[..., None])
        if feed.reports.undated is not None:
            quantiles = _with_guessed_dates(
                quantiles, levels, reported, sums.of(feed.reports.undated)
            )
        n_listed = sums.n_reported()
        if measured:
            n_values = np.where(n_listed > 0, n_listed, np.nan)
            reported, quantiles = reported / n_values, quantiles / n_values[..., None]
        unseen = (ages < 0) & (chances >= 0.5) & (not measured)
        awaited = (n_listed == 0) & (quantiles[..., 0] >= BUSY)

        rows, units = feed.start + sums.rows, feed.units[:, None]
        kept = feed.calendar.wall(rows).to_numpy("datetime64[D]") <= feed.now
        kept &= sums.rows - window + 1 >= arrivals.rows.min()
        quantiles = np.minimum(quantiles * units[..., None], TOPS.get(feed.options.kind, np.inf))
        return cls(
            rows=rows[kept],
            reported=(reported * units)[:, kept],
            quantiles=quantiles[:, kept],
            unseen=unseen[:, kept],
            awaited=awaited[:, kept],
            skill=skill,
        )

    def as_reported(self) -> Nowcast:
        """With no change expected in any row that a publication has shown."""
        unseen = self.unseen | self.awaited
        quantiles = np.where(unseen[..., None], self.quantiles, self.reported[..., None])
        return replace(self, quantiles=quantiles, unseen=unseen)


def _by_delays(
    feed: Feed, sums: _WindowSums, reported: Floats, ages: Ints, levels: Floats
) -> tuple[Floats, float]:
    """What each series' last publication showed, and what the delays add to it; and their skill."""
    arrivals, max_delay, ahead = feed.arrivals, feed.span.last, -int(ages.min())
    triangle = feed.triangle(max(max_delay + sums.window - 1, 1))
    changes, skill = expected_changes(triangle, max_delay, sums.window, ahead, levels)
    changes = np.take_along_axis(changes, (ages.clip(max=max_delay) + ahead)[..., None], axis=1)
    was_shown = arrivals.published < arrivals.shape[1] - feed.publications.lags[arrivals.series]
    shown = sums.of(arrivals.cases * was_shown)
    is_final = (ages > max_delay) | feed.stale[:, None]
    return np.where(is_final[..., None], reported[..., None], shown[..., None] + changes), skill


class _WindowSums:
    """Sums over the reports of the windows that end on each of a feed's last rows."""

    def __init__(self, feed: Feed, n_rows: int, window: int) -> None:
        arrivals = feed.arrivals
        self.rows = np.arange(arrivals.shape[1] - n_rows, arrivals.shape[1])
        first = self.rows[0] - window + 1
        self.window, self._shape = window, (arrivals.shape[0], n_rows + window - 1)
        self._within = np.flatnonzero(arrivals.rows >= first)
        self._cells = (arrivals.series * self._shape[1] + arrivals.rows - first)[self._within]

    def of(self, values: Floats) -> Floats:
        """(series, rows), from a value of each report."""
        return self._summed(self._by_row(values[self._within]))

    def n_reported(self) -> Floats:
        """The rows of each window that have a report."""
        return self._summed(self._by_row(None) > 0)

    def _by_row(self, weights: Floats | None) -> Floats:
        return np.bincount(self._cells, weights, int(np.prod(self._shape))).reshape(self._shape)

    def _summed(self, by_row: Floats) -> Floats:
        windows = np.lib.stride_tricks.sliding_window_view(by_row, self.window, axis=1)
        return np.asarray(windows.sum(axis=-1), float)


def _scores(levels: Floats) -> Floats:
    return np.asarray(ndtri(np.clip(levels, 1e-9, 1 - 1e-9)))


def _with_guessed_dates(
    quantiles: Floats, levels: Floats, reported: Floats, guessed: Floats
) -> Floats:
    """Wider by the chance error of the cases that were dated by the delays, or will be."""
    median, scores = quantiles[..., :1], _scores(levels)
    share = np.clip(guessed / np.maximum(reported, 1), 0, 1)[..., None]
    spread = np.hypot(quantiles - median, scores * np.sqrt(share * np.abs(median)))
    return np.asarray(np.maximum(median + np.sign(scores) * spread, 0.0))
