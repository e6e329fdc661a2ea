"""Forecasts as a submission to a forecast hub."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ..._params import BOOLEAN, NONE, number
from ..._warnings import DataWarning, name_some, warn
from ...engine._arrays import Floats
from ._cells import (
    COLUMNS,
    SOURCES,
    Names,
    as_code,
    as_days,
    codes_of,
    first_task,
    output_type,
    possible,
    tables_by_variable,
    targets_by_variable,
    value_rows,
)
from ._peaks import peak_rows, source_for
from ._rate_change import CATEGORIES, N_HORIZONS, probabilities
from ._targets import check_target, is_peak, is_rate_change

_LEAST_LEVELS = 5


def to_hubverse(
    quantiles: pd.DataFrame,
    *,
    target: Names,
    reference_date: str | date,
    location: Names | None = None,
    whole: bool | None = None,
    observed: pd.Series | pd.DataFrame | None = None,
    population: Any = None,
) -> pd.DataFrame:
    """Lay out a forecast of weekly values, or of their peak, as a hubverse submission.

    Parameters
    ----------
    quantiles : pd.DataFrame
        From ``predict_quantiles``, ``predict_period_sums``, ``predict_paths`` or
        ``predict_aggregate``. Each date is a week's last day. A target with "peak" in its name
        takes the table of ``predict_peak``, and one with "peak week" that of ``predict_peak_week``.
    target : str or mapping
        The hub's name for what is forecast, or one for each variable to be submitted.
    reference_date : str or date
        The round. Horizons are whole weeks from it.
    location : str or mapping, default=None
        The hub's code for a single series, or for each label of a panel that differs from it.
    whole : bool, default=None
        Round the values. By default, unless the target's name says that it is a proportion, rate,
        ratio or percentage. A proportion is capped at 1, with a warning.
    observed : pd.Series or pd.DataFrame, default=None
        For a target with "rate change" in its name, which gets FluSight's five probabilities: the
        weekly counts, up to at least the week before the reference date's.
    population : number or mapping by location, default=None
        For such a target too.

    Returns
    -------
    pd.DataFrame
        The hub's eight columns. Save it with ``index=False``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import to_hubverse
    >>> week = pd.to_datetime(["2025-01-18"])
    >>> forecast = pd.DataFrame({("flu", 0.25): 80.2, ("flu", 0.75): 119.6}, week)
    >>> table = to_hubverse(forecast, target="flu", reference_date="2025-01-11", location="06")
    >>> table[["horizon", "location", "output_type_id", "value"]]
       horizon location output_type_id  value
    0        1       06           0.25     80
    1        1       06           0.75    120
    """
    if not isinstance(quantiles, pd.DataFrame):
        raise TypeError(f"quantiles must be {SOURCES}; got {type(quantiles).__name__}.")
    (NONE | BOOLEAN).check("whole", whole)
    reference = as_days([reference_date], "reference_date")[0]
    names = target.values() if isinstance(target, Mapping) else [target]
    peaks = [name for name in names if isinstance(name, str) and is_peak(name)]
    if peaks and quantiles.columns.nlevels != 1:
        raise ValueError(f"{peaks[0]!r} takes {source_for(peaks[0])}, and this table is another.")
    if peaks and not quantiles.empty:
        return peak_rows(quantiles, target, reference, location, whole)
    if _is_aggregate(quantiles):
        quantiles = pd.concat(tables_by_variable(quantiles, target), axis=1)
    if quantiles.columns.nlevels != 2 or quantiles.empty:
        raise ValueError(f"quantiles must be {SOURCES}: rows, and columns of (variable, level).")
    days = as_days(quantiles.index.get_level_values(-1), "The index of quantiles")
    places = quantiles.index.droplevel(-1) if quantiles.index.nlevels > 1 else None
    tasks = pd.DataFrame(
        {
            "reference_date": reference.date(),
            "horizon": _horizons(days, reference),
            "target_end_date": days.date,
            "location": codes_of(places, len(days), location),
        }
    )
    if (twice := tasks.duplicated()).any():
        raise ValueError(f"quantiles has {first_task(tasks, twice)} twice. Keep one row for each.")
    targets = targets_by_variable(quantiles.columns.unique(0), target)
    parts = []
    for key, name in targets.items():
        check_target(name)
        if is_rate_change(name):
            before = _week_before(quantiles.index, observed, key, reference)
            people = _people(quantiles.index, tasks["location"], population)
            parts.append(_change_rows(quantiles[key], tasks, name, before, people))
        else:
            parts.append(value_rows(quantiles[key], tasks, name, whole))
    return pd.concat(parts, ignore_index=True)


def _is_aggregate(table: pd.DataFrame) -> bool:
    """Whether it is laid out as ``predict_aggregate`` does it: a column per level, by date."""
    is_dated = isinstance(table.index.get_level_values(-1), pd.DatetimeIndex | pd.PeriodIndex)
    of_sums = is_dated and set(table.index.names[:-1]) <= {"region", "variable"}
    return of_sums and not table.empty and pd.api.types.is_float_dtype(table.columns)


def _horizons(days: pd.DatetimeIndex, reference: pd.Timestamp) -> Any:
    weeks, rest = np.divmod((days - reference).days.to_numpy(np.int64), 7)
    if rest.any():
        day, anchor = days[rest.argmax()], reference.day_name()[:3].upper()
        raise ValueError(
            f"{day.date()}, a {day.day_name()}, is not reference_date ({reference.date()}, a "
            f"{reference.day_name()}) plus whole weeks. Check reference_date, and label weeks by "
            f"their last day. For daily data, use predict_period_sums(freq='W-{anchor}')."
        )
    return weeks


def _change_rows(
    forecast: pd.DataFrame, tasks: pd.DataFrame, target: str, before: Floats, people: Floats
) -> pd.DataFrame:
    kind, forecast = output_type(forecast.columns), forecast.sort_index(axis=1)
    if forecast.shape[1] < _LEAST_LEVELS:
        raise ValueError("Probabilities need many levels or paths. Give alpha=HUB_QUANTILES.")
    values = possible(forecast.to_numpy(float, na_value=np.nan), tasks, kind)
    defined = tasks["horizon"].between(0, N_HORIZONS - 1).to_numpy()
    if (lacking := defined & np.isnan(before)).any():
        places = name_some(tasks["location"][lacking].unique())
        warn(
            f"{places} have no count for the week before the round, and so no {target!r}.",
            DataWarning,
        )
    if not (kept := defined & ~lacking).any():
        raise ValueError(
            f"{target!r} needs horizons of 0 to {N_HORIZONS - 1}, and a count for the week before "
            "the reference date's. Check reference_date."
        )
    levels = forecast.columns.to_numpy(float) if kind == "quantile" else None
    chances = probabilities(
        values[kept], levels, tasks["horizon"].to_numpy()[kept], before[kept], people[kept]
    )
    rows = tasks.loc[tasks.index[kept].repeat(len(CATEGORIES))]
    ids = CATEGORIES * len(chances)
    return rows.assign(target=target, output_type="pmf", output_type_id=ids, value=chances.ravel())[
        COLUMNS
    ]


def _week_before(index: pd.Index, observed: Any, variable: Any, reference: pd.Timestamp) -> Floats:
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


def _people(index: pd.Index, codes: pd.Series, population: Any) -> Floats:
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
