"""A fitted model's submission."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._levels import HUB_QUANTILES
from ..._warnings import DataWarning, name_some, warn
from ...engine.intervals._quantile_table import LEVELS
from ...hubs._cells import tables_by_variable
from ...hubs._horizons import weeks_ending_on
from ...hubs._targets import PEAK_WEEK, RATE_CHANGE, Target
from ...hubs._values import derived_types
from ...hubs.checks._check import faults_of
from .._dataset import Dataset
from .._output import say
from ._plan import Plan, listed_peak_weeks
from ._steps import Steps, series_of

_USUAL_HORIZONS = (-1, 8)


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
    horizons, writer = plan.horizons(target), plan.writer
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
    week_end = pd.Timestamp(next(iter(listed_peak_weeks(plan.request.hub)), plan.writer.origin))
    course = model._whole_course(*plan.peak_span, weeks_ending_on(week_end)).of_each()
    for target, variable in targets:
        if target.kind == PEAK_WEEK:
            table = model._peak_chances(course)
        else:
            table = model._peak_heights(course, _levels(target) or list(HUB_QUANTILES))
        table = tables_by_variable(table, {variable: target.name})[variable]
        yield plan.writer.rows(table.drop(_without_data(plan.data, variable)), target, variable)


def _levels(target: Target) -> list[float]:
    """The hub's; and many, where probabilities or a mean are read from them."""
    if target.kind == RATE_CHANGE:
        return list(LEVELS)
    if target.task is None:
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
    if plan.request.hub:
        if faults := " ".join(faults_of(table, plan.request.hub)):
            raise ValueError(f"The hub would reject this, so nothing was written. {faults}")
    elif not table["horizon"].between(*_USUAL_HORIZONS).all():
        warn(
            f"The horizons run from {table['horizon'].min()} to {table['horizon'].max()} weeks, "
            "which few hubs take. Check --reference-date and --horizon, or pass --hub.",
            DataWarning,
        )
