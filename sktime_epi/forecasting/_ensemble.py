"""The quantile ensemble."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from optuna.distributions import BaseDistribution, CategoricalDistribution
from sktime.base import _HeterogenousMetaEstimator
from sktime.forecasting.base import BaseForecaster

from .._advice import setting
from .._params import NONE, Allowed, integer, number, one_of
from .._warnings import FallbackWarning, warn
from ..engine._arrays import Floats, Ints
from ..engine._batch import Batch, baseline_runner
from ..engine._bounded import BoundedForecast
from ..engine._counts import Counts
from ..engine.intervals._blend import BlendedForecast, combine
from ..engine.panel._panel import Panel
from ._age_of_infection import AgeOfInfectionForecaster
from ._base.forecaster import BaseEpiForecaster
from ._base.inputs import seed_from, steps_of
from ._holt_winters import HoltWintersForecaster
from ._members.member import Member, shared_kind, with_shared_arguments
from ._members.weights import score_weights
from ._moving_trend import MovingTrendForecaster

_AGGREGATES = ("median", "mean", "linear_pool")
_WEIGHTS = Allowed(
    lambda v: np.ndim(v) == 1 and all(map(number(0).holds, v)) and sum(v) > 0,
    "a weight for each member, none negative and not all zero",
)


class QuantileEnsembleForecaster(_HeterogenousMetaEstimator, BaseEpiForecaster):  # type: ignore[misc]
    """Combine the quantiles of any sktime forecasters.

    A member that fails, or that cannot fit a series, is left out there with a warning. Where none
    is left, the baseline forecasts. ``set_params(name__parameter=...)`` reaches the members.

    Parameters
    ----------
    forecasters : list of (name, forecaster), list of forecasters, dict, or None, default=None
        They must give quantiles. By default Holt-Winters, age of infection and the moving trend.
    aggregate : {"median", "mean", "linear_pool"}, default="median"
        The weighted median or mean of each quantile, or the quantiles of the members' mixture.
    weights : None, "wis" or list of float, default=None
        Equal; in inverse proportion to the squared log WIS at recent origins; or as given.
    n_origins : int, default=4
        The origins, a week apart, at which ``weights="wis"`` refits and scores the members.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.
        Those that are not at their default are passed on to members from this package.

    Attributes
    ----------
    weights_ : pd.Series
        By member; they sum to 1.
    estimates_ : pd.DataFrame
        Each member's weight in each series, and ``fallback``.

    Examples
    --------
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from sktime_epi import HoltWintersForecaster, QuantileEnsembleForecaster, make_outbreaks
    >>> members = [("smooth", HoltWintersForecaster()), ("naive", NaiveForecaster())]
    >>> model = QuantileEnsembleForecaster(members).fit(make_outbreaks(n_locations=2))
    >>> model.weights_.to_dict()
    {'smooth': 0.5, 'naive': 0.5}
    """

    _tags = {"capability:pred_int:insample": False, "visual_block_kind": "parallel"}
    _steps_attr = "_named"
    #: The ``max_growth`` of the default members; this value is for those saved without it.
    _default_growth: float | str = 10
    _ranges = {
        "aggregate": one_of(*_AGGREGATES),
        "weights": NONE | one_of("wis") | _WEIGHTS,
        "n_origins": integer(1),
    }

    def __init__(
        self,
        forecasters: Any = None,
        *,
        aggregate: str = "median",
        weights: Any = None,
        n_origins: int = 4,
        kind: str | None = None,
        clean: bool = True,
        cumulative: bool = False,
        initial_total: Any = 0,
        population: Any = None,
        intervals: str = "calibrated",
        max_growth: float | str | None = "auto",
        on_failure: str = "fallback",
        random_state: Any = None,
    ) -> None:
        self.forecasters = forecasters
        self.aggregate = aggregate
        self.weights = weights
        self.n_origins = n_origins
        super().__init__(
            kind=kind,
            clean=clean,
            cumulative=cumulative,
            initial_total=initial_total,
            population=population,
            intervals=intervals,
            max_growth=max_growth,
            on_failure=on_failure,
            random_state=random_state,
        )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._default_growth = "auto"
        for name, member in self._named:
            if not isinstance(member, BaseForecaster) or not member.get_tag("capability:pred_int"):
                raise TypeError(
                    f"The member {name!r} must be an sktime forecaster that gives quantiles; got "
                    f"{member!r}. sktime's NaiveVariance adds them to one that does not."
                )
        self._check_names([name for name, _ in self._named])
        ours = (member for _, member in self._named if isinstance(member, BaseEpiForecaster))
        if any(member.get_tag("capability:exogenous") for member in ours):
            self.set_tags(**{"capability:exogenous": True})
        if not self._named or (np.ndim(self.weights) and len(self.weights) != len(self._named)):
            raise ValueError(
                "Give at least one forecaster and, if weights is a list, one weight for each."
            )

    @property
    def _named(self) -> list[tuple[str, Any]]:
        given = self.forecasters
        if given is None:
            return [
                ("holt_winters", HoltWintersForecaster(max_growth=self._default_growth)),
                ("age_of_infection", AgeOfInfectionForecaster(max_growth=self._default_growth)),
                ("moving_trend", MovingTrendForecaster(max_growth=self._default_growth)),
            ]
        if isinstance(given, dict):
            return list(given.items())
        return [
            m if isinstance(m, tuple) else (f"{type(m).__name__}_{i}", m)
            for i, m in enumerate(given)
        ]

    @_named.setter
    def _named(self, members: list[tuple[str, Any]]) -> None:
        self.forecasters = members

    def set_params(self, **params: Any) -> Self:
        """Set parameters, including a member by its name and its own as ``name__parameter``."""
        self.forecasters = params.pop("forecasters", self.forecasters)
        if self.forecasters is None and any("__" in key for key in params):
            self.forecasters = self._named
        super().set_params(**params)
        return self.reset()  # type: ignore[no-any-return]

    def _get_fitted_params(self) -> dict[str, Any]:
        return {"weights": self.weights_, "estimates": self.estimates_}

    @property
    def _totals(self) -> bool:
        return self.cumulative or any(getattr(m, "cumulative", False) for _, m in self._named)

    @property
    def _kind(self) -> str | None:
        return shared_kind(self, [member for _, member in self._named])

    @property
    def _course(self) -> str | None:
        return next(filter(None, (getattr(m, "_course", None) for _, m in self._named)), None)

    @property
    def _cleans(self) -> bool:
        return self.clean and any(getattr(member, "clean", True) for _, member in self._named)

    @property
    def nonnegative(self) -> bool:
        """False if any member takes real values."""
        return all(getattr(member, "nonnegative", True) for _, member in self._named)

    def _fit_members(self, panel: Panel, counts: Counts, steps: Ints | None) -> list[Member]:
        members, signals = [], self._signals and self._signals.until(panel.length - 1)
        for name, member in self._named:
            member = with_shared_arguments(member, self)
            seed = seed_from(self.random_state)
            fitted = Member.fit(name, member, panel, signals, counts, self._totals, seed, steps)
            members.append(replace(fitted, strict=self.on_failure == "raise"))
        return members

    def _fit_counts(self, panel: Panel, counts: Counts) -> None:
        members = self._fit_members(panel, counts, self._given_steps(panel))
        weights = np.ones(len(members)) if self.weights is None else self.weights
        if isinstance(weights, str):

            def fit_until(origin: int) -> list[Member]:
                known, steps = panel.until(origin), np.array([2 * counts.step.rows(7)])
                return self._fit_members(known, self._diagnose(known).counts, steps)

            weights = score_weights(fit_until, counts, self.n_origins, len(members))
        weights = np.array(weights) * [member.usable.any() for member in members]
        table = weights[:, None] * np.array([member.usable for member in members])
        left = ~table.any(axis=0)
        if problems := "; ".join(f"{m.name!r}: {m.problem}" for m in members if m.problem):
            if self.on_failure == "raise":
                raise ValueError(
                    f"Members failed: {problems}. Pass {setting('on_failure', 'fallback')} to go "
                    "on without them."
                )
            rest = "; where none is left, the baseline does" if left.any() else ""
            warn(
                f"Members failed: {problems}. The others forecast without them{rest}.",
                FallbackWarning,
            )
        table = table / np.where(left, 1.0, table.sum(axis=0))
        names = [member.name for member in members]
        self.weights_ = pd.Series(weights / (weights.sum() or 1), names, name="weight")
        columns = {f"weight_{name}": row for name, row in zip(names, table, strict=True)}
        self.estimates_ = pd.DataFrame(
            {**columns, "fallback": left}, panel.series_index(panel.columns)
        )
        self._members, self._weights = members, np.vstack([table, left])

    def _advance(self, panel: Panel, counts: Counts, shift: int) -> None:
        # Other forecasters are fitted again: the update that most inherit ignores the new values.
        seed, steps, members = seed_from(self.random_state), self._given_steps(panel), []
        for member, (name, given) in zip(self._members, self._named, strict=True):
            if isinstance(member.model, BaseEpiForecaster):
                member = member.advance(panel, self._signals, shift)
            elif member.model is not None:
                member = replace(
                    member,
                    model=Member.fit(
                        name, given, panel, None, counts, self._totals, seed, steps
                    ).model,
                )
            members.append(member)
        self._members = members

    def _given_steps(self, panel: Panel) -> Ints | None:
        return None if self._fh is None else steps_of(self._fh, panel)

    def _forecast(self) -> BoundedForecast:
        counts, last = self._counts, np.array([self._panel.length - 1])
        runner = baseline_runner(counts, self.max_growth, seed_from(self.random_state))
        spare = Batch.fit(runner, last, calibrate=self.intervals == "calibrated")
        blend = BlendedForecast(
            (*self._members, spare), self._weights, self.aggregate, counts.nonnegative
        )
        return BoundedForecast(counts, last, blend, self._totals, self.max_growth)

    def _one_step(self, origins: Ints, levels: Floats | None) -> Floats:
        # Scored weights would bring later data into these forecasts.
        weights = np.array(self.weights if np.ndim(self.weights) else [1.0] * len(self._members))
        points = np.array([member.one_step(self._panel, origins) for member in self._members])
        how = "mean" if self.aggregate == "mean" else "median"
        return combine(points, weights[:, None, None], how, np.array([0.5]))[..., None]

    def search_space(self) -> dict[str, BaseDistribution]:
        space: dict[str, BaseDistribution] = {"aggregate": CategoricalDistribution(_AGGREGATES)}
        for name, member in self._named:
            if isinstance(member, BaseEpiForecaster):
                space |= {f"{name}__{key}": values for key, values in member.search_space().items()}
        return space

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        lines = [
            (f"line_{n}", MovingTrendForecaster(window_length=n, intervals="model")) for n in (4, 6)
        ]
        return [
            {"forecasters": lines},
            {"forecasters": lines[:1], "aggregate": "mean", "weights": [2.0]},
        ]
