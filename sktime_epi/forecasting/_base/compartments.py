"""The bases of forecasters that follow closed and active cases."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._params import NONE, integer
from ..._warnings import name_some
from ...data._panel import Panel
from ...engine._counts import Counts
from ...engine._fits import PanelMethod
from .method_forecaster import MethodForecaster
from .reading import Levels

Removed = Hashable | Sequence[Hashable] | None
_INFECTIOUS_DAYS = 10


class CompartmentForecaster(MethodForecaster):
    """A forecaster of cases and closed cases together.

    Parameters
    ----------
    removed : column label, list of them, or None, default=None
        The columns of ``y`` that count closed cases; the one other column counts the cases. With
        None, each column is a series of its own.
    infectious_period : int or None, default=None
        With ``removed=None``, the rows after which a case closes: by default 10 days' worth.
    """

    removed: Removed
    infectious_period: int | None

    def __post_init__(self) -> None:
        super().__post_init__()
        name = f"{type(self).__name__}: infectious_period"
        (NONE | integer(1)).check(name, self.infectious_period)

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
        if runner.groups.shape[1] > 1:
            totals = forecast.total_paths(steps, n_paths)[runner.groups]
            active = totals[:, 0] - totals[:, 1:].sum(axis=1)
        else:
            both = np.concatenate([steps, steps - (runner.infectious_period or 0)])
            cases, closed = np.split(forecast.total_paths(both, n_paths), 2, axis=1)
            active = cases - closed
        quantiles = np.moveaxis(np.quantile(np.maximum(active, 0.0), levels, axis=-1), 0, -1)
        names = self._case_columns(self._panel)
        columns = pd.MultiIndex.from_product([["active"] if len(names) == 1 else names, levels])
        return self._panel.table(quantiles, self._dates(steps), columns)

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
            period = self.infectious_period or counts.step.rows(_INFECTIOUS_DAYS)
            return replace(runner, infectious_period=int(period))
        cases_first = np.argsort(~panel.columns.isin(self._case_columns(panel)), kind="stable")
        return replace(runner, groups=runner.groups.reshape(-1, len(panel.columns))[:, cases_first])
