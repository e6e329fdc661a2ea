"""The forecast command's hub submission."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._levels import HUB_QUANTILES
from ..._warnings import DataWarning, name_some, warn
from ...data.hubs._cells import as_days
from ...data.hubs._check import check_submission
from ...data.hubs._targets import check_target, is_fractional, is_peak, is_peak_week, is_rate_change
from ...data.hubs._tasks import model_tasks, targets_of
from ...data.hubs._writer import to_hubverse
from ...engine.intervals._quantile_table import LEVELS
from .._dataset import Dataset
from .._options import Answers
from .._population import read_population
from ._hub_peaks import hub_peak_targets, peak_span

_USUAL_HORIZONS = (-1, 8)
_NOT_WEEKLY = re.compile(r"(?<![a-z])(cum(ulative)?|day|daily|month(ly)?)(?![a-z])")


@dataclass(frozen=True)
class Submission:
    """What a hub's table needs besides the forecast."""

    targets: list[str]
    answers: Answers
    reference_date: str | None
    location: str | None
    samples: int | None
    population: str | None
    hub: Path | None

    @classmethod
    def asked(cls, targets: list[str] | None, answers: Answers, *others: Any) -> Submission | None:
        """None unless the options ask for one. With --peak, it has the hub's peak targets."""
        if not (targets or any(others)):
            return None
        asked = cls(targets or [], answers, *others)
        if answers.peak and not any(map(is_peak, asked.targets)):
            asked = replace(asked, targets=[*asked.targets, *hub_peak_targets(asked.hub)])
        if not asked.targets:
            raise ValueError("A hub submission needs its target, as in --target 'wk inc case'.")
        if answers.total:
            raise ValueError("A hub takes no --total. Give the whole country's rows as a place.")
        if (answers.start or answers.end) and not any(map(is_peak, asked.targets)):
            raise ValueError(
                "--start and --end bound a peak target. Add --peak, or leave them out."
            )
        return asked

    @property
    def weekly_targets(self) -> list[str]:
        """Those that go with a --value each. Failing any, one other stands for the only value."""
        derived = [target for target in self.targets if is_rate_change(target) or is_peak(target)]
        return [target for target in self.targets if target not in derived] or derived[:1]

    def check(self, data: Dataset) -> None:
        """Refuse, before the fit, targets and data that do not suit."""
        self._day()
        for target in self.targets:
            check_target(target)
            if _NOT_WEEKLY.search(target.lower()):
                raise ValueError(
                    f"A submission holds new counts by week, which {target!r} is not. Choose "
                    "another."
                )
            if is_rate_change(target):
                self._people(data)
            elif is_fractional(target) and data.panel.calendar.step_days == 1 and not data.measured:
                raise ValueError(
                    f"Days cannot be added up to a week's {target!r}. Give weekly rows, or "
                    "pass --kind to take their mean."
                )
        if self.hub:
            known = [target for task in model_tasks(self.hub) for target in targets_of(task)]
            if unknown := [repr(target) for target in self.targets if target not in known]:
                raise ValueError(
                    f"The hub has no target {name_some(unknown)}. Choose from "
                    f"{name_some(map(repr, known), 10)}."
                )
        if len(self.weekly_targets) != len(data.panel.columns):
            raise ValueError(
                "Give one --target for each --value, in the same order, and any rate change "
                "or peak besides."
            )
        if data.panel.locations is None and not (self.location or data.place):
            raise ValueError("Give the hub's code for this series, as in --hub-location 06.")
        if data.panel.locations is not None and self.location:
            raise ValueError("--hub-location is for one series. Take the codes from --location.")
        if data.panel.calendar.step_days not in (1, 7):
            raise ValueError("A hub submission needs daily or weekly rows. Leave out --target.")

    def table(self, model: Any, data: Dataset, weeks: int) -> pd.DataFrame:
        """Weekly new counts, in weeks that end as the data's do, or as the round's for days."""
        calendar, day = data.panel.calendar, self._day()
        last = calendar.start if calendar.step_days == 7 else day
        freq = "W-SAT" if last is None else f"W-{last.day_name()[:3].upper()}"
        forecasts = [model.predict_period_sums(freq, weeks, alpha=HUB_QUANTILES)]
        if self.samples:
            forecasts.append(_weekly_paths(model, data, forecasts[0].index, freq, self.samples))
        shared = {
            "reference_date": day or forecasts[0].index.get_level_values(-1)[0],
            "location": self.location or (data.place if data.panel.locations is None else None),
        }
        parts = [
            to_hubverse(_with_data(forecast, data, variable), target=target, **shared)
            for variable, target in zip(data.panel.columns, self.weekly_targets, strict=True)
            if not (is_rate_change(target) or is_peak(target))
            for forecast in forecasts
        ]
        for target in filter(is_rate_change, self.targets):
            variable = self._counted(data, target)
            fine = _with_data(model.predict_period_sums(freq, weeks, alpha=LEVELS), data, variable)
            observed, people = _weekly_counts(data, freq)[variable], self._people(data)
            parts.append(
                to_hubverse(fine, target=target, observed=observed, population=people, **shared)
            )
        parts += self._peak_parts(model, data, freq, shared)
        table = pd.concat([part.astype({"value": object}) for part in parts], ignore_index=True)
        self._accept(table)
        return table

    def _peak_parts(
        self, model: Any, data: Dataset, freq: str, shared: dict[str, Any]
    ) -> list[pd.DataFrame]:
        if not (targets := list(filter(is_peak, self.targets))):
            return []
        start, end = peak_span(self.answers, self.hub, shared["reference_date"])
        course, parts = model._whole_course(start, end, freq).of_each(), []
        heights = model._peak_heights(course, list(HUB_QUANTILES))
        for target in targets:
            peak = model._peak_chances(course) if is_peak_week(target) else heights
            variable, level = self._counted(data, target), 0 if peak.index.nlevels > 1 else None
            peak = peak.drop(_without_data(data, variable), level=level)
            parts.append(to_hubverse(peak, target={variable: target}, **shared))
        return parts

    def _counted(self, data: Dataset, target: str) -> Any:
        """The variable of a rate change or a peak: the first that is counted as it is."""
        wanted = is_peak(target) and is_fractional(target)
        fits = [(is_fractional(t) and not is_rate_change(t)) == wanted for t in self.weekly_targets]
        if not any(fits):
            what = "share or rate" if wanted else "count"
            raise ValueError(
                f"{target!r} is that of a {what}. Add the --value and --target of one."
            )
        return data.panel.columns[fits.index(True)]

    def _day(self) -> pd.Timestamp | None:
        return (
            as_days([self.reference_date], "--reference-date")[0] if self.reference_date else None
        )

    def _people(self, data: Dataset) -> Any:
        listed = self.hub and self.hub / "auxiliary-data" / "locations.csv"
        given = self.population or (str(listed) if listed and listed.is_file() else None)
        if not given:
            raise ValueError(
                "A rate change needs populations. Pass --population with a file of them."
            )
        places = [self.location or data.place] if data.panel.locations is None else data.places
        return read_population(given, places, data.names)

    def _accept(self, table: pd.DataFrame) -> None:
        if self.hub and (faults := check_submission(table, self.hub)):
            raise ValueError(
                f"The hub would reject this, so nothing was written. {' '.join(faults)}"
            )
        least, most = _USUAL_HORIZONS
        if not self.hub and not table["horizon"].dropna().between(least, most).all():
            warn(
                f"The horizons run from {table['horizon'].min()} to {table['horizon'].max()} "
                "weeks, which few hubs take. Check --reference-date and --horizon, or pass --hub.",
                DataWarning,
            )


def as_hub_parquet(table: pd.DataFrame) -> pd.DataFrame:
    """With the types that a hub reads from Parquet."""
    horizon = "Int32" if table["horizon"].hasnans else np.int32
    return table.astype({"value": float, "horizon": horizon})


def _with_data(forecast: pd.DataFrame, data: Dataset, variable: Any) -> pd.DataFrame:
    """One variable's forecast, less the places without data."""
    empty = _without_data(data, variable)
    return forecast[[variable]].drop(empty, level=0) if empty else forecast[[variable]]


def _without_data(data: Dataset, variable: Any) -> list[Any]:
    """The places whose zeros would rest on nothing."""
    panel = data.panel
    values = panel.values[panel.columns.get_loc(variable) :: len(panel.columns)]
    empty = [panel.places[row] for row in np.flatnonzero(np.isnan(values).all(axis=1))]
    if empty:
        warn(f"{name_some(empty)} have no {variable}, and are left out of its target.", DataWarning)
    return empty


def _weekly_counts(data: Dataset, freq: str) -> pd.DataFrame:
    return data.new_counts.summed(freq, mean=data.measured).to_pandas()


def _weekly_paths(
    model: Any, data: Dataset, index: pd.Index, freq: str, n_paths: int
) -> pd.DataFrame:
    """Paths of the weeks' new counts. The first week's observed days count as they are."""
    panel, last = data.new_counts, data.panel.length - 1
    known = model._counts.new if data.measured else panel.values
    ends, _ = panel.calendar.periods_after(last, freq, len(index.get_level_values(-1).unique()))
    paths = model.predict_paths(int(ends[-1]) - last, n_paths)
    cube = paths.to_numpy().reshape(len(panel.places), -1, len(panel.columns), n_paths)
    by_series = (len(panel.places), 1, -1, 1)
    if data.facts.get("cumulative"):
        last_values = pd.DataFrame(data.panel.values).ffill(axis=1).iloc[:, -1].to_numpy()
        running = cube - np.nan_to_num(last_values).reshape(by_series)
    else:
        running = cube.cumsum(axis=1)
    running = np.maximum(running, 0) + np.nansum(known[:, ends[0] + 1 :], axis=1).reshape(by_series)
    weeks = np.diff(running[:, ends[1:] - last - 1], axis=1, prepend=0.0)
    if data.measured:
        weeks /= np.diff(ends)[:, None, None]
    return pd.DataFrame(np.maximum(weeks, 0).reshape(len(index), -1), index, paths.columns)
