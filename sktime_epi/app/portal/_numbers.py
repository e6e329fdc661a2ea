"""Everything that the portal computes. Nothing here sees past the chosen date, but to check it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ...data._panel import Panel
from ...detection._growth_alarm import GrowthAlarmDetector
from ...detection._sequential_trend import SequentialTrendDetector
from ...engine._counts import Step
from ...evaluation.scores._metrics import NormalizedRMSE
from ...evaluation.tuning._tune import tune
from ...forecasting._base.learning import LearningForecaster
from ...transformations._reproduction_number import ReproductionNumber
from .._dataset import Dataset
from .._messages import noting
from .._output import forecast_rows
from .._ranking import Comparison
from ..commands._tune import worth

MAX_HORIZON = 90
TRIALS = 20


@dataclass(frozen=True)
class Choice:
    """The controls: a place and a variable by their numbers, and the origin by its position."""

    place: int
    variable: int
    origin: int
    horizon: int
    model: str = "baseline"
    window: int | None = None
    tuned: bool = False


@dataclass(frozen=True)
class Forecast:
    """``rows`` has ``observed`` and the relative ``error``, NaN where there is none."""

    rows: pd.DataFrame
    nrmse: float
    tuning: str
    notes: list[str]


class Numbers:
    """Forecasts, indicators and comparisons of one data set."""

    def __init__(self, data: Dataset) -> None:
        if data.panel.calendar.step_days is None:
            raise ValueError(
                "The portal needs dates, and the rows are numbered. Add a date column."
            )
        self.data, self.step = data, Step(data.panel.calendar.step_days)
        self.dates = data.panel.calendar.labels(np.arange(data.panel.length))
        self._fitted = lru_cache(maxsize=8)(self._fit)

    def position(self, date: str | None) -> int:
        """The last row on or before a date, within the data; the latest for none."""
        if not date:
            return len(self.dates) - 1
        return max(0, int(self.dates.searchsorted(pd.Timestamp(date), side="right")) - 1)

    def takes_window(self, model: str) -> bool:
        """Whether it is a per-series method: the others learn their own settings."""
        return "window_length" in self.data.forecaster(model).get_params(deep=False)

    def counts(self, choice: Choice) -> pd.Series:
        """The chosen series, whole."""
        return self._one(choice).to_pandas().iloc[:, 0]

    def forecast(self, choice: Choice) -> Forecast:
        """The pooled models learn from every series, and so are fitted once for all of them."""
        if not 1 <= choice.horizon <= MAX_HORIZON:
            raise ValueError(f"Set the horizon to a whole number from 1 to {MAX_HORIZON}.")
        counts, place = self.counts(choice), self.data.places[choice.place]
        if counts.iloc[: choice.origin + 1].isna().all():
            raise ValueError("This series has no counts by that date. Choose a later one.")
        fit = (
            choice if self.takes_window(choice.model) else replace(choice, window=None, tuned=False)
        )
        if isinstance(self.data.forecaster(choice.model), LearningForecaster):
            fit = replace(fit, place=-1, variable=-1)
        model, tuning, said = self._fitted(fit if fit.tuned else replace(fit, horizon=0))
        notes = list(said)
        with noting(notes):
            rows = forecast_rows(model, choice.horizon, place)
        rows = rows[(rows["location"] == place) & (rows["variable"] == counts.name)]
        observed, predicted = counts.reindex(rows["date"]), rows.set_index("date")["predicted"]
        error = (predicted - observed) / observed.where(observed > 0)
        nrmse = float(NormalizedRMSE()(observed, predicted)) if observed.count() > 1 else np.nan
        rows = rows.assign(observed=observed.to_numpy(), error=error.to_numpy())
        return Forecast(rows, nrmse, tuning, notes)

    def reproduction(self, choice: Choice) -> pd.DataFrame:
        """Its ``mean``, ``q0.025`` and ``q0.975`` up to the origin."""
        cumulative = self.data.facts.get("cumulative", False)
        estimator = ReproductionNumber(alpha=[0.025, 0.975], cumulative=cumulative)
        with noting([]):
            return estimator.fit_transform(self._known(choice))

    def alarms(self, choice: Choice) -> pd.DataFrame:
        """Each alarm's ``date``, ``detector`` and ``kind`` up to the origin.

        The sequential test learns the level from four weeks, then watches the last four for a
        trend that would double it within two. On weekly data each is 8 rows. It restarts almost
        daily on a plateau, so the 5% chance of a false alarm is shared among the rows it watches.
        """
        known, span = self._known(choice), self.step.pick(None, 28, 8)
        cumulative = self.data.facts.get("cumulative", False)
        with noting([]):
            growth = GrowthAlarmDetector(**self.data.facts).fit(known)
            tables = {"Growth rate": growth.predict_alarms(known)}
            new = (known.diff() if cumulative else known).iloc[-2 * span :]
            plateau = new.iloc[:span][lambda values: values >= 0]
            if len(new) == 2 * span and plateau.nunique() > 2:
                test = SequentialTrendDetector(
                    critical_level=2 * plateau.mean(),
                    critical_day=span // 2,
                    training_length=span,
                    alpha=0.05 / span,
                )
                tables["Sequential test"] = test.fit(new).predict_alarms(new)
        alarms = pd.concat(tables, names=["detector"]).reset_index(level=0)
        return alarms[["date", "detector", "kind"]].sort_values("date", ignore_index=True)

    def comparison(self, choice: Choice, models: list[str]) -> Comparison:
        """A backtest of the chosen series alone, up to the origin."""
        data = replace(self._alone(choice), panel=self._one(choice).until(choice.origin))
        if self._known(choice).count() <= choice.horizon:
            raise ValueError(
                "There is too little history. Choose a later date or a shorter horizon."
            )
        with noting([]):
            return Comparison.run(data, models, choice.horizon, quiet=True)

    def _alone(self, choice: Choice) -> Dataset:
        """The data of the chosen series."""
        place, signals, late = self.data.places[choice.place], self.data.signals, self.data.late
        if signals is not None and signals.index.nlevels > 1:
            signals = signals.loc[place]
        if late and "location" in late["reports"]:
            late = late | {"reports": late["reports"][late["reports"]["location"] == place]}
        return replace(self.data, panel=self._one(choice), signals=signals, late=late)

    def _one(self, choice: Choice) -> Panel:
        panel = self.data.panel
        values = panel.values[[choice.place * len(panel.columns) + choice.variable]]
        return replace(
            panel, values=values, locations=None, columns=panel.columns[[choice.variable]]
        )

    def _known(self, choice: Choice) -> pd.Series:
        return self.counts(choice).iloc[: choice.origin + 1]

    def _fit(self, choice: Choice) -> tuple[Any, str, list[str]]:
        panel = self.data.panel if choice.place < 0 else self._one(choice)
        y, model = panel.until(choice.origin).to_pandas(), self.data.forecaster(choice.model)
        data = self.data if choice.place < 0 else self._alone(choice)
        X = data.signals
        notes, tuning = list[str](), ""
        with noting(notes):
            if choice.tuned:
                result = tune(model, y, fh=choice.horizon, n_trials=TRIALS, progress=False, X=X)
                found = ", ".join(
                    f"{name} = {f'{value:.3g}' if isinstance(value, float) else value}"
                    for name, value in result.best_params_.items()
                )
                model = result.best_forecaster_
                model = data.nowcasting(model).fit(y, X) if data.late else model
                tuning = f"Tuning chose {found or 'the defaults'}. {worth(result)}"
            else:
                window = {} if choice.window is None else {"window_length": choice.window}
                model = data.nowcasting(model.set_params(**window)).fit(y, X)
        return model, tuning, notes
