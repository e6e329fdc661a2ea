"""The days or weeks of a dated target, and a fitted model's forecast of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine._arrays import Bools, Floats, Ints, last_true
from ...engine.panel._panel import MAX_CELLS, Panel
from ...forecasting._base.inputs import check_horizon
from ...hubs._cells import as_days
from ...hubs._horizons import Horizons, listed_horizons
from ...hubs._tasks import ModelTask

_USUAL_STEPS = 4


@dataclass(frozen=True)
class Steps:
    """Consecutive steps of one variable, from the hub's first horizon or the first unobserved.

    Attributes
    ----------
    ends : the last position of the step before them and of each, counted from the data's last.
    for_all : the steps that are written for every place.
    for_late : those that are written for a place whose data end before them.
    """

    model: Any
    variable: Any
    ends: Ints
    days: pd.Index
    for_all: Bools
    for_late: Bools

    @classmethod
    def of(
        cls,
        model: Any,
        variable: Any,
        horizons: Horizons,
        task: ModelTask | None,
        count: int | None,
    ) -> Steps:
        """So many after the data, or by default all that the hub takes."""
        calendar, last = model._panel.calendar, model._panel.length - 1
        following = calendar.periods_after(last, horizons.freq, 1)[1]
        first = int(horizons.at(as_days(following, "The file"))[0])
        listed = listed_horizons(task) if task else []
        furthest = listed[-1] if listed and not count else first + (count or _USUAL_STEPS) - 1
        if furthest < first:
            raise ValueError(
                f"The round of {horizons.origin.date()} reaches {horizons.end(furthest).date()}, "
                "which the data hold already. Check --reference-date."
            )
        numbers = np.arange(min([first, *listed]), furthest + 1)
        rows_in_step = horizons.days // round(calendar.step_days)
        check_horizon(len(numbers) * rows_in_step)
        before = last - (first - int(numbers[0])) * rows_in_step
        ends, days = calendar.periods_after(before, horizons.freq, len(numbers))
        if task is None:
            return cls(model, variable, ends - last, days, numbers >= first, numbers >= first)
        dates = task.labels(task.end_id).texts
        taken = np.isin(numbers, listed) | (not listed)
        taken &= as_days(days, "The file").strftime("%Y-%m-%d").isin(dates) | (not dates)
        required = np.isin(numbers, task.labels("horizon").required)
        # A horizon that was asked for and is too far is left for the hub's rules to name.
        too_far = (numbers > max(listed, default=furthest)) & bool(count)
        for_all = (taken & (numbers >= first)) | required | too_far
        if not for_all.any():
            raise ValueError(
                f"The data end too long before the round of {horizons.origin.date()}. Check "
                "--reference-date, or raise --horizon."
            )
        return cls(model, variable, ends - last, days, for_all, taken)

    def quantiles(self, levels: list[float]) -> pd.DataFrame:
        """A column per level. What has been observed counts as it is."""
        forecast = self.model._for_paths(int(self.ends[-1]), joint=False)
        values = forecast.period_sums(self.ends, np.array(levels))
        n_unseen = self.model._panel.length - 1 - self._last_values
        is_late = self.ends[1:] > -n_unseen[:, None]
        return self._table(values, levels, self.for_all | (self.for_late & is_late))

    def paths(self, n_paths: int) -> pd.DataFrame:
        """A column per path. A hub wants the same steps of every place."""
        panel, horizon = self.model._panel, int(self.ends[-1])
        if len(panel.values) * len(self.days) * n_paths > MAX_CELLS:
            raise ValueError(f"These paths would hold over {MAX_CELLS:,} values. Lower --samples.")
        spans = self.ends[:-1], self.ends[1:]
        values = self.model._sample_paths(horizon, n_paths, lambda p, n: p.period_paths(*spans, n))
        return self._table(values, range(n_paths), self.for_all)

    @property
    def _series(self) -> slice:
        return series_of(self.model._panel, self.variable)

    @property
    def _last_values(self) -> Ints:
        """Each place's last position with a value; -1 if it has none."""
        return last_true(~np.isnan(self.model._panel.values[self._series]))[:, -1]

    def _table(self, values: Floats, columns: Any, kept: Bools) -> pd.DataFrame:
        """Without the places that have no data."""
        table = self.model._panel.table(values[self._series], self.days, pd.Index(columns))
        return table[(kept & (self._last_values >= 0)[:, None]).ravel()]


def series_of(panel: Panel, variable: Any) -> slice:
    """A variable's rows of the panel, one for each place."""
    return slice(panel.columns.get_loc(variable), None, len(panel.columns))
