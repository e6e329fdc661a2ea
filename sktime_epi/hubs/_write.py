"""Forecasts as a submission to a forecast hub."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from .._advice import option, phrase
from .._params import BOOLEAN, MAPPING, NONE, one_of
from .._warnings import DataWarning, name_some, warn
from ._output_types import (
    change_rows,
    first_unit,
    is_peak_table,
    peak_rows,
    people_of,
    value_rows,
    week_before,
)
from ._tables import COLUMNS, SOURCES, Names, as_code, as_days
from ._targets import RATE_CHANGE, TARGET_KINDS, Horizons, Target
from ._tasks import OUTPUT_COLUMNS, Hub, Labels, Tasks, as_text


def to_hubverse(
    quantiles: pd.DataFrame,
    *,
    target: Names,
    reference_date: str | date,
    location: Names | None = None,
    whole: bool | None = None,
    observed: pd.Series | pd.DataFrame | None = None,
    population: Any = None,
    tasks: Tasks | None = None,
    kind: str | None = None,
    task_ids: Mapping[str, Any] | None = None,
    horizon_zero: str | date | None = None,
) -> pd.DataFrame:
    """Lay out a forecast of weekly values, or of their peak, as a hubverse submission.

    Parameters
    ----------
    quantiles : pd.DataFrame
        From ``predict_quantiles``, ``predict_period_sums``, ``predict_paths`` or
        ``predict_aggregate``, where each date is a week's last day. Or the table of
        ``predict_peak`` or ``predict_peak_week``.
    target : str or mapping
        The hub's name for what is forecast, or one for each variable to be submitted.
    reference_date : str or date
        The round.
    location : str or mapping, default=None
        The hub's code for a single series, or for each label of a panel that differs from it.
    whole : bool, default=None
        Round the values. By default, only if ``tasks`` or ``kind`` says that they are counts.
    observed : pd.Series or pd.DataFrame, default=None
        For a rate change, which gets FluSight's five probabilities: the weekly counts, up to at
        least the week before the reference date's.
    population : number or mapping by location, default=None
        For a rate change too.
    tasks : path or mapping, default=None
        The hub's ``tasks.json``, its content or its folder. It gives the columns, the levels to
        keep, the horizons' dates, and each target's kind and bounds.
    kind : {"count", "rate", "level", "share", "percent", "rate change"}, default=None
        What the target is. With neither this nor ``tasks``, "prop" in its name makes it a share if
        the values can be one, and "rate change" a rate change, given ``observed``.
    task_ids : mapping, default=None
        The value of each further column, as in ``{"age_group": "65+"}``.
    horizon_zero : str or date, default=None
        The last day of horizon 0: by default the one that ``tasks`` implies, or ``reference_date``.

    Returns
    -------
    pd.DataFrame
        The hub's columns, by default FluSight's eight. Save it with ``index=False``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import to_hubverse
    >>> week = pd.to_datetime(["2025-01-18"])
    >>> forecast = pd.DataFrame({("flu", 0.25): 80.2, ("flu", 0.75): 119.6}, week)
    >>> table = to_hubverse(forecast, target="flu", reference_date="2025-01-11", location="06")
    >>> table[["horizon", "location", "output_type_id", "value"]]
       horizon location output_type_id  value
    0        1       06           0.25   80.2
    1        1       06           0.75  119.6
    """
    if not isinstance(quantiles, pd.DataFrame):
        raise TypeError(f"quantiles must be {SOURCES}; got {type(quantiles).__name__}.")
    (NONE | BOOLEAN).check("whole", whole)
    (NONE | one_of(*TARGET_KINDS)).check("kind", kind)
    (NONE | replace(MAPPING, description="a mapping by column")).check("task_ids", task_ids)
    origin = as_days([reference_date], "reference_date")[0]
    hub = None if tasks is None else Hub.read(tasks)
    writer = Writer(origin, location, task_ids or {}, horizon_zero, observed, population)
    tables = _by_variable(quantiles, target)
    parts, has_change = [], False
    for variable, name in _targets_by_variable(pd.Index(list(tables)), target).items():
        if hub:
            found = Target.of_hub(name, hub, origin)
        else:
            found = Target.unstated(name, may_be_change=observed is not None)
        found = replace(found, kind=kind or found.kind, whole=whole)
        if found.cannot_hold(tables[variable].to_numpy(float, na_value=np.nan)):
            if hub or kind:
                raise ValueError(
                    f"{name!r} is a {found.kind}, and most of the forecast is too high for one. "
                    f"Convert it to that unit, or fit it with kind={found.kind!r}."
                )
            found = replace(found, kind=None)
        parts.append(writer.rows(tables[variable], found, variable))
        has_change |= found.kind == RATE_CHANGE
    if not has_change and (observed is not None or population is not None):
        warn(
            "No target is a rate change, so observed and population have no effect. Leave them "
            f"out, or pass kind={RATE_CHANGE!r}.",
            DataWarning,
        )
    return pd.concat(parts, ignore_index=True)


@dataclass(frozen=True)
class Writer:
    """What the targets of a submission share. Most fields are ``to_hubverse``'s arguments."""

    origin: pd.Timestamp
    location: Names | None
    task_ids: Mapping[str, Any]
    horizon_zero: Any = None
    observed: Any = None
    population: Any = None
    #: The places' codes so far, so that each new spelling is told once.
    codes: dict[Any, str] = field(default_factory=dict)

    def horizons(self, target: Target) -> Horizons:
        """The dates of its steps."""
        return Horizons.of(self.origin, target.task, self.horizon_zero)

    def rows(self, forecast: pd.DataFrame, target: Target, variable: Any) -> pd.DataFrame:
        """Of one variable's forecast, which has a column for each level, path or week."""
        if target.hub and target.is_peak != is_peak_table(forecast):
            wanted = "predict_peak or predict_peak_week" if target.is_peak else "dated forecasts"
            raise ValueError(f"The hub takes {target.name!r} from {wanted}, and this is another.")
        units = self._units(forecast, target)
        if (twice := units.duplicated()).any():
            raise ValueError(
                f"quantiles has {first_unit(units, twice)} twice. Keep one row for each."
            )
        if is_peak_table(forecast):
            rows = peak_rows(forecast, units, target)
        elif target.kind == RATE_CHANGE:
            zero = self.horizons(target).zero
            before = week_before(forecast.index, self.observed, variable, zero)
            people = people_of(forecast.index, units["location"], self.population)
            rows = change_rows(forecast, units, target, before, people)
        else:
            rows = value_rows(forecast, units, target)
        return _in_hubs_columns(rows, target, self.origin, self.task_ids)

    def _units(self, forecast: pd.DataFrame, target: Target) -> pd.DataFrame:
        """The round, horizon, date and place of each row. A peak has no horizon and no date."""
        index = forecast.index
        if is_peak_table(forecast):
            places = None if index.name == "variable" else index
            horizons, days = pd.array([pd.NA] * len(index), "Int64"), None
        else:
            places = index.droplevel(-1) if index.nlevels > 1 else None
            ends = as_days(index.get_level_values(-1), "The index of quantiles")
            horizons, days = self.horizons(target).at(ends), ends.date
        return pd.DataFrame(
            {
                "reference_date": self.origin.date(),
                "horizon": horizons,
                "target_end_date": days,
                "location": self._codes_of(places, len(index), target),
            }
        )

    def _codes_of(self, places: pd.Index | None, n_rows: int, target: Target) -> list[str]:
        listed = target.task.labels("location").texts
        if target.hub and len(listed) <= 1 and places is None and self.location is None:
            # A target for one place needs no code for it.
            return (listed or [""]) * n_rows
        labels = _labels_of(places, n_rows, self.location)
        new = (label for label in dict.fromkeys(labels) if label not in self.codes)
        self.codes.update(_hub_codes(new, listed))
        return [self.codes[label] for label in labels]


def _by_variable(table: pd.DataFrame, target: Names) -> dict[Any, pd.DataFrame]:
    if not table.empty and (is_peak_table(table) or _is_aggregate(table)):
        return tables_by_variable(table, target)
    if table.columns.nlevels != 2 or table.empty:
        raise ValueError(f"quantiles must be {SOURCES}: rows, and columns of (variable, level).")
    return {variable: table[variable] for variable in table.columns.unique(0)}


def _is_aggregate(table: pd.DataFrame) -> bool:
    """Whether it is laid out as ``predict_aggregate`` does it: a column per level, by date."""
    is_dated = isinstance(table.index.get_level_values(-1), pd.DatetimeIndex | pd.PeriodIndex)
    return is_dated and pd.api.types.is_float_dtype(table.columns)


def _labels_of(places: pd.Index | None, n_rows: int, location: Names | None) -> list[Any]:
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


def _hub_codes(labels: Iterable[Any], listed: Sequence[str]) -> dict[Any, str]:
    """Each label as the hub has ``listed`` it, or else as hubs spell codes."""
    spellings = {as_code(code).casefold(): code for code in listed}
    codes = {}
    for label in labels:
        code = as_code(label)
        codes[label] = str(label) if str(label) in listed else spellings.get(code.casefold(), code)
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


def _targets_by_variable(variables: pd.Index, target: Names) -> Mapping[Any, str]:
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


def _in_hubs_columns(
    rows: pd.DataFrame, target: Target, origin: pd.Timestamp, given: Mapping[str, Any]
) -> pd.DataFrame:
    """``given`` has the values of further task ids. One with a single value needs none."""
    if target.hub is None:
        ids = [*COLUMNS[: -len(OUTPUT_COLUMNS)], *given]
        cells = dict(rows.items())
    else:
        task, ids = target.task, target.hub.ids(str(origin.date()))
        cells = {
            **{name: rows[name] for name in ("horizon", "location", *OUTPUT_COLUMNS)},
            **target.metadata.get("target_keys", {}),
            task.origin_id: rows["reference_date"],
            task.end_id: rows["target_end_date"],
        }
    further = [name for name in ids if name not in cells]
    if unknown := [repr(name) for name in given if name not in further]:
        known = name_some(further) or "none"
        raise ValueError(f"{name_some(unknown)} is no further task id; there is {known}. Drop it.")
    for name in further:
        labels = target.task.labels(name) if target.hub else Labels(optional=(given[name],))
        cells[name] = _chosen(name, labels, given.get(name))
    columns = [*ids, *OUTPUT_COLUMNS]
    order = COLUMNS if set(columns) == set(COLUMNS) else columns
    return pd.DataFrame({name: cells[name] for name in order})


def _chosen(name: str, labels: Labels, given: Any) -> Any:
    """The hub's own value for a task id; None if this target has none."""
    if given is None and len(labels.all) <= 1:
        return next(iter(labels.all), None)
    if given is None or as_text(given) not in labels.texts:
        first = next(iter(labels.all), "")
        example = phrase(f"task_ids={ {name: first} }", f"--task-id '{name}={first}'")
        raise ValueError(
            f"The hub's {name} is one of {name_some(labels.texts, 10) or 'nothing'} for this "
            f"target. Say which, as in {example}."
        )
    return labels.all[labels.texts.index(as_text(given))]
