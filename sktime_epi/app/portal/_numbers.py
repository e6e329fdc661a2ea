"""Everything that the portal computes. Nothing here sees past the chosen date, but to check it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np
import pandas as pd

from ...detection._sequential_trend import SequentialTrendDetector
from ...diagnosis._weekdays import cycle_factors
from ...engine._arrays import Floats, lagged
from ...engine._counts import Counts, Step
from ...engine.panel._panel import Panel
from ...evaluation.scores._metrics import NormalizedRMSE
from ...evaluation.tuning._tune import tune
from ...forecasting._base.learning import LearningForecaster
from ...methods.monitoring._alarms import weekly_alarms
from ...nowcasting._nowcast import nowcast
from ...summaries._notes import DataNotes
from ...summaries._reproduction import COLUMNS, reproduction_by_row
from .._dataset import Dataset
from .._messages import catching, noting, without_remedy
from .._options import Questions
from .._output import forecast_rows
from .._ranking import Comparison
from ..commands._evaluate import worth
from ..pages._charts import weekly_sums
from ..pages._overview import Overview

MAX_HORIZON = 90
TRIALS = 20

_FALSE_ALARMS = 0.05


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
    totals: bool = False


@dataclass(frozen=True)
class Forecast:
    """``rows`` has ``observed`` and the relative ``error``, NaN where there is none."""

    rows: pd.DataFrame
    nrmse: float
    tuning: str
    notes: list[str]


class Numbers:
    """Forecasts, indicators and comparisons of one data set. ``notes`` are those of reading it."""

    def __init__(
        self, data: Dataset, questions: Questions | None = None, notes: list[str] | None = None
    ) -> None:
        if data.panel.calendar.step_days is None:
            raise ValueError(
                "The portal needs dates, and the rows are numbered. Add a date column."
            )
        self.data, self.step = data, Step(data.panel.calendar.step_days)
        self.questions, self.notes = questions or Questions(), notes or []
        self.dates = data.panel.calendar.labels(np.arange(data.panel.length))
        self._fitted = lru_cache(maxsize=8)(self._fit)
        self.overview = lru_cache(maxsize=2)(self._overview)

    def position(self, date: str | None) -> int:
        """The last row on or before a date, within the data; the latest for none."""
        if not date:
            return len(self.dates) - 1
        return max(0, int(self.dates.searchsorted(pd.Timestamp(date), side="right")) - 1)

    def takes_window(self, model: str) -> bool:
        """Whether it is a per-series method: the others learn their own settings."""
        return "window_length" in self.data.forecaster(model).get_params(deep=False)

    def counts(self, choice: Choice) -> pd.Series:
        """The chosen series, whole; as new counts unless totals are asked for."""
        alone = replace(self.data, panel=self._one(choice))
        return (alone.panel if choice.totals else alone.new_counts).to_pandas().iloc[:, 0]

    def forecast(self, choice: Choice) -> Forecast:
        """The pooled models learn from every series, and so are fitted once for all of them."""
        if not 1 <= choice.horizon <= MAX_HORIZON:
            raise ValueError(f"Set the horizon to a whole number from 1 to {MAX_HORIZON}.")
        counts, place = self.counts(choice), self.data.places[choice.place]
        if self._known(choice).isna().all():
            raise ValueError("This series has no counts by that date. Choose a later one.")
        fit = (
            choice if self.takes_window(choice.model) else replace(choice, window=None, tuned=False)
        )
        if isinstance(self.data.forecaster(choice.model), LearningForecaster):
            fit = replace(fit, place=-1, variable=-1)
        fit = replace(fit, totals=False)
        model, tuning, said = self._fitted(fit if fit.tuned else replace(fit, horizon=0))
        said = list(said)
        with catching(said):
            rows = forecast_rows(model, choice.horizon, place, new=not choice.totals)
        notes = self._notes(model, said, choice)
        rows = rows[(rows["location"] == place) & (rows["variable"] == counts.name)]
        observed, predicted = counts.reindex(rows["date"]), rows.set_index("date")["predicted"]
        error = (predicted - observed) / observed.where(observed > 0)
        nrmse = float(NormalizedRMSE()(observed, predicted)) if observed.count() > 1 else np.nan
        rows = rows.assign(observed=observed.to_numpy(), error=error.to_numpy())
        return Forecast(rows, nrmse, tuning, notes)

    def _overview(self, origin: int) -> Overview:
        """Every place as of a date, by Auto."""
        model = self._auto(origin)
        with noting([]):
            return Overview.of(self.data, model, self.questions)

    def prepared(self, choice: Choice) -> Counts:
        """The chosen series up to the origin, as the forecasters read it."""
        panel = self._one(choice).until(choice.origin)
        return cast(Counts, self.data.forecaster("baseline")._diagnose(panel).counts)

    def nowcast(self, choice: Choice) -> pd.DataFrame | None:
        """Of the chosen series, where there are reports and the date is the latest."""
        if not self.data.late or choice.origin < len(self.dates) - 1:
            return None
        rows = self._nowcast
        if rows.index.nlevels == 1:
            return rows
        return rows[rows.index.isin([self.data.places[choice.place]], level=0)].droplevel(0)

    @cached_property
    def _nowcast(self) -> pd.DataFrame:
        with noting([]):
            return nowcast(**self.data.late, alpha=[0.05, 0.95])

    def reproduction(self, choice: Choice) -> pd.DataFrame:
        """Its ``r``, ``r_lower`` and ``r_upper`` up to the origin, as the overview has the last."""
        overview, number = self.overview(choice.origin), self._row(choice)
        row = slice(number, number + 1)
        by_origin = None if overview.data.by_origin is None else overview.data.by_origin[row]
        panel, counts = self._one(choice).until(choice.origin), overview.model._counts.take(row)
        with noting([]):
            values = reproduction_by_row(panel, counts, self.questions.interval(), by_origin)
        # There the table also allows for a nowcast's error.
        values[counts.anchors[0, -1]] = overview.table.loc[number, COLUMNS]
        return pd.DataFrame(values, self.dates[: panel.length], COLUMNS)

    def alarms(self, choice: Choice) -> pd.DataFrame:
        """Each alarm's ``date``, ``detector`` and ``kind`` up to the origin."""
        with noting([]):
            return alarms(self._completed(choice), self.dates[: choice.origin + 1])

    def _completed(self, choice: Choice) -> Counts:
        """With late reports, as the nowcast has them, or every series would end in a fall."""
        if not self.data.late:
            return self.prepared(choice)
        counts = self._auto(choice.origin)._counts
        row = self._row(choice)
        return cast(Counts, counts.take(slice(row, row + 1)))

    def _auto(self, origin: int) -> Any:
        """Fitted to every series up to the origin."""
        return self._fitted(Choice(-1, -1, origin, 0, "auto-epi"))[0]

    def _row(self, choice: Choice) -> int:
        return choice.place * len(self.data.panel.columns) + choice.variable

    def _notes(self, model: Any, said: list[Warning], choice: Choice) -> list[str]:
        """Those about this series' latest weeks, in place of warnings about any series or date."""
        row = self._row(choice) if len(model._panel.values) > 1 else 0
        notes = [DataNotes.of(model).sentences[row]]
        for warning in said:
            of_this_series = row in (getattr(warning, "series", None) or [row])
            if of_this_series and not getattr(warning, "finding", None):
                notes.append(without_remedy(warning))
        return list(filter(None, dict.fromkeys(notes)))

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
        values = panel.values[[self._row(choice)]]
        return replace(
            panel, values=values, locations=None, columns=panel.columns[[choice.variable]]
        )

    def _known(self, choice: Choice) -> pd.Series:
        return self._one(choice).until(choice.origin).to_pandas().iloc[:, 0]

    def _fit(self, choice: Choice) -> tuple[Any, str, list[Warning]]:
        panel = self.data.panel if choice.place < 0 else self._one(choice)
        y, model = panel.until(choice.origin).to_pandas(), self.data.forecaster(choice.model)
        data = self.data if choice.place < 0 else self._alone(choice)
        if choice.place < 0:
            model = data.until(choice.origin).bounded(model)
        X = data.signals
        said, tuning = list[Warning](), ""
        with catching(said):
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
                model = data.ready(model.set_params(**window)).fit(y, X)
        return model, tuning, said


def alarms(counts: Counts, dates: pd.Index) -> pd.DataFrame:
    """Each alarm's ``date``, ``detector`` and ``kind``."""
    week, cases = counts.step.rows(7), counts.new / counts.units[:, -1:]
    sums = weekly_sums(counts) / counts.units[:, -1:]
    signs = weekly_alarms(sums, week)[0]
    rising = ((sums > lagged(sums, week, np.inf)) & (sums >= lagged(sums, 1, np.inf)))[0]
    trend = _sequential(pd.Series(cases[0], dates), counts.step.pick(None, 28, 8), week)
    found = {
        ("Weekly growth", "growth"): dates[signs > 0],
        ("Weekly growth", "decline"): dates[signs < 0],
        ("Sequential test", "growth"): dates[rising & dates.isin(trend)][:1],
    }
    rows = [(date, *labels) for labels, days in found.items() for date in days]
    table = pd.DataFrame(rows, columns=["date", "detector", "kind"]).astype({"date": dates.dtype})
    return table.sort_values("date", ignore_index=True)


def _sequential(cases: pd.Series, span: int, week: int) -> list[pd.Timestamp]:
    """The test learns the level from one span, then watches the last for a trend that would double
    it within half a span. It restarts almost daily on a plateau, so the chance of a false alarm is
    shared among the rows that it watches."""
    recent = cases.iloc[-2 * span :]
    plateau = recent.iloc[:span]
    if len(recent) < 2 * span or plateau.isna().any() or plateau.nunique() <= 2:
        return []
    test = SequentialTrendDetector(
        critical_level=2 * plateau.mean(),
        critical_day=span // 2,
        training_length=span,
        alpha=_FALSE_ALARMS / span,
    )
    even = recent / _weekday_factors(plateau.to_numpy(), week, len(recent))
    return list(test.fit(even).predict_alarms(even).query("kind == 'growth'")["date"])


def _weekday_factors(plateau: Floats, week: int, length: int) -> Floats:
    """NaN for a weekday that hardly reports."""
    factors = cycle_factors(plateau, week) if week == 7 else np.ones(1)
    return np.resize(np.where(factors > 0.2, factors, np.nan), length)
