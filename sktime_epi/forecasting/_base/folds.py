"""Notice a panel that one of sktime's splitters has cut by position."""

from __future__ import annotations

import inspect

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, warn

_EVALUATION = "sktime.forecasting.model_evaluation"
_FAULT = (
    "sktime's splitters cut each series by position, so those that start on different dates end "
    "their training on different dates. A relative horizon counts from the panel's last date, and "
    "the forecasts would be scored against the wrong dates. Use cv=sktime_epi.DateSplitter(...), "
    "which cuts every series at the same date."
)


def check_fold(y: pd.DataFrame) -> None:
    """Raise inside sktime's ``evaluate`` and searches, and elsewhere warn of a likely fold."""
    if y.index.nlevels == 1:
        return
    test = _rows_to_be_scored()
    if test is not None:
        if test.index.nlevels > 1 and _times(test).min() <= _times(y).max():
            warn(_FAULT, DataWarning)  # By default evaluate hides an error's text.
            raise ValueError(_FAULT)
        return
    n_places, n_times = (np.count_nonzero(np.bincount(y.index.codes[i])) for i in (0, -1))
    if len(y) == n_places * n_times:
        return
    series = pd.Series(_times(y)).groupby(list(y.index.codes[:-1])).agg(["size", "max"])
    if series["size"].nunique() == 1 and series["max"].nunique() > 1:
        warn(
            "The series of y are equally long and end on different dates, as in a fold of a "
            f"cross-validation. If it is one: {_FAULT}",
            DataWarning,
        )


def _times(table: pd.DataFrame) -> pd.Index:
    return table.index.get_level_values(-1)


def _rows_to_be_scored() -> pd.DataFrame | None:
    """The test rows, if ``evaluate`` is the caller. It tells a forecaster nothing of them."""
    frame = inspect.currentframe()
    while frame:
        if frame.f_globals.get("__name__", "").startswith(_EVALUATION):
            test = frame.f_locals.get("y_test")
            return test if isinstance(test, pd.DataFrame) else None
        frame = frame.f_back
    return None
