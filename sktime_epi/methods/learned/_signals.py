"""Leading signals in any unit, prepared so that they can be read as counts are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...engine._arrays import Floats, Ints, last_true
from ...engine._batch import STALE_DAYS
from ...engine._counts import Counts, Step

# Past this many columns, each is a place of its own rather than a signal for the others.
_MOST_COLUMNS = 4
# A signal's usual week is taken to be this many cases.
_USUAL_CASES = 200
# Values of either sign are taken as logs, with this standard deviation.
_LOG_SPREAD = 0.7
_FEW_NEGATIVE, _FEW_FALLS = 0.05, 0.05


@dataclass(frozen=True)
class Signals:
    """``rows`` is (series to forecast, signals): each one's rows of ``counts``."""

    counts: Counts
    rows: Ints

    @classmethod
    def prepare(cls, values: Floats, n_places: int, like: Counts, totals: bool) -> Signals:
        """From an array of (places x signals, time). ``totals`` says that they may be totals."""
        values = as_counts(values, like.step, totals)
        counts = Counts.prepare(
            values, step=like.step, first_key=like.first_key, first_day=like.first_day
        )
        mean = np.nancumsum(values, axis=1) / np.maximum(np.cumsum(counts.observed, axis=1), 1)
        units = np.where(mean > 0, mean * like.step.rows(7) / _USUAL_CASES, 1.0)
        rows = np.arange(len(values)).reshape(n_places, -1)
        return cls(replace(counts, units=units), rows.repeat(len(like.new) // n_places, axis=0))

    @classmethod
    def missing(cls, like: Counts, n_signals: int) -> Signals:
        """So many signals with no values, for a panel that lacks them."""
        blank = cls.prepare(np.full((1, like.new.shape[1]), np.nan), 1, like, totals=False)
        return replace(blank, rows=np.zeros((len(like.new), n_signals), int))

    def only(self, columns: Sequence[int]) -> Signals:
        """Some of the signals."""
        return replace(self, rows=self.rows[:, list(columns)])


def as_counts(values: Floats, step: Step, totals: bool) -> Floats:
    """Signals that are positive, no totals, and up to date. Every row bears on how all are read."""
    values = _differenced(values) if totals else values
    return _brought_up_to_date(_positive(values), step.rows(STALE_DAYS))


def layouts(n_series: int, n_columns: int, leading: bool = True) -> tuple[Ints, ...]:
    """For each variable, (places, variables): its series, then the other columns."""
    if n_columns > _MOST_COLUMNS:
        return (np.arange(n_series)[:, None],)
    series = np.arange(n_series).reshape(-1, n_columns)
    return tuple(
        np.roll(series, -j, axis=1)[:, : n_columns if leading else 1] for j in range(n_columns)
    )


def _differenced(values: Floats) -> Floats:
    """The rise per row of those series that hardly ever fall."""
    before = np.pad(last_true(~np.isnan(values)), ((0, 0), (1, 0)), constant_values=-1)[:, :-1]
    rises = values - np.take_along_axis(values, np.maximum(before, 0), axis=1)
    rises = np.where(before < 0, np.nan, rises / (np.arange(values.shape[1]) - before))
    are_totals = (rises < 0).sum(axis=1) <= _FEW_FALLS * (rises > 0).sum(axis=1)
    return np.where(are_totals[:, None], rises, values)


def _positive(values: Floats) -> Floats:
    """A few negative values are corrections, and missing. Many mean a scale with no true zero."""
    signed = (values < 0).sum(axis=1) > _FEW_NEGATIVE * np.isfinite(values).sum(axis=1)
    positive = np.where(values < 0, np.nan, values)
    scores = values[signed] - np.nanmean(values[signed], axis=1, keepdims=True)
    spread = np.nanstd(values[signed], axis=1, keepdims=True)
    positive[signed] = np.exp(_LOG_SPREAD * scores / np.where(spread > 0, spread, 1.0))
    return positive


def _brought_up_to_date(values: Floats, longest: int) -> Floats:
    """Delay each series so that it ends with the panel: a late signal is one that leads by less."""
    delay = np.isfinite(values[:, ::-1]).argmax(axis=1)
    source = np.arange(values.shape[1]) - np.where(delay <= longest, delay, 0)[:, None]
    return np.where(source < 0, np.nan, np.take_along_axis(values, np.maximum(source, 0), axis=1))
