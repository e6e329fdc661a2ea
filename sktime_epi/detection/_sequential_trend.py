"""Wald's sequential test of a plateau against growth."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._params import BOOLEAN, CALLABLE, MAPPING, NONE, integer, number
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Bools, Floats, Ints
from ..engine.panel._panel import Panel
from ..methods.monitoring._alarms import GROWTH, PLATEAU, fit_noise, sequential_test, wald_bounds
from ..transformations._base import reported_counts
from ._base import PanelDetector, per_series

_POSITIVE = number(0, above=True)
ByLocation = float | Mapping[Any, float]


class SequentialTrendDetector(PanelDetector):
    """Wald's test on x_t = level + theta g(t) + noise: theta <= theta0 against theta >= theta1.

    With r = x_t - level, row t adds ((r - theta0 g(t))^2 - (r - theta1 g(t))^2) / (2 sigma^2) to
    the log ratio. Growth is accepted at ln((1 - beta) / alpha), which is an alarm, and the plateau
    at ln(beta / (1 - alpha)); either restarts the test at t = 1. ``transform_scores`` gives the
    ratio's path, ``predict_alarms`` the alarms, and ``predict_decisions`` the plateaus too.

    Parameters
    ----------
    slope : float, mapping by location or None, default=None
        theta1, in counts per row. Give it, or ``critical_level`` and ``critical_day``.
    null_slope : float or mapping by location, default=0
        theta0.
    alpha, beta : float, default=0.05
        Each test's chances of a false alarm and of missing growth.
    level, sigma : float, mapping by location or None, default=None
        The plateau and the standard deviation of the whitened noise; by default estimated in fit.
    ar_order : int, default=0
        The order of the autoregression, estimated in fit, that whitens r and g.
    critical_level : float, mapping by location or None, default=None
        The count that the trend would reach at t = ``critical_day``.
    critical_day : int or None, default=None
        In rows from the start of a test.
    trend : callable or None, default=None
        g, called with each t = 1, 2, ...; by default g(t) = t.
    training_length : int or None, default=None
        Estimate from only so many first rows, and test none of them. By default fit uses all.
    cumulative : bool, default=False
        Whether the data are running totals rather than new counts.
    nonnegative : bool, default=True
        Whether a negative count is a correction, and so missing.

    Attributes
    ----------
    estimates_ : DataFrame
        ``level``, ``sigma``, ``null_slope``, ``slope`` and ``ar_1``, ... for each series.
    bounds_ : tuple of float
        The log ratios at which the plateau and growth are accepted.

    References
    ----------
    Kharin et al. (2020), doi:10.33581/2520-6508-2020-3-36-50.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import SequentialTrendDetector
    >>> new = pd.Series([105, 110, 115, 120], pd.date_range("2024-03-01", periods=4))
    >>> detector = SequentialTrendDetector(slope=5, level=100, sigma=10).fit(new)
    >>> detector.predict_alarms(new)
            date    kind  score  ilocs
    0 2024-03-04  growth   3.75      3
    """

    _ranges = {
        "slope": NONE | number() | MAPPING,
        "null_slope": number() | MAPPING,
        "alpha": number(0, 1, above=True),
        "beta": number(0, 1, above=True),
        "level": NONE | number() | MAPPING,
        "sigma": NONE | _POSITIVE | MAPPING,
        "ar_order": integer(0),
        "critical_level": NONE | number() | MAPPING,
        "critical_day": NONE | integer(1),
        "trend": NONE | CALLABLE,
        "training_length": NONE | integer(1),
        "cumulative": BOOLEAN,
        "nonnegative": BOOLEAN,
    }
    _kinds = {GROWTH: "growth", PLATEAU: "plateau"}
    _alarms = (GROWTH,)

    def __init__(
        self,
        slope: ByLocation | None = None,
        null_slope: ByLocation = 0,
        alpha: float = 0.05,
        beta: float = 0.05,
        level: ByLocation | None = None,
        sigma: ByLocation | None = None,
        ar_order: int = 0,
        *,
        critical_level: ByLocation | None = None,
        critical_day: int | None = None,
        trend: Callable[[float], float] | None = None,
        training_length: int | None = None,
        cumulative: bool = False,
        nonnegative: bool = True,
    ) -> None:
        self.slope = slope
        self.null_slope = null_slope
        self.alpha = alpha
        self.beta = beta
        self.level = level
        self.sigma = sigma
        self.ar_order = ar_order
        self.critical_level = critical_level
        self.critical_day = critical_day
        self.trend = trend
        self.training_length = training_length
        self.cumulative = cumulative
        self.nonnegative = nonnegative
        super().__init__()

    def predict_decisions(self, X: Any) -> pd.DataFrame:
        """As ``predict_alarms``, with the tests that accepted the plateau too."""
        return self._events(X, (GROWTH, PLATEAU))

    def _learn(self, panel: Panel) -> None:
        if self.alpha + self.beta >= 1:
            raise ValueError("alpha + beta must be below 1. Both are chances of error, as 0.05.")
        training = panel.until((self.training_length or panel.length) - 1)
        level, ar, sigma = self._noise(training)
        null_slope = per_series(panel, "null_slope", self.null_slope, number())
        slope = self._slope(panel, level)
        if (flat := slope <= null_slope).any():
            raise ValueError(
                f"The slope of series {_names(panel, flat)} is {slope[flat][0]:g}, which is not "
                "above null_slope. Raise slope, or critical_level above the series' level."
            )
        estimates = {"level": level, "sigma": sigma, "null_slope": null_slope, "slope": slope}
        estimates |= {f"ar_{lag}": column for lag, column in enumerate(ar.T, 1)}
        self.estimates_ = pd.DataFrame(estimates, index=panel.series_index(panel.columns))
        self.bounds_ = wald_bounds(self.alpha, self.beta)
        self._trained_rows = training.length

    def _noise(self, panel: Panel) -> tuple[Floats, Floats, Floats]:
        new = reported_counts(panel, self.cumulative, nonnegative=self.nonnegative)[0]
        needed = int(self.level is None)
        if self.sigma is None or self.ar_order:
            needed = 2 * self.ar_order + 2
        if (short := np.isfinite(new).sum(axis=1) < needed).any():
            raise ValueError(
                f"Series {_names(panel, short)} has fewer than {needed} counts to estimate its "
                "level and noise from. Fit on more rows, or give level and sigma with ar_order=0."
            )
        level, ar, sigma = fit_noise(new, self.ar_order)
        if self.sigma is not None:
            sigma = per_series(panel, "sigma", self.sigma, _POSITIVE)
        elif (constant := sigma <= 1e-9 * np.abs(level)).any():
            sigma = np.where(constant, np.sqrt(np.maximum(level, 1)), sigma)
            warn(
                f"Series {_names(panel, constant)} is constant in training, so sigma is taken as "
                "that of a Poisson count. Give sigma to choose another.",
                DataWarning,
            )
        if self.level is not None:
            level = per_series(panel, "level", self.level, number())
        return level, ar, sigma

    def _slope(self, panel: Panel, level: Floats) -> Floats:
        if self.slope is not None and self.critical_level is None and self.critical_day is None:
            return per_series(panel, "slope", self.slope, number())
        if self.slope is not None or self.critical_level is None or self.critical_day is None:
            raise ValueError("Give either slope, or both critical_level and critical_day.")
        reach = self._shape(self.critical_day)[-1]
        _POSITIVE.check("trend(critical_day)", float(reach))
        critical = per_series(panel, "critical_level", self.critical_level, number())
        return np.asarray((critical - level) / reach)

    def _shape(self, length: int) -> Floats:
        times = np.arange(1.0, length + 1)
        if self.trend is None:
            return times
        with np.errstate(over="ignore"):
            shape = np.array([self.trend(t) for t in times], float)
        if np.isnan(shape).any():
            raise ValueError(f"trend({np.isnan(shape).argmax() + 1}) is NaN. Return a number.")
        return shape

    def _scan(self, panel: Panel, first: int) -> tuple[Floats, Ints]:
        table = self._estimates_for(panel).to_numpy()
        level, sigma, null_slope, slope = table[:, :4].T
        new = reported_counts(panel, self.cumulative, nonnegative=self.nonnegative)[0]
        return sequential_test(
            (new - level[:, None]) / sigma[:, None],
            self._shape(panel.length),
            null_slope=null_slope / sigma,
            slope=slope / sigma,
            ar=table[:, 4:],
            bounds=self.bounds_,
            start=self._start(panel, first),
        )

    def _start(self, panel: Panel, first: int) -> int:
        """Where testing begins: after training, so that rows from ``update`` carry a test on."""
        if self._calendar.freq != panel.calendar.freq:
            return first
        try:
            offset = int(self._calendar.positions(panel.calendar.labels(np.array([0])))[0])
        except ValueError:
            return first
        after = max(self._trained_rows - offset, 0)
        return min(first, after) if self.training_length is None else after

    def _estimates_for(self, panel: Panel) -> pd.DataFrame:
        if len(self.estimates_) == len(panel.values) == 1 and panel.locations is None:
            return self.estimates_
        labels = panel.series_index(panel.columns).to_flat_index()
        rows = self.estimates_.index.to_flat_index().get_indexer(labels)
        if (rows < 0).any():
            raise ValueError(
                f"Series {_names(panel, rows < 0)} was not seen in fit. Fit on it too."
            )
        return self.estimates_.iloc[rows]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        critical = {"critical_level": 9, "critical_day": 4, "level": 0, "trend": np.sqrt}
        return [{"slope": 0.5}, {**critical, "ar_order": 1, "nonnegative": False}]


def _names(panel: Panel, chosen: Bools) -> str:
    return name_some(map(panel.name, np.flatnonzero(chosen)))
