"""The cells of a submission as hubs spell them: dates, codes and targets."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn

Names = str | Mapping[Any, str]

COLUMNS = [
    *("reference_date", "target", "horizon", "target_end_date"),
    *("location", "output_type", "output_type_id", "value"),
]
SOURCES = "the output of predict_quantiles, predict_period_sums or predict_paths"
#: The pattern of a date as text, with the year first.
DAY = r"\d{4}[-/]\d\d?[-/]\d\d?"


def as_days(times: Any, what: str) -> pd.DatetimeIndex:
    """Calendar days, from dates or ISO text. A period stands for its last day."""
    times = pd.Index(times)
    if isinstance(times, pd.PeriodIndex):
        times = times.end_time
    if not isinstance(times, pd.DatetimeIndex):
        codes, labels = pd.factorize(times, use_na_sentinel=False)
        text = [str(label).strip() for label in labels]
        dates = [re.match(rf"({DAY})(?:$|[ T])", label) for label in text]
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


def labels_of(places: pd.Index | None, n_rows: int, location: Names | None) -> list[Any]:
    """What the user calls each row's place at the hub. A single series has no ``places``."""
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
    return labels


def hub_codes(labels: Iterable[Any], listed: Sequence[str]) -> dict[Any, str]:
    """Each label as the hub has ``listed`` it, or else as hubs spell codes."""
    spellings = {as_code(code).casefold(): code for code in listed}
    codes = {
        label: str(label)
        if str(label) in listed
        else spellings.get(as_code(label).casefold(), as_code(label))
        for label in labels
    }
    if changed := [f"{old!r} as {new!r}" for old, new in codes.items() if str(old) != new]:
        warn(f"Locations are written as hubs spell them: {name_some(changed)}.", DataWarning)
    return codes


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


def first_task(tasks: pd.DataFrame, flagged: Any) -> str:
    """For a message."""
    row = tasks.iloc[np.argmax(flagged)]
    place, day = f"location {row['location']!r}", row["target_end_date"]
    return f"{place} on {day}" if day else place
