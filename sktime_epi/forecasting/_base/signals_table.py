"""What ``signals_`` shows: whether each column of ``X`` counts, its lead and its effect."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...engine._arrays import Floats
from ...methods._signals import CONVINCING, layouts
from ...methods.endemic._effects import Effects
from ...methods.pooled._leads import best_leads
from .inputs import FitData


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
    counts, signals = data.counts, data.leading_signals(totals)
    assert signals is not None
    found = np.empty((2, *signals.rows.shape))
    for layout in layouts(len(counts.new), len(data.panel.columns)):
        scores, *lead_and_effect = best_leads(counts, layout[:, 0], signals, data.last)
        found[:, layout[:, 0]] = np.where(scores > CONVINCING, lead_and_effect, np.nan)[:, None]
    return found
