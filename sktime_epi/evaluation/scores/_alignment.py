"""Matching forecasts to observations by label, which sktime's metrics do by position."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._levels import as_level
from ..._warnings import name_some
from ...engine._arrays import Floats


def align_points(y_true: Any, y_pred: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both as tables with the rows and columns of ``y_true``."""
    truth, forecast = pd.DataFrame(y_true).astype(float), pd.DataFrame(y_pred)
    values = _rows(truth, forecast)[:, _variables(truth.columns, forecast.columns)]
    _check_complete(truth, values[..., None])
    return truth, pd.DataFrame(values, truth.index, truth.columns)


def align_quantiles(y_true: Any, y_pred: Any, levels: list[float]) -> tuple[pd.DataFrame, Floats]:
    """The observations as a table, and their quantiles as (rows, variables, levels)."""
    if not isinstance(y_pred, pd.DataFrame) or y_pred.columns.nlevels != 2:
        raise TypeError(
            "y_pred must be a DataFrame with a column for each (variable, level). "
            "Pass the output of predict_quantiles."
        )
    truth, variables = pd.DataFrame(y_true).astype(float), y_pred.columns.unique(0)
    if not isinstance(y_true, pd.Series | pd.DataFrame):
        if truth.shape != (len(y_pred), len(variables)):
            raise ValueError(
                f"y_true has no labels, so it must have the forecast's {len(y_pred)} rows and "
                f"{len(variables)} variables; its shape is {truth.shape}."
            )
        truth = pd.DataFrame(truth.to_numpy(), y_pred.index, variables)
    variables = variables[_variables(truth.columns, variables)]
    found = {(name, as_level(level)): i for i, (name, level) in enumerate(y_pred.columns)}
    if absent := [a for a in levels if any((name, a) not in found for name in variables)]:
        raise ValueError(
            f"y_pred lacks the levels {name_some(absent)}. Predict with alpha=metric.alpha, or "
            "give the metric the forecast's levels as its alpha."
        )
    quantiles = _rows(truth, y_pred)[:, [[found[name, a] for a in levels] for name in variables]]
    _check_complete(truth, quantiles)
    return truth, quantiles


def _variables(observed: pd.Index, predicted: pd.Index) -> list[int]:
    """Where each observed variable is among the predicted. Lone ones match whatever their names."""
    if len(observed) == len(predicted) == 1:
        return [0]
    places = predicted.get_indexer(observed)
    if (places < 0).any():
        raise ValueError(
            f"y_pred has no variable {name_some(map(repr, observed[places < 0]))}; it has "
            f"{name_some(map(repr, predicted))}. Give both the same column names."
        )
    return list(places)


def _rows(truth: pd.DataFrame, forecast: pd.DataFrame) -> Floats:
    if not forecast.index.equals(truth.index):
        if not forecast.index.is_unique:
            repeated = forecast.index[forecast.index.duplicated()][0]
            raise ValueError(f"y_pred has the row {repeated} twice. Keep one forecast per row.")
        forecast = forecast.reindex(truth.index)
    values: Floats = forecast.to_numpy(dtype=float, na_value=np.nan)
    return values


def _check_complete(truth: pd.DataFrame, forecast: Floats) -> None:
    absent = (np.isnan(forecast).any(axis=2) & truth.notna().to_numpy()).any(axis=1)
    if absent.any():
        raise ValueError(
            f"y_pred has no forecast for {name_some(truth.index[absent], 3)}. Rows are matched by "
            "label: forecast every observed row, or leave these out of y_true."
        )
