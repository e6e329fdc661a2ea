"""The age-of-infection forecaster."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from .._params import NONE, Allowed, Rows, integer, number, one_of, rows
from ..engine._arrays import Ints
from ..engine._counts import Step
from ..engine.panel._calendar import Calendar
from ..methods.monitoring._indicators import INFECTIOUS_DAYS
from ..methods.transmission._age_of_infection import AgeOfInfection
from ._base.method_forecaster import WEEKDAYS, ScenarioMixin

_WEIGHTS = Allowed(
    lambda v: np.ndim(v) == 1 and all(map(number(0).holds, v)) and sum(v) > 0,
    "weights that are not negative and not all zero",
)
_DATES = Allowed(pd.api.types.is_list_like, "a list of dates")


class AgeOfInfectionForecaster(ScenarioMixin):
    """Infections caused by those of the last d days, of which a share is detected.

    With infections i = x / DR and L_t = P_1 i_(t-1) + ... + P_d i_(t-d), i_t is
    Binomial(S, 1 - exp(-beta L_t / (N - 1))), and R0 = beta = (N - 1) sum(i) / sum(S L).
    ``intervals="model"`` simulates infections and their detection.

    Parameters
    ----------
    infectivity : int, duration, sequence of float or None, default=None
        d equal weights, or the weights P, which are scaled to sum to 1. By default 10 days, or 1
        week.
    detection_rate : float or "auto", default=1.0
        "auto" takes the rate from 0.01 to 1 whose mean path is closest to the reported counts. It
        matters only with a ``population`` or ``initial_infected``.
    breakpoints : list of dates, int or None, default=None
        The first dates of later periods, or the number of periods to find. Each period has its own
        beta and, under "auto", its own detection rate; the last one makes the forecast.
    window_length : int, duration, "all" or None, default=None
        The days fitted: by default 14, or 3 weeks. ``breakpoints`` and ``initial_infected`` imply
        "all".
    initial_infected : float or None, default=None
        The infections of the first d days, from which the mean path starts (the paper takes
        N / 10,000). None starts it from the data.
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
        ``r0``, ``r_effective``, ``detection_rate``, ``sse``, ``detection_rate_identified`` (whether
        it was searched for, and the rates within 10% of the least error span at most a factor of 2)
        and ``fallback``. With periods, also ``breakpoint_1``, ``r0_1``, ``detection_rate_1``, ...

    References
    ----------
    Knopov, P. S. and Bogdanov, O. V. (2021). Application of stochastic model for lengthy epidemic
    forecasting. In Russian.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import AgeOfInfectionForecaster
    >>> y = pd.Series([100] * 30, pd.date_range("2024-01-01", periods=30))
    >>> model = AgeOfInfectionForecaster().fit(y)
    >>> model.predict_scenario(2, transmission_change=0.7, alpha=0.5).round(6).to_numpy().tolist()
    [[70.0], [67.9]]
    """

    _ranges = {
        "infectivity": NONE | rows(1) | _WEIGHTS,
        "detection_rate": number(0, 1, above=True) | one_of("auto"),
        "breakpoints": NONE | integer(1) | _DATES,
        "window_length": NONE | rows(1) | one_of("all"),
        "initial_infected": NONE | number(0, above=True),
    }

    def __init__(
        self,
        *,
        infectivity: Any = None,
        detection_rate: float | str = 1.0,
        breakpoints: Any = None,
        window_length: Rows | None = None,
        initial_infected: float | None = None,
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
        self.infectivity = infectivity
        self.detection_rate = detection_rate
        self.breakpoints = breakpoints
        self.window_length = window_length
        self.initial_infected = initial_infected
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

    def _method(self, step: Step, calendar: Calendar) -> AgeOfInfection:
        if np.ndim(self.infectivity):
            weights = np.array(self.infectivity, dtype=float)
        else:
            weights = np.ones(step.rows_in(self.infectivity or step.rows(INFECTIOUS_DAYS)))
        breaks = self._break_positions(calendar)
        shortest = step.pick(None, 7, 3)
        window = None
        if self.window_length != "all" and not self._uses_every_day():
            window = step.pick(self.window_length, 14, 3)
        return AgeOfInfection(
            weights=weights / weights.sum(),
            detection_rate=None if isinstance(self.detection_rate, str) else self.detection_rate,
            n_periods=int(self.breakpoints) if breaks is None else len(breaks) + 1,
            breaks=breaks,
            window_length=window,
            initial_infected=self.initial_infected,
            shortest=min(shortest, window or shortest),
        )

    def _uses_every_day(self) -> bool:
        return self.breakpoints is not None or self.initial_infected is not None

    def _break_positions(self, calendar: Calendar) -> Ints | None:
        if isinstance(self.breakpoints, Integral):
            return None
        dates = [] if self.breakpoints is None else list(self.breakpoints)
        return np.unique(calendar.positions(pd.Index(dates)))

    def search_space(self) -> dict[str, BaseDistribution]:
        space: dict[str, BaseDistribution] = {}
        if not np.ndim(self.infectivity):
            space["infectivity"] = IntDistribution(2, 14)
        if not self._uses_every_day():
            space["window_length"] = IntDistribution(3, 35)
        if self.population is not None or self.initial_infected is not None:
            space["detection_rate"] = FloatDistribution(0.01, 1.0, log=True)
        return space | WEEKDAYS

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [
            {"infectivity": 2, "window_length": 4},
            {
                "infectivity": (2, 1),
                "detection_rate": 0.5,
                "window_length": 5,
                "intervals": "model",
            },
        ]
