"""The models' names, and the options that commands share. Loads neither pandas nor sktime."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property, partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import sktime_epi

from ..io._files import user_path

if TYPE_CHECKING:
    from ..hubs._tasks import Hub

_SUFFIX = "Forecaster"
# The second runs a user's code. The third is put around any model by --report-date.
_NOT_MODELS = ("BaseEpiForecaster", "FunctionForecaster", "NowcastForecaster")
_NICKNAMES = {
    "auto": "auto-epi",
    "pooled": "pooled-quantile",
    "ensemble": "quantile-ensemble",
    "network": "simulation-trained",
}
#: After a method's name, for ``weekdays=True``.
WITH_WEEKDAYS = "+weekdays"
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def short_name(class_name: str) -> str:
    """``StochasticSIRForecaster`` becomes ``stochastic-sir``."""
    return _WORD_START.sub("-", class_name.removesuffix(_SUFFIX)).lower()


#: Public class names by short name. Listing them imports no forecaster.
FORECASTERS = {
    short_name(name): name
    for name in dir(sktime_epi)
    if name.endswith(_SUFFIX) and name not in _NOT_MODELS
}


def known_name(name: str) -> str:
    """The short name for any spelling of it or of the class, or for a nickname such as "auto"."""
    if name.lower().endswith(WITH_WEEKDAYS):
        plain = known_name(name[: -len(WITH_WEEKDAYS)])
        if "weekdays" not in _class_of(plain).get_param_names():
            raise ValueError(f"{plain} sees to weekdays itself. Leave out {WITH_WEEKDAYS}.")
        return plain + WITH_WEEKDAYS
    letters = re.sub(r"[\W_]|forecaster$", "", name.lower())
    names = {short.replace("-", ""): short for short in FORECASTERS}
    names |= _NICKNAMES
    if letters not in names:
        raise ValueError(f"There is no model {name!r}. Choose from {', '.join(FORECASTERS)}.")
    return names[letters]


def make_forecaster(name: str, **facts: object) -> Any:
    """A forecaster with its defaults, told those facts about the data that it has arguments for."""
    name = known_name(name)
    cls = _class_of(name)
    if name.endswith(WITH_WEEKDAYS):
        facts["weekdays"] = True
    return cls(**{key: value for key, value in facts.items() if key in cls.get_param_names()})


def _class_of(name: str) -> Any:
    return getattr(sktime_epi, FORECASTERS[name.removesuffix(WITH_WEEKDAYS)])


def _option(
    panel: str, text: str, metavar: str | None = None, *, flag: str | None = None, **limits: Any
) -> Any:
    """One that --help lists under a heading. Its flag is its name, unless that is given."""
    flags = [flag] if flag else []
    return typer.Option(
        *flags, help=text, metavar=metavar, rich_help_panel=panel, show_default=False, **limits
    )


_file = partial(_option, "Reading the file")
_late = partial(_option, "Late reports")
_course = partial(_option, "The whole course")
_hub = partial(_option, "Writing a hub submission")

Kind = Literal["count", "level", "share", "percent"]
Course = Literal["outbreak", "seasonal"]
Weeks = Literal["iso", "mmwr"]
Aggregate = Literal["sum", "mean", "count"]
Absent = Literal["zero", "missing"]
Form = Literal["cases", "new", "snapshots", "triangle"]
Texts = list[str] | None


@dataclass(frozen=True)
class FileOptions:
    """How to read a file of counts, and what they are."""

    value: Annotated[Texts, _file("The counts. Repeat it for several.", "COLUMN")] = None
    date: Annotated[Texts, _file("The dates. Repeat it for a year and a week.", "COLUMN")] = None
    signal: Annotated[Texts, _file("A leading signal. May be repeated.", "COLUMN")] = None
    known: Annotated[
        Texts,
        _file("A covariate with future rows, such as school terms. May be repeated.", "COLUMN"),
    ] = None
    holidays: Annotated[
        str | None, _file("Allow for the public holidays of a country, as DE or DE-BY.", "COUNTRY")
    ] = None
    location: Annotated[
        Texts, _file("The places. Repeat it for levels or strata, the widest first.", "COLUMN")
    ] = None
    where: Annotated[Texts, _file("Keep these rows. May be repeated.", "COLUMN=VALUE")] = None
    cumulative: Annotated[
        bool | None, _file("The counts are running totals.", flag="--cumulative/--no-cumulative")
    ] = None
    kind: Annotated[
        Kind | None, _file("What the values are. A % sign in the file means percent.")
    ] = None
    course: Annotated[
        Course | None, _file("An outbreak that will end, or a disease of every year.")
    ] = None
    weeks: Annotated[Weeks | None, _file("The calendar of week numbers.")] = None
    dayfirst: Annotated[
        bool | None, _file("How to read 03/04/2020.", flag="--dayfirst/--monthfirst")
    ] = None
    decimal: Annotated[str | None, _file("A point or a comma.", "MARK")] = None
    missing: Annotated[Texts, _file("A further mark of missing values.", "TEXT")] = None
    encoding: Annotated[str | None, _file("Such as cp1251.", "NAME")] = None
    sheet: Annotated[str | None, _file("A workbook's sheet.", "NAME")] = None
    aggregate: Annotated[
        Aggregate | None, _file("Add up, average or count the rows of a place and date.")
    ] = None
    absent: Annotated[Absent | None, _file("What no row, or a blank cell, means.")] = None
    year: Annotated[int | None, _file("The year of weeks that have none.", "YEAR")] = None
    fiscal_start: Annotated[
        str | None, _file("The month in which the first fiscal year begins.", "YYYY-MM")
    ] = None
    incomplete: Annotated[
        Texts,
        _late("Leave out so many last rows, or those of one place. May be repeated.", "[PLACE=]N"),
    ] = None
    report_date: Annotated[
        str | None, _late("When each row was reported; nowcasts first.", "COLUMN")
    ] = None
    form: Annotated[Form | None, _late("What a row is. A triangle has no --report-date.")] = None
    max_delay: Annotated[int | None, _late("The rows until a count is final.", "N", min=0)] = None
    holiday: Annotated[Texts, _late("A day without reports. May be repeated.", "DATE")] = None

    @property
    def has_reports(self) -> bool:
        """Whether the file tells when its counts were reported."""
        return bool(self.report_date) or self.form == "triangle"


@dataclass(frozen=True)
class PageOptions(FileOptions):
    """The same for the report and the portal, which say more about a file."""

    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The page's.", show_default="the file's name")
    ] = None
    unit: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Of the values, such as admissions or beds.")
    ] = None
    imported: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="For R: those of the counts infected elsewhere."),
    ] = None


@dataclass(frozen=True)
class Questions:
    """What the overview of places needs besides the counts."""

    population: Annotated[
        str | None, typer.Option(metavar="FILE", help="For rates: a file by place, or a number.")
    ] = None
    threshold: Annotated[
        float | None, typer.Option(min=0, help="Give the chance that a week's count passes it.")
    ] = None
    serial_interval: Annotated[
        str | None, typer.Option(metavar="MEAN,SD", help="For R, in days, as in 4.7,2.9.")
    ] = None

    @property
    def population_file(self) -> Path | None:
        """Which no output may replace."""
        return user_path(self.population) if self.population else None

    def interval(self) -> dict[str, float] | None:
        """The serial interval, as ``ReproductionNumber`` takes it."""
        if self.serial_interval is None:
            return None
        words = r"(?:mean=)?(\d*\.?\d+)[,;: ]+(?:sd=)?(\d*\.?\d+)"
        found = re.fullmatch(words, self.serial_interval.strip())
        if not found or not all(map(float, found.groups())):
            raise ValueError(
                "--serial-interval takes a mean and a standard deviation in days, both above 0, as "
                f"in 4.7,2.9; got {self.serial_interval!r}."
            )
        return {"mean": float(found[1]), "sd": float(found[2])}

    def check_threshold(self, kind: str | None) -> None:
        """Pages show shares in percent, which invites a threshold in percent."""
        if kind == "share" and self.threshold and self.threshold > 1:
            raise ValueError(
                f"--threshold is in the file's unit, and shares go up to 1. For "
                f"{self.threshold:g}%, give {self.threshold / 100:g}."
            )

    def why_no_r(self, measured: bool, step_days: float | None) -> str | None:
        """None where the pages may show R."""
        if measured:
            return "Levels and shares have no reproduction number."
        if (interval := self.interval()) is None:
            return "R needs the disease's serial interval, which --serial-interval gives."
        if (days := step_days or 1) > interval["mean"]:
            return (
                f"There is no R: rows of {days:.0f} days are too long to follow a serial "
                f"interval of {interval['mean']:g} days."
            )
        return None


@dataclass(frozen=True)
class Answers:
    """What a forecast is to give besides, or in place of, each place's next rows."""

    peak: Annotated[
        bool, _course("Give the peak's week and height, and the cases to come.", flag="--peak")
    ] = False
    total: Annotated[
        bool, _course("Add the sum over all places, and any subtotals.", flag="--total")
    ] = False
    start: Annotated[
        str | None, _course("Of the peak's span; by default the wave's.", metavar="DATE")
    ] = None
    end: Annotated[
        str | None, _course("Of the peak's span; by default in 26 weeks.", metavar="DATE")
    ] = None


@dataclass(frozen=True)
class HubOptions:
    """Any of them makes the forecast a submission."""

    target: Annotated[
        Texts, _hub("The hub's target; one for each --value, any rate change and any peak.", "NAME")
    ] = None
    reference_date: Annotated[
        str | None, _hub("The round; by default the one that follows the data.", "DATE")
    ] = None
    hub_location: Annotated[str | None, _hub("The hub's code of a single series.", "CODE")] = None
    samples: Annotated[int | None, _hub("Add so many sample paths.", "N", min=1)] = None
    sample_target: Annotated[
        Texts,
        _hub("A target that gets --samples; by default those of counts. May be repeated.", "NAME"),
    ] = None
    population: Annotated[
        str | None, _hub("For a rate change: a file by place, or a number.", "FILE")
    ] = None
    folder: Annotated[
        Path | None, _hub("Follow this hub's folder or tasks.json.", "PATH", flag="--hub")
    ] = None
    task_id: Annotated[
        Texts, _hub("The value of a further column. May be repeated.", "NAME=VALUE")
    ] = None
    horizon_zero: Annotated[
        str | None, _hub("The last day of horizon 0; by default as the hub implies.", "DATE")
    ] = None

    @cached_property
    def hub(self) -> "Hub | None":
        """Its rules."""
        from ..hubs._tasks import Hub

        return Hub.read(self.folder) if self.folder else None


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """In place of each argument that is a dataclass, give a command an option for each field."""
    groups, arguments = dict[str, Any](), list[inspect.Parameter]()
    for name, argument in inspect.signature(command, eval_str=True).parameters.items():
        if is_dataclass(argument.annotation):
            groups[name] = argument.annotation
            arguments += inspect.signature(groups[name]).parameters.values()
        else:
            arguments.append(argument)

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    arguments = [argument.replace(kind=argument.KEYWORD_ONLY) for argument in arguments]
    run.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
    run.__annotations__ = {argument.name: argument.annotation for argument in arguments}
    return run


MODELS = f"One of {', '.join(FORECASTERS)}."
File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="CSV or TSV, a workbook, Parquet or JSON.", show_default=False
    ),
]
Model = Annotated[str, typer.Option("--model", "-m", metavar="NAME", help=MODELS)]
Horizon = Annotated[
    int | None, typer.Option(min=1, help="Rows ahead.", show_default="14 days, or 4 longer steps")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A model parameter. May be repeated."),
]
Parallel = Annotated[bool, typer.Option("--parallel", help="Use every core.")]


def output(text: str) -> Any:
    """The option for a table's file."""
    return typer.Option("--output", "-o", metavar="FILE", help=text, show_default=False)
