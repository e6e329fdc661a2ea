"""Forecasts as the rows of each output type: quantiles, samples, peaks and rate changes.

``units`` has a row for each forecast unit: its round, horizon, date and place.
"""

from __future__ import annotations

from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

from .._advice import phrase
from .._params import DECIMALS, as_level, number
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Floats, Ints
from ._tables import COLUMNS, DAY, SOURCES, as_code, as_days
from ._targets import CATEGORIES, PEAK_WEEK, Target, weeks_ending_on

# The output types, besides quantiles, that are read from quantiles.
_DERIVED = ("median", "mean", "cdf")
# Fewer levels or paths than this say too little of a distribution.
_LEAST_LEVELS = 5
_SUM_TOLERANCE = 1e-6

# Per 100,000 people, at horizons 0 to 3: a change is stable below the first, large from the second.
_PEOPLE = 100_000
_STABLE_BELOW = np.array([0.3, 0.5, 0.7, 1.0])
_LARGE_FROM = np.array([1.7, 3.0, 4.0, 5.0])
# A change of fewer admissions than this is stable anywhere.
_STABLE_COUNT = 10
_N_HORIZONS = len(_STABLE_BELOW)


def value_rows(forecast: pd.DataFrame, units: pd.DataFrame, target: Target) -> pd.DataFrame:
    """A row for each forecast unit and each level or path; and those of what else the hub needs."""
    kind, columns, values = _distribution(forecast, units)
    taken = target.task.outputs or [kind]
    kinds = [kind] if kind in taken else []
    if kind == "quantile":
        kinds += derived_types(target)
    if not kinds:
        raise ValueError(
            f"The hub takes {target.name!r} as {name_some(taken)}, not as {kind}s. "
            + phrase("Give it one of those.", "Leave out --samples.")
        )
    if kind == "sample":
        origin = str(units["reference_date"].iloc[0])
        ids = _sample_ids(target, origin, units["location"], columns)
        return _rows_of(units, target, kind, ids, _as_allowed(values, units, target, kind))
    levels = columns.to_numpy(float).round(DECIMALS)
    parts = []
    for kind in kinds:
        labels, numbers = _from_quantiles(values, levels, target, kind)
        numbers = numbers if kind == "cdf" else _as_allowed(numbers, units, target, kind)
        parts.append(_rows_of(units, target, kind, labels * len(units), numbers))
    return pd.concat(parts, ignore_index=True)


def derived_types(target: Target) -> list[str]:
    """Those that the hub requires, or that it takes in place of quantiles."""
    outputs = target.task.outputs
    taken = [kind for kind in _DERIVED if kind in outputs]
    return [kind for kind in taken if outputs[kind].is_required or "quantile" not in outputs]


def _rows_of(
    units: pd.DataFrame, target: Target, kind: str, ids: list[Any], values: Floats
) -> pd.DataFrame:
    """``values`` is (units, ids), and ``ids`` has an entry for each of them."""
    rows = units.loc[units.index.repeat(values.shape[1])]
    cells = {"output_type": kind, "output_type_id": ids, "value": values.ravel()}
    return rows.assign(target=target.name, **cells)[COLUMNS]


def _output_type(labels: pd.Index) -> str:
    """Of a table with these columns."""
    if pd.api.types.infer_dtype(labels.tolist()) == "integer" and labels.is_unique:
        return "sample"
    levels = {as_level(label) for label in labels.tolist() if isinstance(label, float)} - {None}
    if len(levels) < len(labels):
        raise ValueError(
            f"The columns of quantiles ({name_some(labels)}) must be distinct levels between 0 "
            f"and 1, or path numbers. Give {SOURCES}."
        )
    return "quantile"


def _distribution(forecast: pd.DataFrame, units: pd.DataFrame) -> tuple[str, pd.Index, Floats]:
    """Its output type, its levels or paths in order, and values that a hub accepts.

    Those are finite, not negative, and rising with the level.
    """
    kind = _output_type(forecast.columns)
    forecast = forecast.sort_index(axis=1)
    values = forecast.to_numpy(float, na_value=np.nan)
    if (bad := ~(np.abs(values) < 2.0**63).all(axis=1)).any():
        raise ValueError(
            f"The forecast of {first_unit(units, bad)} is missing or infinite. Drop it."
        )
    if (bad := (values < 0).any(axis=1)).any():
        warn(f"Negative values were raised to 0, first for {first_unit(units, bad)}.", DataWarning)
    values = np.maximum(values, 0.0)
    if kind == "quantile" and (bad := (np.diff(values) < 0).any(axis=1)).any():
        warn(f"Crossing quantiles were sorted, first for {first_unit(units, bad)}.", DataWarning)
        values = np.sort(values)
    return kind, forecast.columns, values


def _from_quantiles(
    quantiles: Floats, levels: Floats, target: Target, kind: str
) -> tuple[list[Any], Floats]:
    """An output type's ids, and its values as (units, ids)."""
    if kind in ("quantile", "median"):
        kept = np.isin(levels, _levels_taken(levels, target, kind))
        labels = [f"{level:.{DECIMALS}f}".rstrip("0") for level in levels[kept]]
        return labels if kind == "quantile" else [None], quantiles[:, kept]
    if len(levels) < _LEAST_LEVELS:
        raise ValueError(f"The hub's {kind} needs many levels. Give alpha=HUB_QUANTILES.")
    if kind == "mean":
        # Each quantile stands for the mass that is nearer to its level than to another.
        masses = np.diff(np.r_[0, (levels[1:] + levels[:-1]) / 2, 1])
        return [None], quantiles @ masses[:, None]
    edges = target.task.outputs[kind].ids
    if edges.type not in ("integer", "double"):
        raise ValueError(f"The cdf of {target.name!r} is not over numbers. Choose another target.")
    return edges.texts, np.array([_share_below(q, levels, np.array(edges.all)) for q in quantiles])


def _levels_taken(given: Floats, target: Target, kind: str) -> Floats:
    """Those that the hub lists. The ones that it requires must have been given."""
    if target.hub is None:
        return given
    ids = target.task.outputs[kind].ids
    required, listed = ([0.5], [0.5]) if kind == "median" else (ids.required, ids.all)
    if absent := [level for level in required if round(level, DECIMALS) not in given]:
        raise ValueError(
            f"The hub needs the levels {name_some(absent)} of {target.name!r}. Forecast with "
            f"alpha={listed}."
        )
    return np.round(listed, DECIMALS)


def _as_allowed(values: Floats, units: pd.DataFrame, target: Target, kind: str) -> Floats:
    """Within the target's bounds, and rounded if it is whole."""
    least, most = target.bounds(kind)
    if (over := (values > most).any(axis=1)).any():
        warn(
            f"{target.name!r} is at most {most:g}, so higher values were capped, first for "
            f"{first_unit(units, over)}.",
            DataWarning,
        )
    values = np.clip(values, least, most)
    if not target.rounds(kind):
        return values
    if target.whole is None and 0 < values.max() < 1:
        warn(f"{target.name!r} is a count, so its values under 1 were rounded.", DataWarning)
    return np.rint(values).astype(np.int64)


def first_unit(units: pd.DataFrame, flagged: Any) -> str:
    """The first that is flagged, for a message."""
    row = units.iloc[np.argmax(flagged)]
    place, day = f"location {row['location']!r}", row["target_end_date"]
    return f"{place} on {day}" if day else place


def _sample_ids(target: Target, origin: str, places: pd.Series, paths: pd.Index) -> list[str]:
    """For each row's place and each path, in the round of this ISO day.

    A hub takes the rows with one id for one joint draw, so an id is shared by a path's weeks.
    It differs between targets and places, unless the hub wants a draw to span them, and always
    between model tasks.
    """
    rules = target.task.outputs["sample"].samples if target.hub else {}
    leaders = {place: _leader(target, origin, place) for place in places.unique()}
    draws = [leaders[place] for place in places]
    stems = [crc32(f"{name}/{place}".encode()) for name, place in draws]
    ids = [f"{stem:08x}s{path}" for stem in stems for path in paths]
    fits = max(map(len, ids)) <= rules.get("max_length", np.inf)
    if target.hub is None or (fits and rules.get("type") != "integer"):
        return ids
    hub = target.hub
    codes = (code for other in hub.tasks for code in other.labels("location").texts)
    listed = list(dict.fromkeys([*codes, *places]))
    draw = np.array([hub.targets.index(name) * len(listed) + listed.index(p) for name, p in draws])
    return [str(n) for n in (1 + draw[:, None] * len(paths) + np.arange(len(paths))).ravel()]


def _leader(target: Target, origin: str, place: str) -> tuple[str, str]:
    """The first target and the first place of those that are drawn together with these."""
    for task in target.hub.in_round(origin) if target.hub else []:
        places = task.labels("location").texts or [place]
        if target.name in task.targets and "sample" in task.outputs and place in places:
            apart = set(task.outputs["sample"].samples.get("compound_taskid_set", task.ids))
            spans_targets = apart.isdisjoint(target.metadata.get("target_keys", {}))
            name = next(iter(task.targets)) if spans_targets else target.name
            return name, place if "location" in apart else places[0]
    return target.name, place


def is_peak_table(table: pd.DataFrame) -> bool:
    """Whether it is laid out as ``predict_peak`` or ``predict_peak_week`` does it: by no date."""
    labels = table.index.get_level_values(-1)
    return table.columns.nlevels == 1 and not labels[:1].astype(str).str.match(DAY).any()


def peak_rows(table: pd.DataFrame, units: pd.DataFrame, target: Target) -> pd.DataFrame:
    """From ``predict_peak`` or ``predict_peak_week``, whichever the table is."""
    is_of_weeks = not pd.api.types.is_numeric_dtype(table.columns)
    if target.hub and is_of_weeks != (target.kind == PEAK_WEEK):
        wanted = "predict_peak_week" if target.kind == PEAK_WEEK else "predict_peak"
        raise ValueError(f"{target.name!r} takes the table of {wanted}, and this table is another.")
    return _week_rows(table, units, target) if is_of_weeks else value_rows(table, units, target)


def _week_rows(probabilities: pd.DataFrame, units: pd.DataFrame, target: Target) -> pd.DataFrame:
    weeks = as_days(probabilities.columns, "The header")
    example = units["reference_date"].iloc[0]
    if target.hub:
        example = as_days(target.task.outputs["pmf"].ids.all[:1], "tasks.json")[0].date()
    are_consecutive = (np.diff(weeks) == np.timedelta64(7, "D")).all()
    if not are_consecutive or weeks[0].weekday() != example.weekday():
        raise ValueError(
            f"The weeks of {target.name!r} must follow each other, and end on the weekday of "
            f"{example}. For daily data, use predict_peak_week(freq={weeks_ending_on(example)!r})."
        )
    values = probabilities.to_numpy(float, na_value=np.nan)
    makes_one = np.abs(values.sum(axis=1) - 1) < _SUM_TOLERANCE
    if (off := ~makes_one | (values < 0).any(axis=1)).any():
        raise ValueError(
            f"The chances of {name_some(units['location'][off])} do not make up 1. Give "
            "predict_peak_week the hub's first and last week as start and end, and drop no column."
        )
    ids = weeks.strftime("%Y-%m-%d").tolist() * len(units)
    # Hubs allow a sum far less room than that.
    return _rows_of(units, target, "pmf", ids, values / values.sum(axis=1, keepdims=True))


def change_rows(
    forecast: pd.DataFrame, units: pd.DataFrame, target: Target, before: Floats, people: Floats
) -> pd.DataFrame:
    """The probability of each category, at the horizons that have them."""
    kind, columns, values = _distribution(forecast, units)
    if len(columns) < _LEAST_LEVELS:
        raise ValueError("Probabilities need many levels or paths. Give alpha=HUB_QUANTILES.")
    defined = units["horizon"].between(0, _N_HORIZONS - 1).to_numpy()
    if (lacking := defined & np.isnan(before)).any():
        places = name_some(units["location"][lacking].unique())
        warn(
            f"{places} have no count for the week before the round, and so no {target.name!r}.",
            DataWarning,
        )
    if not (kept := defined & ~lacking).any():
        raise ValueError(
            f"{target.name!r} needs horizons of 0 to {_N_HORIZONS - 1}, and a count for the week "
            "before the reference date's. Check reference_date."
        )
    levels = columns.to_numpy(float) if kind == "quantile" else None
    probabilities = _change_probabilities(
        values[kept], levels, units["horizon"].to_numpy()[kept], before[kept], people[kept]
    )
    return _rows_of(units[kept], target, "pmf", CATEGORIES * len(probabilities), probabilities)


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


def _change_probabilities(
    values: Floats, levels: Floats | None, horizons: Ints, before: Floats, population: Floats
) -> Floats:
    """(units, categories), from each unit's quantiles at these levels or, with None, its paths.

    ``before`` is the count of the week before the reference date's. Forecasts count as rounded.
    """
    stable, large = (
        np.maximum(rates[horizons] * population / _PEOPLE, _STABLE_COUNT).round(9)
        for rates in (_STABLE_BELOW, _LARGE_FROM)
    )
    falls = [np.floor(before - size) + 0.5 for size in (large, stable)]
    rises = [np.ceil(before + size) - 0.5 for size in (stable, large)]
    edges = np.stack([*falls, *rises], axis=1)
    if levels is None:
        below = (values[:, None] < edges[..., None]).mean(axis=-1)
    else:
        below = np.array([_share_below(q, levels, at) for q, at in zip(values, edges, strict=True)])
    return np.asarray(np.diff(below * (edges > 0), prepend=0.0, append=1.0))


def _share_below(quantiles: Floats, levels: Floats, edges: Floats) -> Floats:
    """Straight lines between the quantiles, and on from the outer ones to 0 and 1."""
    rises, steps = np.diff(quantiles), np.diff(levels)
    lowest = quantiles[0] - levels[0] * rises[0] / steps[0]
    highest = quantiles[-1] + (1 - levels[-1]) * rises[-1] / steps[-1]
    return np.asarray(np.interp(edges, [lowest, *quantiles, highest], [0, *levels, 1]))
