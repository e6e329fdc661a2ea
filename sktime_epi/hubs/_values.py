"""Quantiles and paths as the rows of a submission."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._advice import phrase
from .._levels import DECIMALS
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Floats
from ._cells import COLUMNS, SOURCES, first_task
from ._rate_change import share_below
from ._samples import sample_ids
from ._targets import Target

#: The output types, besides quantiles, that are read from quantiles.
_DERIVED = ("median", "mean", "cdf")
#: Fewer levels or paths than this say too little of a distribution.
LEAST_LEVELS = 5


def value_rows(forecast: pd.DataFrame, tasks: pd.DataFrame, target: Target) -> pd.DataFrame:
    """A row for each task and each level or path; and those of what else the hub needs."""
    kind, forecast = output_type(forecast.columns), forecast.sort_index(axis=1)
    values = possible(forecast.to_numpy(float, na_value=np.nan), tasks, kind)
    taken = target.task.outputs if target.task else [kind]
    kinds = [kind] if kind in taken else []
    if kind == "quantile":
        kinds += derived_types(target)
    if not kinds:
        raise ValueError(
            f"The hub takes {target.name!r} as {name_some(taken)}, not as {kind}s. "
            + phrase("Give it one of those.", "Leave out --samples.")
        )
    if kind == "sample":
        origin = str(tasks["reference_date"].iloc[0])
        ids = sample_ids(target, origin, tasks["location"], forecast.columns)
        return rows_of(tasks, target, kind, ids, _as_allowed(values, tasks, target, kind))
    levels, parts = forecast.columns.to_numpy(float).round(DECIMALS), []
    for kind in kinds:
        labels, numbers = _read(values, levels, target, kind)
        numbers = numbers if kind == "cdf" else _as_allowed(numbers, tasks, target, kind)
        parts.append(rows_of(tasks, target, kind, labels * len(tasks), numbers))
    return pd.concat(parts, ignore_index=True)


def derived_types(target: Target) -> list[str]:
    """Those that the hub requires, or that it takes in place of quantiles."""
    outputs = target.task.outputs if target.task else {}
    taken = [kind for kind in _DERIVED if kind in outputs]
    return [kind for kind in taken if outputs[kind].is_required or "quantile" not in outputs]


def rows_of(
    tasks: pd.DataFrame, target: Target, kind: str, ids: list[Any], values: Floats
) -> pd.DataFrame:
    """``values`` is (tasks, ids), and ``ids`` has an entry for each of them."""
    rows = tasks.loc[tasks.index.repeat(values.shape[1])]
    cells = {"output_type": kind, "output_type_id": ids, "value": values.ravel()}
    return rows.assign(target=target.name, **cells)[COLUMNS]


def output_type(labels: pd.Index) -> str:
    """Of a table with these columns."""
    if pd.api.types.infer_dtype(labels.tolist()) == "integer" and labels.is_unique:
        return "sample"
    levels = {round(x, DECIMALS) for x in labels.tolist() if isinstance(x, float) and 0 <= x <= 1}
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


def _read(quantiles: Floats, levels: Floats, target: Target, kind: str) -> tuple[list[Any], Floats]:
    """An output type's ids, and its values as (tasks, ids)."""
    if kind in ("quantile", "median"):
        kept = np.isin(levels, _levels_taken(levels, target, kind))
        labels = [f"{level:.{DECIMALS}f}".rstrip("0") for level in levels[kept]]
        return labels if kind == "quantile" else [None], quantiles[:, kept]
    if len(levels) < LEAST_LEVELS:
        raise ValueError(f"The hub's {kind} needs many levels. Give alpha=HUB_QUANTILES.")
    if kind == "mean":
        # Each quantile stands for the mass that is nearer to its level than to another.
        masses = np.diff(np.r_[0, (levels[1:] + levels[:-1]) / 2, 1])
        return [None], quantiles @ masses[:, None]
    assert target.task is not None
    edges = target.task.outputs[kind].ids
    if edges.type not in ("integer", "double"):
        raise ValueError(f"The cdf of {target.name!r} is not over numbers. Choose another target.")
    return edges.texts, np.array([share_below(q, levels, np.array(edges.all)) for q in quantiles])


def _levels_taken(given: Floats, target: Target, kind: str) -> Floats:
    """Those that the hub lists. The ones that it requires must have been given."""
    if target.task is None:
        return given
    ids = target.task.outputs[kind].ids
    required, listed = ([0.5], [0.5]) if kind == "median" else (ids.required, ids.all)
    if absent := [level for level in required if round(level, DECIMALS) not in given]:
        raise ValueError(
            f"The hub needs the levels {name_some(absent)} of {target.name!r}. Forecast with "
            f"alpha={listed}."
        )
    return np.round(listed, DECIMALS)


def _as_allowed(values: Floats, tasks: pd.DataFrame, target: Target, kind: str) -> Floats:
    """Within the target's bounds, and rounded if it is whole."""
    least, most = target.bounds(kind)
    if (over := (values > most).any(axis=1)).any():
        warn(
            f"{target.name!r} is at most {most:g}, so higher values were capped, first for "
            f"{first_task(tasks, over)}.",
            DataWarning,
        )
    values = np.clip(values, least, most)
    if not target.rounds(kind):
        return values
    if target.whole is None and 0 < values.max() < 1:
        warn(f"{target.name!r} is a count, so its values under 1 were rounded.", DataWarning)
    return np.rint(values).astype(np.int64)
