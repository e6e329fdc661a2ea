"""A fitted model's submission."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._params import HUB_QUANTILES
from ..._warnings import DataWarning, name_some, warn
from ...engine._arrays import Bools, Floats, Ints, last_true
from ...engine._quantile_table import LEVELS
from ...engine.panel._panel import MAX_CELLS
from ...forecasting._base.inputs import check_horizon
from ...hubs._check import faults_of
from ...hubs._output_types import derived_types
from ...hubs._tables import as_days
from ...hubs._targets import (
    PEAK_WEEK,
    RATE_CHANGE,
    Horizons,
    Target,
    listed_horizons,
    weeks_ending_on,
)
from ...hubs._tasks import ModelTask
from ...hubs._write import tables_by_variable
from .._dataset import Dataset
from .._output import say
from ._plan import Plan, listed_peak_weeks, series_of

_USUAL_HORIZONS = (-1, 8)
_USUAL_STEPS = 4


def submission_table(plan: Plan, model: Any) -> pd.DataFrame:
    """Every target's rows, unless the hub would reject them."""
    for variable in plan.data.panel.columns:
        _check_has_data(plan.data, variable)
    dated = [(target, variable) for target, variable in plan.targets if not target.is_peak]
    parts = [rows for target, variable in dated for rows in _dated(plan, model, target, variable)]
    parts += _peaks(plan, model)
    # Whole values stay whole beside fractions.
    table = pd.concat([part.astype({"value": object}) for part in parts], ignore_index=True)
    _check_accepted(plan, table)
    return table


def _dated(plan: Plan, model: Any, target: Target, variable: Any) -> Iterator[pd.DataFrame]:
    horizons, writer = plan.writer.horizons(target), plan.writer
    steps = Steps.of(model, variable, horizons, target.task, plan.steps)
    if target.kind == RATE_CHANGE:
        counts = plan.data.new_counts.summed(horizons.freq, mean=plan.data.measured)
        writer = replace(writer, observed=counts.to_pandas()[variable])
    if levels := _levels(target):
        yield writer.rows(steps.quantiles(levels), target, variable)
    if n_paths := plan.n_paths.get(target.name):
        yield writer.rows(steps.paths(n_paths), target, variable)
    step = "day" if horizons.days == 1 else "week"
    samples = f", with {n_paths} samples" if n_paths else ""
    say(
        f"{target.name!r} is forecast from {variable}, by the {step}{samples}. In the round of "
        f"{horizons.origin.date()}, horizon 1 ends on {horizons.end(1).date()}."
    )


def _peaks(plan: Plan, model: Any) -> Iterator[pd.DataFrame]:
    if not (targets := [(target, v) for target, v in plan.targets if target.is_peak]):
        return
    # The hub's weeks end on the weekday of those that it lists, or else of its round.
    week_end = pd.Timestamp(next(iter(listed_peak_weeks(plan.hub)), plan.writer.origin))
    course = model._whole_course(*plan.peak_span, weeks_ending_on(week_end)).of_each()
    for target, variable in targets:
        if target.kind == PEAK_WEEK:
            table = model._peak_probabilities(course)
        else:
            table = model._peak_heights(course, _levels(target) or list(HUB_QUANTILES))
        table = tables_by_variable(table, {variable: target.name})[variable]
        yield plan.writer.rows(table.drop(_without_data(plan.data, variable)), target, variable)


def _levels(target: Target) -> list[float]:
    """The hub's; and many, where probabilities or a mean are read from them."""
    if target.kind == RATE_CHANGE:
        return list(LEVELS)
    if target.hub is None:
        return list(HUB_QUANTILES)
    quantiles = target.task.outputs.get("quantile")
    listed = [float(level) for level in quantiles.ids.all if 0 < level < 1] if quantiles else []
    return sorted({*listed, *(LEVELS.tolist() if derived_types(target) else [])})


def _without_data(data: Dataset, variable: Any) -> list[Any]:
    """The places whose zeros would rest on nothing."""
    panel = data.panel
    values = panel.values[series_of(panel, variable)]
    return [panel.places[row] for row in np.flatnonzero(np.isnan(values).all(axis=1))]


def _check_has_data(data: Dataset, variable: Any) -> None:
    if len(empty := _without_data(data, variable)) == len(data.places):
        raise ValueError(
            f"The file has no value of {variable}. Leave out its --value and --target."
        )
    if empty:
        warn(f"{name_some(empty)} have no {variable}, and are left out of its target.", DataWarning)


def _check_accepted(plan: Plan, table: pd.DataFrame) -> None:
    if plan.hub:
        if faults := " ".join(faults_of(table, plan.hub)):
            raise ValueError(f"The hub would reject this, so nothing was written. {faults}")
    elif not table["horizon"].between(*_USUAL_HORIZONS).all():
        warn(
            f"The horizons run from {table['horizon'].min()} to {table['horizon'].max()} weeks, "
            "which few hubs take. Check --reference-date and --horizon, or pass --hub.",
            DataWarning,
        )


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
        cls, model: Any, variable: Any, horizons: Horizons, task: ModelTask, count: int | None
    ) -> Steps:
        """So many after the data, or by default all that the hub takes."""
        calendar, last = model._panel.calendar, model._panel.length - 1
        following = calendar.periods_after(last, horizons.freq, 1)[1]
        first = int(horizons.at(as_days(following, "The file"))[0])
        listed = listed_horizons(task)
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
        forecast = self.model._forecast_to(int(self.ends[-1]))
        values = forecast.period_sums(self.ends, np.array(levels))
        n_unseen = self.model._panel.length - 1 - self._last_values
        is_late = self.ends[1:] > -n_unseen[:, None]
        return self._table(values, levels, self.for_all | (self.for_late & is_late))

    def paths(self, n_paths: int) -> pd.DataFrame:
        """A column per path. A hub wants the same steps of every place."""
        if len(self.model._panel.values) * len(self.days) * n_paths > MAX_CELLS:
            raise ValueError(f"These paths would hold over {MAX_CELLS:,} values. Lower --samples.")
        spans = self.ends[:-1], self.ends[1:]
        values = self.model._sample_paths(n_paths, lambda joint, n: joint.periods(*spans, n))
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
