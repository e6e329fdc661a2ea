"""The columns of ``X`` whose future is known: their rows, and the counts net of their effects."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..._advice import phrase
from ..._params import NONE, Allowed
from ..._warnings import name_some
from ...diagnosis._diagnosis import Diagnosis
from ...engine._arrays import DAYS_IN_YEAR, Bools, Floats, known_median
from ...engine._counts import Counts, new_counts
from ...engine._span_forecast import SpanForecast
from ...engine.panel._panel import Panel
from ...engine.panel._signals import known_rows
from ...ensemble._with_effects import WithEffects
from ...methods.endemic._effects import Effects, net_counts
from .inputs import FitData

KNOWN = NONE | Allowed(
    lambda v: isinstance(v, str | list | tuple), "a list of the names of columns of X"
)


class KnownCovariatesMixin:
    """What a forecaster keeps of them, and how its model comes to see the counts without them."""

    #: The names of the columns of ``X`` whose future is known, for the forecasters that take them.
    known: Any = None
    #: Those columns, past and future; and their effects, for one that ``_takes_out_effects``.
    _known: Panel | None = None
    _effects: Effects | None = None
    #: Whether its model sees the counts net of the known covariates.
    _takes_out_effects: ClassVar[bool] = False

    @property
    def _totals(self) -> bool:
        raise NotImplementedError

    @property
    def _known_names(self) -> list[Any]:
        """The known columns of ``X``."""
        return as_names(self.known)

    @property
    def _reads_known(self) -> bool:
        """Whether any would reach a model that reads them."""
        return self._takes_out_effects

    def _leading(self, X: Any) -> Any:
        """The other columns."""
        if not (self._known_names and isinstance(X, pd.Series | pd.DataFrame)):
            return X
        others = pd.DataFrame(X).drop(columns=self._known_names, errors="ignore")
        return others if others.shape[1] else None

    def _own_columns(self, known: Panel | None) -> Panel | None:
        """Those of an ensemble's known covariates that this forecaster takes."""
        return known.only(self._known_names) if known and self._known_names else None

    def _with_known(self, known: Panel) -> Self:
        """A copy of the fitted forecaster that has these rows of the known covariates."""
        twin = copy(self)
        twin._known = self._own_columns(known)
        return twin

    def _factors(self, length: int) -> Floats | None:
        """What the known covariates multiply the first so many rows by; None if nothing."""
        if self._effects is None or self._known is None or not self._effects.coefficients.any():
            return None
        covariates = of_each_series(self._known, len(self._effects.centres), length)
        return self._effects.factors(covariates[..., :length])

    def _net(self, data: FitData) -> FitData:
        """The data as the model sees them."""
        if (factors := self._factors(data.panel.length)) is None:
            return data
        panel = net_panel(data.panel, factors, self._totals)
        return replace(data, panel=panel, counts=data.counts.times(1 / factors))

    def _with_effects(self, model: SpanForecast, counts: Counts) -> SpanForecast:
        """That model's forecast with the effects put back."""
        if self._effects is None or self._known is None or not self._effects.coefficients.any():
            return model
        covariates = of_each_series(self._known, len(counts.new))
        factors, errors = self._effects.factors(covariates), self._effects.errors(covariates)
        return WithEffects(model, counts, factors, errors)


def as_names(known: Any) -> list[Any]:
    """The argument ``known`` as a list."""
    return [known] if isinstance(known, str) else list(dict.fromkeys(known or ()))


def merge_known(old: Panel | None, X: Any, names: list[Any], panel: Panel) -> Panel | None:
    """These columns on the panel's calendar, as far past its end as they go. X's values win."""
    if not names:
        return None
    tables = [] if old is None else [known_rows(old.to_pandas(), names, panel)]
    if X is not None:
        tables.append(known_rows(X, names, panel))
    values = np.full(
        (len(panel.places) * len(names), max([panel.length, *(t.length for t in tables)])), np.nan
    )
    for table in tables:
        np.copyto(values[:, : table.length], table.values, where=~np.isnan(table.values))
    known = replace(panel, values=values, columns=pd.Index(names))
    past = known.until(panel.length - 1).values.reshape(len(panel.places), len(names), -1)
    if absent := known.columns[np.isnan(past).all(axis=(0, 2))].tolist():
        raise ValueError(
            f"known names {name_some(map(repr, absent))}, for which X has no value on the dates "
            "and places of y. Give fit an X with those columns, indexed as y is or by date."
        )
    return _with_closed_places(known, panel)


def _with_closed_places(known: Panel, panel: Panel) -> Panel:
    """A place silent for over a year gets the baseline's forecast, and needs no future rows."""
    recent = panel.values[:, -panel.step.rows(DAYS_IN_YEAR) - 1 :]
    is_closed = np.isnan(recent).reshape(len(panel.places), -1).all(axis=1)
    return usual_in_gaps(known, panel.length - 1, is_closed.repeat(len(known.columns))[:, None])


def usual_in_gaps(known: Panel, last: int, where: Bools | bool = True) -> Panel:
    """With the median up to position ``last`` in the gaps after it."""
    past, later = np.split(known.values, [last + 1], axis=1)
    lacking = np.isnan(later) & where
    usual = np.nan_to_num(known_median(past))[:, None]
    return replace(known, values=np.hstack([past, np.where(lacking, usual, later)]))


def of_each_series(known: Panel, n_series: int, length: int = 0) -> Floats:
    """(series, columns, time), and at least so long."""
    values = known.values.reshape(len(known.places), len(known.columns), -1)
    values = np.pad(
        values, ((0, 0), (0, 0), (0, max(length - known.length, 0))), constant_values=np.nan
    )
    return values.repeat(n_series // len(values), axis=0)


def check_future(known: Panel, last: int, horizon: int) -> None:
    """Refuse a horizon after position ``last`` for which some row is lacking."""
    rows = of_each_series(known, len(known.places), last + 1 + horizon)
    lacking = np.isnan(rows[..., last + 1 : last + 1 + horizon])
    if not lacking.any():
        return
    places, columns, steps = (np.unique(at) for at in np.nonzero(lacking))
    dates = name_some(last + 1 + steps, describe=known.date)
    where = ""
    if len(places) < len(known.places):
        where = f" in {name_some(repr(known.places[place]) for place in places)}"
    remedy = phrase("Give those rows as X", "Add those rows, with no count")
    raise ValueError(
        f"The forecast reaches {known.date(last + horizon)}, and the known covariate "
        f"{name_some(map(repr, known.columns[columns]))} has no value{where} for {dates}. "
        f"{remedy}, or forecast less far."
    )


def net_panel(panel: Panel, factors: Floats, totals: bool) -> Panel:
    """What the values would have been without the covariates."""
    new = new_counts(panel.values, totals)
    added = net_counts(new, factors, panel.step) - new
    return replace(panel, values=panel.values + (np.nancumsum(added, axis=1) if totals else added))


def as_reported_units(as_reported: Diagnosis, of_net: Diagnosis, factors: Floats) -> Diagnosis:
    """The diagnosis of the net values, in the units of those reported.

    So a holiday's dip is no unfinished row, and its catch-up no backlog.
    """
    counts = replace(of_net.counts.times(factors), total=as_reported.counts.total)
    found = of_net.latest
    factor = factors[found.series, found.end]
    found = replace(found, reported=factor * found.reported, expected=factor * found.expected)
    return replace(as_reported, counts=counts, latest=found)
