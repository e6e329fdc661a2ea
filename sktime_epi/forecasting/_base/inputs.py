"""From a panel and a forecaster's arguments to prepared counts, steps and regions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from ..._params import NONE, number, one_of
from ..._warnings import name_some
from ...diagnosis._diagnosis import Diagnosis
from ...diagnosis._kinds import Names
from ...diagnosis._levels import Margin, parents_of
from ...engine._arrays import Floats, Ints
from ...engine._counts import Counts
from ...engine.panel._arguments import check_kind, per_series
from ...engine.panel._panel import Panel
from ...methods._signals import Signals, as_counts

MAX_HORIZON = 3660
COURSE = NONE | one_of("outbreak", "seasonal")
REVISION = NONE | number(0, 0.9)


@dataclass(frozen=True)
class FitData:
    """What a fit reads: ``y``, its counts as diagnosed, and ``X`` on the calendar of ``y``.

    The ``signals`` end with ``y``, and the ``known`` covariates may go on.
    """

    panel: Panel
    counts: Counts
    signals: Panel | None = None
    known: Panel | None = None

    @property
    def last(self) -> int:
        """The position of the last date."""
        return self.panel.length - 1

    def take(self, places: Ints) -> FitData:
        """Some of the locations."""
        series = np.arange(len(self.panel.values)).reshape(len(self.panel.places), -1)[places]
        signals, known = (X and X.take(places) for X in (self.signals, self.known))
        return FitData(self.panel.take(places), self.counts.take(series.ravel()), signals, known)

    def leading_signals(self, totals: bool) -> Signals | None:
        """``X`` as the models that learn read it. Every row bears on how all are read."""
        if self.signals is None:
            return None
        return Signals.prepare(self.signals.values, len(self.panel.places), self.counts, totals)

    def with_signals_until(self, position: int) -> FitData:
        """For a forecast from there."""
        return replace(self, signals=self.signals and self.signals.until(position))

    def runs_of_like_signals(self, origins: Ints, totals: bool) -> list[Ints]:
        """The origins, split wherever newer rows change how the earlier signals are read."""
        if self.signals is None:
            return [origins]
        values, step, starts = self.signals.values, self.counts.step, []
        before = as_counts(values[:, : origins[0] + 1], step, totals)
        for position, origin in enumerate(origins):
            now = as_counts(values[:, : origin + 1], step, totals)
            if not np.array_equal(now[:, : before.shape[1]], before, equal_nan=True):
                starts.append(position)
            before = now
        return np.split(origins, starts)


def seed_from(random_state: Any) -> int:
    """The seed behind all draws. None is 0, so results repeat; a generator is left untouched."""
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int.from_bytes(deepcopy(random_state).bytes(7))
    return int(random_state or 0)


def steps_of(fh: ForecastingHorizon, panel: Panel) -> Ints:
    """A horizon as rising steps from the panel's last date."""
    values, last = fh.to_pandas(), panel.length - 1
    if fh.is_relative and pd.api.types.is_integer_dtype(values):
        steps = np.asarray(values, dtype=np.int64)
    else:
        if fh.is_relative:
            cutoff = panel.calendar.labels(np.array([last]))[0]
            values = pd.Index([cutoff + offset for offset in values])
        steps = panel.calendar.positions(values) - last
    check_horizon(int(steps.max()))
    return steps


def check_horizon(steps: int) -> None:
    """Refuse a horizon that can only be a mistake, before its memory is taken."""
    if steps > MAX_HORIZON:
        raise ValueError(
            f"The horizon reaches {steps:,} steps past the data, and the limit is {MAX_HORIZON:,}. "
            "Ask for fewer steps, or check the year of an absolute date."
        )


def regions_of(panel: Panel, by: Any, groups: Any) -> tuple[Ints, pd.Index | None]:
    """Each place's region as a number, -1 for a place in none; and any names of the regions."""
    if by is not None and groups is not None:
        raise ValueError("by and groups both say which places to sum. Give one of them.")
    if by is not None:
        return _regions_by(panel, by)
    if groups is not None:
        return _groups(panel, groups)
    return np.zeros(len(panel.places), int), None


def _regions_by(panel: Panel, by: Any) -> tuple[Ints, pd.Index]:
    if panel.locations is None:
        raise ValueError("by names a level of places, and y has no places. Leave it out.")
    names = list(panel.locations.names)
    numbers = dict(zip([*range(len(names)), *names], [*range(len(names))] * 2, strict=True))
    given = list(by) if isinstance(by, list | tuple) else [by]
    if not given or not all(isinstance(name, Hashable) and name in numbers for name in given):
        known = name_some(repr(n if name is None else name) for n, name in enumerate(names))
        raise ValueError(
            f"by must name levels of the places of y, which are {known}; got {by!r}. For other "
            "regions, give groups."
        )
    levels = list(dict.fromkeys(numbers[name] for name in given))
    margin = Margin.by(panel.places, levels)
    if not margin.labels:
        raise ValueError(f"Every row of y is a total over {by!r}. Choose another level.")
    parents = [parent for level in levels for parent in parents_of(panel.places, level)]
    whole_path = sorted({*parents, *levels})
    shared = Counter(
        tuple(label[whole_path.index(level)] for level in levels)
        for label in Margin.by(panel.places, whole_path).labels
    )
    if twice := [label[-1] for label, n_places in shared.items() if n_places > 1]:
        raise ValueError(
            f"{name_some(map(repr, twice))} is the name of several places, which by={by!r} would "
            f"add up. Pass by={[names[level] or level for level in whole_path]!r}."
        )
    labels = pd.MultiIndex.from_tuples(margin.labels, names=[names[level] for level in levels])
    order = labels.argsort()
    regions = np.where(margin.regions < 0, -1, order.argsort()[margin.regions])
    return regions, labels[order] if len(levels) > 1 else labels[order].get_level_values(0)


def _groups(panel: Panel, groups: Any) -> tuple[Ints, pd.Index]:
    if not hasattr(groups, "items"):
        raise TypeError(
            "groups must map each place to its region, such as {'Lyon': 'south', 'Caen': 'north'}; "
            f"got a {type(groups).__name__}."
        )
    if panel.locations is None:
        raise ValueError("groups maps places to regions, and y has no places. Leave it out.")
    given = dict(groups.items())
    # In a hierarchy, a place goes by its whole path or by its last name.
    keys = [
        place[-1] if isinstance(place, tuple) and place not in given else place
        for place in panel.places
    ]
    known = set(keys)
    if unknown := [repr(place) for place in given if place not in known]:
        raise ValueError(
            f"groups names {name_some(unknown)}, and y has no such place. Its keys must be among "
            f"{name_some(map(repr, panel.places))}, and its values their regions."
        )
    if several := [repr(place) for place, to in given.items() if not isinstance(to, Hashable)]:
        raise ValueError(f"groups gives {name_some(several)} a list. Give each place one region.")
    codes, names = pd.factorize(pd.Series([given.get(key) for key in keys], dtype=object))
    if not len(names):
        raise ValueError("groups gives no place a region. Add one, or leave groups out.")
    return codes, pd.Index(names.tolist(), name="region", tupleize_cols=False)


def diagnosed(
    panel: Panel,
    origins: Ints | None = None,
    *,
    kind: str | None,
    cumulative: bool,
    clean: bool = True,
    learner: bool = False,
    nonnegative: bool = True,
    initial_total: Any = 0,
    population: Any = None,
    case_columns: pd.Index | None = None,
    case_sizes: Floats | None = None,
) -> Diagnosis:
    """Read the panel. A plain ``initial_total`` counts for ``case_columns``, by default all.

    Values that come with their ``case_sizes`` have been read before, and adjusted.
    """
    if case_sizes is None:
        check_kind(panel, kind, cumulative)
    cases = panel.columns if case_columns is None else case_columns
    plain = Counts.prepare(
        panel.values,
        step=panel.step,
        cumulative=cumulative,
        nonnegative=nonnegative,
        kind=kind,
        initial_total=_initial_totals(panel, initial_total, cases),
        population=_populations(panel, population),
        keys=panel.keys(),
        first_key=panel.calendar.first_key,
        first_day=panel.calendar.first_day,
    )
    if case_sizes is not None:
        plain = replace(plain, case_sizes=case_sizes)
    names = Names.of(panel.columns.tolist(), len(panel.places))
    return Diagnosis.of(
        panel.values, plain, names, origins, cumulative=cumulative, clean=clean, learner=learner
    )


def _populations(panel: Panel, population: Any) -> Floats | float:
    if not hasattr(population, "items"):
        return np.inf if population is None else float(population)
    values = per_series(panel, "population", population, number(0, above=True), None)
    return np.where(np.isnan(values), np.inf, values)


def _initial_totals(panel: Panel, initial_total: Any, cases: pd.Index) -> Floats:
    is_case = np.tile(panel.columns.isin(cases), len(panel.places))
    if not hasattr(initial_total, "items"):
        return np.where(is_case, float(initial_total), 0.0)
    totals = np.nan_to_num(per_series(panel, "initial_total", initial_total, number(0), 0.0))
    # An entry for a whole location counts its cases, and not its closed cases as well.
    named = {key[-1] if isinstance(key, tuple) else key for key, _ in initial_total.items()}
    return np.where(is_case | np.tile(panel.columns.isin(named), len(panel.places)), totals, 0.0)
