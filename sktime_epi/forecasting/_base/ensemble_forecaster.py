"""The base of forecasters that combine, or wrap, other forecasters."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.base import _HeterogenousMetaEstimator
from sktime.forecasting.base import BaseForecaster

from ..._advice import setting
from ..._warnings import FallbackWarning, warn
from ...engine._arrays import Floats, Ints
from ...engine._span_forecast import MEDIAN
from ...engine.panel._panel import Panel
from ...engine.per_series._batch import BLANK
from ...ensemble._ensemble import Ensemble, combine
from ...ensemble._foreign import ForeignForecast
from ...ensemble._weights import log_wis, outcomes
from .composites import changes_unit, ours_in, outermost, parts
from .forecaster import BaseEpiForecaster
from .inputs import FitData
from .known import as_names
from .member import FittedMember, Member, steps_given

# What sktime notes of y when it fits a forecaster.
_SKTIMES_STATE = [
    "_state",
    "_y_metadata",
    "_y_mtype_last_seen",
    "_converter_store_y",
    "_is_vectorized",
]


class EnsembleForecaster(BaseEpiForecaster):
    """Fits an ``Ensemble``. A subclass gives ``_members``, and may give a rule for ``_weights``."""

    _model: Ensemble

    @property
    def named_forecasters_(self) -> dict[str, Any]:
        """The fitted members by name, without those that failed or had no weight."""
        self.check_is_fitted()
        found = {}
        for name, member in self._fitted_members.items():
            if isinstance(member.model, BaseEpiForecaster):
                found[name] = copy(member.model)
                for key in _SKTIMES_STATE:
                    setattr(found[name], key, copy(getattr(self, key)))
                if member.built_in and self._effects:
                    # It was fitted to the net counts, and has their effects put back too.
                    for key in ("known", "_known", "_effects", "_panel", "_counts"):
                        setattr(found[name], key, getattr(self, key))
            elif isinstance(member.model, ForeignForecast) and member.model.fitted:
                *_, found[name] = member.model.fitted[-1]
        return found

    @property
    def signals_(self) -> pd.DataFrame:
        """Its own, if it has built-in members; else what the members of ours have found."""
        members = [] if self._takes_out_effects else self.named_forecasters_.values()
        tables = [model.signals_ for model in members if hasattr(model, "signals_")]
        if not any(map(len, tables)):
            return super().signals_
        table = pd.concat(tables).sort_values("counts", ascending=False, kind="stable")
        return table[~table.index.duplicated()].sort_index()

    def _members(self, data: FitData) -> list[Member]:
        raise NotImplementedError

    def _prior_weights(self, members: list[Member], data: FitData, ends: Ints) -> Floats:
        """(members, ends, series, near and far), in any scale, from the rows up to each end."""
        return np.ones((len(members), len(ends), len(data.panel.values), 2))

    def _weights(self, members: list[Member], data: FitData) -> Floats:
        """(members, series, near and far) at the last date, by which their record is known."""
        return self._prior_weights(members, data, np.array([data.last]))[:, 0]

    @property
    def _aggregate(self) -> str:
        return "mean"

    @property
    def _wrapped(self) -> list[Any]:
        """The members whose arguments say what the data are."""
        return []

    @property
    def _ours(self) -> list[BaseEpiForecaster]:
        return [model for wrapped in self._wrapped for model in ours_in(wrapped)]

    @property
    def _seeing_y(self) -> list[BaseEpiForecaster]:
        return seeing_y(self._wrapped)

    @property
    def _totals(self) -> bool:
        return self.cumulative or any(model._totals for model in self._seeing_y)

    @property
    def _kind(self) -> str | None:
        kinds = {model._kind for model in self._seeing_y} - {None}
        if self.kind is None and len(kinds) > 1:
            raise ValueError(
                f"The members read the same values as {' and '.join(sorted(map(repr, kinds)))}. "
                f"Give kind once, to the {type(self).__name__}."
            )
        return self.kind or next(iter(kinds), self._kind_read)

    @property
    def _known_names(self) -> list[Any]:
        of_members = [name for model in self._ours for name in model._known_names]
        return as_names([*super()._known_names, *of_members])

    def _with_known(self, known: Panel) -> Self:
        twin = super()._with_known(known)
        members = {name: member.with_known(known) for name, member in self._fitted_members.items()}
        twin._model = replace(self._model, members=dict(members))
        return twin

    @property
    def _course(self) -> str | None:
        return next(filter(None, (model._course for model in self._ours)), super()._course)

    @property
    def _cleans(self) -> bool:
        members_clean = [getattr(member, "clean", True) for member in self._wrapped]
        return self.clean and any(members_clean or [True])

    @property
    def nonnegative(self) -> bool:
        """False if any member takes real values."""
        return all(getattr(member, "nonnegative", True) for member in self._wrapped)

    @property
    def _fitted_members(self) -> dict[str, FittedMember]:
        return {name: m for name, m in self._model.members.items() if isinstance(m, FittedMember)}

    def _fit_model(self, data: FitData, origins: Ints) -> tuple[Ensemble, Ints]:
        members = self._members(data)
        weights, fitted = self._weights(members, data), {}
        for member, weight in zip(members, weights, strict=True):
            if weight.any():
                fitted[member.name] = member.fit(data)
                weight *= fitted[member.name].usable[:, None]
        total = weights.sum(axis=0)
        shares = (weights / np.where(total > 0, total, 1.0)).round(12)
        named = {member.name: share for member, share in zip(members, shares, strict=True)}
        codes = np.where(total.all(axis=1), 0, BLANK)[None]
        return Ensemble(dict(fitted), named, self._aggregate, data.counts), codes

    def _moved_model(self, data: FitData, shift: int) -> Ensemble:
        steps = steps_given(self, data)
        moved = {name: m.moved(data, shift, steps) for name, m in self._fitted_members.items()}
        return replace(self._model, members=dict(moved), counts=data.counts)

    def _fit_data(self, data: FitData) -> None:
        super()._fit_data(data)
        self.weights_ = mean_weights(self._model)

    def _estimates(self, data: FitData) -> dict[str, Any]:
        return {f"weight_{name}": weight[:, 0] for name, weight in self._model.weights.items()}

    def _report_fallbacks(self, data: FitData, codes: Ints) -> None:
        failed = [member for member in self._fitted_members.values() if member.problem]
        if not failed:
            why = self._obstacles(data, np.array([data.last]))[0]
            super()._report_fallbacks(data, np.where((codes != 0) & (why != 0), why, codes))
            return
        problem = "Members failed: " + "; ".join(f"{m.name!r}: {m.problem}" for m in failed)
        if self.on_failure == "raise":
            remedy = f"Pass {setting('on_failure', 'fallback')} to go on without them"
            raise ValueError(f"{problem}. {remedy}.")
        rest = "; where none is left, the baseline does" if codes.any() else ""
        warn(f"{problem}. The others forecast without them{rest}.", FallbackWarning)

    def _losses(self, members: list[Member], data: FitData, origins: Ints, steps: Ints) -> Floats:
        """The members' record: log WIS as (members, origins, series, steps), NaN where unknown."""
        quantiles = np.array([member.past_quantiles(data, origins, steps) for member in members])
        return log_wis(quantiles, outcomes(data.counts, origins, steps, self._totals), data.counts)

    def _one_step(self, data: FitData, origins: Ints, levels: Floats | None) -> Floats:
        """With the prior weights, since a record would bring later data into these forecasts."""
        members, width = self._members(data), 1 if levels is None else len(levels)
        weights = self._prior_weights(members, data, origins)[..., :1]
        values = np.full((*weights.shape[:-1], width), np.nan)
        for member, of_member, weight in zip(members, values, weights, strict=True):
            if (has_weight := weight.any(axis=(1, 2))).any():
                of_member[has_weight] = member.one_step(data, origins[has_weight], levels)
        aggregate = "median" if self._aggregate == "linear_pool" else self._aggregate
        return combine(values, weights, aggregate, MEDIAN)


class NamedMembersMixin(_HeterogenousMetaEstimator):  # type: ignore[misc]
    """For a parameter that lists forecasters: ``name__parameter`` reaches each of them."""

    _steps_attr = "_named"
    #: The name of that parameter.
    _members_parameter: str

    def _default_members(self) -> list[tuple[str, Any]]:
        return []

    @property
    def _named(self) -> list[tuple[str, Any]]:
        given = getattr(self, self._members_parameter)
        if given is None:
            return self._default_members()
        if isinstance(given, dict):
            return list(given.items())
        return [
            member if isinstance(member, tuple) else (f"{type(member).__name__}_{number}", member)
            for number, member in enumerate(given)
        ]

    @_named.setter
    def _named(self, members: list[tuple[str, Any]]) -> None:
        setattr(self, self._members_parameter, members)

    @property
    def _sk_visual_block_(self) -> Any:
        """A notebook draws the members of an estimator that has this, and needs at least one."""
        if not self._named:
            raise AttributeError("_sk_visual_block_")
        return super()._sk_visual_block_

    def set_params(self, **params: Any) -> Self:
        """Set parameters, including a member by its name and its own as ``name__parameter``."""
        if self._members_parameter in params:
            self._named = params.pop(self._members_parameter)
        if any("__" in key for key in params) and not getattr(self, self._members_parameter):
            self._named = self._named
        super().set_params(**params)
        return self.reset()  # type: ignore[no-any-return]

    def _check_members(self, taken: tuple[str, ...] = ()) -> None:
        given = getattr(self, self._members_parameter)
        if not isinstance(given, list | tuple | dict | None):
            raise TypeError(
                f"{self._members_parameter} must be a list of (name, forecaster); got {given!r}."
            )
        for name, member in self._named:
            if not isinstance(member, BaseForecaster):
                raise TypeError(
                    f"The member {name!r} must be an sktime forecaster; got {member!r}."
                )
            if name in taken:
                raise ValueError(f"The name {name!r} is that of a built-in member. Choose another.")
        self._check_names([name for name, _ in self._named])

    def _get_fitted_params(self) -> dict[str, Any]:
        return {"weights": self.weights_, "estimates": self.estimates_}


def seeing_y(members: list[Any]) -> list[BaseEpiForecaster]:
    """Those of ours, bare or wrapped, that get ``y`` in its own unit, and so say what it is."""
    ours = (parts(member, BaseEpiForecaster) for member in members if not changes_unit(member))
    return [model for found in ours for model in outermost(found).values()]


def mean_weights(ensemble: Ensemble) -> pd.Series:
    """Each member's weight in the first weeks, as a mean over the series; they sum to 1."""
    sums = {name: weight[:, 0].sum() for name, weight in ensemble.weights.items()}
    return pd.Series(sums, name="weight") / (sum(sums.values()) or 1)
