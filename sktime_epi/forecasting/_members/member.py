"""The members of an ensemble, each able to fail without taking the others with it."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._advice import setting
from ..._warnings import DataWarning, FallbackWarning, warn
from ...engine._arrays import Bools, Floats, Ints
from ...engine._bounded import SpanForecast
from ...engine._counts import Counts
from ...engine.intervals._copula import PathRequest
from ...engine.panel._panel import Panel
from .._base.estimator import SHARED_RANGES
from .._base.forecaster import BaseEpiForecaster
from .foreign import ForeignForecast


@dataclass(frozen=True)
class Member:
    """A ``SpanForecast`` that is NaN where it has no forecast.

    ``model`` is one of our fitted forecasters, a ``ForeignForecast``, or None if fitting failed.
    ``usable`` is per series, and ``problem`` says why not all are.
    """

    name: str
    model: Any
    usable: Bools
    problem: str
    strict: bool = False
    #: The series that it answers for, if not all.
    tasks: slice | None = None

    @classmethod
    def fit(
        cls,
        name: str,
        forecaster: Any,
        panel: Panel,
        signals: Panel | None,
        counts: Counts,
        totals: bool,
        seed: int,
        steps: Ints | None,
    ) -> Member:
        """Fit a clone, keeping back the warnings about the data, which the ensemble gives once."""
        usable = np.ones(len(panel.values), bool)
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                if isinstance(forecaster, BaseEpiForecaster):
                    model: Any = _fit_own(forecaster.clone(), panel, signals)
                    flags = model.estimates_["fallback"].to_numpy()
                    usable = ~np.repeat(flags, len(usable) // len(flags))
                else:
                    model = ForeignForecast.fit(forecaster, panel, counts, totals, seed, steps)
        except Exception as error:
            return cls(name, None, ~usable, _describe(error))
        said = [
            w.message.problem or str(w.message)
            for w in caught
            if isinstance(w.message, FallbackWarning)
        ]
        return cls(name, model, usable, said[0] if said and not usable.all() else "")

    def advance(self, panel: Panel, signals: Panel | None, shift: int) -> Member:
        """One of our forecasters, moved on to newer data without a new fit."""
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return replace(self, model=deepcopy(self.model)._take_in(panel, signals, shift))

    def point(self, after: Ints, through: Ints) -> Floats:
        return self._guard(lambda p: p.point(after, through), after.shape)

    def cut(self, through: Ints) -> Bools:
        return np.asarray(self._guard(lambda p: p.cut(through), through.shape) == 1)

    def quantiles(self, after: Ints, through: Ints, levels: Floats) -> Floats:
        return self._guard(
            lambda p: p.quantiles(after, through, levels), (*after.shape, len(levels))
        )

    def paths(self, after: Ints, through: Ints, request: PathRequest) -> Floats:
        shape = (*after.shape, request.n_paths)
        return self._guard(lambda p: p.paths(after, through, request), shape)

    def take(self, tasks: slice) -> Member:
        return replace(self, tasks=tasks)

    def one_step(self, panel: Panel, origins: Ints) -> Floats:
        """In-sample points (series, origins), if it has them."""
        if isinstance(self.model, BaseEpiForecaster):
            return self.model._one_step(origins, None)[..., 0]
        return np.full((len(panel.values), len(origins)), np.nan)

    def _guard(self, read: Callable[[SpanForecast], Floats], shape: tuple[int, ...]) -> Floats:
        def of_tasks(forecast: SpanForecast) -> Floats:
            return read(forecast.take(self.tasks) if self.tasks else forecast)

        if isinstance(self.model, BaseEpiForecaster):
            return of_tasks(self.model._forecast().as_member())
        try:
            return of_tasks(self.model)
        except Exception as error:
            problem = f"The ensemble's member {self.name!r} failed to forecast: {_describe(error)}"
            if self.strict:
                raise ValueError(
                    f"{problem}. Pass {setting('on_failure', 'fallback')} to go on without it."
                ) from error
            warn(f"{problem}. The others forecast without it.", FallbackWarning)
            return np.full(shape, np.nan)


def with_shared_arguments(member: Any, outer: BaseEpiForecaster) -> Any:
    """One of our forecasters, told the shared arguments that the outer one was given."""
    if not isinstance(member, BaseEpiForecaster):
        return member
    defaults, shared = outer.get_param_defaults(), {k: getattr(outer, k) for k in SHARED_RANGES}
    passed = {k: v for k, v in shared.items() if hasattr(v, "items") or v != defaults.get(k, v)}
    member = member.clone()
    vars(member).update(passed, cumulative=outer._totals, kind=outer._kind)
    return member


def shared_kind(outer: BaseEpiForecaster, members: list[Any]) -> str | None:
    """The outer forecaster's kind, or else the one that its members were given."""
    kinds = {m._kind for m in members if isinstance(m, BaseEpiForecaster)} - {None}
    if outer.kind is None and len(kinds) > 1:
        raise ValueError(
            f"The members read the same values as {' and '.join(sorted(map(repr, kinds)))}. Give "
            f"kind once, to the {type(outer).__name__}."
        )
    return outer.kind or next(iter(kinds), outer._kind_read)


def _fit_own(model: BaseEpiForecaster, panel: Panel, signals: Panel | None) -> BaseEpiForecaster:
    """Hand the panel over as it is, unless a subclass has a fit of its own."""
    if all(getattr(type(model), k) is getattr(BaseEpiForecaster, k) for k in ("fit", "_fit")):
        return model._take_in(panel, signals, None)
    model.fit(panel.to_pandas(), signals and signals.to_pandas())
    return model


def _describe(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".")
