"""Formats 2 and 3 as today's: their pieces, and then each estimator's own attributes."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import stdtrit

import sktime_epi as epi

from ..engine._arrays import Ints
from ..engine._kinds import is_measurement
from ..engine._stored import PIECES
from ..engine.per_series._batch import BLANK, Batch
from ..ensemble._ensemble import Ensemble
from ..ensemble._foreign import FREEDOM, ForeignForecast, PastErrors
from ..ensemble._weights import record_spans, record_steps
from ..forecasting._base.ensemble_forecaster import mean_weights
from ..forecasting._base.inputs import FitData
from ..forecasting._base.member import FittedMember
from ..methods._signals import USUAL_REVISION
from ..methods.pooled._forecast import PooledForecast
from ..methods.pooled._training_samples import Shortfall
from ..methods.trends._percent_growth import PercentGrowth
from . import _format, _format_2

#: Today's names for kinds of pieces, and for their fields.
_KINDS = {
    "read counts": "counts",
    "runner": "panel method",
    "reading": "interpretation",
    "network outputs": "network output",
    "member": "fitted member",
    "foreign member": "foreign forecast",
}
_FIELDS = {
    "readings": "interpretations",
    "chance": "probability",
    "anchors": "last_obs",
    "units": "case_sizes",
    "tasks": "units",
    "runner": "panel_method",
    "features": "feature_set",
    "examples": "samples",
}
#: The kinds that ``upgrade`` takes apart.
_GONE = ("batch", "forecasts", "mixture")
#: The forecasters that Auto has had as members.
_MEMBERS = {
    "pooled": "PooledQuantileForecaster",
    "network": "SimulationTrainedForecaster",
    "holt_winters": "HoltWintersForecaster",
    "age_of_infection": "AgeOfInfectionForecaster",
    "baseline": "BaselineForecaster",
}
# A probability above this meant that the user had said so.
_MOST_GUESSED = 0.45


def attributes(state: dict[str, Any]) -> dict[str, Any]:
    """An estimator's attributes, as ``upgrade`` takes them."""
    return dict(_format.from_plain(state, build))


def build(kind: str, stored: dict[str, Any]) -> Any:
    """Today's object for a record. A field that is no longer kept is dropped."""
    todays, whole = _KINDS.get(kind, kind), _lacking(kind, stored) | stored
    fields = {_FIELDS.get(name, name): value for name, value in whole.items()}
    if kind in _GONE:
        return SimpleNamespace(**fields)
    if kind == "network forecast":
        return _format_2.EightWeeks(**fields)
    if todays not in PIECES:
        return _format.build(kind, stored)
    piece = _format.build(todays, {k: fields[k] for k in _format.fields_of(todays) if k in fields})
    if kind == "runner" and piece.still_active is not None:
        # Its coefficients were fitted as if there had been no case before the first row.
        counts = replace(piece.counts, first_total=piece.counts.first_count - 1)
        return replace(piece, counts=counts)
    if kind == "fits" and isinstance(piece.method, PercentGrowth):
        piece.params.setdefault("uncounted", np.zeros(len(piece)))
    if kind == "features":
        vars(piece)["uneven_shortfalls"] = stored.get("uneven_shortfalls", False)
    return _format_2.with_judgements(piece, stored) if kind == "counts" else piece


def _lacking(kind: str, stored: dict[str, Any]) -> dict[str, Any]:
    """The fields that an earlier record may lack, where today's defaults would not do."""
    if kind == "reading":
        return {"stated": bool(stored["chance"].max() > _MOST_GUESSED)}
    if kind == "features":
        return {"outside": (), "outside_changes": ()}
    if kind == "examples":
        uneven = stored["revision"] * stored["features"].uneven_shortfalls
        return {"shortfall": Shortfall(uneven, stored["revision"] - uneven), "signals": None}
    if kind == "pool":
        columns = stored.pop("signal_columns", None)
        return {"signal_columns": columns or ((),) * len(stored["models"])}
    return {"strict": False} if kind == "member" else {}


def upgrade(estimator: Any) -> None:
    """Rearrange an estimator's attributes. A parameter that it lacks gets today's default."""
    state = vars(estimator)
    if hasattr(estimator, "get_param_defaults"):
        state.update(estimator.get_param_defaults() | state)
    if isinstance(estimator, epi.ForecastRegressor) and "forecaster_" in state:
        state.setdefault("_signals", None)
    if not isinstance(estimator, epi.BaseEpiForecaster):
        return
    state.pop("_default_growth", None)
    _free_the_revision(estimator)
    if "_batch" in state:
        estimator._model, estimator._codes = _batch(state.pop("_batch"))
    elif "_mixture" in state:
        _from_mixture(estimator, state.pop("_mixture"))
    elif "_members" in state:
        # The last weight was the fallback's.
        _as_ensemble(estimator, state.pop("_members"), state.pop("_weights")[:-1, :, None])
    elif "_member" in state:
        member = _with_spread(estimator, state.pop("_member"))
        vars(member)["name"] = "forecaster"
        _as_ensemble(estimator, [member], 1.0 * member.usable[None, :, None])


def _free_the_revision(forecaster: Any) -> None:
    """The former default, 0.06, stood for 0 in measurements and after a nowcast, as None does."""
    if is_measurement(forecaster._kind) or isinstance(forecaster, epi.NowcastForecaster):
        for model in (forecaster, *getattr(forecaster, "_ours", ())):
            if getattr(model, "revision", None) == USUAL_REVISION:
                model.revision = None


def _batch(old: Any) -> tuple[Batch | None, Ints]:
    """The method's own fits, and each series' code. The fallback is fitted when it is needed."""
    own, codes = old.own, old.codes[0].repeat(old.panel_method.groups.shape[1])
    return own and Batch(old.origins, old.codes, own.units, own.fits, own.calibration), codes


def _from_mixture(forecaster: Any, mixture: Any) -> None:
    """The pooled model, the network and Auto each kept a mixture, with the baseline last."""
    baseline, codes, models = mixture.batches["baseline"], mixture.codes[0], {}
    # In formats 1 and 2, these were cleaner than the forecaster's own counts.
    counts, origins = baseline.panel_method.counts, baseline.origins
    if mixture.pool is not None:
        signals, limit = getattr(mixture, "signals", None), forecaster.max_growth
        models["pooled"] = PooledForecast.of(mixture.pool, counts, signals, origins, limit), codes
    if (network := getattr(mixture, "network", None)) is not None:
        is_old = isinstance(network, _format_2.EightWeeks)
        models["network"] = network.as_todays() if is_old else network, codes
    if not isinstance(forecaster, epi.AutoEpiForecaster):
        forecaster._model, forecaster._codes = next(iter(models.values()), (None, codes))
        return
    models |= {name: _batch(batch) for name, batch in mixture.batches.items()}
    near = mixture.weights * (codes == 0)
    weights = np.stack([near, near], axis=-1)
    # From format 3 on, the network took over the pooled model's weight.
    if {"pooled", "network"} <= set(models) and not isinstance(network, _format_2.EightWeeks):
        weights[:2, :, 1] = [0 * near[0], near[0] + near[1]]
    members = [_built_in(forecaster, name, *fit) for name, fit in models.items()]
    _as_ensemble(forecaster, members, weights)
    if getattr(mixture, "drops", None) is not None:
        forecaster._counts = _format_2.with_drops(forecaster._counts, mixture.drops)


def _built_in(auto: Any, name: str, model: Any, codes: Ints) -> FittedMember:
    cls = getattr(epi, _MEMBERS[name])
    member = cls(**{key: vars(auto)[key] for key in cls.get_param_names() if key in vars(auto)})
    member._model, member._codes = model, codes
    member._keep(FitData(auto._panel, auto._counts, auto._signals))
    member.estimates_ = auto.estimates_[["fallback"]]
    return FittedMember(name, member, codes == 0, "", strict=False, built_in=True)


def _as_ensemble(forecaster: Any, members: list[Any], weights: Any) -> None:
    """``weights`` is (members, series, near and far), or has one column for both."""
    weights = weights * np.ones(2)
    named = {member.name: weight for member, weight in zip(members, weights, strict=True)}
    fitted = {member.name: member for member in members if named[member.name].any()}
    forecaster._model = Ensemble(fitted, named, forecaster._aggregate, forecaster._counts)
    forecaster._codes = np.where(weights.any(axis=(0, 2)), 0, BLANK)
    vars(forecaster).setdefault("weights_", mean_weights(forecaster._model))
    # A pipeline's own word that the values are running totals used to go unheard.
    as_new_counts = any(getattr(member.model, "totals", None) is False for member in members)
    if as_new_counts and forecaster._totals:
        forecaster._fit_panel(forecaster._panel, forecaster._signals)


def _with_spread(nowcast: Any, member: FittedMember) -> FittedMember:
    """A nowcast lent the baseline's spread to a forecaster that has none."""
    if not isinstance(member.model, ForeignForecast) or nowcast._inner.get_tag(
        "capability:pred_int"
    ):
        return member
    counts = nowcast._counts
    last, steps = np.array([counts.new.shape[1] - 1]), record_steps(counts)
    baseline = nowcast._finished(None, np.ones(len(counts.new)), counts, last).as_member()
    spans = record_spans(len(counts.new), last, steps, nowcast._totals)
    bounds = np.moveaxis(baseline.quantiles(*spans, np.array([0.025, 0.975])), -1, 0)
    sizes = np.diff(counts.to_log(bounds), axis=0)[0] / (2 * stdtrit(FREEDOM, 0.975))
    vars(member.model)["errors"] = PastErrors(steps, sizes)
    return member
