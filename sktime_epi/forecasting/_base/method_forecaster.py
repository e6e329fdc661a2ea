"""The base of forecasters that fit each series on its own, and what some of them add."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from optuna.distributions import BaseDistribution, CategoricalDistribution

from ..._params import BOOLEAN, NONE, Rows, duration_in_days, one_of, rows
from ..._warnings import FallbackWarning, name_some, warn
from ...diagnosis._weekdays import WeekdayPattern
from ...engine._arrays import Floats, Ints, chunks
from ...engine._counts import Step
from ...engine.panel._calendar import Calendar
from ...engine.panel._panel import Panel
from ...engine.per_series._batch import Batch, obstacles
from ...engine.per_series._calibration import N_ORIGINS
from ...engine.per_series._fits import PanelMethod
from ...engine.per_series._method import Method
from ...methods.monitoring._indicators import INFECTIOUS_DAYS
from .estimator import SweepPart
from .forecaster import BaseEpiForecaster, Levels
from .inputs import FitData, seed_from

#: Part of the search space of each method that takes ``weekdays``.
WEEKDAYS: dict[str, BaseDistribution] = {"weekdays": CategoricalDistribution([False, True])}
Removed = Hashable | Sequence[Hashable] | None


class MethodForecaster(BaseEpiForecaster):
    """Runs a ``Method``. A subclass gives its parameters, ``_method`` and ``search_space``."""

    _sweeps = True
    _model: Batch | None
    # For the methods that have a weekday pattern of their own, and so lack the parameter.
    weekdays: bool | str = False

    def __post_init__(self) -> None:
        super().__post_init__()
        (one_of("auto") | BOOLEAN).check(f"{type(self).__name__}: weekdays", self.weekdays)

    def _method(self, step: Step, calendar: Calendar) -> Method:
        """The method, with its defaults settled for this spacing of rows."""
        raise NotImplementedError

    def _check_durations(self, step: Step) -> None:
        for name, allowed in self._ranges.items():
            given = getattr(self, name)
            if duration_in_days(given) and not allowed.holds(step.rows_in(given)):
                raise ValueError(
                    f"{name}={given!r} spans {step.rows_in(given)} of these rows, which is too "
                    f"few: it must be {allowed.description}. Lengthen it."
                )

    def _panel_method(self, data: FitData) -> PanelMethod:
        counts = data.counts
        self._check_durations(counts.step)
        pattern = WeekdayPattern(only_if_clear=self.weekdays == "auto")
        return PanelMethod(
            method=self._method(counts.step, data.panel.calendar),
            counts=counts,
            groups=np.arange(len(counts.new))[:, None],
            max_growth=self._growth_limit,
            seed=seed_from(self.random_state),
            pattern=pattern if self.weekdays and counts.step.season == 7 else None,
        )

    def _least_rows(self, data: FitData) -> int:
        return self._panel_method(data).method.min_length

    def _failures(self, data: FitData) -> dict[int, str]:
        return self._panel_method(data).method.failures

    def _fit_model(self, data: FitData, origins: Ints) -> tuple[Batch | None, Ints]:
        return self._fit_batch(self._panel_method(data), origins)

    def _fit_batch(self, panel_method: PanelMethod, origins: Ints) -> tuple[Batch | None, Ints]:
        batch, codes = None, self._group_obstacles(panel_method, origins)
        if not codes.all():
            batch = Batch.fit(
                panel_method, origins, codes == 0, calibrate=self.intervals == "calibrated"
            )
            codes += batch.codes
        return None if codes.all() else batch, codes.repeat(panel_method.groups.shape[1], axis=1)

    def _group_obstacles(self, panel_method: PanelMethod, origins: Ints) -> Ints:
        return obstacles(panel_method, origins, panel_method.method.min_length)

    def _moved_model(self, data: FitData, shift: int) -> Batch:
        assert self._model is not None
        return self._model.advance(self._panel_method(data), shift)

    def _estimates(self, data: FitData) -> dict[str, Any]:
        """The method's estimates, missing where a series fell back."""
        panel_method = self._panel_method(data)
        table = pd.DataFrame(columns=list(panel_method.method.estimate_names), dtype=float)
        if self._model is not None:
            fits = self._model.fits
            with np.errstate(all="ignore"):
                estimates = panel_method.method.estimates(fits.params)
            if len(fits) == len(panel_method.groups) and not panel_method.method.date_prefix:
                return estimates
            table = pd.DataFrame(estimates, index=fits.groups)
        if prefix := panel_method.method.date_prefix:
            for name in table.columns[table.columns.str.startswith(prefix)]:
                positions = table[name].dropna().astype(int)
                dates = data.panel.calendar.labels(positions.to_numpy())
                table[name] = pd.Series(dates, positions.index)
        table = table.reindex(range(len(panel_method.groups)))
        return {name: column.array for name, column in table.items()}

    def _sweep(self, data: FitData, origins: Ints, cells: int) -> Iterator[SweepPart]:
        """Split by series, since the fit at one origin also calibrates the later ones."""
        panel_method = self._panel_method(data)
        width = panel_method.groups.shape[1]
        for groups in chunks(len(panel_method.groups), len(origins) * width * (N_ORIGINS + cells)):
            series = slice(groups.start * width, groups.stop * width)
            counts = data.counts.take(series)
            part = replace(
                panel_method, counts=counts, groups=panel_method.groups[groups] - series.start
            )
            batch, codes = self._fit_batch(part, origins)
            forecast = self._finished(batch, codes, counts, origins)
            yield SweepPart(slice(None), series, forecast, codes)


class ClosedCasesMixin(MethodForecaster):
    """For a method of cases and closed cases together.

    Parameters
    ----------
    removed : column label, list of them, or None, default=None
        The columns of ``y`` that count closed cases; the one other column counts the cases. With
        None, each column is a series of its own.
    infectious_period : int, duration or None, default=None
        With ``removed=None``, the rows or time after which a case closes: by default "10D".
    """

    removed: Removed
    infectious_period: Rows | None

    def __post_init__(self) -> None:
        super().__post_init__()
        name = f"{type(self).__name__}: infectious_period"
        (NONE | rows(1)).check(name, self.infectious_period)

    def predict_active(self, fh: Any = None, alpha: Levels = None) -> pd.DataFrame:
        """Quantiles of the active cases, from joint paths of cases and closed cases.

        Parameters
        ----------
        fh : int, list or ForecastingHorizon, after the cutoff
        alpha : float or list of float, default=[0.05, 0.95]

        Returns
        -------
        pd.DataFrame
            Laid out as ``predict_quantiles`` is. The variable is ``"active"``, unless several
            columns count cases, which then keep their names.
        """
        steps, levels = self._future_steps(fh, "predict_active"), self._levels(alpha)
        panel_method, forecast = (
            self._panel_method(FitData(self._panel, self._counts)),
            self._forecast(),
        )
        n_paths = panel_method.method.n_draws
        if panel_method.still_active is None:
            totals = forecast.total_paths(steps, n_paths)[panel_method.groups]
            active = totals[:, 0] - totals[:, 1:].sum(axis=1)
        else:
            # The active cases are a weighted sum of the totals of so many rows before.
            weights = np.diff(panel_method.still_active, prepend=0.0, append=0.0)
            ages = np.flatnonzero(weights)
            needed, at = np.unique(steps - ages[:, None], return_inverse=True)
            totals, at = forecast.total_paths(needed, n_paths), at.reshape(len(ages), -1)
            active = sum(weights[age] * totals[:, i] for age, i in zip(ages, at, strict=True))
            active += self._active_from_before(panel_method, steps)[..., None]
        quantiles = np.moveaxis(np.quantile(np.maximum(active, 0.0), levels, axis=-1), 0, -1)
        names = self._case_columns(self._panel)
        columns = pd.MultiIndex.from_product([["active"] if len(names) == 1 else names, levels])
        return self._panel.table(quantiles, self._dates(steps), columns)

    def _active_from_before(self, panel_method: PanelMethod, steps: Ints) -> Floats:
        """The cases from before each series began that are still active: (series, steps)."""
        last = self._panel.length - 1
        series, shares = panel_method.groups[:, 0], np.append(panel_method.still_active, 0.0)  # type: ignore[arg-type]
        last_obs = panel_method.last_finished_obs(series, last)
        new = panel_method.unfitted(series, last_obs).history(1).continued_back
        positions = last_obs[:, None] + np.arange(1 - new.shape[1], 1)
        before = np.where(positions < panel_method.counts.first_count[:, None], new, 0.0)
        ages = last + steps[:, None] - positions[:, None]
        return np.asarray((before[:, None] * shares.take(ages, mode="clip")).sum(axis=-1))

    def _removed_columns(self) -> list[Hashable]:
        if self.removed is None:
            return []
        removed: Any = self.removed
        return list(removed) if pd.api.types.is_list_like(removed) else [removed]

    def _case_columns(self, panel: Panel) -> pd.Index:
        removed = self._removed_columns()
        if absent := [column for column in removed if column not in panel.columns]:
            raise ValueError(
                f"removed names {name_some(map(repr, absent))}, but the columns of y are "
                f"{name_some(map(repr, panel.columns), 20)}. Name those that count closed cases."
            )
        cases = panel.columns[~panel.columns.isin(removed)]
        if removed and len(cases) != 1:
            raise ValueError(
                f"Beside the columns in removed, y must have exactly one, the cases; it has "
                f"{name_some(map(repr, cases)) or 'none'}. Change removed, or the columns of y."
            )
        return cases

    def _without_effect(self, data: FitData, codes: Ints) -> Iterator[str]:
        yield from super()._without_effect(data, codes)
        if self._removed_columns() and self.infectious_period is not None:
            yield "infectious_period has no effect, since removed names the closed cases."

    def _panel_method(self, data: FitData) -> PanelMethod:
        panel, panel_method = data.panel, super()._panel_method(data)
        if not self._removed_columns():
            period: Any = self.infectious_period or timedelta(days=INFECTIOUS_DAYS)
            if days := duration_in_days(period):
                period = days / (data.counts.step.days or 1)
            return replace(panel_method, infectious_period=float(period))
        cases_first = np.argsort(~panel.columns.isin(self._case_columns(panel)), kind="stable")
        return replace(
            panel_method, groups=panel_method.groups.reshape(-1, len(panel.columns))[:, cases_first]
        )


class ScenarioMixin(MethodForecaster):
    """For a method that reads ``History.transmission_factors``."""

    def predict_scenario(
        self,
        fh: Any = None,
        transmission_change: float | Sequence[float] = 1.0,
        alpha: Levels = None,
    ) -> pd.DataFrame:
        """Quantiles of the forecast if the transmission rate changes after the cutoff.

        The fit and the calibration stay as they are.

        Parameters
        ----------
        fh : int, list or ForecastingHorizon, after the cutoff
        transmission_change : float or sequence of float, default=1
            The factor on beta: 0.7 if contacts fall by 30%. A sequence gives steps 1, 2, ... after
            the cutoff, and its last factor lasts.
        alpha : float or list of float, default=[0.05, 0.95]

        Returns
        -------
        pd.DataFrame
            Laid out as ``predict_quantiles`` is.
        """
        steps, levels = self._future_steps(fh, "predict_scenario"), self._levels(alpha)
        factors = np.atleast_1d(np.asarray(transmission_change))
        numeric = factors.ndim == 1 and factors.size and factors.dtype.kind in "iuf"
        if not numeric or not (np.isfinite(factors) & (factors >= 0)).all():
            raise ValueError(
                "transmission_change must be a factor of 0 or more, or a sequence of them, such as "
                f"0.7 for a fall of 30%; got {transmission_change!r}."
            )
        if (unmoved := np.flatnonzero(self._codes * self._case_series(self._panel))).size:
            warn(
                f"Series {name_some(map(self._panel.name, unmoved))} has the baseline's forecast, "
                "which has no transmission rate, so the scenario leaves it unchanged.",
                FallbackWarning,
            )
        forecast = self._from_cutoff(self._model and self._model.under(factors.astype(float)))
        return self._table(self._read(forecast, steps, np.array(levels)), steps, levels)
