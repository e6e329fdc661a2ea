"""Forecasts as a submission to a forecast hub."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from datetime import date
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

from ..._advice import option
from ..._params import BOOLEAN, NONE, number
from ..._warnings import DataWarning, name_some, warn
from ...engine._arrays import Floats
from ._rate_change import CATEGORIES, N_HORIZONS, probabilities
from ._targets import check_target, is_fractional, is_proportion, is_rate_change

Names = str | Mapping[Any, str]

COLUMNS = [
    *("reference_date", "target", "horizon", "target_end_date"),
    *("location", "output_type", "output_type_id", "value"),
]
_LEAST_LEVELS = 5
_SOURCES = "the output of predict_quantiles, predict_period_sums or predict_paths"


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
    """Lay out quantiles or sample paths of weekly values as a hubverse submission.

    Parameters
    ----------
    quantiles : pd.DataFrame
        From ``predict_quantiles``, ``predict_period_sums`` or ``predict_paths``. Each date is a
        week's last day.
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
        raise TypeError(f"quantiles must be {_SOURCES}; got {type(quantiles).__name__}.")
    if quantiles.columns.nlevels != 2 or quantiles.empty:
        raise ValueError(f"quantiles must be {_SOURCES}: rows, and columns of (variable, level).")
    (NONE | BOOLEAN).check("whole", whole)
    reference = as_days([reference_date], "reference_date")[0]
    days = as_days(quantiles.index.get_level_values(-1), "The index of quantiles")
    tasks = pd.DataFrame(
        {
            "reference_date": reference.date(),
            "horizon": _horizons(days, reference),
            "target_end_date": days.date,
            "location": _locations(quantiles.index, location),
        }
    )
    if (twice := tasks.duplicated()).any():
        raise ValueError(f"quantiles has {_task(tasks, twice)} twice. Keep one row for each.")
    targets = _targets(quantiles.columns.unique(0), target)
    parts = []
    for key, name in targets.items():
        check_target(name)
        if is_rate_change(name):
            before = _week_before(quantiles.index, observed, key, reference)
            people = _people(quantiles.index, tasks["location"], population)
            parts.append(_change_rows(quantiles[key], tasks, name, before, people))
        else:
            parts.append(_rows(quantiles[key], tasks, name, whole))
    return pd.concat(parts, ignore_index=True)


def as_days(times: Any, what: str) -> pd.DatetimeIndex:
    """Calendar days, from dates or ISO text. A period stands for its last day."""
    times = pd.Index(times)
    if isinstance(times, pd.PeriodIndex):
        times = times.end_time
    if not isinstance(times, pd.DatetimeIndex):
        codes, labels = pd.factorize(times, use_na_sentinel=False)
        text = [str(label).strip() for label in labels]
        dates = [re.match(r"(\d{4}[-/]\d\d?[-/]\d\d?)(?:$|[ T])", label) for label in text]
        known = [found[1].replace("/", "-") if found else None for found in dates]
        parsed = pd.to_datetime(known, format="%Y-%m-%d", errors="coerce")
        if parsed.hasnans:
            wrong = text[parsed.isna().argmax()]
            raise ValueError(f"{what} has {wrong!r} for a date. Give dates such as 2025-01-11.")
        times = parsed[codes]
    if times.hasnans:
        raise ValueError(f"{what} has a missing date. Fill it in, or drop the row.")
    return times.tz_localize(None).normalize().as_unit("ns")


def as_code(label: Hashable) -> str:
    """A location as text, with the leading zero that a FIPS code loses as a number."""
    text = re.sub(r"^(\d+)\.0$", r"\1", str(label).strip())
    return text.zfill(2) if text.isdigit() else text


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


def _locations(index: pd.Index, location: Names | None) -> list[str]:
    if index.nlevels > 2:
        raise ValueError("A hub has one level of locations. Drop the others with droplevel.")
    if index.nlevels == 1:
        if location is None or isinstance(location, Mapping) or location == "":
            raise ValueError(
                f"A single series needs the hub's code for it, as in {option('location', '06')}."
            )
        labels = [location] * len(index)
    elif location is None or isinstance(location, Mapping):
        labels = [(location or {}).get(label, label) for label in index.get_level_values(0)]
    elif len(index.unique(0)) == 1:
        labels = [location] * len(index)
    else:
        raise ValueError("For a panel, location must map its labels to the hub's codes.")
    if pd.isna(labels).any():
        raise ValueError("A row of quantiles has no location. Fill it in, or drop the row.")
    codes = {label: as_code(label) for label in labels}
    if changed := [f"{old!r} as {new!r}" for old, new in codes.items() if str(old) != new]:
        warn(f"Locations are written as hubs spell them: {name_some(changed)}.", DataWarning)
    return [codes[label] for label in labels]


def _targets(variables: pd.Index, target: Names) -> Mapping[Any, str]:
    if not isinstance(target, Mapping):
        if len(variables) > 1:
            raise ValueError(
                f"quantiles has several variables ({name_some(variables)}). Give a target for "
                f"each one to submit, as in target={{{variables[0]!r}: {target!r}}}."
            )
        target = {variables[0]: target}
    if absent := [repr(key) for key in target if key not in variables]:
        raise ValueError(f"target names {name_some(absent)}; choose from {name_some(variables)}.")
    names = list(target.values())
    if not names or not all(isinstance(name, str) and name for name in names):
        raise ValueError(f"target must be the hub's name, such as 'wk inc flu hosp'; got {names}.")
    if len(set(names)) < len(names):
        raise ValueError("Two variables have the same target. Give each its own.")
    return target


def _rows(
    forecast: pd.DataFrame, tasks: pd.DataFrame, target: str, whole: bool | None
) -> pd.DataFrame:
    kind = _output_type(forecast.columns)
    forecast = forecast.sort_index(axis=1)
    values = _possible(forecast.to_numpy(float, na_value=np.nan), tasks, kind)
    if is_proportion(target) and (over := (values > 1).any(axis=1)).any():
        warn(
            f"{target!r} is a proportion, so values above 1 were capped, first for "
            f"{_task(tasks, over)}. If the data are percentages, divide them by 100.",
            DataWarning,
        )
        values = np.minimum(values, 1.0)
    if whole is None:
        whole = not is_fractional(target)
        if whole and 0 < values.max() < 1:
            warn(f"{target!r} is under 1 and was rounded. whole=False keeps it.", DataWarning)
    if kind == "quantile":
        ids = [f"{level:.10f}".rstrip("0") for level in forecast.columns] * len(tasks)
    else:
        # Hubs take rows with one id for one joint draw, and allow an id 15 characters.
        stems = [crc32(f"{target}/{place}".encode()) for place in tasks["location"]]
        ids = [f"{stem:08x}s{path}" for stem in stems for path in forecast.columns]
    rows = tasks.loc[tasks.index.repeat(values.shape[1])]
    value = np.rint(values).astype(np.int64) if whole else values
    rows = rows.assign(target=target, output_type=kind, output_type_id=ids, value=value.ravel())
    return rows[COLUMNS]


def _change_rows(
    forecast: pd.DataFrame, tasks: pd.DataFrame, target: str, before: Floats, people: Floats
) -> pd.DataFrame:
    kind, forecast = _output_type(forecast.columns), forecast.sort_index(axis=1)
    if forecast.shape[1] < _LEAST_LEVELS:
        raise ValueError("Probabilities need many levels or paths. Give alpha=HUB_QUANTILES.")
    values = _possible(forecast.to_numpy(float, na_value=np.nan), tasks, kind)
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


def _output_type(labels: pd.Index) -> str:
    if pd.api.types.infer_dtype(labels.tolist()) == "integer" and labels.is_unique:
        return "sample"
    levels = {round(x, 10) for x in labels.tolist() if isinstance(x, float) and 0 <= x <= 1}
    if len(levels) < len(labels) or levels & {0, 1}:
        raise ValueError(
            f"The columns of quantiles ({name_some(labels)}) must be distinct levels between 0 "
            f"and 1, or path numbers. Give {_SOURCES}."
        )
    return "quantile"


def _possible(values: Floats, tasks: pd.DataFrame, kind: str) -> Floats:
    """Values that a hub accepts: finite, not negative, and rising with the level."""
    if (bad := ~(np.abs(values) < 2.0**63).all(axis=1)).any():
        raise ValueError(f"The forecast of {_task(tasks, bad)} is missing or infinite. Drop it.")
    if (bad := (values < 0).any(axis=1)).any():
        warn(f"Negative values were raised to 0, first for {_task(tasks, bad)}.", DataWarning)
    values = np.maximum(values, 0.0)
    if kind == "quantile" and (bad := (np.diff(values) < 0).any(axis=1)).any():
        warn(f"Crossing quantiles were sorted, first for {_task(tasks, bad)}.", DataWarning)
        values = np.sort(values)
    return values


def _task(tasks: pd.DataFrame, flagged: Any) -> str:
    row = tasks.iloc[np.argmax(flagged)]
    return f"location {row['location']!r} on {row['target_end_date']}"
