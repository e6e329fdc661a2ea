"""Where an evaluation cuts the data: its origins, what was known at each, and sktime's folds."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon
from sktime.split.base import BaseSplitter

from .._advice import shorten_horizon
from .._params import check_params, integer
from .._warnings import DataWarning, name_some
from ..engine._arrays import Ints
from ..engine._stored import Saved
from ..engine.panel._calendar import Calendar, describe
from ..engine.panel._panel import Panel
from ..engine.panel._signals import align_signals, merge_signals
from ..forecasting._base.composites import with_params
from ..forecasting._base.inputs import check_horizon
from ..forecasting._base.known import merge_known
from ..nowcasting._reports import Reports, as_days, is_reports

_MOST_ORIGINS = 10


def check_steps(fh: Any) -> Ints:
    """A horizon as rising steps."""
    if isinstance(fh, ForecastingHorizon):
        fh = fh.to_pandas() if fh.is_relative else [fh]
    given = _as_list(fh)
    for step in given or [fh]:
        integer(1).check("fh counts steps from each origin, so each", step)
    check_horizon(max(given))
    return np.unique(given) if pd.api.types.is_list_like(fh) else np.arange(1, fh + 1)


def origin_positions(panel: Panel, origins: Any, reach: int) -> Ints:
    """The rising positions of these dates; by default, of ``spaced_origins``."""
    if origins is None:
        positions = spaced_origins(panel, reach)
    else:
        positions = np.unique(panel.calendar.positions(_labels(origins, panel)))
    first = int((~np.isnan(panel.values)).any(axis=0).argmax())
    for position in positions[(positions < first) | (positions >= panel.length)][:1]:
        raise ValueError(
            f"The origin {panel.date(position)} is outside y, which runs from {panel.date(first)} "
            f"to {panel.date(panel.length - 1)}. Choose origins between those dates."
        )
    return positions


def vintage_views(
    panel: Panel, signals: Panel | None, known: Panel | None, origins: Any, vintages: Any
) -> tuple[pd.Index, list[Panel], list[Panel | None], list[Panel | None]]:
    """The origins, and the latest vintage reported by each, laid out as the panel is.

    Also the signals and the known covariates for each: as of then, if the vintages have them.
    """
    report_dates, tables = _sorted_vintages(vintages, panel)
    wanted = (report_dates if origins is None else _labels(origins, panel)).unique().sort_values()
    latest = report_dates.searchsorted(wanted, side="right") - 1
    if latest[0] < 0:
        raise ValueError(
            f"No vintage was published by the origin {describe(wanted[0])}; the first is from "
            f"{describe(report_dates[0])}. Choose later origins."
        )
    views = [_conform(tables[at], panel, origin) for at, origin in zip(latest, wanted, strict=True)]
    if signals is None:
        return wanted, views, [None] * len(views), [None] * len(views)
    frames = [pd.DataFrame(table) for table in tables]
    revised = [name for name in signals.columns if any(name in frame for frame in frames)]
    unrevised = signals.to_pandas().drop(columns=revised)
    names = [] if known is None else known.columns.tolist()
    signals_then, known_then = [], []
    for at, view in zip(latest, views, strict=True):
        as_reported = frames[at].reindex(columns=revised)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            signals_then.append(merge_signals(align_signals(unrevised, view), as_reported, view))
        known_then.append(merge_known(known, as_reported if revised else None, names, view))
    return wanted, views, signals_then, known_then


def spaced_origins(panel: Panel, reach: int, count: int = _MOST_ORIGINS) -> Ints:
    """Up to so many even positions in the later half, early enough to check ``reach`` steps."""
    seen = np.flatnonzero((~np.isnan(panel.values)).any(axis=0))
    first, last = seen[0], seen[-1] - reach
    if last < first:
        raise ValueError(
            f"y spans {seen[-1] - first + 1} steps, too few to check a forecast {reach} ahead. "
            f"{shorten_horizon('or give origins')}."
        )
    start = min((first + seen[-1]) // 2, (first + last + 1) // 2)
    stride = max(1, (last - start) // max(count - 1, 1))
    if panel.calendar.step_days == 1 and stride % 7 == 0:
        stride -= 1  # or every origin would fall on one weekday
    return np.arange(last, start - 1, -stride)[:count][::-1]


def _labels(origins: Any, panel: Panel) -> pd.Index:
    """Origins as labels of the kind that the panel's index has."""
    calendar = panel.calendar
    given = origins if isinstance(origins, pd.Index) else pd.Index(_as_list(origins), dtype=object)
    if given.empty or given.hasnans:
        raise ValueError("origins is empty or has a missing date. Give dates, or None.")
    if calendar.freq is None:
        return pd.Index(given.tolist())
    are_dates = isinstance(given, pd.DatetimeIndex)
    if not are_dates and any(map(pd.api.types.is_number, given)):
        raise ValueError(
            f"Origins are dates, never positions; got {name_some(given)}. "
            f"Give dates such as {panel.date(panel.length - 1)!r}."
        )
    first = calendar.label(0)
    if isinstance(first, pd.Period):
        return pd.PeriodIndex([pd.Period(origin, first.freq) for origin in given])
    dates = given if are_dates else pd.DatetimeIndex([pd.Timestamp(origin) for origin in given])
    return dates.tz_localize(first.tz) if dates.tz is None else dates.tz_convert(first.tz)


def _as_list(given: Any) -> list[Any]:
    return list(given) if pd.api.types.is_list_like(given) else [given]


def _sorted_vintages(vintages: Any, panel: Panel) -> tuple[pd.Index, list[Any]]:
    """The rising report dates, and the table of each."""
    pairs = list(_tables(vintages, panel))
    if not pairs:
        raise ValueError("vintages is empty. Give at least one, or pass vintages=None.")
    report_dates = _labels([date for date, _ in pairs], panel)
    order = report_dates.argsort()
    return report_dates[order], [pairs[at][1] for at in order]


def _tables(vintages: Any, panel: Panel) -> Iterator[tuple[Any, Any]]:
    if isinstance(vintages, Mapping):
        yield from vintages.items()
        return
    if not isinstance(vintages, pd.DataFrame):
        raise TypeError("vintages must be a long table, or a mapping of origins to tables like y.")
    table = vintages.reset_index() if "origin" in vintages.index.names else vintages
    places = [] if panel.locations is None else list(panel.locations.names)
    if len(places) < 2 and "location" in table:
        places = ["location"]
    values = ["value"] if "value" in table else list(panel.columns)
    if absent := [name for name in ["origin", "date", *places, *values] if name not in table]:
        raise ValueError(
            f"vintages lacks the columns {name_some(map(repr, absent))}. It needs origin, date "
            "and value, with location for a panel and target for several variables."
        )
    variable = [name for name in ("target", "variable") if name in table][:1]
    if panel.calendar.freq is not None and not isinstance(table["date"].dtype, pd.PeriodDtype):
        table = table.assign(date=pd.to_datetime(table["date"]))
    if panel.locations is None and places:
        if table["location"].nunique() > 1:
            raise ValueError("y is one series and vintages has several locations. Keep y's rows.")
        places = []
    keys = [*places, "date", *(variable if values == ["value"] else [])]
    for origin, rows in table.groupby("origin", observed=True):
        vintage = rows.set_index(keys)[values]
        if not vintage.index.is_unique:
            raise ValueError(
                f"The vintage of {describe(origin)} has "
                f"{vintage.index[vintage.index.duplicated()][0]} twice. Keep one row for each."
            )
        yield origin, vintage if keys[-1] == "date" else vintage["value"].unstack()


def _conform(table: Any, panel: Panel, origin: Any) -> Panel:
    """A vintage on the panel's calendar, with its series, ending with its last value by then."""
    own, name = Panel.from_pandas(table, panel.calendar), f"The vintage of {describe(origin)}"
    lone = len(own.columns) == len(panel.columns) == 1
    columns = np.array([0]) if lone else own.columns.get_indexer(panel.columns)
    if (columns < 0).any():
        raise ValueError(
            f"{name} has the variables {name_some(map(repr, own.columns))}, and y has "
            f"{name_some(map(repr, panel.columns))}. Give them the same names."
        )
    rows = {place: row for row, place in enumerate(own.places)}
    places = np.array([rows.get(place, -1) for place in panel.places])
    values = own.values.reshape(len(rows), len(own.columns), -1)[places][:, columns]
    values[places < 0] = np.nan
    values = values.reshape(-1, own.length)
    dates = own.calendar.labels(np.arange(own.length))
    if isinstance(dates, pd.DatetimeIndex) and own.calendar.clock is not None:
        dates = dates.normalize()
    known = np.flatnonzero((~np.isnan(values)).any(axis=0) & (dates <= origin))
    if not known.size:
        raise ValueError(
            f"{name} has no value for the locations of y up to that date. Check that both spell "
            "locations alike, such as '06' and not 6."
        )
    return replace(panel, values=values[:, : known[-1] + 1], calendar=own.calendar)


def replayed(
    table: pd.DataFrame, panel: Panel, origins: Any, reach: int, measured: bool
) -> dict[Any, pd.DataFrame]:
    """A reports table as vintages: at the origins, or at ten of the later report dates."""
    if len(panel.columns) > 1 or (panel.calendar.step_days or 0) < 1:
        raise ValueError(
            "Reports are of one variable by date. Give a y of one column, indexed by dates."
        )
    reports = Reports.of(table)
    if origins is None:
        origins = _spaced_report_dates(reports, panel, reach)
    dates = [str(date) if isinstance(date, pd.Period) else date for date in _as_list(origins)]
    vintages = {}
    for origin in np.unique(as_days(dates, "origins")):
        known = reports.until(origin)
        stood = replace(known.panel(panel.calendar, measured), columns=panel.columns)
        if known.n_places == len(panel.places) == 1:
            stood = replace(stood, locations=panel.locations)
        vintages[pd.Timestamp(origin)] = stood.to_pandas()
    return vintages


def _spaced_report_dates(reports: Reports, panel: Panel, reach: int) -> Any:
    published = np.unique(reports.report_dates)
    checkable = published[reports.rows(panel.calendar, published) + reach < panel.length]
    if not checkable.size:
        raise ValueError(
            f"No report is early enough to check a forecast {reach} ahead against y. "
            f"{shorten_horizon('or give origins')}."
        )
    later = checkable[len(checkable) // 2 :]
    stride = max(1, (len(later) - 1) // (_MOST_ORIGINS - 1))
    if stride % 7 == 0:
        stride -= 1  # or every origin would fall on one weekday
    return pd.DatetimeIndex(later[::-stride][:_MOST_ORIGINS][::-1])


def without_later_reports(forecaster: Any, origin: Any) -> Any:
    """A forecaster in which every reports table ends at the origin."""
    if not isinstance(origin, pd.Timestamp):
        return forecaster
    day = as_days([origin], "origins")[0]
    cut = {
        name: table[as_days(table["report_date"], "report_date") <= day]
        for name, table in forecaster.get_params().items()
        if name.rpartition("__")[2] == "reports" and is_reports(table)
    }
    if not cut or any(table.empty for table in cut.values()):
        return forecaster
    return with_params(forecaster, cut)


class DateSplitter(Saved, BaseSplitter):  # type: ignore[misc]
    """Expanding windows that cut every series of a panel at the same date.

    sktime's own splitters cut each series by position, which is wrong where they start on different
    dates. A fold holds the series that have a row at its cutoff and at each of its test dates,
    since sktime's metrics match rows by position.

    Parameters
    ----------
    fh : int, list of int or relative ForecastingHorizon
        Steps after the cutoff; 3 means 1, 2 and 3.
    initial_window : int
        The steps in the first training window, counted from the panel's first date.
    step_length : int, default=1
        The steps between cutoffs.

    Examples
    --------
    >>> from sktime_epi import DateSplitter, make_outbreaks
    >>> y = make_outbreaks(n_locations=2, n_days=30).iloc[10:]
    >>> folds = DateSplitter(fh=2, initial_window=20, step_length=7).split_series(y)
    >>> [(len(train), len(test)) for train, test in folds]
    [(30, 4), (44, 4)]
    """

    _tags = {"authors": "sktime_epi developers", "split_hierarchical": True}

    def __init__(self, fh: Any, *, initial_window: int, step_length: int = 1) -> None:
        self.fh = fh
        self.initial_window = initial_window
        self.step_length = step_length
        super().__init__()
        check_steps(fh)
        check_params(self, dict.fromkeys(["initial_window", "step_length"], integer(1)))

    def _split(self, y: pd.Index) -> Iterator[tuple[Ints, Ints]]:
        position, steps = _positions(y), check_steps(self.fh)
        place = np.zeros(len(y), int) if y.nlevels == 1 else y.droplevel(-1).factorize()[0]
        for cutoff in self._cutoffs(position):
            tested = np.isin(position, cutoff + steps)
            whole = np.bincount(place, tested | (position == cutoff)) == len(steps) + 1
            if whole.any():
                yield (
                    np.flatnonzero(whole[place] & (position <= cutoff)),
                    np.flatnonzero(whole[place] & tested),
                )

    def _cutoffs(self, position: Ints) -> Ints:
        reach, length = int(check_steps(self.fh)[-1]), int(position.max()) + 1
        if self.initial_window + reach > length:
            raise ValueError(
                f"y spans {length} steps, too few for an initial_window of {self.initial_window} "
                f"and a horizon of {reach}. Shorten either."
            )
        return np.arange(self.initial_window - 1, length - reach, self.step_length)

    def get_n_splits(self, y: Any = None) -> int:
        """The number of folds."""
        return sum(1 for _ in self.split(y))

    def get_cutoffs(self, y: Any = None) -> Ints:
        """Each fold's last training date, in steps from the panel's first."""
        position = _positions(self._coerce_to_index(y))
        return np.array([position[train].max() for train, _ in self.split(y)])

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Parameters for sktime's checks."""
        return [
            {"fh": [1], "initial_window": 5},
            {"fh": [2, 4], "initial_window": 3, "step_length": 2},
        ]


def _positions(index: pd.Index) -> Ints:
    when, times = index.get_level_values(-1).factorize(sort=True)
    return np.asarray(Calendar.infer(times).positions(times)[when])
