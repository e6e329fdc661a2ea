"""The time-varying reproduction number."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from .._params import BOOLEAN, NONE, Allowed, Rows, integer, number, rows
from .._warnings import DataWarning, warn
from ..engine._arrays import Floats
from ..engine._counts import Step
from ..engine.panel._panel import MAX_STEPS, Panel
from ..methods.monitoring._indicators import INFECTIOUS_DAYS
from ..methods.monitoring._reproduction_number import GammaInterval, posterior
from ._base import NAMES, PanelTransformer, named_outputs, reported_counts

_LEVELS = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)


def _is_mean_and_sd(interval: Any) -> bool:
    given = dict(interval.items()) if hasattr(interval, "items") else {}
    return given.keys() == {"mean", "sd"} and all(map(number(0, above=True).holds, given.values()))


def _weights(interval: Any) -> Floats:
    """The weights of lags 1, 2, ..., summing to 1; empty if the argument gives none."""
    if isinstance(interval, Integral):
        interval = [1.0] * int(interval) if integer(1).holds(interval) else []
    if not pd.api.types.is_list_like(interval) or not hasattr(interval, "__len__"):
        return np.zeros(0)
    by_lag = dict(interval.items() if hasattr(interval, "items") else enumerate(interval, 1))
    sound = all(integer(0).holds(k) and number(0).holds(p) for k, p in by_lag.items())
    if not sound or by_lag.get(0) or not any(by_lag.values()) or max(by_lag) > MAX_STEPS:
        return np.zeros(0)
    weights = np.array([by_lag.get(k, 0.0) for k in range(1, max(by_lag) + 1)], dtype=float)
    return np.asarray(weights / weights.sum())


class ReproductionNumber(PanelTransformer):
    """Cori's estimate of the reproduction number over a sliding window, as in EpiEstim.

    With L_t = sum_r P_r x_(t-r), the posterior is a gamma distribution of shape 1 + sum x and rate
    0.2 + sum L, both sums over the window that ends on the row's date. The output has the columns
    ``mean``, ``sd``, and one for each quantile, such as ``q0.025``. Unless the data begin
    with a first wave, there is no estimate until nine in ten of its infectors lie within them.

    Parameters
    ----------
    serial_interval : int, sequence, mapping or None, default=None
        d for d equal weights; the weights P_1, ..., P_d; or a mapping or pandas Series from lag to
        weight, which may begin with EpiEstim's zero at lag 0. Lags count rows, and weights are
        scaled to sum to 1. Or ``{"mean": 4.7, "sd": 2.9}``, in days whatever the step. By default,
        equal weights over 10 days.
    window_length : int, duration or None, default=None
        In rows, or by default "7D".
    alpha : float, list of float or None, default=None
        The quantile levels; by default EpiEstim's seven.
    statistics : str, list of str or None, default=None
        The columns to return; by default all.
    prior_mean, prior_sd : float, default=5
        Of the gamma prior.
    cumulative : bool, default=False
        Whether the data are running totals rather than new counts.
    overdispersion : bool, default=False
        Widen the posterior by how much noisier than Poisson the recent counts have been.

    References
    ----------
    Cori, Ferguson, Fraser and Cauchemez (2013), American Journal of Epidemiology 178, 1505-1512.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import ReproductionNumber
    >>> doubling = pd.Series([100, 200, 400, 800])
    >>> rt = ReproductionNumber(serial_interval=1, window_length=2).fit_transform(doubling)
    >>> rt["mean"].round(2).tolist()
    [nan, nan, 2.0, 2.0]
    """

    _ranges = {
        "serial_interval": NONE
        | Allowed(
            lambda v: _is_mean_and_sd(v) or _weights(v).size > 0,
            "a number of rows, weights (none negative, some positive, and none at lag 0), or a "
            "positive mean and sd in days, as in {'mean': 4.7, 'sd': 2.9}",
        ),
        "window_length": NONE | rows(1),
        "alpha": NONE
        | Allowed(
            lambda v: all(number(0, above=True).holds(a) and a < 1 for a in np.ravel(v)),
            "levels between 0 and 1",
        ),
        "statistics": NONE | NAMES,
        "prior_mean": number(0, above=True),
        "prior_sd": number(0, above=True),
        "cumulative": BOOLEAN,
        "overdispersion": BOOLEAN,
    }

    def __init__(
        self,
        *,
        serial_interval: Any = None,
        window_length: Rows | None = None,
        alpha: float | Sequence[float] | None = None,
        statistics: str | Sequence[str] | None = None,
        prior_mean: float = 5,
        prior_sd: float = 5,
        cumulative: bool = False,
        overdispersion: bool = False,
    ) -> None:
        self.serial_interval = serial_interval
        self.window_length = window_length
        self.alpha = alpha
        self.statistics = statistics
        self.prior_mean = prior_mean
        self.prior_sd = prior_sd
        self.cumulative = cumulative
        self.overdispersion = overdispersion
        super().__init__()

    def _transform_panel(self, panel: Panel) -> tuple[Floats, pd.Index]:
        reported, counts = reported_counts(panel, self.cumulative)
        known, step = ~np.isnan(reported), counts.step
        window = step.rows_in(self.window_length or "7D")
        weights, within_row = self._interval(step)
        season = step.season if self.overdispersion else None
        prior = self.prior_mean, self.prior_sd
        shape, rate = posterior(
            counts.new, known, weights, window, prior, counts.case_sizes, season
        )
        found = {"mean": shape / rate, "sd": np.sqrt(shape) / rate}
        shapes, where = np.unique(shape.ravel(), return_inverse=True)
        for level in np.ravel(_LEVELS if self.alpha is None else self.alpha).tolist():
            found[f"q{level:.10g}"] = gammaincinv(shapes, level)[where].reshape(shape.shape) / rate
        if within_row:
            above = within_row.reproduction(found["mean"] + found["sd"])
            found = {name: within_row.reproduction(factor) for name, factor in found.items()}
            found["sd"] = above - found["mean"]
        return named_outputs(found, panel.columns, "statistics", self.statistics)

    def _interval(self, step: Step) -> tuple[Floats, GammaInterval | None]:
        """The weights. Where cases infect within their own row, those that estimate the growth from
        row to row instead, and the interval that turns it into R."""
        given = self.serial_interval
        if _is_mean_and_sd(given):
            days = step.days or 1
            gamma = GammaInterval(given["mean"] / days, given["sd"] / days)
            if gamma.spans_rows(daily=days <= 1):
                return gamma.weights(MAX_STEPS), None
            return np.ones(1), gamma
        weights = _weights(step.rows(INFECTIOUS_DAYS) if given is None else given)
        if weights[0] == 0 and not hasattr(given, "items"):
            warn(
                "serial_interval begins with a zero, which is read as the weight of lag 1. If it "
                "is EpiEstim's lag 0, drop it. A mapping from lag to weight leaves no doubt.",
                DataWarning,
            )
        return weights, None

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [{}, {"serial_interval": [0.6, 0.4], "window_length": 3, "alpha": [0.5]}]
