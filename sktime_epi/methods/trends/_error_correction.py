"""A vector error correction model of closed and active cases (Kharin et al. 2020)."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...engine._arrays import Floats, Ints, Params
from ...engine._stored import stored_as
from ...engine.per_series._bootstrap import resample
from ...engine.per_series._history import History
from ...engine.per_series._method import Method

# Keeps exactly collinear columns, such as those of a constant series, from having no solution.
_RIDGE = 1e-11

TESTS = (
    *(f"adf_{name}" for name in ("closed", "active", "closed_change", "active_change")),
    "trace_rank_0",
    "trace_rank_1",
    "portmanteau",
)
COLUMNS = ("statistic", "p_value", "critical_5")
_RESIDUAL_LAGS = 10


@stored_as("error correction")
@dataclass(frozen=True)
class ErrorCorrection(Method):
    """Johansen's rank-one estimate for z = (closed, active), with time 0 at the last observation.

    dz_t = adjustment (relation . z_(t-1)) + sum of short_run dz_(t-lag) + constant + trend t
    """

    lags: tuple[int, ...]
    window_length: int

    @property
    def estimate_names(self) -> tuple[str, ...]:
        sides = ("closed", "active")
        return ("cointegration", *(f"{k}_{side}" for k in ("adjustment", "r2") for side in sides))

    @property
    def width(self) -> int:
        return self.window_length + self.lags[-1]

    @property
    def predict_width(self) -> int:
        return self.lags[-1]

    @property
    def model_width(self) -> int:
        return self.width

    @property
    def n_coefficients(self) -> int:
        """In each equation."""
        return 2 * len(self.lags) + 3

    @property
    def min_length(self) -> int:
        return min(self.window_length, 3 * self.n_coefficients) + self.lags[-1]

    def fit(self, history: History) -> Params:
        columns, time = self.columns(history)
        used = np.isfinite(columns).all(axis=1, keepdims=True)
        columns = np.where(used, columns, 0.0)
        n = used.sum(axis=2, keepdims=True)
        size = np.sqrt((columns**2).sum(axis=2))

        # The constant and the trend are projected out first, then the lagged differences.
        centre = (used * time).sum(axis=2, keepdims=True) / n
        mean = columns.sum(axis=2, keepdims=True) / n
        dt = used * (time - centre)
        columns -= used * mean
        slope = columns @ dt.swapaxes(1, 2) / (dt**2).sum(axis=2, keepdims=True)
        variation = (columns[:, :2] ** 2).sum(axis=2)
        columns -= slope * dt
        gram = columns @ columns.swapaxes(1, 2)
        scale = np.sqrt(np.diagonal(gram, axis1=1, axis2=2))
        # A column that the trend explains to rounding error says nothing more.
        inverse = np.where(scale > 1e-9 * size, 1 / scale, 0.0)
        gram *= inverse[:, :, None] * inverse[:, None, :]
        gram += _RIDGE * np.eye(gram.shape[1])
        on_lags = np.linalg.solve(gram[:, 4:, 4:], gram[:, 4:, :4])
        moments = gram[:, :4, :4] - gram[:, :4, 4:] @ on_lags
        eigenvalues, relation = _johansen(moments)
        adjustment = (moments[:, :2, 2:] @ relation[..., None])[..., 0]
        pull = adjustment[:, :, None] * relation[:, None, :]
        short_run = (on_lags[..., :2] - on_lags[..., 2:] @ pull.swapaxes(1, 2)).swapaxes(1, 2)
        standardised = np.concatenate([pull, short_run], axis=2)
        weights = standardised * scale[:, :2, None] * inverse[:, None, 2:]
        line = np.concatenate([mean - slope * centre, slope], axis=2)
        error = (np.diagonal(moments, axis1=1, axis2=2)[:, :2] - adjustment**2) * scale[:, :2] ** 2
        n = n[:, 0]
        return {
            "weights": weights,
            "line": line[:, :2] - weights @ line[:, 2:],
            "now": np.zeros(len(history), int),
            "r2": 1 - error / variation * (n - 1) / (n - self.n_coefficients),
            "relation": relation * inverse[:, 2:4],
            "trace": -n * np.log1p(-eigenvalues).cumsum(axis=1)[:, ::-1],
        }

    def advance(self, history: History, params: Params, elapsed: Ints) -> Params:
        return {**params, "now": params["now"] + elapsed}

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        return self._run(history, params, np.zeros((len(history), 2, horizon, 1)))[..., 0]

    def simulate(self, history: History, params: Params, horizon: int, n_paths: int) -> Floats:
        columns, time = self.columns(history)
        constant, trend = params["line"][..., :1], params["line"][..., 1:]
        line = constant + trend * (time + params["now"][:, None, None])
        residuals = columns[:, :2] - params["weights"] @ columns[:, 2:] - line
        n = np.isfinite(residuals).all(axis=1).sum(axis=1)[:, None, None]
        residuals *= np.sqrt(n / np.maximum(n - self.n_coefficients, 1))
        uniform = history.streams.shared().uniform(horizon, n_paths)
        return self._run(history, params, resample(residuals, uniform))

    def estimates(self, params: Params) -> Params:
        relation = params["relation"]
        values = relation[:, 1] / relation[:, 0], *params["weights"][:, :, 0].T, *params["r2"].T
        return dict(zip(self.estimate_names, values, strict=True))

    def columns(self, history: History) -> tuple[Floats, Floats]:
        """The regression's variables as (rows, variables, days), and the days' times.

        In pairs of closed and active: the differences, the previous levels, each lag's differences.
        """
        changes, (total, active) = _changes(history), history.before
        n, width = self.window_length, history.width
        levels = np.stack([total - active, active], axis=1)
        lagged = (changes[..., width - n - lag : width - lag] for lag in self.lags)
        columns = np.concatenate([changes[..., -n:], levels[..., -n:], *lagged], axis=1)
        return columns, np.arange(1.0 - n, 1)

    def _run(self, history: History, params: Params, shocks: Floats) -> Floats:
        """The recursion under shocks (rows, 2, steps, paths), as new cases and closed cases."""
        reach, (n_rows, _, horizon, n_paths) = self.lags[-1], shocks.shape
        changes = np.empty((reach + horizon, n_rows, 2, n_paths))
        changes[:reach] = np.moveaxis(_changes(history)[..., -reach:], 2, 0)[..., None]
        closed = history.closed_total[:, -1]
        last = np.stack([closed, history.total[:, -1] - closed], axis=1)
        level = last[..., None].repeat(n_paths, axis=2)
        line, now = params["line"], params["now"][:, None, None]
        for step in range(horizon):
            state = np.concatenate(
                [level, *(changes[reach + step - lag] for lag in self.lags)], axis=1
            )
            change = np.einsum("rek,rkp->rep", params["weights"], state) + shocks[:, :, step]
            changes[reach + step] = change + line[..., :1] + line[..., 1:] * (now + step + 1)
            level = level + changes[reach + step]
        flows = changes[reach:].transpose(1, 2, 0, 3)
        return np.stack([flows.sum(axis=1), flows[:, 0]], axis=1)


def _changes(history: History) -> Floats:
    return np.stack([history.closed_new, history.new - history.closed_new], axis=1)


def _johansen(moments: Floats) -> tuple[Floats, Floats]:
    """The squared canonical correlations, rising, and the relation with the largest."""
    floor = _RIDGE * np.eye(2)
    s00, s01, s11 = moments[:, :2, :2] + floor, moments[:, :2, 2:], moments[:, 2:, 2:]
    spread, axes = np.linalg.eigh(s11)
    whiten = axes / np.sqrt(np.maximum(spread, _RIDGE))[:, None, :]
    cross = s01 @ whiten
    eigenvalues, vectors = np.linalg.eigh(cross.swapaxes(1, 2) @ np.linalg.solve(s00, cross))
    return np.clip(eigenvalues, 0.0, 1.0), (whiten @ vectors[..., 1:])[..., 0]


def diagnose(columns: Floats, lags: tuple[int, ...], trace: Floats) -> Floats:
    """Statsmodels' tests of one row of ``ErrorCorrection.columns``, as ``TESTS`` by ``COLUMNS``.

    A test that is undefined is NaN.
    """
    from statsmodels.tsa.coint_tables import c_sjt
    from statsmodels.tsa.stattools import adfuller
    from statsmodels.tsa.vector_ar.vecm import VECM

    columns = columns[:, np.isfinite(columns).all(axis=0)]
    changes, levels = columns[:2], columns[:2] + columns[2:4]
    table = np.full((len(TESTS), len(COLUMNS)), np.nan)
    with warnings.catch_warnings(action="ignore"):
        for row, values in zip(table, (*levels, *changes), strict=False):
            with suppress(ValueError, np.linalg.LinAlgError):
                result = adfuller(values, regression="ct")
                row[:] = result[0], result[1], result[4]["5%"]
        table[4:6, 0], table[4:6, 2] = trace, [c_sjt(2 - rank, 1)[1] for rank in (0, 1)]
        with suppress(ValueError, np.linalg.LinAlgError):
            # statsmodels takes lags 1 to k itself, and any others as exogenous columns.
            k = next((i for i, lag in enumerate(lags) if lag != i + 1), len(lags))
            earlier = columns[4 : 4 + 2 * k, 0].reshape(k, 2)
            start = columns[2:4, 0] - np.vstack([np.zeros(2), earlier.cumsum(axis=0)])
            exog = np.pad(columns[4 + 2 * k :].T, ((k + 1, 0), (0, 0))) if k < len(lags) else None
            model = VECM(
                np.vstack([start[::-1], levels.T]), exog, k_ar_diff=k, deterministic="colo"
            )
            test = model.fit().test_whiteness(nlags=max(_RESIDUAL_LAGS, k + 3), adjusted=True)
            table[6] = test.test_statistic, test.pvalue, test.crit_value
    return table
