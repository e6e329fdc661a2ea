"""The moving-trend forecaster."""

from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from .._params import BOOLEAN, NONE, Rows, number, one_of, rows
from ..engine._counts import Step
from ..engine.panel._calendar import Calendar
from ..methods.trends._moving_trend import LineScale, MovingTrend
from ._base.method_forecaster import WEEKDAYS, MethodForecaster


class MovingTrendForecaster(MethodForecaster):
    """A least-squares line through the latest counts.

    The line a + b t is fitted at t = 1, ..., s and extended. ``intervals="model"`` gives Student's
    prediction interval with s - 2 degrees of freedom. Missing values are left out of the fit.

    Parameters
    ----------
    window_length : int, duration, "auto" or None, default=None
        s: by default 12 days, or 4 weeks. "auto" takes the longest window of 7 to 42 days (4 to 12
        weeks) whose R² reaches ``min_r2``, or else the one with the best R².
    log : bool, default=False
        Fit the logarithms, for exponential growth or decay. A zero counts as half a case.
    fit_on : {"new", "total"}, default="new"
        Fit the new counts or the running total, whichever form ``y`` has.
    min_r2 : float, default=0.9
    nonnegative : bool, default=True
        False takes any real series, such as differences, with additive errors and no bounds.
    weekdays : "auto" or bool, default="auto"
        On daily data, fit the counts without their weekday factors, and put those back: "auto"
        where the pattern is beyond chance, True also a faint one, False never.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        ``intercept``, ``slope``, ``r2``, ``window_length`` and ``fallback``.

    References
    ----------
    Kharin, Yu. S., et al. (2020). Statistical forecasting of the dynamics of epidemiological
    indicators for COVID-19 incidence in the Republic of Belarus. Journal of the Belarusian State
    University. Mathematics and Informatics, 3, 36-50.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import MovingTrendForecaster
    >>> y = pd.Series(range(100, 40, -5), pd.date_range("2024-01-01", periods=12))
    >>> MovingTrendForecaster().fit(y).predict(fh=3).round(6).tolist()
    [40.0, 35.0, 30.0]
    """

    _ranges = {
        "window_length": NONE | rows(3) | one_of("auto"),
        "log": BOOLEAN,
        "fit_on": one_of("new", "total"),
        "min_r2": number(0, 1),
        "nonnegative": BOOLEAN,
    }

    def __init__(
        self,
        *,
        window_length: Rows | None = None,
        log: bool = False,
        fit_on: str = "new",
        min_r2: float = 0.9,
        nonnegative: bool = True,
        weekdays: bool | str = "auto",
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
        self.log = log
        self.fit_on = fit_on
        self.min_r2 = min_r2
        self.nonnegative = nonnegative
        self.weekdays = weekdays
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

    def _method(self, step: Step, calendar: Calendar) -> MovingTrend:
        if self.window_length == "auto":
            lengths = tuple(range(step.pick(None, 7, 4), step.pick(None, 42, 12) + 1))
        else:
            lengths = (step.pick(self.window_length, 12, 4),)
        return MovingTrend(lengths, LineScale(self.log, self.fit_on == "total"), self.min_r2)

    def search_space(self) -> dict[str, BaseDistribution]:
        return {
            "window_length": IntDistribution(3, 42),
            "log": CategoricalDistribution([False, True] if self.nonnegative else [False]),
            "fit_on": CategoricalDistribution(["new", "total"]),
            **WEEKDAYS,
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"window_length": 5}, {"window_length": 4, "log": True, "intervals": "model"}]
