"""Run trials of an Optuna study in rounds, so that every backend gives the same study."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any
from zlib import crc32

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import TrialState

from ..._warnings import DataWarning, warn
from ...engine._arrays import Ints
from ..backtests._backends import run_all
from ._naming import StudyNames
from ._objective import Objective, Score

#: Trials proposed together, whatever the number of workers.
ROUND = 4
# A trial that leaves this much more to the baseline than the defaults do is the baseline in
# disguise.
_MORE_FALLBACKS = 0.1
_PROBLEM = "problem"


def open_study(storage: Any, name: str | StudyNames, lower_is_better: bool) -> optuna.Study:
    """Create or load a study. A path stands for an SQLite file.

    The first problem to use a short name marks the study with its full one, and with the
    ``weekdays`` that it searches or has switched off.
    """
    if isinstance(storage, os.PathLike) or (isinstance(storage, str) and "://" not in storage):
        storage = f"sqlite:///{os.fspath(storage)}"
    if isinstance(name, str):
        return _open(storage, name, lower_is_better)
    study = _open_problem(storage, name, lower_is_better)
    marks = {"weekdays": name.weekdays, "as_printed": name.as_printed}
    if any(study.user_attrs.get(key, mark) != mark for key, mark in marks.items()):
        marked = crc32(repr(name.weekdays + [f"not {key}" for key in name.as_printed]).encode())
        return _open(storage, f"{name.full}-{marked:08x}", lower_is_better)
    for key, mark in marks.items():
        study.set_user_attr(key, mark)
    return study


def _open_problem(storage: Any, name: StudyNames, lower_is_better: bool) -> optuna.Study:
    if name.has_content:
        study = _open(storage, name.full, lower_is_better)
        owner = _owner(storage, name.short)
        if study.trials or owner not in ("", name.full):
            return study
        optuna.delete_study(study_name=name.full, storage=storage)
        if not owner:
            warn(
                f"The storage has the study {name.short}, from a release that did not tell "
                "pretraining or the content of long tables apart. It is resumed as this problem's. "
                f"If it is another's, pass study_name={name.full!r}.",
                DataWarning,
            )
    study = _open(storage, name.short, lower_is_better)
    if study.user_attrs.get(_PROBLEM, name.full) != name.full:
        return _open(storage, name.full, lower_is_better)
    study.set_user_attr(_PROBLEM, name.full)
    return study


def _owner(storage: Any, name: str) -> str | None:
    """A study's mark; "" if an earlier release stored it, and None if it has no trials."""
    if storage is None or name not in optuna.get_all_study_names(storage):
        return None
    study = optuna.load_study(study_name=name, storage=storage)
    return str(study.user_attrs.get(_PROBLEM, "")) if study.trials else None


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
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            self.study.sampler = optuna.samplers.PartialFixedSampler(
                given, optuna.samplers.RandomSampler()
            )
        trial = self.study.ask({name: self.space[name] for name in given})
        trial.set_user_attr("defaults", True)
        return trial

    def _ask(self) -> optuna.Trial:
        # Seeded by its place in the study, a resumed search does not repeat its first proposals.
        place = len(self.study.get_trials(deepcopy=False))
        seed = int(np.random.SeedSequence([self.seed, place]).generate_state(1)[0])
        self.study.sampler = optuna.samplers.TPESampler(seed=seed)
        return self.study.ask(dict(self.space))

    def _evaluate(self, trials: list[optuna.Trial]) -> None:
        running = {trial.number: (trial, Score(0.0, 0, 0.0)) for trial in trials}
        early = np.arange(len(self.origins)) % 3 == 0
        stages = [
            origins for origins in (self.origins[early], self.origins[~early]) if origins.size
        ]
        try:
            for stage, origins in enumerate(stages):
                tasks = [
                    partial(_score, self.objective, self.build, t.params, origins)
                    for t, _ in running.values()
                ]
                for (trial, before), part in zip(
                    list(running.values()), run_all(tasks, self.backend), strict=True
                ):
                    running[trial.number] = trial, before.joined(part)
                    if self._settle(*running[trial.number], stage, last=stage == len(stages) - 1):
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
