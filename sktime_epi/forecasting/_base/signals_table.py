"""What ``signals_`` shows: whether each column of ``X`` counts, its lead and its effect."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...diagnosis._weekdays import cycle_length
from ...engine._arrays import Floats, Ints, known_mean
from ...engine._counts import Step
from ...methods._signals import CONVINCING, by_lead, has_months, layouts, signal_logs
from ...methods.endemic._effects import Effects
from ...methods.network._copies import are_copied
from ...methods.network._recent import recent_past
from ...methods.network._trust import among_others
from .inputs import FitData

_LEAST_YEARS = 3


def signals_table(
    data: FitData, effects: Effects | None, leads: bool, totals: bool
) -> pd.DataFrame:
    """A row for each series and column. Leading signals count only for a model that ``leads``."""
    names, is_known, found = [], [], [np.empty((2, len(data.counts.new), 0))]
    if data.signals:
        names += data.signals.columns.tolist()
        is_known += [False] * len(data.signals.columns)
        found.append(_of_leading(data, totals) * (1.0 if leads else np.nan))
    if data.known and effects:
        names += data.known.columns.tolist()
        is_known += [True] * len(data.known.columns)
        lags, sums = effects.strongest()
        found.append(np.where(sums != 0, [lags, np.expm1(sums)], np.nan))
    lead, effect = np.concatenate(found, axis=-1).reshape(2, -1)
    series = data.panel.series_index(data.panel.columns)
    index = series.repeat(len(names)).to_frame(index=False).assign(signal=names * len(series))
    columns = {
        "known": np.tile(np.array(is_known, bool), len(series)),
        "counts": ~np.isnan(effect),
        "lead": lead,
        "effect": np.nan_to_num(effect),
    }
    return pd.DataFrame(columns, pd.MultiIndex.from_frame(index, names=[*series.names, "signal"]))


def _of_leading(data: FitData, totals: bool) -> Floats:
    """(lead and effect, series, signals), as a variable's places share them; NaN if in doubt."""
    counts, signals, now = data.counts, data.leading_signals(totals), np.array([data.last])
    assert signals is not None
    found = np.full((2, *signals.rows.shape), np.nan)
    for layout in layouts(len(counts.new), len(data.panel.columns)):
        series: Ints = layout[:, 0]
        own = among_others(counts, series, now)
        for column, rows in enumerate(signals.rows[series].T):
            logs = signal_logs(recent_past(signals.counts, rows, now).periods)
            weights = own.weights * ~are_copied(counts, series, (signals.counts, rows), now)
            of_own, of_signal = (_beyond_the_season(v, counts.step) for v in (own.logs, logs))
            scores, slopes = np.array(by_lead(of_own, of_signal, weights))[..., 0]
            if abs(scores[lead := np.abs(scores).argmax()]) > CONVINCING:
                found[:, series, column] = [[lead * counts.step.rows(7)], [slopes[lead]]]
    return found


def _beyond_the_season(logs: Floats, step: Step) -> Floats:
    """Months less their usual level, or any two seasons would seem to lead one another."""
    cycle, logs = cycle_length(step), logs.copy()
    for month in range(cycle if has_months(step) else 0):
        same = logs[..., month::cycle]
        is_usual = np.isfinite(same).sum(axis=-1, keepdims=True) >= _LEAST_YEARS
        same -= np.where(is_usual, known_mean(same)[..., None], 0.0)
    return logs
