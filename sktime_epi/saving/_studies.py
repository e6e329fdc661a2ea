"""Resume the Optuna studies that earlier releases stored.

A study is found by a digest of its problem. So what enters that digest stays as the first release
had it, and what later releases tell apart is kept as marks on the study.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import optuna
from optuna.distributions import CategoricalDistribution

from .._advice import phrase
from .._warnings import DataWarning, warn
from ..engine._kinds import is_measurement
from ..forecasting._auto import AutoEpiForecaster
from ..forecasting._base.forecaster import BaseEpiForecaster
from ..methods._signals import USUAL_REVISION

_PROBLEM = "problem"


@dataclass(frozen=True)
class StudyNames:
    """``short`` is the name that every release has given the problem, from what ``repr`` shows.

    ``full`` adds what that leaves out: the dates, and the content of tables and pretraining panels.
    ``has_content`` says that there is such content, which other problems may differ in. Neither
    name counts the ``marks``, which ``weekday_marks`` gives.
    """

    short: str
    full: str
    has_content: bool
    marks: dict[str, list[str]]


def naming_params(forecaster: Any) -> dict[str, Any]:
    """The parameters that name a problem, as the first releases listed them.

    Those had no ``kind`` or ``weekdays``, ``clean`` on Auto alone, and the defaults 10 for
    ``max_growth`` and 0.06 for ``revision``.
    """
    forecaster = deepcopy(forecaster)
    for model in (forecaster, *forecaster.get_params().values()):
        if isinstance(model, BaseEpiForecaster) and repr(model.max_growth) == "10":
            model.max_growth = "auto"
        if isinstance(model, BaseEpiForecaster) and model.get_params().get("weekdays") is False:
            model.set_params(weekdays="auto")
        if getattr(model, "revision", None) == USUAL_REVISION and not is_measurement(model.kind):
            model.revision = None
    params, defaults, given = forecaster.get_params(), forecaster.get_param_defaults(), {}
    for key, value in params.items():
        owner, _, name = key.rpartition("__")
        model, default = params.get(owner, forecaster), defaults.get(key)
        ours = name if isinstance(model, BaseEpiForecaster) else None
        if ours == "max_growth":
            value, default = (10 if v == "auto" else v for v in (value, default))
        elif ours == "clean":
            default = default if isinstance(model, AutoEpiForecaster) else True
        elif ours == "weekdays":
            default = "auto"
        elif ours == "revision" and owner and value is None:
            value = USUAL_REVISION
        if repr(value) != repr(default):
            given[key] = value
    return given


def naming_space(space: Mapping[str, Any]) -> dict[str, Any]:
    """The space that names a problem: without ``weekdays``, which earlier releases' lacked."""
    on_or_off = CategoricalDistribution([False, True])
    return {k: v for k, v in space.items() if not (_is_weekdays(k) and v == on_or_off)}


def weekday_marks(forecaster: Any, space: Mapping[str, Any]) -> dict[str, list[str]]:
    """The ``weekdays`` that are searched; and those that are False, which was their default."""
    params = forecaster.get_params()
    return {
        "weekdays": sorted(space.keys() - naming_space(space).keys()),
        "as_printed": sorted(key for key in params if _is_weekdays(key) and params[key] is False),
    }


def _is_weekdays(path: str) -> bool:
    return path.rpartition("__")[2] == "weekdays"


def resumed_study(
    names: StudyNames, storage: Any, open_named: Callable[[str], optuna.Study]
) -> optuna.Study:
    """The problem's study, whichever release began it. ``open_named`` creates or loads one.

    The first problem to use a short name marks the study with its full one, and with its marks.
    """
    study, marks = _of_problem(names, storage, open_named), names.marks
    if any(study.user_attrs.get(key, mark) != mark for key, mark in marks.items()):
        listed = marks["weekdays"] + [f"not {key}" for key in marks["as_printed"]]
        return open_named(f"{names.full}-{crc32(repr(listed).encode()):08x}")
    for key, mark in marks.items():
        study.set_user_attr(key, mark)
    return study


def mark_known(study: optuna.Study, known: list[Any]) -> None:
    """Refuse a study whose trials had other known covariates. Earlier releases' had none."""
    names, stored = sorted(map(str, known)), study.user_attrs.get("known", [])
    if names == stored:
        return
    if study.get_trials(deepcopy=False):
        raise ValueError(
            f"The study {study.study_name!r} has trials with known={stored or None}, whose scores "
            f"cannot be compared with those of known={names or None}. Give another "
            f"{phrase('study_name', '--storage')}."
        )
    study.set_user_attr("known", names)


def _of_problem(
    names: StudyNames, storage: Any, open_named: Callable[[str], optuna.Study]
) -> optuna.Study:
    if names.has_content:
        study = open_named(names.full)
        stored = _with_trials(storage, names.short)
        if study.trials or stored is None or not _may_belong_to(stored, names):
            return study
        optuna.delete_study(study_name=names.full, storage=storage)
        if _PROBLEM not in stored.user_attrs:
            warn(
                f"The storage has the study {names.short}, from a release that did not tell "
                "pretraining or the content of long tables apart. It is resumed as this problem's. "
                f"If it is another's, pass study_name={names.full!r}.",
                DataWarning,
            )
    study = open_named(names.short)
    if not _may_belong_to(study, names):
        return open_named(names.full)
    study.set_user_attr(_PROBLEM, names.full)
    return study


def _may_belong_to(study: optuna.Study, names: StudyNames) -> bool:
    """Whether it has this problem's mark, or none."""
    return bool(study.user_attrs.get(_PROBLEM, names.full) == names.full)


def _with_trials(storage: Any, name: str) -> optuna.Study | None:
    """The stored study of this name, if it has trials."""
    if storage is None or name not in optuna.get_all_study_names(storage):
        return None
    study = optuna.load_study(study_name=name, storage=storage)
    return study if study.trials else None
