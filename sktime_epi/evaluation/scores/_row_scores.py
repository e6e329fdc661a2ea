"""The scores of each row of a table of forecasts."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._levels import as_level
from ..._warnings import DataWarning, warn
from ...engine._arrays import Floats, Ints
from ._formulas import log_counts, penalties, quantile_scores

WIS = ["wis", "dispersion", "overprediction", "underprediction", "log_wis"]
INTERVALS = {"coverage_50": (0.25, 0.75), "coverage_95": (0.025, 0.975)}
_CHUNK = 10_000


def numbers(results: pd.DataFrame, label: Any) -> Floats:
    """A column as floats; all NaN if it is absent."""
    if label not in results:
        return np.full(len(results), np.nan)
    try:
        values: Floats = results[label].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Column {label!r} of results must hold numbers: {error}.") from error
    return values


def score_rows(results: pd.DataFrame, task: Ints, offset: float) -> pd.DataFrame:
    """WIS, its parts, ``error``, coverage, ``observed`` and ``failed`` for each row."""
    columns = _quantile_columns(results)
    if not columns and "predicted" not in results:
        raise ValueError("results has no forecasts. Add predicted, or a column for each level.")
    observed, point = numbers(results, "observed"), numbers(results, "predicted")
    observed = np.where(np.isfinite(observed), observed, np.nan)
    median = columns.setdefault(0.5, np.full(len(results), np.nan))
    point = np.where(np.isnan(point), median, point)
    levels, quantiles = np.array(list(columns)), np.array(list(columns.values())).T
    given = ~np.isnan(quantiles)
    failed = np.isinf(quantiles).any(axis=1) | np.isinf(point) | np.isnan(point) & ~given.any(1)
    if "failure" in results:
        failed |= (results["failure"].notna() & results["failure"].ne("")).to_numpy(dtype=bool)
    quantiles[failed], point[failed], given[failed] = np.nan, np.nan, False
    used = _shared_levels(given, task)
    parts = [
        _wis(observed[rows], point[rows], quantiles[rows], levels, used[rows], offset)
        for rows in (slice(start, start + _CHUNK) for start in range(0, len(results), _CHUNK))
    ]
    scores = dict(zip(WIS, np.concatenate(parts).T, strict=True))
    for name, bounds in INTERVALS.items():
        low, high = (columns.get(level, np.nan) for level in bounds)
        unknown = failed | np.isnan(observed) | np.isnan(low) | np.isnan(high)
        scores[name] = np.where(unknown, np.nan, (low <= observed) & (observed <= high))
    scores |= {"error": np.abs(point - observed), "observed": observed, "failed": failed}
    return pd.DataFrame(scores)


def charge_failures(scores: pd.DataFrame, task: Ints) -> pd.DataFrame:
    """Give each failed row the worst that any model did on its task."""
    failed = scores["failed"].to_numpy()
    if not failed.any():
        return scores
    worst = scores[["wis", "log_wis", "error"]].groupby(task).transform("max")
    is_worst = scores["wis"] == worst["wis"]
    parts = scores[WIS[1:4]].where(is_worst).groupby(task).transform("first")
    charges = pd.concat([worst, parts], axis=1)
    return scores.assign(**{name: scores[name].mask(failed, charges[name]) for name in charges})


def _quantile_columns(results: pd.DataFrame) -> dict[float, Floats]:
    """By level. Joining a saved table to a fresh one spells a level in two ways: merge them."""
    columns: dict[float, Floats] = {}
    for label in results.columns:
        if (level := as_level(label)) is not None:
            values = numbers(results, label)
            columns[level] = np.where(np.isnan(values), columns.get(level, np.nan), values)
    return dict(sorted(columns.items()))


def _shared_levels(given: Any, task: Ints) -> Any:
    """The levels that all quantile forecasts of a task have: WIS depends on the levels."""
    lacking = np.zeros((task.max() + 1, given.shape[1]), bool)
    rows, levels = np.nonzero(~given & given.any(axis=1, keepdims=True))
    lacking[task[rows], levels] = True
    used = given & ~lacking[task]
    if (used != given).any():
        warn(
            "The models give different quantile levels, so each task is scored on the levels that "
            "its forecasts share. Leave out the models with fewer levels to score on all.",
            DataWarning,
        )
    return used


def _wis(
    observed: Floats, point: Floats, quantiles: Floats, levels: Floats, used: Any, offset: float
) -> Floats:
    """(rows, WIS columns). A row with no quantiles has its point scored as a lone median."""
    lone = ~used.any(axis=1, keepdims=True) & (levels == 0.5)
    quantiles, used = np.where(lone, point[:, None], np.where(used, quantiles, 0)), used | lone
    weights = used / used.sum(axis=1, keepdims=True)
    wis, over, under, log_wis = (
        np.einsum("ij,ij->i", by_level, weights)
        for by_level in (
            quantile_scores(observed, quantiles, levels),
            *penalties(observed, quantiles, levels),
            quantile_scores(log_counts(observed, offset), log_counts(quantiles, offset), levels),
        )
    )
    return np.column_stack([wis, wis - over - under, over, under, log_wis])
