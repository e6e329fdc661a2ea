"""A table of forecasts as a ranking of models."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..._params import integer, number
from ..._warnings import name_some
from ...engine._arrays import Floats, Ints
from ._row_scores import INTERVALS, WIS, charge_failures, numbers, score_rows
from ._skill import relative_skill, shared_sums, skill_interval

_SKILL = ["relative_skill", "skill_lower", "skill_upper"]


def leaderboard(
    results: pd.DataFrame,
    *,
    baseline: Hashable | None = None,
    random_state: int = 0,
    offset: float = 1,
) -> pd.DataFrame:
    """Rank the models in a table of forecasts by their relative skill, best first.

    A model's relative skill is the geometric mean, over all models, of the ratio of its WIS to
    theirs on the tasks that both have. A failed forecast is charged the worst score of the
    others on its task. A forecast with no quantiles has its absolute error as its WIS.

    Parameters
    ----------
    results : pd.DataFrame
        As ``backtest`` returns it. ``fallback``, ``failure`` and ``seconds`` may be absent, levels
        may be labelled by text, and models may have different tasks.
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
    ahead, dates = (
        _times(results["date"]) if "date" in results else (_codes(results, ["horizon"]), None)
    )
    task = _join(_join(series, origin), ahead)
    _check_unique(results, task * len(names) + model)

    scores = score_rows(results, task, offset)
    if scores["observed"].isna().all():
        raise ValueError("No row of results has an observed value. Choose earlier origins.")
    failed = scores["failed"].to_numpy()
    alive = np.bincount(model[~failed & scores["observed"].notna()], minlength=len(names)) > 0
    scores = charge_failures(scores, task).astype(float)
    scores.loc[~alive[model]] = np.nan
    base = None if baseline is None else int(names.get_loc(baseline))
    if base is not None and not alive[base]:
        base = None

    skill = np.full((len(_SKILL), len(names)), np.nan)
    order = np.zeros(len(names))
    if (scored := scores["wis"].notna().to_numpy()).any():
        used, when = np.unique(origin[scored], return_inverse=True)
        wis = scores["wis"].to_numpy()[scored]
        sums = shared_sums(wis, model[scored], task[scored], when, len(names))
        # Ranked unscaled: a baseline that failed throughout, or met no model, scales nothing.
        order = relative_skill(sums.sum(axis=0), None).round(10)
        if baseline is None or base is not None:
            overlap = 1 if dates is None else _overlap(origins[used], when, dates, ahead[scored])
            skill[0] = relative_skill(sums.sum(axis=0), base)
            skill[1:] = skill_interval(sums, base, overlap, random_state)
    failed_origins = np.unique(model[failed] * len(origins) + origin[failed])
    seconds = numbers(results, "seconds")
    board = {
        **{name: _means(scores[name].to_numpy(), model) for name in WIS},
        **dict(zip(_SKILL, skill, strict=True)),
        **_point_scores(scores, model, series),
        **{name: _means(scores[name].to_numpy(), model) for name in INTERVALS},
        "fallbacks": _means(numbers(results, "fallback"), model),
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
