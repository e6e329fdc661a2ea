"""The bases of forecasters that follow closed and active cases."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from ..._params import NONE, Rows, duration_in_days, rows
from ..._warnings import name_some
from ...engine._arrays import Floats, Ints
from ...engine._counts import Counts
from ...engine._fits import PanelMethod
from ...engine.panel._panel import Panel
from ...methods.monitoring._indicators import INFECTIOUS_DAYS
from .method_forecaster import MethodForecaster
from .reading import Levels

Removed = Hashable | Sequence[Hashable] | None


class CompartmentForecaster(MethodForecaster):
    """A forecaster of cases and closed cases together.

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
        runner, forecast = self._batch.runner, self._forecast()
        n_paths = runner.method.n_draws
        if runner.still_active is None:
            totals = forecast.total_paths(steps, n_paths)[runner.groups]
            active = totals[:, 0] - totals[:, 1:].sum(axis=1)
        else:
            # The active cases are a weighted sum of the totals of so many rows before.
            weights = np.diff(runner.still_active, prepend=0.0, append=0.0)
            ages = np.flatnonzero(weights)
            needed, at = np.unique(steps - ages[:, None], return_inverse=True)
            totals, at = forecast.total_paths(needed, n_paths), at.reshape(len(ages), -1)
            active = sum(weights[age] * totals[:, i] for age, i in zip(ages, at, strict=True))
            active += self._active_from_before(steps)[..., None]
        quantiles = np.moveaxis(np.quantile(np.maximum(active, 0.0), levels, axis=-1), 0, -1)
        names = self._case_columns(self._panel)
        columns = pd.MultiIndex.from_product([["active"] if len(names) == 1 else names, levels])
        return self._panel.table(quantiles, self._dates(steps), columns)

    def _active_from_before(self, steps: Ints) -> Floats:
        """The cases from before each series began that are still active: (series, steps)."""
        runner, last = self._batch.runner, self._panel.length - 1
        series, shares = runner.groups[:, 0], np.append(runner.still_active, 0.0)  # type: ignore[arg-type]
        anchors = runner.fit_anchors(series, last)
        new = runner.unfitted(series, anchors).history(1).continued_back
        positions = anchors[:, None] + np.arange(1 - new.shape[1], 1)
        before = np.where(positions < runner.counts.first_count[:, None], new, 0.0)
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

    def _runner(self, panel: Panel, counts: Counts) -> PanelMethod:
        runner = super()._runner(panel, counts)
        if not self._removed_columns():
            period: Any = self.infectious_period or timedelta(days=INFECTIOUS_DAYS)
            if days := duration_in_days(period):
                period = days / (counts.step.days or 1)
            return replace(runner, infectious_period=float(period))
        cases_first = np.argsort(~panel.columns.isin(self._case_columns(panel)), kind="stable")
        return replace(runner, groups=runner.groups.reshape(-1, len(panel.columns))[:, cases_first])
