"""The backtest's fast path gives what refitting at each origin gives."""

import warnings

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from sktime_epi import (
    MovingTrendForecaster,
    PercentGrowthForecaster,
    SimulationTrainedForecaster,
    backtest,
)
from sktime_epi.engine import _arrays as arrays
from sktime_epi.evaluation import _backtest, _jobs
from tests.series import LEVELS, METHODS, each, panel_of, wave, with_closed

ORIGINS = wave().index[[2, 20, 38, 41, 47, 60, 61, 80, 89]]


def awkward():
    gaps = wave(seed=1)
    gaps.iloc[[30, 40, 41, 42, 60]] = np.nan
    gaps.iloc[47] = -20
    weekdays = wave(seed=2).where(lambda y: y.index.dayofweek < 5, 0)
    return panel_of(
        gaps=gaps,
        late=wave(seed=3).iloc[35:],
        ended=wave().iloc[:45],
        weekdays=weekdays,
        shares=gaps / 5000,
    )


def both_ways(model, y, monkeypatch):
    def run():
        with warnings.catch_warnings(record=True, action="always") as caught:
            rows = backtest({"m": model}, y, fh=[1, 5], origins=ORIGINS, alpha=LEVELS)
        return rows.drop(columns="seconds"), {str(w.message) for w in caught}

    fast = run()
    monkeypatch.setattr(_backtest, "can_sweep", lambda forecaster, X: False)
    plain = run()
    assert_frame_equal(fast[0], plain[0], rtol=1e-5)
    assert fast[1] == plain[1]
    return fast[0]


@each([*METHODS, SimulationTrainedForecaster])
@pytest.mark.parametrize("settings", [{}, {"cumulative": True, "intervals": "model"}])
def test_equal_to_refitting(cls, settings, monkeypatch):
    y = awkward().groupby("location").cumsum() if settings else awkward()
    rows = both_ways(cls(random_state=5, **settings), y, monkeypatch)
    assert rows["failure"].isna().all()
    assert rows["fallback"].mean() < 0.5


def test_closed_cases_in_small_chunks(monkeypatch):
    monkeypatch.setattr(arrays, "_CHUNK_CELLS", 1)
    y = panel_of(a=wave(), b=wave()).join(with_closed().drop(columns="cases") // 10)
    y.iloc[58:61, 1] = np.nan
    both_ways(PercentGrowthForecaster(removed=["recovered", "deaths"]), y, monkeypatch)


def test_the_network_on_two_variables_in_small_chunks(monkeypatch):
    monkeypatch.setattr(arrays, "_CHUNK_CELLS", 1)
    y = awkward().assign(later=lambda table: table["cases"].groupby("location").shift(7) // 3)
    both_ways(SimulationTrainedForecaster(), y, monkeypatch)


@pytest.mark.parametrize("settings", [{"on_failure": "raise"}, {"population": 9000}])
def test_only_the_failing_origins_fail(settings, monkeypatch):
    rows = both_ways(MovingTrendForecaster(**settings), wave(), monkeypatch)
    assert 0 < rows["failure"].notna().mean() < 1


@each([MovingTrendForecaster, SimulationTrainedForecaster])
def test_nothing_is_refitted(cls, monkeypatch):
    monkeypatch.delattr(_jobs.Job, "run")
    assert len(backtest({"m": cls()}, wave(), fh=3, origins=ORIGINS[1:])) == 24
