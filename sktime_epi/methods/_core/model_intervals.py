"""The distribution that a method's own model gives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .arrays import Floats, Ints, chunks, span_sums
from .fits import Fits


@dataclass(frozen=True)
class ModelForecast:
    """Forecasts of sums of new counts, over steps ``after + 1`` to ``through`` from each anchor.

    Bounds are (rows, columns, spans). One step, a growing total and a week are all such spans.
    """

    fits: Fits

    def take(self, rows: Ints | slice) -> Self:
        """Some of the forecasts."""
        return replace(self, fits=self.fits.take(rows))

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        """(rows, columns, spans, levels)."""
        return self._model_quantiles(after, through, levels, self.fits.runner.method.n_draws)

    def paths(self, horizon: int, n_paths: int, totals: bool) -> Floats:
        """New counts, (rows, columns, steps, paths); ``totals`` says that they will be summed."""
        return self.fits.paths(horizon, n_paths)

    def _model_quantiles(self, after: Ints, through: Ints, levels: Floats, n_paths: int) -> Floats:
        quantiles = self._closed_form(after, through, levels)
        open_rows = np.flatnonzero(np.isnan(quantiles).any(axis=(1, 2, 3)))
        horizon = int(through.max())
        for chunk in chunks(len(open_rows), after.shape[1] * horizon * n_paths):
            rows = open_rows[chunk]
            paths = np.moveaxis(self.fits.take(rows).paths(horizon, n_paths), 3, 2)
            sums = span_sums(paths, after[rows, :, None], through[rows, :, None])
            simulated = np.moveaxis(np.quantile(sums, levels, axis=2), 0, -1)
            quantiles[rows] = np.where(np.isnan(quantiles[rows]), simulated, quantiles[rows])
        return quantiles

    def _closed_form(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        quantiles = np.full((*after.shape, len(levels)), np.nan)
        history = self.fits.history(self.fits.runner.method.predict_width)
        with np.errstate(all="ignore"):
            exact = self.fits.runner.method.quantiles(
                history, self.fits.params, after[:, 0], through[:, 0], levels
            )
        if exact is not None:
            quantiles[:, 0] = exact
            if history.schedule is not None:
                quantiles[history.schedule.silent.any(axis=-1)] = np.nan
        return quantiles
