"""Smoothing that keeps the total."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._params import BOOLEAN, NONE, integer
from ..engine._arrays import Floats
from ..engine.panel._panel import Panel
from ..methods._cleaning import moved_back
from ..methods.monitoring._indicators import new_and_total
from ._base import PanelTransformer, warn_of_corrections


class ConservativeSmoother(PanelTransformer):
    """Smooth counts by moving cases into the past, by at most m rows, keeping the total.

    The smoothed total S obeys X_t <= S_t <= X_(t+m) and ends where X does. Within those bounds it
    minimises sum (s_t - s_(t-1))² + (2 / (m + 1))⁴ sum (S_t - X_t)², s being its new counts.
    Missing and negative counts stay as they are.

    Parameters
    ----------
    max_shift : int or None, default=None
        m, in rows: by default 7 days' worth.
    cumulative : bool, default=False
        Whether the data are running totals rather than new counts. The output has the same form.

    References
    ----------
    The conditions are those of "The approximation of an isolated epidemic process wave using a
    combination of exponents" (2021).

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import ConservativeSmoother
    >>> weekly_reports = pd.Series([0, 0, 0, 0, 0, 0, 70] * 2)
    >>> smooth = ConservativeSmoother().fit_transform(weekly_reports)
    >>> float(smooth.sum()), bool(smooth.max() < 15)
    (140.0, True)
    """

    _tags = {"fit_is_empty": True}
    _ranges = {"max_shift": NONE | integer(0), "cumulative": BOOLEAN}

    def __init__(self, *, max_shift: int | None = None, cumulative: bool = False) -> None:
        self.max_shift = max_shift
        self.cumulative = cumulative
        super().__init__()

    def _transform_panel(self, panel: Panel) -> tuple[Floats, pd.Index]:
        new = new_and_total(panel.values, self.cumulative)[0]
        warn_of_corrections(panel, new < 0, self.cumulative, "left where it is")
        shift = panel.step.rows(7) if self.max_shift is None else self.max_shift
        moved = moved_back(new, shift)
        if self.cumulative:
            return panel.values + moved, panel.columns
        smooth = np.maximum(new + np.diff(moved, axis=1, prepend=0.0), 0.0)
        return np.where(new >= 0, smooth, new), panel.columns

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [{}, {"max_shift": 2, "cumulative": True}]
