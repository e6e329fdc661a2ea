"""The cells of a submission as hubs spell them: dates, codes, ids and values."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

from ..._advice import option
from ..._warnings import DataWarning, name_some, warn
from ...engine._arrays import Floats
from ._targets import is_fractional, is_proportion

Names = str | Mapping[Any, str]

COLUMNS = [
    *("reference_date", "target", "horizon", "target_end_date"),
    *("location", "output_type", "output_type_id", "value"),
]
SOURCES = "the output of predict_quantiles, predict_period_sums or predict_paths"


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


def codes_of(places: pd.Index | None, n_rows: int, location: Names | None) -> list[str]:
    """The hub's code for each row. A single series has no ``places``."""
    if places is not None and places.nlevels > 1:
        raise ValueError("A hub has one level of locations. Drop the others with droplevel.")
    if places is None:
        if location is None or isinstance(location, Mapping) or location == "":
            raise ValueError(
                f"A single series needs the hub's code for it, as in {option('location', '06')}."
            )
        labels = [location] * n_rows
    elif location is None or isinstance(location, Mapping):
        labels = [(location or {}).get(label, label) for label in places]
    elif len(places.unique()) == 1:
        labels = [location] * n_rows
    else:
        raise ValueError("For a panel, location must map its labels to the hub's codes.")
    if pd.isna(labels).any():
        raise ValueError("A row of quantiles has no location. Fill it in, or drop the row.")
    codes = {label: as_code(label) for label in labels}
    if changed := [f"{old!r} as {new!r}" for old, new in codes.items() if str(old) != new]:
        warn(f"Locations are written as hubs spell them: {name_some(changed)}.", DataWarning)
    return [codes[label] for label in labels]


def tables_by_variable(table: pd.DataFrame, target: Names) -> dict[Any, pd.DataFrame]:
    """For a table whose index names the variables. If it has one and does not, any key will do."""
    if "variable" not in table.index.names:
        return {next(iter(target), 0) if isinstance(target, Mapping) else 0: table}
    if table.index.nlevels == 1:
        return {variable: table.loc[[variable]] for variable in table.index.unique()}
    variables = table.index.unique("variable")
    return {variable: table.xs(variable, level="variable") for variable in variables}


def targets_by_variable(variables: pd.Index, target: Names) -> Mapping[Any, str]:
    """The variables to submit, each with its target."""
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


def value_rows(
    forecast: pd.DataFrame, tasks: pd.DataFrame, target: str, whole: bool | None
) -> pd.DataFrame:
    """A row for each task and each level or path."""
    kind = output_type(forecast.columns)
    forecast = forecast.sort_index(axis=1)
    values = possible(forecast.to_numpy(float, na_value=np.nan), tasks, kind)
    if is_proportion(target) and (over := (values > 1).any(axis=1)).any():
        warn(
            f"{target!r} is a proportion, so values above 1 were capped, first for "
            f"{first_task(tasks, over)}. If the data are percentages, divide them by 100.",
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


def output_type(labels: pd.Index) -> str:
    """Of a table with these columns."""
    if pd.api.types.infer_dtype(labels.tolist()) == "integer" and labels.is_unique:
        return "sample"
    levels = {round(x, 10) for x in labels.tolist() if isinstance(x, float) and 0 <= x <= 1}
    if len(levels) < len(labels) or levels & {0, 1}:
        raise ValueError(
            f"The columns of quantiles ({name_some(labels)}) must be distinct levels between 0 "
            f"and 1, or path numbers. Give {SOURCES}."
        )
    return "quantile"


def possible(values: Floats, tasks: pd.DataFrame, kind: str) -> Floats:
    """Values that a hub accepts: finite, not negative, and rising with the level."""
    if (bad := ~(np.abs(values) < 2.0**63).all(axis=1)).any():
        raise ValueError(
            f"The forecast of {first_task(tasks, bad)} is missing or infinite. Drop it."
        )
    if (bad := (values < 0).any(axis=1)).any():
        warn(f"Negative values were raised to 0, first for {first_task(tasks, bad)}.", DataWarning)
    values = np.maximum(values, 0.0)
    if kind == "quantile" and (bad := (np.diff(values) < 0).any(axis=1)).any():
        warn(f"Crossing quantiles were sorted, first for {first_task(tasks, bad)}.", DataWarning)
        values = np.sort(values)
    return values


def first_task(tasks: pd.DataFrame, flagged: Any) -> str:
    """For a message."""
    row = tasks.iloc[np.argmax(flagged)]
    place, day = f"location {row['location']!r}", row["target_end_date"]
    return f"{place} on {day}" if day else place
