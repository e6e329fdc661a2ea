"""Percent growth (Zakharov and Balykina 2024): extend the total's growth rate, and compound it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, Params, row_sums
from ...engine._stored import stored_as
from ...engine.per_series._history import History
from ...engine.per_series._method import Method

TRENDS = ("linear", "power", "exponential")
_LINEAR, _POWER = 0, 1
_LEAST_RATES = 3


def percent_growth(new: Floats, total: Floats) -> Floats:
    """100 x_t / X_(t-1); NaN while the earlier total is zero."""
    before = total - new
    return np.where(before > 1e-9 * total, 100 * new / before, np.nan)


@stored_as("percent growth")
@dataclass(frozen=True)
class PercentGrowth(Method):
    """r = a + b t, a t^b or a exp(b t) at t = 1..window, for cases and any observed closed cases.

    Parameters have an axis of channels after the rows.
    """

    window_length: int
    trend: str
    with_closed: bool

    predict_width = 1
    failures: ClassVar[dict[int, str]] = {
        1: f"its total was above zero for fewer than {_LEAST_RATES} steps, so growth has no rate"
    }

    @property
    def estimate_names(self) -> tuple[str, ...]:
        names = ("trend", "a", "b")
        return names + tuple(f"{name}_closed" for name in names if self.with_closed)

    @property
    def width(self) -> int:
        return self.window_length

    @property
    def model_width(self) -> int:
        return self.window_length

    @property
    def min_length(self) -> int:
        return self.window_length

    def keeps_to_last_rows(self, closed_observed: bool) -> bool:
        return self.trend == "auto"

    def fit(self, history: History) -> Params:
        uncounted = history.uncounted
        new, total = self._channels(history, uncounted)
        rates = percent_growth(new, total)
        usable = np.isfinite(rates) & history.observed[:, None]
        time = np.arange(1.0, self.window_length + 1)
        kinds = np.arange(3) if self.trend == "auto" else np.array([TRENDS.index(self.trend)])
        fits = np.array([_fit_trend(int(kind), time, rates, usable) for kind in kinds])
        best = np.nan_to_num(fits[:, 2], nan=np.inf).argmin(axis=0)
        a, b = (np.take_along_axis(fits[:, i], best[None], axis=0)[0] for i in (0, 1))
        # Closed cases that have only just begun have no rate yet, and stay where they are.
        no_rate = row_sums(usable) < _LEAST_RATES
        return {
            "kind": kinds[best],
            "a": np.where(no_rate, 0.0, a),
            "b": np.where(no_rate, 0.0, b),
            "uncounted": uncounted,
            "time": np.full(len(history), self.window_length),
            "failure": (no_rate[:, 0] & (total[:, 0, -1] > 0)).astype(int),
        }

    def advance(self, history: History, params: Params, elapsed: Ints) -> Params:
        return {**params, "time": params["time"] + elapsed}

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        rates = self._rates(params, np.arange(1, horizon + 1)) / 100
        before = np.ones_like(rates)
        np.cumprod(1 + rates[..., :-1], axis=-1, out=before[..., 1:])
        total = self._channels(history, params["uncounted"])[1]
        new: Floats = total[..., -1:] * before * rates
        return np.where(rates > 0, new, 0.0)

    def fitted(self, history: History, params: Params) -> Floats:
        new, total = self._channels(history, params["uncounted"])
        rates = self._rates(params, np.arange(1 - self.window_length, 1))
        return np.asarray((total - new) * rates / 100)

    def estimates(self, params: Params) -> Params:
        columns = np.array(TRENDS)[params["kind"]], params["a"], params["b"]
        values = (column[:, i] for i in range(1 + self.with_closed) for column in columns)
        return dict(zip(self.estimate_names, values, strict=True))

    def _channels(self, history: History, uncounted: Floats) -> tuple[Floats, Floats]:
        """New counts and totals, the latter with the cases from before the data."""
        new, total = history.new[:, None], history.total[:, None]
        if self.with_closed:
            new = np.stack([history.new, history.closed_new], axis=1)
            total = np.stack([history.total, history.closed_total], axis=1)
        return new, total + uncounted[:, None, None]

    def _rates(self, params: Params, steps: Ints) -> Floats:
        time = (params["time"][:, None] + steps)[:, None]
        kind, a, b = (params[name][..., None] for name in ("kind", "a", "b"))
        curved = a * np.exp(b * np.where(kind == _POWER, np.log(time), time))
        rates: Floats = np.where(kind == _LINEAR, a + b * time, curved)
        return np.maximum(rates, 0.0)


def _fit_trend(kind: int, time: Floats, rates: Floats, usable: Bools) -> tuple[Floats, ...]:
    """a, b and the squared error in r."""
    rates = np.where(usable, rates, 0.0)
    if kind == _LINEAR:
        a, b = _line(time, rates, usable)
        fitted = a + b * time
    else:
        # A zero has no logarithm. The curve's shape comes from the other days, and its height is
        # lowered by the share of zeros, so that a sparse series is not forecast as a dense one.
        positive = rates > 0
        x = np.log(time) if kind == _POWER else time
        log_a, b = _line(x, np.log(np.where(positive, rates, 1.0)), positive)
        a = np.exp(log_a) * (row_sums(positive) / row_sums(usable))[..., None]
        fitted = a * np.exp(b * x)
    return a[..., 0], b[..., 0], row_sums(usable * (rates - fitted) ** 2)


def _line(x: Floats, y: Floats, usable: Bools) -> tuple[Floats, Floats]:
    """Least squares over the last axis, where y is 0 if not usable; level if under 3 points."""
    weights = usable.astype(float)
    n = np.maximum(row_sums(weights), 1)
    mean_x, mean_y = weights @ x / n, row_sums(y) / n
    slope = (y @ x - n * mean_x * mean_y) / (weights @ x**2 - n * mean_x**2)
    slope = np.where(n >= _LEAST_RATES, slope, 0.0)
    return (mean_y - slope * mean_x)[..., None], slope[..., None]
