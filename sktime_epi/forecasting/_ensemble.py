"""The quantile ensemble."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution

from .._params import NONE, Allowed, integer, number, one_of
from ..engine._arrays import Floats, Ints
from ..ensemble._weights import inverse_squares
from ._age_of_infection import AgeOfInfectionForecaster
from ._base.composites import reads_known, search_spaces, with_known
from ._base.ensemble_forecaster import EnsembleForecaster, NamedMembersMixin
from ._base.inputs import FitData
from ._base.known import KNOWN
from ._base.member import Member, reads_signals
from ._holt_winters import HoltWintersForecaster
from ._moving_trend import MovingTrendForecaster

_USUAL_ORIGINS = 4
_AGGREGATES = ("median", "mean", "linear_pool")
_WEIGHTS = Allowed(
    lambda v: np.ndim(v) == 1 and all(map(number(0).holds, v)) and sum(v) > 0,
    "a weight for each member, none negative and not all zero",
)


class QuantileEnsembleForecaster(NamedMembersMixin, EnsembleForecaster):
    """Combine the quantiles of any sktime forecasters.

    A member that fails, or that cannot fit a series, is left out there with a warning. Where none
    is left, the baseline forecasts. ``set_params(name__parameter=...)`` reaches the members.

    Parameters
    ----------
    forecasters : list of (name, forecaster), list of forecasters, dict, or None, default=None
        By default Holt-Winters, age of infection and the moving trend. One that gives no quantiles
        gets them from its past errors.
    aggregate : {"median", "mean", "linear_pool"}, default="median"
        The weighted median or mean of each quantile, or the quantiles of the members' mixture.
    weights : None, "wis" or list of float, default=None
        Equal; in inverse proportion to the squared log WIS at recent origins; or as given.
    n_origins : int, default=4
        The origins, a week apart, at which ``weights="wis"`` refits and scores the members.
    known : list of str or None, default=None
        The columns of ``X`` whose future is known. They go to each member that takes ``X``, with
        any that members of ours name themselves.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.
        Those that are not at their default are passed on to members from this package.

    Attributes
    ----------
    weights_ : pd.Series
        By member; they sum to 1.
    named_forecasters_ : dict
        The fitted members, by name.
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
    _members_parameter = "forecasters"
    _ranges = {
        "known": KNOWN,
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
        n_origins: int = _USUAL_ORIGINS,
        known: Any = None,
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
        self.known = known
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
        self._check_members()
        if self.known or any(map(reads_signals, self._wrapped)):
            self.set_tags(**{"capability:exogenous": True})
        if not self._named or (np.ndim(self.weights) and len(self.weights) != len(self._named)):
            raise ValueError(
                "Give at least one forecaster and, if weights is a list, one weight for each."
            )

    def _default_members(self) -> list[tuple[str, Any]]:
        return [
            ("holt_winters", HoltWintersForecaster()),
            ("age_of_infection", AgeOfInfectionForecaster()),
            ("moving_trend", MovingTrendForecaster()),
        ]

    @property
    def _wrapped(self) -> list[Any]:
        # The default members say nothing of the data.
        return [] if self.forecasters is None else [member for _, member in self._named]

    @property
    def _reads_known(self) -> bool:
        return any(map(reads_known, self._wrapped))

    @property
    def _aggregate(self) -> str:
        return self.aggregate

    def _members(self, data: FitData) -> list[Member]:
        return [Member(name, with_known(model, self.known), self) for name, model in self._named]

    def _prior_weights(self, members: list[Member], data: FitData, ends: Ints) -> Floats:
        equal = super()._prior_weights(members, data, ends)
        return equal * np.reshape(self.weights, (-1, 1, 1, 1)) if np.ndim(self.weights) else equal

    def _weights(self, members: list[Member], data: FitData) -> Floats:
        """With "wis", by the two weeks after each of the last origins, which are a week apart."""
        priors, week = super()._weights(members, data), data.counts.step.rows(7)
        origins = data.last - week * np.arange(self.n_origins, 0, -1)
        origins = origins[origins >= week]
        if not (isinstance(self.weights, str) and origins.size):
            return priors
        losses = self._losses(members, data, origins, np.arange(1, 2 * week + 1))
        return np.asarray(priors * inverse_squares(losses)[:, None, None])

    def _without_effect(self, data: FitData, codes: Ints) -> Iterator[str]:
        yield from super()._without_effect(data, codes)
        if self.known and not self._reads_known:
            yield "known has no effect, since no member takes X. Add one, such as Auto."
        if self.n_origins != _USUAL_ORIGINS and not isinstance(self.weights, str):
            yield "n_origins has no effect without weights='wis'."
        if self.intervals == "model" and self._wrapped and not (self._seeing_y or codes.any()):
            yield "intervals='model' has no effect, since its members give their own quantiles."

    def search_space(self) -> dict[str, BaseDistribution]:
        return {"aggregate": CategoricalDistribution(_AGGREGATES), **search_spaces(self._named)}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        lines = [
            (f"line_{n}", MovingTrendForecaster(window_length=n, intervals="model")) for n in (4, 6)
        ]
        return [
            {"forecasters": lines},
            {"forecasters": lines[:1], "aggregate": "mean", "weights": [2.0]},
        ]
