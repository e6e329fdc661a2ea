"""The score of one candidate over some origins: the unit of work in tuning."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.datatypes import convert
from sktime.performance_metrics.base import BaseMetric

from ..._params import HUB_QUANTILES, Allowed, one_of
from ...engine._arrays import Ints
from ...engine.panel._panel import Panel
from .._backtest import backtest, location_labels
from .._metrics import log_counts, quantile_scores

METRICS = one_of("wis", "log_wis", "mae") | Allowed(
    lambda v: isinstance(v, BaseMetric), "an sktime forecasting metric"
)


class Score(NamedTuple):
    """A mean over ``n`` forecasts, the share that fell back, and the first error if any failed."""

    value: float
    n: int
    fallbacks: float
    failure: str | None = None

    def joined(self, other: Score) -> Score:
        """The score over both sets of origins."""
        n = self.n + other.n
        value = (self.value * self.n + other.value * other.n) / max(n, 1)
        fallbacks = (self.fallbacks * self.n + other.fallbacks * other.n) / max(n, 1)
        return Score(value, n, fallbacks, self.failure or other.failure)


@dataclass(frozen=True)
class Objective:
    """Backtests a forecaster and applies the metric. ``X`` and ``known`` are as ``backtest``'s."""

    panel: Panel
    steps: Ints
    metric: Any
    X: Any
    known: Any
    offset: float

    @property
    def lower_is_better(self) -> bool:
        """The direction of the search."""
        return isinstance(self.metric, str) or bool(self.metric.get_tag("lower_is_better"))

    def __call__(self, forecaster: Any, origins: Ints) -> Score:
        levels, dates = self._levels(), self.panel.calendar.labels(origins)
        y = self.panel.until(int(origins[-1] + self.steps[-1])).to_pandas()
        given: dict[str, Any] = {"X": self.X, "known": self.known, "progress": False}
        with warnings.catch_warnings(action="ignore"):
            rows = backtest(
                {"": forecaster}, y, fh=self.steps, origins=dates, alpha=levels, **given
            )
            if rows["failure"].notna().any():
                return Score(np.nan, 0, 0.0, rows["failure"].dropna().iloc[0])
            rows = rows[rows["observed"].notna()]
            if rows.empty:
                return Score(0.0, 0, 0.0)
            # A forecaster without intervals is scored as if all its quantiles were its point.
            quantiles = rows[levels].where(rows[levels].notna(), rows["predicted"], axis=0)
            value = self._score(rows, quantiles)
        failure = None if np.isfinite(value) else "The metric is not finite."
        return Score(value, len(rows), float(rows["fallback"].mean()), failure)

    def _levels(self) -> list[float]:
        if isinstance(self.metric, str):
            return [0.5] if self.metric == "mae" else list(HUB_QUANTILES)
        if self._wants() == "pred_interval":
            coverage = np.atleast_1d(getattr(self.metric, "coverage", None) or 0.9)
            return sorted({round(0.5 + sign * c / 2, 12) for c in coverage for sign in (-1, 1)})
        alpha = getattr(self.metric, "alpha", None) if self._wants() == "pred_quantiles" else 0.5
        return sorted(np.atleast_1d(HUB_QUANTILES if alpha is None else alpha).tolist())

    def _wants(self) -> str:
        return str(self.metric.get_tag("scitype:y_pred", "pred", raise_error=False))

    def _score(self, rows: pd.DataFrame, quantiles: pd.DataFrame) -> float:
        observed = rows["observed"].to_numpy()
        if not isinstance(self.metric, str):
            return self._by_series(rows, quantiles)
        if self.metric == "mae":
            return float(np.abs(observed - rows["predicted"]).mean())
        values = quantiles.to_numpy()
        if self.metric == "log_wis":
            observed, values = log_counts(observed, self.offset), log_counts(values, self.offset)
        return float(quantile_scores(observed, values, quantiles.columns.to_numpy(float)).mean())

    def _by_series(self, rows: pd.DataFrame, quantiles: pd.DataFrame) -> float:
        """One series and origin at a time, since sktime's metrics mix up rows and columns."""
        panel, scores, sizes = self.panel, [], []
        place = pd.Index(location_labels(panel)).get_indexer(rows["location"]).clip(0)
        series = place * len(panel.columns) + panel.columns.get_indexer(rows["variable"])
        origins = panel.calendar.positions(pd.Index(rows["origin"]))
        for (one, origin), part in rows.groupby([series, origins]):
            index = origin + part["horizon"].to_numpy()
            observed = pd.DataFrame({"y": part["observed"].to_numpy()}, index)
            predicted = pd.DataFrame({"y": part["predicted"].to_numpy()}, index)
            if self._wants() in ("pred_quantiles", "pred_interval"):
                columns = pd.MultiIndex.from_product([["y"], quantiles.columns.astype(float)])
                predicted = pd.DataFrame(quantiles.loc[part.index].to_numpy(), index, columns)
                predicted = convert(predicted, "pred_quantiles", self._wants(), "Proba")
            known = pd.DataFrame({"y": panel.values[one, : origin + 1]}).dropna()
            scores.append(np.mean(self.metric(observed, predicted, y_train=known)))
            sizes.append(len(part))
        return float(np.average(scores, weights=sizes))
