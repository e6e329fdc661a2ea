"""The diagnostics of one error correction fit, from statsmodels."""

import warnings
from contextlib import suppress

import numpy as np

from ...engine._arrays import Floats

TESTS = (
    *(f"adf_{name}" for name in ("closed", "active", "closed_change", "active_change")),
    "trace_rank_0",
    "trace_rank_1",
    "portmanteau",
)
COLUMNS = ("statistic", "p_value", "critical_5")
_RESIDUAL_LAGS = 10


def diagnose(columns: Floats, lags: tuple[int, ...], trace: Floats) -> Floats:
    """``TESTS`` by ``COLUMNS`` for one row of ``ErrorCorrection.columns``; NaN where undefined."""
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
