"""What a submission will hold, settled before the fit so that a mistake costs no time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, name_some, warn
from ...engine._counts import STALE_DAYS
from ...engine._kinds import TOPS
from ...engine.panel._panel import Panel
from ...hubs._check import faults_of_file
from ...hubs._tables import as_days
from ...hubs._targets import (
    PEAK_WEEK,
    RATE_CHANGE,
    Horizons,
    Target,
    may_be_peak,
    step_days,
    weeks_ending_on,
    zero_offset,
)
from ...hubs._tasks import NO_RULES, Hub, ModelTask
from ...hubs._write import Writer
from ...io._files import user_path
from .._dataset import Dataset, pairs
from .._options import Answers, HubOptions
from .._output import table_format
from .._population import read_population

# A round belongs to a season from so long before its first week.
_LEAD = pd.Timedelta(weeks=17)


def check_request(request: HubOptions, answers: Answers) -> None:
    """Refuse, before the file is read, options that do not go together."""
    names = request.target or []
    if answers.peak and not request.hub:
        raise ValueError("--peak takes its targets from --hub. Add that, or leave out --peak.")
    if not (request.hub or names):
        raise ValueError("A hub submission needs its target, as in --target 'wk inc case'.")
    if answers.total:
        raise ValueError("A hub takes no --total. Give the whole country's rows as a place.")
    if len(set(names)) < len(names):
        raise ValueError("A --target is there twice. Give each --value its own.")
    if request.sample_target and not request.samples:
        raise ValueError("--sample-target needs the number of paths, as in --samples 100.")


def _origin(request: HubOptions, last: pd.Timestamp, is_weekly: bool) -> pd.Timestamp:
    """The round: by default the one in which the step after the ``last`` date comes first."""
    if request.reference_date:
        return as_days([request.reference_date], "--reference-date")[0]
    tasks = [task for task in (request.hub.tasks if request.hub else []) if task.is_step_ahead]
    named = [task for task in tasks if task.targets.keys() & (request.target or [])]
    origins = {task: _next_round(last, is_weekly, task) for task in named or tasks or [NO_RULES]}
    held = [origin for task, origin in origins.items() if task.is_in_round(str(origin.date()))]
    return (held or list(origins.values()))[0]


def _chosen(request: HubOptions, origin: pd.Timestamp, with_peaks: bool) -> list[Target]:
    """The targets that were named, or else the round's only one; and with --peak its peaks."""
    hub, names = request.hub, request.target or []
    if hub is None:
        return [Target.unstated(name, bool(request.population)) for name in names]
    tasks = hub.tasks_for(str(origin.date()))
    if not (names or with_peaks):
        names = _self_evident(tasks)
    targets = [Target.of_hub(name, hub, origin) for name in names]
    peaks = [target for target in targets if target.is_peak]
    if with_peaks and not peaks:
        return targets + [Target.of_hub(name, hub, origin) for name in _peaks(tasks)]
    for target in peaks:
        if not (with_peaks or may_be_peak(target.metadata)):
            raise ValueError(
                f"{target.name!r} has no horizon, and the hub does not describe it as a "
                "season's peak. If it is one, add --peak; no other such target is forecast."
            )
    return targets


def _next_round(last: pd.Timestamp, is_weekly: bool, task: ModelTask) -> pd.Timestamp:
    """That whose horizon 0 is the first step forecast; horizon 1, if no week ends on its date."""
    if step_days(task) == 1:
        return last
    offset, rounds = pd.Timedelta(days=zero_offset(task)), task.labels(task.origin_id)
    if rounds.type == "Date":
        freq = Horizons.of(pd.Timestamp(rounds.all[0]), task).freq
    else:
        freq = weeks_ending_on(last) if is_weekly else "W-SAT"
    first_end = pd.Period(last + pd.Timedelta(days=1), freq).end_time.normalize()
    zero = first_end - pd.Timedelta(weeks=1) if offset else first_end
    return zero - offset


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


@dataclass(frozen=True)
class Plan:
    """``data`` has the kind that the hub implies, and ``steps`` is --horizon.

    Attributes
    ----------
    targets : each with the variable that it is forecast from.
    n_paths : the number of samples, by the name of each target that gets some.
    peak_span : the start and the end of a peak target's weeks.
    """

    hub: Hub | None
    data: Dataset
    writer: Writer
    targets: list[tuple[Target, Any]]
    steps: int | None
    n_paths: dict[str, int]
    peak_span: tuple[Any, Any]

    @classmethod
    def of(
        cls,
        request: HubOptions,
        answers: Answers,
        data: Dataset,
        steps: int | None,
        out: Path | None,
    ) -> Plan:
        """Refuses targets, data and a file's name that do not suit."""
        panel, step = data.panel, data.panel.calendar.step_days
        if step not in (1, 7):
            raise ValueError("A hub submission needs daily or weekly rows. Leave out --target.")
        if isinstance(panel.locations, pd.MultiIndex):
            raise ValueError(
                "A hub has one column of places. Give one --location, and keep one stratum with "
                "--where, or add them up with --aggregate sum."
            )
        last = as_days(panel.calendar.labels(np.array([panel.length - 1])), "The file")[0]
        origin = _origin(request, last, step == 7)
        chosen = _chosen(request, origin, answers.peak)
        name, day = out.name if out else "", str(origin.date())
        if faults := " ".join(faults_of_file(name, table_format(out), day, request.hub)):
            raise ValueError(f"{faults} Give -o a name that fits.")
        targets = [
            (_with_stated_kind(target, data, variable), variable)
            for target, variable in _with_variables(chosen, data)
        ]
        data = _with_hubs_kind(data, [target for target in chosen if target.kind != PEAK_WEEK])
        has_change = any(target.kind == RATE_CHANGE for target in chosen)
        if request.population and not has_change:
            warn(
                "No target is a rate change, so --population has no effect. Leave it out.",
                DataWarning,
            )
        writer = Writer(
            origin,
            _location(request, data),
            dict(pairs(request.task_id, "--task-id", "age_group=65+")),
            request.horizon_zero,
            population=_people(request, data) if has_change else None,
        )
        n_paths = _paths_by_target(request, [target for target, _ in targets])
        peak_span = _peak_span(answers, data, chosen, origin)
        for target, variable in targets:
            _check_unit(target, data, variable)
            _check_step(target, data, writer)
        _check_dates(last, origin)
        return cls(request.hub, data, writer, targets, steps, n_paths, peak_span)


def _check_step(target: Target, data: Dataset, writer: Writer) -> None:
    """Refuse rows that cannot be made into the target's steps."""
    calendar = data.panel.calendar
    if calendar.step_days == 7 and not target.is_peak:
        if writer.horizons(target).days == 1:
            raise ValueError(f"The hub takes {target.name!r} by the day. Give daily rows.")
        next_week = calendar.labels(np.array([data.panel.length]))
        writer.horizons(target).at(as_days(next_week, "The file"))
    is_summed = calendar.step_days == 1 and writer.horizons(target).days == 7
    if is_summed and target.hub and target.kind in TOPS and not data.measured:
        raise ValueError(
            f"Days cannot be added up to a week's {target.name!r}. Give weekly rows, or pass "
            "--kind to take their mean."
        )


def _with_variables(targets: list[Target], data: Dataset) -> list[tuple[Target, Any]]:
    """Dated targets go with the --value in their place, and others with the first of their kind."""
    derived = [target for target in targets if target.is_peak or target.kind == RATE_CHANGE]
    own = [target for target in targets if target not in derived]
    if len(own or derived[:1]) != len(data.panel.columns):
        raise ValueError(
            "Give one --target for each --value, in the same order. A rate change besides needs "
            "--population or --hub, and a peak --hub."
        )
    found = list(zip(own, data.panel.columns, strict=False))
    for target in derived:
        kind = "count" if target.kind in (RATE_CHANGE, PEAK_WEEK, None) else target.kind
        alike = [v for other, v in found[: len(own)] if (other.kind or "count") == kind]
        # The week of a peak is the same in any unit.
        if own and not alike and target.kind != PEAK_WEEK:
            raise ValueError(
                f"{target.name!r} is that of a {kind}. Add the --value and --target of one."
            )
        found.append((target, next(iter(alike), data.panel.columns[0])))
    return found


def _with_stated_kind(target: Target, data: Dataset, variable: Any) -> Target:
    """Without a hub, --kind says what it is; failing that, whole numbers are counts."""
    if target.hub or target.kind == RATE_CHANGE:
        return target
    if kind := data.kind:
        return replace(target, kind=kind)
    values = data.new_counts.values[series_of(data.panel, variable)]
    if target.cannot_hold(values):
        return replace(target, kind="rate")
    return target if target.kind or (values % 1 > 0).any() else replace(target, kind="count")


def _with_hubs_kind(data: Dataset, targets: list[Target]) -> Dataset:
    """Shares or percentages, if the hub takes all the values for those and they can be."""
    kinds = {target.kind if target.hub else None for target in targets}
    kind = kinds.pop() if len(kinds) == 1 else None
    stated = data.kind
    if kind not in TOPS or data.cumulative or data.late:
        return data
    if stated in TOPS:
        values = data.panel.values * (TOPS[kind] / TOPS[stated])
        data = replace(data, panel=replace(data.panel, values=values))
    elif stated or (data.panel.values > TOPS[kind]).any():
        return data
    return replace(data, facts={**data.facts, "kind": kind})


def _check_unit(target: Target, data: Dataset, variable: Any) -> None:
    """Refuse values that cannot be the hub's counts, shares or percentages."""
    if target.is_running_total:
        raise ValueError(
            f"The hub's {target.name!r} is a running total, and this command submits new counts. "
            "Choose another --target, or give a forecast of totals to to_hubverse."
        )
    if target.hub is None or target.kind not in ("count", *TOPS):
        return
    values = data.new_counts.values[series_of(data.panel, variable)]
    is_stated_otherwise = data.kind in TOPS and data.kind != target.kind
    has_no_whole_case = target.kind == "count" and 0 < np.nanmax(values, initial=0) < 1
    if is_stated_otherwise or has_no_whole_case or target.cannot_hold(values):
        raise ValueError(
            f"The hub takes {target.name!r} as a {target.kind}, and {variable} is in another unit. "
            "Check the order of --value and --target, or convert it."
        )


def _check_dates(last: pd.Timestamp, origin: pd.Timestamp) -> None:
    if last - origin >= pd.Timedelta(weeks=1):
        raise ValueError(
            f"The data end on {last.date()}, so they already hold a week past the round of "
            f"{origin.date()}. Check --reference-date, or give the file as it stood then."
        )
    if last > origin:
        problem = "past the round, whose deadline may be over"
    elif origin - last > pd.Timedelta(days=STALE_DAYS):
        problem = f"over {STALE_DAYS} days before the round, so this forecast is far ahead of them"
    else:
        return
    warn(
        f"The data end on {last.date()}, {problem}. Check the file and --reference-date "
        f"({origin.date()}).",
        DataWarning,
    )


def _location(request: HubOptions, data: Dataset) -> str | None:
    """The code of a single series. A hub of one place needs none."""
    if data.panel.locations is not None:
        if request.hub_location:
            raise ValueError("--hub-location is for one series. Take the codes from --location.")
        return None
    tasks = request.hub.tasks if request.hub else []
    is_implied = tasks and all(len(task.labels("location").all) <= 1 for task in tasks)
    if not (request.hub_location or data.place or is_implied):
        code = next((code for task in tasks for code in task.labels("location").texts), "06")
        raise ValueError(
            f"Give the hub's code for this series, as in --hub-location {code}, or the column that "
            "has it, with --location."
        )
    return request.hub_location or (None if is_implied else data.place)


def _people(request: HubOptions, data: Dataset) -> Any:
    listed = request.folder and user_path(request.folder) / "auxiliary-data" / "locations.csv"
    given = request.population or (str(listed) if listed and listed.is_file() else None)
    if not given:
        raise ValueError("A rate change needs populations. Pass --population with a file of them.")
    places = [request.hub_location or data.place] if data.panel.locations is None else data.places
    return read_population(given, places, data.place_names)


def listed_peak_weeks(hub: Hub | None) -> list[str]:
    """The weeks in which the hub takes a peak to lie, rising; none if it does not say."""
    undated = (task for task in (hub.tasks if hub else []) if not task.is_step_ahead)
    lists = (task.outputs["pmf"].ids for task in undated if "pmf" in task.outputs)
    return sorted({week for ids in lists if ids.type == "Date" for week in ids.all})


def _peak_span(
    answers: Answers, data: Dataset, targets: list[Target], origin: pd.Timestamp
) -> tuple[Any, Any]:
    """--start and --end; failing those, the hub's weeks for this round's season."""
    start, end = data.read_date("--start", answers.start), data.read_date("--end", answers.end)
    hub = next((target.hub for target in targets if target.is_peak), None)
    if hub is None and (start or end):
        raise ValueError("--start and --end bound a peak target. Add --peak, or leave them out.")
    listed = listed_peak_weeks(hub)
    if not listed or (start and end):
        return start, end
    weeks = as_days(listed, "The hub's list of peak weeks")
    breaks = np.flatnonzero(np.diff(weeks) > np.timedelta64(7, "D")) + 1
    for first, last in zip(weeks[np.r_[0, breaks]], weeks[np.r_[breaks - 1, -1]], strict=True):
        if first - _LEAD <= origin <= last:
            return start or first, end or last
    raise ValueError(
        f"The hub lists peak weeks from {weeks[0].date()} to {weeks[-1].date()}, which is not the "
        f"season of the round of {origin.date()}. Check --reference-date. For the peak's "
        "height alone, --start and --end can give another span."
    )


def _paths_by_target(request: HubOptions, targets: list[Target]) -> dict[str, int]:
    """For those that need samples, and those for which they were asked. A hub wants one number."""
    takers = [target for target in targets if _takes_samples(target)]
    needed = {target.name: _fewest_samples(target) for target in takers if _needs_samples(target)}
    if not request.samples:
        return dict.fromkeys(needed, max(needed.values(), default=0))
    if not (names := [target.name for target in takers]):
        raise ValueError("None of these targets takes samples. Leave out --samples.")
    if wrong := [name for name in request.sample_target or [] if name not in names]:
        raise ValueError(
            f"--sample-target {wrong[0]!r} is none of the targets that take samples. Choose from "
            f"{name_some(map(repr, names))}."
        )
    # A hub may list samples for a side target, such as a share of visits, and not collect them.
    of_counts = [target.name for target in takers if target.kind == "count"]
    asked = request.sample_target or of_counts or names
    return dict.fromkeys([*needed, *asked], request.samples)


def _takes_samples(target: Target) -> bool:
    if target.hub is None:
        return target.kind != RATE_CHANGE
    return "sample" in target.task.outputs and not target.is_peak


def _needs_samples(target: Target) -> bool:
    """Whether the hub requires them, or takes nothing else."""
    outputs = target.task.outputs
    takes_no_other = outputs.keys() <= {"sample", "pmf"}
    return "sample" in outputs and (outputs["sample"].is_required or takes_no_other)


def _fewest_samples(target: Target) -> int:
    return max(int(target.task.outputs["sample"].samples.get("min_samples_per_task", 1)), 1)


def series_of(panel: Panel, variable: Any) -> slice:
    """A variable's rows of the panel, one for each place."""
    return slice(panel.columns.get_loc(variable), None, len(panel.columns))
