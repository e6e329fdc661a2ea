"""The counts that a command works on, read from a file, with what the user said about them."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn
from ..datasets._published import load_saint_petersburg
from ..diagnosis._diagnosis import Diagnosis
from ..diagnosis._levels import joined
from ..diagnosis._totals import says_total
from ..diagnosis._year_to_date import restarts, without_restarts
from ..engine._arrays import Floats
from ..engine._counts import new_counts
from ..engine._kinds import TOPS, is_measurement
from ..engine.panel._arguments import kind_of_percentages, labels_of, without_last_rows
from ..engine.panel._calendar import step_name
from ..engine.panel._panel import MAX_CELLS, Panel, path_of
from ..engine.panel._spans import DAY_OR_MONTH_FIRST
from ..forecasting._base.checks import Checks
from ..forecasting._base.composites import reads_known, with_known
from ..forecasting._base.inputs import check_horizon, diagnosed
from ..forecasting._endemic import EndemicForecaster
from ..forecasting._nowcasting import NowcastForecaster, for_final_rows
from ..io._date_columns import names_first_day
from ..io._date_formats import read_days
from ..io._read_counts import read_requested
from ..io._request import Request, listed
from ..io._sheet import key
from ..nowcasting._completed import PanelVintages
from ..nowcasting._nowcast import nowcast
from ..nowcasting._reader import read_requested_reports
from ..nowcasting._reports import Reports
from ..nowcasting._vintages import NowcastOptions
from ..summaries._reproduction import split_by_origin
from ._holidays import Holidays
from ._options import FileOptions, PageOptions, known_name, make_forecaster, short_name

# Each forecast row takes 23 quantiles, several times over.
_MOST_ROWS = MAX_CELLS // 50
# A row is settled once late reports are expected to change it by less than this share.
_SETTLED = 0.03
_FEW_FRACTIONS = 0.1
_RATE = re.compile(r"[/%]|\bper\b")

NO_REPORTS = (
    "Reports have two dates. Name their columns with --date and --report-date, or pass --form "
    "triangle if there is a column for each delay."
)


class PlaceNames(NamedTuple):
    """For each level of the places: its column's heading, and the names of any codes."""

    headings: list[Any]
    by_code: list[dict[Any, str]]

    @classmethod
    def in_panel(cls, panel: Panel, names: dict[str, Any]) -> PlaceNames:
        """``names`` is as ``read_counts`` gives it."""
        if not isinstance(panel.locations, pd.MultiIndex):
            return cls([None], [names])
        headings = list(panel.locations.names)
        return cls(headings, [names.get(heading, {}) for heading in headings])

    def words(self, place: Any) -> list[str]:
        """Its name at each level."""
        levels = zip(path_of(place), self.by_code, strict=True)
        return [names.get(label, str(label)) for label, names in levels]

    def of(self, place: Any) -> str:
        """Such as "North / Alder". The total of all says so only once."""
        words = self.words(place)
        return words[0] if all(map(says_total, words)) else " / ".join(words)


@dataclass(frozen=True)
class Dataset:
    """``place`` names a single series, and ``facts`` are arguments for every forecaster.

    ``late`` has the arguments of a nowcast, where there are report dates. ``names`` has those of
    places that the file gives by code, as ``read_counts`` gives them.
    """

    panel: Panel
    title: str
    place: str = ""
    source: str = ""
    facts: dict[str, Any] = field(default_factory=dict)
    signals: pd.DataFrame | None = None
    late: dict[str, Any] = field(default_factory=dict)
    names: dict[str, Any] = field(default_factory=dict)
    #: Whether the user has had the unfinished last rows of every place left out.
    is_cut: bool = False
    unit: str = ""
    #: With imported cases, as ``split_by_origin`` gives it.
    by_origin: Floats | None = None
    #: Any population, as ``situation`` takes it.
    people: float | dict[Any, float | None] | None = None
    dayfirst: bool | None = None
    #: The columns of --known, with their rows after the panel's.
    known: pd.DataFrame | None = None
    holidays: Holidays | None = None

    @classmethod
    def to_forecast(cls, file: Path, options: FileOptions, *, adds_rows: bool = False) -> Dataset:
        """A user's file, unless it is in doubt what its values are.

        Whether they are levels matters only to a command that ``adds_rows`` up to weeks.
        """
        data = cls.read(file, options)
        checks = Checks(data.panel, data.diagnosis(), data.cumulative)
        if options.cumulative is None and not data.late:
            checks.ask_if_totals(option("cumulative", False))
        if adds_rows:
            checks.ask_if_levels()
        return data

    @classmethod
    def for_page(cls, file: Path, options: PageOptions) -> Dataset:
        """The same for the report and the portal, with any title and unit."""
        data = cls.to_forecast(file, options, adds_rows=True)
        title, unit = (options.title or "").strip(), (options.unit or "").strip()
        return replace(data, title=title or data.title, unit=unit or data.unit)

    @classmethod
    def read(cls, file: Path, options: FileOptions) -> Dataset:
        """A user's file, as the options describe it."""
        read = _read_reports(file, options) if options.has_reports else _read_counts(file, options)
        panel, unit = read.panel, ""
        cumulative = bool(options.cumulative) and not options.has_reports
        if cumulative and restarts(panel).any():
            warn("The totals start again each year, so their new counts are used.", DataWarning)
            panel, cumulative = without_restarts(panel), False
            if read.imported is not None:
                imported = without_restarts(Panel.from_pandas(read.imported))
                read = read._replace(imported=imported.to_pandas())
        kind: str | None = options.kind
        if not (kind or cumulative) and (kind := kind_of_percentages(panel, read.in_percent)):
            unit = "%"
        incomplete = _incomplete_rows(options, panel, PlaceNames.in_panel(panel, read.names))
        if any(incomplete.values()):
            panel = without_last_rows(panel, incomplete)
            if np.isnan(panel.values).all():
                raise ValueError("--incomplete leaves no row. Lower it.")
        by_origin = None
        if read.imported is not None:
            by_origin = split_by_origin(panel, read.imported, cumulative, kind)
        holidays, days_off = None, options.holiday
        if options.holidays is not None:
            holidays = Holidays.of(options.holidays, panel, read.first_days, options.weeks)
            if read.reports is not None:
                days = holidays.days(panel.calendar.label(0), read.reports["report_date"].max())
                days_off = [*(days_off or []), *days.strftime("%Y-%m-%d")]
        late = {
            "reports": read.reports,
            "max_delay": options.max_delay,
            "holidays": days_off,
        }
        return cls(
            panel,
            title=file.name,
            place=", ".join(value for _, value in _where(options)),
            facts={"cumulative": cumulative, "kind": kind, "course": options.course},
            signals=read.signals,
            late={**late, "kind": kind} if options.has_reports else {},
            names=read.names,
            is_cut=all(incomplete.values()),
            unit=unit,
            by_origin=by_origin,
            dayfirst=options.dayfirst,
            known=read.known,
            holidays=holidays,
        )

    @classmethod
    def bundled(cls) -> Dataset:
        """The Saint Petersburg series."""
        return cls(
            Panel.from_pandas(load_saint_petersburg()),
            "New COVID-19 cases in Saint Petersburg",
            "Saint Petersburg",
            "Source: Zakharov and Balykina (2024), doi:10.36233/0507-4088-265",
            {"initial_total": int(load_saint_petersburg(cumulative=True).iloc[0])},
        )

    @property
    def places(self) -> list[Any]:
        """The names of the locations."""
        return [self.place] if self.panel.locations is None else self.panel.places

    @property
    def cumulative(self) -> bool:
        """Whether the panel holds running totals."""
        return bool(self.facts.get("cumulative"))

    @property
    def new_counts(self) -> Panel:
        """The panel, differenced if it holds totals."""
        if not self.cumulative:
            return self.panel
        return replace(self.panel, values=new_counts(self.panel.values, cumulative=True))

    @property
    def kind(self) -> str | None:
        """As the user said, or as the file's % signs do."""
        return self.facts.get("kind")

    @property
    def measured(self) -> bool:
        """Whether the values are levels or shares."""
        return is_measurement(self.kind)

    @property
    def has_whole_values(self) -> bool:
        """Whether nearly all do, as counts have and rates have not."""
        values = self.panel.values[self.panel.values > 0]
        return bool((values % 1 != 0).sum() <= _FEW_FRACTIONS * len(values))

    @property
    def adds_up(self) -> bool:
        """Whether a sum over places means something, as it does for cases or beds."""
        is_rate = _RATE.search(self.unit) or self.kind in TOPS or not self.has_whole_values
        return self.kind == "count" or not is_rate

    def until(self, position: int) -> Dataset:
        """The counts up to and including a position."""
        by_origin = None if self.by_origin is None else self.by_origin[..., : position + 1]
        return replace(self, panel=self.panel.until(position), by_origin=by_origin)

    def diagnosis(self) -> Diagnosis:
        """Of the counts as they stand."""
        return diagnosed(self.panel, kind=self.kind, cumulative=self.cumulative)

    def vintages(self, clean: bool = True) -> PanelVintages | None:
        """Those of the reports, if there are enough."""
        if not self.late:
            return None
        late = self.late
        options = NowcastOptions(late["max_delay"], late["holidays"], late["kind"], clean)
        return PanelVintages.of(self.panel, late["reports"], options, totals=False)

    @property
    def place_names(self) -> PlaceNames:
        """``names``, by level."""
        return PlaceNames.in_panel(self.panel, self.names)

    def name(self, place: Any) -> str:
        """A place as people know it."""
        return self.place_names.of(place)

    def label(self, series: int) -> str:
        """A series by its place's name, and by its variable where that tells it apart."""
        place, column = divmod(int(series), len(self.panel.columns))
        locations = self.panel.locations
        name = self.name(self.place if locations is None else locations[place])
        variable = str(self.panel.columns[column])
        if not name or len(self.panel.columns) == 1:
            return name or variable
        return f"{name}: {variable}"

    @property
    def span(self) -> str:
        """The first and last date."""
        return f"{self.panel.date(0)} to {self.panel.date(self.panel.length - 1)}"

    def read_date(self, flag: str, text: str | None) -> Any:
        """An option's, read as the file's dates are; as a number, where its rows are numbered."""
        if text and self.panel.calendar.freq is None:
            return int(text) if text.lstrip("-").isdigit() else text
        if text and DAY_OR_MONTH_FIRST.match(text):
            return read_days([text], self.dayfirst, lambda _: f"{flag} is {text!r}")[0]
        return text

    def steps(self, count: int) -> str:
        """So many rows in words, such as "4 weeks"."""
        unit = step_name(self.panel.step.days, "step")
        return f"{count} {unit}" if count == 1 else f"{count} {unit}s"

    def horizon(self, given: int | None, repeats: int = 1) -> int:
        """The rows to forecast, refused if so many forecasts of them would be too large."""
        horizon = given or self.panel.step.pick(None, daily=14, weekly=4)
        check_horizon(horizon)
        if (rows := horizon * repeats * len(self.panel.values)) > _MOST_ROWS:
            raise ValueError(
                f"That makes {rows:,} forecasts, past the limit of {_MOST_ROWS:,}. Shorten "
                "--horizon, keep fewer places with --where, or use fewer models and origins."
            )
        return horizon

    @property
    def known_flags(self) -> list[str]:
        """The options that gave known covariates."""
        given = {"--known": self.known, "--holidays": self.holidays}
        return [flag for flag, value in given.items() if value is not None]

    def X(self, model: Any, horizon: int = 0) -> pd.DataFrame | None:
        """The columns that a model reads, with any holidays at least so many rows ahead."""
        tables = [] if isinstance(model, EndemicForecaster) else [self.signals]
        if reads_known(model):
            tables += [self.known, self.holidays and self.holidays.in_rows(self.panel, horizon)]
        tables = [table for table in tables if table is not None]
        return pd.concat(tables, axis=1).sort_index() if tables else None

    def fitted(self, model: Any, horizon: int = 0) -> Any:
        """The model, fitted to all of the counts and of ``X``."""
        self.check_unread(model)
        return self.ready(model).fit(self.panel.to_pandas(), self.X(model, horizon))

    def bounded(self, model: Any) -> Any:
        """The model, told that an outbreak cannot pass the populations, unless it has."""
        people = self.people
        if people is None or self.facts.get("course") != "outbreak" or self.measured:
            return model
        sizes = [people[place] for place in self.places] if isinstance(people, dict) else [people]
        so_far = np.nansum(self.new_counts.values, axis=1).reshape(len(sizes), -1).max(axis=1)
        has_passed = (so_far >= np.array(sizes, float)).any()
        return model if has_passed or model.population else model.set_params(population=people)

    def ready(self, model: Any) -> Any:
        """The model, allowing for what is known about the last rows."""
        return self.nowcasting(for_final_rows(model) if self.is_cut else model)

    def nowcasting(self, model: Any) -> Any:
        """The model behind a nowcast, where there are reports."""
        return NowcastForecaster(model, **self.late) if self.late else model

    def settled(self) -> Dataset:
        """Without the last rows that late reports will still change, for scoring forecasts on."""
        if not self.late:
            return self
        sums = nowcast(**self.late, alpha=0.5).groupby("date").sum()
        to_come = sums["predicted"] - sums["reported"]
        unsettled = sums.index[to_come.abs() > _SETTLED * sums["predicted"]]
        if unsettled.empty:
            return self
        first = self.panel.calendar.positions(unsettled[:1])[0]
        return self.until(int(np.clip(first - 1, 0, self.panel.length - 1)))

    def check_unread(self, model: Any) -> None:
        """Warn if the model would pass over the signals, the known covariates or the course."""
        unread = {
            "--signal": self.signals is not None and not model._learns,
            **dict.fromkeys(self.known_flags, not reads_known(model)),
            "--course": self.facts.get("course") and not hasattr(model, "course"),
        }
        for flag in filter(unread.get, unread):
            name = short_name(type(model).__name__)
            warn(f"{name} does not read {flag}. Use --model auto-epi, which does.", DataWarning)

    def forecaster(self, name: str, settings: list[str] | None = None) -> Any:
        """A model for these counts, with parameters given as NAME=VALUE."""
        model = make_forecaster(name, **self.facts)
        params = parameters(settings, "window_length=14")
        if unknown := params.keys() - model.get_params().keys():
            raise ValueError(
                f"{known_name(name)} has no parameter {name_some(sorted(unknown))}. It has "
                f"{name_some(model.get_params(deep=False), 30)}."
            )
        known = [] if self.known is None else self.known.columns.tolist()
        known += [self.holidays.name] if self.holidays else []
        if known and "known" in params:
            raise ValueError(f"{self.known_flags[0]} sets known itself. Leave out --set known.")
        return with_known(model.set_params(**params), known)


def parameters(settings: list[str] | None, example: str) -> dict[str, Any]:
    """Those that --set gives."""
    return {name: _literal(value) for name, value in pairs(settings, "--set", example)}


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text.title() if text in ("none", "true", "false") else text)
    except (ValueError, SyntaxError):
        return text


def _where(options: FileOptions) -> list[tuple[str, str]]:
    return pairs(options.where, "--where", "Country=Ukraine")


def _request(options: FileOptions) -> Request:
    """The options that the readers take."""
    where = dict[str, list[str]]()
    for name, value in _where(options):
        where.setdefault(name, []).append(value)
    arguments = {field.name: getattr(options, field.name, None) for field in fields(Request)}
    arguments["where"] = where
    return Request(**arguments)


class _Columns(NamedTuple):
    """A file's counts and what goes with them. ``names`` has those of coded places.

    ``in_percent`` lists the columns that have % signs.
    """

    panel: Panel
    in_percent: list[str]
    names: dict[str, Any]
    signals: pd.DataFrame | None = None
    imported: pd.DataFrame | None = None
    reports: pd.DataFrame | None = None
    known: pd.DataFrame | None = None
    first_days: bool | None = None


def _read_counts(file: Path, options: FileOptions) -> _Columns:
    """A file without report dates."""
    if options.form or options.max_delay is not None or options.holiday:
        raise ValueError(
            "--form, --max-delay and --holiday need --report-date or --form triangle. Add one, or "
            "leave them out. For a country's holidays, use --holidays."
        )
    if options.cumulative and (options.absent == "zero" or options.aggregate == "count"):
        raise ValueError(
            "A running total is never 0 for want of a row. Leave out --cumulative, or --absent and "
            "--aggregate."
        )
    request = _request(options)
    table, known, first_days = read_requested(file, request)
    signals = list(dict.fromkeys(name.strip() for name in listed(request.signal)))
    imported = [name.strip() for name in listed(request.imported)]
    return _Columns(
        Panel.from_pandas(table.drop(columns=[*signals, *imported])),
        in_percent=table.attrs.get("percent", []),
        names=table.attrs.get("names", {}),
        signals=table[signals] if signals else None,
        imported=table[imported] if imported else None,
        known=known,
        first_days=first_days,
    )


def _read_reports(file: Path, options: FileOptions) -> _Columns:
    """A file with report dates. Its counts are as of the last report that is no stray."""
    if not (options.form == "triangle" or (options.report_date and options.date)):
        raise ValueError(NO_REPORTS)
    request = _request(options)
    for flag in ("signal", "imported", "known"):
        if getattr(request, flag):
            raise ValueError(f"Reports are one column of counts by date. Leave out --{flag}.")
    table = read_requested_reports(
        file, request, options.report_date, options.form, options.cumulative
    )
    name = (options.value or ["cases"])[0].strip()
    in_percent = [name] if "percent" in table.attrs else []
    measured = is_measurement(options.kind) if options.kind else bool(in_percent)
    reports = Reports.of(table).without_strays()[0]
    panel = replace(reports.panel(reports.calendar(), measured), columns=pd.Index([name]))
    first_days = names_first_day(" ".join(options.date or []))
    return _Columns(panel, in_percent, names={}, reports=table, first_days=first_days)


def _incomplete_rows(options: FileOptions, panel: Panel, names: PlaceNames) -> dict[Any, int]:
    """What --incomplete says of each place; of each column, where there are no places.

    A place goes by its code or its name. In a hierarchy, a province stands for all its districts.
    """
    labels = labels_of(panel)
    as_typed, loosely = defaultdict[str, list[Any]](list), defaultdict[str, list[Any]](list)
    for label in labels:
        codes = list(map(str, path_of(label)))
        words = names.words(label)
        for spelling in {*codes, joined(label)}:
            as_typed[spelling].append(label)
        for spelling in {*codes, *words, " ".join(codes), " ".join(words)}:
            loosely[key(spelling.replace("/", " "))].append(label)
    usual, named = 0, dict[Any, int]()
    for text in options.incomplete or []:
        place, sign, n_rows = (part.strip() for part in text.rpartition("="))
        if not n_rows.isdecimal():
            raise ValueError(
                "--incomplete takes a number of rows, or a place, = and a number, as in North=3; "
                f"got {text!r}."
            )
        if not sign:
            usual = int(n_rows)
        elif found := as_typed[place] or loosely[key(place.replace("/", " "))]:
            named |= dict.fromkeys(found, int(n_rows))
        else:
            known = name_some(labels, describe=joined)
            raise ValueError(f"--incomplete names {place!r}, which is none of {known}.")
    return dict.fromkeys(labels, usual) | named


def pairs(texts: list[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    """The names and values of an option that takes NAME=VALUE."""
    parts = [text.partition("=") for text in texts or []]
    for name, sign, _ in parts:
        if not sign:
            raise ValueError(f"{flag} takes a name, = and a value, as in {example}; got {name!r}.")
    return [(name.strip(), value.strip()) for name, _, value in parts]
