"""An Optuna study: its name, and its trials, run in rounds so that every backend gives the same."""

from __future__ import annotations

import os
import re
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from hashlib import blake2b
from inspect import getattr_static, getclosurevars
from itertools import chain
from numbers import Number
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
import optuna
import pandas as pd
from optuna.distributions import BaseDistribution
from optuna.exceptions import ExperimentalWarning
from optuna.samplers import PartialFixedSampler, RandomSampler, TPESampler
from optuna.trial import TrialState

from ...engine._arrays import Ints
from ...engine.panel._calendar import describe
from ...engine.panel._panel import Panel
from ...forecasting._function import FunctionForecaster
from ...saving._studies import StudyNames, naming_params, naming_space, resumed_study, weekday_marks
from .._backends import run_all
from ._objective import Objective, Score

#: Trials proposed together, whatever the number of workers.
ROUND = 4
# A trial that leaves this much more to the baseline than the defaults do is the baseline in
# disguise.
_MORE_FALLBACKS = 0.1

# How far the functions that a function calls are followed; one may call itself.
_DEEPEST = 6


def open_study(storage: Any, name: str | StudyNames, lower_is_better: bool) -> optuna.Study:
    """Create or load a study. A path stands for an SQLite file."""
    if isinstance(storage, os.PathLike) or (isinstance(storage, str) and "://" not in storage):
        storage = f"sqlite:///{os.fspath(storage)}"
    open_named = partial(_open, storage, lower_is_better=lower_is_better)
    return open_named(name) if isinstance(name, str) else resumed_study(name, storage, open_named)


def _open(storage: Any, name: str, lower_is_better: bool) -> optuna.Study:
    from sqlalchemy.exc import DatabaseError

    create = partial(
        optuna.create_study,
        storage=storage,
        study_name=name,
        load_if_exists=True,
        direction="minimize" if lower_is_better else "maximize",
        pruner=optuna.pruners.MedianPruner(n_startup_trials=5),
    )
    # Processes that start together race to create the tables.
    for wait in (0.2, 0.5, 1.0):
        try:
            return create()
        except (DatabaseError, RuntimeError, AssertionError):
            time.sleep(wait)
    try:
        return create()
    except DatabaseError as error:
        raise ValueError(
            f"The storage {storage!r} cannot be opened: {error.orig}. Give a new or an Optuna file "
            "in a folder that exists, or a database URL."
        ) from error


@dataclass(frozen=True)
class Search:
    """``build`` makes a candidate from parameters. A third of the origins decide on pruning."""

    study: optuna.Study
    space: Mapping[str, BaseDistribution]
    build: Callable[[Mapping[str, Any]], Any]
    objective: Objective
    origins: Ints
    backend: str | None
    seed: int

    def run(self, n_trials: int, defaults: Mapping[str, Any]) -> Iterator[int]:
        """Add trials, yielding the size of each round. A new study starts with the defaults."""
        if self._defaults() is None:
            # A default outside the space, such as None, stays as it is and out of the trial's
            # record.
            given = {
                k: v for k, v in defaults.items() if k in self.space and _holds(self.space[k], v)
            }
            self._evaluate([self._ask_for(given)])
            n_trials -= 1
            yield 1
        for done in range(0, n_trials, ROUND):
            trials = [self._ask() for _ in range(min(ROUND, n_trials - done))]
            self._evaluate(trials)
            yield len(trials)

    def _defaults(self) -> optuna.trial.FrozenTrial | None:
        trials = self.study.get_trials(deepcopy=False)
        # One that is still running may belong to a process that was killed.
        ended = (t for t in trials if t.state.is_finished() and "interrupted" not in t.user_attrs)
        return next((trial for trial in ended if "defaults" in trial.user_attrs), None)

    def _ask_for(self, given: dict[str, Any]) -> optuna.Trial:
        """Not through the study's queue, from which another process could take it."""
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            self.study.sampler = PartialFixedSampler(given, RandomSampler())
        trial = self.study.ask({name: self.space[name] for name in given})
        trial.set_user_attr("defaults", True)
        return trial

    def _ask(self) -> optuna.Trial:
        # Seeded by its place in the study, a resumed search does not repeat its first proposals.
        place = len(self.study.get_trials(deepcopy=False))
        seed = int(np.random.SeedSequence([self.seed, place]).generate_state(1)[0])
        self.study.sampler = TPESampler(seed=seed)
        return self.study.ask(dict(self.space))

    def _evaluate(self, trials: list[optuna.Trial]) -> None:
        running = {trial.number: (trial, Score(0.0, 0, 0.0)) for trial in trials}
        early = np.arange(len(self.origins)) % 3 == 0
        stages = [part for part in (self.origins[early], self.origins[~early]) if part.size]
        try:
            for stage, origins in enumerate(stages):
                score = partial(_score, self.objective, self.build, origins=origins)
                going = list(running.values())
                scores = run_all([partial(score, trial.params) for trial, _ in going], self.backend)
                for (trial, before), part in zip(going, scores, strict=True):
                    so_far = before.joined(part)
                    running[trial.number] = trial, so_far
                    if self._settle(trial, so_far, stage, last=stage == len(stages) - 1):
                        del running[trial.number]
        finally:
            for trial, _ in running.values():
                trial.set_user_attr("interrupted", True)
                self.study.tell(trial, state=TrialState.FAIL, skip_if_finished=True)

    def _settle(self, trial: optuna.Trial, score: Score, stage: int, last: bool) -> bool:
        """Record a stage's score, and say whether the trial has ended."""
        failure, defaults = score.failure, self._defaults()
        if last and not failure:
            trial.set_user_attr("fallbacks", score.fallbacks)
            usual = defaults.user_attrs.get("fallbacks", 1.0) if defaults else 1.0
            if score.fallbacks > usual + _MORE_FALLBACKS:
                failure = f"{score.fallbacks:.0%} of its forecasts fell back to the baseline."
            elif not score.n:
                failure = "No forecast has an observed value."
        if failure:
            trial.set_user_attr("failure", failure)
            self.study.tell(trial, state=TrialState.FAIL)
        elif last:
            self.study.tell(trial, score.value)
        else:
            trial.report(score.value, stage)
            if "defaults" in trial.user_attrs or not trial.should_prune():
                return False
            self.study.tell(trial, state=TrialState.PRUNED)
        return True


def _score(objective: Objective, build: Callable[[Any], Any], params: Any, origins: Ints) -> Score:
    try:
        candidate = build(params)
    except (ValueError, TypeError) as error:
        return Score(np.nan, 0, 0.0, f"{type(error).__name__}: {error}")
    return objective(candidate, origins)


def _holds(distribution: BaseDistribution, value: Any) -> bool:
    try:
        return bool(distribution._contains(distribution.to_internal_repr(value)))
    except (ValueError, TypeError):
        return False


def study_names(
    forecaster: Any,
    objective: Objective,
    origins: Ints,
    space: Mapping[str, Any],
    X: list[Panel | None],
) -> StudyNames:
    """Digests of a problem, so that no two share a study. ``X`` has the signals and the known.

    A release that adds a parameter must not change either name.
    """
    params = sorted(naming_params(forecaster).items())
    facts = params, objective.metric, sorted(naming_space(space).items()), origins.tolist()
    digest = blake2b(_without_addresses(repr(facts)), digest_size=6)
    digest.update(objective.steps.astype("<i8").tobytes())
    for data in filter(None, (objective.panel, *X)):
        digest.update(_numbers(data.until(objective.panel.length - 1).values))
    if objective.offset != 1:
        digest.update(_numbers(objective.offset))
    stem = type(forecaster).__name__
    short = f"{stem}-{digest.hexdigest()}"

    content = [*_content(forecaster), *_content(params)]
    for part in (*content, _labels(objective.panel)):
        digest.update(part)
    full = f"{stem}-{digest.hexdigest()}"
    return StudyNames(short, full, bool(content), weekday_marks(forecaster, space))


def _numbers(values: Any) -> bytes:
    return bytes(np.nan_to_num(np.asarray(values, float), nan=-1.5).astype("<f8").tobytes())


def _labels(panel: Panel) -> bytes:
    return repr(
        (describe(panel.calendar.label(0)), panel.calendar.step_days, panel.places)
    ).encode()


def _content(value: Any) -> Iterator[bytes]:
    """What a ``repr`` may shorten or leave out."""
    if isinstance(value, Panel):
        yield _labels(value) + _numbers(value.values)
    elif isinstance(value, pd.Series | pd.DataFrame):
        yield value.to_csv(lineterminator="\n").encode()
    elif isinstance(value, np.ndarray | pd.Index):
        yield repr(value.tolist()).encode()
    elif isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _content(item)
    elif hasattr(value, "pretrained_panels_"):
        yield from _content(value.pretrained_panels_)
    elif isinstance(value, FunctionForecaster):
        yield from _behaviour(value.function)


def _behaviour(value: Any, depth: int = _DEEPEST) -> Iterator[bytes]:
    """A function's code and the values that it reads, since an edited one keeps its name."""
    parts: list[Any] = []
    if isinstance(value, partial):
        parts = [value.func, *value.args, *chain(*sorted(value.keywords.items()))]
    elif isinstance(value, MethodType):
        parts = [value.__self__, value.__func__]
    elif isinstance(value, FunctionType):
        used = getclosurevars(value)
        defaults = value.__defaults__, value.__kwdefaults__
        parts = [value.__code__, *defaults, *used.nonlocals.values(), *used.globals.values()]
    elif isinstance(value, CodeType):
        parts = [value.co_code, value.co_names, *value.co_consts]
    elif isinstance(call := getattr_static(value, "__call__", None), FunctionType):
        parts = [call, getattr(value, "__dict__", None)] if not isinstance(value, type) else []
    elif isinstance(value, frozenset):
        parts = sorted(value, key=repr)
    elif isinstance(value, bytes | str | Number | tuple | list | dict | np.ndarray):
        yield from (_without_addresses(repr(value)), *_content(value))
    for part in parts if depth else ():
        yield from _behaviour(part, depth - 1)


def _without_addresses(text: str) -> bytes:
    return re.sub(r" at 0x\w+", "", text).encode()
