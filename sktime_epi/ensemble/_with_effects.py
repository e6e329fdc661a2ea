"""A forecast of counts net of the known covariates, with their effects put back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..engine._arrays import LARGEST_LOG, Bools, Floats, Ints, span_sums
from ..engine._counts import Counts
from ..engine._span_forecast import PathRequest, SpanForecast, joined_paths
from ..engine._streams import normal_variates


@dataclass(frozen=True)
class WithEffects(SpanForecast):
    """From the last date of ``counts``.

    ``factors``, and the standard ``errors`` of their logs, are (series, time) from the first date
    on. Past their end, the last ones hold.
    """

    net: SpanForecast
    counts: Counts
    factors: Floats
    errors: Floats

    def cut(self, through: Ints) -> Bools:
        return self.net.cut(through)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        with_median, which = np.unique(np.r_[0.5, levels], return_inverse=True)
        net = self.net.quantiles(after, through, with_median)[..., which]
        factors, errors = self._over_spans(after, through)
        case_size = self.counts.case_sizes[:, -1:, None]
        logs = np.log1p(np.maximum(net, 0.0) * factors / case_size)
        # The factor's error adds to the forecast's. So does Poisson's, where the count is less.
        cases, net_cases = np.expm1(logs[..., :1]), net[..., :1] / case_size
        added = errors**2 + np.maximum(1 / (cases + 1) - 1 / (net_cases + 1), 0.0)
        added *= (cases / (cases + 1)) ** 2
        variates = normal_variates(levels)
        spread = np.sign(variates) * np.hypot(logs[..., 1:] - logs[..., :1], added**0.5 * variates)
        return np.asarray(case_size * np.expm1(np.clip(logs[..., :1] + spread, 0.0, LARGEST_LOG)))

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        variates = self.net.paths(after, through, request.for_copula())
        return joined_paths(self.quantiles, after, through, variates, request)

    def take(self, units: slice) -> WithEffects:
        net, counts = self.net.take(units), self.counts.take(units)
        return replace(
            self, net=net, counts=counts, factors=self.factors[units], errors=self.errors[units]
        )

    def _over_spans(self, after: Ints, through: Ints) -> Floats:
        """The factors and errors as (2, series, spans, 1). Rows weigh by their forecasts."""
        first = after.min(axis=1, keepdims=True)
        rows = np.minimum(first + np.arange(1, (through - first).max() + 1), through.max())
        at = np.arange(len(rows))[:, None], rows.clip(max=self.factors.shape[1] - 1)
        weights = np.ones(rows.shape)
        if (through - after > 1).any():
            weights = np.nan_to_num(self.net.point(rows - 1, rows)) + 1e-6
        of_rows = weights * np.array([np.ones(rows.shape), self.factors[at], self.errors[at]])
        sums = span_sums(of_rows, (after - first)[None], (through - first)[None])
        return np.asarray(sums[1:, ..., None] / sums[0, ..., None])
