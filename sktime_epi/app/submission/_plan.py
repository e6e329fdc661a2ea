"""What a submission will hold, settled before the fit so that a mistake costs no time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, warn
from ...engine._batch import STALE_DAYS
from ...engine._kinds import TOPS
from ...hubs._cells import as_days
from ...hubs._horizons import Horizons
from ...hubs._targets import PEAK_WEEK, RATE_CHANGE, Target
from ...hubs._tasks import Hub
from ...hubs._writer import Writer
from .._dataset import Dataset
from .._options import Answers
from .._population import read_population
from .._reading import pairs
from ._request import Request
from ._samples import paths_by_target
from ._steps import series_of

# A round belongs to a season from so long before its first week.
_LEAD = pd.Timedelta(weeks=17)


@dataclass(frozen=True)
class Plan:
    """``data`` has the kind that the hub implies, and ``steps`` is --horizon.

    Attributes
    ----------
    targets : each with the variable that it is forecast from.
    n_paths : the number of samples, by the name of each target that gets some.
    peak_span : the start and the end of a peak target's weeks.
    """

    request: Request
    data: Dataset
    writer: Writer
    targets: list[tuple[Target, Any]]
    steps: int | None
    n_paths: dict[str, int]
    peak_span: tuple[Any, Any]

    @classmethod
    def of(cls, request: Request, answers: Answers, data: Dataset, steps: int | None) -> Plan:
        """Refuses targets and data that do not suit."""
        panel, step = data.panel, data.panel.calendar.step_days
        if step not in (1, 7):
            raise ValueError("A hub submission needs daily or weekly rows. Leave out --target.")
        last = as_days(panel.calendar.labels(np.array([panel.length - 1])), "The file")[0]
        origin = request.origin(last, step == 7)
        chosen = request.chosen(origin, answers.peak)
        request.check_file(origin)
        targets = [(_told(target, data, v), v) for target, v in _with_variables(chosen, data)]
        data = _with_hubs_kind(data, [target for target in chosen if target.kind != PEAK_WEEK])
        has_change = any(target.kind == RATE_CHANGE for target in chosen)
        writer = Writer(
            origin,
            _location(request, data),
            dict(pairs(request.task_ids, "--task-id", "age_group=65+")),
            request.horizon_zero,
            population=_people(request, data) if has_change else None,
        )
        n_paths = paths_by_target(request, [target for target, _ in targets])
        peak_span = _peak_span(answers, chosen, origin)
        plan = cls(request, data, writer, targets, steps, n_paths, peak_span)
        for target, variable in targets:
            _check_unit(target, data, variable)
            plan._check_step(target)
        _check_dates(last, origin)
        return plan

    def horizons(self, target: Target) -> Horizons:
        """The dates of its steps."""
        return Horizons.of(self.writer.origin, target.task, self.writer.horizon_zero)

    def _check_step(self, target: Target) -> None:
        calendar = self.data.panel.calendar
        if calendar.step_days == 7 and not target.is_peak:
            if self.horizons(target).days == 1:
                raise ValueError(f"The hub takes {target.name!r} by the day. Give daily rows.")
            next_week = calendar.labels(np.array([self.data.panel.length]))
            self.horizons(target).at(as_days(next_week, "The file"))
        is_summed = calendar.step_days == 1 and self.horizons(target).days == 7
        if is_summed and target.task and target.kind in TOPS and not self.data.measured:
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


def _told(target: Target, data: Dataset, variable: Any) -> Target:
    """Without a hub, --kind says what it is; failing that, whole numbers are counts."""
    if target.task or target.kind == RATE_CHANGE:
        return target
    if kind := data.kind:
        return replace(target, kind=kind)
    values = data.new_counts.values[series_of(data.panel, variable)]
    if target.cannot_hold(values):
        return replace(target, kind="rate")
    return target if target.kind or (values % 1 > 0).any() else replace(target, kind="count")


def _with_hubs_kind(data: Dataset, targets: list[Target]) -> Dataset:
    """Shares or percentages, if the hub takes all the values for those and they can be."""
    kind, *others = {target.kind if target.task else None for target in targets} or {None}
    stated = data.kind
    if others or kind not in TOPS or data.facts.get("cumulative") or data.late:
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
    if target.task is None or target.kind not in ("count", *TOPS):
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


def _location(request: Request, data: Dataset) -> str | None:
    """The code of a single series. A hub of one place needs none."""
    if data.panel.locations is not None:
        if request.location:
            raise ValueError("--hub-location is for one series. Take the codes from --location.")
        return None
    tasks = request.hub.tasks if request.hub else []
    is_implied = tasks and all(len(task.labels("location").all) <= 1 for task in tasks)
    if not (request.location or data.place or is_implied):
        code = next((code for task in tasks for code in task.labels("location").texts), "06")
        raise ValueError(
            f"Give the hub's code for this series, as in --hub-location {code}, or the column that "
            "has it, with --location."
        )
    return request.location or (None if is_implied else data.place)


def _people(request: Request, data: Dataset) -> Any:
    listed = request.folder and request.folder / "auxiliary-data" / "locations.csv"
    given = request.population or (str(listed) if listed and listed.is_file() else None)
    if not given:
        raise ValueError("A rate change needs populations. Pass --population with a file of them.")
    places = [request.location or data.place] if data.panel.locations is None else data.places
    return read_population(given, places, data.names)


def listed_peak_weeks(hub: Hub | None) -> list[str]:
    """The weeks in which the hub takes a peak to lie, rising; none if it does not say."""
    undated = (task for task in (hub.tasks if hub else []) if not task.is_step_ahead)
    lists = (task.outputs["pmf"].ids for task in undated if "pmf" in task.outputs)
    return sorted({week for ids in lists if ids.type == "Date" for week in ids.all})


def _peak_span(answers: Answers, targets: list[Target], origin: pd.Timestamp) -> tuple[Any, Any]:
    """--start and --end; failing those, the hub's weeks for this round's season."""
    start, end = answers.span(dated=True)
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
