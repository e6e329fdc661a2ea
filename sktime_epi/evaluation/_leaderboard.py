"""A table of forecasts as a ranking of models, by pairwise relative skill.

A forecast unit is what one forecast is for: a location, variable, origin and date.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .._params import as_level, integer, number
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Floats, Ints, chunks, known_mean
from ._metrics import log_counts, penalties, quantile_scores

_SKILL = ["relative_skill", "skill_lower", "skill_upper"]

_WIS = ["wis", "dispersion", "overprediction", "underprediction", "log_wis"]
_INTERVALS = {"coverage_50": (0.25, 0.75), "coverage_95": (0.025, 0.975)}
_CHUNK = 10_000
_RESAMPLES = 1000
# Keeps the ratio to a perfect score finite, and makes two perfect scores a tie.
_TINY = 1e-12


def leaderboard(
    results: pd.DataFrame,
    *,
    baseline: Hashable | None = None,
    random_state: int = 0,
    offset: float = 1,
) -> pd.DataFrame:
    """Rank the models in a table of forecasts by their relative skill, best first.

    A model's relative skill is the geometric mean, over all models, of the ratio of its WIS to
    theirs on the forecast units (location, variable, origin and date) that both have. A failed
    forecast is charged the worst score of the others on its unit. A forecast with no quantiles has
    its absolute error as its WIS.

    Parameters
    ----------
    results : pd.DataFrame
        As ``backtest`` returns it. ``fallback``, ``failure`` and ``seconds`` may be absent, levels
        may be labelled by text, and models may have different forecast units.
    baseline : model name, default=None
        Scale the skill so that this model has 1.
    random_state : int, default=0
        Seeds the bootstrap.
    offset : float, default=1
        ``log_wis`` scores log(offset + x). For a rate or a share, give its smallest meaningful
        value.

    Returns
    -------
    pd.DataFrame
        Indexed by model: ``wis``, ``dispersion``, ``overprediction``, ``underprediction``,
        ``log_wis``, ``relative_skill`` with its 95% interval ``skill_lower`` to ``skill_upper``,
        ``mae``, ``mape``, ``nrmse``, ``coverage_50``, ``coverage_95``, ``fallbacks`` (a share of
        rows), ``failures`` (a count of origins) and ``seconds``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import leaderboard
    >>> results = pd.DataFrame({"model": ["a", "b"], "predicted": [14, 11], "observed": 10})
    >>> results = results.assign(origin="2024-01-06", horizon=1)
    >>> leaderboard(results, baseline="a")["relative_skill"].round(2).to_dict()
    {'b': 0.25, 'a': 1.0}
    """
    _check(results)
    integer(0).check("random_state", random_state)
    number(0, above=True).check("offset", offset)
    model, names = pd.factorize(results["model"])
    if baseline is not None and baseline not in names:
        raise ValueError(
            f"baseline={baseline!r} is not in results. "
            f"Choose one of {name_some(map(repr, names), 20)}."
        )
    origin, origins = _times(results["origin"])
    series = _codes(results, ["location", "variable"])
    if "date" in results:
        ahead, dates = _times(results["date"])
    else:
        ahead, dates = _codes(results, ["horizon"]), None
    unit = _join(_join(series, origin), ahead)
    _check_unique(results, unit * len(names) + model)

    scores = _score_rows(results, unit, offset)
    if scores["observed"].isna().all():
        raise ValueError("No row of results has an observed value. Choose earlier origins.")
    failed = scores["failed"].to_numpy()
    alive = np.bincount(model[~failed & scores["observed"].notna()], minlength=len(names)) > 0
    scores = _charge_failures(scores, unit).astype(float)
    scores.loc[~alive[model]] = np.nan
    base = None if baseline is None else int(names.get_loc(baseline))

    skill = np.full((len(_SKILL), len(names)), np.nan)
    order = np.zeros(len(names))
    if (scored := scores["wis"].notna().to_numpy()).any():
        used, when = np.unique(origin[scored], return_inverse=True)
        wis = scores["wis"].to_numpy()[scored]
        sums = _shared_sums(wis, model[scored], unit[scored], when, len(names))
        # Ranked unscaled: a baseline that failed throughout, or met no model, scales nothing.
        order = _relative_skill(sums.sum(axis=0), None).round(10)
        if base is None or alive[base]:
            overlap = 1 if dates is None else _overlap(origins[used], when, dates, ahead[scored])
            skill[0] = _relative_skill(sums.sum(axis=0), base)
            skill[1:] = _skill_interval(sums, base, overlap, random_state)
    failed_origins = np.unique(model[failed] * len(origins) + origin[failed])
    seconds = _numbers(results, "seconds")
    board = {
        **{name: _means(scores[name].to_numpy(), model) for name in _WIS},
        **dict(zip(_SKILL, skill, strict=True)),
        **_point_scores(scores, model, series),
        **{name: _means(scores[name].to_numpy(), model) for name in _INTERVALS},
        "fallbacks": _means(_numbers(results, "fallback"), model),
        "failures": np.bincount(failed_origins // len(origins), minlength=len(names)),
        "seconds": pd.Series(seconds).groupby(model).sum(min_count=1).to_numpy(),
    }
    index = pd.Index(list(names), name="model", tupleize_cols=False)
    return pd.DataFrame(board, index).take(np.lexsort((board["wis"], board["failures"], order)))


def _check(results: Any) -> None:
    if not isinstance(results, pd.DataFrame):
        raise TypeError(f"results must be a DataFrame from backtest; got {type(results).__name__}.")
    if absent := [name for name in ("model", "origin", "observed") if name not in results]:
        raise ValueError(f"results lacks {name_some(absent)}. Give it the columns of backtest.")
    if results.empty:
        raise ValueError("results is empty. Give at least one forecast.")
    for name in ("model", "origin", "date"):
        if name in results and results[name].isna().any():
            raise ValueError(f"Some rows of results have no {name}. Fill it in, or drop them.")


def _check_unique(results: pd.DataFrame, key: Ints) -> None:
    repeated = pd.Index(key).duplicated()
    if repeated.any():
        row = results.iloc[repeated.argmax()].filter(["model", "location", "origin", "date"])
        raise ValueError(
            f"results has the same forecast twice ({name_some(row.dropna())}). Drop repeated "
            "rows, or give each run its own model name."
        )


def _times(column: pd.Series) -> tuple[Ints, pd.Index]:
    """Each row's place among the distinct times, which a file may have turned into text."""
    codes, labels = pd.factorize(column)
    if not isinstance(labels, pd.DatetimeIndex):
        labels = pd.Index(labels.tolist())
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.end_time
    if isinstance(labels, pd.DatetimeIndex):
        labels = labels.tz_localize("UTC") if labels.tz is None else labels.tz_convert("UTC")
    elif not pd.api.types.is_numeric_dtype(labels):
        # A weekly period is written as "first day/last day".
        text = labels.astype(str).str.replace(r"^\d{4}-\d\d-\d\d/", "", regex=True)
        try:
            labels = pd.to_datetime(text, format="mixed", utc=True)
        except ValueError as error:
            raise ValueError(
                f"Column {column.name!r} of results must hold dates: {error}"
            ) from error
    rank, labels = labels.factorize(sort=True)
    return rank[codes], labels


def _join(first: Ints, second: Ints) -> Ints:
    codes: Ints = pd.factorize(first * (second.max() + 1) + second)[0]
    return codes


def _codes(results: pd.DataFrame, names: list[str]) -> Ints:
    codes: Ints = np.zeros(len(results), np.int64)
    for name in results.columns.intersection(names):
        codes = _join(codes, pd.factorize(results[name])[0] + 1)
    return codes


def _overlap(origins: pd.Index, when: Ints, dates: pd.Index, date: Ints) -> int:
    """How many consecutive origins typically forecast the same date, and so share their errors."""
    last = dates[pd.Series(date).groupby(when).max().to_numpy()]
    return max(1, int(np.ceil(np.median(origins.searchsorted(last) - np.arange(len(origins))))))


def _means(values: Floats, group: Ints) -> Floats:
    """Of each group's known values; NaN where it has none."""
    known = ~np.isnan(values)
    n = np.bincount(group, known)
    return np.asarray(np.bincount(group, np.where(known, values, 0)) / np.where(n > 0, n, np.nan))


def _point_scores(scores: pd.DataFrame, model: Ints, series: Ints) -> dict[str, Floats]:
    error, observed = scores["error"].to_numpy(), scores["observed"].to_numpy()
    by_series = scores["observed"].groupby(series)
    spread = (by_series.max().to_numpy() - by_series.min().to_numpy())[series]
    squares = (error / np.where(spread > 0, spread, np.nan)) ** 2
    pair = _join(model, series)
    model_of_pair = np.empty(pair.max() + 1, int)
    model_of_pair[pair] = model
    return {
        "mae": _means(error, model),
        "mape": _means(error / np.where(observed != 0, np.abs(observed), np.nan), model),
        "nrmse": _means(np.sqrt(_means(squares, pair)), model_of_pair),
    }


def _numbers(results: pd.DataFrame, label: Any) -> Floats:
    """A column as floats; all NaN if it is absent."""
    if label not in results:
        return np.full(len(results), np.nan)
    try:
        values: Floats = results[label].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Column {label!r} of results must hold numbers: {error}.") from error
    return values


def _score_rows(results: pd.DataFrame, unit: Ints, offset: float) -> pd.DataFrame:
    """WIS, its parts, ``error``, coverage, ``observed`` and ``failed`` for each row."""
    columns = _quantile_columns(results)
    if not columns and "predicted" not in results:
        raise ValueError("results has no forecasts. Add predicted, or a column for each level.")
    observed, point = _numbers(results, "observed"), _numbers(results, "predicted")
    observed = np.where(np.isfinite(observed), observed, np.nan)
    median = columns.setdefault(0.5, np.full(len(results), np.nan))
    point = np.where(np.isnan(point), median, point)
    levels, quantiles = np.array(list(columns)), np.array(list(columns.values())).T
    given = ~np.isnan(quantiles)
    is_absent = np.isnan(point) & ~given.any(axis=1)
    failed = is_absent | np.isinf(point) | np.isinf(quantiles).any(axis=1)
    if "failure" in results:
        failed |= (results["failure"].notna() & results["failure"].ne("")).to_numpy(dtype=bool)
    quantiles[failed], point[failed], given[failed] = np.nan, np.nan, False
    used = _shared_levels(given, unit)
    parts = [
        _wis(observed[rows], point[rows], quantiles[rows], levels, used[rows], offset)
        for rows in (slice(start, start + _CHUNK) for start in range(0, len(results), _CHUNK))
    ]
    scores = dict(zip(_WIS, np.concatenate(parts).T, strict=True))
    for name, bounds in _INTERVALS.items():
        low, high = (columns.get(level, np.nan) for level in bounds)
        unknown = failed | np.isnan(observed) | np.isnan(low) | np.isnan(high)
        scores[name] = np.where(unknown, np.nan, (low <= observed) & (observed <= high))
    scores |= {"error": np.abs(point - observed), "observed": observed, "failed": failed}
    return pd.DataFrame(scores)


def _charge_failures(scores: pd.DataFrame, unit: Ints) -> pd.DataFrame:
    """Give each failed row the worst that any model did on its unit."""
    failed = scores["failed"].to_numpy()
    if not failed.any():
        return scores
    worst = scores[["wis", "log_wis", "error"]].groupby(unit).transform("max")
    is_worst = scores["wis"] == worst["wis"]
    parts = scores[_WIS[1:4]].where(is_worst).groupby(unit).transform("first")
    charges = pd.concat([worst, parts], axis=1)
    return scores.assign(**{name: scores[name].mask(failed, charges[name]) for name in charges})


def _quantile_columns(results: pd.DataFrame) -> dict[float, Floats]:
    """By level. Joining a saved table to a fresh one spells a level in two ways: merge them."""
    columns: dict[float, Floats] = {}
    for label in results.columns:
        if (level := as_level(label)) is not None:
            values = _numbers(results, label)
            columns[level] = np.where(np.isnan(values), columns.get(level, np.nan), values)
    return dict(sorted(columns.items()))


def _shared_levels(given: Any, unit: Ints) -> Any:
    """The levels that all quantile forecasts of a unit have: WIS depends on the levels."""
    lacking = np.zeros((unit.max() + 1, given.shape[1]), bool)
    rows, levels = np.nonzero(~given & given.any(axis=1, keepdims=True))
    lacking[unit[rows], levels] = True
    used = given & ~lacking[unit]
    if (used != given).any():
        warn(
            "The models give different quantile levels, so each forecast unit is scored on the "
            "levels that its forecasts share. Leave out the models with fewer levels to score on "
            "all.",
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


def _shared_sums(score: Floats, model: Ints, unit: Ints, origin: Ints, n_models: int) -> Floats:
    """(origins, i, j): model i's summed score on the units that j has too; 0 if there are none."""
    sums = np.zeros((origin.max() + 1, n_models, n_models))
    order = np.argsort(origin, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(origin[order])) + 1):
        units, column = np.unique(unit[rows], return_inverse=True)
        scores = np.zeros((n_models, len(units)))
        scores[model[rows], column] = score[rows] + _TINY
        sums[origin[rows[0]]] = scores @ (scores > 0).T
    return sums


def _relative_skill(sums: Floats, baseline: int | None) -> Floats:
    """The geometric mean of a model's score ratios to each model it meets, itself included.

    ``sums`` is (..., i, j). The skill is NaN for a model that meets none of the others.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        logs, met = np.log(sums), sums > 0
        n_met = met.sum(axis=-1)
        skill: Floats = np.exp(np.where(met, logs - logs.swapaxes(-1, -2), 0).sum(axis=-1) / n_met)
    n_scored = met.diagonal(axis1=-2, axis2=-1).sum(axis=-1, keepdims=True)
    skill[(n_scored > 1) & (n_met < 2)] = np.nan
    return skill if baseline is None else skill / skill[..., baseline, None]


def _skill_interval(sums: Floats, baseline: int | None, overlap: int, seed: int) -> Floats:
    """(2, models): a 95% interval, from circular blocks of consecutive origins.

    A block is at least ``overlap`` origins long, if that leaves two. The spread of the log skill is
    corrected for the number of blocks and taken with Student's t, as blocks are often few.
    """
    n, rng = len(sums), np.random.default_rng(seed)
    # Blocks no longer than the overlap lose a third of the variance at their edges.
    wanted = max(overlap, round(n ** (1 / 3)), min(2 * overlap, n // 5))
    length = max(1, min(wanted, n // 2))
    starts = rng.integers(n, size=(_RESAMPLES, math.ceil(n / length), 1))
    picks = ((starts + np.arange(length)) % n).reshape(_RESAMPLES, -1)[:, :n]
    cells = picks + n * np.arange(_RESAMPLES)[:, None]
    times_picked = np.bincount(cells.ravel(), minlength=picks.size).reshape(picks.shape)
    draws = [
        _relative_skill(np.tensordot(times_picked[rows], sums, 1), baseline)
        for rows in chunks(_RESAMPLES, sums[0].size)
    ]
    logs = np.log(np.concatenate(draws))
    spread = np.sqrt(known_mean((logs - known_mean(logs, axis=0)) ** 2, axis=0))
    origins = (sums.diagonal(axis1=1, axis2=2) > 0).sum(axis=0)
    blocks = np.where(origins > 1, np.maximum(origins / length, 2), np.nan)
    half = stdtrit(blocks - 1, 0.975) * np.sqrt(blocks / (blocks - 1)) * spread
    with np.errstate(over="ignore"):
        bounds: Floats = _relative_skill(sums.sum(axis=0), baseline) * np.exp([-half, half])
    return bounds
