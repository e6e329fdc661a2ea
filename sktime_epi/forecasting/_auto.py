"""The forecaster that needs no settings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution

from .._params import NONE, integer, number
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Bools, Floats, Ints
from ..engine._counts import new_counts
from ..ensemble._priors import Priors
from ..ensemble._weights import (
    MOST_ORIGINS,
    earned_weights,
    record_origins,
    record_steps,
)
from ..methods._signals import has_months
from ..methods.network._forecast import LEAST_ROWS
from ._base.composites import ours_in, search_spaces
from ._base.ensemble_forecaster import EnsembleForecaster, NamedMembersMixin, seeing_y
from ._base.forecaster import BaseEpiForecaster
from ._base.inputs import COURSE, REVISION, FitData
from ._base.known import KNOWN, as_names
from ._base.member import Member
from ._endemic import EndemicForecaster
from ._pooled import PooledQuantileForecaster, PretrainingMixin
from ._simulation_trained import SimulationTrainedForecaster

# Averaged with the network, the pooled model needs fewer trees, and fewer still on months.
_SHARE_OF_TREES, _TREES_ON_MONTHS = 0.4, 0.15
# On weeks, the pooled model's forest mostly repeats the network, and its regression adds more.
_LINEAR_WEIGHT_ON_WEEKS = 0.9
# An extra member's prior, beside 1 for the built-in ones together: with no record, and a full one.
_UNTRIED, _TRIED = 0.1, 0.5
# The network can forecast nearly any series, so it keeps a weight for where no other member can.
_LAST_RESORT = 1e-13
# The record of the built-in members alone is taken from so many places, which bounds its cost.
_MOST_PLACES_SCORED = 16
# The log of how far the pooled model may lie behind a built-in member, and keep its prior. Its
# record is of one fit to earlier rows, and up to there the average still gains from it.
_POOLED_FORGIVEN = 0.4


class AutoEpiForecaster(NamedMembersMixin, EnsembleForecaster, PretrainingMixin):
    """An ensemble of the network, the pooled model, the endemic model, and any members of yours.

    Their quantiles are averaged on the log scale. The weights start from a prior: the network
    carries a young series or an outbreak, and the endemic model years of routine counts. The pooled
    model counts for more the more it has to learn from, so give it every place you have, and any
    leading signals as ``fit(y, X=X)``. A member that did clearly worse than another at earlier
    origins of your data loses its weight.

    Parameters
    ----------
    extra_forecasters : list of (name, forecaster), or None, default=None
        Any sktime forecasters. One that gives no quantiles gets them from its past errors.
    known : list of str or None, default=None
        The columns of ``X`` whose future is known, such as holidays or a climate forecast. Their
        later rows are given to ``predict`` as ``X``, or to ``fit`` already.
    method_weight : float or None, default=None
        The network's share beside the pooled model, in the first four weeks. Where no other member
        has weight it is fixed, and else it is the prior. By default it falls as the panel grows.
    revision : float or None, default=None
        The share of its final value that the latest row typically still lacks: by default 0.06 of
        a count, and nothing of a measurement. Use 0 for final data.
    n_estimators : int or None, default=None
        The trees of each of the pooled model's forests: by default 12 to 48, by the panel's size.
    course : {"outbreak", "seasonal"} or None, default=None
        What a short series cannot say: that this is one introduction, which will end, or that the
        disease returns every year.
    kind, clean, cumulative, initial_total, population
        What the data are: see ``BaseEpiForecaster``.
    intervals, max_growth, on_failure, random_state
        As for every forecaster: see ``BaseEpiForecaster``.

    Attributes
    ----------
    estimates_ : pd.DataFrame
        ``weight_<name>`` for each member in the first weeks, the pooled model's estimates,
        ``n_cleaned`` and ``fallback``.
    weights_ : pd.Series
        Those weights, as a mean over the series.
    named_forecasters_ : dict
        The fitted members, by name.

    Examples
    --------
    >>> from sktime_epi import AutoEpiForecaster, load_saint_petersburg
    >>> model = AutoEpiForecaster(random_state=0).fit(load_saint_petersburg())
    >>> bool(180 < model.predict(fh=7).mean() < 260)
    True
    """

    _tags = {"visual_block_kind": "parallel"}
    _members_parameter = "extra_forecasters"
    _takes_out_effects = True
    _ranges = {
        "known": KNOWN,
        "method_weight": NONE | number(0, 0.99),
        "revision": REVISION,
        "n_estimators": NONE | integer(1),
        "course": COURSE,
    }

    def __init__(
        self,
        *,
        extra_forecasters: Any = None,
        known: Any = None,
        method_weight: float | None = None,
        clean: bool = True,
        revision: float | None = None,
        n_estimators: int | None = None,
        course: str | None = None,
        kind: str | None = None,
        cumulative: bool = False,
        initial_total: Any = 0,
        population: Any = None,
        intervals: str = "calibrated",
        max_growth: float | str | None = "auto",
        on_failure: str = "fallback",
        random_state: Any = None,
    ) -> None:
        self.extra_forecasters = extra_forecasters
        self.known = known
        self.method_weight = method_weight
        self.revision = revision
        self.course = course
        self.n_estimators = n_estimators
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
        self._check_members(taken=("pooled", "endemic", "network", "baseline"))

    @property
    def _aggregate(self) -> str:
        return "log_mean"

    @property
    def _seeing_y(self) -> list[BaseEpiForecaster]:
        return seeing_y([model for _, model in self._named])

    @property
    def _known_names(self) -> list[Any]:
        extra = [ours for _, model in self._named for ours in ours_in(model)]
        return as_names([*super()._known_names, *(n for ours in extra for n in ours._known_names)])

    def _built_in(self, data: FitData) -> dict[str, BaseEpiForecaster]:
        """To add a member, list it here. Its prior is an extra one's, unless ``_priors`` has it."""
        return {
            "pooled": self._pooled_member(data),
            "endemic": EndemicForecaster(),
            "network": SimulationTrainedForecaster(revision=self._revision, course=self.course),
        }

    def _priors(self, data: FitData, ends: Ints) -> dict[str, Floats]:
        """(ends, series, near and far). The pooled model learns only the next four weeks."""
        borrowed, n_columns = self._borrowed(data), len(data.panel.columns)
        endemic, pooled = np.zeros((2, len(ends), len(data.counts.new), 2))
        for at, end in enumerate(ends):
            priors = Priors(data.counts, n_columns, end, borrowed, data.signals is not None)
            if self.course != "outbreak":
                endemic[at] = priors.endemic[:, None]
            if self.method_weight is not None:
                pooled[at, :, 0] = (1 - self.method_weight) * (1 - endemic[at, :, 0])
            elif self.course != "outbreak":
                pooled[at, :, 0] = priors.pooled
        if has_months(data.counts.step) and self.method_weight is None:
            endemic *= 1 - pooled
        network = 1 - endemic - pooled + _LAST_RESORT
        return {"pooled": pooled, "endemic": endemic, "network": network}

    def _members(self, data: FitData) -> list[Member]:
        built_in = [Member(name, model, self, True) for name, model in self._built_in(data).items()]
        return [*built_in, *(Member(name, model, self) for name, model in self._named)]

    def _prior_weights(self, members: list[Member], data: FitData, ends: Ints) -> Floats:
        return _with_surges(members, _of_members(members, self._priors(data, ends)), data, ends)

    def _weights(self, members: list[Member], data: FitData) -> Floats:
        earned = self._earned_weights(members, data)[:, None]
        return _with_surges(members, earned, data, np.array([data.last]))[:, 0]

    def _earned_weights(self, members: list[Member], data: FitData) -> Floats:
        priors = self._priors(data, np.array([data.last]))
        weights, names = _of_members(members, priors)[:, 0], np.array([m.name for m in members])
        origins, steps = record_origins(data.counts), record_steps(data.counts)
        rivals = np.flatnonzero(weights.any(axis=(1, 2)))
        is_fixed = self.method_weight is not None and set(names[rivals]) <= {"pooled", "network"}
        if is_fixed or len(rivals) == 1 or not origins.size:
            return weights

        steps = steps[steps <= data.last - origins[0]]
        scored = data if self._named else _sample_of_places(data)
        losses = self._losses([members[i] for i in rivals], scored, origins, steps)
        if "endemic" in names[rivals]:
            losses[:, _touch_episodes(scored, origins, steps)] = np.nan
        n_origins = np.isfinite(losses).any(axis=-1).sum(axis=1)
        if scored is not data:
            n_origins = n_origins.mean(axis=1, keepdims=True)
        as_tried = np.interp(n_origins, [0, MOST_ORIGINS], [_UNTRIED, _TRIED])
        is_new = ~np.isin(names[rivals], list(priors))
        weights[rivals[is_new]] = as_tried[is_new, :, None]
        has_record = n_origins.any(axis=1)
        if not has_record.any():
            return weights
        self._report_untried(names[rivals[~has_record]].tolist())

        rivals, losses = rivals[has_record], losses[has_record]
        forgiven = _POOLED_FORGIVEN * np.outer(names[rivals] == "pooled", ~is_new[has_record])
        weeks_ahead, own = steps / data.counts.step.rows(7), scored is data
        weights[rivals] = earned_weights(weights[rivals], losses, weeks_ahead, own, forgiven)
        weights[names == "network"] += _LAST_RESORT
        return weights

    def _report_untried(self, names: list[str]) -> None:
        if extra := [repr(name) for name, _ in self._named if name in names]:
            warn(
                f"The member {name_some(extra)} gave no forecast at any earlier origin, so it has "
                "no record, and a small weight. Check that it can forecast from fewer rows.",
                DataWarning,
            )

    def _pooled_member(self, data: FitData) -> PooledQuantileForecaster:
        # The average is wide enough, so the model needs no second fit to calibrate it.
        model = PooledQuantileForecaster(
            n_estimators=self.n_estimators, revision=self._revision, intervals="model"
        )
        if self.n_estimators is None:
            model._share_of_trees = (
                _TREES_ON_MONTHS if has_months(data.counts.step) else _SHARE_OF_TREES
            )
        if data.counts.step.rows(7) == 1 and self.method_weight is None:
            model.linear_weight = _LINEAR_WEIGHT_ON_WEEKS
        model.pretrained_panels_ = getattr(self, "pretrained_panels_", ())
        return model

    def _why_no_pooled_model(self, data: FitData) -> str:
        """Only the network knows that an outbreak ends, and years give too few samples."""
        if self.method_weight is not None:
            return ""
        if self.course == "outbreak":
            return "with course='outbreak'"
        step = data.counts.step
        return "on yearly rows" if (step.days or 0) > 7 and not has_months(step) else ""

    def _least_rows(self, data: FitData) -> int:
        return LEAST_ROWS

    def _without_effect(self, data: FitData, codes: Ints) -> Iterator[str]:
        yield from super()._without_effect(data, codes)
        if self.intervals == "model" and not (self._seeing_y or codes.any()):
            yield "intervals='model' has no effect, since its members give their own quantiles."
        given = {"pretrain": hasattr(self, "pretrained_panels_"), "n_estimators": self.n_estimators}
        for name in filter(given.get, given):
            if where := self._why_no_pooled_model(data):
                yield (
                    f"{name} has no effect {where}, where the pooled model has no weight. Pass "
                    "method_weight to give it some."
                )

    def _estimates(self, data: FitData) -> dict[str, Any]:
        of_pooled = {"n_examples": 0.0, "spread": 1.0, "seasonal": False}
        if pooled := self._fitted_members.get("pooled"):
            of_pooled = pooled.model._estimates(data)
        reported = new_counts(data.panel.values, self._totals)
        changed = ~np.isnan(reported) & ~np.isclose(data.counts.new, reported, rtol=1e-9, atol=0)
        return {
            **super()._estimates(data),
            "weight_baseline": (self._codes != 0).astype(float),
            **of_pooled,
            "n_cleaned": changed.sum(axis=1),
        }

    def search_space(self) -> dict[str, BaseDistribution]:
        return {
            "method_weight": FloatDistribution(0.0, 0.9),
            "revision": FloatDistribution(0.0, 0.2),
            **search_spaces(self._named),
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"n_estimators": 1, "method_weight": 0}, {"revision": 0, "max_growth": 5}]


def _of_members(members: list[Member], priors: dict[str, Floats]) -> Floats:
    """In the members' order. One that has no prior of its own counts as untried."""
    untried = np.full(priors["network"].shape, _UNTRIED)
    return np.array([priors.get(member.name, untried) for member in members])


def _with_surges(members: list[Member], weights: Floats, data: FitData, ends: Ints) -> Floats:
    """A surge is what the history has not seen, so the network takes the endemic model's weight.

    ``weights`` is (members, ends, series, near and far).
    """
    endemic, network = ([m.name for m in members].index(name) for name in ("endemic", "network"))
    if weights[endemic].any():
        surges = np.array([Priors(data.counts, len(data.panel.columns), end).surge for end in ends])
        moved = weights[endemic] * surges[..., None]
        weights[endemic] -= moved
        weights[network] += moved
    return weights


def _touch_episodes(data: FitData, origins: Ints, steps: Ints) -> Bools:
    """(origins, series, steps): the forecasts from or for one, which say nothing of usual times."""
    priors = Priors(data.counts, len(data.panel.columns), data.last)
    unusual = priors.in_episodes(origins[:, None] + np.r_[0, steps]).swapaxes(0, 1)
    return np.asarray(unusual[..., :1] | unusual[..., 1:])


def _sample_of_places(data: FitData) -> FitData:
    """Places at even ranks of size, or all of a small panel."""
    n_places = len(data.panel.places)
    if n_places <= _MOST_PLACES_SCORED:
        return data
    sizes = np.nansum(data.counts.new, axis=1).reshape(n_places, -1).sum(axis=1)
    ranks = (np.arange(_MOST_PLACES_SCORED) + 0.5) * n_places / _MOST_PLACES_SCORED
    return data.take(np.sort(np.argsort(sizes, kind="stable")[ranks.astype(int)]))
