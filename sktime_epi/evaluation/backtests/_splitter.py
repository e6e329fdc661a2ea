"""The splitter that cuts a panel by date."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sktime.split.base import BaseSplitter

from ..._params import check_params, integer
from ...engine._arrays import Ints
from ...engine.panel._calendar import Calendar
from ...saving._saved import Saved
from ._backtest import check_steps


class DateSplitter(Saved, BaseSplitter):  # type: ignore[misc]
    """Expanding windows that cut every series of a panel at the same date.

    sktime's own splitters cut each series by position, which is wrong where they start on different
    dates. A fold holds the series that have a row at its cutoff and at each of its test dates,
    since sktime's metrics match rows by position.

    Parameters
    ----------
    fh : int, list of int or relative ForecastingHorizon
        Steps after the cutoff; 3 means 1, 2 and 3.
    initial_window : int
        The steps in the first training window, counted from the panel's first date.
    step_length : int, default=1
        The steps between cutoffs.

    Examples
    --------
    >>> from sktime_epi import DateSplitter, make_outbreaks
    >>> y = make_outbreaks(n_locations=2, n_days=30).iloc[10:]
    >>> folds = DateSplitter(fh=2, initial_window=20, step_length=7).split_series(y)
    >>> [(len(train), len(test)) for train, test in folds]
    [(30, 4), (44, 4)]
    """

    _tags = {"authors": "sktime_epi developers", "split_hierarchical": True}

    def __init__(self, fh: Any, *, initial_window: int, step_length: int = 1) -> None:
        self.fh = fh
        self.initial_window = initial_window
        self.step_length = step_length
        super().__init__()
        check_steps(fh)
        check_params(self, dict.fromkeys(["initial_window", "step_length"], integer(1)))

    def _split(self, y: pd.Index) -> Iterator[tuple[Ints, Ints]]:
        position, steps = _positions(y), check_steps(self.fh)
        place = np.zeros(len(y), int) if y.nlevels == 1 else y.droplevel(-1).factorize()[0]
        for cutoff in self._cutoffs(position):
            tested = np.isin(position, cutoff + steps)
            whole = np.bincount(place, tested | (position == cutoff)) == len(steps) + 1
            if whole.any():
                yield (
                    np.flatnonzero(whole[place] & (position <= cutoff)),
                    np.flatnonzero(whole[place] & tested),
                )

    def _cutoffs(self, position: Ints) -> Ints:
        reach, length = int(check_steps(self.fh)[-1]), int(position.max()) + 1
        if self.initial_window + reach > length:
            raise ValueError(
                f"y spans {length} steps, too few for an initial_window of {self.initial_window} "
                f"and a horizon of {reach}. Shorten either."
            )
        return np.arange(self.initial_window - 1, length - reach, self.step_length)

    def get_n_splits(self, y: Any = None) -> int:
        """The number of folds."""
        return sum(1 for _ in self.split(y))

    def get_cutoffs(self, y: Any = None) -> Ints:
        """Each fold's last training date, in steps from the panel's first."""
        position = _positions(self._coerce_to_index(y))
        return np.array([position[train].max() for train, _ in self.split(y)])

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [
            {"fh": [1], "initial_window": 5},
            {"fh": [2, 4], "initial_window": 3, "step_length": 2},
        ]


def _positions(index: pd.Index) -> Ints:
    when, times = index.get_level_values(-1).factorize(sort=True)
    return np.asarray(Calendar.infer(times).positions(times)[when])
