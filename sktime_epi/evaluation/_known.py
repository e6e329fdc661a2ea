"""Which columns of ``X`` each forecaster gets, and the known ones' rows past an origin."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._warnings import DataWarning, name_some, warn
from ..engine.panel._panel import Panel
from ..forecasting._base.composites import models_in, ours_in, reads_known
from ..forecasting._base.forecaster import BaseEpiForecaster
from ..forecasting._base.known import as_names, check_future, of_each_series, usual_in_gaps


def warn_if_unread(forecasters: Collection[Any], known: Any) -> None:
    """Say so where ``known`` is given in vain."""
    if known and not any(map(reads_known, forecasters)):
        warn(
            "known has no effect, since no forecaster here reads known covariates. Use "
            "AutoEpiForecaster, EndemicForecaster, or another package's that takes X.",
            DataWarning,
        )


@dataclass(frozen=True)
class Columns:
    """What one forecaster gets of ``X``.

    Attributes
    ----------
    known : the columns whose later rows it gets.
    unread : those that the caller named as known, and that it does not get.
    leads : whether it gets all others, as leading signals.
    foreign : whether another package's model reads the known ones.
    """

    known: list[Any]
    unread: list[Any]
    leads: bool
    foreign: bool

    @classmethod
    def of(cls, forecaster: Any, known: Any) -> Columns:
        """For one that has been ``with_known``. Another package's would need a signal's future."""
        ours, given = ours_in(forecaster), as_names(known)
        others = [m for m in models_in(forecaster) if not isinstance(m, BaseEpiForecaster)]
        foreign = any(map(reads_known, others))
        names = as_names([*(n for model in ours for n in model._known_names), *given * foreign])
        leads = not names or (not foreign and any(model._learns for model in ours))
        return cls(names, [n for n in given if n not in names], leads, foreign and bool(names))

    def signals(self, every: Panel | None) -> Panel | None:
        """Its leading signals, of all columns."""
        if every is None or not self.leads:
            return None
        names = [name for name in every.columns if name not in self.known + self.unread]
        return every.only(names) if names else None

    def table(self, X: Any) -> Any:
        """Its columns of a user's table."""
        if not (isinstance(X, pd.Series | pd.DataFrame) and self.known + self.unread):
            return X
        X = pd.DataFrame(X)
        kept = ~X.columns.isin(self.unread) if self.leads else X.columns.isin(self.known)
        return X.loc[:, kept] if kept.any() else None


def up_to_horizon(known: Panel, last: int, horizon: int) -> Panel:
    """The rows that a forecast from position ``last`` reads. A gap after it gets the usual value.

    So a place that has closed, or a date that has no row, does not sink the panel.
    """
    given: Any = np.isfinite(of_each_series(known, len(known.places))).any(axis=0)
    reached = np.logical_or.accumulate(given[:, ::-1], axis=1)[:, ::-1]
    try:
        of_any = replace(known, values=np.where(reached, 0.0, np.nan), locations=None)
        check_future(of_any, last, horizon)
    except ValueError as error:
        raise ValueError(f"The origin {known.date(last)} is too late for X. {error}") from None
    return usual_in_gaps(known.until(last + horizon), last)


def warn_of_gaps(known: Panel, panel: Panel, spans: Sequence[slice]) -> None:
    """Of those in these spans of the panel where it has a value, which a backtest will score."""
    shape, scored = (len(panel.places), -1, panel.length), np.zeros(panel.length, bool)
    for span in spans:
        scored[span] = True
    has_value = ~np.isnan(panel.values).reshape(shape).all(axis=1, keepdims=True)
    gaps = np.isnan(known.until(panel.length - 1).values).reshape(shape) & has_value & scored
    if gaps.any():
        places, columns, rows = (np.unique(at) for at in np.nonzero(gaps))
        names = name_some(repr(panel.places[place]) for place in places)
        where = "" if panel.locations is None else f" in {names}"
        warn(
            f"The known covariate {name_some(map(repr, known.columns[columns]))} has no value"
            f"{where} for {name_some(rows, describe=panel.date)}. Forecasts of those dates take "
            "its median. Fill them in.",
            DataWarning,
        )
