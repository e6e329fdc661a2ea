"""The base of forecasters that fit each series on its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from optuna.distributions import BaseDistribution, CategoricalDistribution

from ..._params import BOOLEAN, duration_in_days, one_of
from ...diagnosis._weekdays import WeekdayPattern
from ...engine._arrays import Floats, Ints, chunks
from ...engine._batch import Batch, cause, warming_up
from ...engine._bounded import BoundedForecast
from ...engine._counts import Counts, Step
from ...engine._fits import PanelMethod
from ...engine._method import Method
from ...engine.intervals._calibration import N_ORIGINS
from ...engine.panel._calendar import Calendar
from ...engine.panel._panel import Panel
from .forecaster import BaseEpiForecaster, SweepPart
from .inputs import seed_from

#: Part of the search space of each method that takes ``weekdays``.
WEEKDAYS: dict[str, BaseDistribution] = {"weekdays": CategoricalDistribution([False, True])}


class MethodForecaster(BaseEpiForecaster):
    """Runs a ``Method``. A subclass gives its parameters, ``_method`` and ``search_space``."""

    _sweeps = True
    # For those with a pattern of their own, and those saved without it.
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

    def _runner(self, panel: Panel, counts: Counts) -> PanelMethod:
        self._check_durations(counts.step)
        pattern = WeekdayPattern(only_if_clear=self.weekdays == "auto")
        return PanelMethod(
            method=self._method(counts.step, panel.calendar),
            counts=counts,
            groups=np.arange(len(panel.values))[:, None],
            max_growth=self.max_growth,
            seed=seed_from(self.random_state),
            pattern=pattern if self.weekdays and counts.step.season == 7 else None,
        )

    def _fit_counts(self, panel: Panel, counts: Counts) -> None:
        last = np.array([panel.length - 1])
        calibrate = self.intervals == "calibrated"
        batch = Batch.fit(self._runner(panel, counts), last, calibrate=calibrate)
        self._report_fallbacks(panel, counts, batch.codes[0].repeat(batch.runner.groups.shape[1]))
        self.estimates_ = self._estimates(panel, batch)
        self._batch = batch

    def _advance(self, panel: Panel, counts: Counts, shift: int) -> None:
        self._batch = self._batch.advance(self._runner(panel, counts), shift)

    def _forecast(self) -> BoundedForecast:
        return self._bounded(self._batch)

    def _bounded(self, batch: Batch) -> BoundedForecast:
        runner = batch.runner
        return BoundedForecast(
            runner.counts, batch.origins, batch, self.cumulative, runner.max_growth
        )

    def _one_step(self, origins: Ints, levels: Floats | None) -> Floats:
        counts, step = self._diagnose(self._panel, origins).counts, np.array([1])
        runner = replace(self._batch.runner, counts=counts)
        calibrate = levels is not None and self.intervals == "calibrated"
        n_series, parts = len(runner.counts.new), []
        for chunk in chunks(len(origins), 8 * n_series):
            batch = Batch.fit(runner, origins[chunk], calibrate=calibrate)
            forecast = self._bounded(batch)
            values = (
                forecast.points_at(step) if levels is None else forecast.quantiles_at(step, levels)
            )
            values = values.reshape(len(batch.origins), n_series, -1)
            origin, group = np.nonzero(warming_up(batch.codes))
            values[origin[:, None], runner.groups[group]] = np.nan
            parts.append(values)
        return np.concatenate(parts).swapaxes(0, 1)

    def _estimates(self, panel: Panel, batch: Batch) -> pd.DataFrame:
        """The method's estimates, missing where a series fell back."""
        if batch.own is None:
            table = pd.DataFrame(columns=list(batch.runner.method.estimate_names), dtype=float)
        else:
            fits = batch.own.fits
            with np.errstate(all="ignore"):
                table = pd.DataFrame(batch.runner.method.estimates(fits.params), index=fits.groups)
        if prefix := batch.runner.method.date_prefix:
            for name in table.columns[table.columns.str.startswith(prefix)]:
                positions = table[name].dropna().astype(int)
                dates = panel.calendar.labels(positions.to_numpy())
                table[name] = pd.Series(dates, positions.index)
        table = table.reindex(range(len(batch.runner.groups))).assign(fallback=batch.codes[0] != 0)
        return table.set_axis(panel.series_index(self._case_columns(panel)))

    def _sweep(
        self, panel: Panel, counts: Counts, origins: Ints, cells: int
    ) -> Iterator[SweepPart]:
        runner = self._runner(panel, counts)
        width = runner.groups.shape[1]
        for groups in chunks(len(runner.groups), len(origins) * width * (N_ORIGINS + cells)):
            series = slice(groups.start * width, groups.stop * width)
            part = replace(
                runner, counts=counts.take(series), groups=runner.groups[groups] - series.start
            )
            batch = Batch.fit(part, origins, calibrate=self.intervals == "calibrated")
            codes = batch.codes.repeat(width, axis=1)
            yield SweepPart(slice(None), series, self._bounded(batch), codes)

    def _report_fallbacks(self, panel: Panel, counts: Counts, codes: Ints) -> None:
        if not codes.any():
            return
        runner = self._runner(panel, counts)
        method, cases = runner.method, runner.groups[:, 0]
        causes = {
            cause(code, method.min_length, method.failures): cases[codes[cases] == code]
            for code in np.unique(codes[codes != 0])
        }
        self._fall_back(panel, causes)
