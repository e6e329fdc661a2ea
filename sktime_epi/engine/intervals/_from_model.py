"""The quantiles that a method's own model gives."""

import numpy as np

from .._arrays import Floats, Ints, chunks, span_sums
from .._fits import Fits
from .._method import Method
from ..reports._weekday_factors import span_factors


def model_quantiles(fits: Fits, after: Ints, through: Ints, levels: Floats, n_paths: int) -> Floats:
    """Quantiles of the new counts summed over steps ``after + 1`` to ``through`` from each anchor.

    The bounds are (rows, columns, spans), and the result adds an axis of levels. Spans that have
    no closed form are read from ``n_paths`` simulated paths.
    """
    quantiles = _closed_form(fits, after, through, levels)
    open_rows = np.flatnonzero(np.isnan(quantiles).any(axis=(1, 2, 3)))
    horizon = int(through.max())
    for chunk in chunks(len(open_rows), after.shape[1] * horizon * n_paths):
        rows = open_rows[chunk]
        paths = np.moveaxis(fits.take(rows).paths(horizon, n_paths), 3, 2)
        sums = span_sums(paths, after[rows, :, None], through[rows, :, None])
        simulated = np.moveaxis(np.quantile(sums, levels, axis=2), 0, -1)
        quantiles[rows] = np.where(np.isnan(quantiles[rows]), simulated, quantiles[rows])
    return quantiles


def _closed_form(fits: Fits, after: Ints, through: Ints, levels: Floats) -> Floats:
    quantiles = np.full((*after.shape, len(levels)), np.nan)
    method = fits.runner.method
    if type(method).quantiles is Method.quantiles:
        return quantiles
    history = fits.history(method.predict_width)
    with np.errstate(all="ignore"):
        exact = method.quantiles(history, fits.params, after[:, 0], through[:, 0], levels)
    if exact is not None:
        quantiles[:, 0] = exact
        if fits.weekday_factors is not None:
            quantiles *= span_factors(fits.weekday_factors, after, through)[..., None]
        if history.schedule is not None:
            quantiles[history.schedule.silent.any(axis=-1)] = np.nan
    return quantiles
