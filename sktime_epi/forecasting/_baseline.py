"""The forecast hubs' yardstick."""

from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution

from .._params import BOOLEAN, NONE, Rows, rows
from ..engine._arrays import Ints
from ..engine._counts import Step
from ..engine.panel._calendar import Calendar
from ..engine.per_series._baseline import Baseline
from ..engine.per_series._batch import EMPTY
from ..engine.per_series._fits import PanelMethod
from ._base.method_forecaster import MethodForecaster


class BaselineForecaster(MethodForecaster):
    """No change: the last value, or on daily data the last value of the same weekday.

    ``intervals="model"`` gives the forecast hubs' spread: paths add past one-step changes (on
    daily data, changes over a week), taken with both signs and cut at zero.

    Parameters
    ----------
    window_length : int, duration or None, default=None
        How many past changes the model interval draws from: by default 364 days', or 52 longer
        rows'.
    nonnegative : bool, default=True
        False takes any real series, such as differences, with additive errors and no bounds.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import BaselineForecaster
    >>> y = pd.Series([12, 30, 25], pd.date_range("2024-01-06", periods=3, freq="W-SAT"))
    >>> BaselineForecaster().fit(y).predict(fh=2).tolist()
    [25.0, 25.0]
    """

    _ranges = {"window_length": NONE | rows(1), "nonnegative": BOOLEAN}

    def __init__(
        self,
        *,
        window_length: Rows | None = None,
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

    def _method(self, step: Step, calendar: Calendar) -> Baseline:
        return Baseline.for_step(step, self.window_length)

    def _group_obstacles(self, panel_method: PanelMethod, origins: Ints) -> Ints:
        """It repeats the last value, however old."""
        return np.where(super()._group_obstacles(panel_method, origins) == EMPTY, EMPTY, 0)

    def search_space(self) -> dict[str, BaseDistribution]:
        return {"intervals": CategoricalDistribution(["calibrated", "model"])}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"window_length": 10, "intervals": "model", "nonnegative": False}]
