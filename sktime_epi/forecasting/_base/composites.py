"""Reach this package's forecasters inside pipelines, ensembles and searches."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sktime.base import BaseEstimator
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.compose import TransformedTargetForecaster

from ...engine._kinds import is_measurement
from ...engine.panel._arguments import kind_read
from ...engine.panel._panel import Panel
from .forecaster import BaseEpiForecaster
from .known import KNOWN


def parts(forecaster: Any, cls: Any = BaseEstimator) -> dict[str, Any]:
    """It and the estimators inside it that are of this class, by the prefix of their parameters."""
    inside = {f"{path}__": value for path, value in forecaster.get_params().items()}
    every = {"": forecaster, **inside}
    return {prefix: part for prefix, part in every.items() if isinstance(part, cls)}


def ours_in(forecaster: Any) -> list[BaseEpiForecaster]:
    """This package's forecasters among its ``parts``."""
    return list(parts(forecaster, BaseEpiForecaster).values())


def changes_unit(forecaster: Any) -> bool:
    """Whether a forecast inside it passes through a transformer: after a log, but not a cleaner."""
    return any(
        pipeline.transformers_post_
        or not all(step.get_tag("skip-inverse-transform") for _, step in pipeline.transformers_pre_)
        for pipeline in parts(forecaster, TransformedTargetForecaster).values()
    )


def outermost(found: Mapping[str, Any]) -> dict[str, Any]:
    """Those of some ``parts`` that lie inside none of the others."""
    return {
        prefix: part
        for prefix, part in found.items()
        if not any(prefix.startswith(other) for other in found if other != prefix)
    }


def with_params(forecaster: Any, params: Mapping[str, Any]) -> Any:
    """A clone with these parameters. Unlike ``set_params``, it keeps what ``pretrain`` learned."""
    changed = forecaster.clone().set_params(**params)
    changed_parts = parts(changed)
    for prefix, part in parts(forecaster, BaseForecaster).items():
        is_replaced = any(prefix.startswith(f"{name}__") for name in params)
        twin: Any = changed_parts.get(prefix)
        if not is_replaced and isinstance(twin, type(part)):
            twin._restore_pretrained_state(part._save_pretrained_state())
    # A pipeline copies its steps when it is built, so it is built again from the restored ones.
    return changed.clone()


def wherever_taken(forecaster: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """For ``with_params``: these arguments, for it and for each estimator inside that has them."""
    own_names = {path: path.rpartition("__")[2] for path in forecaster.get_params()}
    return {path: arguments[name] for path, name in own_names.items() if name in arguments}


def with_known(forecaster: Any, known: Any) -> Any:
    """With these known columns for each of ours inside it that takes some, and has named none."""
    KNOWN.check("known", known)
    if not (known and reads_known(forecaster)):
        return forecaster
    ours = parts(forecaster, BaseEpiForecaster)
    taking = outermost({k: part for k, part in ours.items() if "known" in part.get_param_names()})
    params = {f"{prefix}known": known for prefix, part in taking.items() if not part.known}
    return with_params(forecaster, params) if params else forecaster


def models_in(forecaster: Any) -> list[Any]:
    """The outermost of ours inside it, and those of other packages that hold no forecaster."""
    found = {
        prefix: part
        for prefix, part in parts(forecaster, BaseForecaster).items()
        if isinstance(part, BaseEpiForecaster) or len(parts(part, BaseForecaster)) == 1
    }
    return list(outermost(found).values())


def reads_known(forecaster: Any) -> bool:
    """Whether known covariates would reach a model that reads them."""
    return any(
        getattr(model, "_reads_known", model.get_tag("capability:exogenous"))
        for model in models_in(forecaster)
    )


def search_space(forecaster: Any) -> dict[str, Any]:
    """Its own; or else those of the estimators inside it, under their nested names."""
    having = {k: part for k, part in parts(forecaster).items() if hasattr(part, "search_space")}
    return {
        prefix + name: distribution
        for prefix, part in outermost(having).items()
        for name, distribution in part.search_space().items()
    }


def search_spaces(members: list[tuple[str, Any]]) -> dict[str, Any]:
    """Those of a composite's members, each under its name."""
    return {
        f"{name}__{key}": distribution
        for name, member in members
        for key, distribution in search_space(member).items()
    }


def with_kind_read(forecaster: Any, y: pd.Series | pd.DataFrame) -> Any:
    """With the kind that ``y`` was read as, since the parts of it that are fitted do not say."""
    if "percent" not in y.attrs:
        return forecaster
    ours = parts(forecaster, BaseEpiForecaster)
    if not ours or any(part._kind or part._totals for part in ours.values()):
        return forecaster
    return with_params(forecaster, {f"{prefix}kind": kind_read(y) for prefix in ours})


def kinds_are_measurements(forecasters: Mapping[str, Any]) -> set[bool]:
    """Whether each of this package's forecasters is told that the values are levels or shares."""
    told = set()
    for forecaster in forecasters.values():
        if ours := ours_in(forecaster):
            told.add(any(is_measurement(part._kind) for part in ours))
    return told


def fallbacks(model: Any, panel: Panel) -> Any:
    """Which (location, variable) got the baseline, looking inside searches and pipelines."""
    shape = len(panel.places), len(panel.columns)
    estimates = getattr(model, "estimates_", None)
    if not isinstance(estimates, pd.DataFrame) or "fallback" not in estimates:
        inner = getattr(model, "best_forecaster_", None) or getattr(model, "forecaster_", None)
        return np.zeros(shape, bool) if inner is None else fallbacks(inner, panel)
    flags = estimates["fallback"].astype(bool)
    if len(flags) == len(panel.values):
        index = panel.series_index(panel.columns)
        if flags.index.isin(index).all():
            flags = flags.reindex(index)
        return flags.to_numpy().reshape(shape)
    if panel.locations is not None and flags.index.nlevels == panel.locations.nlevels:
        return flags.reindex(panel.locations, fill_value=False).to_numpy()[:, None]
    return np.full(shape, flags.any())
