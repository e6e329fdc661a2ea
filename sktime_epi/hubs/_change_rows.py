"""A rate change as the rows of a submission."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._params import number
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Floats
from ._cells import as_code, as_days
from ._rate_change import CATEGORIES, N_HORIZONS, probabilities
from ._targets import Target
from ._values import LEAST_LEVELS, output_type, possible, rows_of


def change_rows(
    forecast: pd.DataFrame, tasks: pd.DataFrame, target: Target, before: Floats, people: Floats
) -> pd.DataFrame:
    """The chance of each category, at the horizons that have them."""
    kind, forecast = output_type(forecast.columns), forecast.sort_index(axis=1)
    if forecast.shape[1] < LEAST_LEVELS:
        raise ValueError("Probabilities need many levels or paths. Give alpha=HUB_QUANTILES.")
    values = possible(forecast.to_numpy(float, na_value=np.nan), tasks, kind)
    defined = tasks["horizon"].between(0, N_HORIZONS - 1).to_numpy()
    if (lacking := defined & np.isnan(before)).any():
        places = name_some(tasks["location"][lacking].unique())
        warn(
            f"{places} have no count for the week before the round, and so no {target.name!r}.",
            DataWarning,
        )
    if not (kept := defined & ~lacking).any():
        raise ValueError(
            f"{target.name!r} needs horizons of 0 to {N_HORIZONS - 1}, and a count for the week "
            "before the reference date's. Check reference_date."
        )
    levels = forecast.columns.to_numpy(float) if kind == "quantile" else None
    chances = probabilities(
        values[kept], levels, tasks["horizon"].to_numpy()[kept], before[kept], people[kept]
    )
    return rows_of(tasks[kept], target, "pmf", CATEGORIES * len(chances), chances)


def week_before(index: pd.Index, observed: Any, variable: Any, reference: pd.Timestamp) -> Floats:
    """For each row of a forecast, its series' count in the week before the round."""
    if not isinstance(observed, pd.Series | pd.DataFrame):
        raise ValueError("A rate change is measured from an observed week. Pass observed=y.")
    table = pd.DataFrame(observed)
    counts = table[variable] if variable in table else table.iloc[:, 0]
    days = as_days(counts.index.get_level_values(-1), "The index of observed")
    if (np.diff(days.unique().sort_values()) % pd.Timedelta(weeks=1).to_numpy()).any():
        raise ValueError("observed must hold weekly counts. Sum its days by week first.")
    week = counts[days == reference - pd.Timedelta(weeks=1)]
    if index.nlevels == 1 or week.index.nlevels == 1:
        return np.full(len(index), week.iloc[0] if len(week) == 1 else np.nan)
    return np.asarray(week.droplevel(-1).reindex(index.get_level_values(0)), float)


def people_of(index: pd.Index, codes: pd.Series, population: Any) -> Floats:
    """For each row of a forecast, by its label or by the hub's code."""
    if population is None:
        raise ValueError("A rate change needs the population. Pass population, by location.")
    if not hasattr(population, "items"):
        number(0, above=True).check("population", population)
        return np.full(len(index), float(population))
    known = {as_code(place): people for place, people in population.items()}
    labels = zip(index.get_level_values(0), codes, strict=True)
    people = np.array([known.get(as_code(label), known.get(code)) for label, code in labels], float)
    if (absent := ~(people > 0)).any():
        raise ValueError(
            f"population has no entry for {name_some(codes[absent].unique())}. Add one."
        )
    return people
