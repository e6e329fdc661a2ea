"""The skpro distribution that ``predict_proba`` returns."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from skpro.distributions.base import BaseDistribution

from ...engine._arrays import Floats
from ...engine._quantile_table import cdf, energy, mean, mean_distance, pdf, ppf, variance


class QuantileTable(BaseDistribution):  # type: ignore[misc]
    """A distribution given by its quantiles at fixed levels, and linear between them.

    Parameters
    ----------
    table : array of shape (rows, columns, levels), or (levels,) for a scalar distribution
    index, columns : pd.Index
    """

    _tags = {
        "distr:measuretype": "mixed",
        "distr:paramtype": "nonparametric",
        "capabilities:approx": ["pdfnorm"],
        "capabilities:exact": ["mean", "var", "energy", "pdf", "cdf", "ppf"],
    }

    def __init__(
        self, table: Floats, index: pd.Index | None = None, columns: pd.Index | None = None
    ) -> None:
        self.table = table
        super().__init__(index=index, columns=columns)

    def quantile(self, alpha: Any) -> pd.DataFrame:
        """The quantiles at these levels, laid out as ``predict_quantiles`` does."""
        if self.ndim == 0:
            return super().quantile(alpha)
        levels = np.atleast_1d(alpha)
        values = np.stack([ppf(self.table, level) for level in levels], axis=-1)
        columns = pd.MultiIndex.from_product([self.columns, levels])
        return pd.DataFrame(values.reshape(len(self.index), -1), self.index, columns)

    def _ppf(self, p: Floats) -> Floats:
        return ppf(self.table, p)

    def _cdf(self, x: Floats) -> Floats:
        return cdf(self.table, x)

    def _pdf(self, x: Floats) -> Floats:
        return pdf(self.table, x)

    def _mean(self) -> Floats:
        return mean(self.table)

    def _var(self) -> Floats:
        return variance(self.table)

    def _energy_self(self) -> Floats:
        return self._over_columns(energy(self.table))

    def _energy_x(self, x: Floats) -> Floats:
        return self._over_columns(mean_distance(self.table, x))

    def _over_columns(self, values: Floats) -> Floats:
        return values.sum(axis=1) if self.ndim else values

    def _iat(self, rowidx: int, colidx: int) -> QuantileTable:
        return QuantileTable(self.table[rowidx, colidx])

    def _iloc(self, rowidx: Any = None, colidx: Any = None) -> QuantileTable:
        if np.isscalar(rowidx) and np.isscalar(colidx):
            return self._iat(int(rowidx), int(colidx))  # type: ignore[arg-type]
        rows, columns = (
            np.atleast_1d(np.arange(size)[slice(None) if chosen is None else chosen])
            for size, chosen in zip(self.shape, (rowidx, colidx), strict=True)
        )
        return QuantileTable(self.table[rows][:, columns], self.index[rows], self.columns[columns])
