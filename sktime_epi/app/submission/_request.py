"""The options of a hub submission, and the round and targets that they stand for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from ..._warnings import name_some
from ...hubs._cells import as_days
from ...hubs._horizons import Horizons, step_days, weeks_ending_on, zero_offset
from ...hubs._targets import Target, may_be_peak
from ...hubs._tasks import Hub, ModelTask
from ...hubs.checks._file import of_file
from .._options import Answers
from .._output import table_format


@dataclass(frozen=True)
class Request:
    """As the command line gave them."""

    targets: list[str]
    reference_date: str | None
    location: str | None
    samples: int | None
    sample_targets: list[str]
    population: str | None
    folder: Path | None
    task_ids: list[str]
    horizon_zero: str | None
    out: Path | None

    @property
    def is_made(self) -> bool:
        """Whether any option asks for a submission."""
        return any(value for name, value in vars(self).items() if name != "out")

    @cached_property
    def hub(self) -> Hub | None:
        """Its rules."""
        return Hub.read(self.folder) if self.folder else None

    def check(self, answers: Answers) -> None:
        """Refuse, before the file is read, options that do not go together."""
        if answers.peak and not self.hub:
            raise ValueError("--peak takes its targets from --hub. Add that, or leave out --peak.")
        if not (self.hub or self.targets):
            raise ValueError("A hub submission needs its target, as in --target 'wk inc case'.")
        if answers.total:
            raise ValueError("A hub takes no --total. Give the whole country's rows as a place.")
        if len(set(self.targets)) < len(self.targets):
            raise ValueError("A --target is there twice. Give each --value its own.")
        if self.sample_targets and not self.samples:
            raise ValueError("--sample-target needs the number of paths, as in --samples 100.")

    def check_file(self, origin: pd.Timestamp) -> None:
        """Refuse a format that the hub does not take, and a name of another round."""
        name, file_format = self.out.name if self.out else "", table_format(self.out)
        if faults := " ".join(of_file(name, file_format, str(origin.date()), self.hub)):
            raise ValueError(f"{faults} Give -o a name that fits.")

    def origin(self, last: pd.Timestamp, is_weekly: bool) -> pd.Timestamp:
        """The round: by default the one in which the step after the ``last`` date comes first."""
        if self.reference_date:
            return as_days([self.reference_date], "--reference-date")[0]
        tasks = [task for task in (self.hub.tasks if self.hub else []) if task.is_step_ahead]
        named = [task for task in tasks if {*self.targets} & {*task.targets}]
        origins = [(_next_round(last, is_weekly, task), task) for task in named or tasks]
        held = [origin for origin, task in origins if task.is_in_round(str(origin.date()))]
        return next(iter(held), origins[0][0] if origins else _next_round(last, is_weekly, None))

    def chosen(self, origin: pd.Timestamp, with_peaks: bool) -> list[Target]:
        """The targets that were named, or else the round's only one; and with --peak its peaks."""
        if self.hub is None:
            return [Target.unstated(name, bool(self.population)) for name in self.targets]
        tasks = self.hub.tasks_for(str(origin.date()))
        names = self.targets or ([] if with_peaks else _self_evident(tasks))
        targets = [Target.of_hub(name, self.hub, origin) for name in names]
        peaks = [target for target in targets if target.is_peak]
        if with_peaks and not peaks:
            return targets + [Target.of_hub(name, self.hub, origin) for name in _peaks(tasks)]
        for target in peaks:
            if not (with_peaks or may_be_peak(target.metadata)):
                raise ValueError(
                    f"{target.name!r} has no horizon, and the hub does not describe it as a "
                    "season's peak. If it is one, add --peak; no other such target is forecast."
                )
        return targets


def _next_round(last: pd.Timestamp, is_weekly: bool, task: ModelTask | None) -> pd.Timestamp:
    """That whose horizon 0 is the first step forecast; horizon 1, if no week ends on its date."""
    if task and step_days(task) == 1:
        return last
    offset, rounds = pd.Timedelta(days=0), None
    if task:
        offset, rounds = pd.Timedelta(days=zero_offset(task)), task.labels(task.origin_id)
    if rounds and rounds.type == "Date":
        freq = Horizons.of(pd.Timestamp(rounds.all[0]), task).freq
    else:
        freq = weeks_ending_on(last) if is_weekly else "W-SAT"
    first_end = pd.Period(last + pd.Timedelta(days=1), freq).end_time.normalize()
    return first_end - offset - pd.Timedelta(weeks=int(bool(offset)))


def _self_evident(tasks: list[ModelTask]) -> list[str]:
    names = list(dict.fromkeys(name for task in tasks for name in task.targets))
    if len(names) > 1:
        raise ValueError(
            f"The hub has the targets {name_some(map(repr, names), 10)}. Say which each --value "
            "is, with --target."
        )
    return names


def _peaks(tasks: list[ModelTask]) -> list[str]:
    undated = (pair for task in tasks if not task.is_step_ahead for pair in task.targets.items())
    if not (names := [name for name, metadata in undated if may_be_peak(metadata)]):
        raise ValueError(
            "This hub has no peak target. Leave out --peak, or name one with --target."
        )
    return list(dict.fromkeys(names))
