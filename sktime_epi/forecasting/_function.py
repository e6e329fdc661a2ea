"""The forecaster that runs a user's own function."""

from typing import Any

from optuna.distributions import BaseDistribution, IntDistribution

from .._params import BOOLEAN, CALLABLE, NONE, Rows, rows
from ..engine._counts import Step
from ..engine.panel._calendar import Calendar
from ..methods.trends._function import Function, UserFunction
from ._base.method_forecaster import WEEKDAYS, MethodForecaster


class FunctionForecaster(MethodForecaster):
    """Your own point forecast, with intervals, paths, panels, backtests and tuning.

    The function is run at earlier origins too, and its errors there give the intervals.
    ``intervals="model"`` is a bootstrap of its one-step errors. A saved forecaster holds the
    function by its name, as ``pickle`` does.

    Parameters
    ----------
    function : callable or None, default=None
        ``function(history, horizon)`` takes new counts of shape (series, ``window_length``), oldest
        first and with no gaps, and returns the next ones as (series, ``horizon``). A row's forecast
        should depend on that row alone, and a step's not on the horizon. None repeats the last
        value.
    window_length : int or duration, default=28
        The rows that it sees. A shorter series falls back.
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
        ``last_value``, as the function saw it, and ``fallback``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import FunctionForecaster
    >>> def mean(history, horizon):
    ...     return history.mean(axis=1, keepdims=True).repeat(horizon, axis=1)
    >>> y = pd.Series([9, 12, 30, 24], pd.date_range("2024-01-06", periods=4, freq="W-SAT"))
    >>> FunctionForecaster(mean, window_length=3).fit(y).predict(fh=2).tolist()
    [22.0, 22.0]
    """

    _ranges = {"function": CALLABLE | NONE, "window_length": rows(1), "nonnegative": BOOLEAN}

    def __init__(
        self,
        function: Function | None = None,
        *,
        window_length: Rows = 28,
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
        self.function = function
        self.window_length = window_length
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

    def _method(self, step: Step, calendar: Calendar) -> UserFunction:
        return UserFunction(self.function, step.rows_in(self.window_length))

    def search_space(self) -> dict[str, BaseDistribution]:
        """Windows of half to twice the given one, and ``weekdays``."""
        given = Step(1).rows_in(self.window_length)
        return {"window_length": IntDistribution(max(given // 2, 1), 2 * given), **WEEKDAYS}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"window_length": 3}, {"window_length": 1, "intervals": "model"}]
