"""The deterministic SIR forecaster."""

from dataclasses import replace
from typing import Any

from optuna.distributions import BaseDistribution, IntDistribution

from .._params import NONE, Rows, number, one_of, rows
from ..engine._counts import Step
from ..engine._limits import MaxGrowth
from ..engine.panel._calendar import Calendar
from ..engine.per_series._fits import PanelMethod
from ..methods.transmission._sir import SIR
from ._base.inputs import FitData
from ._base.method_forecaster import WEEKDAYS, ClosedCasesMixin, Removed, ScenarioMixin


class SIRForecaster(ClosedCasesMixin, ScenarioMixin):
    """The SIR equations, solved a day at a time from the last observed state.

    dS = -beta S I / N, dI = beta S I / N - gamma I, dY = gamma I. A rate left None is the window's
    new (or closed) cases over its integral of S I / N (or of I). ``intervals="model"`` is a
    residual bootstrap.

    Parameters
    ----------
    beta, gamma : float or None, default=None
        Per day, whatever the spacing of ``y``. A given ``beta`` lifts ``max_growth``.
    solver : {"rk4", "euler"}, default="rk4"
    window_length : int, duration or None, default=None
        The transitions that rates are fitted on: by default 14 days, or 3 weeks.
    removed : column label, list of them, or None, default=None
        The columns of ``y`` that count closed cases.
    infectious_period : int, duration or None, default=None
        With ``removed=None``, the rows or time after which a case closes: by default "10D",
        unless ``gamma`` is given, at which rate cases then close.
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
        ``beta``, ``gamma``, ``r0`` (their ratio) and ``fallback``.

    References
    ----------
    Stepanenko, Yu. V. (2021). Forecasting the course of the coronavirus epidemic in Ukraine. Kyiv
    Junior Academy of Sciences. In Ukrainian.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import SIRForecaster
    >>> y = pd.DataFrame({"cases": [1500], "closed": [500]}, pd.to_datetime(["2024-01-01"]))
    >>> rates = {"beta": 0.3, "gamma": 0.1}
    >>> model = SIRForecaster(**rates, solver="euler", removed="closed", cumulative=True)
    >>> model.fit(y).predict(fh=2).round(6).to_numpy().tolist()
    [[1800.0, 600.0], [2160.0, 720.0]]
    """

    _ranges = {
        "beta": NONE | number(0),
        "gamma": NONE | number(0),
        "solver": one_of("rk4", "euler"),
        "window_length": NONE | rows(1),
    }

    def __init__(
        self,
        *,
        beta: float | None = None,
        gamma: float | None = None,
        solver: str = "rk4",
        window_length: Rows | None = None,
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
        self.beta = beta
        self.gamma = gamma
        self.solver = solver
        self.window_length = window_length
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

    def _method(self, step: Step, calendar: Calendar) -> SIR:
        window = step.pick(self.window_length, 14, 3)
        given = self.beta is not None and self.gamma is not None
        least = 0 if given else min(window, step.pick(None, 7, 3))
        return SIR(self.beta, self.gamma, self.solver, window, least, step.days or 1.0)

    @property
    def _growth_limit(self) -> MaxGrowth:
        return self.max_growth if self.beta is None else None

    def _panel_method(self, data: FitData) -> PanelMethod:
        panel_method = super()._panel_method(data)
        closes_at_rate = self.gamma is not None and self.infectious_period is None
        return replace(panel_method, infectious_period=None) if closes_at_rate else panel_method

    def search_space(self) -> dict[str, BaseDistribution]:
        closing = {} if self.removed else {"infectious_period": IntDistribution(2, 21)}
        return {"window_length": IntDistribution(3, 35), **closing, **WEEKDAYS}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"infectious_period": 3}, {"gamma": 0.1, "solver": "euler", "intervals": "model"}]
