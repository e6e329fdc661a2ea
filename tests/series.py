"""Small series for tests, and the list of forecasters that the shared tests hold to the rules."""

from copy import copy

import numpy as np
import pandas as pd
import pytest

import sktime_epi
from sktime_epi.engine._arrays import interpolate
from sktime_epi.forecasting._base.estimator import SHARED_RANGES
from sktime_epi.forecasting._base.method_forecaster import MethodForecaster

#: The nowcasting forecaster takes part with reports, as ``Nowcasting``.
NAMES = [
    n
    for n in sktime_epi.__all__
    if n.endswith("Forecaster") and n not in ("BaseEpiForecaster", "NowcastForecaster")
]


def reports_behind(panel, cumulative):
    """Reports that add up to a panel's first column. Each count first came 2 or 3% short."""
    values = panel.values[:: len(panel.columns)]
    new = np.diff(interpolate(values), prepend=0) if cumulative else values
    late = np.abs(new) * np.resize([0.02, 0.03, 0.025], panel.length)
    late = np.rint(late) if np.array_equal(new, np.rint(new), equal_nan=True) else late
    now = np.flatnonzero(np.isfinite(values).any(axis=0))[-1]
    late[:, now] = 0
    days = panel.calendar.wall(np.arange(panel.length))
    place, row = np.nonzero(np.isfinite(new))
    table = pd.concat(
        pd.DataFrame(
            {
                "location": pd.Series(panel.places, dtype=object).to_numpy()[place],
                "date": days[row],
                "report_date": days[np.minimum(row + delay, now)],
                "value": part[place, row],
            }
        )
        for delay, part in enumerate([new - late, late])
    )
    return table


class Nowcasting(sktime_epi.NowcastForecaster):
    """It makes up a reports table for whatever it is fitted to."""

    ANY_REPORTS = pd.DataFrame({"date": ["1990-01-01"], "report_date": "1990-01-01", "value": 1})

    def __init__(
        self,
        *,
        kind=None,
        clean=True,
        cumulative=False,
        initial_total=0,
        population=None,
        intervals="calibrated",
        max_growth="auto",
        on_failure="fallback",
        random_state=None,
    ):
        shared = {name: value for name, value in locals().items() if name in SHARED_RANGES}
        super().__init__(sktime_epi.HoltWintersForecaster(), reports=pd.DataFrame(), **shared)

    def _vintages_until(self, panel):
        fed = copy(self)
        fed.reports = self.ANY_REPORTS
        if panel.calendar.step_days and np.isfinite(panel.values).any():
            fed.reports = reports_behind(panel, self.cumulative)
        return sktime_epi.NowcastForecaster._vintages_until(fed, panel)

    def search_space(self):
        return sktime_epi.BaselineForecaster().search_space()


PLAIN = [getattr(sktime_epi, name) for name in NAMES]
FORECASTERS = [*PLAIN, Nowcasting]
#: Those that fit each series on its own.
METHODS = [cls for cls in FORECASTERS if issubclass(cls, MethodForecaster)]
#: One on each base class: per series, with closed cases, learned, and each kind of ensemble.
#: They stand for all where a test is of shared code. A rule that a model's own mathematics can
#: break is tested on all ``FORECASTERS``.
BASES = [
    sktime_epi.MovingTrendForecaster,
    sktime_epi.SIRForecaster,
    sktime_epi.PooledQuantileForecaster,
    sktime_epi.QuantileEnsembleForecaster,
    sktime_epi.AutoEpiForecaster,
    Nowcasting,
]
METHOD_BASES = [cls for cls in BASES if cls in METHODS]
LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]


def each(classes):
    return pytest.mark.parametrize("cls", classes, ids=lambda cls: cls.__name__)


def taking(parameter):
    return [cls for cls in FORECASTERS if parameter in cls.get_param_names()]


def dated(values, start="2021-03-01", freq="D"):
    index = pd.date_range(start, periods=len(values), freq=freq, name="date")
    return pd.Series(np.asarray(values, dtype=float), index, name="cases")


def near(level, length):
    """Counts that ripple around a level, with no weekday pattern."""
    return list(np.resize([100, 104, 97, 107, 95, 102, 94, 105, 99, 103, 96], length) * level / 100)


def wave(length=90, seed=0, height=400, freq="D"):
    """A noisy epidemic wave, a little past its peak."""
    time = np.linspace(-2.2, 0.8, length)
    mean = 5 + height * np.exp(-(time**2) / 2)
    return dated(np.random.default_rng(seed).negative_binomial(200, 200 / (200 + mean)), freq=freq)


def panel_of(**series):
    return pd.concat(series, names=["location"]).to_frame()


def panel(length=90):
    return panel_of(a=wave(length, 1), b=wave(length, 2, 60), c=wave(length, 3, 9000))


def with_closed(length=90, seed=0):
    """New cases, recoveries and deaths, with 8% of the active cases closing each day."""
    rng = np.random.default_rng(seed)
    cases, active, closed = wave(length, seed, 2000), 0, []
    for count in cases:
        closed.append(rng.binomial(active, 0.08))
        active += int(count) - closed[-1]
    deaths = rng.binomial(closed, 0.1)
    return pd.DataFrame({"recovered": closed - deaths, "cases": cases, "deaths": deaths})


def fitted(model, y):
    """Fit, and make sure that the numbers will be the method's own."""
    assert not model.fit(y).estimates_["fallback"].any()
    return model


def assert_possible(model, fh=14, floor=None):
    """Finite, not negative, not crossing; and given the last total, never falling."""
    point = model.predict(fh).to_numpy()
    quantiles = model.predict_quantiles(fh, alpha=LEVELS).to_numpy()
    for values in (point, quantiles):
        assert np.isfinite(values).all()
        assert (values >= (floor or 0)).all()
        if floor is not None:
            assert (np.diff(values, axis=0) >= 0).all()
    assert (np.diff(quantiles.reshape(len(quantiles), -1, len(LEVELS))) >= 0).all()
    return point, quantiles
