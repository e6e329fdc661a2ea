"""The percent-growth forecaster."""

from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from .._params import NONE, Rows, one_of, rows
from ..engine._counts import Step
from ..engine.panel._calendar import Calendar
from ..methods.trends._percent_growth import TRENDS, PercentGrowth
from ._base.method_forecaster import WEEKDAYS, ClosedCasesMixin, Removed


class PercentGrowthForecaster(ClosedCasesMixin):
    """Extend the percentage growth of the total, and compound it from the last total.

    The latest values of r_t = 100 x_t / X_(t-1) are fitted at t = 1, ..., s by a + b t (which stops
    at zero), a t^b or a exp(b t), the last two by least squares on ln r. Closed cases, if observed,
    are treated likewise, and active cases are the difference. The method needs the true total: give
    ``initial_total`` if new counts start mid-epidemic. ``intervals="model"`` is a residual
    bootstrap.

    Parameters
    ----------
    window_length : int, duration or None, default=None
        s: by default 14 days, or 4 weeks.
    trend : {"auto", "linear", "power", "exponential"}, default="auto"
        "auto" takes the function with the least squared error in r.
    removed : column label, list of them, or None, default=None
        The columns of ``y`` that count closed cases.
    infectious_period : int, duration or None, default=None
        With ``removed=None``, the rows or time after which a case closes: by default "10D".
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
        ``trend``, ``a``, ``b`` and ``fallback``; with ``removed``, also ``trend_closed``,
        ``a_closed`` and ``b_closed``.

    References
    ----------
    Zakharov, V. V. and Balykina, Yu. E. (2024). Retrospective analysis and forecasting of the
    spread of viruses in real time. Voprosy virusologii, 69(6), 500-508. doi:10.36233/0507-4088-265

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import PercentGrowthForecaster
    >>> days = pd.date_range("2024-01-01", periods=15)
    >>> totals = pd.Series([1000 * 1.1 ** (t - 14) for t in range(15)], days)
    >>> PercentGrowthForecaster(cumulative=True).fit(totals).predict(fh=2).round(6).tolist()
    [1100.0, 1210.0]
    """

    _ranges = {"window_length": NONE | rows(3), "trend": one_of("auto", *TRENDS)}

    def __init__(
        self,
        *,
        window_length: Rows | None = None,
        trend: str = "auto",
        removed: Removed = None,
        infectious_period: Rows | None = None,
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
        self.trend = trend
        self.removed = removed
        self.infectious_period = infectious_period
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

    def _method(self, step: Step, calendar: Calendar) -> PercentGrowth:
        window = step.pick(self.window_length, 14, 4)
        return PercentGrowth(window, self.trend, with_closed=bool(self._removed_columns()))

    def search_space(self) -> dict[str, BaseDistribution]:
        return {
            "window_length": IntDistribution(4, 35),
            "trend": CategoricalDistribution(["auto", *TRENDS]),
            **WEEKDAYS,
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"window_length": 6}, {"window_length": 5, "trend": "power", "intervals": "model"}]
