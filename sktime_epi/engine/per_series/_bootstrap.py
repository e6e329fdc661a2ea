"""The model interval of a method whose paper gives none."""

import numpy as np

from .._arrays import LARGEST, Floats, Ints
from ._history import History


def resample(residuals: Floats, uniform: Floats) -> Floats:
    """Draw residuals (rows, channels, days) with either sign: (rows, channels, steps, paths).

    ``uniform`` is (rows, steps, paths). Channels share a day and a sign, which keeps their
    dependence. Days with a NaN are left out, and a row with none left draws zeros.
    """
    usable = np.asarray(np.isfinite(residuals).all(axis=1))
    order = np.argsort(~usable, axis=1, kind="stable")[:, None]
    packed = np.take_along_axis(np.where(usable[:, None], residuals, 0.0), order, axis=2)
    pick: Ints = (uniform * 2 * usable.sum(axis=1)[:, None, None]).astype(np.intp)[:, None]
    rows, channels = np.ogrid[: packed.shape[0], : packed.shape[1]]
    drawn = packed[rows[..., None, None], channels[..., None, None], pick >> 1]
    return np.asarray(np.where(pick & 1, drawn, -drawn))


def bootstrap_paths(
    history: History, point: Floats, fitted: Floats, persistence: Floats | None, n_paths: int
) -> Floats:
    """Add resampled residuals to a point forecast, on the scale of log(1 + x) for counts.

    Part of each error persists into later steps. Unless the model says how much, it is the
    residuals' lag-one autocorrelation, and at least 1 / sqrt(n): the error of a fitted level.
    """
    if point.ndim == 2:
        point, fitted = point[:, None], fitted[:, None]
    actual = history.new[:, None]
    if point.shape[1] == 2:
        actual = np.stack([history.new, history.closed_new], axis=1)
    actual = np.where(history.observed[:, None], actual, np.nan)[..., -fitted.shape[-1] :]
    case_size = history.case_sizes[:, :1, None]
    if history.nonnegative:
        point, fitted, actual = (
            np.log1p(np.clip(v / case_size, 0, LARGEST)) for v in (point, fitted, actual)
        )
    residuals = actual - fitted
    horizon = point.shape[-1]
    shocks = resample(residuals, history.streams.shared().uniform(horizon, n_paths))
    if persistence is None:
        errors = shocks + _lasting_share(residuals) * (np.cumsum(shocks, axis=2) - shocks)
    else:
        errors = shocks.copy()
        for lag in range(1, horizon):
            errors[:, :, lag:] += persistence[:, lag - 1, None, None, None] * shocks[:, :, :-lag]
    paths: Floats = point[..., None] + errors
    return case_size[..., None] * np.expm1(paths) if history.nonnegative else paths


def _lasting_share(residuals: Floats) -> Floats:
    usable = np.isfinite(residuals)
    known = np.where(usable, residuals, 0.0)
    correlation = (known[..., 1:] * known[..., :-1]).sum(axis=-1) / (known**2).sum(axis=-1)
    share: Floats = np.fmax(correlation, np.maximum(usable.sum(axis=-1), 1) ** -0.5)
    return share[..., None, None]
