"""Indicators derived from cases, recoveries and deaths."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._params import BOOLEAN, NONE, Rows, number, rows
from .._warnings import name_some
from ..engine._arrays import Floats
from ..engine.panel._panel import Panel
from ..methods.monitoring._indicators import INFECTIOUS_DAYS, indicators, new_and_total
from ._base import NAMES, PanelTransformer, named_outputs, warn_of_corrections

_INCUBATION_DAYS = 14


class EpiIndicators(PanelTransformer):
    """Indicators from the totals of cases X, recoveries R and deaths D, with Y = R + D.

    ``new`` is x = X_t - X_(t-1), ``active`` is I = X - Y, ``load`` is x over new recoveries, and
    ``active_to_recovered`` is I / R. ``growth_total``, ``growth_closed`` and ``growth_new`` are the
    percentage changes of X, Y and x, and ``intensity`` is x / (X_t - X_(t-m)). Without recoveries,
    Y is X of ``infectious_period`` rows earlier, and the two ratios to R are left out.

    Parameters
    ----------
    cases : column label or None, default=None
        By default every column but recoveries and deaths; beside recoveries there must be one.
    recovered, deaths : column label, "auto" or None, default="auto"
        "auto" takes the column called "recovered" or "deaths", if there is one beside the cases.
    indicators : str, list of str or None, default=None
        The columns to return; by default all.
    cumulative : bool, default=True
        Whether the data are running totals rather than new counts.
    initial_total : float, default=0
        The cases before the first row of new counts.
    incubation_period : int, duration or None, default=None
        m, in rows: by default 14 days' worth.
    infectious_period : int, duration or None, default=None
        Without recoveries, the rows after which a case closes: by default 10 days' worth.

    References
    ----------
    Kharin et al. (2020), doi:10.33581/2520-6508-2020-3-36-50; Zakharov and Balykina (2024),
    doi:10.36233/0507-4088-265.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import EpiIndicators
    >>> totals = pd.DataFrame({"cases": [100, 130, 150], "recovered": [10, 20, 60]})
    >>> EpiIndicators().fit_transform(totals)["load"].tolist()
    [nan, 3.0, 0.5]
    """

    _ranges = {
        "indicators": NONE | NAMES,
        "cumulative": BOOLEAN,
        "initial_total": number(0),
        "incubation_period": NONE | rows(1),
        "infectious_period": NONE | rows(1),
    }

    def __init__(
        self,
        *,
        cases: Hashable | None = None,
        recovered: Hashable | None = "auto",
        deaths: Hashable | None = "auto",
        indicators: str | Sequence[str] | None = None,
        cumulative: bool = True,
        initial_total: float = 0,
        incubation_period: Rows | None = None,
        infectious_period: Rows | None = None,
    ) -> None:
        self.cases = cases
        self.recovered = recovered
        self.deaths = deaths
        self.indicators = indicators
        self.cumulative = cumulative
        self.initial_total = initial_total
        self.incubation_period = incubation_period
        self.infectious_period = infectious_period
        super().__init__()

    def _transform_panel(self, panel: Panel) -> tuple[Floats, pd.Index]:
        columns, step = panel.columns, panel.step
        cases, recovered, deaths = self._roles(columns.tolist())
        column = np.arange(len(panel.values)) % len(columns)
        is_case = np.isin(column, cases)
        pairs = new_and_total(panel.values, self.cumulative, self.initial_total * is_case)
        used = np.isin(column, cases + recovered + deaths)[:, None]
        warn_of_corrections(panel, used & (pairs[0] < 0), self.cumulative, "kept as published")
        found = indicators(
            pairs[:, is_case],
            pairs[:, column == recovered[0]] if recovered else None,
            pairs[:, column == deaths[0]] if deaths else None,
            step.rows_in(self.incubation_period or step.rows(_INCUBATION_DAYS)),
            step.rows_in(self.infectious_period or step.rows(INFECTIOUS_DAYS)),
        )
        return named_outputs(found, columns[cases], "indicators", self.indicators)

    def _roles(self, columns: list[Any]) -> tuple[list[int], list[int], list[int]]:
        """The positions of the columns of cases, of recoveries and of deaths."""
        listed = name_some(map(repr, columns), 20)
        roles: dict[str, list[int]] = {}
        for role in ("cases", "recovered", "deaths"):
            label = getattr(self, role)
            if label is None or (role != "cases" and label == "auto"):
                continue
            if label not in columns or [columns.index(label)] in roles.values():
                raise ValueError(f"{role}={label!r} must name a column of its own among {listed}.")
            roles[role] = [columns.index(label)]
        free = [i for i in range(len(columns)) if [i] not in roles.values()]
        for role in ("recovered", "deaths"):
            if getattr(self, role) == "auto" and len(columns) > 1:
                roles[role] = [i for i in free if str(columns[i]).lower() == role][:1]
        cases = roles.get("cases") or [i for i in free if [i] not in roles.values()]
        recovered = roles.get("recovered", [])
        if not cases or (recovered and len(cases) > 1):
            raise ValueError(f"Which of {listed} counts the cases? Name it with cases=.")
        return cases, recovered, roles.get("deaths", [])

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [{}, {"cumulative": False, "incubation_period": 3, "indicators": ["new", "active"]}]
