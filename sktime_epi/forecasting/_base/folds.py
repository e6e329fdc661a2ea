"""Notice a panel that one of sktime's splitters has cut by position."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, warn

_FAULT = (
    "sktime's splitters cut each series by position, so those that start on different dates end "
    "their training on different dates. A relative horizon counts from the panel's last date, and "
    "the forecasts would be scored against the wrong dates. Use cv=sktime_epi.DateSplitter(...), "
    "which cuts every series at the same date."
)


def check_fold(y: pd.DataFrame, fh: Any) -> None:
    """Warn of equally long series that end on different dates, and refuse them as a fold.

    A fold comes with a relative horizon, and its index still names the later dates that were cut.
    """
    if y.index.nlevels == 1:
        return
    n_places, n_times = (np.count_nonzero(np.bincount(y.index.codes[i])) for i in (0, -1))
    if len(y) == n_places * n_times:
        return
    times = y.index.get_level_values(-1)
    series = pd.Series(times).groupby(list(y.index.codes[:-1])).agg(["size", "max"])
    if series["size"].nunique() > 1 or series["max"].nunique() == 1:
        return
    # By default evaluate hides an error's text, so the warning comes either way.
    warn(
        "The series of y are equally long and end on different dates, as in a fold of a "
        f"cross-validation. If it is one: {_FAULT}",
        DataWarning,
    )
    if fh is not None and fh.is_relative and y.index.levels[-1].max() > times.max():
        raise ValueError(f"{_FAULT} If y is no fold, give fh to predict and not to fit.")
