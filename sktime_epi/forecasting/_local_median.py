"""The local-median forecaster."""

from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from .._advice import the_window
from .._params import BOOLEAN, NONE, Rows, integer, one_of, rows
from ..engine._counts import Step
from ..engine.panel._calendar import Calendar
from ..methods.trends._local_median import LocalMedian, choose_subsets
from ..methods.trends._moving_trend import LineScale
from ._base.inputs import seed_from
from ._base.method_forecaster import WEEKDAYS, MethodForecaster


class LocalMedianForecaster(MethodForecaster):
    """The median of the lines through all subsets of the latest counts.

    Each of the L = C(s, m) subsets of m days in a window of s gives a least-squares line.
    ``intervals="model"`` gives the paper's band, which at level 1 - e drops floor(e L / 2 + 1)
    lines from each end. It leaves out observation noise, and covers far less than it claims.

    Parameters
    ----------
    window_length : int, duration or None, default=None
        s: by default 7 days, or 4 weeks.
    subset_size : int or None, default=None
        m: by default 5 days, or 3 weeks, and at most s - 1.
    log : bool, default=False
        Fit the logarithms, for exponential growth or decay. A zero counts as half a case.
    fit_on : {"new", "total"}, default="new"
        Fit the new counts or the running total, whichever form ``y`` has.
    max_subsets : int, default=500
        Where L is larger, this many different subsets are drawn at random.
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
        The lines' median ``intercept`` and ``slope`` (t = 1, ..., s), ``n_subsets``, ``fallback``.

    References
    ----------
    Kharin, Yu. S., et al. (2020). Statistical forecasting of the dynamics of epidemiological
    indicators for COVID-19 incidence in the Republic of Belarus. Journal of the Belarusian State
    University. Mathematics and Informatics, 3, 36-50.

    Examples
    --------
    One wild value does not move the forecast:

    >>> import pandas as pd
    >>> from sktime_epi import LocalMedianForecaster
    >>> y = pd.Series([10, 12, 14, 90, 18, 20, 22], pd.date_range("2024-01-01", periods=7))
    >>> LocalMedianForecaster(subset_size=2).fit(y).predict(fh=2).round(6).tolist()
    [24.0, 26.0]
    """

    _ranges = {
        "window_length": NONE | rows(3),
        "subset_size": NONE | integer(2),
        "log": BOOLEAN,
        "fit_on": one_of("new", "total"),
        "max_subsets": integer(1),
        "nonnegative": BOOLEAN,
    }

    def __init__(
        self,
        *,
        window_length: Rows | None = None,
        subset_size: int | None = None,
        log: bool = False,
        fit_on: str = "new",
        max_subsets: int = 500,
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
        self.subset_size = subset_size
        self.log = log
        self.fit_on = fit_on
        self.max_subsets = max_subsets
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

    def _method(self, step: Step, calendar: Calendar) -> LocalMedian:
        window = step.pick(self.window_length, 7, 4)
        size = self.subset_size or min(step.pick(None, 5, 3), window - 1)
        if size > window:
            raise ValueError(
                f"subset_size={size} does not fit in a window of {window} rows. "
                f"Lower it, or raise {the_window()}."
            )
        subsets = choose_subsets(window, size, self.max_subsets, seed_from(self.random_state))
        return LocalMedian(window, subsets, LineScale(self.log, self.fit_on == "total"))

    def search_space(self) -> dict[str, BaseDistribution]:
        return {
            "window_length": IntDistribution(6, 28),
            "subset_size": IntDistribution(2, 5),
            "log": CategoricalDistribution([False, True] if self.nonnegative else [False]),
            "fit_on": CategoricalDistribution(["new", "total"]),
            **WEEKDAYS,
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"window_length": 5, "max_subsets": 4, "log": True, "intervals": "model"}]
