"""Everything that the portal computes. No count past the chosen date is read, but to check it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ...detection._sequential_trend import SequentialTrendDetector
from ...diagnosis._weekdays import cycle_factors
from ...engine._arrays import Floats, lagged
from ...engine._counts import Counts
from ...engine.panel._panel import path_of
from ...evaluation._metrics import NormalizedRMSE
from ...evaluation.tuning._tune import tune
from ...forecasting._base.composites import reads_known
from ...methods.monitoring._alarms import weekly_alarms
from ...nowcasting._nowcast import nowcast
from ...summaries._diagnose import DataNotes
from ...summaries._reproduction import COLUMNS, reproduction_by_row
from .._dataset import Dataset
from .._messages import catching, without_remedy
from .._options import Questions
from .._output import forecast_rows
from .._ranking import Comparison, tuning_verdict
from ..pages._charts import weekly_sums
from ..pages._overview import Overview

MAX_HORIZON = 90
TRIALS = 20
_OVERVIEW_MODEL = "auto-epi"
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


class _Fit(NamedTuple):
    """A fitted model, what it warned of, and what any tuning chose."""

    model: Any
    warned: list[Warning]
    tuning: str = ""


class Numbers:
    """Forecasts, indicators and comparisons of one data set. ``notes`` are those of reading it."""

    def __init__(
        self, data: Dataset, questions: Questions | None = None, notes: list[str] | None = None
    ) -> None:
        if data.panel.calendar.step_days is None:
            raise ValueError(
                "The portal needs dates, and the rows are numbered. Add a date column."
            )
        self.data, self.step = data, data.panel.step
        self.questions, self.notes = questions or Questions(), notes or []
        self.dates = data.panel.calendar.labels(np.arange(data.panel.length))
        self.why_no_r = self.questions.why_no_r(data.measured, self.step.days)
        self._panel_fit = lru_cache(maxsize=8)(self._fit_panel)
        self._series_fit = lru_cache(maxsize=8)(self._fit_series)
        self._tuned_fit = lru_cache(maxsize=8)(self._tune_series)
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
        alone = self._alone(self._row(choice))
        return (alone.panel if choice.totals else alone.new_counts).to_pandas().iloc[:, 0]

    def forecast(self, choice: Choice) -> Forecast:
        """Of the chosen series, with what then happened."""
        if not 1 <= choice.horizon <= MAX_HORIZON:
            raise ValueError(f"Set the horizon to a whole number from 1 to {MAX_HORIZON}.")
        counts, place = self.counts(choice), self.data.places[choice.place]
        if np.isnan(self._known(choice).panel.values).all():
            raise ValueError("This series has no counts by that date. Choose a later one.")
        fit = self._fit(choice)
        with catching() as warned:
            rows = forecast_rows(fit.model, choice.horizon, place, new=not choice.totals)
        notes = self._notes(fit.model, fit.warned + warned, choice)
        rows = rows[rows["location"].isin([place]) & (rows["variable"] == counts.name)]
        observed, predicted = counts.reindex(rows["date"]), rows.set_index("date")["predicted"]
        error = (predicted - observed) / observed.where(observed > 0)
        nrmse = float(NormalizedRMSE()(observed, predicted)) if observed.count() > 1 else np.nan
        rows = rows.assign(observed=observed.to_numpy(), error=error.to_numpy())
        return Forecast(rows, nrmse, fit.tuning, notes)

    def _overview(self, origin: int) -> Overview:
        """Every place as of a date, by Auto."""
        model = self._panel_fit(_OVERVIEW_MODEL, origin).model
        with catching():
            return Overview.of(self.data, model, self.questions)

    def prepared(self, choice: Choice) -> Counts:
        """The chosen series up to the origin, as the forecasters read it."""
        panel = self._known(choice).panel
        return cast(Counts, self.data.forecaster("baseline")._diagnose(panel).counts)

    def nowcast(self, choice: Choice) -> pd.DataFrame | None:
        """Of the chosen series, where there are reports and the date is the latest."""
        if not self.data.late or choice.origin < len(self.dates) - 1:
            return None
        rows = self._nowcast
        if rows.index.nlevels == 1:
            return rows
        rows = rows[rows.index.droplevel(-1).isin([self.data.places[choice.place]])]
        return rows.set_axis(rows.index.get_level_values(-1))

    @cached_property
    def _nowcast(self) -> pd.DataFrame:
        with catching():
            return nowcast(**self.data.late, alpha=[0.05, 0.95])

    def reproduction(self, choice: Choice) -> pd.DataFrame:
        """Its ``r``, ``r_lower`` and ``r_upper`` up to the origin, as the overview has the last."""
        overview, number = self.overview(choice.origin), self._row(choice)
        row = slice(number, number + 1)
        by_origin = None if overview.data.by_origin is None else overview.data.by_origin[row]
        panel, counts = self._known(choice).panel, overview.model._counts.take(row)
        with catching():
            values = reproduction_by_row(panel, counts, self.questions.interval(), by_origin)
        # There the table also allows for a nowcast's error.
        values[counts.last_obs[0, -1]] = overview.table.loc[number, COLUMNS]
        return pd.DataFrame(values, self.dates[: panel.length], COLUMNS)

    def alarms(self, choice: Choice) -> pd.DataFrame:
        """Each alarm's ``date``, ``detector`` and ``kind`` up to the origin."""
        with catching():
            return _alarms(self._completed(choice), self.dates[: choice.origin + 1])

    def _completed(self, choice: Choice) -> Counts:
        """With late reports, as the nowcast has them, or every series would end in a fall."""
        if not self.data.late:
            return self.prepared(choice)
        counts = self._panel_fit(_OVERVIEW_MODEL, choice.origin).model._counts
        row = self._row(choice)
        return cast(Counts, counts.take(slice(row, row + 1)))

    def _row(self, choice: Choice) -> int:
        return choice.place * len(self.data.panel.columns) + choice.variable

    def _notes(self, model: Any, warned: list[Warning], choice: Choice) -> list[str]:
        """Those about this series' latest weeks, in place of warnings about any series or date."""
        row = self._row(choice) if len(model._panel.values) > 1 else 0
        notes = [DataNotes.of(model).sentences[row]]
        if (flags := self.data.known_flags) and not reads_known(model):
            notes.append(f"{choice.model} does not read {' or '.join(flags)}; auto-epi does.")
        for warning in warned:
            of_this_series = row in (getattr(warning, "series", None) or [row])
            if of_this_series and not getattr(warning, "finding", None):
                notes.append(without_remedy(warning))
        return list(filter(None, dict.fromkeys(notes)))

    def comparison(self, choice: Choice, models: list[str]) -> Comparison:
        """A backtest of the chosen series alone, up to the origin."""
        data = self._known(choice)
        if np.isfinite(data.panel.values).sum() <= choice.horizon:
            raise ValueError(
                "There is too little history. Choose a later date or a shorter horizon."
            )
        with catching():
            return Comparison.run(data, models, choice.horizon, quiet=True)

    def _alone(self, row: int) -> Dataset:
        """The data of one series."""
        panel, late = self.data.panel, self.data.late
        number, variable = divmod(row, len(panel.columns))
        place = self.data.places[number]
        columns = panel.columns[[variable]]
        panel = replace(panel, values=panel.values[[row]], locations=None, columns=columns)
        signals, known = (
            table.loc[place] if table is not None and table.index.nlevels > 1 else table
            for table in (self.data.signals, self.data.known)
        )
        if late and (locations := self.data.panel.locations) is not None:
            reports, levels = late["reports"], list(locations.names)
            is_its = (reports[levels] == path_of(place)).all(axis=1)
            late = late | {"reports": reports[is_its].drop(columns=levels)}
        return replace(self.data, panel=panel, signals=signals, known=known, late=late)

    def _known(self, choice: Choice) -> Dataset:
        """The chosen series up to the origin."""
        return self._alone(self._row(choice)).until(choice.origin)

    def _fit(self, choice: Choice) -> _Fit:
        """A global model learns from every series, and so is fitted once for all of them."""
        name, origin, row = choice.model, choice.origin, self._row(choice)
        if self.data.forecaster(name)._learns:
            return self._panel_fit(name, origin)
        if not self.takes_window(name):
            return self._series_fit(name, origin, row, None)
        if choice.tuned:
            return self._tuned_fit(name, origin, row, choice.horizon)
        return self._series_fit(name, origin, row, choice.window)

    def _fit_panel(self, name: str, origin: int) -> _Fit:
        data = self.data.until(origin)
        return _fitted(data.bounded(data.forecaster(name)), data)

    def _fit_series(self, name: str, origin: int, row: int, window: int | None) -> _Fit:
        model = self.data.forecaster(name)
        if window is not None:
            model.set_params(window_length=window)
        return _fitted(model, self._alone(row).until(origin))

    def _tune_series(self, name: str, origin: int, row: int, horizon: int) -> _Fit:
        data = self._alone(row).until(origin)
        y, X = data.panel.to_pandas(), data.signals
        with catching() as warned:
            result = tune(
                data.forecaster(name), y, fh=horizon, n_trials=TRIALS, progress=False, X=X
            )
            model = result.best_forecaster_
            if data.late:
                model = data.nowcasting(model).fit(y, X)
        found = ", ".join(
            f"{key} = {value:.3g}" if isinstance(value, float) else f"{key} = {value}"
            for key, value in result.best_params_.items()
        )
        tuning = f"Tuning chose {found or 'the defaults'}. {tuning_verdict(result)}"
        return _Fit(model, warned, tuning)


def _fitted(model: Any, data: Dataset) -> _Fit:
    with catching() as warned:
        model = data.ready(model).fit(data.panel.to_pandas(), data.X(model))
    return _Fit(model, warned)


def _alarms(counts: Counts, dates: pd.Index) -> pd.DataFrame:
    """Each alarm's ``date``, ``detector`` and ``kind``."""
    week, cases = counts.step.rows(7), counts.new / counts.case_sizes[:, -1:]
    sums = weekly_sums(counts) / counts.case_sizes[:, -1:]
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
    it within half a span. It restarts almost daily on a plateau, so the probability of a false
    alarm is shared among the rows that it watches."""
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
