"""The counts that a command works on, with what the user said about them."""

from __future__ import annotations

import ast
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._warnings import DataWarning, name_some, warn
from ..data._panel import MAX_CELLS, Panel
from ..data.datasets._saint_petersburg import load_saint_petersburg
from ..data.files._reader import read_requested
from ..data.files._request import Request
from ..forecasting._base.inputs import check_horizon
from ._options import Reading
from ._registry import known_name, make_forecaster, short_name

# Each forecast row takes 23 quantiles, several times over.
_MOST_ROWS = MAX_CELLS // 50


@dataclass(frozen=True)
class Dataset:
    """``place`` names a single series, and ``facts`` are arguments for every forecaster."""

    panel: Panel
    title: str
    place: str = ""
    source: str = ""
    facts: dict[str, Any] = field(default_factory=dict)
    signals: pd.DataFrame | None = None

    @classmethod
    def read(cls, file: Path, reading: Reading) -> Dataset:
        """A user's file."""
        options, where = asdict(reading), dict[str, list[str]]()
        for name, value in _pairs(options.pop("where"), "--where", "Country=Ukraine"):
            where.setdefault(name, []).append(value)
        facts = {"cumulative": options.pop("cumulative")}
        table = read_requested(file, Request(where=where, **options))
        names = list(dict.fromkeys(name.strip() for name in reading.signal or []))
        panel, signals = (
            Panel.from_pandas(table.drop(columns=names)),
            table[names] if names else None,
        )
        place = ", ".join(value for values in where.values() for value in values)
        return cls(panel, file.name, place, facts=facts, signals=signals)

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
    def places(self) -> list[str]:
        """The names of the locations."""
        return [self.place] if self.panel.locations is None else self.panel.places

    @property
    def span(self) -> str:
        """The first and last date."""
        return f"{self.panel.date(0)} to {self.panel.date(self.panel.length - 1)}"

    def steps(self, count: int) -> str:
        """So many rows in words, such as "4 weeks"."""
        days = round(self.panel.calendar.step_days or 0)
        unit = {1: "day", 7: "week", 30: "month", 31: "month"}.get(days, "step")
        return f"{count} {unit}{'s' * (count != 1)}"

    def horizon(self, given: int | None, repeats: int = 1) -> int:
        """The rows to forecast, refused if so many forecasts of them would be too large."""
        horizon = given or (4 if (self.panel.calendar.step_days or 1) >= 7 else 14)
        check_horizon(horizon)
        if (rows := horizon * repeats * len(self.panel.values)) > _MOST_ROWS:
            raise ValueError(
                f"That makes {rows:,} forecasts, past the limit of {_MOST_ROWS:,}. Shorten "
                "--horizon, keep fewer places with --where, or use fewer models and origins."
            )
        return horizon

    def fitted(self, model: Any) -> Any:
        """The model, fitted to all of the counts and signals."""
        self.check_signals(model)
        return model.fit(self.panel.to_pandas(), self.signals)

    def check_signals(self, model: Any) -> None:
        """Warn if the model would pass over the signals."""
        if self.signals is not None and not model.get_tag("capability:exogenous"):
            name = short_name(type(model).__name__)
            warn(f"{name} does not read --signal. Use --model auto-epi, which does.", DataWarning)

    def forecaster(self, name: str, settings: list[str] | None = None) -> Any:
        """A model for these counts, with parameters given as NAME=VALUE."""
        model = make_forecaster(name, **self.facts)
        params = {k: _literal(v) for k, v in _pairs(settings, "--set", "window_length=14")}
        if unknown := params.keys() - model.get_params().keys():
            raise ValueError(
                f"{known_name(name)} has no parameter {name_some(sorted(unknown))}. It has "
                f"{name_some(model.get_params(deep=False), 30)}."
            )
        return model.set_params(**params)


def _pairs(texts: list[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    parts = [text.partition("=") for text in texts or []]
    for name, sign, _ in parts:
        if not sign:
            raise ValueError(f"{flag} takes a name, = and a value, as in {example}; got {name!r}.")
    return [(name.strip(), value.strip()) for name, _, value in parts]


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text.title() if text in ("none", "true", "false") else text)
    except (ValueError, SyntaxError):
        return text
