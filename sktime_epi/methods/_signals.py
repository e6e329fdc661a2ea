"""Leading signals in any unit: read as counts are, and tested for whether they have led."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..diagnosis._weekdays import cycle_length
from ..engine._arrays import Floats, Ints, known_mean, lagged, last_true, values_at
from ..engine._counts import STALE_DAYS, Counts, Step
from ..engine._stored import stored_as

#: The share of a count that the latest row lacks, unless the user knows better.
USUAL_REVISION = 0.06
# Past this many columns, each is a place of its own rather than a signal for the others.
_MOST_COLUMNS = 4
# A signal's usual week is taken to be this many cases.
_USUAL_CASES = 200
# Values of either sign are taken as logs, with this standard deviation.
_LOG_SPREAD = 0.7
_FEW_NEGATIVE, _FEW_FALLS = 0.05, 0.05
#: The weeks by which a signal may lead.
LEADS = range(5)
#: The weeks of growth that are compared.
N_WEEKS = 26
# A signal may be in any unit, so its offset in a log is this share of its recent mean.
_OFFSET_SHARE = 0.02
_LARGEST_GROWTH = 1.0
_WEEKS_OF_EVIDENCE = 108
#: The most signals that a model reads, and the ``evidence`` from which one has clearly led.
MOST_SIGNALS, CONVINCING = 3, 3.0


@stored_as("signals")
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
        case_sizes = np.where(mean > 0, mean * like.step.rows(7) / _USUAL_CASES, 1.0)
        rows = np.arange(len(values)).reshape(n_places, -1)
        return cls(
            replace(counts, case_sizes=case_sizes), rows.repeat(len(like.new) // n_places, axis=0)
        )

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
    before = lagged(last_true(~np.isnan(values)), 1, -1)
    rises = values - values_at(values, before)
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
    return np.where(source < 0, np.nan, values_at(values, source))


def has_months(step: Step) -> bool:
    """Whether the rows are longer than a week, and shorter than a year."""
    return (step.days or 0) > 7 and cycle_length(step) > 1


def signal_logs(weeks: Floats) -> Floats:
    """The logs of (..., weeks), latest first, whatever their unit."""
    mean = known_mean(weeks[..., :8])[..., None]
    return np.asarray(np.log(weeks / np.where(mean > 0, mean, np.nan) + _OFFSET_SHARE))


def co_movement(own: Floats, signal: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The correlation of weekly growth at each lead: per place, and over all of a panel's places.

    The logs are (panels, places, weeks), latest first and NaN where unknown. The results are
    (panels, places, leads) and (panels, 1, leads), shrunk to 0 where weeks are few.
    """
    own_growth = _growth(own[..., : N_WEEKS + 1])
    signal_growth = _growth(signal[..., : N_WEEKS + len(LEADS)])
    sums = []
    for lead in LEADS:
        earlier = signal_growth[..., lead : lead + N_WEEKS]
        known = np.isfinite(own_growth + earlier)
        x, y = np.where(known, own_growth, 0), np.where(known, earlier, 0)
        sums.append([(x * y).sum(-1), (x * x).sum(-1), (y * y).sum(-1), known.sum(-1)])
    xy, xx, yy, n = np.moveaxis(np.array(sums, own.dtype), 0, -1)
    by_place = xy / np.sqrt(xx * yy + 1e-12) * n / (n + 3)
    weights = weights[..., None] * n / (n + 3)
    total = weights.sum(axis=1, keepdims=True) + 1e-9
    return by_place, (weights * by_place).sum(axis=1, keepdims=True) / total


def _growth(logs: Floats) -> Floats:
    return np.asarray(np.clip(logs[..., :-1] - logs[..., 1:], -_LARGEST_GROWTH, _LARGEST_GROWTH))


def evidence(own: Floats, signal: Floats, weights: Floats) -> Floats:
    """Per panel, the t statistic of the signal's growth foretelling the series', at best lead."""
    scores, _ = by_lead(own, signal, weights)
    return np.asarray(np.choose(np.abs(scores).argmax(axis=0), scores))


def by_lead(own: Floats, signal: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """(leads, panels): that t statistic, and the slope of the series' growth on the signal's.

    Both are taken net of the series' own growth in the weeks before, so a signal scores nothing
    for being smooth. Places move together, so the weeks count as the sample, not the places.
    """
    own_growth, signal_growth = (_growth(logs[..., :_WEEKS_OF_EVIDENCE]) for logs in (own, signal))
    n_weeks = own_growth.shape[-1] - len(LEADS)
    now, *before = (own_growth[..., ago : ago + n_weeks] for ago in range(3))
    scores, slopes = [], []
    for lead in LEADS:
        columns = np.stack(
            [np.ones_like(now), *before, now, signal_growth[..., lead : lead + n_weeks]], -1
        )
        known = np.isfinite(columns).all(axis=-1, keepdims=True)
        columns = np.where(known, columns, 0) * np.sqrt(weights)[..., None, None]
        rows = columns.reshape(len(columns), -1, columns.shape[-1])
        controls, pair = rows[..., :-2], rows[..., -2:]
        gram = controls.swapaxes(1, 2) @ controls + 1e-6 * np.eye(controls.shape[-1])
        left = pair - controls @ np.linalg.solve(gram, controls.swapaxes(1, 2) @ pair)
        by_week = left.prod(axis=-1).reshape(now.shape).sum(axis=1)
        scores.append(by_week.sum(axis=-1) / np.sqrt((by_week**2).sum(axis=-1) + 1e-12))
        slopes.append(by_week.sum(axis=-1) / ((left[..., 1] ** 2).sum(axis=-1) + 1e-12))
    return np.array(scores), np.array(slopes)
