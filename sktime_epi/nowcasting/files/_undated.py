"""Cases that have a report date alone, dated as the cases reported with them were."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...engine._arrays import Floats, chunks
from .._reports import Reports, as_days

# It takes so many dated cases to know the delays. Longer delays than so many rows are not given.
_LEAST_CASES, _LONGEST_DELAY = 10, 100
# A publication's own delays lean on the recent ones, of this half-life, as on so many cases.
_HALF_LIFE, _RECENT_CASES = 7, 50.0
_GOLDEN_STEP = (5**0.5 - 1) / 2


def dated_by_delays(dated: pd.DataFrame, undated: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """A reports table for the undated cases, and the counts of those that come too early for one.

    Each gets the delays of the reports up to its own, so a later report never changes its date.
    Whole cases stay whole.
    """
    reports = Reports.of(dated)
    calendar, published = reports.calendar(), as_days(undated["report_date"], "report_date")
    days = np.union1d(reports.published, published)
    newest = reports.rows(calendar, days + 1) - 1
    day = days.searchsorted(reports.published)
    delays = np.clip(newest[day] - reports.rows(calendar, reports.dates), 0, _LONGEST_DELAY + 1)
    seen = np.zeros((len(days), _LONGEST_DELAY + 2))
    np.add.at(seen, (day, delays), np.maximum(reports.values, 0))
    seen = seen[:, : min(delays.max(), _LONGEST_DELAY) + 1]
    recent = pd.DataFrame(seen).ewm(halflife=_HALF_LIFE).sum().to_numpy()
    weights = seen + _RECENT_CASES * recent / np.maximum(recent.sum(axis=1, keepdims=True), 1e-300)

    day, counts = days.searchsorted(published), undated["value"].to_numpy()
    known = seen.sum(axis=1).cumsum()[day] >= _LEAST_CASES
    # Rounding starts elsewhere on each day, or single cases would all get the median delay.
    offsets = days.astype(int) * _GOLDEN_STEP % 1
    tables, rows = [], np.flatnonzero(known)
    for part in (rows[chunk] for chunk in chunks(len(rows), weights.shape[1])):
        shared = _shared_out(counts[part], weights[day[part]], offsets[day[part]])
        row, delay = np.nonzero(shared)
        dates = calendar.wall(newest[day[part][row]] - delay).astype(dated["date"].dtype)
        tables.append(undated.iloc[part[row]].assign(date=dates, value=shared[row, delay]))
    return pd.concat([dated.iloc[:0], *tables]), counts[~known]


def _shared_out(counts: Floats, weights: Floats, offsets: Floats) -> Floats:
    """(counts, delays)."""
    running = weights.cumsum(axis=1)
    running = counts[:, None] * (running / running[:, -1:])
    is_whole = (counts == np.rint(counts))[:, None]
    running = np.where(is_whole, np.floor(running + offsets[:, None]), running)
    return np.asarray(np.diff(running, axis=1, prepend=0.0))
