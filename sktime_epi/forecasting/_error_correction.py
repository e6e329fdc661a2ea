"""The error correction forecaster."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from optuna.distributions import BaseDistribution, IntDistribution

from .._advice import the_window
from .._params import NONE, Allowed, Rows, integer, rows
from ..engine._counts import Step
from ..engine.panel._calendar import Calendar
from ..methods.trends._error_correction import COLUMNS, TESTS, ErrorCorrection, diagnose
from ._base.method_forecaster import WEEKDAYS, ClosedCasesMixin, Removed

_LAGS = Allowed(
    lambda v: np.ndim(v) == 1 and len(v) > 0 and all(map(integer(1).holds, v)),
    "a list of whole numbers of at least 1",
)


class ErrorCorrectionForecaster(ClosedCasesMixin):
    """Johansen's vector error correction model of closed cases Y and active cases I.

    The changes of z = (Y, I) are a (Y + b I) of the day before, plus their own values at the listed
    lags, a constant and a trend. Cases are Y + I. ``intervals="model"`` runs the model on resampled
    residuals.

    Parameters
    ----------
    lags : sequence of int or None, default=None
        By default (1, 2, 7), or (1,) on weekly data.
    window_length : int, duration or None, default=None
        The rows fitted, whose lags come from earlier ones: by default 60 days, or 26 weeks.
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
        ``cointegration`` (b), ``adjustment_closed`` and ``adjustment_active`` (a), the adjusted
        ``r2_closed`` and ``r2_active``, and ``fallback``.

    References
    ----------
    Kharin, Yu. S., et al. (2020). Statistical forecasting of the dynamics of epidemiological
    indicators for COVID-19 incidence in the Republic of Belarus. Journal of the Belarusian State
    University. Mathematics and Informatics, 3, 36-50.

    Examples
    --------
    >>> from sktime_epi import ErrorCorrectionForecaster, load_saint_petersburg
    >>> model = ErrorCorrectionForecaster(initial_total=557).fit(load_saint_petersburg())
    >>> model.diagnostics().columns.tolist()
    ['statistic', 'p_value', 'critical_5']
    """

    _ranges = {"lags": NONE | _LAGS, "window_length": NONE | rows(6)}

    def __init__(
        self,
        *,
        lags: Sequence[int] | None = None,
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
        self.lags = lags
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

    def _method(self, step: Step, calendar: Calendar) -> ErrorCorrection:
        default = (1, 2, 7) if step.pick(None, 1, 0) else (1,)
        lags = tuple(sorted(set(map(int, default if self.lags is None else self.lags))))
        method = ErrorCorrection(lags, step.pick(self.window_length, 60, 26))
        if method.window_length < method.n_coefficients + 2:
            raise ValueError(
                f"{the_window()}={method.window_length} is too short for the "
                f"{method.n_coefficients} coefficients of each equation. Raise it, or give fewer "
                "lags."
            )
        return method

    def diagnostics(self) -> pd.DataFrame:
        """Tests of the model's assumptions on the latest window, from statsmodels.

        Returns
        -------
        pd.DataFrame
            ``statistic``, ``p_value`` and the 5% ``critical_5`` by series and test: augmented
            Dickey-Fuller tests with a trend, of the levels and their changes; Johansen's trace test
            of rank 0 and of rank at most 1, which has no p-value; and the adjusted portmanteau test
            of the residuals. A series that fell back has NaN.
        """
        self.check_is_fitted()
        series = self.estimates_.index
        tables = np.full((len(series), len(TESTS), len(COLUMNS)), np.nan)
        if self._model is not None:
            fits, method = self._model.fits, self._model.fits.panel_method.method
            assert isinstance(method, ErrorCorrection)
            columns = method.columns(fits.history(method.width))[0]
            for group, values, trace in zip(
                fits.groups, columns, fits.params["trace"], strict=True
            ):
                tables[group] = diagnose(values, method.lags, trace)
        frames = [pd.DataFrame(table, list(TESTS), list(COLUMNS)) for table in tables]
        return pd.concat(frames, keys=series, names=[*series.names, "test"])

    def search_space(self) -> dict[str, BaseDistribution]:
        closing = {} if self.removed else {"infectious_period": IntDistribution(2, 21)}
        return {"window_length": IntDistribution(30, 150), **closing, **WEEKDAYS}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [
            {"lags": (1,), "window_length": 9, "infectious_period": 3},
            {"lags": (1, 3), "window_length": 14, "intervals": "model"},
        ]
