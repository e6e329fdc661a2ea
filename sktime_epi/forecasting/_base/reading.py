"""What every way to predict shares: steps, levels, tables, and the warning of a bound."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sktime.utils.validation.forecasting import check_alpha

from ..._advice import phrase, setting
from ..._warnings import DataWarning, name_some, warn
from ...engine._arrays import Bools, Floats, Ints
from ...engine._bounded import BoundedForecast
from ...engine.panel._panel import Panel
from .estimator import PanelEstimator
from .inputs import steps_of

Levels = float | Sequence[float] | None


class ForecastReader(PanelEstimator):
    """A subclass gives the forecast."""

    def _forecast(self) -> BoundedForecast:
        """The forecast from the cutoff."""
        raise NotImplementedError

    @property
    def _course(self) -> str | None:
        """What the user has said of the epidemic's course."""
        return getattr(self, "course", None)

    @property
    def _revision(self) -> float:
        """The share that the latest row typically still lacks."""
        return 0.0

    def _check_cut(self, forecast: BoundedForecast, horizon: int) -> None:
        """Warn if ``max_growth`` cuts the point forecast within the horizon."""
        if self.max_growth is not None:
            self._report_cut(self._panel, forecast.cut_within(horizon))

    def _report_cut(self, panel: Panel, cut: Bools) -> None:
        if not (series := np.flatnonzero(cut)).size:
            return
        limit = "what epidemics do"
        if self.max_growth != "auto":
            limit = f"{self.max_growth:g} times its 28-day maximum"
        names = name_some(series, describe=panel.name)
        problem = f"The forecast for series {names} outgrew {limit} and is held there"
        remedy = phrase("a larger max_growth, or None,", setting("max_growth", None))
        warn(
            f"{problem}. Pass {remedy} to let it grow.",
            DataWarning,
            problem=problem,
            series=tuple(series.tolist()),
        )

    def _future_steps(self, fh: Any, caller: str) -> Ints:
        self.check_is_fitted()
        steps = steps_of(self._check_fh(fh), self._panel)
        if steps.min() < 1:
            raise ValueError(f"{caller} looks ahead only. Give a horizon after the cutoff.")
        return steps

    @staticmethod
    def _levels(alpha: Levels) -> list[float]:
        if alpha is None:
            return [0.05, 0.95]
        levels: list[float] = check_alpha(as_shares("alpha", alpha), name="alpha")
        return levels

    def _dates(self, steps: Ints) -> pd.Index:
        return self._panel.calendar.labels(self._panel.length - 1 + steps)

    def _table(self, values: Floats, steps: Ints, inner: Any = None) -> pd.DataFrame:
        """Lay out (series, steps, ...) with a column per variable, or per (variable, inner)."""
        columns = self._panel.columns
        if inner is not None:
            columns = pd.MultiIndex.from_product([columns, inner])
        return self._panel.table(values, self._dates(steps), columns)


def as_shares(name: str, given: Any) -> list[Any]:
    """One share or several, as a list."""
    shares: list[Any] = np.atleast_1d(given).tolist()
    for share in shares:
        if isinstance(share, int | float) and 1 < share < 100:
            raise ValueError(
                f"{name} is a share between 0 and 1, not a percentage. For {share:g}%, pass "
                f"{name}={share / 100:g}."
            )
    return shares
