"""All origins of a backtest in one pass, for the forecasters that need no refit."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from ..._warnings import DataWarning, FallbackWarning
from ...engine._arrays import Bools, Floats, Ints
from ...engine._counts import Counts
from ...engine.panel._panel import Panel
from ...forecasting._base.checks import Checks
from ._job import Job, Outcome


def can_sweep(forecaster: Any) -> bool:
    """Whether it is one of ours. A user's subclass may predict otherwise, and is refitted."""
    ours = type(forecaster).__module__ == "sktime_epi"
    return ours and getattr(forecaster, "_sweeps", False)


@dataclass(frozen=True)
class Sweep:
    """The outcomes of a ``Job`` at each of these rising positions, with each fit made once."""

    forecaster: Any
    panel: Panel
    origins: Ints
    steps: Ints
    levels: list[float]

    def run(self) -> list[Outcome]:
        """An origin that would fail, or reread the rows before it, is left to a ``Job``."""
        start = perf_counter()
        try:
            outcomes = self._sweep()
        except (ValueError, TypeError, ArithmeticError):
            outcomes = [None] * len(self.origins)
        seconds = (perf_counter() - start) / len(self.origins)
        for outcome in filter(None, outcomes):
            outcome.seconds = seconds
        return [
            outcome
            or Job(self.forecaster, self.panel.until(origin), self.steps, self.levels).run()[0]
            for origin, outcome in zip(self.origins, outcomes, strict=True)
        ]

    def _sweep(self) -> list[Outcome | None]:
        model, panel = self.forecaster, self.panel.until(self.origins[-1])
        diagnosis = model._diagnose(panel, self.origins)
        counts, checks = diagnosis.counts, Checks(panel, diagnosis, model.cumulative)
        values, codes, cut = self._forecast(panel, counts)
        shape = len(self.origins), len(panel.places), len(panel.columns)
        begun = (counts.observed.cumsum(axis=1) > 0)[:, self.origins].T.reshape(shape).any(axis=2)
        codes *= begun.repeat(len(panel.columns), axis=1)
        fell_back, was_cut = (np.asarray(flags.any(axis=1)) for flags in (codes, cut))
        doubted = checks.doubted
        refused = checks.refused | diagnosis.rereads | (fell_back & (model.on_failure == "raise"))
        tables = values.reshape(*shape, *values.shape[2:]).swapaxes(2, 3)
        fallback, failure = (codes != 0).reshape(shape), np.full(shape, None, object)
        outcomes: list[Outcome | None] = [None] * len(self.origins)
        said: dict[type[Warning], str] = {}
        for at in np.flatnonzero(~refused).tolist():
            reports: dict[type[Warning], Callable[[], None]] = {}
            if was_cut[at]:
                reports[DataWarning] = partial(model._report_cut, panel, cut[at])
            if doubted[at]:
                reports[DataWarning] = partial(checks.warn, at)
            if fell_back[at]:
                reports[FallbackWarning] = partial(
                    model._report_fallbacks, panel, counts, codes[at]
                )
            # A backtest quotes only the first warning of each kind.
            said |= {kind: _text(report) for kind, report in reports.items() if kind not in said}
            warned = {kind: said[kind] for kind in reports}
            outcomes[at] = Outcome(tables[at], fallback[at], failure[at], warned=warned)
        return outcomes

    def _forecast(self, panel: Panel, counts: Counts) -> tuple[Floats, Ints, Bools]:
        """By origin and series: the point and quantiles, the code, and whether it was cut."""
        shape = len(self.origins), len(panel.values)
        values = np.empty((*shape, len(self.steps), 1 + len(self.levels)))
        codes, cut = np.empty(shape, int), np.empty(shape, bool)
        cells = int(self.steps[-1]) * len(self.levels)
        for part in self.forecaster._sweep(panel, counts, self.origins, cells):
            where, forecast, tasks = (part.origins, part.series), part.forecast, part.codes.shape
            values[*where, :, 0] = forecast.points_at(self.steps).reshape(*tasks, -1)
            quantiles = forecast.quantiles_at(self.steps, np.array(self.levels))
            values[*where, :, 1:] = quantiles.reshape(*tasks, len(self.steps), -1)
            cut[where] = forecast.cut_within(int(self.steps[-1])).reshape(tasks)
            codes[where] = part.codes
        return values, codes, cut


def _text(report: Callable[[], None]) -> str:
    with warnings.catch_warnings(record=True, action="always") as caught:
        report()
    return str(caught[0].message)
