"""Alarms from runs in the percent growth of the total."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._params import BOOLEAN, MAPPING, NONE, integer, number, one_of
from ..engine._arrays import Floats, Ints
from ..engine.panel._panel import Panel
from ..methods.monitoring._alarms import signed_runs
from ..methods.trends._percent_growth import percent_growth
from ..transformations._base import reported_counts
from ._base import PanelDetector, per_series


class GrowthAlarmDetector(PanelDetector):
    """Signals sustained rises and falls of the total's growth, r_t = 100 x_t / X_(t-1).

    An alarm of kind "growth" fires when r has risen ``days`` times running, and one of kind
    "decline" when it has fallen ``fall_days`` times running, each once per run. A missing r neither
    lengthens a run nor ends it. ``predict_alarms`` gives dates and kinds; the score is r.

    Parameters
    ----------
    days : int, default=4
        The rises, in rows, that make an alarm.
    fall_days : int or None, default=None
        The falls that make an alarm; by default ``days``.
    kind : "both", "growth" or "decline", default="both"
        The alarms to give.
    cumulative : bool, default=False
        Whether the data are running totals rather than new counts.
    initial_total : float or mapping by location, default=0
        The total before the first row of new counts.

    References
    ----------
    Zakharov and Balykina (2024), doi:10.36233/0507-4088-265.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import GrowthAlarmDetector
    >>> new = pd.Series([10, 10, 12, 15, 19, 25, 33], pd.date_range("2024-03-01", periods=7))
    >>> GrowthAlarmDetector(initial_total=1000).fit(new).predict_alarms(new)[["date", "kind"]]
            date    kind
    0 2024-03-06  growth
    """

    _ranges = {
        "days": integer(1),
        "fall_days": NONE | integer(1),
        "kind": one_of("both", "growth", "decline"),
        "cumulative": BOOLEAN,
        "initial_total": number(0) | MAPPING,
    }
    _kinds = {1: "growth", -1: "decline"}
    _alarms = (1, -1)

    def __init__(
        self,
        days: int = 4,
        *,
        fall_days: int | None = None,
        kind: str = "both",
        cumulative: bool = False,
        initial_total: float | Mapping[Any, float] = 0,
    ) -> None:
        self.days = days
        self.fall_days = fall_days
        self.kind = kind
        self.cumulative = cumulative
        self.initial_total = initial_total
        super().__init__()

    def _scan(self, panel: Panel, first: int) -> tuple[Floats, Ints]:
        start = per_series(panel, "initial_total", self.initial_total, number(0))
        new, counts = reported_counts(panel, self.cumulative, initial_total=start)
        with np.errstate(divide="ignore", invalid="ignore"):
            rates = percent_growth(new, counts.total)
        runs = signed_runs(rates)
        growth = (runs == self.days) & (self.kind != "decline")
        decline = (runs == -(self.fall_days or self.days)) & (self.kind != "growth")
        return rates, growth.astype(int) - decline

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [{}, {"days": 1, "fall_days": 2, "initial_total": 100}]
