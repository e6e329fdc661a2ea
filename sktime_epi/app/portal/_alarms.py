"""The portal's alarms for one series."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...detection._sequential_trend import SequentialTrendDetector
from ...diagnosis._weekdays import cycle_factors
from ...engine._arrays import Floats, lagged
from ...engine._counts import Counts
from ...methods.monitoring._alarms import weekly_alarms
from .._figures import weekly_sums

_FALSE_ALARMS = 0.05


def alarms(counts: Counts, dates: pd.Index) -> pd.DataFrame:
    """Each alarm's ``date``, ``detector`` and ``kind``."""
    week, cases = counts.step.rows(7), counts.new / counts.units[:, -1:]
    sums = weekly_sums(counts) / counts.units[:, -1:]
    signs = weekly_alarms(sums, week)[0]
    rising = ((sums > lagged(sums, week, np.inf)) & (sums >= lagged(sums, 1, np.inf)))[0]
    trend = _sequential(pd.Series(cases[0], dates), counts.step.pick(None, 28, 8), week)
    found = {
        ("Weekly growth", "growth"): dates[signs > 0],
        ("Weekly growth", "decline"): dates[signs < 0],
        ("Sequential test", "growth"): dates[rising & dates.isin(trend)][:1],
    }
    rows = [(date, *labels) for labels, days in found.items() for date in days]
    table = pd.DataFrame(rows, columns=["date", "detector", "kind"]).astype({"date": dates.dtype})
    return table.sort_values("date", ignore_index=True)


def _sequential(cases: pd.Series, span: int, week: int) -> list[pd.Timestamp]:
    """The test learns the level from one span, then watches the last for a trend that would double
    it within half a span. It restarts almost daily on a plateau, so the chance of a false alarm is
    shared among the rows that it watches."""
    recent = cases.iloc[-2 * span :]
    plateau = recent.iloc[:span]
    if len(recent) < 2 * span or plateau.isna().any() or plateau.nunique() <= 2:
        return []
    test = SequentialTrendDetector(
        critical_level=2 * plateau.mean(),
        critical_day=span // 2,
        training_length=span,
        alpha=_FALSE_ALARMS / span,
    )
    even = recent / _weekday_factors(plateau.to_numpy(), week, len(recent))
    return list(test.fit(even).predict_alarms(even).query("kind == 'growth'")["date"])


def _weekday_factors(plateau: Floats, week: int, length: int) -> Floats:
    """NaN for a weekday that hardly reports."""
    factors = cycle_factors(plateau, week) if week == 7 else np.ones(1)
    return np.resize(np.where(factors > 0.2, factors, np.nan), length)
