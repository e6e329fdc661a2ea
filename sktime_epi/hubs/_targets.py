"""What a target is, and which date each of its horizons means."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from .._advice import option, phrase
from .._warnings import name_some
from ..engine._arrays import Floats, Ints
from ..engine._kinds import KINDS, TOPS
from ._tables import as_days
from ._tasks import NO_RULES, Hub, Labels, ModelTask

RATE_CHANGE, PEAK_WEEK = "rate change", "peak week"
#: What a user can say that a target is.
TARGET_KINDS = (*KINDS, "rate", RATE_CHANGE)
#: The output types that are read from a distribution of values.
_OF_VALUES = {"quantile", "sample", "median", "mean", "cdf"}
#: By kind, how a hub words its ``target_units``. The first that fits counts.
_UNITS = {
    "percent": re.compile(r"percent|\bpct\b|%"),
    "share": re.compile(r"proportion|fraction|\bshare\b"),
    "rate": re.compile(r"\b(rates?|ratio|per|average|mean|log)\b|/"),
    "count": re.compile(r"\b(counts?|number|cases|deaths|admissions|visits)\b"),
}
_PEAK_WORDS = re.compile(r"peak|highest|maxim")
_TOTAL_WORDS = re.compile(r"(?<![a-z])cum(ulative)?(?![a-z])")
# What a name suggests, where nothing else says. No name makes a target a count.
_UNROUNDED_NAME = re.compile(r"(?<![a-z])(rate|ratio|pct|per(c|cent|centage)?)s?(?![a-z])|[%/]")
_CAPPED_NAME = re.compile(r"(?<![a-z])prop(ortion)?s?(?![a-z])")
_RATE_CHANGE_NAME = re.compile(r"rate[ _-]change")
#: The days in each ``time_unit`` that a submission can have.
DAYS_IN = {"day": 1, "week": 7}
#: FluSight's categories of a rate change.
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]


@dataclass(frozen=True)
class Target:
    """``task`` has the ``hub``'s rules for it.

    ``kind`` is one of ``TARGET_KINDS``, ``PEAK_WEEK``, or None if nothing says. ``whole`` is the
    user's word on rounding.
    """

    name: str
    kind: str | None
    task: ModelTask = NO_RULES
    hub: Hub | None = None
    whole: bool | None = None

    @classmethod
    def unstated(cls, name: str, may_be_change: bool) -> Target:
        """One of which neither a hub nor the user has said what it is."""
        words = name.lower()
        if may_be_change and _RATE_CHANGE_NAME.search(words):
            return cls(name, RATE_CHANGE)
        if _UNROUNDED_NAME.search(words):
            return cls(name, "rate")
        return cls(name, "share" if _CAPPED_NAME.search(words) else None)

    @classmethod
    def of_hub(cls, name: str, hub: Hub, origin: pd.Timestamp) -> Target:
        """As the hub defines it in this round."""
        task = _task_of(name, hub, str(origin.date()))
        categories = task.outputs["pmf"].ids if "pmf" in task.outputs else Labels()
        if task.outputs.keys() & _OF_VALUES:
            units = task.targets[name].get("target_units", "").lower()
            kind = next((kind for kind, words in _UNITS.items() if words.search(units)), None)
            return cls(name, kind, task, hub)
        if task.is_step_ahead and sorted(categories.texts) == sorted(CATEGORIES):
            return cls(name, RATE_CHANGE, task, hub)
        if not task.is_step_ahead and categories.type == "Date":
            return cls(name, PEAK_WEEK, task, hub)
        raise ValueError(
            f"The hub takes {name!r} as {name_some(task.outputs)} over "
            f"{name_some(categories.texts) or 'nothing'}, which this package does not forecast. "
            "Choose another target."
        )

    @property
    def is_peak(self) -> bool:
        """Whether the hub wants it for a whole season, and for no one date."""
        return self.hub is not None and not self.task.is_step_ahead

    @property
    def metadata(self) -> Mapping[str, Any]:
        """What the hub says of it."""
        return self.task.targets.get(self.name, {})

    @property
    def is_running_total(self) -> bool:
        """Whether the hub calls it cumulative."""
        names = f"{self.name} {self.metadata.get('target_name', '')}"
        return self.hub is not None and bool(_TOTAL_WORDS.search(names.lower()))

    def cannot_hold(self, values: Floats) -> bool:
        """Whether it is a share or a percentage, and most of these values are too high for one."""
        return bool(2 * (values > TOPS.get(self.kind, np.inf)).sum() > (values > 0).sum())

    def rounds(self, output_type: str) -> bool:
        """Whether values of this output type are whole."""
        if self.whole is not None:
            return self.whole
        if self.hub is None:
            return self.kind == "count"
        is_integer = self.task.outputs[output_type].value_type == "integer"
        return is_integer or (self.kind == "count" and output_type != "mean")

    def bounds(self, output_type: str) -> tuple[float, float]:
        """The least and the most that values of this output type can be."""
        least, most = 0.0, TOPS.get(self.kind, np.inf)
        if self.hub is None:
            return least, most
        rules = self.task.outputs[output_type]
        return max(least, rules.minimum), rules.maximum if np.isfinite(rules.maximum) else most


def may_be_peak(metadata: Mapping[str, Any]) -> bool:
    """For a target with no date: false if the hub describes it, and as something else."""
    return "description" not in metadata or bool(_PEAK_WORDS.search(str(metadata).lower()))


def _task_of(name: str, hub: Hub, origin: str) -> ModelTask:
    """Where several model tasks of the round have the target, one that takes what any does."""
    if name not in hub.targets:
        known = name_some(map(repr, hub.targets), 10)
        raise ValueError(f"The hub has no target {name!r}. Choose from {known}.")
    if not (tasks := [task for task in hub.in_round(origin) if name in task.targets]):
        having = (task for task in hub.tasks if name in task.targets)
        days = sorted({day for task in having for day in task.labels(task.origin_id).texts})
        later = [day for day in days if day > origin]
        nearest = [day for day in days if day < origin][-1:] + later[:1]
        raise ValueError(
            f"The hub has no round of {origin} for {name!r}; the nearest is "
            f"{' or '.join(nearest)}. Pass one, as in {option('reference_date', nearest[-1])}."
        )
    first = tasks[0]
    places = tuple(place for task in tasks for place in task.labels("location").all)
    outputs = {kind: rules for task in reversed(tasks) for kind, rules in task.outputs.items()}
    ids = {**first.ids, "location": Labels(optional=places)} if places else first.ids
    return replace(first, ids=ids, outputs=outputs)


@dataclass(frozen=True)
class Horizons:
    """In the round of ``origin``, horizon h ends h steps of so many ``days`` after ``zero``."""

    origin: pd.Timestamp
    zero: pd.Timestamp
    days: int

    @classmethod
    def of(cls, origin: pd.Timestamp, task: ModelTask, zero: Any = None) -> Horizons:
        """``zero`` is the user's word. Without it or a hub, horizon 0 ends on the origin."""
        days = step_days(task)
        if zero is not None:
            return cls(origin, as_days([zero], phrase("horizon_zero", "--horizon-zero"))[0], days)
        return cls(origin, origin + pd.Timedelta(days=zero_offset(task)), days)

    @property
    def freq(self) -> str:
        """The pandas period of a step."""
        return "D" if self.days == 1 else weeks_ending_on(self.zero)

    def at(self, ends: pd.DatetimeIndex) -> Ints:
        """The horizon of each step's last day."""
        steps, rest = np.divmod((ends - self.zero).days.to_numpy(np.int64), self.days)
        if rest.any():
            day, zero = ends[rest.argmax()], self.zero
            what = phrase("reference_date", "--reference-date")
            start = phrase(what, "the round") if zero == self.origin else "the end of horizon 0"
            daily = phrase(f" For daily data, use predict_period_sums(freq={self.freq!r}).", "")
            raise ValueError(
                f"{day.date()}, a {day.day_name()}, is not {start} ({zero.date()}, a "
                f"{zero.day_name()}) plus whole weeks. Check {what}, and label weeks by their last "
                f"day.{daily}"
            )
        return np.asarray(steps)

    def end(self, horizon: int) -> pd.Timestamp:
        """Its last day."""
        return self.zero + pd.Timedelta(days=self.days * horizon)


def weeks_ending_on(day: date) -> str:
    """The pandas period of weeks that end on its weekday."""
    return f"W-{pd.Timestamp(day).day_name()[:3].upper()}"


def step_days(task: ModelTask) -> int:
    """The days that a horizon counts."""
    if task.time_unit not in DAYS_IN:
        raise ValueError(
            f"The hub counts horizons by the {task.time_unit}, and a submission is written by the "
            "day or the week. Choose another target."
        )
    return DAYS_IN[task.time_unit]


def listed_horizons(task: ModelTask) -> list[int]:
    """Rising; none if the hub lists none."""
    labels = task.labels("horizon")
    if labels.type not in (None, "integer"):
        raise ValueError(
            f"The horizons in tasks.json must be whole numbers, and are {labels.all}. Give a fresh "
            "copy of the hub's."
        )
    return sorted(labels.all)


def zero_offset(task: ModelTask) -> int:
    """The days from a round's date to the end of its horizon 0.

    That is none, unless weeks end on another weekday. ``tasks.json`` then says only which dates
    occur. If they are just those that the rounds reach, that settles it. Otherwise the first is
    taken for the first round's lowest horizon that is not negative.
    """
    origins, ends = (task.labels(name) for name in (task.origin_id, task.end_id))
    if task.time_unit != "week" or (origins.type, ends.type) != ("Date", "Date"):
        return 0
    rounds, dates = (as_days(sorted(labels.all), "tasks.json") for labels in (origins, ends))
    first, last = ((dates[at] - rounds[at]).days for at in (0, -1))
    if first % 7 == 0:
        return 0
    horizons = listed_horizons(task) or [0]
    reaches_both_ends = last - first == 7 * (horizons[-1] - horizons[0])
    return int(first - 7 * (horizons[0] if reaches_both_ends else max(horizons[0], 0)))
