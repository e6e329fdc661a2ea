"""The nowcast of a feed, as arrays on its calendar."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ...engine._arrays import Bools, Floats, Ints
from ...engine._kinds import TOPS
from ...methods.reporting.nowcast._nowcast import expected_changes
from ._feed import Feed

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
    skill : the share of the reports' errors that it has removed on the feed's past.
    """

    rows: Ints
    reported: Floats
    quantiles: Floats
    unseen: Bools
    skill: float

    @classmethod
    def of(cls, feed: Feed, levels: Floats, window: int = 1) -> Nowcast:
        """The rows from ``max_delay`` before the earliest last publication, up to now.

        The first level is the median.
        """
        arrivals, lags = feed.arrivals, np.where(feed.stale, 0, feed.publications.lags)
        max_delay, ahead = feed.span.last, int(lags.max())
        sums = _WindowSums(feed, max_delay + ahead + 1, window)
        # By row, its age at each series' last publication.
        ages = (arrivals.shape[1] - 1 - sums.rows) - lags[:, None]
        triangle = feed.triangle(max(max_delay + window - 1, 1))
        changes, skill = expected_changes(triangle, max_delay, window, ahead, levels)
        changes = np.take_along_axis(changes, (ages.clip(max=max_delay) + ahead)[..., None], axis=1)

        reported = sums.of(arrivals.cases)
        held = sums.of(
            arrivals.cases * (arrivals.published < arrivals.shape[1] - lags[arrivals.series])
        )
        is_final = (ages > max_delay) | feed.stale[:, None]
        quantiles = np.where(is_final[..., None], reported[..., None], held[..., None] + changes)
        quantiles *= 1 + feed.span.beyond * np.exp(_DOUBT_BEYOND * _scores(levels))
        chances = feed.publications.chances[:, None]
        stopped = (ages < 0)[..., None] & (levels <= 1 - chances[..., None])
        quantiles = np.where(stopped, reported[..., None], quantiles)
        falls = np.bincount(arrivals.series, (arrivals.cases < 0) & arrivals.updates, len(lags)) > 0
        floor = np.where(falls[:, None] | feed.options.measured, 0.0, reported)
        quantiles = np.maximum(quantiles, floor[..., None])
        if feed.reports.undated is not None:
            quantiles = _with_guessed_dates(
                quantiles, levels, reported, sums.of(feed.reports.undated)
            )
        if feed.options.measured:
            n_values = sums.n_reported()
            n_values[n_values == 0] = np.nan
            reported, quantiles = reported / n_values, quantiles / n_values[..., None]

        rows, units = feed.start + sums.rows, feed.units[:, None]
        kept = feed.calendar.wall(rows).to_numpy("datetime64[D]") <= feed.now
        kept &= sums.rows - window + 1 >= arrivals.rows.min()
        quantiles = np.minimum(quantiles * units[..., None], TOPS.get(feed.options.kind, np.inf))
        unseen = (ages < 0) & (chances >= 0.5) & (not feed.options.measured)
        return cls(
            rows[kept], (reported * units)[:, kept], quantiles[:, kept], unseen[:, kept], skill
        )

    def as_reported(self) -> Nowcast:
        """With no change expected in any row that a publication has shown."""
        kept = np.where(self.unseen[..., None], self.quantiles, self.reported[..., None])
        return replace(self, quantiles=kept)


class _WindowSums:
    """Sums over the reports of the windows that end on each of a feed's last rows."""

    def __init__(self, feed: Feed, n_rows: int, window: int) -> None:
        arrivals = feed.arrivals
        self.rows = np.arange(arrivals.shape[1] - n_rows, arrivals.shape[1])
        first = self.rows[0] - window + 1
        self._window, self._shape = window, (arrivals.shape[0], n_rows + window - 1)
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
        windows = np.lib.stride_tricks.sliding_window_view(by_row, self._window, axis=1)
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
