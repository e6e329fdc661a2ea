"""A user's own formula, as a method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...engine._arrays import Floats, Ints, Params
from ...engine._stored import stored_as
from ...engine.per_series._history import History
from ...engine.per_series._method import Method

Function = Callable[[Floats, int], Any]

# The latest one-step errors that a model interval draws from.
_N_RESIDUALS = 28


@stored_as("user function")
@dataclass(frozen=True)
class UserFunction(Method):
    """``function(windows, horizon)``; None repeats each window's last value."""

    function: Function | None
    window_length: int

    estimate_names = ("last_value",)
    restarts = False

    @property
    def width(self) -> int:
        return self.window_length

    @property
    def model_width(self) -> int:
        return self.window_length + _N_RESIDUALS

    @property
    def min_length(self) -> int:
        return self.window_length

    def fit(self, history: History) -> Params:
        return {"last_value": history.new[:, -1]}

    def predict(self, history: History, params: Params, horizon: int) -> Floats:
        return self._by_date(history.new[:, -self.window_length :], history.last_obs, horizon)

    def fitted(self, history: History, params: Params) -> Floats:
        # A young series is taken to have stood at its first count, or it would have no errors.
        new, n_absent = history.new, np.isnan(history.new).sum(axis=1, keepdims=True)
        padded = np.where(np.isnan(new), np.take_along_axis(new, n_absent, axis=1), new)
        windows = sliding_window_view(padded[:, :-1], self.window_length, axis=1)
        ends = history.last_obs[:, None] + np.arange(-_N_RESIDUALS, 0)
        values = self._by_date(windows.reshape(-1, self.window_length), ends.ravel(), 1)
        has_past = ~np.isnan(new[:, -_N_RESIDUALS - 1 : -1])
        return np.where(has_past, values.reshape(ends.shape), np.nan)

    def _by_date(self, windows: Floats, ends: Ints, horizon: int) -> Floats:
        """One call for each date, so that a function which mixes its rows sees no later one."""
        forecasts, order = np.empty((len(windows), horizon)), np.argsort(ends, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(ends[order])) + 1):
            forecasts[rows] = self._call(windows[rows], horizon)
        return forecasts

    def _call(self, windows: Floats, horizon: int) -> Floats:
        if self.function is None:
            return windows[:, -1:].repeat(horizon, axis=1)
        name, wanted = getattr(self.function, "__name__", "function"), (len(windows), horizon)
        call = f"{name}(history, horizon), with a history of shape {windows.shape} and {horizon=},"
        try:
            result = self.function(windows, horizon)
        except Exception as error:
            raise ValueError(
                f"{call} raised {type(error).__name__}: {str(error).rstrip('.')}. It must take an "
                "array of (series, window_length) and a number of steps. Mend it, or change "
                "window_length."
            ) from error
        forecasts = _as_numbers(result)
        if forecasts is None or forecasts.shape != wanted:
            found = type(result).__name__ if forecasts is None else f"the shape {forecasts.shape}"
            raise ValueError(
                f"{call} returned {found}. Return numbers of shape (series, horizon), here "
                f"{wanted}."
            )
        return forecasts


def _as_numbers(result: Any) -> Floats | None:
    """None unless it is an array of real numbers."""
    try:
        array = np.asarray(result)
    except ValueError:
        return None
    return array.astype(float) if array.dtype.kind in "biuf" else None
