"""The logistic wave forecaster."""

from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from .._params import BOOLEAN, NONE, Rows, integer, number, one_of, rows
from ..engine._counts import Step
from ..engine.panel._calendar import Calendar
from ..methods.trends._logistic_wave import LogisticWave
from ._base.method_forecaster import WEEKDAYS, MethodForecaster


class LogisticWaveForecaster(MethodForecaster):
    """One isolated wave: X(t) = M / (1 + C_1 exp(-alpha_1 t) + ... + C_n exp(-alpha_n t)).

    The largest exponent governs the rise and the smallest the decay, which cannot be known before
    the peak: see ``past_peak``. The curve's increments are added to the last observed total.
    ``intervals="model"`` is a residual bootstrap.

    Parameters
    ----------
    n_exponents : int or "auto", default=2
        "auto" raises n from 2, up to 4, while that cuts the squared error by a fifth.
    solver : {"least_squares", "recurrence"}, default="least_squares"
        Least squares on the totals, or the paper's linear recurrence for 1 / X, which is fragile.
    shift : int, duration or None, default=None
        The recurrence's lag: by default the wave's length over n + 1.
    smoothing : int or duration, default=1
        The rows in the centred mean that the recurrence takes of the totals.
    weighted : bool, default=False
        Weight the recurrence's rows by X, so that the small early totals do not dominate.
    ridge : float, default=0
        A penalty on the recurrence's coefficients, for three or more exponents.
    window_length : int, duration or None, default=None
        None fits the current wave: the cases since the last trough, a low of the 7-day mean under
        half the peaks on both sides. An integer fits that many totals as they are.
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
        ``saturation`` (M, plus the total at the trough), ``alpha_1``, ... per row, ``c_1``, ... for
        t = 0 at the wave's first case, ``n_exponents``, ``wave_length``, ``past_peak``,
        ``fallback``.

    References
    ----------
    The approximation of an isolated epidemic process wave using a combination of exponents (2021).
    Proceedings of the National Academy of Sciences of Belarus. Physics and Mathematics Series,
    57(4), 391-400. In Russian.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sktime_epi import LogisticWaveForecaster
    >>> totals = pd.Series(5000 / (1 + 400 * np.exp(-0.15 * np.arange(50))))
    >>> model = LogisticWaveForecaster(n_exponents=1, cumulative=True).fit(totals)
    >>> model.estimates_[["saturation", "alpha_1"]].round(2).to_numpy().tolist()
    [[5000.0, 0.15]]
    """

    _ranges = {
        "n_exponents": integer(1) | one_of("auto"),
        "solver": one_of("least_squares", "recurrence"),
        "shift": NONE | rows(1),
        "smoothing": rows(1),
        "weighted": BOOLEAN,
        "ridge": number(0),
        "window_length": NONE | rows(4),
    }

    def __init__(
        self,
        *,
        n_exponents: int | str = 2,
        solver: str = "least_squares",
        shift: Rows | None = None,
        smoothing: Rows = 1,
        weighted: bool = False,
        ridge: float = 0,
        window_length: Rows | None = None,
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
        self.n_exponents = n_exponents
        self.solver = solver
        self.shift = shift
        self.smoothing = smoothing
        self.weighted = weighted
        self.ridge = ridge
        self.window_length = window_length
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

    def _method(self, step: Step, calendar: Calendar) -> LogisticWave:
        exponents = (2, 3, 4) if isinstance(self.n_exponents, str) else (int(self.n_exponents),)
        return LogisticWave(
            exponents=exponents,
            solver=self.solver,
            shift=step.rows_in(self.shift) if self.shift else None,
            smoothing=step.rows_in(self.smoothing),
            weighted=self.weighted,
            ridge=self.ridge,
            window_length=step.rows_in(self.window_length) if self.window_length else None,
            shortest=max(step.pick(None, 14, 6), 2 * exponents[0] + 2),
            week=step.rows(7),
        )

    def search_space(self) -> dict[str, BaseDistribution]:
        space: dict[str, BaseDistribution] = {
            "n_exponents": IntDistribution(1, 3),
            "window_length": CategoricalDistribution([None, 21, 28, 42, 60, 90, 120]),
        }
        if self.solver == "recurrence":
            space |= {"shift": IntDistribution(5, 21), "smoothing": IntDistribution(1, 7)}
        return space | WEEKDAYS

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [
            {"n_exponents": 1, "window_length": 8, "intervals": "model"},
            {"n_exponents": 1, "solver": "recurrence", "weighted": True},
        ]
