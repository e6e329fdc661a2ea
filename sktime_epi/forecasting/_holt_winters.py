"""The Holt-Winters forecaster."""

from typing import Any

from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from .._advice import the_window
from .._params import BOOLEAN, NONE, Rows, number, one_of, rows
from ..engine._counts import Step
from ..engine.panel._calendar import Calendar
from ..methods.trends._holt_winters import COEFFICIENTS, HoltWinters, Smoother, shortest_window
from ._base.method_forecaster import MethodForecaster


class HoltWintersForecaster(MethodForecaster):
    """Exponential smoothing of the latest weeks, with a trend and a weekly season.

    With level L, trend b, seasonal index I and damping phi::

        L_t = alpha x_t / I_(t-sp) + (1 - alpha) (L_(t-1) + phi b_(t-1))
        b_t = beta (L_t - L_(t-1)) + (1 - beta) phi b_(t-1)
        I_t = gamma x_t / L_t + (1 - gamma) I_(t-sp)

    and step h is (L + (phi + ... + phi^h) b) I. The first two seasons give the starting level and
    trend, and all whole seasons the indices. ``intervals="model"`` is a residual bootstrap.

    Parameters
    ----------
    window_length : int, duration, "auto" or None, default=None
        The rows smoothed: by default 42 days or 12 weeks, or as many as there are. "auto" takes the
        length from 18 to 42 days (6 to 16 weeks) with the least NRMSE at two earlier origins.
    sp : int, duration or None, default=None
        The season's length: by default 7 on daily data, and none otherwise.
    trend : "add" or None, default="add"
    seasonal : {"mul", "add", None}, default="mul"
        Under "mul" a zero counts as 0.01. A window that is over a fifth zeros gets "add", as does
        any with ``nonnegative=False``. None gives Holt's method, or Brown's with ``trend=None``.
    smoothing_level, smoothing_trend, smoothing_seasonal : float or None, default=None
        alpha, beta and gamma. Those left None minimise the one-step squared error.
    damping : float, default=0.9
        phi. The paper's form is 1.
    nonnegative : bool, default=True
        False takes any real series, such as differences, with additive errors and no bounds.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        The three coefficients, ``window_length``, the ``seasonal`` form used, the last ``level``
        and ``slope``, and ``fallback``.

    References
    ----------
    Stepanenko, Yu. V. (2021). Forecasting the course of the coronavirus epidemic in Ukraine. Kyiv
    Junior Academy of Sciences. In Ukrainian.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import HoltWintersForecaster
    >>> y = pd.Series([90, 120, 110, 100, 100, 60, 40] * 4, pd.date_range("2024-01-01", periods=28))
    >>> HoltWintersForecaster().fit(y).predict(fh=3).round(6).tolist()
    [90.0, 120.0, 110.0]
    """

    _ranges = {
        "window_length": NONE | rows(4) | one_of("auto"),
        "sp": NONE | rows(1),
        "trend": one_of("add", None),
        "seasonal": one_of("mul", "add", None),
        **dict.fromkeys(COEFFICIENTS, NONE | number(0, 1)),
        "damping": number(0, 1),
        "nonnegative": BOOLEAN,
    }

    def __init__(
        self,
        *,
        window_length: Rows | None = None,
        sp: Rows | None = None,
        trend: str | None = "add",
        seasonal: str | None = "mul",
        smoothing_level: float | None = None,
        smoothing_trend: float | None = None,
        smoothing_seasonal: float | None = None,
        damping: float = 0.9,
        nonnegative: bool = True,
        kind: str | None = None,
        clean: bool = True,
        cumulative: bool = False,
        initial_total: Any = 0,
        population: Any = None,
        intervals: str = "calibrated",
        max_growth: float | str | None = "auto",
        on_failure: str = "fallback",
        random_state: Any = None,
    ) -> None:
        self.window_length = window_length
        self.sp = sp
        self.trend = trend
        self.seasonal = seasonal
        self.smoothing_level = smoothing_level
        self.smoothing_trend = smoothing_trend
        self.smoothing_seasonal = smoothing_seasonal
        self.damping = damping
        self.nonnegative = nonnegative
        super().__init__(
            kind=kind,
            clean=clean,
            cumulative=cumulative,
            initial_total=initial_total,
            population=population,
            intervals=intervals,
            max_growth=max_growth,
            on_failure=on_failure,
            random_state=random_state,
        )

    def _method(self, step: Step, calendar: Calendar) -> HoltWinters:
        period = step.rows_in(self.sp or step.season) if self.seasonal else 1
        seasonal = self.seasonal if period > 1 else None
        smoother = Smoother(period, self.trend is not None, seasonal, self.damping)
        given = (self.smoothing_level, self.smoothing_trend, self.smoothing_seasonal)
        shortest = shortest_window(period)
        longest = 3 * period
        if self.window_length == "auto":
            low, high = max(step.pick(None, 18, 6), shortest), max(step.pick(None, 42, 16), longest)
            trial = step.pick(None, 7, 3)
            return HoltWinters(smoother, given, tuple(range(low, high + 1)), (trial, 2 * trial))
        window = step.rows_in(self.window_length or max(step.pick(None, 42, 12), longest))
        if window < shortest:
            raise ValueError(
                f"{the_window()}={window} is under the two seasons ({shortest} rows) that start "
                "the recursion. Raise it, or pass seasonal=None."
            )
        return HoltWinters(smoother, given, (window,))

    def search_space(self) -> dict[str, BaseDistribution]:
        shortest = max(14, 2 * Step(1).rows_in(self.sp or 1))
        used = zip(COEFFICIENTS, (True, self.trend, self.seasonal), strict=True)
        return {
            "window_length": IntDistribution(shortest, 4 * shortest),
            **{name: FloatDistribution(0.0, 1.0) for name, is_used in used if is_used},
            **({"damping": FloatDistribution(0.7, 1.0)} if self.trend else {}),
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        given = dict.fromkeys(COEFFICIENTS, 0.3)
        return [
            {"window_length": 6, "sp": 3, **given},
            {"window_length": 5, "seasonal": None, "intervals": "model"},
        ]
